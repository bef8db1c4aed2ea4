"""How a data set is to be assessed. Making the plan checks the inputs before anything is fitted."""

from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
import numpyro.distributions as dist

from lfbayes.arguments import argument
from lfbayes.arrays import Floats
from lfbayes.cohort.blocks import SOURCES_OF_M
from lfbayes.cohort.model import BY_GEAR_AND_YEAR, CohortModel
from lfbayes.cohort.support import FEWEST_SAMPLES
from lfbayes.core.growth import Growth
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.periods import is_annual, is_within_years
from lfbayes.errors import InputError
from lfbayes.inference.estimator import Estimator
from lfbayes.life_history.fishlife import taxon_prior
from lfbayes.mortality.catch_curves import class_range
from lfbayes.mortality.kernels_natural import FORMULAS
from lfbayes.parameters.defaults import PARAMETERS, TYPICAL_K
from lfbayes.parameters.parameter import scales, without_gear
from lfbayes.parameters.user_priors import Prior, stated_range
from lfbayes.population.setup import TAKEN_PRIORS, check_stated
from lfbayes.results.draws import (
    DRAWS,
    POSSIBLE_REACH,
    Quantity,
    as_prior_if_range,
    quantity,
    require_frequencies,
)
from lfbayes.results.fit import GIVEN, Fit
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.status.maturity_weight import checked_maturity
from lfbayes.status.stock_status import is_long_series
from lfbayes.warning import ResultWarning, caution, note
from lfbayes.workflows.fitting import as_estimator, require_room_for_tables, states_linf, with_taxon
from lfbayes.workflows.request import KEYWORDS, RESAMPLES, Request
from lfbayes.workflows.sources import gather

type Route = Literal["given", "fit", "sample", "bootstrap"]  # how growth is found

LINF_OVER_LONGEST = 1.3  # lengths alone seldom give a higher Linf


class Plan(NamedTuple):
    """How one data set is to be assessed."""

    data: LengthFrequencies
    request: Request  # as it is taken for these data
    route: Route
    estimator: Estimator  # with whatever is known as its priors
    stock_model: CohortModel | None  # the settings of the stock model, if that is to give F
    m_is_prior: bool  # whether the request's M has become the estimator's prior
    catch: LengthFrequencies | None  # the samples raised to the landings
    warnings: list[ResultWarning]  # of options that this route has no use for


@in_float64
def plan_for(data: LengthFrequencies, request: Request) -> Plan:
    """The plan for these data; or an `InputError`, if the request does not suit them."""
    require_frequencies(data)
    request = _as_given(request, data)
    class_range(data, request.catch_range)
    has_sources = bool(gather(data, **request.sources).sources)
    if request.taxon is not None:
        taxon = request.taxon_prior or taxon_prior(str(request.taxon))
        request = replace(request, taxon=taxon.in_unit(data.unit or "cm"))
    estimator = as_estimator(request.model)
    _check_maturity(data, request, estimator, has_sources)
    fishery = estimator if isinstance(estimator, CohortModel) else CohortModel()
    follows_gears = fishery is estimator and fishery.by_gear_and_year(data)
    is_plain = not has_sources and _is_only_of_fishing(estimator)
    route: Route = "given"
    if not (is_plain and _is_growth_given(data, request, follows_gears)):
        if follows_gears:
            estimator = _by_gear_and_year(data, fishery, request)
        elif request.given("Linf", "K"):
            _check_growth_as_priors(data, request, estimator, has_sources)
            estimator = _with_growth(fishery, request)
        elif not data.dated:
            raise InputError(
                f"one undated sample cannot show growth. Give {argument('linf')} and "
                f"{argument('k')} from a study of the stock, or {argument('taxon')}."
            )
        route = _engine(estimator, request.fast)
    m_is_prior = route != "given" and follows_gears and not _has_own_m(fishery)
    stock_model = None
    if route == "given" or request.stated.has_any or _lacks_todays_f(data, estimator, route):
        stock_model = fishery
        check_stated(data, stock_model, request.stated)
    if isinstance(estimator, CohortModel) and route != "given":
        estimator = with_taxon(estimator, request.taxon)
    if route == "bootstrap":
        require_room_for_tables("resamples", request.resamples, data)
    elif route != "given" and isinstance(estimator, CohortModel):
        estimator.bind(data)  # refuses gears, shares and years that the data lack
    catch = None
    if request.landings is not None:
        from lfbayes.vpa import raise_to_landings  # slow to import, and seldom needed

        catch = raise_to_landings(data, request.landings, weight=request.weight, interpolate=True)
    unused = _unused_options(route, request)
    return Plan(data, request, route, estimator, stock_model, m_is_prior, catch, unused)


def _is_growth_given(data: LengthFrequencies, request: Request, follows_gears: bool) -> bool:
    """Whether growth is whole without the lengths, and no model need follow their modes."""
    if follows_gears and is_within_years(data) and not request.stated.has_any:
        return False  # the months tell the cohort model more of F than the stock model could read
    given = request.given("Linf", "K")
    if request.taxon is None:
        return len(given) == 2
    return bool(given) or len(data.counts) < FEWEST_SAMPLES or is_annual(data)


def _lacks_todays_f(data: LengthFrequencies, estimator: Estimator, route: Route) -> bool:
    """Whether a likelihood has one Z for a long series, or only years in which to follow modes."""
    if route == "bootstrap":
        return False
    is_long = is_long_series(data)
    if not isinstance(estimator, CohortModel):
        return is_long
    if is_annual(data) and estimator.blocks is None:
        return True
    return is_long and not estimator.by_gear_and_year(data)


def _as_given(request: Request, data: LengthFrequencies) -> Request:
    """Without months no modes can be followed, so a model's priors on growth are all there is."""
    model = request.model
    if not isinstance(model, CohortModel) or (data.dated and not is_annual(data)):
        return request
    stated: dict[str, Any] = {name: one for name, one in model.priors.items() if name in KEYWORDS}
    rest = replace(model, priors={n: one for n, one in model.priors.items() if n not in stated})
    if request.given(*stated) or not _is_only_of_fishing(rest):
        return request
    changed = replace(request, model=rest, **{KEYWORDS[name]: stated[name] for name in stated})
    return changed if len(changed.given("Linf", "K")) == 2 else request


def _engine(estimator: Estimator, fast: bool) -> Route:
    if hasattr(estimator, "sample") and not estimator.maximises_Rn:
        return "fit" if fast else "sample"
    if not hasattr(estimator, "bootstrap"):
        raise InputError(
            f"{type(estimator).__name__} cannot bootstrap: it gives only a point estimate, and an "
            f"assessment needs intervals. Use fit, and give its growth as {argument('linf')} and "
            f"{argument('k')}."
        )
    return "bootstrap"


def _unused_options(route: Route, request: Request) -> list[ResultWarning]:
    warnings = []
    resamples = argument("resamples")
    if request.fast and route == "bootstrap":
        text = f"This method is bootstrapped, so {argument('fast')} changed nothing."
        warnings.append(note("fast_unused", f"{text} Lower {resamples}."))
    elif request.fast and route == "given":
        text = f"Growth was given, so {argument('fast')} changed nothing."
        warnings.append(note("fast_unused", text))
    if request.resamples != RESAMPLES and route != "bootstrap":
        text = f"Nothing here is bootstrapped, so {resamples} changed nothing. It serves ELEFAN."
        warnings.append(caution("option_unused", text))
    for name in ("sampler", "draws"):
        if getattr(request, name) is not None and route != "sample":
            text = f"Nothing here is sampled, so {argument(name)} changed nothing."
            warnings.append(caution("option_unused", text))
    return warnings


def _check_growth_as_priors(
    data: LengthFrequencies, request: Request, estimator: Estimator, has_sources: bool
) -> None:
    """Refuse given growth that the stock model could not take, unless a cohort model can."""
    is_needed = has_sources or estimator not in (CohortModel(), CohortModel(seasonal=False))
    if isinstance(estimator, CohortModel) and data.dated and is_needed:
        return
    if has_sources or not _is_only_of_fishing(estimator):
        raise InputError(
            f"only the cohort model, with dated samples, can combine {argument('linf')} and "
            f"{argument('k')} with other evidence of growth. Drop those two; or else drop the "
            "options of the model, and any ages, tags or marks."
        )
    name = "Linf" if request.linf is None else "K"
    raise InputError(f"growth from elsewhere needs {name} too. Give {argument(name.lower())}.")


def _check_maturity(
    data: LengthFrequencies, request: Request, estimator: Estimator, has_sources: bool
) -> None:
    """Refuse a length at maturity that Linf is not going to exceed."""
    if request.maturity is None or isinstance(request.maturity, Result):
        return
    L50 = checked_maturity(request.maturity).L50
    start = f"the length at maturity ({L50:g}) is not below Linf"
    fix = "Check it, and that both are in one unit."
    if request.linf is not None:
        Linf = quantity("Linf", request.linf, DRAWS, request.seed).point
        if Linf <= L50:
            raise InputError(f"{start} ({Linf:.4g}), so the mean fish would never spawn. {fix}")
        return
    longest = scales(data).large
    is_informed = has_sources or request.taxon is not None or states_linf(estimator)
    if longest * (1 / min(POSSIBLE_REACH) if is_informed else LINF_OVER_LONGEST) <= L50:
        if not is_informed:
            fix += f" If large fish escape the gear, give {argument('linf')} and {argument('k')}."
        raise InputError(f"{start}, to judge by the longest fish (about {longest:.3g}). {fix}")


def _by_gear_and_year(data: LengthFrequencies, model: CohortModel, request: Request) -> CohortModel:
    """A model that tells F from M takes all that is known as its priors."""
    if not data.dated:
        raise InputError(
            f"undated samples cannot show growth. Give {argument('linf')} and {argument('k')}, or "
            "add a column with the date or the year."
        )
    model = _with_growth(model, request)
    if not _has_own_m(model):
        model = replace(model, priors={**model.priors, **_prior_of_m(model, data, request)})
    elif request.given("M", "M_over_K"):
        raise InputError("M is given, but the model's priors or blocks decide it too. Keep one.")
    return replace(model, yearly=True) if is_long_series(data) else model


def _is_only_of_fishing(estimator: Estimator) -> bool:
    """Whether it is a cohort model that says nothing but what the stock model can take."""
    if not isinstance(estimator, CohortModel):
        return False
    named = {without_gear(name) for name in (*estimator.priors, *estimator.bounds)}
    own = {name: getattr(estimator, name) for name in ("selection", "seasonal", *BY_GEAR_AND_YEAR)}
    is_own = named & PARAMETERS.keys() <= TAKEN_PRIORS
    return is_own and replace(estimator, priors={}, bounds={}) == CohortModel(**own)


def _with_growth(model: CohortModel, request: Request) -> CohortModel:
    """The model with any given growth as its priors."""
    given = _as_priors(request.given("Linf", "K"), request.seed)
    for name in given.keys() & model.priors.keys():
        raise InputError(f"{name} is given, but the model has a prior on it too. Keep one.")
    return replace(model, priors={**model.priors, **given})


def _has_own_m(model: CohortModel) -> bool:
    """Whether its priors, bounds or blocks decide M."""
    if model.blocks is not None and model.blocks.mortality is not None:
        return True
    return not {*model.priors, *model.bounds}.isdisjoint({*SOURCES_OF_M, "Z", "fishing_share"})


def _prior_of_m(model: CohortModel, data: LengthFrequencies, request: Request) -> dict[str, Prior]:
    """A taxon's M, or a formula's that depends on K, enters as M/K at a likely curve."""
    if given := request.given("M", "M_over_K"):
        return _as_priors(given, request.seed)
    low, high = stated_range(model.user_priors(), "K")
    K = float(np.sqrt(low * high)) if low > 0 and np.isfinite(high) else TYPICAL_K
    curve = Growth(Linf=scales(data).large, K=K)
    likely = Fit(title="", method=GIVEN, data=data, unit=data.unit, estimate=curve._asdict())
    by_formula = request.by_formula(likely, data.unit)
    m, _ = request.natural_mortality(likely, by_formula)
    M = quantity("M", m, DRAWS, request.seed).draws
    if m is by_formula and "K" not in FORMULAS[by_formula.settings["formula"]].needs:
        return {"M": _log_normal_like(M)}
    return {"M_over_K": _log_normal_like(M / K)}


def _as_priors(given: dict[str, Quantity], seed: int) -> dict[str, Prior]:
    priors = {name: as_prior_if_range(name, one) for name, one in given.items()}
    for name, prior in priors.items():
        if not isinstance(prior, dist.Distribution):
            priors[name] = _log_normal_like(quantity(name, prior, DRAWS, seed).draws)
    return priors


def _log_normal_like(draws: Floats) -> Prior:
    if np.nanmin(draws) == np.nanmax(draws):
        return float(np.nanmin(draws))
    return dist.LogNormal(float(np.nanmean(np.log(draws))), float(np.nanstd(np.log(draws))))

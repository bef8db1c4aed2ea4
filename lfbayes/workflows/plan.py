"""Every input of an assessment, checked before anything is fitted."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, TypeGuard, get_args

import numpy as np
import numpyro.distributions as dist

from lfbayes.arguments import argument
from lfbayes.backcalculation.result import BackCalculation
from lfbayes.cohort.model import BY_GEAR_AND_YEAR, CohortModel
from lfbayes.cohort.natural_mortality import SOURCES_OF_M
from lfbayes.cohort.support import FEWEST_SAMPLES
from lfbayes.core.growth import Growth
from lfbayes.data.catches import CatchHistory, Landings
from lfbayes.data.frequencies import LengthFrequencies, Pooling
from lfbayes.data.individuals import AgedFish, Marks, Tags
from lfbayes.data.periods import is_annual, is_within_years
from lfbayes.errors import InputError, require_choice, require_whole
from lfbayes.inference.estimator import Estimator
from lfbayes.inference.sampling import Sampler
from lfbayes.life_history.fishlife import taxon_prior
from lfbayes.life_history.result import TaxonPrior
from lfbayes.limits import require_count
from lfbayes.mortality.catch_curves import LengthRange, checked_range, class_range
from lfbayes.mortality.kernels_natural import FORMULAS
from lfbayes.parameters.defaults import PARAMETERS, TYPICAL_K
from lfbayes.parameters.keywords import require_flag
from lfbayes.parameters.parameter import scales, without_gear
from lfbayes.parameters.user_priors import Prior, stated_range
from lfbayes.population.inputs import Changes
from lfbayes.population.setup import TAKEN_PRIORS, Stated, check_stated
from lfbayes.results.draws import (
    DRAWS,
    Quantity,
    Uncertain,
    as_prior_if_range,
    quantity,
    require_frequencies,
)
from lfbayes.results.fit import GIVEN, Fit
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.status.maturity_weight import checked_maturity
from lfbayes.status.result import SPR_LIMIT, SPR_TARGET, check_shares
from lfbayes.status.stock_status import is_long_series
from lfbayes.status.verdict import POSSIBLE_REACH
from lfbayes.warning import ResultWarning, caution, note
from lfbayes.workflows.biology import Biology, described_input
from lfbayes.workflows.fitting import (
    Model,
    as_estimator,
    check_sampler,
    require_room_for_tables,
    with_taxon,
)
from lfbayes.workflows.sources import gather

type Route = Literal["given", "fit", "sample", "bootstrap"]  # how growth is found

RESAMPLES = 100
KEYWORDS = {"Linf": "linf", "K": "k", "M": "m", "M_over_K": "m_over_k"}  # of a model's priors
LINF_OVER_LONGEST = 1.3  # lengths alone seldom give a higher Linf
FLAT_ENOUGH = 0.8  # a gear that keeps this share of the longest fish serves the simpler methods


@dataclass(frozen=True, kw_only=True)
class Request(Biology):
    """The arguments of `assess`, but for the data. Making one refuses what no data could mend."""

    model: Model | None = None
    ages: AgedFish | None = None
    tags: Tags | None = None
    marks: Marks | BackCalculation | None = None
    fast: bool = False
    sampler: Sampler | None = None
    linf: Quantity | None = None
    k: Quantity | None = None
    males: Mapping[str, Quantity] | None = None
    catches: CatchHistory | None = None
    selection_changes: Changes | None = None
    target_spr: float = SPR_TARGET
    limit_spr: float = SPR_LIMIT
    landings: Landings | None = None
    resamples: int = RESAMPLES
    catch_range: LengthRange | None = None
    pooling: Pooling = "sum"

    @in_float64
    def __post_init__(self) -> None:
        require_whole(0, **{argument("seed"): self.seed})
        require_count(2, resamples=self.resamples)
        require_flag(fast=self.fast)
        require_choice(argument("pooling"), self.pooling, get_args(Pooling.__value__))
        check_sampler(self.sampler)
        check_shares(target_spr=self.target_spr, limit_spr=self.limit_spr)
        checked_range(self.catch_range)
        if not isinstance(self.landings, Landings | None):
            raise InputError(
                "`landings` must come from lfbayes.vpa.read_landings(), not be a "
                f"{type(self.landings).__name__}."
            )
        for name, given in {"Linf": self.linf, "K": self.k}.items():
            if given is not None:
                quantity(name, given, DRAWS, self.seed)
        self.check()
        _check_one_m(as_estimator(self.model), self)

    @property
    def sources(self) -> dict[str, Any]:
        """The other sources of growth, as keywords of a fit."""
        return {"ages": self.ages, "tags": self.tags, "marks": self.marks}

    @property
    def stated(self) -> Stated:
        """What only the stock model can use."""
        return Stated(self.catches, self.males, self.selection_changes)

    @property
    def curve_options(self) -> dict[str, Any]:
        """The keywords of a catch curve."""
        return {"catch_range": self.catch_range, "pooling": self.pooling, "seed": self.seed}

    def settings(self, origin_of_m: str | float) -> dict[str, Any]:
        settings = super().settings(origin_of_m)
        settings |= {name: getattr(self, name) for name in ("pooling", "target_spr", "limit_spr")}
        if males := self.males:
            settings["males"] = {name: described_input(males[name], name) for name in males}
        if self.selection_changes:
            settings["selection_changes"] = self.selection_changes
        return settings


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
        request = replace(request, taxon=_in_unit(request.taxon, data.unit))
    estimator = as_estimator(request.model)
    _check_maturity(data, request, estimator, has_sources)
    fishery = estimator if isinstance(estimator, CohortModel) else CohortModel()
    has_growth = request.linf is not None or request.k is not None
    follows_gears = isinstance(estimator, CohortModel) and estimator.by_gear_and_year(data)
    is_plain = not has_sources and _is_only_of_fishing(estimator)
    m_is_prior = False
    route: Route
    if is_plain and _is_growth_given(data, request, follows_gears):
        route = "given"
    elif follows_gears:
        route = _engine(estimator, request.fast)
        estimator = _by_gear_and_year(data, fishery, request)
        m_is_prior = not _has_own_m(fishery)
    elif has_growth and _takes_priors(estimator, data, has_sources):
        route = _engine(estimator, request.fast)
        estimator = _with_growth(estimator, request)
    elif has_growth:
        raise _unusable_growth(request, is_plain)
    elif data.dated:
        route = _engine(estimator, request.fast)
    else:
        raise InputError(
            f"one undated sample cannot show growth. Give {argument('linf')} and {argument('k')} "
            f"from a study of the stock, or {argument('taxon')}."
        )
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
    given = [request.linf is not None, request.k is not None]
    if request.taxon is None:
        return all(given)
    return any(given) or len(data.counts) < FEWEST_SAMPLES or is_annual(data)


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
    stated = {name: KEYWORDS[name] for name in model.priors if name in KEYWORDS}
    rest = replace(
        model, priors={name: one for name, one in model.priors.items() if name not in stated}
    )
    is_given_twice = any(getattr(request, keyword) is not None for keyword in stated.values())
    if is_given_twice or not _is_only_of_fishing(rest):
        return request
    given: dict[str, Any] = {keyword: model.priors[name] for name, keyword in stated.items()}
    changed = replace(request, model=rest, **given)
    return request if changed.linf is None or changed.k is None else changed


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
    if request.sampler is not None and route != "sample":
        text = f"Nothing here is sampled, so {argument('sampler')} changed nothing."
        warnings.append(caution("option_unused", text))
    return warnings


def _takes_priors(
    estimator: Estimator, data: LengthFrequencies, has_sources: bool
) -> TypeGuard[CohortModel]:
    """Whether given growth must enter a cohort model, since the stock model could not take it."""
    is_needed = has_sources or estimator not in (CohortModel(), CohortModel(seasonal=False))
    return isinstance(estimator, CohortModel) and data.dated and is_needed


def _unusable_growth(request: Request, is_plain: bool) -> InputError:
    if not is_plain:
        return InputError(
            f"{argument('linf')} and {argument('k')} can join a model, or other sources of growth, "
            "only as the cohort model's priors, and that needs dated samples. Drop one of them."
        )
    name = "Linf" if request.linf is None else "K"
    return InputError(f"growth from elsewhere needs {name} too. Give {argument(name.lower())}.")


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
    stated = {*getattr(estimator, "priors", ()), *getattr(estimator, "bounds", ())}
    is_informed = has_sources or request.taxon is not None or "Linf" in stated
    if longest * (1 / min(POSSIBLE_REACH) if is_informed else LINF_OVER_LONGEST) <= L50:
        if not is_informed:
            fix += f" If large fish escape the gear, give {argument('linf')} and {argument('k')}."
        raise InputError(f"{start}, to judge by the longest fish (about {longest:.3g}). {fix}")


def _check_one_m(estimator: Estimator, request: Request) -> None:
    if not isinstance(estimator, CohortModel) or estimator.blocks is not None:
        return
    own = {*estimator.priors, *estimator.bounds} & set(SOURCES_OF_M)
    if own and not (request.m is None and request.m_over_k is None):
        raise InputError(f"M is given, but the model has a prior on {own.pop()} too. Keep one.")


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
    elif request.m is not None or request.m_over_k is not None:
        raise InputError("M is given, but the model's priors or blocks decide it too. Keep one.")
    return replace(model, yearly=True) if is_long_series(data) else model


def _in_unit(taxon: TaxonPrior | str, unit: str | None) -> TaxonPrior:
    return (taxon if isinstance(taxon, TaxonPrior) else taxon_prior(taxon)).in_unit(unit or "cm")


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
    priors = dict(model.priors)
    for name, given in {"Linf": request.linf, "K": request.k}.items():
        if given is not None:
            if name in priors:
                raise InputError(f"{name} is given, but the model has a prior on it too. Keep one.")
            priors[name] = _as_prior(name, given, request.seed)
    return replace(model, priors=priors)


def _has_own_m(model: CohortModel) -> bool:
    """Whether its priors, bounds or blocks decide M."""
    if model.blocks is not None and model.blocks.mortality is not None:
        return True
    return not {*model.priors, *model.bounds}.isdisjoint({*SOURCES_OF_M, "Z", "fishing_share"})


def reference_gear(fit: Fit) -> str | None:
    """The gear for methods that know only one: the best sampled that holds large fish.

    A survey serves only if no fishing gear does, since the indicators are of the catch.
    """
    data = fit.frequencies
    if not data.gears or "selectivity" not in fit.details:
        return None
    curves = fit.tables["selectivity"].groupby("gear")
    longest = scales(data).large

    def merit(gear: str) -> tuple[float, bool, float]:
        curve = curves.get_group(gear)
        kept = float(np.interp(longest, curve["length"], curve["selectivity"]))
        return (
            min(kept, FLAT_ENOUGH),
            f"{gear}.F" in fit.estimate,
            data.gears[gear].sample_sizes.sum(),
        )

    return max(
        (one for one in data.gears if one not in fit.settings.get("earlier_gears", ())), key=merit
    )


def _prior_of_m(model: CohortModel, data: LengthFrequencies, biology: Biology) -> dict[str, Prior]:
    """A taxon's M, or a formula's that depends on K, enters as M/K at a likely curve."""
    if biology.m is not None:
        return {"M": _as_prior("M", biology.m, biology.seed)}
    if biology.m_over_k is not None:
        return {"M_over_K": _as_prior("M_over_K", biology.m_over_k, biology.seed)}
    low, high = stated_range(model.user_priors(), "K")
    K = float(np.sqrt(low * high)) if low > 0 and np.isfinite(high) else TYPICAL_K
    curve = Growth(Linf=scales(data).large, K=K)
    likely = Fit(title="", method=GIVEN, data=data, unit=data.unit, estimate=curve._asdict())
    by_formula = biology.by_formula(likely, data.unit)
    m, _ = biology.natural_mortality(likely, by_formula)
    M = quantity("M", m, DRAWS, biology.seed)
    if m is by_formula and "K" not in FORMULAS[by_formula.settings["formula"]].needs:
        return {"M": _log_normal_like(M)}
    return {"M_over_K": _log_normal_like(Uncertain(M.point / K, M.draws / K))}


def _as_prior(name: str, given: Quantity, seed: int) -> Prior:
    if isinstance(prior := as_prior_if_range(name, given), dist.Distribution):
        return prior
    return _log_normal_like(quantity(name, given, DRAWS, seed))


def _log_normal_like(value: Uncertain) -> Prior:
    if not value.varies:
        return float(value.point)
    logs = np.log(value.draws)
    return dist.LogNormal(float(np.nanmean(logs)), float(np.nanstd(logs)))

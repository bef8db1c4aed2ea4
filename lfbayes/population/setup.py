"""All that is known of a stock, made into the structures of the stock model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lfbayes.arguments import argument
from lfbayes.arrays import Floats, Integers
from lfbayes.cohort import fleet_inputs
from lfbayes.cohort.model import CohortModel
from lfbayes.core.growth import bertalanffy
from lfbayes.core.selectivity import logistic
from lfbayes.data.catches import CatchHistory
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.names import sex_named
from lfbayes.data.periods import RECENT_YEARS, recent
from lfbayes.errors import InputError
from lfbayes.parameters.defaults import PARAMETERS, SELECTION
from lfbayes.parameters.parameter import scales
from lfbayes.parameters.selections import SELECTIONS
from lfbayes.parameters.user_priors import UserPriors, by_known_name, prior_of_f_over_m
from lfbayes.population import inputs
from lfbayes.population.catches import causes_of_fall, check_catches, matched
from lfbayes.population.inputs import Changes, Gear
from lfbayes.population.kernels import MIDPOINTS
from lfbayes.population.model import Fish, Form, Known, Removals, site_of_gear
from lfbayes.results.draws import DRAWS, Quantity, Uncertain, growth_draws, quantity
from lfbayes.results.fit import GIVEN, Fit
from lfbayes.runtime.padding import room_for
from lfbayes.warning import ResultWarning, caution, note

LIFE = ("Linf", "K", "M")
OF_GEARS = {
    *(one.name for one in SELECTION),
    *(one.name for family in SELECTIONS.values() for one in family.parameters),
}
TAKEN_PRIORS = {*OF_GEARS, "F_over_M", "m_exponent", "recruitment_sd", "F_walk_sd", "index_sd"}
# The ages, and the periods of a year, for lives up to each pace: K, or M over its usual ratio to K.
AGES = {0.075: (96, 1), 0.3: (32, 1), 1.0: (12, 4), 3.0: (5, 12), np.inf: (3, 24)}
USUAL_M_OVER_K = 1.5
EARLIER_CLASSES = 24  # at most, before the first sample, that have their own strengths
WINDOW = 12  # years, with padding
HISTORY = 144
BIRTH_SD = 0.2  # years, where the time of birth is not known
MOST_BLUR = 0.1  # that sd times K; with more, lengths at age are too skewed for a normal curve
# Smaller males have this share of the females' Linf, with this log sd, and the same K Linf^2.
SMALL_MALES = (0.85, 0.1)
SAME_PERFORMANCE = np.array([1.0, -2.0, 0.0])


class Stated(NamedTuple):
    """What only the stock model can use."""

    catches: CatchHistory | None = None
    males: Mapping[str, Quantity] | None = None
    selection_changes: Changes | None = None

    @property
    def has_any(self) -> bool:
        """Whether anything was stated."""
        return bool(self.catches is not None or self.males or self.selection_changes)


class Structure(NamedTuple):
    """One way to settle what was left open."""

    gear: str
    males: str
    catch: str  # why it fell, if it did
    prior: float  # of the gear and the males
    known: Known


class Setup(NamedTuple):
    """The model of one stock."""

    form: Form
    user: UserPriors
    structures: list[Structure]
    data: LengthFrequencies  # with a gear for each of `gears`
    gears: list[Gear]
    model: CohortModel
    years: Integers
    highest_catch: float
    warnings: list[ResultWarning]

    @property
    def known(self) -> Known:
        """The numbers of the first structure, for what all of them have in common."""
        return self.structures[0].known


def check_stated(data: LengthFrequencies, model: CohortModel, stated: Stated) -> None:
    """Refuse what does not suit these data, before any long work."""
    _males_draws(stated.males, 0)
    if stated.catches is not None:
        check_catches(stated.catches, data)
    elif model.yearly and not data.dated:
        raise InputError("F by year needs dated samples. Add a column with the date or the year.")
    elif model.yearly:
        fleet_inputs.years_of(recent(data, fleet_inputs.MOST_YEARS - 1))
    gears = inputs.gears_of(data, model, stated.selection_changes)
    inputs.laid_out_gears(data, gears, model, inputs.sampled_years(data))
    _priors_of_gears(data, model, gears)
    if model.index:
        fleet_inputs.require_index(model.index, _informed_span(data, stated.catches))


def set_up(
    growth: Fit,
    M: Uncertain,
    maturity: tuple[float, float],
    weight_exponent: float,
    model: CohortModel,
    stated: Stated,
    seed: int,
) -> Setup:
    """The structures of a stock whose growth and M have these draws. `check_stated` comes first."""
    data = recent(growth.frequencies, fleet_inputs.MOST_YEARS - 1)
    catches = stated.catches
    warnings = _unused(data, growth.frequencies, model, catches)
    span = _informed_span(data, catches)
    model = replace(
        model,
        yearly=model.yearly or catches is not None or inputs.varies_by_year(data),
        index={year: value for year, value in model.index.items() if year in span},
    )
    fish = _fish(growth, M, maturity, weight_exponent, model)
    ages, periods = _ages_and_periods(fish)

    sampled = inputs.sampled_years(data)
    window = room_for(span.stop - sampled[0], WINDOW)
    year_classes = window + min(ages, EARLIER_CLASSES)
    count = year_classes if catches is None else room_for(max(len(span), year_classes), HISTORY)
    years = np.arange(span.stop - count, span.stop)

    gears = inputs.gears_of(data, model, stated.selection_changes)
    of_gears = inputs.laid_out_gears(data, gears, model, years)
    spare = room_for(len(gears), inputs.GEARS) - len(gears)
    histories: Mapping[str, Removals | None] = {"": None}
    highest = 1.0
    if catches is not None:
        removals, of_gears, highest, said = matched(catches, gears, of_gears, years)
        removals = removals._replace(by_gear=np.pad(removals.by_gear, ((0, 0), (0, spare))))
        histories = causes_of_fall(removals)
        warnings += said
    today = np.unique(sampled) if catches is None else np.array(span)
    today = today[today >= max(span.stop - RECENT_YEARS, *(one.years[0] for one in gears))]
    of_years = inputs.laid_out_years(data, model, years, today, window)
    lengths = inputs.laid_out_lengths(data, gears, years, periods, fish.reach, _has_phase(growth))
    sexes = {"alike": fish} if sex_named(data.group) else _sexes(fish, stated.males, seed)
    structures = [
        Structure(
            gear,
            males,
            catch,
            prior,
            Known(of_sexes, inputs.padded(of_gears, domes), of_years, lengths, taken),
        )
        for gear, (prior, domes) in inputs.domes_of(gears, of_gears).items()
        for males, of_sexes in sexes.items()
        for catch, taken in histories.items()
    ]
    families = [None if one.selection in ("logistic", "domed") else one.selection for one in gears]
    if stated.selection_changes:
        data = replace(data.of_gears({one.name: one.data for one in gears}), notes=data.notes)
    form = Form((*families, *[None] * spare), ages, periods, year_classes)
    user = _priors_of_gears(growth.frequencies, model, gears)
    return Setup(form, user, structures, data, gears, model, years, highest, warnings)


def _ages_and_periods(fish: Fish) -> tuple[int, int]:
    pace = max(float(bertalanffy(fish.growth).K), float(np.exp(fish.mean[2])) / USUAL_M_OVER_K)
    return next(shape for most, shape in AGES.items() if pace < most)


def _informed_span(data: LengthFrequencies, catches: CatchHistory | None) -> range:
    years = np.append(inputs.sampled_years(data), [] if catches is None else catches.years)
    return range(int(years.min()), int(years.max()) + 1)


def _has_phase(growth: Fit) -> bool:
    return growth.support in ("strong", "weak") and "birth_sd" in growth.estimate


def _fish(
    growth: Fit,
    M: Uncertain,
    maturity: tuple[float, float],
    weight_exponent: float,
    model: CohortModel,
) -> Fish:
    """With the sexes alike. Growth and M are taken as jointly lognormal."""
    curve = growth_draws(growth)
    logs = np.log([curve.draws.Linf, curve.draws.K, M.draws])
    logs = logs[:, np.isfinite(logs).all(axis=0)]
    variances, axes = np.linalg.eigh(np.cov(logs))
    varies = np.ptp(logs, axis=1) > 0
    point = curve.point
    if not _has_phase(growth):
        seasons = dict.fromkeys({"C", "G"} & point._asdict().keys(), 0.0)
        point = point._replace(t_anchor=0.0, **seasons)
    is_given = growth.method == GIVEN or "Linf" in growth.settings.get("priors", {})
    birth_sd = growth.estimate["birth_sd"] if _has_phase(growth) else BIRTH_SD
    reach = max(float(point.Linf), scales(growth.frequencies).large)
    return Fish(
        growth=point,
        mean=np.median(logs, axis=1),
        factor=varies[:, None] * (axes * np.sqrt(np.maximum(variances, 0)) @ axes.T),
        males_mean=np.zeros(3),
        males_factor=np.zeros((3, 3)),
        of_both_sexes=np.array([1.0, 1.0, 0.0]) * (not is_given),
        m_exponent=inputs.stated_centre(model, "m_exponent", 0.0),
        f_over_m=prior_of_f_over_m({**growth.settings, **model.settings()}),
        birth_sd=min(birth_sd, MOST_BLUR / float(bertalanffy(point).K)),
        reach=reach,
        weight=MIDPOINTS**weight_exponent,
        maturity=np.asarray(logistic(MIDPOINTS * reach, *maturity)),
    )


def _sexes(fish: Fish, males: Mapping[str, Quantity] | None, seed: int) -> dict[str, Fish]:
    if not males:
        ratio, sd = SMALL_MALES
        smaller = fish._replace(
            males_mean=np.log(ratio) * SAME_PERFORMANCE,
            males_factor=np.outer(sd * SAME_PERFORMANCE, [1, 0, 0]),
        )
        return {"alike": fish, "smaller": smaller}
    draws = _males_draws(males, seed)
    logs = np.array([np.log(draws.get(name, np.full(DRAWS, np.nan))) for name in LIFE])
    own, known = np.exp(np.median(logs, axis=1)), np.exp(fish.mean)
    # What the lengths gave is the mean of the two sexes.
    females = np.where(fish.of_both_sexes, np.maximum(2 * known - own, known / 2), known)
    ratios = np.nan_to_num(own / females, nan=1.0)
    if not 1 / 3 < ratios[0] < 3:
        raise InputError(
            f"the males' Linf ({own[0]:.3g}) is {ratios[0]:.2g} times the females'. Give it as a "
            "length, in the unit of the samples."
        )
    factor = np.diag(np.nan_to_num(logs.std(axis=1)))
    return {"as stated": fish._replace(males_mean=np.log(ratios), males_factor=factor)}


def _males_draws(males: Mapping[str, Quantity] | None, seed: int) -> dict[str, Floats]:
    if not isinstance(males, Mapping | None):
        raise InputError(f"the males' values go by name, as {argument('males', {'Linf': 36})}.")
    return {
        name: quantity(f"the males' {name}", given, DRAWS, seed).draws
        for name, given in by_known_name("males", males or {}, LIFE).items()
    }


def _priors_of_gears(data: LengthFrequencies, model: CohortModel, gears: list[Gear]) -> UserPriors:
    """The user's priors and bounds of selectivity, under the names of the model's sites."""

    def renamed[T](values: Mapping[str, T]) -> dict[str, T]:
        named = [
            (*key.rpartition("."), one) for key, one in model.for_gears_of(data, values).items()
        ]
        return {
            f"{site_of_gear(i)}.{name}": value
            for i, gear in enumerate(gears)
            for owner, _, name, value in named
            if owner == gear.owner and (name in OF_GEARS or name not in PARAMETERS)
        }

    priors, bounds = model.user_priors()
    return UserPriors(renamed(priors), renamed(bounds))


def _unused(
    data: LengthFrequencies,
    whole: LengthFrequencies,
    model: CohortModel,
    catches: CatchHistory | None,
) -> list[ResultWarning]:
    warnings = []
    if data is not whole:
        text = f"The status uses only the lengths from {int(data.times[0])} on."
        warnings.append(note("early_years_left_out", text))
    if of_z := sorted({"Z", "fishing_share"} & {*model.priors, *model.bounds}):
        text = (
            f"The stock model finds Z as M + F, so the prior on {of_z[0]} served only for growth."
        )
        warnings.append(caution("option_unused", text))
    if catches is not None and model.effort:
        text = (
            f"F follows from the catches, so {argument('effort')} changed nothing in their years."
        )
        warnings.append(caution("option_unused", text))
    return warnings

"""The stock model's draws as a fit: its estimates, tables and warnings."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from jax import Array

from lfbayes.arguments import argument
from lfbayes.arrays import Floats, Numbers
from lfbayes.cohort import fleet_results
from lfbayes.cohort.fleet import CURVE_LENGTHS, CURVES_SITE, F_SITE, SHARES_SITE
from lfbayes.cohort.model import CohortModel
from lfbayes.core.selectivity import first_reaching
from lfbayes.data.catches import CatchHistory
from lfbayes.data.periods import FEWEST_MONTHS
from lfbayes.errors import listing
from lfbayes.inference.target import scalars
from lfbayes.population import inputs
from lfbayes.population.catches import LEAST_CATCH, STOCK_FELL
from lfbayes.population.kernels import MIDPOINTS, State
from lfbayes.population.model import site_of_gear
from lfbayes.population.result import Ending, Outlook, StockFit
from lfbayes.population.search import (
    Draws,
    LinearisedOptimum,
    alternatives,
    draws_of,
    retrospective,
    solutions_of,
)
from lfbayes.population.setup import Setup, Stated, set_up
from lfbayes.results.draws import Uncertain, each_draw, stream
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import in_order, percent, rounded
from lfbayes.results.intervals import intervals, medians
from lfbayes.results.tables import revisions, with_limits
from lfbayes.runtime.hardware import using
from lfbayes.runtime.precision import in_float64
from lfbayes.runtime.progress import stage
from lfbayes.warning import ResultWarning, caution, serious

SETTINGS = (
    "selection",
    "catch_shares",
    "yearly",
    "effort",
    "index",
    "priors",
    "bounds",
    "F_over_M",
)
FEWEST_SHOWN = 10  # years, where the catches reach back further than the lengths
MOST_SHORTFALL = 0.2  # in logs
NAMED_CHANCE = 0.05
# How many of its prior's sds the lengths must move an input, to be said to disagree with it.
CONFLICT = 2.5
CONTRADICTION = 4.0


class _Fishing(NamedTuple):
    """The draws of the real gears, without those of the padding."""

    F: Annotated[Floats, "draws gears years"]
    today: Annotated[Floats, "draws gears"]  # the mean F of the recent years
    shares: Annotated[Floats, "draws gears"]  # of the catch
    lengths: Annotated[Floats, "points"]
    curves: Annotated[Floats, "draws gears points"]
    together: Annotated[Floats, "draws points"]  # the curve of all gears, as they fish today


@in_float64
@using("cpu", precision="float64")  # one small model could not fill a GPU
@stage("Fitting the stock model; a first run also compiles")
def fit_stock(
    growth: Fit,
    M: Uncertain,
    maturity: tuple[float, float],
    weight_exponent: float,
    model: CohortModel,
    stated: Stated,
    seed: int,
) -> StockFit:
    """Fishing by gear and year, from the fit's lengths, with its growth and this M as priors."""
    setup = set_up(growth, M, maturity, weight_exponent, model, stated, seed)
    solutions = solutions_of(setup)
    best = solutions[0]
    drawn = draws_of(solutions, stream(seed, "stock model"))
    fishing = _fishing(setup, drawn)
    shown = _shown_years(setup, stated)
    draws = _scalars(setup, drawn, fishing)
    vectors = _vectors(drawn, fishing, shown)
    expected = np.tensordot(
        [one.weight for one in solutions], [one.expected for one in solutions], 1
    )
    settings = {**growth.settings, **_settings(setup, stated)}
    details: dict[str, Any] = {
        "selectivity": fleet_results.selectivity_table(setup.data, fishing.lengths, fishing.curves),
        "alternatives": alternatives(solutions),
    }
    if setup.data.gears:
        details["gears"] = _gears(setup, fishing)
    if setup.model.yearly:
        by_year = vectors[F_SITE].sum(axis=1)
        draws["F_change"] = by_year[:, -1] / by_year[:, 0]
        details["years"] = fleet_results.years_table(setup.data, setup.years[shown], by_year)
        if runs := retrospective(setup, best, setup.years[shown][0]):
            details["retrospective"] = runs
    outlook = None
    if stated.catches is not None:
        outlook = _outlook(setup, drawn, fishing.together, stated.catches.unit)
        spawners = np.exp(drawn.outputs.log_spawners)
        draws["relative_biomass"] = spawners[:, -1]
        details["years"] |= with_limits("relative_biomass", spawners[:, shown])
        details["history"] = _history(setup, fishing.F.sum(axis=1), spawners)
    warnings = [*setup.warnings, *_doubts(setup, best), *_conflicts(best, draws), *_fall(solutions)]
    if stated.catches is None:  # which would put bounds on F, whatever the dome
        warnings += fleet_results.confounded_dome(growth.frequencies, settings, fishing.curves)
    warnings += _warnings_of_tables(details, len(growth.frequencies.gears), stated.catches)
    return StockFit(
        title="The stock model",
        method="stock",
        data=setup.data,
        unit=growth.unit,
        curve=growth.curve,
        estimate=medians(in_order(draws)),
        interval=intervals(in_order(draws)),
        draws=in_order(draws),
        vectors=vectors,
        columns=inputs.table_of_lengths(setup.data, setup.gears, expected),
        details=details,
        warnings=tuple(warnings),
        settings=settings,
        _outlook=outlook,
    )


def _fishing(setup: Setup, drawn: Draws) -> _Fishing:
    known = setup.known
    count = len(setup.gears)
    fishes = known.gears.active[:count] * (known.gears.owner @ known.gears.part > 0)[:count, None]
    F = np.exp(drawn.outputs.log_F[:, :count]) * fishes
    today = F @ known.years.recent
    curves = np.asarray(drawn.inputs.curves[:, :count])
    return _Fishing(
        F=F,
        today=today,
        shares=np.asarray(drawn.outputs.shares[:, :count]),
        lengths=CURVE_LENGTHS * float(known.fish.reach),
        curves=curves,
        together=np.einsum("dg,dgl->dl", today, curves) / today.sum(axis=1, keepdims=True),
    )


def _vectors(drawn: Draws, fishing: _Fishing, shown: slice) -> dict[str, Floats]:
    biology = drawn.inputs.biology
    sexes = np.stack([biology.growth.Linf, biology.growth.K, biology.M], axis=2)
    return {
        F_SITE: fishing.F[..., shown],
        "F_by_gear": fishing.today,
        CURVES_SITE: fishing.curves,
        SHARES_SITE: fishing.shares,
        "cv_of_young_and_old": np.column_stack([biology.cv_of_young, biology.cv]),
        "males": sexes[:, 1] / sexes[:, 0],
    }


def _settings(setup: Setup, stated: Stated) -> dict[str, Any]:
    recent = setup.years[setup.known.years.recent > 0]
    return {
        **{name: value for name, value in setup.model.settings().items() if name in SETTINGS},
        "earlier_gears": [one.name for one in setup.gears if np.isfinite(one.years[1])],
        "period": (int(recent[0]), int(recent[-1])) if setup.data.dated else None,
        **({} if stated.catches is None else {"catch_unit": stated.catches.unit}),
    }


def _shown_years(setup: Setup, stated: Stated) -> slice:
    """From the first sample, or some years earlier if catches were taken then."""
    first = inputs.sampled_years(setup.data)[0]
    if not setup.model.yearly:
        first = setup.years[-1]
    elif stated.catches is not None:
        first = min(first, max(setup.years[-FEWEST_SHOWN], stated.catches.years[0]))
    return slice(first - setup.years[0], None)


def _scalars(setup: Setup, drawn: Draws, fishing: _Fishing) -> dict[str, Floats]:
    today = fishing.today
    biology = drawn.inputs.biology
    growth = biology.growth._asdict()
    draws = {name: growth[name] for name in growth if name not in ("t_anchor", "C", "ts", "G")}
    M, F = biology.M[:, 0], today.sum(axis=1)
    draws |= {"Linf": growth["Linf"][:, 0], "K": growth["K"][:, 0], "cv_length": biology.cv}
    draws |= {"M": M, "F": F, "Z": M + F, "E": F / (M + F), "F_over_M": F / M}
    if np.any(biology.m_exponent):
        draws["m_exponent"] = biology.m_exponent
    for i, gear in enumerate(setup.gears):
        prefix = f"{gear.name}." if gear.name else ""
        for site, values in drawn.of_gears.items():
            owner, _, name = site.partition(".")
            is_unused = name == "L_escape" and gear.selection in (None, "logistic")
            if owner == site_of_gear(i) and not is_unused:
                draws[prefix + name] = values
        if gear.name and today[:, i].any():
            draws[f"{prefix}F"] = today[:, i]
    if setup.data.gears:
        draws |= each_draw(_rising_limb, fishing.together, fishing.lengths)
    return scalars(draws)


def _rising_limb(curve: Array, lengths: Array) -> dict[str, Array]:
    return {"L50": first_reaching(0.5, lengths, curve), "L95": first_reaching(0.95, lengths, curve)}


def _gears(setup: Setup, fishing: _Fishing) -> dict[str, Any]:
    given = np.asarray(setup.known.gears.shares)[: len(setup.gears)]
    given = np.where(given.any() | ~fishing.today.any(axis=0), given, np.nan)
    forms = [
        getattr(one.selection, "__name__", str(one.selection or "unstated")) for one in setup.gears
    ]
    return fleet_results.gears_table(setup.data, forms, fishing.today, given, fishing.shares)


def _history(setup: Setup, F: Floats, spawners: Floats) -> dict[str, Any]:
    removals = setup.known.removals
    assert removals is not None
    rows = removals.known + removals.later > 0
    catch = _in_weight(setup, removals.total)
    return {
        "year": setup.years[rows],
        "catch": np.where(removals.known, catch, np.nan)[rows],
        **with_limits("F", F[:, rows]),
        **with_limits("relative_biomass", spawners[:, rows]),
    }


def _outlook(setup: Setup, drawn: Draws, together: Floats, unit: str | None) -> Outlook:
    known = setup.known
    assert known.removals is not None
    outputs = drawn.outputs
    spawners = np.exp(outputs.log_spawners[:, -1])
    ending = Ending(
        biology=drawn.inputs.biology,
        curve=np.array([np.interp(MIDPOINTS, CURVE_LENGTHS, one) for one in together]),
        state=State(np.exp(outputs.log_numbers), spawners, np.zeros((len(spawners), 1))),
        eggs=np.exp(outputs.log_eggs),
        size=setup.highest_catch * np.exp(outputs.log_size),
        deviation=outputs.last_deviation,
    )
    return Outlook(
        ending=ending,
        periods=setup.form.periods,
        recruitment_sd=float(known.years.recruitment_sd),
        year=int(setup.years[-1]),
        catch=float(_in_weight(setup, known.removals.today)),
        usual_catch=float(_in_weight(setup, known.removals.usual)),
        unit=unit,
    )


def _in_weight(setup: Setup, catch: Numbers) -> Floats:
    return np.where(np.greater(catch, LEAST_CATCH), setup.highest_catch * catch, 0.0)


def _warnings_of_tables(
    details: dict[str, Any], gears: int, catches: CatchHistory | None
) -> list[ResultWarning]:
    warnings = []
    if "gears" in details and (catches is None or not any(catches.gears)):
        # The earlier periods of gears come after the data's own.
        table = {name: values[:gears] for name, values in details["gears"].items()}
        warnings += fleet_results.share_warnings(table)
    if "years" in details and catches is None:
        warnings += fleet_results.bridged_years(details["years"])
    if "retrospective" in details:
        warnings += revisions(details["retrospective"])
    return warnings


def _doubts(setup: Setup, best: LinearisedOptimum) -> list[ResultWarning]:
    warnings = []
    if not best.optimum.converged:
        text = (
            "The stock model found no clear maximum, so no probability can be trusted. Check that "
            "growth, M and any catches are of this stock."
        )
        warnings.append(serious("no_stock_maximum", text))
    removals = best.structure.known.removals
    solved = 0 if removals is None else removals.known
    if len(short := setup.years[solved * best.centre.shortfall > MOST_SHORTFALL]):
        text = (
            f"No stock that suits these lengths could have given the catch of {listing(short)}. "
            "Check that catch and its unit, and that the lengths are of the same stock."
        )
        warnings.append(serious("catch_too_large", text))
    if not setup.data.dated:
        text = (
            "The sample has no date, and is taken to stand for a whole year's catch. If it is of "
            "one season, Z is less certain than it looks, and more often too high."
        )
        warnings.append(caution("taken_as_whole_year", text))
    elif partial := [
        year
        for year in np.unique(inputs.sampled_years(setup.data))
        if not inputs.is_whole_year(setup.data, year)
    ]:
        text = (
            f"The samples of {listing(partial)} are from under {FEWEST_MONTHS} months, so they "
            "tell less. If each holds a whole year's catch, give only its year as the date."
        )
        warnings.append(caution("partial_year", text))
    return warnings


def _fall(solutions: list[LinearisedOptimum]) -> list[ResultWarning]:
    chance = sum(one.weight for one in solutions if one.structure.catch == STOCK_FELL)
    if chance < NAMED_CHANCE:
        return []
    text = (
        f"The catch has fallen far, and there is a chance of {percent(chance)} that the stock fell "
        "while fishing went on. Set that against what you know of the effort."
    )
    return [caution("stock_may_have_fallen", text)]


def _conflicts(best: LinearisedOptimum, draws: dict[str, Floats]) -> list[ResultWarning]:
    """Warn of an input that the lengths have moved far from its prior."""
    fish = best.structure.known.fish
    shift = fish.factor @ best.optimum.point[np.equal(best.target.names, "life")]

    def moved(direction: list[int]) -> float:
        return float(
            np.dot(direction, shift) / max(np.linalg.norm(np.dot(direction, fish.factor)), 1e-9)
        )

    warnings = []
    if abs(moved([1, 0, 0])) > CONFLICT:
        text = (
            f"The lengths move Linf from {rounded(float(np.exp(fish.mean[0])))} to "
            f"{rounded(np.median(draws['Linf']))}, beyond the range that it had. Check it."
        )
        warnings.append(caution("given_growth_conflicts", text))
    if (lower := -moved([0, -1, 1])) > CONFLICT:
        text = (
            "M and the lengths disagree: there are more large fish than this M and growth would "
            f"leave. Either M is too high, or growth too slow. Check {argument('m')} and K."
        )
        is_grave = lower > CONTRADICTION
        warnings.append(
            serious("m_contradicted", text) if is_grave else caution("m_exceeds_z", text)
        )
    return warnings

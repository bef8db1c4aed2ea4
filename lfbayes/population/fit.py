"""The stock model's draws as a fit: its estimates, tables and warnings."""

from typing import Any

import numpy as np

from lfbayes.arguments import argument
from lfbayes.arrays import Floats, Numbers
from lfbayes.cohort import fleet_results
from lfbayes.cohort.fleet import CURVE_LENGTHS, CURVES_SITE, F_SITE, SHARES_SITE
from lfbayes.cohort.model import CohortModel
from lfbayes.data.periods import FEWEST_MONTHS
from lfbayes.errors import listing
from lfbayes.inference.sites import scalars
from lfbayes.population import inputs
from lfbayes.population.catches import LEAST_CATCH, STOCK_FELL
from lfbayes.population.kernels import MIDPOINTS, State
from lfbayes.population.model import site_of_gear
from lfbayes.population.result import Ending, Outlook, StockFit
from lfbayes.population.search import (
    Draws,
    Reading,
    alternatives,
    draws_of,
    readings_of,
    retrospective,
)
from lfbayes.population.setup import Setup, Stated, set_up
from lfbayes.results.draws import Uncertain, stream
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import in_order, percent, rounded
from lfbayes.results.intervals import intervals, medians
from lfbayes.results.tables import revisions, with_limits
from lfbayes.runtime.hardware import using
from lfbayes.runtime.precision import in_float64
from lfbayes.runtime.progress import stage
from lfbayes.warning import ResultWarning, caution, serious

SETTINGS = ("selection", "catch_shares", "yearly", "effort", "index", "priors", "bounds")
FEWEST_SHOWN = 10  # years, where the catches reach back further than the lengths
MOST_SHORTFALL = 0.2  # in logs
NAMED_CHANCE = 0.05
# How many of its prior's sds the lengths must move an input, to be said to disagree with it.
CONFLICT = 2.5
CONTRADICTION = 4.0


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
    readings = readings_of(setup)
    best = readings[0]
    known = best.structure.known
    drawn = draws_of(readings, stream(seed, "stock model"))
    count = len(setup.gears)
    fishes = known.gears.active[:count] * (known.gears.owner @ known.gears.part > 0)[:count, None]
    rates = np.exp(drawn.outputs.log_F[:, :count]) * fishes
    today = rates @ known.years.recent
    curves = np.asarray(drawn.inputs.curves[:, :count])
    lengths = CURVE_LENGTHS * float(known.fish.reach)
    together = np.einsum("dg,dgl->dl", today, curves) / today.sum(axis=1, keepdims=True)
    shown = _shown_years(setup, stated)
    biology = drawn.inputs.biology
    sexes = np.stack([biology.growth.Linf, biology.growth.K, biology.M], axis=2)
    vectors = {
        F_SITE: rates[..., shown],
        "F_by_gear": today,
        CURVES_SITE: curves,
        SHARES_SITE: drawn.outputs.shares[:, :count],
        "cv_of_young_and_old": np.column_stack([biology.cv_of_young, biology.cv]),
        "males": sexes[:, 1] / sexes[:, 0],
    }
    draws = _scalars(setup, drawn, today, together, lengths)
    recent = setup.years[known.years.recent > 0]
    settings = {
        **growth.settings,
        **{name: value for name, value in setup.model.settings().items() if name in SETTINGS},
        "earlier_gears": [one.name for one in setup.gears if np.isfinite(one.years[1])],
        "period": (int(recent[0]), int(recent[-1])) if setup.data.dated else None,
    }
    details: dict[str, Any] = {
        "selectivity": fleet_results.selectivity_table(setup.data, lengths, curves),
        "alternatives": alternatives(readings),
    }
    warnings = [*setup.warnings, *_doubts(setup, best), *_conflicts(best, draws), *_fall(readings)]
    if stated.catches is None:  # which would put bounds on F, whatever the dome
        warnings += fleet_results.confounded_dome(growth.frequencies, settings, curves)
    if setup.data.gears:
        details["gears"] = _gears(setup, best, today, vectors[SHARES_SITE])
        if stated.catches is None or not any(stated.catches.gears):
            whole = len(growth.frequencies.gears)  # the earlier periods of gears come after
            table = {name: values[:whole] for name, values in details["gears"].items()}
            warnings += fleet_results.share_warnings(table)
    if setup.model.yearly:
        years = setup.years[shown]
        by_year = vectors[F_SITE].sum(axis=1)
        draws["F_change"] = by_year[:, -1] / by_year[:, 0]
        details["years"] = fleet_results.years_table(setup.data, years, by_year)
        warnings += fleet_results.bridged_years(details["years"]) if stated.catches is None else []
        if runs := retrospective(setup, best, years[0]):
            details["retrospective"] = runs
            warnings += revisions(runs)
    outlook = None
    if stated.catches is not None:
        spawners = np.exp(drawn.outputs.log_spawners)
        draws["relative_biomass"] = spawners[:, -1]
        details["years"] |= with_limits("relative_biomass", spawners[:, shown])
        details["history"] = _history(setup, rates.sum(axis=1), spawners)
        settings["catch_unit"] = stated.catches.unit
        outlook = _outlook(setup, drawn, together, stated.catches.unit)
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
        details=details,
        warnings=tuple(warnings),
        settings=settings,
        _outlook=outlook,
    )


def _shown_years(setup: Setup, stated: Stated) -> slice:
    """From the first sample, or some years earlier if catches were taken then."""
    first = inputs.sampled_years(setup.data)[0]
    if not setup.model.yearly:
        first = setup.years[-1]
    elif stated.catches is not None:
        first = min(first, max(setup.years[-FEWEST_SHOWN], stated.catches.years[0]))
    return slice(first - setup.years[0], None)


def _scalars(
    setup: Setup, drawn: Draws, today: Floats, together: Floats, lengths: Floats
) -> dict[str, Floats]:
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
        for name, share in {"L50": 0.5, "L95": 0.95}.items():
            rising = np.maximum.accumulate(together, axis=1)
            draws[name] = np.array([np.interp(share * one[-1], one, lengths) for one in rising])
    return scalars(draws)


def _gears(setup: Setup, best: Reading, today: Floats, shares: Floats) -> dict[str, Any]:
    gears = best.structure.known.gears
    given = np.asarray(gears.shares)[: len(setup.gears)]
    forms = [
        getattr(one.selection, "__name__", str(one.selection or "unstated")) for one in setup.gears
    ]
    return fleet_results.gears_table(
        setup.data, forms, today, np.where(given.any() | ~today.any(axis=0), given, np.nan), shares
    )


def _history(setup: Setup, F: Floats, spawners: Floats) -> dict[str, Any]:
    removals = setup.structures[0].known.removals
    assert removals is not None
    rows = removals.known + removals.later > 0
    catch = _in_weight(setup, removals.by_gear.sum(axis=1) + removals.other)
    return {
        "year": setup.years[rows],
        "catch": np.where(removals.known, catch, np.nan)[rows],
        **with_limits("F", F[:, rows]),
        **with_limits("relative_biomass", spawners[:, rows]),
    }


def _outlook(setup: Setup, drawn: Draws, together: Floats, unit: str | None) -> Outlook:
    known = setup.structures[0].known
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


def _doubts(setup: Setup, best: Reading) -> list[ResultWarning]:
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


def _fall(readings: list[Reading]) -> list[ResultWarning]:
    chance = sum(one.weight for one in readings if one.structure.catch == STOCK_FELL)
    if chance < NAMED_CHANCE:
        return []
    text = (
        f"The catch has fallen far, and there is a chance of {percent(chance)} that the stock fell "
        "while fishing went on. Set that against what you know of the effort."
    )
    return [caution("stock_may_have_fallen", text)]


def _conflicts(best: Reading, draws: dict[str, Floats]) -> list[ResultWarning]:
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

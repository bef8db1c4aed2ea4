"""Yield and spawning per recruit over a range of F, with reference points for every draw."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array
from jax.tree_util import Partial
from numpy.typing import ArrayLike

from lfbayes.arrays import Floats, Numbers
from lfbayes.core import per_recruit as core
from lfbayes.core.growth import Curve, Growth, bertalanffy
from lfbayes.core.selectivity import logistic
from lfbayes.errors import InputError, require_positive
from lfbayes.mortality.kernels_natural import relative_m
from lfbayes.parameters.selections import SELECTIONS
from lfbayes.results.draws import Quantity, Uncertain, growth_draws, propagate, quantity, unit_of
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import in_order
from lfbayes.results.intervals import intervals
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.status import gears
from lfbayes.status.maturity_weight import (
    LengthWeight,
    Maturity,
    MaturityOgive,
    Weight,
    maturity_draws,
    weight_draws,
)
from lfbayes.status.result import PerRecruit
from lfbayes.warning import ResultWarning, caution, note

type Selection = tuple[float, float] | Result

RELATIVE_EDGES = np.linspace(0, 1, 61)  # of a life's 60 length classes, as shares of Linf
RELATIVE_MIDPOINTS = (RELATIVE_EDGES[:-1] + RELATIVE_EDGES[1:]) / 2
TAIL = 0.025  # the share of the draws beyond each end of a 95% interval

# The default table has this many values of F, from 0 to so many times M.
TABLE_ROWS = 41
HIGHEST_F_OVER_M = 4

# The isopleth has this many lengths at first capture, between these shares of Linf.
ISOPLETH_ROWS = 60
LOWEST_LC = 0.02
HIGHEST_LC = 0.9


class Gear(NamedTuple):
    """Which lengths the fishery takes."""

    form: Partial  # makes a function of length from the parameters
    parameters: dict[str, Any]
    L50: Numbers


class LifeHistory(NamedTuple):
    """All that yield and spawning per recruit depend on, apart from M and F."""

    growth: Curve
    gear: Gear
    maturity: MaturityOgive
    weight: LengthWeight
    m_exponent: Numbers = 0.0


class Reached(NamedTuple):
    """Estimates and intervals, without the reference points that no F reaches."""

    estimate: dict[str, float]
    interval: dict[str, tuple[float, float]]
    warnings: list[ResultWarning]


class _Analysis(NamedTuple):
    """What one draw gives."""

    reference_points: dict[str, Array]
    curves: Mapping[str, Numbers]  # over the table's values of F


@in_float64
def yield_per_recruit(
    growth: Fit | Curve,
    *,
    m: Quantity,
    Lc: Quantity | None = None,
    Lr: float = 0.0,
    Winf: float = 1.0,
    t0: float = 0.0,
    F: ArrayLike | None = None,
    seed: int = 0,
) -> PerRecruit:
    """Beverton and Holt's model, relative and absolute, with its F-by-Lc isopleth.

    In TropFishR: ``predict_mod(type="ypr")``, whose "F01" is the F at E0.1.

    Parameters
    ----------
    m
        Natural mortality: a number, draws, a prior, or a result that has it.
    Lc
        The knife-edge length at first capture, likewise; by default the fit's L50.
    Lr, Winf, t0
        Length at recruitment, asymptotic weight, and age at length zero, for absolute values.
    F
        The rates at which to tabulate; by default up to 4 M.

    Returns
    -------
    F_max, F_01, F_05 and their E. ``table`` has the curves over F, and ``isopleth`` the yield.
    """
    fitted = growth_draws(growth)
    count = len(fitted.draws.K)
    curve = Uncertain(
        bertalanffy(fitted.point)._replace(t_anchor=float(t0)),
        bertalanffy(fitted.draws)._replace(t_anchor=np.full(count, float(t0))),
    )
    Linf = curve.point.Linf
    if Lc is None and not isinstance(growth, Fit):
        raise InputError("give the length at first capture, Lc.")
    M = quantity("M", m, count, seed)
    first_capture = quantity("L50", growth if Lc is None else Lc, count, seed)
    require_positive(Winf=Winf)
    if not 0 <= Lr <= first_capture.point < Linf:
        raise InputError(
            f"Lc ({first_capture.point:.4g}) must lie from Lr ({Lr:g}) to below Linf ({Linf:.4g}). "
            "Correct it."
        )
    rates = _table_rates(F, M.point)
    result = _result(
        "Yield per recruit (Beverton & Holt)",
        propagate(_knife_edge, (curve, M, first_capture), rates, Lr, Winf),
        rates,
        unit=unit_of(growth),
        settings={"M": M.point, "Lc": first_capture.point, "Lr": Lr, "Winf": Winf, "seed": seed},
    )
    lengths = np.linspace(max(Lr, LOWEST_LC * Linf), HIGHEST_LC * Linf, ISOPLETH_ROWS)
    surface = core.beverton_holt(curve.point, M.point, rates, lengths[:, None], Lr, Winf)
    return replace(result, Lc=lengths, isopleth=np.asarray(surface["yield"]))


def _knife_edge(
    draw: tuple[Growth, Array, Array], rates: Array, Lr: Numbers, Winf: Numbers
) -> _Analysis:
    growth, M, Lc = draw

    def outcome(F: Array) -> dict[str, Numbers]:
        return core.beverton_holt(growth, M, F, Lc, Lr, Winf)

    return _Analysis(core.reference_points(outcome, M), outcome(rates))


@in_float64
def thompson_bell(
    growth: Fit | Curve,
    *,
    m: Quantity,
    selection: Selection | None = None,
    maturity: Maturity | None = None,
    weight: Weight | None = None,
    F: ArrayLike | None = None,
    unit: str | None = None,
    seed: int = 0,
) -> PerRecruit:
    """Yield, biomass and SPR per recruit by length, under an ogive, with reference points.

    Arguments are as for `stock_status`. In TropFishR: ``predict_mod(type="ThompBell")``. For
    classes, selectivities or prices of your own, see ``lfbayes.core.per_recruit``.

    Returns
    -------
    F_max, F_01, F_05, their E, and F_SPR40. ``table`` has the curves over F.
    """
    curve = growth_draws(growth)
    unit = unit_of(growth, unit)
    M = quantity("M", m, len(curve.draws.K), seed)
    gear = gear_draws(selection, growth, curve, seed)
    life, assumptions = life_history_draws(growth, gear, maturity, weight, unit, seed)
    rates = _table_rates(F, M.point)
    return _result(
        "Yield and spawning per recruit (Thompson & Bell)",
        propagate(_by_length, (life, M), rates),
        rates,
        unit=unit,
        settings={"M": M.point, "seed": seed},
        assumptions=[*assumptions, *unused_blocks(growth, selection)],
    )


def _by_length(draw: tuple[LifeHistory, Array], rates: Array) -> _Analysis:
    life, M = draw
    schedule = schedule_of(life)

    def outcome(F: Array) -> dict[str, Array]:
        totals = core.thompson_bell(schedule, M, F)
        del totals["value"]  # with no prices, it only repeats the yield
        return totals

    return _Analysis(core.reference_points(outcome, M), jax.vmap(outcome)(rates))


def gear_draws(
    selection: Selection | None, growth: Fit | Curve, curve: Uncertain, seed: int
) -> Uncertain:
    """A `Gear` for each growth draw: from a pair, from a result, or else from the fit itself."""
    source = growth if selection is None else selection
    given: Sequence[Quantity]
    if isinstance(source, Result):
        given = source, source
    elif not isinstance(selection, Result | None) and len(selection) == 2:
        given = selection
    else:
        raise InputError("give the selection as (L50, L95), or as a catch curve's result.")
    count = len(curve.draws.K)
    values = {
        name: quantity(name, value, count, seed)
        for name, value in zip(("L50", "L95"), given, strict=True)
    }
    L50, L95 = values.values()
    if not min(L95.point, curve.point.Linf) > L50.point:
        raise InputError(
            f"selection's L50 ({L50.point:.4g}) must be below its L95 ({L95.point:.4g}) "
            f"and Linf ({curve.point.Linf:.4g}). Correct it."
        )
    if isinstance(source, Fit) and gears.has_gears(source):
        return _gear(gears.together, gears.curves_of(source, count), L50)
    family = SELECTIONS["logistic"]
    if isinstance(source, Result):
        # A custom model's settings do not name its form.
        guess = "domed" if "L_escape" in source.estimate else "logistic"
        family = SELECTIONS.get(source.settings.get("selection", guess), SELECTIONS[guess])
        for name in set(family.arguments) - values.keys():
            point = source.estimate[name]
            values[name] = Uncertain(point, np.resize(source.draws.get(name, point), count))
    return _gear(family.build, {name: values[name] for name in family.arguments}, L50)


def _gear(build: Callable[..., Any], values: Mapping[str, Uncertain], L50: Uncertain) -> Uncertain:
    form = Partial(build)
    return Uncertain(
        Gear(form, {name: value.point for name, value in values.items()}, L50.point),
        Gear(form, {name: value.draws for name, value in values.items()}, L50.draws),
    )


def unused_blocks(growth: Fit | Curve, selection: Selection | None) -> list[ResultWarning]:
    """A fit keeps its estimates but not a user's functions, so those cannot be followed here."""
    fitted = {
        "mortality": (growth, "one M at all lengths"),
        "selection": (growth if selection is None else selection, "a logistic curve"),
    }
    return [
        caution(
            "own_blocks_not_used",
            f"The fit has your own {block} block, but yield and spawning per recruit assume "
            f"{assumed}.",
        )
        for block, (source, assumed) in fitted.items()
        if isinstance(source, Result) and block in source.settings.get("blocks", {})
    ]


def life_history_draws(
    growth: Fit | Curve,
    gear: Uncertain,
    maturity: Maturity | None,
    weight: Weight | None,
    unit: str | None,
    seed: int,
) -> tuple[Uncertain, list[ResultWarning]]:
    """A `LifeHistory` for each growth draw, and warnings about what had to be assumed."""
    curve = growth_draws(growth)
    fitted = growth.draws if isinstance(growth, Fit) else {}
    exponent = np.resize(fitted.get("m_exponent", 0.0), len(curve.draws.K))
    ogive, maturity_warnings = maturity_draws(maturity, curve, unit, seed)
    relation, weight_warnings = weight_draws(weight, len(curve.draws.K))
    life = Uncertain(
        LifeHistory(
            curve.point, gear.point, ogive.point, relation.point, float(np.median(exponent))
        ),
        LifeHistory(curve.draws, gear.draws, ogive.draws, relation.draws, exponent),
    )
    return life, maturity_warnings + weight_warnings


def schedule_of(life: LifeHistory) -> core.Schedule:
    """One draw's life in 60 classes from length zero to Linf."""
    edges = RELATIVE_EDGES * life.growth.Linf
    midpoints = (edges[:-1] + edges[1:]) / 2
    selected = life.gear.form(**life.gear.parameters)(midpoints)
    mature = logistic(midpoints, life.maturity.L50, life.maturity.L95)
    schedule = core.schedule(life.growth, edges, selected, mature, life.weight.a, life.weight.b)
    return schedule._replace(relative_M=relative_m(RELATIVE_MIDPOINTS, life.m_exponent))


def reached(point: Mapping[str, float], draws: Mapping[str, Floats]) -> Reached:
    """The estimates that exist, and the intervals of those that exist in enough of the draws."""
    estimate = in_order({name: value for name, value in point.items() if np.isfinite(value)})
    missing = {name: np.isnan(values).mean() for name, values in draws.items()}
    failed = missing["F_01"]  # sound draws reach F0.1, so these lack an input
    often_missing = {name for name in estimate if missing[name] > TAIL + failed}
    warnings = []
    if "F_max" not in estimate:
        text = "Yield per recruit keeps rising with F, so there is no Fmax."
        warnings.append(note("no_fmax", text))
    elif "F_max" in often_missing:
        text = (
            f"In {missing['F_max']:.0%} of draws yield keeps rising with F, so Fmax has no "
            "interval."
        )
        warnings.append(note("no_fmax_interval", text))
    interval = intervals({name: draws[name] for name in estimate if name not in often_missing})
    return Reached(estimate, interval, warnings)


def _table_rates(F: ArrayLike | None, M: float) -> Floats:
    if F is None:
        F = np.linspace(0, HIGHEST_F_OVER_M * M, TABLE_ROWS)
    rates = np.ravel(np.asarray(F, dtype=float))
    if not (rates.size and np.isfinite(rates).all() and rates.min() >= 0):
        raise InputError("every F must be a number of 0 or more.")
    return rates


def _result(
    title: str,
    analysis: Uncertain,
    rates: Floats,
    *,
    unit: str | None,
    settings: Mapping[str, Any],
    assumptions: Sequence[ResultWarning] = (),
) -> PerRecruit:
    central, drawn = analysis
    points = reached(central.reference_points, drawn.reference_points)
    columns = {"F": rates, "E": rates / (rates + settings["M"]), **central.curves}
    for name in ("yield", "SPR"):
        if name in drawn.curves:
            low, high = np.nanquantile(drawn.curves[name], [TAIL, 1 - TAIL], axis=0)
            columns[f"{name}_low"] = low
            columns[f"{name}_high"] = high
    return PerRecruit(
        title=title,
        unit=unit,
        estimate=points.estimate,
        interval=points.interval,
        draws=drawn.reference_points,
        warnings=(*assumptions, *points.warnings),
        settings=settings,
        columns=columns,
    )

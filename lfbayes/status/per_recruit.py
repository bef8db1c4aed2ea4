"""Yield and spawning per recruit over a range of F, with reference points for every draw."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from lfbayes.arrays import Floats, Numbers
from lfbayes.core import per_recruit as core
from lfbayes.core.growth import Curve
from lfbayes.errors import InputError, require_finite, require_positive
from lfbayes.parameters.keywords import checked_numbers, either_case
from lfbayes.results.draws import (
    Quantity,
    Uncertain,
    growth_draws,
    propagate,
    quantity,
    unit_of,
)
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import in_order
from lfbayes.results.intervals import holding, intervals
from lfbayes.runtime.precision import in_float64, refuses_tracers
from lfbayes.status.long_run import life_history_draws, per_recruit, schedules_of
from lfbayes.status.maturity_weight import (
    Maturity,
    Weight,
)
from lfbayes.status.result import PerRecruit
from lfbayes.status.selection import Selection, gear_draws, selection_warnings
from lfbayes.warning import ResultWarning, note

TAIL = 0.025  # the share of the draws beyond each end of a 95% interval

# The default table has this many values of F, from 0 to so many times M.
TABLE_ROWS = 41
HIGHEST_F_OVER_M = 4
MOST_TABLE_ROWS = 2000

# The isopleth has this many lengths at first capture, between these shares of Linf.
ISOPLETH_ROWS = 60
LOWEST_LC = 0.02
HIGHEST_LC = 0.9


class Reached(NamedTuple):
    """Estimates and intervals, without the reference points that no F reaches."""

    estimate: dict[str, float]
    interval: dict[str, tuple[float, float]]
    warnings: list[ResultWarning]


class _Analysis(NamedTuple):
    """What one draw gives."""

    reference_points: dict[str, Array]
    curves: Mapping[str, Numbers]  # over the table's values of F


@refuses_tracers("beverton_holt")
@either_case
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
    """Beverton and Holt's (1957) model, relative and absolute, with its F-by-Lc isopleth.

    In TropFishR: ``predict_mod(type="ypr")``, whose "F01" is the F at E0.1.

    Parameters
    ----------
    growth
        A fit, a posterior, or a curve such as ``Growth(Linf=42, K=0.5)``. The uncertainty of a
        fit's draws, or of a curve whose fields are arrays, reaches the intervals.
    m
        Natural mortality per year: a number, a 95% range ``(low, high)``, an array of draws, a
        NumPyro prior, or a result that has it.
    Lc
        The knife-edge length at first capture, in the same forms; by default the fit's L50.
    Lr
        The length at which fish count as recruits.
    Winf
        The asymptotic weight, which is the unit of yield and biomass.
    t0
        The age at length zero in years, for the mean age of the catch.
    F
        The rates of fishing per year at which to tabulate; by default 41, from 0 to 4 M.
    seed
        The same seed gives the same draws.

    Returns
    -------
    PerRecruit
        F_max, of highest yield; F_01, where yield's slope is a tenth of that at no fishing; F_05,
        which halves biomass; and E_max, E_01 and E_05. ``table`` has the curves over F, and
        ``isopleth`` the yield by ``Lc`` and F.

    Examples
    --------
    >>> result = lfbayes.yield_per_recruit(lfbayes.Growth(Linf=42, K=0.5), m=0.75, Lc=14)
    >>> round(result.estimate["F_01"], 2)
    0.5
    """
    require_finite(Lr=Lr, t0=t0)
    require_positive(Winf=Winf)
    curve = growth_draws(growth)
    count = len(curve.draws.K)
    Linf = curve.point.Linf
    if Lc is None and not (isinstance(growth, Fit) and "L50" in growth.estimate):
        raise InputError("give the length at first capture, `Lc`.")
    M = quantity("M", m, count, seed)
    first_capture = quantity("L50", growth if Lc is None else Lc, count, seed)
    if not 0 <= Lr <= first_capture.point < Linf:
        raise InputError(
            f"Lc ({first_capture.point:.4g}) must lie from Lr ({Lr:g}) to below Linf ({Linf:.4g}). "
            "Correct it."
        )
    rates = _table_rates(F, M.point)
    result = _result(
        "Yield per recruit (Beverton & Holt)",
        propagate(_knife_edge, (curve, M, first_capture), rates, Lr, Winf, t0),
        rates,
        unit=unit_of(growth),
        settings={"M": M.point, "Lc": first_capture.point, "Lr": Lr, "Winf": Winf, "seed": seed},
    )
    lengths = np.linspace(max(Lr, LOWEST_LC * Linf), HIGHEST_LC * Linf, ISOPLETH_ROWS)
    surface = core.beverton_holt(curve.point, M.point, rates, lengths[:, None], Lr, Winf)
    return replace(result, Lc=lengths, isopleth=np.asarray(surface["yield"]))


def _knife_edge(
    draw: tuple[Curve, Array, Array], rates: Array, Lr: Numbers, Winf: Numbers, t0: Numbers
) -> _Analysis:
    growth, M, Lc = draw

    def outcome(F: Array) -> dict[str, Numbers]:
        return core.beverton_holt(growth, M, F, Lc, Lr, Winf, t0)

    return _Analysis(core.reference_points(outcome, M), outcome(rates))


@refuses_tracers("thompson_bell")
@either_case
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
    """Yield, biomass and spawning per recruit by length, after Thompson & Bell (1934).

    In TropFishR: ``predict_mod(type="ThompBell")``. For classes or prices of your own, see
    `pieces.schedule`.

    Parameters
    ----------
    growth
        A fit, a posterior, or a curve such as ``Growth(Linf=42, K=0.5)``. The uncertainty of a
        fit's draws, or of a curve whose fields are arrays, reaches the intervals.
    m
        Natural mortality per year: a number, a 95% range ``(low, high)``, an array of draws, a
        NumPyro prior, or a result that has it.
    selection
        ``(L50, L95)``; a result that has them; or a function from one length to the share that is
        caught, which is scaled to a peak of 1. By default the fit's own.
    maturity
        The length at which half are mature, or that and the one at 95%. By default it is predicted
        from Linf (Froese & Binohlan 2000).
    weight
        ``(a, b)`` of ``W = a L ** b``, or a result of `length_weight`. By default b is 3.
    F
        The rates of fishing per year at which to tabulate; by default 41, from 0 to 4 M.
    unit
        Of the lengths, ``"cm"`` or ``"mm"``; a fit's own by default.
    seed
        The same seed gives the same draws.

    Returns
    -------
    PerRecruit
        F_max, F_01, F_05, their E, and F_SPR40, which leaves 40% of unfished spawning. ``table``
        has ``yield``, ``biomass`` and ``SPR`` over ``F``.
    """
    curve = growth_draws(growth)
    unit = unit_of(growth, unit)
    M = quantity("M", m, len(curve.draws.K), seed)
    gear = gear_draws(selection, growth, curve, seed)
    life, assumptions = life_history_draws(growth, gear, maturity, weight, unit, seed)
    rates = _table_rates(F, M.point)
    return _result(
        "Yield and spawning per recruit (Thompson & Bell)",
        propagate(_by_length, (propagate(schedules_of, life), M), rates),
        rates,
        unit=unit,
        settings={"M": M.point, "seed": seed},
        assumptions=[*assumptions, *selection_warnings(growth, selection)],
    )


def _by_length(draw: tuple[core.Schedule, Array], rates: Array) -> _Analysis:
    outcome = partial(per_recruit, *draw)
    return _Analysis(core.reference_points(outcome, draw[1]), jax.vmap(outcome)(rates))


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
    return Reached(estimate, holding(estimate, interval), warnings)


def _table_rates(F: ArrayLike | None, M: float) -> Floats:
    if F is None:
        F = np.linspace(0, HIGHEST_F_OVER_M * M, TABLE_ROWS)
    rates = checked_numbers("F", F, zero=True)
    if not 0 < len(rates) <= MOST_TABLE_ROWS:
        raise InputError(f"`F` must hold from 1 to {MOST_TABLE_ROWS:,} rates, not {len(rates):,}.")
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

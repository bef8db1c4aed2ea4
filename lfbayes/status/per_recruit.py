"""Yield and spawning per recruit over a range of F, with reference points for every draw."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from lfbayes.arrays import Floats, PyTree
from lfbayes.core import per_recruit as core
from lfbayes.core.growth import Curve
from lfbayes.core.roots import bisect
from lfbayes.errors import InputError, require_finite, require_positive
from lfbayes.parameters.keywords import checked_numbers, either_case
from lfbayes.results.draws import Quantity, Uncertain, growth_draws, in_blocks, quantity, unit_of
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import in_order
from lfbayes.results.intervals import Intervals, central, intervals
from lfbayes.runtime.precision import in_float64, refuses_tracers
from lfbayes.status.long_run import Rates, life_history_draws, per_recruit
from lfbayes.status.maturity_weight import Maturity, Weight
from lfbayes.status.result import PerRecruit
from lfbayes.status.selection import Selection, gear_draws, selection_warnings
from lfbayes.warning import ResultWarning, note

type Outcome = Callable[[PyTree, Floats, Rates], Mapping[str, Rates]]  # of a life, M and F

TAIL = 0.025  # the share of the draws beyond each end of a 95% interval

# The default table has this many values of F, from 0 to so many times M.
TABLE_ROWS = 41
HIGHEST_F_OVER_M = 4
MOST_TABLE_ROWS = 2000

# The isopleth has this many lengths at first capture, between these shares of Linf.
ISOPLETH_ROWS = 60
LOWEST_LC = 0.02
HIGHEST_LC = 0.9

# Reference points are read from polynomials in ln F through so many rates. A draw's are then right
# to about one part in a thousand, and the central ones to one in a million.
RATES_FOR_DRAWS = 20
RATES_FOR_CENTRE = 80
HALVINGS = 30
NO_FISHING = 1e-9  # of M; it gives the slope of yield at F = 0


class Analysis(NamedTuple):
    """What each draw gives."""

    curves: dict[str, Rates]
    reference_points: dict[str, Floats]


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

    def outcome(life: tuple[Curve, Floats], M: Floats, F: Rates) -> dict[str, Any]:
        curves = core.knife_edge(life[0], M, F.T, life[1], Lr, Winf, t0)
        return {name: np.transpose(values) for name, values in curves.items()}

    life = Uncertain(*zip(curve, first_capture, strict=True))
    settings = {"M": M.point, "Lc": first_capture.point, "Lr": Lr, "Winf": Winf, "seed": seed}
    title = "Yield per recruit (Beverton & Holt)"
    result = _result(title, outcome, life, M, rates, unit_of(growth), settings)
    lengths = np.linspace(max(Lr, LOWEST_LC * Linf), HIGHEST_LC * Linf, ISOPLETH_ROWS)
    surface = core.knife_edge(curve.point, M.point, rates, lengths[:, None], Lr, Winf, t0)
    return replace(result, Lc=lengths, isopleth=np.asarray(surface["yield"]))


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
    growth, m, F, seed
        As for `yield_per_recruit`.
    selection
        ``(L50, L95)``; a result that has them; or a function from one length to the share that is
        caught, which is scaled to a peak of 1. By default the fit's own.
    maturity, weight, unit
        As for `stock_status`.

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
    assumptions += selection_warnings(growth, selection)
    title = "Yield and spawning per recruit (Thompson & Bell)"
    settings = {"M": M.point, "seed": seed}
    rates = _table_rates(F, M.point)
    return _result(title, per_recruit, life, M, rates, unit, settings, assumptions)


def analysed(outcome: Outcome, life: Uncertain, M: Uncertain, F: Uncertain) -> Uncertain:
    """The `Analysis` of the central values and of each draw, at their own rates ``F``."""
    centre = jax.tree.map(lambda value: np.asarray(value)[None], (life.point, M.point, F.point))
    at_centre = _analysis(outcome, RATES_FOR_CENTRE, *centre)
    drawn = _analysis(outcome, RATES_FOR_DRAWS, life.draws, M.draws, F.draws)
    return Uncertain(jax.tree.map(lambda values: values[0], at_centre), drawn)


@np.errstate(all="ignore")  # a draw that failed is NaN throughout
def _analysis(outcome: Outcome, nodes: int, life: PyTree, M: Floats, F: Rates) -> Analysis:
    """As `core.reference_points`, but with one set of rates for all the targets, to save time."""
    low, high = core.LOWEST_LOG_F_OVER_M, np.log(core.HIGHEST_F_OVER_M)
    x = chebyshev.chebpts1(nodes)
    series_of = partial(np.matmul, np.linalg.inv(chebyshev.chebvander(x, nodes - 1)))

    def F_over_M(x: Floats) -> Floats:
        return np.exp(low + (high - low) * (x + 1) / 2)

    tried = np.outer(M, np.append(NO_FISHING, F_over_M(x)))
    curves = in_blocks(outcome, life, M, np.hstack([tried, F]))
    searched = {name: values[:, : nodes + 1].T for name, values in curves.items()}
    searched["yield_per_F"] = searched["yield"] / tried.T
    left = {name: values[1:] / values[0] for name, values in searched.items()}  # of the unfished

    slope = chebyshev.chebder(series_of(np.log(left["yield_per_F"])), scl=2 / (high - low))
    elasticity = 1 + chebyshev.chebval(x, slope).T  # the slope of ln yield on ln F
    _, on_F, on_E, of_biomass, of_SPR = core.TARGET_SHARES
    excess = {
        "max": elasticity,
        "01": elasticity - on_F / left["yield_per_F"],
        "on_E": elasticity - on_E / left["yield_per_F"] / (1 + F_over_M(x[:, None])) ** 2,
        "05": left["biomass"] - of_biomass,
        **({"SPR40": left["SPR"] - of_SPR} if "SPR" in left else {}),
    }
    series = np.stack([series_of(values) for values in excess.values()], axis=1)
    end = np.ones(series.shape[1:])
    below, above = bisect(lambda x: chebyshev.chebval(x, series, False) > 0, -end, end, HALVINGS)
    found = np.where((below > -1) & (above < 1), F_over_M(below), np.nan)
    ratio = dict(zip(excess, found, strict=True))
    points = {f"F_{name}": M * ratio[name] for name in ratio if name != "on_E"}
    for name, target in {"E_max": "max", "E_01": "on_E", "E_05": "05"}.items():
        points[name] = ratio[target] / (1 + ratio[target])
    return Analysis({name: values[:, nodes + 1 :] for name, values in curves.items()}, points)


def reached(
    point: Mapping[str, float], draws: Mapping[str, Floats]
) -> tuple[dict[str, float], Intervals, list[ResultWarning]]:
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
    usable = {name: draws[name] for name in estimate if name not in often_missing}
    return central(estimate, usable), intervals(usable), warnings


def _table_rates(F: ArrayLike | None, M: float) -> Floats:
    if F is None:
        F = np.linspace(0, HIGHEST_F_OVER_M * M, TABLE_ROWS)
    rates = checked_numbers("F", F, zero=True)
    if not 0 < len(rates) <= MOST_TABLE_ROWS:
        raise InputError(f"`F` must hold from 1 to {MOST_TABLE_ROWS:,} rates, not {len(rates):,}.")
    return rates


def _result(
    title: str,
    outcome: Outcome,
    life: Uncertain,
    M: Uncertain,
    rates: Floats,
    unit: str | None,
    settings: Mapping[str, Any],
    assumptions: Sequence[ResultWarning] = (),
) -> PerRecruit:
    point, drawn = analysed(outcome, life, M, Uncertain(rates, np.tile(rates, (len(M.draws), 1))))
    estimate, interval, warnings = reached(point.reference_points, drawn.reference_points)
    columns = {"F": rates, "E": rates / (rates + M.point), **point.curves}
    for name in ("yield", "SPR"):
        if name in drawn.curves:
            low, high = np.nanquantile(drawn.curves[name], [TAIL, 1 - TAIL], axis=0)
            columns |= {f"{name}_low": low, f"{name}_high": high}
    return PerRecruit(
        title=title,
        unit=unit,
        estimate=estimate,
        interval=interval,
        draws=drawn.reference_points,
        warnings=(*assumptions, *warnings),
        settings=settings,
        columns=columns,
    )

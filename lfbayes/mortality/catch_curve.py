"""The length-converted catch curve, and the ranges and checks that its relatives share."""

import jax
import numpy as np

from lfbayes.arrays import AnyArray, Booleans, Floats, Numbers
from lfbayes.core.growth import Curve
from lfbayes.core.regression import Line
from lfbayes.data.frequencies import LengthFrequencies, Pooling, closed
from lfbayes.errors import InputError
from lfbayes.mortality.kernels_catch_curve import (
    AUTOMATIC,
    FEWEST_POINTS,
    ClassRange,
    LengthConverted,
    descending_limb,
    gives_z,
    length_converted_curve,
)
from lfbayes.results.draws import (
    Quantity,
    Uncertain,
    growth_draws,
    noise,
    propagate,
    quantity,
    stream,
)
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals, student_interval
from lfbayes.results.result import Result
from lfbayes.runtime.padding import with_empty_classes
from lfbayes.runtime.precision import in_float64, precise
from lfbayes.warning import ResultWarning, caution, note, serious

type LengthRange = tuple[float | None, float | None]

MIDPOINT_SLACK = 1e-9  # a limit that equals a midpoint includes it, despite rounding

# Warnings are given beyond these.
STRONG_SEASON = 0.5  # the amplitude C
MANY_BEYOND_LINF = 0.005  # the share of the fish
FEW_CLASSES = 5  # in the regression


@in_float64
def catch_curve(
    data: LengthFrequencies,
    growth: Fit | Curve,
    *,
    catch_range: LengthRange | None = None,
    pooling: Pooling = "sum",
    m: Quantity | None = None,
    seed: int = 0,
) -> Result:
    """Total mortality Z and the selection ogive, by the length-converted catch curve.

    After Pauly (1983, 1984). In TropFishR: ``catchCurve(calc_ogive=TRUE)``, which reports a
    rising line as a Z.

    Parameters
    ----------
    growth
        A curve or a fit. Given draws, the regression is repeated for each, so that the
        intervals include growth's uncertainty; otherwise Z's is Student's, from the slope.
    catch_range
        The lowest and highest class midpoints to regress. Either may be None, for the automatic
        limit: the class after the highest point; the last well filled one below 95% of Linf.
    pooling
        As for `LengthFrequencies.pooled`.
    m
        Natural mortality, for Pauly's variant of the probabilities of capture: small fish then
        die at a rate that rises from M to Z, not at the full Z.

    Returns
    -------
    Z, and L50, L75 and L95 if the rising limb gives them. ``table`` has a row for each class.
    """
    curve = growth_draws(growth)
    catch = closed_catch(data, pooling)
    count = len(curve.draws.K)
    limits = class_range(data, catch_range)
    M = None if m is None else quantity("M", m, count, seed)

    # A draw's sampling error depends on how many points its line has, so the lines come first.
    no_errors = Uncertain(np.zeros(2), np.zeros((count, 2)))
    classes = with_empty_classes(data.edges, catch)
    padded, exact = propagate(_regress, (curve, M, no_errors), *classes, limits)
    central = jax.tree.map(lambda leaf: leaf[: len(catch)] if leaf.ndim else leaf, padded)
    line = central.line
    span = checked_span(data, curve.point, central.used, line)
    errors = noise((count, 2), stream(seed, "catch curve"), exact.line.points)
    jittered = propagate(_regress, (curve, M, errors), *classes, limits).draws

    usable = np.asarray(gives_z(exact.line))
    estimate = {"Z": -line.slope}
    draws = {"Z": np.where(usable, -jittered.line.slope, np.nan)}
    has_ogive = np.isfinite(list(central.ogive.values())).all()
    if has_ogive:
        estimate |= central.ogive
        draws |= {name: np.where(usable, drawn, np.nan) for name, drawn in jittered.ogive.items()}
    interval = intervals(draws)
    if not curve.varies:
        interval["Z"] = student_interval(-line.slope, line.slope_se, line.points)
    return Result(
        title="Length-converted catch curve",
        unit=data.unit,
        estimate=estimate,
        interval=interval,
        draws=draws,
        warnings=(
            *line_warnings(data, curve.point, catch, line, usable),
            *_own_warnings(curve.point, bool(has_ogive), interval.get("Z")),
        ),
        settings={"catch_range": span, "pooling": pooling, "Z_se": line.slope_se, "seed": seed},
        columns={"length": data.midpoints, "catch": data.pooled(pooling), **_columns(central)},
    )


def _regress(
    draw: tuple[Curve, Numbers | None, AnyArray],
    edges: AnyArray,
    catch: AnyArray,
    limits: ClassRange,
) -> LengthConverted:
    growth, M, errors = draw
    return length_converted_curve(growth, edges, catch, limits, errors, M)


def _columns(fitted: LengthConverted) -> dict[str, Floats]:
    points = fitted.points
    shown = np.where(points.valid, 1, np.nan)
    on_rising_limb = fitted.used.cumsum() == 0
    return {
        "age": shown * points.age,
        "dt": shown * points.dt,
        "ordinate": shown * points.ordinate,
        "fitted": shown * fitted.line.at(points.age),
        "used": np.asarray(fitted.used),
        "captured": np.where(on_rising_limb, np.minimum(fitted.captured, 1), 1.0),
    }


def _own_warnings(
    growth: Curve, has_ogive: bool, Z_interval: tuple[float, float] | None
) -> list[ResultWarning]:
    warnings = []
    if getattr(growth, "C", 1) > STRONG_SEASON:  # a curve with no C rests, which is as strong
        text = "Growth is strongly seasonal, which biases this catch curve. Try the seasonal one."
        warnings.append(caution("strong_season", text))
    if not has_ogive:
        text = "Too few classes lie on the catch curve's rising limb to give L50."
        warnings.append(note("no_selection_ogive", text))
    if Z_interval is not None and min(Z_interval) <= 0:
        text = "The catch curve is so scattered that Z's interval reaches below zero."
        warnings.append(serious("interval_below_zero", text))
    return warnings


def closed_catch(data: LengthFrequencies, pooling: Pooling) -> Floats:
    """The pooled catch without a plus group, which has no upper edge and so no duration."""
    return closed(data, data.pooled(pooling))


def class_range(data: LengthFrequencies, catch_range: LengthRange | None) -> ClassRange:
    """The first and last class with midpoints in a range of lengths; automatic where it is open."""
    low, high = catch_range or (None, None)
    if low is not None and high is not None and low > high:
        raise InputError(f"the range of lengths is reversed. Write {high:g}:{low:g}.")
    midpoints = data.midpoints
    lowest = 0 if low is None else low
    highest = np.inf if high is None else high
    inside = np.flatnonzero(
        (midpoints >= lowest - MIDPOINT_SLACK) & (midpoints <= highest + MIDPOINT_SLACK)
    )
    if inside.size == 0:
        extent = f"{midpoints[0]:g} to {midpoints[-1]:g} {data.unit or ''}".rstrip()
        raise InputError(
            f"the range of lengths {low}:{high} holds no class. Midpoints run from {extent}; "
            "choose a range inside that."
        )
    return ClassRange(
        first=AUTOMATIC if low is None else int(inside[0]),
        last=AUTOMATIC if high is None else int(inside[-1]),
    )


def automatic_range(data: LengthFrequencies, growth: Curve, catch: Floats) -> ClassRange:
    """The first and last class that `catch_curve` would choose by itself."""
    used = precise(descending_limb)(growth, data.edges, catch, ClassRange())
    _require_enough_classes(growth, used)
    indices = np.flatnonzero(used)
    return ClassRange(first=int(indices[0]), last=int(indices[-1]))


def checked_span(
    data: LengthFrequencies, growth: Curve, used: Booleans, line: Line
) -> tuple[float, float]:
    """The lowest and highest midpoint regressed, if the regression can give a Z."""
    _require_enough_classes(growth, used)
    low, high = data.midpoints[used][[0, -1]]
    if not line.slope < 0:
        raise InputError(
            f"the catch curve rises between lengths {low:g} and {high:g}, so it gives no Z. "
            "Choose a range right of the highest point (--catch-range LOW:HIGH)."
        )
    return low, high


def _require_enough_classes(growth: Curve, used: Booleans) -> None:
    if used.sum() < FEWEST_POINTS:
        raise InputError(
            f"the catch curve needs three filled classes that are fully selected and below Linf "
            f"({growth.Linf:.4g}), but has {used.sum()}. Choose a range (--catch-range LOW:HIGH), "
            "or use narrower classes."
        )


def line_warnings(
    data: LengthFrequencies, growth: Curve, catch: Floats, line: Line, usable: Booleans
) -> list[ResultWarning]:
    """Reasons to distrust any catch curve. ``usable`` marks the growth draws that gave a Z."""
    warnings = []
    beyond = catch[data.edges[1:] >= growth.Linf].sum() / catch.sum()
    if beyond > MANY_BEYOND_LINF:
        text = (
            f"{beyond:.1%} of the fish are in classes that reach Linf ({growth.Linf:.4g}). "
            "They have no age and are left out of the catch curve."
        )
        warnings.append(caution("fish_beyond_linf", text))
    if line.points < FEW_CLASSES:
        text = f"The catch curve rests on only {line.points} classes."
        warnings.append(caution("few_catch_curve_points", text))
    if not usable.all():
        text = (
            f"{(~usable).sum()} of {len(usable)} growth draws gave no catch curve (too few "
            "classes, or a rising line) and are left out of its intervals."
        )
        warnings.append(caution("failed_draws", text))
    return warnings

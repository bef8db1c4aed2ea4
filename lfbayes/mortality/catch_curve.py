"""The length-converted catch curve and Powell-Wetherall, from data to results."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from lfbayes.core.growth import Curve
from lfbayes.core.regression import fit_line
from lfbayes.data.frequencies import LengthFrequencies, Pooling, closed
from lfbayes.errors import InputError
from lfbayes.mortality import kernels_catch_curve as core
from lfbayes.mortality.kernels import pauly_capture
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
from lfbayes.runtime.precision import in_float64, to_numpy

type LengthRange = tuple[float | None, float | None]

SELECTION = ("L50", "L75", "L95")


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
    curve, catch = growth_draws(growth), closed_catch(data, pooling)
    count, fixed = len(curve.draws.K), (data.edges, catch, *class_range(data, catch_range))
    M = None if m is None else quantity("M", m, count, seed)
    still = Uncertain(np.zeros(2), np.zeros((count, 2)))
    (points, used, line, captured, selection), (_, _, lines, _, _) = propagate(
        _regress, (curve, M, still), *fixed
    )
    span = checked_line(data, curve.point, used, -line.slope)

    errors = noise((count, 2), stream(seed, "catch curve"), lines.points)
    _, _, moved, _, ogives = propagate(_regress, (curve, M, errors), *fixed).draws
    sound = (lines.points >= 3) & (lines.slope < 0)
    estimate, drawn = {"Z": -line.slope}, {"Z": np.where(sound, -moved.slope, np.nan)}
    warnings = line_warnings(data, curve.point, catch, line.points, sound)
    if getattr(curve.point, "C", 1) > 0.5:
        warnings.append(
            "Growth is strongly seasonal, which biases this catch curve. Try the seasonal one."
        )
    if np.isfinite(selection).all():
        estimate |= zip(SELECTION, selection, strict=True)
        drawn |= zip(SELECTION, np.where(sound, ogives.T, np.nan), strict=True)
    else:
        warnings.append("Too few classes lie on the catch curve's rising limb to give L50.")
    interval = intervals(drawn)
    if not curve.varies:
        interval["Z"] = student_interval(-line.slope, line.slope_se, line.points)
    if interval.get("Z", (1, 1))[0] <= 0:
        warnings.append("The catch curve is so scattered that Z's interval reaches below zero.")
    shown = np.where(points.valid, 1, np.nan)
    return Result(
        title="Length-converted catch curve",
        unit=data.unit,
        estimate=estimate,
        interval=interval,
        draws=drawn,
        warnings=tuple(warnings),
        settings={"catch_range": span, "pooling": pooling, "Z_se": line.slope_se, "seed": seed},
        columns={
            "length": data.midpoints,
            "catch": data.pooled(pooling),
            "age": points.age * shown,
            "dt": points.dt * shown,
            "ordinate": points.ordinate * shown,
            "fitted": line.at(points.age) * shown,
            "used": used,
            "captured": np.where(used.cumsum() == 0, np.minimum(captured, 1), 1.0),
        },
    )


def _regress(inputs: Any, edges: Any, catch: Any, first: Any, last: Any) -> Any:
    growth, M, errors = inputs
    points = core.convert(growth, edges, catch)
    used = core.descending_limb(growth, edges, catch, first, last)
    line = fit_line(points.age, points.ordinate, used).jittered(errors)
    captured = (
        core.capture_probability(points, line)
        if M is None
        else pauly_capture(points, line, used, M)
    )
    return points, used, line, captured, core.selection_lengths(growth, points, captured, used)


@in_float64
def powell_wetherall(
    data: LengthFrequencies, *, catch_range: LengthRange | None = None, pooling: Pooling = "sum"
) -> Result:
    """Linf and Z/K from the mean length above each cut-off, with no need for modes or dates.

    After Powell (1979) and Wetherall, Polovina & Ralston (1987). In TropFishR:
    ``powell_wetherall``. Arguments are as for `catch_curve`; the automatic range runs from the
    class after the fullest to the last with 2% of the fish above it. Intervals are by the delta
    method.
    """
    if data.plus_group:
        raise InputError("mean lengths need the lengths of the largest fish. Drop the plus group.")
    catch, index = data.pooled(pooling), np.arange(len(data.midpoints))
    first, last = class_range(data, catch_range)
    above = catch[::-1].cumsum()[::-1] / catch.sum()
    first = int(catch.argmax()) + 1 if first < 0 else first
    last = np.flatnonzero(above >= 0.02)[-1] if last < 0 else last
    used = (index >= first) & (index <= last) & (above > 0)
    if used.sum() < 3:
        raise InputError(
            f"Powell-Wetherall needs three classes but has {used.sum()}. Widen the range."
        )
    line, excess, values, errors = to_numpy(_wetherall(data.edges, catch, used))
    if not -1 < line.slope < 0:
        raise InputError(
            f"the Powell-Wetherall slope is {line.slope:.3g}, outside -1 to 0, so it gives no "
            "Linf. Choose a range of fully selected, well filled classes."
        )
    names = ("Linf", "Z_over_K")
    return Result(
        title="Powell-Wetherall",
        unit=data.unit,
        estimate=dict(zip(names, values, strict=True)),
        interval={
            name: student_interval(value, error, line.points)
            for name, value, error in zip(names, values, errors, strict=True)
        },
        warnings=("Powell-Wetherall's points share fish, so its intervals are too narrow.",),
        settings={"catch_range": tuple(data.midpoints[used][[0, -1]]), "pooling": pooling}
        | {f"{name}_se": error for name, error in zip(names, errors, strict=True)},
        columns={
            "cutoff": data.edges[:-1],
            "excess": np.where(above > 0, excess, np.nan),
            "fitted": line.at(data.edges[:-1]),
            "used": used,
        },
    )


@jax.jit
def _wetherall(edges: Any, catch: Any, used: Any) -> Any:
    line = core.wetherall_line(edges, catch, used)

    def estimates(noise: jax.Array) -> jax.Array:
        return jnp.array(core.wetherall_estimates(line.jittered(noise)))

    errors = jnp.linalg.norm(jax.jacfwd(estimates)(jnp.zeros(2)), axis=1)
    return line, core.mean_length_above(edges, catch) - edges[:-1], estimates(jnp.zeros(2)), errors


def closed_catch(data: LengthFrequencies, pooling: Pooling) -> NDArray[np.float64]:
    """The pooled catch without a plus group, which has no upper edge and so no duration."""
    return closed(data, data.pooled(pooling))


def class_range(data: LengthFrequencies, catch_range: LengthRange | None) -> tuple[int, int]:
    """The first and last class with midpoints in a range of lengths; -1 where it is open."""
    low, high = catch_range or (None, None)
    if low is not None and high is not None and low > high:
        raise InputError(f"the range of lengths is reversed. Write {high:g}:{low:g}.")
    mid = data.midpoints
    inside = np.flatnonzero(
        (mid >= (low or 0) - 1e-9) & (mid <= (np.inf if high is None else high) + 1e-9)
    )
    if inside.size == 0:
        raise InputError(
            f"the range of lengths {low}:{high} holds no class. Midpoints run from {mid[0]:g} to "
            f"{mid[-1]:g} {data.unit or ''}".rstrip()
            + "; choose a range inside that."
        )
    return -1 if low is None else int(inside[0]), -1 if high is None else int(inside[-1])


def checked_line(
    data: LengthFrequencies, growth: Curve, used: Any, Z: float
) -> tuple[float, float]:
    """The range of midpoints regressed, if the regression can give a Z."""
    if used.sum() < 3:
        raise InputError(
            f"the catch curve needs three filled classes that are fully selected and below Linf "
            f"({growth.Linf:.4g}), but has {used.sum()}. Choose a range (--catch-range LOW:HIGH), "
            "or use narrower classes."
        )
    low, high = data.midpoints[used][[0, -1]]
    if not Z > 0:
        raise InputError(
            f"the catch curve rises between lengths {low:g} and {high:g}, so it gives no Z. "
            "Choose a range right of the highest point (--catch-range LOW:HIGH)."
        )
    return low, high


def line_warnings(
    data: LengthFrequencies, growth: Curve, catch: Any, points: int, sound: Any
) -> list[str]:
    """Reasons to distrust a catch curve."""
    said = []
    beyond = catch[data.edges[1:] >= growth.Linf].sum() / catch.sum()
    if beyond > 0.005:
        said.append(
            f"{beyond:.1%} of the fish are in classes that reach Linf ({growth.Linf:.4g}). "
            "They have no age and are left out of the catch curve."
        )
    if points < 5:
        said.append(f"The catch curve rests on only {points} classes.")
    if not sound.all():
        said.append(
            f"{(~sound).sum()} of {len(sound)} growth draws gave no catch curve (too few classes, "
            "or a rising line) and are left out of its intervals."
        )
    return said

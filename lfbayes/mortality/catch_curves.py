"""Z by the length-converted, the cumulative and the seasonal catch curve, and year by year."""

import inspect
from collections.abc import Callable, Mapping
from operator import itemgetter
from typing import Any

import jax
import numpy as np

from lfbayes.arguments import LOW_HIGH, argument, either
from lfbayes.arrays import Booleans, Floats, PyTree
from lfbayes.core.growth import Curve, relative_age
from lfbayes.core.regression import Line, fit_line
from lfbayes.data.frequencies import LengthFrequencies, Pooling, closed
from lfbayes.data.periods import is_annual, period_of, years_pooled
from lfbayes.errors import InputError, require_finite, require_keywords
from lfbayes.mortality.kernels import (
    FEWEST_POINTS,
    CatchCurve,
    ClassRange,
    capture_probability,
    convert,
    cumulated,
    descending_limb,
    gives_z,
    seasonal_curve,
    selection_lengths,
)
from lfbayes.parameters.keywords import SYMBOLS, as_pair, either_case, require_flag
from lfbayes.results.draws import (
    Quantity,
    Uncertain,
    growth_draws,
    noise,
    propagate,
    quantity,
    require_frequencies,
    stream,
)
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import holding, intervals, student_interval
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64, refuses_tracers
from lfbayes.warning import ResultWarning, caution, coded, note, serious

type LengthRange = tuple[float | None, float | None]

CELLS_AT_ONCE = 2**20  # classes times draws, which bounds the memory
CUMULATIVE_LIMB_END = 0.8  # of Linf; fish that outgrow Linf pile up in every sum, so it ends sooner
MIDPOINT_SLACK = 1e-9  # a limit that equals a midpoint includes it, despite rounding

# Warnings are given beyond these.
STRONG_SEASON = 0.5  # the amplitude C
MANY_BEYOND_LINF = 0.005  # the share of the fish
FEW_CLASSES = 5  # in the regression

HALF_SLICE = 0.5  # years; a cohort owns the fish within this of its own age
NARROWEST_AGE_RANGE = 2.0  # years; an automatic range then has two cohorts in every sample
OLDEST_AGE = 300  # years; a range that reaches this is taken for a mistake

WHOLE_YEAR = 0.7  # years from the first sample to the last; quarterly samples span 0.75


@refuses_tracers("catch_curve_z")
@either_case
@in_float64
@np.errstate(all="ignore")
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
    data
        Length frequencies, from `read`. One undated sample is enough.
    growth
        A fit, a posterior, or a curve in the data's unit. Given draws, the regression is repeated
        for each, so that the intervals include growth's uncertainty; otherwise Z's is Student's,
        from the slope.
    catch_range
        The lowest and highest class midpoints to regress. Either may be None, for the automatic
        limit: the class after the highest point; the last well filled one below 95% of Linf.
    pooling
        How much each sample weighs: as its fish (``"sum"``), their square root (``"sqrt"``), the
        same as any other (``"percent"``), or the time to its nearest neighbour (``"temporal"``).
    m
        Natural mortality per year, for Pauly's (1987) variant of the probabilities of capture:
        small fish then die at a rate that rises from M to Z, not at the full Z. A number, a 95%
        range, draws, a NumPyro prior, or a result that has it.
    seed
        The same seed gives the same draws.

    Returns
    -------
    Result
        Z per year; and L50, L75 and L95, if the rising limb gives them. ``table`` has each class's
        ``length``, ``catch``, relative ``age``, years ``dt`` in it, ``ordinate`` ln(catch / dt),
        ``fitted`` value, whether it is ``used``, and the probability that it is ``captured``.

    Examples
    --------
    >>> data = lfbayes.example("bream")
    >>> growth = lfbayes.Growth(Linf=42, K=0.5)
    >>> round(lfbayes.catch_curve(data, growth).estimate["Z"], 1)
    1.6
    """
    require_frequencies(data)
    curve = growth_draws(growth)
    catch = closed_catch(data, pooling)
    limits = class_range(data, catch_range)
    M = None if m is None else quantity("M", m, len(curve.draws.K), seed)
    central_M, drawn_M = M or (None, None)
    rng = stream(seed, "catch curve")

    points = convert(curve.point, data.edges, catch)
    used = descending_limb(curve.point, data.edges, catch, points, limits)
    line = fit_line(points.age, points.ordinate, used)
    span = checked_span(data, curve.point, used, line)
    captured = capture_probability(points, line, used, central_M)
    ogive = selection_lengths(curve.point, points, captured, used)
    has_ogive = bool(np.isfinite([*ogive.values()]).all())
    estimate = {"Z": float(-line.slope)}
    if has_ogive:
        estimate |= {name: float(length) for name, length in ogive.items()}

    def regress(growth: Curve, M: Floats | None) -> dict[str, Floats]:
        """Z and the ogive of each draw, with its line moved by its own sampling error."""
        edges, column = data.edges[:, None], catch[:, None]
        points = convert(growth, edges, column)
        used = descending_limb(growth, edges, column, points, limits)
        exact = fit_line(points.age, points.ordinate, used)
        line = exact.jittered(noise((len(exact.slope), 2), rng, exact.points).draws.T)
        ogive = selection_lengths(growth, points, capture_probability(points, line, used, M), used)
        found = {"Z": -line.slope, **ogive}
        return {name: np.where(gives_z(exact), found[name], np.nan) for name in estimate}

    drawn = in_blocks(regress, len(catch), curve.draws, drawn_M)
    draws = {name: drawn[name] for name in estimate}
    interval = intervals(draws)
    unsteady = _unsteady_warnings(estimate, interval)
    interval = holding(estimate, interval)
    if not curve.varies:
        interval["Z"] = student_interval(-line.slope, line.slope_se, line.points)
    settings = {"catch_range": span, "pooling": pooling, "Z_se": line.slope_se, "seed": seed}
    settings["period"] = period_of(data)
    title = "Length-converted catch curve"
    if M is not None:
        settings["M"] = M.point
        title += ", with mortality rising from M to Z"
    return Result(
        title=title,
        unit=data.unit,
        estimate=estimate,
        interval=interval,
        draws=draws,
        warnings=(
            *line_warnings(data, curve.point, catch, line, np.isfinite(draws["Z"])),
            *_own_warnings(curve.point, has_ogive, interval.get("Z")),
            *unsteady,
            *_m_warnings(M, estimate["Z"]),
            *years_pooled(data),
        ),
        settings=settings,
        columns={
            "length": data.midpoints,
            "catch": data.pooled(pooling),
            "age": np.where(points.valid, points.age, np.nan),
            "dt": np.where(points.valid, points.dt, np.nan),
            "ordinate": np.where(points.valid, points.ordinate, np.nan),
            "fitted": np.where(points.valid, line.at(points.age), np.nan),
            "used": used,
            "captured": np.where(used.cumsum() == 0, np.minimum(captured, 1), 1.0),
        },
    )


@np.errstate(all="ignore")
def in_blocks(function: Callable[..., PyTree], classes: int, *draws: PyTree) -> PyTree:
    """``function(*draws)``, in NumPy, for as many draws at a time as the memory allows."""
    size = max(CELLS_AT_ONCE // classes, 1)
    blocks = [
        function(*jax.tree.map(itemgetter(slice(start, start + size)), draws))
        for start in range(0, len(jax.tree.leaves(draws)[0]), size)
    ]
    return jax.tree.map(lambda *parts: np.concatenate(parts), *blocks)


def _own_warnings(
    growth: Curve, has_ogive: bool, Z_interval: tuple[float, float] | None
) -> list[ResultWarning]:
    warnings = []
    if getattr(growth, "C", 1) > STRONG_SEASON:  # a curve with no C rests, which is as strong
        remedy = either(
            python="seasonal_catch_curve", command="classic catch-curve --method seasonal"
        )
        text = f"Growth is strongly seasonal, which biases this catch curve. Try {remedy}."
        warnings.append(caution("strong_season", text))
    if not has_ogive:
        text = "Too few classes lie on the catch curve's rising limb to give L50."
        warnings.append(note("no_selection_ogive", text))
    if Z_interval is not None and min(Z_interval) <= 0:
        text = "The catch curve is so scattered that Z's interval reaches below zero."
        warnings.append(serious("interval_below_zero", text))
    return warnings


def _unsteady_warnings(
    estimate: Mapping[str, float], interval: Mapping[str, tuple[float, float]]
) -> list[ResultWarning]:
    """A class caught at nearly 100% has a huge logit or none, by the least move of the line."""
    outside = [
        name
        for name, (low, high) in interval.items()
        if name != "Z" and not low <= estimate[name] <= high
    ]
    text = (
        "The catch curve's ogive hangs on a class that is almost fully caught, so the least move "
        f"of its line changes {', '.join(outside)}. Each interval is stretched to hold its "
        "estimate. The Bayesian catch curve is steadier."
    )
    return [caution("unsteady_ogive", text)] if outside else []


def _m_warnings(M: Uncertain | None, Z: float) -> list[ResultWarning]:
    if M is None or M.point <= Z:
        return []
    text = (
        f"M ({M.point:.3g}) exceeds the catch curve's Z ({Z:.3g}), so mortality falls with length "
        "in its probabilities of capture. Check M and the growth curve."
    )
    return [caution("m_exceeds_z", text)]


def closed_catch(data: LengthFrequencies, pooling: Pooling) -> Floats:
    """The pooled catch without a plus group, which has no upper edge and so no duration."""
    return closed(data, data.pooled(pooling))


def checked_range(catch_range: LengthRange | None) -> LengthRange:
    """Two lengths in order, of which either may be None."""
    if catch_range is None:
        return None, None
    if (pair := as_pair(catch_range)) is None:
        raise InputError(
            f"a range of lengths has two ends, as {argument('catch_range', LOW_HIGH)}, not "
            f"{catch_range!r}."
        )
    low, high = pair
    for end in pair:
        if end not in (None, np.inf):
            require_finite(**{"an end of the range of lengths": end})
    if low is not None and high is not None and low > high:
        raise InputError(f"the range of lengths is reversed. Put {high:g} before {low:g}.")
    return low, high


def class_range(data: LengthFrequencies, catch_range: LengthRange | None) -> ClassRange:
    """The first and last class with midpoints in a range of lengths; automatic where it is open."""
    low, high = checked_range(catch_range)
    midpoints = data.midpoints
    lowest = 0 if low is None else low
    highest = np.inf if high is None else high
    inside = np.flatnonzero(
        (midpoints >= lowest - MIDPOINT_SLACK) & (midpoints <= highest + MIDPOINT_SLACK)
    )
    if inside.size == 0:
        extent = f"{midpoints[0]:g} to {midpoints[-1]:g} {data.unit or ''}".rstrip()
        raise InputError(
            f"the lengths from {lowest:g} to {highest:g} hold no class. Midpoints run from "
            f"{extent}; choose a range inside that."
        )
    return ClassRange(
        first=None if low is None else int(inside[0]),
        last=None if high is None else int(inside[-1]),
        one_fish=float(data.counts.sum() / data.sample_sizes.sum()),
    )


def automatic_range(data: LengthFrequencies, growth: Curve, catch: Floats) -> tuple[int, int]:
    """The first and last class that `catch_curve` would choose by itself."""
    points = convert(growth, data.edges, catch)
    used = descending_limb(growth, data.edges, catch, points, class_range(data, None))
    _require_enough_classes(growth, used)
    first, last = np.flatnonzero(used)[[0, -1]]
    return int(first), int(last)


def checked_span(
    data: LengthFrequencies, growth: Curve, used: Booleans, line: Line
) -> tuple[float, float]:
    """The lowest and highest midpoint regressed, if the regression can give a Z."""
    _require_enough_classes(growth, used)
    low, high = data.midpoints[used][[0, -1]]
    if not line.slope < 0:
        raise InputError(
            f"the catch curve rises between lengths {low:g} and {high:g}, so it gives no Z. "
            f"Choose a range right of the highest point, with {argument('catch_range', LOW_HIGH)}."
        )
    return low, high


def _require_enough_classes(growth: Curve, used: Booleans) -> None:
    if used.sum() < FEWEST_POINTS:
        raise InputError(
            f"the catch curve needs three filled classes that are fully selected and below Linf "
            f"({growth.Linf:.4g}), but has {used.sum()}. Choose a range, with "
            f"{argument('catch_range', LOW_HIGH)}, or use narrower classes."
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


@refuses_tracers("cumulative_curve")
@in_float64
def cumulative_catch_curve(
    data: LengthFrequencies,
    growth: Fit | Curve,
    *,
    catch_range: LengthRange | None = None,
    pooling: Pooling = "sum",
    seed: int = 0,
) -> Result:
    """Z from the fish at or above each length (Jones & van Zalinge 1981).

    In TropFishR: ``catchCurve(cumulative=TRUE)``, whose interval is not multiplied by K.

    Parameters
    ----------
    data
        Length frequencies, from `read`. One undated sample is enough.
    growth
        A fit, a posterior, or a curve such as ``Growth(Linf=42, K=0.5)``, in the data's unit. The
        uncertainty of a fit's draws, or of a curve whose fields are arrays, reaches the intervals.
    catch_range
        The lowest and highest class midpoints to regress. Either may be None, for the automatic
        limit: the class after the highest point; the last well filled one below 95% of Linf.
    pooling
        How much each sample weighs: as its fish (``"sum"``), their square root (``"sqrt"``), the
        same as any other (``"percent"``), or the time to its nearest neighbour (``"temporal"``).
    seed
        The same seed gives the same draws.

    Returns
    -------
    Result
        Z per year. ``table`` has each class's relative ``age``, its ``ordinate``, the ``fitted``
        one, and whether it is ``used``.
    """
    require_frequencies(data)
    curve = growth_draws(growth)
    limits = class_range(data, catch_range)
    by_class = (data.edges, data.pooled(pooling), closed_catch(data, pooling))

    def regress(growth: Curve, edges: Floats, catch: Floats, closed: Floats) -> CatchCurve:
        used = descending_limb(growth, edges, closed, convert(growth, edges, closed), limits)
        if limits.last is None:
            before_end = edges[1:] <= CUMULATIVE_LIMB_END * growth.Linf
            used = used & (before_end | (used.cumsum(axis=0) <= FEWEST_POINTS))
        return cumulated(growth, edges, catch, used)

    central = regress(curve.point, *by_class)
    span = checked_span(data, curve.point, np.asarray(central.used), central.line)
    columns = [values[:, None] for values in by_class]
    lines = in_blocks(lambda growth: regress(growth, *columns).line, len(data.edges), curve.draws)
    caveat = caution(
        "interval_too_narrow", "Cumulated points share fish, so this interval is too narrow."
    )
    settings = {"catch_range": span, "pooling": pooling}
    return _result("Cumulative catch curve", data, curve, central, lines, caveat, settings, seed)


@refuses_tracers("seasonal_curve")
def seasonal_catch_curve(
    data: LengthFrequencies,
    growth: Fit | Curve,
    *,
    age_range: tuple[float, float] | None = None,
    equal_effort: bool = False,
    seed: int = 0,
) -> Result:
    """Z from each cohort's catch in each sample, sliced along the seasonal curve (Pauly 1990).

    Parameters
    ----------
    data
        Length frequencies, from `read`. They must be dated.
    growth
        A fit, a posterior, or a curve in the data's unit, with its ``t_anchor`` and season.
    age_range
        The youngest and oldest relative ages to regress, in years; by default, those whose whole
        slice lies within the automatic range of `catch_curve`.
    equal_effort
        Whether the samples' sizes reflect abundance. Otherwise each has its own intercept.
    seed
        The same seed gives the same draws.

    Returns
    -------
    Result
        Z per year. ``table`` has, for each cohort in each sample, its ``age``, its ``ordinate``,
        the ``fitted`` one, and whether it is ``used``.
    """
    require_frequencies(data)
    require_flag(equal_effort=equal_effort)
    curve = growth_draws(growth)
    if age_range is None:
        age_range = _automatic_ages(data, curve.point)
    else:
        age_range = _checked_ages(age_range)
    youngest, oldest = age_range
    central, drawn = propagate(
        seasonal_curve,
        curve,
        data.edges,
        closed(data, data.counts),
        data.times,
        np.array(age_range, float),
        equal_effort,
        np.arange(int(oldest) + 1),
    )
    line, lines = central.line, drawn.line
    if not gives_z(line):
        fault = "rises" if line.points >= FEWEST_POINTS else "has too few cohorts"
        raise InputError(
            f"the seasonal catch curve {fault} between ages {youngest:.3g} and {oldest:.3g}, so it "
            "gives no Z. Choose other ages, of fully selected fish."
        )
    caveat = caution(
        "interval_too_narrow",
        "The same year classes recur in every sample, so this interval is too narrow if they "
        "differ in strength.",
    )
    settings = {"age_range": age_range, "equal_effort": equal_effort}
    return _result("Seasonal catch curve", data, curve, central, lines, caveat, settings, seed)


def _checked_ages(age_range: tuple[float, float]) -> tuple[float, float]:
    if (pair := as_pair(age_range)) is None:
        raise InputError(f"`age_range` is (youngest, oldest) in years, not {age_range!r}.")
    youngest, oldest = pair
    require_finite(**{"the youngest age": youngest, "the oldest age": oldest})
    if not 0 <= youngest < oldest < OLDEST_AGE:
        raise InputError(
            f"the ages must rise from 0 or more to under {OLDEST_AGE} years, not from "
            f"{youngest:g} to {oldest:g}."
        )
    return float(youngest), float(oldest)


def _automatic_ages(data: LengthFrequencies, growth: Curve) -> tuple[float, float]:
    first, last = automatic_range(data, growth, closed_catch(data, "sum"))
    start, end = relative_age(growth, data.edges[[first, last + 1]])
    return start + HALF_SLICE, max(end - HALF_SLICE, start + (HALF_SLICE + NARROWEST_AGE_RANGE))


def _result(
    title: str,
    data: LengthFrequencies,
    curve: Uncertain,
    central: CatchCurve,
    lines: Line,
    caveat: ResultWarning,
    settings: Mapping[str, Any],
    seed: int,
) -> Result:
    """Z and its interval, from the central curve and the line of every growth draw."""
    line = central.line
    errors = noise((len(lines.slope), 1), stream(seed, title), lines.points).draws.ravel()
    usable = np.asarray(gives_z(lines))
    draws = {"Z": np.where(usable, errors * lines.slope_se - lines.slope, np.nan)}
    if curve.varies:
        interval = intervals(draws)
    else:
        interval = {"Z": student_interval(-line.slope, line.slope_se, line.points)}
    return Result(
        title=title,
        unit=data.unit,
        estimate={"Z": central.Z},
        interval=interval,
        draws=draws,
        warnings=(*line_warnings(data, curve.point, data.pooled(), line, usable), caveat),
        settings={**settings, "seed": seed, "period": period_of(data)},
        columns={
            "age": central.age,
            "ordinate": central.ordinate,
            "fitted": line.at(central.age),
            "used": central.used,
        },
    )


@refuses_tracers("catch_curve_z")
def mortality_by_year(
    data: LengthFrequencies,
    growth: Fit | Curve,
    method: Callable[..., Result] = catch_curve,
    **options: Any,
) -> Result:
    """Z for each calendar year, by any of the estimators of Z.

    Parameters
    ----------
    data
        Length frequencies, from `read`. They must be dated.
    growth
        A fit, a posterior, or a curve such as ``Growth(Linf=42, K=0.5)``, in the data's unit. The
        uncertainty of a fit's draws, or of a curve whose fields are arrays, reaches the intervals.
    method
        A function of the data and growth that gives Z, such as `catch_curve`,
        `bayesian_catch_curve` or `mean_length_mortality`.
    **options
        Keywords of that function.

    Returns
    -------
    Result
        ``Z_2021`` and so on, per year. ``table`` has each ``year``, its ``Z``, and the ``low`` and
        ``high`` ends of its interval. A year that gives no Z has a warning instead.
    """
    require_frequencies(data)
    _check_method(method, options)
    results: dict[int, Result] = {}
    warnings: list[ResultWarning] = []
    for year in np.unique(data.times.astype(int)):
        samples = data.subset(start=str(year), end=str(year))
        try:
            results[year] = method(samples, growth, **options)
        except InputError as error:
            warnings.append(note("year_without_z", f"{year} has no Z: {error}"))
            continue
        if "Z" not in results[year].estimate:
            raise InputError(f"'{results[year].title}' gives no Z. Choose another `method`.")
        for warning in coded(results[year].warnings):
            warnings.append(ResultWarning(f"{year}: {warning}", warning.code, warning.severity))
        if np.ptp(samples.times) < WHOLE_YEAR and not is_annual(data):
            text = f"{year}: the samples cover only part of the year, which biases its Z."
            warnings.append(caution("partial_year", text))
    if not results:
        raise InputError(" ".join(warnings))

    named = {f"Z_{year}": result for year, result in results.items()}
    estimate = {name: result.estimate["Z"] for name, result in named.items()}
    interval = {
        name: result.interval["Z"] for name, result in named.items() if "Z" in result.interval
    }
    low, high = np.array([interval.get(name, (np.nan, np.nan)) for name in named]).T
    return Result(
        title=f"{results[min(results)].title}, year by year",
        unit=data.unit,
        estimate=estimate,
        interval=interval,
        draws={name: result.draws["Z"] for name, result in named.items() if "Z" in result.draws},
        warnings=tuple(warnings),
        columns={
            "year": np.array(list(results)),
            "Z": np.array(list(estimate.values())),
            "low": low,
            "high": high,
        },
    )


def _check_method(method: Callable[..., Result], options: Mapping[str, Any]) -> None:
    if not callable(method):
        raise InputError(f"`method` is a function, such as lfbayes.catch_curve, not {method!r}.")
    parameters = inspect.signature(method).parameters
    if not any(one.kind is one.VAR_KEYWORD for one in parameters.values()):
        known = list(parameters)[2:]  # after the data and growth
        symbols = SYMBOLS & {name.lower() for name in known}
        require_keywords([name for name in options if name.lower() not in symbols], known)

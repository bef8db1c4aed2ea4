"""Z by the length-converted, the cumulative and the seasonal catch curve, and year by year."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lfbayes.arguments import LOW_HIGH, argument, either
from lfbayes.arrays import Booleans, Floats
from lfbayes.core.growth import Curve, relative_age
from lfbayes.core.regression import Line
from lfbayes.data.frequencies import LengthFrequencies, Pooling, closed
from lfbayes.data.periods import is_annual, period_of, years_pooled
from lfbayes.errors import InputError, require_finite, require_keywords
from lfbayes.mortality import kernels
from lfbayes.mortality.kernels import FEWEST_POINTS, CatchCurve, ClassRange, convert, gives_z
from lfbayes.mortality.ogive import classic_ogive, fitted_ogive
from lfbayes.parameters.keywords import SYMBOLS, as_pair, either_case, require_flag
from lfbayes.results import draws
from lfbayes.results.draws import Quantity, Uncertain, growth_for, implausible_linf, stream
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals, student_interval
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64, refuses_tracers
from lfbayes.warning import ResultWarning, caution, note, serious

type LengthRange = tuple[float | None, float | None]

CUMULATIVE_LIMB_END = 0.8  # of Linf; fish that outgrow Linf pile up in every sum, so it ends sooner
MIDPOINT_SLACK = 1e-9  # a limit that equals a midpoint includes it, despite rounding

# Warnings are given beyond these.
STRONG_SEASON = 0.5  # the amplitude C
HIGHEST_SLICED_Z = 2.0  # above it so few cohorts are alive that the seasonal curve's Z is too low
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

    After Pauly (1983, 1984). The ogive is fitted to the counts, and allows for small fish being
    fished less. In TropFishR: ``catchCurve(calc_ogive=TRUE)``, which reports a rising line as a Z.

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
        How samples are weighted: ``"sum"``, ``"sqrt"``, ``"percent"`` or ``"temporal"``.
    m
        Natural mortality per year, at which the fish die that the gear does not yet catch: a
        number, a 95% range, draws, a NumPyro prior, or a result that has it. Without it the ogive
        takes half of Z, and its intervals allow for other shares.
    seed
        The same seed gives the same draws.

    Returns
    -------
    Result
        Z per year; and L50, L75 and L95, if the rising limb gives them. ``table`` has each class's
        ``length``, ``catch``, relative ``age``, years ``dt`` in it, ``ordinate`` ln(catch / dt),
        ``fitted`` value, whether it is ``used``, and the probability that it is ``captured``
        after Pauly (1984, 1987). ``tables["classic_ogive"]`` has the three lengths by his
        regression on those, which are TropFishR's.

    Examples
    --------
    >>> data = lfbayes.example("bream")
    >>> growth = lfbayes.Growth(Linf=42, K=0.5)
    >>> round(lfbayes.catch_curve(data, growth).estimate["Z"], 1)
    1.6
    """
    curve = growth_for(data, growth)
    catch = closed_catch(data, pooling)
    limits = class_range(data, catch_range)
    M = None if m is None else draws.quantity("M", m, len(curve.draws.K), seed)

    def regress(growth: Curve, edges: Floats, catch: Floats) -> CatchCurve:
        points = convert(growth, edges, catch)
        used = kernels.descending_limb(growth, edges, catch, points, limits)
        return kernels.regressed(points.age, points.ordinate, points.valid, used)

    central, lines, span = _regress_classes(regress, data, curve, catch)
    settings = {"catch_range": span, "pooling": pooling, "Z_se": central.line.slope_se}
    result = _result("Length-converted catch curve", data, curve, central, lines, settings, seed)

    points = convert(curve.point, data.edges, catch)
    used = central.used
    captured = kernels.capture_probability(points, central.line, used, M.point if M else central.Z)
    classic = classic_ogive(curve.point, points, captured, used)
    Z = Uncertain(central.Z, np.where(result.draws["Z"] > 0, result.draws["Z"], np.nan))
    measured = catch / limits.one_fish
    ogive = fitted_ogive(data.edges, measured, used, curve, Z, M, stream(seed, "ogive"))
    return replace(
        result,
        title=result.title + (", with mortality rising from M to Z" if M else ""),
        estimate={**result.estimate, **ogive.point},
        interval={**result.interval, **intervals(ogive.draws)},
        draws={**result.draws, **ogive.draws},
        warnings=(
            *result.warnings,
            *_own_warnings(result, curve.point, ogive.point, M),
            *years_pooled(data),
        ),
        settings={**result.settings, **({"M": M.point} if M else {})},
        details={"classic_ogive": classic} if classic else {},
        columns={
            "length": data.midpoints,
            "catch": data.pooled(pooling),
            **{
                name: np.where(points.valid, values, np.nan)
                for name, values in {"age": points.age, "dt": points.dt, **result.columns}.items()
            },
            "used": used,
            "captured": np.where(used.cumsum() == 0, np.minimum(captured, 1), 1.0),
        },
    )


def needs_seasonal_curve(growth: Curve, Z: float) -> bool:
    """Whether the seasonal curve gives the better Z. Growth with a yearly rest has no C, so 1."""
    return getattr(growth, "C", 1) > STRONG_SEASON and Z < HIGHEST_SLICED_Z


def _own_warnings(
    result: Result, growth: Curve, ogive: Mapping[str, float], M: Uncertain | None
) -> Iterator[ResultWarning]:
    if getattr(growth, "C", 1) > STRONG_SEASON:
        text = "Growth is strongly seasonal, which can bias this catch curve."
        if needs_seasonal_curve(growth, result.estimate["Z"]):
            text += either(
                python=" Try seasonal_catch_curve.",
                command=" Try classic catch-curve --method seasonal.",
            )
        yield caution("strong_season", text)
    if not ogive:
        text = "Too few classes lie on the catch curve's rising limb to give L50."
        yield note("no_selection_ogive", text)
    elif ogive["L75"] > (start := result.settings["catch_range"][0]):
        text = (
            f"The line begins at length {start:g}, where the ogive is still below 75%, so Z may be "
            f"too low. Begin further right, with {argument('catch_range', LOW_HIGH)}."
        )
        yield caution("partly_selected_classes", text)
    if "Z" in result.interval and min(result.interval["Z"]) <= 0:
        text = "The catch curve is so scattered that Z's interval reaches below zero."
        yield serious("interval_below_zero", text)
    if M is not None and M.point > result.estimate["Z"]:
        text = (
            f"M ({M.point:.3g}) exceeds the catch curve's Z ({result.estimate['Z']:.3g}), so "
            "mortality falls with length in its ogive. Check M and the growth curve."
        )
        yield caution("m_exceeds_z", text)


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
    used = kernels.descending_limb(growth, data.edges, catch, points, class_range(data, None))
    _require_enough_classes(growth, used)
    first, last = np.flatnonzero(used)[[0, -1]]
    return int(first), int(last)


def _regress_classes(
    regress: Callable[..., CatchCurve], data: LengthFrequencies, curve: Uncertain, *by_class: Floats
) -> tuple[CatchCurve, Line, tuple[float, float]]:
    """The central curve, the line of every growth draw, and the range of midpoints regressed."""
    central = regress(curve.point, data.edges, *by_class)
    _require_enough_classes(curve.point, central.used)
    low, high = data.midpoints[central.used][[0, -1]]
    if not central.Z > 0:
        raise InputError(
            f"the catch curve rises between lengths {low:g} and {high:g}, so it gives no Z. "
            f"Choose a range right of the highest point, with {argument('catch_range', LOW_HIGH)}."
        )
    columns = [values[:, None] for values in (data.edges, *by_class)]
    lines = draws.in_blocks(lambda growth: regress(growth, *columns).line, curve.draws)
    return central, lines, (low, high)


def _require_enough_classes(growth: Curve, used: Booleans) -> None:
    if used.sum() < FEWEST_POINTS:
        raise InputError(
            f"the catch curve needs three filled classes that are fully selected and below Linf "
            f"({growth.Linf:.4g}), but has {used.sum()}. Choose a range, with "
            f"{argument('catch_range', LOW_HIGH)}, or use narrower classes."
        )


def _line_warnings(
    data: LengthFrequencies, growth: Curve, line: Line, usable: Booleans
) -> Iterator[ResultWarning]:
    """Reasons to distrust any catch curve. ``usable`` marks the growth draws that gave a Z."""
    yield from implausible_linf(data, float(growth.Linf))
    catch = data.pooled()
    beyond = catch[data.edges[1:] >= growth.Linf].sum() / catch.sum()
    if beyond > MANY_BEYOND_LINF:
        text = (
            f"{beyond:.1%} of the fish are in classes that reach Linf ({growth.Linf:.4g}). "
            "They have no age and are left out of the catch curve."
        )
        yield caution("fish_beyond_linf", text)
    if line.points < FEW_CLASSES:
        text = f"The catch curve rests on only {line.points} classes."
        yield caution("few_catch_curve_points", text)
    if not usable.all():
        text = (
            f"{(~usable).sum()} of {len(usable)} growth draws gave no catch curve (too few "
            "classes, or a rising line) and are left out of its intervals."
        )
        yield caution("failed_draws", text)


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
        A fit, a posterior, or a curve in the data's unit. Any draws reach the intervals.
    catch_range
        The lowest and highest class midpoints to regress. Either may be None, for the automatic
        limit: the class after the highest point; the last well filled one below 95% of Linf.
    pooling
        How samples are weighted: ``"sum"``, ``"sqrt"``, ``"percent"`` or ``"temporal"``.
    seed
        The same seed gives the same draws.

    Returns
    -------
    Result
        Z per year. ``table`` has each class's relative ``age``, its ``ordinate``, the ``fitted``
        one, and whether it is ``used``.
    """
    curve = growth_for(data, growth)
    limits = class_range(data, catch_range)

    def regress(growth: Curve, edges: Floats, catch: Floats, closed: Floats) -> CatchCurve:
        used = kernels.descending_limb(
            growth, edges, closed, convert(growth, edges, closed), limits
        )
        if limits.last is None:
            before_end = edges[1:] <= CUMULATIVE_LIMB_END * growth.Linf
            used = used & (before_end | (used.cumsum(axis=0) <= FEWEST_POINTS))
        return kernels.cumulated(growth, edges, catch, used)

    by_class = data.pooled(pooling), closed_catch(data, pooling)
    central, lines, span = _regress_classes(regress, data, curve, *by_class)
    caveat = caution(
        "interval_too_narrow", "Cumulated points share fish, so this interval is too narrow."
    )
    settings = {"catch_range": span, "pooling": pooling}
    return _result("Cumulative catch curve", data, curve, central, lines, settings, seed, caveat)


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
    require_flag(equal_effort=equal_effort)
    curve = growth_for(data, growth)
    age_range = (
        _automatic_ages(data, curve.point) if age_range is None else _checked_ages(age_range)
    )
    youngest, oldest = age_range
    counts = closed(data, data.counts)
    ages = np.array([youngest, oldest]), equal_effort, np.arange(int(oldest) + 1)
    central, drawn = draws.propagate(
        kernels.seasonal_curve, curve, data.edges, counts, data.times, *ages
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
    return _result("Seasonal catch curve", data, curve, central, lines, settings, seed, caveat)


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
    settings: Mapping[str, Any],
    seed: int,
    *caveats: ResultWarning,
) -> Result:
    """Z and its interval, from the central curve and the line of every growth draw."""
    line = central.line
    errors = stream(seed, title).standard_t(np.maximum(lines.points - 2, 1))
    usable = np.asarray(gives_z(lines))
    Z = {"Z": np.where(usable, errors * lines.slope_se - lines.slope, np.nan)}
    exact = {"Z": student_interval(central.Z, line.slope_se, line.points)}
    return Result(
        title=title,
        unit=data.unit,
        estimate={"Z": central.Z},
        interval=intervals(Z) if curve.varies else exact,
        draws=Z,
        warnings=(*_line_warnings(data, curve.point, line, usable), *caveats),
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
        A fit, a posterior, or a curve in the data's unit. Any draws reach the intervals.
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
    growth_for(data, growth)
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
        for warning in results[year].warnings:
            warnings.append(ResultWarning(f"{year}: {warning}", warning.code, warning.severity))
        if np.ptp(samples.times) < WHOLE_YEAR and not is_annual(data):
            text = f"{year}: the samples cover only part of the year, which biases its Z."
            warnings.append(caution("partial_year", text))
    if not results:
        raise InputError(f"no year gives a Z. {warnings[0]}")

    named = {f"Z_{year}": result for year, result in results.items()}
    estimate = {name: one.estimate["Z"] for name, one in named.items()}
    interval = {name: one.interval["Z"] for name, one in named.items() if "Z" in one.interval}
    low, high = np.array([interval.get(name, (np.nan, np.nan)) for name in named]).T
    Z = np.array([*estimate.values()])
    return Result(
        title=f"{results[min(results)].title}, year by year",
        unit=data.unit,
        estimate=estimate,
        interval=interval,
        draws={name: one.draws["Z"] for name, one in named.items() if "Z" in one.draws},
        warnings=tuple(warnings),
        columns={"year": np.array([*results]), "Z": Z, "low": low, "high": high},
    )


def _check_method(method: Callable[..., Result], options: Mapping[str, Any]) -> None:
    if not callable(method):
        raise InputError(f"`method` is a function, such as lfbayes.catch_curve, not {method!r}.")
    parameters = inspect.signature(method).parameters
    if not any(one.kind is one.VAR_KEYWORD for one in parameters.values()):
        known = list(parameters)[2:]  # after the data and growth
        symbols = SYMBOLS & {name.lower() for name in known}
        require_keywords([name for name in options if name.lower() not in symbols], known)

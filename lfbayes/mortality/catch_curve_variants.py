"""Z by the cumulative and the seasonal catch curve."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lfbayes.core.growth import Curve, relative_age
from lfbayes.data.frequencies import LengthFrequencies, Pooling, closed
from lfbayes.data.periods import period_of
from lfbayes.errors import InputError, require_finite
from lfbayes.mortality.catch_curve import (
    LengthRange,
    automatic_range,
    checked_span,
    class_range,
    closed_catch,
    line_warnings,
)
from lfbayes.mortality.kernels_catch_curve import (
    FEWEST_POINTS,
    cumulative_over_range,
    gives_z,
    seasonal_curve,
)
from lfbayes.parameters.keywords import as_pair, require_flag
from lfbayes.results.draws import (
    Uncertain,
    growth_draws,
    noise,
    propagate,
    require_frequencies,
    stream,
)
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals, student_interval
from lfbayes.results.result import Result
from lfbayes.runtime.precision import refuses_tracers
from lfbayes.warning import ResultWarning, caution

HALF_SLICE = 0.5  # years; a cohort owns the fish within this of its own age
NARROWEST_AGE_RANGE = 2.0  # years; an automatic range then has two cohorts in every sample
OLDEST_AGE = 300  # years; a range that reaches this is taken for a mistake


@refuses_tracers("cumulative_curve")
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
    fitted = propagate(
        cumulative_over_range,
        curve,
        data.edges,
        data.pooled(pooling),
        closed_catch(data, pooling),
        class_range(data, catch_range),
    )
    span = checked_span(data, curve.point, fitted.point.used, fitted.point.line)
    caveat = caution(
        "interval_too_narrow", "Cumulated points share fish, so this interval is too narrow."
    )
    settings = {"catch_range": span, "pooling": pooling}
    return _result("Cumulative catch curve", data, curve, fitted, caveat, settings, seed)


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
    fitted = propagate(
        seasonal_curve,
        curve,
        data.edges,
        closed(data, data.counts),
        data.times,
        np.array(age_range, float),
        equal_effort,
        np.arange(int(oldest) + 1),
    )
    line = fitted.point.line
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
    return _result("Seasonal catch curve", data, curve, fitted, caveat, settings, seed)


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
    limb = automatic_range(data, growth, closed_catch(data, "sum"))
    start, end = relative_age(growth, data.edges[[limb.first, limb.last + 1]])
    return start + HALF_SLICE, max(end - HALF_SLICE, start + (HALF_SLICE + NARROWEST_AGE_RANGE))


def _result(
    title: str,
    data: LengthFrequencies,
    curve: Uncertain,
    fitted: Uncertain,
    caveat: ResultWarning,
    settings: Mapping[str, Any],
    seed: int,
) -> Result:
    """Z and its interval, from the `CatchCurve` of every growth draw."""
    central = fitted.point
    line = central.line
    lines = fitted.draws.line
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

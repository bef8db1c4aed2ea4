"""Z by the seasonal and cumulative catch curves and by mean length, pooled or year by year."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lfbayes.core.growth import Curve, bertalanffy, relative_age
from lfbayes.data.frequencies import LengthFrequencies, Pooling, closed
from lfbayes.errors import InputError
from lfbayes.mortality import kernels as core
from lfbayes.mortality.catch_curve import (
    LengthRange,
    catch_curve,
    checked_line,
    class_range,
    closed_catch,
    line_warnings,
)
from lfbayes.mortality.kernels_catch_curve import descending_limb
from lfbayes.results.draws import Uncertain, growth_draws, noise, propagate, stream
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals, student_interval
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64, precise


def cumulative_catch_curve(
    data: LengthFrequencies,
    growth: Fit | Curve,
    *,
    catch_range: LengthRange | None = None,
    pooling: Pooling = "sum",
    seed: int = 0,
) -> Result:
    """Z from the fish at or above each length (Jones & van Zalinge 1981).

    Arguments are as for `catch_curve`. In TropFishR: ``catchCurve(cumulative=TRUE)``, whose
    interval is not multiplied by K.
    """
    curve, catch = growth_draws(growth), closed_catch(data, pooling)
    found = propagate(
        _cumulative, curve, data.edges, catch, data.pooled(pooling), *class_range(data, catch_range)
    )
    span = checked_line(data, curve.point, found.point.used, -found.point.line.slope)
    said = ["Cumulated points share fish, so this interval is too narrow."]
    return _from_line(
        "Cumulative catch curve",
        data,
        curve,
        found,
        {"catch_range": span, "pooling": pooling, "seed": seed},
        said,
    )


def _cumulative(
    growth: Curve, edges: Any, aged: Any, catch: Any, first: Any, last: Any
) -> core.Points:
    # Fish that outgrow the mean Linf pile up in every sum, so the automatic range ends sooner.
    used = descending_limb(growth, edges, aged, first, last)
    early = (last >= 0) | (edges[1:] <= 0.8 * growth.Linf) | (used.cumsum() <= 3)
    return core.cumulative_curve(growth, edges, catch, used & early)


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
    age_range
        The youngest and oldest relative ages to regress; by default, those whose whole slice
        lies within `catch_curve`'s automatic range.
    equal_effort
        Whether the samples' sizes reflect abundance. Otherwise each has its own intercept.
    """
    curve = growth_draws(growth)
    if (ages := age_range) is None:
        used = np.flatnonzero(_automatic(data, curve.point, closed_catch(data, "sum")))
        young, old = relative_age(curve.point, data.edges[[used[0], used[-1] + 1]])
        ages = young + 0.5, max(old - 0.5, young + 2.5)
    elif not 0 <= ages[0] < ages[1] < 300:
        raise InputError(f"the ages must rise from 0 or more, not {ages[0]:g} to {ages[1]:g}.")
    counts = closed(data, data.counts)
    fixed = (
        data.edges,
        counts,
        data.times,
        np.array(ages, float),
        np.arange(int(ages[1]) + 1),
        equal_effort,
    )
    found = propagate(core.seasonal_curve, curve, *fixed)
    line = found.point.line
    if not (line.points >= 3 and line.slope < 0):
        fault = "rises" if line.points >= 3 else "has too few cohorts"
        raise InputError(
            f"the seasonal catch curve {fault} between ages {ages[0]:.3g} and {ages[1]:.3g}, so it "
            "gives no Z. Choose other ages, of fully selected fish."
        )
    said = [
        "The same year classes recur in every sample, so this interval is too narrow if they "
        "differ in strength."
    ]
    return _from_line(
        "Seasonal catch curve",
        data,
        curve,
        found,
        {"age_range": ages, "equal_effort": equal_effort, "seed": seed},
        said,
    )


@in_float64
def mean_length_mortality(
    data: LengthFrequencies,
    growth: Fit | Curve,
    *,
    catch_range: LengthRange | None = None,
    pooling: Pooling = "sum",
    seed: int = 0,
) -> Result:
    """Z from the mean length of fully selected fish (Beverton & Holt 1956).

    Only the lower end of ``catch_range`` is used. In TropFishR: ``Z_BevertonHolt``.
    """
    if data.plus_group:
        raise InputError(
            "a mean length needs the lengths of the largest fish. Drop the plus group."
        )
    curve, catch, first = (
        growth_draws(growth),
        data.pooled(pooling),
        class_range(data, catch_range)[0],
    )
    first = int(_automatic(data, curve.point, catch).argmax()) if first < 0 else first
    cut, (mean, variance) = (
        data.edges[first],
        map(float, core.mean_length(data.edges, catch, first)),
    )
    if not cut < mean < curve.point.Linf:
        raise InputError(
            f"the mean length above {cut:g} is {mean:.4g}, which is not below Linf "
            f"({curve.point.Linf:.4g}). Choose a lower cut-off, or check the growth curve."
        )
    error = np.sqrt(variance / (data.sample_sizes.sum() * catch[first:].sum() / catch.sum()))
    means = mean + error * stream(seed, "mean length").standard_normal(len(curve.draws.K))
    draws = {"Z": np.asarray(core.mean_length_z(bertalanffy(curve.draws), cut, means))}
    return Result(
        title="Mortality from mean length",
        unit=data.unit,
        estimate={"Z": float(core.mean_length_z(bertalanffy(curve.point), cut, mean))},
        interval=intervals(draws),
        draws=draws,
        warnings=("This interval leaves out uneven year classes, which shift the mean length.",),
        settings={"cut_off": cut, "mean_length": mean, "pooling": pooling, "seed": seed},
    )


def mortality_by_year(
    data: LengthFrequencies,
    growth: Fit | Curve,
    method: Callable[..., Result] = catch_curve,
    **options: Any,
) -> Result:
    """Z for each calendar year, named ``Z_2021`` and so on, by any of the estimators of Z."""
    results, said = {}, []
    for year in np.unique(data.times.astype(int)):
        part = data.subset(start=str(year), end=str(year))
        try:
            results[year] = method(part, growth, **options)
        except InputError as error:
            said.append(f"{year} has no Z: {error}")
            continue
        said += [f"{year}: {warning}" for warning in results[year].warnings]
        if np.ptp(part.times) < 0.7:
            said.append(f"{year}: the samples cover only part of the year, which biases its Z.")
    if not results:
        raise InputError(" ".join(said))
    low, high = np.array([result.interval["Z"] for result in results.values()]).T
    estimate, interval, draws = (
        {f"Z_{year}": getattr(result, part)["Z"] for year, result in results.items()}
        for part in ("estimate", "interval", "draws")
    )
    return Result(
        title=f"{next(iter(results.values())).title}, year by year",
        unit=data.unit,
        estimate=estimate,
        interval=interval,
        draws=draws,
        warnings=tuple(said),
        columns={
            "year": np.array([*results]),
            "Z": np.array([*estimate.values()]),
            "low": low,
            "high": high,
        },
    )


def _automatic(data: LengthFrequencies, growth: Curve, catch: Any) -> Any:
    used = precise(descending_limb)(growth, data.edges, catch)
    checked_line(data, growth, used, 1.0)
    return used


def _from_line(
    title: str,
    data: LengthFrequencies,
    curve: Uncertain,
    found: Uncertain,
    settings: dict[str, Any],
    said: list[str],
) -> Result:
    points, lines = found.point, found.draws.line
    errors = noise((len(lines.slope), 1), stream(settings["seed"], title), lines.points).draws[:, 0]
    sound = (lines.points >= 3) & (lines.slope < 0)
    draws, line = {"Z": np.where(sound, errors * lines.slope_se - lines.slope, np.nan)}, points.line
    exact = {"Z": student_interval(-line.slope, line.slope_se, line.points)}
    return Result(
        title=title,
        unit=data.unit,
        estimate={"Z": -line.slope},
        interval=intervals(draws) if curve.varies else exact,
        draws=draws,
        warnings=(*line_warnings(data, curve.point, data.pooled(), line.points, sound), *said),
        settings=settings,
        columns={
            "age": points.age,
            "ordinate": points.ordinate,
            "fitted": line.at(points.age),
            "used": points.used,
        },
    )

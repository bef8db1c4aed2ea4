"""Point summaries and 95% intervals of draws, also on the circle of the year."""

import warnings
from collections.abc import Mapping

import numpy as np
from scipy.special import stdtrit

from lfbayes.arrays import Floats
from lfbayes.core.growth import gap_in_year, mean_time_of_year
from lfbayes.parameters.defaults import CIRCULAR

type Draws = Mapping[str, Floats]
type Intervals = Mapping[str, tuple[float, float]]

CHI_SQUARE_95 = 5.99  # with two degrees of freedom
FEWEST_FOR_ELLIPSE = 20  # draws


def time_of_year(times: Floats) -> Floats:
    """Times in [0, 1). The remainder of a tiny negative time rounds to 1, so it is taken twice."""
    return times % 1 % 1


def quantiles(name: str, draws: Floats, shares: list[float]) -> list[float]:
    """Quantiles of the finite draws. A time of year is first unrolled about its circular mean."""
    draws = draws[np.isfinite(draws)]
    if draws.size == 0:
        return [np.nan] * len(shares)
    if name not in CIRCULAR:
        return np.quantile(draws, shares).tolist()
    centre = mean_time_of_year(draws)
    return time_of_year(np.quantile(gap_in_year(draws, centre), shares) + centre).tolist()


def medians(draws: Draws) -> dict[str, float]:
    """The median of each quantity."""
    return {name: quantiles(name, values, [0.5])[0] for name, values in _meaningful(draws).items()}


def intervals(draws: Draws) -> dict[str, tuple[float, float]]:
    """The central 95% of each quantity that varies. On the circle, low may exceed high."""
    found = {}
    for name, values in _meaningful(draws).items():
        low, high = quantiles(name, values, [0.025, 0.975])
        if np.isfinite(low) and np.nanmax(values) > np.nanmin(values):
            found[name] = (low, high)
    if "C" in found and "ts" in found and _allows_no_season(draws["C"], draws["ts"]):
        found["C"] = (0.0, found["C"][1])
    return found


def outside(estimate: Mapping[str, float], interval: Intervals) -> list[str]:
    """The quantities whose estimates lie outside their intervals."""

    def holds(name: str, low: float, high: float) -> bool:
        if name in CIRCULAR:
            return (estimate[name] - low) % 1 <= (high - low) % 1
        return low <= estimate[name] <= high

    return [name for name, ends in interval.items() if name in estimate and not holds(name, *ends)]


def central(point: Mapping[str, float], draws: Draws) -> dict[str, float]:
    """The values at the central inputs, but the median of any that lies outside its interval."""
    return {**point, **medians({name: draws[name] for name in outside(point, intervals(draws))})}


def _meaningful(draws: Draws) -> Draws:
    """Without the ts of those draws that have no season, unless none has one."""
    if {"C", "ts"} <= draws.keys() and np.any(draws["C"]):
        return {**draws, "ts": np.where(draws["C"] == 0, np.nan, draws["ts"])}
    return draws


def _allows_no_season(C: Floats, ts: Floats) -> bool:
    """Whether the seasons' 95% ellipse holds zero. C is a length, so no quantile reaches that."""
    season = (C * np.exp(2j * np.pi * ts))[np.isfinite(C + ts)]
    points = np.array([season.real, season.imag])
    centre = points.mean(axis=1)
    if len(season) <= FEWEST_FOR_ELLIPSE or not C.all():  # draws with none speak for themselves
        return False
    return bool(centre @ np.linalg.pinv(np.cov(points)) @ centre < CHI_SQUARE_95)


def with_band(name: str, point: Floats, draws: Floats) -> dict[str, Floats]:
    """Flat columns of an array and, if its draws vary, of their 95% limits."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a cell may have no value in any draw
        quantile = np.nanquantile if np.isnan(draws).any() else np.quantile
        low, high = quantile(draws, [0.025, 0.975], axis=0)
    limits = (
        {f"{name}_low": low.ravel(), f"{name}_high": high.ravel()} if (high > low).any() else {}
    )
    return {name: point.ravel()} | limits


def student_interval(value: float, error: float, points: int) -> tuple[float, float]:
    """The 95% interval of an estimate from a line through so many points."""
    reach = stdtrit(points - 2, 0.975) * error
    return value - reach, value + reach


def is_fixed(draws: Draws, name: str) -> bool:
    """Whether a parameter has draws, and they are all the same."""
    return name in draws and bool(np.ptp(draws[name]) == 0)

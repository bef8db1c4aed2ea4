"""Mean length when Z changes in steps (Gedamke & Hoenig 2006), and fitting it to yearly means."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from lfbayes.arrays import Floats

SHORTEST_PERIOD = 1.0  # years
FINEST_SPACING = 0.1  # years between the dates of change that are tried
MOST_HISTORIES = 600  # sets of such dates
Z_OVER_K_LIMITS = (0.02, 50.0)
NEWTON_STEPS = 8
LONGEST_STEP = 1.0  # in ln Z
NUDGE = 1e-6  # in ln Z, for derivatives
RIDGE = 1e-9  # keeps a Z that no year informs where it is


class Series(NamedTuple):
    """Yearly mean lengths of the fish above Lc. Linf, K and the means may have rows of draws."""

    Linf: Floats | float
    K: Floats | float
    Lc: float
    times: Floats
    means: Floats
    weights: Floats  # the square roots of the numbers of fish, over that of their mean


class Histories(NamedTuple):
    """Histories of Z, a row each, oldest period first."""

    dates: Floats  # of the changes
    Z: Floats
    squares: Floats  # the weighted sum of squared residuals


def mean_length(series: Series, Z: Floats, dates: Floats) -> Floats:
    """The expected mean length at each time (last axis), under each history (other axes).

    It is ``Linf - (Linf - Lc) A(K) / A(0)``, where ``A(k)`` sums over the time since fish passed
    Lc their survival, discounted at the rate k.
    """

    def survivors(discount: Floats | float) -> Floats:
        rates = Z + discount
        total = 1 / rates[..., :1] + np.zeros_like(series.times)
        for period in range(1, Z.shape[-1]):
            start = dates[..., period - 1, None]
            end = dates[..., period, None] if period < dates.shape[-1] else np.inf
            duration = np.maximum(np.minimum(series.times, end) - start, 0)
            rate = rates[..., period, None]
            total = 1 / rate + (total - 1 / rate) * np.exp(-rate * duration)
        return total

    return series.Linf - (series.Linf - series.Lc) * survivors(series.K) / survivors(0.0)


def residuals(series: Series, Z: Floats, dates: Floats) -> Floats:
    """Observed less expected mean lengths, weighted."""
    return series.weights * (series.means - mean_length(series, Z, dates))


def best_rates(series: Series, Z: Floats, dates: Floats) -> Histories:
    """Least squares for Z at each row of dates, by Gauss-Newton steps in ln Z from ``Z``."""
    unit = np.eye(Z.shape[-1])
    low, high = (limit * series.K for limit in Z_OVER_K_LIMITS)
    for _ in range(NEWTON_STEPS):
        left = residuals(series, Z, dates)
        nudged = [residuals(series, Z * np.exp(NUDGE * one), dates) for one in unit]
        slopes = (left[:, None] - np.stack(nudged, axis=1)) / NUDGE
        step = np.linalg.solve(slopes @ slopes.mT + RIDGE * unit, slopes @ left[..., None])
        Z = np.clip(Z * np.exp(step[..., 0].clip(-LONGEST_STEP, LONGEST_STEP)), low, high)
    return Histories(dates, Z, (residuals(series, Z, dates) ** 2).sum(axis=-1))


def grid_of_dates(times: Floats, changes: int) -> tuple[Floats, float]:
    """Every set of dates on an even grid that leaves no period too short, and its spacing."""
    slack = times[-1] - times[0] - changes * SHORTEST_PERIOD
    points = math.ceil(slack / FINEST_SPACING)
    while math.comb(points + changes - 1, changes) > MOST_HISTORIES:
        points -= 1
    spacing = slack / points
    delays = np.array(list(itertools.combinations_with_replacement(range(points), changes)))
    return times[0] + (delays + 0.5) * spacing + SHORTEST_PERIOD * np.arange(changes), spacing


def polished(series: Series, tried: Histories, spacing: float) -> Histories:
    """The best of the histories, with its dates free to move within their cells of the grid."""
    best = tried.squares.argmin()
    dates = tried.dates[best]
    periods = len(dates) + 1
    low, high = (np.full(periods, np.log(limit * series.K)) for limit in Z_OVER_K_LIMITS)
    bounds = np.append(low, dates - spacing / 2), np.append(high, dates + spacing / 2)
    found = least_squares(
        lambda x: residuals(series, np.exp(x[:periods]), x[periods:]),
        np.append(np.log(tried.Z[best]), dates).clip(*bounds),
        bounds=bounds,
    )
    return Histories(found.x[periods:], np.exp(found.x[:periods]), 2 * found.cost)

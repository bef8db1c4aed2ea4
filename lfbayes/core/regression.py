"""Statistics for many draws at once: straight lines, shares by Fisher scoring, and resampling."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np

from lfbayes.arrays import AnyArray, Floats, Integers, Numbers, Values, namespace
from lfbayes.core.roots import repeated

LEAST_VARIANCE = 1e-30  # keeps the errors of a perfect line above zero

OUTLIER_SHARE = 1e-5  # spread evenly over the classes, so that a stray fish has a chance
LONGEST_STEP = 0.5  # of any one parameter
DAMPING_STEPS = 15  # steps are halved by then, and go on shrinking, in case they overshoot by turns
NUDGE = 1e-6  # of a parameter, for slopes by differences

ANSCOMBE = 0.375  # 2 sqrt(count + 3/8) has a variance near 1 for Poisson counts
LEAST_EXPECTED = 1  # fish; the residual of an emptier class is left out
HIGHEST_CORRELATION = 0.85  # of neighbouring residuals; at 1 the overdispersion would be infinite
PERFECT_FIT = 1e-12  # keeps that correlation defined when every residual is zero


class Line(NamedTuple):
    """A line of least squares, ``y = level + slope (x - centre)``.

    Attributes
    ----------
    centre, level
        The means of x and of y.
    slope
        The rise of y for each unit of x.
    level_se, slope_se
        Their standard errors, which are independent.
    points
        How many were fitted, less any degrees of freedom that were spent beforehand.
    """

    centre: Values
    level: Values
    slope: Values
    level_se: Values
    slope_se: Values
    points: Values

    def at(self, x: Numbers) -> Values:
        """The line's height."""
        return self.level + self.slope * (x - self.centre)

    def jittered(self, errors: Values) -> "Line":
        """The line with its level and its slope moved by a pair of so many standard errors."""
        level_error, slope_error = errors
        return self._replace(
            level=self.level + level_error * self.level_se,
            slope=self.slope + slope_error * self.slope_se,
        )


@np.errstate(all="ignore")
def fit_line(x: AnyArray, y: AnyArray, use: AnyArray, spent: int | AnyArray = 0) -> Line:
    """Ordinary least squares over the points where ``use`` holds; NaN if they are too few.

    The points are on the first axis, and each place on a further axis has its own line. ``spent``
    counts degrees of freedom that were used up beforehand.
    """
    xp = namespace(x, y, use)
    points = use.sum(axis=0)
    centre = xp.where(use, x, 0).sum(axis=0) / points
    level = xp.where(use, y, 0).sum(axis=0) / points
    dx = xp.where(use, x - centre, 0)
    dy = xp.where(use, y - level, 0)
    spread = (dx * dx).sum(axis=0)
    slope = (dx * dy).sum(axis=0) / spread
    freedom = xp.maximum(points - spent - 2, 1)
    variance = ((dy - slope * dx) ** 2).sum(axis=0) / freedom + LEAST_VARIANCE
    level_se = xp.sqrt(variance / points)
    slope_se = xp.sqrt(variance / spread)
    return Line(centre, level, slope, level_se, slope_se, points - spent)


class Scored(NamedTuple):
    """A posterior mode, the covariance of its normal approximation, and the fitted shares."""

    point: Values
    covariance: Values
    shares: Values


def fit_shares(
    shares: Callable[[Values], Values],
    counts: AnyArray,
    start: AnyArray,
    prior: tuple[Numbers, AnyArray],
    steps: int,
) -> Scored:
    """Maximise a multinomial likelihood times independent normal priors (means, sds).

    If the arguments are NumPy's, nothing is compiled. ``shares`` must then take many points at
    once, on leading axes, and ``start`` may have such axes too.
    """
    mean, sd = prior
    xp = namespace(counts, start, prior)

    def floored(point: Values) -> Values:
        values = shares(point)
        return values / values.sum(axis=-1, keepdims=True) + OUTLIER_SHARE / values.shape[-1]

    def step(number: Values, fit: Scored) -> Scored:
        fitted, slopes = _with_slopes(floored, fit.point)
        weighted = slopes / fitted[..., None, :]
        covariance = xp.linalg.inv(counts.sum() * weighted @ slopes.mT + xp.diag(1 / sd**2))
        grad = weighted @ counts - (fit.point - mean) / sd**2
        move = (covariance @ grad[..., None])[..., 0]
        longest = xp.abs(move).max(axis=-1, keepdims=True)
        damping = xp.maximum(1, longest / LONGEST_STEP) * (1 + number / DAMPING_STEPS)
        return Scored(fit.point + move / damping, covariance, fitted)

    point = xp.asarray(start, dtype=float)
    unfitted = Scored(point, xp.zeros((point.shape[-1],) * 2), xp.zeros(counts.shape))
    return repeated(step, steps, unfitted)


def _with_slopes(function: Callable[[Values], Values], point: Values) -> tuple[Values, Values]:
    """A function's values, and their slopes as (..., parameters, values)."""
    if namespace(point) is not np:
        slopes, values = jax.jacfwd(lambda x: (function(x),) * 2, has_aux=True)(point)
        return values, slopes.T
    nudged = [point + nudge for nudge in NUDGE * np.eye(point.shape[-1])]
    values, *moved = function(np.array([point, *nudged]))
    return values, (np.stack(moved, axis=-2) - values[..., None, :]) / NUDGE


def overdispersion(counts: Floats, shares: Floats, parameters: int) -> float:
    """How many fish are worth one independent one, judged from the residuals; at least 1.

    Strong and weak year classes make neighbouring residuals alike, which counts against it too.
    """
    expected = shares * np.sum(counts)
    use = expected > LEAST_EXPECTED
    residual = np.where(use, 2 * (np.sqrt(counts + ANSCOMBE) - np.sqrt(expected + ANSCOMBE)), 0)
    squares = residual @ residual
    correlation = residual[1:] @ residual[:-1] / (squares + PERFECT_FIT)
    correlation = np.clip(correlation, 0, HIGHEST_CORRELATION)
    variance = squares / np.maximum(use.sum() - parameters - 1, 1)
    return float(np.maximum(variance * (1 + correlation) / (1 - correlation), 1))


def systematic_resample(weights: Floats, count: int, rng: np.random.Generator) -> Integers:
    """So many indices, in rising order, each as often as is nearly in proportion to its weight."""
    totals = np.cumsum(weights)
    return np.searchsorted(totals, (np.arange(count) + rng.random()) / count * totals[-1])

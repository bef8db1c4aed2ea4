"""Statistics for many draws at once: straight lines, nonlinear fits, and resampling.

Points are on the first axis, and draws on the last.
"""

from collections.abc import Callable
from typing import Annotated, NamedTuple

import numpy as np

from lfbayes.arrays import AnyArray, Floats, Integers, Numbers, Values, namespace

type Model = Callable[[Annotated[Floats, "parameters fits"]], Annotated[Floats, "points fits"]]

LEAST_VARIANCE = 1e-30  # keeps the errors of a perfect line above zero

OUTLIER_SHARE = 1e-5  # spread evenly over the classes, so that a stray fish has a chance
NUDGE = 1e-6  # of a parameter, for derivatives
SHORTEST_STEP = 1e-4  # of any one parameter; the search ends when no step is longer
LONGEST_STEP = 0.5
DAMPING_STEPS = 15  # steps are halved by then, and go on shrinking, in case they overshoot by turns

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


class Fitted(NamedTuple):
    """Posterior modes, the covariances of their normal approximations, and what they predict."""

    point: Annotated[Floats, "parameters fits"]
    covariance: Annotated[Floats, "fits parameters parameters"]
    expected: Annotated[Floats, "points fits"]

    def jittered(self, errors: Annotated[Floats, "fits parameters"]) -> Floats:
        """A draw from each normal approximation, given standard normal ``errors``."""
        return self.point + np.einsum("fij,fj->if", np.linalg.cholesky(self.covariance), errors)


@np.errstate(all="ignore")
def fit_model(
    model: Model,
    observed: Floats,
    variance: Callable[[Floats], Floats],
    start: Annotated[Floats, "parameters fits"],
    prior: tuple[Floats, Annotated[Floats, "parameters"]],
    steps: int,
) -> Fitted:
    """Many small fits side by side, by Gauss-Newton steps. One that fails is NaN.

    ``variance`` is that of an observation, given its expected value. ``prior`` has the means and
    sds of normal priors. Parameters must be on a scale near 1, as logarithms are.

    A single fit belongs to SciPy. It would take these one after another, and ten times
    as long for the 2,000 draws of LB-SPR: ``benchmarks/solvers.py`` compares the two.
    """
    mean, sd = prior
    precision = np.diag(1 / np.square(sd))
    point = start
    for step in range(steps):
        expected = model(point)
        scale = np.sqrt(variance(expected))
        nudged = [model(point + nudge[:, None]) for nudge in NUDGE * np.eye(len(point))]
        slopes = np.nan_to_num((nudged - expected) / (NUDGE * scale)).transpose(2, 0, 1)
        covariance = np.linalg.inv(slopes @ slopes.mT + precision)
        grad = np.einsum("fip,pf->if", slopes, (observed - expected) / scale)
        move = np.einsum("fij,jf->if", covariance, grad - precision @ (point - mean))
        longest = np.abs(move).max(axis=0)
        point = point + move / (np.maximum(1, longest / LONGEST_STEP) * (1 + step / DAMPING_STEPS))
        if not (longest > SHORTEST_STEP).any():
            break
    return Fitted(point, covariance, expected)


def fit_shares(
    shares: Model, counts: Floats, start: Floats, prior: tuple[Floats, Floats], steps: int
) -> Fitted:
    """`fit_model` for multinomial counts, where it is Fisher scoring. Shares have any scale."""

    def expected(point: Floats) -> Floats:
        values = shares(point)
        return counts.sum(axis=0) * (values / values.sum(axis=0) + OUTLIER_SHARE / len(values))

    return fit_model(expected, counts, lambda fish: fish, start, prior, steps)


def overdispersion(counts: Floats, expected: Floats, parameters: int) -> float:
    """How many fish are worth one independent one, judged from the residuals; at least 1.

    Strong and weak year classes make neighbouring residuals alike, which counts against it too.
    """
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

"""Least squares on a chosen part of the data, with shapes that do not depend on the choice."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from lfbayes.arrays import AnyArray, Numbers

LEAST_VARIANCE = 1e-30  # keeps the errors of a perfect line above zero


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

    centre: Array
    level: Array
    slope: Array
    level_se: Array
    slope_se: Array
    points: Array

    def at(self, x: Numbers) -> Array:
        """The line's height."""
        return self.level + self.slope * (x - self.centre)

    def jittered(self, errors: AnyArray) -> "Line":
        """The line with its level and its slope moved by a pair of so many standard errors."""
        level_error, slope_error = errors
        return self._replace(
            level=self.level + level_error * self.level_se,
            slope=self.slope + slope_error * self.slope_se,
        )


def fit_line(x: AnyArray, y: AnyArray, use: AnyArray, spent: int | Array = 0) -> Line:
    """Ordinary least squares over the points where ``use`` holds; NaN if they are too few.

    ``spent`` counts degrees of freedom that were used up beforehand.
    """
    points = jnp.sum(use)
    centre = jnp.where(use, x, 0).sum() / points
    level = jnp.where(use, y, 0).sum() / points
    dx = jnp.where(use, x - centre, 0)
    dy = jnp.where(use, y - level, 0)
    slope = dx @ dy / (dx @ dx)
    freedom = jnp.maximum(points - spent - 2, 1)
    variance = jnp.sum((dy - slope * dx) ** 2) / freedom + LEAST_VARIANCE
    level_se = jnp.sqrt(variance / points)
    slope_se = jnp.sqrt(variance / (dx @ dx))
    return Line(centre, level, slope, level_se, slope_se, points - spent)

"""Points of the unit cube with their scores, and the moves that every search makes among them.

The functions take NumPy arrays on the host, and JAX arrays inside a compiled search.
"""

from collections.abc import Sequence
from types import ModuleType
from typing import Annotated, NamedTuple, Protocol

import jax.numpy as jnp
import numpy as np
from jax import Array

from lfbayes.arrays import AnyArray, Booleans, Floats, Numbers

type Points = Annotated[Floats, "tables ... dimensions"]  # in the unit cube


class Problem(Protocol):
    """A JAX pytree that scores points of the unit cube, exactly and smoothly."""

    @property
    def tables(self) -> int:
        """How many tables are searched side by side."""

    @property
    def circular(self) -> Booleans:
        """For each dimension, whether 1 is the same place as 0."""

    @property
    def free(self) -> Booleans:
        """For each dimension, whether it is searched."""

    def exact(self, points: Points) -> Floats:
        """The exact score of each point, on its own table."""

    def only(self, table: int) -> "Problem":
        """The problem of one table, without the batch axis."""

    def exact_of_first(self, points: Array, count: Array) -> Array:
        """For one table: the exact scores of the first ``count`` points."""

    def smooth(self, point: Array, width: Numbers) -> Array:
        """For one table: the smoothed score of one point."""


class Population[A: AnyArray](NamedTuple):
    """Points, and their scores."""

    points: Annotated[A, "... dimensions"]
    scores: A


def namespace(array: AnyArray) -> ModuleType:
    """NumPy or ``jax.numpy``, whichever the array belongs to."""
    return np if isinstance(array, np.ndarray) else jnp


def scored(problem: Problem, points: Points) -> Population[Floats]:
    """Each table's points with their exact scores."""
    return Population(points, problem.exact(points))


def joined[A: AnyArray](populations: Sequence[Population[A]]) -> Population[A]:
    """The points of all the populations."""
    xp = namespace(populations[0].points)
    return Population(
        xp.concatenate([one.points for one in populations]),
        xp.concatenate([one.scores for one in populations]),
    )


def keep_where[A: AnyArray](
    take: AnyArray, new: Population[A], old: Population[A]
) -> Population[A]:
    """The new points where ``take`` is true, and the old ones elsewhere."""
    xp = namespace(new.points)
    return Population(
        xp.where(take[..., None], new.points, old.points), xp.where(take, new.scores, old.scores)
    )


def difference[A: AnyArray](problem: Problem, a: A, b: A) -> A:
    """``a - b``, the short way round circular dimensions, and 0 along fixed ones."""
    step = a - b
    return (step - namespace(step).round(step) * problem.circular) * problem.free


def into_cube[A: AnyArray](problem: Problem, points: A) -> A:
    """The points wrapped round circular dimensions, and clipped along the others."""
    xp = namespace(points)
    return xp.clip(points - xp.floor(points) * problem.circular, 0, 1)

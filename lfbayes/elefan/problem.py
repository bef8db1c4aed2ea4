"""ELEFAN's score as the searches see it: on the unit cube.

The moves among points take NumPy arrays, or JAX arrays inside a compiled search.
"""

from collections.abc import Mapping, Sequence
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lfbayes.arrays import AnyArray, Booleans, Floats, Numbers, namespace
from lfbayes.core.growth import GeneralizedGrowth, Growth, anchor_through
from lfbayes.core.individuals import Source, profile
from lfbayes.elefan.kernels import PaddedPeaks, look_up, padded_smooth_esp
from lfbayes.elefan.score import CURVES_AT_ONCE, padded_esp
from lfbayes.errors import InputError, require_choice
from lfbayes.parameters.defaults import CIRCULAR
from lfbayes.runtime.batches import rowwise
from lfbayes.runtime.padding import Chunks

type Points = Annotated[Floats, "... dimensions"]  # in the unit cube
type Searched = Growth | GeneralizedGrowth

ON_LOG_SCALE = ("Linf", "K")
K_LEVELS = 256  # into which the range of K is cut, to group curves of similar lives


class Population[A: AnyArray](NamedTuple):
    """Points, and their scores."""

    points: Annotated[A, "... dimensions"]
    scores: A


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


class ForcedPoint(NamedTuple):
    """The time of year and the length that a curve must pass through."""

    time: float
    length: float


class ScoreProblem(NamedTuple):
    """ESP / ASP, plus the fit to any other sources. A JAX pytree.

    Attributes
    ----------
    padded
        The peaks.
    low, high
        The bounds that the cube spans, in the order of `Growth`'s fields, and then of any D.
    sources
        Ages, tags and marks, weighted by fish.
    max_age, through, score_weight
        As for `Elefan`.
    """

    padded: PaddedPeaks
    low: Floats
    high: Floats
    max_age: float | None
    through: ForcedPoint | None
    sources: list[Source]
    score_weight: float

    @property
    def curve(self) -> type[Searched]:
        return Growth if self.low.shape[-1] == len(Growth._fields) else GeneralizedGrowth

    @property
    def circular(self) -> Booleans:
        return np.isin(self.curve._fields, CIRCULAR) & (self.high - self.low >= 1)

    @property
    def free(self) -> Booleans:
        return self.high > self.low

    def growth(self, points: Annotated[AnyArray, "... parameters"]) -> Searched:
        """The curves at points of the cube; Linf and K are on a log scale."""
        xp = namespace(points)
        on_log_scale = np.isin(self.curve._fields, ON_LOG_SCALE)
        ratio = xp.where(on_log_scale, self.high, 1) / xp.where(on_log_scale, self.low, 1)
        values = xp.where(
            on_log_scale,
            self.low * xp.exp(xp.log(ratio) * points),
            self.low + (self.high - self.low) * points,
        )
        if xp is np:  # rounding must not carry a result over its bound
            values = np.minimum(values, self.high)
        values = values - xp.floor(values) * np.isin(self.curve._fields, CIRCULAR)
        growth = self.curve(*xp.moveaxis(values, -1, 0))
        if self.through is None:
            return growth
        anchor = anchor_through(growth, self.through.time, self.through.length)
        return growth._replace(t_anchor=anchor)

    def moved_to(self, points: Floats, values: Mapping[str, float]) -> Floats:
        """The points with the annealing's starting values set."""
        points = points.copy()
        for name, value in values.items():
            require_choice("a name in init_par", name, self.curve._fields)
            i = self.curve._fields.index(name)
            if self.free[i] and not self.low[i] <= value <= self.high[i]:
                raise InputError(
                    f"init_par starts {name} at {value:g}, outside its bounds ({self.low[i]:.4g} "
                    f"to {self.high[i]:.4g}). Change the start or the bounds."
                )
            scale = np.log if name in ON_LOG_SCALE else np.asarray
            points[..., i] = np.interp(scale(value), scale([self.low[i], self.high[i]]), [0, 1])
        return points

    def exact(self, points: Points) -> Population[Floats]:
        """The points with their exact scores, for NumPy code."""
        groups = points[Chunks(len(points), CURVES_AT_ONCE).indices]
        return Population(
            points, rowwise(ScoreProblem.of_group, self, groups).ravel()[: len(points)]
        )

    def of_group(self, points: Array) -> Array:
        """The exact scores of `CURVES_AT_ONCE` points. An undefined one is -inf."""
        total = padded_esp(self.padded, self.growth(points), self.max_age)
        found = total / self.padded.peaks.ASP + jax.vmap(self.sources_score)(points)
        return jnp.fmax(found, -jnp.inf)

    def scored(self, points: Annotated[Array, "points parameters"]) -> Population[Array]:
        """As `exact`, inside a compiled search."""
        # A group costs as much as its longest life, so similar values of K go together. Each
        # index is packed with its level, since XLA sorts one array of integers fastest.
        count = len(points)
        level = (points[:, Growth._fields.index("K")] * K_LEVELS).astype(jnp.int32)
        order = jnp.sort(level * count + jnp.arange(count, dtype=jnp.int32), stable=False) % count
        order = jnp.pad(order, (0, -count % CURVES_AT_ONCE), mode="edge")
        found = jax.lax.map(self.of_group, look_up(points, order.reshape(-1, CURVES_AT_ONCE)))
        return Population(points, jnp.zeros(count).at[order].set(found.ravel()))

    def smooth(self, point: Array, width: Numbers) -> Array:
        """The smoothed score of one point."""
        total = padded_smooth_esp(self.padded, self.growth(point), width, self.max_age)
        return total / self.padded.peaks.ASP + self.sources_score(point)

    def sources_score(self, point: Array) -> Numbers:
        """The other sources' log likelihood, in units of ESP / ASP."""
        total: Numbers = 0
        for source in self.sources:
            log_likelihood, _ = profile(self.growth(point), source)
            total += log_likelihood
        return total / self.score_weight


def weighted_by_fish(source: Source, rng: np.random.Generator | None) -> Source:
    """The source with all the marks of a fish counting as one. ``rng`` resamples the fish."""
    marks = np.reshape(source.weight, (len(source.weight), -1)).sum(axis=1)
    copies = 1.0 * (marks > 0)  # the rest are padding
    if rng is not None:
        copies = 1.0 * rng.multinomial(int(copies.sum()), copies / copies.sum())
    return source._replace(weight=(copies / np.maximum(marks, 1) * source.weight.T).T)


def difference[A: AnyArray](problem: ScoreProblem, a: A, b: A) -> A:
    """``a - b``, the short way round circular dimensions, and 0 along fixed ones."""
    step = a - b
    return (step - namespace(step).round(step) * problem.circular) * problem.free


def into_cube[A: AnyArray](problem: ScoreProblem, points: A) -> A:
    """The points wrapped round circular dimensions, and clipped along the others."""
    xp = namespace(points)
    return xp.clip(points - xp.floor(points) * problem.circular, 0, 1)

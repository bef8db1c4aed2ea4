"""ELEFAN's score as the searches see it: on the unit cube, for a batch of tables of peaks.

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
from lfbayes.parameters.defaults import CIRCULAR
from lfbayes.runtime.batches import rowwise_each
from lfbayes.runtime.padding import Chunks

type Points = Annotated[Floats, "tables ... dimensions"]  # in the unit cube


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
        The tables of peaks.
    low, high
        The bounds that the cube spans, in the order of `Growth`'s fields, and then of any D.
    sources
        Ages, tags and marks, each with a leading axis of tables on its ``weight``.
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
    def tables(self) -> int:
        return len(self.padded.peaks.scores)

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
        """The points with these parameters set, each to a value within its bounds."""
        points = points.copy()
        for name, value in values.items():
            i = self.curve._fields.index(name)
            scale = np.log if name in ON_LOG_SCALE else np.asarray
            points[..., i] = np.interp(scale(value), scale([self.low[i], self.high[i]]), [0, 1])
        return points

    def only(self, table: int) -> "ScoreProblem":
        """The problem of one table, without the batch axis."""
        sources = [source._replace(weight=source.weight[table]) for source in self.sources]
        return self._replace(padded=self.padded.only(table), sources=sources)

    def exact(self, points: Points) -> Population[Floats]:
        """Each table's points with their exact scores, for NumPy code."""
        rows = points.reshape(self.tables, -1, points.shape[-1])
        count = rows.shape[1]
        groups = Chunks(count, CURVES_AT_ONCE).indices
        jobs = [(self.only(table), rows[table, groups]) for table in range(self.tables)]
        scores = [found.ravel()[:count] for found in rowwise_each(ScoreProblem.of_group, jobs)]
        return Population(points, np.reshape(scores, points.shape[:-1]))

    def of_group(self, points: Array) -> Array:
        """For one table: the exact scores of `CURVES_AT_ONCE` points. An undefined one is -inf."""
        total = padded_esp(self.padded, self.growth(points), self.max_age)
        found = total / self.padded.peaks.ASP + jax.vmap(self.sources_score)(points)
        return jnp.fmax(found, -jnp.inf)

    def scored(self, points: Annotated[Array, "points parameters"]) -> Population[Array]:
        """For one table, in JAX: the points with their exact scores."""
        # A group costs as much as its longest life, so similar values of K go together. Each
        # index is packed with its level, since XLA sorts one array of integers fastest.
        count = len(points)
        level = (points[:, Growth._fields.index("K")] * K_LEVELS).astype(jnp.int32)
        order = jnp.sort(level * count + jnp.arange(count, dtype=jnp.int32), stable=False) % count
        order = jnp.pad(order, (0, -count % CURVES_AT_ONCE), mode="edge")
        found = jax.lax.map(self.of_group, look_up(points, order.reshape(-1, CURVES_AT_ONCE)))
        return Population(points, jnp.zeros(count).at[order].set(found.ravel()))

    def smooth(self, point: Array, width: Numbers) -> Array:
        """For one table: the smoothed score of one point."""
        total = padded_smooth_esp(self.padded, self.growth(point), width, self.max_age)
        return total / self.padded.peaks.ASP + self.sources_score(point)

    def sources_score(self, point: Array) -> Numbers:
        """For one table: the other sources' log likelihood, in units of ESP / ASP."""
        total: Numbers = 0
        for source in self.sources:
            log_likelihood, _ = profile(self.growth(point), source)
            total += log_likelihood
        return total / self.score_weight


def weighted_by_table(source: Source, tables: int, rng: np.random.Generator | None) -> Source:
    """The source with weights for each table, by which all the marks of a fish count as one.

    With ``rng``, each table gets its own resample of the fish.
    """
    marks = source.weight.reshape(len(source.weight), -1).sum(axis=1)
    is_fish = 1.0 * (np.asarray(marks) > 0)  # the rest are padding
    if rng is None:
        copies = np.tile(is_fish, (tables, 1))
    else:
        copies = rng.multinomial(int(is_fish.sum()), is_fish / is_fish.sum(), tables).astype(float)
    weight = np.einsum("tf,f...->tf...", copies / np.maximum(marks, 1), source.weight)
    return source._replace(weight=weight)


def difference[A: AnyArray](problem: ScoreProblem, a: A, b: A) -> A:
    """``a - b``, the short way round circular dimensions, and 0 along fixed ones."""
    step = a - b
    return (step - namespace(step).round(step) * problem.circular) * problem.free


def into_cube[A: AnyArray](problem: ScoreProblem, points: A) -> A:
    """The points wrapped round circular dimensions, and clipped along the others."""
    xp = namespace(points)
    return xp.clip(points - xp.floor(points) * problem.circular, 0, 1)

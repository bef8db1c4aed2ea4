"""Global search of a step-function score that has a smoothed twin, for a batch of tables."""

from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
import optax
from numpy.typing import NDArray

from lfbayes.runtime.batches import run
from lfbayes.runtime.progress import Report

type Points = NDArray[np.float64]

SCREEN = 2**14
ISLANDS = 16
POPULATION = 32
CLIMBERS = 6
ASCENT_STEPS = 24
WIDTHS = (0.5, 0.03)
GENERATIONS = 20
WALKERS = 2048
TEMPERATURES = np.geomspace(0.012, 0.001, 80)  # in units of the score
ADAM = optax.adam(optax.exponential_decay(0.01, ASCENT_STEPS, 0.1))


class Problem(Protocol):
    """A JAX pytree that scores points of the unit cube, exactly and smoothly."""

    @property
    def tables(self) -> int: ...
    @property
    def circular(self) -> NDArray[np.bool_]: ...
    @property
    def free(self) -> NDArray[np.bool_]: ...
    def exact(self, points: Points) -> Points: ...
    def only(self, table: int) -> "Problem": ...
    def smooth(self, point: Any, width: Any) -> jax.Array: ...


class Found(NamedTuple):
    """The points (tables, n, dimensions) that a search ended with, and their exact scores."""

    points: Points
    scores: Points


def search(
    problem: Problem,
    rng: np.random.Generator,
    *,
    optimizer: optax.GradientTransformation | None = None,
    report: Report = lambda share: None,
) -> Found:
    """Screen at random, climb the smoothed score, then evolve and anneal on the exact one.

    The smoothed score can walk off a narrow plateau, so every point on the way is also scored
    exactly and the best is never lost. ``report`` receives each further share of the work done.
    """
    points = rng.random((problem.tables, SCREEN, len(problem.free)))
    points, scores = _islands(problem, points, problem.exact(points))
    report(0.1)

    paths = _ascend(problem, points[:, :CLIMBERS, 0], optimizer or ADAM)
    report(0.3)
    points[:, :CLIMBERS, -1:], scores[:, :CLIMBERS, -1:] = _best(paths, problem.exact(paths), 1)

    for _ in range(GENERATIONS):
        points, scores = _evolve(problem, points, scores, rng)
        report(0.2 / GENERATIONS)
    islands = Found(
        points.reshape(problem.tables, -1, points.shape[-1]), scores.reshape(problem.tables, -1)
    )
    annealed = _anneal(problem, islands, rng, report)
    return Found(*(np.concatenate(part, axis=1) for part in zip(islands, annealed, strict=True)))


def difference(problem: Problem, a: Points, b: Points) -> Points:
    """``a - b``, the short way round circular dimensions, and 0 along fixed ones."""
    step = a - b
    return (step - np.round(step) * problem.circular) * problem.free


def _best(points: Points, scores: Points, count: int) -> tuple[Points, Points]:
    order = np.argsort(-scores, axis=-1, kind="stable")[..., :count]
    return np.take_along_axis(points, order[..., None], axis=-2), np.take_along_axis(
        scores, order, -1
    )


def _islands(problem: Problem, points: Points, scores: Points) -> tuple[Points, Points]:
    """Populations around good points that lie apart from one another."""
    points, scores = _best(points, scores, SCREEN // 16)
    rows, unclaimed = np.arange(problem.tables), scores.copy()
    members, member_scores = [], []
    for _ in range(ISLANDS):
        leader = points[rows, unclaimed.argmax(axis=1)]
        distance = np.linalg.norm(difference(problem, points, leader[:, None]), axis=-1)
        nearest = np.argsort(distance, axis=1, kind="stable")[:, :POPULATION]
        unclaimed[rows[:, None], nearest] -= 1e6
        members.append(points[rows[:, None], nearest])
        member_scores.append(scores[rows[:, None], nearest])
    return np.stack(members, axis=1), np.stack(member_scores, axis=1)


def _ascend(problem: Problem, starts: Points, optimizer: optax.GradientTransformation) -> Points:
    circular = problem.circular
    jobs = [(problem.only(i), circular, start) for i, own in enumerate(starts) for start in own]
    paths = np.reshape(run(_path, jobs, optimizer), (*starts.shape[:2], ASCENT_STEPS, -1))
    return np.nan_to_num(paths, nan=0.5)


def _path(optimizer: Any, problem: Problem, circular: Any, start: Any) -> jax.Array:
    def step(state: Any, width: Any) -> Any:
        point, memory = state
        update, memory = optimizer.update(-jax.jacfwd(problem.smooth)(point, width), memory, point)
        point = jnp.where(circular, (point + update) % 1, jnp.clip(point + update, 0, 1))
        return (point, memory), point

    widths = np.geomspace(*WIDTHS, ASCENT_STEPS)
    return jax.lax.scan(step, (start, optimizer.init(start)), widths)[1]


def _evolve(
    problem: Problem, points: Points, scores: Points, rng: np.random.Generator
) -> tuple[Points, Points]:
    """One generation of differential evolution within each island.

    Children that tie replace their parents, so a population spreads over a plateau.
    """

    def others() -> Points:
        return points[:, :, rng.permutation(POPULATION)]

    stride = rng.uniform(0.2, 0.9, (*scores.shape, 1))
    children = others() + stride * difference(problem, others(), others())
    children = np.where(rng.random(points.shape) < 0.9, children, points)
    children = inside(problem, children)
    born = Found(children, problem.exact(children))
    return keep_where(born.scores >= scores, born, Found(points, scores))


def _anneal(problem: Problem, start: Found, rng: np.random.Generator, report: Report) -> Found:
    """Population annealing, for the fine steps of the score, where evolution settles too soon.

    Walkers move by Metropolis steps along one another's differences, and the better ones
    multiply as the temperature falls. Returns the best point met in each walker's place.
    """
    rows = np.arange(problem.tables)[:, None]
    (points, scores), coldness = start, 0.0
    best = Found(np.zeros((problem.tables, WALKERS, points.shape[-1])), np.array(-np.inf))
    for temperature in TEMPERATURES:
        weights = np.exp(
            (scores - scores.max(axis=1, keepdims=True)) * (1 / temperature - coldness)
        )
        ladder = np.cumsum(weights, axis=1) / weights.sum(axis=1, keepdims=True) + rows
        rungs = (np.arange(WALKERS) + rng.uniform(0.01, 0.99)) / WALKERS + rows
        chosen = np.searchsorted(ladder.ravel(), rungs)
        points, scores = points.reshape(-1, points.shape[-1])[chosen], scores.ravel()[chosen]
        coldness = 1 / temperature

        a, b = (points.take(rng.permutation(WALKERS), axis=1) for _ in range(2))
        stride = 10 ** rng.uniform(-1.5, 0, (*scores.shape, 1))
        moves = inside(problem, points + stride * difference(problem, a, b))
        moved = Found(moves, problem.exact(moves))
        best = keep_where(moved.scores > best.scores, moved, best)
        accept = moved.scores - scores > temperature * np.log(rng.random(scores.shape))
        points, scores = keep_where(accept, moved, Found(points, scores))
        report(0.4 / len(TEMPERATURES))
    return best


def inside(problem: Problem, points: Points) -> Points:
    return np.clip(points - np.floor(points) * problem.circular, 0, 1)


def keep_where(take: NDArray[np.bool_], new: Found, old: Found) -> Found:
    return Found(
        np.where(take[..., None], new.points, old.points), np.where(take, new.scores, old.scores)
    )

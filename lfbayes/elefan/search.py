"""Global search of a step-function score that has a smoothed twin, for a batch of tables."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from lfbayes.arrays import Booleans, Floats, Integers, Numbers
from lfbayes.runtime.batches import run
from lfbayes.runtime.progress import Report

type Points = Annotated[Floats, "tables ... dimensions"]  # in the unit cube

# Screening: random points, the best of which are grouped into separate populations.
SCREENED = 2**14
SHORTLISTED = SCREENED // 16
ISLANDS = 16
POPULATION = 32  # of each island
CLAIMED_PENALTY = 1e6  # beyond any score, so that a member of one island leads no other

# Gradient ascent of the smoothed score.
CLIMBERS = 6  # the leaders of the best islands
ASCENT_STEPS = 24
ASCENT_WIDTHS = (0.5, 0.03)  # of the jitter at the first and last step, in class widths
ADAM = optax.adam(optax.exponential_decay(0.01, ASCENT_STEPS, 0.1))  # steps shrink tenfold

# Differential evolution.
GENERATIONS = 20
DIFFERENTIAL_WEIGHTS = (0.2, 0.9)  # the range of a step, as a share of the difference it follows
CROSSOVER = 0.9  # the chance that a child's coordinate is new, and not its parent's

# Population annealing.
WALKERS = 2048
TEMPERATURES = np.geomspace(0.012, 0.001, 80)  # in units of the score
STEP_DECADES = 1.5  # steps range over so many powers of ten
RESAMPLING_OFFSETS = (0.01, 0.99)  # clear of 0 and 1, so that rounding cannot leave a table

# Each stage's share of the progress bar.
SCREENING_SHARE = 0.1
ASCENT_SHARE = 0.3
EVOLUTION_SHARE = 0.2
ANNEALING_SHARE = 0.4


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

    def smooth(self, point: Array, width: Numbers) -> Array:
        """For one table: the smoothed score of one point."""


class Population(NamedTuple):
    """Points for each table, and their scores."""

    points: Points
    scores: Annotated[Floats, "tables ..."]


def search(
    problem: Problem,
    rng: np.random.Generator,
    *,
    optimizer: optax.GradientTransformation | None = None,
    report: Report = lambda share: None,
) -> Population:
    """Screen at random, climb the smoothed score, then evolve and anneal on the exact one.

    The smoothed score can walk off a narrow plateau, so every point on the way is also scored
    exactly and the best is never lost. ``report`` receives each further share of the work done.

    Returns
    -------
    The points (tables, n, dimensions) that the search ended with, and their exact scores.
    """
    screened = scored(problem, rng.random((problem.tables, SCREENED, len(problem.free))))
    islands = _islands(problem, _best(screened, SHORTLISTED))
    report(SCREENING_SHARE)

    # An island's first member is its leader. The best point of its climb replaces the last.
    paths = _ascend(problem, islands.points[:, :CLIMBERS, 0], optimizer or ADAM)
    report(ASCENT_SHARE)
    summits = _best(scored(problem, paths), 1)
    islands.points[:, :CLIMBERS, -1:] = summits.points
    islands.scores[:, :CLIMBERS, -1:] = summits.scores

    for _ in range(GENERATIONS):
        islands = _evolve(problem, islands, rng)
        report(EVOLUTION_SHARE / GENERATIONS)
    evolved = Population(
        islands.points.reshape(problem.tables, ISLANDS * POPULATION, -1),
        islands.scores.reshape(problem.tables, ISLANDS * POPULATION),
    )
    return joined([evolved, _anneal(problem, evolved, rng, report)])


def scored(problem: Problem, points: Points) -> Population:
    """The points with their exact scores."""
    return Population(points, problem.exact(points))


def joined(populations: Sequence[Population]) -> Population:
    """Each table's points from all the populations."""
    return Population(
        np.concatenate([one.points for one in populations], axis=1),
        np.concatenate([one.scores for one in populations], axis=1),
    )


def keep_where(take: Booleans, new: Population, old: Population) -> Population:
    """The new points where ``take`` is true, and the old ones elsewhere."""
    return Population(
        np.where(take[..., None], new.points, old.points), np.where(take, new.scores, old.scores)
    )


def difference(problem: Problem, a: Points, b: Points) -> Points:
    """``a - b``, the short way round circular dimensions, and 0 along fixed ones."""
    step = a - b
    return (step - np.round(step) * problem.circular) * problem.free


def into_cube(problem: Problem, points: Points) -> Points:
    """The points wrapped round circular dimensions, and clipped along the others."""
    return np.clip(points - np.floor(points) * problem.circular, 0, 1)


def differential_move(
    problem: Problem, points: Points, decades: float, rng: np.random.Generator
) -> Points:
    """Each point, moved along the difference of two others. It may leave the cube.

    The step is a log-uniform share of that difference, from ``10 ** -decades`` to 1.
    """
    tables, count, _ = points.shape
    a = points.take(rng.permutation(count), axis=1)
    b = points.take(rng.permutation(count), axis=1)
    share = 10 ** rng.uniform(-decades, 0, (tables, count, 1))
    return points + share * difference(problem, a, b)


def _best(population: Population, count: int) -> Population:
    order = np.argsort(-population.scores, axis=-1, kind="stable")[..., :count]
    return Population(
        np.take_along_axis(population.points, order[..., None], axis=-2),
        np.take_along_axis(population.scores, order, axis=-1),
    )


def _islands(problem: Problem, shortlist: Population) -> Population:
    """Populations (tables, islands, members) around good points that lie apart."""
    points, scores = shortlist
    tables = np.arange(problem.tables)
    unclaimed = scores.copy()
    members = []
    for _ in range(ISLANDS):
        leader = points[tables, unclaimed.argmax(axis=1)]
        distance = np.linalg.norm(difference(problem, points, leader[:, None]), axis=-1)
        nearest = np.argsort(distance, axis=1, kind="stable")[:, :POPULATION]
        unclaimed[tables[:, None], nearest] -= CLAIMED_PENALTY
        members.append(nearest)
    chosen = (tables[:, None, None], np.stack(members, axis=1))
    return Population(points[chosen], scores[chosen])


def _ascend(problem: Problem, starts: Points, optimizer: optax.GradientTransformation) -> Points:
    """The points (tables, climbers, steps, dimensions) met in climbing the smoothed score."""
    tables, climbers, dimensions = starts.shape
    circular = problem.circular
    jobs = [
        (problem.only(table), circular, start) for table in range(tables) for start in starts[table]
    ]
    paths = np.reshape(run(_path, jobs, optimizer), (tables, climbers, ASCENT_STEPS, dimensions))
    return np.nan_to_num(paths, nan=0.5)  # a climb that failed goes to the middle of the cube


def _path(
    optimizer: optax.GradientTransformation, problem: Problem, circular: Array, start: Array
) -> Array:
    type State = tuple[Array, optax.OptState]

    def step(state: State, width: Array) -> tuple[State, Array]:
        point, optimizer_state = state
        grad = jax.jacfwd(problem.smooth)(point, width)
        update, optimizer_state = optimizer.update(-grad, optimizer_state, point)
        point = jnp.where(circular, (point + update) % 1, jnp.clip(point + update, 0, 1))
        return (point, optimizer_state), point

    widths = jnp.asarray(np.geomspace(*ASCENT_WIDTHS, ASCENT_STEPS))
    _, path = jax.lax.scan(step, (start, optimizer.init(start)), widths)
    return path


def _evolve(problem: Problem, parents: Population, rng: np.random.Generator) -> Population:
    """One generation of differential evolution within each island.

    Children that tie replace their parents, so a population spreads over a plateau.
    """
    weight = rng.uniform(*DIFFERENTIAL_WEIGHTS, (*parents.scores.shape, 1))
    base, a, b = (parents.points[:, :, rng.permutation(POPULATION)] for _ in range(3))
    mutants = base + weight * difference(problem, a, b)
    crossed = np.where(rng.random(mutants.shape) < CROSSOVER, mutants, parents.points)
    children = scored(problem, into_cube(problem, crossed))
    return keep_where(children.scores >= parents.scores, children, parents)


def _anneal(
    problem: Problem, walkers: Population, rng: np.random.Generator, report: Report
) -> Population:
    """Population annealing, for the fine steps of the score, where evolution settles too soon.

    Walkers move by Metropolis steps along one another's differences, and the better ones
    multiply as the temperature falls. Returns the best point met in each walker's place.
    """
    dimensions = len(problem.free)
    best = Population(np.zeros((problem.tables, WALKERS, dimensions)), np.array(-np.inf))
    last_inverse_temperature = 0.0
    for temperature in TEMPERATURES:
        below_best = walkers.scores - walkers.scores.max(axis=1, keepdims=True)
        weights = np.exp(below_best * (1 / temperature - last_inverse_temperature))
        last_inverse_temperature = 1 / temperature
        chosen = _systematic_resample(weights, rng)
        walkers = Population(
            walkers.points.reshape(-1, dimensions)[chosen], walkers.scores.ravel()[chosen]
        )

        moves = differential_move(problem, walkers.points, STEP_DECADES, rng)
        moved = scored(problem, into_cube(problem, moves))
        best = keep_where(moved.scores > best.scores, moved, best)
        threshold = temperature * np.log(rng.random(walkers.scores.shape))
        walkers = keep_where(moved.scores - walkers.scores > threshold, moved, walkers)
        report(ANNEALING_SHARE / len(TEMPERATURES))
    return best


def _systematic_resample(
    weights: Annotated[Floats, "tables points"], rng: np.random.Generator
) -> Annotated[Integers, "tables walkers"]:
    """Indices into the flattened weights. Table i spans (i, i + 1), so one search serves all."""
    tables = np.arange(len(weights))[:, None]
    cumulative = np.cumsum(weights, axis=1) / weights.sum(axis=1, keepdims=True) + tables
    positions = (np.arange(WALKERS) + rng.uniform(*RESAMPLING_OFFSETS)) / WALKERS + tables
    return np.searchsorted(cumulative.ravel(), positions)

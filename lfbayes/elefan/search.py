"""Global search of ELEFAN's score, as one compiled program.

Screen at random, climb the smoothed score, then evolve and anneal on the exact one. The smoothed
score can walk off a narrow plateau, so every point on the way is also scored exactly and the best
is never lost. Points lie in the unit cube.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lfbayes.arrays import Floats
from lfbayes.elefan.kernels import look_up
from lfbayes.elefan.problem import (
    Population,
    ScoreProblem,
    difference,
    into_cube,
    joined,
    keep_where,
)
from lfbayes.runtime.batches import run

if TYPE_CHECKING:
    from optax import GradientTransformation

type Optimizer = GradientTransformation | None  # None for Adam

# Screening: random points, the best of which are grouped into separate populations.
SCREENED = 16_384
SHORTLISTED = 1024
ISLANDS = 16
POPULATION = 32  # of each island
ISLANDERS = ISLANDS * POPULATION
CLAIMED_PENALTY = 1e6  # beyond any score, so that a member of one island leads no other

# Gradient ascent of the smoothed score.
CLIMBERS = 6  # the leaders of the best islands
ASCENT_STEPS = 24
ASCENT_WIDTHS = (0.5, 0.03)  # of the jitter at the first and last step, in class widths
ADAM_STEPS = (0.01, 0.001)  # the first and the last

# Differential evolution.
GENERATIONS = 20
DIFFERENTIAL_WEIGHTS = (0.2, 0.9)  # the range of a step, as a share of the difference it follows
CROSSOVER = 0.9  # the chance that a child's coordinate is new, and not its parent's

# Population annealing.
WALKERS = 2048
TEMPERATURES = np.geomspace(0.012, 0.001, 80)  # in units of the score
COOLING = np.diff(1 / TEMPERATURES, prepend=0)  # each step's rise in the inverse temperature
STEP_DECADES = 1.5  # steps range over so many powers of ten


def search(
    problems: Sequence[ScoreProblem],
    rng: np.random.Generator,
    optimizer: Optimizer = None,
) -> list[Population[Floats]]:
    """The points that each search ends with, and their exact scores. Each is of one table."""
    jobs = [(problem, rng.integers(2**32, dtype=np.uint32)) for problem in problems]
    return run(_search, jobs, optimizer)


def _search(optimizer: Optimizer, problem: ScoreProblem, seed: Array) -> Population[Array]:
    dimensions = len(problem.free)
    screening, evolving, annealing = _uniform(
        seed,
        (SCREENED, dimensions),
        (GENERATIONS, 4 + dimensions, ISLANDERS),
        (len(TEMPERATURES), 5, WALKERS),
    )
    screened = problem.scored(screening)
    islands = _islands(problem, _take(screened, _highest(screened.scores, SHORTLISTED)))
    islands = _evolve(problem, _climb(optimizer, problem, islands), evolving)
    return joined([islands, _anneal(problem, islands, annealing)])


def _uniform(seed: Array, *shapes: tuple[int, ...]) -> list[Array]:
    """Random numbers in each shape, from one draw, which compiles once. Precisions share them."""
    sizes = np.array([math.prod(shape) for shape in shapes])
    numbers = jax.random.uniform(jax.random.key(seed), (sizes.sum(),), jnp.float32).astype(float)
    return list(map(jnp.reshape, jnp.split(numbers, sizes.cumsum()[:-1]), shapes))


def _take(population: Population[Array], indices: Array) -> Population[Array]:
    return Population(look_up(population.points, indices), look_up(population.scores, indices))


def _highest(values: Array, count: int) -> Array:
    """The indices of the highest values, in falling order. XLA ranks float32 far faster."""
    _, indices = jax.lax.top_k(values.astype(jnp.float32), count)
    return indices


def _random_index(uniform: Array, count: int) -> Array:
    return (uniform * count).astype(jnp.int32)


def _islands(problem: ScoreProblem, shortlist: Population[Array]) -> Population[Array]:
    """Populations around good points that lie apart: island by island, each leader first."""

    def claim(unclaimed: Array, _: None) -> tuple[Array, Array]:
        leader = shortlist.points[unclaimed.argmax()]
        squared_distance = (difference(problem, shortlist.points, leader) ** 2).sum(axis=-1)
        nearest = _highest(-squared_distance, POPULATION)
        claimed = squared_distance <= squared_distance[nearest[-1]]
        return unclaimed - CLAIMED_PENALTY * claimed, nearest

    _, members = jax.lax.scan(claim, shortlist.scores, length=ISLANDS)
    return _take(shortlist, members.ravel())


def _climb(
    optimizer: Optimizer, problem: ScoreProblem, islands: Population[Array]
) -> Population[Array]:
    """The best leaders climb. The best point of each climb replaces the last of its island."""
    leaders = POPULATION * np.arange(CLIMBERS)
    paths = jax.lax.map(partial(_path, optimizer, problem), islands.points[leaders])
    met = problem.scored(paths.reshape(CLIMBERS * ASCENT_STEPS, -1))
    best_steps = met.scores.reshape(CLIMBERS, ASCENT_STEPS).argmax(axis=1)
    summits = _take(met, best_steps + ASCENT_STEPS * np.arange(CLIMBERS))
    return jax.tree.map(
        lambda old, new: old.at[leaders + POPULATION - 1].set(new), islands, summits
    )


def _path(optimizer: Optimizer, problem: ScoreProblem, start: Array) -> Array:
    import optax  # slow to import, and not needed once the search has been compiled

    type Climber = tuple[Array, optax.OptState]
    first, last = ADAM_STEPS
    solver = optax.with_extra_args_support(
        optimizer or optax.adam(optax.exponential_decay(first, ASCENT_STEPS, last / first))
    )

    def step(climber: Climber, width: Array) -> tuple[Climber, Array]:
        point, optimizer_state = climber
        loss = _loss(problem, width)
        value, grad = jax.value_and_grad(loss)(point)
        update, optimizer_state = solver.update(
            grad, optimizer_state, point, value=value, grad=grad, value_fn=loss
        )
        point = into_cube(problem, point + update)
        return (point, optimizer_state), point

    widths = jnp.asarray(np.geomspace(*ASCENT_WIDTHS, ASCENT_STEPS))
    _, path = jax.lax.scan(step, (start, solver.init(start)), widths)
    return jnp.where(jnp.isnan(path), 0.5, path)  # a failed climb goes to the middle of the cube


def _loss(problem: ScoreProblem, width: Array) -> Callable[[Array], Array]:
    """Minus the smoothed score. Its loops have no reverse mode, which line searches ask for."""

    @jax.custom_jvp
    def loss(point: Array) -> Array:
        return -problem.smooth(point, width)

    @loss.defjvp
    def by_forward_mode(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
        [point], [change] = primals, tangents
        return loss(point), -jax.jacfwd(problem.smooth)(point, width) @ change

    return loss


def _evolve(problem: ScoreProblem, islands: Population[Array], uniform: Array) -> Population[Array]:
    """Differential evolution within each island."""
    island_start = np.arange(ISLANDERS, dtype=np.int32) // POPULATION * POPULATION
    low, high = DIFFERENTIAL_WEIGHTS

    def generation(parents: Population[Array], uniform: Array) -> tuple[Population[Array], None]:
        base, a, b = look_up(parents.points, island_start + _random_index(uniform[:3], POPULATION))
        weight = low + (high - low) * uniform[3, :, None]
        mutants = base + weight * difference(problem, a, b)
        crosses = uniform[4:].T < CROSSOVER
        children = problem.scored(into_cube(problem, jnp.where(crosses, mutants, parents.points)))
        # Children that tie replace their parents too, so a population spreads over a plateau.
        return keep_where(children.scores >= parents.scores, children, parents), None

    islands, _ = jax.lax.scan(generation, islands, uniform)
    return islands


def _anneal(problem: ScoreProblem, islands: Population[Array], uniform: Array) -> Population[Array]:
    """The best point met in each walker's place, by population annealing.

    It is for the fine steps of the score, where evolution settles too soon. The better walkers
    multiply as the temperature falls: each may become a copy of a better rival, which for small
    steps of cooling is to resample them by their Boltzmann weights. Each then tries a step
    along the difference of two others, by Metropolis's rule.
    """
    type State = tuple[Population[Array], Population[Array]]
    own = jnp.arange(WALKERS, dtype=jnp.int32)

    def step(state: State, plan: tuple[Array, Array, Array]) -> tuple[State, None]:
        walkers, best = state
        (first, second, size, to_copy, to_move), temperature, cooling = plan
        rival = (own + _random_index(first[0], WALKERS)) % WALKERS
        behind = look_up(walkers.scores, rival) - walkers.scores
        walkers = _take(walkers, jnp.where(behind * cooling > -jnp.log(to_copy), rival, own))

        a = look_up(walkers.points, _random_index(first, WALKERS))
        b = look_up(walkers.points, _random_index(second, WALKERS))
        share = jnp.exp(-STEP_DECADES * jnp.log(10) * size)
        moves = walkers.points + share[:, None] * difference(problem, a, b)
        moved = problem.scored(into_cube(problem, moves))
        accepted = moved.scores - walkers.scores > temperature * jnp.log(to_move)
        best = keep_where(moved.scores > best.scores, moved, best)
        return (keep_where(accepted, moved, walkers), best), None

    walkers = _take(islands, own // (WALKERS // ISLANDERS))
    plans = (uniform, jnp.array(TEMPERATURES), jnp.array(COOLING))
    (_, best), _ = jax.lax.scan(step, (walkers, walkers), plans)
    return best

"""Global search of a step-function score that has a smoothed twin.

Screen at random, climb the smoothed score, then evolve and anneal on the exact one. The smoothed
score can walk off a narrow plateau, so every point on the way is also scored exactly and the best
is never lost. The stages serve both NumPy and JAX arrays; `rounds` runs them.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from numpy.typing import NDArray

from lfbayes.arrays import AnyArray, Floats
from lfbayes.elefan.kernels import look_up
from lfbayes.elefan.problem import (
    Population,
    Problem,
    difference,
    into_cube,
    joined,
    keep_where,
    namespace,
)
from lfbayes.elefan.rounds import Round, Stage, run_on_device, run_on_host
from lfbayes.runtime.batches import run

type Climb = Callable[[AnyArray], AnyArray]  # from starts to paths (climbers, steps, dimensions)

# Screening: random points, the best of which are grouped into separate populations.
SCREENINGS = 8
SCREENED = 2048  # in each
SHORTLISTED = 1024
ISLANDS = 16
POPULATION = 32  # of each island
ISLANDERS = ISLANDS * POPULATION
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
COOLING = np.diff(1 / TEMPERATURES, prepend=0)  # each step's rise in the inverse temperature
STEP_DECADES = 1.5  # steps range over so many powers of ten

ROUNDS = SCREENINGS + 1 + GENERATIONS + len(TEMPERATURES)


class _State(NamedTuple):
    """What the stages hand on to one another."""

    shortlist: Annotated[Population[AnyArray], "shortlisted"]
    islands: Annotated[Population[AnyArray], "islanders"]  # island by island, each leader first
    walkers: Annotated[Population[AnyArray], "walkers"]
    best: Annotated[Population[AnyArray], "walkers"]  # the best point met in each walker's place


def search_on_device(
    problems: Sequence[Problem],
    rng: np.random.Generator,
    optimizer: optax.GradientTransformation | None = None,
) -> list[Population[Floats]]:
    """The points that each search ends with, and their exact scores. Each is one compiled job.

    Each problem is that of one table, without the batch axis.
    """
    return run(_whole_search, [(problem, _seeds(rng)) for problem in problems], optimizer or ADAM)


def search_on_host(
    problem: Problem,
    rng: np.random.Generator,
    optimizer: optax.GradientTransformation | None = None,
) -> Population[Floats]:
    """The same search for a batch of one table, with only the scores and the climbs compiled."""

    def climb(starts: AnyArray) -> Floats:
        jobs = [(problem.only(0), start) for start in starts]
        return np.array(run(_path, jobs, optimizer or ADAM))

    end = run_on_host(_stages(climb), problem, _unscored(problem), _seeds(rng))
    points, scores = joined([end.islands, end.best])
    return Population(np.asarray(points), np.asarray(scores))


def _whole_search(
    optimizer: optax.GradientTransformation, problem: Problem, seeds: Array
) -> Population[AnyArray]:
    climb = partial(jax.lax.map, partial(_path, optimizer, problem))
    end = run_on_device(_stages(climb), problem, _unscored(problem), seeds)
    return joined([end.islands, end.best])


def _stages(climb: Climb) -> list[Stage[_State]]:
    return [
        Stage(SCREENINGS, SCREENED, _random_points, _shortlist),
        Stage(1, CLIMBERS * ASCENT_STEPS, partial(_ascend, climb), _keep_summits),
        Stage(GENERATIONS, ISLANDERS, _breed, _keep_children),
        Stage(len(TEMPERATURES), WALKERS, _move_walkers, _accept_moves),
    ]


def _seeds(rng: np.random.Generator) -> NDArray[np.uint32]:
    return rng.integers(2**32, size=ROUNDS, dtype=np.uint32)


def _unscored(problem: Problem) -> _State:
    xp = namespace(problem.free)

    def blank(count: int) -> Population[AnyArray]:
        return Population(xp.zeros((count, len(problem.free))), xp.full(count, -np.inf, float))

    return _State(blank(SHORTLISTED), blank(ISLANDERS), blank(WALKERS), blank(WALKERS))


def _take(population: Population[AnyArray], indices: AnyArray) -> Population[AnyArray]:
    return Population(look_up(population.points, indices), look_up(population.scores, indices))


def _highest(values: AnyArray, count: int) -> AnyArray:
    """The indices of the highest values, in falling order. XLA ranks float32 far faster."""
    rounded = values.astype(np.float32)
    if isinstance(rounded, np.ndarray):
        return np.argsort(-rounded, kind="stable")[:count]
    _, indices = jax.lax.top_k(rounded, count)
    return indices


def _random_index(uniform: AnyArray, count: int) -> AnyArray:
    return (uniform * count).astype(np.int32)


def _random_points(round_: Round, state: _State) -> tuple[_State, AnyArray]:
    return state, round_.uniform[:SCREENED]


def _shortlist(round_: Round, state: _State, screened: Population[AnyArray]) -> _State:
    both = joined([state.shortlist, screened])
    return state._replace(shortlist=_take(both, _highest(both.scores, SHORTLISTED)))


def _islands(problem: Problem, shortlist: Population[AnyArray]) -> Population[AnyArray]:
    """Populations around good points that lie apart."""

    def claim(unclaimed: AnyArray, _: None = None) -> tuple[AnyArray, AnyArray]:
        leader = shortlist.points[unclaimed.argmax()]
        squared_distance = (difference(problem, shortlist.points, leader) ** 2).sum(axis=-1)
        nearest = _highest(-squared_distance, POPULATION)
        claimed = squared_distance <= squared_distance[nearest[-1]]
        return unclaimed - CLAIMED_PENALTY * claimed, nearest

    if not isinstance(shortlist.points, np.ndarray):
        _, islands = jax.lax.scan(claim, shortlist.scores, length=ISLANDS)
        return _take(shortlist, islands.ravel())
    unclaimed = shortlist.scores
    members = []
    for _ in range(ISLANDS):
        unclaimed, nearest = claim(unclaimed)
        members.append(nearest)
    return _take(shortlist, np.concatenate(members))


def _ascend(climb: Climb, round_: Round, state: _State) -> tuple[_State, AnyArray]:
    """Form the islands, and return the points met as the best leaders climb."""
    islands = _islands(round_.problem, state.shortlist)
    leaders = islands.points[: CLIMBERS * POPULATION : POPULATION]
    return state._replace(islands=islands), climb(leaders).reshape(CLIMBERS * ASCENT_STEPS, -1)


def _path(optimizer: optax.GradientTransformation, problem: Problem, start: Array) -> Array:
    type Climber = tuple[Array, optax.OptState]

    def step(climber: Climber, width: Array) -> tuple[Climber, Array]:
        point, optimizer_state = climber
        loss = _loss(problem, width)
        value, grad = jax.value_and_grad(loss)(point)
        update, optimizer_state = optax.with_extra_args_support(optimizer).update(
            grad, optimizer_state, point, value=value, grad=grad, value_fn=loss
        )
        point = into_cube(problem, point + update)
        return (point, optimizer_state), point

    widths = jnp.asarray(np.geomspace(*ASCENT_WIDTHS, ASCENT_STEPS))
    _, path = jax.lax.scan(step, (start, optimizer.init(start)), widths)
    return jnp.where(jnp.isnan(path), 0.5, path)  # a failed climb goes to the middle of the cube


def _loss(problem: Problem, width: Array) -> Callable[[Array], Array]:
    """Minus the smoothed score. Its loops have no reverse mode, which line searches ask for."""

    @jax.custom_jvp
    def loss(point: Array) -> Array:
        return -problem.smooth(point, width)

    @loss.defjvp
    def by_forward_mode(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
        [point], [change] = primals, tangents
        return loss(point), -jax.jacfwd(problem.smooth)(point, width) @ change

    return loss


def _keep_summits(round_: Round, state: _State, paths: Population[AnyArray]) -> _State:
    """The best point of each climb replaces the last member of its island."""
    best_steps = paths.scores.reshape(CLIMBERS, ASCENT_STEPS).argmax(axis=1)
    island, member = np.divmod(np.arange(ISLANDERS), POPULATION)
    climber = np.minimum(island, CLIMBERS - 1)
    summits = _take(paths, climber * ASCENT_STEPS + best_steps[climber])
    replaced = (island < CLIMBERS) & (member == POPULATION - 1)
    return state._replace(islands=keep_where(replaced, summits, state.islands))


def _breed(round_: Round, state: _State) -> tuple[_State, AnyArray]:
    """The children of one generation of differential evolution within each island."""
    parents = state.islands.points
    choices = round_.uniform[:ISLANDERS]
    crosses = round_.uniform[ISLANDERS : 2 * ISLANDERS] < CROSSOVER
    island_start = np.arange(ISLANDERS, dtype=np.int32) // POPULATION * POPULATION
    base, a, b = (
        look_up(parents, island_start + _random_index(choices[:, i], POPULATION)) for i in range(3)
    )
    low, high = DIFFERENTIAL_WEIGHTS
    weight = low + (high - low) * choices[:, 3, None]
    mutants = base + weight * difference(round_.problem, a, b)
    return state, into_cube(round_.problem, namespace(parents).where(crosses, mutants, parents))


def _keep_children(round_: Round, state: _State, children: Population[AnyArray]) -> _State:
    """Children that tie replace their parents too, so a population spreads over a plateau."""
    islands = keep_where(children.scores >= state.islands.scores, children, state.islands)
    walkers = _take(islands, np.arange(WALKERS) // (WALKERS // ISLANDERS))
    return state._replace(islands=islands, walkers=walkers)


def _move_walkers(round_: Round, state: _State) -> tuple[_State, AnyArray]:
    """Population annealing, for the fine steps of the score, where evolution settles too soon.

    The better walkers multiply as the temperature falls: each may become a copy of a better
    rival, which for small steps of cooling is to resample them by their Boltzmann weights. Each
    then tries a step along the difference of two others.
    """
    xp = namespace(round_.uniform)
    first, second, size, _, chance, *_ = round_.uniform[:WALKERS].T
    own = xp.arange(WALKERS, dtype=np.int32)
    rival = (own + _random_index(first[0], WALKERS)) % WALKERS
    behind = look_up(state.walkers.scores, rival) - state.walkers.scores
    replaced = behind * xp.asarray(COOLING)[round_.number] > -xp.log(chance)
    walkers = _take(state.walkers, xp.where(replaced, rival, own))

    a = look_up(walkers.points, _random_index(first, WALKERS))
    b = look_up(walkers.points, _random_index(second, WALKERS))
    share = xp.exp(-STEP_DECADES * math.log(10) * size)
    moves = walkers.points + share[:, None] * difference(round_.problem, a, b)
    return state._replace(walkers=walkers), into_cube(round_.problem, moves)


def _accept_moves(round_: Round, state: _State, moved: Population[AnyArray]) -> _State:
    """Metropolis's rule."""
    xp = namespace(round_.uniform)
    chance = round_.uniform[:WALKERS, 3]  # the column that the move left unused
    threshold = xp.asarray(TEMPERATURES)[round_.number] * xp.log(chance)
    return state._replace(
        walkers=keep_where(moved.scores - state.walkers.scores > threshold, moved, state.walkers),
        best=keep_where(moved.scores > state.best.scores, moved, state.best),
    )

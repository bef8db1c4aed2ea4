"""Global search of ELEFAN's score, by population annealing in one compiled loop.

Walkers in the unit cube first try random points, and the best then climb the smoothed score. All
go on over the exact score, where the better ones multiply as the temperature falls. Each step
scores all the walkers once, so the score is compiled only once.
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

WALKERS = 1024
FOLLOWED = 128  # walkers whose every point is kept, since rival optima die out on the way
SCREENINGS = 4  # steps in which each walker tries a random point
# The temperature of each later step, in units of the score. The last few fill the best plateau.
TEMPERATURES = np.append(np.geomspace(0.04, 0.001, 104), np.geomspace(0.0008, 0.0001, 10))
COOLING = np.diff(1 / TEMPERATURES, prepend=1 / TEMPERATURES[0])
STEP_DECADES = 1.2  # a walker's moves range over so many powers of ten

CLIMBERS = 6
ASCENT_STEPS = 24
ASCENT_WIDTHS = (0.5, 0.03)  # of the jitter at the first and last step, in class widths
ADAM_RATES = (0.01, 0.001)  # the first and the last


def search(
    problems: Sequence[ScoreProblem], rng: np.random.Generator, optimizer: Optimizer = None
) -> list[Population[Floats]]:
    """Good points that each search has met, and their exact scores."""
    jobs = [(problem, rng.integers(2**32, dtype=np.uint32)) for problem in problems]
    return run(_search, jobs, optimizer)


def _search(optimizer: Optimizer, problem: ScoreProblem, seed: Array) -> Population[Array]:
    type State = tuple[Population[Array], Population[Array]]
    dimensions = len(problem.free)

    def step(state: State, plan: tuple[Array, ...]) -> tuple[State, Population[Array]]:
        walkers, best = state
        number, temperature, cooling, uniform = plan
        first, second, size, to_copy, to_move, *_ = uniform

        # Each may become a copy of a better rival. For small steps of cooling, that is to
        # resample the walkers by their Boltzmann weights.
        own = jnp.arange(WALKERS, dtype=jnp.int32)
        rival = (own + _random_index(first[0])) % WALKERS
        behind = look_up(walkers.scores, rival) - walkers.scores
        chosen = jnp.where(behind * cooling > -jnp.log(to_copy), rival, own)
        walkers = Population(look_up(walkers.points, chosen), look_up(walkers.scores, chosen))

        # Each then tries a move along the difference of two others, by Metropolis's rule.
        a, b = (look_up(walkers.points, _random_index(one)) for one in (first, second))
        share = jnp.exp(-STEP_DECADES * math.log(10) * size[:, None])
        moves = into_cube(problem, walkers.points + share * difference(problem, a, b))
        moves = jnp.where(number < 0, uniform.T, moves)
        with_paths = partial(_with_paths, optimizer, problem, walkers)
        moved = problem.scored(jax.lax.cond(number == 0, with_paths, lambda same: same, moves))
        accepted = moved.scores - walkers.scores > temperature * jnp.log(to_move)
        best = keep_where(moved.scores > best.scores, moved, best)
        walkers = keep_where(accepted, moved, walkers)
        return (walkers, best), Population(walkers.points[:FOLLOWED], walkers.scores[:FOLLOWED])

    start = Population(jnp.full((WALKERS, dimensions), 0.5), jnp.full(WALKERS, -jnp.inf))
    numbers = jnp.arange(-SCREENINGS, len(TEMPERATURES))
    schedule = [jnp.pad(values, (SCREENINGS, 0)) for values in (TEMPERATURES, COOLING)]
    shape = len(numbers), dimensions, WALKERS
    uniform = jax.random.uniform(jax.random.key(seed), shape, jnp.float32)  # in either precision
    (_, best), met = jax.lax.scan(step, (start, start), (numbers, *schedule, uniform.astype(float)))
    return joined([best, Population(met.points.reshape(-1, dimensions), met.scores.ravel())])


def _random_index(uniform: Array) -> Array:
    return (uniform * WALKERS).astype(jnp.int32)


def _with_paths(
    optimizer: Optimizer, problem: ScoreProblem, walkers: Population[Array], moves: Array
) -> Array:
    """The moves, with some replaced by every point that the best walkers meet as they climb.

    The smoothed score can lead off a narrow plateau of the exact one, so the last need not be best.
    """
    _, climbers = jax.lax.top_k(walkers.scores.astype(jnp.float32), CLIMBERS)  # float64 is slow
    paths = jax.lax.map(partial(_path, optimizer, problem), walkers.points[climbers])
    return moves.at[: CLIMBERS * ASCENT_STEPS].set(paths.reshape(CLIMBERS * ASCENT_STEPS, -1))


def _path(optimizer: Optimizer, problem: ScoreProblem, start: Array) -> Array:
    import optax  # slow to import, and not needed once the search has been compiled

    type Climber = tuple[Array, optax.OptState]
    first, last = ADAM_RATES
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

"""A search as one loop, each round of which asks for points, scores them, and tells the scores.

The loop runs on the device as one program, in which all the stages share one copy of the score.
Or it runs in NumPy on the host, which is slower but compiles only the score. Both give one result.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lfbayes.arrays import AnyArray, Integers
from lfbayes.elefan.problem import Population, Problem, namespace

GOLDEN_STEP = np.uint32(0x9E3779B9)  # 2 ** 32 over the golden ratio
MIXING_FACTORS = (np.uint32(0x85EBCA6B), np.uint32(0xC2B2AE35))  # of MurmurHash3's finaliser
RANDOM_BITS = 23  # so that the middle of each of so many levels is exact in float32


class Round(NamedTuple):
    """What a stage is given in each of its rounds."""

    problem: Problem
    number: int | Array  # from 0 in each stage
    uniform: Annotated[AnyArray, "points dimensions"]  # new random numbers between 0 and 1


class Stage[State](NamedTuple):
    """So many rounds, each of which scores so many points.

    ``ask`` returns the state and the points. ``tell`` takes them with their scores into the state.
    """

    rounds: int
    points: int
    ask: Callable[[Round, State], tuple[State, AnyArray]]
    tell: Callable[[Round, State, Population[AnyArray]], State]


def run_on_host[State](
    stages: Sequence[Stage[State]], problem: Problem, state: State, seeds: Integers
) -> State:
    """The state after every round, for a batch of one table. Each round has a 32-bit seed."""
    shape = (max(stage.points for stage in stages), len(problem.free))
    for (index, number, _), seed in zip(_schedule(stages), seeds, strict=True):
        round_ = Round(problem, number, uniform(np.asarray(seed), shape))
        state, points = stages[index].ask(round_, state)
        [scores] = problem.exact(np.asarray(points)[None])
        state = stages[index].tell(round_, state, _found(points, scores))
    return state


def run_on_device[State](
    stages: Sequence[Stage[State]], problem: Problem, state: State, seeds: Array
) -> State:
    """`run_on_host` as a loop for JAX to compile, for one table without the batch axis."""
    most = max(stage.points for stage in stages)

    def ask(stage: Stage[State], round_: Round, state: State) -> tuple[State, Array]:
        state, points = stage.ask(round_, state)
        return state, jnp.pad(points, ((0, most - stage.points), (0, 0)))

    def tell(
        stage: Stage[State], round_: Round, state: State, found: Population[AnyArray]
    ) -> State:
        asked = Population(found.points[: stage.points], found.scores[: stage.points])
        return stage.tell(round_, state, asked)

    def run_round(state: State, plan: tuple[Array, Array]) -> tuple[State, None]:
        (index, number, count), seed = plan
        round_ = Round(problem, number, uniform(seed, (most, len(problem.free))))
        state, points = jax.lax.switch(index, [partial(ask, one, round_) for one in stages], state)
        found = _found(points, problem.exact_of_first(points, count))
        state = jax.lax.switch(index, [partial(tell, one, round_) for one in stages], state, found)
        return state, None

    state, _ = jax.lax.scan(run_round, state, (jnp.array(_schedule(stages), jnp.int32), seeds))
    return state


def uniform(seed: AnyArray, shape: tuple[int, int]) -> AnyArray:
    """Random numbers between 0 and 1, by hashing a counter that starts at a 32-bit seed.

    Unlike those of ``jax.random``, they are the same in NumPy and in either precision.
    """
    rows, columns = shape
    bits = seed + namespace(seed).arange(rows * columns, dtype=np.uint32) * GOLDEN_STEP
    first_factor, second_factor = MIXING_FACTORS
    bits = (bits ^ (bits >> 16)) * first_factor
    bits = (bits ^ (bits >> 13)) * second_factor
    levels = (bits ^ (bits >> 16)) >> (32 - RANDOM_BITS)
    return (levels.astype(float).reshape(shape) + 0.5) / 2**RANDOM_BITS


def _found(points: AnyArray, scores: AnyArray) -> Population[AnyArray]:
    """The points with their scores, of which an undefined one is the worst."""
    return Population(points, namespace(scores).fmax(scores, -np.inf))


def _schedule[State](stages: Sequence[Stage[State]]) -> list[tuple[int, int, int]]:
    """For each round: the index of its stage, its number there, and how many points it scores."""
    return [
        (index, number, stage.points)
        for index, stage in enumerate(stages)
        for number in range(stage.rounds)
    ]

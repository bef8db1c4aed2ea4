"""Hamiltonian Monte Carlo by many short walks, which start in an optimum's normal approximation.

The walkers share one tuning, so that a few moves warm them all up. They move together, and each
move is one call of the program that the search has already compiled. A chain is several walks
from one start, laid end to end, so R-hat shows whether the starts are forgotten. That is the idea
of Margossian et al.'s (2024) nested R-hat.
"""

import math
from typing import Annotated, NamedTuple

import jax
import numpy as np

from lfbayes.arrays import AnyArray, Floats
from lfbayes.inference.descent import evaluated, leapfrog
from lfbayes.inference.laplace import Coordinates
from lfbayes.inference.mcmc import Trace, scattered_starts
from lfbayes.inference.mixing import FEW_DIVERGENCES
from lfbayes.inference.optima import Optimum
from lfbayes.inference.target import Target
from lfbayes.runtime.progress import Report

WALKERS_IN_CHAIN = 3
# A walker's moves for each step of warm-up, in three stretches, between which scales are measured.
TUNING_MOVES = (4 / 300, 5 / 300, 6 / 300)
FIRST_STEP = 0.3
LEAST_STEP = 0.05  # walkers that meet a wall diverge at any step, and must still move
ACCEPTANCE = 0.9
DIVERGENCE_COST = 8  # in tuning, a divergence counts as so many further refusals
SHRINKAGE = 0.4  # of the measured variances, towards the normal approximation's
STEP_SHARES = (0.5, 1.1)  # of the tuned step; short ones free a walker from a tight corner
PATH = 2.5  # the length of a move at the tuned step, in sds
MOST_STEPS = 24  # in one move
MOST_RESTARTS = 2
SHORTEN = 0.7  # the step, at each
DIVERGENT = 1000.0  # a rise in energy, as NumPyro's NUTS has it


class _Position(NamedTuple):
    z: Annotated[AnyArray, "walkers elements"]
    potential: Annotated[AnyArray, "walkers"]
    grad: Annotated[AnyArray, "walkers elements"]


class Walkers(NamedTuple):
    """Where the walkers are, how they move, and what each has drawn."""

    coordinates: Coordinates
    position: _Position
    scales: Annotated[Floats, "elements"]
    step: float
    moves: tuple[Trace, ...] = ()  # each with a row for each walker

    @property
    def trace(self) -> Trace:
        """The draws as chains."""

        def as_chains(*each_move: Floats) -> Floats:
            walks = np.stack(each_move, axis=1)
            return walks.reshape(len(walks) // WALKERS_IN_CHAIN, -1, *walks.shape[2:])

        return jax.tree.map(as_chains, *self.moves)


def tuned_walkers(
    target: Target,
    optimum: Optimum,
    chains: int,
    warmup: int,
    rng: np.random.Generator,
) -> Walkers:
    """Walkers that have warmed up."""
    coordinates = optimum.coordinates(target)
    starts = scattered_starts(target, coordinates, chains, rng)
    position = _Position(*evaluated(target, coordinates, starts.repeat(WALKERS_IN_CHAIN, 0))[:3])
    walkers = Walkers(coordinates, position, np.ones(len(optimum.point)), FIRST_STEP)
    visited: list[AnyArray] = []
    for share in TUNING_MOVES:
        if visited:
            variances = (1 - SHRINKAGE) * np.vstack(visited).var(axis=0) + SHRINKAGE
            walkers = walkers._replace(scales=np.sqrt(variances))
        visited = []
        for move in range(1, max(round(share * warmup), 1) + 1):
            position, drawn = _move(target, walkers, rng)
            surplus = drawn.statistics["acceptance_rate"].mean() - ACCEPTANCE
            surplus -= DIVERGENCE_COST * drawn.statistics["diverging"].mean()
            step = max(walkers.step * math.exp(surplus / math.sqrt(move)), LEAST_STEP)
            walkers = walkers._replace(position=position, step=step)
            visited.append(position.z)
    return walkers


def walk(
    target: Target, walkers: Walkers, draws: int, rng: np.random.Generator, report: Report
) -> Walkers:
    """The walkers after so many more draws in each chain.

    A first walk that diverges too often is begun again with shorter steps.
    """
    moves = math.ceil(draws / WALKERS_IN_CHAIN)
    wanted = len(walkers.moves) + moves
    restarts = 0 if walkers.moves else MOST_RESTARTS
    divergences = 0
    while len(walkers.moves) < wanted:
        position, drawn = _move(target, walkers, rng)
        walkers = walkers._replace(position=position, moves=(*walkers.moves, drawn))
        report(1 / moves)
        divergences += drawn.statistics["diverging"].sum()
        if restarts and divergences >= max(FEW_DIVERGENCES * moves * len(position.z), 2):
            walkers = walkers._replace(step=SHORTEN * walkers.step, moves=())
            restarts -= 1
            divergences = 0
    return walkers


@np.errstate(all="ignore")  # a path may run off to infinity, and is then refused
def _move(target: Target, walkers: Walkers, rng: np.random.Generator) -> tuple[_Position, Trace]:
    """One leapfrog path for each walker, whose end is taken or refused by Metropolis's rule."""
    start = walkers.position
    count = len(start.z)
    steps = min(math.ceil(PATH / walkers.step), MOST_STEPS)
    stride = walkers.step * rng.uniform(*STEP_SHARES, (count, 1)) * walkers.scales
    momentum = rng.standard_normal(start.z.shape)
    first_energy = start.potential + (momentum**2).sum(axis=1) / 2
    direction = stride * (stride * start.grad / 2 - momentum)
    reached = leapfrog(target, walkers.coordinates, start.z, direction, stride**2, steps)
    end = _Position(*reached[:3])
    momentum = stride * end.grad / 2 - reached.direction / stride  # the last kick is only a half
    energy = end.potential + (momentum**2).sum(axis=1) / 2
    rise = np.nan_to_num(energy - first_energy, nan=np.inf)
    taken = rise < rng.exponential(size=count)
    position = _Position(
        *(np.where(taken, new.T, old.T).T for new, old in zip(end, start, strict=True))
    )
    statistics = {
        "diverging": rise > DIVERGENT,
        "energy": np.where(taken, energy, first_energy),
        "n_steps": np.full(count, steps),
        "acceptance_rate": np.exp(-np.maximum(rise, 0)),
    }
    points, _ = walkers.coordinates.transform(position.z)
    return position, Trace(points, statistics)

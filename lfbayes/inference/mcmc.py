"""Markov chains started at an optimum and whitened by its curvature, run side by side."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, NamedTuple

import jax
import numpy as np
from jax import Array
from numpy.typing import NDArray
from numpyro.infer import NUTS
from numpyro.infer.mcmc import MCMCKernel

from lfbayes.arrays import AnyArray, Floats, PyTree
from lfbayes.inference.descent import evaluated
from lfbayes.inference.laplace import Coordinates
from lfbayes.inference.optima import Optimum
from lfbayes.inference.target import Target
from lfbayes.runtime.batches import run
from lfbayes.runtime.progress import Report

type KernelFactory = Callable[..., MCMCKernel]
type Potential = Callable[[Array], AnyArray]
type State = PyTree  # a kernel's own

CHUNK = 50  # steps in one call, between which progress shows and Ctrl-C is heard
START_SD = 0.7  # of the chains' first points, as a share of the normal approximation's
MOST_RISE = 10.0  # of the potential at a start, beyond that of a typical draw
STATISTICS = {  # NumPyro's names, and ArviZ's
    "diverging": "diverging",
    "energy": "energy",
    "num_steps": "n_steps",
    "accept_prob": "acceptance_rate",
}


class Trace(NamedTuple):
    """What chains have visited."""

    points: Annotated[AnyArray, "chains draws elements"]
    statistics: dict[str, Annotated[NDArray[Any], "chains draws"]]


class Chains(NamedTuple):
    """The draws so far, and where each chain goes on from."""

    trace: Trace
    states: list[State]


def default_kernel(potential_fn: Potential) -> MCMCKernel:
    """NUTS, with steps short enough for the skewed tails of the nuisance parameters."""
    return NUTS(potential_fn=potential_fn, step_size=0.3, target_accept_prob=0.9, max_tree_depth=8)


def run_chains(
    target: Target,
    optimum: Optimum,
    *,
    chains: int,
    warmup: int,
    draws: int,
    rng: np.random.Generator,
    kernel: KernelFactory | None = None,
    earlier: Chains | None = None,
    report: Report,
) -> Chains:
    """Warm up and draw, or add ``draws`` to ``earlier`` chains."""
    coordinates = optimum.coordinates(target)
    if earlier is None:
        states = _first_states(target, coordinates, chains, warmup, rng, kernel)
        skipped = warmup
    else:
        states = earlier.states
        skipped = 0
    chunks = []
    for _ in range(0, skipped + draws, CHUNK):
        jobs = [(target, coordinates, state) for state in states]
        results = run(_advance, jobs, kernel or default_kernel, warmup)
        states = [state for state, _ in results]
        chunks.append(jax.tree.map(lambda *rows: np.stack(rows), *(steps for _, steps in results)))
        report(CHUNK / (skipped + draws))
    trace = jax.tree.map(lambda steps: steps[:, skipped : skipped + draws], _joined(*chunks))
    return Chains(trace if earlier is None else _joined(earlier.trace, trace), states)


def scattered_starts(
    target: Target, coordinates: Coordinates, chains: int, rng: np.random.Generator
) -> Floats:
    """A start for each chain. One of far too low a density moves to the optimum.

    It would find no way out, and its refusals would shorten the steps of all the others.
    """
    size = len(coordinates.is_spread)
    starts = rng.normal(0, START_SD, (chains, size))
    values = evaluated(target, coordinates, np.vstack([np.zeros(size), starts])).potential
    return np.where((values[1:] < values[0] + MOST_RISE + size / 2)[:, None], starts, 0)


def _joined(*traces: Trace) -> Trace:
    return jax.tree.map(lambda *parts: np.concatenate(parts, axis=1), *traces)


def _first_states(
    target: Target,
    coordinates: Coordinates,
    chains: int,
    warmup: int,
    rng: np.random.Generator,
    kernel: KernelFactory | None,
) -> list[State]:
    seeds = rng.integers(2**31, size=chains)
    starts = scattered_starts(target, coordinates, chains, rng)
    if kernel is not None:
        jobs = [(target, coordinates, seed, z) for seed, z in zip(seeds, starts, strict=True)]
        return run(_begin, jobs, kernel, warmup)
    _, values, grads, *_ = evaluated(target, coordinates, starts)
    return run(_begin_default, list(zip(seeds, starts, values, grads, strict=True)), warmup)


def _potential(target: Target, coordinates: Coordinates, z: Array) -> Array:
    point, log_jacobian = coordinates.transform(z)
    return target.potential(point) - log_jacobian


def _begin(
    kernel: KernelFactory,
    warmup: int,
    target: Target,
    coordinates: Coordinates,
    seed: Array,
    z: Array,
) -> State:
    sampler = kernel(potential_fn=partial(_potential, target, coordinates))
    return sampler.init(jax.random.PRNGKey(seed), warmup, z, (), {})


def _begin_default(warmup: int, seed: Array, z: Array, value: Array, grad: Array) -> State:
    """`_begin` without compiling the model: NUTS asks only for its first value and gradient."""
    sampler = default_kernel(lambda x: value + grad @ (x - z))
    return sampler.init(jax.random.PRNGKey(seed), warmup, z, (), {})


def _advance(
    kernel: KernelFactory, warmup: int, target: Target, coordinates: Coordinates, state: State
) -> tuple[State, Trace]:
    sampler = kernel(potential_fn=partial(_potential, target, coordinates))
    # A NumPyro kernel builds its step function in init; the state made there is never computed.
    sampler.init(jax.random.PRNGKey(0), warmup, coordinates.origin, (), {})

    def step(state: State, _: None) -> tuple[State, Trace]:
        state = sampler.sample(state, (), {})
        found = {new: getattr(state, old) for old, new in STATISTICS.items() if hasattr(state, old)}
        point, _log_jacobian = coordinates.transform(getattr(state, sampler.sample_field))
        return state, Trace(point, found)

    return jax.lax.scan(step, state, length=CHUNK)

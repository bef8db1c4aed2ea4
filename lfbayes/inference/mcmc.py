"""Markov chains started at a mode and whitened by its curvature, run side by side."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray
from numpyro.infer import NUTS

from lfbayes.inference.frame import Frame, frame_at
from lfbayes.inference.modes import Mode
from lfbayes.inference.target import Points, Target, energies
from lfbayes.runtime.batches import run
from lfbayes.runtime.progress import Report

type Kernel = Callable[..., Any]

CHUNK = 50  # steps in one call, between which progress shows and Ctrl-C is heard
STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "num_steps": "n_steps",
    "accept_prob": "acceptance_rate",
}


class Chains(NamedTuple):
    """Draws (chains, draws, dimensions), the sampler's statistics, and where to go on from."""

    points: Points
    statistics: dict[str, NDArray[Any]]
    states: list[Any]


def default_kernel(potential_fn: Any) -> Any:
    """NUTS, with steps short enough for the skewed tails of the nuisance parameters."""
    return NUTS(potential_fn=potential_fn, step_size=0.3, target_accept_prob=0.9, max_tree_depth=8)


def run_chains(
    target: Target,
    mode: Mode,
    *,
    chains: int,
    warmup: int,
    draws: int,
    rng: np.random.Generator,
    kernel: Kernel | None = None,
    earlier: Chains | None = None,
    report: Report,
) -> Chains:
    """Warm up and draw, or add ``draws`` to ``earlier`` chains."""
    static = kernel or default_kernel, warmup
    ground = _, frame = target, frame_at(target, mode.point, mode.root)
    if earlier is None:
        seeds = rng.integers(2**31, size=chains)
        starts = rng.normal(0, 0.7, (chains, len(mode.point)))
        if kernel is None:
            known = zip(seeds, starts, *energies(target, frame.place(starts)[0]), strict=True)
            states = run(_begin_default, [(frame, *each) for each in known], warmup)
        else:
            states = run(
                _begin, [(*ground, *pair) for pair in zip(seeds, starts, strict=True)], *static
            )
    else:
        states = earlier.states
    skipped, parts = warmup if earlier is None else 0, []
    for _ in range(0, skipped + draws, CHUNK):
        results = run(_advance, [(*ground, state) for state in states], *static)
        states = [state for state, _ in results]
        parts.append(jax.tree.map(lambda *rows: np.stack(rows), *(out for _, out in results)))
        report(CHUNK / (skipped + draws))
    drawn = jax.tree.map(
        lambda *part: np.concatenate(part, 1)[:, skipped : skipped + draws], *parts
    )
    if earlier is not None:
        drawn = jax.tree.map(lambda *part: np.concatenate(part, 1), tuple(earlier[:2]), drawn)
    return Chains(drawn[0], drawn[1], states)


def _potential(target: Target, frame: Frame, z: jax.Array) -> jax.Array:
    point, log_jacobian = frame.place(z)
    return target.potential(point) - log_jacobian


def _initialised(kernel: Kernel, warmup: int, potential: Any, seed: Any, z: Any) -> Any:
    sampler = kernel(potential_fn=potential)
    return sampler, sampler.init(jax.random.PRNGKey(seed), warmup, z, (), {})


def _begin(kernel: Kernel, warmup: int, target: Target, frame: Frame, seed: Any, z: Any) -> Any:
    return _initialised(kernel, warmup, partial(_potential, target, frame), seed, z)[1]


def _begin_default(warmup: int, frame: Frame, seed: Any, z: Any, value: Any, slope: Any) -> Any:
    """`_begin` without compiling the model: NUTS asks only for its value and slope at the start."""

    def tangent(x: jax.Array) -> jax.Array:
        point, log_jacobian = frame.place(x)
        return value + slope @ (point - frame.place(z)[0]) - log_jacobian

    return _initialised(default_kernel, warmup, tangent, seed, z)[1]


def _advance(kernel: Kernel, warmup: int, target: Target, frame: Frame, state: Any) -> Any:
    # A NumPyro kernel builds its step function in init; the state made there is never computed.
    sampler, _ = _initialised(kernel, warmup, partial(_potential, target, frame), 0, frame.centre)

    def step(state: Any, _: None) -> Any:
        state = sampler.sample(state, (), {})
        found = {new: getattr(state, old) for old, new in STATISTICS.items() if hasattr(state, old)}
        return state, (frame.place(getattr(state, sampler.sample_field))[0], found)

    return jax.lax.scan(step, state, length=CHUNK)

"""Any NumPyro model to its modes, and from those to draws: by normal approximations, or by NUTS."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray

from lfbayes.inference.mcmc import Chains, Kernel, run_chains
from lfbayes.inference.mixing import (
    ESS_NEEDED,
    R_HAT_LIMIT,
    mixing,
    mixing_warnings,
    watched,
    worst,
)
from lfbayes.inference.modes import Mode, find_modes
from lfbayes.inference.target import Points, Target, flatten, site_values
from lfbayes.parameters.bounds import CIRCULAR
from lfbayes.results.glossary import in_order
from lfbayes.results.intervals import medians
from lfbayes.runtime.progress import progress_bar

type Sites = Mapping[str, NDArray[Any]]

NORMAL_DRAWS, DRAWS, EXTENSIONS = 2000, 500, 3
LISTED_WEIGHT, SAMPLED_WEIGHT, SAMPLED_MODES = 1e-4, 0.01, 3
UNREPORTED = ("fishing_share", "selection_width", "strays")  # nuisances that invite misreading
# Two optima are one solution if they are this close in each of these: in logs, or in years.
TOLERANCES = {"Linf": 0.04, "K": 0.08, "Z": 0.15, "t_anchor": 0.06}


class Solution(NamedTuple):
    """A model on its data, and the modes of its posterior, the heaviest first."""

    target: Target
    modes: list[Mode]


class SamplerOptions(NamedTuple):
    """How to sample. With ``draws`` None, chains run on until they have mixed."""

    chains: int = 4
    warmup: int = 300
    draws: int | None = None
    kernel: Kernel | None = None
    progress: bool = True


class Drawn(NamedTuple):
    """Draws from all modes by weight. Chains are interleaved, so the first rows come from all."""

    points: Points
    modes: list[dict[str, Any]]  # each one's estimate and weight
    warnings: list[str]
    statistics: dict[str, NDArray[Any]]  # the sampler's, (chains, draws)
    diagnostics: dict[str, Any]


def find(model: jax.tree_util.Partial, starts: Sites, optimizer: Any = None) -> Solution:
    """The modes, from starting values of shape (bands, candidates) for some of the sites."""
    target, points = flatten(model, {name: np.concatenate(bands) for name, bands in starts.items()})
    points = points.reshape(*next(iter(starts.values())).shape[:2], -1)
    modes = find_modes(target, points, partial(_alike, target), optimizer)
    return Solution(target, [mode for mode in modes if mode.weight >= LISTED_WEIGHT])


def draw(solution: Solution, effort: SamplerOptions | None, rng: np.random.Generator) -> Drawn:
    """Sample with this effort, or with none use each mode's normal approximation."""
    target, modes = solution
    values = scalars(site_values(target, np.array([mode.point for mode in modes])))
    listed = [
        {"estimate": {name: value[i] for name, value in values.items()}, "weight": mode.weight}
        for i, mode in enumerate(modes)
    ]
    if effort is not None:
        return _sample(solution, listed, effort, rng)
    counts = np.round(NORMAL_DRAWS * np.array([mode.weight for mode in modes])).astype(int)
    counts[0] += NORMAL_DRAWS - counts.sum()
    points = np.concatenate(
        [mode.draw(target, count, rng) for mode, count in zip(modes, counts, strict=True)]
    )
    said = (
        "The optimiser found no clear maximum, so the normal intervals are unreliable. "
        "Sample the posterior, or bound the parameters that the data leave open."
    )
    return Drawn(rng.permutation(points), listed, [] if modes[0].converged else [said], {}, {})


def scalars(sites: Sites) -> dict[str, NDArray[np.float64]]:
    """The quantities to report, from sites with one leading axis."""
    values = {
        name: value for name, value in sites.items() if value.ndim == 1 and name not in UNREPORTED
    }
    values |= {name: values[name] % 1 % 1 for name in CIRCULAR if name in values}
    if {"Linf", "K"} <= values.keys():
        values["phi_prime"] = np.log10(values["K"] * values["Linf"] ** 2)
    return in_order(values)


class _Run(NamedTuple):
    mode: Mode
    chains: Chains
    draws: Sites  # (chains, draws) for each reported quantity


def _sample(
    solution: Solution,
    listed: list[dict[str, Any]],
    effort: SamplerOptions,
    rng: np.random.Generator,
) -> Drawn:
    """Chains for each heavy mode, joined by Laplace's weights: their number would say nothing."""

    def judged() -> dict[str, Any]:
        return worst([mixing(run.draws, run.chains.statistics) for run in runs])

    heavy = [mode for mode in solution.modes[:SAMPLED_MODES] if mode.weight >= SAMPLED_WEIGHT]
    listed, runs = _merge(
        listed, [_extend(solution.target, mode, None, effort, rng) for mode in heavy]
    )
    for _ in range(EXTENSIONS if effort.draws is None else 0):
        if (found := judged())["r_hat_max"] <= (1 + R_HAT_LIMIT) / 2 and found[
            "ess_min"
        ] >= ESS_NEEDED:
            break
        runs = [_extend(solution.target, run.mode, run.chains, effort, rng) for run in runs]
    for entry, run in zip(listed, runs, strict=False):
        entry["estimate"] = medians(run.draws)
    shape, weights = (
        runs[0].chains.points.shape[:2],
        np.array([entry["weight"] for entry in listed[: len(runs)]]),
    )
    owner = rng.choice(len(runs), shape, p=weights / weights.sum())
    points, statistics = jax.tree.map(
        lambda *each: np.stack(each)[owner, *np.indices(shape)], *(run.chains[:2] for run in runs)
    )
    found = judged()
    return Drawn(
        np.concatenate(points.swapaxes(0, 1)),
        listed,
        mixing_warnings(found, owner.size),
        statistics | {"mode": owner},
        found,
    )


def _extend(
    target: Target,
    mode: Mode,
    earlier: Chains | None,
    effort: SamplerOptions,
    rng: np.random.Generator,
) -> _Run:
    with progress_bar("Sampling further" if earlier else "Sampling", effort.progress) as report:
        chains = run_chains(
            target,
            mode,
            chains=effort.chains,
            warmup=effort.warmup,
            draws=effort.draws or DRAWS,
            rng=rng,
            kernel=effort.kernel,
            earlier=earlier,
            report=report,
        )
    draws = scalars(site_values(target, np.concatenate(chains.points)))
    return _Run(
        mode, chains, {name: values.reshape(effort.chains, -1) for name, values in draws.items()}
    )


def _merge(
    listed: list[dict[str, Any]], runs: list[_Run]
) -> tuple[list[dict[str, Any]], list[_Run]]:
    """Fold together modes whose chains turn out to roam the same ground."""
    kept: list[int] = []
    for i, run in enumerate(runs):
        twin = next((j for j in kept if _same_ground(runs[j], run)), None)
        if twin is None:
            kept.append(i)
        else:
            listed[twin]["weight"] += listed[i]["weight"]
    kept.sort(key=lambda i: -listed[i]["weight"])
    return [listed[i] for i in kept] + listed[len(runs) :], [runs[i] for i in kept]


def _same_ground(a: _Run, b: _Run) -> bool:
    pairs = zip(watched(a.draws), watched(b.draws), strict=False)
    return all(abs(x.mean() - y.mean()) < 0.3 * min(x.std(), y.std()) for x, y in pairs)


def _alike(target: Target, points: Points, tolerance: float) -> NDArray[np.bool_]:
    sites = site_values(target, points)
    names = [name for name in TOLERANCES if name in sites]
    if not names:
        return np.abs(points[:, None] - points).max(axis=-1) < 0.1 * tolerance
    same = np.ones((len(points), len(points)), dtype=bool)
    for name in names:
        a, b = sites[name][:, None], sites[name]
        gap = (a - b + 0.5) % 1 - 0.5 if name in CIRCULAR else 2 * (a - b) / (a + b)
        same &= np.abs(gap) < tolerance * TOLERANCES[name]
    return same

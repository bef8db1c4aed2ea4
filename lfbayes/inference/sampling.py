"""Chains at each heavy optimum, run until they have mixed, and joined by the optima's weights."""

from typing import Any, Literal, NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray

from lfbayes.inference.mcmc import Chains, Kernel, Trace, run_chains
from lfbayes.inference.mixing import has_mixed, mixing, mixing_warnings, watched, worst
from lfbayes.inference.optima import Optimum
from lfbayes.inference.sites import Sites, scalars
from lfbayes.inference.target import Points, Target, site_values
from lfbayes.inference.walkers import Walkers, tuned_walkers, walk
from lfbayes.results.fit import RIVAL_WEIGHT
from lfbayes.results.intervals import medians
from lfbayes.runtime.progress import progress_bar
from lfbayes.warning import ResultWarning

type Listing = list[dict[str, Any]]  # each optimum's estimate and weight, as `Fit.modes` has them
type Sampler = Literal["walkers", "nuts"]

WARMUP = 300
DRAWS = 500  # in each chain, at a time
MOST_DRAWS = 2000  # in a chain that runs on until it has mixed
MOST_GRADIENTS = 400_000  # spent on draws, beyond which chains do not run on
SAME_CHAINS = 0.3  # sds; chains whose means all lie this close are sampling one optimum


class SamplerOptions(NamedTuple):
    """How to sample. With ``draws`` None, chains run on until they have mixed, unless ``brief``."""

    sampler: Sampler | Kernel = "nuts"
    chains: int = 4
    warmup: int = WARMUP
    draws: int | None = None
    progress: bool = True
    brief: bool = False


class Drawn(NamedTuple):
    """Draws from all optima by weight. Chains are interleaved, so the first rows come from all."""

    points: Points
    optima: Listing
    warnings: list[ResultWarning]
    statistics: dict[str, NDArray[Any]]  # the sampler's, (chains, draws)
    diagnostics: dict[str, float]
    settings: dict[str, Any]  # with which the same draws are made again


class _Run(NamedTuple):
    """The chains of one optimum."""

    optimum: Optimum
    rng: np.random.Generator
    state: Walkers | Chains
    trace: Trace
    draws: Sites  # (chains, draws) for each reported quantity


def sample_optima(
    target: Target,
    optima: list[Optimum],
    listed: Listing,
    options: SamplerOptions,
    rng: np.random.Generator,
) -> Drawn:
    """Draws from every optimum. One too light to be a rival gives its normal approximation's.

    Chains advance by the same stages whether or not ``draws`` is given, so the number that was
    recorded repeats a run.
    """
    most = options.draws or (DRAWS if options.brief else MOST_DRAWS)
    heavy = max(sum(optimum.weight >= RIVAL_WEIGHT for optimum in optima), 1)
    runs = [
        _advanced(target, optimum, None, min(DRAWS, most), options, stream)
        for optimum, stream in zip(optima, rng.spawn(heavy), strict=False)
    ]
    listed, runs = _fold(listed, runs)
    for done in range(DRAWS, most, DRAWS):
        if options.draws is None and not _worth_extending(runs):
            break
        more = min(DRAWS, most - done)
        runs = [_advanced(target, run.optimum, run.state, more, options, run.rng) for run in runs]

    for entry, run in zip(listed, runs, strict=False):
        entry["estimate"] = medians(run.draws)
    shape = options.chains, min(runs[0].trace.points.shape[1], most)
    weights = np.array([entry["weight"] for entry in listed])
    owner = rng.choice(len(listed), shape, p=weights / weights.sum())
    chain_of = np.where(owner < len(runs), owner, 0)
    points, statistics = jax.tree.map(
        lambda *each: np.stack(each)[chain_of, *np.indices(shape)], *(run.trace for run in runs)
    )
    for i, optimum in enumerate(optima[heavy:], start=len(runs)):
        points[owner == i] = optimum.draw(target, int(np.sum(owner == i)), rng)
    diagnostics = _diagnostics(runs)
    return Drawn(
        points=np.concatenate(points.swapaxes(0, 1)),
        optima=listed,
        warnings=mixing_warnings(diagnostics, len(runs) * owner.size),
        statistics=statistics | {"mode": owner},
        diagnostics=diagnostics,
        settings={
            "sampler": options.sampler if isinstance(options.sampler, str) else "kernel",
            "chains": options.chains,
            "warmup": options.warmup,
            "draws": shape[1],
        },
    )


def _advanced(
    target: Target,
    optimum: Optimum,
    earlier: Any,
    draws: int,
    options: SamplerOptions,
    rng: np.random.Generator,
) -> _Run:
    """Chains with so many more draws than they had ``earlier``, which is None at first."""
    state: Walkers | Chains
    with progress_bar("Sampling further" if earlier else "Sampling", options.progress) as report:
        if options.sampler == "walkers":
            walkers = earlier or tuned_walkers(
                target, optimum, options.chains, options.warmup, rng, options.brief
            )
            state = walk(target, walkers, draws, rng, report)
        else:
            state = run_chains(
                target,
                optimum,
                chains=options.chains,
                warmup=options.warmup,
                draws=draws,
                rng=rng,
                kernel=options.sampler if callable(options.sampler) else None,
                earlier=earlier,
                report=report,
            )
    trace = state.trace
    values = scalars(site_values(target, np.concatenate(trace.points)))
    by_chain = {name: one.reshape(options.chains, -1) for name, one in values.items()}
    return _Run(optimum, rng, state, trace, by_chain)


def _worth_extending(runs: list[_Run]) -> bool:
    gradients = sum(np.sum(run.trace.statistics.get("n_steps", 0)) for run in runs)
    return bool(gradients <= MOST_GRADIENTS) and not has_mixed(_diagnostics(runs))


def _diagnostics(runs: list[_Run]) -> dict[str, float]:
    return worst([mixing(run.draws, run.trace.statistics) for run in runs])


def _fold(listed: Listing, runs: list[_Run]) -> tuple[Listing, list[_Run]]:
    """Fold together optima whose chains turn out to sample the same distribution."""
    listed = [dict(entry) for entry in listed]
    kept: list[int] = []
    for i, run in enumerate(runs):
        twin = next((j for j in kept if _same_distribution(runs[j], run)), None)
        if twin is None:
            kept.append(i)
        else:
            listed[twin]["weight"] += listed[i]["weight"]
    kept.sort(key=lambda i: -listed[i]["weight"])
    return [listed[i] for i in kept] + listed[len(runs) :], [runs[i] for i in kept]


def _same_distribution(a: _Run, b: _Run) -> bool:
    pairs = zip(watched(a.draws), watched(b.draws), strict=False)
    return all(abs(x.mean() - y.mean()) < SAME_CHAINS * min(x.std(), y.std()) for x, y in pairs)

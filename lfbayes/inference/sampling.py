"""Chains at each heavy optimum, run until they have mixed, and joined by the optima's weights."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray

from lfbayes.inference.mcmc import Chains, Kernel, Trace, run_chains
from lfbayes.inference.mixing import (
    diverges,
    has_mixed,
    is_sound,
    mixing,
    mixing_warnings,
    watched,
    worst,
)
from lfbayes.inference.optima import Optimum
from lfbayes.inference.sites import Sites, scalars
from lfbayes.inference.target import Points, Target, site_values
from lfbayes.inference.walkers import Walkers, tuned_walkers, walk
from lfbayes.results.intervals import medians
from lfbayes.runtime.progress import progress_bar
from lfbayes.warning import ResultWarning

type Listing = list[dict[str, Any]]  # each optimum's estimate and weight, as `Fit.modes` has them
type Sampler = Walkers | Chains
type Advance = Callable[[Optimum, Any], Sampler]  # given where it left off, or None at first

WARMUP = 300
DRAWS = 500  # in each chain
EXTENSIONS = 3  # times that chains which have not mixed get as many draws again
MOST_GRADIENTS = 400_000  # spent on draws, beyond which there is no further extension
SAMPLED_WEIGHT = 0.01  # a lighter optimum gets no chains
MOST_SAMPLED = 3
CROSSING_R_HAT = 1.05  # above it, chains cross among rival optima, and those of NUTS do no better
SAME_CHAINS = 0.3  # sds; chains whose means all lie this close are sampling one optimum


class SamplerOptions(NamedTuple):
    """How to sample. With ``draws`` None, chains run on until they have mixed, unless ``brief``."""

    chains: int = 4
    warmup: int = WARMUP
    draws: int | None = None
    kernel: Kernel | None = None
    progress: bool = True
    walkers_first: bool = False
    brief: bool = False


class Drawn(NamedTuple):
    """Draws from all optima by weight. Chains are interleaved, so the first rows come from all."""

    points: Points
    optima: Listing
    warnings: list[ResultWarning]
    statistics: dict[str, NDArray[Any]]  # the sampler's, (chains, draws)
    diagnostics: dict[str, float]
    settings: dict[str, Any]  # of the sampler that made the draws


class _Run(NamedTuple):
    optimum: Optimum
    sampler: Sampler
    trace: Trace
    draws: Sites  # (chains, draws) for each reported quantity


def sample_optima(
    target: Target,
    optima: list[Optimum],
    listed: Listing,
    options: SamplerOptions,
    rng: np.random.Generator,
) -> Drawn:
    """Draws by walkers if they are asked for, unless NUTS could mend what they fail at."""
    sampled = [optimum for optimum in optima[:MOST_SAMPLED] if optimum.weight >= SAMPLED_WEIGHT]

    def advance_walkers(optimum: Optimum, earlier: Walkers | None) -> Walkers:
        label = "Sampling further" if earlier else "Sampling"
        with progress_bar(label, options.progress) as report:
            walkers = earlier or tuned_walkers(target, optimum, options.chains, rng, options.brief)
            return walk(target, walkers, DRAWS, rng, report)

    def advance_chains(optimum: Optimum, earlier: Chains | None) -> Chains:
        label = "Sampling further" if earlier else "Sampling"
        label += " by NUTS, which is slower" if options.walkers_first else ""
        with progress_bar(label, options.progress) as report:
            return run_chains(
                target,
                optimum,
                chains=options.chains,
                warmup=options.warmup,
                draws=options.draws or DRAWS,
                rng=rng,
                kernel=options.kernel,
                earlier=earlier,
                report=report,
            )

    settings: dict[str, Any] = {"chains": options.chains, "warmup": options.warmup}
    extensions = EXTENSIONS if options.draws is None and not options.brief else 0
    if options.walkers_first:
        folded, runs = _run_until_mixed(target, sampled, listed, advance_walkers, extensions)
        if options.brief or not _needs_nuts(runs):
            return _joined(folded, runs, settings | {"sampler": "walkers"}, rng)
        sampled = [run.optimum for run in runs]
        listed = folded
    folded, runs = _run_until_mixed(target, sampled, listed, advance_chains, extensions)
    return _joined(folded, runs, settings, rng)


def _run_until_mixed(
    target: Target, sampled: list[Optimum], listed: Listing, advance: Advance, extensions: int
) -> tuple[Listing, list[_Run]]:
    def extended(optimum: Optimum, earlier: Sampler | None) -> _Run:
        sampler = advance(optimum, earlier)
        trace = sampler.trace
        draws = scalars(site_values(target, np.concatenate(trace.points)))
        by_chain = {name: values.reshape(len(trace.points), -1) for name, values in draws.items()}
        return _Run(optimum, sampler, trace, by_chain)

    listed, runs = _fold(listed, [extended(optimum, None) for optimum in sampled])
    for _ in range(extensions):
        if not _worth_extending(runs):
            break
        runs = [extended(run.optimum, run.sampler) for run in runs]
    return listed, runs


def _worth_extending(runs: list[_Run]) -> bool:
    diagnostics = _diagnostics(runs)
    gradients = sum(np.sum(run.trace.statistics.get("n_steps", 0)) for run in runs)
    if has_mixed(diagnostics) or gradients > MOST_GRADIENTS:
        return False
    has_fallback = isinstance(runs[0].sampler, Walkers)
    return not (has_fallback and diverges(diagnostics, _count(runs)))


def _needs_nuts(runs: list[_Run]) -> bool:
    diagnostics = _diagnostics(runs)
    between_rivals = len(runs) > 1 and diagnostics["r_hat_max"] > CROSSING_R_HAT
    return not (between_rivals or is_sound(diagnostics, _count(runs)))


def _joined(
    listed: Listing, runs: list[_Run], settings: dict[str, Any], rng: np.random.Generator
) -> Drawn:
    """The runs' draws, by Laplace's weights: the number of chains at an optimum says nothing."""
    for entry, run in zip(listed, runs, strict=False):
        entry["estimate"] = medians(run.draws)
    shape = runs[0].trace.points.shape[:2]
    weights = np.array([entry["weight"] for entry in listed[: len(runs)]])
    owner = rng.choice(len(runs), shape, p=weights / weights.sum())
    trace = jax.tree.map(
        lambda *each: np.stack(each)[owner, *np.indices(shape)], *(run.trace for run in runs)
    )
    diagnostics = _diagnostics(runs)
    return Drawn(
        points=np.concatenate(trace.points.swapaxes(0, 1)),
        optima=listed,
        warnings=mixing_warnings(diagnostics, _count(runs)),
        statistics=trace.statistics | {"mode": owner},
        diagnostics=diagnostics,
        settings=settings | {"draws": shape[1]},
    )


def _diagnostics(runs: list[_Run]) -> dict[str, float]:
    return worst([mixing(run.draws, run.trace.statistics) for run in runs])


def _count(runs: list[_Run]) -> int:
    """The draws of all the runs' chains."""
    return sum(len(chain) for run in runs for chain in run.trace.points)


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

"""Any NumPyro model to its optima, and from those to draws: by normal approximations or by NUTS."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from lfbayes.arrays import Booleans, Floats
from lfbayes.inference.descent import Optimizer
from lfbayes.inference.mcmc import Chains, Kernel, compile_chains, run_chains
from lfbayes.inference.mixing import has_mixed, mixing, mixing_warnings, watched, worst
from lfbayes.inference.optima import Optimum, combined, search
from lfbayes.inference.target import Points, Target, flatten, site_values
from lfbayes.parameters.defaults import CIRCULAR, PARAMETERS
from lfbayes.parameters.parameter import without_gear
from lfbayes.results.fit import RIVAL_WEIGHT
from lfbayes.results.glossary import in_order
from lfbayes.results.intervals import medians, time_of_year
from lfbayes.runtime.progress import progress_bar
from lfbayes.warning import ResultWarning, serious

type Sites = Mapping[str, NDArray[Any]]
type Listing = list[dict[str, Any]]  # each optimum's estimate and weight, as `Fit.modes` has them

NORMAL_DRAWS = 2000
DRAWS = 500  # in each chain
EXTENSIONS = 3  # times that chains which have not mixed get as many draws again
LISTED_WEIGHT = 1e-4  # a lighter optimum is dropped
SAMPLED_WEIGHT = 0.01  # a lighter one gets no chains
MOST_SAMPLED = 3
SAME_CHAINS = 0.3  # sds; chains whose means all lie this close are sampling one optimum
UNNAMED_TOLERANCE = 0.1  # tells optima apart, on the unconstrained scale, if no parameter has one
HIDDEN = {name for name, parameter in PARAMETERS.items() if parameter.role == "hidden"}


class Solution(NamedTuple):
    """A model on its data, and the optima of its posterior. The first gives the estimates."""

    target: Target
    optima: list[Optimum]

    @property
    def log_evidence(self) -> float:
        """Laplace's estimate of the log of the density's whole integral."""
        return float(logsumexp([optimum.log_mass for optimum in self.optima]))


class SamplerOptions(NamedTuple):
    """How to sample. With ``draws`` None, chains run on until they have mixed."""

    chains: int = 4
    warmup: int = 300
    draws: int | None = None
    kernel: Kernel | None = None
    progress: bool = True


class Drawn(NamedTuple):
    """Draws from all optima by weight. Chains are interleaved, so the first rows come from all."""

    points: Points
    optima: Listing
    warnings: list[ResultWarning]
    statistics: dict[str, NDArray[Any]]  # the sampler's, (chains, draws)
    diagnostics: dict[str, float]


class _Run(NamedTuple):
    optimum: Optimum
    chains: Chains
    draws: Sites  # (chains, draws) for each reported quantity


def find(model: jax.tree_util.Partial, starts: Sites, optimizer: Optimizer = None) -> Solution:
    """The optima, from starting values of shape (bands, candidates) for some of the sites."""
    bands, candidates = next(iter(starts.values())).shape[:2]
    target, points = flatten(model, {name: np.concatenate(rows) for name, rows in starts.items()})
    points = points.reshape(bands, candidates, -1)
    return _listed(target, search(target, points, partial(_alike, target), optimizer))


def prepare_sampler(model: jax.tree_util.Partial, starts: Sites, options: SamplerOptions) -> None:
    """Compile the sampler, which needs only the model's shapes and so can overlap the search."""
    target, points = flatten(model, {name: rows[0, :1] for name, rows in starts.items()})
    compile_chains(target, points[0], options.warmup)


def merge(first: Solution, second: Solution) -> Solution:
    """The optima of two searches of one density."""
    converged = [optimum for optimum in second.optima if optimum.converged]
    return _listed(first.target, combined(first.optima + converged, partial(_alike, first.target)))


def central_first(solution: Solution, name: str) -> Solution:
    """The same optima, led by the one whose parameter ``name`` is their weighted median.

    Which of several like weights is highest is chance, and Laplace's weights are rough, so their
    square roots are used. A lone rival thus never displaces a heavier optimum.
    """
    target, optima = solution
    values = scalars(site_values(target, np.array([optimum.point for optimum in optima])))
    if name not in values or np.ptp(values[name]) == 0:
        return solution
    weights = np.sqrt([optimum.weight for optimum in optima])
    central = int(np.argmin(np.abs(values[name][:, None] - values[name]) @ weights))
    if optima[central].weight < RIVAL_WEIGHT:
        return solution
    return Solution(target, [optima[central], *optima[:central], *optima[central + 1 :]])


def _listed(target: Target, optima: list[Optimum]) -> Solution:
    return Solution(target, [optimum for optimum in optima if optimum.weight >= LISTED_WEIGHT])


def draw(solution: Solution, options: SamplerOptions | None, rng: np.random.Generator) -> Drawn:
    """Sample with these options, or with none use each optimum's normal approximation."""
    target, optima = solution
    values = scalars(site_values(target, np.array([optimum.point for optimum in optima])))
    listed = [
        {"estimate": {name: value[i] for name, value in values.items()}, "weight": optimum.weight}
        for i, optimum in enumerate(optima)
    ]
    if options is not None:
        return _sample(solution, listed, options, rng)
    counts = np.round(NORMAL_DRAWS * np.array([optimum.weight for optimum in optima])).astype(int)
    counts[0] += NORMAL_DRAWS - counts.sum()
    points = np.concatenate(
        [optimum.draw(target, count, rng) for optimum, count in zip(optima, counts, strict=True)]
    )
    warnings = []
    if not optima[0].converged:
        warnings.append(
            serious(
                "no_clear_maximum",
                "The optimiser found no clear maximum, so the normal intervals are unreliable. "
                "Sample the posterior, or bound the parameters that the data leave open.",
            )
        )
    return Drawn(rng.permutation(points), listed, warnings, {}, {})


def scalars(sites: Sites) -> dict[str, Floats]:
    """The single numbers to report, from sites whose first axis is the draws."""
    values = {
        name: time_of_year(value) if name in CIRCULAR else value
        for name, value in sites.items()
        if value.ndim == 1 and without_gear(name) not in HIDDEN
    }
    if {"Linf", "K"} <= values.keys():
        values["phi_prime"] = np.log10(values["K"] * values["Linf"] ** 2)
    return in_order(values)


def vectors(sites: Sites) -> dict[str, Floats]:
    """The parameters that `scalars` leaves out for having more than one value."""
    return {
        name: value
        for name, value in sites.items()
        if value.ndim > 1 and not name.startswith("log_likelihood")
    }


def _sample(
    solution: Solution, listed: Listing, options: SamplerOptions, rng: np.random.Generator
) -> Drawn:
    """Chains for each heavy optimum, joined by Laplace's weights: their number says nothing."""
    target, optima = solution
    sampled = [optimum for optimum in optima[:MOST_SAMPLED] if optimum.weight >= SAMPLED_WEIGHT]
    listed, runs = _fold(listed, [_extend(target, one, None, options, rng) for one in sampled])
    for _ in range(EXTENSIONS if options.draws is None else 0):
        if has_mixed(_diagnostics(runs)):
            break
        runs = [_extend(target, run.optimum, run.chains, options, rng) for run in runs]
    for entry, run in zip(listed, runs, strict=False):
        entry["estimate"] = medians(run.draws)
    shape = runs[0].chains.trace.points.shape[:2]
    weights = np.array([entry["weight"] for entry in listed[: len(runs)]])
    owner = rng.choice(len(runs), shape, p=weights / weights.sum())
    trace = jax.tree.map(
        lambda *each: np.stack(each)[owner, *np.indices(shape)], *(run.chains.trace for run in runs)
    )
    diagnostics = _diagnostics(runs)
    return Drawn(
        points=np.concatenate(trace.points.swapaxes(0, 1)),
        optima=listed,
        warnings=mixing_warnings(diagnostics, owner.size),
        statistics=trace.statistics | {"mode": owner},
        diagnostics=diagnostics,
    )


def _diagnostics(runs: list[_Run]) -> dict[str, float]:
    return worst([mixing(run.draws, run.chains.trace.statistics) for run in runs])


def _extend(
    target: Target,
    optimum: Optimum,
    earlier: Chains | None,
    options: SamplerOptions,
    rng: np.random.Generator,
) -> _Run:
    with progress_bar("Sampling further" if earlier else "Sampling", options.progress) as report:
        chains = run_chains(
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
    draws = scalars(site_values(target, np.concatenate(chains.trace.points)))
    by_chain = {name: values.reshape(options.chains, -1) for name, values in draws.items()}
    return _Run(optimum, chains, by_chain)


def _fold(listed: Listing, runs: list[_Run]) -> tuple[Listing, list[_Run]]:
    """Fold together optima whose chains turn out to sample the same distribution."""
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


def _alike(target: Target, points: Points, tolerance: float) -> Booleans:
    sites = site_values(target, points)
    limits = {
        name: tolerance * parameter.tolerance
        for name, parameter in PARAMETERS.items()
        if name in sites and parameter.tolerance is not None
    }
    if not limits:
        return np.abs(points[:, None] - points).max(axis=-1) < UNNAMED_TOLERANCE * tolerance
    same = np.ones((len(points), len(points)), dtype=bool)
    for name, limit in limits.items():
        a = sites[name][:, None]
        b = sites[name]
        gap = (a - b + 0.5) % 1 - 0.5 if name in CIRCULAR else 2 * (a - b) / (a + b)
        same &= np.abs(gap) < limit
    return same

"""Draws from a mixture of optima: by their normal approximations, or by chains at each."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lfbayes.arrays import Floats, Integers
from lfbayes.inference.mcmc import Chains, KernelFactory, run_chains
from lfbayes.inference.mixing import has_mixed, mixing, mixing_warnings
from lfbayes.inference.optima import Component
from lfbayes.inference.target import Points, Sites, Target, scalars, site_values
from lfbayes.inference.walkers import Walkers, tuned_walkers, walk
from lfbayes.runtime.progress import Report, progress_bar
from lfbayes.warning import ResultWarning, serious

type Sampler = Literal["walkers", "nuts"]

NORMAL_DRAWS = 2000
WARMUP = 300
DRAWS = 150  # in each chain, before its mixing is first judged
STAGE = 300  # a chain then adds half of the draws that it has at a time, but at most so many
MOST_DRAWS = 2000  # in a chain that runs on until it has mixed
MOST_GRADIENTS = 400_000  # spent on draws, beyond which chains do not run on
SAMPLED_WEIGHT = 0.1  # a lighter optimum gives draws from its normal approximation


class SamplerOptions(NamedTuple):
    """How to sample. With ``draws`` None, chains run on until they have mixed."""

    sampler: Sampler | KernelFactory = "nuts"
    chains: int = 4
    warmup: int = WARMUP
    draws: int | None = None
    progress: bool = True


class Drawn(NamedTuple):
    """Draws from all components by weight. Chains are interleaved, so any first rows will do."""

    parts: list[tuple[Target, Points]]  # each component's draws, in the order in which they come
    owner: Integers  # the component of each row
    warnings: Sequence[ResultWarning] = ()
    statistics: dict[str, NDArray[Any]] = {}  # noqa: RUF012 (the sampler's, by chain and draw)
    diagnostics: dict[str, float] = {}  # noqa: RUF012
    settings: dict[str, Any] = {}  # noqa: RUF012 (with which the same draws are made again)

    def sites(
        self,
        start: int = 0,
        stop: int | None = None,
        values_at: Callable[[Target, Points], Sites] = site_values,
    ) -> dict[str, NDArray[Any]]:
        """The sites, or other values, that all the components in these rows have."""
        owner = self.owner[start:stop]
        sites: dict[str, NDArray[Any]] = {}
        for i, (target, points) in enumerate(self.parts):
            rows = owner == i
            if rows.any():
                first = np.sum(self.owner[:start] == i)
                found = values_at(target, points[first : first + rows.sum()])
                sites = sites or {
                    name: np.empty((len(owner), *values.shape[1:]), values.dtype)
                    for name, values in found.items()
                }
                sites = {name: values for name, values in sites.items() if name in found}
                for name, values in sites.items():
                    values[rows] = found[name]
        return sites


def draw(
    components: Sequence[Component], options: SamplerOptions | None, rng: np.random.Generator
) -> Drawn:
    """Draws by chains or, with no options, from the normals. The heaviest must come first."""
    if options is not None:
        return _sample(components, options, rng)
    counts = _shares(components, NORMAL_DRAWS)
    parts = [
        (target, rng.permutation(optimum.draw(target, count, rng)))
        for (target, optimum), count in zip(components, counts, strict=True)
    ]
    drawn = Drawn(parts, rng.permutation(np.repeat(np.arange(len(counts)), counts)))
    if components[0].optimum.converged:
        return drawn
    text = (
        "The optimiser found no clear maximum, so the normal intervals are unreliable. Sample the "
        "posterior, or bound the parameters that the data leave open."
    )
    return drawn._replace(warnings=[serious("no_clear_maximum", text)])


def _shares(components: Sequence[Component], total: int) -> Integers:
    """Whole numbers in proportion to the weights, which add up to ``total``."""
    weights = np.cumsum([component.optimum.weight for component in components])
    return np.diff(np.round(total * weights / weights[-1]).astype(int), prepend=0)


def _sample(
    components: Sequence[Component], options: SamplerOptions, rng: np.random.Generator
) -> Drawn:
    """Run chains in stages, until they have mixed or have the ``draws`` that were asked for.

    The stages are the same either way, so a run can be repeated from the draws that it recorded.
    """
    most = options.draws or MOST_DRAWS
    streams = rng.spawn(len(components))
    states: list[Walkers | Chains | None] = [None] * len(components)
    counts = np.zeros(len(components), dtype=int)
    while (done := counts.sum()) < most:
        stage = min(done // 2, STAGE) if done else DRAWS
        more = _shares(components, min(stage, most - done))
        with progress_bar("Sampling further" if done else "Sampling", options.progress) as report:
            for i in np.flatnonzero(more).tolist():
                if i == 0 or components[i].optimum.weight >= SAMPLED_WEIGHT:
                    part = _part_of(report, more[i] / more.sum())
                    states[i] = _advanced(
                        components[i], states[i], int(more[i]), options, streams[i], part
                    )
        counts += more
        (stream,) = rng.spawn(1)
        if options.draws is not None and counts.sum() < most:
            continue
        drawn = _joined(components, states, counts, options, stream)
        spent = np.sum(drawn.statistics.get("n_steps", 0))
        if options.draws is None and (has_mixed(drawn.diagnostics) or spent > MOST_GRADIENTS):
            break
    return drawn


def _part_of(report: Report, share: float) -> Report:
    return lambda done: report(share * done)


def _advanced(
    component: Component,
    earlier: Any,
    draws: int,
    options: SamplerOptions,
    rng: np.random.Generator,
    report: Report,
) -> Walkers | Chains:
    """Chains with so many more draws than they had ``earlier``, which is None at first."""
    target, optimum = component
    if options.sampler == "walkers":
        walkers = earlier or tuned_walkers(target, optimum, options.chains, options.warmup, rng)
        return walk(target, walkers, draws, rng, report)
    return run_chains(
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


def _joined(
    components: Sequence[Component],
    states: list[Walkers | Chains | None],
    counts: Integers,
    options: SamplerOptions,
    rng: np.random.Generator,
) -> Drawn:
    """Each chain of the mixture takes the draws of each component's chain in their own order.

    A normal approximation's draws have no statistics of their own, and get the typical ones.
    """
    chains = options.chains
    turns = rng.permutation(np.repeat(np.arange(len(counts)), counts))
    traces = [state and state.trace for state in states]
    statistics = {
        name: np.full((chains, len(turns)), np.median(values), values.dtype)
        for name, values in next(trace for trace in traces if trace).statistics.items()
    }
    parts = []
    for i, ((target, optimum), trace, count) in enumerate(
        zip(components, traces, counts, strict=True)
    ):
        if trace is None:
            parts.append((target, rng.permutation(optimum.draw(target, chains * count, rng))))
            continue
        parts.append((target, np.concatenate(trace.points[:, :count].swapaxes(0, 1))))
        for name, values in statistics.items():
            values[:, turns == i] = trace.statistics[name][:, :count]
    drawn = Drawn(parts, turns.repeat(chains))
    by_chain: dict[str, Floats] = {
        name: values.reshape(-1, chains).T for name, values in scalars(drawn.sites()).items()
    }
    diagnostics = mixing(by_chain, statistics)
    return drawn._replace(
        warnings=mixing_warnings(
            diagnostics, len(drawn.owner), suggest_nuts=options.sampler == "walkers"
        ),
        statistics=statistics | {"mode": np.tile(turns, (chains, 1))},
        diagnostics=diagnostics,
        settings={
            "sampler": options.sampler if isinstance(options.sampler, str) else "kernel",
            "chains": chains,
            "warmup": options.warmup,
            "draws": len(turns),
        },
    )

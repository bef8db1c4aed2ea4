"""Fitting a likelihood model again to changed data, from the modes already found."""

from dataclasses import replace
from typing import Any

import jax
import numpy as np
from scipy.special import logsumexp

from lfbayes.cohort.catches import catches
from lfbayes.cohort.fit import Likelihood, infer, solve
from lfbayes.cohort.kernels_counts import Catches
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.inference.engines import Solution, scalars
from lfbayes.inference.modes import repolish
from lfbayes.inference.resampling import bootstrap_warnings, resample
from lfbayes.inference.target import Points, Target, site_values
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals
from lfbayes.runtime.batches import TASKS, map_tasks
from lfbayes.runtime.progress import progress_bar


def with_catches(solution: Solution, changed: Catches) -> Target:
    """The same model, priors and layout on other catches, which are always its last argument."""
    kept = solution.target.leaves[: -len(changed)]
    return replace(solution.target, leaves=[*kept, *jax.tree.leaves(changed)])


def bootstrap_likelihood(
    data: LengthFrequencies, model: Likelihood, *, resamples: int, seed: int, progress: bool
) -> Fit:
    """The fit, with intervals from the best mode of each resample."""
    rng = np.random.default_rng(seed)
    solution = solve(data, model, rng)
    best, points = (
        infer(data, model, solution, None, rng, {"seed": seed, "resamples": resamples}),
        [],
    )

    def refit(counts: Any) -> Points:
        target = with_catches(solution, catches(data, counts))
        modes = repolish(target, solution.modes)
        report(1 / resamples)
        return min(modes, key=lambda mode: mode.energy).point

    with progress_bar(f"Fitting {resamples} resamples", progress) as report:
        for done in range(0, resamples, TASKS):
            points += map_tasks(refit, resample(data, min(TASKS, resamples - done), rng))
    draws = scalars(site_values(solution.target, np.array(points)))
    said = (
        "Resampling the fish leaves out the luck of the year classes, so Z's interval is too "
        "narrow. Use sample for intervals to rely on."
    )
    return replace(
        best,
        title="Cohort likelihood, with bootstrap intervals",
        draws=draws,
        interval=intervals(draws),
        warnings=(*best.warnings, *bootstrap_warnings(next(iter(draws.values()))), said),
    )


def held_out(data: LengthFrequencies, model: Likelihood, samples: Any, seed: int) -> list[float]:
    """The log density of each of these samples given the others: a ratio of Laplace integrals."""
    solution, whole = solve(data, model, np.random.default_rng(seed)), catches(data)
    evidence = logsumexp([mode.log_mass for mode in solution.modes])

    def density(sample: int) -> float:
        others = whole.samples * (np.arange(len(whole.samples)) != sample)
        target = with_catches(solution, whole._replace(samples=others))
        return evidence - logsumexp([mode.log_mass for mode in repolish(target, solution.modes)])

    return map_tasks(density, samples)

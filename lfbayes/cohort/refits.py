"""Fitting a likelihood again from the optima already found: to resamples, or less one sample."""

from collections.abc import Iterable
from dataclasses import replace

import jax
import numpy as np

from lfbayes.arrays import Floats
from lfbayes.cohort.catches import catches, with_catches
from lfbayes.cohort.fit import Likelihood, find_optima, normal_fit, search_and_grade
from lfbayes.cohort.kernels_counts import Catches
from lfbayes.cohort.observation import without_prediction_sites
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.inference.engines import Solution
from lfbayes.inference.optima import repolish
from lfbayes.inference.resampling import bootstrap_warnings, resample
from lfbayes.inference.sites import scalars, vectors
from lfbayes.inference.target import Points, Target, site_values
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import holding, intervals
from lfbayes.runtime.batches import TASKS, map_tasks
from lfbayes.runtime.progress import progress_bar
from lfbayes.warning import caution


def bootstrap_likelihood(
    data: LengthFrequencies, model: Likelihood, seed: int, resamples: int, progress: bool
) -> Fit:
    """The fit, with intervals from the best optimum of each resample."""
    rng = np.random.default_rng(seed)
    graded = search_and_grade(data, model, rng)
    solution = graded.solution
    best = normal_fit(data, model, graded, rng, {"seed": seed, "resamples": resamples})

    def refit(counts: Floats) -> Points:
        optima = repolish(_with_catches(solution.target, catches(data, counts)), solution.optima)
        report(1 / resamples)
        return min(optima, key=lambda optimum: optimum.potential).point

    points = []
    with progress_bar(f"Fitting {resamples} resamples", progress) as report:
        for done in range(0, resamples, TASKS):
            points += map_tasks(refit, resample(data, min(TASKS, resamples - done), rng))
    sites = without_prediction_sites(site_values(solution.target, np.array(points)))
    draws = scalars(sites)
    too_narrow = caution(
        "bootstrap_misses_year_classes",
        "Resampling the fish leaves out the luck of the year classes, so Z's interval is too "
        "narrow. Use sample for intervals to rely on.",
    )
    return replace(
        best,
        title="Cohort likelihood, with bootstrap intervals",
        draws=draws,
        vectors=vectors(sites),
        interval=holding(best.estimate, intervals(draws)),
        warnings=(*best.warnings, *bootstrap_warnings(next(iter(draws.values()))), too_narrow),
    )


def held_out(
    data: LengthFrequencies, model: Likelihood, samples: Iterable[int], seed: int
) -> list[float]:
    """The log density of each of these samples given the others: a ratio of Laplace integrals."""
    solution = find_optima(data, model, np.random.default_rng(seed))
    whole = catches(data)

    def density(sample: int) -> float:
        others = whole.samples * (np.arange(len(whole.samples)) != sample)
        target = _with_catches(solution.target, whole._replace(samples=others))
        return (
            solution.log_evidence - Solution(target, repolish(target, solution.optima)).log_evidence
        )

    return map_tasks(density, samples)


def _with_catches(target: Target, changed: Catches) -> Target:
    """The same model, priors and layout on other catches."""
    return replace(target, leaves=jax.tree.leaves(with_catches(target.model, changed)))

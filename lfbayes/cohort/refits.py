"""Fitting a likelihood again from the optima already found: to resamples, or less one sample."""

from collections.abc import Iterable
from dataclasses import replace

import jax
import numpy as np
from scipy.special import logsumexp

from lfbayes.arrays import Floats
from lfbayes.cohort.catches import catches, with_catches
from lfbayes.cohort.fit import normal_fit
from lfbayes.cohort.kernels_counts import Catches
from lfbayes.cohort.observation import without_prediction_sites
from lfbayes.cohort.predictions import data_sets
from lfbayes.cohort.search import Likelihood, search
from lfbayes.cohort.structures import LEAST_WEIGHT
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError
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
    found = search(data, model)
    solution = found.plain
    if len(data_sets(data, solution.target)) > 1:
        raise InputError(
            "the model observes further data sets, which the bootstrap cannot resample. Use fit "
            "or sample."
        )
    best = normal_fit(data, model, found, rng, {"seed": seed, "resamples": resamples})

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


def held_out(data: LengthFrequencies, model: Likelihood, samples: Iterable[int]) -> list[float]:
    """The log density of each of these samples given the others, from ratios of Laplace integrals.

    Over the readings of the whole data, that is their harmonic mean.
    """
    readings = search(data, model).readings
    readings = [one for one in readings if one is readings[0] or one.weight >= LEAST_WEIGHT]
    weights = np.array([one.weight for one in readings])
    whole = catches(data)

    def density(sample: int) -> float:
        others = whole._replace(samples=whole.samples * (np.arange(len(whole.samples)) != sample))
        gains = [
            repolish(_with_catches(one.target, others), [one.optimum])[0].log_mass
            - one.optimum.log_mass
            for one in readings
        ]
        return -float(logsumexp(gains, b=weights / weights.sum()))

    return map_tasks(density, samples)


def _with_catches(target: Target, changed: Catches) -> Target:
    """The same model, priors and layout on other catches."""
    return replace(target, leaves=jax.tree.leaves(with_catches(target.model, changed)))

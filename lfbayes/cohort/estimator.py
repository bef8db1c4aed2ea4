"""What the default model and custom ones share: one density serves every engine."""

from abc import abstractmethod
from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import handlers

from lfbayes.arrays import Floats
from lfbayes.cohort.blocks import Structure
from lfbayes.cohort.catches import catches, with_catches
from lfbayes.cohort.fit import fit_from
from lfbayes.cohort.predictions import data_sets, prior_draws, sites_and_table
from lfbayes.cohort.search import Likelihood, search
from lfbayes.cohort.tree import posterior_tree, prior_tree
from lfbayes.core.individuals import Sources
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError
from lfbayes.inference.descent import Optimizer
from lfbayes.inference.estimator import Estimator
from lfbayes.inference.mcmc import KernelFactory
from lfbayes.inference.optima import repolish
from lfbayes.inference.resampling import bootstrap_warnings, resample
from lfbayes.inference.sampling import NORMAL_DRAWS, Drawn, Sampler, SamplerOptions, draw
from lfbayes.inference.target import flatten, scalars
from lfbayes.parameters.parameter import Scales
from lfbayes.parameters.user_priors import UserPriors, sampling
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals, medians
from lfbayes.results.posterior import Posterior, PriorDraws
from lfbayes.results.result import Result
from lfbayes.runtime.batches import TASKS, map_tasks
from lfbayes.runtime.precision import in_float64
from lfbayes.runtime.programs import compiled_once
from lfbayes.runtime.progress import one_bar, progress_bar
from lfbayes.warning import ResultWarning, caution


class LikelihoodEstimator(Likelihood, Estimator):
    """An `Estimator` that is a NumPyro model of length frequencies."""

    @abstractmethod
    def with_sources(self, sources: Sources) -> Likelihood:
        """The model of the lengths together with any ages, tags or marks."""

    def unused(self, has_lengths: bool, sources: Sources) -> list[ResultWarning]:
        """Warnings of any settings that such data have no use for."""
        return []

    def fit(
        self,
        data: LengthFrequencies | None,
        *,
        seed: int,
        sources: Sources,
        optimizer: Optimizer = None,
    ) -> Fit:
        """The posterior, by a normal approximation at each optimum."""
        model = self.with_sources(sources)
        found = search(data, model, optimizer)
        fit = fit_from(data, model, found, np.random.default_rng(seed), {"seed": seed})
        return replace(fit, warnings=(*fit.warnings, *self.unused(data is not None, sources)))

    def sample(
        self,
        data: LengthFrequencies | None,
        *,
        seed: int,
        sources: Sources,
        draws: int | None,
        warmup: int,
        chains: int,
        sampler: Sampler | None,
        kernel: KernelFactory | None,
        progress: bool,
    ) -> Posterior:
        """The posterior, by chains that start at the optima."""
        model = self.with_sources(sources)
        options = SamplerOptions(kernel or sampler or "walkers", chains, warmup, draws, progress)
        rng = np.random.default_rng(seed)
        with one_bar(progress):
            found = search(data, model)
            drawn = draw([one.component for one in found.readings], options, rng)
            settings = {"seed": seed} | drawn.settings
            fit = fit_from(data, model, found, rng, settings, drawn, ": the posterior")
        warnings = (*fit.warnings, *self.unused(data is not None, sources))
        return Posterior(
            **vars(fit) | {"warnings": warnings, "diagnostics": drawn.diagnostics},
            datatree=partial(posterior_tree, data, model.sources, found.plain.target, drawn, seed),
        )

    def bootstrap(
        self, data: LengthFrequencies, *, seed: int, resamples: int, progress: bool
    ) -> Fit:
        """The plain model's fit, whose draws are the best optimum of each resample."""
        model = self.with_sources({})
        rng = np.random.default_rng(seed)
        found = search(data, model)
        target, optima = found.plain
        if len(data_sets(data, target)) > 1:
            raise InputError(
                "the model observes further data sets, which the bootstrap cannot resample. Use "
                "fit or sample."
            )

        def refit(counts: Floats) -> Floats:
            moved = repolish(with_catches(target, catches(data, counts)), optima)
            report(1 / resamples)
            return min(moved, key=lambda optimum: optimum.potential).point

        points = []
        with progress_bar(f"Fitting {resamples} resamples", progress) as report:
            for done in range(0, resamples, TASKS):
                points += map_tasks(refit, resample(data, min(TASKS, resamples - done), rng))
        drawn = Drawn([(target, np.array(points))], np.zeros(resamples, int))
        settings = {"seed": seed, "resamples": resamples}
        fit = fit_from(data, model, found, rng, settings, drawn, ", with bootstrap intervals")
        too_narrow = caution(
            "bootstrap_misses_year_classes",
            "Resampling the fish leaves out the luck of the year classes, so Z's interval is too "
            "narrow. Use sample for intervals to rely on.",
        )
        warnings = [*bootstrap_warnings(next(iter(fit.draws.values()))), too_narrow]
        return replace(fit, warnings=(*fit.warnings, *warnings, *self.unused(True, {})))

    @in_float64
    def prior_predictive(self, data: LengthFrequencies, *, seed: int, draws: int) -> Result:
        """Draws from the prior, and the samples that they predict."""
        rng = np.random.default_rng(seed)
        target, _ = flatten(self.bind(data), {})
        drawn = prior_draws(target, draws, rng)
        sites, predictions = sites_and_table(data, target, drawn, rng)
        values = scalars(sites)
        return PriorDraws(
            title="Prior",
            unit=data.unit,
            estimate=medians(values),
            interval=intervals(values),
            draws=values,
            columns=predictions,
            datatree=partial(prior_tree, data, drawn, seed),
            settings=self.settings() | {"seed": seed},
        )


@compiled_once
def growth_prior(structure: Structure, user: UserPriors, scales: Scales) -> dict[str, jax.Array]:
    """Draws of Linf and K alone, which are the same for every seed."""

    def one(key: jax.Array) -> dict[str, jax.Array]:
        with handlers.seed(rng_seed=key), sampling(user, scales) as priors:
            growth = structure.sample_growth(priors)
        return {"Linf": jnp.asarray(growth.Linf), "K": jnp.asarray(growth.K)}

    return jax.vmap(one)(jax.random.split(jax.random.key(0), NORMAL_DRAWS))

"""What the default model and custom ones share: one density serves every engine."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax.tree_util import Partial
from numpyro import handlers

from lfbayes.arrays import Floats
from lfbayes.cohort.blocks import Structure
from lfbayes.cohort.comparison import bootstrap_likelihood
from lfbayes.cohort.fit import fit_likelihood, sample_likelihood
from lfbayes.cohort.predictions import prior_draws, sites_and_table
from lfbayes.cohort.search import Likelihood
from lfbayes.cohort.tree import prior_tree
from lfbayes.core.individuals import Sources
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.inference.estimator import Estimator
from lfbayes.inference.mcmc import Kernel
from lfbayes.inference.sampling import NORMAL_DRAWS, Sampler, SamplerOptions
from lfbayes.inference.target import flatten, scalars
from lfbayes.parameters.parameter import Scales
from lfbayes.parameters.user_priors import UserPriors, sampling
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals, medians
from lfbayes.results.posterior import Posterior, PriorDraws
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.runtime.programs import compiled_once
from lfbayes.runtime.progress import one_bar
from lfbayes.warning import ResultWarning


class LikelihoodEstimator(Estimator, ABC):
    """An `Estimator` that is a NumPyro model of length frequencies."""

    @abstractmethod
    def bind(self, data: LengthFrequencies) -> Partial:
        """The NumPyro model of these data: a JAX pytree, and a function that returns the curve."""

    @abstractmethod
    def starts(self, data: LengthFrequencies, rng: np.random.Generator) -> dict[str, Floats]:
        """Where the search begins: arrays (bands of K, candidates, ...) for some of the sites."""

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """The model as plain values."""

    @abstractmethod
    def with_sources(self, sources: Sources) -> Likelihood:
        """The model of the lengths together with any ages, tags or marks."""

    def known_curve(self) -> str | None:
        """The name of its growth curve, unless the model must be run to find out."""
        return None

    def user_priors(self) -> UserPriors:
        """The user's priors and bounds, as far as they can be told from the model's own."""
        return UserPriors({}, {})

    @property
    def averages_structures(self) -> bool:
        """Whether it has the variants and the discrepancy of ``structures.py``."""
        return False

    def bind_irregular(self, data: LengthFrequencies) -> Partial | None:
        """The NumPyro model of its irregular structure, if it has one for these data."""
        return None

    def weighs_pulses(self, data: LengthFrequencies) -> bool:
        """Whether that structure has further births."""
        return False

    def prior_of_growth(self, data: LengthFrequencies) -> dict[str, Floats]:
        """Draws of Linf and K from their prior, if it averages over structures."""
        return {}

    def unused(self, has_lengths: bool, sources: Sources) -> list[ResultWarning]:
        """Warnings of any settings that such data have no use for."""
        return []

    def without_lengths(self) -> None:
        """It has no other sources."""

    @property
    def sources(self) -> Sources:
        return {}

    def fit(
        self,
        data: LengthFrequencies | None,
        *,
        seed: int,
        sources: Sources,
        optimizer: optax.GradientTransformation | None = None,
    ) -> Fit:
        found = fit_likelihood(data, self.with_sources(sources), seed, optimizer)
        return self._noting_unused(found, sources)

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
        kernel: Kernel | None,
        progress: bool,
    ) -> Posterior:
        options = SamplerOptions(kernel or sampler or "walkers", chains, warmup, draws, progress)
        with one_bar(progress):
            found = sample_likelihood(data, self.with_sources(sources), seed, options)
        return self._noting_unused(found, sources)

    def bootstrap(
        self, data: LengthFrequencies, *, seed: int, resamples: int, progress: bool
    ) -> Fit:
        found = bootstrap_likelihood(data, self.with_sources({}), seed, resamples, progress)
        return self._noting_unused(found, {})

    def prior_predictive(self, data: LengthFrequencies, *, seed: int, draws: int) -> Result:
        return draw_from_prior(data, self, seed, draws)

    def _noting_unused[F: Fit](self, found: F, sources: Sources) -> F:
        unused = self.unused(found.data is not None, sources)
        return replace(found, warnings=(*found.warnings, *unused))


@in_float64
def draw_from_prior(data: LengthFrequencies, model: Likelihood, seed: int, draws: int) -> Result:
    """Draws from the prior, and the samples that they predict."""
    rng = np.random.default_rng(seed)
    target, _ = flatten(model.bind(data), {})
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
        settings=model.settings() | {"seed": seed},
    )


@compiled_once
def growth_prior(structure: Structure, user: UserPriors, scales: Scales) -> dict[str, jax.Array]:
    """Draws of Linf and K alone, which are the same for every seed."""

    def one(key: jax.Array) -> dict[str, jax.Array]:
        with handlers.seed(rng_seed=key), sampling(user, scales) as priors:
            growth = structure.sample_growth(priors)
        return {"Linf": jnp.asarray(growth.Linf), "K": jnp.asarray(growth.K)}

    return jax.vmap(one)(jax.random.split(jax.random.key(0), NORMAL_DRAWS))

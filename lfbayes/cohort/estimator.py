"""What the default model and custom ones share: one density serves every engine."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
import optax
from jax.tree_util import Partial

from lfbayes.arrays import Floats
from lfbayes.cohort.fit import fit_likelihood, sample_likelihood
from lfbayes.cohort.prior_predictive import draw_from_prior
from lfbayes.cohort.refits import bootstrap_likelihood
from lfbayes.cohort.search import Likelihood
from lfbayes.core.individuals import Sources
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.inference.estimator import Estimator
from lfbayes.inference.mcmc import Kernel
from lfbayes.inference.sampling import Sampler, SamplerOptions
from lfbayes.parameters.user_priors import UserPriors
from lfbayes.results.fit import Fit
from lfbayes.results.posterior import Posterior
from lfbayes.results.result import Result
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

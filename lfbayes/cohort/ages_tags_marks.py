"""One growth curve from lengths, ages, tags and marks together."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jax.tree_util import Partial

from lfbayes.arrays import AnyArray, Floats, Numbers
from lfbayes.cohort.estimator import LikelihoodEstimator
from lfbayes.core import individuals
from lfbayes.core.growth import Curve
from lfbayes.core.individuals import Ages, Histories, Recaptures, Sources
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError
from lfbayes.parameters.defaults import age_spread_prior
from lfbayes.parameters.parameter import Scales, scales
from lfbayes.parameters.user_priors import Priors, UserPriors, sampling

if TYPE_CHECKING:
    from lfbayes.cohort.model import CohortModel

# Without length frequencies the density is smooth, and a small search will do.
CANDIDATES = (4, 8)
SEARCHED_K = (0.07, 3)
LARGE_QUANTILE = 0.98  # of single fish, which are too few for a higher one
SOFT_ZERO = 0.002  # of Linf: how far above zero a mean length begins to bend away from it
GROTAG_ONLY = ("tag_variation", "tag_bias", "tag_outliers")
SETTINGS_OF = {"ages": ("age_errors", "smallest_aged"), "tags": ("tagging",), "marks": ()}


@dataclass(frozen=True)
class JointModel:
    """A model's growth curve, for other sources with or without length frequencies."""

    base: LikelihoodEstimator
    options: "CohortModel"  # has the other sources' priors and forms of error
    sources: Sources

    def settings(self) -> dict[str, Any]:
        names = [name for source in self.sources for name in SETTINGS_OF[source]]
        own = {name: getattr(self.options, name) for name in names}
        return self.base.settings() | own | {"sources": list(self.sources)}

    def known_curve(self) -> str | None:
        return self.base.known_curve()

    def user_priors(self) -> UserPriors:
        return self.base.user_priors()

    @property
    def averages_structures(self) -> bool:
        return self.base.averages_structures

    def weighs_pulses(self, data: LengthFrequencies) -> bool:
        return self.base.weighs_pulses(data)

    def prior_of_growth(self, data: LengthFrequencies) -> dict[str, Floats]:
        return self.base.prior_of_growth(data)

    def bind_irregular(self, data: LengthFrequencies) -> Partial | None:
        growth_model = self.base.bind_irregular(data)
        return growth_model and self._joined(growth_model, scales(data))

    def without_lengths(self) -> "JointModel":
        return JointModel(self.options, self.options, self.sources)

    def bind(self, data: LengthFrequencies | None) -> Partial:
        if data is not None:
            lengths = scales(data)
            growth_model = self.base.bind(data)
        elif self.base is self.options:
            lengths = Scales(0.0, self._large())
            dated = any(one.time is not None for one in self.sources.values())
            growth_model = self.options.bind_growth(lengths, dated)
        else:
            raise InputError(
                "a custom model is a function of length frequencies. Give some, or use CohortModel."
            )
        return self._joined(growth_model, lengths)

    def _joined(self, growth_model: Partial, lengths: Scales) -> Partial:
        return Partial(
            _joint_model,
            growth_model,
            _Errors(self.options.age_errors, self.options.tagging),
            self.options.user_priors(),
            lengths,
            self.options.smallest_aged,
            self.sources,
        )

    def starts(self, data: LengthFrequencies | None, rng: np.random.Generator) -> dict[str, Floats]:
        if data is not None:
            return self.base.starts(data, rng)
        return {
            "K": np.geomspace(*SEARCHED_K, np.prod(CANDIDATES)).reshape(CANDIDATES),
            "Linf": self._large() * rng.uniform(0.85, 1.3, CANDIDATES),
            "ts": rng.random(CANDIDATES),
            "season": rng.normal(0, 0.2, (*CANDIDATES, 2)),
        }

    def _large(self) -> float:
        lengths = [
            getattr(source, "L2", source.length)[source.weight > 0]
            for source in self.sources.values()
        ]
        return float(np.quantile(np.concatenate(lengths), LARGE_QUANTILE))


@jax.tree_util.register_static
@dataclass(frozen=True)
class _Errors:
    ages: str
    tags: str


def _joint_model(
    growth_model: Partial,
    errors: _Errors,
    user: UserPriors,
    lengths: Scales,
    smallest_aged: Numbers | None,
    sources: Sources,
) -> Curve:
    with sampling(user, lengths) as priors:
        growth = growth_model()
        if growth is None:
            raise InputError(
                "ages, tags and marks need your model's growth curve. Let your function return it."
            )
        each = {}
        if "ages" in sources:
            each["ages"] = _ages(priors, growth, sources["ages"], errors.ages, smallest_aged)
        if "tags" in sources:
            each["tags"] = _tags(priors, growth, sources["tags"], errors.tags)
        if "marks" in sources:
            t0 = "t0_marks" if "ages" in sources else "t0"
            each["marks"] = _marks(priors, growth, sources["marks"], t0)
        for name, values in each.items():
            numpyro.factor(name, numpyro.deterministic(f"log_likelihood_{name}", values).sum())
    return growth


def _ages(
    priors: Priors, growth: Curve, ages: Ages, errors: str, smallest: Numbers | None
) -> AnyArray:
    """The log likelihood of each aged fish."""
    mean = individuals.mean_at_age(growth, priors.sample("t0"), ages.age, ages.time)
    softness = SOFT_ZERO * growth.Linf
    positive_mean = softness * jax.nn.softplus(mean / softness) + 1e-6 * softness
    prior = age_spread_prior(priors.large / 2) if errors == "sd" else None
    spread = priors.sample("age_spread", prior)
    return ages.weight * individuals.age_log_likelihood(
        ages.length, positive_mean, spread, errors, smallest
    )


def _tags(priors: Priors, growth: Curve, tags: Recaptures, errors: str) -> AnyArray:
    """The log likelihood of each recapture. Fabens's model is GROTAG with only its sd."""
    sd = priors.sample("tag_sd")
    variation, bias, outliers = (
        priors.sample(name) if errors == "grotag" else 0.0 for name in GROTAG_ONLY
    )
    priors.report(
        g_alpha=individuals.mean_increment(growth, tags.L1.min(), 1.0),
        g_beta=individuals.mean_increment(growth, tags.L1.max(), 1.0),
    )
    increment = tags.L2 - tags.L1
    mean = individuals.mean_increment(growth, tags.L1, tags.dt, tags.time)
    return tags.weight * individuals.grotag_log_likelihood(
        increment, mean, variation, sd, bias, outliers, jnp.ptp(increment) + 1e-9
    )


def _marks(priors: Priors, growth: Curve, marks: Histories, t0: str) -> AnyArray:
    """The log likelihood of each fish's back-calculated lengths."""
    spreads = [priors.sample(name) for name in ("mark_cv_Linf", "mark_cv_K", "mark_cv")]
    return individuals.history_log_likelihood(growth, priors.sample(t0), marks, *spreads)

"""One growth curve from lengths, ages, tags and marks together."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jax.tree_util import Partial

from lfbayes.arrays import AnyArray, Floats, Numbers
from lfbayes.cohort.observation import prediction_key
from lfbayes.core import individuals
from lfbayes.core.growth import Curve
from lfbayes.core.individuals import Ages, Histories, Recaptures, Sources
from lfbayes.errors import InputError
from lfbayes.parameters.defaults import age_spread_prior
from lfbayes.parameters.parameter import Scales
from lfbayes.parameters.user_priors import Priors, UserPriors, sampling

# Without length frequencies the density is smooth, and a small search will do.
CANDIDATES = (4, 8)
SEARCHED_K = (0.07, 3)
LARGE_QUANTILE = 0.98  # of single fish, which are too few for a higher one
SOFT_ZERO = 0.002  # of Linf: how far above zero a mean length begins to bend away from it
GROTAG_ONLY = ("tag_variation", "tag_bias", "tag_outliers")
SETTINGS_OF = {"ages": ("age_errors", "smallest_aged"), "tags": ("tagging",), "marks": ()}


def starts_from(sources: Sources, rng: np.random.Generator) -> dict[str, Floats]:
    """Where the search begins, if there are no length frequencies."""
    return {
        "K": np.geomspace(*SEARCHED_K, np.prod(CANDIDATES)).reshape(CANDIDATES),
        "Linf": largest_of(sources) * rng.uniform(0.85, 1.3, CANDIDATES),
        "ts": rng.random(CANDIDATES),
        "season": rng.normal(0, 0.2, (*CANDIDATES, 2)),
    }


def largest_of(sources: Sources) -> float:
    """The length that few of their fish exceed."""
    lengths = [getattr(one, "L2", one.length)[one.weight > 0] for one in sources.values()]
    return float(np.quantile(np.concatenate(lengths), LARGE_QUANTILE))


@jax.tree_util.register_static
@dataclass(frozen=True)
class Errors:
    """The form of the errors of each source."""

    ages: str
    tags: str


class _Source(NamedTuple):
    log_likelihood: AnyArray  # of each fish
    simulate: Callable[[jax.Array], Numbers]  # from a key, new lengths of the same fish


def joint_model(
    growth_model: Partial,
    errors: Errors,
    user: UserPriors,
    lengths: Scales,
    smallest_aged: Numbers | None,
    sources: Sources,
) -> Curve:
    """The NumPyro model of the other sources, about the curve that ``growth_model`` returns."""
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
        for name, source in each.items():
            numpyro.deterministic(f"log_likelihood_{name}", source.log_likelihood)
            if (key := prediction_key()) is None:
                numpyro.factor(name, source.log_likelihood)
            else:
                numpyro.deterministic(name, sources[name].weight * source.simulate(key))
    return growth


def _ages(
    priors: Priors, growth: Curve, ages: Ages, errors: str, smallest: Numbers | None
) -> _Source:
    """Lengths at age."""
    mean = individuals.mean_at_age(growth, priors.sample("t0"), ages.age, ages.time)
    softness = SOFT_ZERO * growth.Linf
    positive_mean = softness * jax.nn.softplus(mean / softness) + 1e-6 * softness
    prior = age_spread_prior(priors.large / 2) if errors == "sd" else None
    spread = priors.sample("age_spread", prior)
    each = individuals.age_log_likelihood(ages.length, positive_mean, spread, errors, smallest)

    def simulate(key: jax.Array) -> Numbers:
        scale, unscale = (jnp.log, jnp.exp) if errors == "lognormal" else (jnp.asarray,) * 2
        centre = scale(positive_mean)
        sd = spread * (positive_mean if errors == "cv" else 1)
        lowest = -jnp.inf if smallest is None else (scale(smallest) - centre) / sd
        return unscale(centre + sd * jax.random.truncated_normal(key, lowest, jnp.inf, each.shape))

    return _Source(ages.weight * each, simulate)


def _tags(priors: Priors, growth: Curve, tags: Recaptures, errors: str) -> _Source:
    """Lengths at recapture. Fabens's model is GROTAG with only its sd."""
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
    span = jnp.ptp(increment) + 1e-9
    each = individuals.grotag_log_likelihood(increment, mean, variation, sd, bias, outliers, span)

    def simulate(key: jax.Array) -> Numbers:
        normal_key, uniform_key = jax.random.split(key)
        scatter = jnp.hypot(variation * jnp.maximum(mean, 0), sd)
        usual = mean + bias + scatter * jax.random.normal(normal_key, tags.L1.shape)
        chance, place = jax.random.uniform(uniform_key, (2, *tags.L1.shape))
        return tags.L1 + jnp.where(chance < outliers, increment.min() + place * span, usual)

    return _Source(tags.weight * each, simulate)


def _marks(priors: Priors, growth: Curve, marks: Histories, t0_site: str) -> _Source:
    """Back-calculated lengths."""
    cv_Linf, cv_K, cv = (priors.sample(name) for name in ("mark_cv_Linf", "mark_cv_K", "mark_cv"))
    t0 = priors.sample(t0_site)
    each = individuals.history_log_likelihood(growth, t0, marks, cv_Linf, cv_K, cv)

    def simulate(key: jax.Array) -> Numbers:
        fish_key, mark_key = jax.random.split(key)
        of_Linf, of_K = jax.random.normal(fish_key, (2, len(marks.age), 1))
        mean, by_K, sd = individuals.marks_at_age(growth, t0, marks.age, cv_K, cv)
        errors = sd * jax.random.normal(mark_key, mean.shape)
        return mean * (1 + cv_Linf * of_Linf) + by_K * of_K + errors

    return _Source(each, simulate)

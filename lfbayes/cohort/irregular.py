"""The irregular structure: further births, year classes that grow apart, and fish that escape.

Each of these alone explains little, but real stocks often have several.
"""

import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist

from lfbayes.cohort.catches import OLDER_YEAR_CLASSES
from lfbayes.cohort.kernels_counts import Catches
from lfbayes.cohort.kernels_shares import Cohorts, Spread
from lfbayes.core.growth import Curve
from lfbayes.core.selectivity import DOME_REACH, Selectivity, logistic
from lfbayes.parameters.user_priors import Priors

PULSE_STRENGTH_SD = 0.6  # of the log of the second pulse's share, from year to year
EARLIER_CLASSES = 4  # before the first sample, whose modes may still be told apart


def with_own_k(priors: Priors, cohorts: Cohorts, data: Catches) -> Cohorts:
    """Recent year classes, each with its own K."""
    log_K = _recent_effects("class_K_raw", data) * priors.sample("class_K_sd")
    log_K = jnp.pad(log_K, (0, len(data.born) - len(log_K)))
    return cohorts._replace(log_K=jnp.resize(log_K, cohorts.born.shape))  # alike for each pulse


def with_further_births(
    priors: Priors, cohorts: Cohorts, spread: Spread, data: Catches
) -> tuple[Cohorts, Spread]:
    """A second pulse for recent year classes, which may be so broad that it fills the year."""
    share = priors.sample("pulse_share", dist.Beta(2.5, 5.0))
    lag = priors.sample("pulse_lag")
    own = _recent_effects("pulse_strength", data) * PULSE_STRENGTH_SD
    count = len(own)
    strength = jnp.asarray(cohorts.log_strength)
    assert cohorts.log_K is not None
    both = Cohorts(
        born=jnp.concatenate([cohorts.born, cohorts.born[:count] + lag - 1]),
        years=jnp.concatenate([cohorts.years, cohorts.years[:count]]),
        log_strength=jnp.concatenate(
            [strength.at[:count].add(jnp.log1p(-share)), strength[:count] + own + jnp.log(share)]
        ),
        log_K=jnp.concatenate([cohorts.log_K, jnp.asarray(cohorts.log_K)[:count]]),
    )
    second_sd = jnp.hypot(spread.birth_sd, priors.sample("pulse_blur"))
    sds = jnp.concatenate([jnp.full(len(strength), spread.birth_sd), jnp.full(count, second_sd)])
    return both, spread._replace(birth_sd=sds)


def with_escape(priors: Priors, selection: Selectivity, growth: Curve) -> Selectivity:
    """The same gear, of which some large fish keep clear."""
    half = priors.sample("escape_from") * growth.Linf
    share = priors.sample("escape_share")
    return selection._replace(
        escape=lambda length: share * logistic(length, half, (1 + DOME_REACH) * half)
    )


def _recent_effects(name: str, data: Catches) -> jnp.ndarray:
    count = len(data.born) - len(OLDER_YEAR_CLASSES) + EARLIER_CLASSES
    return numpyro.sample(name, dist.Normal().expand([count]).to_event())

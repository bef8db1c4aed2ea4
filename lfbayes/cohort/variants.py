"""Numbers that turn the cohort model into each of its variants, which so share compiled code.

The lengths show a growth and a mortality that differ from the stock's own by a *discrepancy*, since
no model of them is quite true. Its size was measured on simulated stocks; see docs/equations.md.
"""

from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array

from lfbayes.arrays import AnyArray, Numbers
from lfbayes.cohort.kernels_shares import Cohorts, Mortality, Spread
from lfbayes.core.growth import Curve
from lfbayes.parameters.user_priors import Priors

# Without a signal of growth, lengths depend on Z / K alone. They are worked out at this K, with
# births so blurred that no mode is left.
STEADY_K = 0.3
STEADY_BIRTH_SD = 0.5  # years
# Such stocks are mostly of adults. These vary more than a cohort does, the longest exceed Linf, and
# a gear that took only those beyond Linf would fit them too, were it allowed.
STEADY_FURTHER_CV = 0.07
STEADY_LARGE = 0.89  # times the length of the largest fish, where Linf's prior is then centred
STEADY_HIGHEST_L50 = 0.88  # of Linf
SOFTNESS = 0.02
PRIOR_SITE = "lfbayes_log_prior_of_K"
SEASONS = ("C", "G")  # the fields of a curve that are 0 where it has none


class Variant(NamedTuple):
    """By default, the plain model."""

    seasonal: float = 1.0  # 0 turns off a season that the user has not set
    moving: float = 1.0  # 0 where the lengths carry no signal of growth
    # The logs of the Linf, K and Z that are shown, over the true ones, are this times a vector
    # of three standard normals and a 1.
    discrepancy: Annotated[AnyArray, "3 4"] = np.zeros((3, 4))

    def centre_of_linf(self, large: float) -> float:
        """Where Linf's prior is centred, given the length of the largest fish."""
        return large * (self.moving + (1 - self.moving) * STEADY_LARGE)


class Shown(NamedTuple):
    """What the lengths show of a stock in one run of the model."""

    variant: Variant
    growth: Curve
    rate_factor: Array  # on every mortality

    def spread(self, true: Spread, time_sd: Numbers) -> Spread:
        """Catching a cohort over many dates blurs its ages, as being born over many would."""
        birth_sd = jnp.hypot(true.birth_sd, time_sd)
        return true._replace(
            cv_Linf=jnp.hypot(true.cv_Linf, (1 - self.variant.moving) * STEADY_FURTHER_CV),
            birth_sd=jnp.where(self.variant.moving, birth_sd, STEADY_BIRTH_SD),
        )

    def mortality(self, true: Mortality) -> Mortality:
        """Every rate times the one factor."""
        factor = self.rate_factor
        shown = Mortality(factor * true.Z, factor * true.F)
        if (extra_M := true.extra_M) is None:
            return shown
        return shown._replace(extra_M=lambda length: factor * extra_M(length))

    def keep_below_linf(self, L50: Numbers) -> None:
        """Add the prior that selection begins below Linf. Lengths alone may not rule it out."""
        highest = jnp.where(self.variant.moving, 1.0, STEADY_HIGHEST_L50)
        log_prior = jax.nn.log_sigmoid((highest - L50 / self.growth.Linf) / SOFTNESS)
        numpyro.factor("selection_below_linf", log_prior)

    def cohorts(self, true: Cohorts) -> Cohorts:
        """A steady state has no strong year classes."""
        return true._replace(log_strength=self.variant.moving * true.log_strength)


def sample_shown(variant: Variant, priors: Priors, growth: Curve) -> Shown:
    """The true curve with its discrepancy."""
    numpyro.deterministic(PRIOR_SITE, jnp.array([priors.log_density("K")], dtype=float))
    errors = numpyro.sample("discrepancy", dist.Normal().expand([3]).to_event())
    errors = jnp.append(errors, 1.0)
    of_Linf, of_K, of_Z = jnp.exp(jnp.matmul(variant.discrepancy, errors, precision="highest"))
    pace = jnp.where(variant.moving, 1.0, STEADY_K / growth.K)
    seasons = {
        name: variant.moving * getattr(growth, name) for name in SEASONS if name in growth._asdict()
    }
    shown = growth._replace(Linf=growth.Linf * of_Linf, K=growth.K * of_K * pace, **seasons)
    return Shown(variant, shown, of_Z * pace)


def with_variant(model: jax.tree_util.Partial, variant: Variant) -> jax.tree_util.Partial:
    """The same bound model as another variant."""

    def is_variant(node: object) -> bool:
        return isinstance(node, Variant)

    return jax.tree.map(
        lambda node: variant if is_variant(node) else node, model, is_leaf=is_variant
    )

"""Numbers that turn the cohort model into each of its variants, which so share compiled code.

The lengths show a growth and a mortality that differ from the stock's own by a *discrepancy*, since
no model of them is quite true. What a model gets wrong, such as M that falls with length, is the
same in every sample, so the scatter among samples does not reveal it. Its size was measured on
simulated stocks with such faults; see docs/equations.md.
"""

from collections.abc import Mapping
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array

from lfbayes.arrays import AnyArray, Floats, Numbers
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
SOFTNESS = 0.02  # of Linf; the prior that L50 is below its limit falls over about this distance
PRIOR_SITE = "lfbayes_log_prior_of_K"
SEASONS = ("C", "G")  # the fields of a curve that are 0 where it has none

# The misfit index is near 0.2 where the model holds, and above 0.8 for most stocks where it fails.
HALF_MISFIT = 0.35  # the index at which errors have half of their full size
WIDE_PULSE = 0.2  # years; births with this sd add 1 to the index
FISH_SHOWING_MISFIT = 150  # in a sample

# 1. Along the ridge: of the length that a typical fish has yet to grow, with K changed to keep its
#    rate of growth.
RIDGE = 0.07
RIDGE_WITH_MISFIT = 0.07
MEAN_ON_RIDGE = 0.4  # in sds: nearly every fault makes Linf look too high, and K too low
LINF_ALWAYS = 0.008  # further, on Linf alone, since sexes of two sizes leave no misfit
Z_ON_RIDGE = 0.35  # the share of that error by which Z moves
MOST_GROWN = 0.9  # of Linf; a typical fish counts as no longer than this
# 2. Of the time scale, which moves K and Z together. Only moving modes fix it.
PACE = 0.09
PACE_TIMES_LEAD = 1.5
WEAK_LEAD_COUNTS_AS = 5.0  # where the support is not strong
# 3. Of Z alone. A slight dome leaves no misfit, so a part of this one is always there.
Z_ALWAYS = 0.04
Z_WITH_MISFIT = 0.12

# A steady state has only the shape of the lengths, in which a longer Linf trades off with more Z.
STEADY_LINF = 0.07
STEADY_Z_ON_LINF = 2.0
STEADY_Z = 0.3


class Variant(NamedTuple):
    """With a discrepancy of zeros and no other change, the plain model."""

    # The logs of the Linf, K and Z that are shown, over the true ones, are this times a vector
    # of three standard normals and a 1.
    discrepancy: Annotated[AnyArray, "3 4"]
    seasonal: float = 1.0  # 0 turns off a season that the user has not set
    moving: float = 1.0  # 0 where the lengths carry no signal of growth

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
        birth_sd = jnp.sqrt(true.birth_sd**2 + time_sd**2)
        return true._replace(
            cv_Linf=jnp.sqrt(true.cv_Linf**2 + (1 - self.variant.moving) * STEADY_FURTHER_CV**2),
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


def misfit_share(estimate: Mapping[str, float]) -> float:
    """From 0 to 1: how far a fit has had to blur its modes and loosen its counts."""
    index = (
        estimate.get("dispersion", 0)
        + estimate.get("schooling_sd", 0) ** 2
        + (estimate["birth_sd"] / WIDE_PULSE) ** 2
    )
    return index**2 / (index**2 + HALF_MISFIT**2)


def yearly_growth(estimate: Mapping[str, float], typical: float) -> float:
    """How much a fish of the ``typical`` length grows in a year."""
    return float(estimate["Linf"] * _to_grow(estimate, typical) * -np.expm1(-estimate["K"]))


def unseen_misfit(fish: float) -> float:
    """The share of misfit that samples of so few fish could hide.

    Alone, such samples have wide intervals anyway. But the error stays when many are pooled.
    """
    return max(1 - fish / FISH_SHOWING_MISFIT, 0)


def moving_discrepancy(
    estimate: Mapping[str, float], typical: float, lead: float, unseen: float = 0.0
) -> Floats:
    """From the plain model's estimates, the ``typical`` length, and the ``lead`` of the modes."""
    misfit = misfit_share(estimate)
    on_ridge = max(misfit, unseen)
    size = (RIDGE + RIDGE_WITH_MISFIT * on_ridge) * on_ridge
    Linf = size * _to_grow(estimate, typical)
    ridge = [Linf + LINF_ALWAYS, -size, Z_ON_RIDGE * size]
    pace = np.hypot(PACE * misfit, PACE_TIMES_LEAD / lead)
    mean = MEAN_ON_RIDGE * np.array([Linf, -size, 0])
    return np.column_stack(
        [ridge, [0, pace, pace], [0, 0, Z_ALWAYS + Z_WITH_MISFIT * misfit], mean]
    )


def steady_discrepancy() -> Floats:
    """K has none, since it is left to its prior."""
    ridge = STEADY_LINF * np.array([1, 0, STEADY_Z_ON_LINF])
    return np.column_stack([ridge, np.zeros(3), [0, 0, STEADY_Z], np.zeros(3)])


def _to_grow(estimate: Mapping[str, float], typical: float) -> float:
    return 1 - min(typical / estimate["Linf"], MOST_GROWN)

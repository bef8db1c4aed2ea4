"""The cohort model's mortality where something is known of M: Z = M + F, with both positive."""

import numpyro
import numpyro.distributions as dist

from lfbayes.arrays import Numbers
from lfbayes.cohort.kernels_shares import Mortality
from lfbayes.core.growth import Curve
from lfbayes.mortality.kernels_natural import FORMULAS, relative_m
from lfbayes.parameters.defaults import NATURAL_MORTALITY
from lfbayes.parameters.parameter import log_normal
from lfbayes.parameters.user_priors import Prior, Priors

SOURCES_OF_M = tuple(parameter.name for parameter in NATURAL_MORTALITY)
BY_LONGEVITY = FORMULAS["then_age"]


def knows_m(priors: Priors) -> bool:
    """Whether the user has given a prior, a value or bounds from which M follows."""
    return any(map(priors.is_set, SOURCES_OF_M))


def falling_with_length(mortality: Mortality, growth: Curve, exponent: Numbers) -> Mortality:
    """The same deaths for a typical adult, and more for smaller fish (Lorenzen 2022)."""

    def extra_M(length: Numbers) -> Numbers:
        return (mortality.Z - mortality.F) * (relative_m(length / growth.Linf, exponent) - 1)

    return mortality._replace(extra_M=extra_M)


def sample_m_plus_f(priors: Priors) -> Mortality:
    """M and F / M from their own priors.

    The site is Z, with M's prior stretched by ``1 + F / M``. The density is the same as with a
    site for M, but the lengths fix Z, so its shape is far nearer to normal.
    """
    F_over_M = priors.sample("F_over_M")
    prior, factor = _prior_of_m(priors)
    stretch = factor * (1 + F_over_M)
    if isinstance(prior, dist.Distribution):
        stretched = dist.TransformedDistribution(
            prior, dist.transforms.AffineTransform(0.0, stretch, domain=prior.support)
        )
        Z = numpyro.sample("Z", stretched)
        M = Z / (1 + F_over_M)
    else:
        Z = prior * stretch
        M = prior * factor
    priors.report(M=M, F=Z - M, E=1 - M / Z)
    return Mortality(Z, F=Z - M)


def _prior_of_m(priors: Priors) -> tuple[Prior, Numbers]:
    """The prior of a quantity, and the factor that turns it into M."""
    if priors.is_set("M_over_K"):
        return priors.prior_of("M_over_K"), priors["K"]
    if priors.is_set("longevity"):
        predicted = BY_LONGEVITY.predict(priors.sample("longevity"))
        return log_normal(BY_LONGEVITY.correction, BY_LONGEVITY.log_sd), predicted
    return priors.prior_of("M"), 1.0

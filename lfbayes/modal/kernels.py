"""Pure JAX for the modal methods: SLCA's score, and the fit of a normal mixture."""

from typing import Annotated, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr

from lfbayes.arrays import AnyArray
from lfbayes.core.fisher import fit_shares
from lfbayes.core.growth import TURN, Growth, relative_age

MOST_COMPONENTS = 5  # in a sample
LEAST_SD = 0.25  # in class widths; a narrower mode cannot be seen in grouped counts
SCORING_STEPS = 40

# For a mixture's means, log sds and log sizes in turn:
UNITS = (0.1, 1, 1)  # what each is measured in, so that one bound on a step suits them all
PRIOR_SDS = (3.0, 1.5, 4)  # in those units; weak priors about the start keep the fit finite


class MixtureStart(NamedTuple):
    """One sample, and where its fit starts. Lengths are shares of the largest edge."""

    counts: Annotated[AnyArray, "classes"]
    parameters: AnyArray  # all the means, then all the log sds, then all the log sizes
    active: Annotated[AnyArray, "components"]  # 1 for those in use, 0 for the rest


class Mixture(NamedTuple):
    """Normal components, and their log likelihood."""

    mean: Annotated[AnyArray, "components"]
    sd: Annotated[AnyArray, "components"]
    share: Annotated[AnyArray, "components"]
    log_likelihood: AnyArray


def slca_score(
    growth: Growth,
    edges: AnyArray,
    counts: Annotated[AnyArray, "samples classes"],
    phase: Annotated[AnyArray, "samples"],
) -> tuple[Array, Array]:
    """Shepherd's (1987) score of a non-seasonal curve at its best ``t_anchor``, and that time.

    The score is a cosine in ``t_anchor``, so these are the modulus and angle of one complex sum.
    """
    ages = jnp.asarray(relative_age(growth, jnp.where(edges < growth.Linf, edges, 0)))
    weight = jnp.where(edges[1:] < growth.Linf, jnp.sinc(jnp.diff(ages)), 0)
    by_class = jnp.exp(1j * TURN * phase) @ jnp.sqrt(counts)
    total = jnp.sum(by_class * weight * jnp.exp(-1j * TURN * (ages[:-1] + ages[1:]) / 2))
    return jnp.abs(total), jnp.angle(total) / TURN % 1


def fit_mixture(start: MixtureStart, edges: Array) -> Mixture:
    """The normal mixture that fits one sample's grouped counts, by Fisher scoring."""
    units = np.repeat(UNITS, MOST_COMPONENTS)

    def components(scaled: Array) -> tuple[Array, Array, Array]:
        mean, log_sd, log_size = (scaled * units).reshape(3, MOST_COMPONENTS)
        sd = jnp.exp(log_sd) + (edges[1] - edges[0]) * LEAST_SD
        return mean, sd, jnp.exp(log_size) * start.active

    def shares(scaled: Array) -> Array:
        mean, sd, size = components(scaled)
        return jnp.diff(ndtr((edges[:, None] - mean) / sd), axis=0) @ size

    first = start.parameters / units
    prior = (first, np.repeat(PRIOR_SDS, MOST_COMPONENTS))
    fit = fit_shares(shares, start.counts, first, prior, SCORING_STEPS)
    mean, sd, size = components(fit.point)
    return Mixture(mean, sd, size / size.sum(), start.counts @ jnp.log(fit.shares))

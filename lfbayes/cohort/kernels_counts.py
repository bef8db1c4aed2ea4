"""The likelihood of counts by length, with each sample's schooling integrated out."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln

from lfbayes.core.growth import Field

FAMILIES = ("dirichlet_multinomial", "multinomial", "negative_binomial")
SCORING_STEPS = 3


class Catches(NamedTuple):
    """Length frequencies as the likelihood takes them, padded to one of a few shapes."""

    counts: Field  # (samples, classes), scaled to the number measured; 0 in padding
    times: Field  # (samples,) years since the New Year before the first sample
    edges: Field  # (classes + 1,); padded classes have no width
    samples: Field  # (samples,) 1 for a real sample, 0 for padding
    classes: Field  # (classes,) 1 for a real class, 0 for padding
    basis: Field  # (samples, functions, classes) smooth curves over length
    information: Field  # (samples, functions) in a sample about each; they are uncorrelated
    constant: Field  # (samples,) the log multinomial coefficient
    born: Field  # (cohorts,) the year of birth of each year class that the samples may hold
    years: Field  # (cohorts,) how many year classes each of those entries lumps together


def with_strays(catches: Catches, shares: Array, strays: Field) -> Array:
    """Shares when a part ``strays`` of the fish are misrecorded anywhere, at random."""
    return (1 - strays) * shares + strays * catches.classes / catches.classes.sum()


def tilted(catches: Catches, shares: Array, pull: Array) -> Array:
    """Shares in landings whose log availability is ``pull`` (samples, functions) on the basis."""
    landed = shares * jnp.exp(jnp.einsum("sf,sfi->si", pull, catches.basis, precision="highest"))
    return landed / landed.sum(axis=1, keepdims=True)


def likeliest_pull(catches: Catches, shares: Array, dispersion: Field, sd: Field) -> Array:
    """The mode of each sample's availability, by a few bounded Fisher scoring steps."""
    size, ratio = catches.counts.sum(axis=1, keepdims=True), (1 + dispersion) / sd**2
    pull = jnp.zeros_like(catches.information)
    for step in range(SCORING_STEPS):
        expected = size * (tilted(catches, shares, pull) if step else shares)
        slope = jnp.einsum(
            "si,sfi->sf", catches.counts - expected, catches.basis, precision="highest"
        )
        pull += jnp.tanh((slope - ratio * pull) / (catches.information + ratio))
    return pull


def log_likelihood(
    catches: Catches,
    shares: Array,
    *,
    family: str = FAMILIES[0],
    dispersion: Field = 0.0,
    schooling: Field = None,
) -> Array:
    """The log likelihood of each sample; 0 for padding.

    Parameters
    ----------
    dispersion
        Variance beyond the multinomial's, as a multiple of it. A sample of n fish is worth
        ``n / (1 + dispersion)``.
    schooling
        The sd of each sample's smooth log availability over length, or None for none. It is
        integrated out by Laplace's method, so samples stay independent given the stock.
    """
    penalty: Field = 0.0
    if schooling is not None:
        pull = likeliest_pull(catches, shares, dispersion, schooling)
        shares = tilted(catches, shares, pull)
        narrowing = jnp.log1p(catches.information * schooling**2 / (1 + dispersion))
        penalty = jnp.sum((pull / schooling) ** 2 + narrowing, axis=1) / 2
    shares = jnp.where(catches.classes > 0, shares, 1)
    counts, size = catches.counts, jnp.maximum(catches.counts.sum(axis=1), 1e-9)
    if family == "multinomial":
        fit = jnp.sum(counts * jnp.log(shares), axis=1)
    elif family == "dirichlet_multinomial":
        total = size / dispersion
        fit = _log_rising(total[:, None] * shares, counts).sum(axis=1) - _log_rising(total, size)
    else:
        mean, shape = size[:, None] * shares, negative_binomial_shape(catches, dispersion)
        cells = _log_rising(shape, counts) - counts * jnp.log1p(shape / mean)
        cells -= catches.classes * shape * jnp.log1p(mean / shape)
        fit = cells.sum(axis=1) - gammaln(size + 1)
    return catches.samples * (fit + catches.constant - penalty)


def negative_binomial_shape(catches: Catches, dispersion: Field) -> Array:
    """The negative binomial's shape that gives a typical fish's class that ``dispersion``."""
    typical = (catches.counts**2).sum(axis=1) / jnp.maximum(catches.counts.sum(axis=1), 1e-9)
    return jnp.maximum(typical, 1)[:, None] / dispersion


def _log_rising(a: Array, n: Field) -> Array:
    """``lgamma(a + n) - lgamma(a)`` to 1e-6, by Stirling's series three steps up.

    It is several times faster than two lgammas, and does not cancel when ``a`` is large.
    """

    def series(x: Array) -> Array:
        inverse = 1 / x
        return inverse * (1 / 12 - inverse**2 * (1 / 360 - inverse**2 / 1260))

    b, steps = a + n, a / (a + n) * (a + 1) / (a + n + 1) * (a + 2) / (a + n + 2)
    main = (a + 2.5) * jnp.log1p(n / (a + 3)) + n * (jnp.log(b + 3) - 1)
    return main + series(b + 3) - series(a + 3) + jnp.log(steps)

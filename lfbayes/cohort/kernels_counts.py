"""The likelihood of counts by length, with each sample's schooling integrated out."""

from numbers import Real
from typing import Annotated, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln

from lfbayes.arrays import AnyArray, Numbers
from lfbayes.errors import InputError, require_choice
from lfbayes.runtime.precision import kept

type Shares = Annotated[AnyArray, "samples classes"]
type Coefficients = Annotated[Array, "samples functions"]

FAMILIES = ("dirichlet_multinomial", "multinomial", "negative_binomial")
SCORING_STEPS = 3  # each moves a coefficient by at most 1, so availability by at most e cubed
LEAST_FISH = 1e-9  # stands for the size of a padded sample, to keep divisions defined


class Catches(NamedTuple):
    """Length frequencies as the likelihood takes them, padded to one of a few shapes.

    `catches` makes them.

    Attributes
    ----------
    counts : array (samples, classes)
        Scaled to the number measured; 0 in padding.
    times : array (samples,)
        Years since the New Year before the first sample.
    edges : array (classes + 1,)
        In the data's unit. Padded classes have no width.
    samples, classes : array (samples,), (classes,)
        1 for a real sample or class, and 0 for padding.
    basis : array (samples, functions, classes)
        Smooth curves over length, of which a sample's log availability is a sum.
    information : array (samples, functions)
        What a sample tells of each curve's coefficient. They are uncorrelated.
    constant : array (samples,)
        The log multinomial coefficient.
    born, years : array (cohorts,)
        The year of birth of each year class that the samples may hold, and how many year classes
        the entry lumps together.
    time_sd : number
        In years, of the dates on which one sample's fish were caught: 0, unless it is a year's.
    """

    counts: AnyArray
    times: AnyArray
    edges: AnyArray
    samples: AnyArray
    classes: AnyArray
    basis: AnyArray
    information: AnyArray
    constant: AnyArray
    born: AnyArray
    years: AnyArray
    time_sd: Numbers = 0.0


def with_outliers(catches: Catches, shares: Shares, outlier_share: Numbers) -> Shares:
    """Shares when some of the fish are misrecorded anywhere, at random."""
    return (1 - outlier_share) * shares + outlier_share * catches.classes / catches.classes.sum()


def with_availability(catches: Catches, shares: Shares, coefficients: Coefficients) -> Shares:
    """Shares in landings whose log availability has these coefficients on the basis."""
    log_availability = jnp.einsum("sf,sfi->si", coefficients, catches.basis, precision="highest")
    landed = shares * jnp.exp(log_availability)
    return kept(landed / landed.sum(axis=1, keepdims=True))


def likeliest_availability(
    catches: Catches, shares: Shares, dispersion: Numbers, sd: Numbers
) -> Coefficients:
    """The mode of each sample's availability, by a few bounded Fisher scoring steps."""
    size = catches.counts.sum(axis=1, keepdims=True)
    prior_weight = (1 + dispersion) / sd**2
    coefficients = jnp.zeros_like(catches.information)
    for step in range(SCORING_STEPS):
        expected = size * (with_availability(catches, shares, coefficients) if step else shares)
        score = jnp.einsum(
            "si,sfi->sf", catches.counts - expected, catches.basis, precision="highest"
        )
        coefficients += jnp.tanh(
            (score - prior_weight * coefficients) / (catches.information + prior_weight)
        )
    return coefficients


def log_likelihood(
    catches: Catches,
    shares: Shares,
    *,
    family: str = FAMILIES[0],
    dispersion: Numbers = 0.0,
    schooling: Numbers | None = None,
) -> Annotated[AnyArray, "samples"]:
    """The log likelihood of each sample's counts, as a pure function.

    Parameters
    ----------
    catches
        The counts, as `catches` lays them out.
    shares : array (samples, classes)
        Expected shares, above 0 in every real class.
    family
        ``"dirichlet_multinomial"``, ``"multinomial"`` or ``"negative_binomial"``.
    dispersion
        Variance beyond the multinomial's, as a multiple of it. A sample of n fish is worth
        ``n / (1 + dispersion)``. It must be above 0; the multinomial takes none.
    schooling
        The sd of each sample's smooth log availability over length, or None for none. It is
        integrated out by Laplace's method, so samples stay independent given the stock.

    Returns
    -------
    array (samples,)
        0 for padding.
    """
    require_choice("the family", family, FAMILIES)
    if family != "multinomial" and isinstance(dispersion, Real) and dispersion <= 0:
        raise InputError(f'the {family} needs a dispersion above 0. Or use family="multinomial".')
    shares = kept(shares)
    penalty: Numbers = 0.0
    if schooling is not None:
        coefficients = likeliest_availability(catches, shares, dispersion, schooling)
        shares = with_availability(catches, shares, coefficients)
        log_determinant = jnp.log1p(catches.information * schooling**2 / (1 + dispersion))
        penalty = jnp.sum((coefficients / schooling) ** 2 + log_determinant, axis=1) / 2
    shares = jnp.where(catches.classes > 0, shares, 1)
    counts = catches.counts
    size = jnp.maximum(counts.sum(axis=1), LEAST_FISH)
    if family == "multinomial":
        fit = jnp.sum(counts * jnp.log(shares), axis=1)
    elif family == "dirichlet_multinomial":
        total = size / dispersion
        fit = _log_rising(total[:, None] * shares, counts).sum(axis=1) - _log_rising(total, size)
    else:
        mean = size[:, None] * shares
        shape = negative_binomial_shape(catches, dispersion)
        cells = _log_rising(shape, counts) - counts * jnp.log1p(shape / mean)
        cells -= catches.classes * shape * jnp.log1p(mean / shape)
        fit = cells.sum(axis=1) - gammaln(size + 1)
    return catches.samples * (fit + catches.constant - penalty)


def negative_binomial_shape(catches: Catches, dispersion: Numbers) -> AnyArray:
    """The negative binomial's shape that gives a typical fish's class that ``dispersion``."""
    typical = (catches.counts**2).sum(axis=1) / catches.counts.sum(axis=1).clip(LEAST_FISH)
    return typical.clip(1)[:, None] / dispersion


def _log_rising(a: AnyArray, n: AnyArray) -> AnyArray:
    """``lgamma(a + n) - lgamma(a)`` to 1e-6, by Stirling's series three steps up.

    It is several times faster than two lgammas, and does not cancel when ``a`` is large.
    """

    def series(x: AnyArray) -> AnyArray:
        inverse = 1 / x
        return inverse * (1 / 12 - inverse**2 * (1 / 360 - inverse**2 / 1260))

    b = a + n
    steps = a / (a + n) * (a + 1) / (a + n + 1) * (a + 2) / (a + n + 2)
    main = (a + 2.5) * jnp.log1p(n / (a + 3)) + n * (jnp.log(b + 3) - 1)
    return main + series(b + 3) - series(a + 3) + jnp.log(steps)

"""How many fish of a mixture of cohorts exceed each length: the likelihood's costliest step."""

import jax
import jax.numpy as jnp
from jax import Array

type Cubic = tuple[Array, ...]  # the terms (samples, cohorts) of the normal score in length

# The normal's log odds as terms in z, z^3 and z^5, to within 0.02 out to 4 sd. A plain logistic
# would not do, since selection magnifies the tails.
LOG_ODDS = (1.5952, 0.074, -0.000703)
FARTHEST = 8.0  # sd; not far beyond, those terms turn back


def fish_longer(lengths: Array, weight: Array, mean: Array, sd: Array, skew: Array) -> Array:
    """The fish (samples, lengths) that are longer, from cohorts given as (samples, cohorts).

    Cornish and Fisher's expansion, with a lognormal's kurtosis, turns a length into a normal
    score. That is a cubic in length.
    """
    c = skew / 6
    slope = 1 / sd
    start = -mean / sd  # the standardised length is x = start + slope * length
    # The score is c + linear x - c x ** 2 + cubic x ** 3.
    linear = 1 + c**2
    cubic = 4 / 3 * c**2
    terms = (
        c + start * (linear + start * (start * cubic - c)),
        slope * (linear + start * (3 * start * cubic - 2 * c)),
        slope**2 * (3 * start * cubic - c),
        slope**3 * cubic,
    )
    return _summed_tails(lengths, weight, terms)


def _tails(lengths: Array, terms: Cubic) -> tuple[Array, Array]:
    """The upper tail (samples, cohorts, lengths), and its slope on the normal score."""
    t0, t1, t2, t3 = (term[..., None] for term in terms)
    z = jnp.clip(t0 + lengths * (t1 + lengths * (t2 + lengths * t3)), -FARTHEST, FARTHEST)
    a, b, c = LOG_ODDS
    tail = jax.nn.sigmoid(-z * (a + z**2 * (b + c * z**2)))
    slope = tail * (tail - 1) * (a + z**2 * (3 * b + 5 * c * z**2))
    return tail, jnp.where(jnp.abs(z) < FARTHEST, slope, 0)


def _over_cohorts(weight: Array, values: Array) -> Array:
    return jnp.einsum("sc,scl->sl", weight, values, precision="highest")


@jax.custom_jvp
def _summed_tails(lengths: Array, weight: Array, terms: Cubic) -> Array:
    return _over_cohorts(weight, _tails(lengths, terms)[0])


@_summed_tails.defjvp
def _summed_tails_jvp(
    primals: tuple[Array, Array, Cubic], tangents: tuple[Array, Array, Cubic]
) -> tuple[Array, Array]:
    # Written so that the gradient is a few products of the two large arrays with vectors.
    lengths, weight, terms = primals
    d_lengths, d_weight, d_terms = tangents
    tail, slope = _tails(lengths, terms)
    change = _over_cohorts(d_weight, tail)
    for power, d_term in enumerate(d_terms):
        change += lengths**power * _over_cohorts(weight * d_term, slope)
    density = sum(
        power * lengths ** (power - 1) * _over_cohorts(weight * terms[power], slope)
        for power in (1, 2, 3)
    )
    return _over_cohorts(weight, tail), change + density * d_lengths

"""Likelihoods of growth from single fish: ages, tags and back-calculated histories."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import log_ndtr
from jax.scipy.stats import norm

from lfbayes.arrays import AnyArray, Numbers
from lfbayes.core.growth import Curve, length_after

AGE_ERRORS = ("cv", "sd", "lognormal")
SHORTEST_MARK = 0.1  # of Linf; a mark's scatter shrinks with length only down to about this
TINY = 1e-300  # keeps a logarithm or a division defined


class Ages(NamedTuple):
    """Lengths at age. ``weight`` is 1 for a fish and 0 for padding, here and below."""

    weight: AnyArray
    length: AnyArray
    age: AnyArray
    time: AnyArray | None  # of year, at capture


class Recaptures(NamedTuple):
    """Tagged fish."""

    weight: AnyArray
    L1: AnyArray
    L2: AnyArray
    dt: AnyArray
    time: AnyArray | None  # of year, at release

    @property
    def length(self) -> AnyArray:
        """At release."""
        return self.L1


class Histories(NamedTuple):
    """Back-calculated lengths (fish, marks)."""

    weight: AnyArray
    length: AnyArray
    age: AnyArray

    @property
    def time(self) -> None:
        """Marks have no dates."""
        return None


type Source = Ages | Recaptures | Histories
type Sources = Mapping[str, Any]  # `Ages`, `Recaptures` and `Histories` at "ages", "tags", "marks"


def mean_at_age(growth: Curve, t0: Numbers, age: Numbers, time: Numbers | None = None) -> Numbers:
    """Mean length at an age. Without the time of year, seasons are averaged over."""
    lived = age - t0
    if time is None:
        return length_after(growth, lived)
    return length_after(growth, lived + growth.season(time) - growth.season(time - lived))


def age_log_likelihood(
    length: Numbers, mean: Numbers, spread: Numbers, errors: str, smallest: Numbers | None = None
) -> Array:
    """For a constant CV or sd, or lognormal errors. Fish under ``smallest`` cannot be seen."""
    sd = spread * (mean if errors == "cv" else 1)

    def standardised(x: Numbers) -> Numbers:
        return jnp.log(x / mean) / spread if errors == "lognormal" else (x - mean) / sd

    jacobian = spread * length if errors == "lognormal" else sd
    log_seen = 0.0 if smallest is None else log_ndtr(-standardised(smallest))
    return norm.logpdf(standardised(length)) - jnp.log(jacobian) - log_seen


def mean_increment(growth: Curve, L1: Numbers, dt: Numbers, time: Numbers | None = None) -> Numbers:
    """The growth expected of a fish released at ``L1`` (Fabens 1965), in its season if known."""
    grown = dt if time is None else dt + growth.season(time + dt) - growth.season(time)
    return growth.shape(growth.decay(L1) * jnp.exp(-growth.rate() * grown)) - L1


def grotag_log_likelihood(
    increment: Numbers,
    mean: Numbers,
    nu: Numbers,
    s: Numbers,
    m: Numbers,
    p: Numbers,
    spread: Numbers,
) -> Array:
    """Francis's (1988) model: growth varies by ``nu``, measuring errs by ``m`` and ``s``.

    A share ``p`` are outliers, uniform over the range ``spread``. With only ``s`` it is Fabens's.
    """
    sd = jnp.sqrt((nu * jnp.maximum(mean, 0)) ** 2 + s**2)
    return jnp.logaddexp(
        jnp.log1p(-p) + norm.logpdf(increment, mean + m, sd), jnp.log(p / spread + TINY)
    )


def marks_at_age(
    growth: Curve, t0: Numbers, age: AnyArray, cv_K: Numbers, cv: Numbers
) -> tuple[Array, Array, AnyArray]:
    """The marks' mean length, its change with one sd of a fish's K, and the sd of a mark."""
    mean, by_K = jax.jvp(
        lambda K: mean_at_age(growth._replace(K=K), t0, age), (growth.K,), (growth.K * cv_K,)
    )
    return mean, by_K, cv * jnp.hypot(mean, SHORTEST_MARK * growth.Linf)


def history_log_likelihood(
    growth: Curve, t0: Numbers, fish: Histories, cv_Linf: Numbers, cv_K: Numbers, cv: Numbers
) -> Array:
    """For each fish, with its own Linf and K integrated out after linearising in them.

    In units of the marks' sd, a fish's residuals r are normal with the covariance
    ``I + u u' + v v'``, where u and v are the effects of one sd of its Linf and of its K.
    Woodbury's identity gives the inverse and the determinant from five sums.
    """
    mean, by_K, sd = marks_at_age(growth, t0, fish.age, cv_K, cv)
    r, u, v = (fish.weight * values / sd for values in (fish.length - mean, cv_Linf * mean, by_K))
    uu, uv, vv, ur, vr = (
        jnp.sum(a * b, axis=1) for a, b in ((u, u), (u, v), (v, v), (u, r), (v, r))
    )
    determinant = (1 + uu) * (1 + vv) - uv**2
    explained = ((1 + vv) * ur**2 - 2 * uv * ur * vr + (1 + uu) * vr**2) / determinant
    scale = jnp.sum(fish.weight * jnp.log(2 * jnp.pi * sd**2), axis=1)
    return -(jnp.sum(r**2, axis=1) - explained + jnp.log(determinant) + scale) / 2


def profile(growth: Curve, source: Source) -> tuple[Numbers, Array]:
    """The normal log likelihood of a von Bertalanffy curve at its best sd and t0, and that t0."""
    weight = source.weight
    if isinstance(source, Recaptures):
        t0 = jnp.zeros(())
        residual = source.L2 - source.L1 - mean_increment(growth, source.L1, source.dt, source.time)
    else:  # length is linear in exp(K t0)
        season = 0 if source.time is None else growth.season(source.time)
        decay = jnp.exp(-growth.K * (source.age + season))
        to_grow = growth.Linf - source.length
        factor = jnp.maximum(
            jnp.sum(weight * decay * to_grow) / (jnp.sum(weight * decay**2) + TINY), 1e-9
        )
        t0 = jnp.log(factor / growth.Linf) / growth.K
        residual = factor * decay - to_grow
    variance = jnp.sum(weight * residual**2) / weight.sum() / source.length.max() ** 2
    return -weight.sum() / 2 * jnp.log(variance + 1e-12), t0  # a perfect fit stays finite

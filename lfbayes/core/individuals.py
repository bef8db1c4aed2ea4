"""Likelihoods of growth from single fish: ages, tags and back-calculated histories."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import log_ndtr
from jax.scipy.stats import norm

from lfbayes.core.growth import Curve, Field, length_after

AGE_ERRORS = ("cv", "sd", "lognormal")


class Ages(NamedTuple):
    """Lengths at age. ``weight`` is 1 for a fish and 0 for padding, here and below."""

    weight: Field
    length: Field
    age: Field
    time: Field  # of year, at capture; None if unknown


class Recaptures(NamedTuple):
    """Tagged fish."""

    weight: Field
    L1: Field
    L2: Field
    dt: Field
    time: Field  # of year, at release; None if unknown


class Histories(NamedTuple):
    """Back-calculated lengths (fish, marks)."""

    weight: Field
    length: Field
    age: Field


def mean_at_age(growth: Curve, t0: Field, age: Field, time: Field = None) -> Array:
    """Mean length at an age. Without the time of year, seasons are averaged over."""
    lived = age - t0
    return length_after(
        growth, lived if time is None else lived + growth.season(time) - growth.season(time - lived)
    )


def age_log_likelihood(
    length: Field, mean: Field, spread: Field, errors: str, smallest: Field = None
) -> Array:
    """For a constant CV or sd, or lognormal errors. Fish under ``smallest`` cannot be seen."""
    if errors == "lognormal":
        standard, jacobian = lambda x: jnp.log(x / mean) / spread, spread * length
    else:
        sd = spread * (mean if errors == "cv" else 1)
        standard, jacobian = lambda x: (x - mean) / sd, sd
    seen = 0.0 if smallest is None else log_ndtr(-standard(smallest))
    return norm.logpdf(standard(length)) - jnp.log(jacobian) - seen


def mean_increment(growth: Curve, L1: Field, dt: Field, time: Field = None) -> Array:
    """The growth expected of a fish released at ``L1`` (Fabens 1965), in its season if known."""
    grown = dt if time is None else dt + growth.season(time + dt) - growth.season(time)
    return growth.shape(growth.decay(L1) * jnp.exp(-growth.rate() * grown)) - L1


def grotag_log_likelihood(
    increment: Field, mean: Field, nu: Field, s: Field, m: Field, p: Field, spread: Field
) -> Array:
    """Francis's (1988) model: growth varies by ``nu``, measuring errs by ``m`` and ``s``.

    A share ``p`` are outliers, uniform over the range ``spread``. With only ``s`` it is Fabens's.
    """
    sd = jnp.sqrt((nu * jnp.maximum(mean, 0)) ** 2 + s**2)
    return jnp.logaddexp(
        jnp.log1p(-p) + norm.logpdf(increment, mean + m, sd), jnp.log(p / spread + 1e-300)
    )


def history_log_likelihood(
    growth: Curve, t0: Field, fish: Histories, cv_Linf: Field, cv_K: Field, cv: Field
) -> Array:
    """For each fish, with its own Linf and K integrated out after linearising in them."""
    mean, by_K = jax.jvp(
        lambda K: mean_at_age(growth._replace(K=K), t0, fish.age), (growth.K,), (growth.K * cv_K,)
    )
    sd = cv * jnp.hypot(mean, 0.1 * growth.Linf)
    r, u, v = (fish.weight * values / sd for values in (fish.length - mean, cv_Linf * mean, by_K))
    uu, uv, vv, ur, vr = (
        jnp.sum(a * b, axis=1) for a, b in ((u, u), (u, v), (v, v), (u, r), (v, r))
    )
    determinant = (1 + uu) * (1 + vv) - uv**2
    explained = ((1 + vv) * ur**2 - 2 * uv * ur * vr + (1 + uu) * vr**2) / determinant
    scale = jnp.sum(fish.weight * jnp.log(2 * jnp.pi * sd**2), axis=1)
    return -(jnp.sum(r**2, axis=1) - explained + jnp.log(determinant) + scale) / 2


def profile(growth: Curve, source: Ages | Recaptures | Histories) -> tuple[Array, Array]:
    """The normal log likelihood of a von Bertalanffy curve at its best sd and t0, and that t0."""
    weight = source.weight
    if isinstance(source, Recaptures):
        t0, miss = (
            jnp.zeros(()),
            source.L2 - source.L1 - mean_increment(growth, source.L1, source.dt, source.time),
        )
    else:  # length is linear in exp(K t0)
        time = getattr(source, "time", None)
        decay = jnp.exp(-growth.K * (source.age + (0 if time is None else growth.season(time))))
        short = growth.Linf - source.length
        factor = jnp.maximum(
            jnp.sum(weight * decay * short) / (jnp.sum(weight * decay**2) + 1e-300), 1e-9
        )
        t0, miss = jnp.log(factor / growth.Linf) / growth.K, factor * decay - short
    return -weight.sum() / 2 * jnp.log(
        jnp.sum(weight * miss**2) / weight.sum() / source[1].max() ** 2 + 1e-12
    ), t0


type Sources = dict[str, Any]  # "ages", "tags" and "marks", as in lfbayes.core.individuals

"""Keys (classes, ages): the share of each length class that has each age. Rows sum to 1."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import log_ndtr

from lfbayes.core.growth import Field


def sliced_key(edges: Field, limits: Field) -> Array:
    """Age a takes the lengths below ``limits[a]`` that no younger age took; the last, the rest."""
    below = jnp.clip((limits - edges[:-1, None]) / jnp.diff(edges)[:, None], 0, 1)
    return jnp.diff(below, axis=1, prepend=0, append=1)


def log_class_given_age(edges: Field, mean: Field, sd: Field) -> Array:
    """``ln P(class | age)`` for normal lengths, precise far into both tails."""
    low, high = (edges[:-1, None] - mean) / sd, (edges[1:, None] - mean) / sd
    near, far = log_ndtr(jnp.where(low > 0, -low, high)), log_ndtr(jnp.where(low > 0, -high, low))
    return near + jnp.log1p(-jnp.exp(jnp.minimum(far - near, -1e-12)))


def probable_key(log_given_age: Field, shares: Field) -> Array:
    """Bayes's rule, given the share of each age in the catch."""
    return jax.nn.softmax(log_given_age + jnp.log(shares + 1e-300), axis=1)


def estimated_shares(log_given_age: Field, catch: Field, start: Field, steps: int = 100) -> Array:
    """The age shares that best explain the catch, by expectation-maximisation."""
    given_age = jax.nn.softmax(log_given_age, axis=1) + 1e-30

    def improve(_: int, shares: Array) -> Array:
        return shares * ((catch / (given_age @ shares)) @ given_age) / catch.sum()

    return jax.lax.fori_loop(0, steps, improve, start / start.sum())

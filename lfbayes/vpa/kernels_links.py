"""Link models: what a series should show, given N and F (Lassen & Medley 2001)."""

import jax.numpy as jnp
from jax import Array

from lfbayes.core.growth import Field


def present(N: Field, Z: Field, start: Field, end: Field) -> Array:
    """The mean number alive between the fractions ``start`` and ``end`` of the year."""
    u = (end - start) * Z
    safe = jnp.where(u > 1e-8, u, 1)
    return N * jnp.exp(-start * Z) * jnp.where(u > 1e-8, -jnp.expm1(-safe) / safe, 1)


def spawning_biomass(
    N: Field, F: Field, M: Field, weight: Field, maturity: Field, before: Field
) -> Array:
    """By year. ``before`` holds the shares of F and of M that act before spawning."""
    return jnp.sum(maturity * weight * N * jnp.exp(-before[0] * F - before[1] * M), axis=-1)


def catchability(observed: Field, predicted: Field, seen: Field) -> tuple[Array, Array]:
    """The best ln q of each column of (years, columns), and the log residuals about it."""
    gap = jnp.log(jnp.where(seen, observed, 1) / jnp.where(seen, predicted, 1))
    log_q = gap.sum(axis=0) / jnp.maximum(seen.sum(axis=0), 1)
    return log_q, jnp.where(seen, gap - log_q, 0)

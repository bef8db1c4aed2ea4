"""Shepherd's (1987) length composition analysis."""

import jax.numpy as jnp
from jax import Array

from lfbayes.core.growth import TURN, Field, Growth, relative_age


def slca(growth: Growth, edges: Field, counts: Field, phase: Field) -> tuple[Array, Array]:
    """The highest score of one non-seasonal curve over all ``t_anchor``, and that ``t_anchor``."""
    ages = relative_age(growth, jnp.where(edges < growth.Linf, edges, 0))
    weight = jnp.where(edges[1:] < growth.Linf, jnp.sinc(jnp.diff(ages)), 0)
    by_class = jnp.exp(1j * TURN * phase) @ jnp.sqrt(counts)
    total = jnp.sum(by_class * weight * jnp.exp(-1j * TURN * (ages[:-1] + ages[1:]) / 2))
    return jnp.abs(total), jnp.angle(total) / TURN % 1

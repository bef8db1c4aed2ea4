"""Cutting length frequencies along growth curves. Fish are taken as evenly spread in a class."""

from typing import Annotated

import jax
import jax.numpy as jnp
from jax import Array

from lfbayes.arrays import AnyArray, Numbers
from lfbayes.core.growth import Curve, clock, length_after

LONGEST_AGED = 0.95  # share of Linf; above it, a length says too little about the month of birth
EMPTY_SAMPLE = 1e-30  # stands in for a total of zero, so that an empty sample adds nothing


def fish_below(
    edges: AnyArray, counts: Annotated[AnyArray, "samples classes"], lengths: Numbers
) -> Array:
    """For each sample (row), the fish shorter than each of that row's ``lengths``."""
    running = jnp.pad(jnp.cumsum(counts, axis=1), ((0, 0), (1, 0)))
    return jax.vmap(jnp.interp, in_axes=(0, None, 0))(lengths, edges, running)


def length_if_born(growth: Curve, born: Numbers, t: Numbers) -> Array:
    """Length at ``t`` of a fish whose curve starts at ``born``; 0 before that."""
    elapsed = jnp.maximum(clock(growth, t) - clock(growth, born), 0)
    return jnp.asarray(length_after(growth, elapsed))


def recruitment_by_month(
    growth: Curve,
    edges: AnyArray,
    counts: Annotated[AnyArray, "samples classes"],
    times: AnyArray,
    years: int,
) -> Array:
    """Percent of fish whose curves start in each month, January first (Pauly 1982, 1987).

    Classes that end above 95% of Linf are left out, and every sample weighs the same.
    """
    counts = counts * (edges[1:] <= LONGEST_AGED * growth.Linf)
    shares = counts / jnp.maximum(counts.sum(axis=1, keepdims=True), EMPTY_SAMPLE)
    born = 1 - jnp.arange(12 * years + 1) / 12  # from the end of each sample's year, backwards
    below = fish_below(edges, shares, length_if_born(growth, born, times[:, None] % 1))
    months = jnp.diff(below, axis=1).sum(axis=0).reshape(years, 12).sum(axis=0)[::-1]
    return 100 * months / months.sum()

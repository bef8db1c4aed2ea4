"""The steady-state length composition with growth-type groups (Hordyk et al. 2015, 2016).

A growth-type group is the part of a stock that shares one Linf.
"""

from typing import Annotated, NamedTuple

import jax.numpy as jnp
from jax import Array

from lfbayes.arrays import AnyArray, Numbers
from lfbayes.core.selectivity import logistic

GROUP_REACH = 2  # the groups' Linf run to this many standard deviations either side of the mean


class Equilibrium(NamedTuple):
    """A stock in a steady state. Rates are multiples of K."""

    Linf: Numbers
    cv_Linf: Numbers
    M_over_K: Numbers
    F_over_K: Numbers
    L50: Numbers
    L95: Numbers


class Standing(NamedTuple):
    """The fish that are alive at any one time."""

    numbers: Annotated[Array, "classes groups"]  # up to a constant factor
    relative_Linf: Annotated[Array, "groups"]  # each group's Linf as a share of the mean


def standing_stock(stock: Equilibrium, edges: AnyArray, groups: int) -> Standing:
    """The numbers in each class and group: those that die there, over their rate of death."""
    deviations = jnp.linspace(-GROUP_REACH, GROUP_REACH, groups)
    relative_Linf = 1 + deviations * stock.cv_Linf
    recruits = jnp.exp(-(deviations**2) / 2)
    midpoints = (edges[:-1] + edges[1:]) / 2
    selected = logistic(midpoints, stock.L50, stock.L95)
    Z_over_K = (stock.M_over_K + stock.F_over_K * selected)[:, None]
    still_to_grow = relative_Linf * stock.Linf - edges[:, None]
    outgrows_class = still_to_grow[1:] > 0
    K_dt = -jnp.diff(jnp.log(jnp.where(still_to_grow > 0, still_to_grow, 1)), axis=0)
    hazard = jnp.cumsum(Z_over_K * jnp.where(outgrows_class, K_dt, 0), axis=0)
    survivors = jnp.where(outgrows_class, jnp.exp(-hazard), 0)
    deaths = -jnp.diff(survivors, axis=0, prepend=1)
    return Standing(deaths * recruits / Z_over_K, relative_Linf)


def catch_shares(stock: Equilibrium, edges: AnyArray, groups: int) -> Array:
    """The share of the catch in each class. ``edges`` run from 0 to beyond the longest fish."""
    numbers = standing_stock(stock, edges, groups).numbers.sum(axis=1)
    caught = numbers * logistic((edges[:-1] + edges[1:]) / 2, stock.L50, stock.L95)
    return caught / caught.sum()

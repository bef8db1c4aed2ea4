"""The steady-state length composition with growth-type groups (Hordyk et al. 2015, 2016)."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from lfbayes.core.growth import Field
from lfbayes.core.selectivity import logistic


class Equilibrium(NamedTuple):
    """A stock in a steady state. Rates are multiples of K."""

    Linf: Field
    cv_Linf: Field
    M_over_K: Field
    F_over_K: Field
    L50: Field
    L95: Field


def _standing(stock: Equilibrium, edges: Field, groups: int, lag: float) -> tuple[Array, Array]:
    """Numbers standing in each class and group, and each group's Linf as a share of the mean."""
    deviations = jnp.linspace(-2, 2, groups)
    share, recruits = 1 + stock.cv_Linf * deviations, jnp.exp(-(deviations**2) / 2)
    middle = (edges[:-1] + edges[1:]) / 2 - lag * jnp.diff(edges)
    rate = (stock.M_over_K + stock.F_over_K * logistic(middle, stock.L50, stock.L95))[:, None]
    room = stock.Linf * share - edges[:, None]
    time = -jnp.diff(jnp.log(jnp.where(room > 0, room, 1)), axis=0)
    alive = jnp.where(
        room[1:] > 0, jnp.exp(-jnp.cumsum(rate * jnp.where(room[1:] > 0, time, 0), axis=0)), 0
    )
    return -jnp.diff(alive, axis=0, prepend=1) * recruits / rate, share


def catch_shares(stock: Equilibrium, edges: Field, groups: int = 21, lag: float = 0.0) -> Array:
    """The share of the catch in each class. ``edges`` run from 0 to beyond the longest fish.

    ``lag`` is in class widths: with 1, mortality follows selection as in LBSPR's simulator.
    """
    caught = _standing(stock, edges, groups, lag)[0].sum(axis=1)
    caught *= logistic((edges[:-1] + edges[1:]) / 2, stock.L50, stock.L95)
    return caught / caught.sum()


def spawning_ratio(
    stock: Equilibrium,
    edges: Field,
    maturity: tuple[Field, Field],
    b: Field = 3.0,
    groups: int = 21,
    lag: float = 0.0,
) -> Array:
    """SPR, for maturity's L50 and L95 and fecundity as length to the power ``b``."""
    middle = (edges[:-1] + edges[1:])[:, None] / 2

    def eggs(state: Equilibrium) -> Array:
        numbers, share = _standing(state, edges, groups, lag)
        return jnp.sum(numbers * middle**b * logistic(middle / share, *maturity))

    return eggs(stock) / eggs(stock._replace(F_over_K=0.0))

"""The spawning potential ratio of a steady state (Hordyk et al. 2015, 2016)."""

import jax.numpy as jnp
from jax import Array

from lfbayes.arrays import AnyArray, Numbers
from lfbayes.core.selectivity import logistic
from lfbayes.mortality.kernels_steady_state import Equilibrium, standing_stock


def spawning_ratio(
    stock: Equilibrium, edges: AnyArray, maturity: tuple[Numbers, Numbers], b: Numbers, groups: int
) -> Array:
    """SPR, for maturity's L50 and L95 and fecundity as length to the power ``b``.

    Each growth-type group matures at the same share of its own Linf.
    """
    midpoints = (edges[:-1] + edges[1:])[:, None] / 2

    def eggs(state: Equilibrium) -> Array:
        standing = standing_stock(state, edges, groups)
        mature = logistic(midpoints / standing.relative_Linf, *maturity)
        return jnp.sum(standing.numbers * midpoints**b * mature)

    return eggs(stock) / eggs(stock._replace(F_over_K=0.0))

"""Empirical relations among growth parameters. Lengths are in cm and weights in g."""

import jax.numpy as jnp

from lfbayes.arrays import Numbers
from lfbayes.runtime.precision import precise


@precise
def linf_from_largest(largest: Numbers) -> Numbers:
    """Linf from the largest fish seen, both in cm (Froese & Binohlan 2000)."""
    return 10 ** (0.044 + 0.9841 * jnp.log10(largest))


@precise
def t0_from_growth(Linf: Numbers, K: Numbers) -> Numbers:
    """A rough age at length zero (Pauly 1979; Linf in cm), which lengths alone cannot give."""
    return -(10 ** (-0.3922 - 0.2752 * jnp.log10(Linf) - 1.038 * jnp.log10(K)))


@precise
def d_from_weight(largest: Numbers) -> Numbers:
    """The generalized curve's D from the largest weight, in g (Pauly 1981)."""
    return 3 * (1 - (0.6742 + 0.03574 * jnp.log10(largest)))


@precise
def maturity_from_linf(Linf: Numbers) -> Numbers:
    """The length at first maturity (Froese & Binohlan 2000)."""
    return 10 ** (0.8979 * jnp.log10(Linf) - 0.0782)

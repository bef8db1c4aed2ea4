"""The default model with one block replaced: natural mortality falls with length.

    python models/m_at_length.py

Small fish die faster, as M(L) = M_inf * Linf / L. Growth, selection, recruits and the
counts stay as they are, and so do ``priors``, ``bounds``, ages and tags. Any of the other
``Blocks`` is replaced in the same way.
"""

import jax.numpy as jnp
import numpyro.distributions as dist

import lfbayes
from lfbayes.pieces import Blocks, Mortality


def mortality(priors, growth):
    # A half-grown fish has twice M_inf, so this puts its M near the usual 1.5 K.
    M_inf = priors.sample("M_inf", dist.LogNormal(jnp.log(0.75 * growth.K), 0.3))
    F = priors.sample("F", dist.LogNormal(jnp.log(growth.K), 1.0))

    def extra_M(length):
        """Natural mortality beyond that of a full-grown fish."""
        return M_inf * (growth.Linf / length - 1)

    return Mortality(Z=M_inf + F, F=F, extra_M=extra_M)


model = lfbayes.CohortModel(blocks=Blocks(mortality=mortality))

if __name__ == "__main__":
    fit = lfbayes.fit(lfbayes.example("bream"), model)
    print(fit)

    half_grown = 2 * fit.draws["M_inf"]
    low, high = jnp.quantile(half_grown, jnp.array([0.025, 0.975]))
    print(f"M of a half-grown fish: {low:.2f} to {high:.2f} a year")

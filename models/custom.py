"""A custom NumPyro model: M is tied to K, so that F is what is estimated.

    python models/custom.py

Any function of ``Catches`` that ends in ``observe`` can be passed to ``fit`` and ``sample``.
Sites named Linf, K, t_anchor, Z and L50 get starting points across their plausible range.
Effects named NAME_raw, in units of a site NAME_sd, are sampled efficiently.
The curve that it returns is the one that ages, tags and marks are fitted to.
"""

import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist

import lfbayes
from lfbayes.pieces import Cohorts, Fishery, Spread, expected_shares, observe


def model(data):
    def positive(name, median, sd):
        return numpyro.sample(name, dist.LogNormal(jnp.log(median), sd))

    longest = data.edges[-1]
    growth = lfbayes.Growth(
        Linf=positive("Linf", longest, 0.3),
        K=positive("K", 0.5, 1.0),
        # Two turns of the year, so that New Year is no barrier.
        t_anchor=numpyro.sample("t_anchor", dist.Uniform(-0.5, 1.5)),
        C=numpyro.sample("C", dist.Uniform(0, 1)),
        ts=numpyro.sample("ts", dist.Uniform(-0.5, 1.5)),
    )
    F = positive("F", 0.5, 1.0)
    L50 = positive("L50", 0.3 * longest, 0.5)
    Z = numpyro.deterministic("Z", 1.5 * growth.K + F)
    raw = numpyro.sample("recruitment_raw", dist.Normal().expand(data.born.shape).to_event())
    shares = expected_shares(
        growth,
        Spread(cv_Linf=positive("cv_Linf", 0.07, 0.4), cv_K=0.07, birth_sd=0.06),
        Fishery(Z=Z, F=F, L50=L50, L95=1.25 * L50),
        Cohorts(data.born + growth.t_anchor, data.years, 0.4 * raw),
        data.times,
        data.edges,
    )
    observe(data, shares, dispersion=positive("dispersion", 0.1, 1.5), schooling=0.2)
    return growth


if __name__ == "__main__":
    print(lfbayes.fit(lfbayes.example("bream"), model))

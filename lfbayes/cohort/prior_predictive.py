"""What a model expects before it has seen the counts."""

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import handlers

from lfbayes.arrays import Floats
from lfbayes.cohort.blocks import Structure
from lfbayes.cohort.catches import catches
from lfbayes.cohort.fit import predictive_table
from lfbayes.cohort.observation import simulate_counts, without_prediction_sites
from lfbayes.cohort.search import Likelihood
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.inference.sampling import NORMAL_DRAWS
from lfbayes.inference.sites import scalars
from lfbayes.inference.target import recorded
from lfbayes.parameters.parameter import Scales
from lfbayes.parameters.user_priors import UserPriors, sampling
from lfbayes.results.intervals import intervals, medians
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.runtime.programs import TRACING


@in_float64
def draw_from_prior(data: LengthFrequencies, model: Likelihood, seed: int, draws: int) -> Result:
    """Draws from the prior, and the samples that they predict."""
    keys = jax.random.split(jax.random.key(seed), draws)
    with TRACING:
        sites = jax.device_get(_prior_sites(model.bind(data), keys))
    predicted = simulate_counts(catches(data), sites, np.random.default_rng(seed))
    values = scalars(without_prediction_sites(sites))
    return Result(
        title="Prior",
        unit=data.unit,
        estimate=medians(values),
        interval=intervals(values),
        draws=values,
        columns=predictive_table(data, predicted),
        settings=model.settings() | {"seed": seed},
    )


@in_float64
def growth_prior(structure: Structure, user: UserPriors, scales: Scales) -> dict[str, Floats]:
    """Draws of Linf and K alone, which are the same for every seed."""
    with TRACING:
        return jax.device_get(_growth_draws(structure, user, scales))


@jax.jit
def _growth_draws(structure: Structure, user: UserPriors, scales: Scales) -> dict[str, jax.Array]:
    def one(key: jax.Array) -> dict[str, jax.Array]:
        with handlers.seed(rng_seed=key), sampling(user, scales) as priors:
            growth = structure.sample_growth(priors)
        return {"Linf": jnp.asarray(growth.Linf), "K": jnp.asarray(growth.K)}

    return jax.vmap(one)(jax.random.split(jax.random.key(0), NORMAL_DRAWS))


@jax.jit
def _prior_sites(model: jax.tree_util.Partial, keys: jax.Array) -> dict[str, jax.Array]:
    return jax.lax.map(lambda key: recorded(handlers.seed(model, key)), keys)

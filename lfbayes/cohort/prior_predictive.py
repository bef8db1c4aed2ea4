"""What a model expects before it has seen the counts."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import handlers

from lfbayes.cohort.blocks import Structure
from lfbayes.cohort.predictions import prior_draws, sites_and_table
from lfbayes.cohort.search import Likelihood
from lfbayes.cohort.tree import prior_tree
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.inference.sampling import NORMAL_DRAWS
from lfbayes.inference.sites import scalars
from lfbayes.inference.target import flatten
from lfbayes.parameters.parameter import Scales
from lfbayes.parameters.user_priors import UserPriors, sampling
from lfbayes.results.intervals import intervals, medians
from lfbayes.results.posterior import PriorDraws
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.runtime.programs import compiled_once


@in_float64
def draw_from_prior(data: LengthFrequencies, model: Likelihood, seed: int, draws: int) -> Result:
    """Draws from the prior, and the samples that they predict."""
    rng = np.random.default_rng(seed)
    target, _ = flatten(model.bind(data), {})
    drawn = prior_draws(target, draws, rng)
    sites, predictions = sites_and_table(data, target, drawn, rng)
    values = scalars(sites)
    return PriorDraws(
        title="Prior",
        unit=data.unit,
        estimate=medians(values),
        interval=intervals(values),
        draws=values,
        columns=predictions,
        datatree=partial(prior_tree, data, drawn, seed),
        settings=model.settings() | {"seed": seed},
    )


@compiled_once
def growth_prior(structure: Structure, user: UserPriors, scales: Scales) -> dict[str, jax.Array]:
    """Draws of Linf and K alone, which are the same for every seed."""

    def one(key: jax.Array) -> dict[str, jax.Array]:
        with handlers.seed(rng_seed=key), sampling(user, scales) as priors:
            growth = structure.sample_growth(priors)
        return {"Linf": jnp.asarray(growth.Linf), "K": jnp.asarray(growth.K)}

    return jax.vmap(one)(jax.random.split(jax.random.key(0), NORMAL_DRAWS))

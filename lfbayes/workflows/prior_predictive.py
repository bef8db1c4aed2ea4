"""What a model expects before it has seen the counts."""

import jax
import numpy as np
from numpyro import handlers

from lfbayes.cohort.catches import catches
from lfbayes.cohort.fit import predictive_table
from lfbayes.cohort.observation import simulate_counts
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.model import Elefan
from lfbayes.errors import InputError, require_whole
from lfbayes.inference.engines import scalars
from lfbayes.inference.target import recorded
from lfbayes.results.intervals import intervals, medians
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.runtime.programs import TRACING
from lfbayes.workflows.fitting import Model, resolve


@in_float64
def prior_predictive(
    data: LengthFrequencies, model: Model | None = None, *, draws: int = 500, seed: int = 0
) -> Result:
    """Draws from the prior, and the samples that they predict, for `plot.predictive`."""
    chosen = resolve(data, model, seed)
    require_whole(2, draws=draws)
    if isinstance(chosen, Elefan):
        raise InputError("ELEFAN is a score and predicts no counts. Use a CohortModel.")
    keys = jax.random.split(jax.random.key(seed), draws)
    with TRACING:
        sites = jax.device_get(_prior_sites(chosen.bind(data), keys))
    predicted = simulate_counts(catches(data), sites, np.random.default_rng(seed))
    values = scalars(sites)
    return Result(
        title="Prior",
        unit=data.unit,
        estimate=medians(values),
        interval=intervals(values),
        draws=values,
        columns=predictive_table(data, predicted),
        settings=chosen.settings() | {"seed": seed},
    )


@jax.jit
def _prior_sites(model: jax.tree_util.Partial, keys: jax.Array) -> dict[str, jax.Array]:
    return jax.lax.map(lambda key: recorded(handlers.seed(model, key)), keys)

"""Simulation-based calibration (Talts et al. 2018): a model fitted to data from its own prior."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import jax
import numpy as np
from numpyro import distributions, handlers

from lfbayes.arrays import Floats
from lfbayes.cohort.catches import catches
from lfbayes.cohort.estimator import LikelihoodEstimator
from lfbayes.cohort.model import CohortModel
from lfbayes.cohort.observation import simulate_counts
from lfbayes.data.fitted_part import fitted_part
from lfbayes.data.frequencies import LengthFrequencies, Pooling
from lfbayes.data.simulator import Simulation
from lfbayes.errors import InputError, require_choice
from lfbayes.inference.target import scalars
from lfbayes.limits import require_count
from lfbayes.readers.read import read
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import is_fixed
from lfbayes.runtime.precision import in_float64
from lfbayes.runtime.programs import TRACING
from lfbayes.studies.estimators import Contender, attempt
from lfbayes.studies.stocks import Table
from lfbayes.workflows.fitting import as_estimator, fit, sample

CALIBRATION_KEYS = ("calibrate", "sampler", "draws")
SAMPLERS = ("walkers", "nuts", "normal")
RANKED_DRAWS = 100  # of a posterior, evenly spaced so that they are nearly independent
MOST_REJECTIONS = 1000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Replicate(LengthFrequencies):
    """Counts that keep the classes and the quantiles of the data set that they stand in for.

    Default priors and the curves of schooling are scaled by quantiles. Were those taken from the
    simulated counts, the model that is fitted would differ from the one that made them.
    """

    original: LengthFrequencies

    @property
    def span(self) -> slice:
        return slice(0, len(self.midpoints))

    def pooled(self, scheme: Pooling = "sum") -> Floats:
        return self.original.pooled(scheme)


def calibration_scenario(table: Table, place: str, folder: Path) -> Table:
    """A checked scenario, with the contents of its data file in place of the file's name."""
    require_choice(f"{place}.sampler", table.get("sampler", SAMPLERS[0]), SAMPLERS)
    if "draws" in table:
        if table.get("sampler") == "normal":
            raise InputError(f"the normal approximation has no chains. Drop {place}.draws.")
        require_count(RANKED_DRAWS, draws=table["draws"])
    data = fitted_part(read(folder / str(table["calibrate"])))
    if data.dates is None:
        raise InputError(f"{place}.calibrate needs a file of dated samples.")
    contents = {
        "edges": data.edges.tolist(),
        "counts": data.counts.tolist(),
        "dates": data.dates.astype(str).tolist(),
        "measured": np.maximum(data.sample_sizes.round(), 1).tolist(),
        "unit": data.unit,
        "plus_group": data.plus_group,
    }
    return table | {"calibrate": contents}


def likelihood_of(method: Contender) -> LikelihoodEstimator:
    """The model that a method stands for here, where a function is a NumPyro model."""
    model = as_estimator(method)
    is_average = isinstance(model, CohortModel) and model.averages_structures
    if is_average or not isinstance(model, LikelihoodEstimator):
        raise InputError(
            "calibration needs a method that is one likelihood with one prior. Name a model file "
            "that has model_error = false, or your own NumPyro function."
        )
    return model


@in_float64
def simulate_from_prior(scenario: Table, method: Contender, seed: int) -> Simulation:
    """One draw from the model's prior, and samples like the scenario's own from that draw."""
    contents = scenario["calibrate"]
    layout = _Replicate(**contents, original=LengthFrequencies(**contents))
    model = likelihood_of(method).bind(layout)
    rng = np.random.default_rng(seed)
    for _ in range(MOST_REJECTIONS):
        with TRACING:
            sites, log_weight = jax.device_get(_prior_draw(model, rng.integers(2**31)))
        if log_weight > 0:
            raise InputError("a factor of the model is above 0. Subtract its greatest value.")
        if rng.random() < np.exp(log_weight):
            sites = {name: np.array([value]) for name, value in sites.items()}
            counts = simulate_counts(catches(layout), sites, rng)[0]
            data = replace(layout, counts=counts, measured=counts.sum(axis=1))
            return Simulation(data, {name: float(one[0]) for name, one in scalars(sites).items()})
    raise InputError("the model's factors reject nearly all of its prior. Narrow the prior.")


@jax.jit
def _prior_draw(model: jax.tree_util.Partial, seed: int) -> tuple[dict[str, jax.Array], jax.Array]:
    """The sites, and the sum of the factors that are part of the prior, which sampling ignores."""
    trace = handlers.trace(handlers.seed(model, jax.random.key(seed))).get_trace()
    sites, factors = {}, jax.numpy.zeros(())
    for name, site in trace.items():
        if isinstance(site.get("fn"), distributions.Unit):
            factors += site["fn"].log_factor.sum()
        elif site["type"] in ("sample", "deterministic") and not site.get("is_observed"):
            sites[name] = site["value"]
    return sites, factors


def attempt_with_ranks(
    scenario: Table, method: Contender, simulation: Simulation, seed: int
) -> dict[str, Any]:
    """A fit's record, with the rank of each true value among its draws."""
    ranks = {}

    def infer(data: LengthFrequencies) -> Fit:
        sampler = scenario.get("sampler")
        if sampler == "normal":
            result = fit(data, method, seed=seed)
        else:
            draws = scenario.get("draws")
            result = sample(data, method, draws=draws, sampler=sampler, seed=seed, progress=False)
        rng = np.random.default_rng(seed)
        for name, truth in simulation.truth.items():
            if name in result.draws and not is_fixed(result.draws, name):
                ranks[name] = fractional_rank(truth, result.draws[name], rng)
        return result

    return attempt(infer, simulation.data, seed) | {"ranks": ranks}


def fractional_rank(truth: float, draws: Floats, rng: np.random.Generator) -> float:
    """The rank from 0 to 1, spread at random within its step so that it can be exactly uniform."""
    thinned = draws[np.linspace(0, len(draws) - 1, RANKED_DRAWS).astype(int)]
    return float((np.sum(thinned < truth) + rng.random()) / (RANKED_DRAWS + 1))

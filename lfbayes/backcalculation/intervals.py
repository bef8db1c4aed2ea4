"""Intervals of back-calculated lengths, from the body-scale curve and errors of measurement."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import Annotated

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array

from lfbayes.arrays import Floats
from lfbayes.backcalculation.kernels import Mark, Relation
from lfbayes.backcalculation.model import BodyScaleFitter, FittedMethod, earlier_lengths, regress
from lfbayes.inference.engines import find
from lfbayes.inference.sampling import SamplerOptions, draw
from lfbayes.parameters.parameter import log_normal
from lfbayes.results.draws import stream

LENGTH_DRAWS = 1000  # of each length
CHAINS = 2  # that share those draws
MARKS_AT_ONCE = 2000  # which bounds the memory
PRIOR_WIDTH = 10.0  # in least-squares standard errors, so it is wide whatever the units
# The scatter about the curve, as a coefficient of variation.
CV_MEDIAN = 0.08  # of its lognormal prior
CV_LOG_SD = 1.0
START_CV = 0.1  # where the search for the mode begins
LEAST_CV = 1e-6  # so that a perfect fit still has a prior of some width


def length_limits(
    fitter: BodyScaleFitter,
    methods: dict[str, FittedMethod],
    marks: Mark,
    length_cv: float,
    radius_cv: float,
    seed: int,
) -> dict[str, Floats]:
    """Columns of 95% limits under each method, and with all the methods equally likely."""
    rng = stream(seed, "back-calculation")
    coefficients = {
        key: list(_coefficient_draws(fitter, method, rng).T[..., None])
        for key, method in methods.items()
    }
    chunks = defaultdict(list)
    for start in range(0, len(marks.Lc), MARKS_AT_ONCE):
        some = Mark(*(values[start : start + MARKS_AT_ONCE] for values in marks))
        remeasured = _remeasured(some, length_cv, radius_cv, rng)
        by_prefix = {
            f"{key}_": np.asarray(earlier_lengths(one.method, remeasured, coefficients[key]))
            for key, one in methods.items()
        }
        by_prefix[""] = np.concatenate(list(by_prefix.values()))
        for prefix, lengths in by_prefix.items():
            low, high = np.quantile(np.nan_to_num(lengths), [0.025, 0.975], axis=0)
            chunks[f"{prefix}low"].append(low)
            chunks[f"{prefix}high"].append(high)
    return {name: np.concatenate(parts) for name, parts in chunks.items()}


def _remeasured(marks: Mark, length_cv: float, radius_cv: float, rng: np.random.Generator) -> Mark:
    """Draws (draws, marks) of the length and radii, with lognormal errors of measurement."""
    cvs = np.array([length_cv, radius_cv, radius_cv])[:, None, None]
    Lc_error, Sc_error, Si_error = np.exp(
        cvs * rng.standard_normal((len(cvs), LENGTH_DRAWS, len(marks.Lc)))
    )
    at_edge = marks.Si == marks.Sc  # then the two radii are one measurement
    Si_error = np.where(at_edge, Sc_error, Si_error)
    return marks._replace(Lc=marks.Lc * Lc_error, Sc=marks.Sc * Sc_error, Si=marks.Si * Si_error)


def _coefficient_draws(
    fitter: BodyScaleFitter, method: FittedMethod, rng: np.random.Generator
) -> Annotated[Floats, "draws coefficients"]:
    """The posterior of a method's coefficients, with scatter in proportion to size."""
    fitted = np.array([*method.coefficients.values()])
    relation = method.relation
    if relation is None:
        return np.tile(fitted, (LENGTH_DRAWS, 1))
    x, y, age = fitter.points(relation)
    centre, covariance = map(np.asarray, regress(relation, x, y, age, 1 / y, fitted))
    cv = np.std(np.asarray(relation.mean(x, age, *centre)) / y) + LEAST_CV
    cholesky = np.linalg.cholesky(covariance) * cv
    model = jax.tree_util.Partial(_curve_model(relation), centre, cholesky, x, y, age)
    solution = find(model, {"cv": np.array([[START_CV]])})
    sampler = SamplerOptions(chains=CHAINS, draws=LENGTH_DRAWS // CHAINS, progress=False)
    return draw(solution.components, sampler, rng).sites()["coefficients"]


@cache
def _curve_model(relation: Relation) -> Callable[..., None]:
    """The NumPyro model of a body-scale curve. It is cached so that each compiles once."""

    def model(centre: Array, cholesky: Array, x: Array, y: Array, age: Array) -> None:
        prior = dist.Normal(0.0, PRIOR_WIDTH).expand(centre.shape).to_event()
        steps = numpyro.sample("steps", prior)
        coefficients = numpyro.deterministic("coefficients", centre + cholesky @ steps)
        mean = relation.mean(x, age, *coefficients)
        cv = numpyro.sample("cv", log_normal(CV_MEDIAN, CV_LOG_SD))
        numpyro.sample("response", dist.Normal(mean, cv * abs(mean)), obs=y)

    return model

"""A likelihood on its data, for those who would bring their own inference."""

from collections.abc import Mapping

import jax
import numpy as np
from numpyro import handlers
from numpyro.infer.util import log_density

from lfbayes.arrays import Floats, Numbers
from lfbayes.backcalculation.result import BackCalculation
from lfbayes.cohort.estimator import LikelihoodEstimator
from lfbayes.cohort.search import find_optima
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.individuals import AgedFish, Marks, Tags
from lfbayes.errors import InputError
from lfbayes.inference.target import site_values
from lfbayes.runtime.precision import precise
from lfbayes.workflows.fitting import Model, as_estimator, check_data
from lfbayes.workflows.sources import gather


class NumPyroModel:
    """A `CohortModel` or a custom model, with its data, as a NumPyro model of no arguments.

    It runs in the caller's precision, so turn on float64. Its posterior has many optima: start
    chains at `optimum`, with NumPyro's ``init_to_value``. NumPyro's ``Predictive`` gives new
    ``counts``, padded with zeros as those of `catches` are.

    Parameters
    ----------
    data
        Length frequencies, from `read`. None, for other sources alone.
    model
        A `CohortModel` (the default), or your own NumPyro function.
    ages, tags, marks
        Further sources of growth, from `read_ages`, `read_tags`, and `read_marks` or
        `back_calculate`.

    Examples
    --------
    >>> data = lfbayes.example("bream").subset(end="2020")
    >>> model = lfbayes.pieces.NumPyroModel(data)
    >>> start = model.optimum()  # the search that fit() makes
    >>> bool(model.log_density(start) > model.log_density(start | {"K": 2 * start["K"]}))
    True
    """

    def __init__(
        self,
        data: LengthFrequencies | None = None,
        model: Model | None = None,
        *,
        ages: AgedFish | None = None,
        tags: Tags | None = None,
        marks: Marks | BackCalculation | None = None,
    ) -> None:
        estimator = as_estimator(model)
        if not isinstance(estimator, LikelihoodEstimator):
            raise InputError(f"{type(estimator).__name__} has no density. Use a CohortModel.")
        check_data(data, ages, tags, marks)
        self._data = data
        self._likelihood = estimator.with_sources(gather(data, ages, tags, marks).sources)
        self._bound = self._likelihood.bind(data)

    def __call__(self) -> None:
        with handlers.block(hide_fn=_is_for_our_predictions):
            self._bound()

    def optimum(self, seed: int = 0) -> dict[str, Floats]:
        """The best optimum that `fit` finds.

        Parameters
        ----------
        seed
            Of the search's starting points.

        Returns
        -------
        dict
            The value of every sampled site, by name.
        """
        target, optima = find_optima(self._data, self._likelihood, np.random.default_rng(seed))
        sites = site_values(target, optima[0].point[None])
        return {name: sites[name][0] for name in target.names}

    def log_density(self, values: Mapping[str, Numbers]) -> Numbers:
        """The log of prior times likelihood, up to a constant.

        Parameters
        ----------
        values
            A value for every sampled site, as `optimum` gives them.

        Returns
        -------
        float
            In float64, or under ``jax.grad`` and the like a JAX array.
        """
        return precise(_log_density)(self._bound, dict(values))


def _is_for_our_predictions(site: dict[str, object]) -> bool:
    name = str(site.get("name")).rpartition("/")[2]
    return site["type"] == "deterministic" and (name == "shares" or "lfbayes_" in name)


@jax.jit
def _log_density(model: jax.tree_util.Partial, values: dict[str, Numbers]) -> jax.Array:
    def missing(site: dict[str, object]) -> None:
        if site["type"] == "sample" and not site["is_observed"] and site["name"] not in values:
            raise InputError(f"the log density needs {site['name']}. Start from optimum().")

    total, _ = log_density(handlers.substitute(model, substitute_fn=missing), (), {}, values)
    return total

"""Intervals of back-calculated lengths, from the body-scale curve and errors of measurement."""

from collections.abc import Callable
from functools import cache
from typing import Any

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist

from lfbayes.backcalculation.kernels import Mark, Relation
from lfbayes.backcalculation.model import Fitter, Method, earlier_lengths, regress
from lfbayes.inference.engines import SamplerOptions, draw, find
from lfbayes.inference.target import site_values
from lfbayes.parameters.parameter import log_normal
from lfbayes.results.draws import stream

DRAWS, CHUNK = 1000, 2000


@cache
def _curve_model(relation: Relation) -> Callable[..., None]:
    def model(centre: Any, root: Any, x: Any, y: Any, age: Any) -> None:
        # The prior is ten times as wide as the least-squares errors, whatever the units.
        steps = numpyro.sample("steps", dist.Normal(0.0, 10.0).expand(centre.shape).to_event())
        mean = relation.mean(x, age, *numpyro.deterministic("coefficients", centre + root @ steps))
        numpyro.sample(
            "response",
            dist.Normal(mean, numpyro.sample("cv", log_normal(0.08, 1.0)) * abs(mean)),
            obs=y,
        )

    return model


def _coefficient_draws(fitter: Fitter, method: Method, rng: np.random.Generator) -> Any:
    """The posterior of a method's coefficients, with scatter in proportion to size."""
    centre = np.array([*method.coefficients.values()])
    if (relation := method.relation) is None:
        return np.tile(centre, (DRAWS, 1))
    x, y, age = fitter.points(relation)
    centre, covariance = map(np.asarray, regress(relation, x, y, age, 1 / y, centre))
    root = np.linalg.cholesky(covariance) * (
        np.std(np.asarray(relation.mean(x, age, *centre)) / y) + 1e-6
    )
    solution = find(
        jax.tree_util.Partial(_curve_model(relation), centre, root, x, y, age),
        {"cv": np.array([[0.1]])},
    )
    points = draw(solution, SamplerOptions(chains=2, draws=DRAWS // 2, progress=False), rng).points
    return site_values(solution.target, points)["coefficients"]


def limits(
    fitter: Fitter, chosen: dict[str, Method], at: Mark, errors: tuple[float, float], seed: int
) -> dict[str, Any]:
    """95% limits under each method, and with all the methods equally likely."""
    rng, parts = stream(seed, "back-calculation"), []
    drawn = {
        key: list(_coefficient_draws(fitter, method, rng).T[..., None])
        for key, method in chosen.items()
    }
    for start in range(0, len(at.Lc), CHUNK):
        some = Mark(*(values[start : start + CHUNK] for values in at))
        Lc, Sc, Si = np.exp(
            np.array([errors[0], errors[1], errors[1]])[:, None, None]
            * rng.standard_normal((3, DRAWS, len(some.Lc)))
        )
        Si = np.where(some.Si == some.Sc, Sc, Si)  # a mark at the edge is the same measurement
        noisy = some._replace(Lc=some.Lc * Lc, Sc=some.Sc * Sc, Si=some.Si * Si)
        lengths = {
            f"{key}_": np.asarray(earlier_lengths(method.formula, noisy, drawn[key]))
            for key, method in chosen.items()
        }
        lengths[""] = np.concatenate(list(lengths.values()))
        parts.append(
            {
                key: np.quantile(np.nan_to_num(values), [0.025, 0.975], axis=0)
                for key, values in lengths.items()
            }
        )
    return {
        f"{key}{end}": np.concatenate([part[key][i] for part in parts])
        for key in parts[0]
        for i, end in enumerate(("low", "high"))
    }

"""Any NumPyro model to its optima, and from those to draws: by normal approximations or chains."""

from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from scipy.special import logsumexp

from lfbayes.arrays import Booleans
from lfbayes.inference.descent import Optimizer
from lfbayes.inference.mcmc import compile_chains
from lfbayes.inference.optima import Optimum, combined, search
from lfbayes.inference.sampling import Drawn, SamplerOptions, sample_optima
from lfbayes.inference.sites import Sites, scalars
from lfbayes.inference.target import Points, Target, flatten, prior_curvature, site_values
from lfbayes.parameters.defaults import CIRCULAR, PARAMETERS
from lfbayes.results.fit import RIVAL_WEIGHT
from lfbayes.runtime.hardware import HARDWARE
from lfbayes.warning import serious

NORMAL_DRAWS = 2000
LISTED_WEIGHT = 1e-4  # a lighter optimum is dropped
UNNAMED_TOLERANCE = 0.1  # tells optima apart, on the unconstrained scale, if no parameter has one


class Solution(NamedTuple):
    """A model on its data, and the optima of its posterior. The first gives the estimates."""

    target: Target
    optima: list[Optimum]

    @property
    def log_evidence(self) -> float:
        """Laplace's estimate of the log of the density's whole integral."""
        return float(logsumexp([optimum.log_mass for optimum in self.optima]))


def find(model: jax.tree_util.Partial, starts: Sites, optimizer: Optimizer = None) -> Solution:
    """The optima, from starting values of shape (bands, candidates) for some of the sites."""
    bands, candidates = next(iter(starts.values())).shape[:2]
    target, points = flatten(model, {name: np.concatenate(rows) for name, rows in starts.items()})
    points = points.reshape(bands, candidates, -1)
    return _listed(target, search(target, points, partial(_alike, target), optimizer))


def compile_later_steps(
    model: jax.tree_util.Partial, starts: Sites, sampler: SamplerOptions | None
) -> None:
    """On a CPU, compile what follows `find`. It needs only the shapes, and so can overlap that."""
    if HARDWARE.get().vectorised:
        return
    target, points = flatten(model, {name: rows[0, :1] for name, rows in starts.items()})
    site_values(target, points)
    if sampler is not None and sampler.sampler == "nuts":
        compile_chains(target, points[0], sampler.warmup)
    prior_curvature(target, points[0])


def merge(first: Solution, second: Solution) -> Solution:
    """The optima of two searches of one density."""
    converged = [optimum for optimum in second.optima if optimum.converged]
    return _listed(first.target, combined(first.optima + converged, partial(_alike, first.target)))


def central_first(solution: Solution, name: str) -> Solution:
    """The same optima, led by the one whose parameter ``name`` is their weighted median.

    Which of several like weights is highest is chance, and Laplace's weights are rough, so their
    square roots are used. A lone rival thus never displaces a heavier optimum.
    """
    target, optima = solution
    values = scalars(site_values(target, np.array([optimum.point for optimum in optima])))
    if name not in values or np.ptp(values[name]) == 0:
        return solution
    weights = np.sqrt([optimum.weight for optimum in optima])
    central = int(np.argmin(np.abs(values[name][:, None] - values[name]) @ weights))
    if optima[central].weight < RIVAL_WEIGHT:
        return solution
    return Solution(target, [optima[central], *optima[:central], *optima[central + 1 :]])


def _listed(target: Target, optima: list[Optimum]) -> Solution:
    return Solution(target, [optimum for optimum in optima if optimum.weight >= LISTED_WEIGHT])


def draw(solution: Solution, options: SamplerOptions | None, rng: np.random.Generator) -> Drawn:
    """Sample with these options, or with none use each optimum's normal approximation."""
    target, optima = solution
    values = scalars(site_values(target, np.array([optimum.point for optimum in optima])))
    listed = [
        {"estimate": {name: value[i] for name, value in values.items()}, "weight": optimum.weight}
        for i, optimum in enumerate(optima)
    ]
    if options is not None:
        return sample_optima(target, optima, listed, options, rng)
    counts = np.round(NORMAL_DRAWS * np.array([optimum.weight for optimum in optima])).astype(int)
    counts[0] += NORMAL_DRAWS - counts.sum()
    points = np.concatenate(
        [optimum.draw(target, count, rng) for optimum, count in zip(optima, counts, strict=True)]
    )
    warnings = []
    if not optima[0].converged:
        warnings.append(
            serious(
                "no_clear_maximum",
                "The optimiser found no clear maximum, so the normal intervals are unreliable. "
                "Sample the posterior, or bound the parameters that the data leave open.",
            )
        )
    return Drawn(rng.permutation(points), listed, warnings, {}, {}, {})


def _alike(target: Target, points: Points, tolerance: float) -> Booleans:
    sites = site_values(target, points)
    limits = {
        name: tolerance * parameter.tolerance
        for name, parameter in PARAMETERS.items()
        if name in sites and parameter.tolerance is not None
    }
    if not limits:
        return np.abs(points[:, None] - points).max(axis=-1) < UNNAMED_TOLERANCE * tolerance
    same = np.ones((len(points), len(points)), dtype=bool)
    for name, limit in limits.items():
        a = sites[name][:, None]
        b = sites[name]
        gap = (a - b + 0.5) % 1 - 0.5 if name in CIRCULAR else 2 * (a - b) / (a + b)
        same &= np.abs(gap) < limit
    return same

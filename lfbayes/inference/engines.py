"""Any NumPyro model to its optima."""

from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from scipy.special import logsumexp

from lfbayes.arrays import Booleans
from lfbayes.inference.descent import Optimizer, potentials
from lfbayes.inference.mcmc import compile_chains
from lfbayes.inference.optima import Optimum, combined, search
from lfbayes.inference.sampling import Component, SamplerOptions
from lfbayes.inference.target import Points, Sites, Target, flatten, prior_curvature, site_values
from lfbayes.parameters.defaults import CIRCULAR, PARAMETERS
from lfbayes.runtime.hardware import HARDWARE

UNNAMED_TOLERANCE = 0.1  # tells optima apart, on the unconstrained scale, if no parameter has one


class Solution(NamedTuple):
    """A model on its data, and the optima of its posterior. The heaviest is the first."""

    target: Target
    optima: list[Optimum]

    @property
    def components(self) -> list[Component]:
        """What `draw` takes."""
        return [Component(self.target, optimum) for optimum in self.optima]

    @property
    def log_evidence(self) -> float:
        """Laplace's estimate of the log of the density's whole integral."""
        return float(logsumexp([optimum.log_mass for optimum in self.optima]))


def find(model: jax.tree_util.Partial, starts: Sites, optimizer: Optimizer = None) -> Solution:
    """The optima, from starting values of shape (bands, candidates) for some of the sites."""
    bands, candidates = next(iter(starts.values())).shape[:2]
    target, points = flatten(model, {name: np.concatenate(rows) for name, rows in starts.items()})
    points = points.reshape(bands, candidates, -1)
    return Solution(target, search(target, points, partial(_alike, target), optimizer))


def compile_later_steps(
    model: jax.tree_util.Partial,
    next_model: jax.tree_util.Partial | None,
    starts: Sites,
    sampler: SamplerOptions | None,
) -> None:
    """On a CPU, compile what follows `find`. It needs only the shapes, and so can overlap that.

    The next model will start from values for all of this one's sites.
    """
    if HARDWARE.get().vectorised:
        return
    start = {name: rows[0, :1] for name, rows in starts.items()}
    target, points = flatten(model, start)
    if next_model is not None:
        unknown = {name: np.full((1, *shape), np.nan) for name, shape in target.form.layout}
        other = flatten(next_model, unknown | start)
        potentials(*other)
        site_values(*other)
    if sampler is not None and sampler.sampler == "nuts":
        compile_chains(target, points[0], sampler.warmup)
    prior_curvature(target, points[0])


def merge(first: Solution, second: Solution) -> Solution:
    """The optima of two searches of one density."""
    converged = [optimum for optimum in second.optima if optimum.converged]
    return Solution(first.target, combined(first.optima + converged, partial(_alike, first.target)))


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

"""Finding a density's optima from many starts, each with its normal approximation and weight."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, NamedTuple

import jax
import numpy as np
from scipy.special import logsumexp, softmax

from lfbayes.arrays import Booleans, Floats
from lfbayes.core.growth import gap_in_year
from lfbayes.errors import InputError
from lfbayes.inference.descent import Descent, Optimizer, descend_each, potentials
from lfbayes.inference.laplace import (
    SPREADS,
    Coordinates,
    Square,
    centred_coordinates,
    laplace,
    marginal_grad,
    mirrored_normals,
    points_around,
)
from lfbayes.inference.target import Points, Sites, Target, flatten, site_values
from lfbayes.parameters.defaults import CIRCULAR, PARAMETERS
from lfbayes.runtime.hardware import HARDWARE

# Given points, says which pairs (points, points) are the same solution, within so many tolerances.
type Alike = Callable[[Points, float], Booleans]

# The search climbs many starts a little, and then polishes the best few in rounds.
CLIMBED_IN_BAND = 2
FIRST_STEPS = 50
FIRST_SD = 0.1  # of every element, until its curvature has been measured
MOST_POLISHED = 8
POLISH_ROUNDS = 8
POLISH_STEPS = 30
MARGINAL_ROUNDS = 2  # each integrates the random effects out about the last round's optimum
HOPELESS = 40.0  # a start this far behind in log density, once polished a little, is dropped
LEAST_CURVATURE = 0.1  # of the normal approximation: an sd of about 3

UNNAMED_TOLERANCE = 0.1  # tells optima apart, on the unconstrained scale, if no parameter has one


class _Resolution(NamedTuple):
    """What a precision can resolve."""

    step: float  # of the finite differences that give the Hessian
    central: bool  # whether those are taken on both sides
    converged_within: float  # a point this many sds from a maximum counts as on it


RESOLUTIONS = {"float64": _Resolution(1e-5, False, 0.01), "float32": _Resolution(3e-3, True, 0.3)}


class Optimum(NamedTuple):
    """A local maximum. Its normal approximation has the covariance ``factor @ factor.T``."""

    point: Floats
    potential: float
    covariance_factor: Square
    converged: bool
    weight: float = 1.0

    @property
    def log_mass(self) -> float:
        """Laplace's estimate of the log of the density's integral around this optimum."""
        volume = np.linalg.slogdet(np.sqrt(2 * np.pi) * self.covariance_factor).logabsdet
        return float(volume - self.potential)

    def coordinates(self, target: Target) -> Coordinates:
        """Those in which samplers move, whose origin it is."""
        centred = centred_coordinates(target, self.point, self.covariance_factor)
        return centred._replace(is_spread=np.isin(target.names, SPREADS))

    def draw(self, target: Target, count: int, rng: np.random.Generator) -> Points:
        """Points from the normal approximation, in mirrored pairs so that their median is exact."""
        coordinates = centred_coordinates(target, self.point, self.covariance_factor)
        points, _ = coordinates.transform(mirrored_normals(count, len(self.point), rng))
        return np.asarray(points)


class Component(NamedTuple):
    """One optimum of one model. The optimum's weight is its share of the whole posterior."""

    target: Target
    optimum: Optimum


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


def merge(first: Solution, second: Solution) -> Solution:
    """The optima of two searches of one density."""
    converged = [optimum for optimum in second.optima if optimum.converged]
    distinct = _distinct(first.optima + converged, partial(_alike, first.target))
    return Solution(first.target, _weighted(distinct))


def search(
    target: Target,
    starts: Annotated[Floats, "bands candidates elements"],
    alike: Alike,
    optimizer: Optimizer = None,
) -> list[Optimum]:
    """Distinct local maxima, the heaviest first.

    The best candidates of every band are climbed, so that no region is passed over because
    another looked better at the outset.
    """
    bands, candidates, size = starts.shape
    values, _ = potentials(target, starts.reshape(-1, size))
    values = values.reshape(bands, candidates)
    best = np.argsort(values, axis=1)[:, :CLIMBED_IN_BAND]
    optima = [
        Optimum(starts[band, i], np.inf, FIRST_SD * np.eye(size), converged=False)
        for band in range(bands)
        for i in best[band]
        if np.isfinite(values[band, i])
    ]
    if not optima:
        raise InputError(
            "the model gives these data no probability at any starting point. "
            "Check that fixed values, bounds and priors are in the data's unit."
        )
    optima = _climb(target, optima, FIRST_STEPS, optimizer)
    optima = _distinct(optima, alike, tolerance=0.5)[: min(MOST_POLISHED, bands // 2 + 2)]
    for _ in range(POLISH_ROUNDS):
        optima = _distinct(_polish(target, optima, optimizer), alike)
        optima = [one for one in optima if one.potential <= optima[0].potential + HOPELESS]
    optima = [optima[0], *(one for one in optima[1:] if one.converged)]
    if marginal_grad(target, optima[0].covariance_factor).any():
        optima = repolish(target, optima, optimizer)
    return _weighted(_distinct(optima, alike))


def repolish(target: Target, optima: list[Optimum], optimizer: Optimizer = None) -> list[Optimum]:
    """Follow optima of a like density to this one's, with any random effects integrated out."""
    for _ in range(MARGINAL_ROUNDS):
        extra_grads = [marginal_grad(target, one.covariance_factor) for one in optima]
        climbed = _climb(target, optima, 2 * POLISH_STEPS, optimizer, extra_grads)
        optima = [
            new._replace(converged=old.converged)
            for old, (new, _) in zip(optima, _with_curvature(target, climbed), strict=True)
        ]
    return optima


def _distinct(optima: list[Optimum], alike: Alike, tolerance: float = 1.0) -> list[Optimum]:
    """The highest of each set of like optima, the highest first."""
    optima = sorted(optima, key=lambda one: one.potential)
    same = alike(np.array([one.point for one in optima]), tolerance)
    return [one for i, one in enumerate(optima) if not same[i, :i].any()]


def _polish(target: Target, optima: list[Optimum], optimizer: Optimizer) -> list[Optimum]:
    """Measure each curvature and, unless that is the top already, climb on in its metric."""
    near = RESOLUTIONS[HARDWARE.get().precision].converged_within
    done = [one for one in optima if one.converged]
    unfinished = []
    for one, distance in _with_curvature(target, [one for one in optima if not one.converged]):
        if distance < near:
            done.append(one)
        else:
            unfinished.append(one._replace(converged=False))
    return done + _climb(target, unfinished, POLISH_STEPS, optimizer)


def _with_curvature(target: Target, optima: list[Optimum]) -> list[tuple[Optimum, float]]:
    """Each with its covariance and whether it is a maximum; and its distance from that, in sds.

    Differences of the gradient reuse its compiled program, which an exact Hessian could not.
    """
    if not optima:
        return []
    axes = np.eye(len(optima[0].point))
    step, central, _ = RESOLUTIONS[HARDWARE.get().precision]
    around = [points_around(one.point, axes, step, central) for one in optima]
    _, grads = potentials(target, np.concatenate(around))
    found = []
    for one, own in zip(optima, np.split(grads, len(optima)), strict=True):
        factor, least_curvature, distance = laplace(own, axes, step, LEAST_CURVATURE)
        is_maximum = least_curvature > -LEAST_CURVATURE
        found.append((Optimum(one.point, one.potential, factor, is_maximum), distance))
    return found


def _weighted(optima: list[Optimum]) -> list[Optimum]:
    """The optima with their shares of the posterior, the heaviest first."""
    weights = softmax([one.log_mass for one in optima])
    weighted = [one._replace(weight=float(w)) for one, w in zip(optima, weights, strict=True)]
    return sorted(weighted, key=lambda one: -one.weight)


def _climb(
    target: Target,
    optima: list[Optimum],
    steps: int,
    optimizer: Optimizer,
    extra_grads: list[Floats] | None = None,
) -> list[Optimum]:
    extra_grads = extra_grads or [np.zeros_like(one.point) for one in optima]
    descents = [
        Descent(target, one.point, one.covariance_factor, extra, steps)
        for one, extra in zip(optima, extra_grads, strict=True)
    ]
    ends = descend_each(descents, optimizer)
    return [
        one._replace(point=point, potential=potential)
        for one, (point, potential) in zip(optima, ends, strict=True)
    ]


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
        gap = gap_in_year(a, b) if name in CIRCULAR else 2 * (a - b) / (a + b)
        same &= np.abs(gap) < limit
    return same

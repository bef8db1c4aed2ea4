"""Finding a density's optima from many starts, each with its normal approximation and weight."""

from collections.abc import Callable
from typing import Annotated, NamedTuple

import numpy as np
from scipy.special import softmax

from lfbayes.arrays import Booleans, Floats
from lfbayes.errors import InputError
from lfbayes.inference.coordinates import (
    SPREADS,
    Coordinates,
    marginal_grad,
    reparameterise,
)
from lfbayes.inference.descent import Descent, Optimizer, descend_each, potentials
from lfbayes.inference.laplace import Square, laplace, mirrored_normals, points_around
from lfbayes.inference.target import Points, Target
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
        centred = reparameterise(target, self.point, self.covariance_factor)
        return Coordinates(centred, np.isin(target.names, SPREADS))

    def draw(self, target: Target, count: int, rng: np.random.Generator) -> Points:
        """Points from the normal approximation, in mirrored pairs so that their median is exact."""
        coordinates = reparameterise(target, self.point, self.covariance_factor)
        points, _ = coordinates.transform(mirrored_normals(count, len(self.point), rng))
        return np.asarray(points)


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
    return combined(optima, alike)


def combined(optima: list[Optimum], alike: Alike) -> list[Optimum]:
    """The distinct ones, the heaviest first."""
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
        Descent(target, one.covariance_factor, extra, steps)
        for one, extra in zip(optima, extra_grads, strict=True)
    ]
    ends = descend_each(descents, [one.point for one in optima], optimizer)
    return [
        one._replace(point=point, potential=potential)
        for one, (point, potential) in zip(optima, ends, strict=True)
    ]

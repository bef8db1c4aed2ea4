"""Finding a density's modes from many starts, each with its normal approximation and weight."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from lfbayes.errors import InputError
from lfbayes.inference.descent import descend
from lfbayes.inference.frame import frame_at, occam_slope
from lfbayes.inference.target import Points, Target, energies
from lfbayes.runtime.batches import run
from lfbayes.runtime.hardware import HARDWARE

FIRST_STEPS, POLISH_STEPS, POLISH_ROUNDS = 50, 30, 8
POLISHED, MARGINAL_ROUNDS = 8, 2
HOPELESS = 40.0  # a start this far behind in log density, once polished a little, is dropped
FLATTEST = 0.1  # least curvature of the normal approximation: an sd of about 3

# Given points, says which pairs (points, points) are the same solution, within so many tolerances.
type Alike = Callable[[Points, float], NDArray[np.bool_]]


class _Fineness(NamedTuple):
    """What a precision can resolve."""

    step: float  # of the differences that give the curvature
    central: bool
    top: float  # a point this many sds from a maximum counts as on it


FINENESS = {"float64": _Fineness(1e-5, False, 0.01), "float32": _Fineness(3e-3, True, 0.3)}


class Mode(NamedTuple):
    """A local maximum, with the covariance ``root @ root.T`` of its normal approximation."""

    point: Points
    energy: float
    root: Points
    converged: bool
    weight: float = 1.0

    @property
    def log_mass(self) -> float:
        """Laplace's estimate of the log of the density's integral around this mode."""
        return float(np.linalg.slogdet(self.root)[1] - self.energy)

    def draw(self, target: Target, count: int, rng: np.random.Generator) -> Points:
        """Points from the normal approximation, in mirrored pairs so that their median is exact."""
        noise = rng.standard_normal(((count + 1) // 2, 1, len(self.point))) * [[1], [-1]]
        frame = frame_at(target, self.point, self.root)
        return frame.place(noise.reshape(-1, len(self.point))[:count])[0]


def find_modes(target: Target, starts: Points, alike: Alike, optimizer: Any = None) -> list[Mode]:
    """Distinct local maxima, the heaviest first, from starts (bands, candidates, dimensions).

    The best candidate of every band is climbed, so that no region is passed over because
    another looked better at the outset.
    """
    heights = energies(target, starts.reshape(-1, starts.shape[-1]))[0].reshape(starts.shape[:2])
    best = np.argsort(heights, axis=1)[:, :2]
    chosen = [
        starts[band, i]
        for band in range(len(starts))
        for i in best[band]
        if np.isfinite(heights[band, i])
    ]
    if not chosen:
        raise InputError(
            "the model gives these data no probability at any starting point. "
            "Check that fixed values, bounds and priors are in the data's unit."
        )
    rough = 0.1 * np.eye(starts.shape[-1])
    modes = _climb(target, [Mode(x, np.inf, rough, False) for x in chosen], FIRST_STEPS, optimizer)
    modes = _distinct(modes, alike, 0.5)[:POLISHED]
    for _ in range(POLISH_ROUNDS):
        modes = _distinct(_polish(target, modes, optimizer), alike, 1.0)
        modes = [mode for mode in modes if mode.energy <= modes[0].energy + HOPELESS]
    modes = [modes[0], *(mode for mode in modes[1:] if mode.converged)]
    if occam_slope(target, modes[0].root).any():
        modes = repolish(target, modes, optimizer)
    return _weighted(_distinct(modes, alike, 1.0))


def _distinct(modes: list[Mode], alike: Alike, tolerance: float) -> list[Mode]:
    """The highest of each set of like modes, the highest first."""
    modes = sorted(modes, key=lambda mode: mode.energy)
    same = alike(np.array([mode.point for mode in modes]), tolerance)
    return [mode for i, mode in enumerate(modes) if not same[i, :i].any()]


def _polish(target: Target, modes: list[Mode], optimizer: Any) -> list[Mode]:
    """Measure each curvature and, unless that is the top already, climb on in its metric."""
    done, unfinished = [mode for mode in modes if mode.converged], []
    for mode, slope in _curved(target, [mode for mode in modes if not mode.converged]):
        if np.linalg.norm(mode.root.T @ slope) < FINENESS[HARDWARE.get().precision].top:
            done.append(mode)
        else:
            unfinished.append(mode._replace(converged=False))
    return done + _climb(target, unfinished, POLISH_STEPS, optimizer)


def repolish(target: Target, modes: list[Mode], optimizer: Any = None) -> list[Mode]:
    """Follow modes of a like density to this one's, with any random effects integrated out."""
    for _ in range(MARGINAL_ROUNDS):
        tilts = [occam_slope(target, mode.root) for mode in modes]
        climbed = _curved(target, _climb(target, modes, 2 * POLISH_STEPS, optimizer, tilts))
        modes = [
            new._replace(converged=old.converged)
            for old, (new, _) in zip(modes, climbed, strict=True)
        ]
    return modes


def _curved(target: Target, modes: list[Mode]) -> list[tuple[Mode, Points]]:
    """Each mode with its covariance and whether the density falls on all sides; and its slope.

    Differences of the gradient reuse its compiled program, which an exact Hessian could not.
    """
    if not modes:
        return []
    size, fineness = len(modes[0].point), FINENESS[HARDWARE.get().precision]
    steps = fineness.step * np.eye(size)
    offsets = np.vstack([np.zeros(size), steps, *[-steps] * fineness.central])
    points, found = np.concatenate([mode.point + offsets for mode in modes]), []
    for mode, slopes in zip(modes, np.split(energies(target, points)[1], len(modes)), strict=True):
        rise = slopes[1 : size + 1] - (slopes[size + 1 :] if fineness.central else slopes[0])
        hessian = np.nan_to_num(rise, posinf=0, neginf=0) / fineness.step / (1 + fineness.central)
        curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
        root = axes / np.sqrt(np.maximum(np.abs(curvatures), FLATTEST)) @ axes.T
        found.append(
            (Mode(mode.point, mode.energy, root, bool(curvatures[0] > -FLATTEST)), slopes[0])
        )
    return found


def _weighted(modes: list[Mode]) -> list[Mode]:
    """The modes with their shares of the posterior, the heaviest first."""
    weights = softmax([mode.log_mass for mode in modes])
    pairs = zip(modes, weights, strict=True)
    return sorted((mode._replace(weight=float(w)) for mode, w in pairs), key=lambda m: -m.weight)


def _climb(
    target: Target, modes: list[Mode], steps: int, optimizer: Any, tilts: Any = None
) -> list[Mode]:
    tilts = tilts or [np.zeros_like(mode.point) for mode in modes]
    jobs = [(target, m.point, m.root, tilt, steps) for m, tilt in zip(modes, tilts, strict=True)]
    tops = zip(modes, run(descend, jobs, optimizer), strict=True)
    return [mode._replace(point=point, energy=float(energy)) for mode, (point, energy) in tops]

"""The normal approximation about a maximum, and the coordinates in which it is standard."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from lfbayes.arrays import AnyArray, Booleans, Floats
from lfbayes.inference.target import Target

type Square = Annotated[Floats, "elements elements"]

SPREADS = ("cv_Linf", "cv_K", "birth_sd", "dispersion")
STRETCH = 4 * math.log(2)  # gives the bend a slope of 1 at the optimum


class Laplace(NamedTuple):
    """A normal distribution with the covariance ``factor @ factor.T``."""

    factor: Square
    least_curvature: float  # on the axes that were given; below 0 at a saddle
    distance: float  # from the point to the maximum, in sds


def points_around(point: Floats, axes: Square, step: float, central: bool = True) -> Floats:
    """Where `laplace` needs the gradient: at the point, and a step along each column of axes."""
    steps = step * axes.T
    return point + np.vstack([0 * point, steps, *([-steps] if central else [])])


def laplace(grads: Floats, axes: Square, step: float, flattest: float) -> Laplace:
    """From the potential's gradient at the `points_around`. No curvature is under ``flattest``."""
    grad, ahead, behind = np.split(grads @ axes, [1, len(axes) + 1])
    rise = (ahead - behind) / 2 if len(behind) else ahead - grad
    hessian = np.nan_to_num(rise, posinf=0, neginf=0) / step
    curvatures, turn = np.linalg.eigh((hessian + hessian.T) / 2)
    root = turn / np.sqrt(np.maximum(np.abs(curvatures), flattest)) @ turn.T
    return Laplace(axes @ root, float(curvatures.min()), float(np.linalg.norm(grad @ root)))


def mirrored_normals(count: int, size: int, rng: np.random.Generator) -> Floats:
    """Rows of standard normal numbers, in mirrored pairs so that their median is exact."""
    pairs = rng.standard_normal(((count + 1) // 2, 1, size)) * [[1], [-1]]
    return pairs.reshape(2 * len(pairs), size)[:count]


class Coordinates(NamedTuple):
    """Standard normal near an optimum. `transform` takes NumPy or JAX arrays.

    Sites ``NAME_raw`` are random effects: standard normal, in units of a site ``NAME_sd``. That
    suits the optimiser. Where the data pin an effect down, it leaves a thin, curved ridge, which
    samplers crawl along. So each effect is partly centred (Papaspiliopoulos, Roberts & Skold 2007),
    the more the better it is known.

    Several spreads add up to one variance, and the data fix only their sum. In logs, that is a
    ridge with a sharp corner, at which samplers diverge. So a step moves a large spread linearly in
    its variance, which straightens the ridge, and a small one in its log, which keeps it positive.
    """

    origin: Floats
    covariance_factor: Square
    centring: Square  # how much, at [i, k], for effect i whose log sd is element k
    is_spread: Booleans

    def transform(self, z: AnyArray) -> tuple[AnyArray, AnyArray]:
        """The model's vector at ``z``, and the log of the Jacobian up to a constant."""
        xp = z.__array_namespace__()
        straight = z @ self.covariance_factor.T
        stretched = STRETCH * self.is_spread * straight
        softplus = xp.logaddexp(0.0, stretched)
        log_variance = xp.log(softplus / math.log(2))  # relative to the optimum's
        log_slope = math.log(2) + stretched - softplus - log_variance
        step = xp.where(self.is_spread, log_variance / 2, straight)
        log_scale = -step @ self.centring.T
        point = (self.origin + step) * xp.exp(log_scale)
        return point, log_scale.sum(axis=-1) + log_slope.sum(axis=-1)


def linear_coordinates(origin: Floats, factor: AnyArray) -> Coordinates:
    """Those in which the model's vector is ``origin + factor @ z``."""
    size = len(origin)
    return Coordinates(origin, np.asarray(factor), np.zeros((size, size)), np.zeros(size, bool))


def centred_coordinates(target: Target, point: Floats, factor: Square) -> Coordinates:
    """Those about an optimum whose covariance is ``factor @ factor.T``, with no spread bent."""
    covariance = factor @ factor.T
    known = np.clip(1 - 1 / np.diag(np.linalg.inv(covariance)), 0, 1)
    centring = known[:, None] * _effects(target)
    jacobian = np.eye(len(point)) + point[:, None] * centring
    variances, axes = np.linalg.eigh(jacobian @ covariance @ jacobian.T)
    root = axes * np.sqrt(variances) @ axes.T
    return Coordinates(point, root, centring, np.zeros(len(point), bool))


def marginal_grad(target: Target, factor: Square) -> Floats:
    """What integrating the effects out adds to the potential's gradient along each log sd.

    It is the number of effects that the data determine (MacKay 1992). Without it, a joint
    maximum overstates their sd.
    """
    effects = _effects(target)
    precision = np.linalg.inv(factor @ factor.T)
    not_sd = ~effects.any(axis=0)
    variances = np.ones(len(factor))
    variances[not_sd] = np.diag(np.linalg.inv(precision[np.ix_(not_sd, not_sd)]))
    return np.maximum((1 - variances) @ effects, 0)


def _effects(target: Target) -> Square:
    """1 at [i, k] if element i is an effect and element k is its sd."""
    sds = [
        name.removesuffix("_raw") + "_sd" if name.endswith("_raw") else "" for name in target.names
    ]
    return (np.array(sds)[:, None] == np.array(target.names)).astype(float)

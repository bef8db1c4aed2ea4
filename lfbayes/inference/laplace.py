"""The normal approximation about a maximum, from differences of the gradient."""

from typing import Annotated, NamedTuple

import numpy as np

from lfbayes.arrays import Floats

type Square = Annotated[Floats, "elements elements"]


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

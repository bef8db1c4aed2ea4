"""The coordinates in which samplers move: whitened, partly centred, and with spreads straightened.

Sites ``NAME_raw`` are random effects: standard normal, in units of a site ``NAME_sd``.

Several spreads add up to one variance, and the data fix only their sum. In logs, that is a ridge
with a sharp corner, at which samplers diverge. So a step moves a large spread linearly in its
variance, which straightens the ridge, and a small one in its log, which keeps it positive.
"""

import math
from typing import NamedTuple

import numpy as np

from lfbayes.arrays import AnyArray, Booleans, Floats
from lfbayes.inference.laplace import Square
from lfbayes.inference.target import Target

SPREADS = ("cv_Linf", "cv_K", "birth_sd", "dispersion")
STRETCH = 4 * math.log(2)  # gives the bend a slope of 1 at the optimum


class Reparameterisation(NamedTuple):
    """Coordinates in which the density near an optimum is close to standard normal.

    Models write random effects as multiples of their sd, which suits the optimiser. Where the
    data pin an effect down, that leaves a thin, curved ridge, which NUTS crawls along. So each
    effect is partly centred (Papaspiliopoulos, Roberts & Skold 2007), the more the better it is
    known: ``centring[i, k]`` is how much for effect i, whose log sd is element k.
    """

    origin: Floats
    covariance_factor: Square
    centring: Square

    def transform(self, z: AnyArray) -> tuple[AnyArray, AnyArray]:
        """The model's vector at ``z``, and the log of the Jacobian up to a constant."""
        return self.moved_by(z @ self.covariance_factor.T)

    def moved_by(self, step: AnyArray) -> tuple[AnyArray, AnyArray]:
        """As `transform`, for a step that already has the covariance."""
        log_scale = -step @ self.centring.T
        return (self.origin + step) * step.__array_namespace__().exp(log_scale), log_scale.sum(
            axis=-1
        )


def reparameterise(target: Target, point: Floats, factor: Square) -> Reparameterisation:
    """The coordinates about an optimum whose covariance is ``factor @ factor.T``."""
    covariance = factor @ factor.T
    known = np.clip(1 - 1 / np.diag(np.linalg.inv(covariance)), 0, 1)
    centring = known[:, None] * _effects(target)
    jacobian = np.eye(len(point)) + point[:, None] * centring
    variances, axes = np.linalg.eigh(jacobian @ covariance @ jacobian.T)
    return Reparameterisation(point, axes * np.sqrt(variances) @ axes.T, centring)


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


class Coordinates(NamedTuple):
    """Standard normal near an optimum. The methods take NumPy or JAX arrays."""

    centred: Reparameterisation
    is_spread: Booleans

    def transform(self, z: AnyArray) -> tuple[AnyArray, AnyArray]:
        """The model's vector at ``z``, and the log of the Jacobian up to a constant."""
        step, log_slope = self._bent(z @ self.centred.covariance_factor.T)
        point, log_jacobian = self.centred.moved_by(step)
        return point, log_jacobian + log_slope.sum(axis=-1)

    def _bent(self, straight: AnyArray) -> tuple[AnyArray, AnyArray]:
        """The step in the model's vector, and the log of its slope."""
        xp = straight.__array_namespace__()
        stretched = STRETCH * self.is_spread * straight
        softplus = xp.logaddexp(0.0, stretched)
        log_variance = xp.log(softplus / math.log(2))  # relative to the optimum's
        log_slope = math.log(2) + stretched - softplus - log_variance
        return xp.where(self.is_spread, log_variance / 2, straight), log_slope


def linear_coordinates(origin: Floats, factor: AnyArray) -> Coordinates:
    """Those in which the model's vector is ``origin + factor @ z``."""
    size = len(origin)
    centred = Reparameterisation(origin, np.asarray(factor), np.zeros((size, size)))
    return Coordinates(centred, np.zeros(size, bool))

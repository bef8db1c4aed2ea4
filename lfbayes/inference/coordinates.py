"""The coordinates in which samplers move: whitened, partly centred, and with spreads straightened.

Several spreads add up to one variance, and the data fix only their sum. In logs, that is a ridge
with a sharp corner, at which samplers diverge. So a step moves a large spread linearly in its
variance, which straightens the ridge, and a small one in its log, which keeps it positive.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from lfbayes.arrays import AnyArray, Booleans, Floats
from lfbayes.inference.optima import Optimum
from lfbayes.inference.random_effects import Reparameterisation, reparameterise
from lfbayes.inference.target import Target

SPREADS = ("cv_Linf", "cv_K", "birth_sd", "dispersion")
STRETCH = 4 * math.log(2)  # gives the bend a slope of 1 at the optimum


class Coordinates(NamedTuple):
    """Standard normal near an optimum. The methods take NumPy or JAX arrays."""

    centred: Reparameterisation
    is_spread: Booleans

    def transform(self, z: AnyArray) -> tuple[AnyArray, AnyArray]:
        """The model's vector at ``z``, and the log of the Jacobian up to a constant."""
        step, log_slope = self._bent(z @ self.centred.covariance_factor.T)
        point, log_jacobian = self.centred.moved_by(step)
        return point, log_jacobian + log_slope.sum(axis=-1)

    def pull_back(self, z: Floats, grad: Floats) -> Floats:
        """The gradient in ``z`` of a potential less the log Jacobian, from that in the vector."""
        origin, factor, centring = self.centred
        straight = z @ factor.T
        step, log_slope = self._bent(straight)
        scaled = grad * np.exp(-step @ centring.T)
        by_step = scaled + (1 - scaled * (origin + step)) @ centring
        slope = np.exp(log_slope)
        log_slope_grad = self.is_spread * (STRETCH * expit(-STRETCH * straight) - 2 * slope)
        return (by_step * slope - log_slope_grad) @ factor

    def _bent(self, straight: AnyArray) -> tuple[AnyArray, AnyArray]:
        """The step in the model's vector, and the log of its slope."""
        xp = straight.__array_namespace__()
        stretched = STRETCH * self.is_spread * straight
        softplus = xp.logaddexp(0.0, stretched)
        log_variance = xp.log(softplus / math.log(2))  # relative to the optimum's
        log_slope = math.log(2) + stretched - softplus - log_variance
        return xp.where(self.is_spread, log_variance / 2, straight), log_slope


def coordinates_about(target: Target, optimum: Optimum) -> Coordinates:
    """The coordinates whose origin is an optimum."""
    centred = reparameterise(target, optimum.point, optimum.covariance_factor)
    return Coordinates(centred, np.isin(target.names, SPREADS))

"""The normal approximation of LBB's posterior."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from lfbayes.arrays import Floats
from lfbayes.errors import InputError
from lfbayes.status.kernels_lbb import Priors, Stock, log_posterior

type Loss = Callable[[Floats], Floats]  # of many points at once, one to a row

STEP = 1e-4  # of the finite differences
MOST_ITERATIONS = 200
CONVERGED = 0.01  # the log density that one more of Newton's steps may still promise


def mode_and_draws(
    edges: Floats, shares: Floats, priors: Priors, errors: Floats, *, pile_up: bool
) -> Stock:
    """The posterior's mode, followed by a draw for each row of standard normal ``errors``."""
    least_Linf = (edges[-2] + edges[-1]) / 2  # fish must be able to grow into the last class

    def loss(points: Floats) -> Floats:
        stock = _stock(points, least_Linf)
        volume = (stock.Linf - least_Linf) * np.prod(stock[1:], axis=0)  # the Jacobian of _stock
        density = log_posterior(stock, priors, edges, shares, pile_up=pile_up) + np.log(volume)
        return np.where(np.isfinite(density), -density, np.inf)

    with np.errstate(all="ignore"):  # the search may try absurd points, whose loss is infinite
        mode = minimize(
            lambda point: loss(point[None])[0],
            _start(priors, least_Linf),
            jac=lambda point: _gradient(loss, point),
            method="BFGS",
            options={"maxiter": MOST_ITERATIONS, "gtol": 1e-2},
        ).x
        root = _covariance_root(loss, mode)
    return _stock(np.vstack([mode, mode + errors @ root.T]), least_Linf)


def _stock(points: Floats, least_Linf: float) -> Stock:
    """Each point holds the logs of Linf's excess, Lc, alpha, Z/K and F/M.

    The lengths fix Z/K closely and its split loosely, so these are nearly normal where the logs
    of M/K and F/K would lie on a curve.
    """
    excess, Lc, alpha, Z_over_K = np.exp(points[:, :-1].T)
    log_F_over_M = points[:, -1]
    M_over_K = Z_over_K * expit(-log_F_over_M)
    F_over_K = Z_over_K * expit(log_F_over_M)
    return Stock(least_Linf + excess, Lc, alpha, M_over_K, F_over_K)


def _start(priors: Priors, least_Linf: float) -> Floats:
    M_over_K = priors.M_over_K.mean
    F_over_K = np.exp(priors.log_F_over_K.mean)
    excess = max(priors.Linf.mean - least_Linf, priors.Linf.sd)
    rates = [M_over_K + F_over_K, F_over_K / M_over_K]
    return np.log([excess, priors.Lc.mean, priors.alpha.mean, *rates])


def _gradient(loss: Loss, point: Floats) -> Floats:
    steps = STEP * np.eye(len(point))
    above, below = np.split(loss(point + np.vstack([steps, -steps])), 2)
    return (above - below) / (2 * STEP)


def _hessian(loss: Loss, point: Floats) -> Floats:
    steps = STEP * np.eye(len(point))
    columns = [_gradient(loss, point + step) - _gradient(loss, point - step) for step in steps]
    return np.array(columns) / (2 * STEP)


def _covariance_root(loss: Loss, mode: Floats) -> Floats:
    """A matrix whose product with its transpose is the covariance, if ``mode`` is a mode."""
    hessian = _hessian(loss, mode)
    if np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian).min() > 0:
        root = np.linalg.inv(np.linalg.cholesky(hessian)).T
        if np.sum((_gradient(loss, mode) @ root) ** 2) / 2 < CONVERGED:
            return root
    raise InputError(
        "LBB finds no best fit to these lengths. It needs a catch that rises to one peak and "
        "then falls steadily."
    )

"""Draws of a stock's life and of its two mortalities, in each of which M and F are positive."""

from typing import NamedTuple

import jax
import numpy as np

from lfbayes.arrays import Floats, Integers, Numbers
from lfbayes.errors import InputError
from lfbayes.mortality.splitting import log_prior_of_z, resampled_rows
from lfbayes.results.draws import Uncertain, stream
from lfbayes.results.glossary import rounded
from lfbayes.status.per_recruit import LifeHistory

FEWEST_POSSIBLE = 0.01  # of the draws; from fewer there is no interval to be had


class Fishery(NamedTuple):
    """All that a status depends on."""

    life: LifeHistory
    M: Numbers
    F: Numbers


class Split(NamedTuple):
    """A `Fishery` for each draw, and the shares of the inputs' draws that could not be used."""

    fishery: Uncertain
    rows: Integers  # which of the inputs' draws each one is
    impossible: float  # M was not below Z
    failed: float  # an input was not a number


def split_z(life: Uncertain, Z: Uncertain, M: Uncertain, seed: int, *, joint: bool) -> Split:
    """Weigh the draws by the prior of the F that each implies, and resample them.

    A ``joint`` Z and M come from a model that had that prior, so all possible draws count alike.
    """
    inputs = jax.tree.leaves([life.draws, Z.draws, M.draws])
    usable = np.isfinite(sum(np.reshape(one, (len(one), -1)).sum(axis=1) for one in inputs))
    if not usable.any():
        raise InputError("no draw has both a growth curve and a mortality. Check the inputs.")
    possible = usable & (Z.draws > M.draws)
    if possible.sum() < FEWEST_POSSIBLE * usable.sum():
        raise InputError(
            f"M ({rounded(M.point)}) exceeds Z ({rounded(Z.point)}), which is M + F, so there is "
            "no F that fits both. Check that M is per year, and check the growth curve."
        )
    weights = 1.0 * possible
    if not joint:
        log_weights = np.where(possible, log_prior_of_z(Z.draws, M.draws), -np.inf)
        weights = np.exp(log_weights - log_weights.max())
    rows = resampled_rows(weights, stream(seed, "split"))
    draws = Fishery(life.draws, M.draws, Z.draws - M.draws)
    draws = jax.tree.map(lambda values: np.asarray(values)[rows], draws)
    return Split(
        fishery=Uncertain(Fishery(life.point, *central_rates(draws.M, draws.F)), draws),
        rows=rows,
        impossible=1 - possible.sum() / usable.sum(),
        failed=1 - usable.mean(),
    )


def central_rates(M: Floats, F: Floats) -> tuple[float, float]:
    """Rates that add up to the median Z, in the median proportion. An exact M stays exact."""
    Z = float(np.median(M + F))
    central_M = M[0] if np.ptp(M) == 0 else Z * np.median(M / (M + F))
    return float(central_M), float(Z - central_M)

"""Z as M + F, with both positive. docs/status.md derives the weights."""

import numpy as np

from lfbayes.arrays import Floats, Integers
from lfbayes.parameters.defaults import F_OVER_M_SD


def log_prior_of_z(Z: Floats, M: Floats) -> Floats:
    """The log density of ln Z given M, up to a constant, if F / M has its default prior."""
    possible = Z > M
    F = np.where(possible, Z - M, np.nan)
    return np.where(possible, np.log(Z / F) - (np.log(F / M) / F_OVER_M_SD) ** 2 / 2, -np.inf)


def resampled_rows(weights: Floats, rng: np.random.Generator) -> Integers:
    """As many rows again, in proportion to their weights, by systematic resampling.

    A row that is kept stays in its place, and spare copies fill the places of the others.
    """
    count = len(weights)
    order = rng.permutation(np.flatnonzero(weights))  # or draws that repeat would beat in step
    totals = np.cumsum(weights[order])
    marks = (np.arange(count) + rng.random()) / count * totals[-1]
    copies = np.bincount(order[np.searchsorted(totals, marks)], minlength=count)
    rows = np.arange(count)
    rows[copies == 0] = rng.permutation(np.repeat(rows, np.maximum(copies - 1, 0)))
    return rows

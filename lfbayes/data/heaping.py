"""Heaped lengths: more fish on round numbers than their neighbours account for."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lfbayes.arrays import Floats, Integers
from lfbayes.data.binning import tidy

ROUND_NUMBERS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100)  # that measurers favour, in cm or mm
HEAP_CLASSES = 5  # every fifth mark of a board is round too, whatever its unit
FEWEST_CLASSES = 18  # "about 20": removing heaps with fewer than this would blur the modes

# A class's count less the cubic through its four neighbours, which is near 0 on a smooth mode.
CONTRAST = np.array([1, -4, 6, -4, 1]) / 6
REACH = len(CONTRAST) // 2

# Set so that at most about 1 in 100 unheaped stocks are flagged; docs/data.md has the rates.
LEAST_SCORE = 3.5  # standard errors of the excess
LEAST_EXCESS = 0.2  # of the fish on round numbers; a smaller one does no harm
FEWEST_HEAPS = 3  # with fewer, heaps cannot be told from cohorts
CHANCE_DISPERSION = 1.5  # plain counts often seem to have this many times Poisson's variance


def heap_spacing(edges: Floats, counts: Floats) -> float | None:
    """The round number on whose multiples fish are most clearly heaped, or None.

    ``edges`` are even, and ``counts`` are the fish measured in each class, in all samples.
    """
    width = float(tidy(edges[1] - edges[0]))
    spacings = [one for one in (*ROUND_NUMBERS, HEAP_CLASSES * width) if one >= 2 * width]
    scores = [_score(counts, _round_classes(edges, spacing)) for spacing in spacings]
    if max(scores) < LEAST_SCORE:
        return None
    return float(tidy(spacings[int(np.argmax(scores))]))


def _round_classes(edges: Floats, spacing: float) -> Integers:
    """The classes that hold a multiple of ``spacing``, and have neighbours on both sides."""
    multiples_below = np.ceil(tidy(edges / spacing))
    classes = np.flatnonzero(np.diff(multiples_below))
    return classes[(classes >= REACH) & (classes < len(edges) - 1 - REACH)]


def _score(counts: Floats, classes: Integers) -> float:
    """The excess of fish in ``classes``, in standard errors; 0 if it is slight.

    The class of greatest excess is left out with its neighbours, so that one sharp mode cannot
    pass for heaping.
    """
    if len(classes) < FEWEST_HEAPS:
        return 0.0
    excesses = np.convolve(counts, CONTRAST, "same")[classes]
    chosen = np.zeros(len(counts))
    chosen[classes[np.abs(classes - classes[excesses.argmax()]) > REACH]] = 1
    weights = np.convolve(chosen, CONTRAST, "same")
    excess = weights @ counts
    if excess <= LEAST_EXCESS * (chosen @ counts):
        return 0.0
    return float(excess / np.sqrt(_dispersion(counts, classes) * (weights**2 @ counts)))


def _dispersion(counts: Floats, classes: Integers) -> float:
    """The variance of the counts outside ``classes``, over what chance explains; at least 1.

    Raised counts scatter far more than the number of fish suggests. With their own scatter as
    the error, the score does not depend on the factor by which they were raised.
    """
    others = np.setdiff1d(np.arange(len(counts)), classes)
    runs = sliding_window_view(others, len(CONTRAST))
    # Divided differences: `CONTRAST` for classes that are unevenly spaced.
    weights = 1 / (runs[:, :, None] - runs[:, None, :] + np.eye(len(CONTRAST))).prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    scatter = ((weights * counts[runs]).sum(axis=1) ** 2).sum()
    by_chance = CHANCE_DISPERSION * (weights**2 * counts[runs]).sum()
    return float(scatter / by_chance) if scatter > by_chance else 1.0

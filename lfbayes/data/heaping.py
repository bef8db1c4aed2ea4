"""Heaped lengths: more fish on round numbers than their neighbours account for."""

import numpy as np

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
    """The excess of fish in ``classes``, in Poisson standard errors; 0 if it is slight.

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
    return float(excess / np.sqrt(weights**2 @ counts))

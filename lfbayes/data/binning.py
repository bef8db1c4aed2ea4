"""Length classes: their edges, moving fish between them, and heaps on round numbers."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from lfbayes.arguments import argument
from lfbayes.arrays import Floats, Integers
from lfbayes.errors import InputError, require_positive

MAX_CLASSES = 5_000  # more than this points to a mistaken width or length
MAX_COUNTS = 10_000_000  # samples times classes
WIDTHS = (1e-6, 1_000_000)  # the narrowest and the widest class that a user may ask for
DECIMALS = 9  # of a length that are kept: far beyond any measurement, and short of binary noise
EDGE_TOLERANCE = 1e-9  # in class widths; a length so near to an edge is on it
WIDTH_TOLERANCE = 1e-8  # classes whose widths differ by no more than this share are even


def tidy(lengths: ArrayLike) -> Floats:
    """Lengths without binary noise, so that 3 x 0.1 is the edge 0.3."""
    return np.round(np.asarray(lengths, dtype=float), DECIMALS) + 0.0  # -0.0 becomes 0.0


def edges_from_midpoints(midpoints: ArrayLike) -> Floats:
    """Edges halfway between midpoints; the outer ones half a spacing beyond, but not below 0."""
    mid = np.asarray(midpoints, dtype=float)
    if mid.ndim != 1 or mid.size < 2:
        raise InputError("there is only one length class. Give at least two.")
    first = max(1.5 * mid[0] - 0.5 * mid[1], min(mid[0], 0))
    last = 1.5 * mid[-1] - 0.5 * mid[-2]
    return tidy(np.concatenate([[first], (mid[:-1] + mid[1:]) / 2, [last]]))


def require_width(width: float, name: str = "bin_width") -> None:
    """Refuse a class width that no fish could need, in any unit."""
    spelt = argument(name, flag="bin-width")
    require_positive(**{spelt: width})
    narrowest, widest = WIDTHS
    if not narrowest <= width <= widest:
        raise InputError(
            f"{spelt} must lie from {narrowest:f} to {widest:,}, not {width}. "
            "Give it in the unit of the lengths."
        )


def require_table_size(samples: int, classes: int) -> None:
    """Refuse a table of counts that would fill the memory, before it is made."""
    if samples * classes > MAX_COUNTS:
        raise InputError(
            f"{samples:,} samples of {classes:,} classes make more than {MAX_COUNTS:,} counts. "
            f"Use a larger {argument('bin_width')}, or fewer samples."
        )


def even_edges(low: float, high: float, width: float, origin: float = 0.0) -> Floats:
    """Edges at ``origin`` plus multiples of ``width`` that cover ``low`` to ``high``."""
    first = np.floor((low - origin) / width + EDGE_TOLERANCE)
    last = np.ceil((high - origin) / width - EDGE_TOLERANCE)
    if last - first > MAX_CLASSES:
        raise InputError(
            f"a class width of {width:g} over lengths from {low:g} to {high:g} makes more than "
            f"{MAX_CLASSES:,} classes. Use a larger {argument('bin_width')}, or mend the extreme "
            "lengths."
        )
    return tidy(origin + width * np.arange(first, last + 1))


def common_width(edges: Floats) -> float | None:
    """The width that all classes share, or None if they are uneven."""
    widths = np.diff(edges)
    if np.ptp(widths) <= WIDTH_TOLERANCE * widths.mean():
        return float(tidy(widths.mean()))
    return None


def usual_width(edges: Floats) -> float:
    """The median width of the classes."""
    return float(tidy(np.median(np.diff(edges))))


def extended(edges: Floats, low: float, high: float) -> Floats:
    """The edges, with classes of their usual width added until they cover ``low`` to ``high``."""
    width = usual_width(edges)
    below = even_edges(min(low, edges[0]), edges[0], width, origin=edges[0])[:-1]
    above = even_edges(edges[-1], max(high, edges[-1]), width, origin=edges[-1])[1:]
    return np.concatenate([np.maximum(below, 0), edges, above])


def common_edges(all_edges: Sequence[Floats]) -> Floats:
    """The coarsest of several sets of classes, extended over all; one that splits none, if any."""
    low = min(edges[0] for edges in all_edges)
    high = max(edges[-1] for edges in all_edges)
    widest = max(map(usual_width, all_edges))
    coarse = [extended(edges, low, high) for edges in all_edges if usual_width(edges) == widest]
    return max(coarse, key=lambda new: sum(nested(old, new) for old in all_edges))


def nested(old: Floats, new: Floats) -> bool:
    """Whether every old class lies whole inside one new class."""
    inner = new[(new > old[0]) & (new < old[-1])]
    return bool(np.isin(tidy(inner), tidy(old)).all())


def regroup(
    counts: Annotated[Floats, "samples classes"], old: Floats, new: Floats
) -> Annotated[Floats, "samples new_classes"]:
    """The counts between ``new`` edges that cover the ``old``, as if even within a class."""
    require_table_size(len(counts), len(new) - 1)
    cuts = np.union1d(old, new[(new > old[0]) & (new < old[-1])])
    centres = (cuts[:-1] + cuts[1:]) / 2
    source = np.searchsorted(old, centres) - 1
    target = np.searchsorted(new, centres) - 1
    shares = np.diff(cuts) / np.diff(old)[source]
    result = np.zeros((len(counts), len(new) - 1))
    np.add.at(result.T, target, (counts[:, source] * shares).T)
    return result


ROUND_NUMBERS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100)  # that measurers favour, in cm or mm
HEAP_CLASSES = 5  # every fifth mark of a board is round too, whatever its unit
FEWEST_CLASSES = 18  # "about 20": removing heaps with fewer than this would blur the modes

# A class's count less the cubic through its four neighbours, which is near 0 on a smooth mode.
CONTRAST = np.array([1, -4, 6, -4, 1]) / 6
REACH = len(CONTRAST) // 2

# Set so that at most about 1 in 100 unheaped stocks are flagged; the benchmarks have the rates.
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

"""Classes for single fish: of a round width that makes no comb of false peaks."""

import numpy as np

from lfbayes.arguments import argument
from lfbayes.data.binning import even_edges, tidy
from lfbayes.data.heaping import FEWEST_CLASSES, heap_spacing
from lfbayes.readers.files.grid import Vector
from lfbayes.readers.frequencies.classes import Classes, is_multiple

MOSTLY_ROUNDED = 0.5  # if a greater share was rounded to a step, the lengths were recorded to it
FINE_CLASSES = 200  # heaps are sought in classes no finer than give 1 to 10 times so many
LEAST_SPAN = 1e-3  # lengths that differ by less are the same


def from_fish(
    lengths: Vector,
    fish: Vector,
    width: float | None,
    least_step: float = 0.0,
    longest: float = np.inf,
) -> Classes:
    """Bin measured lengths, of which there are ``fish`` each.

    ``least_step`` is the step to which a part of them, such as one gear's, was recorded. Lengths
    over ``longest`` are likely typos, and have no say in the width.
    """
    order = np.argsort(lengths)
    order = order[lengths[order] <= longest]
    shares = fish[order].cumsum() / fish[order].sum()
    low, high = np.interp([0.005, 0.995], shares, lengths[order])
    step = max(precision(lengths, fish), least_step)
    origin = 0.0
    notes = []
    span = high - low
    if np.ptp(lengths) < LEAST_SPAN:
        span = high / 2  # as in a usual catch
        notes.append(f"Every fish has the length {high:g}. Check that this is the right column.")
    if width is None:
        width = _sensible_width(span / np.clip(1.6 * fish.sum() ** 0.37, 12, 45), step)
        widest = max(width, (high - low) / FEWEST_CLASSES)
        spacings = _heap_spacings(lengths, fish, low, high, step)
        if spacing := max((one for one in spacings if one <= widest), default=None):
            heaps_each = np.clip(np.round(width / spacing), 1, np.floor(tidy(widest / spacing)))
            width = float(tidy(heaps_each * spacing))
            origin = spacing / 2  # a rounded fish then stays in the class that it came from
            notes.append(
                f"Lengths are heaped on multiples of {spacing:g}. To remove those heaps, each "
                "class holds equally many, and its edges lie halfway between two."
            )
        notes.append(
            f"Single fish were put in classes of {width:g}; {argument('bin_width')} changes that."
        )
    elif step and not is_multiple(width, step) and width < 10 * step:
        notes.append(
            f"Lengths were recorded to {step:g}, so classes of {width:g} hold unequal numbers of "
            f"possible values, and a comb of false peaks. Use a multiple of {step:g}."
        )
    edges = even_edges(lengths.min(), lengths.max() + 1e-6 * width, width, origin)
    edges = np.maximum(edges, 0)
    if len(edges) < 3:  # an empty class above, since a data set needs two
        edges = tidy(edges[0] + width * np.arange(3))
    return Classes(edges, np.searchsorted(edges, tidy(lengths), side="right") - 1, False, notes)


def _heap_spacings(
    lengths: Vector, fish: Vector, low: float, high: float, step: float
) -> list[float]:
    """The round numbers that the lengths from ``low`` to ``high`` heap on, the finest first."""
    if high - low < LEAST_SPAN:
        return []
    width = max(step, 10 ** np.floor(np.log10((high - low) / FINE_CLASSES)))
    spacings: list[float] = []
    while True:  # heaps on half units can hide further ones on whole units
        edges = even_edges(low - width, high + width, width)
        spacing = heap_spacing(edges, np.histogram(tidy(lengths), edges, weights=fish)[0])
        if spacing is None:
            return spacings
        spacings.append(spacing)
        width = spacing


def precision(lengths: Vector, fish: Vector) -> float:
    """The step to which lengths were recorded, or most of them; 0 if there is none."""
    step = np.gcd.reduce(np.round((lengths - lengths.min()) * 1e6).astype(np.int64)) / 1e6
    for heap in (0.1, 0.2, 0.5, 1, 2, 5, 10):
        on = np.abs(lengths / heap - np.round(lengths / heap)) < 1e-6
        chance, share = step / heap, fish[on].sum() / fish.sum()
        if heap > step and on.sum() >= 5 and share > chance + MOSTLY_ROUNDED * (1 - chance):
            step = heap
    return float(step) if step > 1e-5 else 0.0


def _sensible_width(target: float, step: float) -> float:
    target = max(target, step, 1e-6)
    widths = tidy(10 ** np.floor(np.log10(target)) * np.array([1, 2, 2.5, 3, 5, 10]))
    widths = np.array([w for w in widths if not step or is_multiple(w, step) or w > 20 * step])
    if not widths.size or np.abs(np.log(widths / target)).min() > np.log(2):
        return float(tidy(step * np.round(target / step)))
    return float(widths[np.abs(np.log(widths / target)).argmin()])

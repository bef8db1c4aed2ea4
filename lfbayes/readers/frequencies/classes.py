"""Length classes from their labels, or for single fish a width that makes no false peaks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lfbayes.arguments import argument
from lfbayes.arrays import Integers
from lfbayes.data.binning import (
    FEWEST_CLASSES,
    MAX_CLASSES,
    edges_from_midpoints,
    even_edges,
    heap_spacing,
    tidy,
)
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.numbers import Label, to_number
from lfbayes.readers.files.grid import Vector
from lfbayes.warning import Routine

MEANINGS = {"mid": ("midpoints", 0.5), "lower": ("lower limits", 0), "upper": ("upper limits", 1)}


class Classes(NamedTuple):
    """Edges, and the class of each label or count."""

    edges: Vector
    which: Integers
    plus_group: bool
    notes: list[str]


def from_labels(labels: Sequence[Label], mark: str, meaning: str | None) -> Classes:
    """Classes from labels in any order. ``meaning`` says what a single number marks, if known."""
    low, high = (tidy([to_number(one[end], mark) for one in labels]) for end in (0, 1))
    beyond = np.array([one.beyond for one in labels])
    inner = (beyond == 0) | np.isfinite(high)
    ranged = np.isfinite(high[inner])
    if ranged.any() and not ranged.all():
        odd = low[inner][ranged == (ranged.mean() < 0.5)][0]
        raise InputError(
            f"class labels mix ranges and single numbers, as at {odd:g}. Use one kind."
        )
    if ranged.any():
        edges, index, notes = _from_ranges(low[inner], high[inner])
    else:
        edges, index, notes = _from_points(low[inner], meaning)
    places = np.zeros(len(labels), dtype=np.intp)
    places[inner] = index
    under, over = ~inner & (beyond < 0), ~inner & (beyond > 0)
    for marked in (under, over):
        if len(set(low[marked])) > 1:
            limits = listing([f"{limit:g}" for limit in low[marked]])
            raise InputError(f"several open classes overlap, at {limits}. Keep one.")
    if under.any():
        edges, places = _open_below(edges, low[under][0]), np.where(under, 0, places + 1)
        notes.append(f"Fish under {low[under][0]:g} were put in the class below {edges[1]:g}.")
    if over.any():
        edges = _open_above(edges, low[over][0], meaning == "upper" and not ranged.any())
        places[over] = len(edges) - 2
    if (places[beyond > 0] < len(edges) - 2).any():
        raise InputError("a class marked + is not the last. Remove the mark, or the later classes.")
    if (beyond > 0).any():
        notes.append(Routine(f"The last class, from {edges[-2]:g}, is a plus group."))
    if len(edges) > MAX_CLASSES + 1:
        raise InputError(f"there are over {MAX_CLASSES:,} classes. Use wider ones.")
    return Classes(tidy(edges), places, bool((beyond > 0).any()), notes)


def _open_below(edges: Vector, limit: float) -> Vector:
    """An open class takes its neighbour's width."""
    if limit > edges[1] or edges[0] == 0:
        raise InputError(f"the open class <{limit:g} overlaps the others. Correct it.")
    return np.insert(edges, 0, max(2 * edges[0] - edges[1], 0))


def _open_above(edges: Vector, limit: float, upper_labels: bool) -> Vector:
    width = edges[-1] - edges[-2]
    skipped = np.floor((limit - edges[-1]) / width + 1e-6 - upper_labels)
    if skipped > MAX_CLASSES or limit < edges[-2]:
        raise InputError(f"the open class {limit:g}+ does not follow the others. Correct it.")
    return np.append(edges, edges[-1] + width * np.arange(1, max(skipped, 0) + 2))


def _even_steps(values: Vector) -> Vector | None:
    """Each label's place among even classes, even if rounded: 0.3, 0.8, 1.3, 1.7 for halves."""
    gaps = np.diff(values)
    steps = np.append(0, np.round(gaps / np.median(gaps[gaps < 1.5 * gaps.min()])).cumsum())
    width = np.ptp(values) / steps[-1]
    digits = next((d for d in range(9) if np.abs(values - values.round(d)).max() < 1e-9), 9)
    slack = min(1.01 * 10.0**-digits, 0.12 * width) if digits else 0
    misfit = np.abs(values - values[0] - width * steps).max()
    return steps if misfit <= max(slack, 1e-6 * width) and steps[-1] < MAX_CLASSES else None


def _from_points(points: Vector, meaning: str | None) -> tuple[Vector, Integers, list[str]]:
    values, which = np.unique(points, return_inverse=True)
    if len(values) < 2:
        raise InputError("there is only one length class. Give at least two.")
    description, offset = MEANINGS[meaning or "mid"]
    gaps = np.diff(values)
    note = f"Class labels were taken as {description}; {argument('labels')} changes that."
    halfway = is_multiple(values + gaps.min() / 2, gaps.min())  # between round edges: midpoints
    notes = [Routine(note) if meaning or halfway else note]
    if (steps := _even_steps(values)) is not None:
        width = np.ptp(values) / steps[-1]
        edges = values[0] + width * (np.arange(steps[-1] + 2) - offset)
        if edges[1] <= 0:
            raise InputError(f"a class that ends at 0 holds no fish. Check {argument('labels')}.")
        notes += _left_out(len(edges) - 1 - len(values))
        return np.maximum(edges, 0), steps.astype(np.intp)[which], notes
    edges = {
        "mid": edges_from_midpoints(values),
        "lower": np.append(values, values[-1] + gaps[-1]),
        "upper": np.insert(values, 0, max(values[0] - gaps[0], 0)),
    }[meaning or "mid"]
    widths = listing([f"{gap:g}" for gap in np.unique(tidy(gaps))])
    return edges, which, [*notes, f"The classes are uneven: labels lie {widths} apart."]


def _from_ranges(low: Vector, high: Vector) -> tuple[Vector, Integers, list[str]]:
    pairs, which = np.unique(np.column_stack([low, high]), axis=0, return_inverse=True)
    (low, high), notes = pairs.T, []
    gaps = tidy(low[1:] - high[:-1])
    for i in np.flatnonzero((high <= low) | np.append(gaps < 0, False)):
        raise InputError(
            f"the class {low[i]:g} to {high[i]:g} is reversed or overlaps the next. Correct it."
        )
    gap = gaps.min(initial=np.inf)
    if 0 < gap <= (high - low).min() and np.log10(gap).round(6) % 1 == 0:
        high = tidy(high + gap)  # 10-14, 15-19: each runs up to the next
        notes.append(
            f"Classes run up to the next one's start: the first is {low[0]:g} to {high[0]:g}."
        )
    edges, width = np.union1d(low, high), (high - low).min()
    if is_multiple(edges - edges[0], width) and np.ptp(high - low) < 1e-6 * width:
        width = np.ptp(edges) / np.round(np.ptp(edges) / width)  # free of the labels' rounding
        edges = even_edges(edges[0], edges[-1] - width / 2, width, edges[0])
    notes += _left_out(len(edges) - 1 - len(low))
    return edges, np.searchsorted(edges, low + 1e-7)[which] - 1, notes


def _left_out(missing: int) -> list[str]:
    note = Routine(f"Classes not listed in the table count as empty ({missing}).")
    return [note] if missing > 0 else []


def is_multiple(values: Vector | float, step: float) -> bool:
    """Whether all the values are whole multiples of ``step``."""
    return bool(np.all(np.abs(values / step - np.round(values / step)) < 1e-6))


MOSTLY_ROUNDED = 0.5  # if a greater share was rounded to a step, the lengths were recorded to it
FINE_CLASSES = 200  # heaps are sought in classes no finer than give 1 to 10 times so many
LEAST_SPAN = 1e-3  # lengths that differ by less are the same


def from_fish(
    lengths: Vector, fish: Vector, width: float | None, least_step: float, longest: float
) -> tuple[Vector, list[str]]:
    """Edges for measured lengths, of which there are ``fish`` each; and notes on them.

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
    return edges, notes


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

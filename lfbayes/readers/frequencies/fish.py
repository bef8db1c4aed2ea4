"""Classes for single fish: of a round width that makes no comb of false peaks."""

import numpy as np

from lfbayes.data.binning import even_edges, tidy
from lfbayes.readers.files.grid import Vector
from lfbayes.readers.frequencies.classes import Classes, is_multiple


def from_fish(lengths: Vector, fish: Vector, width: float | None) -> Classes:
    """Bin distinct measured lengths, of which there are ``fish`` each."""
    order = np.argsort(lengths)
    low, high = np.interp([0.005, 0.995], fish[order].cumsum() / fish.sum(), lengths[order])
    step, notes = _precision(lengths, fish), []
    if width is None:
        width = _sensible_width((high - low) / np.clip(1.6 * fish.sum() ** 0.37, 12, 45), step)
        notes.append(f"Single fish were put in classes of {width:g}; --bin-width changes that.")
    elif step and not is_multiple(width, step) and width < 10 * step:
        notes.append(
            f"Lengths were recorded to {step:g}, so classes of {width:g} hold unequal numbers of "
            f"possible values, and a comb of false peaks. Use a multiple of {step:g}."
        )
    edges = even_edges(lengths.min(), lengths.max() + 1e-6 * width, width)
    if len(edges) < 3:  # an empty class above, since a data set needs two
        edges = tidy(edges[0] + width * np.arange(3))
    return Classes(edges, np.searchsorted(edges, tidy(lengths), side="right") - 1, False, notes)


def _precision(lengths: Vector, fish: Vector) -> float:
    """The step to which lengths were recorded, or on which they heap; 0 if there is none."""
    step = np.gcd.reduce(np.round((lengths - lengths.min()) * 1e6).astype(np.int64)) / 1e6
    for heap in (10, 5, 2, 1, 0.5, 0.2, 0.1):
        on = np.abs(lengths / heap - np.round(lengths / heap)) < 1e-6
        chance, share = step / heap, fish[on].sum() / fish.sum()
        if heap > step and on.sum() >= 5 and share > chance + 0.2:
            return heap
    return float(step) if step > 1e-5 else 0.0


def _sensible_width(target: float, step: float) -> float:
    target = max(target, step, 1e-6)
    widths = tidy(10 ** np.floor(np.log10(target)) * np.array([1, 2, 2.5, 3, 5, 10]))
    widths = np.array([w for w in widths if not step or is_multiple(w, step) or w > 20 * step])
    if not widths.size or np.abs(np.log(widths / target)).min() > np.log(2):
        return float(tidy(step * np.round(target / step)))
    return float(widths[np.abs(np.log(widths / target)).argmin()])

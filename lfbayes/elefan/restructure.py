"""Restructuring: length frequencies to peaks and troughs (Pauly 1985, 1987)."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lfbayes.arguments import whole_numbers
from lfbayes.arrays import Floats, Integers
from lfbayes.data.frequencies import LengthFrequencies, closed
from lfbayes.errors import InputError, require_whole

CELL_FIELDS = ("scores", "height", "first", "last")  # those of `Peaks` with a value in each cell
ROUNDING = 1e-12  # a score this near to zero is zero, so that rounding makes no peak
EMPTY = 1e-8  # a score this near to -1 is that of an empty class


class Peaks(NamedTuple):
    """Restructured length frequencies, ready to score. A JAX pytree.

    Attributes
    ----------
    scores
        Above 0 in peaks, and below 0 in troughs.
    height
        Of the peak that the class is in; 0 outside peaks.
    first, last
        The first and last class of that peak. Outside peaks, ``first`` is beyond the last class
        and ``last`` is below -1.
    ASP
        The available sum of peaks.
    edges
        Of the length classes.
    phase
        Each sample's time of year, which float32 can still resolve.
    step
        The class width; None if the classes are uneven.
    """

    scores: Annotated[Floats, "samples classes"]
    height: Annotated[Floats, "samples classes"]
    first: Annotated[Integers, "samples classes"]
    last: Annotated[Integers, "samples classes"]
    ASP: float
    edges: Floats
    phase: Annotated[Floats, "samples"]
    step: float | None

    def __repr__(self) -> str:
        *_, samples, classes = np.shape(self.scores)
        return f"Peaks: {samples} samples, {classes} classes, ASP {self.ASP}"


@whole_numbers
def restructure(data: LengthFrequencies, window: int = 5, *, damp: bool = False) -> Peaks:
    """Compare each count with its moving average, so that modes score above zero.

    In TropFishR: ``lfqRestructure(MA=window, addl.sqrt=damp)``. A plus group is no mode,
    so it scores 0.

    Parameters
    ----------
    data
        Dated samples.
    window
        Odd number of classes in the moving average: about as many as the youngest cohort spans.
    damp
        Divide each positive score by ``sqrt(1 + 2 / count)``, against peaks of few fish.

    Returns
    -------
    Peaks
        What `score` and `smooth_score` take. Its ``scores`` are (samples, classes).

    Examples
    --------
    >>> peaks = lfbayes.restructure(lfbayes.example("bream"), window=7)
    >>> peaks.scores.shape
    (18, 40)
    """
    if not isinstance(data, LengthFrequencies):
        raise InputError("restructure needs the result of lfbayes.read().")
    peaks = restructure_counts(data, data.counts, window, damp=damp)
    if peaks.ASP == 0:
        raise InputError(
            f"no sample has a peak with a window of {window}, so there is nothing to fit. "
            "Use narrower classes or more fish."
        )
    return peaks


def restructure_counts(
    data: LengthFrequencies, counts: Floats, window: int, *, damp: bool = False
) -> Peaks:
    """The peaks of other counts, such as a resample, that are laid out like ``data``."""
    check_window(window)
    counts = closed(data, counts)
    scores = _scores(counts, window)
    if damp:
        scores = np.where(scores > 0, scores * np.sqrt(counts / (counts + 2)), scores)
    height, first, last = _peak_of_each_class(scores)
    asp: Any = np.where(first == np.arange(counts.shape[-1]), height, 0).sum(axis=(-2, -1))
    return Peaks(scores, height, first, last, asp, data.edges, data.times % 1, data.width)


def check_window(window: int) -> None:
    """Refuse a window that has no centre."""
    require_whole(3, **{"the window": window})
    if window % 2 == 0:
        raise InputError(
            f"the window must be odd, so that it has a centre. Use {window - 1} or {window + 1}."
        )


def _scores(counts: Floats, window: int) -> Floats:
    """Each count relative to its moving average, with Pauly's adjustments."""
    filled = counts > 0
    # 1 in a sample's last class with fish, 2 in the class before, and so on; 0 beyond.
    from_end = np.cumsum(np.cumsum(filled[..., ::-1], axis=-1) > 0, axis=-1)[..., ::-1]
    span = (np.cumsum(filled, axis=-1) > 0) & (from_end > 0)

    ratio = _divide(counts, _moving_sum(counts, window) / window)
    mean = _divide(ratio.sum(axis=-1, keepdims=True), span.sum(axis=-1, keepdims=True))
    scores = np.where(span, _divide(ratio, mean) - 1, 0)
    scores[np.abs(scores) < ROUNDING] = 0

    # A peak is halved for each empty class in its window.
    empty_neighbours = window - _moving_sum(filled.astype(float), window)
    scores = np.where(scores > 0, scores * 0.5**empty_neighbours, scores)
    # A trough counts for nothing in the last class, and for half in the one before.
    scores = np.where(scores < 0, scores * np.clip((from_end - 1) / 2, 0, 1), scores)

    # Troughs are scaled to balance peaks before empty classes are cleared, as published.
    balance = _divide(np.maximum(scores, 0).sum(axis=-1), np.maximum(-scores, 0).sum(axis=-1))
    scores[1 + scores < EMPTY] = 0
    scores = np.where(scores < 0, scores * balance[..., None], scores)
    return scores + 0.0  # turns -0.0 into 0.0


def _peak_of_each_class(scores: Floats) -> tuple[Floats, Integers, Integers]:
    """The height, first class and last class of the peak that each class is in."""
    classes = scores.shape[-1]
    index = np.arange(classes, dtype=np.int32)
    in_peak = scores > 0
    first = np.maximum.accumulate(np.where(in_peak, 0, index + 1), axis=-1)
    backwards = np.where(in_peak, classes - 1, index - 1)[..., ::-1]
    last = np.minimum.accumulate(backwards, axis=-1)[..., ::-1]
    starts = (~in_peak | (first == index)).ravel()
    tops = np.maximum.reduceat(scores.ravel(), np.flatnonzero(starts))
    height = np.where(in_peak, tops[np.cumsum(starts) - 1].reshape(scores.shape), 0)
    return height, np.where(in_peak, first, classes + 1), np.where(in_peak, last, -2)


def _moving_sum(values: Floats, window: int) -> Floats:
    half = min(window // 2, values.shape[-1])
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(half, half)])
    return sliding_window_view(padded, 2 * half + 1, axis=-1).sum(axis=-1)


def _divide(numerator: Floats, denominator: Floats | Integers) -> Floats:
    """The ratio, or 0 where the denominator is."""
    return np.where(denominator > 0, numerator / np.where(denominator > 0, denominator, 1), 0.0)

"""Restructuring: length frequencies to peaks and troughs (Pauly 1985, 1987)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from lfbayes.data.frequencies import LengthFrequencies, closed
from lfbayes.errors import InputError, require_whole


class Peaks(NamedTuple):
    """Restructured length frequencies, ready to score. A JAX pytree.

    The first four fields have shape (samples, classes), after any batch axes.
    """

    scores: NDArray[np.float64]  # above 0 in peaks, below 0 in troughs
    height: NDArray[np.float64]  # of the peak that the class is in; 0 outside peaks
    first: NDArray[np.int32]  # the first class of that peak; beyond the last class outside peaks
    last: NDArray[np.int32]  # its last class; below -1 outside peaks
    ASP: Any  # the available sum of peaks
    edges: NDArray[np.float64]
    phase: NDArray[np.float64]  # each sample's time of year, which float32 can still resolve
    step: float | None  # the class width; None if the classes are uneven

    def indexed(self, index: Any) -> "Peaks":
        """One table of a batch; or, for an index of None, a batch of this one table."""
        return self._replace(**{name: getattr(self, name)[index] for name in self._fields[:5]})

    def __repr__(self) -> str:
        *_, samples, classes = np.shape(self.scores)
        return f"Peaks: {samples} samples, {classes} classes, ASP {self.ASP}"


def restructure(data: LengthFrequencies, window: int = 5, *, damp: bool = False) -> Peaks:
    """Compare each count with its moving average, so that modes score above zero.

    In TropFishR: ``lfqRestructure(MA=window, addl.sqrt=damp)``. A plus group is no mode,
    so it scores 0.

    Parameters
    ----------
    window
        Odd number of classes in the moving average: about as many as the youngest cohort spans.
    damp
        Divide each positive score by ``sqrt(1 + 2 / count)``, against peaks of few fish.
    """
    peaks = restructure_counts(data, data.counts, window, damp=damp)
    if peaks.ASP == 0:
        raise InputError(
            f"no sample has a peak with a window of {window}, so there is nothing to fit. "
            "Use narrower classes or more fish."
        )
    return peaks


def restructure_counts(
    data: LengthFrequencies, counts: NDArray[np.float64], window: int, *, damp: bool = False
) -> Peaks:
    """Restructure a batch of count tables (..., samples, classes) laid out like ``data``."""
    check_window(window)
    counts = closed(data, counts)
    scores = _scores(counts, window)
    if damp:
        scores = np.where(scores > 0, scores * np.sqrt(counts / (counts + 2)), scores)
    height, first, last = _runs(scores)
    asp = np.where(first == np.arange(counts.shape[-1]), height, 0).sum(axis=(-2, -1))
    return Peaks(scores, height, first, last, asp, data.edges, data.times % 1, data.width)


def check_window(window: int) -> None:
    """Refuse a window that has no centre."""
    require_whole(3, **{"the window": window})
    if window % 2 == 0:
        raise InputError(
            f"the window must be odd, so that it has a centre. Use {window - 1} or {window + 1}."
        )


def _scores(counts: NDArray[np.float64], window: int) -> NDArray[np.float64]:
    filled = counts > 0
    to_end = np.cumsum(np.cumsum(filled[..., ::-1], axis=-1) > 0, axis=-1)[..., ::-1]
    span = (np.cumsum(filled, axis=-1) > 0) & (to_end > 0)

    ratio = _divide(counts, _moving_sum(counts, window) / window)
    mean = _divide(ratio.sum(axis=-1, keepdims=True), span.sum(axis=-1, keepdims=True))
    r = np.where(span, _divide(ratio, mean) - 1, 0)
    r[np.abs(r) < 1e-12] = 0  # rounding must not make a peak

    empty_neighbours = window - _moving_sum(filled.astype(float), window)
    r = np.where(r > 0, r * 0.5**empty_neighbours, r)
    r = np.where(r < 0, r * np.clip((to_end - 1) / 2, 0, 1), r)  # last: 0; the one before: half

    # The balance is struck before empty classes are cleared, as in the published method.
    balance = _divide(np.maximum(r, 0).sum(axis=-1), np.maximum(-r, 0).sum(axis=-1))
    r[1 + r < 1e-8] = 0
    return np.where(r < 0, r * balance[..., None], r) + 0.0


def _runs(
    scores: NDArray[np.float64],
) -> tuple[NDArray[np.float64], NDArray[np.int32], NDArray[np.int32]]:
    """The height, first class and last class of the peak that each class is in."""
    classes = scores.shape[-1]
    index, inside = np.arange(classes, dtype=np.int32), scores > 0
    first = np.maximum.accumulate(np.where(inside, 0, index + 1), axis=-1)
    backwards = np.where(inside, classes - 1, index - 1)[..., ::-1]
    last = np.minimum.accumulate(backwards, axis=-1)[..., ::-1]
    starts = (~inside | (first == index)).ravel()
    tops = np.maximum.reduceat(scores.ravel(), np.flatnonzero(starts))
    height = np.where(inside, tops[np.cumsum(starts) - 1].reshape(scores.shape), 0)
    return height, np.where(inside, first, classes + 1), np.where(inside, last, -2)


def _moving_sum(values: NDArray[np.float64], window: int) -> NDArray[np.float64]:
    reach = min(window // 2, values.shape[-1])
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(reach, reach)])
    return sliding_window_view(padded, 2 * reach + 1, axis=-1).sum(axis=-1)


def _divide(top: NDArray[Any], bottom: NDArray[Any]) -> NDArray[np.float64]:
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), 0.0)

"""The public ELEFAN scores: checked input, float64, and batching over any number of curves."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import PyTreeDef

from lfbayes.arrays import Floats, Numbers, PyTree
from lfbayes.core.growth import OLDEST, Curve, check_curves
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.kernels import (
    PaddedPeaks,
    default_max_age,
    esp,
    esp_of_hits,
    hits,
    pad_peaks,
    padded_smooth_esp,
    rn,
    smooth_esp,
    with_flagging,
)
from lfbayes.elefan.restructure import Peaks, restructure
from lfbayes.errors import InputError
from lfbayes.runtime.batches import rowwise
from lfbayes.runtime.hardware import using
from lfbayes.runtime.padding import Chunks
from lfbayes.runtime.precision import in_float64, is_traced

CURVES_AT_ONCE = 64  # scored as one array
DAILY_ANCHORS = (np.arange(365) + 0.5) / 365  # every t_anchor, to the day


def explained_sum(
    peaks: Peaks, growth: Curve, *, flagging: bool = True, max_age: Numbers | None = None
) -> Numbers:
    """ESP, the explained sum of peaks. Arguments are as for `score`."""
    peaks = _checked_peaks(peaks, flagging)
    if is_traced(peaks, growth, max_age):
        return esp(peaks, growth, max_age)
    growth, max_age = check_curves(growth, max_age)
    is_one_curve = not any(np.ndim(field) for field in jax.tree.leaves((growth, max_age)))
    if is_one_curve:  # which is not worth a compilation
        return esp_of_hits(peaks, in_float64(hits)(peaks, growth, max_age))
    rows, shape, structure = _pack((growth, max_age))
    if not len(rows):
        return np.empty(shape)
    # A group of curves costs as much as its longest life, so similar lives go together.
    lives = np.minimum(default_max_age(growth) if max_age is None else max_age, OLDEST)
    order = np.broadcast_to(lives, shape).astype(np.int16).argsort(axis=None, kind="stable")
    groups = rows.take(order[Chunks(len(rows), CURVES_AT_ONCE).indices], axis=0).swapaxes(1, 2)
    with using(precision="float64"):
        totals = rowwise(_esp_of_group, pad_peaks(peaks), groups.copy(), structure)
    total = np.empty(len(rows))
    total[order] = totals.ravel()[: len(rows)]
    return total.reshape(shape)


def score(
    peaks: Peaks, growth: Curve, *, flagging: bool = True, max_age: Numbers | None = None
) -> Numbers:
    """The classic ELEFAN score, ``Rn = 10 ** (ESP / ASP) / 10``. It is not a likelihood.

    In TropFishR: ``lfqFitCurves(...)$fESP``.

    Parameters
    ----------
    peaks
        From `restructure`.
    growth
        A curve whose fields are numbers, or arrays that broadcast.
    flagging
        Let each peak pay only once (Pauly 1985). Without it, slow growth is favoured.
    max_age
        Years for which a cohort is followed; by default the whole years to 95% of Linf.

    Returns
    -------
    float or array
        Rn with the fields' shape: float64 NumPy, or under a JAX transformation a JAX array.

    Examples
    --------
    >>> peaks = lfbayes.restructure(lfbayes.example("bream"), window=7)
    >>> growth = lfbayes.Growth(Linf=42, K=[0.4, 0.5, 0.6], t_anchor=0.3, C=0.5, ts=0.55)
    >>> int(lfbayes.score(peaks, growth).argmax())
    1
    """
    return rn(explained_sum(peaks, growth, flagging=flagging, max_age=max_age), peaks.ASP)


def smooth_score(
    peaks: Peaks,
    growth: Curve,
    width: Numbers = 0.3,
    *,
    flagging: bool = True,
    max_age: Numbers | None = None,
) -> Numbers:
    """Rn of the ESP expected when each cohort's length is jittered. It is not a likelihood.

    It is continuous and differentiable in every growth parameter, works under ``jax.jit``,
    ``vmap`` and ``grad``, and tends to `score` as the width goes to 0.

    Parameters
    ----------
    peaks
        From `restructure`.
    growth
        A curve whose fields are numbers, or arrays that broadcast.
    width
        Standard deviation of the jitter, in class widths. Cohorts also fade in at birth and out
        at the maximum age over a time that shrinks with it.
    flagging
        Let each peak pay only once.
    max_age
        Years for which a cohort is followed; by default the whole years to 95% of Linf.

    Returns
    -------
    float or array
        With the fields' shape: float64 NumPy, or under a JAX transformation a JAX array.
    """
    peaks = _checked_peaks(peaks, flagging)
    if not is_traced(growth, max_age):
        growth, max_age = check_curves(growth, max_age)
    if not is_traced(width) and not np.all(np.isfinite(width) & np.greater(width, 0)):
        raise InputError(f"the width must be above 0, not {width}. For width 0, use score().")
    if is_traced(peaks, growth, width, max_age):
        return _traced_smooth_score(peaks, growth, width, max_age)
    rows, shape, structure = _pack((growth, np.asarray(width), max_age))
    if not len(rows):
        return np.empty(shape)
    with using(precision="float64"):
        total = rowwise(_smooth_esp_of_row, pad_peaks(peaks), rows, structure)
    return rn(total.reshape(shape), peaks.ASP)


def classic_score(data: LengthFrequencies, growth: Curve, window: int) -> float | None:
    """Rn of another method's curve, if it has one."""
    try:
        return float(score(restructure(data, window), growth))
    except InputError:  # data without peaks have no score
        return None


def padded_esp(table: PaddedPeaks, growth: Curve, max_age: Numbers | None) -> Array:
    """`esp` of padded peaks, for one group of `CURVES_AT_ONCE` curves."""
    return table.total(lambda block: esp(block, growth, max_age), jnp.zeros(CURVES_AT_ONCE))


def _checked_peaks(peaks: Peaks, flagging: bool) -> Peaks:
    if not isinstance(peaks, Peaks):
        raise InputError("a score needs peaks. Give it the result of lfbayes.restructure(data).")
    return with_flagging(peaks, flagging)


def _pack(fields: PyTree) -> tuple[Floats, tuple[int, ...], PyTreeDef]:
    """A row for each curve, the shape to which the fields broadcast, and how to put a row back."""
    leaves, structure = jax.tree.flatten(fields)
    packed = np.stack(np.broadcast_arrays(*leaves), axis=-1, dtype=float)
    return packed.reshape(-1, len(leaves)), packed.shape[:-1], structure


def _esp_of_group(structure: PyTreeDef, table: PaddedPeaks, group: Array) -> Array:
    return padded_esp(table, *structure.unflatten(list(group)))


def _smooth_esp_of_row(structure: PyTreeDef, table: PaddedPeaks, row: Array) -> Array:
    return padded_smooth_esp(table, *structure.unflatten(list(row)))


@jax.jit
def _traced_smooth_score(peaks: Peaks, *arguments: PyTree) -> Numbers:
    """The arguments are those of `smooth_esp`, and broadcast."""
    shape = jnp.broadcast_shapes(*map(jnp.shape, jax.tree.leaves(arguments)))
    if not shape:
        return rn(smooth_esp(peaks, *arguments), peaks.ASP)
    flat = jax.tree.map(lambda field: jnp.broadcast_to(field, shape).ravel(), arguments)
    total = jax.lax.map(lambda one: smooth_esp(peaks, *one), flat)
    return rn(total.reshape(shape), peaks.ASP)

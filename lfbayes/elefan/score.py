"""The public ELEFAN scores: checked input, float64, and batching over any number of curves."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import PyTreeDef

from lfbayes.arrays import Floats, Integers, Numbers, PyTree
from lfbayes.core.growth import LIFE_IN_DECAYS, OLDEST, Curve, check_curves
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.kernels import (
    PaddedPeaks,
    SmoothArguments,
    esp,
    esp_of_hits,
    hits,
    pad_peaks,
    padded_smooth_esp,
    rn,
    smooth_esp,
    without_flagging,
)
from lfbayes.elefan.restructure import Peaks, restructure
from lfbayes.errors import InputError
from lfbayes.runtime.batches import rowwise, rowwise_each
from lfbayes.runtime.hardware import using
from lfbayes.runtime.padding import Chunks
from lfbayes.runtime.precision import in_float64, is_traced

CURVES_AT_ONCE = 64  # scored as one array
DAILY_ANCHORS = (np.arange(365) + 0.5) / 365  # every t_anchor, to the day


def explained_sum(
    peaks: Peaks, growth: Curve, *, flagging: bool = True, max_age: Numbers | None = None
) -> Numbers:
    """ESP, the explained sum of peaks. Arguments are as for `score`."""
    if is_traced(peaks, growth, max_age):
        return esp(peaks if flagging else without_flagging(peaks), growth, max_age)
    growth, max_age = check_curves(growth, max_age)
    if not any(
        np.ndim(field) for field in jax.tree.leaves((growth, max_age))
    ):  # one curve is not worth a compilation
        table = peaks if flagging else without_flagging(peaks)
        return esp_of_hits(table, in_float64(hits)(table, growth, max_age))
    one_table = jax.tree.map(lambda field: field[None], (growth, max_age))
    with using(precision="float64"):
        return esp_of_tables([pad_peaks(peaks, flagging)], *one_table)[0]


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
    if not is_traced(growth, max_age):
        growth, max_age = check_curves(growth, max_age)
    if not is_traced(width) and not np.all(np.isfinite(width) & np.greater(width, 0)):
        raise InputError(f"the width must be above 0, not {width}. For width 0, use score().")
    if is_traced(peaks, growth, width, max_age):
        table = peaks if flagging else without_flagging(peaks)
        return _traced_smooth_score(table, SmoothArguments(growth, width, max_age))
    packed, structure = _pack(SmoothArguments(growth, np.asarray(width), max_age))
    shape = packed.shape[:-1]
    if not packed.size:
        return np.empty(shape)
    with using(precision="float64"):
        rows = packed.reshape(-1, packed.shape[-1])
        total = rowwise(_smooth_esp_of_row, pad_peaks(peaks, flagging), rows, structure)
    return rn(total.reshape(shape), peaks.ASP)


def classic_score(data: LengthFrequencies, growth: Curve, window: int) -> float | None:
    """Rn of another method's curve, if it has one."""
    try:
        return float(score(restructure(data, window), growth))
    except InputError:  # data without peaks have no score
        return None


def esp_of_tables(
    tables: list[PaddedPeaks], growth: Curve, max_age: Numbers | None = None
) -> Floats:
    """`esp` of NumPy curves whose leading axis says which table each is scored on."""
    packed, structure = _pack((growth, max_age))
    shape = packed.shape[:-1]
    packed = packed.reshape(len(tables), -1, packed.shape[-1])
    _, curves, _ = packed.shape
    result = np.empty((len(tables), curves))
    if not curves:
        return result.reshape(shape)

    # A group of curves costs as much as its longest life, so similar lives go together.
    lives = _whole_years_followed(*structure.unflatten(list(np.moveaxis(packed, -1, 0))))
    orders = np.argsort(lives, axis=1, kind="stable")
    indices = Chunks(curves, CURVES_AT_ONCE).indices
    jobs = []
    for table, rows, order in zip(tables, packed, orders, strict=True):
        groups = rows.take(order[indices], axis=0)
        jobs.append((table, np.ascontiguousarray(groups.swapaxes(1, 2))))
    for i, totals in enumerate(rowwise_each(_esp_of_group, jobs, structure)):
        result[i, orders[i]] = totals.ravel()[:curves]
    return result.reshape(shape)


def padded_esp(table: PaddedPeaks, growth: Curve, max_age: Numbers | None) -> Array:
    """`esp` of padded peaks, for one group of `CURVES_AT_ONCE` curves."""
    return table.total(lambda block: esp(block, growth, max_age), jnp.zeros(CURVES_AT_ONCE))


def _whole_years_followed(growth: Curve, max_age: Floats | None) -> Integers:
    years = LIFE_IN_DECAYS / growth.rate() if max_age is None else max_age
    return np.minimum(years, OLDEST).astype(np.int16)  # NumPy sorts these by radix


def _pack(fields: PyTree) -> tuple[Floats, PyTreeDef]:
    """Fields that broadcast, along a last axis, and how to put them back."""
    leaves, structure = jax.tree.flatten(fields)
    return np.stack(np.broadcast_arrays(*leaves), axis=-1, dtype=float), structure


def _esp_of_group(structure: PyTreeDef, table: PaddedPeaks, group: Array) -> Array:
    return padded_esp(table, *structure.unflatten(list(group)))


def _smooth_esp_of_row(structure: PyTreeDef, table: PaddedPeaks, row: Array) -> Array:
    return padded_smooth_esp(table, *structure.unflatten(list(row)))


@jax.jit
def _traced_smooth_score(peaks: Peaks, arguments: SmoothArguments) -> Numbers:
    shape = jnp.broadcast_shapes(*map(jnp.shape, jax.tree.leaves(arguments)))
    if not shape:
        return rn(smooth_esp(peaks, *arguments), peaks.ASP)
    flat = jax.tree.map(lambda field: jnp.broadcast_to(field, shape).ravel(), arguments)
    total = jax.lax.map(lambda one: smooth_esp(peaks, *one), flat)
    return rn(total.reshape(shape), peaks.ASP)

"""The public ELEFAN scores: checked input, float64, and batching over any number of curves."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from lfbayes.core.growth import OLDEST, Curve, Field, check_curves
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.kernels_exact import esp, rn, without_flagging
from lfbayes.elefan.kernels_smooth import paged_smooth_esp, smooth_esp
from lfbayes.elefan.padding import Paged, paged
from lfbayes.elefan.restructure import Peaks, restructure
from lfbayes.errors import InputError
from lfbayes.runtime.batches import rowwise, rowwise_each
from lfbayes.runtime.hardware import using
from lfbayes.runtime.padding import Blocks
from lfbayes.runtime.precision import is_traced

BLOCK = 64  # curves scored as one array; those of similar life span go together


def explained_sum(
    peaks: Peaks, growth: Curve, *, flagging: bool = True, max_age: Field = None
) -> Field:
    """ESP, the explained sum of peaks. Arguments are as for `score`."""
    if is_traced(peaks, growth, max_age):
        return esp(peaks if flagging else without_flagging(peaks), growth, max_age)
    growth, max_age = check_curves(growth, max_age)
    one_table = jax.tree.map(lambda field: field[None], (growth, max_age))
    with using(precision="float64"):
        return esp_of_tables([paged(peaks, flagging)], *one_table)[0]


def score(peaks: Peaks, growth: Curve, *, flagging: bool = True, max_age: Field = None) -> Field:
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
    Rn with the fields' shape: float64 NumPy, or under a JAX transformation a JAX array.
    """
    return rn(explained_sum(peaks, growth, flagging=flagging, max_age=max_age), peaks.ASP)


def smooth_score(
    peaks: Peaks, growth: Curve, width: Field = 0.3, *, flagging: bool = True, max_age: Field = None
) -> Field:
    """Rn of the ESP expected when each cohort's length is jittered. It is not a likelihood.

    It is continuous and differentiable in every growth parameter, works under ``jax.jit``,
    ``vmap`` and ``grad``, and tends to `score` as the width goes to 0.

    Parameters
    ----------
    width
        Standard deviation of the jitter, in class widths. Cohorts also fade in at birth and out
        at the maximum age over a time that shrinks with it.

    The other arguments and the result are as for `score`.
    """
    if not is_traced(growth, max_age):
        growth, max_age = check_curves(growth, max_age)
    if not is_traced(width) and not np.all(np.isfinite(width) & np.greater(width, 0)):
        raise InputError(f"the width must be above 0, not {width}. For width 0, use score().")
    if is_traced(peaks, growth, width, max_age):
        return _traced_smooth(
            peaks if flagging else without_flagging(peaks), (growth, width, max_age)
        )
    packed, structure = _packed((growth, np.asarray(width), max_age))
    if not packed.size:
        return np.empty(packed.shape[:-1])
    with using(precision="float64"):
        rows = packed.reshape(-1, packed.shape[-1])
        total = rowwise(_smooth_row, paged(peaks, flagging), rows, structure)
    return rn(total.reshape(packed.shape[:-1]), peaks.ASP)


def classic_score(data: LengthFrequencies, growth: Curve, window: int) -> float | None:
    """Rn of another method's curve, if it has one."""
    try:
        return score(restructure(data, window), growth)
    except InputError:  # data without peaks have no score
        return None


def _smooth_row(structure: Any, table: Paged, row: jax.Array) -> jax.Array:
    return paged_smooth_esp(table, *structure.unflatten(list(row)))


@jax.jit
def _traced_smooth(peaks: Peaks, fields: tuple[Curve, Field, Field]) -> Field:
    shape = jnp.broadcast_shapes(*map(jnp.shape, jax.tree.leaves(fields)))
    if not shape:
        return rn(smooth_esp(peaks, *fields), peaks.ASP)
    flat = jax.tree.map(lambda field: jnp.broadcast_to(field, shape).ravel(), fields)
    total = jax.lax.map(lambda one: smooth_esp(peaks, *one), flat)
    return rn(total.reshape(shape), peaks.ASP)


def esp_of_tables(tables: list[Paged], growth: Curve, max_age: Field = None) -> NDArray[np.float64]:
    """`esp` of NumPy curves whose leading axis says which table each is scored on."""
    packed, structure = _packed((growth, max_age))
    shape, packed = packed.shape[:-1], packed.reshape(len(tables), -1, packed.shape[-1])
    result, curves, pairs = np.empty(packed.shape[:2]), packed.shape[1], []
    if not curves:
        return result.reshape(shape)
    flat, flat_age = structure.unflatten(list(np.moveaxis(packed, -1, 0)))
    years = np.log(20) / flat.rate() if max_age is None else flat_age
    orders = np.argsort(np.minimum(years, OLDEST).astype(np.int16), axis=1, kind="stable")
    indices = Blocks(curves, BLOCK).indices
    for table, rows, order in zip(tables, packed, orders, strict=True):
        blocks = rows.take(order[indices], axis=0)
        pairs.append((table, blocks.swapaxes(1, 2)))
    for i, totals in enumerate(rowwise_each(_esp_block, pairs, structure)):
        result[i, orders[i]] = totals.ravel()[:curves]
    return result.reshape(shape)


def _packed(fields: Any) -> tuple[NDArray[np.float64], Any]:
    """Fields that broadcast, along a last axis, and how to put them back."""
    leaves, structure = jax.tree.flatten(fields)
    return np.stack(np.broadcast_arrays(*leaves), axis=-1, dtype=float), structure


def _esp_block(structure: Any, table: Paged, block: jax.Array) -> jax.Array:
    curves = structure.unflatten(list(block))
    return table.total(lambda page: esp(page, *curves), jnp.zeros(BLOCK))

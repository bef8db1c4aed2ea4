"""The classic explained sum of peaks (Pauly 1985), for many curves at once."""

from typing import NamedTuple, overload

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lfbayes.arrays import AnyArray, Numbers
from lfbayes.core.growth import LIFE_IN_DECAYS, OLDEST, Curve, youngest_cohort
from lfbayes.elefan.restructure import Peaks


class _Sweep(NamedTuple):
    """The state of `esp` on reaching a cohort, from the youngest to the oldest."""

    total: Array  # of the peaks and troughs that are left behind
    pending: Array  # what the last cohort's hit pays, unless this one shares its peak
    younger_hit: Array  # the class of the last cohort
    decay: Array  # of this one


def rn(esp: Numbers, asp: Numbers) -> Numbers:
    """``10 ** (ESP / ASP) / 10``."""
    return 10 ** (esp / asp - 1)


def default_max_age(growth: Curve) -> Array:
    """The whole years needed to reach 95% of Linf."""
    return jnp.ceil(LIFE_IN_DECAYS / growth.rate())


def without_flagging(peaks: Peaks) -> Peaks:
    """Every class as a peak of its own, which is the same as counting each class once."""
    own = np.broadcast_to(np.arange(peaks.scores.shape[-1], dtype=np.int32), peaks.scores.shape)
    return peaks._replace(height=peaks.scores, first=own, last=own)


def class_of(peaks: Peaks, length: Numbers) -> Array:
    """The class that holds each length: -1 below all, the number of classes above all."""
    classes = peaks.scores.shape[-1]
    if peaks.step is None:
        return (jnp.searchsorted(peaks.edges, length, side="right") - 1).astype(jnp.int32)
    position = jnp.floor((length - peaks.edges[0]) / peaks.step)
    return jnp.clip(position, -1, classes).astype(jnp.int32)


def esp(peaks: Peaks, growth: Curve, max_age: Numbers | None = None) -> Array:
    """ESP of curves whose fields broadcast to any shape.

    Lengths rise with age, so hits on one peak come from neighbouring cohorts. A hit pays the
    score of its class, and each further hit on the same peak replaces that by the peak's height.
    """
    growth, max_age = jax.lax.stop_gradient(jax.tree.map(jnp.asarray, (growth, max_age)))
    oldest = default_max_age(growth) if max_age is None else max_age
    samples, classes = peaks.scores.shape[-2:]

    # Samples are on the first axis, so that the arithmetic is vectorised along the curves.
    shape = jnp.broadcast_shapes(*map(jnp.shape, jax.tree.leaves((growth, max_age))))
    per_sample = (samples,) + (1,) * len(shape)
    age, decay = youngest_cohort(growth, jnp.reshape(peaks.phase, per_sample))
    yearly_decay = jnp.exp(-growth.rate())
    decay = jnp.where(age > 0, decay, decay * yearly_decay)  # a cohort of age 0 is not yet born
    age = jnp.where(age > 0, age, 1)

    first = _flat_with_margins(peaks.first, classes + 1)
    pay = _flat_with_margins(jnp.concatenate([peaks.scores, peaks.height]), 0)
    row_start = (jnp.arange(samples, dtype=jnp.int32) * (classes + 2) + 1).reshape(per_sample)

    def add_cohort(cohort: Array, sweep: _Sweep) -> _Sweep:
        hit = class_of(peaks, growth.shape(sweep.decay))
        hit = jnp.where(age + cohort <= oldest, hit, classes)
        cell = row_start + hit
        same_peak = sweep.younger_hit >= look_up(first, cell)
        return _Sweep(
            total=sweep.total + jnp.where(same_peak, 0, sweep.pending),
            pending=look_up(pay, jnp.where(same_peak, cell + first.size, cell)),
            younger_hit=hit,
            decay=sweep.decay * yearly_decay,
        )

    zeros = jnp.zeros((samples, *shape), pay.dtype)
    start = _Sweep(zeros, zeros, jnp.full(zeros.shape, -1, jnp.int32), decay + zeros)
    cohorts = jnp.ceil(jnp.clip(jnp.where(oldest > 0, oldest, 0).max(), max=OLDEST + 1)).astype(int)
    end = jax.lax.fori_loop(0, cohorts, add_cohort, start)
    return (end.total + end.pending).sum(axis=0)


@overload
def look_up(values: Array, indices: AnyArray) -> Array: ...
@overload
def look_up(values: AnyArray, indices: AnyArray) -> AnyArray: ...
def look_up(values: AnyArray, indices: AnyArray) -> AnyArray:
    """``values[indices]``, without the checks of the indices that would slow a loop."""
    if isinstance(values, np.ndarray):
        return values.take(indices, axis=0)
    return values.at[indices].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _flat_with_margins(cells: Numbers, margin: int) -> Array:
    """The cells in one row, with one more at each end of a sample for lengths out of range."""
    return jnp.pad(cells, ((0, 0), (1, 1)), constant_values=margin).ravel()


def hits(peaks: Peaks, growth: Curve, max_age: float) -> Array:
    """How many of one curve's cohorts fall in each cell (samples, classes)."""
    age, decay = youngest_cohort(growth, peaks.phase[:, None])
    cohort = jnp.arange(int(max_age) + 1)
    hit = class_of(peaks, growth.shape(decay * jnp.exp(-growth.rate() * cohort)))
    present = (age + cohort > 0) & (age + cohort <= max_age)
    return jax.nn.one_hot(jnp.where(present, hit, -1), peaks.scores.shape[-1]).sum(axis=1)


def esp_of_hits(peaks: Peaks, hits: Array) -> Array:
    """ESP of any pattern of hits, such as that of two yearly cohorts together."""
    index = jnp.arange(hits.shape[-1])
    same_peak = (peaks.first[..., None] <= index) & (index <= peaks.last[..., None])
    on_peak = jnp.einsum("sij,sj->si", same_peak, hits)
    return jnp.where(on_peak > 1, peaks.height * (index == peaks.first), peaks.scores * hits).sum()

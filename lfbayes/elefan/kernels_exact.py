"""The classic explained sum of peaks (Pauly 1985), for many curves at once."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lfbayes.arrays import Numbers
from lfbayes.core.growth import LIFE_IN_DECAYS, OLDEST, Curve, youngest_cohort
from lfbayes.elefan.restructure import Peaks


class _Sweep(NamedTuple):
    """The state of `esp` on reaching a cohort, from the youngest to the oldest."""

    total: Array  # of the younger cohorts
    older_decay: Array  # of the next cohort
    younger_hit: Array  # the class of the last cohort
    hit: Array  # the class of this one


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

    Lengths rise with age, so hits on one peak come from neighbouring cohorts. A hit therefore
    pays nothing if the younger neighbour is in its peak, the peak's height if only the older
    one is, and otherwise the score of its class.
    """
    growth, max_age = jax.tree.map(
        lambda field: jnp.asarray(field)[..., None], jax.lax.stop_gradient((growth, max_age))
    )
    oldest = default_max_age(growth) if max_age is None else max_age
    samples, classes = peaks.scores.shape[-2:]
    row_start = jnp.arange(samples, dtype=jnp.int32) * classes
    age, decay = youngest_cohort(growth, peaks.phase)
    yearly_decay = jnp.exp(-growth.rate())

    def class_hit(cohort: int | Array, decay: Array) -> Array:
        hit = jnp.where(age + cohort > 0, class_of(peaks, growth.shape(decay)), -1)
        return jnp.where(age + cohort <= oldest, hit, classes)

    def add_cohort(cohort: Array, sweep: _Sweep) -> _Sweep:
        older_hit = class_hit(cohort + 1, sweep.older_decay)
        cell = row_start + jnp.clip(sweep.hit, 0, classes - 1)
        score, height, first, last = (
            jnp.ravel(values).at[cell].get(mode="promise_in_bounds")
            for values in (peaks.scores, peaks.height, peaks.first, peaks.last)
        )
        pays = (sweep.hit >= 0) & (sweep.hit < classes) & (sweep.younger_hit < first)
        total = sweep.total + jnp.where(pays, jnp.where(older_hit <= last, height, score), 0)
        return _Sweep(total, sweep.older_decay * yearly_decay, sweep.hit, older_hit)

    hit = class_hit(0, decay) + jnp.zeros_like(row_start)
    start = _Sweep(
        total=jnp.zeros(hit.shape, decay.dtype),
        older_decay=decay * yearly_decay,
        younger_hit=jnp.full_like(hit, -1),
        hit=hit,
    )
    cohorts = jnp.minimum(jnp.nanmax(oldest), OLDEST).astype(int) + 1
    return jax.lax.fori_loop(0, cohorts, add_cohort, start).total.sum(axis=-1)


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

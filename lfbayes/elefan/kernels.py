"""The explained sum of peaks, ESP (Pauly 1985): exact, and smoothed by jittering each cohort.

Peaks are padded to very few shapes, so that one compiled score serves most data. The samples lie
in blocks, and only the blocks in use are visited, so blank ones cost nothing.
"""

import math
from collections.abc import Callable
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero
from numpy.typing import ArrayLike, NDArray

from lfbayes.arrays import AnyArray, Integers, Numbers, PyTree, Values, namespace
from lfbayes.core.growth import LIFE_IN_DECAYS, OLDEST, Curve, youngest_cohort
from lfbayes.elefan.restructure import CELL_FIELDS, Peaks
from lfbayes.runtime.padding import FEWEST_CLASSES, room_for

SAMPLES_PER_BLOCK = 12  # a year of monthly samples
FEWEST_BLOCKS = 8
BLOCKS_FACTOR = 4  # between one padded number of blocks and the next

LOGISTIC_SD = jnp.pi / 3**0.5  # of the standard logistic distribution
LONGEST_FADE = 0.5  # years over which a cohort fades in and out, under the widest jitter


class PaddedPeaks(NamedTuple):
    """Peaks whose axis of samples is cut into (blocks, 12), and the number of blocks in use."""

    peaks: Peaks
    used_blocks: int

    def total(self, function: Callable[[Peaks], Array], zero: Array) -> Array:
        """The sum of a function over the blocks. It has no reverse mode."""

        def add_block(i: Array, total: Array) -> Array:
            block = {name: getattr(self.peaks, name)[i] for name in (*CELL_FIELDS, "phase")}
            return total + function(self.peaks._replace(**block))

        return jax.lax.fori_loop(0, self.used_blocks, add_block, zero)


def pad_peaks(peaks: Peaks) -> PaddedPeaks:
    """The peaks, padded with cells that score nothing."""
    samples, classes = np.shape(peaks.scores)
    used_blocks = math.ceil(samples / SAMPLES_PER_BLOCK)
    blocks = room_for(used_blocks, FEWEST_BLOCKS, BLOCKS_FACTOR)
    padded_classes = room_for(classes, FEWEST_CLASSES)
    extra_samples = (0, blocks * SAMPLES_PER_BLOCK - samples)
    extra_classes = (0, padded_classes - classes)

    def pad_cells[T: np.generic](values: ArrayLike, dtype: type[T], fill: int = 0) -> NDArray[T]:
        cells = np.pad(
            np.asarray(values, dtype), [extra_samples, extra_classes], constant_values=fill
        )
        return cells.reshape(blocks, SAMPLES_PER_BLOCK, padded_classes)

    padded = Peaks(
        scores=pad_cells(peaks.scores, np.float64),
        height=pad_cells(peaks.height, np.float64),
        first=pad_cells(peaks.first, np.int32, padded_classes + 1),
        last=pad_cells(peaks.last, np.int32, -2),
        ASP=float(peaks.ASP),
        edges=np.pad(peaks.edges, extra_classes, mode="edge"),
        phase=np.pad(peaks.phase, extra_samples).reshape(blocks, SAMPLES_PER_BLOCK),
        step=peaks.step,
    )
    return PaddedPeaks(padded, used_blocks)


class _Sweep(NamedTuple):
    """The state of `esp` on reaching a cohort, from the youngest to the oldest."""

    total: Array  # of the peaks and troughs that are left behind
    pending: Array  # what the last cohort's hit pays, unless this one shares its peak
    younger_hit: Array  # the class of the last cohort
    decay: Array  # of this one


def rn(esp: Numbers, asp: Numbers) -> Values:
    """``10 ** (ESP / ASP) / 10``."""
    return 10 ** (esp / asp - 1)


def default_max_age(growth: Curve) -> AnyArray:
    """The whole years needed to reach 95% of Linf."""
    years = LIFE_IN_DECAYS / growth.rate()
    return namespace(years).ceil(years)


def with_flagging(peaks: Peaks, flagging: bool) -> Peaks:
    """The peaks to score. Without flagging, each class counts once, as a peak of its own."""
    if flagging:
        return peaks
    own = np.broadcast_to(np.arange(peaks.scores.shape[-1], dtype=np.int32), peaks.scores.shape)
    return peaks._replace(height=peaks.scores, first=own, last=own)


def class_of(peaks: Peaks, length: Numbers) -> Values:
    """The class that holds each length: -1 below all, the number of classes above all."""
    xp = namespace(peaks.edges, length)
    classes = peaks.scores.shape[-1]
    if peaks.step is None:
        return (xp.searchsorted(peaks.edges, length, side="right") - 1).astype(xp.int32)
    position = xp.floor((length - peaks.edges[0]) / peaks.step)
    return xp.clip(position, -1, classes).astype(xp.int32)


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


def look_up(values: Array, indices: AnyArray) -> Array:
    """``values[indices]``, without the checks of the indices that would slow a loop."""
    return values.at[indices].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _flat_with_margins(cells: Numbers, margin: int) -> Array:
    """The cells in one row, with one more at each end of a sample for lengths out of range."""
    return jnp.pad(cells, ((0, 0), (1, 1)), constant_values=margin).ravel()


def hits(peaks: Peaks, growth: Curve, max_age: Numbers | None) -> Integers:
    """How many of one curve's cohorts fall in each cell (samples, classes). It is NumPy."""
    oldest = float(default_max_age(growth) if max_age is None else max_age)
    age, decay = youngest_cohort(growth, peaks.phase[:, None])
    cohort = np.arange(int(min(oldest, OLDEST)) + 1)
    hit = class_of(peaks, np.asarray(growth.shape(decay * np.exp(-growth.rate() * cohort))))
    classes = peaks.scores.shape[-1]
    present = (age + cohort > 0) & (age + cohort <= oldest) & (hit >= 0) & (hit < classes)
    cells = (classes * np.arange(len(hit))[:, None] + hit)[present]
    return np.bincount(cells, minlength=peaks.scores.size).reshape(peaks.scores.shape)


def hits_on_peak(peaks: Peaks, hits: Integers) -> Integers:
    """For each cell, the hits on the whole peak that it is in; 0 or less outside peaks."""
    below = np.pad(hits.cumsum(axis=1), ((0, 0), (1, 0)))
    start, end = (
        np.take_along_axis(below, edge.clip(0, hits.shape[1]), axis=1)
        for edge in (peaks.first, peaks.last + 1)
    )
    return end - start


def esp_of_hits(peaks: Peaks, hits: Integers) -> np.float64:
    """ESP of any pattern of hits, such as that of two yearly cohorts together. It is NumPy."""
    once_a_peak = peaks.height * (np.arange(hits.shape[1]) == peaks.first)
    return np.where(hits_on_peak(peaks, hits) > 1, once_a_peak, peaks.scores * hits).sum()


class _Cohorts(NamedTuple):
    """What the length and the weight of each cohort in each sample follow from."""

    growth: Curve
    age: Annotated[Array, "samples"]  # of the youngest cohort
    decay: Annotated[Array, "samples"]  # of its curve
    oldest: Numbers
    fading: Numbers  # per year; the inverse of the time in which a weight rises or falls

    def number(self) -> Array:
        return jnp.minimum(self.oldest + 1 / self.fading, OLDEST).astype(int) + 1

    def length_and_weight(self, cohort: Array) -> tuple[Array, Array]:
        length = self.growth.shape(self.decay * jnp.exp(-self.growth.rate() * cohort))
        born = _smootherstep((self.age + cohort) * self.fading)
        alive = _smootherstep(1 - (self.age + cohort - self.oldest) * self.fading)
        return jnp.asarray(length), born * alive


class _Spans(NamedTuple):
    """A value at the lower and the upper edge of each class, and of the peak that it is in."""

    lower: Annotated[Array, "samples classes"]
    upper: Annotated[Array, "samples classes"]
    start: Annotated[Array, "samples classes"]  # outside peaks, the same as the end
    end: Annotated[Array, "samples classes"]


class _Chances(NamedTuple):
    """For each class: the chance that its peak has no hit, and that its only hit is here."""

    no_hit: Annotated[Array, "samples classes"]
    only_hit: Annotated[Array, "samples classes"]


def smooth_esp(
    peaks: Peaks, growth: Curve, width: Numbers, max_age: Numbers | None = None
) -> Array:
    """Expected ESP of one curve under logistic jitter of sd ``width`` class widths."""
    peaks = jax.lax.stop_gradient(jax.tree.map(jnp.asarray, peaks))
    growth, width, max_age = jax.tree.map(
        lambda x: jnp.asarray(x, dtype=float), (growth, width, max_age)
    )
    fade = LONGEST_FADE * width / (1 + width)
    oldest = _smooth_max_age(growth, fade) if max_age is None else max_age
    cohorts = _Cohorts(growth, *youngest_cohort(growth, peaks.phase), oldest, 1 / fade)
    sharpness = LOGISTIC_SD / (2 * width * _class_width(peaks))
    return _expected_esp(peaks, cohorts, sharpness)


def padded_smooth_esp(
    table: PaddedPeaks, growth: Curve, width: Numbers, max_age: Numbers | None = None
) -> Array:
    """`smooth_esp` of padded peaks."""
    return table.total(lambda block: smooth_esp(block, growth, width, max_age), jnp.zeros(()))


@jax.custom_jvp
def _smootherstep(x: Numbers) -> Array:
    """From 0 at x <= 0 to 1 at x >= 1, with two continuous derivatives."""
    x = jnp.clip(x, 0, 1)
    return x**3 * (10 - 15 * x + 6 * x**2)


@_smootherstep.defjvp
def _smootherstep_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    [x], [change] = primals, tangents
    return _smootherstep(x), 30 * jnp.maximum(x * (1 - x), 0) ** 2 * change


def _smooth_max_age(growth: Curve, fade: Numbers) -> Array:
    """`default_max_age`, with each step from one whole year to the next spread over ``fade``."""
    years = LIFE_IN_DECAYS / growth.rate()
    return jnp.floor(years) + _smootherstep((years - jnp.floor(years)) / fade)


def _class_width(peaks: Peaks) -> Numbers:
    if peaks.step is not None:
        return peaks.step
    widths = jnp.diff(peaks.edges)  # those of padding are 0
    return jnp.nanmedian(jnp.where(widths > 0, widths, jnp.nan))


def _spans(peaks: Peaks, at_edges: Annotated[Array, "samples edges"]) -> _Spans:
    samples, edges = at_edges.shape
    row_start = jnp.arange(samples, dtype=jnp.int32)[:, None] * edges
    in_peak = peaks.first <= peaks.last
    return _Spans(
        lower=at_edges[:, :-1],
        upper=at_edges[:, 1:],
        start=look_up(at_edges.ravel(), row_start + jnp.where(in_peak, peaks.first, 0)),
        end=look_up(at_edges.ravel(), row_start + jnp.where(in_peak, peaks.last + 1, 0)),
    )


def _below(peaks: Peaks, length: Array, sharpness: Array) -> _Spans:
    """The chance that a jittered length is below each edge, rescaled to run from -1 to 1."""
    return _spans(peaks, jnp.tanh((peaks.edges - length[:, None]) * sharpness))


def _missed(below: _Spans, weight: Array) -> Array:
    """The chance that a cohort misses each class's peak. It is above 0, so that it can divide."""
    missed = 1 - weight[:, None] / 2 * (below.end - below.start)
    return jnp.maximum(missed, jnp.finfo(missed.dtype).epsneg)


def _chances(peaks: Peaks, cohorts: _Cohorts, sharpness: Array) -> _Chances:
    def add_cohort(cohort: Array, chances: _Chances) -> _Chances:
        length, weight = cohorts.length_and_weight(cohort)
        below = _below(peaks, length, sharpness)
        missed = _missed(below, weight)
        hit = weight[:, None] / 2 * (below.upper - below.lower)
        return _Chances(chances.no_hit * missed, chances.only_hit * missed + chances.no_hit * hit)

    ones = jnp.ones(peaks.scores.shape, cohorts.decay.dtype)
    return jax.lax.fori_loop(0, cohorts.number(), add_cohort, _Chances(ones, 0 * ones))


def _payments(peaks: Peaks) -> tuple[Array, Array]:
    """Each class's share of its peak's height, and what an only hit there pays beyond it all."""
    share = peaks.height / jnp.maximum(peaks.last - peaks.first + 1, 1)
    return jnp.asarray(share), jnp.asarray(peaks.scores - peaks.height)


def _total(peaks: Peaks, chances: _Chances) -> Array:
    share, surplus = _payments(peaks)
    return jnp.sum(share * (1 - chances.no_hit) + surplus * chances.only_hit)


def _gradient(
    peaks: Peaks, cohorts: _Cohorts, sharpness: Array, chances: _Chances
) -> tuple[_Cohorts, Array]:
    """The gradient of `_total` in the cohorts and the sharpness, by one more sweep.

    The total is linear in each cohort's chances of hitting a class and of hitting its peak. The
    coefficients are the chances of all the other cohorts, found by dividing this one's out.
    """
    share, surplus = _payments(peaks)
    ones = jnp.ones_like(share[0])  # XLA sums a row faster as a product with these
    per_hit = surplus * chances.no_hit
    per_miss = share * chances.no_hit - surplus * chances.only_hit

    def add_cohort(cohort: Array, grad: tuple[_Cohorts, Array]) -> tuple[_Cohorts, Array]:
        (length, weight), pull_back = jax.vjp(lambda c: c.length_and_weight(cohort), cohorts)
        below = _below(peaks, length, sharpness)
        without = 1 / _missed(below, weight)
        in_class = per_hit * without * (below.upper - below.lower) / 2
        in_peak = (per_miss + weight[:, None] * in_class) * without * (below.end - below.start) / 2

        # The slope of tanh is 1 - tanh ** 2, so that of a difference is itself times -(the sum).
        shift = in_class * (below.upper + below.lower) + in_peak * (below.end + below.start)
        by_length = weight * sharpness * (shift @ ones)
        by_weight = (in_class + in_peak) @ ones
        [by_cohorts] = pull_back((by_length, by_weight))

        offsets = _spans(peaks, peaks.edges - length[:, None])
        stretch = _Spans(*((1 - x**2) * offset for x, offset in zip(below, offsets, strict=True)))
        by_sharpness = per_hit * (stretch.upper - stretch.lower)
        by_sharpness += (per_miss + weight[:, None] * in_class) * (stretch.end - stretch.start)
        by_sharpness = jnp.sum(weight[:, None] / 2 * without * by_sharpness)
        return jax.tree.map(jnp.add, grad, (by_cohorts, by_sharpness))

    zeros = jax.tree.map(jnp.zeros_like, (cohorts, sharpness))
    return jax.lax.fori_loop(0, cohorts.number(), add_cohort, zeros)


# The number of cohorts depends on K, and a loop of unknown length has no reverse mode. So the
# gradient is written out, and handed to JAX as a linear rule that serves both modes.
@jax.custom_jvp
def _expected_esp(peaks: Peaks, cohorts: _Cohorts, sharpness: Array) -> Array:
    """A peak that is hit once pays the score of the class hit; if hit more often, its height."""
    return _total(peaks, _chances(peaks, cohorts, sharpness))


def _expected_esp_jvp(
    primals: tuple[Peaks, _Cohorts, Array], tangents: tuple[PyTree, PyTree, PyTree]
) -> tuple[Array, Array]:
    peaks, cohorts, sharpness = primals
    chances = _chances(peaks, cohorts, sharpness)
    total = _total(peaks, chances)
    grad = _gradient(peaks, cohorts, sharpness, chances)
    change = jnp.zeros_like(total)
    for slope, tangent in zip(jax.tree.leaves(grad), jax.tree.leaves(tangents[1:]), strict=True):
        if not isinstance(tangent, SymbolicZero):  # the compiler drops the slopes left unused
            change += jnp.sum(slope * tangent)
    return total, change


_expected_esp.defjvp(_expected_esp_jvp, symbolic_zeros=True)

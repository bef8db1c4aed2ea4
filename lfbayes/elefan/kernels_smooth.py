"""The smoothed score: the expected ESP when each cohort's length is jittered independently."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero

from lfbayes.core.growth import OLDEST, Curve, Field, youngest_cohort
from lfbayes.elefan.padding import Paged
from lfbayes.elefan.restructure import Peaks

LOGISTIC_SD = jnp.pi / 3**0.5


def smooth_esp(peaks: Peaks, growth: Curve, width: Field, max_age: Field = None) -> Array:
    """Expected ESP of one curve under logistic jitter of sd ``width`` class widths."""
    scalars = jax.tree.map(lambda x: jnp.asarray(x, dtype=float), (growth, width, max_age))
    return _smooth_esp(jax.lax.stop_gradient(jax.tree.map(jnp.asarray, peaks)), scalars)


def paged_smooth_esp(table: Paged, growth: Curve, width: Field, max_age: Field = None) -> Array:
    """`smooth_esp` of padded peaks."""
    return table.total(lambda page: smooth_esp(page, growth, width, max_age), jnp.zeros(()))


def _ramp(x: Array) -> Array:
    """From 0 at x <= 0 to 1 at x >= 1, with two continuous derivatives."""
    x = jnp.clip(x, 0, 1)
    return x**3 * (10 - 15 * x + 6 * x**2)


def _expected(peaks: Peaks, scalars: tuple[Curve, Array, Any]) -> Array:
    growth, width, max_age = scalars
    softness = 0.5 * width / (1 + width)  # years over which a cohort fades in and out
    if max_age is None:
        years = jnp.log(20.0) / growth.rate()
        max_age = jnp.floor(years) + _ramp((years - jnp.floor(years)) / softness)
    age, decay = youngest_cohort(growth, peaks.phase[:, None])
    widths = jnp.diff(peaks.edges)  # those of padding are 0
    step = (
        jnp.nanmedian(jnp.where(widths > 0, widths, jnp.nan)) if peaks.step is None else peaks.step
    )
    sharpness = LOGISTIC_SD / (width * step)
    in_peak = peaks.first <= peaks.last
    peak_start, peak_end = (jnp.where(in_peak, edge, 0) for edge in (peaks.first, peaks.last + 1))

    def add_cohort(cohort: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        # For each class: the chance that its peak has no hit, and that its only hit is here.
        none, only = state
        present = _ramp((age + cohort) / softness) * _ramp(1 - (age + cohort - max_age) / softness)
        length = growth.shape(decay * jnp.exp(-growth.rate() * cohort))
        below = present * jax.nn.sigmoid((peaks.edges - length) * sharpness)
        start, end = (jnp.take_along_axis(below, edge, axis=1) for edge in (peak_start, peak_end))
        missed = 1 - (end - start)
        return none * missed, only * missed + none * jnp.diff(below, axis=1)

    cohorts = jnp.minimum(jax.lax.stop_gradient(max_age + softness), OLDEST).astype(int) + 1
    ones = jnp.ones(peaks.scores.shape, decay.dtype)
    none, only = jax.lax.fori_loop(0, cohorts, add_cohort, (ones, 0 * ones))
    peak_classes = jnp.maximum(peaks.last - peaks.first + 1, 1)
    return jnp.sum(only * (peaks.scores - peaks.height) + peaks.height * (1 - none) / peak_classes)


# The number of cohorts depends on K, and a loop of unknown length has no reverse mode. There are
# few parameters, so the gradient is taken forwards and handed to JAX as a linear rule.
_smooth_esp = jax.custom_jvp(_expected)


def _smooth_esp_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    peaks, scalars = primals
    leaves, structure = jax.tree.flatten(scalars)
    changes = jax.tree.leaves(tangents[1])
    moving = [i for i, change in enumerate(changes) if not isinstance(change, SymbolicZero)]

    def value(free: dict[int, Array]) -> tuple[Array, Array]:
        merged = [free.get(i, leaf) for i, leaf in enumerate(leaves)]
        result = _expected(peaks, jax.tree.unflatten(structure, merged))
        return result, result

    slopes, result = jax.jacfwd(value, has_aux=True)({i: leaves[i] for i in moving})
    return result, sum((slopes[i] * changes[i] for i in moving), start=jnp.zeros_like(result))


_smooth_esp.defjvp(_smooth_esp_jvp, symbolic_zeros=True)

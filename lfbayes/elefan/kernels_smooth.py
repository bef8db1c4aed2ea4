"""The smoothed score: the expected ESP when each cohort's length is jittered independently."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero

from lfbayes.arrays import Numbers, PyTree
from lfbayes.core.growth import LIFE_IN_DECAYS, OLDEST, Curve, youngest_cohort
from lfbayes.elefan.padding import PaddedPeaks
from lfbayes.elefan.restructure import Peaks

LOGISTIC_SD = jnp.pi / 3**0.5  # of the standard logistic distribution
LONGEST_FADE = 0.5  # years over which a cohort fades in and out, under the widest jitter


class SmoothArguments(NamedTuple):
    """What the smoothed score can be differentiated in."""

    growth: Curve
    width: Numbers
    max_age: Numbers | None


def smooth_esp(
    peaks: Peaks, growth: Curve, width: Numbers, max_age: Numbers | None = None
) -> Array:
    """Expected ESP of one curve under logistic jitter of sd ``width`` class widths."""
    arguments = SmoothArguments(growth, width, max_age)
    arguments = jax.tree.map(lambda x: jnp.asarray(x, dtype=float), arguments)
    return _smooth_esp(jax.lax.stop_gradient(jax.tree.map(jnp.asarray, peaks)), arguments)


def padded_smooth_esp(
    table: PaddedPeaks, growth: Curve, width: Numbers, max_age: Numbers | None = None
) -> Array:
    """`smooth_esp` of padded peaks."""
    return table.total(lambda block: smooth_esp(block, growth, width, max_age), jnp.zeros(()))


def _smootherstep(x: Numbers) -> Array:
    """From 0 at x <= 0 to 1 at x >= 1, with two continuous derivatives."""
    x = jnp.clip(x, 0, 1)
    return x**3 * (10 - 15 * x + 6 * x**2)


def _smooth_max_age(growth: Curve, fade: Numbers) -> Array:
    """`default_max_age`, with each step from one whole year to the next spread over ``fade``."""
    years = LIFE_IN_DECAYS / growth.rate()
    return jnp.floor(years) + _smootherstep((years - jnp.floor(years)) / fade)


def _class_width(peaks: Peaks) -> Numbers:
    if peaks.step is not None:
        return peaks.step
    widths = jnp.diff(peaks.edges)  # those of padding are 0
    return jnp.nanmedian(jnp.where(widths > 0, widths, jnp.nan))


def _expected_esp(peaks: Peaks, arguments: SmoothArguments) -> Array:
    """A peak that is hit once pays the score of the class hit; if hit more often, its height."""
    growth, width, max_age = arguments
    fade = LONGEST_FADE * width / (1 + width)
    oldest = _smooth_max_age(growth, fade) if max_age is None else max_age
    age, decay = youngest_cohort(growth, peaks.phase[:, None])
    sharpness = LOGISTIC_SD / (width * _class_width(peaks))
    in_peak = peaks.first <= peaks.last
    lower_edge = jnp.where(in_peak, peaks.first, 0)
    upper_edge = jnp.where(in_peak, peaks.last + 1, 0)

    def add_cohort(cohort: Array, chances: tuple[Array, Array]) -> tuple[Array, Array]:
        # For each class: the chance that its peak has no hit, and that its only hit is here.
        no_hit, only_hit = chances
        born = _smootherstep((age + cohort) / fade)
        alive = _smootherstep(1 - (age + cohort - oldest) / fade)
        length = growth.shape(decay * jnp.exp(-growth.rate() * cohort))
        below = born * alive * jax.nn.sigmoid((peaks.edges - length) * sharpness)
        below_start = jnp.take_along_axis(below, lower_edge, axis=1)
        below_end = jnp.take_along_axis(below, upper_edge, axis=1)
        missed = 1 - (below_end - below_start)
        return no_hit * missed, only_hit * missed + no_hit * jnp.diff(below, axis=1)

    cohorts = jnp.minimum(jax.lax.stop_gradient(oldest + fade), OLDEST).astype(int) + 1
    ones = jnp.ones(peaks.scores.shape, decay.dtype)
    no_hit, only_hit = jax.lax.fori_loop(0, cohorts, add_cohort, (ones, 0 * ones))
    peak_classes = jnp.maximum(peaks.last - peaks.first + 1, 1)
    return jnp.sum(
        only_hit * (peaks.scores - peaks.height) + peaks.height * (1 - no_hit) / peak_classes
    )


# The number of cohorts depends on K, and a loop of unknown length has no reverse mode. There are
# few parameters, so the gradient is taken forwards and handed to JAX as a linear rule.
_smooth_esp = jax.custom_jvp(_expected_esp)


def _smooth_esp_jvp(
    primals: tuple[Peaks, SmoothArguments], tangents: tuple[PyTree, PyTree]
) -> tuple[Array, Array]:
    peaks, arguments = primals
    _, argument_tangents = tangents
    leaves, structure = jax.tree.flatten(arguments)
    changes = jax.tree.leaves(argument_tangents)
    varied = [i for i, change in enumerate(changes) if not isinstance(change, SymbolicZero)]

    def value(free: dict[int, Array]) -> tuple[Array, Array]:
        merged = [free.get(i, leaf) for i, leaf in enumerate(leaves)]
        result = _expected_esp(peaks, jax.tree.unflatten(structure, merged))
        return result, result

    grad, result = jax.jacfwd(value, has_aux=True)({i: leaves[i] for i in varied})
    return result, sum((grad[i] * changes[i] for i in varied), start=jnp.zeros_like(result))


_smooth_esp.defjvp(_smooth_esp_jvp, symbolic_zeros=True)

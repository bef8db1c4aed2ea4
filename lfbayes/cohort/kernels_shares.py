"""The expected share of each length class in each sample, as a sum over cohorts."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lfbayes.cohort.kernels_tails import fish_longer
from lfbayes.core.growth import Curve, Field, length_after, relative_age
from lfbayes.core.selectivity import LN19, Fishery, _escape, logistic, selectivity


class Spread(NamedTuple):
    """How the fish of one cohort differ."""

    cv_Linf: Field
    cv_K: Field
    birth_sd: Field  # years


class Cohorts(NamedTuple):
    """Year classes. Old ones, whose modes have merged, are lumped several to an entry."""

    born: Field  # when the youngest of the entry has length zero, in years
    years: Field  # how many year classes the entry holds
    log_strength: Field


def expected_shares(
    growth: Curve, spread: Spread, fishery: Fishery, cohorts: Cohorts, times: Field, edges: Field
) -> Array:
    """Expected shares (samples, classes) of the catch, before schooling. Each row sums to 1.

    ``growth`` is that of recruits; its ``t_anchor`` is ignored in favour of ``cohorts.born``.
    """
    growth = _survivors(growth, spread, fishery)
    born, birth = _births(growth, spread.birth_sd, fishery.Z, cohorts.born)
    log_size, older, age_variance = _lumps(fishery.Z, cohorts.years)
    since = times[:, None] - born
    age = jnp.maximum(since + older, -4 * spread.birth_sd)
    elapsed = age + growth.season(times)[:, None] - birth.mean
    mean, sd, skew = _lengths(
        growth, spread, _Moments(elapsed, birth.variance + age_variance, -birth.third)
    )

    log_weight = cohorts.log_strength + log_size - fishery.Z * age
    if fishery.L_escape is not None:
        log_weight += fishery.F * _time_escaped(growth, fishery, age)
    weight = jnp.exp(log_weight - 4 * jnp.minimum(since / spread.birth_sd + 2, 0) ** 2)

    longer = fish_longer(_as_selected(fishery, edges), weight, mean, sd, skew)
    alive = jnp.maximum(longer[:, :-1] - longer[:, 1:], 0)
    caught = alive * _vulnerability(growth, fishery, times, edges)
    return caught / (caught.sum(axis=1, keepdims=True) + 1e-30)


class _Moments(NamedTuple):
    mean: Array
    variance: Array
    third: Array


def _survivors(growth: Curve, spread: Spread, fishery: Fishery) -> Curve:
    """The mean curve of the fish that are left to be caught.

    Fish that grow fast meet the gear sooner. Survival is near log-linear in ln Linf and ln K,
    so it shifts their normal means and no more.
    """
    entry = _below_linf(growth, fishery.L50)
    age, slope = jax.jvp(lambda length: relative_age(growth, length), (entry,), (entry,))
    return growth._replace(
        Linf=growth.Linf * jnp.exp(-(spread.cv_Linf**2) * fishery.F * slope),
        K=growth.K * jnp.exp(-(spread.cv_K**2) * fishery.F * age),
    )


def _births(growth: Curve, sd: Field, Z: Field, born: Field) -> tuple[Array, _Moments]:
    """The survivors' mean birth time, and their births on the growth clock relative to it.

    Those born early have had longer to die. Seasons squeeze and skew the dates on the clock.
    """
    born = born + jnp.tanh(2 * Z * sd**2) / 2
    nodes, weights = np.polynomial.hermite_e.hermegauss(5)
    lags = sd * nodes[:, None]
    readings = lags + growth.season(born + lags)
    average = partial(jnp.matmul, weights / weights.sum(), precision="highest")
    mean = average(readings)
    return born, _Moments(mean, *(average((readings - mean) ** k) for k in (2, 3)))


def _lumps(Z: Field, years: Field) -> tuple[Array, Array, Array]:
    """Log of the size of each lump of year classes, and the mean and variance of its extra age."""

    def geometric(n: Field) -> tuple[Array, Array, Array]:
        dead = -jnp.expm1(-n * Z)
        return dead, n * (1 - dead) / dead, n**2 * (1 - dead) / dead**2

    (one, mean, variance), (all_, cut_mean, cut_variance) = geometric(1.0), geometric(years)
    older = mean - cut_mean
    return jnp.log(all_ / one) + Z * older, older, jnp.maximum(variance - cut_variance, 0)


def _lengths(growth: Curve, spread: Spread, clock: _Moments) -> tuple[Array, Array, Array]:
    """Mean, sd and skewness of length, for lognormal Linf and K.

    K and birth date both blur the time grown, which a three-point rule integrates over.
    """
    elapsed, by_K = clock.mean, (spread.cv_K * clock.mean) ** 2
    blur = by_K + clock.variance * (1 + spread.cv_K**2) + 1e-10
    reach = jnp.sqrt(3 * blur)
    lean = (clock.third + 3 * spread.cv_K**2 * elapsed * (by_K + 2 * clock.variance)) / (6 * blur)
    nodes = elapsed - reach + 2 * lean, elapsed - lean, elapsed + reach + 2 * lean
    low, middle, high = (length_after(growth, node) for node in nodes)
    bend, slope = (low - 2 * middle + high) / 6, (high - low) ** 2 / 12
    mean, own, square = middle + bend, slope + 2 * bend**2, spread.cv_Linf**2
    variance = own + square * (mean**2 + own) + (1e-3 * growth.Linf) ** 2
    third = 6 * slope * bend + 3 * square * mean * (square * mean**2 + 2 * own)
    sd = jnp.sqrt(variance)
    return mean, sd, jnp.tanh(third / (variance * sd))


def _as_selected(fishery: Fishery, edges: Field) -> Array:
    """Edges moved up where the ogive is steep, since a class is then caught from its upper part."""
    width = edges[1] - edges[0]
    steepness = jnp.tanh(LN19 * width / (fishery.L95 - fishery.L50) / 6) / 2
    return edges + width * steepness * (1 - logistic(edges, fishery.L50, fishery.L95))


def _vulnerability(growth: Curve, fishery: Fishery, times: Field, edges: Field) -> Array:
    """Selectivity, corrected for cohorts having been thinned at the full Z since birth.

    That is right, up to a constant, for fish past the ogive. Smaller ones have yet to have the
    rest of their unfished time, which depends only on their length and the season.
    """
    middle = (edges[:-1] + edges[1:]) / 2
    outside = 1 - logistic(middle, fishery.L50, fishery.L95)
    spared = outside * jnp.diff(relative_age(growth, _below_linf(growth, edges)))
    wait = (spared.sum() - jnp.cumsum(spared) + spared / 2) / (outside + 1e-4)  # on the clock
    years = wait
    for _ in range(2):  # towards the calendar's time; it need not be exact
        years = wait + growth.season(times)[:, None] - growth.season(times[:, None] + years)
    return selectivity(fishery, middle) * jnp.exp(-fishery.F * outside * years)


def _below_linf(growth: Curve, length: Field) -> Array:
    """``length``, bent smoothly to stay under 90% of Linf so that it has an age."""
    ratio = (length / (0.9 * growth.Linf)) ** 4
    return length / jnp.sqrt(jnp.sqrt(jnp.sqrt(1 + ratio**2)))


def _time_escaped(growth: Curve, fishery: Fishery, age: Array) -> Array:
    """Years that the mean fish has spent too large for the gear, by the midpoint rule."""
    life = age[..., None] * (jnp.arange(8) + 0.5) / 8
    return age * _escape(fishery, length_after(growth, life)).mean(axis=-1)

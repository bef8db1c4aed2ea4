"""The expected share of each length class in each sample, as a sum over cohorts.

docs/equations.md describes each step.
"""

from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lfbayes.arrays import AnyArray, Numbers
from lfbayes.cohort.kernels_fishing import (
    Fleet,
    below_linf,
    spared_by_the_past,
    spared_while_large,
    spared_while_small,
)
from lfbayes.core.growth import Curve, length_after, relative_age
from lfbayes.core.selectivity import LN19, OfLength, Selectivity
from lfbayes.runtime.precision import kept

type BySampleAndCohort = Annotated[Array, "samples cohorts"]

# A cohort fades in before its mean birthday, so that the density is smooth in t_anchor. In sds of
# birth date: it counts in full from FADE_START, and has all but gone by EARLIEST_AGE.
FADE_START = -2
EARLIEST_AGE = -4
FADE_RATE = 4  # its log weight falls by this times the square of the sds beyond FADE_START

# Two shifts are linear approximations, which a tanh caps where they would stop making sense.
MOST_BIRTH_SHIFT = 0.5  # years
MOST_EDGE_SHIFT = 0.5  # class widths

USUAL_EDGES = 49  # those of 48 classes; any further ones are computed only if they are not padding
BIRTH_NODES = 5  # Gauss-Hermite points over the birth dates of a pulse
EXTRA_M_NODES = 24  # Gauss-Legendre points over a life, for natural mortality that varies

SMALLEST_SHARE = 0.05  # of Linf; shorter fish count as this long where their M is needed
LEAST_SD = 1e-3  # of length at age, as a share of Linf

# These only keep a division defined.
LEAST_VARIANCE = 1e-10
LEAST_CATCH = 1e-30

type Cubic = tuple[Array, ...]  # the terms (samples, cohorts) of the normal score in length

# The normal's log odds as terms in z, z^3 and z^5, to within 0.02 out to 4 sd. A plain logistic
# would not do, since selection magnifies the tails.
LOG_ODDS = (1.5952, 0.074, -0.000703)
FARTHEST = 8.0  # sd; not far beyond, those terms turn back


class Spread(NamedTuple):
    """How the fish of one cohort differ.

    Attributes
    ----------
    cv_Linf, cv_K
        The CV of each fish's own Linf and K, which are lognormal.
    birth_sd
        The sd of birth dates in a pulse, in years.
    """

    cv_Linf: Numbers
    cv_K: Numbers
    birth_sd: Numbers


class Mortality(NamedTuple):
    """Deaths, per year. A fish dies at ``Z - F + extra_M(length) + F * selectivity(length)``.

    Attributes
    ----------
    Z
        M + F of a fully selected fish, and one of length Linf if M varies.
    F
        The part of Z that acts only on selected fish.
    extra_M
        A function of length: natural mortality beyond that at Linf. By default there is none.
    """

    Z: Numbers
    F: Numbers
    extra_M: OfLength | None = None


class Cohorts(NamedTuple):
    """Year classes. Old ones, whose modes have merged, are lumped several to an entry.

    Attributes
    ----------
    born : array (cohorts,)
        When the youngest of the entry has length zero, in years: ``data.born + t_anchor``.
    years : array (cohorts,)
        How many year classes the entry holds: ``data.years``.
    log_strength : array (cohorts,)
        The log of its recruits a year, up to a constant.
    log_K : array (cohorts,), or None
        The log of its K over the curve's, if year classes grow differently.
    """

    born: AnyArray
    years: AnyArray
    log_strength: Numbers
    log_K: Numbers | None = None


class _Moments(NamedTuple):
    mean: Array
    variance: Array
    third: Array  # the third central moment


class _Lumps(NamedTuple):
    log_size: Array  # its fish, relative to those of one year class of the lump's mean age
    older: Array  # the mean age of its fish, less that of the youngest year class
    age_variance: Array


def shares_at_length(
    growth: Curve,
    spread: Spread,
    mortality: Mortality,
    selection: Selectivity,
    cohorts: Cohorts,
    times: Annotated[AnyArray, "samples"],
    edges: Annotated[AnyArray, "classes+1"],
) -> Annotated[Array, "samples classes"]:
    """Expected shares of one gear's catch under a steady F, before schooling. Rows sum to 1."""
    fleet = Fleet((selection,), jnp.full((1, 1), mortality.F))
    alive = fish_at_length(growth, spread, mortality, fleet, cohorts, times, edges)
    return as_shares(alive * selection((edges[:-1] + edges[1:]) / 2))


def as_shares(caught: Array) -> Array:
    """Each row over its sum."""
    return caught / (caught.sum(axis=-1, keepdims=True) + LEAST_CATCH)


def fish_at_length(
    growth: Curve,
    spread: Spread,
    mortality: Mortality,
    fleet: Fleet,
    cohorts: Cohorts,
    times: Annotated[AnyArray, "times"],
    edges: Annotated[AnyArray, "classes+1"],
) -> Annotated[Array, "times classes"]:
    """The fish alive, for a recruitment of 1. The fleet's F takes the place of ``mortality.F``."""
    M = mortality.Z - mortality.F
    growth = kept(_survivors_curve(growth, spread, fleet))
    mean_Z = M + fleet.F.sum(axis=0).mean()
    born, birth = kept(_births(growth, spread.birth_sd, mean_Z, cohorts.born))
    lumps = kept(_lumps(M + jnp.sum(fleet.F[:, 0] * fleet.held(growth.Linf)), cohorts.years))

    since_birth = jnp.asarray(times[:, None] - born)
    age = jnp.maximum(since_birth + lumps.older, EARLIEST_AGE * spread.birth_sd)
    time_grown = _Moments(
        mean=age + growth.season(times)[:, None] - birth.mean,
        variance=birth.variance + lumps.age_variance,
        third=-birth.third,
    )
    Z = M + fleet.at(times).sum(axis=0)
    log_numbers = cohorts.log_strength + lumps.log_size - Z[:, None] * age
    at_age = growth
    if mortality.extra_M is not None:
        extra_deaths, at_age = _after_extra_deaths(growth, spread, mortality.extra_M, born, age)
        log_numbers -= extra_deaths
    if cohorts.log_K is not None:
        at_age = at_age._replace(K=at_age.K * jnp.exp(cohorts.log_K))
    gains = []
    if fleet.F.shape[1] > 1:
        gains.append(spared_by_the_past(growth, fleet, born - lumps.older, times))
    if any(selection.escape is not None for selection in fleet.selections):
        gains.append(spared_while_large(growth, fleet, age, times))
    for gain in kept(gains):
        log_numbers += gain.log_survival
        at_age = at_age._replace(
            Linf=at_age.Linf * jnp.exp(spread.cv_Linf**2 * gain.by_log_Linf),
            K=at_age.K * jnp.exp(spread.cv_K**2 * gain.by_log_K),
        )
        later = _birth_shift(gain.by_birth, spread.birth_sd)
        time_grown = time_grown._replace(mean=time_grown.mean - later)
    too_early = jnp.minimum(since_birth / spread.birth_sd - FADE_START, 0)
    numbers = jnp.exp(log_numbers - FADE_RATE * too_early**2)

    lengths = _length_at_age(*kept((at_age, spread, time_grown)))
    longer = fish_longer(*kept((_edges_as_selected(fleet, edges), numbers, *lengths)))
    alive = jnp.maximum(longer[:, :-1] - longer[:, 1:], 0)
    return alive * kept(spared_while_small(growth, fleet, times, edges))


def _survivors_curve(growth: Curve, spread: Spread, fleet: Fleet) -> Curve:
    """The mean curve of the fish that are left to be caught.

    Fish that grow fast meet a gear sooner. Survival is near log-linear in ln Linf and ln K,
    so it shifts each normal mean by its variance times that slope, and no more.
    """
    F = fleet.F.mean(axis=1)
    entry = below_linf(growth, jnp.array([one.L50 for one in fleet.selections], dtype=float))
    # The age at entry falls by itself for a unit of ln K, and by this slope for one of ln Linf.
    age, slope = jax.jvp(lambda length: relative_age(growth, length), (entry,), (entry,))
    return growth._replace(
        Linf=growth.Linf * jnp.exp(-(spread.cv_Linf**2) * jnp.sum(F * slope)),
        K=growth.K * jnp.exp(-(spread.cv_K**2) * jnp.sum(F * age)),
    )


def _births(growth: Curve, sd: Numbers, Z: Numbers, born: AnyArray) -> tuple[Array, _Moments]:
    """The survivors' mean birth time, and their births on the growth clock relative to it.

    Those born early have had longer to die, which moves the mean by ``Z sd ** 2``. Seasons
    squeeze and skew the dates on the clock.
    """
    mean_birth = jnp.asarray(born + _birth_shift(Z, sd))
    nodes, weights = np.polynomial.hermite_e.hermegauss(BIRTH_NODES)
    lags = sd * nodes[:, None]
    readings = lags + growth.season(mean_birth + lags)

    def average(values: AnyArray) -> Array:
        return jnp.matmul(weights / weights.sum(), values, precision="highest")

    mean = average(readings)
    return mean_birth, _Moments(
        mean, average((readings - mean) ** 2), average((readings - mean) ** 3)
    )


def _birth_shift(slope: Numbers, sd: Numbers) -> Array:
    return jnp.tanh(slope / MOST_BIRTH_SHIFT * sd**2) * MOST_BIRTH_SHIFT


def _lumps(Z: Numbers, years: AnyArray) -> _Lumps:
    """Ages in a lump are geometric, cut off at ``years``: an endless series less its own tail."""

    def series(step: Numbers) -> tuple[Array, Array, Array]:
        """The share that dies in ``step`` years, and the mean and variance of age in such steps."""
        dead = -jnp.expm1(-step * Z)
        return dead, step * (1 - dead) / dead, step**2 * (1 - dead) / dead**2

    dead_in_one, mean, variance = series(1.0)
    dead_in_all, tail_mean, tail_variance = series(years)
    older = mean - tail_mean
    return _Lumps(
        log_size=jnp.log(dead_in_all / dead_in_one) + Z * older,
        older=older,
        age_variance=jnp.maximum(variance - tail_variance, 0),
    )


def _length_at_age(
    growth: Curve, spread: Spread, time_grown: _Moments
) -> tuple[BySampleAndCohort, BySampleAndCohort, BySampleAndCohort]:
    """Mean, sd and skewness of length, for lognormal Linf and K.

    A fish's own K stretches its time grown, so K and birth date blur one quantity. Length is
    taken as ``middle + a z + b z ** 2`` in that quantity's normal score z, through the three
    Gauss-Hermite nodes 0 and plus or minus root 3. Its variance is then ``a ** 2 + 2 b ** 2``, and
    its third moment near ``6 a ** 2 b``. A fish's own Linf multiplies that length.
    """
    time = time_grown.mean
    variance_by_K = (spread.cv_K * time) ** 2
    time_variance = variance_by_K + time_grown.variance * (1 + spread.cv_K**2) + LEAST_VARIANCE
    half_span = jnp.sqrt(3 * time_variance)
    # Cornish and Fisher's term for skewness moves each node by this times z ** 2 - 1.
    skew_shift = (
        time_grown.third + 3 * spread.cv_K**2 * time * (variance_by_K + 2 * time_grown.variance)
    ) / (6 * time_variance)
    nodes = time - half_span + 2 * skew_shift, time - skew_shift, time + half_span + 2 * skew_shift
    low, middle, high = (length_after(growth, node) for node in nodes)

    b = (low - 2 * middle + high) / 6
    a_squared = (high - low) ** 2 / 12
    mean = jnp.asarray(middle + b)
    by_time = a_squared + 2 * b**2
    cv_squared = spread.cv_Linf**2
    variance = by_time + cv_squared * (mean**2 + by_time) + (LEAST_SD * growth.Linf) ** 2
    third = 6 * a_squared * b + 3 * cv_squared * mean * (cv_squared * mean**2 + 2 * by_time)
    sd = jnp.sqrt(variance)
    return mean, sd, jnp.tanh(third / (variance * sd))  # the tails' expansion needs |skew| < 1


def _after_extra_deaths(
    growth: Curve, spread: Spread, extra_M: OfLength, born: Array, age: BySampleAndCohort
) -> tuple[BySampleAndCohort, Curve]:
    """``extra_M`` summed over the mean fish's life, and the mean curve of the fish that it spares.

    Fish that grow fast are small for less time, which shifts ln Linf and ln K as fishing does.
    """
    nodes, weights = np.polynomial.legendre.leggauss(EXTRA_M_NODES)
    root = (nodes + 1) / 2  # the square root of the share of the life, so most points are early
    ages = age[..., None] * root**2
    grown = ages + growth.season(born[:, None] + ages) - growth.season(born)[:, None]

    def deaths(log_factors: Array) -> BySampleAndCohort:
        of_Linf, of_K = jnp.exp(log_factors)
        length = length_after(growth._replace(Linf=growth.Linf * of_Linf, K=growth.K * of_K), grown)
        least = SMALLEST_SHARE * growth.Linf  # a smooth floor, since the slopes enter the density
        rates = extra_M((length + least + jnp.hypot(length - least, least / 2)) / 2)
        return age * jnp.sum(weights * root * rates, axis=-1)

    mean_fish = jnp.zeros(2)
    by_Linf, by_K = jnp.moveaxis(jax.jacfwd(deaths)(mean_fish), -1, 0)
    spared = growth._replace(
        Linf=growth.Linf * jnp.exp(-(spread.cv_Linf**2) * by_Linf),
        K=growth.K * jnp.exp(-(spread.cv_K**2) * by_K),
    )
    return deaths(mean_fish), spared


def _edges_as_selected(fleet: Fleet, edges: AnyArray) -> Array:
    """Edges moved up where the ogive is steep, since a class is then caught from its upper part.

    A density that rises at the rate k across a class has its mean ``k width / 12`` widths above
    the middle. For an ogive, k is its steepness times the share not yet selected. Several gears
    share one set of edges, which then stay.
    """
    if len(fleet.selections) > 1:
        return jnp.asarray(edges)
    (selection,) = fleet.selections
    width = edges[1] - edges[0]
    linear_shift = LN19 * width / (selection.L95 - selection.L50) / 12
    shift = jnp.tanh(linear_shift / MOST_EDGE_SHIFT) * MOST_EDGE_SHIFT
    return jnp.asarray(edges + width * shift * (1 - selection.recruited(edges)))


def fish_longer(lengths: Array, weight: Array, mean: Array, sd: Array, skew: Array) -> Array:
    """The fish (samples, lengths) that are longer, from cohorts given as (samples, cohorts).

    Cornish and Fisher's expansion, with a lognormal's kurtosis, turns a length into a normal
    score. That is a cubic in length.
    """
    c = skew / 6
    slope = 1 / sd
    start = -mean / sd  # the standardised length is x = start + slope * length
    # The score is c + linear x - c x ** 2 + cubic x ** 3.
    linear = 1 + c**2
    cubic = 4 / 3 * c**2
    terms = (
        c + start * (linear + start * (start * cubic - c)),
        slope * (linear + start * (3 * start * cubic - 2 * c)),
        slope**2 * (3 * start * cubic - c),
        slope**3 * cubic,
    )
    terms = kept(terms)
    usual, further = lengths[:USUAL_EDGES], lengths[USUAL_EDGES:]
    longer = _summed_tails(usual, weight, terms)
    if len(further):  # these are often only padding, which repeats the last length
        beyond = jax.lax.cond(
            jnp.any(further != usual[-1]),
            lambda: _summed_tails(further, weight, terms),
            lambda: jnp.repeat(longer[:, -1:], len(further), axis=1),
        )
        longer = jnp.hstack([longer, beyond])
    return kept(longer)


def _tails(lengths: Array, terms: Cubic) -> tuple[Array, Array]:
    """The upper tail (samples, cohorts, lengths), and its slope on the normal score."""
    t0, t1, t2, t3 = (term[..., None] for term in terms)
    z = jnp.clip(t0 + lengths * (t1 + lengths * (t2 + lengths * t3)), -FARTHEST, FARTHEST)
    a, b, c = LOG_ODDS
    tail = jax.nn.sigmoid(-z * (a + z**2 * (b + c * z**2)))
    slope = tail * (tail - 1) * (a + z**2 * (3 * b + 5 * c * z**2))
    return tail, jnp.where(jnp.abs(z) < FARTHEST, slope, 0)


def _over_cohorts(weight: Array, values: Array) -> Array:
    return jnp.einsum("sc,scl->sl", weight, values, precision="highest")


@jax.custom_jvp
def _summed_tails(lengths: Array, weight: Array, terms: Cubic) -> Array:
    return _over_cohorts(weight, _tails(lengths, terms)[0])


@_summed_tails.defjvp
def _summed_tails_jvp(
    primals: tuple[Array, Array, Cubic], tangents: tuple[Array, Array, Cubic]
) -> tuple[Array, Array]:
    # Written so that the gradient is a few products of the two large arrays with vectors.
    lengths, weight, terms = primals
    d_lengths, d_weight, d_terms = tangents
    tail, slope = _tails(lengths, terms)
    change = _over_cohorts(d_weight, tail)
    for power, d_term in enumerate(d_terms):
        change += lengths**power * _over_cohorts(weight * d_term, slope)
    density = sum(
        power * lengths ** (power - 1) * _over_cohorts(weight * terms[power], slope)
        for power in (1, 2, 3)
    )
    return _over_cohorts(weight, tail), change + density * d_lengths

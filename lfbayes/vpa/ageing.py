"""Catch at age by slicing along the growth curve, and what keys and modes share with slicing.

A key (classes, ages) is the share of each length class that has each age. Its rows sum to 1.
"""

from typing import Annotated, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import log_ndtr
from numpy.typing import NDArray

from lfbayes.arguments import argument
from lfbayes.arrays import AnyArray, Floats, Numbers, Values
from lfbayes.core.growth import Curve, clock, length_after, relative_age
from lfbayes.data.catches import ByAge
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError, require_choice, require_finite, require_positive
from lfbayes.inference.resampling import resample
from lfbayes.limits import require_count
from lfbayes.parameters.keywords import either_case
from lfbayes.results.draws import (
    BLOCK,
    Uncertain,
    growth_draws,
    propagate,
    require_frequencies,
    stream,
)
from lfbayes.results.fit import Fit
from lfbayes.runtime.precision import in_float64
from lfbayes.vpa.draws import Variant, require_room, thinned

AGEING_DRAWS = BLOCK - 1  # with the central value, one block
PLUS_GROUP_SHARE = 0.85  # of Linf: the age at this length is the default plus group
YOUNGEST_PLUS_GROUP = 2  # which leaves the two true ages that a VPA needs
HALF_MONTH = 1 / 24  # in years

USUAL_CV = 0.1  # of length at age
LEAST_AGE = 0.01  # in years; keeps the mean length of an unborn cohort, and its sd, above 0
OPEN_TOP = 10  # times the last edge, which stands for no upper limit

EM_STEPS = 100  # a fixed number, so that all draws run side by side
# Floors that keep logarithms and ratios finite.
LEAST_LOG_GAP = 1e-12
LEAST_LENGTH = 1e-9
LEAST_SHARE = 1e-300
LEAST_PROBABILITY = 1e-30


def plus_group_age(growth: Curve) -> int:
    """The age from which lengths say too little to tell the cohorts apart."""
    old_age = relative_age(growth, PLUS_GROUP_SHARE * growth.Linf)
    return max(int(np.ceil(old_age)), YOUNGEST_PLUS_GROUP)


def time_grown(growth: Curve, times_of_year: AnyArray | None) -> Annotated[Values, "samples"]:
    """How long the fish of age 0 have grown, on the curve's clock; below 0 if they are unborn."""
    if times_of_year is None:  # mid-year stands for an undated catch
        return np.full(1, 0.5) - growth.t_anchor
    return clock(growth, times_of_year) - clock(growth, growth.t_anchor)


def part_year_notes(catch: LengthFrequencies) -> list[str]:
    """A note if the catches begin late in their first year, or end early in their last."""
    if catch.dates is None or len(catch.dates) < 2:
        return []
    first, last = catch.times[[0, -1]]
    usual_gap = np.median(np.diff(catch.times)) + HALF_MONTH
    since_new_year = first % 1
    until_new_year = -last % 1
    part_years = set()
    if since_new_year > usual_gap:
        part_years.add(int(first))
    if until_new_year > usual_gap:
        part_years.add(int(last))
    return [
        f"The catches cover only part of {year}. If fishing went on, that year's are too low."
        for year in sorted(part_years)
    ]


def calendar_years(
    catch: LengthFrequencies,
) -> tuple[NDArray[np.int64] | None, Annotated[Floats, "years samples"]]:
    """The calendar years, and a matrix that adds samples up by them."""
    if catch.dates is None:
        return None, np.ones((1, 1))
    year_of_sample = catch.times.astype(int)
    years = np.unique(year_of_sample)
    return years, (years[:, None] == year_of_sample).astype(float)


@either_case
@in_float64
def slice_ages(
    catch: LengthFrequencies,
    growth: Fit | Curve,
    *,
    method: Literal["deterministic", "probabilistic", "lognormal"] = "deterministic",
    oldest: int | None = None,
    cv: float = USUAL_CV,
    z: float | None = None,
    seed: int = 0,
) -> ByAge:
    """Catch by year and age from the growth curve (Lassen & Medley 2001).

    A dated fish's age is the year less that of its cohort's start. Slicing blurs year classes, so
    prefer a key.

    Parameters
    ----------
    catch
        The catch at length, in fish. Each sample is sliced at its own date, or an undated one at
        mid-year, and they are then added up by calendar year.
    growth
        A curve in the catch's unit of length, or a fit.
    method
        ``"deterministic"`` cuts halfway between cohorts. ``"probabilistic"`` shares each class by
        the chance of each age, with normal lengths at age, and ``"lognormal"`` does so with
        lognormal ones. Under both, the curve gives the mean length.
    oldest
        The age of the plus group, in years; by default that at 85% of Linf.
    cv
        The coefficient of variation of length at age, for those two methods.
    z
        For those two, take the ages' shares as ``exp(-z age)``, with z per year; 0 makes them
        equal. By default each sample's shares are estimated.
    seed
        The same seed gives the same draws.

    Returns
    -------
    ByAge
        Fish caught by year and age, from 0 to the plus group. Its draws carry growth's uncertainty
        and sampling error.

    Examples
    --------
    The curve reaches 31.48 cm at age 1, so the class from 30 to 32 cm is cut there.

    >>> catch = lfbayes.LengthFrequencies(edges=[30, 32, 34], counts=[100, 50])
    >>> lfbayes.vpa.slice_ages(catch, lfbayes.Growth(Linf=80, K=0.5)).values.round(1)
    array([[73.9, 76.1,  0. ,  0. ,  0. ]])
    """
    require_frequencies(catch)
    _check_settings(method, cv, z)
    point, draws = growth_draws(growth)
    if oldest is None:
        oldest = plus_group_age(point)
    require_count(1, oldest=oldest)
    require_room(catch.counts.size, AGEING_DRAWS)
    times_of_year = None
    if catch.dates is not None:
        times_of_year = catch.times % 1
        # A cohort keeps its year even in draws that cross New Year.
        point = point._replace(t_anchor=point.t_anchor % 1)
        draws = draws._replace(t_anchor=draws.t_anchor - np.round(draws.t_anchor - point.t_anchor))
    curves = thinned(Uncertain(point, draws), AGEING_DRAWS)
    counts = Uncertain(catch.counts, resample(catch, AGEING_DRAWS, stream(seed, "slicing")))
    fixed = (Variant(method), catch.edges, times_of_year, np.arange(oldest + 1.0), cv, z)
    found = propagate(_slice_draw, (curves, counts), *fixed)
    calendar, in_year = calendar_years(catch)
    notes = [
        "Ages were sliced from lengths, which blurs year classes more than any interval here shows."
    ]
    if method == "deterministic" and (cv != USUAL_CV or z is not None):
        notes.append(f"Deterministic slicing uses neither {argument('cv')} nor {argument('z')}.")
    return ByAge(
        values=in_year @ found.point,
        draws=in_year @ found.draws,
        years=calendar,
        ages=np.arange(oldest + 1),
        plus_group=True,
        notes=(*notes, *part_year_notes(catch)),
    )


def _check_settings(method: str, cv: float, z: float | None) -> None:
    methods = ("deterministic", "probabilistic", "lognormal")
    require_choice(argument("method", flag="slicing"), method, methods)
    require_positive(**{argument("cv"): cv})
    if cv >= 1:
        raise InputError(
            f"{argument('cv')} is a share of the mean, so give 0.1 for 10%, not {cv:g}."
        )
    if z is not None:
        require_finite(**{argument("z"): z})
        if z < 0:
            raise InputError(f"{argument('z')} is a mortality, so it must be 0 or more, not {z:g}.")


def _slice_draw(
    draw: tuple[Curve, Array],
    variant: Variant,
    edges: Array,
    times_of_year: Array | None,
    ages: Array,
    cv: Array,
    z: Array | None,
) -> Array:
    """One draw's catch by sample and age. The unborn take no fish."""
    growth, counts = draw

    def cut_between_cohorts(counts: Array, elapsed: Array) -> Array:
        limits = jnp.where(elapsed > 0, length_after(growth, elapsed + 0.5), 0)[:-1]
        below = jnp.clip((limits - edges[:-1, None]) / jnp.diff(edges)[:, None], 0, 1)
        return counts @ jnp.diff(below, axis=1, prepend=0, append=1)

    def share_by_chance(counts: Array, elapsed: Array) -> Array:
        mean = length_after(growth, jnp.maximum(elapsed, LEAST_AGE))

        def log_given_age(edges: Array) -> Array:
            if variant.method == "lognormal":
                return log_class_given_lognormal(edges, mean, cv)
            return log_class_given_age(edges, mean, cv * mean)

        is_born = (elapsed > 0).astype(ages.dtype)
        if z is None:
            open_edges = edges.at[0].set(-edges[-1]).at[-1].mul(OPEN_TOP)
            shares = estimated_shares(log_given_age(open_edges), counts, is_born)
        else:
            shares = is_born * jnp.exp(-z * ages)
        return counts @ probable_key(log_given_age(edges), shares)

    slice_sample = cut_between_cohorts if variant.method == "deterministic" else share_by_chance
    return jax.vmap(slice_sample)(counts, time_grown(growth, times_of_year)[:, None] + ages)


def log_class_given_age(edges: Array, mean: Numbers, sd: Numbers) -> Array:
    """``ln P(class | age)`` for normal lengths, precise far into both tails."""
    low = (edges[:-1, None] - mean) / sd
    high = (edges[1:, None] - mean) / sd
    # A class above the mean is mirrored into the lower tail, where log_ndtr is precise.
    near = log_ndtr(jnp.where(low > 0, -low, high))
    far = log_ndtr(jnp.where(low > 0, -high, low))
    return near + jnp.log1p(-jnp.exp(jnp.minimum(far - near, -LEAST_LOG_GAP)))


def log_class_given_lognormal(edges: Array, mean: Numbers, cv: Numbers) -> Array:
    """``ln P(class | age)`` for lognormal lengths of this mean and coefficient of variation."""
    variance = jnp.log1p(cv**2)
    log_edges = jnp.log(jnp.maximum(edges, LEAST_LENGTH))
    return log_class_given_age(log_edges, jnp.log(mean) - variance / 2, jnp.sqrt(variance))


def probable_key(log_given_age: Array, shares: Array) -> Array:
    """Bayes's rule, given the share of each age in the catch."""
    return jax.nn.softmax(log_given_age + jnp.log(shares + LEAST_SHARE), axis=1)


def estimated_shares(log_given_age: Array, catch: Array, start: Array) -> Array:
    """The age shares that best explain the catch, by expectation-maximisation."""
    given_age = jax.nn.softmax(log_given_age, axis=1) + LEAST_PROBABILITY

    def improve(_: int, shares: Array) -> Array:
        return shares * ((catch / (given_age @ shares)) @ given_age) / catch.sum()

    return jax.lax.fori_loop(0, EM_STEPS, improve, start / start.sum())

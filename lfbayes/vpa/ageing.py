"""Catch at age by slicing along the growth curve, and what keys and modes share with slicing.

A key (classes, ages) is the share of each length class that has each age. Its rows sum to 1.
"""

from typing import Annotated, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import log_ndtr

from lfbayes.arguments import argument
from lfbayes.arrays import AnyArray, Floats, Integers, Numbers, Values
from lfbayes.core.growth import Curve, clock, length_after, relative_age
from lfbayes.data.catches import ByAge
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError, require_choice, require_finite
from lfbayes.inference.resampling import resample
from lfbayes.limits import require_count
from lfbayes.parameters.keywords import either_case, require_share
from lfbayes.results.draws import BLOCK, each_draw, growth_for, implausible_linf, stream
from lfbayes.results.fit import Fit
from lfbayes.runtime.precision import in_float64
from lfbayes.vpa.draws import Variant, curve_draws, require_room

AGEING_DRAWS = BLOCK - 1  # with the central value, one block
PLUS_GROUP_SHARE = 0.85  # of Linf: the age at this length is the default plus group
YOUNGEST_PLUS_GROUP = 2  # which leaves the two true ages that a VPA needs
HALF_MONTH = 1 / 24  # in years

SLICINGS = ("deterministic", "probabilistic", "lognormal")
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


def calendar_years(
    catch: LengthFrequencies,
) -> tuple[Integers | None, Annotated[Floats, "years samples"]]:
    """The calendar years, and a matrix that adds samples up by them."""
    if catch.dates is None:
        return None, np.ones((1, 1))
    years = np.unique(catch.times.astype(int))
    return years, 1.0 * (years[:, None] == catch.times.astype(int))


def with_resamples(catch: LengthFrequencies, rng: np.random.Generator) -> Floats:
    """The counts, and then `AGEING_DRAWS` resamples of them."""
    require_room(catch.counts.size, AGEING_DRAWS)
    return np.concatenate([catch.counts[None], resample(catch, AGEING_DRAWS, rng)])


def aged_catch(
    catch: LengthFrequencies,
    at_age: Annotated[Floats, "1+draws years ages"],
    ages: Integers,
    notes: list[str],
    plus_group: bool = True,
) -> ByAge:
    """The result, with a note if the catches begin late in a year or end early."""
    if len(catch.counts) > 1:
        first, last = catch.times[[0, -1]]
        usual_gap = np.median(np.diff(catch.times)) + HALF_MONTH
        gaps = (int(first), first % 1), (int(last), -last % 1)
        notes = notes + [
            f"The catches cover only part of {year}. If fishing went on, that year's are too low."
            for year in sorted({year for year, gap in gaps if gap > usual_gap})
        ]
    years, _ = calendar_years(catch)
    return ByAge(
        values=at_age[0],
        draws=at_age[1:],
        years=years,
        ages=ages,
        plus_group=plus_group,
        notes=tuple(notes),
    )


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
    curves = growth_for(catch, growth)
    require_choice(argument("method", flag="slicing"), method, SLICINGS)
    require_share(cv=cv)
    if z is not None:
        require_finite(**{argument("z"): z})
        if z < 0:
            raise InputError(f"{argument('z')} is a mortality, so it must be 0 or more, not {z:g}.")
    point, drawn = curve_draws(curves, AGEING_DRAWS)
    oldest = plus_group_age(point) if oldest is None else oldest
    require_count(1, oldest=oldest)
    times_of_year = None
    if catch.dated:
        times_of_year = catch.times % 1
        # A cohort keeps its year even in draws that cross New Year.
        point = point._replace(t_anchor=point.t_anchor % 1)
        drawn = drawn._replace(t_anchor=drawn.t_anchor - np.round(drawn.t_anchor - point.t_anchor))
    inputs = jax.tree.map(np.append, point, drawn), with_resamples(catch, stream(seed, "slicing"))
    ages = np.arange(oldest + 1)
    fixed = Variant(method), catch.edges, times_of_year, 1.0 * ages, cv, z
    notes = ["Ages were sliced from lengths, which blurs year classes more than intervals show."]
    notes += implausible_linf(catch, point.Linf)
    if method == "deterministic" and (cv != USUAL_CV or z is not None):
        notes.append(f"Deterministic slicing uses neither {argument('cv')} nor {argument('z')}.")
    _, in_year = calendar_years(catch)
    return aged_catch(catch, in_year @ each_draw(_slice_draw, inputs, *fixed), ages, notes)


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
            if variant.method == "probabilistic":
                return log_class_given_age(edges, mean, cv * mean)
            variance = jnp.log1p(cv**2)  # of lognormal lengths with this mean and cv
            logs = jnp.log(jnp.maximum(edges, LEAST_LENGTH))
            return log_class_given_age(logs, jnp.log(mean) - variance / 2, jnp.sqrt(variance))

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


def probable_key(log_given_age: Array, shares: Array) -> Array:
    """Bayes's rule, given the share of each age in the catch."""
    return jax.nn.softmax(log_given_age + jnp.log(shares + LEAST_SHARE), axis=1)


def estimated_shares(log_given_age: Array, catch: Array, start: Array) -> Array:
    """The age shares that best explain the catch, by expectation-maximisation."""
    given_age = jax.nn.softmax(log_given_age, axis=1) + LEAST_PROBABILITY

    def improve(_: int, shares: Array) -> Array:
        return shares * ((catch / (given_age @ shares)) @ given_age) / catch.sum()

    return jax.lax.fori_loop(0, EM_STEPS, improve, start / start.sum())

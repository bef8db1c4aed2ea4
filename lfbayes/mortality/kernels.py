"""Catch curves, the selection that they imply, and the lengths of a stock in a steady state.

The last has growth-type groups (Hordyk et al. 2015, 2016): parts of a stock that share one Linf.
"""

from typing import Annotated, NamedTuple

import jax.numpy as jnp
from jax import Array

from lfbayes.arrays import AnyArray, Numbers
from lfbayes.core.growth import Curve, fish_below, length_after, relative_age, youngest_cohort
from lfbayes.core.regression import Line, fit_line
from lfbayes.core.selectivity import logistic

AUTOMATIC = -1  # in place of a class's index: the method chooses that limit itself

# Automatic ranges end at these shares of Linf. Near Linf, a small error in length is a large one
# in age. Fish that outgrow the mean Linf pile up in every cumulative sum, so that one ends sooner.
LIMB_END = 0.95
CUMULATIVE_LIMB_END = 0.8

FEWEST_POINTS = 3  # a line through fewer has no standard error
WELL_FILLED = 5  # fish in a class; the log of a smaller count is mostly noise
OGIVE_ODDS = {"L50": 1.0, "L75": 3.0, "L95": 19.0}  # the odds of capture at each length
EMPTY_SLICE = 1e-9  # fish; a cohort's slice with fewer holds only rounding error
ROUNDING_STEPS = 4  # in float32 that error is larger: so many last digits of the sample's size
COHORTS = 100  # followed by the seasonal curve, unless it is told otherwise
LEAST_DIVISOR = 1e-12  # keeps the catch finite where it is divided by a selection of zero

GROUP_REACH = 2  # the groups' Linf run to this many standard deviations either side of the mean


class ClassRange(NamedTuple):
    """The indices of the first and the last length class to use."""

    first: int = AUTOMATIC
    last: int = AUTOMATIC
    one_fish: Numbers = 1.0  # the count that stands for one fish measured


class Converted(NamedTuple):
    """Length classes on an age axis."""

    age: Array  # relative age at the midpoint
    dt: Array  # years spent in the class
    ordinate: Array  # ln(catch / dt)
    valid: Array  # holds fish and ends below Linf; other classes carry harmless stand-ins


class LengthConverted(NamedTuple):
    """A length-converted catch curve, and the selection that its rising limb implies."""

    Z: Array
    points: Converted
    used: Array  # the classes of the regression
    line: Line  # falls at the rate Z, give or take its sampling error
    captured: Array  # each class's probability of capture
    ogive: dict[str, Array]  # L50, L75 and L95


class CatchCurve(NamedTuple):
    """Points on an age axis, and their line. ``Z`` is the rate per year at which it falls.

    Attributes
    ----------
    age
        Each point's relative age, in years.
    ordinate
        The log of its numbers; NaN where there are no fish, or they have no age.
    used
        Whether it is in the regression.
    line
        The regression. Its ``slope_se`` is the standard error of Z.
    """

    age: Array
    ordinate: Array
    used: Array
    line: Line

    @property
    def Z(self) -> Array:
        """Total mortality per year."""
        return -self.line.slope


class KnownSelection(NamedTuple):
    """Z between neighbouring classes, regressed on the fishery's selection."""

    Z: Array  # at each class's upper edge; NaN where it is not used
    used: Array
    line: Line  # its intercept is M, and its slope F
    recruited: Array  # each class's probability of recruitment


def length_converted_curve(
    growth: Curve, edges: AnyArray, catch: AnyArray, used: AnyArray
) -> CatchCurve:
    """The length-converted catch curve (Pauly 1983), with its points and its standard errors.

    Parameters
    ----------
    growth, edges, catch, used
        As for `catch_curve_z`.

    Returns
    -------
    CatchCurve
        ln(catch / years in the class), by the relative age of each midpoint.
    """
    points = convert(growth, jnp.asarray(edges), jnp.asarray(catch))
    return _regressed(points.age, points.ordinate, points.valid, used)


def catch_curve_z(growth: Curve, edges: AnyArray, catch: AnyArray, used: AnyArray) -> Array:
    """Total mortality Z, from the length-converted catch curve through the chosen classes.

    Parameters
    ----------
    growth
        Any curve, with one value in each field. Its season plays no part.
    edges : array (classes + 1,)
        In the unit of Linf.
    catch : array (classes,)
        The fish in each class.
    used : boolean array (classes,)
        The classes to regress, such as the column ``used`` of `catch_curve`'s table. Any that is
        empty or reaches Linf is left out.

    Returns
    -------
    jax.Array
        Z per year. It is negative if the line rises, and NaN with fewer than two classes.
    """
    return length_converted_curve(growth, edges, catch, used).Z


def _regressed(age: Array, ordinate: Array, valid: Array, used: AnyArray) -> CatchCurve:
    used = valid & jnp.asarray(used, dtype=bool)
    return CatchCurve(age, jnp.where(valid, ordinate, jnp.nan), used, fit_line(age, ordinate, used))


def curve_and_ogive(
    growth: Curve,
    edges: AnyArray,
    catch: AnyArray,
    limits: ClassRange,
    errors: AnyArray,
    M: Numbers | None = None,
) -> LengthConverted:
    """The catch curve (Pauly 1983), its line moved by ``errors`` as in `Line.jittered`.

    Given ``M``, the probabilities of capture are those of `pauly_capture`.
    """
    points = convert(growth, edges, catch)
    used = descending_limb(growth, edges, catch, limits)
    line = length_converted_curve(growth, edges, catch, used).line.jittered(errors)
    if M is None:
        captured = capture_probability(points, line)
    else:
        captured = pauly_capture(points, line, used, M)
    ogive = selection_lengths(growth, points, captured, used)
    Z = catch_curve_z(growth, edges, catch, used)
    return LengthConverted(Z, points, used, line, captured, ogive)


def convert(growth: Curve, edges: AnyArray, catch: AnyArray) -> Converted:
    """The points of the length-converted catch curve (Pauly 1983)."""
    has_age = (edges[1:] < growth.Linf) & (edges[1:] > edges[:-1])  # padding has no width
    low = jnp.where(has_age, edges[:-1], growth.Linf / 4)  # any class below Linf can stand in
    high = jnp.where(has_age, edges[1:], growth.Linf / 2)
    dt = relative_age(growth, high) - relative_age(growth, low)
    valid = jnp.logical_and(has_age, catch > 0)
    ordinate = jnp.log(jnp.where(valid, catch, 1) / dt)
    return Converted(relative_age(growth, (low + high) / 2), dt, ordinate, valid)


def well_filled(catch: AnyArray, one_fish: Numbers) -> Array:
    """Classes with five fish or a hundredth of all, and in any case a thousandth."""
    total = jnp.sum(catch)
    hundredth = total / 100
    thousandth = total / 1000
    least = jnp.maximum(jnp.minimum(WELL_FILLED * one_fish, hundredth), thousandth)
    return least <= catch


def descending_limb(growth: Curve, edges: AnyArray, catch: AnyArray, limits: ClassRange) -> Array:
    """Which classes enter the regression.

    The automatic range runs from the class after the highest point to the last well filled
    one that ends below 95% of Linf.
    """
    points = convert(growth, edges, catch)
    index = jnp.arange(len(catch))
    reliable = (
        points.valid & well_filled(catch, limits.one_fish) & (edges[1:] <= LIMB_END * growth.Linf)
    )
    highest = jnp.argmax(jnp.where(reliable, points.ordinate, -jnp.inf))
    last_reliable = jnp.max(jnp.where(reliable, index, -1))
    first = jnp.where(limits.first == AUTOMATIC, highest + 1, limits.first)
    last = jnp.where(limits.last == AUTOMATIC, last_reliable, limits.last)
    return points.valid & (index >= first) & (index <= last)


def gives_z(line: Line) -> Array:
    """Whether a catch curve's line has enough points, and falls."""
    return (line.points >= FEWEST_POINTS) & (line.slope < 0)


def capture_probability(points: Converted, line: Line) -> Array:
    """Each class's catch as a share of what the extended catch curve expects (Pauly 1984)."""
    return jnp.where(points.valid, jnp.exp(points.ordinate - line.at(points.age)), 0)


def pauly_capture(points: Converted, line: Line, used: Array, M: Numbers) -> Array:
    """Probabilities of capture if mortality rises from M to Z over the partly selected classes."""
    first = jnp.argmax(used)
    smallest = jnp.argmax(points.valid)
    progress = (jnp.arange(len(used)) - smallest + 1) / (first - smallest + 1)
    rates = M - (line.slope + M) * progress
    return projected_back(points, first, line.at(points.age[first]), rates)


def projected_back(points: Converted, first: Array, level: Array, rates: AnyArray) -> Array:
    """Each class's ordinate as a share of the numbers projected back from class ``first``.

    ``level`` is the log of the numbers there, and ``rates[i]`` acts between classes i and i + 1.
    """
    left = jnp.arange(len(points.age)) < first
    losses = jnp.where(left, rates * jnp.diff(points.age, append=0), 0)
    expected = level + jnp.cumsum(losses[::-1])[::-1]
    return jnp.where(points.valid, jnp.where(left, jnp.exp(points.ordinate - expected), 1), 0)


def selection_lengths(
    growth: Curve, points: Converted, captured: Array, used: Array
) -> dict[str, Array]:
    """L50, L75 and L95 of an ogive in age through the classes left of the regression.

    NaN unless two such classes are partly selected and the ogive rises.
    """
    left = (jnp.cumsum(used) == 0) & (captured > 0) & (captured < 1)
    share = jnp.where(left, captured, 0.5)
    ogive = fit_line(points.age, jnp.log(share / (1 - share)), left)
    log_odds = jnp.log(jnp.array(list(OGIVE_ODDS.values())))
    ages = ogive.centre + (log_odds - ogive.level) / ogive.slope
    found = (ogive.points >= 2) & (ogive.slope > 0) & (ages.min() > 0)
    lengths = jnp.where(found, length_after(growth, ages), jnp.nan)
    return dict(zip(OGIVE_ODDS, lengths, strict=True))


def cumulative_curve(growth: Curve, edges: AnyArray, catch: AnyArray, used: AnyArray) -> CatchCurve:
    """The cumulative catch curve (Jones & van Zalinge 1981).

    Parameters
    ----------
    growth, edges, catch, used
        As for `catch_curve_z`. The fish of all classes count in the sums.

    Returns
    -------
    CatchCurve
        The log of the fish at or above each lower edge, by that edge's relative age.
    """
    lower = jnp.asarray(edges)[:-1]
    above = jnp.cumsum(jnp.asarray(catch)[::-1])[::-1]
    valid = (above > 0) & (lower < growth.Linf)
    age = jnp.asarray(relative_age(growth, jnp.where(valid, lower, growth.Linf / 2)))
    return _regressed(age, jnp.log(jnp.where(valid, above, 1)), valid, used)


def cumulative_over_range(
    growth: Curve, edges: AnyArray, catch: AnyArray, closed_catch: AnyArray, limits: ClassRange
) -> CatchCurve:
    """`cumulative_curve`, over a range chosen from ``closed_catch``, which has no plus group."""
    limb = descending_limb(growth, edges, closed_catch, limits)
    before_end = (
        (limits.last != AUTOMATIC)
        | (edges[1:] <= CUMULATIVE_LIMB_END * growth.Linf)
        | (limb.cumsum() <= FEWEST_POINTS)
    )
    return cumulative_curve(growth, edges, catch, limb & before_end)


def seasonal_curve(
    growth: Curve,
    edges: AnyArray,
    counts: Annotated[AnyArray, "samples classes"],
    times: AnyArray,
    age_range: AnyArray | tuple[float, float],
    equal_effort: bool | Array = False,
    cohorts: AnyArray | None = None,
) -> CatchCurve:
    """The seasonal catch curve (after Pauly 1990), from each cohort's catch in each sample.

    A cohort owns the fish within half a year of it on the growth clock.

    Parameters
    ----------
    growth
        Any curve, with one value in each field. Its ``t_anchor`` and season place the cohorts.
    edges : array (classes + 1,)
        In the unit of Linf.
    counts : array (samples, classes)
        The fish in each class.
    times : array (samples,)
        In years. Only the time of year counts, and ``data.times % 1`` keeps it precise in float32.
    age_range
        The youngest and the oldest age to regress, in years.
    equal_effort
        Whether the samples' sizes reflect abundance. Otherwise each has its own intercept.
    cohorts : array (cohorts,)
        The whole ages to follow; by default ``arange(100)``.

    Returns
    -------
    CatchCurve
        The log of each cohort's catch by its age, one sample after another.
    """
    cohorts = jnp.arange(COHORTS) if cohorts is None else cohorts
    edges = jnp.asarray(edges, dtype=float)
    counts = jnp.asarray(counts, dtype=float)
    youngest, decay = youngest_cohort(growth, jnp.asarray(times)[:, None] % 1)
    age = youngest + cohorts
    elapsed = cohorts - jnp.log(decay) / growth.rate()
    below_start = fish_below(edges, counts, length_after(growth, elapsed - 0.5))
    below_end = fish_below(edges, counts, length_after(growth, elapsed + 0.5))
    caught = below_end - below_start
    rounding = ROUNDING_STEPS * jnp.finfo(caught.dtype).eps * counts.sum(axis=1, keepdims=True)
    valid = caught > EMPTY_SLICE + rounding
    ordinate = jnp.log(jnp.where(valid, caught, 1))
    first_age, last_age = age_range
    used = valid & (age >= first_age) & (age <= last_age)
    used &= equal_effort | (used.sum(axis=1, keepdims=True) > 1)

    own_intercepts = jnp.where(equal_effort, 0, 1)

    def sample_offset(values: Array) -> Array:
        """Each sample's mean over its used points, or 0 if all share one intercept."""
        total = jnp.sum(values * used, axis=1, keepdims=True)
        return own_intercepts * (total / jnp.maximum(used.sum(axis=1, keepdims=True), 1))

    line = fit_line(
        (age - sample_offset(age)).ravel(),
        (ordinate - sample_offset(ordinate)).ravel(),
        used.ravel(),
        spent=own_intercepts * (used.any(axis=1).sum() - 1),
    )
    levelled = ordinate - sample_offset(ordinate - line.slope * age)  # for display
    line = line._replace(
        centre=jnp.sum(age * used) / used.sum(), level=jnp.sum(levelled * used) / used.sum()
    )
    shown = jnp.where(valid, levelled, jnp.nan)
    return CatchCurve(age.ravel(), shown.ravel(), used.ravel(), line)


def known_selection(
    growth: Curve,
    edges: AnyArray,
    catch: AnyArray,
    sampling: AnyArray,
    fishing: AnyArray,
    allowed: AnyArray,
) -> KnownSelection:
    """ELEFAN IV (Munro 1984): Z between neighbouring classes, regressed on the fishery's selection.

    ``sampling`` is the sampling gear's selection at each midpoint, and ``fishing`` the fishery's
    at each upper edge; ``allowed`` says which of those edges may serve.
    """
    points = convert(growth, edges, catch / jnp.maximum(sampling, LEAST_DIVISOR))
    used = points.valid & jnp.append(points.valid[1:], False) & allowed
    Z = -jnp.diff(points.ordinate, append=0) / jnp.where(used, jnp.diff(points.age, append=0), 1)
    line = fit_line(fishing, Z, used)
    first = jnp.argmax(used)
    recruited = projected_back(points, first, points.ordinate[first], line.at(fishing))
    return KnownSelection(jnp.where(used, Z, jnp.nan), used, line, recruited)


class Equilibrium(NamedTuple):
    """A stock in a steady state. Rates are multiples of K."""

    Linf: Numbers
    cv_Linf: Numbers
    M_over_K: Numbers
    F_over_K: Numbers
    L50: Numbers
    L95: Numbers


class Standing(NamedTuple):
    """The fish that are alive at any one time."""

    numbers: Annotated[Array, "classes groups"]  # up to a constant factor
    relative_Linf: Annotated[Array, "groups"]  # each group's Linf as a share of the mean


def standing_stock(stock: Equilibrium, edges: AnyArray, groups: int) -> Standing:
    """The numbers in each class and group: those that die there, over their rate of death."""
    deviations = jnp.linspace(-GROUP_REACH, GROUP_REACH, groups)
    relative_Linf = 1 + deviations * stock.cv_Linf
    recruits = jnp.exp(-(deviations**2) / 2)
    midpoints = (edges[:-1] + edges[1:]) / 2
    selected = logistic(midpoints, stock.L50, stock.L95)
    Z_over_K = (stock.M_over_K + stock.F_over_K * selected)[:, None]
    still_to_grow = relative_Linf * stock.Linf - edges[:, None]
    outgrows_class = still_to_grow[1:] > 0
    K_dt = -jnp.diff(jnp.log(jnp.where(still_to_grow > 0, still_to_grow, 1)), axis=0)
    hazard = jnp.cumsum(Z_over_K * jnp.where(outgrows_class, K_dt, 0), axis=0)
    survivors = jnp.where(outgrows_class, jnp.exp(-hazard), 0)
    deaths = -jnp.diff(survivors, axis=0, prepend=1)
    return Standing(deaths * recruits / Z_over_K, relative_Linf)


def catch_shares(stock: Equilibrium, edges: AnyArray, groups: int) -> Array:
    """The share of the catch in each class. ``edges`` run from 0 to beyond the longest fish."""
    numbers = standing_stock(stock, edges, groups).numbers.sum(axis=1)
    caught = numbers * logistic((edges[:-1] + edges[1:]) / 2, stock.L50, stock.L95)
    return caught / caught.sum()

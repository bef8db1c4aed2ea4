"""Catch curves, the selection that they imply, and the lengths of a stock in a steady state.

Classes are on the first axis. If the edges and the catch are columns, the curve's fields may be
rows of draws. The steady state has growth-type groups (Hordyk et al. 2015, 2016), which are parts
of a stock that share one Linf.
"""

from typing import Annotated, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from lfbayes.arrays import AnyArray, Booleans, Floats, Numbers, Values, namespace
from lfbayes.core.growth import Curve, fish_below, length_after, relative_age, youngest_cohort
from lfbayes.core.regression import Line, fit_line
from lfbayes.core.selectivity import logistic

LIMB_END = 0.95  # of Linf; beyond it, a small error in length is a large one in age

FEWEST_POINTS = 3  # a line through fewer has no standard error
WELL_FILLED = 5  # fish in a class; the log of a smaller count is mostly noise
EMPTY_SLICE = 1e-9  # fish; a cohort's slice with fewer holds only rounding error
ROUNDING_STEPS = 4  # in float32 that error is larger: so many last digits of the sample's size
COHORTS = 100  # followed by the seasonal curve, unless it is told otherwise

GROUP_REACH = 2  # the groups' Linf run to this many standard deviations either side of the mean
NEVER = 1e4  # K times the years taken to cross a class that a fish cannot outgrow


class ClassRange(NamedTuple):
    """The indices of the first and the last length class to use; None lets the method choose."""

    first: int | None = None
    last: int | None = None
    one_fish: float = 1.0  # the count that stands for one fish measured


class Converted(NamedTuple):
    """Length classes on an age axis."""

    age: Values  # relative age at the midpoint
    dt: Values  # years spent in the class
    ordinate: Values  # ln(catch / dt)
    valid: Values  # holds fish and ends below Linf; other classes carry harmless stand-ins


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

    age: Values
    ordinate: Values
    used: Values
    line: Line

    @property
    def Z(self) -> Values:
        """Total mortality per year."""
        return -self.line.slope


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
    return regressed(points.age, points.ordinate, points.valid, used)


def catch_curve_z(growth: Curve, edges: AnyArray, catch: AnyArray, used: AnyArray) -> AnyArray:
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


def regressed(age: AnyArray, ordinate: AnyArray, valid: AnyArray, used: AnyArray) -> CatchCurve:
    """The line through the points that are both valid and used."""
    xp = namespace(age, ordinate)
    used = valid & xp.asarray(used, dtype=bool)
    return CatchCurve(age, xp.where(valid, ordinate, xp.nan), used, fit_line(age, ordinate, used))


def convert(growth: Curve, edges: AnyArray, catch: AnyArray) -> Converted:
    """The points of the length-converted catch curve (Pauly 1983)."""
    xp = namespace(growth, edges, catch)
    has_age = (edges[1:] < growth.Linf) & (edges[1:] > edges[:-1])  # padding has no width
    low = xp.where(has_age, edges[:-1], growth.Linf / 4)  # any class below Linf can stand in
    high = xp.where(has_age, edges[1:], growth.Linf / 2)
    dt = relative_age(growth, high) - relative_age(growth, low)
    valid = xp.logical_and(has_age, catch > 0)
    ordinate = xp.log(xp.where(valid, catch, 1) / dt)
    return Converted(relative_age(growth, (low + high) / 2), dt, ordinate, valid)


def descending_limb(
    growth: Curve, edges: Floats, catch: Floats, points: Converted, limits: ClassRange
) -> Booleans:
    """Which classes enter the regression.

    The automatic range runs from the class after the highest point to the last that ends below
    95% of Linf and is well filled: with five fish or a hundredth of all, and at least a thousandth.
    """
    index = np.arange(len(catch)).reshape(catch.shape)
    least = max(min(WELL_FILLED * limits.one_fish, catch.sum() / 100), catch.sum() / 1000)
    reliable = points.valid & (catch >= least) & (edges[1:] <= LIMB_END * growth.Linf)
    after_highest = np.where(reliable, points.ordinate, -np.inf).argmax(axis=0) + 1
    first = after_highest if limits.first is None else limits.first
    last = np.where(reliable, index, -1).max(axis=0) if limits.last is None else limits.last
    return points.valid & (index >= first) & (index <= last)


def gives_z(line: Line) -> AnyArray:
    """Whether a catch curve's line has enough points, and falls."""
    return (line.points >= FEWEST_POINTS) & (line.slope < 0)


def capture_probability(points: Converted, line: Line, used: Booleans, M: Numbers) -> Floats:
    """Each class's catch as a share of what the extended catch curve expects (Pauly 1984, 1987).

    Mortality rises from M to Z over the partly selected classes. Those after them are all caught.
    """
    left = used.cumsum(axis=0) == 0
    steps = (points.valid.cumsum(axis=0) > 0).cumsum(axis=0)  # 1 in the smallest class with fish
    progress = steps / ((steps * left).max(axis=0) + 1)
    return projected_back(points, used, line.at(points.age), M - (line.slope + M) * progress)


def projected_back(points: Converted, used: Booleans, level: AnyArray, rates: AnyArray) -> Floats:
    """Each class's ordinate as a share of the numbers projected back from the first used class.

    ``level`` has the log of the numbers there, and ``rates[i]`` acts between classes i and i + 1.
    """
    left = used.cumsum(axis=0) == 0
    losses = np.where(left, rates * np.diff(points.age, append=0, axis=0), 0)
    start = np.take_along_axis(np.asarray(level), used.argmax(axis=0, keepdims=True), axis=0)
    expected = start + losses[::-1].cumsum(axis=0)[::-1]
    return np.where(points.valid, np.where(left, np.exp(points.ordinate - expected), 1), 0)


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
    return cumulated(growth, jnp.asarray(edges), jnp.asarray(catch), used)


def cumulated(growth: Curve, edges: AnyArray, catch: AnyArray, used: AnyArray) -> CatchCurve:
    """`cumulative_curve`, in NumPy if the arguments are."""
    xp = namespace(growth, edges, catch)
    above = catch[::-1].cumsum(axis=0)[::-1]
    valid = (above > 0) & (edges[:-1] < growth.Linf)
    age = relative_age(growth, xp.where(valid, edges[:-1], growth.Linf / 2))
    return regressed(age, xp.log(xp.where(valid, above, 1)), valid, used)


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


class Equilibrium(NamedTuple):
    """A stock in a steady state. Rates are multiples of K."""

    Linf: Numbers
    cv_Linf: Numbers
    M_over_K: Numbers
    F_over_K: Numbers
    L50: Numbers
    L95: Numbers


class Standing(NamedTuple):
    """The fish that are alive at any one time. Any axes of the stock's fields come last."""

    numbers: Annotated[Floats, "classes groups ..."]  # up to a constant factor
    midpoints: Annotated[Floats, "classes 1 ..."]
    relative_Linf: Annotated[Floats, "groups ..."]  # each group's Linf as a share of the mean


def growth_type_groups(groups: int) -> tuple[Floats, Floats]:
    """Each group's Linf, in sds from the mean, and its relative number of recruits."""
    deviations = np.linspace(-GROUP_REACH, GROUP_REACH, groups)
    return deviations, np.exp(-(deviations**2) / 2)


def decay_in_classes(Linf: Numbers, edges: Floats) -> Floats:
    """K times the years that fish take to cross each class."""
    to_grow = Linf - edges
    K_dt = -np.diff(np.log(np.where(to_grow > 0, to_grow, 1)), axis=0)
    return np.where(to_grow[1:] > 0, K_dt, NEVER)


def numbers_in_classes(Z: Values, dt: Values) -> Floats:
    """The fish in each class for one recruit: those that die there, over their rate of death."""
    return np.diff(np.exp((-Z * dt).cumsum(axis=0)), axis=0, prepend=1) * (-1 / Z)


def standing_stock(stock: Equilibrium, edges: Floats, groups: int) -> Standing:
    """The numbers in each class and group. ``edges`` begin at 0, and may have a column a draw."""
    axes = [1] * np.broadcast(*stock).ndim
    edges = edges.reshape(-1, 1, *(edges.shape[1:] or axes))
    deviations, recruits = np.reshape(growth_type_groups(groups), (2, groups, *axes))
    relative_Linf = 1 + deviations * stock.cv_Linf
    midpoints = (edges[:-1] + edges[1:]) / 2
    Z_over_K = stock.M_over_K + stock.F_over_K * logistic(midpoints, stock.L50, stock.L95)
    numbers = numbers_in_classes(Z_over_K, decay_in_classes(relative_Linf * stock.Linf, edges))
    return Standing(numbers * recruits, midpoints, relative_Linf)

"""Further estimators of mortality, for one growth curve. Batch over curves with ``jax.vmap``."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from lfbayes.core.growth import Curve, Field, length_after, relative_age, youngest_cohort
from lfbayes.core.regression import Line, fit_line
from lfbayes.core.slicing import fish_below
from lfbayes.mortality.kernels_catch_curve import Converted, convert, mean_length_above


class Points(NamedTuple):
    """Points on an age axis, whose line falls at the rate Z."""

    age: Array
    ordinate: Array  # NaN where there is no point
    used: Array
    line: Line


def cumulative_curve(growth: Curve, edges: Field, catch: Field, used: Field) -> Points:
    """Log of the fish at or above each lower edge, by its age (Jones & van Zalinge 1981)."""
    above = jnp.cumsum(catch[::-1])[::-1]
    valid = (above > 0) & (edges[:-1] < growth.Linf)
    age = relative_age(growth, jnp.where(valid, edges[:-1], growth.Linf / 2))
    ordinate = jnp.log(jnp.where(valid, above, 1))
    return Points(
        age,
        jnp.where(valid, ordinate, jnp.nan),
        used & valid,
        fit_line(age, ordinate, used & valid),
    )


def seasonal_curve(
    growth: Curve,
    edges: Field,
    counts: Field,
    times: Field,
    ages: Field,
    cohorts: Field,
    equal_effort: Field,
) -> Points:
    """Log of each cohort's catch in each sample, by its age (after Pauly 1990).

    A cohort owns the fish within half a year of it on the growth clock. ``cohorts`` is
    ``arange(n)``, and ``ages`` the youngest and oldest to regress. Unless samples stand for equal
    effort, each gets its own intercept.
    """
    youngest, decay = youngest_cohort(growth, times[:, None] % 1)
    age, grown = youngest + cohorts, cohorts - jnp.log(decay) / growth.rate()
    low, high = (
        fish_below(edges, counts, length_after(growth, grown + half)) for half in (-0.5, 0.5)
    )
    valid = high - low > 1e-9
    ordinate = jnp.log(jnp.where(valid, high - low, 1))
    used = valid & (age >= ages[0]) & (age <= ages[1])
    used &= equal_effort | (used.sum(axis=1, keepdims=True) > 1)

    def sample_mean(values: Array) -> Array:
        return jnp.sum(values * used, axis=1, keepdims=True) / jnp.maximum(
            used.sum(axis=1, keepdims=True), 1
        )

    own = jnp.where(equal_effort, 0, 1)
    x, y = ((values - own * sample_mean(values)).ravel() for values in (age, ordinate))
    slope = fit_line(x, y, used.ravel(), spent=own * (used.any(axis=1).sum() - 1))
    ordinate -= own * sample_mean(ordinate - slope.slope * age)  # to one level, for display
    centre, level = (jnp.sum(values * used) / used.sum() for values in (age, ordinate))
    shown = jnp.where(valid, ordinate, jnp.nan).ravel()
    return Points(age.ravel(), shown, used.ravel(), slope._replace(centre=centre, level=level))


def mean_length_z(growth: Curve, cut: Field, mean: Field) -> Array:
    """``K (Linf - mean) / (mean - cut)`` (Beverton & Holt 1956); NaN unless cut < mean < Linf."""
    possible = (cut < mean) & (mean < growth.Linf)
    return jnp.where(possible, growth.K * (growth.Linf - mean) / (mean - cut), jnp.nan)


def mean_length(edges: Field, catch: Field, first: Field) -> tuple[Array, Array]:
    """The mean and variance of the midpoints of the fish from class ``first`` up."""
    mean = mean_length_above(edges, catch)[first]
    kept = catch * (jnp.arange(len(catch)) >= first)
    return mean, kept @ ((edges[:-1] + edges[1:]) / 2 - mean) ** 2 / kept.sum()


def projected_back(points: Converted, first: Field, level: Field, rates: Field) -> Array:
    """Each class's ordinate as a share of the numbers projected back from class ``first``.

    ``level`` is the log of the numbers there, and ``rates[i]`` acts between classes i and i + 1.
    """
    left = jnp.arange(len(points.age)) < first
    losses = jnp.where(left, rates * jnp.diff(points.age, append=0), 0)
    expected = level + jnp.cumsum(losses[::-1])[::-1]
    return jnp.where(points.valid, jnp.where(left, jnp.exp(points.ordinate - expected), 1), 0)


def pauly_capture(points: Converted, line: Line, used: Array, M: Field) -> Array:
    """Probabilities of capture if mortality rises from M to Z over the partly selected classes."""
    first, smallest = jnp.argmax(used), jnp.argmax(points.valid)
    progress = (jnp.arange(len(used)) - smallest + 1) / (first - smallest + 1)
    return projected_back(
        points, first, line.at(points.age[first]), M - (line.slope + M) * progress
    )


def known_selection(
    growth: Curve, edges: Field, catch: Field, sampling: Field, fishing: Field, allowed: Field
) -> tuple[Array, Array, Line, Array]:
    """ELEFAN IV (Munro 1984): Z between neighbouring classes, regressed on the fishery's selection.

    ``sampling`` is the sampling gear's selection at each midpoint, and ``fishing`` the fishery's
    at each upper edge; ``allowed`` says which of those edges may serve. Returns those Z, which were
    used, the line whose intercept is M and slope F, and the probability of recruitment of each
    class.
    """
    points = convert(growth, edges, catch / jnp.maximum(sampling, 1e-12))
    used = allowed & points.valid & jnp.append(points.valid[1:], False)
    Z = -jnp.diff(points.ordinate, append=0) / jnp.where(used, jnp.diff(points.age, append=0), 1)
    line, first = fit_line(fishing, Z, used), jnp.argmax(used)
    recruited = projected_back(points, first, points.ordinate[first], line.at(fishing))
    return jnp.where(used, Z, jnp.nan), used, line, recruited

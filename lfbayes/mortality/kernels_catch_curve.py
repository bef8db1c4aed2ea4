"""Total mortality and selection from pooled catch at length, for one growth curve.

Batch over curves with ``jax.vmap``. All of it assumes a steady state.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from lfbayes.core.growth import Curve, Field, length_after, relative_age
from lfbayes.core.regression import Line, fit_line


class Converted(NamedTuple):
    """Length classes on an age axis."""

    age: Array  # relative age at the midpoint
    dt: Array  # years spent in the class
    ordinate: Array  # ln(catch / dt)
    valid: Array  # holds fish and ends below Linf; other classes carry harmless stand-ins


def convert(growth: Curve, edges: Field, catch: Field) -> Converted:
    """The points of the length-converted catch curve (Pauly 1983)."""
    aged = edges[1:] < growth.Linf
    low = jnp.where(aged, edges[:-1], growth.Linf / 4)
    high = jnp.where(aged, edges[1:], growth.Linf / 2)
    dt = relative_age(growth, high) - relative_age(growth, low)
    valid = aged & (catch > 0)
    ordinate = jnp.log(jnp.where(valid, catch, 1) / dt)
    return Converted(relative_age(growth, (low + high) / 2), dt, ordinate, valid)


def well_filled(catch: Field) -> Array:
    """Classes with five fish or a hundredth of all, and in any case a thousandth."""
    total = jnp.sum(catch)
    return catch >= jnp.maximum(jnp.minimum(5, total / 100), total / 1000)


def descending_limb(
    growth: Curve, edges: Field, catch: Field, first: Field = -1, last: Field = -1
) -> Array:
    """Which classes enter the regression. An index of -1 asks for the automatic limit.

    The automatic range runs from the class after the highest point to the last well filled
    one that ends below 95% of Linf.
    """
    points, index = convert(growth, edges, catch), jnp.arange(len(catch))
    sound = points.valid & well_filled(catch) & (edges[1:] <= 0.95 * growth.Linf)
    first = jnp.where(first < 0, jnp.argmax(jnp.where(sound, points.ordinate, -jnp.inf)) + 1, first)
    last = jnp.where(last < 0, jnp.max(jnp.where(sound, index, -1)), last)
    return points.valid & (index >= first) & (index <= last)


def capture_probability(points: Converted, line: Line) -> Array:
    """Each class's catch as a share of what the extended catch curve expects (Pauly 1984)."""
    return jnp.where(points.valid, jnp.exp(points.ordinate - line.at(points.age)), 0)


def selection_lengths(growth: Curve, points: Converted, captured: Array, used: Array) -> Array:
    """L50, L75 and L95 of an ogive in age through the classes left of the regression.

    NaN unless two such classes are partly selected and the ogive rises.
    """
    left = (jnp.cumsum(used) == 0) & (captured > 0) & (captured < 1)
    share = jnp.where(left, captured, 0.5)
    ogive = fit_line(points.age, jnp.log(share / (1 - share)), left)
    ages = ogive.centre + (jnp.log(jnp.array([1.0, 3.0, 19.0])) - ogive.level) / ogive.slope
    found = (ogive.points >= 2) & (ogive.slope > 0) & (ages[0] > 0)
    return jnp.where(found, length_after(growth, ages), jnp.nan)


def mean_length_above(edges: Field, catch: Field) -> Array:
    """For each class, the mean midpoint of the fish in it and in all longer classes."""
    fish = jnp.cumsum(catch[::-1])[::-1]
    length = jnp.cumsum((catch * (edges[:-1] + edges[1:]) / 2)[::-1])[::-1]
    return length / jnp.where(fish > 0, fish, 1)


def wetherall_line(edges: Field, catch: Field, use: Field) -> Line:
    """``mean length - L'`` on the cut-off ``L'`` (Powell 1979; Wetherall et al. 1987)."""
    return fit_line(edges[:-1], mean_length_above(edges, catch) - edges[:-1], use)


def wetherall_estimates(line: Line) -> tuple[Array, Array]:
    """Linf and Z/K from that line."""
    return line.centre - line.level / line.slope, -(1 + line.slope) / line.slope

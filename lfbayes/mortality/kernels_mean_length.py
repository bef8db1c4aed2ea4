"""What the mean length of fully selected fish says about mortality, in a steady state."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from lfbayes.arrays import AnyArray, Numbers
from lfbayes.core.growth import Curve
from lfbayes.core.regression import Line, fit_line


class Wetherall(NamedTuple):
    """A Powell-Wetherall plot, and what its line gives."""

    excess: Array  # the mean length above each cut-off, less the cut-off
    line: Line
    estimate: dict[str, Array]  # Linf and Z_over_K
    standard_error: dict[str, Array]  # of each, by the delta method


def mean_length_above(edges: AnyArray, catch: AnyArray) -> Array:
    """For each class, the mean midpoint of the fish in it and in all longer classes."""
    fish = jnp.cumsum(catch[::-1])[::-1]
    length = jnp.cumsum((catch * (edges[:-1] + edges[1:]) / 2)[::-1])[::-1]
    return length / jnp.where(fish > 0, fish, 1)


def mean_and_variance(edges: AnyArray, catch: AnyArray, first: int) -> tuple[Array, Array]:
    """The mean and variance of the midpoints of the fish from class ``first`` up."""
    mean = mean_length_above(edges, catch)[first]
    kept = (jnp.arange(len(catch)) >= first) * catch
    midpoints = (edges[:-1] + edges[1:]) / 2
    return mean, kept @ (midpoints - mean) ** 2 / kept.sum()


def mean_length_z(growth: Curve, cut: Numbers, mean: Numbers) -> Array:
    """``K (Linf - mean) / (mean - cut)`` (Beverton & Holt 1956); NaN unless cut < mean < Linf."""
    possible = (cut < mean) & (mean < growth.Linf)
    return jnp.where(possible, growth.K * (growth.Linf - mean) / (mean - cut), jnp.nan)


@jax.jit
def wetherall(edges: AnyArray, catch: AnyArray, used: AnyArray) -> Wetherall:
    """``mean length - L'`` regressed on the cut-off ``L'`` (Powell 1979; Wetherall et al. 1987)."""
    cutoffs = edges[:-1]
    excess = mean_length_above(edges, catch) - cutoffs
    line = fit_line(cutoffs, excess, used)

    def estimate(errors: Array) -> dict[str, Array]:
        moved = line.jittered(errors)
        return {
            "Linf": moved.centre - moved.level / moved.slope,
            "Z_over_K": -(1 + moved.slope) / moved.slope,
        }

    no_errors = jnp.zeros(2)
    grads = jax.jacfwd(estimate)(no_errors)
    standard_error = {name: jnp.linalg.norm(grad) for name, grad in grads.items()}
    return Wetherall(excess, line, estimate(no_errors), standard_error)

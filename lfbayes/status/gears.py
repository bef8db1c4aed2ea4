"""A fit's gears and years as a status uses them."""

from typing import Annotated

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lfbayes.arrays import AnyArray, Floats, Numbers
from lfbayes.results.draws import Uncertain, resized
from lfbayes.results.fit import Fit


def has_gears(result: object) -> bool:
    """Whether it is a fit that gives F by gear and year, even if of only one of each."""
    return isinstance(result, Fit) and "selectivity" in result.details


def together(
    lengths: Annotated[AnyArray, "points"],
    curves: Annotated[AnyArray, "gears points"],
    parts: Annotated[AnyArray, "gears"],
) -> jax.tree_util.Partial:
    """The share of the whole F that a length meets, given each gear's part of that F."""
    return tabulated(lengths, jnp.sum(parts[:, None] * curves, axis=0))


def tabulated(
    lengths: Annotated[AnyArray, "points"], shares: Annotated[AnyArray, "points"]
) -> jax.tree_util.Partial:
    """A selectivity that is interpolated in a table."""
    return jax.tree_util.Partial(_interpolated, lengths, shares)


def rates_of(fit: Fit, count: int) -> Annotated[Floats, "draws gears years"]:
    """F in ``count`` draws."""
    return resized(fit.vectors["F_by_gear_and_year"], count)


def curves_of(fit: Fit, count: int) -> dict[str, Uncertain]:
    """The arguments of `together` for today's fishing."""
    curves = resized(fit.vectors["selectivity"], count)
    last = resized(fit.vectors.get("F_by_gear", fit.vectors["F_by_gear_and_year"][..., -1]), count)
    parts = last / last.sum(axis=1, keepdims=True)
    lengths = fit.details["selectivity"]["length"][: curves.shape[-1]]
    return {
        "lengths": Uncertain(lengths, np.tile(lengths, (count, 1))),
        "curves": Uncertain(np.median(curves, axis=0), curves),
        "parts": Uncertain(parts.mean(axis=0), parts),
    }


def _interpolated(lengths: Array, curve: Array, length: Numbers) -> Array:
    return jnp.interp(length, lengths, curve)

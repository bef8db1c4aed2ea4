"""What every kind of VPA does with its draws."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from lfbayes.errors import InputError
from lfbayes.results.draws import Uncertain, each_draw
from lfbayes.results.intervals import intervals, with_band
from lfbayes.vpa.kernels import Stock

FACTORS = np.array([0.5, 0.75, 1.0, 1.5, 2.0])


def outputs(stock: Stock, M: Any, weight: Any, recruits: Any) -> dict[str, Any]:
    """Cells and overall rates. Mean F is the catch over the standing stock (Pauly 1987)."""
    known = stock.N > 0
    cells = {"N": stock.N, "F": stock.F, "standing": stock.standing}
    cells |= {} if weight is None else {"biomass": stock.standing * weight}
    caught, lost = jnp.sum(stock.F * stock.standing), jnp.sum(M * stock.standing)
    return {
        "cells": {name: jnp.where(known, values, jnp.nan) for name, values in cells.items()},
        "overall": {
            "mean_F": caught / stock.standing.sum(),
            "mean_E": caught / (caught + lost),
            "recruits": recruits,
        },
    }


def result_parts(found: Uncertain, keys: dict[str, Any]) -> dict[str, Any]:
    """The fields of a `VPA`, from `outputs` at the central values and for every draw."""
    cells, draws = found.point["cells"], found.draws
    columns = {
        name: np.broadcast_to(values, cells["N"].shape).ravel() for name, values in keys.items()
    }
    for name in (name for name in ("N", "F", "standing", "biomass") if name in cells):
        columns |= with_band(name, cells[name], draws["cells"][name])
    order = sorted(draws["overall"], key=lambda name: ("F" not in name, "mean" not in name))
    return {
        "N": cells["N"],
        "F": cells["F"],
        "estimate": {name: found.point["overall"][name] for name in order},
        "interval": intervals(draws["overall"]),
        "draws": draws["overall"],
        "columns": columns,
    }


def sensitivity(kernel: Callable[..., Any], inputs: dict[str, Any], *fixed: Any) -> dict[str, Any]:
    """The overall results when M, and then the terminal F, is from half to twice its value."""
    ones = np.ones_like(FACTORS)
    central = jax.tree.map(
        lambda one: one.point, inputs, is_leaf=lambda node: isinstance(node, Uncertain)
    )
    cases = jax.tree.map(lambda value: np.multiply.outer(np.tile(ones, 2), value), central)
    cases["M"] = np.multiply.outer(np.append(FACTORS, ones), central["M"])
    cases["terminal_F"] = np.multiply.outer(np.append(ones, FACTORS), central["terminal_F"])
    varied = np.repeat(["M", "terminal F"], len(FACTORS))
    return {"varied": varied, "factor": np.tile(FACTORS, 2)} | each_draw(kernel, cases, *fixed)[
        "overall"
    ]


def draw_count(*given: Any) -> int:
    """How many draws to carry: as many as any input brings, and at least 2,000."""
    sizes = [np.size(one) for one in given if isinstance(one, np.ndarray | list | tuple)]
    sizes += [
        len(values)
        for one in given
        if isinstance(getattr(one, "draws", None), dict)
        for values in one.draws.values()
    ]
    return max([2000, *sizes])


def per_cell(name: str, values: ArrayLike | None, shape: tuple[int, ...]) -> Any:
    """Numbers for each age or class, or each cell, checked against the catches' shape."""
    if values is None:
        return None
    try:
        array = np.broadcast_to(np.asarray(values, dtype=float), shape)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must have one number for each of the {shape[-1]} ages or classes."
        ) from None
    if not (np.isfinite(array) & (array >= 0)).all() or (name.startswith("m_") and not array.all()):
        raise InputError(f"every value of {name} must be a positive number.")
    return array


def exactness(**inputs: Uncertain) -> list[str]:
    """The standard caution, naming the guesses that were taken as exact."""
    exact = [name.replace("_", " ") for name, values in inputs.items() if not values.varies]
    said = (
        "VPA needs the stock's whole catch and is very sensitive to M, so read its numbers as an "
        "index."
    )
    return [
        said
        + (
            f" Taken as exact here: {' and '.join(exact)}; give a range to carry that uncertainty."
            if exact
            else ""
        )
    ]

"""What every kind of VPA does with its draws.

Each has a function of one draw of `Inputs` that returns `Outputs`. `propagate` runs it on all the
draws, and `vpa_result` turns what comes back into a result.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from lfbayes.arguments import argument
from lfbayes.arrays import Floats, PyTree, Values
from lfbayes.data.samples import numeric
from lfbayes.errors import InputError
from lfbayes.limits import MOST
from lfbayes.results.draws import (
    DRAWS,
    Quantity,
    Uncertain,
    each_draw,
    propagate,
    quantity,
    resized,
)
from lfbayes.results.intervals import intervals, with_band
from lfbayes.results.result import Result
from lfbayes.vpa.kernels import Abundance
from lfbayes.vpa.result import VPA
from lfbayes.warning import ResultWarning, caution

MOST_CELL_DRAWS = 50_000_000  # cells times draws: 400 MB for each of the catch, N, F and so on
SENSITIVITY_FACTORS = np.array([0.5, 0.75, 1.0, 1.5, 2.0])  # from half to twice a guess
# The order in which a result shows its columns and its estimates.
CELL_NAMES = ("N", "F", "standing", "biomass")
OVERALL_NAMES = ("mean_F", "last_F", "mean_E", "recruits")


class Inputs(NamedTuple):
    """What is uncertain in a VPA: each as an `Uncertain`, or as one of its draws."""

    M: Values
    terminal_F: Values
    catch: Values = None
    growth: Values = None
    weight: Values = None  # a and b of W = a L ** b


@jax.tree_util.register_static
@dataclass(frozen=True)
class Variant:
    """The choices that change the equations, so that each has its own compiled program."""

    method: Any = "baranov"
    plus_group: bool = False
    F_sites: tuple[str, ...] = ()  # in a tuned VPA, those of the last year's F at each free age
    steps_a_year: int = 1
    cohorts_a_year: int = 1


class Outputs(NamedTuple):
    """What one draw gives."""

    cells: dict[str, Array]  # shaped like the catches
    overall: dict[str, Array]  # single numbers
    recruitment: Array | None = None  # by month of birth, in a monthly VPA


def outputs(abundance: Abundance, M: Array, weight: Array | None, recruits: Array) -> Outputs:
    """Cells and overall rates. Mean F is the catch over the standing stock (Pauly 1987)."""
    N, F, standing = abundance
    cells = {"N": N, "F": F, "standing": standing}
    if weight is not None:
        cells["biomass"] = standing * weight
    catch = jnp.sum(F * standing)
    natural_deaths = jnp.sum(M * standing)
    return Outputs(
        cells={name: jnp.where(N > 0, values, jnp.nan) for name, values in cells.items()},
        overall={
            "mean_F": catch / standing.sum(),
            "mean_E": catch / (catch + natural_deaths),
            "recruits": recruits,
        },
    )


def draw_inputs(
    m: Quantity, terminal_f: Quantity, cells: int, seed: int, count: int | None = None
) -> Inputs:
    """``count`` draws of M and the terminal F; by default as many as either brings, or `DRAWS`."""
    if count is None:
        brought = [
            np.size(draws)
            for one in (m, terminal_f)
            for draws in (one.draws.values() if isinstance(one, Result) else [one])
            if isinstance(draws, np.ndarray | list | tuple)
        ]
        count = min(max([DRAWS, *brought]), MOST["draws"])
    require_room(cells, count)
    return Inputs(quantity("M", m, count, seed), quantity("F", terminal_f, count, seed))


def curve_draws(curves: Uncertain, count: int) -> Uncertain:
    """So many draws of a curve, which stay paired with those of other inputs."""
    return Uncertain(curves.point, jax.tree.map(lambda field: resized(field, count), curves.draws))


def vpa_result(
    analyse: Callable[..., Outputs],
    inputs: Inputs,
    fixed: tuple[PyTree, ...],
    labels: Mapping[str, ArrayLike],
    *,
    title: str,
    warnings: Sequence[ResultWarning],
    settings: Mapping[str, Any],
    unit: str | None = None,
) -> VPA:
    """The result of ``analyse(draw, *fixed)``. ``labels`` are its table's first columns."""
    point, draws = propagate(analyse, inputs, *fixed)
    shape = point.cells["N"].shape
    columns = {name: np.broadcast_to(values, shape).ravel() for name, values in labels.items()}
    for name in CELL_NAMES:
        if name in point.cells:
            columns |= with_band(name, point.cells[name], draws.cells[name])
    details = {}
    if point.recruitment is not None:
        details["recruitment"] = with_band("recruits", point.recruitment, draws.recruitment)
    return VPA(
        title=title,
        unit=unit,
        N=point.cells["N"],
        F=point.cells["F"],
        estimate={name: point.overall[name] for name in OVERALL_NAMES if name in point.overall},
        interval=intervals(draws.overall),
        draws=draws.overall,
        columns=columns,
        details=details | {"sensitivity": _sensitivity(analyse, inputs, fixed)},
        warnings=(*warnings, _assumptions_warning(inputs)),
        settings={"M": inputs.M.point, "terminal_F": inputs.terminal_F.point, **settings},
    )


def _sensitivity(
    analyse: Callable[..., Outputs], inputs: Inputs, fixed: tuple[PyTree, ...]
) -> dict[str, Floats]:
    """The overall results when M, and then the terminal F, is from half to twice its value."""
    factors = SENSITIVITY_FACTORS
    ones = np.ones_like(factors)
    central = Inputs._make(None if one is None else one.point for one in inputs)
    cases = jax.tree.map(lambda value: np.multiply.outer(np.tile(ones, 2), value), central)
    cases = cases._replace(
        M=np.multiply.outer(np.append(factors, ones), central.M),
        terminal_F=np.multiply.outer(np.append(ones, factors), central.terminal_F),
    )
    labels = {"varied": np.repeat(["M", "terminal F"], len(factors)), "factor": np.tile(factors, 2)}
    return labels | each_draw(analyse, cases, *fixed).overall


def _assumptions_warning(inputs: Inputs) -> ResultWarning:
    """The caution that every VPA carries, naming the guesses that were taken as exact."""
    text = (
        "VPA needs the stock's whole catch and is very sensitive to M, so read its numbers as an "
        "index."
    )
    guessed = {"M": inputs.M, "terminal F": inputs.terminal_F}
    if exact := " and ".join(name for name, guess in guessed.items() if not guess.varies):
        text += f" Taken as exact here: {exact}; give a range to carry that uncertainty."
    return caution("vpa_assumptions", text)


def require_room(cells: int, draws: int) -> None:
    """Refuse a VPA whose draws would fill the memory."""
    if cells * draws > MOST_CELL_DRAWS:
        raise InputError(
            f"{cells:,} cells with {draws:,} draws each are over the limit of "
            f"{MOST_CELL_DRAWS:,} in all. Use fewer years, a plus group, or fewer draws."
        )


def per_cell(name: str, values: ArrayLike, shape: tuple[int, ...], *, zero: bool = True) -> Floats:
    """An argument with numbers for each age or class, or each cell, in the catches' shape."""
    array = numeric(argument(name), values)
    if not (np.isfinite(array) & ((array >= 0) if zero else (array > 0))).all():
        raise InputError(f"every value of {argument(name)} must be a positive number.")
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(
            f"{argument(name)} must have one number for each of the {shape[-1]} ages or classes."
        ) from None


def multipliers(name: str, values: ArrayLike | None, shape: tuple[int, ...]) -> Floats:
    """An argument that scales a rate in each cell; 1 by default."""
    return np.ones(shape) if values is None else per_cell(name, values, shape, zero=False)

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
from lfbayes.errors import InputError
from lfbayes.limits import MOST
from lfbayes.results.draws import DRAWS, Quantity, Uncertain, each_draw, propagate, quantity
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
    tie_oldest_F: bool = False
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


def guesses(m: Quantity, terminal_f: Quantity, count: int, seed: int) -> Inputs:
    """So many draws of M and of the terminal F."""
    return Inputs(quantity("M", m, count, seed), quantity("F", terminal_f, count, seed))


def thinned(values: Uncertain, count: int) -> Uncertain:
    """Evenly spaced draws, so that those that were paired stay paired."""
    kept = np.linspace(0, len(jax.tree.leaves(values.draws)[0]) - 1, count).astype(int)
    return Uncertain(values.point, jax.tree.map(lambda leaf: leaf[kept], values.draws))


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


def draw_count(*given: Quantity) -> int:
    """How many draws to carry: as many as any input brings, from `DRAWS` to the limit on draws."""
    sizes = [DRAWS]
    for one in given:
        if isinstance(one, np.ndarray | list | tuple):
            sizes.append(np.size(one))
        elif isinstance(one, Result):
            sizes += [len(values) for values in one.draws.values()]
    return min(max(sizes), MOST["draws"])


def require_room(cells: int, draws: int) -> None:
    """Refuse a VPA whose draws would fill the memory."""
    if cells * draws > MOST_CELL_DRAWS:
        raise InputError(
            f"{cells:,} cells with {draws:,} draws each are over the limit of "
            f"{MOST_CELL_DRAWS:,} in all. Use fewer years, a plus group, or fewer draws."
        )


def per_cell(
    name: str, values: ArrayLike, shape: tuple[int, ...], *, allow_zero: bool = True
) -> Floats:
    """Numbers for each age or class, or each cell, checked against the catches' shape."""
    try:
        array = np.broadcast_to(np.asarray(values, dtype=float), shape)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must have one number for each of the {shape[-1]} ages or classes."
        ) from None
    allowed = array >= 0 if allow_zero else array > 0
    if not (np.isfinite(array) & allowed).all():
        raise InputError(f"every value of {name} must be a positive number.")
    return array


def checked_m_scale(m_scale: ArrayLike | None, shape: tuple[int, ...]) -> Floats:
    """The multiplier of M in each cell; 1 by default."""
    return per_cell(
        argument("m_scale"), 1.0 if m_scale is None else m_scale, shape, allow_zero=False
    )

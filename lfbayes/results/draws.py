"""Turning a fit, a posterior or plain numbers into the draws that later steps pass along.

Results made from one fit have draws of one length, and stay paired with it draw by draw.
"""

import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
import numpyro.distributions as dist
from numpy.typing import ArrayLike, NDArray

from lfbayes.core.growth import Curve, check_curves
from lfbayes.errors import InputError, require_whole
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import medians
from lfbayes.results.result import Result
from lfbayes.runtime.parallel import on_all_cores
from lfbayes.warning import ResultWarning, caution

type Quantity = ArrayLike | Result | dist.Distribution

DRAWS = 2000  # the fewest that are passed along
BLOCK = 250  # draws in one call; a fixed size compiles once


class Uncertain(NamedTuple):
    """A central value, or a tree of them, and its draws."""

    point: Any
    draws: Any

    @property
    def varies(self) -> bool:
        return any(np.nanmax(leaf) > np.nanmin(leaf) for leaf in jax.tree.leaves(self.draws))


def stream(seed: int, purpose: str) -> np.random.Generator:
    """Random numbers of one step, independent of every other step's under the same seed."""
    require_whole(0, seed=seed)
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def growth_draws(growth: Fit | Curve) -> Uncertain:
    """The central curve, and a curve whose fields are draws; few draws are gone through again."""
    if isinstance(growth, Fit):
        point, draws = growth.growth, growth.growth_draws or growth.growth
    else:
        draws = check_curves(growth)[0]
        point = type(draws)(
            **medians({name: np.ravel(field) for name, field in draws._asdict().items()})
        )
        point = point if any(map(np.ndim, draws)) else draws
    fields = [field.ravel() for field in np.broadcast_arrays(*draws)]
    repeats = -(-DRAWS // len(fields[0]))
    return Uncertain(
        jax.tree.map(float, point), type(draws)(*(np.tile(1.0 * f, repeats) for f in fields))
    )


def quantity(name: str, given: Quantity, count: int, seed: int, *, zero: bool = False) -> Uncertain:
    """A positive number, its draws, its prior, or a result that has it, as ``count`` draws."""
    if isinstance(given, Result):
        if name not in given.estimate:
            raise InputError(f"the result '{given.title}' has no {name}. Give {name} as a number.")
        draws = np.resize(given.draws.get(name, given.estimate[name]), count)
        return Uncertain(given.estimate[name], np.where(draws > 0, draws, np.nan))
    if isinstance(given, dist.Distribution):
        key = jax.random.key(stream(seed, name).integers(2**31))
        given = given.sample(key, (count,))
    try:
        values: NDArray[np.float64] = np.ravel(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be a number, draws, a prior or a result, not {given!r}."
        ) from None
    bad = ~np.isfinite(values) | (values < 0) | ((values == 0) & (not zero))
    if bad.any() or not values.size:
        shown = f"{values[bad][0]:g}" if values.size else "empty"
        raise InputError(f"{name} must be {'0 or more' if zero else 'above 0'}, not {shown}.")
    return Uncertain(float(np.median(values)), np.resize(values, count))


def each_draw(kernel: Callable[..., Any], varying: Any, *fixed: Any) -> Any:
    """``kernel(one draw of varying, *fixed)`` for all draws, as NumPy, on all cores."""
    count = len(jax.tree.leaves(varying)[0])

    def run(start: int) -> Any:
        rows = np.minimum(np.arange(start, start + BLOCK), count - 1)
        return jax.device_get(_block(kernel, jax.tree.map(lambda leaf: leaf[rows], varying), fixed))

    parts = on_all_cores(run, range(0, count, BLOCK))
    return jax.tree.map(lambda *part: np.concatenate(part)[:count], *parts)


def propagate(kernel: Callable[..., Any], inputs: Any, *fixed: Any) -> Uncertain:
    """`each_draw` over a tree of `Uncertain`, and the same at their central values."""
    stacked = jax.tree.map(
        lambda one: jax.tree.map(lambda point, draws: np.concatenate([[point], draws]), *one),
        inputs,
        is_leaf=lambda node: isinstance(node, Uncertain),
    )
    found = each_draw(kernel, stacked, *fixed)
    return Uncertain(
        jax.tree.map(lambda leaf: leaf[0], found), jax.tree.map(lambda leaf: leaf[1:], found)
    )


def noise(shape: tuple[int, ...], rng: np.random.Generator, points: Any = None) -> Uncertain:
    """Errors for each draw: normal, or Student's for lines through so many points."""
    errors = rng.standard_normal(shape)
    if points is not None:
        freedom = np.maximum(np.asarray(points) - 2, 1)
        errors *= np.sqrt(freedom / rng.chisquare(freedom))[:, None]
    return Uncertain(np.zeros(shape[1:]), errors)


def in_cm(unit: str | None) -> tuple[float, list[ResultWarning]]:
    """The factor that turns lengths into cm, and a warning if the unit had to be assumed."""
    if unit not in (None, "cm", "mm"):
        raise InputError(f"the unit must be cm or mm, not {unit!r}.")
    if unit is not None:
        return (0.1 if unit == "mm" else 1.0), []
    assumed = caution(
        "unit_assumed",
        "The unit of length is not known, so cm is assumed in the empirical formulas. Give --unit.",
    )
    return 1.0, [assumed]


def unit_of(growth: Fit | Curve, unit: str | None = None) -> str | None:
    """The unit given, or else the fit's."""
    return unit or (growth.unit if isinstance(growth, Fit) else None)


@jax.jit(static_argnums=0)
def _block(kernel: Callable[..., Any], varying: Any, fixed: Any) -> Any:
    return jax.vmap(lambda one: kernel(one, *fixed))(varying)

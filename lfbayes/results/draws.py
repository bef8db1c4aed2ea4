"""Turning a fit, a posterior or plain numbers into the draws that later steps pass along.

Results made from one fit have draws of one length, and stay paired with it draw by draw.
"""

import math
import zlib
from collections.abc import Callable
from numbers import Real
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

import jax
import numpy as np
import numpyro.distributions as dist
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri

from lfbayes.arguments import argument, whole
from lfbayes.arrays import Floats, Integers, PyTree
from lfbayes.core.growth import Curve, check_curves
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError, require_whole
from lfbayes.parameters.keywords import as_pair
from lfbayes.parameters.parameter import CM_PER_UNIT, scales
from lfbayes.parameters.user_priors import from_range
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import rounded
from lfbayes.results.intervals import medians
from lfbayes.results.result import Result
from lfbayes.runtime.padding import Chunks
from lfbayes.runtime.parallel import on_all_cores
from lfbayes.runtime.programs import Kernel, compiled_once
from lfbayes.warning import ResultWarning, caution, serious

type Quantity = ArrayLike | Result | dist.Distribution

DRAWS = 2000  # the fewest that are passed along
BLOCK = 250  # draws in one call; a fixed size compiles once
# As shares of Linf: the median length of a catch, and the length of its longest fish.
LONGEST_MEDIAN = 1.15
POSSIBLE_REACH = (0.3, 1.8)


class Uncertain(NamedTuple):
    """A central value, or a tree of them, and its draws."""

    point: PyTree
    draws: PyTree

    @property
    def varies(self) -> bool:
        """Whether any of the draws differ."""
        return any(np.nanmax(leaf) > np.nanmin(leaf) for leaf in jax.tree.leaves(self.draws))

    @property
    def joined(self) -> PyTree:
        """The central value and then the draws, as one array for each leaf."""
        return jax.tree.map(lambda point, draws: np.concatenate([[point], draws]), *self)

    def thinned(self, count: int) -> "Uncertain":
        """The same with so many draws. Those that were paired stay paired."""
        return self._replace(draws=jax.tree.map(lambda leaf: resized(leaf, count), self.draws))


def stream(seed: int, purpose: str) -> np.random.Generator:
    """Random numbers of one step, independent of every other step's under the same seed."""
    seed = whole(seed)
    require_whole(0, seed=seed)
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def growth_draws(growth: Fit | Curve) -> Uncertain:
    """The central curve, and a curve whose fields are draws, repeated to at least `DRAWS`."""
    if isinstance(growth, Fit):
        point = growth.growth
        draws = growth.growth_draws or growth.growth
    else:
        point = draws = check_curves(growth)[0]
        if any(map(np.ndim, draws)):
            point = type(draws)(
                **medians({name: np.ravel(one) for name, one in draws._asdict().items()})
            )
    fields = [field.ravel() for field in np.broadcast_arrays(*draws)]
    repeats = math.ceil(DRAWS / len(fields[0]))
    repeated = type(draws)(*(np.tile(1.0 * field, repeats) for field in fields))
    return Uncertain(jax.tree.map(float, point), repeated)


def growth_for(data: LengthFrequencies, growth: Fit | Curve) -> Uncertain:
    """`growth_draws`, for a method that turns these lengths into ages."""
    require_frequencies(data)
    curve = growth_draws(growth)
    require_fish_below(data, curve.point.Linf)
    return curve


def require_fish_below(data: LengthFrequencies, Linf: float) -> None:
    """Refuse a Linf that leaves most of the fish without an age."""
    shortest, median = data.quantile([0, 0.5])
    if shortest >= Linf or median > LONGEST_MEDIAN * Linf:
        raise InputError(
            f"most fish are longer than Linf ({Linf:.4g}). Check the growth curve and its unit."
        )


def implausible_linf(data: LengthFrequencies, Linf: float) -> list[ResultWarning]:
    """Warn of a Linf that cannot be that of these fish."""
    low, high = POSSIBLE_REACH
    longest = scales(data).large
    if low <= longest / Linf <= high:
        return []
    text = (
        f"Linf is {rounded(Linf)}, but the longest fish are about {rounded(longest)}. Check that "
        "both are in one unit, and of one stock."
    )
    return [serious("implausible_linf", text)]


def resized(draws: ArrayLike, count: int) -> NDArray[Any]:
    """``count`` rows: the draws as often as they fit whole, and then some from all over.

    The choice depends only on the two lengths, so arrays that were paired stay paired.
    """
    values = np.atleast_1d(draws)
    repeats, rest = divmod(count, len(values))
    scattered = np.random.default_rng(len(values)).choice(len(values), rest, replace=False)
    return values[np.append(np.tile(np.arange(len(values)), repeats), scattered)]


def quantity(
    name: str,
    given: Quantity,
    count: int,
    seed: int,
    *,
    zero: bool = False,
    purpose: str | None = None,
) -> Uncertain:
    """A positive number, its 95% range, draws or prior, or a result with it, as ``count`` draws.

    Two numbers are a range. ``zero`` allows 0 as well. Arrays of one length stay paired draw by
    draw. A sorted one is taken for a grid: it is thinned evenly and shuffled, so that it is
    independent of all but those of the same ``purpose``, which is by default its name.
    """
    if isinstance(given, Result):
        if name not in given.estimate:
            raise InputError(f"the result '{given.title}' has no {name}. Give {name} as a number.")
        draws = resized(given.draws.get(name, given.estimate[name]), count)
        return Uncertain(given.estimate[name], np.where(draws > 0, draws, np.nan))
    given = as_prior_if_range(name, given)
    rng = stream(seed, purpose or name)
    if isinstance(given, dist.Distribution):
        values = _prior_draws(name, given, count, rng, zero)
        return Uncertain(float(np.median(values)), values)
    values = _checked_values(name, given, zero)
    steps = np.diff(values)
    if (steps >= 0).all() or (steps <= 0).all():
        evenly = ((np.arange(count) + 0.5) * len(values) / count).astype(int)
        return Uncertain(float(np.median(values)), values[rng.permutation(evenly)])
    return Uncertain(float(np.median(values)), resized(values, count))


def as_prior_if_range(name: str, given: Any) -> Any:
    """For two different numbers, the prior with that central 95%; anything else as it is."""
    match as_pair(given):
        case (Real() as low, Real() as high) if low != high:
            return from_range(name, (float(low), float(high)))
    return given


def _prior_draws(
    name: str, prior: dist.Distribution, count: int, rng: np.random.Generator, zero: bool
) -> Floats:
    if math.prod(prior.shape()) != 1:
        raise InputError(f"the prior of {name} must be one distribution, not several.")
    if type(prior) is dist.LogNormal:  # as every range is: its quantiles need no compiling
        scores = ndtri((rng.permutation(count) + 0.5) / count)
        values = np.exp(np.ravel(prior.loc) + np.ravel(prior.scale) * scores)
    else:
        values = np.asarray(prior.sample(jax.random.key(rng.integers(2**31)), (count,)), float)
    if (values < 0).any():
        raise InputError(
            f"{name} must be above 0, but its prior reaches {values.min():.3g}. Give a LogNormal, "
            "or a 95% range (low, high)."
        )
    return _checked_values(name, values, zero)


def _checked_values(name: str, given: Any, zero: bool) -> Floats:
    unreadable = f"{name} must be a number, a range, draws, a prior or a result, not {given!r}."
    if given is None or isinstance(given, bool | np.bool_):
        raise InputError(unreadable)
    try:
        values: Floats = np.ravel(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        raise InputError(unreadable) from None
    bad = ~np.isfinite(values) | (values < 0) | ((values == 0) & (not zero))
    if bad.any() or not values.size:
        shown = f"{values[bad][0]:g}" if values.size else "empty"
        allowed = "0 or more" if zero else "above 0"
        raise InputError(f"{name} must be {allowed}, not {shown}.")
    return values


def in_blocks(function: Callable[..., PyTree], *draws: PyTree, size: int = BLOCK) -> PyTree:
    """A NumPy function of many draws, given a block at a time so that its arrays stay small."""
    count = len(jax.tree.leaves(draws)[0])
    blocks = (slice(start, start + size) for start in range(0, count, size))
    results = on_all_cores(lambda rows: function(*jax.tree.map(itemgetter(rows), draws)), blocks)
    return jax.tree.map(lambda *parts: np.concatenate(parts), *results)


def each_draw(kernel: Kernel, varying: PyTree, *fixed: PyTree) -> PyTree:
    """``kernel(one draw of varying, *fixed)`` for all draws, as NumPy, on all cores."""
    blocks = Chunks(len(jax.tree.leaves(varying)[0]), BLOCK)

    def run_block(indices: Integers) -> PyTree:
        block = jax.tree.map(lambda leaf: leaf[indices], varying)
        return _block(kernel, block, fixed)

    return blocks.join(on_all_cores(run_block, blocks.indices))


def propagate(kernel: Kernel, inputs: PyTree, *fixed: PyTree) -> Uncertain:
    """``kernel`` at the central values of a tree of `Uncertain`, and at each of their draws."""
    joined = jax.tree.map(
        attrgetter("joined"), inputs, is_leaf=lambda node: isinstance(node, Uncertain)
    )
    outputs = each_draw(kernel, joined, *fixed)
    return Uncertain(*(jax.tree.map(itemgetter(rows), outputs) for rows in (0, slice(1, None))))


def noise(
    shape: tuple[int, ...], rng: np.random.Generator, points: ArrayLike | None = None
) -> Uncertain:
    """Errors for each draw: normal, or Student's for lines through so many points."""
    errors = rng.standard_normal(shape)
    if points is not None:
        degrees_of_freedom = np.maximum(np.asarray(points) - 2, 1)  # less a slope and an intercept
        errors *= np.sqrt(degrees_of_freedom / rng.chisquare(degrees_of_freedom))[:, None]
    return Uncertain(np.zeros(shape[1:]), errors)


def in_cm(unit: str | None) -> tuple[float, list[ResultWarning]]:
    """The factor that turns lengths into cm, and a warning if the unit had to be assumed."""
    if unit is not None:
        return CM_PER_UNIT[_checked_unit(unit)], []
    assumed = caution(
        "unit_assumed",
        "The unit of length is not known, so cm is assumed in the empirical formulas. Read the "
        f"data with {argument('unit', 'cm')} or {argument('unit', 'mm')}.",
    )
    return 1.0, [assumed]


def unit_of(growth: Fit | Curve, unit: str | None = None) -> str | None:
    """The unit given, or else the fit's."""
    if unit:
        return _checked_unit(unit)
    return growth.unit if isinstance(growth, Fit) else None


def require_frequencies(data: object) -> None:
    """Refuse a first argument that is not length frequencies."""
    if not isinstance(data, LengthFrequencies):
        raise InputError(f"the data come first, from lfbayes.read(), not a {type(data).__name__}.")


def _checked_unit(unit: str) -> str:
    if unit not in tuple(CM_PER_UNIT):
        raise InputError(f"the unit must be cm or mm, not {unit!r}.")
    return unit


@compiled_once(static=("kernel",))
def _block(kernel: Kernel, varying: PyTree, fixed: PyTree) -> PyTree:
    return jax.vmap(lambda one: kernel(one, *fixed))(varying)

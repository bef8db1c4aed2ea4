"""The one record that holds everything about a parameter of the likelihood models."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Literal, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from scipy.special import betaln

from lfbayes.arrays import Floats, Numbers
from lfbayes.data.frequencies import LengthFrequencies

type Range = tuple[float, float]

POSITIVE: Range = (0.0, np.inf)
SHARE: Range = (0.0, 1.0)
# Two turns of the year: uniform on the circle, yet year classes keep their identity at New Year.
TWO_YEARS: Range = (-0.5, 1.5)

CM_PER_UNIT = {"cm": 1.0, "mm": 0.1}
LENGTH = "length"  # stands for the data's own unit
RATE = "per year"
TIME_OF_YEAR = "fraction of the year"

LARGEST_SHARE = 0.002  # of the fish are longer than `large`
# A plus group hides the largest fish. They are taken as this much longer if it holds so many.
PLUS_GROUP_REACH = 1.2
FULL_PLUS_GROUP = 0.05
LOWEST_START = 0.2  # of an upper bound, where the lower one is 0


class Sampled(Protocol):
    """What a default prior or a gear may ask of `Priors`."""

    small: float
    large: float
    similar: "SimilarFish"

    def __getitem__(self, name: str) -> jax.Array: ...
    def is_bounded(self, name: str) -> bool: ...
    def sample(self, name: str) -> jax.Array: ...
    def report(self, **values: Numbers) -> None: ...


@dataclass(frozen=True)
class Parameter:
    """A parameter's meaning, unit, range, default prior and starting value.

    Attributes
    ----------
    prior
        Makes the default prior. It may use ``priors.small`` and ``priors.large``, so that the
        unit of length does not matter, and earlier parameters, as ``priors["K"]``.
    range
        The values for which it has meaning. Users' priors and bounds are cut to it.
    start
        Where the search begins: a number, or a function that makes one for each candidate.
        By default, the prior's mean.
    role
        A ``"finding"`` gets a warning if its prior decides it. A ``"nuisance"`` only describes
        scatter, and is printed only on request. A ``"hidden"`` one invites misreading, and is not
        among a fit's estimates.
    circular
        Whether it is a time of year.
    tolerance
        Two optima are one solution if they are this close in every parameter that has a
        tolerance: as a share of the value, or in years on the circle.
    """

    name: str
    meaning: str
    unit: str = ""
    _: KW_ONLY
    prior: Callable[[Sampled], dist.Distribution]
    range: Range = POSITIVE
    start: "float | Callable[[Candidates], Numbers] | None" = None
    role: Literal["finding", "reported", "nuisance", "hidden"] = "reported"
    circular: bool = False
    tolerance: float | None = None


def without_gear(name: str) -> str:
    """``L50`` for ``line.L50``; any other name as it is."""
    return name.rpartition(".")[2]


class SimilarFish(NamedTuple):
    """K's default prior: ln K is ``intercept + slope ln Linf``, with a scatter of this ``sd``."""

    intercept: float
    slope: float
    sd: float

    def median(self, Linf: Numbers) -> Numbers:
        """The typical K of fish of that size."""
        return math.e**self.intercept * Linf**self.slope

    def prior(self, Linf: Numbers) -> dist.Distribution:
        """Student's tails leave room for a shrimp or a clam whose modes are clear."""
        return log_student(self.median(Linf), self.sd * (1 - 2 / K_FREEDOM) ** 0.5, K_FREEDOM)


K_FREEDOM = 10.0
BY_SIZE = SimilarFish(math.log(0.311 * 25**0.639), -0.639, 0.73)  # in cm; Then et al.'s 218 stocks
OF_ANY_SIZE = SimilarFish(math.log(0.32), 0.0, 0.96)  # FishBase's 1,568 species in FishLife


def similar_fish(unit: str | None) -> SimilarFish:
    """The prior of fish of like size, if the unit tells what size that is."""
    if unit is None:
        return OF_ANY_SIZE
    in_cm = BY_SIZE.slope * math.log(CM_PER_UNIT[unit])
    return BY_SIZE._replace(intercept=BY_SIZE.intercept + in_cm)


class Scales(NamedTuple):
    """What default priors and starting values are centred on: lengths from the data, and K."""

    small: float
    large: float
    similar: SimilarFish = OF_ANY_SIZE


def scales(data: LengthFrequencies) -> Scales:
    """The lengths below which 10% and 99.8% of the fish lie; the second, in any one gear."""
    large = max(map(_large, data.gears.values() or [data]))
    return Scales(float(data.quantile(0.1)), large, similar_fish(data.unit))


def _large(data: LengthFrequencies) -> float:
    pooled = data.pooled("percent")
    hidden = max(data.plus_group * pooled[-1] / pooled.sum(), LARGEST_SHARE)
    reach = np.interp(
        np.log(hidden), np.log([LARGEST_SHARE, FULL_PLUS_GROUP]), [1, PLUS_GROUP_REACH]
    )
    return float(data.quantile(1 - LARGEST_SHARE) * reach)


class Candidates(NamedTuple):
    """What a parameter's ``start`` may use to spread the points from which the search begins."""

    data: LengthFrequencies
    scales: Scales
    bounds: Mapping[str, Range]  # the user's
    rng: np.random.Generator
    shape: tuple[int, int]  # bands of K, and candidates in each
    values: dict[str, Floats]  # the starts of earlier parameters

    def within_bounds(self, name: str, low: float, high: float) -> Range:
        """The part of a usual range that the user's bounds allow; or the bounds, if none of it."""
        least, most = self.bounds.get(name, (low, high))
        if max(low, least) < min(high, most):
            return max(low, least), min(high, most)
        if least <= 0 < low:  # a positive parameter cannot start at 0
            least = LOWEST_START * most
        return least, most

    def uniform(self, name: str, low: float, high: float) -> Floats:
        """A random value for each candidate, from a usual range."""
        low, high = self.within_bounds(name, low, high)
        return low + (high - low) * self.rng.random(self.shape)

    def log_uniform(self, low: Numbers, high: Numbers) -> Floats:
        """A random value for each candidate, spread evenly in logs."""
        return np.asarray(low * (high / low) ** self.rng.random(self.shape))


def log_normal(median: Numbers, sd: Numbers) -> dist.Distribution:
    """A lognormal by its median, and the sd of its logarithm."""
    return _LogNormal(jnp.log(median), sd, validate_args=False)


class _LogNormal(dist.LogNormal):
    """With its density in one line, which leaves half as much to compile."""

    def log_prob(self, value: Numbers) -> jax.Array:
        log = jnp.log(value)
        z = (log - self.loc) / self.scale
        return -(z**2) / 2 - log - jnp.log(self.scale * math.sqrt(2 * math.pi))


class FixedBeta(dist.Beta):
    """With its constant worked out in Python. The compiler takes seconds over gamma functions."""

    pytree_aux_fields = ("exponents",)

    def __init__(self, a: float, b: float) -> None:
        super().__init__(a, b, validate_args=False)
        self.exponents = (a, b)

    def log_prob(self, value: Numbers) -> jax.Array:
        a, b = self.exponents
        rise = 0.0 if a == 1 else (a - 1) * jnp.log(value)  # which would be NaN at 0
        return rise + (b - 1) * jnp.log1p(-value) - float(betaln(a, b))


class _StudentT(dist.StudentT):
    """Without JAX's gamma functions and variates, which take seconds to compile."""

    pytree_aux_fields = ("log_constant",)

    def __init__(self, freedom: float, loc: Numbers, scale: Numbers) -> None:
        super().__init__(freedom, loc, scale, validate_args=False)
        self.log_constant = float(betaln(freedom / 2, 0.5)) + math.log(freedom) / 2

    def log_prob(self, value: Numbers) -> jax.Array:
        square = ((value - self.loc) / self.scale) ** 2
        log_kernel = -(self.df + 1) / 2 * jnp.log1p(square / self.df)
        return log_kernel - jnp.log(self.scale) - self.log_constant

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        """By Bailey's (1994) formula."""
        u, v = jax.random.uniform(key, (2, *self.shape(sample_shape)))
        radius = jnp.sqrt(self.df * ((1 - u) ** (-2 / self.df) - 1))
        return self.loc + self.scale * radius * jnp.cos(2 * jnp.pi * v)


def log_student(median: Numbers, scale: Numbers, freedom: float = 4.0) -> dist.Distribution:
    """Like `log_normal`, but with Student's tails of so many degrees of freedom."""
    logarithm = _StudentT(freedom, jnp.log(median), scale)
    return dist.TransformedDistribution(
        logarithm, dist.transforms.ExpTransform(), validate_args=False
    )

"""Users' priors, bounds and fixed values, laid over a model's defaults."""

import inspect
import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from numbers import Real
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array
from numpyro.distributions import constraints
from numpyro.distributions.transforms import Transform

from lfbayes.arguments import argument
from lfbayes.arrays import AnyArray, Floats, Numbers
from lfbayes.errors import InputError, require_finite
from lfbayes.frozen import FrozenDict
from lfbayes.parameters.defaults import ALIASES, CIRCULAR, F_OVER_M_SD, PARAMETERS, SOURCES
from lfbayes.parameters.keywords import as_pair
from lfbayes.parameters.parameter import POSITIVE, Range, Scales, SimilarFish, without_gear
from lfbayes.runtime.traced import in_fixed_order, with_distributions

type Prior = dist.Distribution | float
type Bounds = Mapping[str, Range]

GIVEN_K_RATIO = 3.0  # of the ends of K's prior; a wider one does not say what growth is
NORMAL_95 = 1.96  # standard deviations either side that hold 95% of a normal distribution

# A bounded prior is drawn from a grid, which starts fine at both limits and then follows the mass.
GRID_POINTS = 1024
GRID_REACH = 28.0  # in logits: the first grid comes within 1e-12 of its width of each limit
REGRIDDINGS = 3
KEPT_SHARE = 0.1  # of the points stay spread as they were, so that the tails keep some

NOT_DESCRIBED = ("validate_args", "domain", "support")  # arguments that change no density
KEPT_AS = {"base_distribution": "base_dist"}  # where NumPyro keeps one under another name


class Bounded(dist.Distribution):
    """A distribution cut off at two limits. Its density is right up to a constant."""

    pytree_data_fields = ("base", "low", "high")

    def __init__(self, base: dist.Distribution, low: Numbers, high: Numbers) -> None:
        self.base = base
        self.low = low
        self.high = high
        super().__init__(validate_args=False)

    @constraints.dependent_property(is_discrete=False, event_dim=0)
    def support(self) -> constraints.Constraint:
        return constraints.interval(self.low, self.high)

    def log_prob(self, value: Numbers) -> Array:
        return self.base.log_prob(value)

    def sample(self, key: Array, sample_shape: tuple[int, ...] = ()) -> Array:
        levels = jnp.linspace(0, 1, GRID_POINTS)
        grid = self.low + (self.high - self.low) * jax.nn.sigmoid(GRID_REACH * (2 * levels - 1))
        for _ in range(REGRIDDINGS):
            blend = (1 - KEPT_SHARE) * self._cumulative(grid) + KEPT_SHARE * levels
            grid = jnp.interp(levels, blend, grid)
        return jnp.interp(jax.random.uniform(key, sample_shape), self._cumulative(grid), grid)

    def _cumulative(self, grid: AnyArray) -> Array:
        """The share of the mass below each point, by the trapezoid rule."""
        log_density = self.log_prob(grid)
        log_density = jnp.where(jnp.isfinite(log_density), log_density, -jnp.inf)
        density = jnp.exp(log_density - log_density.max())
        below = jnp.cumulative_sum(
            jnp.diff(grid) * (density[:-1] + density[1:]), include_initial=True
        )
        return below / below[-1]


class UserPriors(NamedTuple):
    """A user's priors, fixed values and bounds. A JAX pytree, so new values compile nothing."""

    priors: dict[str, Prior]
    bounds: dict[str, Range]


jax.tree_util.register_pytree_node(
    UserPriors,
    lambda user: ((in_fixed_order(user.priors), user.bounds), None),
    lambda _, parts: UserPriors(with_distributions(parts[0]), parts[1]),
)


class Priors:
    """What a block samples its parameters from. ``priors["K"]`` is a value already sampled.

    The model makes it and hands it to each block; its own arguments are not public.

    Parameters
    ----------
    user, scales, sites
        The user's priors and bounds, the data's lengths, and NumPyro's trace so far.

    Attributes
    ----------
    small, large
        The lengths below which 10% and 99.8% of the fish lie. A prior that is centred on these
        holds in any unit.
    similar
        The relation of K to Linf among similar fish. ``similar.prior(Linf)`` is K's default prior.
    """

    def __init__(self, user: UserPriors, scales: Scales, sites: Mapping[str, Any]) -> None:
        self.small: float = scales.small
        self.large: float = scales.large
        self.similar: SimilarFish = scales.similar
        self._user = user
        self._sites = sites
        self._sampled: set[str] = set()
        self._prefix = ""

    def __getitem__(self, name: str) -> Array:
        own = self._prefix + name
        if own not in self._sites and name not in self._sites:
            raise InputError(f"{name} has not been sampled yet. Call priors.sample({name!r}).")
        return self._sites[own if own in self._sites else name]["value"]

    def of_gear(self, gear: str, scales: Scales) -> "Priors":
        """The priors of one gear, whose parameters are named as ``line.L50``."""
        own = copy(self)
        own.small, own.large, _ = scales
        own._prefix = f"{gear}." if gear else ""
        return own

    def sample(self, name: str, default: Prior | None = None) -> Array:
        """A parameter's NumPyro site, under the model's ``priors`` and ``bounds`` if it has any.

        Asking again gives the same value.

        Parameters
        ----------
        name
            The parameter, such as ``"K"``, or a new one of your own.
        default
            Its NumPyro prior or fixed value, unless the user sets another. The model's own
            parameters need none.

        Returns
        -------
        jax.Array
            Its value in this run of the model.
        """
        site = self._prefix + name
        if site in self._sites:
            return self[name]
        prior = self.prior_of(name, default)
        if not isinstance(prior, dist.Distribution):
            return numpyro.deterministic(site, jnp.asarray(prior, dtype=float))
        return numpyro.sample(site, prior)

    def prior_of(self, name: str, default: Prior | None = None) -> Prior:
        """The prior or the fixed value that `sample` would use."""
        if default is None:
            if name not in PARAMETERS:
                raise InputError(f"{name} has no default prior. Give one: sample({name!r}, prior).")
            default = PARAMETERS[name].prior(self)
        site = self._prefix + name
        self._sampled.add(site)
        prior = self._user.priors.get(site, default)
        if isinstance(prior, dist.Distribution) and self.is_bounded(name):
            return Bounded(prior, *self._user.bounds[site])
        return prior

    def report(self, **values: Numbers) -> None:
        """Add derived quantities to the fit's estimates, unless they are there already.

        Parameters
        ----------
        **values
            Each quantity by name, as ``report(L95=L50 + width)``.
        """
        for name, value in values.items():
            if self._prefix + name not in self._sites:
                numpyro.deterministic(self._prefix + name, jnp.asarray(value, dtype=float))

    def log_density(self, name: str) -> Numbers:
        """Of the logarithm of a parameter that was sampled; 0 if it was fixed or derived."""
        site = self._sites[name]
        if site["type"] != "sample":
            return 0.0
        return site["fn"].log_prob(site["value"]) + jnp.log(site["value"])

    def is_bounded(self, name: str) -> bool:
        """Whether the user has bounded this parameter."""
        return self._prefix + name in self._user.bounds

    def is_set(self, name: str) -> bool:
        """Whether the user has given this parameter a prior, a value or bounds."""
        return self._prefix + name in self._user.priors or self.is_bounded(name)

    def check_observed(self) -> None:
        """Refuse a model that no data have entered."""
        if not any(site.get("is_observed") for site in self._sites.values()):
            raise InputError("your observation block must call observe(data, shares, ...).")

    def refuse_unused(self) -> None:
        """Refuse a prior or a bound of the lengths' model that no block has sampled from."""
        elsewhere = {parameter.name for own in SOURCES.values() for parameter in own}
        if can_split_z(self._user.priors, self._user.bounds):
            elsewhere.add("F_over_M")
        for name in (*self._user.priors, *self._user.bounds):
            if name not in self._sampled and name not in elsewhere:
                raise InputError(
                    f"{name} has a prior or bounds, but no block samples it. Drop them, or call "
                    f"priors.sample({name!r}) in your block."
                )


@contextmanager
def sampling(user: UserPriors, scales: Scales) -> Iterator[Priors]:
    """The `Priors` of one run of a model. They know of every site made inside the block."""
    with numpyro.handlers.trace() as sites:
        yield Priors(user, scales, sites)


def from_range[T](name: str, stated: T | Range) -> T | dist.Distribution:
    """For ``(low, high)``, the prior with that central 95%; anything else as it is.

    It is lognormal, unless the parameter may be negative.
    """
    if (pair := as_pair(stated)) is None:
        return cast(T, stated)
    low, high = pair
    require_finite(**{f"the low end of {name}": low, f"the high end of {name}": high})
    is_signed = name in PARAMETERS and PARAMETERS[name].range[0] < 0
    start = f"the range of {name} ({low:g} to {high:g}) must rise"
    if low > high and name in CIRCULAR:
        raise InputError(f"{start}. To cross New Year, give {low - 1:g} to {high:g}.")
    if low >= high:
        raise InputError(f"{start}. Write the lower number first, or give one number to fix it.")
    if low <= 0 and not is_signed:
        raise InputError(f"{start} from above 0. Raise its low end.")
    if is_signed:
        return dist.Normal((low + high) / 2, (high - low) / (2 * NORMAL_95))
    return dist.LogNormal(math.log(low * high) / 2, math.log(high / low) / (2 * NORMAL_95))


def checked_priors(
    priors: Mapping[str, Prior | Range], names: Collection[str]
) -> Mapping[str, Prior]:
    """A read-only copy, with every name known and every prior a number or a distribution."""
    checked = {}
    for name, stated in by_known_name("priors", priors, names).items():
        prior = from_range(name, stated)
        if not isinstance(prior, dist.Distribution):
            require_finite(**{f"{name}, unless it is a NumPyro distribution,": prior})
            prior = float(prior)
        elif prior.shape() or prior.support.is_discrete:
            raise InputError(f"the prior of {name} must be one continuous distribution.")
        checked[name] = prior
    return FrozenDict(checked)


def user_priors(priors: Mapping[str, Prior], bounds: Bounds) -> UserPriors:
    """Join checked priors and bounds, keeping each parameter where it has meaning."""
    priors = dict(priors)
    limits = dict(bounds)
    for name in {*priors, *limits}:
        known = PARAMETERS.get(without_gear(name))
        allowed = known.range if known else (-np.inf, np.inf)
        least, most = allowed
        low, high = limits.pop(name, (-np.inf, np.inf))
        prior = priors.get(name)
        if low == high and not isinstance(prior, float):
            prior = priors[name] = low
        low = max(low, least)
        high = min(high, most)
        if isinstance(prior, float):
            if not low <= prior <= high or (prior == 0 and allowed == POSITIVE):
                raise InputError(
                    f"{name} cannot be fixed at {prior:g}. Choose a value between "
                    f"{low:g} and {high:g}."
                )
            continue
        start, end = allowed if prior is None else _support(prior)
        low = max(low, start)
        high = min(high, end)
        if low >= high:
            raise InputError(
                f"the bounds and prior of {name} leave it no value between {least:g} and {most:g}. "
                "Widen them."
            )
        if prior is None or (low, high) != (start, end):
            limits[name] = (low, high if np.isfinite(high) else _far_above(prior, low))
    return UserPriors(priors, limits)


def stated_range(user: UserPriors, name: str) -> Range:
    """The central 95% of the user's prior, within the user's bounds. Without either, unlimited."""
    low, high = user.bounds.get(name, (-np.inf, np.inf))
    if (prior := user.priors.get(name)) is not None:
        values = prior if isinstance(prior, float) else _some_draws(prior)
        low, high = np.quantile(values, [0.025, 0.975]).clip(low, high)
    return float(low), float(high)


class LogPrior(NamedTuple):
    """The normal prior of a logarithm."""

    mean: float
    sd: float


def can_split_z(priors: Mapping[str, Any], bounds: Mapping[str, Any]) -> bool:
    """Whether what these say of F_over_M, if anything, can serve a status after the fit."""
    return "F_over_M" not in bounds and isinstance(priors.get("F_over_M"), dist.LogNormal | None)


def prior_of_f_over_m(settings: Mapping[str, Any]) -> LogPrior:
    """From the 95% range that the settings of a model or a fit have, or else the default."""
    if "F_over_M" not in settings:
        return LogPrior(0.0, F_OVER_M_SD)
    low, high = map(math.log, settings["F_over_M"])
    return LogPrior((low + high) / 2, (high - low) / (2 * NORMAL_95))


def gives_k(user: UserPriors) -> bool:
    """Whether the user's priors or bounds give K so closely that the lengths need not show it."""
    low, high = stated_range(user, "K")
    least, most = stated_range(user, "phi_prime")
    return high <= GIVEN_K_RATIO * low or most - least <= np.log10(GIVEN_K_RATIO)


def _some_draws(prior: dist.Distribution) -> Floats:
    try:
        return np.asarray(prior.sample(jax.random.key(0), (1000,)))
    except NotImplementedError:
        raise InputError(
            f"the prior {type(prior).__name__} gives no random draws, which are needed. Give a "
            "proper prior, such as a wide Uniform."
        ) from None


def _support(prior: dist.Distribution) -> Range:
    low = getattr(prior.support, "lower_bound", -np.inf)
    high = getattr(prior.support, "upper_bound", np.inf)
    return float(low), float(high)


def _far_above(prior: dist.Distribution, low: float) -> float:
    """An upper limit that a prior cut off only from below will not notice."""
    draws = _some_draws(prior)
    return float(max(draws.max(), low) + 10 * np.subtract(*np.quantile(draws, [0.95, 0.05])))


def described(prior: Prior) -> str | float:
    """A prior as the call of NumPyro's that makes it, for a result's settings."""
    return _as_call(prior) if isinstance(prior, dist.Distribution) else prior


def _as_call(part: Any) -> str:
    """A distribution or a transform with all its arguments, which may be such things too."""
    if isinstance(part, list | tuple):
        return f"[{', '.join(map(_as_call, part))}]"
    if isinstance(part, dist.Distribution | Transform):
        names = inspect.signature(type(part).__init__).parameters
        given = {
            name: getattr(part, KEPT_AS.get(name, name), None)
            for name in names
            if name not in NOT_DESCRIBED
        }
        texts = [f"{name}={_as_call(one)}" for name, one in given.items() if one is not None]
        return f"{type(part).__name__}({', '.join(texts)})"
    if not isinstance(part, Real) and not hasattr(part, "__array__"):
        return repr(part)
    return _as_call(list(part)) if np.ndim(part) else f"{float(part):.6g}"


def _known_name(name: str, names: Collection[str]) -> str:
    """The parameter that ``name`` means, whatever its case."""
    if ALIASES.get(name, name) in names:
        return ALIASES.get(name, name)
    for known in names:
        if known.lower() == str(name).lower():
            return known
    raise InputError(f"this model has no parameter {name!r}. It has: {', '.join(names)}.")


def by_known_name[T](what: str, given: Mapping[str, T], names: Collection[str]) -> dict[str, T]:
    """The same values under the parameters' own names, of which none may come twice."""
    if not hasattr(given, "items"):
        raise InputError(f'the {what} go by name, as {{"K": (0.1, 1)}}, not as {given!r}.')
    named = {}
    for spelt, value in given.items():
        name = _known_name(spelt, names)
        if name in named:
            raise InputError(f"the {what} have {name} twice, the second time as {spelt}. Keep one.")
        named[name] = value
    return named


def checked_bounds(bounds: Bounds, names: Collection[str]) -> Bounds:
    """A read-only copy, with every name known and every pair finite and in order."""
    checked = {}
    for name, pair in by_known_name("bounds", bounds, names).items():
        try:
            low, high = pair
        except (TypeError, ValueError):
            raise InputError(f"the bounds of {name} must be (low, high), not {pair!r}.") from None
        require_finite(**{f"the lower bound of {name}": low, f"the upper bound of {name}": high})
        if low > high:
            mended = (low - 1, high) if name in CIRCULAR else (high, low)
            advice = argument("bounds", {name: tuple(map(float, mended))}, flag="bound")
            purpose = " to cross New Year" if name in CIRCULAR else ""
            raise InputError(
                f"the bounds of {name} are reversed ({low:g} to {high:g}). Write {advice}{purpose}."
            )
        checked[name] = (float(low), float(high))
    return FrozenDict(checked)

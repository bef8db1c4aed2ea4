"""Users' priors, bounds and fixed values, laid over a model's defaults."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.distributions import constraints

from lfbayes.errors import InputError, require_finite
from lfbayes.frozen import FrozenDict
from lfbayes.parameters.bounds import Bounds, checked_bounds, known_name

type Prior = dist.Distribution | float
type Ranges = Mapping[str, tuple[float, float]]

POSITIVE = (0.0, np.inf)


class Bounded(dist.Distribution):
    """A distribution cut off at two limits. Its density is right up to a constant."""

    pytree_data_fields = ("base", "low", "high")

    def __init__(self, base: dist.Distribution, low: Any, high: Any) -> None:
        self.base, self.low, self.high = base, low, high
        super().__init__(validate_args=False)

    @constraints.dependent_property(is_discrete=False, event_dim=0)
    def support(self) -> Any:
        return constraints.interval(self.low, self.high)

    def log_prob(self, value: Any) -> Any:
        return self.base.log_prob(value)

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Any:
        grid = jnp.linspace(self.low, self.high, 2049)[1::2]
        return grid[jax.random.categorical(key, self.log_prob(grid), shape=sample_shape)]


class Beliefs(NamedTuple):
    """What the user has said about parameters. A JAX pytree, so new values compile nothing."""

    priors: dict[str, Any]
    bounds: dict[str, tuple[float, float]]

    def about(self, *names: str) -> bool:
        """Whether anything was said about any of these."""
        return any(name in self.priors or name in self.bounds for name in names)

    def draw(self, name: str, default: Any) -> Any:
        """The NumPyro site of a parameter: fixed, or under its prior within its bounds."""
        prior = self.priors.get(name, default)
        if not isinstance(prior, dist.Distribution):
            return numpyro.deterministic(name, jnp.asarray(prior, dtype=float))
        if name in self.bounds:
            prior = Bounded(prior, *self.bounds[name])
        return numpyro.sample(name, prior)


def log_normal(median: Any, sd: float) -> dist.Distribution:
    """A lognormal by its median, and the sd of its logarithm."""
    return dist.LogNormal(jnp.log(median), sd, validate_args=False)


def checked_priors(priors: Mapping[str, Prior], names: Collection[str]) -> Mapping[str, Prior]:
    """A read-only copy, with every name known and every prior a number or a distribution."""
    checked = {}
    for given, prior in priors.items():
        name = known_name(given, names)
        if not isinstance(prior, dist.Distribution):
            require_finite(**{f"{name}, unless it is a NumPyro distribution,": prior})
            prior = float(prior)
        elif prior.shape() or prior.support.is_discrete:
            raise InputError(f"the prior of {name} must be one continuous distribution.")
        checked[name] = prior
    return FrozenDict(checked)


def beliefs(priors: Mapping[str, Prior], bounds: Bounds, ranges: Ranges) -> Beliefs:
    """Join priors and bounds, keeping each parameter inside the range where it has meaning."""
    priors, limits = dict(checked_priors(priors, ranges)), dict(checked_bounds(bounds, ranges))
    for name in {*priors, *limits}:
        least, most = ranges[name]
        low, high = limits.pop(name, (-np.inf, np.inf))
        prior = priors.get(name)
        if low == high and not isinstance(prior, float):
            prior = priors[name] = low
        if isinstance(prior, float):
            if not max(low, least) <= prior <= min(high, most) or (
                prior == 0 and ranges[name] == POSITIVE
            ):
                raise InputError(
                    f"{name} cannot be fixed at {prior:g}. Choose a value between "
                    f"{max(low, least):g} and {min(high, most):g}."
                )
            continue
        start, end = ranges[name] if prior is None else _support(prior)
        low, high = max(low, least, start), min(high, most, end)
        if low >= high:
            raise InputError(
                f"the bounds and prior of {name} leave it no value between {least:g} and {most:g}. "
                "Widen them."
            )
        if prior is None or (low, high) != (start, end):
            limits[name] = (low, high if np.isfinite(high) else _far_above(prior, low))
    return Beliefs(priors, limits)


def _support(prior: dist.Distribution) -> tuple[float, float]:
    limits = ("lower_bound", -np.inf), ("upper_bound", np.inf)
    low, high = (float(getattr(prior.support, name, default)) for name, default in limits)
    return low, high


def _far_above(prior: Any, low: float) -> float:
    """An upper limit that a prior cut off only from below will not notice."""
    draws = np.asarray(prior.sample(jax.random.key(0), (1000,)))
    return float(max(draws.max(), low) + 10 * np.subtract(*np.quantile(draws, [0.95, 0.05])))


def described(prior: Prior) -> str | float:
    """A prior as text, for a result's settings."""
    if not isinstance(prior, dist.Distribution):
        return prior
    names = [name for name in prior.arg_constraints if np.ndim(getattr(prior, name, [])) == 0]
    values = ", ".join(f"{name}={float(getattr(prior, name)):.6g}" for name in names)
    return f"{type(prior).__name__}({values})"

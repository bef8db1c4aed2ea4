"""Yield, biomass and spawning per recruit, and their reference points, for one set of inputs."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from lfbayes.arrays import AnyArray, Numbers
from lfbayes.core.growth import Curve, Growth, relative_age
from lfbayes.core.roots import falling_root

type Outcome = Callable[[Array], Mapping[str, Numbers]]

LOWEST_LOG_F_OVER_M = -5.0  # where the search for a reference point begins: F is 0.7% of M
HALVINGS = 11  # narrow F to under 1%, from where Newton's method finishes


class _Target(NamedTuple):
    """A reference point is the F at which ``measure`` falls to a share of its unfished value."""

    measure: str
    share: float


_TARGETS = {
    "highest_yield": _Target("yield_slope_on_F", 0.0),
    "tenth_slope_on_F": _Target("yield_slope_on_F", 0.1),
    "tenth_slope_on_E": _Target("yield_slope_on_E", 0.1),
    "half_biomass": _Target("biomass", 0.5),
    "SPR40": _Target("SPR", 0.4),
}


def beverton_holt(
    growth: Growth, M: Numbers, F: Numbers, Lc: Numbers, Lr: Numbers = 0.0, Winf: Numbers = 1.0
) -> dict[str, Numbers]:
    """Beverton & Holt's (1957, 1966) model: knife-edge capture from Lc, and weight as length cubed.

    Fish recruit at ``Lr``. ``growth.t_anchor`` is t0, and serves only the mean age.

    Returns
    -------
    Yield and biomass per recruit, their relative forms, and the catch's mean age, length and
    weight.
    """
    Linf = growth.Linf
    K = growth.K
    Z = M + F
    U = 1 - Lc / Linf  # the share of its growth that a fish has left at first capture

    def cubic(m: Numbers) -> Numbers:
        return 1 - 3 * U / (1 + m) + 3 * U**2 / (1 + 2 * m) - U**3 / (1 + 3 * m)

    biomass = Winf * (U / (1 - Lr / Linf)) ** (M / K) * cubic(K / Z) / Z
    return {
        "yield": F * biomass,
        "biomass": biomass,
        "relative_yield": F / Z * U ** (M / K) * cubic(K / Z),
        "relative_biomass": M / Z * cubic(K / Z) / cubic(K / M),
        "mean_age": growth.t_anchor - jnp.log(U) / K + 1 / Z,
        "mean_length": Linf * (1 - U * Z / (Z + K)),
        "mean_weight": Winf * cubic(K / Z),
    }


class Schedule(NamedTuple):
    """A life by length class, or by age. The last class is a plus group."""

    dt: AnyArray  # years in each class but the last
    selectivity: AnyArray
    weight: AnyArray
    maturity: AnyArray
    price: Numbers = 1.0
    relative_M: Numbers = 1.0


def schedule(
    growth: Curve,
    edges: AnyArray,
    selectivity: AnyArray,
    maturity: AnyArray,
    a: Numbers,
    b: Numbers,
) -> Schedule:
    """The schedule by length, with ``W = a L ** b``. The plus group's fish are halfway to Linf."""
    lengths = jnp.append((edges[:-2] + edges[1:-1]) / 2, (edges[-2] + growth.Linf) / 2)
    dt = jnp.diff(relative_age(growth, edges[:-1]))
    return Schedule(dt, selectivity, a * lengths**b, maturity)


def thompson_bell(
    life: Schedule, M: Numbers, F: Numbers, *, jones: bool = False
) -> dict[str, Array]:
    """Thompson & Bell's (1934) model for one recruit.

    ``jones`` takes Jones's step from class to class, as TropFishR does, in place of the exact
    one. It is for comparison only: at high F it makes numbers negative.

    Returns
    -------
    The catch in numbers, its yield and value, the biomass, the spawning biomass, and SPR.
    """

    def mean_numbers(F: Numbers) -> Array:
        Z = M * life.relative_M + F * life.selectivity
        if jones:
            H = jnp.exp(M * life.dt / 2)
            E = 1 - M / Z[:-1]
            entering = jnp.cumprod((1 / H - E) / (H - E))
        else:
            entering = jnp.exp(-jnp.cumsum(Z[:-1] * life.dt))
        return -jnp.diff(entering, prepend=1, append=0) / Z

    numbers = mean_numbers(F)
    spawning = life.weight * life.maturity
    caught = F * life.selectivity * numbers
    return {
        "catch": jnp.sum(caught),
        "yield": jnp.sum(caught * life.weight),
        "value": jnp.sum(caught * life.weight * life.price),
        "biomass": jnp.sum(numbers * life.weight),
        "spawning_biomass": jnp.sum(numbers * spawning),
        "SPR": jnp.sum(numbers * spawning) / jnp.sum(mean_numbers(0.0) * spawning),
    }


def reference_points(outcome: Outcome, M: Numbers, most: float = 60.0) -> dict[str, Array]:
    """The F of each reference point, and its E; NaN for one that F up to ``most`` M does not reach.

    ``E_01`` is not the E of ``F_01``: it is where the slope of yield on E has fallen to a tenth.
    """

    def measures(F: Array) -> Array:
        values, slopes = jax.jvp(outcome, (F,), (jnp.ones_like(F),))
        by_name = {
            "yield_slope_on_F": slopes["yield"],
            "yield_slope_on_E": slopes["yield"] * (F + M) ** 2,  # up to a constant factor
            "biomass": values["biomass"],
            "SPR": values.get("SPR", 1.0),
        }
        return jnp.array([by_name[target.measure] for target in _TARGETS.values()])

    unfished = measures(jnp.asarray(0.0 * M))
    shares = jnp.array([target.share for target in _TARGETS.values()])

    def solve(i: Array) -> tuple[Array, Array]:
        """The F and the E of one target. The unknown is ln(F / M), which is also E's logit."""

        def excess(log_ratio: Array) -> Array:
            return measures(jnp.exp(log_ratio) * M)[i] / unfished[i] - shares[i]

        log_ratio, found = falling_root(excess, LOWEST_LOG_F_OVER_M, jnp.log(most), HALVINGS)
        F = jnp.where(found, jnp.exp(log_ratio) * M, jnp.nan)
        E = jnp.where(found, jax.nn.sigmoid(log_ratio), jnp.nan)
        return F, E

    rates, exploitation = jax.vmap(solve)(jnp.arange(len(_TARGETS)))
    F = dict(zip(_TARGETS, rates, strict=True))
    E = dict(zip(_TARGETS, exploitation, strict=True))
    points = {
        "F_max": F["highest_yield"],
        "F_01": F["tenth_slope_on_F"],
        "F_05": F["half_biomass"],
        "E_max": E["highest_yield"],
        "E_01": E["tenth_slope_on_E"],
        "E_05": E["half_biomass"],
    }
    if "SPR" in outcome(jnp.asarray(M)):
        points["F_SPR40"] = F["SPR40"]
    return points

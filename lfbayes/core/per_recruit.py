"""Yield, biomass and spawning per recruit, and their reference points, for one set of inputs."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from lfbayes.arrays import AnyArray, Numbers, namespace
from lfbayes.core.growth import Curve, bertalanffy, relative_age
from lfbayes.core.roots import falling_root

type Outcome = Callable[[Array], Mapping[str, Numbers]]

LOWEST_LOG_F_OVER_M = -5.0  # where the search for a reference point begins: F is 0.7% of M
HIGHEST_F_OVER_M = 60.0  # and where it ends
FOREVER = 1e6  # years in a class that reaches Linf; infinity would spoil the gradients
# Of their unfished values: the slope of yield on F (twice) and on E, the biomass, and SPR.
TARGET_SHARES = (0.0, 0.1, 0.1, 0.5, 0.4)
HALVINGS = 11  # narrow F to under 1%, from where Newton's method finishes


def beverton_holt(
    growth: Curve,
    M: Numbers,
    F: Numbers,
    Lc: Numbers,
    Lr: Numbers = 0.0,
    Winf: Numbers = 1.0,
    t0: Numbers = 0.0,
) -> dict[str, Numbers]:
    """Beverton & Holt's (1957) yield per recruit, with weight as length cubed.

    Parameters
    ----------
    growth
        Any curve. Another kind is replaced by the plain von Bertalanffy curve that is nearest.
    M, F
        Natural and fishing mortality per year. All the arguments broadcast.
    Lc, Lr
        The knife-edge length at first capture, and the length at which fish count as recruits.
    Winf
        The asymptotic weight, which is the unit of yield and biomass.
    t0
        The age at length zero in years, for the mean age of the catch.

    Returns
    -------
    dict
        ``yield`` and ``biomass`` per recruit; ``relative_yield`` and ``relative_biomass``; and the
        catch's ``mean_age``, ``mean_length`` and ``mean_weight``.
    """
    return knife_edge(growth, M, jnp.asarray(F), Lc, Lr, Winf, t0)


def knife_edge(
    growth: Curve, M: Numbers, F: Numbers, Lc: Numbers, Lr: Numbers, Winf: Numbers, t0: Numbers
) -> dict[str, Numbers]:
    """`beverton_holt`, in NumPy if the arguments are."""
    xp = namespace(growth, M, F, Lc, Lr, Winf, t0)
    Linf, K, *_ = map(xp.asarray, bertalanffy(growth))
    Z = xp.add(M, F)
    U = 1 - Lc / Linf  # the share of its growth that a fish has left at first capture

    def cubic(m: Numbers) -> Numbers:
        return 1 - 3 * U / (1 + m) + 3 * U**2 / (1 + 2 * m) - U**3 / (1 + 3 * m)

    biomass = Winf * (U / (1 - Lr / Linf)) ** (M / K) * cubic(K / Z) / Z
    return {
        "yield": F * biomass,
        "biomass": biomass,
        "relative_yield": F / Z * U ** (M / K) * cubic(K / Z),
        "relative_biomass": M / Z * cubic(K / Z) / cubic(K / M),
        "mean_age": t0 - xp.log(U) / K + 1 / Z,
        "mean_length": Linf * (1 - U * Z / (Z + K)),
        "mean_weight": Winf * cubic(K / Z),
    }


class Schedule(NamedTuple):
    """A life by length class, or by age. The last class is a plus group.

    Attributes
    ----------
    dt : array (classes - 1,)
        The years spent in each class but the last.
    selectivity, weight, maturity : arrays (classes,)
        The share of F that a class meets, the weight of one fish, and the share that spawns.
    price, relative_M
        The value of a unit of weight, and a multiplier of M: numbers, or one for each class.
    """

    dt: AnyArray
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
    a: Numbers = 1.0,
    b: Numbers = 3.0,
) -> Schedule:
    """The life of a fish that recruits at the first edge, for `pieces.thompson_bell`.

    The last class, or the first that reaches Linf, is a plus group. Its fish are halfway to Linf.

    Parameters
    ----------
    growth
        Any curve, with one value in each field. Its season plays no part.
    edges : array (classes + 1,)
        In the unit of Linf.
    selectivity, maturity : arrays (classes,)
        The share of each class that is selected, and that is mature.
    a, b
        Of the weight, ``W = a L ** b``.

    Returns
    -------
    Schedule
        Its ``_replace`` sets prices, or M by class.
    """
    lower = jnp.asarray(edges, dtype=float)[:-1]
    has_age = lower < growth.Linf
    upper = jnp.append(jnp.where(has_age[1:], lower[1:], growth.Linf), growth.Linf)
    ages = relative_age(growth, jnp.where(has_age, lower, growth.Linf / 2))
    dt = jnp.where(has_age[1:], jnp.diff(ages), FOREVER)
    weight = a * ((lower + upper) / 2) ** b
    return Schedule(dt, jnp.asarray(selectivity), weight, jnp.asarray(maturity))


def thompson_bell(
    life: Schedule, M: Numbers, F: Numbers, *, jones: bool = False
) -> dict[str, Array]:
    """Yield and spawning per recruit, by Thompson & Bell's (1934) model.

    Parameters
    ----------
    life
        From `schedule`, or your own by age.
    M
        Natural mortality per year: one number, or one for each class.
    F
        Fishing mortality per year of fully selected fish: one number.
    jones
        Take Jones's step from class to class, as TropFishR does, in place of the exact one. It is
        for comparison only, with one M: at high F it makes numbers negative.

    Returns
    -------
    dict
        The ``catch`` in numbers, its ``yield`` and ``value``, the ``biomass``, the
        ``spawning_biomass``, and ``SPR``.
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


def reference_points(
    outcome: Outcome, M: Numbers, most: float = HIGHEST_F_OVER_M
) -> dict[str, Array]:
    """The rates of fishing at which yield, biomass and spawning per recruit meet their targets.

    Parameters
    ----------
    outcome
        A function of F alone that calls `pieces.thompson_bell` or `beverton_holt`.
    M
        Natural mortality per year, as one number. It sets the range of the search, and E.
    most
        The highest F to try, as a multiple of M.

    Returns
    -------
    dict
        ``F_max``, ``F_01``, ``F_05``, ``E_max``, ``E_01``, ``E_05`` and, if the outcome has SPR,
        ``F_SPR40``; NaN for any that is not reached. ``E_01`` is not the E of ``F_01``: it is where
        the slope of yield on E has fallen to a tenth.
    """

    def measures(F: Array) -> tuple[Array, bool]:
        """What must fall to each of the `TARGET_SHARES`, and whether the outcome has SPR."""
        values, slopes = jax.jvp(outcome, (F,), (jnp.ones_like(F),))
        on_F = slopes["yield"]
        on_E = on_F * (F + M) ** 2  # up to a constant factor
        each = jnp.array([on_F, on_F, on_E, values["biomass"], values.get("SPR", 1.0)])
        return each, "SPR" in values

    unfished, has_SPR = measures(jnp.asarray(0.0 * M))

    def solve(i: Array, share: Array) -> tuple[Array, Array]:
        """The F and the E of one target. The unknown is ln(F / M), which is also E's logit."""

        def excess(log_ratio: Array) -> Array:
            fished, _ = measures(jnp.exp(log_ratio) * M)
            return fished[i] / unfished[i] - share

        log_ratio, found = falling_root(excess, LOWEST_LOG_F_OVER_M, jnp.log(most), HALVINGS)
        F = jnp.where(found, jnp.exp(log_ratio) * M, jnp.nan)
        E = jnp.where(found, jax.nn.sigmoid(log_ratio), jnp.nan)
        return F, E

    F, E = jax.vmap(solve)(jnp.arange(len(TARGET_SHARES)), jnp.array(TARGET_SHARES))
    F_max, F_01, _, F_05, F_SPR40 = F
    E_max, _, E_01, E_05, _ = E
    points = {
        "F_max": F_max,
        "F_01": F_01,
        "F_05": F_05,
        "E_max": E_max,
        "E_01": E_01,
        "E_05": E_05,
    }
    return points | {"F_SPR40": F_SPR40} if has_SPR else points

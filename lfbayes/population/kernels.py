"""Numbers at age of two sexes, from year to year. docs/equations.md describes the model.

Each year is cut into equal periods. Ages count from New Year of the year of birth, and the last
age is a plus group. Females come first.
"""

from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr

from lfbayes.arrays import AnyArray, Numbers
from lfbayes.core.growth import Curve, clock, length_after
from lfbayes.mortality.kernels_natural import relative_m

type ByCell = Annotated[Array, "sexes ages periods"]
type ByAge = Annotated[Array, "sexes ages"]

LENGTHS = np.linspace(0, 1.5, 61)  # the edges of the model's classes, as shares of its reach
MIDPOINTS = (LENGTHS[:-1] + LENGTHS[1:]) / 2
LEAST_SD = 0.01  # of length at age, as a share of Linf
SMALLEST_SHARE = 0.15  # of Linf; the smallest fish count as this long where their M is needed
FEWEST_RECRUITS = 0.02  # of the unfished number, in a steady state that fishing would empty
# F is found from the catch by steps that overshoot a little, since catch rises less than F does.
CATCH_STEPS = 2
OVERSHOOT = 1.25
TINY = 1e-12  # only keeps a division or a logarithm defined


class Biology(NamedTuple):
    """What a stock's life table is made from. Weight is 1 at the length ``reach``."""

    growth: Curve  # whose Linf and K have a value for each sex
    M: Annotated[AnyArray, "sexes"]
    m_exponent: Numbers
    cv: Numbers  # of length at age, among full-grown fish
    cv_of_young: Numbers  # the same at length zero
    birth_sd: Numbers
    reach: Numbers
    weight: Annotated[AnyArray, "lengths"]
    maturity: Annotated[AnyArray, "lengths"]
    steepness: Numbers


class Life(NamedTuple):
    """A life table, with each gear's hold on it."""

    at_length: Annotated[Array, "sexes ages periods lengths"]
    M: ByCell
    eggs: Annotated[Array, "ages periods"]  # as shares of an unfished recruit's
    selected: Annotated[Array, "gears sexes ages periods"]
    selected_weight: Annotated[Array, "gears sexes ages periods"]
    steepness: Numbers


class State(NamedTuple):
    """A stock at New Year, before its recruits come. Unfished, it has one recruit of each sex."""

    numbers: Annotated[AnyArray, "sexes ages"]
    spawners: AnyArray  # in the year before, as a share of the unfished level
    F: Annotated[AnyArray, "gears"]  # in the year before


class Year(NamedTuple):
    """What happened in a year."""

    alive: ByCell  # the mean numbers in each period
    spawners: Array
    F: Annotated[Array, "gears"]


def life_table(biology: Biology, curves: AnyArray, ages: int, periods: int) -> Life:
    """For gears with these ``curves`` (gears, lengths)."""
    Linf, K = jnp.array([biology.growth.Linf, biology.growth.K])[..., None, None]
    growth = biology.growth._replace(Linf=Linf, K=K)
    times = jnp.arange(ages)[:, None] + (np.arange(periods) + 0.5) / periods
    times = times.at[-1].add(0.5 / biology.M[0])  # about the plus group's mean age
    blur = jnp.sqrt(biology.birth_sd**2 + 1 / (12 * periods**2))
    early, late = (
        length_after(growth, _above_zero(clock(growth, t) - clock(growth, growth.t_anchor)))
        for t in (times - blur, times + blur)
    )
    mean = jnp.asarray(early + late) / 2
    grown = mean / growth.Linf
    cv = biology.cv**grown * biology.cv_of_young ** (1 - grown)
    variance = (cv * mean) ** 2 + (late - mean) ** 2 + (LEAST_SD * growth.Linf) ** 2
    scores = (LENGTHS[1:-1] * biology.reach - mean[..., None]) / jnp.sqrt(variance)[..., None]
    at_length = jnp.diff(ndtr(scores), prepend=0.0, append=1.0)
    size = grown + SMALLEST_SHARE * jnp.exp(-grown / SMALLEST_SHARE)
    M = jnp.asarray(biology.M[:, None, None] * relative_m(size, biology.m_exponent))
    eggs = at_length[0] @ (biology.weight * biology.maturity)
    eggs /= jnp.sum(_alive(_per_recruit(M), M)[0] * eggs)
    by_length = jnp.stack([curves, curves * biology.weight])
    selected, selected_weight = jnp.einsum("sapl,wgl->wgsap", at_length, by_length)
    return Life(at_length, M, eggs, selected, selected_weight, biology.steepness)


def spawning_ratio(life: Life, F: AnyArray) -> Array:
    """SPR, where each gear's ``F`` would lead."""
    Z = _total_mortality(life, F)
    return jnp.sum(_alive(_per_recruit(Z), Z)[0] * life.eggs)


def steady_state(life: Life, F: AnyArray) -> State:
    """Where a constant ``F`` leads, with Beverton and Holt's recruitment."""
    h = life.steepness
    SPR = spawning_ratio(life, F)
    recruits = (4 * h * SPR - 1 + h) / ((5 * h - 1) * SPR)
    recruits = FEWEST_RECRUITS * (1 + jax.nn.softplus(recruits / FEWEST_RECRUITS - 1))
    numbers = recruits * _per_recruit(_total_mortality(life, F))
    return State(numbers, recruits * SPR, jnp.asarray(F))


def with_recruits(life: Life, state: State, deviation: Numbers) -> ByAge:
    """The numbers, with the year class that last year's spawners gave."""
    h = life.steepness
    expected = 4 * h * state.spawners / (1 - h + (5 * h - 1) * state.spawners)
    return jnp.asarray(state.numbers).at[:, 0].set(expected * jnp.exp(deviation))


def live_a_year(life: Life, numbers: ByAge, F: Array) -> tuple[State, Year]:
    """One year under this ``F``."""
    Z = _total_mortality(life, F)
    alive = _alive(numbers, Z)
    left = numbers * jnp.exp(-Z.mean(axis=-1))
    older = jnp.roll(left, 1, axis=1).at[:, -1].add(left[:, -1])
    spawners = jnp.sum(alive[0] * life.eggs) + TINY
    return State(older, spawners, F), Year(alive, spawners, F)


def eggs_carried(life: Life, numbers: AnyArray) -> Array:
    """What the females of a `State` would spawn in a year, if none died."""
    return jnp.sum(numbers[0, 1:] * life.eggs[1:].sum(axis=-1)) + TINY


def catch_per_f(life: Life, alive: ByCell) -> Annotated[Array, "gears"]:
    """The weight that each gear selects, as a mean over the year."""
    return jnp.sum(life.selected_weight * alive, axis=(1, 2, 3)) / alive.shape[-1] + TINY


def f_that_takes(life: Life, numbers: ByAge, catch: AnyArray) -> Array:
    """Each gear's F for its ``catch``, by Baranov's equation; less, if the fish are too few."""
    most = 2 + 4 * life.M[0, -1, 0]
    selected = catch_per_f(life, _alive(numbers, life.M))
    for _ in range(CATCH_STEPS):
        Z = _total_mortality(life, _capped(catch / selected, most))
        selected *= (catch_per_f(life, _alive(numbers, Z)) / selected) ** OVERSHOOT
    return _capped(catch / selected, most)


def _capped(F: AnyArray, most: Numbers) -> Array:
    return jnp.asarray(F) / jnp.sqrt(jnp.sqrt(1 + (F.sum() / most) ** 4))


def _total_mortality(life: Life, F: AnyArray) -> ByCell:
    return life.M + jnp.sum(F[:, None, None, None] * life.selected, axis=0)


def _alive(numbers: ByAge, Z: ByCell) -> ByCell:
    deaths = Z / Z.shape[-1]
    return numbers[..., None] * jnp.exp(-_sum_before(deaths)) * -jnp.expm1(-deaths) / deaths


def _per_recruit(Z: ByCell) -> ByAge:
    yearly = Z.mean(axis=-1)
    return jnp.exp(-_sum_before(yearly)).at[:, -1].divide(-jnp.expm1(-yearly[:, -1]))


def _sum_before(values: Array) -> Array:
    """Along the last axis. A product is faster than ``cumsum`` for so few."""
    count = values.shape[-1]
    return values @ np.tri(count, k=-1).T if count > 1 else jnp.zeros_like(values)


def _above_zero(age: Numbers) -> Array:
    return (age + jnp.hypot(age, 0.02)) / 2

"""What a fish has survived of several gears, whose F may change each New Year.

docs/equations.md describes each step.
"""

from functools import partial
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lfbayes.arrays import AnyArray, Numbers
from lfbayes.core.growth import Curve, relative_age
from lfbayes.core.selectivity import Selectivity
from lfbayes.runtime.precision import kept, unshared

SEASON_STEPS = 2  # fixed-point steps from the growth clock to the calendar; a correction's own
OLDEST_SHARE = 0.9  # of Linf; longer fish count as this long where their age is needed
OLDEST_STAGE = 1.0  # the same for the stages of a life, since a dome may reach nearly to Linf
LEAST_UNSELECTED = 1e-4  # only keeps a division defined

LIFE = np.linspace(0, 1, 25)  # shares of Linf, at which the stages of a life begin
# A cohort reaches a length over some time: so many years, and this share of its age then.
ARRIVAL_YEARS = 0.05
ARRIVAL_SHARE = 0.07


class Fleet(NamedTuple):
    """Each gear's curve, and its F in each year. The first year's F also held before it."""

    selections: tuple[Selectivity, ...]
    F: Annotated[AnyArray, "gears years"]

    def at(self, times: AnyArray) -> Annotated[AnyArray, "gears times"]:
        """F at each time, in years since the first year began."""
        if self.F.shape[1] == 1:
            return self.F
        return self.F[:, :1] + jnp.matmul(jnp.diff(self.F), self.begun(times), precision="highest")

    def begun(self, times: AnyArray) -> Annotated[AnyArray, "years-1 times"]:
        """1 where a year other than the first has begun."""
        return 1.0 * (np.arange(1, self.F.shape[1])[:, None] <= times)

    def held(self, Linf: Numbers) -> Annotated[Array, "gears"]:
        """The share of full-grown fish that do not escape each gear."""
        return 1 - _escaping(self, jnp.asarray(Linf))


class Spared(NamedTuple):
    """A gain in the log survival of each cohort's mean fish, and its slopes on how fish differ."""

    log_survival: Annotated[Array, "times cohorts"]
    by_log_Linf: Array
    by_log_K: Array
    by_birth: Array


class _Stages(NamedTuple):
    """The mean fish's life, in stages through which selectivity is level."""

    length: Array
    age: Array  # at which each begins
    slope: Array  # of that age, on the log of the length at which it begins


def spared_while_small(
    growth: Curve, fleet: Fleet, times: AnyArray, edges: AnyArray
) -> Annotated[Array, "times classes"]:
    """What corrects cohorts that were thinned at the full F since birth.

    A fish is spared its years of being too small for a gear, less those that it has yet to have.
    These depend only on its length and the season.
    """
    ages = kept(relative_age(growth, below_linf(growth, edges)))
    log_survival: Numbers = 0.0
    for selection, F in zip(fleet.selections, fleet.at(times), strict=True):
        unselected = kept(1 - selection.recruited((edges[:-1] + edges[1:]) / 2))
        unfished_time = unselected * jnp.diff(ages)
        time_left = unfished_time.sum() - jnp.cumsum(unfished_time) + unfished_time / 2
        wait_on_clock = kept(time_left / (unselected + LEAST_UNSELECTED))
        wait = wait_on_clock
        for _ in range(SEASON_STEPS):
            ahead = growth.season(times[:, None] + wait) - growth.season(times)[:, None]
            wait = wait_on_clock - ahead
        log_survival += F[:, None] * (ages[0] + unfished_time.sum() - unselected * wait)
    return jnp.exp(log_survival)


def spared_while_large(
    growth: Curve, fleet: Fleet, age: Annotated[Array, "times cohorts"], times: AnyArray
) -> Spared:
    """What the cohorts gain by outgrowing a dome."""
    stages = kept(_stages(growth))
    return _accrued(stages, _steps(fleet.at(times), _escaping(fleet, stages.length)), age)


def spared_by_the_past(growth: Curve, fleet: Fleet, born: AnyArray, times: AnyArray) -> Spared:
    """The cohorts' gain over a stock in which the present F had always held.

    Each rise in F spares a cohort that rise times the selected years that it had lived by then.
    The slopes also take the survivors' curve, and their births, from the mean F to the present.
    """
    stages = kept(_stages(growth))
    rises = _steps(jnp.diff(fleet.F), jnp.array([one(stages.length) for one in fleet.selections]))
    by_year = _accrued(stages, rises, np.arange(1, fleet.F.shape[1])[:, None] - born)
    past = Spared(*(jnp.matmul(fleet.begun(times).T, one, precision="highest") for one in by_year))
    above_mean = fleet.at(times) - fleet.F.mean(axis=1, keepdims=True)
    entry = _steps(
        above_mean, jnp.array([one.recruited(stages.length) for one in fleet.selections])
    )
    return past._replace(
        by_log_Linf=past.by_log_Linf - jnp.sum(entry * stages.slope, axis=1, keepdims=True),
        by_log_K=past.by_log_K - jnp.sum(entry * stages.age, axis=1, keepdims=True),
        by_birth=past.by_birth + above_mean.sum(axis=0)[:, None],
    )


def below_linf(growth: Curve, length: Numbers, share: float = OLDEST_SHARE) -> AnyArray:
    """``length``, kept under a share of Linf by the bend ``x / (1 + x ** 8) ** (1 / 8)``."""
    fourth_power = (length / (share * growth.Linf)) ** 4
    return length / jnp.sqrt(jnp.sqrt(jnp.sqrt(1 + fourth_power**2)))  # faster than a power


def _stages(growth: Curve) -> _Stages:
    starts = jnp.asarray(unshared(LIFE), dtype=float) * growth.Linf
    age, slope = jax.jvp(
        lambda length: relative_age(growth, below_linf(growth, length, OLDEST_STAGE)),
        (starts,),
        (starts,),
    )
    return _Stages(jnp.append((starts[:-1] + starts[1:]) / 2, growth.Linf), age, slope)


def _steps(F: Annotated[AnyArray, "gears rows"], curves: Array) -> Annotated[Array, "rows stages"]:
    """How much the rate of all gears together rises at each stage."""
    return jnp.matmul(F.T, jnp.diff(curves, prepend=0), precision="highest")


def _accrued(stages: _Stages, steps: Array, age: Annotated[AnyArray, "rows cohorts"]) -> Spared:
    """The integral, up to each age, of a rate that rises by these steps."""
    lead = age[..., None] - stages.age
    root = jnp.sqrt(lead**2 + (ARRIVAL_YEARS + ARRIVAL_SHARE * stages.age) ** 2)
    years = (root + lead) / 2  # since the stage began; a smooth max(lead, 0)
    arrived = years / root
    # One product of matrices would need a library call, and XLA then runs the whole model slower.
    total = partial(jnp.einsum, "rs,rcs->rc", precision="highest")
    slopes = (total(one, arrived) for one in (steps * stages.slope, steps * stages.age, -steps))
    return Spared(total(steps, years), *slopes)


def _escaping(fleet: Fleet, lengths: Array) -> Array:
    """The share of each gear's F that fish of these lengths have outgrown."""
    return jnp.array([one.recruited(lengths) - one(lengths) for one in fleet.selections])

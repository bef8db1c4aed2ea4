"""What a fish has survived of several gears, whose F may change each New Year.

docs/equations.md derives each step.
"""

from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lfbayes.arrays import AnyArray, Numbers
from lfbayes.core.growth import Curve, relative_age
from lfbayes.core.selectivity import Selectivity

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

    def kept(self, Linf: Numbers) -> Annotated[Array, "gears"]:
        """The share of full-grown fish that do not escape each gear."""
        return 1 - _escaping(self, jnp.asarray(Linf))


class Escaped(NamedTuple):
    """F times the years that the mean fish has been too large for a gear, and its slopes."""

    log_survival: Array
    by_log_Linf: Array
    by_log_K: Array


def spared_while_small(
    growth: Curve, fleet: Fleet, times: AnyArray, edges: AnyArray
) -> Annotated[Array, "times classes"]:
    """What corrects cohorts that were thinned at the full F since birth.

    A fish is spared its years of being too small for a gear, less those that it has yet to have.
    These depend only on its length and the season.
    """
    ages = relative_age(growth, below_linf(growth, edges))
    log_survival: Numbers = 0.0
    for selection, F in zip(fleet.selections, fleet.at(times), strict=True):
        unselected = 1 - selection.recruited((edges[:-1] + edges[1:]) / 2)
        unfished_time = unselected * jnp.diff(ages)
        time_left = unfished_time.sum() - jnp.cumsum(unfished_time) + unfished_time / 2
        wait_on_clock = time_left / (unselected + LEAST_UNSELECTED)
        wait = wait_on_clock
        for _ in range(SEASON_STEPS):
            ahead = growth.season(times[:, None] + wait) - growth.season(times)[:, None]
            wait = wait_on_clock - ahead
        log_survival += F[:, None] * (ages[0] + unfished_time.sum() - unselected * wait)
    return jnp.exp(log_survival)


def spared_while_large(
    growth: Curve, fleet: Fleet, age: Annotated[Array, "times cohorts"], times: AnyArray
) -> Escaped:
    """What the cohorts gain by outgrowing a dome."""
    levels, reached, slope = _life(growth)
    steps = jnp.diff(_escaping(fleet, levels), prepend=0)
    rates = jnp.einsum("gt,gl->tl", fleet.at(times), steps, precision="highest")
    years, share = _since(age, reached)
    return Escaped(
        *(
            jnp.einsum("tl,tcl->tc", weights, values, precision="highest")
            for weights, values in (
                (rates, years),
                (rates * slope, share),
                (rates * reached, share),
            )
        )
    )


def spared_by_the_past(
    growth: Curve, fleet: Fleet, born: AnyArray, times: AnyArray
) -> Annotated[Array, "times cohorts"]:
    """The log of a cohort's numbers, over those if the present F had always held.

    Each rise in F spares it that rise times the selected years that it had lived by then.
    """
    levels, reached, _ = _life(growth)
    steps = jnp.diff(jnp.array([one(levels) for one in fleet.selections]), prepend=0)
    rises = jnp.einsum("gy,gl->yl", jnp.diff(fleet.F), steps, precision="highest")
    years, _ = _since(np.arange(1, fleet.F.shape[1])[:, None] - born, reached)
    spared = jnp.einsum("yl,ycl->yc", rises, years, precision="highest")
    return jnp.einsum("yt,yc->tc", fleet.begun(times), spared, precision="highest")


def below_linf(growth: Curve, length: Numbers, share: float = OLDEST_SHARE) -> AnyArray:
    """``length``, kept under a share of Linf by the bend ``x / (1 + x ** 8) ** (1 / 8)``."""
    fourth_power = (length / (share * growth.Linf)) ** 4
    return length / jnp.sqrt(jnp.sqrt(jnp.sqrt(1 + fourth_power**2)))  # faster than a power


def _life(growth: Curve) -> tuple[Array, Array, Array]:
    """Stages of the mean fish: their lengths, their first ages, and those ages' slopes on ln L."""
    starts = jnp.asarray(LIFE * growth.Linf)
    reached, slope = jax.jvp(
        lambda length: relative_age(growth, below_linf(growth, length, OLDEST_STAGE)),
        (starts,),
        (starts,),
    )
    return jnp.append((starts[:-1] + starts[1:]) / 2, growth.Linf), reached, slope


def _since(age: AnyArray, reached: Array) -> tuple[Array, Array]:
    """For each age and stage: the mean years since it began, and the share that has begun it."""
    lead = age[..., None] - reached
    root = jnp.sqrt(lead**2 + (ARRIVAL_YEARS + ARRIVAL_SHARE * reached) ** 2)
    return (root + lead) / 2, (1 + lead / root) / 2


def _escaping(fleet: Fleet, lengths: Array) -> Array:
    """The share of each gear's F that fish of these lengths have outgrown."""
    return jnp.array([one.recruited(lengths) - one(lengths) for one in fleet.selections])

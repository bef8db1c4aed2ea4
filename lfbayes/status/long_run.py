"""A fish's life by length class, and what it yields and spawns in the long run."""

from collections.abc import Callable
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lfbayes.arrays import Floats, Numbers
from lfbayes.cohort.own_blocks import MORTALITY_LENGTHS, MORTALITY_SITE
from lfbayes.core import per_recruit as core
from lfbayes.core.growth import Curve
from lfbayes.core.selectivity import logistic
from lfbayes.mortality.kernels_natural import relative_m
from lfbayes.results.draws import (
    Uncertain,
    each_draw,
    growth_draws,
    resized,
)
from lfbayes.results.fit import Fit
from lfbayes.status.maturity_weight import (
    LengthWeight,
    Maturity,
    MaturityOgive,
    Weight,
    maturity_draws,
    weight_draws,
)
from lfbayes.status.selection import Gear
from lfbayes.warning import ResultWarning

type ByClass = Annotated[Floats, "classes draws sexes"]

RELATIVE_EDGES = np.linspace(0, 1, 61)  # of a life's 60 length classes, as shares of Linf
RELATIVE_MIDPOINTS = (RELATIVE_EDGES[:-1] + RELATIVE_EDGES[1:]) / 2
SPREAD_NODES = 5  # Gauss-Hermite points over the lengths of one age
CLASSES = len(RELATIVE_MIDPOINTS)


class LifeHistory(NamedTuple):
    """All that yield and spawning per recruit depend on, apart from M and F."""

    growth: Curve
    gear: Gear
    maturity: MaturityOgive
    weight: LengthWeight
    m_exponent: Numbers = 0.0
    cv: Floats | None = None  # of length, at zero and at Linf; None if all fish follow the curve
    males: Floats | None = None  # their Linf, K and M over the females', whose the rest are
    relative_M: Numbers = 1.0


def life_history_draws(
    growth: Fit | Curve,
    gear: Uncertain,
    maturity: Maturity | None,
    weight: Weight | None,
    unit: str | None,
    seed: int,
) -> tuple[Uncertain, list[ResultWarning]]:
    """A `LifeHistory` for each growth draw, and warnings about what had to be assumed."""
    curve = growth_draws(growth)
    fitted = growth.draws if isinstance(growth, Fit) else {}
    exponent = resized(fitted.get("m_exponent", 0.0), len(curve.draws.K))
    ogive, maturity_warnings = maturity_draws(maturity, curve, unit, seed)
    relation, weight_warnings = weight_draws(weight, len(curve.draws.K))
    count = len(exponent)
    own = {"m_exponent": exponent, "relative_M": np.ones(count)}
    if isinstance(growth, Fit) and "males" in growth.vectors:
        own |= {"cv": growth.vectors["cv_of_young_and_old"], "males": growth.vectors["males"]}
    if isinstance(growth, Fit) and MORTALITY_SITE in growth.vectors:
        relative = growth.vectors[MORTALITY_SITE] / growth.draws["M"][:, None]
        by_class = [np.interp(RELATIVE_MIDPOINTS, MORTALITY_LENGTHS, one) for one in relative]
        # A user's block that takes m_exponent has it in its table already.
        own |= {"relative_M": np.array(by_class), "m_exponent": np.zeros(count)}
    own = {name: resized(values, count) for name, values in own.items()}
    centre = {name: np.median(values, axis=0) for name, values in own.items()}
    life = Uncertain(
        LifeHistory(curve.point, gear.point, ogive.point, relation.point, **centre),
        LifeHistory(curve.draws, gear.draws, ogive.draws, relation.draws, **own),
    )
    return life, maturity_warnings + weight_warnings


def schedule_of(life: LifeHistory) -> core.Schedule:
    """One draw's life in 60 classes from length zero to Linf: the females', if they differ."""
    edges = RELATIVE_EDGES * life.growth.Linf
    selected = _by_class(life.gear.form(**life.gear.parameters), life)
    mature = _by_class(lambda length: logistic(length, *life.maturity), life)
    schedule = core.schedule(life.growth, edges, selected, mature, life.weight.a, life.weight.b)
    relative_M = life.relative_M * relative_m(RELATIVE_MIDPOINTS, life.m_exponent)
    return schedule._replace(relative_M=relative_M)


def schedules_of(life: LifeHistory) -> core.Schedule:
    """The same with a leading axis of sexes: the females and then the males, or one for both.

    Whatever the curve, the gear and the data, the programs that take these have the same shapes.
    """

    def of_sex(ratios: Array) -> core.Schedule:
        Linf, K, M = ratios
        growth = life.growth._replace(Linf=Linf * life.growth.Linf, K=K * life.growth.K)
        return schedule_of(life._replace(growth=growth, relative_M=M * life.relative_M))

    males = [] if life.males is None else [life.males]
    return jax.vmap(of_sex)(jnp.array([np.ones(3), *males]))


def _by_class(of_length: Callable[[Array], Numbers], life: LifeHistory) -> Array:
    """The mean of a function of length among the fish whose curve is in each class."""
    midpoints = jnp.asarray(RELATIVE_MIDPOINTS * life.growth.Linf)
    if life.cv is None:
        return jnp.asarray(of_length(midpoints))
    scores, weights = np.polynomial.hermite_e.hermegauss(SPREAD_NODES)
    cv = life.cv[0] ** (1 - RELATIVE_MIDPOINTS) * life.cv[1] ** RELATIVE_MIDPOINTS
    values = jnp.asarray(of_length(midpoints * (1 + cv * scores[:, None])))
    return jnp.average(values, axis=0, weights=weights)


def per_recruit(schedules: core.Schedule, M: Numbers, F: Numbers) -> dict[str, Array]:
    """The mean of the sexes' catches and biomass, with the females' spawning."""
    sexes = jax.vmap(core.thompson_bell, (0, None, None))(schedules, M, F)
    shared = {name: sexes[name].mean() for name in ("catch", "yield", "biomass")}
    return shared | {name: sexes[name][0] for name in ("spawning_biomass", "SPR")}


class Limited(NamedTuple):
    """What follows from each size limit. Each field is (draws, limits)."""

    SPR: Floats
    landed: Floats  # the yield per recruit
    landed_at_first: Floats  # the part of the yield without a limit that is above it


class LongRun:
    """`per_recruit` for all draws at once, under many choices of fishing.

    It sums from the oldest class down. That gives what a fish that enters each class will yield and
    spawn, so one pass serves every size limit. It is in NumPy, so that no number of choices, gears
    or years has to be compiled. ``F`` is always a rate for each class, draw and sex.
    """

    def __init__(self, life: LifeHistory, M: Floats) -> None:
        self._life = life
        schedules = each_draw(schedules_of, life)
        ratios = np.ones((len(M), 1))
        if life.males is not None:
            ratios = np.column_stack([ratios, life.males[:, 0]])
        self._Linf = np.asarray(life.growth.Linf)[:, None] * ratios
        self.selectivity = _classes_first(schedules.selectivity)
        self._M = _classes_first(schedules.relative_M) * M[:, None]
        self._dt = np.concatenate([_classes_first(schedules.dt), core.FOREVER + 0 * self._M[:1]])
        self._weight = _classes_first(schedules.weight)
        self._eggs = self._weight * _classes_first(schedules.maturity)
        self._unfished_eggs = self._from_each_class(0.0, self._eggs)

    def of_gear(self, gear: int, mesh: float = 1.0) -> ByClass:
        """One gear's own selectivity, at a multiple of its mesh."""
        known = self._life.gear.parameters
        alone = np.zeros_like(known["parts"])
        alone[:, gear] = 1
        changed = known | {"parts": alone, "lengths": mesh * known["lengths"]}
        life = self._life._replace(gear=self._life.gear._replace(parameters=changed))
        return _classes_first(each_draw(schedules_of, life).selectivity)

    def spawning_ratio(self, F: ByClass) -> Annotated[Floats, "draws"]:
        """SPR."""
        return self._share_of_unfished(self._from_each_class(F, self._eggs)[0])

    def landed(self, F: ByClass, part: ByClass) -> Annotated[Floats, "draws"]:
        """The yield per recruit of a ``part`` of ``F``."""
        return self._from_each_class(F, part * self._weight)[0].mean(axis=1)

    def with_size_limits(self, F: ByClass, limits: Floats) -> Limited:
        """Fish under a limit are spared, and so is that share of the class in which it lies."""
        position = np.minimum(CLASSES * limits[:, None, None] / self._Linf, CLASSES)
        first = np.minimum(position.astype(int), CLASSES - 1)
        legal = first + 1 - position

        def there(values: ByClass, offset: int = 0) -> Floats:
            return np.take_along_axis(values, first + offset, axis=0)

        own_F = legal * there(F)
        survival, time = _passage(there(self._M) + own_F, there(self._dt))
        unfished = there(self._reaching(0.0))
        later_yield = self._from_each_class(F, F * self._weight)
        later_eggs = self._from_each_class(F, self._eggs)
        landed = unfished * (time * own_F * there(self._weight) + survival * there(later_yield, 1))
        eggs = unfished * (time * there(self._eggs) + survival * there(later_eggs, 1))
        eggs += self._unfished_eggs[0] - unfished * there(self._unfished_eggs)
        above = self._reaching(F) * later_yield
        at_first = legal * there(above) + (1 - legal) * there(above, 1)
        SPR = self._share_of_unfished(eggs)
        return Limited(SPR.T, landed.mean(axis=-1).T, at_first.mean(axis=-1).T)

    def _from_each_class(self, F: Numbers, per_year: ByClass) -> ByClass:
        """What a fish that enters each class adds up to in the rest of its life; and then 0."""
        survival, time = _passage(self._M + F, self._dt)
        totals = np.zeros((CLASSES + 1, *time.shape[1:]))
        for i in reversed(range(CLASSES)):
            totals[i] = time[i] * per_year[i] + survival[i] * totals[i + 1]
        return totals

    def _reaching(self, F: Numbers) -> ByClass:
        """The share of the recruits that enter each class; and then 0."""
        deaths = np.cumsum((self._M + F) * self._dt, axis=0)
        return np.exp(-np.concatenate([0 * deaths[:1], deaths]))

    def _share_of_unfished(self, eggs: Floats) -> Floats:
        return (eggs / self._unfished_eggs[0])[..., 0].clip(0, 1)  # rounding can pass 1


def _passage(Z: Floats, dt: Floats) -> tuple[Floats, Floats]:
    """The share of a class's fish that outgrow it, and the mean years that they live in it."""
    survival = np.exp(-Z * dt)
    return survival, (1 - survival) / Z


def _classes_first(values: Floats) -> ByClass:
    return np.ascontiguousarray(np.moveaxis(values, -1, 0))

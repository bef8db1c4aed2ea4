"""Yield and spawning per recruit in every draw, under many choices of fishing.

This is the model of ``core.thompson_bell``, summed from the oldest class down. That gives what a
fish that enters each class will yield and spawn, so one pass serves every size limit. It is in
NumPy, so that no number of choices, gears or years has to be compiled.
"""

from typing import Annotated, NamedTuple

import numpy as np

from lfbayes.arrays import Floats, Numbers
from lfbayes.core.per_recruit import FOREVER
from lfbayes.results.draws import each_draw
from lfbayes.status.per_recruit import RELATIVE_MIDPOINTS, LifeHistory, schedules_of

type ByClass = Annotated[Floats, "classes draws sexes"]

CLASSES = len(RELATIVE_MIDPOINTS)


class Limited(NamedTuple):
    """What follows from each size limit. Each field is (draws, limits)."""

    SPR: Floats
    landed: Floats  # the yield per recruit
    landed_at_first: Floats  # the part of the yield without a limit that is above it


class LongRun:
    """The draws of a life and of its M. ``F`` is always a rate for each class, draw and sex."""

    def __init__(self, life: LifeHistory, M: Floats) -> None:
        self._life = life
        schedules = each_draw(schedules_of, life)
        ratios = np.ones((len(M), 1))
        if life.males is not None:
            ratios = np.column_stack([ratios, life.males[:, 0]])
        self._Linf = np.asarray(life.growth.Linf)[:, None] * ratios
        self.selectivity = _classes_first(schedules.selectivity)
        self._M = _classes_first(schedules.relative_M) * M[:, None]
        self._dt = np.concatenate([_classes_first(schedules.dt), FOREVER + 0 * self._M[:1]])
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

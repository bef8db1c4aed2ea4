"""A fish's life by length class, and what it yields and spawns in the long run.

This is the model of ``core/per_recruit.py`` for many draws and many choices of fishing at once. It
is in NumPy, since compiling would take far longer than computing.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, NamedTuple

import numpy as np

from lfbayes.arrays import Floats, Integers, Numbers
from lfbayes.cohort.blocks import MORTALITY_LENGTHS, MORTALITY_SITE
from lfbayes.core.growth import Curve, relative_age
from lfbayes.core.per_recruit import FOREVER
from lfbayes.core.selectivity import logistic
from lfbayes.mortality.kernels_natural import relative_m
from lfbayes.results.draws import Uncertain, growth_draws, resized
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

type ByClass = Annotated[Floats, "classes sexes draws"]
type Rates = Annotated[Floats, "draws rates"]

CLASSES = 60
RELATIVE_EDGES = np.linspace(0, 1, CLASSES + 1)  # as shares of Linf
RELATIVE_MIDPOINTS = (RELATIVE_EDGES[:-1] + RELATIVE_EDGES[1:]) / 2
MIDPOINTS_BY_CLASS = RELATIVE_MIDPOINTS[:, None, None]
SPREAD_NODES = 5  # Gauss-Hermite points over the lengths of one age


class LifeHistory(NamedTuple):
    """All that yield and spawning per recruit depend on, apart from M and F."""

    growth: Curve
    gear: Gear
    maturity: MaturityOgive
    weight: LengthWeight
    relative_M: Floats  # a factor on M in each class
    cv: Floats | None = None  # of length, at zero and at Linf; None if all fish follow the curve
    males: Floats | None = None  # their Linf, K and M over the females', whose the rest are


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
    count = len(curve.draws.K)
    ogive, maturity_warnings = maturity_draws(maturity, curve, unit, seed)
    relation, weight_warnings = weight_draws(weight, count)
    draws, vectors = (growth.draws, growth.vectors) if isinstance(growth, Fit) else ({}, {})
    if MORTALITY_SITE in vectors:  # a user's block, whose table has any m_exponent in it
        tables = vectors[MORTALITY_SITE] / draws["M"][:, None]
        relative_M = [np.interp(RELATIVE_MIDPOINTS, MORTALITY_LENGTHS, one) for one in tables]
        own = {"relative_M": np.array(relative_M)}
    else:
        exponent = np.reshape(draws.get("m_exponent", 0.0), (-1, 1))
        own = {"relative_M": np.asarray(relative_m(RELATIVE_MIDPOINTS, exponent))}
    if "males" in vectors:
        own |= {"cv": vectors["cv_of_young_and_old"], "males": vectors["males"]}
    centre = {name: np.median(values, axis=0) for name, values in own.items()}
    own = {name: resized(values, count) for name, values in own.items()}
    life = Uncertain(
        LifeHistory(curve.point, gear.point, ogive.point, relation.point, **centre),
        LifeHistory(curve.draws, gear.draws, ogive.draws, relation.draws, **own),
    )
    return life, maturity_warnings + weight_warnings


class LongRun:
    """Draws of a life in length classes: the females and then the males, or one sex for both.

    Its sums run from the oldest class down. That gives what a fish that enters each class will
    yield and spawn, so one pass serves every size limit.
    """

    def __init__(self, life: LifeHistory, M: Floats) -> None:
        sexes = [np.ones((len(M), 3))] + ([] if life.males is None else [life.males])
        on_Linf, on_K, on_M = np.moveaxis(np.array(sexes), -1, 0)
        growth = life.growth._replace(Linf=on_Linf * life.growth.Linf, K=on_K * life.growth.K)
        ages = relative_age(growth, RELATIVE_EDGES[:-1, None, None] * growth.Linf)
        self._cv = life.cv
        self._Linf = np.asarray(growth.Linf)
        self._M = np.ascontiguousarray(life.relative_M.T[:, None] * on_M * M)
        self._years = np.diff(ages, axis=0, append=FOREVER)
        self.lengths = MIDPOINTS_BY_CLASS * self._Linf
        self.selectivity = self.mean_of(life.gear.at)
        self.weight = np.asarray(life.weight.a * self.lengths**life.weight.b)
        self.eggs = self.weight * self.mean_of(lambda length: logistic(length, *life.maturity))
        self._unfished_eggs = self._from_each_class([self.eggs], 0 * M[:, None])[:, 0, 0]

    def mean_of(self, of_length: Callable[[Floats], Numbers]) -> ByClass:
        """The mean of a function of length among the fish whose curve is in each class."""
        if self._cv is None:
            return np.asarray(of_length(self.lengths))
        young, old = self._cv.T
        sd = self.lengths * young * (old / young) ** MIDPOINTS_BY_CLASS
        scores, weights = np.polynomial.hermite_e.hermegauss(SPREAD_NODES)
        values = [of_length(self.lengths + score * sd) for score in scores]
        return np.tensordot(weights / weights.sum(), np.array(values), 1)

    def summed(
        self,
        per_year: Sequence[ByClass],
        F: Rates,
        selectivity: ByClass | None = None,
        other_F: ByClass | None = None,
    ) -> Annotated[Floats, "quantities rates sexes draws"]:
        """What a recruit adds up to in its life, if it adds so much in each year of each class."""
        return deque(self._downwards(per_year, F, selectivity, other_F), maxlen=1)[0]

    def spawning_ratio(self, eggs: Annotated[Floats, "... sexes draws"]) -> Floats:
        """SPR, from the females' sum of `eggs`. With no fish caught, rounding can pass 1."""
        return (eggs[..., 0, :] / self._unfished_eggs[0, 0]).clip(0, 1)

    def with_size_limits(self, F: Rates, limits: Floats) -> tuple[Floats, Floats]:
        """SPR and yield, each as (limits, rates, draws).

        Fish under a limit are spared, and so is that share of the class in which it lies.
        """
        first, legal = self._first_legal_class(limits)
        per_year = [self.selectivity * self.weight, self.eggs]
        later = _at(self._from_each_class(per_year, F), first + 1)
        M, years, selectivity, weight, eggs, entering, unfished_eggs = (
            _at(values, first)[:, None]
            for values in (
                self._M,
                self._years,
                self.selectivity,
                self.weight,
                self.eggs,
                self._entering(0.0),
                self._unfished_eggs,
            )
        )
        rate, selectivity = F.T[:, None], selectivity * legal[:, None]
        survival, time = _passage(M + rate * selectivity, years)
        landed = entering * rate * (time * selectivity * weight + survival * later[:, 0])
        while_spared = self._unfished_eggs[0] - entering * unfished_eggs
        spawned = while_spared + entering * (time * eggs + survival * later[:, 1])
        return self.spawning_ratio(spawned), landed.mean(axis=-2)

    def yield_above(self, F: Floats, limits: Floats) -> Annotated[Floats, "limits draws"]:
        """The part of the yield without any limit that is of fish above each."""
        first, legal = self._first_legal_class(limits)
        later = self._from_each_class([F * self.selectivity * self.weight], F[:, None])[:, 0, 0]
        above = self._entering(F * self.selectivity) * later
        return (legal * _at(above, first) + (1 - legal) * _at(above, first + 1)).mean(axis=1)

    def _downwards(
        self,
        per_year: Sequence[ByClass],
        F: Rates,
        selectivity: ByClass | None = None,
        other_F: ByClass | None = None,
    ) -> Iterator[Floats]:
        """What a fish that enters each class adds up to in the rest of its life, oldest first."""
        added = np.stack(per_year, axis=1)[:, :, None]
        rate = np.ascontiguousarray(F.T[:, None])
        selectivity = self.selectivity if selectivity is None else selectivity
        others = self._M if other_F is None else self._M + other_F
        total = np.zeros((len(per_year), len(rate), *self._Linf.shape))
        yield total
        for i in reversed(range(CLASSES)):
            survival, time = _passage(others[i] + rate * selectivity[i], self._years[i])
            total = time * added[i] + survival * total
            yield total

    def _from_each_class(self, per_year: Sequence[ByClass], F: Rates) -> Floats:
        return np.array(list(self._downwards(per_year, F)))[::-1]

    def _entering(self, F: Numbers) -> ByClass:
        """The share of the recruits that enter each class; and then 0."""
        deaths = np.cumsum((self._M + F) * self._years, axis=0)
        return np.exp(-np.concatenate([0 * deaths[:1], deaths]))

    def _first_legal_class(self, limits: Floats) -> tuple[Integers, Floats]:
        """For each limit, sex and draw: the class in which it lies, and the share above it."""
        position = np.minimum(CLASSES * limits[:, None, None] / self._Linf, CLASSES)
        first = np.minimum(position.astype(int), CLASSES - 1)
        return first, first + 1 - position


def per_recruit(life: LifeHistory, M: Floats, F: Rates) -> dict[str, Rates]:
    """The mean of the sexes' catches and biomass, with the females' spawning."""
    stock = LongRun(life, M)
    per_year = [stock.selectivity, stock.selectivity * stock.weight, stock.weight, stock.eggs]
    *of_both, eggs = stock.summed(per_year, F)
    catch, landed, biomass = (values.mean(axis=1).T for values in of_both)
    return {
        "catch": F * catch,
        "yield": F * landed,
        "biomass": biomass,
        "spawning_biomass": eggs[:, 0].T,
        "SPR": stock.spawning_ratio(eggs).T,
    }


def _passage(Z: Floats, years: Floats) -> tuple[Floats, Floats]:
    """The share of a class's fish that outgrow it, and the mean years that they live in it."""
    survival = np.exp(Z * -years)
    return survival, (1 - survival) / Z


def _at(values: Floats, classes: Integers) -> Floats:
    """From (classes, ..., sexes, draws), those of the classes that (limits, sexes, draws) names."""
    return np.take_along_axis(values, np.expand_dims(classes, tuple(range(1, values.ndim - 2))), 0)

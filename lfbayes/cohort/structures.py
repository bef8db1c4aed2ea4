"""The structures that the default posterior averages over, and the weights of their optima.

In the *regular* one, cohorts behave as the model's settings say. In the *irregular* one they have
further births, year classes that grow apart and fish that escape. Each of these alone explains
little, but real stocks often have several. In the *steady* one, lengths carry no signal of growth.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from jax.tree_util import Partial
from numpy.typing import NDArray
from scipy.special import logit, logsumexp, softmax

from lfbayes.arrays import Booleans, Floats
from lfbayes.cohort.variants import PRIOR_SITE, Variant, yearly_growth
from lfbayes.core.growth import gap_in_year
from lfbayes.inference.descent import Optimizer
from lfbayes.inference.optima import Component, Optimum, Solution, find, repolish
from lfbayes.inference.target import Sites, Target, replaced, scalars, site_values
from lfbayes.parameters.defaults import SEASON_SD

# No structure is quite true, so a difference in log likelihood is worth only a share of itself:
TEMPERING = 0.3  # between readings of one structure
IRREGULAR_GAIN = 0.1  # and where the irregular one leads, as it gains from misfit of any kind
IRREGULAR_LOG_ODDS = -1.0  # beforehand
# Its freedom also lets it read real samples at speeds that are far off. Such readings can widen an
# interval and lower the grade, but cannot have enough weight to decide the estimate.
FAR_SPEED = 2.2  # times the regular structure's, or that many times less
MOST_FAR = 0.3
SAME_K = 0.25  # in logs; optima of one structure that are this close share one tempered weight
LEAST_WEIGHT = 0.002
MOST_OPTIMA = 4  # of each structure
NEAR_BANDS = 6  # of K, in which the irregular structure is searched
# Their middle is this times the regular K, which is too low if further births pass for older fish.
SPEEDING = 2.0
USUAL_BIRTH_SD = 0.07  # years; where it starts in a band of the regular optimum's K
MOST_BLURRED = 3.0  # times that, in faster bands

LISTED_WEIGHT = 1e-4
# A reading is a rival of another if they differ by more than one of these.
RIVAL_RATIOS = {"K": 1.3, "Linf": 1.15}
RIVAL_ANCHOR_GAP = 0.25  # years


class Reading(NamedTuple):
    """One optimum of one structure: one way to read the modes as cohorts."""

    structure: str
    target: Target
    optimum: Optimum
    estimate: dict[str, float]
    log_prior: float  # of its ln K

    @property
    def component(self) -> Component:
        """What the samplers take."""
        return Component(self.target, self.optimum)

    @property
    def weight(self) -> float:
        """Its share of the posterior."""
        return self.optimum.weight

    @property
    def seasonal(self) -> bool:
        """Whether its growth has a season."""
        return bool(self.estimate.get("C") or self.estimate.get("G"))

    def with_weight(self, weight: float) -> Self:
        """The same with another weight."""
        return self._replace(optimum=self.optimum._replace(weight=float(weight)))


def readings_of(structure: str, solution: Solution) -> list[Reading]:
    """Each optimum with its estimates."""
    target, optima = solution
    sites = site_values(target, np.array([optimum.point for optimum in optima]))
    values = scalars(sites)
    log_priors = sites.get(PRIOR_SITE, np.zeros(len(optima))).ravel()
    return [
        Reading(
            structure, target, optimum, {name: values[name][i] for name in values}, log_priors[i]
        )
        for i, optimum in enumerate(optima)
    ]


def moving_readings(
    plain: Solution,
    irregular: Partial | None,
    starts: Sites,
    discrepancy: Floats,
    typical: float,
    optimizer: Optimizer,
) -> list[Reading]:
    """The optima of the structures in which modes move, with weights that add up to 1.

    Their speeds are compared by the growth of a fish of the ``typical`` length.
    """
    variant = Variant(discrepancy=discrepancy)
    target = plain.target.replace(variant)
    regular = Solution(target, repolish(target, _likely(plain.optima), optimizer))
    readings = readings_of("regular", regular)
    if irregular is not None:
        found = find(replaced(irregular, Variant, variant), _starts_near(plain, starts), optimizer)
        readings += readings_of("irregular", found._replace(optima=_likely(found.optima)))
    speed = yearly_growth(readings[0].estimate, typical)

    def is_far(reading: Reading) -> bool:
        ratio = yearly_growth(reading.estimate, typical) / speed
        return reading.structure == "irregular" and abs(np.log(ratio)) > np.log(FAR_SPEED)

    for reading in filter(_may_have_no_season, _weighed(readings, is_far)):
        target = reading.target.replace(variant._replace(seasonal=0.0))
        optima = repolish(target, [_without_season(reading)], optimizer)
        (found_again,) = readings_of(reading.structure, Solution(target, optima))
        if not any(_is_twin(found_again, other) for other in readings):
            readings.append(found_again)
    return _weighed(readings, is_far)


def steady_readings(
    model: Partial, starts: Sites, discrepancy: Floats, optimizer: Optimizer
) -> list[Reading]:
    """The optima of the structure in which the lengths carry no signal of growth."""
    variant = Variant(seasonal=0.0, moving=0.0, discrepancy=discrepancy)
    middle = len(starts["K"]) // 2  # K hardly matters here, so a few of its bands will do
    starts = {name: rows[middle - 3 : middle + 2] for name, rows in starts.items()}
    found = find(replaced(model, Variant, variant), starts, optimizer)
    return _weighed(readings_of("steady", found), lambda _: False)


def mixture(*parts: tuple[float, list[Reading]]) -> list[Reading]:
    """Sets of readings, each with its share of the whole, as one set. The heaviest is first."""
    total = sum(share for share, _ in parts)
    readings = [one.with_weight(one.weight * share / total) for share, own in parts for one in own]
    return sorted(readings, key=lambda one: -one.weight)


def _weighed(readings: list[Reading], is_far: Callable[[Reading], bool]) -> list[Reading]:
    """The readings with weights that add up to 1. The very light ones are left out.

    A weight is the tempered likelihood times K's prior, which is not tempered. Optima that are
    alike share one weight, so they gain nothing by their number.
    """
    log_likelihood = np.array([one.optimum.log_mass - one.log_prior for one in readings])
    alike = [[_is_alike(one, other) for other in readings] for one in readings]
    of_group = logsumexp(log_likelihood, b=alike, axis=1)
    log_weights = [one.log_prior for one in readings] + TEMPERING * of_group
    log_weights += log_likelihood - of_group
    far = np.array([is_far(one) for one in readings])
    irregular = np.array([one.structure == "irregular" for one in readings])
    for part in (irregular & far, irregular & ~far):
        if part.any():
            gain = max(of_group[part].max() - of_group[~irregular].max(), 0)
            log_weights[part] += IRREGULAR_LOG_ODDS - (TEMPERING - IRREGULAR_GAIN) * gain
    if far.any():
        odds = logsumexp(log_weights[far]) - logsumexp(log_weights[~far])
        log_weights[far] -= max(odds - logit(MOST_FAR), 0)
    weights = softmax(log_weights)
    weights *= weights >= LEAST_WEIGHT
    return [
        one.with_weight(weight / weights.sum())
        for one, weight in zip(readings, weights, strict=True)
        if weight
    ]


def _is_alike(one: Reading, other: Reading) -> bool:
    is_same_kind = (one.structure, one.seasonal) == (other.structure, other.seasonal)
    return is_same_kind and abs(np.log(one.estimate["K"] / other.estimate["K"])) < SAME_K


def _is_twin(one: Reading, other: Reading) -> bool:
    """Whether two optima, which differed in their seasons, have become one."""
    return _is_alike(one, other) and abs(one.optimum.potential - other.optimum.potential) < 0.05


def _likely(optima: list[Optimum]) -> list[Optimum]:
    least = optima[0].log_mass + np.log(LEAST_WEIGHT) / TEMPERING
    return [one for one in optima[:MOST_OPTIMA] if one.log_mass >= least]


def _starts_near(plain: Solution, starts: Sites) -> Sites:
    """A band at each of the two best regular optima, and the usual bands of that K and faster.

    The faster a band is, the more its births must be spread to look like the regular optimum.
    """
    found = site_values(plain.target, np.array([one.point for one in _likely(plain.optima)[:2]]))
    faster = np.log(starts["K"] / found["K"][0]).mean(axis=1)
    bands = np.argsort(np.abs(faster - np.log(SPEEDING)))[:NEAR_BANDS]
    candidates = starts["K"].shape[1]
    usual = {name: rows[bands] for name, rows in starts.items()}
    blur = np.clip(np.exp(faster[bands]), 1, MOST_BLURRED)[:, None].repeat(candidates, axis=1)
    usual["birth_sd"] = USUAL_BIRTH_SD * blur

    def rows(name: str) -> Floats:
        if name not in plain.target.names:
            return np.concatenate([starts[name][: len(found["K"])], usual[name]])
        own = found[name][:, None].repeat(candidates, axis=1)
        unknown = np.full((len(bands), *own.shape[1:]), np.nan)  # starts in its prior's middle
        return np.concatenate([own, usual.get(name, unknown)])

    return {name: rows(name) for name in {*starts, *plain.target.names}}


def _season(reading: Reading) -> tuple[Booleans, Floats]:
    """Which elements of an optimum are the season's, and the covariance of all with those."""
    is_season = np.equal(reading.target.names, "season")
    factor = reading.optimum.covariance_factor
    return is_season, factor @ factor[is_season].T


def _may_have_no_season(reading: Reading) -> bool:
    """Whether it would keep any weight without one, by Savage and Dickey's ratio."""
    is_season, covariance = _season(reading)
    if not is_season.any():
        return False
    season = reading.optimum.point[is_season]
    square = season @ np.linalg.solve(covariance[is_season], season)
    narrowing = np.linalg.slogdet(covariance[is_season] / SEASON_SD**2).logabsdet
    return bool(reading.weight * np.exp(-TEMPERING * (narrowing + square) / 2) > LEAST_WEIGHT)


def _without_season(reading: Reading) -> Optimum:
    """Where the normal approximation expects the optimum, given no season."""
    is_season, covariance = _season(reading)
    point = reading.optimum.point
    return reading.optimum._replace(
        point=point - covariance @ np.linalg.solve(covariance[is_season], point[is_season])
    )


def listed_modes(readings: list[Reading]) -> list[dict[str, Any]]:
    """The readings that differ, the heaviest first. Each has the weight of all those like it."""
    modes: list[dict[str, Any]] = []
    for reading in readings:
        like = next((mode for mode in modes if _belongs_to(reading, mode)), None)
        if like is None:
            mode = {"estimate": reading.estimate, "weight": reading.weight}
            modes.append(mode | {"structure": reading.structure})
        else:
            like["weight"] += reading.weight
    modes.sort(key=lambda mode: -mode["weight"])
    return [mode for mode in modes if mode["weight"] >= LISTED_WEIGHT]


def structures_table(readings: list[Reading]) -> dict[str, NDArray[Any]]:
    """A row for each structure, with and without a season: its weight, and its best optimum."""
    groups: dict[tuple[str, bool], list[Reading]] = {}
    for reading in readings:
        groups.setdefault((reading.structure, reading.seasonal), []).append(reading)
    structures, seasonal = zip(*groups, strict=True)
    columns = {
        "structure": np.array(structures),
        "seasonal": np.array(seasonal),
        "weight": np.array([sum(one.weight for one in group) for group in groups.values()]),
    }
    for name in ("Linf", "K", "Z", "pulse_share"):
        columns[name] = np.array([best.estimate.get(name, 0.0) for best, *_ in groups.values()])
    order = np.argsort(-columns["weight"], kind="stable")
    return {name: values[order] for name, values in columns.items()}


def _belongs_to(reading: Reading, mode: Mapping[str, Any]) -> bool:
    """The steady structure is one mode. A plain model's optima are told apart already."""
    structures = {reading.structure, mode["structure"]}
    if structures & {"steady", "plain"}:
        return structures == {"steady"}
    first, second = reading.estimate, mode["estimate"]
    gap = gap_in_year(first["t_anchor"], second["t_anchor"])
    return abs(gap) < RIVAL_ANCHOR_GAP and all(
        abs(np.log(first[name] / second[name])) < np.log(ratio)
        for name, ratio in RIVAL_RATIOS.items()
    )

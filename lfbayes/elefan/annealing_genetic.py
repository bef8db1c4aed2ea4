"""The classic searches of the exact score, with their settings under TropFishR's names."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from lfbayes.arguments import either
from lfbayes.arrays import Floats
from lfbayes.elefan.kernels import rn
from lfbayes.elefan.problem import Population, ScoreProblem, difference, into_cube, keep_where
from lfbayes.errors import InputError, require_finite, require_positive, require_whole

MOST_INDIVIDUALS = 10_000
MOST_STEPS = 100_000
MOST_CHILDREN = 10_000_000  # over all generations
ELITE_SHARE = 0.05
METHOD_NAMES = {"annealing": "elefan_sa", "genetic": "elefan_ga"}

# Simulated annealing.
WALKS = 16
FIRST_TEMPERATURE = 0.2  # in units of the score, at TropFishR's default SA_temp
LAST_TEMPERATURE = 0.001
FIRST_STEP = 0.3  # the scale of the Cauchy steps, which shrink with the temperature


@dataclass(frozen=True, kw_only=True)
class AnnealingSettings:
    """Those of ``ELEFAN_SA``. `Elefan` describes them."""

    maxit: int = 600
    SA_temp: float = 1e5
    SA_time: float | None = None
    init_par: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _require_between(1, MOST_STEPS, maxit=self.maxit)
        require_positive(SA_temp=self.SA_temp)
        if self.SA_time is not None:
            require_positive(SA_time=self.SA_time)
        if not isinstance(self.init_par, Mapping):
            example = either(python='{"Linf": 12, "K": 0.5}', command="init_par.Linf=12")
            raise InputError(f"init_par needs the name of each value. Write it as {example}.")
        require_finite(**{f"{name} in init_par": value for name, value in self.init_par.items()})


@dataclass(frozen=True, kw_only=True)
class GeneticSettings:
    """Those of ``ELEFAN_GA``, with the values of its tutorial. `Elefan` describes them."""

    popSize: int = 60
    maxiter: int = 100
    run: int = 20
    pmutation: float | tuple[float, float] = 0.2
    pcrossover: float = 0.8
    elitism: int | None = None

    def __post_init__(self) -> None:
        _require_between(2, MOST_INDIVIDUALS, popSize=self.popSize)
        _require_between(1, MOST_STEPS, maxiter=self.maxiter, run=self.run)
        if self.popSize * self.maxiter > MOST_CHILDREN:
            raise InputError(f"popSize times maxiter may be at most {MOST_CHILDREN:,}. Lower one.")
        if self.elitism is None:
            object.__setattr__(self, "elitism", max(1, round(ELITE_SHARE * self.popSize)))
        _require_between(0, self.popSize - 1, elitism=self.elitism)
        _require_chance("pcrossover", self.pcrossover)
        rates = np.ravel(np.array(self.pmutation, dtype=object))
        if len(rates) not in (1, 2):
            raise InputError("pmutation is one chance, or the first and the last. Give no more.")
        for rate in rates:
            _require_chance("pmutation", rate)


SETTINGS = {"annealing": AnnealingSettings, "genetic": GeneticSettings}


def settings_of(search: str, given: Mapping[str, Any]) -> Any:
    """The settings of a classic search, whatever the case of their names; None for our own."""
    if not isinstance(given, Mapping):
        raise InputError('search_settings must map names to values, as {"popSize": 60}.')
    known = {
        one.name.lower(): (owner, one.name) for owner in SETTINGS for one in fields(SETTINGS[owner])
    }
    values = {}
    for text, value in given.items():
        if str(text).lower() not in known:
            names = ", ".join(name for _, name in known.values())
            raise InputError(f"no search has the setting {text!r}. Choose from: {names}.")
        owner, name = known[text.lower()]
        if owner != search:
            choice = either(python=f'search="{owner}"', command=f"--method {METHOD_NAMES[owner]}")
            raise InputError(
                f"{name} is a setting of the {owner} search. Drop it, or use {choice}."
            )
        if name in values:
            raise InputError(f"the search's {name} is given twice. Drop one.")
        values[name] = value
    return SETTINGS[search](**values) if search in SETTINGS else None


def _require_between(least: int, most: int, **values: Any) -> None:
    require_whole(least, **values)
    for name, value in values.items():
        if value > most:
            raise InputError(f"{name} may be at most {most:,}, not {value:,}.")


def _require_chance(name: str, value: Any) -> None:
    require_finite(**{name: value})
    if not 0 <= value <= 1:
        raise InputError(f"{name} is a chance, so it must be from 0 to 1, not {value:g}.")


def annealing(
    problem: ScoreProblem, settings: AnnealingSettings, rng: np.random.Generator
) -> Iterator[tuple[Population[Floats], Floats]]:
    """Independent walks that take worse points less often as they cool.

    Each step gives every walk's best point so far, and their present scores.
    """
    starts = rng.random((WALKS, len(problem.free)))
    best = current = problem.exact(problem.moved_to(starts, settings.init_par))
    deadline = time.monotonic() + (settings.SA_time or np.inf)
    heat = settings.SA_temp / AnnealingSettings.SA_temp
    first, last = FIRST_TEMPERATURE * heat, LAST_TEMPERATURE * min(heat, 1)
    for temperature in np.geomspace(first, last, settings.maxit):
        scale = FIRST_STEP * temperature / FIRST_TEMPERATURE
        moves = current.points + scale * rng.standard_cauchy(starts.shape)
        moved = problem.exact(into_cube(problem, moves))
        accepted = moved.scores - current.scores > temperature * np.log(rng.random(WALKS))
        current = keep_where(accepted, moved, current)
        best = keep_where(current.scores > best.scores, current, best)
        yield best, current.scores
        if time.monotonic() > deadline:
            return


def genetic(
    problem: ScoreProblem, settings: GeneticSettings, rng: np.random.Generator
) -> Iterator[tuple[Population[Floats], Floats]]:
    """Selection by rank, blending crossover, mutation and elitism. Each step is a generation."""
    size = settings.popSize
    parents = problem.exact(rng.random((size, len(problem.free))))
    fitness = np.arange(size, 0, -1)
    rates = np.ravel(settings.pmutation)  # the share of a child's parameters that are drawn anew
    without_gain = 0
    for mutation in np.linspace(rates[0], rates[-1], settings.maxiter):
        ranked = parents.points[np.argsort(-parents.scores, kind="stable")]
        mother, father = ranked[rng.choice(size, (2, size), p=fitness / fitness.sum())]
        blend = rng.random(ranked.shape) * (rng.random((size, 1)) < settings.pcrossover)
        points = into_cube(problem, mother + blend * difference(problem, father, mother))
        mutates = rng.random(ranked.shape) < mutation / max(problem.free.sum(), 1)
        points = np.where(mutates, rng.random(ranked.shape), points)
        points[: settings.elitism] = ranked[: settings.elitism]
        children = problem.exact(points)
        yield children, children.scores
        without_gain = 0 if children.scores.max() > parents.scores.max() else without_gain + 1
        if without_gain >= settings.run:
            return
        parents = children


def classic_search(
    problem: ScoreProblem, settings: AnnealingSettings | GeneticSettings, rng: np.random.Generator
) -> tuple[Population[Floats], dict[str, Floats]]:
    """The points that the search ends with, and the best and the mean Rn at each step."""
    if isinstance(settings, AnnealingSettings):
        steps = annealing(problem, settings, rng)
    else:
        steps = genetic(problem, settings, rng)
    history = []
    for found, scores in steps:
        history.append((found.scores.max(), scores.mean()))
    best, mean = rn(np.transpose(history), 1)
    return found, {"best": best, "mean": mean}

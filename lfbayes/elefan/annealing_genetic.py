"""The classic searches of the exact score, with their settings under TropFishR's names."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Annotated, Any, NamedTuple

import numpy as np

from lfbayes.arguments import either
from lfbayes.arrays import Floats
from lfbayes.elefan.problem import (
    Points,
    Population,
    ScoreProblem,
    difference,
    into_cube,
    keep_where,
)
from lfbayes.errors import InputError, require_finite, require_positive, require_whole
from lfbayes.runtime.progress import Report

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

    def mutation_rates(self) -> list[float]:
        """The rate in each generation, which changes evenly from the first to the last."""
        rates = np.ravel(self.pmutation)
        return np.linspace(rates[0], rates[-1], self.maxiter).tolist()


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


class History(NamedTuple):
    """The best score at each step, and the population's mean score."""

    best: Annotated[Floats, "tables steps"]
    mean: Annotated[Floats, "tables steps"]


def annealing(
    problem: ScoreProblem,
    settings: AnnealingSettings,
    rng: np.random.Generator,
    report: Report = lambda share: None,
) -> tuple[Population[Floats], History]:
    """Independent walks that take worse points less often as they cool.

    Returns each walk's best point, and the history of the scores.
    """
    starts = rng.random((problem.tables, WALKS, len(problem.free)))
    current = problem.exact(problem.moved_to(starts, settings.init_par))
    deadline = time.monotonic() + (settings.SA_time or np.inf)
    heat = settings.SA_temp / AnnealingSettings.SA_temp
    temperatures = np.geomspace(
        FIRST_TEMPERATURE * heat, LAST_TEMPERATURE * min(heat, 1), settings.maxit
    )
    best = current
    best_scores = []
    mean_scores = []
    for temperature in temperatures:
        scale = FIRST_STEP * temperature / FIRST_TEMPERATURE
        moves = current.points + scale * rng.standard_cauchy(current.points.shape)
        moved = problem.exact(into_cube(problem, moves))
        threshold = temperature * np.log(rng.random(current.scores.shape))
        current = keep_where(moved.scores - current.scores > threshold, moved, current)
        best = keep_where(current.scores > best.scores, current, best)
        best_scores.append(best.scores.max(axis=1))
        mean_scores.append(current.scores.mean(axis=1))
        report(1 / settings.maxit)
        if time.monotonic() > deadline:
            break
    return best, History(np.transpose(best_scores), np.transpose(mean_scores))


def genetic(
    problem: ScoreProblem,
    settings: GeneticSettings,
    rng: np.random.Generator,
    report: Report = lambda share: None,
) -> tuple[Population[Floats], History]:
    """Selection by rank, blending crossover, mutation and elitism.

    Returns the last generation, and the history of the scores.
    """
    current = problem.exact(rng.random((problem.tables, settings.popSize, len(problem.free))))
    without_gain = np.zeros(problem.tables)
    best_scores = []
    mean_scores = []
    for mutation in settings.mutation_rates():
        children = problem.exact(_breed(problem, settings, mutation, current, rng))
        gained = children.scores.max(axis=1) > current.scores.max(axis=1)
        running = without_gain < settings.run
        current = keep_where(running[:, None], children, current)
        without_gain = np.where(gained & running, 0, without_gain + 1)
        best_scores.append(current.scores.max(axis=1))
        mean_scores.append(current.scores.mean(axis=1))
        report(1 / settings.maxiter)
        if (without_gain >= settings.run).all():
            break
    return current, History(np.transpose(best_scores), np.transpose(mean_scores))


def _breed(
    problem: ScoreProblem,
    settings: GeneticSettings,
    mutation: float,
    parents: Population[Floats],
    rng: np.random.Generator,
) -> Points:
    """The next generation. On average, ``mutation`` of a child's parameters are drawn anew."""
    tables = np.arange(problem.tables)[:, None]
    ranked = parents.points[tables, np.argsort(-parents.scores, axis=1, kind="stable")]
    fitness = np.arange(settings.popSize, 0, -1)
    chances = fitness / fitness.sum()
    mother = ranked[tables, rng.choice(settings.popSize, parents.scores.shape, p=chances)]
    father = ranked[tables, rng.choice(settings.popSize, parents.scores.shape, p=chances)]

    blend = rng.random(ranked.shape)
    crosses = rng.random((*parents.scores.shape, 1)) < settings.pcrossover
    children = into_cube(problem, mother + blend * crosses * difference(problem, father, mother))

    free = max(int(problem.free.sum()), 1)
    mutates = rng.random(ranked.shape) < mutation / free
    children = np.where(mutates, rng.random(ranked.shape), children)
    children[:, : settings.elitism] = ranked[:, : settings.elitism]
    return children

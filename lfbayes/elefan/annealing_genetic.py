"""The classic searches of the exact score, for a batch of tables, with their histories."""

from typing import Annotated, NamedTuple

import numpy as np

from lfbayes.arrays import Floats
from lfbayes.elefan.population import (
    Points,
    Population,
    Problem,
    difference,
    into_cube,
    keep_where,
    scored,
)
from lfbayes.runtime.progress import Report

# Simulated annealing.
WALKS = 16
STEPS = 600
FIRST_TEMPERATURE = 0.2  # in units of the score
LAST_TEMPERATURE = 0.001
FIRST_STEP = 0.3  # the scale of the Cauchy steps, which shrink with the temperature

# The genetic algorithm.
INDIVIDUALS = 60
GENERATIONS = 100  # at most
PATIENCE = 20  # a table stops after so many generations without gain
MUTATIONS = 0.2  # expected among a child's free parameters
CROSSOVER = 0.8  # the chance that a child is a blend, and not a copy of its mother
ELITE = 3  # the best pass on unchanged


class History(NamedTuple):
    """The best score so far, and the population's mean score."""

    best: Annotated[Floats, "tables steps"]
    mean: Annotated[Floats, "tables steps"]


def annealing(
    problem: Problem, rng: np.random.Generator, report: Report = lambda share: None
) -> tuple[Population[Floats], History]:
    """Independent walks that take worse points less often as they cool.

    Returns each walk's best point, and the history of the scores.
    """
    current = scored(problem, rng.random((problem.tables, WALKS, len(problem.free))))
    best = current
    best_scores = []
    mean_scores = []
    for temperature in np.geomspace(FIRST_TEMPERATURE, LAST_TEMPERATURE, STEPS):
        scale = FIRST_STEP * temperature / FIRST_TEMPERATURE
        moves = current.points + scale * rng.standard_cauchy(current.points.shape)
        moved = scored(problem, into_cube(problem, moves))
        threshold = temperature * np.log(rng.random(current.scores.shape))
        current = keep_where(moved.scores - current.scores > threshold, moved, current)
        best = keep_where(current.scores > best.scores, current, best)
        best_scores.append(best.scores.max(axis=1))
        mean_scores.append(current.scores.mean(axis=1))
        report(1 / STEPS)
    return best, History(np.transpose(best_scores), np.transpose(mean_scores))


def genetic(
    problem: Problem, rng: np.random.Generator, report: Report = lambda share: None
) -> tuple[Population[Floats], History]:
    """Selection by rank, blending crossover, mutation and elitism, with the usual settings.

    Returns the last generation, and the history of the scores.
    """
    current = scored(problem, rng.random((problem.tables, INDIVIDUALS, len(problem.free))))
    without_gain = np.zeros(problem.tables)
    best_scores = []
    mean_scores = []
    for _ in range(GENERATIONS):
        children = scored(problem, _breed(problem, current, rng))
        gained = children.scores.max(axis=1) > current.scores.max(axis=1)
        running = without_gain < PATIENCE
        current = keep_where(running[:, None], children, current)
        without_gain = np.where(gained & running, 0, without_gain + 1)
        best_scores.append(current.scores.max(axis=1))
        mean_scores.append(current.scores.mean(axis=1))
        report(1 / GENERATIONS)
        if (without_gain >= PATIENCE).all():
            break
    return current, History(np.transpose(best_scores), np.transpose(mean_scores))


def _breed(problem: Problem, parents: Population[Floats], rng: np.random.Generator) -> Points:
    tables = np.arange(problem.tables)[:, None]
    ranked = parents.points[tables, np.argsort(-parents.scores, axis=1, kind="stable")]
    fitness = np.arange(INDIVIDUALS, 0, -1)
    chances = fitness / fitness.sum()
    mother = ranked[tables, rng.choice(INDIVIDUALS, parents.scores.shape, p=chances)]
    father = ranked[tables, rng.choice(INDIVIDUALS, parents.scores.shape, p=chances)]

    blend = rng.random(ranked.shape)
    crosses = rng.random((*parents.scores.shape, 1)) < CROSSOVER
    children = into_cube(problem, mother + blend * crosses * difference(problem, father, mother))

    free = max(int(problem.free.sum()), 1)
    mutates = rng.random(ranked.shape) < MUTATIONS / free
    children = np.where(mutates, rng.random(ranked.shape), children)
    children[:, :ELITE] = ranked[:, :ELITE]
    return children

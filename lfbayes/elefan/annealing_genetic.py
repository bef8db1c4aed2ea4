"""The classic searches of the exact score, for a batch of tables, with their histories."""

import numpy as np

from lfbayes.elefan.search import Found, Points, Problem, difference, inside, keep_where
from lfbayes.runtime.progress import Report

CHAINS, STEPS, HOT, COLD = 16, 600, 0.2, 0.001
INDIVIDUALS, GENERATIONS, IDLE, MUTATION, CROSSOVER, ELITE = 60, 100, 20, 0.2, 0.8, 3


def annealing(problem: Problem, rng: np.random.Generator, report: Report) -> tuple[Found, Points]:
    """Independent walks that take worse points less often as they cool.

    Returns each walk's best point, and the best and mean score at each step (tables, steps, 2).
    """
    points = rng.random((problem.tables, CHAINS, len(problem.free)))
    now = best = Found(points, problem.exact(points))
    history = []
    for temperature in np.geomspace(HOT, COLD, STEPS):
        moves = inside(
            problem, now.points + 0.3 * temperature / HOT * rng.standard_cauchy(points.shape)
        )
        moved = Found(moves, problem.exact(moves))
        now = keep_where(
            moved.scores - now.scores > temperature * np.log(rng.random(now.scores.shape)),
            moved,
            now,
        )
        best = keep_where(now.scores > best.scores, now, best)
        history.append([best.scores.max(axis=1), now.scores.mean(axis=1)])
        report(1 / STEPS)
    return best, np.transpose(history, (2, 0, 1))


def genetic(problem: Problem, rng: np.random.Generator, report: Report) -> tuple[Found, Points]:
    """Selection by rank, blending crossover, mutation and elitism, with the usual settings.

    A table stops after 20 generations without gain. Returns as `annealing` does.
    """
    rows, ranks = np.arange(problem.tables)[:, None], np.arange(INDIVIDUALS, 0, -1)
    points = rng.random((problem.tables, INDIVIDUALS, len(problem.free)))
    now, idle, history = Found(points, problem.exact(points)), np.zeros(problem.tables), []
    for _ in range(GENERATIONS):
        ranked = now.points[rows, np.argsort(-now.scores, axis=1, kind="stable")]
        mother, father = (
            ranked[rows, rng.choice(INDIVIDUALS, now.scores.shape, p=ranks / ranks.sum())]
            for _ in range(2)
        )
        blend = rng.random(points.shape) * (rng.random((*now.scores.shape, 1)) < CROSSOVER)
        children = inside(problem, mother + blend * difference(problem, father, mother))
        children = np.where(
            rng.random(points.shape) < MUTATION / problem.free.sum().clip(1),
            rng.random(points.shape),
            children,
        )
        children[:, :ELITE] = ranked[:, :ELITE]
        born = Found(children, problem.exact(children))
        gained, running = born.scores.max(axis=1) > now.scores.max(axis=1), idle < IDLE
        now = keep_where(np.broadcast_to(running[:, None], now.scores.shape), born, now)
        idle = np.where(gained & running, 0, idle + 1)
        history.append([now.scores.max(axis=1), now.scores.mean(axis=1)])
        report(1 / GENERATIONS)
        if (idle >= IDLE).all():
            break
    return now, np.transpose(history, (2, 0, 1))

"""Sequential Monte Carlo on the unit cube, for a rugged score that Markov chains cannot cross."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax

from lfbayes.elefan.search import Found, Points, Problem, difference, inside, keep_where
from lfbayes.runtime.progress import Report

MOVES, LAST_MOVES, STAGES = 4, 12, 30
KEPT = 0.6  # share of the effective particles that each stage keeps


def temper(
    problem: Problem,
    score: Callable[[Points], Points],
    narrow_enough: Callable[[Points], bool],
    shape: tuple[int, int],
    rng: np.random.Generator,
    report: Report,
) -> tuple[Points, float]:
    """Draw from ``exp(power * score)``, raising the power until the draws are narrow enough.

    Returns independent populations (populations, particles, dimensions), and the power. Kin stay
    side by side, so that an autocorrelation along a population measures its shared ancestry.
    """
    points = rng.random((shape[0], 8 * shape[1], len(problem.free)))
    particles, power = Found(points, score(points)), 0.0
    for _ in range(STAGES):
        step = _next_step(particles.scores)
        for share in (0.25, 0.5, 0.75, 1.0):
            chosen = _resample(particles, share * step, shape[1], rng)
            if done := narrow_enough(chosen.points):
                break
        particles, power = chosen, power + share * step
        for _ in range(LAST_MOVES if done else MOVES):
            particles = _move(problem, score, particles, power, rng)
        report(2 / STAGES)
        if done:
            break
    return particles.points, power


def _next_step(scores: Points) -> float:
    def surplus(log_step: float) -> float:
        weights = softmax(np.exp(log_step) * scores.ravel())
        return 1 / (weights @ weights) / weights.size - KEPT

    return float(np.exp(brentq(surplus, -10, 12) if surplus(12) < 0 else 12))


def _resample(particles: Found, step: float, count: int, rng: np.random.Generator) -> Found:
    ladders = softmax(step * particles.scores, axis=1).cumsum(axis=1)
    rungs = [(np.arange(count) + rng.uniform(0.001, 0.999)) / count for _ in ladders]
    cell = np.arange(len(ladders))[:, None], np.array([*map(np.searchsorted, ladders, rungs)])
    return Found(particles.points[cell], particles.scores[cell])


def _move(
    problem: Problem,
    score: Callable[[Points], Points],
    now: Found,
    power: float,
    rng: np.random.Generator,
) -> Found:
    a, b = (now.points[:, rng.permutation(now.points.shape[1])] for _ in range(2))
    moves = now.points + 10 ** rng.uniform(-1.3, 0, (*now.scores.shape, 1)) * difference(
        problem, a, b
    )
    allowed = (problem.circular | ((moves >= 0) & (moves <= 1))).all(axis=-1)
    moved = Found(inside(problem, moves), score(inside(problem, moves)))
    accept = power * (moved.scores - now.scores) > np.log(rng.random(now.scores.shape))
    return keep_where(allowed & accept, moved, now)

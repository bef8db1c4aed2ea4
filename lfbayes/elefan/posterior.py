"""A generalised posterior from the smoothed ELEFAN score (Bissiri, Holmes & Walker 2016).

The score is too rugged for Markov chains to cross, so it is sampled by sequential Monte Carlo.
"""

from collections.abc import Mapping
from dataclasses import fields, replace

import numpy as np
import scipy  # which loads its optimisers only when they are used
from jax import Array
from scipy.special import softmax

from lfbayes.arrays import Floats
from lfbayes.core.growth import with_phi_prime
from lfbayes.core.regression import systematic_resample
from lfbayes.elefan.problem import (
    Points,
    Population,
    ScoreProblem,
    difference,
    into_cube,
    keep_where,
)
from lfbayes.inference.mixing import mixing, mixing_warnings
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals, quantiles
from lfbayes.results.posterior import Posterior, by_draw, datatree
from lfbayes.runtime.batches import rowwise
from lfbayes.runtime.precision import in_float64
from lfbayes.runtime.progress import Report, progress_bar
from lfbayes.warning import caution

KIND = "generalised posterior"
JITTER_WIDTH = 0.25  # of the smoothed score, in class widths
RESAMPLES = 60  # in the bootstrap whose spread is matched
BOOTSTRAP_CODES = ("bootstrap_scope", "few_resamples", "failed_resamples", "unusual_estimate")
LEAST_RANGE = 1e-3  # on a log scale; stands in for the 0 of a fixed parameter
TEMPERING_STREAM = 2  # keeps these random numbers apart from the fit's and the bootstrap's

OVERSAMPLING = 8  # the first, uniform particles are so many times the draws
MOST_STAGES = 30
EFFECTIVE_SHARE = 0.6  # of the particles, which a full step in the power leaves
STEP_SHARES = (0.25, 0.5, 0.75, 1.0)  # of a full step, tried in turn so as not to overshoot
LOG_STEP_RANGE = (-10, 12)  # within which a full step is sought
MOVES = 4  # Metropolis steps after each resampling
LAST_MOVES = 12  # and after the last, to part the copies that it made
STEP_DECADES = 1.3  # the steps range over so many powers of ten


@in_float64
def tempered_posterior(
    best: Fit, problem: ScoreProblem, *, chains: int, draws: int, seed: int, progress: bool
) -> Posterior:
    """Draws in proportion to ``exp(power * smoothed ESP / ASP)`` within the bounds.

    A score has no scale of its own, so the power is raised until Linf and K spread as they do
    in the bootstrap ``best``. The estimate stays the curve of highest exact score.
    """
    rng = np.random.default_rng([seed, TEMPERING_STREAM])
    with progress_bar("Tempering the score", progress) as report:
        points, power = _temper(problem, _spread(best.draws), chains, draws, rng, report)

    by_chain = with_phi_prime(problem.growth(points))
    pooled = {name: values.ravel() for name, values in by_chain.items()}
    diagnostics = mixing(by_chain, {})
    settings = {name: value for name, value in best.settings.items() if name != "resamples"}
    settings |= {"kind": KIND, "power": power, "width": JITTER_WIDTH}
    scope = caution(
        "generalised_posterior",
        "This is a generalised posterior, not a Bayesian one: the ELEFAN score is not a "
        f"likelihood. Its spread was matched to a bootstrap of {RESAMPLES} resamples, and like a "
        "bootstrap it leaves out the score's bias, so the intervals can miss the truth.",
    )
    of_fit = [one for one in best.warnings if one.code not in BOOTSTRAP_CODES]
    fit = replace(
        best,
        title="Generalised posterior from the smoothed ELEFAN score",
        draws=pooled,
        interval=intervals(pooled),
        diagnostics=diagnostics,
        settings=settings | {"chains": chains, "draws": draws},
        warnings=(scope, *of_fit, *mixing_warnings(diagnostics, chains * draws)),
    )
    return Posterior(
        **{part.name: getattr(fit, part.name) for part in fields(fit)},
        datatree=datatree({"posterior": by_draw(by_chain, {})}, {}, KIND),
    )


def _spread(draws: Mapping[str, Floats]) -> float:
    """The geometric mean of the central 80% ranges of ln Linf and ln K."""
    ranges = [np.ptp(np.log(quantiles(name, draws[name], [0.1, 0.9]))) for name in ("Linf", "K")]
    return float(np.exp(np.log(np.maximum(ranges, LEAST_RANGE)).mean()))


def _temper(
    problem: ScoreProblem,
    target_spread: float,
    chains: int,
    draws: int,
    rng: np.random.Generator,
    report: Report,
) -> tuple[Points, float]:
    """Draw from ``exp(power * score)``, raising the power until the draws are narrow enough.

    Returns independent populations (chains, draws, dimensions), and the power. Copies of a
    particle stay side by side, so that an autocorrelation measures their shared ancestry.
    """
    particles = _smoothly_scored(
        problem, rng.random((chains, OVERSAMPLING * draws, len(problem.free)))
    )
    power = 0.0
    for _ in range(MOST_STAGES):
        step = _full_step(particles.scores)
        for share in STEP_SHARES:
            resampled = _resampled(particles, share * step, draws, rng)
            done = _spread(problem.growth(resampled.points)._asdict()) <= target_spread
            if done:
                break
        particles = resampled
        power += share * step
        for _ in range(LAST_MOVES if done else MOVES):
            particles = _metropolis_step(problem, particles, power, rng)
        report(2 / MOST_STAGES)  # the bar supposes that half of the stages are needed
        if done:
            break
    return particles.points, power


def _smoothly_scored(problem: ScoreProblem, points: Points) -> Population[Floats]:
    scores = rowwise(_smooth_score, problem, np.concatenate(points))
    return Population(points, scores.reshape(points.shape[:-1]))


def _smooth_score(problem: ScoreProblem, point: Array) -> Array:
    return problem.smooth(point, JITTER_WIDTH)


def _full_step(scores: Floats) -> float:
    """The rise in the power that leaves `EFFECTIVE_SHARE` of the particles effective."""

    def surplus(log_step: float) -> float:
        weights = softmax(np.exp(log_step) * scores.ravel())
        return 1 / (weights @ weights) / weights.size - EFFECTIVE_SHARE

    low, high = LOG_STEP_RANGE
    log_step = scipy.optimize.brentq(surplus, low, high) if surplus(high) < 0 else high
    return float(np.exp(log_step))


def _resampled(
    particles: Population[Floats], step: float, count: int, rng: np.random.Generator
) -> Population[Floats]:
    """So many particles of each chain, in proportion to ``exp(step * score)``."""
    weights = softmax(step * particles.scores, axis=1)
    chosen = [systematic_resample(chain, count, rng) for chain in weights]
    index = (np.arange(len(chosen))[:, None], np.array(chosen))
    return Population(particles.points[index], particles.scores[index])


def _metropolis_step(
    problem: ScoreProblem, particles: Population[Floats], power: float, rng: np.random.Generator
) -> Population[Floats]:
    """Each point tries a log-uniform share of the difference of two others in its chain."""
    chains, count, _ = particles.points.shape
    a, b = (particles.points.take(rng.permutation(count), axis=1) for _ in range(2))
    share = 10 ** rng.uniform(-STEP_DECADES, 0, (chains, count, 1))
    moves = particles.points + share * difference(problem, a, b)
    within_bounds = (problem.circular | ((moves >= 0) & (moves <= 1))).all(axis=-1)
    moved = _smoothly_scored(problem, into_cube(problem, moves))
    accept = power * (moved.scores - particles.scores) > np.log(rng.random(particles.scores.shape))
    return keep_where(within_bounds & accept, moved, particles)

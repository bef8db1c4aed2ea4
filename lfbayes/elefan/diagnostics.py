"""The warnings of an ELEFAN fit: plateaus, rival optima, bounds, and an implausible K.

A score has no prior, and ELEFAN's is often highest where many slow cohorts cross all peaks. So K
is also judged by the movement of the modes, or else by the size of the fish.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from lfbayes.arguments import LOW_HIGH, argument, either
from lfbayes.arrays import Booleans, Floats
from lfbayes.core.growth import gap_in_year
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.periods import months_sampled
from lfbayes.elefan.problem import Points, ScoreProblem, Searched, difference, into_cube
from lfbayes.elefan.result import TIE
from lfbayes.parameters.parameter import scales
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import rounded
from lfbayes.results.intervals import Draws, Intervals, medians, outside, quantiles
from lfbayes.warning import ResultWarning, caution, note

SCORE_WEIGHT = 50.0  # against other sources, by default
WIDE_PLATEAU = 1.1  # a ratio of tied values of K that is worth a warning
LOW_RN = 0.2  # ESP is then under a third of ASP

# Walks that find how far a plateau reaches.
PLATEAU_WALKERS = 512
PLATEAU_STEPS = 80
PLATEAU_STEP_DECADES = (-3.5, -0.5)  # the range of a random step, as powers of ten of the cube

MOST_RIVALS = 4
RIVAL_MARGIN = 0.05  # a rival explains all but this share of ASP of what the best does
# A rival is another solution if it differs by more than one of these.
RIVAL_K_RATIO = 1.3
RIVAL_LINF_RATIO = 1.15
RIVAL_ANCHOR_GAP = 0.25  # years

NATURAL_LIMITS = (("C", 0), ("D", 1))  # no seasons, and the plain curve; nothing lies beyond
NEAR_BOUND = 0.01  # as a share of the range searched, or for Linf and K of the bound if larger
WIDEST_MARGIN = 25  # times NEAR_BOUND, so that the middle of a narrow range is near neither end

TRIED_K = np.geomspace(0.05, 10, 60)
POINTS = 100  # lengths at which samples are compared
LAGS = (1, 2, 3)  # a sample is compared with so many after it,
LONGEST_GAP = 0.3  # if they follow within so many years
FEWEST_PAIRS = 4
CLEAR_GAIN = 0.15  # in correlation, of modes that grow over ones that stand or shrink
SLOWER_THAN_MODES = 2.0  # the least K is lower by this factor, which allows for a longer Linf
MOST_MONTHS = 8
SLOWER_THAN_PRIOR = 2.0  # sds
FAR_FROM_PRIOR = 2.5  # sds
FAR_FROM_MODES = 4.0  # a factor


def tied_with_best(points: Points, scores: Floats) -> Points:
    """The points that share the highest score."""
    return points[scores >= scores.max() - TIE]


def spread_over_plateau(problem: ScoreProblem, tied: Points, rng: np.random.Generator) -> Points:
    """The tied points, and those met by random walks from them that keep their score.

    A search that stops improving has seen little of its plateau. Steps along the difference of two
    walkers follow its ridge.
    """
    [level] = problem.exact(tied[:1]).scores
    walkers = tied[rng.integers(len(tied), size=PLATEAU_WALKERS)]
    met = [tied]
    for _ in range(PLATEAU_STEPS):
        ridge = difference(problem, rng.permutation(walkers), rng.permutation(walkers))
        size = 10 ** rng.uniform(*PLATEAU_STEP_DECADES, (PLATEAU_WALKERS, 1))
        steps = rng.random(size.shape) * ridge + size * rng.standard_normal(walkers.shape)
        moves = into_cube(problem, walkers + steps * problem.free)
        ties = np.abs(problem.exact(moves).scores - level) <= TIE
        walkers = np.where(ties[:, None], moves, walkers)
        met.append(moves[ties])
    return np.concatenate(met)


def middle_point(problem: ScoreProblem, points: Points) -> Floats:
    """The one of the points that is nearest to their median."""
    offsets = difference(problem, points, points[0])
    return points[np.abs(offsets - np.median(offsets, axis=0)).sum(axis=1).argmin()]


def plateau_ranges(problem: ScoreProblem, tied: Points) -> dict[str, tuple[float, float]]:
    """The range of each parameter that varies among the tied points."""
    ranges = {}
    for name, values in problem.growth(tied)._asdict().items():
        if np.ptp(values) > 0:
            low, high = quantiles(name, values, [0, 1])
            ranges[name] = (low, high)
    return ranges


def rival_points(
    problem: ScoreProblem, best: Floats, points: Points, scores: Floats
) -> list[Floats]:
    """Up to four good points, each with another K, Linf or time of birth than all before it."""
    good = scores >= scores.max() - RIVAL_MARGIN
    points, scores = points[good], scores[good]
    curves = problem.growth(points)
    candidates = np.ones(len(scores), dtype=bool)
    rivals = []
    latest = best
    for _ in range(MOST_RIVALS):
        candidates &= _differs(curves, problem.growth(latest))
        if not candidates.any():
            break
        latest = points[np.where(candidates, scores, -np.inf).argmax()]
        rivals.append(latest)
    return rivals


def _differs(curves: Searched, other: Searched) -> Booleans:
    anchor_gap = gap_in_year(curves.t_anchor, other.t_anchor)
    return (
        (np.abs(np.log(curves.K / other.K)) > np.log(RIVAL_K_RATIO))
        | (np.abs(np.log(curves.Linf / other.Linf)) > np.log(RIVAL_LINF_RATIO))
        | (np.abs(anchor_gap) > RIVAL_ANCHOR_GAP)
    )


def bound_warnings(problem: ScoreProblem, tied: Points) -> Iterator[ResultWarning]:
    """A warning for each bound that the best curves reach."""
    for i in np.flatnonzero(problem.free & ~problem.circular):
        name, low, high = problem.curve._fields[i], problem.low[i], problem.high[i]
        for side, limit, gaps in (("lower", low, tied[:, i]), ("upper", high, 1 - tied[:, i])):
            # The score is jagged, so an optimum held by a narrow bound may lie short of it.
            margin = np.clip(limit / (high - low), 1, WIDEST_MARGIN) if name in ("Linf", "K") else 1
            if gaps.min() < margin * NEAR_BOUND and (name, limit) not in NATURAL_LIMITS:
                yield caution(
                    "on_bound",
                    f"{name} lies on its {side} bound ({limit:.4g}), so the bound may be deciding "
                    f"it. Widen the bound ({argument('bounds', {name: LOW_HIGH}, flag='bound')}) "
                    "unless it is known to hold.",
                )


def score_warnings(
    modes: Sequence[Mapping[str, Any]], plateau: Intervals
) -> Iterator[ResultWarning]:
    """Warnings of rivals, of a wide plateau and of a low score."""
    best, *rivals = modes
    if rivals:
        listed = "; ".join(
            f"Linf {rounded(one['estimate']['Linf'])}, K {rounded(one['estimate']['K'])} "
            f"(Rn {rounded(one['Rn'])})"
            for one in rivals
        )
        text = f"Rival optima score nearly as well, so the best may be chance: {listed}."
        yield caution("rival_optima", text)
    low, high = plateau.get("K", (1, 1))
    if high > WIDE_PLATEAU * low:
        yield caution(
            "score_plateau",
            f"The score has a plateau: values of K from {rounded(low)} to {rounded(high)} tie, "
            "and the estimate is merely one of them.",
        )
    yield from low_score(best["Rn"])


def low_score(Rn: float) -> list[ResultWarning]:
    """A warning if the best score is low."""
    text = "Even the best curve explains under a third of the peaks, so do not rely on it."
    return [caution("low_score", text)] if Rn < LOW_RN else []


def unusual_estimate(
    estimate: Mapping[str, float], interval: Intervals, draws: Draws
) -> list[ResultWarning]:
    """A warning, with the resamples' medians, if the best curve lies outside their intervals."""
    unusual = {name: draws[name] for name in outside(estimate, interval)}
    if not unusual:
        return []
    listed = ", ".join(f"{name} {rounded(value)}" for name, value in medians(unusual).items())
    text = f"The best curve lies outside its resamples' intervals. Their medians are {listed}."
    return [caution("unusual_estimate", text)]


def settings_warnings(
    settings: Mapping[str, Any], details: Mapping[str, Any], with_sources: bool, unused_ts: bool
) -> Iterator[ResultWarning]:
    """Warnings of settings that change what K means, are arbitrary, or had no effect."""
    lowest_D, highest_D = settings["bounds"].get("D", (1, 1))
    if lowest_D < highest_D:
        yield caution(
            "exponent_searched",
            "Lengths can seldom tell D, so it and K may be far off. Pauly sets D from the largest "
            f"weight: fix it, as with {fixed_d()}.",
        )
    if (lowest_D, highest_D) != (1, 1):
        text = "The K and phi' of a generalized curve cannot be compared with ordinary ones."
        yield note("generalized_curve", text)
    weight = argument("score_weight")
    if with_sources:
        yield caution(
            "arbitrary_score_weight",
            "The score is not a likelihood, so its weight against the other sources "
            f"({settings['score_weight']:g}) is arbitrary. Try others with {weight}, or use the "
            "likelihood, which needs none.",
        )
    elif settings["score_weight"] != SCORE_WEIGHT:
        text = f"{weight} had no effect, since there are no ages, tags or marks to weigh against."
        yield caution("option_unused", text)
    if unused_ts:
        yield caution("option_unused", "The bounds of ts had no effect: growth is not seasonal.")
    planned = settings["search_settings"].get("maxit")
    if planned and (steps := len(details["history"]["best"])) < planned:
        yield caution(
            "search_cut_short",
            f"SA_time stopped the annealing after {steps:,} of its {planned:,} steps, before it "
            "had cooled, so the same seed may give another answer. Raise SA_time, or lower maxit.",
        )


def fixed_d() -> str:
    """How this user fixes the exponent."""
    return either(python='bounds={"D": (0.8, 0.8)}', command="--bound D=0.8")


def k_of_modes(data: LengthFrequencies) -> float | None:
    """The K that best carries each sample's bumps into the next's; None if none clearly does.

    Linf is taken as the length of the largest fish. What all samples share is taken off first.
    """
    times = data.times
    pairs = [
        (i, i + lag)
        for lag in LAGS
        for i in np.flatnonzero(times[lag:] - times[:-lag] < LONGEST_GAP).tolist()
    ]
    if len(pairs) < FEWEST_PAIRS:
        return None
    Linf = scales(data).large
    lengths = np.linspace(data.quantile(0.002), Linf, POINTS)
    roots = np.sqrt(data.counts / data.counts.sum(axis=1, keepdims=True))
    bumps = roots - roots.mean(axis=0)
    signed = np.concatenate([-TRIED_K, TRIED_K])[:, None]

    def at(sample: int, where: Floats) -> Floats:
        return np.interp(where, data.midpoints, bumps[sample], left=0, right=0)

    products = np.zeros((3, len(signed)))
    for first, second in pairs:
        before = at(first, lengths)
        after = at(
            second, Linf - (Linf - lengths) * np.exp(-signed * (times[second] - times[first]))
        )
        products += [after @ before, (after**2).sum(axis=1), np.full(len(signed), before @ before)]
    shrinking, growing = np.split(products[0] / np.sqrt(products[1] * products[2] + 1e-30), 2)
    if growing.max() < shrinking.max() + CLEAR_GAIN:
        return None
    return float(TRIED_K[growing.argmax()])


def least_k(data: LengthFrequencies) -> float:
    """A lower bound for a search."""
    if (K := k_of_modes(data)) is not None:
        # Modes that are followed through only a part of the year may be seen in its fast season.
        return K / SLOWER_THAN_MODES / (1 if months_sampled(data) >= MOST_MONTHS else 2)
    _, large, similar = scales(data)
    return float(similar.median(large) * np.exp(-SLOWER_THAN_PRIOR * similar.sd))


def implausible_k(fit: Fit) -> list[ResultWarning]:
    """Warn of a classic estimate that is far from the modes' K, or from that of similar fish."""
    if fit.data is None or not fit.data.dated or not {"Linf", "K"} <= fit.estimate.keys():
        return []
    Linf, K = fit.estimate["Linf"], fit.estimate["K"]
    _, large, similar = scales(fit.data)
    if not (Linf > 0 and K > 0):
        return []
    moved, typical = k_of_modes(fit.data), float(similar.median(Linf))
    if moved is not None and abs(np.log(K * Linf / (moved * large))) > np.log(FAR_FROM_MODES):
        reason = f"the modes move as if it were about {rounded(moved)}"
    elif abs(np.log(K / typical)) > FAR_FROM_PRIOR * similar.sd:
        reason = f"that of similar fish is about {rounded(typical)}"
    else:
        return []
    text = f"K is {rounded(K)}, but {reason}. Compare with the default method before you use it."
    return [caution("implausible_k", text)]

"""How well the data show growth: the grade of support, and its reason.

Fish grow and do not shrink. So samples that show growth fit far better in their true order than
reversed or shuffled, while misfit of other kinds is the same in any order. The thresholds were set
on simulated stocks, as benchmarks/README.md describes.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from lfbayes.arrays import Floats
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.periods import months_sampled
from lfbayes.results.fit import Grade

GRADES: tuple[Grade, ...] = ("none", "weak", "strong")

# The lead, in log evidence, of the true order over the best other one.
STRONG_LEAD = 10.0
WEAK_LEAD = 4.0  # under it, searches of one data set in different orders differ as much by chance
SAFE_LEAD = 100.0  # over the reverse and one shuffle; a second shuffle would not catch up
# With so many dates a shuffle keeps nothing of the order, and such a lead over the reverse will do.
MANY_DATES = 36
SAFE_OVER_REVERSE = 500.0

# The lead at which modes are as likely to move as not, and that which multiplies the odds by e.
EVEN_LEAD = 6.5
LEAD_SCALE = 1.5
# Support is weak if the readings' rates of growth span more, leaving out a tenth of them each way.
RIVAL_RATIO = 2.0

SHUFFLES = 2
SHUFFLE_TRIALS = 500  # random orders, of which those that keep the fewest neighbours are used
FEWEST_SAMPLES = 4  # fewer have no order that differs from both the true one and its reverse
WIDEST_PULSE = 0.25  # years; with this sd births fill the year, and a mode is no year class
# Beyond this sd availability can make modes, so shuffled samples lead by more, at times by 30.
MOST_SCHOOLING = 1.75
LEAD_DESPITE_SCHOOLING = 40.0

# For ages, tags and marks: the ratio of the ends of K's interval from them alone.
STRONG_K_RATIO = 2.0
WEAK_K_RATIO = 5.0

# What a sampling plan is compared with, to say what it lacks.
ENOUGH_MONTHS = 6
ENOUGH_FISH = 100  # in the median sample
SMALL_FISH = 0.4  # of the largest; the smallest fish should be shorter than this


class Support(NamedTuple):
    """A grade, and the sentences that explain it."""

    grade: Grade
    reason: str


def other_orders(times: Floats) -> Iterator[Floats]:
    """The samples' times reversed, and then shuffled so that no sample keeps its successor.

    The last counts as followed by the first, since a year of samples may start in any month. The
    orders are the same for every seed.
    """
    yield times[0] + times[-1] - times
    count = len(times)
    if count < FEWEST_SAMPLES:
        return
    in_order = np.tile(np.arange(count), (SHUFFLE_TRIALS, 1))
    orders = np.random.default_rng(count).permuted(in_order, axis=1)
    kept = ((np.roll(orders, -1, axis=1) - orders) % count == 1).sum(axis=1)
    yield from times[orders[np.argsort(kept, kind="stable")[:SHUFFLES]]]


def lead_of_true_order(times: Floats, lead_over: Callable[[Floats], float]) -> float:
    """The least of ``lead_over(other times)``. Each is a search, so none is made needlessly."""
    if len(times) < 2:
        return 0.0
    lead = np.inf
    for tried, others in enumerate(other_orders(times), start=1):
        lead = min(lead, lead_over(others))
        overwhelming = len(times) >= MANY_DATES and lead > SAFE_OVER_REVERSE
        if lead < WEAK_LEAD or overwhelming or (tried > 1 and lead > SAFE_LEAD):
            break
    return float(lead)


def chance_of_movement(lead: float) -> float:
    """The weight of the structures in which modes move.

    Without a signal of growth every order is alike, so the lead is a log Bayes factor, though one
    that chance and the search inflate.
    """
    return float(expit((lead - EVEN_LEAD) / LEAD_SCALE))


def among_rivals(support: Support, rates: Floats, weights: Floats) -> Support:
    """The same grade, unless the modes move but can be read at very different speeds."""
    low, high = np.quantile(rates, [0.1, 0.9], weights=weights, method="inverted_cdf")
    if support.grade != "strong" or high <= RIVAL_RATIO * low:
        return support
    reason = f"The modes move, but can be read at speeds that differ {high / low:.0f}-fold."
    return Support("weak", f"{reason} Some aged or tagged fish would raise the grade.")


def grade_lengths(data: LengthFrequencies, lead: float, estimate: Mapping[str, float]) -> Support:
    """The grade of length frequencies whose true order leads by so much."""
    shown = lead if lead >= STRONG_LEAD else min(lead, STRONG_LEAD - 1)  # 9.7 must not read as 10
    scale = f"(a lead of {shown:.0f}, where {STRONG_LEAD:.0f} is needed)"
    if len(data.counts) < 2:
        return Support("none", f"One sample cannot show modes moving. {_advice(data)}")
    if not lead >= WEAK_LEAD:
        reason = "The samples fit hardly better in their true order than reversed or shuffled."
        return Support("none", f"{reason} {_advice(data)}")
    if lead < STRONG_LEAD:
        reason = f"The samples fit only a little better in their true order than in others {scale}."
    elif len(data.counts) < FEWEST_SAMPLES:
        reason = f"The modes move, but {len(data.counts)} samples are too few to rule out chance."
    elif estimate.get("birth_sd", 0) > WIDEST_PULSE:
        reason = "The modes move, but births fill the year, so a mode need not be a year class."
    elif estimate.get("schooling_sd", 0) > MOST_SCHOOLING and lead < LEAD_DESPITE_SCHOOLING:
        reason = "Each sample favours some sizes so much that the curves need not meet the modes."
    else:
        reason = (
            f"The samples fit far better in their true order than reversed or shuffled {scale}."
        )
        return Support("strong", reason)
    return Support("weak", f"{reason} {_advice(data)}")


def grade_individuals(names: list[str], K: Floats) -> Support:
    """The grade of ages, tags or marks, from their own draws of K."""
    low, high = np.quantile(K, [0.025, 0.975])
    reason = f"The {' and '.join(names)} alone fix K within a factor of {high / low:.1f}."
    if high <= STRONG_K_RATIO * low:
        return Support("strong", reason)
    advice = "More fish, above all very young and very old ones, would raise the grade."
    return Support("weak" if high <= WEAK_K_RATIO * low else "none", f"{reason} {advice}")


def better(first: Support, second: Support) -> Support:
    """The higher grade; the first if they are equal."""
    return max(first, second, key=lambda support: GRADES.index(support.grade))


def _advice(data: LengthFrequencies) -> str:
    """What these samples lack most, and what always helps."""
    lacking = []
    if months_sampled(data) < ENOUGH_MONTHS:
        lacking.append("samples from more months of the year")
    smallest, largest = data.quantile([0.02, 0.998])
    if smallest > SMALL_FISH * largest:
        lacking.append("smaller fish")
    if np.median(data.sample_sizes) < ENOUGH_FISH:
        lacking.append("more fish in each sample")
    if not lacking:
        return "Some aged or tagged fish would raise the grade."
    return f"To raise the grade, add {', '.join(lacking)}, or some aged or tagged fish."

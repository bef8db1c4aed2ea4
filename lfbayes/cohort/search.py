"""From a likelihood and its data to the optima of its posterior, and the grade of their support."""

from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np
from jax.tree_util import Partial

from lfbayes.arrays import Floats
from lfbayes.cohort.blocks import in_minibatches
from lfbayes.cohort.catches import catches, with_catches
from lfbayes.cohort.structures import Reading, mixed, moving_readings, readings_of, steady_readings
from lfbayes.cohort.support import (
    STRONG_LEAD,
    Support,
    among_rivals,
    better,
    chance_of_movement,
    grade_individuals,
    grade_lengths,
    lead_of_true_order,
)
from lfbayes.cohort.variants import (
    WEAK_LEAD_COUNTS_AS,
    moving_discrepancy,
    steady_discrepancy,
    yearly_growth,
)
from lfbayes.core.individuals import Sources
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.inference.descent import Optimizer
from lfbayes.inference.engines import Solution, compile_later_steps, find, merge
from lfbayes.inference.sampling import SamplerOptions, draw
from lfbayes.inference.target import Sites
from lfbayes.parameters.user_priors import UserPriors, gives_k
from lfbayes.runtime.parallel import meanwhile
from lfbayes.runtime.progress import stage

FURTHER_SEARCHES = 2  # at most; they stop once one finds what those before it had found
SAME_EVIDENCE = 1.0  # in logs
SETTLED_LEAD = 4 * STRONG_LEAD  # under it, the search may have missed what would change the grade
LEAST_CHANCE = 0.02  # a less likely side of the posterior is not searched


class Likelihood(Protocol):
    """What is fitted: a `LikelihoodEstimator`, or a `JointModel`, whose data may be None."""

    @property
    def sources(self) -> Sources: ...
    @property
    def averages_structures(self) -> bool: ...
    def bind(self, data: Any) -> Partial: ...
    def bind_irregular(self, data: LengthFrequencies) -> Partial | None: ...
    def weighs_pulses(self, data: LengthFrequencies) -> bool: ...
    def starts(self, data: Any, rng: np.random.Generator) -> dict[str, Floats]: ...
    def settings(self) -> dict[str, Any]: ...
    def known_curve(self) -> str | None: ...
    def user_priors(self) -> UserPriors: ...
    def prior_of_growth(self, data: LengthFrequencies) -> dict[str, Floats]: ...
    def without_lengths(self) -> "Likelihood | None": ...


class Found(NamedTuple):
    """What the search leaves for drawing from."""

    plain: Solution  # of the model as it is bound: one structure, with no discrepancy
    readings: list[Reading]  # the optima of all structures, the heaviest first
    support: Support


def find_optima(
    data: LengthFrequencies | None,
    model: Likelihood,
    rng: np.random.Generator,
    optimizer: Optimizer = None,
) -> Solution:
    """Search the plain model from its own starting points."""
    return find(in_minibatches(model.bind(data)), model.starts(data, rng), optimizer)


@stage("Searching for growth; a first run also compiles")
def search(
    data: LengthFrequencies | None,
    model: Likelihood,
    optimizer: Optimizer = None,
    sampler: SamplerOptions | None = None,
    unseen_misfit: float = 0.0,
) -> Found:
    """The optima, with the grade of the lengths or of the other sources, whichever is higher.

    The starts are the same for every seed, so that a seed cannot be tried until it gives a grade.
    """
    rng = np.random.default_rng(0)
    bound = in_minibatches(model.bind(data))
    starts = model.starts(data, rng)
    averages = data is not None and model.averages_structures
    irregular = model.bind_irregular(data) if data is not None and averages else None
    irregular = irregular and in_minibatches(irregular)
    with meanwhile(partial(compile_later_steps, bound, irregular, starts, sampler)):
        plain, support, lead = _graded(
            data, model, find(bound, starts, optimizer), starts, rng, optimizer
        )
    if data is None or not averages:
        return Found(plain, readings_of("plain", plain), support)

    if gives_k(model.user_priors()):  # the lengths need then not show how fast time passes
        lead = np.inf
    chance = chance_of_movement(lead)
    sides = []
    if chance > LEAST_CHANCE:
        best = _best(plain)
        typical = float(data.quantile(0.5))
        trusted = lead if support.grade == "strong" or np.isinf(lead) else WEAK_LEAD_COUNTS_AS
        errors = moving_discrepancy(best, typical, trusted, unseen_misfit)
        moving = moving_readings(plain, irregular, starts, errors, typical, optimizer)
        sides.append((chance, moving))
        if np.isfinite(lead):
            rates = [yearly_growth(one.estimate, typical) for one in moving]
            support = among_rivals(
                support, np.array(rates), np.array([one.weight for one in moving])
            )
    if 1 - chance > LEAST_CHANCE:
        errors = steady_discrepancy()
        sides.append((1 - chance, steady_readings(bound, starts, errors, optimizer)))
    return Found(plain, mixed(*sides), support)


def _graded(
    data: LengthFrequencies | None,
    model: Likelihood,
    plain: Solution,
    starts: Sites,
    rng: np.random.Generator,
    optimizer: Optimizer,
) -> tuple[Solution, Support, float]:
    """The plain model's optima after any further searches, their support, and their lead."""
    if data is None:
        return plain, _grade_individuals(model, plain), np.inf
    others = None
    if (alone := model.without_lengths()) is not None:
        others = _grade_individuals(alone, find_optima(None, alone, rng))
        if others.grade == "strong":
            return plain, others, np.inf
    plain, lead = _lead(data, model, plain, starts, rng, optimizer)
    support = grade_lengths(data, lead, _best(plain))
    return plain, support if others is None else better(support, others), lead


def _lead(
    data: LengthFrequencies,
    model: Likelihood,
    plain: Solution,
    starts: Sites,
    rng: np.random.Generator,
    optimizer: Optimizer,
) -> tuple[Solution, float]:
    """The lead of the true order, and its optima after any further searches.

    Whenever a search finds more in the true order, the others get the same, so none is favoured.
    """
    bound = in_minibatches(model.bind(data))
    laid_out = catches(data)
    dates, date_of = np.unique(laid_out.times, return_inverse=True)
    evidence: dict[bytes, float] = {}  # the most that was found in each other order

    def lead_over(times: Floats) -> float:
        reordered = with_catches(bound, laid_out._replace(times=times[date_of]))
        found = find(reordered, starts, optimizer).log_evidence
        evidence[times.tobytes()] = max(found, evidence.get(times.tobytes(), -np.inf))
        return plain.log_evidence - evidence[times.tobytes()]

    lead = lead_of_true_order(dates, lead_over)
    for _ in range(FURTHER_SEARCHES):
        if lead > SETTLED_LEAD:
            break
        starts = model.starts(data, rng)
        again = find(bound, starts, optimizer)
        gain = again.log_evidence - plain.log_evidence
        plain = merge(plain, again)
        if gain > SAME_EVIDENCE:
            lead = lead_of_true_order(dates, lead_over)
        elif gain > -SAME_EVIDENCE:
            break
    return plain, lead


def _best(solution: Solution) -> dict[str, float]:
    return readings_of("plain", solution)[0].estimate


def _grade_individuals(model: Likelihood, solution: Solution) -> Support:
    drawn = draw(solution.components, None, np.random.default_rng(0))
    return grade_individuals(list(model.sources), drawn.sites()["K"])

"""From a likelihood and its data to the optima of its posterior, and the grade of their support."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from jax.tree_util import Partial

from lfbayes.arrays import Floats
from lfbayes.cohort.blocks import Structure, in_minibatches
from lfbayes.cohort.catches import catches, with_catches
from lfbayes.cohort.structures import (
    Reading,
    mixture,
    moving_readings,
    readings_of,
    steady_readings,
)
from lfbayes.cohort.support import (
    MANY_DATES,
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
from lfbayes.inference.descent import Optimizer, potentials
from lfbayes.inference.optima import Solution, find, merge
from lfbayes.inference.sampling import draw
from lfbayes.inference.target import Points, Sites, Target, flatten, prior_curvature, site_values
from lfbayes.parameters import defaults
from lfbayes.parameters.parameter import Candidates, scales
from lfbayes.parameters.selections import selection_family
from lfbayes.parameters.user_priors import Bounds, UserPriors, gives_k
from lfbayes.runtime.hardware import HARDWARE
from lfbayes.runtime.parallel import in_background
from lfbayes.runtime.progress import stage

FURTHER_SEARCHES = 2  # at most; they stop once one finds what those before it had found
SAME_EVIDENCE = 1.0  # in logs
SETTLED_LEAD = 4 * STRONG_LEAD  # under it, the search may have missed what would change the grade
LEAST_CHANCE = 0.02  # that modes move, or that they do not; a less likely case is not searched

CANDIDATES = (12, 40)  # bands of K, and the starting points screened in each
FEWER_CANDIDATES = (6, 30)  # for a long series by gear and year, which is costly but clear
# These starts are made first, and in this order, so that a seed always gives the same ones.
RANDOM_STARTS = ("K", "Linf", "t_anchor", "ts", "pulse_lag", "L50", "season")


class Averaging(NamedTuple):
    """What a model adds to average over the structures of ``structures.py``, on one data set."""

    irregular: Partial | None  # the NumPyro model of its irregular structure, if it has one
    weighs_pulses: bool  # whether that structure has further births
    prior_of_growth: Callable[[], dict[str, Floats]]  # draws Linf and K from their prior


class Likelihood(ABC):
    """What is fitted: a NumPyro model, with what the search needs to know of it.

    Its data are length frequencies. They may be None if it has other ``sources``.
    """

    @abstractmethod
    def bind(self, data: Any) -> Partial:
        """The NumPyro model of these data: a JAX pytree, and a function that returns the curve."""

    @abstractmethod
    def starts(self, data: Any, rng: np.random.Generator) -> dict[str, Floats]:
        """Where the search begins: arrays (bands of K, candidates, ...) for some of the sites."""

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """The model as plain values."""

    @property
    def sources(self) -> Sources:
        """Any ages, tags or marks."""
        return {}

    def without_lengths(self) -> "Likelihood | None":
        """The model of those alone, if there are any."""
        return None

    def known_curve(self) -> str | None:
        """The name of its growth curve, unless the model must be run to find out."""
        return None

    def user_priors(self) -> UserPriors:
        """The user's priors and bounds, as far as they can be told from the model's own."""
        return UserPriors({}, {})

    def averaging(self, data: LengthFrequencies) -> Averaging | None:
        """What it needs to average over structures; None if it is only one."""
        return None


class SearchResult(NamedTuple):
    """What the search leaves for drawing from."""

    plain: Solution  # of the model as it is bound: one structure, with no discrepancy
    readings: list[Reading]  # the optima of all structures, the heaviest first
    support: Support
    prior_of_growth: dict[str, Floats] | None = None  # draws, if it has averaged over structures
    weighs_pulses: bool = False


def find_optima(
    data: LengthFrequencies | None, model: Likelihood, rng: np.random.Generator
) -> Solution:
    """Search the plain model from its own starting points."""
    return find(in_minibatches(model.bind(data)), model.starts(data, rng))


@stage("Searching for growth; a first run also compiles")
def search(
    data: LengthFrequencies | None,
    model: Likelihood,
    optimizer: Optimizer = None,
    unseen_misfit: float = 0.0,
) -> SearchResult:
    """The optima, with the grade of the lengths or of the other sources, whichever is higher.

    The starts are the same for every seed, so that a seed cannot be tried until it gives a grade.
    """
    rng = np.random.default_rng(0)
    regular = in_minibatches(model.bind(data))
    starts = model.starts(data, rng)
    averaging = None if data is None else model.averaging(data)
    irregular = None
    if averaging is not None and averaging.irregular is not None:
        irregular = in_minibatches(averaging.irregular)
    with in_background(partial(_compile_irregular, potentials, regular, irregular, starts)):
        plain = find(regular, starts, optimizer)
        plain, support, lead = _graded(data, model, plain, starts, rng, optimizer)
        if data is None or averaging is None:
            return SearchResult(plain, readings_of("plain", plain), support)
        # The other core is still compiling, so these three small programs cost no time here.
        _compile_irregular(site_values, regular, irregular, starts)
        prior_curvature(plain.target, plain.optima[0].point)  # compiled for an optimum found later
        prior_of_growth = averaging.prior_of_growth()

    if gives_k(model.user_priors()):  # the lengths need then not show how fast time passes
        lead = np.inf
    chance = chance_of_movement(lead)
    parts = []
    if chance > LEAST_CHANCE:
        typical = float(data.quantile(0.5))
        trusted = lead if support.grade == "strong" or np.isinf(lead) else WEAK_LEAD_COUNTS_AS
        errors = moving_discrepancy(_best(plain), typical, trusted, unseen_misfit)
        moving = moving_readings(plain, irregular, starts, errors, typical, optimizer)
        parts.append((chance, moving))
        if np.isfinite(lead):
            rates = np.array([yearly_growth(one.estimate, typical) for one in moving])
            support = among_rivals(support, rates, np.array([one.weight for one in moving]))
    if 1 - chance > LEAST_CHANCE:
        steady = steady_readings(regular, starts, steady_discrepancy(), optimizer)
        parts.append((1 - chance, steady))
    return SearchResult(plain, mixture(*parts), support, prior_of_growth, averaging.weighs_pulses)


def _compile_irregular(
    kernel: Callable[[Target, Points], object],
    regular: Partial,
    irregular: Partial | None,
    starts: Sites,
) -> None:
    """On a CPU, compile a program of the irregular structure before it is needed.

    Only the shapes of its starts matter here. It will have one for each of the regular sites.
    """
    if irregular is None or HARDWARE.get().vectorised:
        return
    start = {name: rows[0, :1] for name, rows in starts.items()}
    target, _ = flatten(regular, start)
    unknown = {name: np.full((1, *shape), np.nan) for name, shape in target.form.layout}
    kernel(*flatten(irregular, unknown | start))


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
    target = plain.target
    laid_out = catches(data)
    dates, date_of = np.unique(laid_out.times, return_inverse=True)
    evidence: dict[bytes, float] = {}  # the most that was found in each other order

    def lead_over(times: Floats) -> float:
        reordered = with_catches(target, laid_out._replace(times=times[date_of]))
        found = find(reordered.model, starts, optimizer).log_evidence
        evidence[times.tobytes()] = max(found, evidence.get(times.tobytes(), -np.inf))
        return plain.log_evidence - evidence[times.tobytes()]

    lead = lead_of_true_order(dates, lead_over)
    for _ in range(FURTHER_SEARCHES):
        if lead > SETTLED_LEAD:
            break
        starts = model.starts(data, rng)
        again = find(target.model, starts, optimizer)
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


def starting_points(
    data: LengthFrequencies, structure: Structure, bounds: Bounds, rng: np.random.Generator
) -> dict[str, Floats]:
    """Arrays (bands of K, candidates, ...) by site. Each gear's come from its own catch."""
    is_long = structure.by_gear_and_year and len(data.counts) >= MANY_DATES
    shape = FEWER_CANDIDATES if is_long else CANDIDATES
    starts = _starts(data, bounds, shape, rng)
    for gear in structure.gears if data.gears else ():
        if isinstance(gear.selection, str):
            own = _starts(data.gears[gear.name], {}, shape, rng)
            names = own.keys() & selection_family(gear.selection).sampled
            starts |= {f"{gear.name}.{name}": own[name] for name in names}
    return starts


def _starts(
    data: LengthFrequencies, bounds: Bounds, shape: tuple[int, int], rng: np.random.Generator
) -> dict[str, Floats]:
    candidates = Candidates(data, scales(data), bounds, rng, shape, values={})
    for name in dict.fromkeys([*RANDOM_STARTS, *defaults.PARAMETERS]):
        start = defaults.PARAMETERS[name].start
        if start is not None:
            value = np.asarray(start(candidates) if callable(start) else start)
            candidates.values[name] = value if value.ndim else np.full(shape, value)
    return candidates.values

"""From what is known of a stock to draws of its fishing, by a normal approximation."""

from collections.abc import Mapping
from functools import partial
from operator import call
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.tree_util import Partial
from numpyro import handlers
from scipy.special import expit, log_expit, logit, logsumexp, softmax

from lfbayes.arrays import Booleans, Floats, Integers, PyTree
from lfbayes.inference.descent import Descent, descend_each, potentials
from lfbayes.inference.laplace import laplace, mirrored_normals, points_around
from lfbayes.inference.optima import Optimum, search
from lfbayes.inference.target import Points, Target, flatten
from lfbayes.population.catches import STOCK_FELL
from lfbayes.population.model import Inputs, Known, Outputs, stock_model
from lfbayes.population.setup import Setup, Structure
from lfbayes.results.draws import DRAWS
from lfbayes.results.tables import FEWEST_KEPT, MOST_LEFT_OUT, retrospective_table
from lfbayes.runtime.batches import map_tasks, rowwise

# A steep dome with light fishing, and a mild one with heavy fishing, may be two optima.
STARTS = {"level": np.array([-1.5, 0.5])}
SAME_LEVEL = 0.4
STEP = 1e-5  # in posterior sds, for slopes
NEAR_ENOUGH = 0.3  # in posterior sds, to a maximum
LEAST_CURVATURE = 0.25  # on whitened axes, on which it should be 1
TRIES = 3  # to reach a maximum on the whitened axes, where the search stopped short of one
MOST_SPAWNERS = 1.5  # times the unfished level, or the estimate if that is higher
FISH_OF_EVIDENCE = 500  # of one gear, for its curve and the males' size; ten usual years
ODDS_OF_STOCK_FELL = 3  # where catches fell far; a fishery with few data is seldom cut by so much
USUAL_SD_WEIGHT = 0.25  # in year classes, against those that the samples determine
FEWEST_YEARS = 5  # of samples, to tell how much year classes vary
FURTHER_STEPS = 40  # of a descent that starts near a maximum


class LinearisedOptimum(NamedTuple):
    """One optimum of one structure, with its outputs and their slopes on each whitened axis."""

    structure: Structure
    target: Target
    optimum: Optimum
    centre: Outputs
    slopes: Outputs
    expected: Floats  # the shares of each row's fish

    @property
    def weight(self) -> float:
        """Its share of the posterior."""
        return self.optimum.weight


class Draws(NamedTuple):
    """Each array has a leading axis of draws."""

    inputs: Inputs
    outputs: Outputs
    of_gears: dict[str, Floats]  # each gear's parameters, by the names of their sites


def solutions_of(setup: Setup) -> list[LinearisedOptimum]:
    """The optima of every structure, weighted by their evidence. The heaviest is first."""
    solutions = _optima_of_all(setup, _with_recruitment_shown(setup))
    weights = _weights(solutions)
    return [
        solutions[i]._replace(optimum=solutions[i].optimum._replace(weight=float(weights[i])))
        for i in np.argsort(-weights)
    ]


def draws_of(solutions: list[LinearisedOptimum], rng: np.random.Generator) -> Draws:
    """Inputs are exact at each point. Outputs follow their slopes, which is the delta method.

    Run anew, a history whose size and year classes were both drawn could die out under its catch.
    """
    bounds = np.round(DRAWS * np.cumsum([one.weight for one in solutions])).astype(int)
    size = len(solutions[0].optimum.point)
    parts = [
        _draws_at(solution, mirrored_normals(count, size, rng))
        for solution, count in zip(solutions, np.diff(bounds, prepend=0), strict=True)
        if count
    ]
    order = rng.permutation(DRAWS)
    return jax.tree.map(lambda *each: np.concatenate(each)[order], *parts)


def retrospective(setup: Setup, best: LinearisedOptimum, first: int) -> dict[str, Any] | None:
    """F from the year ``first`` on, with the data of the last years left out in turn."""
    known = best.structure.known
    sampled = np.unique(known.lengths.year)
    count = len(setup.years)
    ends = [
        count - left_out
        for left_out in range(1, MOST_LEFT_OUT + 1)
        if np.sum(sampled < count - left_out) >= FEWEST_KEPT
    ]
    if not ends:
        return None
    targets = [best.target.of(_bound(setup, _until(end, known))) for end in ends]
    point, _, factor, *_ = best.optimum
    reached = descend_each(
        [Descent(one, point, factor, 0 * point, FURTHER_STEPS) for one in targets]
    )
    runs = [best.centre.log_F] + [
        rowwise(_outputs, target, end[None])[0].log_F[0]
        for target, (end, _) in zip(targets, reached, strict=True)
    ]
    start = first - setup.years[0]
    F = [np.exp(one).sum(axis=0)[start:end] for end, one in zip([count, *ends], runs, strict=True)]
    return retrospective_table(setup.years[start:], F)


def alternatives(solutions: list[LinearisedOptimum]) -> Mapping[str, Floats | Integers]:
    """A row for each solution, with its SPR and the sd of that in logits."""
    return {
        "gear": np.array([one.structure.gear for one in solutions]),
        "males": np.array([one.structure.males for one in solutions]),
        "catch": np.array([one.structure.catch for one in solutions]),
        "weight": np.array([one.weight for one in solutions]),
        "SPR": expit([one.centre.logit_SPR for one in solutions]),
        "logit_sd": np.array([np.linalg.norm(one.slopes.logit_SPR) for one in solutions]),
    }


def _bound(setup: Setup, known: Known) -> Partial:
    return Partial(stock_model, setup.form, setup.user, known)


def _with_recruitment_shown(setup: Setup) -> list[Structure]:
    """The structures, with a smaller sd of year classes if the first one's fit shows it.

    This is one step of MacKay's (1992) update. The sd is never raised, because in real samples
    much of what looks like year classes is error. With catches it is left as it is, because it
    then also decides the stock's size and its future.
    """
    known = setup.known
    is_stated = "recruitment_sd" in {*setup.model.priors, *setup.model.bounds}
    if is_stated or known.removals is not None or len(np.unique(known.lengths.year)) < FEWEST_YEARS:
        return setup.structures
    first = _optima_of_all(setup, setup.structures[:1])[0]
    rows = np.equal(first.target.names, "recruits")
    strengths = first.optimum.point[rows]
    determined = max(rows.sum() - np.sum(first.optimum.covariance_factor[rows] ** 2), 0)
    variance = (strengths @ strengths + USUAL_SD_WEIGHT) / (determined + USUAL_SD_WEIGHT)
    share = np.sqrt(np.minimum(variance, 1))
    years = known.years._replace(recruitment_sd=float(share * known.years.recruitment_sd))
    return [one._replace(known=one.known._replace(years=years)) for one in setup.structures]


def _optima_of_all(setup: Setup, structures: list[Structure]) -> list[LinearisedOptimum]:
    first, *others = (partial(_optima, setup, one) for one in structures)
    tasks = [first, partial(_compile_the_rest, setup), *others]
    return [one for found in map_tasks(call, tasks) for one in found]


def _optima(setup: Setup, structure: Structure) -> list[LinearisedOptimum]:
    target, starts = flatten(_bound(setup, structure.known), STARTS)
    level = target.names.index("level")

    def alike(points: Points, tolerance: float) -> Booleans:
        return np.abs(points[:, None, level] - points[:, level]) < SAME_LEVEL * tolerance

    return [_linearised(structure, target, one) for one in search(target, starts[None], alike)]


def _compile_the_rest(setup: Setup) -> list[LinearisedOptimum]:
    """Work for the second core, which would otherwise wait while the search compiles."""
    target, starts = flatten(_bound(setup, setup.known), STARTS)
    for kernel in (_outputs, _inputs):
        rowwise(kernel, target, starts[:1])
    return []


def _linearised(structure: Structure, target: Target, optimum: Optimum) -> LinearisedOptimum:
    """Its curvature is measured again on the whitened axes, and then the outputs' slopes.

    A history that once came near collapse is so sensitive that plain axes give a false saddle.
    """
    point, _, factor, *_ = optimum
    for tries_left in reversed(range(TRIES)):
        _, grads = potentials(target, points_around(point, factor, STEP))
        factor, least, distance = laplace(grads, factor, STEP, LEAST_CURVATURE)
        converged = least > -LEAST_CURVATURE and distance < NEAR_ENOUGH
        if converged or not tries_left:
            break
        descent = Descent(target, point, factor, 0 * point, FURTHER_STEPS)
        ((point, potential),) = descend_each([descent])
        optimum = optimum._replace(point=point, potential=potential)
    values, expected = rowwise(_outputs, target, points_around(point, factor, STEP, central=False))
    centre = jax.tree.map(lambda one: one[0], values)
    slopes = jax.tree.map(lambda one: (one[1:] - one[0]) / STEP, values)
    optimum = optimum._replace(covariance_factor=factor, converged=converged)
    return LinearisedOptimum(structure, target, optimum, centre, slopes, expected[0])


def _weights(solutions: list[LinearisedOptimum]) -> Floats:
    """By evidence, of which that for a gear's curve and the males' size counts a few years' worth.

    What the model gets wrong of the lengths is the same in every year, and a dome can absorb it.
    Counted in full, a long series would so prove a dome in any gear.
    """
    evidence = np.array([_log_evidence(one, solutions) for one in solutions])
    kinds = [(one.structure.gear, one.structure.males) for one in solutions]
    alike = np.array([[one == other for other in kinds] for one in kinds])
    of_kind = logsumexp(evidence, b=alike, axis=1)
    lengths = solutions[0].structure.known.lengths
    fish = np.bincount(lengths.gear, np.sum(lengths.counts, axis=1)).max()
    log_priors = np.log([one.structure.prior for one in solutions])
    excess = max(1 - FISH_OF_EVIDENCE / fish, 0)
    return np.asarray(softmax(log_priors + evidence - excess * of_kind))


def _log_evidence(solution: LinearisedOptimum, solutions: list[LinearisedOptimum]) -> float:
    """The prior is on ln(F / M), so the integral is over that in place of the level.

    Where the stock fell, the catches are data, and that integral cannot be set beside the others.
    It then takes the volume of its twin, and its catches count only for any excess misfit.
    """
    structure = solution.structure
    if structure.catch == STOCK_FELL and (removals := structure.known.removals) is not None:
        twins = [
            one
            for one in solutions
            if one.structure[:2] == structure[:2] and one.structure.catch != STOCK_FELL
        ]
        twin = min(twins, key=lambda one: one.optimum.potential)
        errors = (solution.centre.shortfall * removals.precision)[removals.later > 0]
        expected = min(errors @ errors, np.count_nonzero(errors)) / 2
        gain = twin.optimum.potential - solution.optimum.potential + expected
        return float(_log_evidence(twin, solutions) + gain + np.log(ODDS_OF_STOCK_FELL))
    slopes = np.linalg.solve(solution.optimum.covariance_factor.T, solution.slopes.log_F_over_M)
    slope = abs(slopes[solution.target.names.index("level")])
    return float(solution.optimum.log_mass + np.log(slope))


def _draws_at(solution: LinearisedOptimum, noise: Floats) -> Draws:
    points = solution.optimum.point + noise @ solution.optimum.covariance_factor.T
    inputs, of_gears = rowwise(_inputs, solution.target, points)
    outputs = jax.tree.map(
        lambda centre, slopes: centre + np.tensordot(noise, slopes, 1),
        solution.centre,
        solution.slopes,
    )
    return Draws(inputs, _with_bounded_spawners(outputs, solution.centre), of_gears)


def _with_bounded_spawners(outputs: Outputs, centre: Outputs) -> Outputs:
    """The same slopes on a logit scale. In logs, a stock could be thrice its unfished size."""
    most = np.log(MOST_SPAWNERS) + np.maximum(centre.log_spawners, 0)
    share = np.exp(centre.log_spawners - most)
    steps = (outputs.log_spawners - centre.log_spawners) / (1 - share)
    bounded = most + log_expit(logit(share) + steps)
    log_eggs = outputs.log_eggs + (bounded - outputs.log_spawners)[:, -1]
    return outputs._replace(log_spawners=bounded, log_eggs=log_eggs)


def _inputs(target: Target, point: jax.Array) -> PyTree:
    with handlers.trace() as sites:
        inputs, *_ = target.run_at(point)
    return inputs, {name: sites[name]["value"] for name in sites if "." in name}


def _outputs(target: Target, point: jax.Array) -> PyTree:
    return target.run_at(point)[1:]


def _until(end: int, known: Known) -> Known:
    """As if the last year were the one before ``end``, an index into the years."""
    years, lengths, removals = known.years, known.lengths, known.removals
    kept = 1.0 * (np.arange(len(years.recent)) < end)
    years = years._replace(
        recent=np.roll(years.recent, end - len(kept)),
        sampled=years.sampled * kept,
        whitening=years.whitening * kept[:, None],  # each row has its own year and earlier ones
    )
    lengths = lengths._replace(counts=lengths.counts * (lengths.year < end)[:, None])
    if removals is not None:
        later = np.maximum(removals.later, 1 - kept)
        removals = removals._replace(
            known=removals.known * kept, later=later, precision=removals.precision * kept
        )
    return known._replace(years=years, lengths=lengths, removals=removals)

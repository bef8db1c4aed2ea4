"""From a likelihood model and its data to a fit or a posterior."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple, Protocol

import jax
import numpy as np
import optax
import xarray as xr
from jax.tree_util import Partial
from numpy.typing import NDArray

from lfbayes.arrays import Floats, Integers
from lfbayes.cohort import diagnostics
from lfbayes.cohort.catches import catches, sample_rows, with_catches
from lfbayes.cohort.fleet import CURVES_SITE, F_SITE
from lfbayes.cohort.fleet_results import confounded_dome, with_gears_and_years
from lfbayes.cohort.kernels_counts import Catches
from lfbayes.cohort.model_error import with_model_error
from lfbayes.cohort.observation import simulate_counts, without_prediction_sites
from lfbayes.cohort.support import (
    Support,
    better,
    grade_individuals,
    grade_lengths,
    lead_of_true_order,
)
from lfbayes.core.individuals import Sources
from lfbayes.data.advice import cautions, raised_note
from lfbayes.data.fitted_part import fitted_part
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.score import classic_score
from lfbayes.inference.engines import (
    Solution,
    central_first,
    compile_later_steps,
    draw,
    find,
    merge,
)
from lfbayes.inference.sampling import Drawn, SamplerOptions
from lfbayes.inference.sites import Sites, scalars, vectors
from lfbayes.inference.target import Points, Target, site_values
from lfbayes.parameters.curves import curve_name, curve_of
from lfbayes.parameters.user_priors import UserPriors
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals, medians
from lfbayes.results.posterior import DRAWN, Posterior, by_draw, datatree
from lfbayes.runtime.parallel import meanwhile
from lfbayes.runtime.precision import in_float64
from lfbayes.runtime.programs import TRACING
from lfbayes.runtime.progress import stage

FURTHER_SEARCHES = 3  # at most; they stop once one finds what all before it had found
SAME_EVIDENCE = 0.3  # in logs
PREDICTED_CELLS = 10_000_000  # at most this many simulated counts are held
FEWEST_PREDICTIONS = 200  # but never fewer draws than this, for the sake of their quantiles
ANSCOMBE = 0.375  # added to a count, it makes the variance of its square root nearly constant
LEAST_ROOT_SD = 0.3  # so that one fish in an empty class is no outlier
CUSTOM_WINDOW = 5  # for the Rn of a model that has no such setting


class Likelihood(Protocol):
    """What is fitted: a `LikelihoodEstimator`, or a `JointModel`, whose data may be None."""

    @property
    def sources(self) -> Sources: ...
    def bind(self, data: Any) -> Partial: ...
    def starts(self, data: Any, rng: np.random.Generator) -> dict[str, Floats]: ...
    def settings(self) -> dict[str, Any]: ...
    def known_curve(self) -> str | None: ...
    def user_priors(self) -> UserPriors: ...
    def widened_within(self) -> UserPriors | None: ...
    def without_lengths(self) -> "Likelihood | None": ...


class Graded(NamedTuple):
    """A model's optima, and how well its data show growth."""

    solution: Solution
    support: Support


class _Evaluated(NamedTuple):
    sites: Sites  # (draws, ...) for each of the model's sites
    predicted: Integers | None  # (draws, samples, classes); None without length frequencies


def fit_likelihood(
    data: LengthFrequencies | None,
    model: Likelihood,
    seed: int,
    optimizer: optax.GradientTransformation | None = None,
) -> Fit:
    """The best optimum, with intervals from the normal approximations of all."""
    rng = np.random.default_rng(seed)
    graded = search_and_grade(data, model, rng, optimizer)
    return normal_fit(data, model, graded, rng, {"seed": seed})


def sample_likelihood(
    data: LengthFrequencies | None, model: Likelihood, seed: int, options: SamplerOptions
) -> Posterior:
    """The posterior, by chains that start at the optima."""
    rng = np.random.default_rng(seed)
    graded = search_and_grade(data, model, rng, sampler=options)
    options = options._replace(brief=_is_swamped(data, model, graded.support))
    drawn = draw(graded.solution, options, rng)
    evaluated = _evaluate(data, graded.solution.target, drawn.points, rng)
    return Posterior(
        title=f"{_subject(data, model)}: the posterior",
        settings=model.settings() | {"seed": seed} | drawn.settings,
        diagnostics=drawn.diagnostics,
        datatree=_tree(data, model.sources, evaluated, drawn.statistics),
        model=model,
        **_shared_fields(data, model, graded, drawn, evaluated, rng),
    )


def _is_swamped(data: LengthFrequencies | None, model: Likelihood, support: Support) -> bool:
    """Whether the draws will be widened so far that more of them could change nothing."""
    user = model.widened_within()
    if data is None or user is None:
        return False
    return support.grade == "none" and not diagnostics.holds_k_narrowly(user)


def find_optima(
    data: LengthFrequencies | None,
    model: Likelihood,
    rng: np.random.Generator,
    optimizer: optax.GradientTransformation | None = None,
) -> Solution:
    """Search from the model's own starting points."""
    return find(model.bind(data), model.starts(data, rng), optimizer)


@stage("Searching for growth; a first run also compiles")
def search_and_grade(
    data: LengthFrequencies | None,
    model: Likelihood,
    rng: np.random.Generator,
    optimizer: optax.GradientTransformation | None = None,
    sampler: SamplerOptions | None = None,
) -> Graded:
    """The optima, with the grade of the lengths or of the other sources, whichever is higher."""
    bound = model.bind(data)
    starts = model.starts(data, rng)
    with meanwhile(partial(compile_later_steps, bound, starts, sampler)):
        solution = find(bound, starts, optimizer)
    if data is None:
        return Graded(solution, _grade_individuals(model, solution))
    others = None
    if (alone := model.without_lengths()) is not None:
        others = _grade_individuals(alone, find_optima(None, alone, rng))
        if others.grade == "strong":
            return Graded(solution, others)

    laid_out = catches(data)
    dates, date_of = np.unique(laid_out.times, return_inverse=True)

    def lead_over(times: Floats) -> float:
        """Every order gets the same search, so that none is favoured."""
        reordered = with_catches(bound, laid_out._replace(times=times[date_of]))
        return solution.log_evidence - find(reordered, starts, optimizer).log_evidence

    lead = lead_of_true_order(dates, lead_over)
    support = grade_lengths(data, lead, _best_estimate(solution))
    if support.grade != "strong" or len(solution.optima) > 1:  # one search may then miss the best
        for _ in range(1 if support.grade == "none" else FURTHER_SEARCHES):
            again = find_optima(data, model, rng, optimizer)
            agrees = abs(again.log_evidence - solution.log_evidence) < SAME_EVIDENCE
            solution = merge(solution, again)
            if agrees:
                break
        solution = central_first(solution, "K")
        support = grade_lengths(data, lead, _best_estimate(solution))
    return Graded(solution, support if others is None else better(support, others))


def _best_estimate(solution: Solution) -> dict[str, float]:
    values = scalars(site_values(solution.target, solution.optima[0].point[None]))
    return {name: value[0] for name, value in values.items()}


def _grade_individuals(model: Likelihood, solution: Solution) -> Support:
    points = draw(solution, None, np.random.default_rng(0)).points
    return grade_individuals(list(model.sources), site_values(solution.target, points)["K"])


def normal_fit(
    data: LengthFrequencies | None,
    model: Likelihood,
    graded: Graded,
    rng: np.random.Generator,
    settings: Mapping[str, Any],
) -> Fit:
    """The `Fit` of optima already found."""
    drawn = draw(graded.solution, None, rng)
    evaluated = _evaluate(data, graded.solution.target, drawn.points, rng)
    return Fit(
        title=f"{_subject(data, model)}, with normal-approximation intervals",
        model=model,
        settings=model.settings() | dict(settings),
        **_shared_fields(data, model, graded, drawn, evaluated, rng),
    )


def predictive_table(data: LengthFrequencies, predicted: Integers) -> dict[str, NDArray[Any]]:
    """Observed and predicted fish measured, a row for each sample and class."""
    rows = sample_rows(data)
    observed = rows.counts
    low, high = np.quantile(predicted, [0.025, 0.975], axis=0)
    roots = np.sqrt(predicted + np.float32(ANSCOMBE))
    gap = np.sqrt(observed + ANSCOMBE) - roots.mean(axis=0)
    dates, lengths = np.meshgrid(rows.dates.astype(str), fitted_part(data).midpoints, indexing="ij")
    columns = {
        "date": dates,
        "length": lengths,
        "observed": observed,
        "expected": predicted.mean(axis=0),
        "low": low,
        "high": high,
        "residual": gap / np.maximum(roots.std(axis=0), LEAST_ROOT_SD),
    }
    if data.gears:
        columns = {"gear": np.array(list(data.gears))[rows.gear].repeat(dates.shape[1])} | columns
    return {name: values.ravel() for name, values in columns.items()}


def _subject(data: LengthFrequencies | None, model: Likelihood) -> str:
    if not model.sources:
        return "Cohort model"
    names = list(model.sources) if data is None else ["lengths", *model.sources]
    return f"Growth from {' and '.join(names)}"


def _shared_fields(
    data: LengthFrequencies | None,
    model: Likelihood,
    graded: Graded,
    drawn: Drawn,
    evaluated: _Evaluated,
    rng: np.random.Generator,
) -> dict[str, Any]:
    """What a `Fit` and a `Posterior` have alike."""
    solution, support = graded
    settings = model.settings()
    draws = plain_draws = scalars(evaluated.sites)
    reason = support.reason
    if data is not None and (user := model.widened_within()) is not None:
        typical_length = float(data.quantile(0.5))
        best = drawn.optima[0]["estimate"]
        draws = with_model_error(plain_draws, best, support, user, typical_length, rng)
    elif data is not None and support.grade != "strong":
        reason += " This model's intervals are not widened for that, so they are too narrow."
    estimate = medians(draws)
    curve = model.known_curve() or _curve_returned(solution.target)
    fields: dict[str, Any] = {
        "method": "likelihood",
        "data": data,
        "curve": curve,
        "estimate": estimate,
        "interval": intervals(draws),
        "draws": draws,
        "vectors": vectors(evaluated.sites),
        "modes": drawn.optima,
        "support": support.grade,
        "support_reason": reason,
    }
    warnings = [
        *diagnostics.rival_optima(drawn.optima),
        *diagnostics.prior_decides(solution, settings.get("priors", {})),
        *drawn.warnings,
    ]
    if data is not None and evaluated.predicted is not None:
        fields["unit"] = data.unit
        fields["columns"] = predictive_table(data, evaluated.predicted)
        if curve is not None and "t_anchor" in estimate:
            window = settings.get("window", CUSTOM_WINDOW)
            fields["Rn"] = classic_score(data, curve_of(curve, estimate), window)
        warnings = [
            *diagnostics.unclear_modes(support, estimate, draws, model.user_priors()),
            *warnings,
            *diagnostics.misfit(estimate),
            *confounded_dome(data, settings, fields["vectors"].get(CURVES_SITE)),
            *cautions(data),
            *raised_note(data),
        ]
    fields["warnings"] = warnings + diagnostics.near_bounds(plain_draws, settings.get("bounds", {}))
    if F_SITE in fields["vectors"]:
        return with_gears_and_years(fields, settings, solution)
    return fields


@in_float64
def _curve_returned(target: Target) -> str | None:
    """The name of the curve that a model returns, found without computing anything."""
    with TRACING:
        growth = jax.eval_shape(Target.run_at, target, np.zeros(len(target.names)))
    return None if growth is None else curve_name(type(growth))


def _evaluate(
    data: LengthFrequencies | None, target: Target, points: Points, rng: np.random.Generator
) -> _Evaluated:
    """The sites at all points, and counts simulated at as many of the first as memory allows."""
    if data is None:
        return _Evaluated(site_values(target, points), None)
    laid_out = catches(data)
    most = max(PREDICTED_CELLS // laid_out.counts.size, FEWEST_PREDICTIONS)
    pieces = []
    predicted = None
    for start in range(0, len(points), most):
        sites = site_values(target, points[start : start + most])
        if predicted is None:
            predicted = simulate_counts(laid_out, sites, rng)
        pieces.append(without_prediction_sites(sites))
    joined = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    return _Evaluated(joined, predicted)


def _tree(
    data: LengthFrequencies | None, sources: Sources, evaluated: _Evaluated, statistics: Sites
) -> xr.DataTree:
    """ArviZ's groups."""
    sites, predicted = evaluated
    chains = len(statistics["mode"])

    def chained(values: NDArray[Any]) -> NDArray[Any]:
        draws = len(values) // chains
        return values[: draws * chains].reshape(draws, chains, *values.shape[1:]).swapaxes(0, 1)

    variables = scalars(sites)
    for name, values in sites.items():
        if not name.startswith("log_likelihood"):
            variables.setdefault(name, values)
    groups: dict[str, Any] = {
        "sample_stats": by_draw(statistics, {}),
        "log_likelihood": {},
        "observed_data": {},
    }
    dims: dict[str, tuple[str, ...]] = {}
    coords: dict[str, NDArray[Any]] = {}
    if data is not None and predicted is not None:
        part = fitted_part(data)
        laid_out = catches(data)
        rows = sample_rows(data)
        samples, classes = rows.counts.shape
        each_sample = chained(sites["log_likelihood"][:, :samples])
        groups["log_likelihood"]["counts"] = (*DRAWN, "date"), each_sample
        groups["posterior_predictive"] = {
            "counts": ((*DRAWN, "date", "length"), chained(predicted))
        }
        groups["observed_data"]["counts"] = ("date", "length"), laid_out.counts[:samples, :classes]
        coords = {"date": rows.dates.astype("datetime64[ns]"), "length": part.midpoints}
        if data.gears:
            groups["observed_data"]["gear"] = "date", np.array(list(data.gears))[rows.gear]
        if "year_class" in sites and sites["year_class"].shape[2:] == laid_out.born.shape:
            coords["year"] = _years_of_birth(part, laid_out, sites["t_anchor"])
            dims = dict.fromkeys(("year_class", "recruitment_raw"), ("pulse", "year"))
    for name, source in sources.items():
        real = source.weight.reshape(len(source.weight), -1).any(axis=1)
        axes = (f"{name}_fish", "mark")[: source.weight.ndim]
        each_fish = chained(sites[f"log_likelihood_{name}"][:, real])
        groups["log_likelihood"][name] = (*DRAWN, f"{name}_fish"), each_fish
        groups["observed_data"][name] = axes, source.length[real]
    posterior = by_draw({name: chained(values) for name, values in variables.items()}, dims)
    return datatree({"posterior": posterior} | groups, coords, "posterior")


def _years_of_birth(data: LengthFrequencies, laid_out: Catches, t_anchor: Floats) -> Integers:
    """A curve that starts past New Year belongs to the next year's class."""
    return np.asarray(laid_out.born, int) + int(data.times[0] // 1 + np.median(t_anchor) // 1)

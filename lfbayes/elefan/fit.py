"""ELEFAN I from data to a fit, and its bootstrap."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from itertools import batched
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import optax

from lfbayes.arrays import Floats
from lfbayes.core.growth import Curve, phi_prime
from lfbayes.core.individuals import Sources, profile
from lfbayes.data.advice import cautions, raised_note
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.annealing_genetic import History, annealing, genetic
from lfbayes.elefan.diagnostics import (
    Optimum,
    bound_warnings,
    middle_point,
    plateau_ranges,
    rival_points,
    score_warnings,
    spread_over_plateau,
    tied_with_best,
)
from lfbayes.elefan.kernels_exact import rn
from lfbayes.elefan.population import Population, joined
from lfbayes.elefan.problem import ScoreProblem, Searched
from lfbayes.elefan.restructure import Peaks, restructure, restructure_counts
from lfbayes.elefan.score import score
from lfbayes.elefan.search import search_on_device, search_on_host
from lfbayes.elefan.search_settings import settings_of
from lfbayes.elefan.settings_warnings import cut_short_warnings, settings_warnings
from lfbayes.inference.resampling import bootstrap_warnings, resample
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import in_order
from lfbayes.results.intervals import holding, intervals
from lfbayes.runtime.hardware import HARDWARE
from lfbayes.runtime.parallel import free_threads
from lfbayes.runtime.precision import precise
from lfbayes.runtime.progress import Report, progress_bar

if TYPE_CHECKING:
    from lfbayes.elefan.model import Elefan

CLASSIC_SEARCHES: dict[str, Callable[..., tuple[Population[Floats], History]]] = {
    "annealing": annealing,
    "genetic": genetic,
}

# Few samples make a cheap score with narrow maxima, which repays searching again.
SAMPLES_SEARCHED = 30  # the search is repeated as often as the samples go into this
MOST_SEARCHES = 4

# Resamples are searched together, as many as both limits allow.
BATCH_CELLS = 2**22
BATCH_TABLES = 256
SEARCHES_PER_REPORT = 8  # for each core of a CPU, between two steps of the progress bar
LEAST_ASP = 1e-9  # stands in for the 0 of a resample without peaks, which gives no estimate
BOOTSTRAP_STREAM = 1  # keeps the resamples' random numbers apart from the fit's


def fit_elefan(
    data: LengthFrequencies,
    model: "Elefan",
    sources: Sources,
    *,
    seed: int,
    optimizer: optax.GradientTransformation | None = None,
) -> Fit:
    """The curve of highest Rn; or with other sources, Morgan's (1987) combined fit."""
    peaks = restructure(data, model.window, damp=model.damp)
    problem = model.problem(data, peaks, sources)
    rng = np.random.default_rng(seed)
    details = {}
    settings: dict[str, Any] = asdict(model) | {"bounds": model.limits(data), "seed": seed}
    if model.search in CLASSIC_SEARCHES:
        search_settings = settings_of(model.search, model.search_settings)
        found, history = CLASSIC_SEARCHES[model.search](problem, search_settings, rng)
        [points] = found.points  # of the only table
        [scores] = found.scores
        details["history"] = _history_columns(history)
        settings["search_settings"] = asdict(search_settings)
        tied = tied_with_best(points, scores)
        plateau = plateau_ranges(problem, spread_over_plateau(problem, tied, rng))
    else:
        searches = int(np.clip(SAMPLES_SEARCHED // len(data.counts), 1, MOST_SEARCHES))
        points, scores = joined(_search_repeatedly(problem, searches, rng, optimizer))
        tied = tied_with_best(points, scores)
        plateau = plateau_ranges(problem, tied)  # this search's walkers have covered it

    middle = middle_point(problem, tied)
    best = _optimum(model, peaks, problem.growth(middle))
    rivals = [
        _optimum(model, peaks, problem.growth(point))
        for point in rival_points(problem, middle, points, scores)
    ]
    fit = Fit(
        title="Growth by ELEFAN I",
        method="elefan",
        maximises_Rn=True,
        data=data,
        unit=data.unit,
        estimate=with_phi_prime(best.growth),
        Rn=best.Rn,
        modes=tuple(
            {"estimate": with_phi_prime(growth), "Rn": Rn} for growth, Rn in (best, *rivals)
        ),
        plateau=plateau,
        details=details,
        curve=model.curve,
        settings=settings,
        warnings=(
            *settings_warnings(model, settings, bool(sources)),
            *cut_short_warnings(settings["search_settings"], details),
            *cautions(data),
            *bound_warnings(problem, tied),
            *score_warnings(best, rivals, plateau),
        ),
    )
    if not sources:
        return fit
    return replace(fit, estimate=in_order({**fit.estimate, **_best_t0(fit.growth, sources)}))


def bootstrap_elefan(
    data: LengthFrequencies,
    model: "Elefan",
    sources: Sources,
    *,
    resamples: int,
    seed: int,
    progress: bool,
) -> Fit:
    """The fit, with intervals from restructuring and searching resamples of the data."""
    best = fit_elefan(data, model, sources, seed=seed)
    rng = np.random.default_rng([seed, BOOTSTRAP_STREAM])
    batch_size = int(np.clip(BATCH_CELLS // data.counts.size, 1, BATCH_TABLES))
    batches = []
    with progress_bar(f"Searching {resamples} resamples", progress) as report:
        for done in range(0, resamples, batch_size):
            count = min(batch_size, resamples - done)
            report_batch = _part_of(report, count / resamples)
            batches.append(_fit_resamples(data, model, sources, count, rng, report_batch))
    draws = with_phi_prime(type(best.growth)(*np.concatenate(batches, axis=1)))
    return replace(
        best,
        title="Growth by ELEFAN I, with bootstrap intervals",
        draws=draws,
        interval=holding(best.estimate, intervals(draws)),
        settings={**best.settings, "resamples": resamples},
        warnings=(*best.warnings, *raised_note(data), *bootstrap_warnings(draws["K"])),
    )


def with_phi_prime(growth: Curve) -> dict[str, Any]:
    """A curve's parameters and its phi', by name: numbers, or arrays of draws."""
    return growth._asdict() | {"phi_prime": phi_prime(growth)}


def _search_repeatedly(
    problem: ScoreProblem,
    times: int,
    rng: np.random.Generator,
    optimizer: optax.GradientTransformation | None,
) -> list[Population[Floats]]:
    """On a CPU, so few searches would not repay the seconds that compiling the whole loop takes."""
    if HARDWARE.get().vectorised:
        return search_on_device([problem.only(0)] * times, rng, optimizer)
    return [search_on_host(problem, rng, optimizer) for _ in range(times)]


def _optimum(model: "Elefan", peaks: Peaks, growth: Searched) -> Optimum:
    Rn = score(peaks, growth, flagging=model.flagging, max_age=model.max_age)
    return Optimum(growth, float(Rn))


def _history_columns(history: History) -> dict[str, Floats]:
    """The history of the only table, turned from ESP / ASP into Rn."""
    return {name: np.ravel(rn(scores, 1)) for name, scores in history._asdict().items()}


def _best_t0(growth: Curve, sources: Sources) -> dict[str, float]:
    """The t0 of ages and of marks, which the search has already allowed for."""
    t0 = {}
    if "ages" in sources:
        _, t0["t0"] = precise(profile)(growth, sources["ages"])
    if "marks" in sources:
        name = "t0_marks" if "ages" in sources else "t0"
        _, t0[name] = precise(profile)(growth, sources["marks"])
    return t0


def _fit_resamples(
    data: LengthFrequencies,
    model: "Elefan",
    sources: Sources,
    count: int,
    rng: np.random.Generator,
    report: Report,
) -> Annotated[Floats, "parameters resamples"]:
    """The best curves of so many new resamples; NaN for those without a peak."""
    peaks = restructure_counts(data, resample(data, count, rng), model.window, damp=model.damp)
    scorable = peaks._replace(ASP=np.maximum(peaks.ASP, LEAST_ASP))
    problem = model.problem(data, scorable, sources, rng)
    best = [
        middle_point(problem, tied_with_best(points, scores))
        for points, scores in _search_each_table(model, problem, rng, report)
    ]
    return np.where(peaks.ASP > 0, np.array(problem.growth(np.array(best))), np.nan)


def _search_each_table(
    model: "Elefan", problem: ScoreProblem, rng: np.random.Generator, report: Report
) -> Iterator[Population[Floats]]:
    if model.search in CLASSIC_SEARCHES:
        settings = settings_of(model.search, model.search_settings)
        found, _ = CLASSIC_SEARCHES[model.search](problem, settings, rng, report)
        yield from map(Population, found.points, found.scores)
        return
    at_once = problem.tables if HARDWARE.get().vectorised else SEARCHES_PER_REPORT * free_threads()
    for tables in batched(range(problem.tables), at_once):
        yield from search_on_device([problem.only(table) for table in tables], rng)
        report(len(tables) / problem.tables)


def _part_of(report: Report, part: float) -> Report:
    """The progress report of a step that is this ``part`` of the whole work."""
    return lambda share: report(part * share)

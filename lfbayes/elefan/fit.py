"""ELEFAN I from data to a fit: the search, its rivals and plateaus, and the bootstrap."""

from dataclasses import asdict, replace
from functools import partial
from typing import Any

import jax
import numpy as np
import optax
from numpy.typing import NDArray

from lfbayes.core.growth import Growth, anchor_through, phi_prime
from lfbayes.core.individuals import Sources
from lfbayes.data.advice import cautions, raised_note
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan import kernels_exact as exact_score
from lfbayes.elefan.annealing_genetic import annealing, genetic
from lfbayes.elefan.model import Elefan, ScoreProblem
from lfbayes.elefan.restructure import restructure, restructure_counts
from lfbayes.elefan.score import score
from lfbayes.elefan.search import Found, difference, search
from lfbayes.errors import InputError
from lfbayes.inference.resampling import bootstrap_warnings, resample
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import rounded
from lfbayes.results.intervals import intervals, quantiles
from lfbayes.runtime.precision import in_float64
from lfbayes.runtime.progress import Report, progress_bar

COMBINED = (
    "The score is not a likelihood, so its weight against the other sources ({:g}) is arbitrary. "
    "Try others with --score-weight, or use the likelihood, which needs none."
)
HEURISTICS = {"annealing": annealing, "genetic": genetic}
RIVAL_MARGIN = 0.05  # a rival explains all but this share of ASP of what the best does
BATCH_CELLS = 2**22  # resamples are searched together, up to this many counts or 256 of them


def fit_elefan(
    data: LengthFrequencies,
    model: Elefan,
    sources: Sources,
    *,
    seed: int,
    optimizer: optax.GradientTransformation | None = None,
) -> Fit:
    """The curve of highest Rn; or with other sources, Morgan's (1987) combined fit."""
    peaks = restructure(data, model.window, damp=model.damp)
    problem = model.problem(data, peaks, sources)
    # Few samples make a cheap score with narrow summits, which repays searching again.
    rng, repeats = np.random.default_rng(seed), np.clip(30 // len(data.counts), 1, 4)
    if model.search in HEURISTICS:
        found, history = HEURISTICS[model.search](problem, rng, lambda share: None)
        runs, details = (
            [found],
            {"history": dict(zip(("best", "mean"), exact_score.rn(history[0].T, 1), strict=True))},
        )
    else:
        runs, details = [search(problem, rng, optimizer=optimizer) for _ in range(repeats)], {}
    points, scores = (np.concatenate(part, axis=1)[0] for part in zip(*runs, strict=True))
    best, tied = _plateau(problem, points, scores)
    modes = []
    for growth in map(problem.growth, [best, *_rivals(problem, best, points, scores)]):
        rn = score(peaks, growth, flagging=model.flagging, max_age=model.max_age)
        modes.append({"estimate": described(growth), "Rn": rn})
    plateau: dict[str, Any] = {
        name: quantiles(name, values, [0, 1])
        for name, values in problem.growth(tied)._asdict().items()
        if np.ptp(values) > 0
    }
    return Fit(
        title="Growth by ELEFAN I",
        method="elefan",
        data=data,
        unit=data.unit,
        estimate=modes[0]["estimate"],
        Rn=modes[0]["Rn"],
        modes=tuple(modes),
        plateau=plateau,
        details=details,
        settings=asdict(model) | {"bounds": model.limits(data), "seed": seed},
        warnings=(
            *[COMBINED.format(model.score_weight)] * bool(sources),
            *cautions(data),
            *_bound_warnings(problem, tied),
            *_score_warnings(modes, plateau),
        ),
    )


def bootstrap_elefan(
    data: LengthFrequencies,
    model: Elefan,
    sources: Sources,
    *,
    resamples: int,
    seed: int,
    progress: bool,
) -> Fit:
    """The fit, with intervals from restructuring and searching resamples of the data."""
    best = fit_elefan(data, model, sources, seed=seed)
    rng, batch, curves = np.random.default_rng([seed, 1]), BATCH_CELLS // data.counts.size, []
    batch = int(np.clip(batch, 1, 256))
    with progress_bar(f"Searching {resamples} resamples", progress) as report:
        for done in range(0, resamples, batch):
            counts = resample(data, min(batch, resamples - done), rng)
            peaks = restructure_counts(data, counts, model.window, damp=model.damp)
            problem = model.problem(
                data, peaks._replace(ASP=np.maximum(peaks.ASP, 1e-9)), sources, rng
            )
            part = len(counts) / resamples
            share = partial(_scaled, report, part)
            heuristic = HEURISTICS.get(model.search)
            found = (
                heuristic(problem, rng, share)[0]
                if heuristic
                else search(problem, rng, report=share)
            )
            curves.append(np.where(peaks.ASP > 0, problem.growth(_winners(problem, found)), np.nan))
    draws = described(Growth(*np.concatenate(curves, axis=1)))
    return replace(
        best,
        title="Growth by ELEFAN I, with bootstrap intervals",
        draws=draws,
        interval=intervals(draws),
        settings={**best.settings, "resamples": resamples},
        warnings=(*best.warnings, *raised_note(data), *bootstrap_warnings(draws["K"])),
    )


@in_float64
def second_cohort(first: Fit, *, through: tuple[str, float] | None = None) -> Fit:
    """A second yearly cohort that grows like the first but starts at another time of year.

    A free search follows only the stronger cohort (Pauly 1987). To give the second its own
    Linf and K instead, fit ``Elefan(through=...)``.

    Parameters
    ----------
    first
        An ELEFAN fit.
    through
        The date and length of one of its clear modes. By default, the ``t_anchor`` at which the
        two curves together score best, to the day.

    Returns
    -------
    A fit whose ``Rn`` is the second curve's own, and ``diagnostics["joint_Rn"]`` that of both.
    """
    if first.method != "elefan":
        raise InputError("second_cohort needs an ELEFAN fit: fit(data, Elefan()).")
    settings = {name: first.settings[name] for name in ("window", "damp", "flagging", "max_age")}
    model, growth = Elefan(**settings, through=through), first.growth
    peaks = restructure(first.frequencies, model.window, damp=model.damp)
    anchors = (np.arange(365) + 0.5) / 365
    if (point := model.point()) is not None:
        anchors = np.atleast_1d(anchor_through(growth, *point))
        if not np.isfinite(anchors[0]):
            raise InputError(
                f"choose a length from 0 to below Linf ({growth.Linf:.4g}), not {point[1]:g}."
            )
    table = jax.device_put(peaks if model.flagging else exact_score.without_flagging(peaks))
    max_age = model.max_age or float(exact_score.default_max_age(growth))

    def together(anchor: jax.Array) -> jax.Array:
        curves = growth, growth._replace(t_anchor=anchor)
        both = sum(exact_score.hits(table, curve, max_age) for curve in curves)
        return exact_score.rn(exact_score.esp_of_hits(table, both), table.ASP)  # type: ignore[arg-type]

    joint = np.asarray(jax.lax.map(together, anchors))
    second = growth._replace(t_anchor=anchors[joint.argmax()])
    futile = (
        "The two cohorts together score no better than the first alone: there may be no second."
    )
    return Fit(
        title="Growth of a second cohort by ELEFAN I",
        method="elefan",
        data=first.data,
        unit=first.unit,
        estimate=described(second),
        Rn=score(peaks, second, flagging=model.flagging, max_age=model.max_age),
        diagnostics={"joint_Rn": joint.max()},
        settings={**first.settings, "through": through},
        warnings=(futile,) if joint.max() <= (first.Rn or 0) else (),
    )


def described(growth: Any) -> dict[str, Any]:
    """A curve's parameters, with phi'."""
    return growth._asdict() | {"phi_prime": phi_prime(growth)}


def _scaled(report: Report, part: float, share: float) -> object:
    return report(part * share)


def _plateau(problem: ScoreProblem, points: Any, scores: Any) -> tuple[Any, Any]:
    """The middle one of the best points, and all that tie with it."""
    tied = points[scores >= scores.max() - 1e-12]
    offsets = difference(problem, tied, tied[0])
    return tied[np.abs(offsets - np.median(offsets, axis=0)).sum(axis=1).argmin()], tied


def _winners(problem: ScoreProblem, found: Found) -> NDArray[np.float64]:
    return np.array([_plateau(problem, *table)[0] for table in zip(*found, strict=True)])


def _rivals(problem: ScoreProblem, best: Any, points: Any, scores: Any) -> list[Any]:
    """Up to four good points, each with another K, Linf or time of birth than all before it."""
    curves, rivals = problem.growth(points), [best]
    open_ = scores >= scores.max() - RIVAL_MARGIN
    while len(rivals) < 5:
        last = problem.growth(rivals[-1])
        open_ &= (
            (np.abs(np.log(curves.K / last.K)) > np.log(1.3))
            | (np.abs(np.log(curves.Linf / last.Linf)) > np.log(1.15))
            | (np.abs((curves.t_anchor - last.t_anchor + 0.5) % 1 - 0.5) > 0.25)
        )
        if not open_.any():
            break
        rivals.append(points[np.where(open_, scores, -np.inf).argmax()])
    return rivals[1:]


def _bound_warnings(problem: ScoreProblem, tied: NDArray[np.float64]) -> list[str]:
    said = []
    for i in np.flatnonzero(problem.free & ~problem.circular):
        name = Growth._fields[i]
        ends = (
            ("lower", problem.low[i], tied[:, i].min()),
            ("upper", problem.high[i], 1 - tied[:, i].max()),
        )
        for side, limit, distance in ends:
            # The score is jagged, so an optimum held by a narrow bound may lie just short of it.
            relative = limit / (problem.high[i] - problem.low[i]) if name in ("Linf", "K") else 1
            if distance < 0.01 * np.clip(relative, 1, 25) and (name, limit) != ("C", 0):
                said.append(
                    f"{name} lies on its {side} bound ({limit:.4g}), so the bound may be deciding "
                    f"it. Widen the bound (--bound {name}=LOW:HIGH) unless it is known to hold."
                )
    return said


def _score_warnings(modes: list[dict[str, Any]], plateau: dict[str, list[float]]) -> list[str]:
    said = []
    if len(modes) > 1:
        rivals = "; ".join(
            f"Linf {rounded(mode['estimate']['Linf'])}, K {rounded(mode['estimate']['K'])} "
            f"(Rn {rounded(mode['Rn'])})"
            for mode in modes[1:]
        )
        said.append(f"Rival optima score nearly as well, so the best may be chance: {rivals}.")
    low, high = plateau.get("K", (1, 1))
    if high > 1.1 * low:
        said.append(
            f"The score has a plateau: values of K from {rounded(low)} to {rounded(high)} tie, "
            "and the estimate is merely one near its middle."
        )
    if modes[0]["Rn"] < 0.2:
        said.append("Even the best curve explains under a third of the peaks: modes are unclear.")
    return said

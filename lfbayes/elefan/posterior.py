"""A generalised posterior from the smoothed ELEFAN score (Bissiri, Holmes & Walker 2016)."""

from dataclasses import fields
from typing import Any

import jax
import numpy as np

from lfbayes.core.individuals import Sources
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.fit import bootstrap_elefan, described
from lfbayes.elefan.model import Elefan, ScoreProblem
from lfbayes.elefan.restructure import restructure
from lfbayes.elefan.tempering import temper
from lfbayes.inference.mixing import mixing, mixing_warnings
from lfbayes.results.intervals import intervals, quantiles
from lfbayes.results.posterior import Posterior, by_draw, datatree
from lfbayes.runtime.batches import rowwise
from lfbayes.runtime.precision import in_float64
from lfbayes.runtime.progress import progress_bar

WIDTH, RESAMPLES = 0.25, 60
LABEL = "generalised posterior"


@in_float64
def sample_elefan(
    data: LengthFrequencies,
    model: Elefan,
    sources: Sources,
    *,
    chains: int,
    draws: int,
    seed: int,
    progress: bool,
) -> Posterior:
    """Draws in proportion to ``exp(power * smoothed ESP / ASP)`` within the bounds.

    A score has no scale of its own, so the power is raised until Linf and K spread as they do
    in a bootstrap. The estimate stays the curve of highest exact score.
    """
    best = bootstrap_elefan(data, model, sources, resamples=RESAMPLES, seed=seed, progress=progress)
    problem = model.problem(data, restructure(data, model.window, damp=model.damp), sources)
    goal = _spread(best.draws)

    def smoothed(points: Any) -> Any:
        return rowwise(_smoothed, problem.only(0), np.concatenate(points)).reshape(points.shape[:2])

    def narrow_enough(points: Any) -> bool:
        return _spread(problem.growth(points)._asdict()) <= goal

    with progress_bar("Tempering the score", progress) as report:
        rng = np.random.default_rng([seed, 2])
        points, power = temper(problem, smoothed, narrow_enough, (chains, draws), rng, report)
    chained = described(problem.growth(points))
    flat, diagnostics = (
        {name: values.ravel() for name, values in chained.items()},
        mixing(chained, {}),
    )
    settings = {name: value for name, value in best.settings.items() if name != "resamples"}
    said = (
        "This is a generalised posterior, not a Bayesian one: the ELEFAN score is not a "
        f"likelihood. Its spread was matched to a bootstrap of {RESAMPLES} resamples, and like a "
        "bootstrap it leaves out the score's bias, so the intervals can miss the truth."
    )
    own = [
        warning
        for warning in best.warnings
        if "ootstrap" not in warning and "resamples" not in warning
    ]
    parts: dict[str, Any] = {part.name: getattr(best, part.name) for part in fields(best)}
    parts |= {
        "title": "Generalised posterior from the smoothed ELEFAN score",
        "draws": flat,
        "interval": intervals(flat),
        "diagnostics": diagnostics,
        "settings": settings
        | {"kind": LABEL, "power": power, "width": WIDTH, "chains": chains, "draws": draws},
        "warnings": (said, *own, *mixing_warnings(diagnostics, chains * draws)),
    }
    return Posterior(**parts, datatree=datatree({"posterior": by_draw(chained, {})}, {}, LABEL))


def _spread(draws: Any) -> float:
    """The geometric mean of the central 80% ranges of ln Linf and ln K, where they vary."""
    ranges = [np.ptp(np.log(quantiles(name, draws[name], [0.1, 0.9]))) for name in ("Linf", "K")]
    return float(np.exp(np.log(np.maximum(ranges, 1e-3)).mean()))


def _smoothed(problem: ScoreProblem, point: Any) -> jax.Array:
    return problem.smooth(point, WIDTH)

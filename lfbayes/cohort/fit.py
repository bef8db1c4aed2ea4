"""A likelihood model and its draws, made into a fit or a posterior."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lfbayes.cohort import diagnostics as judging
from lfbayes.cohort.ages_tags_marks import JointModel
from lfbayes.cohort.catches import catches
from lfbayes.cohort.kernels_counts import Catches
from lfbayes.cohort.model import CohortModel, CustomModel
from lfbayes.cohort.observation import simulate_counts
from lfbayes.core.growth import curve_of
from lfbayes.core.individuals import Sources
from lfbayes.data.advice import cautions, raised_note
from lfbayes.data.fitted_part import fitted_part
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.score import classic_score
from lfbayes.errors import InputError
from lfbayes.inference.engines import SamplerOptions, Sites, Solution, draw, find, scalars
from lfbayes.inference.target import Points, Target, site_values
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals
from lfbayes.results.posterior import DRAWN, Posterior, by_draw, datatree

type Likelihood = CohortModel | CustomModel | JointModel

PREDICTED_CELLS = 10_000_000  # at most this many simulated counts are held


def solve(
    data: Any, model: Likelihood, rng: np.random.Generator, optimizer: Any = None
) -> Solution:
    """Find the modes. A joint model's ``data`` may be None."""
    return find(model.bind(data), model.starts(data, rng), optimizer)


def infer(
    data: LengthFrequencies | None,
    model: Likelihood,
    solution: Solution,
    effort: SamplerOptions | None,
    rng: np.random.Generator,
    settings: dict[str, Any],
) -> Any:
    """A `Posterior`; or with no effort, a `Fit` from the normal approximations."""
    drawn, (target, (best, *_)) = draw(solution, effort, rng), solution
    estimate, settings = drawn.modes[0]["estimate"], model.settings() | settings
    parts: dict[str, Any] = {
        "method": "likelihood",
        "data": data,
        "estimate": estimate,
        "modes": drawn.modes,
    }
    said = [
        *judging.rival_modes(drawn.modes),
        *judging.prior_decides(target, best),
        *drawn.warnings,
    ]
    if data is None:
        sites, predicted = site_values(target, drawn.points), None
    else:
        sites, predicted = _evaluate(target, catches(data), drawn.points, rng)
        parts |= {
            "unit": data.unit,
            "Rn": classic_score(data, curve_of(estimate), settings.get("window", 5)),
            "columns": predictive_table(data, predicted),
        }
        still = [] if "sources" in settings else judging.still_modes(data, target, best, estimate)
        said = [*cautions(data), *raised_note(data), *still, *said, *judging.misfit(estimate)]
    draws = scalars(sites)
    parts |= {
        "draws": draws,
        "interval": intervals(draws),
        "warnings": said + judging.near_bounds(draws, settings.get("bounds", {})),
    }
    sources = ["lengths"] * (data is not None) + settings.get("sources", [])
    subject = "Cohort model" if sources == ["lengths"] else f"Growth from {' and '.join(sources)}"
    if effort is None:
        return Fit(
            title=f"{subject}, with normal-approximation intervals", settings=settings, **parts
        )
    return Posterior(
        title=f"{subject}: the posterior",
        settings=settings
        | {
            "chains": effort.chains,
            "warmup": effort.warmup,
            "draws": len(drawn.points) // effort.chains,
        },
        diagnostics=drawn.diagnostics,
        datatree=_tree(data, getattr(model, "sources", {}), sites, predicted, drawn.statistics),
        model=model,
        **parts,
    )


def _evaluate(
    target: Target, data: Catches, points: Points, rng: np.random.Generator
) -> tuple[dict[str, Any], Any]:
    """The sites at all points, and counts simulated at as many of the first as memory allows."""
    most = max(PREDICTED_CELLS // data.counts.size, 200)
    pieces, predicted = [], None
    for start in range(0, len(points), most):
        sites = site_values(target, points[start : start + most])
        if "shares" not in sites:
            raise InputError("a custom model must end by calling observe(data, shares, ...).")
        if predicted is None:
            predicted = simulate_counts(data, sites, rng)
        pieces.append(
            {name: value for name, value in sites.items() if name not in ("shares", "noise")}
        )
    return {
        name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]
    }, predicted


def predictive_table(data: LengthFrequencies, predicted: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """Observed and predicted fish measured, a row for each sample and class."""
    part = fitted_part(data)
    observed = part.counts * (part.sample_sizes / part.counts.sum(axis=1))[:, None]
    expected, (low, high) = predicted.mean(axis=0), np.quantile(predicted, [0.025, 0.975], axis=0)
    # Square roots steady the variance, so that one fish in an empty class is no outlier.
    roots = np.sqrt(predicted + np.float32(0.375))
    residual = (np.sqrt(observed + 0.375) - roots.mean(axis=0)) / np.maximum(roots.std(axis=0), 0.3)
    dates, lengths = np.meshgrid(np.asarray(part.dates).astype(str), part.midpoints, indexing="ij")
    columns = {"date": dates, "length": lengths, "observed": observed, "expected": expected}
    columns |= {"low": low, "high": high, "residual": residual}
    return {name: values.ravel() for name, values in columns.items()}


def _tree(
    lengths: LengthFrequencies | None,
    sources: Sources,
    sites: Sites,
    predicted: Any,
    statistics: Sites,
) -> Any:
    chains = len(statistics["mode"])

    def chained(values: Any) -> Any:
        draws = len(values) // chains
        return values[: draws * chains].reshape(draws, chains, *values.shape[1:]).swapaxes(0, 1)

    variables = scalars(sites)
    variables |= {
        n: v for n, v in sites.items() if n not in variables and not n.startswith("log_likelihood")
    }
    groups: dict[str, Any] = {
        "sample_stats": by_draw(statistics, {}),
        "log_likelihood": {},
        "observed_data": {},
    }
    dims, coords = {}, {}
    if lengths is not None:
        part, data, cells = fitted_part(lengths), catches(lengths), ("date", "length")
        samples, classes = part.counts.shape
        groups["log_likelihood"]["counts"] = (
            (*DRAWN, "date"),
            chained(sites["log_likelihood"][:, :samples]),
        )
        groups["posterior_predictive"] = {"counts": ((*DRAWN, *cells), chained(predicted))}
        groups["observed_data"]["counts"] = cells, data.counts[:samples, :classes]
        coords = {"date": np.asarray(part.dates).astype("datetime64[ns]"), "length": part.midpoints}
        if sites.get("year_class", np.empty(0)).shape[2:] == data.born.shape:
            # A curve that starts past New Year belongs to the next year's class.
            coords["year"] = data.born.astype(int) + int(
                part.times[0] // 1 + np.median(sites["t_anchor"]) // 1
            )
            dims = dict.fromkeys(("year_class", "recruitment_luck"), ("pulse", "year"))
    for name, source in sources.items():
        real, fish = source.weight.reshape(len(source.weight), -1).any(axis=1), f"{name}_fish"
        groups["log_likelihood"][name] = (
            (*DRAWN, fish),
            chained(sites[f"log_likelihood_{name}"][:, real]),
        )
        groups["observed_data"][name] = (fish, "mark")[: source.weight.ndim], source[1][real]
    posterior = by_draw({name: chained(values) for name, values in variables.items()}, dims)
    return datatree({"posterior": posterior} | groups, coords, "posterior")

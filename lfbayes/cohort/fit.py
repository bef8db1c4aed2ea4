"""From a likelihood model and its data to a fit or a posterior."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray

from lfbayes.arrays import Integers
from lfbayes.cohort import diagnostics
from lfbayes.cohort.catches import catches, sample_rows
from lfbayes.cohort.fleet import CURVES_SITE, F_SITE
from lfbayes.cohort.fleet_results import confounded_dome, with_gears_and_years
from lfbayes.cohort.observation import simulate_counts, without_prediction_sites
from lfbayes.cohort.search import Found, Likelihood, search
from lfbayes.cohort.structures import Reading, readings_of
from lfbayes.cohort.summaries import listed_modes, structures_table
from lfbayes.cohort.tree import posterior_tree
from lfbayes.data.advice import cautions, raised_note
from lfbayes.data.fitted_part import fitted_part
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.score import classic_score
from lfbayes.inference.descent import Optimizer
from lfbayes.inference.sampling import Drawn, SamplerOptions, draw
from lfbayes.inference.sites import Sites, scalars, vectors
from lfbayes.inference.target import Target, site_values
from lfbayes.parameters.curves import curve_name, curve_of
from lfbayes.parameters.user_priors import gives_k
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals, is_fixed, medians
from lfbayes.results.posterior import Posterior
from lfbayes.runtime.precision import in_float64
from lfbayes.runtime.programs import TRACING

PREDICTED_CELLS = 10_000_000  # at most this many simulated counts are held
FEWEST_PREDICTIONS = 200  # but never fewer draws than this, for the sake of their quantiles
ANSCOMBE = 0.375  # added to a count, it makes the variance of its square root nearly constant
LEAST_ROOT_SD = 0.3  # so that one fish in an empty class is no outlier
CUSTOM_WINDOW = 5  # for the Rn of a model that has no such setting


class _Evaluated(NamedTuple):
    sites: Sites  # (draws, ...) for each of the model's sites
    predicted: Integers | None  # (draws, samples, classes); None without length frequencies


def fit_likelihood(
    data: LengthFrequencies | None, model: Likelihood, seed: int, optimizer: Optimizer = None
) -> Fit:
    """The posterior, by a normal approximation at each optimum."""
    rng = np.random.default_rng(seed)
    return normal_fit(data, model, search(data, model, optimizer), rng, {"seed": seed})


def normal_fit(
    data: LengthFrequencies | None,
    model: Likelihood,
    found: Found,
    rng: np.random.Generator,
    settings: Mapping[str, Any],
) -> Fit:
    """The `Fit` of optima already found."""
    drawn = draw([one.component for one in found.readings], None, rng)
    evaluated = _evaluate(data, found, drawn, rng)
    return Fit(
        title=_title(data, model, found, ", with normal-approximation intervals"),
        model=model,
        settings=model.settings() | dict(settings),
        **_shared_fields(data, model, found, drawn, evaluated),
    )


def sample_likelihood(
    data: LengthFrequencies | None, model: Likelihood, seed: int, options: SamplerOptions
) -> Posterior:
    """The posterior, by chains that start at the optima."""
    rng = np.random.default_rng(seed)
    found = search(data, model, sampler=options)
    drawn = draw([one.component for one in found.readings], options, rng)
    sites, predicted = evaluated = _evaluate(data, found, drawn, rng)
    fields = _shared_fields(data, model, found, drawn, evaluated)
    reported = {**fields["draws"], **sites, **fields["draws"]}
    return Posterior(
        title=_title(data, model, found, ": the posterior"),
        settings=model.settings() | {"seed": seed} | drawn.settings,
        diagnostics=drawn.diagnostics,
        datatree=posterior_tree(data, model.sources, reported, predicted, drawn.statistics),
        model=model,
        **fields,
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


def _title(data: LengthFrequencies | None, model: Likelihood, found: Found, engine: str) -> str:
    if found.readings[0].structure == "steady" and found.support.grade == "none":
        return "Cohort model: no modes move, so K is that of similar fish and not a finding"
    if not model.sources:
        return f"Cohort model{engine}"
    names = list(model.sources) if data is None else ["lengths", *model.sources]
    return f"Growth from {' and '.join(names)}{engine}"


def _shared_fields(
    data: LengthFrequencies | None,
    model: Likelihood,
    found: Found,
    drawn: Drawn,
    evaluated: _Evaluated,
) -> dict[str, Any]:
    """What a `Fit` and a `Posterior` have alike."""
    plain, readings, support = found
    settings = model.settings()
    draws = scalars(evaluated.sites)
    estimate = medians(draws)
    reason = support.reason
    details = {}
    if data is not None and model.averages_structures:
        details = {"structures": structures_table(readings), "prior": model.prior_of_growth(data)}
    elif data is not None and support.grade != "strong":
        reason += " This model's intervals do not allow for that, so they are too narrow."
    curve = model.known_curve() or _curve_returned(plain.target)
    fields: dict[str, Any] = {
        "method": "likelihood",
        "data": data,
        "curve": curve,
        "estimate": estimate,
        "interval": intervals(draws),
        "draws": draws,
        "vectors": vectors(evaluated.sites),
        "modes": listed_modes(readings),
        "details": details,
        "support": support.grade,
        "support_reason": reason,
    }
    simplest = _heaviest_like_the_plain(found)
    warnings = [
        *diagnostics.rival_optima(fields["modes"]),
        *diagnostics.prior_decides(simplest.component, settings.get("priors", {})),
        *drawn.warnings,
    ]
    if data is not None and evaluated.predicted is not None:
        fields["unit"] = data.unit
        fields["columns"] = predictive_table(data, evaluated.predicted)
        if curve is not None and "t_anchor" in estimate:
            window = settings.get("window", CUSTOM_WINDOW)
            fields["Rn"] = classic_score(data, curve_of(curve, estimate), window)
        is_given = is_fixed(draws, "K") or gives_k(model.user_priors())
        warnings = [
            *diagnostics.unclear_modes(support, is_given),
            *([] if model.weighs_pulses(data) else diagnostics.doubtful_births(estimate, draws)),
            *warnings,
            *diagnostics.misfit(estimate),
            *confounded_dome(data, settings, fields["vectors"].get(CURVES_SITE)),
            *cautions(data),
            *raised_note(data),
        ]
    fields["warnings"] = warnings + diagnostics.near_bounds(draws, settings.get("bounds", {}))
    if F_SITE in fields["vectors"]:
        return with_gears_and_years(fields, settings, simplest.component)
    return fields


def _heaviest_like_the_plain(found: Found) -> Reading:
    """One whose programs are the plain model's, and so are compiled already."""
    like = [one for one in found.readings if one.structure != "irregular"]
    return (like or readings_of("plain", found.plain))[0]


@in_float64
def _curve_returned(target: Target) -> str | None:
    """The name of the curve that a model returns, found without computing anything."""
    with TRACING:
        growth = jax.eval_shape(Target.run_at, target, np.zeros(len(target.names)))
    return None if growth is None else curve_name(type(growth))


def _evaluate(
    data: LengthFrequencies | None, found: Found, drawn: Drawn, rng: np.random.Generator
) -> _Evaluated:
    """The plain model's sites in all draws, and counts simulated in as many as memory allows."""
    if data is None:
        return _Evaluated(drawn.sites(), None)
    laid_out = catches(data)
    most = max(PREDICTED_CELLS // laid_out.counts.size, FEWEST_PREDICTIONS)
    names = without_prediction_sites(
        site_values(found.plain.target, found.plain.optima[0].point[None])
    )
    pieces = []
    predicted = None
    for start in range(0, len(drawn.owner), most):
        sites = drawn.sites(start, start + most)
        if predicted is None:
            predicted = simulate_counts(laid_out, sites, rng)
        pieces.append({name: sites[name] for name in names})
    joined = {name: np.concatenate([piece[name] for piece in pieces]) for name in names}
    return _Evaluated(joined, predicted)

"""From a likelihood model and its data to a fit or a posterior."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import jax
import numpy as np

from lfbayes.cohort import diagnostics
from lfbayes.cohort.fleet import CURVES_SITE, F_SITE
from lfbayes.cohort.fleet_results import confounded_dome, with_gears_and_years
from lfbayes.cohort.predictions import sites_and_table
from lfbayes.cohort.search import Found, Likelihood, search
from lfbayes.cohort.structures import Reading, listed_modes, readings_of, structures_table
from lfbayes.cohort.tree import posterior_tree
from lfbayes.data.advice import cautions, raised_note
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.score import classic_score
from lfbayes.inference.descent import Optimizer
from lfbayes.inference.sampling import Drawn, SamplerOptions, draw
from lfbayes.inference.target import Target, scalars, vectors
from lfbayes.parameters.curves import curve_name, curve_of
from lfbayes.parameters.user_priors import gives_k
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals, is_fixed, medians
from lfbayes.results.posterior import Posterior
from lfbayes.runtime.precision import in_float64
from lfbayes.runtime.programs import TRACING

CUSTOM_WINDOW = 5  # for the Rn of a model that has no such setting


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
    drawn: Drawn | None = None,
) -> Fit:
    """The `Fit` of optima already found, from their normal approximations unless ``drawn``."""
    drawn = drawn or draw([one.component for one in found.readings], None, rng)
    return Fit(
        title=_title(data, model, found, ", with normal-approximation intervals"),
        model=model,
        settings=model.settings() | dict(settings),
        **_shared_fields(data, model, found, drawn, rng),
    )


def sample_likelihood(
    data: LengthFrequencies | None, model: Likelihood, seed: int, options: SamplerOptions
) -> Posterior:
    """The posterior, by chains that start at the optima."""
    rng = np.random.default_rng(seed)
    found = search(data, model, sampler=options)
    drawn = draw([one.component for one in found.readings], options, rng)
    return Posterior(
        title=_title(data, model, found, ": the posterior"),
        settings=model.settings() | {"seed": seed} | drawn.settings,
        diagnostics=drawn.diagnostics,
        datatree=partial(posterior_tree, data, model.sources, found.plain.target, drawn, seed),
        model=model,
        **_shared_fields(data, model, found, drawn, rng),
    )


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
    rng: np.random.Generator,
) -> dict[str, Any]:
    """What a `Fit` and a `Posterior` have alike."""
    plain, readings, support = found
    settings = model.settings()
    sites, predictions = sites_and_table(data, plain.target, drawn, rng)
    draws = scalars(sites)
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
        "vectors": vectors(sites),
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
    if data is not None:
        fields["unit"] = data.unit
        fields["columns"] = predictions
        if curve is not None and "t_anchor" in estimate:
            window = settings.get("window", CUSTOM_WINDOW)
            fields["Rn"] = classic_score(data, curve_of(curve, estimate), window)
        is_given = is_fixed(draws, "K") or gives_k(model.user_priors())
        fields["k_is_given"] = is_given and support.grade != "strong"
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

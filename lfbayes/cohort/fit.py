"""From the optima of a likelihood, and any draws at them, to a `Fit`."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

from lfbayes.cohort import diagnostics
from lfbayes.cohort.fleet import CURVES_SITE, F_SITE
from lfbayes.cohort.fleet_results import confounded_dome, with_gears_and_years
from lfbayes.cohort.predictions import sites_and_table
from lfbayes.cohort.search import Likelihood, SearchResult
from lfbayes.cohort.structures import Reading, listed_modes, readings_of, structures_table
from lfbayes.data.advice import cautions, raised_note
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.score import classic_score
from lfbayes.inference.sampling import Drawn, draw
from lfbayes.inference.target import Target, scalars, vectors
from lfbayes.parameters.curves import curve_name, curve_of
from lfbayes.parameters.user_priors import gives_k
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals, is_fixed, medians
from lfbayes.runtime.precision import in_float64
from lfbayes.runtime.programs import TRACING

CUSTOM_WINDOW = 5  # for the Rn of a model that has no such setting


def fit_from(
    data: LengthFrequencies | None,
    model: Likelihood,
    found: SearchResult,
    rng: np.random.Generator,
    options: Mapping[str, Any],
    drawn: Drawn | None = None,
    subtitle: str = ", with normal-approximation intervals",
) -> Fit:
    """The `Fit` of the optima that were found. By default, it draws from their normals."""
    plain, readings, support, averaging = found
    drawn = drawn or draw([one.component for one in readings], None, rng)
    settings = model.settings() | dict(options)
    sites, predictions = sites_and_table(data, plain.target, drawn, rng)
    draws = scalars(sites)
    estimate = medians(draws)
    modes = listed_modes(readings)
    curve = model.known_curve() or _curve_returned(plain.target)
    reason = support.reason
    details = {}
    if averaging is not None:
        details = {"structures": structures_table(readings), "prior": averaging.prior_of_growth()}
    elif data is not None and support.grade != "strong":
        reason += " This model's intervals do not allow for that, so they are too narrow."
    simplest = _heaviest_like_the_plain(found).component
    warnings = [
        *diagnostics.rival_optima(modes),
        *diagnostics.prior_decides(simplest, settings.get("priors", {})),
        *drawn.warnings,
    ]
    Rn = None
    is_given = False
    if data is not None:
        if curve is not None and "t_anchor" in estimate:
            window = settings.get("window", CUSTOM_WINDOW)
            Rn = classic_score(data, curve_of(curve, estimate), window)
        is_given = is_fixed(draws, "K") or gives_k(model.user_priors())
        weighs_pulses = averaging is not None and averaging.weighs_pulses
        warnings = [
            *diagnostics.unclear_modes(support, is_given),
            *([] if weighs_pulses else diagnostics.doubtful_births(estimate, draws)),
            *warnings,
            *diagnostics.misfit(estimate),
            *confounded_dome(data, settings, sites.get(CURVES_SITE)),
            *cautions(data),
            *raised_note(data),
        ]
    fit = Fit(
        title=_title(data, model, found, subtitle),
        method="likelihood",
        model=model,
        settings=settings,
        data=data,
        unit=None if data is None else data.unit,
        curve=curve,
        estimate=estimate,
        interval=intervals(draws),
        draws=draws,
        vectors=vectors(sites),
        columns=predictions,
        details=details,
        modes=tuple(modes),
        Rn=Rn,
        support=support.grade,
        support_reason=reason,
        k_is_given=is_given and support.grade != "strong",
        warnings=(*warnings, *diagnostics.near_bounds(draws, settings.get("bounds", {}))),
    )
    return with_gears_and_years(fit, simplest) if F_SITE in fit.vectors else fit


def _title(
    data: LengthFrequencies | None, model: Likelihood, found: SearchResult, subtitle: str
) -> str:
    if found.readings[0].structure == "steady" and found.support.grade == "none":
        return "Cohort model: no modes move, so K is that of similar fish and not a finding"
    if not model.sources:
        return f"Cohort model{subtitle}"
    names = list(model.sources) if data is None else ["lengths", *model.sources]
    return f"Growth from {' and '.join(names)}{subtitle}"


def _heaviest_like_the_plain(found: SearchResult) -> Reading:
    """One whose programs are the plain model's, and so are compiled already."""
    like = [one for one in found.readings if one.structure != "irregular"]
    return (like or readings_of("plain", found.plain))[0]


@in_float64
def _curve_returned(target: Target) -> str | None:
    """The name of the curve that a model returns, found without computing anything."""
    with TRACING:
        growth = jax.eval_shape(Target.run_at, target, np.zeros(len(target.names)))
    return None if growth is None else curve_name(type(growth))

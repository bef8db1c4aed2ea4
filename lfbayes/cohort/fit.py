"""From the optima of a likelihood, and any draws at them, to a `Fit`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from lfbayes.cohort import diagnostics
from lfbayes.cohort.fleet import CURVES_SITE, F_SITE
from lfbayes.cohort.fleet_results import confounded_dome, with_gears_and_years
from lfbayes.cohort.predictions import sites_and_table
from lfbayes.cohort.search import Likelihood, SearchResult
from lfbayes.cohort.structures import listed_modes, structures_table
from lfbayes.data.advice import cautions, raised_note
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.score import classic_score
from lfbayes.inference.optima import Component
from lfbayes.inference.sampling import Drawn, draw
from lfbayes.inference.target import Target, scalars, vectors
from lfbayes.parameters.curves import curve_name, curve_of
from lfbayes.parameters.user_priors import gives_k
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals, is_fixed, medians
from lfbayes.runtime.precision import in_float64
from lfbayes.runtime.programs import TRACING
from lfbayes.warning import ResultWarning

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
    readings, support = found.readings, found.support
    drawn = drawn or draw([one.component for one in readings], None, rng)
    settings = model.settings() | dict(options)
    sites, predictions = sites_and_table(data, found.plain.target, drawn, rng)
    draws = scalars(sites)
    estimate = medians(draws)
    curve = model.known_curve() or _curve_returned(found.plain.target)
    reason = support.reason
    details = {}
    if found.prior_of_growth is not None:
        details = {"structures": structures_table(readings), "prior": found.prior_of_growth}
    elif data is not None and support.grade != "strong":
        reason += " This model's intervals do not allow for that, so they are too narrow."
    Rn = None
    if data is not None and curve is not None and "t_anchor" in estimate:
        Rn = classic_score(data, curve_of(curve, estimate), settings.get("window", CUSTOM_WINDOW))
    is_given = data is not None and (is_fixed(draws, "K") or gives_k(model.user_priors()))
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
        modes=tuple(listed_modes(readings)),
        Rn=Rn,
        support=support.grade,
        support_reason=reason,
        k_is_given=is_given and support.grade != "strong",
    )
    fit = replace(fit, warnings=tuple(_warnings(fit, found, drawn)))
    return with_gears_and_years(fit, _best_regular(found)) if F_SITE in fit.vectors else fit


def _warnings(fit: Fit, found: SearchResult, drawn: Drawn) -> list[ResultWarning]:
    warnings = [
        *diagnostics.rival_optima(fit.modes),
        *diagnostics.prior_decides(_best_regular(found), fit.settings.get("priors", {})),
        *drawn.warnings,
    ]
    if fit.data is not None:
        warnings = [
            *diagnostics.unclear_modes(found.support.grade, fit.k_is_given),
            *([] if found.weighs_pulses else diagnostics.doubtful_births(fit.estimate, fit.draws)),
            *warnings,
            *diagnostics.misfit(fit.estimate),
            *confounded_dome(fit.data, fit.settings, fit.vectors.get(CURVES_SITE)),
            *cautions(fit.data),
            *raised_note(fit.data),
        ]
    return warnings + diagnostics.near_bounds(fit.draws, fit.settings.get("bounds", {}))


def _title(
    data: LengthFrequencies | None, model: Likelihood, found: SearchResult, subtitle: str
) -> str:
    if found.readings[0].structure == "steady" and found.support.grade == "none":
        return "Cohort model: no modes move, so K is that of similar fish and not a finding"
    if not model.sources:
        return f"Cohort model{subtitle}"
    names = list(model.sources) if data is None else ["lengths", *model.sources]
    return f"Growth from {' and '.join(names)}{subtitle}"


def _best_regular(found: SearchResult) -> Component:
    """The heaviest optimum that has the plain model's sites, whose programs are compiled."""
    like = [one for one in found.readings if one.structure != "irregular"]
    return like[0].component if like else found.plain.components[0]


@in_float64
def _curve_returned(target: Target) -> str | None:
    """The name of the curve that a model returns, found without computing anything."""
    with TRACING:
        growth = jax.eval_shape(Target.run_at, target, np.zeros(len(target.names)))
    return None if growth is None else curve_name(type(growth))

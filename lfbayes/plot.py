"""Every figure as a function. Each takes an optional ``ax`` and returns the Axes it drew on."""

from lfbayes.report.advice_plots import advice
from lfbayes.report.cpue import cpue
from lfbayes.report.elefan_plots import response_surface
from lfbayes.report.fit_plots import growth_curve, joint, prior_and_posterior
from lfbayes.report.frequency_plots import histograms, restructured
from lfbayes.report.gear_plots import impact, selectivity
from lfbayes.report.group_plots import groups
from lfbayes.report.indicator_plots import indicators, lbb
from lfbayes.report.mark_plots import (
    body_scale,
    delta,
    heteroscedasticity,
    individuals,
    lee,
    length_spread,
    sources,
    truncation,
    validation,
)
from lfbayes.report.method_plots import methods, ranks, search_history, study
from lfbayes.report.mortality_plots import (
    catch_curve,
    known_selection,
    powell_wetherall,
    selection,
    steady_state,
)
from lfbayes.report.prediction_plots import predictive, residuals
from lfbayes.report.status_plots import (
    isopleth,
    length_weight,
    natural_mortality,
    per_recruit,
    recruitment,
    status,
)
from lfbayes.report.vpa_plots import (
    index_fit,
    index_residuals,
    vpa,
    vpa_mortality,
    vpa_recruits,
    vpa_sensitivity,
)
from lfbayes.report.year_plots import biomass, by_year, mean_length_trend, retrospective

__all__ = [
    "advice",
    "biomass",
    "body_scale",
    "by_year",
    "catch_curve",
    "cpue",
    "delta",
    "groups",
    "growth_curve",
    "heteroscedasticity",
    "histograms",
    "impact",
    "index_fit",
    "index_residuals",
    "indicators",
    "individuals",
    "isopleth",
    "joint",
    "known_selection",
    "lbb",
    "lee",
    "length_spread",
    "length_weight",
    "mean_length_trend",
    "methods",
    "natural_mortality",
    "per_recruit",
    "powell_wetherall",
    "predictive",
    "prior_and_posterior",
    "ranks",
    "recruitment",
    "residuals",
    "response_surface",
    "restructured",
    "retrospective",
    "search_history",
    "selection",
    "selectivity",
    "sources",
    "status",
    "steady_state",
    "study",
    "truncation",
    "validation",
    "vpa",
    "vpa_mortality",
    "vpa_recruits",
    "vpa_sensitivity",
]

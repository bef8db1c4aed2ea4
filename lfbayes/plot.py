"""Every figure as a function. Each takes an optional ``ax`` and returns the Axes it drew on."""

from lfbayes.report.advice import advice, biomass
from lfbayes.report.backcalculation import (
    body_scale,
    delta,
    heteroscedasticity,
    lee,
    length_spread,
    truncation,
    validation,
)
from lfbayes.report.classic import length_weight, response_surface, search_history
from lfbayes.report.gears import impact, selectivity
from lfbayes.report.growth import (
    groups,
    growth_curve,
    individuals,
    joint,
    prior_and_posterior,
    sources,
)
from lfbayes.report.histograms import histograms, restructured
from lfbayes.report.indicators import indicators, lbb
from lfbayes.report.mortality import (
    catch_curve,
    known_selection,
    natural_mortality,
    powell_wetherall,
    selection,
    steady_state,
)
from lfbayes.report.predictions import predictive, residuals
from lfbayes.report.status import isopleth, per_recruit, recruitment, status
from lfbayes.report.studies import methods, ranks, study
from lfbayes.report.vpa import (
    cpue,
    index_fit,
    index_residuals,
    vpa,
    vpa_mortality,
    vpa_recruits,
    vpa_sensitivity,
)
from lfbayes.report.years import by_year, mean_length_trend, retrospective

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

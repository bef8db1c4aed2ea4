"""Today's Z and selectivity, from a steady state fitted to the last years' samples."""

from dataclasses import replace

import numpy as np

from lfbayes.data.frequencies import LengthFrequencies, Pooling
from lfbayes.data.periods import is_annual, months_sampled, recent
from lfbayes.mortality.bayesian_catch_curve import bayesian_catch_curve
from lfbayes.results.draws import stream
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.warning import ResultWarning, caution

# The sd of ln Z that a steady state misses on rough simulated stocks whose growth is known.
ERROR_OF_A_YEAR = 0.24
ERROR_OF_A_SEASON = 0.4
FEWEST_MONTHS = 4  # of the calendar, for samples to stand for a year


@in_float64
def recent_mortality(growth: Fit, pooling: Pooling, seed: int) -> Result:
    """The Bayesian catch curve of the fit's recent samples, with that method's own error."""
    data = recent(growth.frequencies)
    steady = bayesian_catch_curve(data, growth, pooling=pooling, seed=seed)
    sd, coverage = _error_of_z(data)
    errors = stream(seed, "steady state's error").standard_normal(len(steady.draws["Z"]))
    draws = {**steady.draws, "Z": steady.draws["Z"] * np.exp(sd * errors)}
    warnings = (*coverage, *steady.warnings)
    return replace(steady, draws=draws, interval=intervals(draws), warnings=warnings)


def todays_mortality(fit: Fit, pooling: Pooling, seed: int) -> Result:
    """The fit itself, unless it has one Z for a long series."""
    is_of_all_years = "Z" in fit.estimate and not {"period", "yearly"} & fit.settings.keys()
    if not is_of_all_years or fit.data is None or recent(fit.data) is fit.data:
        return fit
    return fit if "selectivity" in fit.details else recent_mortality(fit, pooling, seed)


def _error_of_z(data: LengthFrequencies) -> tuple[float, list[ResultWarning]]:
    if not data.dated:
        text = (
            "The sample has no date, and is taken to stand for a whole year's catch. If it is of "
            "one season, Z is less certain than it looks, and more often too high."
        )
        return ERROR_OF_A_YEAR, [caution("taken_as_whole_year", text)]
    if is_annual(data) or months_sampled(data) >= FEWEST_MONTHS:
        return ERROR_OF_A_YEAR, []
    text = (
        f"The samples are from under {FEWEST_MONTHS} months of the year, so Z is widened for the "
        "season. If each holds a whole year's catch, give only its year as the date."
    )
    return ERROR_OF_A_SEASON, [caution("partial_year", text)]

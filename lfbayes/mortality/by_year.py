"""Total mortality for each calendar year."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from lfbayes.core.growth import Curve
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.periods import is_annual
from lfbayes.errors import InputError, require_keywords
from lfbayes.mortality.catch_curve import catch_curve
from lfbayes.parameters.keywords import SYMBOLS
from lfbayes.results.draws import require_frequencies
from lfbayes.results.fit import Fit
from lfbayes.results.result import Result
from lfbayes.runtime.precision import refuses_tracers
from lfbayes.warning import ResultWarning, caution, coded, note

WHOLE_YEAR = 0.7  # years from the first sample to the last; quarterly samples span 0.75


@refuses_tracers("catch_curve_z")
def mortality_by_year(
    data: LengthFrequencies,
    growth: Fit | Curve,
    method: Callable[..., Result] = catch_curve,
    **options: Any,
) -> Result:
    """Z for each calendar year, by any of the estimators of Z.

    Parameters
    ----------
    data
        Length frequencies, from `read`. They must be dated.
    growth
        A fit, a posterior, or a curve such as ``Growth(Linf=42, K=0.5)``, in the data's unit. The
        uncertainty of a fit's draws, or of a curve whose fields are arrays, reaches the intervals.
    method
        A function of the data and growth that gives Z, such as `catch_curve`,
        `bayesian_catch_curve` or `mean_length_mortality`.
    **options
        Keywords of that function.

    Returns
    -------
    Result
        ``Z_2021`` and so on, per year. ``table`` has each ``year``, its ``Z``, and the ``low`` and
        ``high`` ends of its interval. A year that gives no Z has a warning instead.
    """
    require_frequencies(data)
    _check_method(method, options)
    results: dict[int, Result] = {}
    warnings: list[ResultWarning] = []
    for year in np.unique(data.times.astype(int)):
        samples = data.subset(start=str(year), end=str(year))
        try:
            results[year] = method(samples, growth, **options)
        except InputError as error:
            warnings.append(note("year_without_z", f"{year} has no Z: {error}"))
            continue
        if "Z" not in results[year].estimate:
            raise InputError(f"'{results[year].title}' gives no Z. Choose another `method`.")
        for warning in coded(results[year].warnings):
            warnings.append(ResultWarning(f"{year}: {warning}", warning.code, warning.severity))
        if np.ptp(samples.times) < WHOLE_YEAR and not is_annual(data):
            text = f"{year}: the samples cover only part of the year, which biases its Z."
            warnings.append(caution("partial_year", text))
    if not results:
        raise InputError(" ".join(warnings))

    named = {f"Z_{year}": result for year, result in results.items()}
    estimate = {name: result.estimate["Z"] for name, result in named.items()}
    interval = {
        name: result.interval["Z"] for name, result in named.items() if "Z" in result.interval
    }
    low, high = np.array([interval.get(name, (np.nan, np.nan)) for name in named]).T
    return Result(
        title=f"{results[min(results)].title}, year by year",
        unit=data.unit,
        estimate=estimate,
        interval=interval,
        draws={name: result.draws["Z"] for name, result in named.items() if "Z" in result.draws},
        warnings=tuple(warnings),
        columns={
            "year": np.array(list(results)),
            "Z": np.array(list(estimate.values())),
            "low": low,
            "high": high,
        },
    )


def _check_method(method: Callable[..., Result], options: Mapping[str, Any]) -> None:
    if not callable(method):
        raise InputError(f"`method` is a function, such as lfbayes.catch_curve, not {method!r}.")
    parameters = inspect.signature(method).parameters
    if not any(one.kind is one.VAR_KEYWORD for one in parameters.values()):
        known = list(parameters)[2:]  # after the data and growth
        symbols = SYMBOLS & {name.lower() for name in known}
        require_keywords([name for name in options if name.lower() not in symbols], known)

"""Total mortality for each calendar year."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lfbayes.core.growth import Curve
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError
from lfbayes.mortality.catch_curve import catch_curve
from lfbayes.results.fit import Fit
from lfbayes.results.result import Result
from lfbayes.warning import ResultWarning, caution, coded, note

WHOLE_YEAR = 0.7  # years from the first sample to the last; quarterly samples span 0.75


def mortality_by_year(
    data: LengthFrequencies,
    growth: Fit | Curve,
    method: Callable[..., Result] = catch_curve,
    **options: Any,
) -> Result:
    """Z for each calendar year, by any of the estimators of Z, which is given ``options``.

    Returns
    -------
    ``Z_2021`` and so on. ``table`` has a row for each year; one that gives no Z has a warning.
    """
    results: dict[int, Result] = {}
    warnings: list[ResultWarning] = []
    for year in np.unique(data.times.astype(int)):
        samples = data.subset(start=str(year), end=str(year))
        try:
            results[year] = method(samples, growth, **options)
        except InputError as error:
            warnings.append(note("year_without_z", f"{year} has no Z: {error}"))
            continue
        for warning in coded(results[year].warnings):
            warnings.append(ResultWarning(f"{year}: {warning}", warning.code, warning.severity))
        if np.ptp(samples.times) < WHOLE_YEAR:
            text = f"{year}: the samples cover only part of the year, which biases its Z."
            warnings.append(caution("partial_year", text))
    if not results:
        raise InputError(" ".join(warnings))

    named = {f"Z_{year}": result for year, result in results.items()}
    estimate = {name: result.estimate["Z"] for name, result in named.items()}
    interval = {name: result.interval["Z"] for name, result in named.items()}
    low, high = np.array(list(interval.values())).T
    return Result(
        title=f"{results[min(results)].title}, year by year",
        unit=data.unit,
        estimate=estimate,
        interval=interval,
        draws={name: result.draws["Z"] for name, result in named.items()},
        warnings=tuple(warnings),
        columns={
            "year": np.array(list(results)),
            "Z": np.array(list(estimate.values())),
            "low": low,
            "high": high,
        },
    )

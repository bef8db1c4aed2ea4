"""The samples of each calendar year, and tables by year."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from lfbayes.arrays import Booleans
from lfbayes.data.frequencies import LengthFrequencies

type Year = int | str

ALL_YEARS = "all"  # stands for the year of samples that have no date


def samples_by_year(data: LengthFrequencies) -> dict[Year, Booleans]:
    """Which samples belong to each year, the earliest first."""
    if not data.dated:
        return {ALL_YEARS: np.ones(len(data.counts), dtype=bool)}
    years = data.times.astype(int)
    return {int(year): years == year for year in np.unique(years)}


def columns_of(rows: Sequence[Mapping[str, float | str]]) -> dict[str, NDArray[np.generic]]:
    """Rows of a table as the columns that a `Result` holds."""
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}

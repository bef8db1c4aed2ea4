"""The years that samples stand for, and those of them that show today's fishing."""

import numpy as np

from lfbayes.data.dates import are_whole_years
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.warning import ResultWarning, caution

type Period = tuple[int, int]  # the first year and the last

RECENT_YEARS = 3
FEWEST_MONTHS = 4


def is_annual(data: LengthFrequencies) -> bool:
    """Whether each sample is a whole year's catch, which is dated at the middle of its year."""
    return data.dates is not None and are_whole_years(data.dates)


def months_sampled(data: LengthFrequencies) -> int:
    """How many of the twelve months of the calendar have a sample."""
    return len(np.unique(np.floor(12 * (data.times % 1))))


def is_within_years(data: LengthFrequencies) -> bool:
    """Whether the samples are from enough months for modes to be followed through a year."""
    return data.dated and months_sampled(data) >= FEWEST_MONTHS


def period_of(data: LengthFrequencies) -> Period | None:
    """The years of the first sample and the last; None if they have no date."""
    return (int(data.times[0]), int(data.times[-1])) if data.dated else None


def period_text(period: Period) -> str:
    """As ``2009``, or ``2007 to 2009``."""
    first, last = period
    return str(last) if first == last else f"{first} to {last}"


def recent(data: LengthFrequencies, years: int = RECENT_YEARS) -> LengthFrequencies:
    """The samples of the last month and of so many years up to it; the data, if that is all."""
    if data.dates is None:
        return data
    start = data.dates[-1].astype("datetime64[M]") - np.timedelta64(12 * years - 1, "M")
    return data if data.dates[0] >= start else data.subset(start=str(start))


def years_pooled(data: LengthFrequencies) -> list[ResultWarning]:
    """Warn that one rate for a long series is not today's."""
    period = period_of(data)
    if period is None or recent(data) is data:
        return []
    text = (
        f"This is one rate for all of {period_text(period)}, and not today's. For that, keep "
        "only the last years."
    )
    return [caution("years_pooled", text)]

"""Calendar dates and decimal years."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lfbayes.arrays import Floats

type Dates = NDArray[np.datetime64]

EPOCH = 1970  # the year that NumPy counts from
MIDDLES_OF_YEARS = ("07-01", "01-01")  # of a calendar year, and of one from July to June


def decimal_year(dates: ArrayLike) -> Floats:
    """``year + (day of year - 1) / days in that year``. In TropFishR: ``date2yeardec``."""
    days = np.asarray(dates, dtype="datetime64[D]")
    years = days.astype("datetime64[Y]")
    start, end = _year_limits(years)
    return years.astype(np.int64) + EPOCH + (days - start) / (end - start)


def calendar_date(times: ArrayLike) -> Dates:
    """The day nearest to each decimal year."""
    whole, fraction = np.divmod(np.asarray(times, dtype=float), 1.0)
    start, end = _year_limits((whole.astype(np.int64) - EPOCH).astype("datetime64[Y]"))
    days_in_year = (end - start).astype(np.int64)
    return start + np.round(fraction * days_in_year).astype("timedelta64[D]")


def period_middle(dates: Dates, months: int) -> Dates:
    """The 15th of the middle month of each date's month (1) or quarter (3)."""
    first_month = dates.astype("datetime64[M]").astype(np.int64) // months * months
    middle_month = (first_month + months // 2).astype("datetime64[M]")
    return middle_month.astype("datetime64[D]") + np.timedelta64(14, "D")


def are_whole_years(dates: Dates) -> bool:
    """Whether each date stands for a whole year, of which it is the middle."""
    days = {date[-5:] for date in dates.astype(str)}
    return len(days) == 1 and days.pop() in MIDDLES_OF_YEARS


def _year_limits(years: Dates) -> tuple[Dates, Dates]:
    """1 January of each year, and of the next."""
    next_years = years + np.timedelta64(1, "Y")
    return years.astype("datetime64[D]"), next_years.astype("datetime64[D]")

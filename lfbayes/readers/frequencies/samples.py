"""The date of every count in a table, and from it the sample that the count belongs to."""

import re
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lfbayes.arguments import argument
from lfbayes.data.dates import Dates, period_middle
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.dates import (
    MIDDLE,
    NOMINAL_YEAR,
    YEARS,
    UnreadableDateError,
    column_dates,
    is_year,
    lacks_year,
    month_of,
    whole_year,
)
from lfbayes.readers.cells.numbers import is_empty
from lfbayes.readers.cells.vocabulary import folded
from lfbayes.readers.columns.column import column_option, titles
from lfbayes.readers.files.grid import (
    Cell,
    Codes,
    Grid,
    Mask,
    Rows,
    Vector,
    filled_down,
    shown,
    within,
)
from lfbayes.readers.frequencies.layout import BY_DATES, DATE_PARTS, RECORDS, Layout

type Numbers = NDArray[np.int64]

PERIODS = {"quarter": range(1, 5), "month": range(1, 13), "week": range(1, 54)}  # of a year
RANGES = {"year": YEARS, "day": range(1, 32), **PERIODS}


def read_dates(
    grid: Grid, layout: Layout, rows: Rows, unused: Mask, date_format: str | None
) -> tuple[Dates | None, list[str]]:
    """Dates that broadcast to (rows, count columns), NaT where blank; None for an undated table.

    The dates of ``unused`` rows count only for the blanks under them.
    """
    parts: dict[str, Codes] = {}
    notes = []
    for part in DATE_PARTS:
        if part in layout.down:
            given = grid.codes[rows, layout.down[part]]
            filled = filled_down(given, needed=True)
            parts[part] = (filled * ~unused)[:, None]
            if (filled != given)[~unused].any():
                notes.append(f"Blank cells under a {part} were taken to repeat it.")
        elif part in layout.across:
            parts[part] = _filled_across(grid, layout.across[part])[None, layout.values]
    if not parts:
        return None, []
    try:
        if "date" in parts or (date_format and len(parts) == 1):
            codes = next(iter(parts.values()))
            known = grid.map(lambda cell: shown(cell) != "-1", codes)
            dates, date_notes = column_dates(grid, codes * known, date_format)
            if lacks_year(date_format) and not np.isnat(dates).all():
                dates = _with_years(grid, layout, parts, dates, date_notes)
        else:
            dates, date_notes = _assembled(grid, layout, parts)
    except UnreadableDateError as error:
        place = grid.where(error.cell, None if layout.across else layout.date_columns)
        raise InputError(f"{place} {error.reason}") from None
    return dates, notes + date_notes


def _filled_across(grid: Grid, row: int) -> Codes:
    """A header row in which a year or month, written once, covers the columns after it."""
    codes = grid.codes[row]
    timely = grid.map(lambda cell: bool(re.search(r"\d", shown(cell)) or month_of(cell)), codes)
    latest = np.maximum.accumulate(np.where(timely, np.arange(len(codes)), 0))
    return (codes * timely)[latest]


def _with_years(
    grid: Grid, layout: Layout, parts: dict[str, Codes], dates: Dates, notes: list[str]
) -> Dates:
    """Days and months that were read without a year, put in their years."""
    blank, starts = np.isnat(dates), dates.astype("datetime64[M]")
    months = np.where(blank, 0, starts.astype(np.int64) % 12 + 1)
    days = np.where(blank, 0, (dates - starts).astype(np.int64) + 1)
    if "year" in parts:
        return _from_numbers(grid.map(partial(_number, "year"), parts["year"], int), months, days)
    return _from_numbers(_implied_years(grid, layout, months, notes), months, days)


def _assembled(grid: Grid, layout: Layout, parts: dict[str, Codes]) -> tuple[Dates, list[str]]:
    numbers = {part: grid.map(partial(_number, part), codes, int) for part, codes in parts.items()}
    notes = [f"Dates were made from the {', '.join(parts)}."]
    if "week" in numbers:
        notes.append("Weeks count from 1 January, and each sample is dated the middle of its week.")
        january = _from_numbers(numbers["year"], np.sign(numbers["week"]), np.array(1))
        return january + np.minimum(7 * numbers["week"] - 4, 364).astype("timedelta64[D]"), notes
    if "quarter" in numbers:
        numbers["month"] = 3 * numbers["quarter"] - 1
    if "month" not in numbers:
        numbers |= {"month": np.array(7), "day": np.array(1)}
        notes.append("Each sample is dated 1 July.")
    if "day" not in numbers:
        numbers["day"] = np.array(MIDDLE)
        notes.append("Each sample is dated the 15th.")
    if "year" not in numbers:
        numbers["year"] = _implied_years(grid, layout, numbers["month"], notes)
    return _from_numbers(numbers["year"], numbers["month"], numbers["day"]), notes


def _from_numbers(year: Numbers, month: Numbers, day: Numbers) -> Dates:
    """0 stands for a blank."""
    keys = (year * 100 + month) * 100 + np.where(day > 0, day, MIDDLE)
    distinct, which = np.unique(keys * ((year > 0) & (month > 0)), return_inverse=True)
    return np.array([_day(key) for key in distinct.tolist()], dtype="datetime64[D]")[which]


def _implied_years(grid: Grid, layout: Layout, months: Numbers, notes: list[str]) -> Numbers:
    """From the title's year onwards; a month that falls back begins a new year."""
    title = " ".join(folded(cell) for row in range(layout.top + 1) for cell in grid.row(row))
    years = sorted({int(word) for word in re.findall(r"\d+", title) if is_year(word)})
    falls = np.diff(pd.Series(months.ravel()).replace(0, np.nan).ffill(), prepend=0) < 0
    if falls.any() and (layout.kind == RECORDS or falls.mean() > 0.34):
        unused = [layout.columns[column] for column in layout.others()]
        among = f" (unused: {titles(unused, 20)})" if unused else ""
        raise InputError(
            "the months have no year, and do not run in order. Add their years, or name their "
            f"column with {column_option('year')}{among}. To pool them all, give "
            f"{column_option('date', 'none')}."
        )
    titled = len(years) == 1 or (len(years) == 2 and years[1] - years[0] == falls.sum())
    first = years[0] if titled else NOMINAL_YEAR
    source = "from the title" if titled else "as a stand-in, since no year is given"
    notes.append(f"The first month's year is {first}, {source}.")
    return first + falls.cumsum().reshape(months.shape)


def _number(part: str, cell: Cell) -> int:
    if is_empty(cell):
        return 0
    digits = re.fullmatch(r"[a-z_. ]*(\d{1,4})([.,]0+)?", shown(cell), re.ASCII | re.IGNORECASE)
    number = month_of(cell) if part == "month" else int(digits[1]) if digits else None
    if number is not None and part == "year":
        number = whole_year(number)
    if number is None or number not in RANGES[part]:
        allowed = f"from {RANGES[part][0]} to {RANGES[part][-1]}"
        raise UnreadableDateError(cell, f"is not a {part} {allowed}. Correct it.")
    return number


def is_part(part: str, cell: Cell) -> bool:
    """Whether a cell can be read as this part of a date."""
    try:
        _number(part, cell)
    except UnreadableDateError:
        return False
    return True


def _day(key: int) -> date | None:
    year, month, day = key // 10000, key // 100 % 100, key % 100
    try:
        return date(year, month, day) if key else None
    except ValueError:
        raise InputError(f"there is no day {day} in month {month} of {year}. Correct it.") from None


MONTHS_IN = {"month": 1, "quarter": 3}


class Samples(NamedTuple):
    """The samples' dates, and which of them each count belongs to."""

    dates: Dates | None
    which: NDArray[np.intp]
    notes: list[str]

    @property
    def size(self) -> int:
        """How many there are."""
        return 1 if self.dates is None else len(self.dates)


def find_samples(dates: Dates | None, mask: Mask, kind: str, pool: str | None) -> Samples:
    """Samples from the dates of the counts under ``mask``."""
    if dates is None:
        return Samples(None, np.zeros((1, 1), dtype=np.intp), [])
    numbers = dates.view(np.int64)  # which are sorted several times as fast as dates are
    distinct, repeats = np.unique(numbers[used(mask, dates.shape)], return_counts=True)
    which = np.searchsorted(distinct[:-1], numbers)
    days: Dates = distinct.view(dates.dtype)
    notes = []
    if pool is None and kind != BY_DATES and _are_landing_days(days):
        pool = "month"
    if pool in MONTHS_IN:
        pooled, period = np.unique(period_middle(days, MONTHS_IN[pool]), return_inverse=True)
        notes.append(
            f"Pooled {len(days):,} dates by {pool} into {len(pooled)} samples; "
            f"{argument('pool', 'none')} keeps them apart."
        )
        days, which = pooled, period[which]
    elif kind != RECORDS and 1 in dates.shape and (repeats > 1).any():
        notes.append(f"Merged the samples of repeated dates: {listing(days[repeats > 1])}.")
    within(samples=len(days))
    return Samples(days, which, notes)


def used(mask: Mask, shape: tuple[int, ...]) -> Mask:
    """Which entries of an array of this shape stand for any count under ``mask``."""
    single = tuple(axis for axis, size in enumerate(shape) if size == 1)
    return np.broadcast_to(mask.any(axis=single, keepdims=True), shape)


def fish_measured(given: Vector, dates: Dates | None, samples: Samples, listed: bool) -> Vector:
    """Each sample's number measured. A list may repeat a date's number on all its rows."""
    days = np.zeros((1, 1)) if dates is None else dates.astype(float)
    which, days, given = (a.ravel() for a in np.broadcast_arrays(samples.which, days, given))
    if listed:
        distinct = np.unique([which, days, given], axis=1)
        if distinct.shape[1] == len(np.unique(days)):
            which, given = distinct[0].astype(np.intp), distinct[2]
    return np.bincount(which, given, samples.size).astype(float)


def _are_landing_days(days: Dates) -> bool:
    months = len(np.unique(period_middle(days, 1)))
    return months > 2 and len(days) > 2 * months

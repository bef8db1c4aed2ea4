"""The date of every count in a table, and from it the sample that the count belongs to."""

import re
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np

from lfbayes.arguments import argument
from lfbayes.arrays import Integers
from lfbayes.data.dates import Dates, period_middle
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.dates import (
    MIDDLE,
    MONTHS_IN,
    NOMINAL_YEAR,
    YEARS,
    UnreadableDateError,
    column_dates,
    is_year,
    lacks_year,
    month_of,
    whole_year,
    worded_years,
)
from lfbayes.readers.cells.numbers import is_empty, is_missing
from lfbayes.readers.cells.vocabulary import folded, season_number
from lfbayes.readers.columns.column import NONE, indices, naming, titles
from lfbayes.readers.files.grid import Cell, Codes, Mask, filled_down, shown, within
from lfbayes.readers.frequencies.body import Body
from lfbayes.readers.frequencies.layout import BY_DATES, DATE_PARTS, RECORDS, Layout
from lfbayes.readers.offers import Offer, ReadingError
from lfbayes.warning import Routine

PERIODS = {
    "half": range(1, 3),
    "quarter": range(1, 5),
    "month": range(1, 13),
    "week": range(1, 54),
    "day_of_year": range(1, 367),
}
ROMAN = {"I": "1", "II": "2", "III": "3", "IV": "4"}  # as halves and quarters are numbered
RANGES = {"year": YEARS, "day": range(1, 32), **PERIODS}
LEAP = np.timedelta64(1, "D")
NEAR = np.timedelta64(200, "D")  # the neighbours of a date whose year looks mistyped


def read_dates(body: Body, notes: list[str]) -> Dates | None:
    """Dates that broadcast to the counts, NaT where blank; None for an undated table."""
    layout, grid, date_format = body.layout, body.grid, body.layout.options.date_format
    parts: dict[str, Codes] = {}
    for part in DATE_PARTS:
        if part in layout.down:  # a row with no length counts only for the blanks under it
            given = grid.codes[body.rows, layout.down[part].index]
            filled = filled_down(given, needed=True)
            parts[part] = (filled * ~body.lacks_length)[:, None]
            if (filled != given)[~body.lacks_length].any():
                notes.append(f"Blank cells under a {part} were taken to repeat it.")
        elif part in layout.across:  # a year or month, written once, covers the columns after it
            codes = grid.codes[layout.across[part]]
            timely = grid.map(lambda c: bool(re.search(r"\d", shown(c)) or month_of(c)), codes)
            latest = np.maximum.accumulate(timely * np.arange(len(codes)))
            parts[part] = (codes * timely)[None, latest[indices(layout.values)]]
    if not parts:
        return None
    if "year" in layout.down and layout.kind != BY_DATES:
        # Stock Synthesis ends a table with the year -9999 and the month 0.
        is_dated = ~grid.map(is_missing, parts["year"])
        parts = {part: codes * is_dated for part, codes in parts.items()}
    numbers: dict[str, Integers] = {}
    try:
        if "date" in parts or (date_format and len(parts) == 1):
            codes = parts.pop(next(iter(parts)))
            known = grid.map(lambda cell: shown(cell) != "-1", codes)
            dates, date_notes = column_dates(grid, codes * known, date_format)
            notes += date_notes
            if not lacks_year(date_format):
                return dates
            months = dates.astype("datetime64[M]")
            numbers["month"] = np.where(np.isnat(dates), 0, months.astype(np.int64) % 12 + 1)
            numbers["day"] = (dates - months).astype(np.int64) + 1
        for part, codes in parts.items():
            numbers[part] = grid.map(partial(part_number, part), codes, int)
    except UnreadableDateError as error:
        place = grid.where(error.cell, None if layout.across else indices(layout.date_columns))
        column = f", in {titles(layout.date_columns)}," if layout.date_columns else ""
        raise ReadingError(
            f"{place}{column} {error.reason}", *worded_years(grid), *_other_readings(layout)
        ) from None
    return _assembled(layout, numbers, notes)


def _other_readings(layout: Layout) -> list[Offer]:
    """The offers for a column whose dates cannot be read."""
    finer = [part for part in PERIODS if part in layout.down and part != "month"]
    offers = [naming("To pool each year's samples", **{part: NONE}) for part in finer]
    if dates := layout.down.get("date"):
        if any(one.role == "year" for one in layout.others):
            offers.append(naming("If it holds the day of the year", day_of_year=dates.header))
        if dates.role != "date":
            offers.append(naming("If that column holds no dates", date=NONE))
    return offers


def part_number(part: str, cell: Cell) -> int:
    """A cell as a year, a month or the like; 0 for a blank."""
    if is_empty(cell):
        return 0
    text = ROMAN.get(shown(cell), shown(cell)) if part in ("half", "quarter") else shown(cell)
    digits = re.fullmatch(r"(?i)[a-z_. ]*(\d{1,4})([.,]0+|(st|nd|rd|th|er|[eoº°])\b\D*)?", text)
    number = month_of(cell) if part == "month" else int(digits[1]) if digits else None
    if part == "quarter":
        number = season_number(cell) or number
    if number is not None and part == "year":
        number = whole_year(number)
    if number is None or number not in RANGES[part]:
        allowed = f"from {RANGES[part][0]} to {RANGES[part][-1]}"
        raise UnreadableDateError(cell, f"is not a {folded(part)} {allowed}. Correct it.")
    return number


def _assembled(layout: Layout, numbers: dict[str, Integers], notes: list[str]) -> Dates:
    """Each sample is dated the middle of the shortest period that is known."""
    notes += [
        f"Took the column {column.title} for the {folded(part)}."
        for part, column in layout.down.items()
        if part in RANGES and column.role != part and column.name != ""
    ]
    days_on = np.array(0)
    if "week" in numbers:
        notes.append("Weeks count from 1 January, and each sample is dated the middle of its week.")
        numbers |= {"month": np.sign(numbers["week"]), "day": np.array(1)}
        days_on = np.minimum(7 * numbers["week"] - 4, 364)
    if "day_of_year" in numbers:
        numbers |= {"month": np.sign(numbers["day_of_year"]), "day": np.array(1)}
        days_on = numbers["day_of_year"] - 1
    if "half" in numbers:
        numbers |= {"month": 6 * numbers["half"] - 2, "day": np.array(1)}
    if "quarter" in numbers:
        numbers["month"] = 3 * numbers["quarter"] - 1
        if "quarter" in layout.down and any(map(season_number, layout.down["quarter"].cells)):
            notes.append("Seasons were taken as northern: winter is February, and spring is May.")
    if "day" not in numbers:
        middle = "the 15th" if "month" in numbers else "1 July"
        notes.append(Routine(f"Each sample is dated {middle}."))
    month, day = numbers.get("month", 7), numbers.get("day", 0 if "month" in numbers else 1)
    year = numbers["year"] if "year" in numbers else _implied_years(layout, numbers["month"], notes)
    keys = (year * 100 + month) * 100 + np.where(day > 0, day, MIDDLE)
    keys *= (year > 0) & (month > 0)
    distinct = np.unique(keys)
    days = np.array([*map(_day, distinct.tolist())], dtype="datetime64[D]")
    return days[np.searchsorted(distinct, keys)] + days_on.astype("timedelta64[D]")


def _implied_years(layout: Layout, months: Integers, notes: list[str]) -> Integers:
    """From the title's year onwards; a month that falls back begins a new year."""
    title = [folded(cell) for row in range(layout.top + 1) for cell in layout.grid.row(row)]
    years = sorted({int(word) for word in re.findall(r"\d+", " ".join(title)) if is_year(word)})
    falls = np.zeros(months.shape, dtype=bool)
    falls[months > 0] = np.diff(months[months > 0], prepend=0) < 0
    if falls.any() and (layout.kind == RECORDS or falls.mean() > 0.34):
        possible = [one for one in layout.others if one.cells and all(map(is_year, one.cells))]
        raise ReadingError(
            f"the months have no year, and do not run in order. Add their years, or name their "
            f"column{f' among {titles(layout.others, 20)}' if layout.others else ''}.",
            *(naming(f"If {one.title} holds the years", year=one.header) for one in possible),
            naming("To pool them all", date=NONE),
        )
    titled = len(years) == 1 or (len(years) == 2 and years[1] - years[0] == falls.sum())
    first = years[0] if titled else NOMINAL_YEAR
    source = "from the title" if titled else "as a stand-in, since no year is given"
    notes.append(f"The first month's year is {first}, {source}.")
    return first + falls.cumsum().reshape(months.shape)


def _day(key: int) -> date | None:
    year, month, day = key // 10000, key // 100 % 100, key % 100
    try:
        return date(year, month, day) if key else None
    except ValueError:
        raise InputError(f"there is no day {day} in month {month} of {year}. Correct it.") from None


def mistyped_years(body: Body, dates: Dates | None) -> list[str]:
    """In a table sorted by date, a date that fits between its neighbours only in another year."""
    if dates is None or 1 not in dates.shape:
        return []
    layout, line = body.layout, dates.ravel()
    starts = np.flatnonzero(np.append(True, line[1:] != line[:-1]) & ~np.isnat(line))
    days = line[starts]
    if len(days) < 4 or (days[1:] < days[:-1]).sum() > max(1, len(days) / 8):
        return []
    if layout.kind == RECORDS:
        changes = np.count_nonzero(np.diff(layout.down["length"].codes))
        if changes < len(days) / 2:  # sorted by length, and then by date
            return []
    before, own, after = days[:-2], days[1:-1], days[2:]
    years = np.array([before, after]).astype("datetime64[Y]")
    moved = years + (own - own.astype("datetime64[Y]"))
    fits = ((before <= moved + LEAP) & (moved - LEAP <= after)).any(axis=0)
    far = (own < before - NEAR) | (own > after + NEAR)
    places = [
        f"{line[i]} (column {layout.values[i].place})"
        if len(dates) == 1
        else f"{line[i]} (line {body.grid.lines[body.rows[i]]})"
        for i in starts[1:-1][fits & far & (after - before < NEAR)]
    ]
    note = (
        f"A probable typo in a year: {listing(places, 4)} is far from the dates on both sides, "
        "and would fit between them in their year. It was kept: check it."
    )
    return [note] if places else []


class Samples(NamedTuple):
    """The samples' dates, and which of them each of the table's dates belongs to."""

    dates: Dates | None
    which: Integers
    notes: list[str]


def find_samples(layout: Layout, dates: Dates | None, mask: Mask) -> Samples:
    """Samples from the dates of the counts under ``mask``."""
    if dates is None:
        return Samples(None, np.zeros((1, 1), dtype=np.intp), [])
    numbers = dates.view(np.int64)  # which are sorted several times as fast as dates are
    distinct, repeats = np.unique(numbers[used(mask, dates.shape)], return_counts=True)
    which = np.searchsorted(distinct[:-1], numbers)
    days: Dates = distinct.view(dates.dtype)
    notes = []
    months = len(np.unique(period_middle(days, 1)))
    landing_days = layout.kind != BY_DATES and months > 2 and len(days) > 2 * months
    pool = layout.options.pool or ("month" if landing_days else NONE)
    if pool in MONTHS_IN:
        pooled, period = np.unique(period_middle(days, MONTHS_IN[pool]), return_inverse=True)
        notes.append(
            f"Pooled {len(days):,} dates by {pool} into {len(pooled)} samples; "
            f"{argument('pool', NONE)} keeps them apart."
        )
        days, which = pooled, period[which]
    elif layout.kind != RECORDS and 1 in dates.shape and (repeats > 1).any():
        notes.append(f"Merged the samples of repeated dates: {listing(days[repeats > 1])}.")
    within(samples=len(days))
    return Samples(days, which, notes)


def used(mask: Mask, shape: tuple[int, ...]) -> Mask:
    """Which entries of an array of this shape stand for any count under ``mask``."""
    single = tuple(axis for axis, size in enumerate(shape) if size == 1)
    return np.broadcast_to(mask.any(axis=single, keepdims=True), shape)

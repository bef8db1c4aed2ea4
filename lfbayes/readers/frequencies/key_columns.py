"""Which columns of a table hold the lengths, the dates and the counts."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from lfbayes.arguments import argument
from lfbayes.errors import InputError
from lfbayes.readers.cells.dates import (
    WITHIN_YEARS,
    fishing_year,
    is_year,
    lacks_year,
    month_of,
    readings,
)
from lfbayes.readers.cells.numbers import is_number, label, to_number
from lfbayes.readers.cells.vocabulary import KNOWN, RARE_LENGTH, SERIAL, TRIP, WEIGHT, folded, has
from lfbayes.readers.columns.column import (
    ALL,
    NONE,
    Column,
    Named,
    column_option,
    most,
    spaced_as_classes,
    titles,
)
from lfbayes.readers.columns.counts import Tally
from lfbayes.readers.columns.header import Header
from lfbayes.readers.files.grid import shown
from lfbayes.readers.frequencies.layout import BY_CLASSES, DATE_PARTS, Layout

DERIVED_LENGTH = (
    f"{RARE_LENGTH}|class|classe|clase|bin|interval|intervalo|width|height|cat|category|group"
)
FEWEST_IN_SERIES = 5  # so many single fish are not evenly spaced by chance
FEWEST_ALIKE = 8  # nor are so many all of one length
MOST_ROWS = 50_000  # that are looked at


def length_columns(layout: Layout, named: Named, before: int = 0) -> dict[str, int]:
    """The column of lengths, and any of upper limits. Only left of ``before`` is one guessed."""
    others = [layout.columns[c] for c in layout.others()]
    free = [one for one in others if one.holds_lengths and not label(one.name)]
    lengths, lower, upper = (
        [one for one in free if layout.roles[one.index] == wanted]
        for wanted in ("length", "lower", "upper")
    )
    if "length" in named:
        limits = {"upper": upper[0].index} if upper and "upper" in named else {}
        return {"length": lengths[0].index, **limits} if lengths else {}
    if lower and upper and all(spaced_as_classes(one.numbers) for one in lengths):  # no single fish
        return {"length": lower[0].index, "upper": upper[0].index}
    if lengths:
        return {"length": named.only("length", _closest(lengths)).index}
    unheaded = [one for one in free if one.index < before]
    chosen = lower or upper or _guessed(layout, named, unheaded)
    return {"length": chosen[0].index} if chosen else {}


def is_series_of_classes(column: Column) -> bool:
    """Whether a column's lengths or class labels rise or fall in equal steps."""
    lengths = [to_number(one.low) for one in map(label, column.cells) if one]
    steps = np.unique(np.diff(lengths).round(6))
    return len(lengths) >= FEWEST_IN_SERIES and len(steps) == 1


def refuse_fixed_lengths(layout: Layout, named: Named) -> None:
    """Refuse, as the lengths of fish, a column that has one value a date: a tow's or a boat's."""
    column = layout.columns[layout.down["length"]]
    keys = pd.DataFrame({c: layout.columns[c].codes[:MOST_ROWS] for c in layout.down.values()})
    keys = keys[keys[column.index] > 0]
    if "length" in named or not layout.others() or len(keys) < 2 * FEWEST_ALIKE:
        return
    if len(keys) >= FEWEST_ALIKE * len(keys.drop_duplicates()):
        dates = len(keys[layout.date_columns].drop_duplicates()) if layout.date_columns else 1
        if len(keys.drop_duplicates()) <= 1.2 * dates:
            raise InputError(
                f"{column.title} has one value in each sample, so it seems not to hold the lengths "
                f"of fish. Name their column with {named.option('length')}."
            )


def _closest(columns: list[Column]) -> list[Column]:
    """Measurements come before classes made from them, and ranges before their midpoints."""
    columns = [one for one in columns if one.cells] or columns
    measured = [one for one in columns if not has(DERIVED_LENGTH, one.name)]
    ranges = [one for one in columns if not most(is_number, one.cells)]
    return measured or ranges[:1] or columns


def _guessed(layout: Layout, named: Named, columns: list[Column]) -> list[Column]:
    columns = [one for one in columns if layout.roles[one.index] not in DATE_PARTS]
    varied = [one for one in columns if not one.rises_by_one]
    series = [one for one in columns if is_series_of_classes(one) and not one.may_number_rows]
    if len(series) == 1 or len(varied) == 1:
        return series or varied
    if varied:
        return [named.only("length", varied)]
    for column in columns[-1:]:
        if column.may_number_rows:
            raise InputError(
                f"column {column.place} could hold lengths or row numbers. Give "
                f"{named.option('length', column.header)} if they are lengths, or "
                f"{column_option('length', ALL)} if the other columns list single fish."
            )
    return columns[-1:]


PLAINLY_DATE = r"(\w+ )?(dates?|fecha)( .*)?|data( (de|da|do) .*)?|periode?|periodo"
OFFICE_DATE = (
    "entry|entered|created|modified|updated|uploaded|edited|exported|calculation|processed|"
    "digitacion|ingreso|saisie|birth|hatch"
)


def date_columns(header: Header, layout: Layout) -> dict[str, int]:
    """The column of dates, or those of their parts."""
    named = header.named
    if named.says("date", NONE):
        return {}
    found: dict[str | None, list[Column]] = defaultdict(list)
    for column in (layout.columns[c] for c in layout.others()):
        role = layout.roles[column.index]
        given = role in DATE_PARTS and role in named
        found[role if given else _kind(header, column, role)].append(column)
    dates = found["date"] or found["unreadable"] or found["written"]
    years = {"year": found["year"][0].index} if found["year"] else {}
    if "date" in named:
        dates = [one for one in dates if layout.roles[one.index] == "date"]
    elif "year" in named and not lacks_year(header.options.date_format):
        dates = []
    else:
        dates = _of_sampling(dates, found["year"])
    months = found["month"] or found["month names"]
    if found["small"] and not dates:  # "Date" over 1 to 31
        if months and years:
            found["day"] += found["small"]
        months = months or found["small"]
    if not dates and not months and (layout.kind == BY_CLASSES or header.names[0] == ""):
        dates = found["numeric"]
    if dates and ("date" in named or not (years and months and found["day"])):
        dates = [one for one in dates if layout.roles[one.index] == "date"] or dates
        year = years if lacks_year(header.options.date_format) else {}
        return {"date": named.only("date", dates).index, **year}
    parts = {"year": found["year"], "month": months, "day": found["day"]}
    if not months:
        finer = "week" if found["week"] else "quarter"
        parts = {"year": found["year"], finer: found[finer]} if years else {}
    return {part: _one(header, part, columns) for part, columns in parts.items() if columns}


def _one(header: Header, part: str, columns: list[Column]) -> int:
    """Two columns of months may be one of names and one of numbers."""
    meanings = {tuple(month_of(cell) or cell for cell in one.spread) for one in columns}
    plain = [one for one in columns if " " not in folded(one.name)]
    if len(meanings) == 1:
        return columns[0].index
    return header.named.only(part, plain or columns).index


def _of_sampling(dates: list[Column], years: list[Column]) -> list[Column]:
    """Less the days on which records were typed or exported, and fishing years beside years."""
    dates = [one for one in dates if not has(OFFICE_DATE, one.name)] or ([] if years else dates)
    if years:
        dates = [one for one in dates if not most(fishing_year, one.cells, 0.9)]
    if not years or not all(map(is_year, years[0].spread)):
        return dates
    known = [to_number(cell) for cell in years[0].spread if is_number(cell)]

    def contradicts(column: Column) -> bool:
        own = [day.year for cell in column.spread for day in readings(cell).values()]
        return bool(own and known) and (min(own) > max(known) + 1 or max(own) < min(known) - 1)

    return [one for one in dates if not contradicts(one)]


def _kind(header: Header, column: Column, role: str | None) -> str | None:
    """A part of a date, if the name says so; otherwise how the cells resemble dates."""
    cells = column.cells
    if not cells:
        return None
    if role == "date":
        return _under_date_header(header, column)
    if role in DATE_PARTS:
        whole = most(lambda cell: header.is_date(cell) and not is_year(cell), cells)
        return "date" if whole else role
    if role in (None, "length", "group") and most(header.is_written_date, cells):
        return "written"
    if role is not None:
        return None
    day_or_year = most(lambda cell: re.fullmatch(r"\d\d?/\d\d", shown(cell)), cells, 0.9)
    if day_or_year and not has(KNOWN, column.name):
        return "written"  # to be refused, rather than pooled as one undated sample
    if most(lambda cell: month_of(cell) and not is_number(cell), cells, 0.9):
        return "month names"
    if most(header.is_date, cells, 0.9) and not has(f"{KNOWN}|{SERIAL}", column.name):
        return "year" if most(is_year, cells) else "numeric"
    return None


def _under_date_header(header: Header, column: Column) -> str | None:
    """Such words also head a time of day, a type of data or a period of the tide."""
    cells = column.cells
    if all(month_of(cell) and not is_number(cell) for cell in cells):
        return "month"
    if most(header.is_date, cells[:3], 0.4) or most(header.is_date, cells):
        return "date"
    if not re.fullmatch(PLAINLY_DATE, folded(column.name)):
        return None
    if all(to_number(cell) in range(1, 32) for cell in cells):
        return "small"
    numbered = most(lambda cell: re.search(r"\d", shown(cell)), cells)
    return "unreadable" if numbered or has("dates?|fecha", column.name) else None


SAMPLE_OR_SHARE = f"{TRIP}|percent"  # beside a series of classes, these head counts too


def tally_of(layout: Layout) -> Tally:
    """The evidence on counts in a list whose lengths and dates are settled."""
    return Tally(
        layout.columns[layout.down["length"]],
        [layout.columns[c] for c in layout.date_columns],
        [layout.columns[c] for c in (*layout.others(), *layout.gear_columns)],
        layout.roles,
    )


def count_columns(layout: Layout, named: Named) -> list[int]:
    """The column of counts, or none if each row is one fish."""
    if "count" in named:
        return [c for c in layout.others() if layout.roles[c] == "count"]
    tally = tally_of(layout)
    if not layout.date_columns and tally.numeric and tally.no_repeats:
        samples = _undated_samples(tally)
        if len(samples) > 1:
            raise InputError(
                f"the columns {titles(samples)} have no dates that can be read. "
                f"Head each sample with a date {WITHIN_YEARS}, such as 2021-03-15, or give "
                f"{argument('date_format')}, "
                f"or take one undated sample, as with {named.option('count', samples[0].header)}."
            )
        if samples and not tally.headed_as_counts():
            return [samples[0].index]
    column = tally.count(named)
    return [] if column is None else [column.index]


def _undated_samples(tally: Tally) -> list[Column]:
    """The columns that could each be a sample, beside lengths that do not repeat."""
    headed = tally.headed_as_counts()
    if [folded(one.name) for one in headed] == ["f"]:  # a frequency, unless M stands beside it
        males = [one for one in tally.unknown if folded(one.name) == "m"]
        return sorted(headed + males, key=lambda one: one.index)
    if headed:
        return headed
    if tally.unknown and tally.is_regular:
        return tally.unknown
    if not is_series_of_classes(tally.length):
        return []
    return [
        one
        for one in tally.numeric
        if one.cells
        and has(SAMPLE_OR_SHARE, one.name)
        and not has(f"{WEIGHT}|cum|cumulative|id", one.name)
    ]

"""Which columns hold the dates, or their parts."""

import re
from collections import defaultdict

from lfbayes.readers.cells.formats import lacks_year
from lfbayes.readers.cells.numbers import is_number, to_number
from lfbayes.readers.cells.spellings import fishing_year, is_year, month_of, readings
from lfbayes.readers.cells.vocabulary import KNOWN, SERIAL, folded, has
from lfbayes.readers.columns.column import Column, most
from lfbayes.readers.columns.named import NONE
from lfbayes.readers.files.grid import shown
from lfbayes.readers.frequencies.header import Header
from lfbayes.readers.frequencies.layout import BY_CLASSES, DATE_PARTS, Layout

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
        parts = {"year": found["year"], "quarter": found["quarter"]} if years else {}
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

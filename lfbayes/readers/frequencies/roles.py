"""Which column holds the lengths, which the dates, and which the counts."""

import re
from collections import defaultdict

import numpy as np

from lfbayes.errors import InputError
from lfbayes.readers.cells.formats import lacks_year
from lfbayes.readers.cells.numbers import is_number, to_number
from lfbayes.readers.cells.spellings import is_year, month_of
from lfbayes.readers.cells.vocabulary import KNOWN, SERIAL, TALLY, WEIGHT, folded, has, is_grouping
from lfbayes.readers.files.grid import Cell, shown
from lfbayes.readers.frequencies.classes import label
from lfbayes.readers.frequencies.header import Header, most
from lfbayes.readers.frequencies.layout import BY_CLASSES, DATE_PARTS, Layout

DERIVED_LENGTH = "class|classe|clase|bin|interval|intervalo|width|height"
TRIP = "trip|haul|sample|boat|vessel|lance|viaje|muestra|amostra"
SAMPLE_OR_SHARE = f"{TRIP}|percent"  # beside a series of classes, these head counts too
TALLY_ROWS = 2000
FEWEST_IN_SERIES = 5  # so many single fish are not evenly spaced by chance


def length_columns(header: Header, layout: Layout, before: int = 0) -> dict[str, int]:
    """The column of lengths, and any of upper limits. Only left of ``before`` is one guessed."""
    free = [c for c in layout.others() if header.has_lengths(c) and not label(header.names[c])]
    if header.named.length:
        column = layout.find(header.named.length)
        return {"length": column} if column is not None and column in free else {}
    lengths, lower, upper = (
        [c for c in free if header.role(c) == wanted] for wanted in ("length", "lower", "upper")
    )
    if lower and upper:
        return {"length": lower[0], "upper": upper[0]}
    chosen = _one_length(header, lengths) or lower or upper
    chosen = chosen or _guessed_length(header, [c for c in free if c < before])
    return {"length": chosen[0]} if chosen else {}


def _one_length(header: Header, columns: list[int]) -> list[int]:
    """Measurements come before classes made from them, and ranges before their midpoints."""
    if len(columns) > 1 and any(has("lat|latitud", name) for name in header.names):
        columns = [c for c in columns if folded(header.names[c]) != "longitud"]  # of a place
    if len(columns) > 1:
        measured = [c for c in columns if not has(DERIVED_LENGTH, header.names[c])]
        ranges = [c for c in columns if not most(is_number, header.below(c))]
        columns = measured or ranges[:1] or columns
    if len(columns) > 1:
        raise InputError(
            f"several columns could hold the lengths: {header.quoted(columns)}. "
            "Choose one with --length-column."
        )
    return columns


def _guessed_length(header: Header, columns: list[int]) -> list[int]:
    columns = [c for c in columns if header.role(c) not in DATE_PARTS]
    if varied := [c for c in columns if not header.counts_rows(c)]:
        return varied[-1:]
    for column in columns[-1:]:
        name = header.names[column]
        if header.numbers(column)[0] in (0, 1) and (name == "" or has(f"{SERIAL}|id|index", name)):
            raise InputError(
                f"column {header.grid.places[column]} could hold lengths or row numbers. "
                "Head the column of lengths with the word 'length'."
            )
    return columns[-1:]


def date_columns(header: Header, layout: Layout) -> dict[str, int]:
    """The column of dates, or those of their parts."""
    if header.named.date:
        column = layout.find(header.named.date)
        return {} if column is None else {"date": column}
    found: dict[str | None, list[int]] = defaultdict(list)
    for column in layout.others():
        found[_date_kind(header, column)].append(column)
    months = found["month"] or found["month names"]
    if found["small"] and not found["date"]:  # "Date" over 1 to 31
        days = months and found["year"]
        found["day"] += found["small"] if days else []
        months = months or found["small"]
    parts = {"year": found["year"], "month": months, "day": found["day"]}
    dates = found["date"] or found["written"]
    if not dates and not months and (layout.kind == BY_CLASSES or header.names[0] == ""):
        dates = found["numeric"]
    if dates and not all(parts.values()):
        years = (
            {"year": found["year"][0]} if found["year"] and lacks_year(header.date_format) else {}
        )
        return {"date": _one_date(header, dates), **years}
    if not months:
        parts = {"year": found["year"], "quarter": found["quarter"]} if found["year"] else {}
    return {part: columns[0] for part, columns in parts.items() if columns}


def _date_kind(header: Header, column: int) -> str | None:
    """A part of a date, if the name says so; otherwise how the cells resemble dates."""
    part, name, cells = header.role(column), header.names[column], header.below(column)
    if not cells:
        return None
    if part == "date":
        if has("time", name) and not most(header.is_date, cells):
            return None  # the time of day
        if all(month_of(cell) and not is_number(cell) for cell in cells):
            return "month"
        return "small" if all(to_number(cell) in range(1, 32) for cell in cells) else "date"
    if part in DATE_PARTS:
        whole = most(lambda cell: header.is_date(cell) and not is_year(cell), cells)
        return "date" if whole else part
    if part in (None, "length") and most(header.is_written_date, cells):
        return "written"
    if part is not None:
        return None
    if most(lambda cell: re.fullmatch(r"\d\d?/\d\d", shown(cell)), cells, 0.9) and not has(
        KNOWN, name
    ):
        return "written"  # to be refused, rather than pooled as one undated sample
    if most(lambda cell: month_of(cell) and not is_number(cell), cells, 0.9):
        return "month names"
    if most(header.is_date, cells, 0.9) and not has(f"{KNOWN}|{SERIAL}", name):
        return "year" if most(is_year, cells) else "numeric"
    return None


def _one_date(header: Header, columns: list[int]) -> int:
    named = [c for c in columns if header.role(c) == "date"] or columns
    if len({tuple(header.below(column)) for column in named}) > 1:
        raise InputError(
            f"several columns could hold the dates: {header.quoted(named)}. "
            "Choose one with --date-column."
        )
    return named[0]


def count_columns(header: Header, layout: Layout) -> list[int]:
    """The column of counts in a list, or none if each row is one fish."""
    if header.named.count:
        column = layout.find(header.named.count)
        return [] if column is None else [column]
    tallied = is_tally(header, layout)
    numeric = [c for c in layout.others() if header.has_numbers(c)]
    numeric = [c for c in numeric if not _numbers_rows(header, layout, c)]
    named = _named_counts(header, numeric)
    unknown = [c for c in numeric if header.below(c) and _is_unknown(header, c)]
    if tallied and not layout.date_columns:
        samples = _undated_samples(header, layout, numeric, named, unknown)
        if len(samples) > 1:
            raise InputError(
                f"the columns {header.quoted(samples)} have no dates that can be read. "
                "Head each sample with its date, such as 2021-03-15, or give --date-format, "
                "or take one undated sample with --count-column."
            )
        return samples
    if len(named) > 1 or (named and not tallied and _may_number_fish(header, layout, named[0])):
        raise _unclear(header, named)
    if unknown and not named and tallied and _lengths_repeat(header, layout):
        raise _unclear(header, unknown)
    return named


def _undated_samples(
    header: Header, layout: Layout, numeric: list[int], named: list[int], unknown: list[int]
) -> list[int]:
    """The columns that could each be a sample, beside lengths that do not repeat."""
    if [folded(header.names[c]) for c in named] == ["f"]:  # a frequency, unless M stands beside it
        return sorted(named + [c for c in unknown if folded(header.names[c]) == "m"])
    if named:
        return named
    lengths = header.numbers(layout.down["length"])
    if unknown and _are_regular(lengths):
        return unknown
    if not _is_series_of_classes(header, layout.down["length"]):
        return []
    return [
        c
        for c in numeric
        if header.below(c)
        and has(SAMPLE_OR_SHARE, header.names[c])
        and not has(f"{WEIGHT}|cum|cumulative|id", header.names[c])
    ]


def _is_series_of_classes(header: Header, column: int) -> bool:
    """Whether a column's lengths or class labels rise or fall in equal steps."""
    lengths = [to_number(one.low) for one in map(label, header.below(column)) if one]
    steps = np.unique(np.diff(lengths).round(6))
    return len(lengths) >= FEWEST_IN_SERIES and len(steps) == 1


def is_tally(header: Header, layout: Layout) -> bool:
    """Whether no length comes twice for one date and group, as in a table of counts."""
    groups = _parting_columns(header, layout)
    keys = header.grid.codes[layout.body :][:TALLY_ROWS, [*layout.down.values(), *groups]]
    blocks = np.count_nonzero(keys[:, 1:2]) < 0.5 * keys[:, 1:2].size  # dated atop each block
    return bool(blocks) or len(np.unique(keys, axis=0)) > 0.98 * len(keys)


def _parting_columns(header: Header, layout: Layout) -> list[int]:
    return [c for c in layout.others() if _parts_samples(header.names[c])] + layout.gear_columns


def _parts_samples(name: Cell) -> bool:
    return is_grouping(name) or (has(TRIP, name) and not has(f"{WEIGHT}|{TALLY}", name))


def _lengths_repeat(header: Header, layout: Layout) -> bool:
    """Whether the same lengths come back from date to date, with several on each."""
    keys = header.grid.codes[layout.body :][:TALLY_ROWS]
    lengths = len(np.unique(keys[:, layout.down["length"]]))
    dates = len(np.unique(keys[:, layout.date_columns], axis=0))
    return lengths <= 0.75 * len(keys) and dates <= 0.5 * len(keys)


def _are_regular(lengths: list[float]) -> bool:
    """Whether lengths are spaced as classes are, and not as fish happen to be."""
    gaps = np.diff(np.unique(lengths)).round(6)
    return len(np.unique(gaps)) <= max(3, len(gaps) / 5)


def _named_counts(header: Header, columns: list[int]) -> list[int]:
    counts = [c for c in columns if header.role(c) == "count"]
    sums = [c for c in columns if header.role(c) in ("total", "measured") and header.below(c)]
    sums = [c for c in sums if not has(WEIGHT, header.names[c])]
    return [c for c in counts if header.below(c)] or sums[:1] or counts


def _is_unknown(header: Header, column: int) -> bool:
    return header.role(column) is None and not has(KNOWN, header.names[column])


def _numbers_rows(header: Header, layout: Layout, column: int) -> bool:
    """Whether a column only numbers the rows, in order or after sorting."""
    if header.role(column) == "count" and not has(SERIAL, header.names[column]):
        return False
    codes = header.grid.codes[layout.body :, column]
    if header.counts_rows(column):  # but a few counts beside their lengths may rise by chance
        return column < layout.down["length"] or len(codes) >= 10
    if not has(SERIAL, header.names[column]) or len(codes) < 20:
        return False
    serials = header.numbers(column)
    dense = bool(serials) and max(serials) - min(serials) <= len(codes)
    return dense and len(np.unique(codes)) == len(codes)


def _may_number_fish(header: Header, layout: Layout, column: int) -> bool:
    """Whether "No." could number each sample's fish, as no number comes twice in one."""
    if not has("no|nr|num|number|numero", header.names[column]):
        return False
    parting = _parting_columns(header, layout)
    keys = header.grid.codes[layout.body :][:TALLY_ROWS, [column, *layout.date_columns, *parting]]
    return len(keys) >= 20 and len(np.unique(keys, axis=0)) > 0.98 * len(keys)


def _unclear(header: Header, columns: list[int]) -> InputError:
    return InputError(
        f"it is unclear whether counts are in {header.quoted(columns)}. Name their column with "
        "--count-column, or give --count-column none if each row is one fish."
    )

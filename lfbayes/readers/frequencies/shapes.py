"""Finding the header in a grid, by trying each shape of table under each of the first rows."""

import numpy as np

from lfbayes.data.listing import listing
from lfbayes.readers.cells.numbers import is_empty, is_number, to_number
from lfbayes.readers.cells.spellings import is_year, month_of
from lfbayes.readers.cells.vocabulary import KNOWN, folded, has, role
from lfbayes.readers.files.grid import Cell, Grid, NoTableError, shown
from lfbayes.readers.frequencies.classes import label
from lfbayes.readers.frequencies.header import Header, is_data, most
from lfbayes.readers.frequencies.layout import (
    BY_CLASSES,
    BY_DATES,
    DATE_PARTS,
    RECORDS,
    Layout,
    Named,
)
from lfbayes.readers.frequencies.roles import count_columns, date_columns, is_tally, length_columns

HEADER_ROWS = 100


def find_layout(grid: Grid, named: Named, date_format: str | None) -> Layout:
    """The first row that works as a header decides the layout."""
    if len(grid.codes) == 1:
        raise NoTableError("it has only one line, and no rows of data. Check that it is complete.")
    for row in range(min(HEADER_ROWS, len(grid.codes) - 1)):
        for shape in (_by_dates, _by_classes, _records):
            if layout := shape(Header(grid, row, named, date_format)):
                return layout
    if wanted := named.headers():
        raise NoTableError(
            f"no header row has {' and '.join(map(repr, wanted))} over numbers. Check the spelling."
        )
    rows = range(min(HEADER_ROWS, len(grid.codes)))
    first = next((row for row in rows if is_data(grid.row(row))), None)
    if first is not None and (layout := _unnamed(Header(grid, first - 1, named, date_format))):
        return layout
    start = listing([shown(cell) for cell in grid.row(0) if cell != ""])
    raise NoTableError(
        f"no table of lengths and dates was recognised; it begins {start}. Head the lengths with "
        "'length' and each sample with its date, or give --date-format, or name the columns with "
        "--length-column, --date-column and --count-column."
    )


def _by_dates(header: Header) -> Layout | None:
    """Samples side by side, under one to three rows that give their dates."""
    across = {} if header.named.count or header.named.date else _date_rows(header)
    if not across.keys() - {"day"}:
        return None
    header.depth = len(across)
    for row in across.values():
        for column, cell in enumerate(header.grid.row(row)):
            names_gears = folded(cell) == folded(header.named.gear or "") != ""
            if role(cell) not in (None, *DATE_PARTS) or names_gears:
                header.names[column] = cell
    if role(header.cells[0]) in (*across, "date") and not _has_dates_below(header):
        header.names[0] = ""  # "Year" in the corner names its row, not the column below it
    layout = header.layout(BY_DATES)
    layout.across, layout.values = across, _sample_columns(header, across)
    if layout.values:
        layout.down = length_columns(header, layout, before=layout.values[0])
    if not layout.down or _is_caption(header, layout):
        return None
    for column in layout.others():
        part = header.role(column)
        if part in ("year", "month") and not {part, "date"} & across.keys():
            layout.down[part] = column
    return layout


def _has_dates_below(header: Header) -> bool:
    return most(header.is_date, header.below(0))


def _date_rows(header: Header) -> dict[str, int]:
    found: dict[str, int] = {}
    for row in range(header.row, min(header.row + 3, len(header.grid.codes) - 1)):
        cells = header.grid.row(row)
        part = _date_part(header, cells, under_years="year" in found)
        if part is None or part in found or "date" in found or (found and label(cells[0])):
            break
        found[part] = row
    return found


def _date_part(header: Header, cells: list[Cell], under_years: bool) -> str | None:
    """Which part of the samples' dates a row gives, if any."""
    filled = [cell for cell in cells if cell != "" and (role(cell) is None or header.is_date(cell))]
    name = next(filter(None, map(role, cells[:3])), None)
    dates = [cell for cell in filled if header.is_date(cell)]
    strays = [cell for cell in filled if is_number(cell) and not header.is_date(cell)]
    if len(dates) >= min(len(filled) / 2, 3) and len(dates) >= max(4 * len(strays), 1):
        return "year" if all(map(is_year, dates)) else "date"
    if name == "day":
        return "day" if strays else None
    months = [cell for cell in filled if month_of(cell)]
    spelt = [cell for cell in months if not label(cell)]
    numbered = len(months) == len(filled) > 1 and (name == "month" or under_years)
    return "month" if numbered or len(spelt) > max(len(filled) / 2, 1) else None


def _sample_columns(header: Header, across: dict[str, int]) -> list[int]:
    tests = {"date": header.is_date, "day": is_number, "month": month_of, "year": is_year}
    finest = next(part for part in tests if part in across)
    heads = header.grid.row(across[finest])
    return [c for c in header.columns if tests[finest](heads[c]) and header.has_numbers(c)]


def _is_caption(header: Header, layout: Layout) -> bool:
    """Whether this is only a line such as "Exported, 2021-03-15" above the real header."""
    following = header.grid.row(layout.body)
    under = [following[column] for column in layout.values]
    if not label(following[layout.down["length"]]) and any(map(header.is_date, under)):
        return True
    if len(layout.values) > 1:
        return False
    if not any(role(cell) == "length" for cell in header.cells) and not is_data(following):
        return True
    return sum(bool(header.numbers(column)) for column in layout.others()) > 1


def _by_classes(header: Header) -> Layout | None:
    """A row for each sample or trip, under a header of length classes."""
    if header.named.count or header.named.length:
        return None
    layout = header.layout(BY_CLASSES)
    layout.values = [c for c in header.columns if label(header.cells[c]) and header.has_numbers(c)]
    layout.across = {"length": header.row}
    heads = [header.cells[column] for column in layout.values]
    if len(heads) < 2 or len(set(heads)) < len(heads) or _has_other_shape(header, layout):
        return None
    layout.down = date_columns(header, layout)
    return layout if layout.down or _is_one_sample(header, heads) else None


def _has_other_shape(header: Header, layout: Layout) -> bool:
    """Whether numbers in this row are a sample's counts, or only number the samples."""
    following = header.grid.row(layout.body)
    if most(header.is_written_date, [following[column] for column in layout.values]):
        return True
    for column in layout.others():
        dated = most(header.is_date, header.below(column))
        lengths = role(header.cells[column]) == "length" and header.has_lengths(column)
        if header.is_date(header.cells[column]) or (lengths and not dated):
            return True
    return False


def _is_one_sample(header: Header, heads: list[Cell]) -> bool:
    """Whether one last row of counts lies under classes in order."""
    grid = header.grid
    if len(heads) < 4 or len(grid.codes) != header.body + 1:
        return False
    steps = np.diff([to_number(one.low) for one in map(label, heads) if one])
    ordered = bool((steps > 0).all() or (steps < 0).all())
    return ordered and not any(is_data(grid.row(row)) for row in range(header.row))


def _records(header: Header) -> Layout | None:
    """A row for each fish, or for each date and class."""
    layout = header.layout(RECORDS)
    if is_data(header.cells) or _is_title(header):
        return None
    if any(layout.find(name) is None for name in header.named.headers()):
        return None
    layout.down = length_columns(header, layout)
    if not layout.down or _header_follows(header, layout.down["length"]):
        return None
    layout.down |= date_columns(header, layout)
    layout.values = count_columns(header, layout)
    return layout


def _is_title(header: Header) -> bool:
    filled = np.count_nonzero(header.grid.codes[header.row : header.body + 1], axis=1)
    return bool(filled[0] < min(2, filled[1]))


def _header_follows(header: Header, column: int) -> bool:
    """Whether the real header, or a wide table's row of dates or classes, is still to come."""
    following = header.grid.row(header.body)
    if any(role(cell) == "length" and len(folded(cell)) > 2 for cell in following):
        return not label(following[column])
    if not any(map(label, following)) and sum(map(header.is_date, following)) > 1:
        return True
    nameless = [cell for cell, name in zip(following, header.names, strict=True) if name == ""]
    if following[0] == "" and sum(bool(label(cell)) for cell in nameless) == len(nameless) > 1:
        return True  # classes under one merged heading
    start = header.grid.cells(header.grid.codes[header.body : header.body + 3, column])
    return not any(label(cell) or is_empty(cell) for cell in start)


def _unnamed(header: Header) -> Layout | None:
    """Up to three columns with no header that we know: a date, a length and a count."""
    layout = header.layout(RECORDS)
    dates = layout.down = date_columns(header, layout)
    numeric = [column for column in layout.others() if header.has_lengths(column)]
    room = 2 if dates or len(header.columns) <= 2 else 1
    if not 0 < len(numeric) <= room or any(has(KNOWN, header.names[c]) for c in numeric):
        return None
    if len(header.columns) == 1 and header.role(0) == "count":
        return None  # counts whose classes are missing, and not single fish
    if any(header.is_date(cell) for cell in header.below(numeric[0])[:1]):
        return None  # samples side by side, with no column of lengths
    layout.down, layout.values = {"length": numeric[0], **dates}, numeric[1:]
    # Where lengths repeat, the second number is as likely a weight as a count.
    return None if layout.values and not is_tally(header, layout) else layout

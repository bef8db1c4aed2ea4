"""Finding the header in a grid, by trying each shape of table under each of the first rows."""

from dataclasses import replace
from itertools import islice

import numpy as np

from lfbayes.arguments import argument
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.dates import is_year, month_of
from lfbayes.readers.cells.numbers import is_empty, is_number, label, to_number
from lfbayes.readers.cells.vocabulary import KNOWN, folded, has, role, unit_in
from lfbayes.readers.columns.column import ALL, NONE, Column, column_option, most, titles
from lfbayes.readers.columns.header import HEADER_ROWS, Header, Options, headers, is_data
from lfbayes.readers.files.grid import Cell, FaultyTableError, Grid, NoTableError, shown
from lfbayes.readers.frequencies.key_columns import (
    FEWEST_IN_SERIES,
    count_columns,
    date_columns,
    is_series_of_classes,
    length_columns,
    refuse_fixed_lengths,
    tally_of,
)
from lfbayes.readers.frequencies.layout import (
    BY_CLASSES,
    BY_DATES,
    DATE_PARTS,
    RECORDS,
    Layout,
    layout_under,
)
from lfbayes.readers.frequencies.rows import refuse_stacked_records


def find_layout(grid: Grid, options: Options) -> Layout:
    """The first row that works as a header decides the layout."""
    if len(grid.codes) == 1:
        raise NoTableError("it has only one line, and no rows of data. Check that it is complete.")
    refuse_stacked_records(grid)
    for header in map(Header.merged, headers(grid, options)):
        for shape in (_by_dates, _by_classes, _records):
            if layout := shape(header):
                return layout
    rows = range(min(HEADER_ROWS, len(grid.codes)))
    first = next((row for row in rows if any(map(is_number, grid.row(row)))), 0)
    if "length" not in options.named:
        first = next((row for row in rows if is_data(grid.row(row))), first)
    header = Header(grid, first - 1, options).merged()
    if layout := _unnamed(header):
        return layout
    if options.named.sought:
        raise options.named.not_found(header.columns)
    raise _not_recognised(header)


def _not_recognised(header: Header) -> NoTableError:
    start = listing([shown(cell) for cell in header.grid.row(0) if cell != ""])
    if len(header.columns) > 1 and all(most(is_number, one.cells) for one in header.columns):
        by_number = argument("columns", {"length": "1", "count": "2"}, flag="column")
        return NoTableError(
            f"no table of lengths and dates was recognised; it begins {start}. If its columns are "
            f"successive years, as in LBSPR, give the first with {argument('first_year')}. If not, "
            f"name them by header or number, as in {by_number}; or give "
            f"{column_option('length', 'all')} if each lists single fish."
        )
    return NoTableError(
        f"no table of lengths and dates was recognised; it begins {start}. Head the lengths with "
        f"'length', or name the columns, by header or number, with {argument('length_column')}, "
        f"{argument('date_column')} and {argument('count_column')} (or "
        f"{argument('columns', flag='column')}). If it has a column for each sample, head each "
        f"with its date, or give {argument('date_format')}. The header must be in the first "
        f"{HEADER_ROWS} rows, unless {argument('cells')} says where the table is."
    )


def _by_dates(header: Header) -> Layout | None:
    """Samples side by side, under one to three rows that give their dates."""
    across = {} if "count" in header.named or "date" in header.named else _date_rows(header)
    if not across.keys() - {"day"}:
        return None
    header = _under_dates(header, across)
    if (layout := layout_under(header, BY_DATES)) is None:
        return None
    layout.across, layout.values = across, _sample_columns(header, across)
    if layout.values:
        layout.down = length_columns(layout, header.named, before=layout.values[0])
    if not layout.down or _is_caption(header, layout):
        return None
    for column in layout.others():
        part = layout.roles[column]
        if part == "length" and layout.values[0] < column < layout.values[-1]:
            raise FaultyTableError(
                f"a second table begins in column {layout.columns[column].place}. Read one of "
                f"them, with its letters as in {argument('cells', 'A:D')}."
            )
        if part in ("year", "month") and not {part, "date"} & across.keys():
            layout.down[part] = column
    return layout


def _under_dates(first: Header, across: dict[str, int]) -> Header:
    """The header that takes in all the rows of dates, and the names that stand in any of them."""
    names = list(first.names)
    sought = [first.options.gear or "", *first.named.sought.values()]
    for row in across.values():
        for column, cell in enumerate(first.grid.row(row)):
            is_sought = folded(cell) != "" and folded(cell) in map(folded, sought)
            if role(cell) not in (None, *DATE_PARTS) or is_sought:
                names[column] = cell
    header = Header(first.grid, first.row, first.options, len(across), names)
    if role(first.cells[0]) in (*across, "date") and not most(
        first.is_date, header.columns[0].cells
    ):
        names[0] = ""  # "Year" in the corner names its row, not the column below it
    return Header(first.grid, first.row, first.options, len(across), names)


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
    return [
        one.index for one in header.columns if tests[finest](heads[one.index]) and one.holds_numbers
    ]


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
    return sum(bool(header.columns[column].numbers) for column in layout.others()) > 1


def _by_classes(header: Header) -> Layout | None:
    """A row for each sample or trip, under a header of length classes."""
    if "count" in header.named or "length" in header.named:
        return None
    values = [c for c, cell in enumerate(header.cells) if label(cell)]
    values = [c for c in values if header.columns[c].holds_numbers]
    heads = [header.cells[column] for column in values]
    if len(heads) < 2 or len(set(heads)) < len(heads):
        return None
    if (layout := layout_under(header, BY_CLASSES)) is None:
        return None
    layout.values = values
    layout.across = {"length": header.row}
    if _has_other_shape(header, layout):
        return None
    layout.down = date_columns(header, layout)
    undated = header.named.says("date", NONE) or _is_one_sample(header, heads)
    return layout if layout.down or undated else None


def _has_other_shape(header: Header, layout: Layout) -> bool:
    """Whether numbers in this row are a sample's counts, or only number the samples."""
    following = header.grid.row(layout.body)
    if most(header.is_written_date, [following[column] for column in layout.values]):
        return True
    # Beside the dates and classes of trips may stand a mean length, or a boat's.
    of_trips = len(layout.values) >= FEWEST_IN_SERIES and bool({*layout.roles} & {"date", "year"})
    for column in (header.columns[c] for c in layout.others()):
        if header.is_date(header.cells[column.index]):
            return True
        headed = header.cells[column.index] != "" and layout.roles[column.index] == "length"
        lengths = headed and column.holds_lengths and not most(header.is_date, column.cells)
        if lengths and (not of_trips or _rises(column.numbers)):
            return True
    return False


def _rises(numbers: list[float]) -> bool:
    """Whether numbers mostly rise in one step, as blocks of classes do."""
    steps = np.diff(numbers).round(6)
    usual = np.median(steps) if len(steps) > 3 else 0
    return bool(usual > 0 and np.mean(steps == usual) > 0.6)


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
    if (
        is_data(header.cells)
        or _is_title(header)
        or (layout := layout_under(header, RECORDS)) is None
    ):
        return None
    layout.down = length_columns(layout, header.named)
    if not layout.down or _header_follows(header, layout.down["length"]):
        return None
    layout.down |= date_columns(header, layout)
    refuse_fixed_lengths(layout, header.named)
    layout.values = count_columns(layout, header.named)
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
    if (layout := layout_under(header, RECORDS)) is None:
        return None
    dates = layout.down = date_columns(header, layout)
    if "length" in header.named:
        if not (lengths := length_columns(layout, header.named)):
            return None
        layout.down = {**lengths, **dates}
        layout.values = count_columns(layout, header.named)
        return layout
    counts = [c for c in layout.others() if layout.roles[c] == "count" and "count" in header.named]
    numeric = [c for c in layout.others() if header.columns[c].holds_lengths and c not in counts]
    room = 2 if (dates or len(header.columns) <= 2) and "count" not in header.named else 1
    if not 0 < len(numeric) <= room or any(has(KNOWN, header.names[c]) for c in numeric):
        return None
    if len(header.columns) == 1 and layout.roles[0] == "count":
        return None  # counts whose classes are missing, and not single fish
    if any(header.is_date(cell) for cell in header.columns[numeric[0]].cells[:1]):
        return None  # samples side by side, with no column of lengths
    layout.down, layout.values = {"length": numeric[0], **dates}, counts or numeric[1:]
    if not numeric[1:]:
        return layout
    # Unless the lengths are classes, the second number is as likely a weight, or another year's.
    tally = tally_of(layout)
    return layout if tally.no_repeats and tally.is_regular else None


TITLE_ROWS = 10
FEWEST_NUMBERED = 20  # rows; in fewer, the numbers of the rows could as well be classes


def with_years(grid: Grid, first_year: int) -> Grid:
    """The grid under a header of successive years, in place of any that it had."""
    rows = range(min(TITLE_ROWS, len(grid.codes)))
    bodies = (row for row in rows if is_data(cells := grid.row(row)) and role(cells[0]) != "length")
    start = next(bodies, 0)
    binned = is_series_of_classes(Column(grid, 0, "", start))
    samples = grid.codes.shape[1] - 1 if binned else grid.codes.shape[1]
    years = [str(first_year + i) for i in range(samples)]
    names = ["length", *years] if binned else years
    header = len(grid.values) + np.arange(len(names), dtype=np.int32)
    return replace(
        grid,
        codes=np.vstack([header, grid.codes[start:]]),
        values=[*grid.values, *names],
        lines=np.append(grid.lines[start] - 1, grid.lines[start:]),
        widths=np.append(grid.places[-1], grid.widths[start:]),
        notes=[*grid.notes, f"The columns were taken as the years {years[0]} to {years[-1]}."],
    )


def as_one_list(grid: Grid, options: Options) -> Grid | None:
    """Columns that each list one date's fish, as a list of dates and lengths; else None."""
    told = options.named.says("length", ALL)
    if options.named.sought.keys() & {"length", "count", "date"}:
        return None
    for header in map(Header.merged, islice(headers(grid, options), TITLE_ROWS)):
        samples = [c for c, cell in enumerate(header.cells) if _names_sample(header, cell)]
        if samples and (told or _lists_fish(header, samples)):
            return _stacked(header, samples)
        if is_data(header.cells) and not samples:
            break
    if told:
        raise InputError(
            f"{column_option('length', ALL)} needs a date above each column. Add them, or give "
            f"{argument('first_year')}."
        )
    return None


def _names_sample(header: Header, cell: Cell) -> bool:
    if is_number(cell) and header.options.date_format is None:
        return is_year(cell)
    return header.is_date(cell) or (not is_number(cell) and month_of(cell) is not None)


def _lists_fish(header: Header, samples: list[int]) -> bool:
    """Whether there is no column of classes, and the numbers are lengths and not counts."""
    if len(samples) < len(header.cells) - 1:
        return False
    others = [one for one in header.columns if one.index not in samples]
    if not all(one.may_number_rows and len(one.codes) >= FEWEST_NUMBERED for one in others):
        return False
    columns = [header.columns[c] for c in samples if header.columns[c].cells]
    if not columns or not all(most(is_number, one.cells, 0.8) for one in columns):
        return False
    numbers = np.concatenate([[to_number(cell) for cell in one.spread] for one in columns])
    low, high = np.nanquantile(numbers, [0.05, 0.95])
    years = [to_number(header.cells[c]) for c in samples if is_number(header.cells[c])]
    in_order = len(years) > 1 and bool(np.isin(np.diff(years), range(1, 6)).all())
    if years and not in_order and high > min(years) / 2:  # they may be lengths in mm
        return False
    return bool(low > 0) and not is_series_of_classes(columns[0]) and not _are_smooth(columns)


def _are_smooth(columns: list[Column]) -> bool:
    """Whether numbers rise to modes and fall again, as counts do and sorted lengths do not."""
    rough = spread = 0.0
    for column in columns:
        steps = np.diff(column.numbers)
        if len(steps) >= FEWEST_NUMBERED // 2 and (steps > 0).any() and (steps < 0).any():
            rough += float(np.sum(steps**2))
            spread += 2 * len(steps) * float(np.var(column.numbers))
    return rough < 0.25 * spread


def _stacked(header: Header, samples: list[int]) -> Grid:
    grid, top = header.grid, header.row
    grid.refuse_faults(samples, top)
    body = grid.codes[header.body :][:, samples]
    column, row = np.nonzero(~grid.map(is_empty, body).T)
    dates = [header.cells[c] for c in samples]
    title = [cell for above in range(top) for cell in grid.row(above) if cell != ""]
    units = {unit_in(cell) for cell in title} - {None}
    when = "date"
    if all(map(is_year, dates)):
        when = "year"
    elif not any(map(header.is_date, dates)):  # months, which take their year from the title
        when = " ".join(["month of", *map(str, title)]) if title else "month"
    names = [when, f"length ({units.pop()})" if len(units) == 1 else "length"]
    heads = len(grid.values) + np.arange(2, dtype=np.int32)
    fish = np.column_stack([grid.codes[top, samples][column], body[row, column]])
    notes = ["Each column lists the single fish of one date, and every cell was read as a row."]
    if top:
        notes.append(f"Left out the lines above the header on line {grid.lines[top]}.")
    if empty := [header.columns[c] for c in samples if not header.columns[c].cells]:
        notes.append(f"Left out empty samples: {titles(empty)}.")
    if others := [one.title for one in header.columns if one.index not in samples]:
        notes.append(f"Other columns, not counted: {', '.join(others)}.")
    return replace(
        grid,
        codes=np.vstack([heads, fish]),
        values=[*grid.values, *names],
        lines=np.append(grid.lines[top], grid.lines[header.body :][row]),
        widths=np.full(len(fish) + 1, 2),
        places=np.array([1, 2]),
        notes=[*grid.notes, *notes],
        faults={},
        merged=[],
    )

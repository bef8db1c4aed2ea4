"""LBSPR's layouts: single lengths listed under each date, and tables with no header at all."""

from dataclasses import replace

import numpy as np

from lfbayes.arguments import argument
from lfbayes.errors import InputError
from lfbayes.readers.cells.numbers import is_empty, is_number, to_number
from lfbayes.readers.cells.spellings import is_year, month_of
from lfbayes.readers.cells.vocabulary import SERIAL, has, role, unit_in
from lfbayes.readers.columns.column import ALL, Column, column_option, most, titles
from lfbayes.readers.files.grid import Cell, Grid
from lfbayes.readers.frequencies.key_columns import is_series_of_classes
from lfbayes.readers.frequencies.layout import Header, Options, is_data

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
    for row in range(min(TITLE_ROWS, len(grid.codes) - 1)):
        header = Header(grid, row, options)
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
    for other in (one for one in header.columns if one.index not in samples):
        nameless = other.name == "" or has(f"{SERIAL}|id|index|x", other.name)
        numbered = nameless and other.rises_by_one and other.numbers[0] in (0, 1)
        if not numbered or len(other.codes) < FEWEST_NUMBERED:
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

"""The counts under a header, checked against the table's own totals."""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from lfbayes.arguments import argument
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.dates import WITHIN_YEARS, month_of
from lfbayes.readers.cells.numbers import is_empty, is_missing, is_number, to_number
from lfbayes.readers.cells.vocabulary import KNOWN, has, role
from lfbayes.readers.columns.header import Options
from lfbayes.readers.files.grid import Grid, Mask, Rows, Vector, shown
from lfbayes.readers.frequencies.layout import BY_CLASSES, BY_DATES, RECORDS, Layout
from lfbayes.readers.frequencies.rows import agree, sort_rows


@dataclass
class Body:
    """The data rows of a grid and their counts (rows, count columns)."""

    rows: Rows
    lacks_length: Mask
    counts: Vector
    impossible: Mask  # the cells that are no counts, and stand as 0 until one is wanted
    measured: Vector | None  # (1, count columns) or (rows, 1), as the samples run
    measured_rows: Rows  # any rows of the grid whose sum that is
    notes: list[str]


def read_body(grid: Grid, layout: Layout, options: Options, mark: str) -> Body:
    """The counts, with totals checked and set aside."""
    rows, lacks_length, totals, measured, notes = sort_rows(grid, layout, options)
    counts = _numbers(grid, rows, layout.values, mark) if layout.values else np.ones((len(rows), 1))
    impossible = ~(counts >= 0)
    counts[impossible] = 0
    notes += _gap_notes(grid, layout, rows[~lacks_length])
    body = Body(rows, lacks_length, counts, impossible, None, measured, notes)
    if totals.size:
        body.notes.append(_total_rows_note(grid, layout, body, totals, mark))
    if measured.size:
        body.measured = sum_of_rows(grid, layout, measured, mark)
    for column in layout.others():
        if layout.roles[column] == "measured" and layout.kind != BY_DATES:
            body.measured = counts_in(grid, rows, [column], mark) if layout.values else None
            body.measured_rows = measured[:0]
        elif layout.kind == RECORDS:
            _refuse_split_value(grid, layout, rows, column)
        else:
            _sort_column(grid, layout, body, column, mark)
    return body


def sum_of_rows(grid: Grid, layout: Layout, rows: Rows, mark: str) -> Vector:
    """The counts of some rows added up, as (1, count columns)."""
    return counts_in(grid, rows, layout.values, mark).sum(axis=0, keepdims=True)


def counts_in(grid: Grid, rows: Rows, columns: list[int], mark: str) -> Vector:
    """Cells that must be counts, with blanks and dashes as 0."""
    values = _numbers(grid, rows, columns, mark)
    if (values >= 0).all():
        return values
    row, column = np.argwhere(~(values >= 0))[0]
    cell, line = grid.row(rows[row])[columns[column]], grid.lines[rows[row]]
    fault = "negative" if values[row, column] < 0 else "not a possible number"
    raise InputError(
        f"the count {shown(cell)!r} on line {line}, column {grid.places[columns[column]]}, "
        f"is {fault}. Correct it, or leave it blank for 0."
    )


def _numbers(grid: Grid, rows: Rows, columns: list[int], mark: str) -> Vector:
    codes = grid.codes[np.ix_(rows, columns)]
    return grid.map(lambda cell: 0.0 if is_empty(cell) else to_number(cell, mark), codes, float)


def _gap_notes(grid: Grid, layout: Layout, rows: Rows) -> list[str]:
    notes = []
    cells = grid.distinct(grid.codes[np.ix_(rows, layout.values)])[0]
    if missing := [cell for cell in cells if is_missing(cell)]:
        example = grid.where(missing[0], layout.values)
        notes.append(f"Missing counts, such as {example}, count as 0.")
    needed = grid.places[max([*layout.values, *layout.down.values()])]
    if (short := rows[grid.widths[rows] < needed]).size:
        notes.append(f"Lines that end early were filled with blanks: {listing(grid.lines[short])}.")
    return notes


def _total_rows_note(grid: Grid, layout: Layout, body: Body, totals: Rows, mark: str) -> str:
    place = f"on line {listing(grid.lines[totals])}"
    if not layout.values:
        return f"The totals {place} were not counted as fish."
    stated = grid.map(partial(to_number, mark=mark), grid.codes[totals][:, layout.values], float)
    return verdict(place, grid.lines[wrong_rows(body.rows, body.counts, totals, stated)])


def _refuse_split_value(grid: Grid, layout: Layout, rows: Rows, column: int) -> None:
    """Decimal commas between commas push numbers past the end of the header."""
    past = all(name == "" for name in layout.names[column:]) and any(layout.names)
    if past and grid.delimiter == "," and grid.map(is_number, grid.codes[rows, column]).any():
        raise InputError(
            f"column {grid.places[column]} has numbers but no header, as when decimal commas "
            "split a value in two. Give it a header, or save the file with semicolons."
        )


def _sort_column(grid: Grid, layout: Layout, body: Body, column: int, mark: str) -> None:
    """Check a column of totals, and refuse one of counts whose header was not understood."""
    name, place = layout.names[column], grid.places[column]
    stated = grid.map(partial(to_number, mark=mark), grid.codes[body.rows, column], float)
    if np.isnan(stated).all():
        return
    wrong = ~agree(body.counts.sum(axis=1), stated) & ~np.isnan(stated)
    adds_up = not wrong.any() and (name != "" or len(layout.values) > 1)
    if role(name) == "total" or adds_up:
        if wrong.any() and _is_subtotal(layout, column, body.counts, stated):
            body.notes.append(f"The subtotals in column {place} were not counted as fish.")
        else:
            body.notes.append(verdict(f"in column {place}", grid.lines[body.rows[wrong]]))
        layout.totals.append(column)
    elif _sums_one_end(body.counts, stated) and not min(layout.values) < column < layout.values[-1]:
        body.notes.append(f"The subtotals in column {place} were not counted as fish.")
        layout.totals.append(column)
    elif _holds_counts(layout, column):
        need = "date" if layout.kind == BY_DATES else "length class"
        limit = f" {WITHIN_YEARS}" if layout.kind == BY_DATES else ""
        head = f"its header {shown(name)!r} is no {need}{limit}"
        if name == "":
            head = f"no {need} above them"
        raise InputError(
            f"column {place} has counts, but {head}. Give it one, or remove it. Or else say how "
            f"dates are written with {argument('date_format')}, or leave it out with "
            f"{argument('cells')}."
        )


def _holds_counts(layout: Layout, column: int) -> bool:
    """Whether a column lies among the counts, or beside them under a damaged header."""
    name, first = layout.names[column], layout.values[0]
    if first < column < layout.values[-1]:
        return bool(re.search(r"\d", shown(name))) or not (role(name) or has(KNOWN, name))
    if layout.kind == BY_CLASSES:
        unknown = role(name) is None or is_missing(name)
        beside = column > first or (0 < column == first - 1 and unknown)
    else:
        beside = column > min(first, layout.down["length"])
    damaged = is_empty(name) or re.search(r"\d|^#\w|^inf$", shown(name)) or month_of(name)
    return beside and bool(damaged)


def _sums_one_end(counts: Vector, stated: Vector) -> bool:
    """Whether every row states the sum of its first few counts, or of its last few."""
    sums = np.hstack([counts.cumsum(axis=1)[:, 1:], counts[:, ::-1].cumsum(axis=1)[:, 1:]])
    return bool((stated > 1).sum() > 2 and agree(sums, stated[:, None]).all(axis=0).any())


def _is_subtotal(layout: Layout, column: int, counts: Vector, stated: Vector) -> bool:
    start = max(layout.totals, default=-1)
    block = [start < value < column for value in layout.values]
    return bool(agree(counts[:, block].sum(axis=1), np.nan_to_num(stated)).all())


LOOK_BACK = 20  # subtotals that a total may cover


def wrong_rows(rows: Rows, counts: Vector, totals: Rows, stated: Vector) -> Rows:
    """The rows of totals that match nothing.

    A total may cover everything, the rows since an earlier total, or those up to the next.
    """
    running = np.vstack([0 * counts[:1], counts.cumsum(axis=0)])
    running = running[[0, *np.searchsorted(rows, totals), -1]]
    wrong = []
    for i, own in enumerate(stated):
        since = running[i + 1] - running[max(i - LOOK_BACK, 0) : i + 1]
        sums = np.vstack([since, running[-1], running[i + 2] - running[i + 1]])
        wrong.append(not (agree(sums, own) | np.isnan(own)).all(axis=1).any())
    return totals[wrong]


def verdict(place: str, wrong_lines: Rows) -> str:
    """The note on the totals in one place."""
    opening = f"The totals {place} were not counted as fish"
    if not len(wrong_lines):
        return f"{opening}, and match the counts."
    lines = listing(wrong_lines)
    return f"{opening}. They do NOT match the counts on line {lines}: look for a typing error."

"""Sorting the rows under a header. Each becomes data or a total, is noted, or is refused."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from lfbayes.arguments import argument
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.dates import is_date, month_of, readings
from lfbayes.readers.cells.numbers import is_empty, is_number, label, to_number
from lfbayes.readers.cells.vocabulary import folded, role
from lfbayes.readers.columns.header import Options
from lfbayes.readers.files.grid import Cell, FaultyTableError, Grid, Mask, Rows, Vector, shown
from lfbayes.readers.frequencies.layout import BY_CLASSES, BY_DATES, RECORDS, Layout

TOTAL = re.compile(
    r"^(sub.?)?tota(l|ls|les|ux|is)\b|\btotal:?$|^(sum|suma|soma|somme|tot|all)\W*$", re.I
)
STATISTIC = re.compile(
    r"(mean|average|m[eé]dia|median[ae]?|promedio|moyenne|sd|st\.? ?dev|min|max|count)\W*", re.I
)
TEXT, NO_LENGTH, SUMMARY = "text", "no length", "a summary"
LAST_ROWS = 20


class SortedRows(NamedTuple):
    """Rows of the grid."""

    data: Rows
    lacks_length: Mask  # of the data
    totals: Rows
    measured: Rows
    notes: list[str]


def agree(ours: Vector, theirs: Vector) -> Mask:
    """Small whole sums must be equal; raised ones may have been rounded."""
    rounded = theirs == np.round(theirs)
    exact = rounded & (ours == np.round(ours)) & (ours < 1e4)
    return np.abs(ours - theirs) <= np.where(exact, 0, 0.002 * ours + 0.51 * rounded)


def sort_rows(grid: Grid, layout: Layout, options: Options) -> SortedRows:
    """Tell the data from what lies among and under them."""
    sorter = _Sorter(grid, layout, options)
    lacks_length = sorter.dated_without_length()
    odd = np.flatnonzero(~sorter.is_data & ~sorter.is_total & ~lacks_length)
    refuse_second_table(grid, layout, sorter.is_data, odd)
    kinds = defaultdict(list)
    for row in odd.tolist():
        kinds[sorter.kind(row)].append(row)
    lacks_length[kinds[NO_LENGTH]] = True
    data = sorter.is_data | lacks_length
    data[kinds["data"]] = True
    sorter.is_total[kinds["total"]] = True
    notes = [
        f"Left out lines with {kind} ({len(rows):,}): {listing(grid.lines[layout.body :][rows])}."
        for kind in (TEXT, SUMMARY)
        if (rows := kinds[kind])
    ]
    return SortedRows(
        layout.body + np.flatnonzero(data),
        lacks_length[data],
        layout.body + np.flatnonzero(sorter.is_total),
        layout.body + np.array(kinds["measured"], dtype=np.intp),
        notes,
    )


class _Sorter:
    """Rows here are counted from the end of the header. A row's key is its date or its length."""

    def __init__(self, grid: Grid, layout: Layout, options: Options) -> None:
        self.options = options
        self.grid, self.layout, self.codes = grid, layout, grid.codes[layout.body :]
        self.keys = layout.date_columns if layout.kind == BY_CLASSES else [layout.down["length"]]
        keyed = self._keyed()
        self.is_total, self.is_statistic = self._totals(keyed), self._statistics()
        self.is_data = keyed & ~self.is_total & ~self.is_statistic
        if not self.is_data.any():
            raise InputError("it has a header but no rows of data. Check that it is complete.")
        self.first, self.last = np.flatnonzero(self.is_data)[[0, -1]]

    def _keyed(self) -> Mask:
        if not self.keys:
            return np.ones(len(self.codes), dtype=bool)
        test = self._is_timely if self.layout.kind == BY_CLASSES else label
        return self.grid.map(lambda cell: bool(test(cell)), self.codes[:, self.keys]).any(axis=1)

    def _is_timely(self, cell: Cell) -> bool:
        """Whether a cell is meant as a date or a part of one, though perhaps misspelt."""
        spelt = re.fullmatch(r"[QqTtX]?\d[\d\W_]*", shown(cell))
        return bool(spelt or is_date(cell, self.options.date_format) or month_of(cell))

    def dated_without_length(self) -> Mask:
        """The rows of a list that have a date, but nothing for a length."""
        found = ~self.is_data & ~self.is_total & ~self.is_statistic & (self.layout.kind == RECORDS)
        rows = self.codes[found]
        empty = self.grid.map(is_empty, rows[:, self.keys]).all(axis=1)
        dated = self.grid.map(self._is_timely, rows[:, self.layout.date_columns]).any(axis=1)
        found[found] = empty & dated
        return found

    def _totals(self, keyed: Mask) -> Mask:
        """The word may stand in the key, or in a column beside a key that looks like data."""
        layout, found = self.layout, np.zeros(len(self.codes), dtype=bool)
        columns = {*layout.down.values()} | {*self._labelling()}
        for column in columns:
            is_total = self.grid.map(_is_total, self.codes[:, column])
            if not is_total[keyed].all():  # "All" as every row's gear is no total
                found |= is_total
        # The first column of a long list may hold a million ids, so look only where one may be.
        likely = ~self.codes.all(axis=1)
        likely[-LAST_ROWS:] = True
        labels_rows = layout.roles[0] != "measure" and not _is_total(self.grid.row(layout.body)[0])
        if 0 not in columns and labels_rows:
            found[likely] |= self.grid.map(_is_total, self.codes[likely, 0])
        return found

    def _labelling(self) -> list[int]:
        layout = self.layout
        before = 0 if layout.kind == RECORDS else min(layout.values)
        columns = [c for c in layout.others() if c < before] + layout.groups()
        columns = [c for c in columns if layout.roles[c] != "measure"]  # total length is no total
        return columns if layout.clean_gears else columns + layout.gear_columns

    def _statistics(self) -> Mask:
        """Rows such as "Mean, 12.3" at the foot."""
        found = np.zeros(len(self.codes), dtype=bool)
        for row in range(1, len(found))[-LAST_ROWS:]:
            first = next(cell for cell in self.grid.cells(self.codes[row]) if cell != "")
            found[row] = bool(STATISTIC.fullmatch(shown(first)))
        return found

    def kind(self, row: int) -> str:
        """What a row is whose key is neither a length nor a date."""
        layout, cells = self.layout, self.grid.cells(self.codes[row])
        key = next((cells[c] for c in self.keys if not is_empty(cells[c])), "")
        if self.is_statistic[row]:
            return SUMMARY
        if shown(cells[0]).startswith("# ") or repeats_header(self.grid, layout, layout.body + row):
            return TEXT
        counted = any(is_number(cells[column]) for column in layout.values)
        if counted and layout.kind != BY_CLASSES and role(key) == "measured":
            return "measured"
        if layout.kind == RECORDS:
            return self._record_kind(row, cells, key, counted)
        return self._counted_kind(row, key) if counted else TEXT

    def _record_kind(self, row: int, cells: list[Cell], key: Cell, counted: bool) -> str:
        dates = [cells[column] for column in self.layout.date_columns]
        dated = any(readings(cell) or is_number(cell) for cell in dates)
        if key == "" and (dated or self._inside(row) or not counted):
            return NO_LENGTH if dated or any(map(is_number, cells)) else TEXT
        if dated or (shown(key)[:1].isdigit() and len(shown(key)) < 12):
            return "data"  # to be refused, if it is among the rows that are wanted
        return self._counted_kind(row, key) if counted else TEXT

    def _counted_kind(self, row: int, key: Cell) -> str:
        if row > self.last and self._adds_up(row):
            return "total"
        if row < self.first and self.layout.kind == BY_DATES and self._numbers_samples(row, key):
            return SUMMARY
        continues = self._inside(row) or self._trails(row)
        if self.layout.kind == BY_CLASSES and key == "" and continues:
            return "data"  # its date may stand above it
        if self._inside(row) or key == "" or re.search(r"\d", shown(key)):
            raise self._refusal(row, key)
        return SUMMARY

    def _numbers_samples(self, row: int, key: Cell) -> bool:
        """Whether a second header row holds rising numbers, such as those of the months."""
        steps = np.diff(self.grid.map(to_number, self.codes[row, self.layout.values], float))
        return key == "" and len(steps) > 2 and bool((steps > 0).all())

    def _inside(self, row: int) -> bool:
        return bool(self.first < row < self.last)

    def _trails(self, row: int) -> bool:
        """Whether a last row continues a table that writes each date only once."""
        return row > self.last and not self.is_data[self.first : self.last].all()

    def _adds_up(self, row: int) -> bool:
        if row > self.last + LAST_ROWS:
            return False
        values = np.nan_to_num(self.grid.map(to_number, self.codes[:, self.layout.values], float))
        return bool(agree(values[self.is_data].sum(axis=0), values[row]).all())

    def _line(self, row: int) -> int:
        return int(self.grid.lines[self.layout.body + row])

    def _refusal(self, row: int, key: Cell) -> InputError:
        need = "a date" if self.layout.kind == BY_CLASSES else "a length"
        found = "counts, but nothing" if key == "" else repr(shown(key))
        above = argument("cells", f":{self._line(row) - 1}")
        below = f", or stop above it with {above}" if row > self.last else ""
        return InputError(
            f"line {self._line(row)} has {found} where {need} should be. "
            f"Correct or remove it{below}."
        )


def _is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(TOTAL.search(cell))


MOST_STACKED = 10  # tables
MOST_TRIED = 200  # rows that are not data


def refuse_second_table(grid: Grid, layout: Layout, is_data: Mask, odd: Rows) -> None:
    """Refuse data under another header. ``is_data`` and ``odd`` count rows from the first one."""
    data = layout.body + np.flatnonzero(is_data)
    others = layout.body + odd
    for row in others[(others > data[0]) & (others < data[-1])][:MOST_TRIED].tolist():
        if repeats_header(grid, layout, row):
            begins = _repeats_rows(grid, layout, data, row)
        else:
            begins = _is_header(grid, layout, row)
        if begins:
            line = grid.lines[row]
            first = argument("cells", f"{grid.lines[0]}:{grid.lines[data[data < row][-1]]}")
            second = argument("cells", f"{line}:")
            raise InputError(
                f"a second table begins on line {line}. Read one of them, with {first} or "
                f"{second}, or keep one table in a sheet or file."
            )


def refuse_stacked_records(grid: Grid) -> None:
    """Refuse tables of several kinds whose headers begin alike, as in a DATRAS exchange file."""
    heads = np.flatnonzero(grid.codes[:, 0] == grid.codes[0, 0])
    if not 1 < len(heads) <= MOST_STACKED or not grid.codes[0, 0]:
        return
    rows = [[cell for cell in grid.row(row) if cell != ""] for row in heads.tolist()]
    in_words = all(len(row) > 4 and not any(re.search(r"\d", str(c)) for c in row) for row in rows)
    if in_words and len({tuple(map(folded, row)) for row in rows}) > 1:
        ends = [*grid.lines[heads[1:] - 1], grid.lines[-1]]
        blocks = [
            argument("cells", f"{grid.lines[head]}:{end}")
            + (" (with lengths)" if "length" in map(role, row) else "")
            for head, end, row in zip(heads, ends, rows, strict=True)
        ]
        raise FaultyTableError(f"it holds several tables. Read one, with {' or '.join(blocks)}.")


def repeats_header(grid: Grid, layout: Layout, row: int) -> bool:
    """Whether a row is the header again, as on each page of a printout."""
    pairs = zip(grid.row(row), grid.row(layout.body - 1), strict=True)
    return layout.body > 0 and all(folded(one) == folded(other) for one, other in pairs)


def _is_header(grid: Grid, layout: Layout, row: int) -> bool:
    cells = grid.row(row)
    if layout.kind == BY_DATES and sum(not is_number(c) and is_date(c, None) for c in cells) > 1:
        return True
    filled = [c for c, cell in enumerate(cells) if cell != ""]
    same = [c for c in layout.down.values() if folded(cells[c]) == folded(layout.names[c]) != ""]
    if len(filled) < 2 or same:
        return len(filled) > 1
    if any(label(cells[c]) or re.match(r"\W*\d", str(cells[c])) for c in filled):
        return False
    over_numbers = [c for c in filled if layout.columns[c].numbers]
    below = grid.row(row + 1)
    return len(over_numbers) >= 2 and any(map(is_number, below)) and _are_words(cells, over_numbers)


def _are_words(cells: Sequence[Cell], columns: list[int]) -> bool:
    """Whether cells differ, as headers do and the marks of a missing sample do not."""
    return len({folded(cells[c]) for c in columns} - {""}) >= max(2, len(columns) / 2)


def _repeats_rows(grid: Grid, layout: Layout, data: Rows, row: int) -> bool:
    """Whether the rows under a repeated header are of the same samples as those above it."""
    may_repeat = not layout.values or (layout.kind == BY_CLASSES and layout.others())
    if may_repeat and not _has_own_title(grid, layout, data, row):
        return False  # single fish, or trips of the same days
    keys = [*layout.date_columns, *layout.groups(), *layout.gear_columns]
    if layout.values and layout.kind != BY_CLASSES:
        keys.append(layout.down["length"])
    if not keys:
        return True
    joint = pd.DataFrame(grid.codes[np.ix_(data, keys)]).groupby([*range(len(keys))]).ngroup()
    return bool(joint[data > row].isin(joint[data < row]).mean() > 0.5)


def _has_own_title(grid: Grid, layout: Layout, data: Rows, row: int) -> bool:
    """Whether a line of text stands above a repeated header, and not above the first."""
    title = grid.codes[row - 1]
    if row - 1 in data or np.count_nonzero(title) > 1:
        return False
    text = re.sub(r"\b(page|pagina)\b.*", "", folded(grid.cells(title[title > 0])[0]))
    earlier = [folded(cell) for above in range(layout.top) for cell in grid.row(above)]
    return bool(text) and not any(one.startswith(text) for one in earlier)

"""Any file's cells as one rectangle, stored so that each distinct cell is parsed only once."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import islice, zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lfbayes.arguments import argument
from lfbayes.errors import InputError

LIMITS = {
    "bytes": 1_000_000_000,  # of a file, or of a workbook or R file once unpacked
    "rows": 10_001_000,  # ten million fish, and the lines around them
    "columns": 20_000,
    "cells": 120_000_000,
    "samples": 10_000,
}


def within(**amounts: int) -> None:
    """Refuse any amount over its limit."""
    for name, amount in amounts.items():
        if amount > LIMITS[name]:
            mend = "Remove stray cells"
            if name == "samples":
                mend = f"Pool the dates ({argument('pool', 'month')})"
            raise InputError(
                f"there are {amount:,} {name} or more, over the limit of {LIMITS[name]:,}. "
                f"{mend}, or split the data."
            )


type Cell = Any  # text, a number, or a date; "" is blank
type Codes = NDArray[np.int32]
type Rows = NDArray[np.signedinteger]
type Mask = NDArray[np.bool_]
type Factored = tuple[Sequence[Cell], NDArray[Any] | None]  # cells, and which is in each row
type Vector = NDArray[np.float64]

BLOCK_ROWS = 2_000  # more live rows would keep the garbage collector busy
BLOCK_CELLS = 1_000_000
LONG_LIST = 20_000  # rows; up to here equal cells always have one code
NEW_IN_IDS = 0.99  # of a block's cells, in a column of ids
FIRST_ID = 2**30  # the code of the first cell in `Grid.ids`
TEXT = np.dtypes.StringDType()
SERIAL_DAYS = range(15_000, 60_000)  # a spreadsheet's count of days, from 1941 to 2064
PADDING = " \t\r\n\xa0\u200b\ufeff\x1a\x00"  # the last two end the files and fill the fields of DOS
R_MISSING_INTEGER = -(2**31)  # what reticulate makes of NA among whole numbers
NO_VALUE = "#NO_VALUE!"  # stands for a formula that was never calculated


class NoTableError(InputError):
    """The cells hold nothing like the table that was sought."""


class FaultyTableError(InputError):
    """The table is there but has a fault, so no other sheet may be read in its place."""


@contextmanager
def error_in(place: str) -> Iterator[None]:
    """Name a gear, a group or a sheet in any error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"in {place}, {error}") from None


class Span(NamedTuple):
    """Cells down one column of a sheet, counted from 1."""

    first: int
    last: int
    place: int

    def __str__(self) -> str:
        letters, rest = "", self.place
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        end = f":{letters}{self.last}" if self.last > self.first else ""
        return f"{letters}{self.first}{end}"


@dataclass
class Grid:
    """Cells as indices into ``values``, of which 0 is blank. Empty rows and columns are gone.

    Far down a long text file, the cells of a column in which nothing repeats are kept in ``ids``,
    since millions of Python strings would fill the memory.
    """

    codes: Codes
    values: list[Cell]
    lines: Codes  # where each row was, from 1
    widths: Codes  # how many cells each row came with
    places: NDArray[np.int64]  # where each column was, from 1
    notes: list[str] = field(default_factory=list)
    delimiter: str | None = None
    faults: dict[Span, str] = field(default_factory=dict)  # a sheet's error cells
    merged: list[Span] = field(default_factory=list)  # ranges whose value was repeated downwards
    ids: NDArray[Any] = field(default_factory=lambda: np.empty(0, TEXT))

    def cells(self, codes: Codes) -> list[Cell]:
        """The cells with these codes."""
        return [self.values[c] if c < FIRST_ID else self.ids[c - FIRST_ID] for c in codes.tolist()]

    def row(self, row: int) -> list[Cell]:
        """One row's cells."""
        return self.cells(self.codes[row])

    def distinct(self, codes: Codes) -> tuple[list[Cell], Codes]:
        """The different cells among ``codes``, and which of them stands in each place."""
        which, found = pd.factorize(codes.ravel(), size_hint=LONG_LIST)
        return self.cells(found), which.astype(np.int32).reshape(codes.shape)

    def map(self, function: Callable[[Cell], Any], codes: Codes, dtype: Any = bool) -> NDArray[Any]:
        """``function`` of each cell."""
        cells, which = self.distinct(codes)
        return np.array([function(cell) for cell in cells], dtype=dtype)[which]

    def refuse_faults(
        self, columns: Sequence[int], first_row: int, skip: Iterable[int] = ()
    ) -> None:
        """Refuse a spreadsheet's error cell, or a formula with no value, in these columns.

        ``skip`` are rows that do not matter, such as totals.
        """
        skipped = {self.lines[row] for row in skip}
        span = self._first((s for s in self.faults if s.first not in skipped), columns, first_row)
        if span is None:
            return
        if self.faults[span] == NO_VALUE:
            raise FaultyTableError(
                f"the formula in cell {span} has no stored value. "
                "Open the workbook in a spreadsheet program and save it, so that it is calculated."
            )
        raise FaultyTableError(
            f"cell {span} holds the error {self.faults[span]}. Correct it, or empty it."
        )

    def merged_in(self, columns: Sequence[int], first_row: int) -> str | None:
        """The first merged range, such as C4:C6, whose value was repeated in these columns."""
        span = self._first(self.merged, columns, first_row)
        return None if span is None else str(span)

    def _first(self, spans: Iterable[Span], columns: Sequence[int], first_row: int) -> Span | None:
        if first_row >= len(self.lines):
            return None
        places = set(self.places[list(columns)].tolist())
        top = self.lines[first_row]
        return min((s for s in spans if s.place in places and s.last >= top), default=None)

    def where(self, cell: Cell, columns: Sequence[int] | None = None) -> str:
        """A cell and the first line that holds it, for a message."""
        codes = self.codes if columns is None else self.codes[:, columns]
        rows = np.flatnonzero(self.map(lambda value: value == cell, codes).any(axis=1))
        return f"{shown(cell)!r} on line {self.lines[rows[0]]}" if rows.size else repr(shown(cell))


def shown(cell: Cell) -> str:
    """A cell as short text."""
    text = f"{cell:.12g}" if isinstance(cell, float) else str(cell)
    return text if len(text) <= 80 else text[:77] + "..."


class _Codes(dict[Cell, int]):
    """The code of each cell that has been met. Its place in ``cells`` holds it without padding."""

    def __init__(self) -> None:
        self.cells: list[Cell] = [""]

    def __missing__(self, cell: Cell) -> int:
        bare = cell.strip(PADDING) if isinstance(cell, str) else cell
        self[cell] = 0
        if bare != "":
            self[cell] = len(self.cells)
            self.cells.append(bare)
        return self[cell]


class GridBuilder:
    """Takes a table's rows a block at a time, so that memory stays small."""

    def __init__(self, *, is_text: bool = False) -> None:
        self.is_text = is_text
        self.known = _Codes()
        self.rows = 0
        self.columns: list[Codes] = []  # these, the widths and the ids have room to spare
        self.widths = np.zeros(0, np.int32)
        self.ids: NDArray[Any] = np.zeros(0, TEXT)
        self.id_count = 0
        self.id_columns: set[int] = set()

    def add_rows(self, rows: Iterable[Sequence[Cell]]) -> None:
        """Add rows that may be ragged."""
        rows = iter(rows)
        while block := list(islice(rows, self._block_rows())):
            within(columns=max(map(len, block)))
            columns = [(cells, None) for cells in zip_longest(*block, fillvalue="")]
            self.add_columns(columns, len(block))
            self.widths[self.rows - len(block) : self.rows] = [*map(len, block)]

    def add_columns(self, columns: Sequence[Factored], rows: int) -> None:
        """Add so many rows, which are all equally wide."""
        span = slice(self.rows, self.rows + rows)
        self.rows += rows
        self.columns += [np.zeros(0, np.int32)] * (len(columns) - len(self.columns))
        within(rows=self.rows, columns=len(self.columns), cells=self.rows * len(self.columns))
        self.widths = _with_room(self.widths, self.rows)
        self.widths[span] = len(columns)
        for place, (cells, which) in enumerate(columns):
            before = len(self.known)
            if place in self.id_columns:
                codes = self._as_ids(cells)
            else:
                codes = np.fromiter(map(self.known.__getitem__, cells), np.int32, len(cells))
            self.columns[place] = _with_room(self.columns[place], self.rows)
            self.columns[place][span] = codes if which is None else codes[which]
            is_new = len(self.known) - before > NEW_IN_IDS * max(rows, BLOCK_ROWS / 10)
            if self.is_text and self.rows >= LONG_LIST and is_new:
                self.id_columns.add(place)

    def grid(self, first_line: int = 1) -> Grid:
        """All that was added."""
        places = [place for place, column in enumerate(self.columns) if column.any()]
        if not places:
            raise NoTableError("it holds no table. Check that this is the right file.")
        codes = np.zeros((self.rows, len(places)), np.int32, order="F")
        for column, place in enumerate(places):
            own = self.columns[place][: self.rows]
            codes[: len(own), column] = own
        self.columns.clear()
        filled = codes.any(axis=1)
        return Grid(
            codes=codes if filled.all() else codes[filled],
            values=self.known.cells,
            lines=np.arange(first_line, first_line + self.rows, dtype=np.int32)[filled],
            widths=self.widths[: self.rows][filled],
            places=np.array(places) + 1,
            ids=self.ids[: self.id_count],
        )

    def _block_rows(self) -> int:
        """Few at first, until the table's width is known."""
        return min(BLOCK_ROWS, BLOCK_CELLS // (len(self.columns) + 1), 10 + self.rows)

    def _as_ids(self, cells: Sequence[str]) -> Codes:
        start = self.id_count
        self.id_count += len(cells)
        self.ids = _with_room(self.ids, self.id_count)
        self.ids[start : self.id_count] = [cell.strip(PADDING) for cell in cells]
        codes = FIRST_ID + np.arange(start, self.id_count, dtype=np.int32)
        return codes * (self.ids[start : self.id_count] != "")


def _with_room(array: NDArray[Any], size: int) -> NDArray[Any]:
    """The array, filled up with blanks to at least this size."""
    if size <= len(array):
        return array
    larger = np.zeros(2 * size, array.dtype)
    larger[: len(array)] = array
    return larger


def from_rows(rows: Iterable[Sequence[Any]]) -> Grid:
    """A grid of the values of a spreadsheet or of R."""
    builder = GridBuilder()
    builder.add_rows([*map(typed, row)] for row in rows)
    return builder.grid()


def from_frame(frame: pd.DataFrame) -> Grid:
    """A DataFrame as it would be saved: its header, and its index unless that only counts rows."""
    within(rows=len(frame), columns=frame.shape[1], cells=frame.size)
    builder = GridBuilder()
    columns: list[Any] = [values for _, values in frame.items()]
    if not _is_bare_sample(frame):
        parts = _index_columns(frame)
        depth = frame.columns.nlevels
        heads = [[*[None] * (depth - 1), name] for name, _ in parts]
        heads += [list(name) if depth > 1 else [name] for name in frame.columns]
        builder.add_rows(
            ["" if str(name).startswith("Unnamed: ") else typed(name) for name in row]
            for row in zip(*heads, strict=True)
        )
        columns = [values for _, values in parts] + columns
    builder.add_columns([*map(_factored, columns)], len(frame))
    return builder.grid()


def typed(cell: Any) -> Cell:
    """A spreadsheet's or a DataFrame's value as a cell."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float) and cell > 0:  # most cells, for which the tests below are slow
        return float(cell)
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return ""
    if isinstance(cell, int | float | np.number) and not isinstance(cell, bool):
        if cell == R_MISSING_INTEGER:
            return ""
        return float(str(cell)) if isinstance(cell, np.float32) else float(cell)
    if hasattr(cell, "toordinal"):
        return date(cell.year, cell.month, cell.day)
    return str(cell)


def _is_bare_sample(frame: pd.DataFrame) -> bool:
    """Whether it holds only lengths, or lengths and counts, under the labels that pandas made."""
    return list(frame.columns) in ([0], [0, 1]) and frame.index.equals(pd.RangeIndex(len(frame)))


def _index_columns(frame: pd.DataFrame) -> list[tuple[Any, pd.Index]]:
    """A nameless index of whole numbers holds lengths only if every column is a sample."""
    index = frame.index
    dated = all(re.search(r"\d", str(name)) for name in frame)
    if index.names == [None] and index.dtype.kind in "iu" and not dated:
        return []
    return [(name, index.get_level_values(i)) for i, name in enumerate(index.names)]


def _factored(values: Any) -> Factored:
    try:
        which, found = pd.factorize(values)
    except TypeError:  # cells such as lists
        which, found = pd.factorize(values.astype(str))
    cells = found.to_numpy() if found.dtype == np.float32 else found
    return [*map(typed, cells), ""], which


RANGE = re.compile(r"([A-Z]{0,3})(\d{0,9}):([A-Z]{0,3})(\d{0,9})", re.ASCII)


def cropped(grid: Grid, cells: str | None) -> Grid:
    """The cells in a range such as ``A1:D14``, ``1:14``, ``A:D`` or ``20:``; all for None."""
    if cells is None:
        return grid
    found = RANGE.fullmatch(re.sub(r"[\s$]", "", str(cells).upper()))
    if found is None:
        raise InputError(
            f"{argument('cells', cells)} is no range. Write it as A1:D14, or as the lines 1:14."
        )
    left, top, right, bottom = found.groups()
    rows = (grid.lines >= int(top or 0)) & (grid.lines <= float(bottom or "inf"))
    columns = (grid.places >= column_number(left)) & (
        grid.places <= (column_number(right) or np.inf)
    )
    inside = (grid.codes > 0) & rows[:, None] & columns
    rows, columns = inside.any(axis=1), inside.any(axis=0)
    if not rows.any():
        raise NoTableError(f"the range {cells} is empty. Correct {argument('cells')}.")
    lines = range(grid.lines[rows][0], grid.lines[rows][-1] + 1)
    return replace(
        grid,
        codes=grid.codes[np.ix_(rows, columns)],
        lines=grid.lines[rows],
        widths=grid.widths[rows],
        places=grid.places[columns],
        faults={span: text for span, text in grid.faults.items() if span.first in lines},
        notes=[*grid.notes, f"Read only the cells {cells}."],
    )


def column_number(letters: str) -> int:
    """A column's place from 1, by its letters in a spreadsheet."""
    return sum((ord(letter) - ord("A") + 1) * 26**i for i, letter in enumerate(letters[::-1]))


MOST_FILLED = 0.6  # of the rows; with more, blanks are values that are missing
MOST_REPEATED = 1 / 3  # of the filled cells, as when a block of one row is followed by its like


def filled_down(codes: Codes, *, needed: bool = False) -> Codes:
    """A column in which a value stands only atop its block, filled.

    The same value in two rows running shows that blanks are not repeats. A few such pairs are
    allowed if every row has ``needed`` a value, as of its date or species.
    """
    if np.count_nonzero(codes) > MOST_FILLED * len(codes):
        return codes
    heads = np.flatnonzero(codes)
    repeats = ((codes[1:] == codes[:-1]) & (codes[1:] > 0)).sum()
    allowed = MOST_REPEATED * len(heads) if needed else 0
    if not heads.size or codes[0] == 0 or repeats > allowed:
        return codes
    return codes[heads][np.searchsorted(heads, np.arange(len(codes)), side="right") - 1]

"""Any file's cells as one rectangle, stored so that each distinct cell is parsed only once."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import islice, zip_longest
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lfbayes.arguments import argument
from lfbayes.arrays import Integers
from lfbayes.errors import InputError
from lfbayes.readers.offers import ReadingError
from lfbayes.warning import Routine

type Cell = Any  # text, a number, or a date; "" is blank
type Codes = NDArray[np.int32]
type Rows = NDArray[np.integer]
type Mask = NDArray[np.bool_]
type Factored = tuple[Sequence[Cell], NDArray[Any] | None]  # cells, and which is in each row
type Vector = NDArray[np.float64]

LIMITS = {
    "bytes": 1_000_000_000,  # of a file, or of a workbook or R file once unpacked
    "rows": 10_001_000,  # ten million fish, and the lines around them
    "columns": 20_000,
    "cells": 120_000_000,
    "samples": 10_000,
}
BLOCK_ROWS = 2_000  # more live rows would keep the garbage collector busy
BLOCK_CELLS = 1_000_000
LONG_LIST = 20_000  # rows; up to here equal cells always have one code, and pandas is not needed
NEW_IN_IDS = 0.99  # of a block's cells, in a column of ids
FIRST_ID = 2**30  # the code of the first cell in `Grid.ids`
TEXT = np.dtypes.StringDType()
SERIAL_DAYS = range(15_000, 60_000)  # a spreadsheet's count of days, from 1941 to 2064
PADDING = " \t\r\n\xa0\u200b\ufeff\x1a\x00"  # the last two end the files and fill the fields of DOS
R_MISSING_INTEGER = -(2**31)  # what reticulate makes of NA among whole numbers
NO_VALUE = "#NO_VALUE!"  # stands for a formula that was never calculated
RANGE = re.compile(r"([A-Z]{0,3})(\d{0,9}):([A-Z]{0,3})(\d{0,9})", re.ASCII)
MOST_FILLED = 0.6  # of a column's rows; with more, blanks are values that are missing
MOST_REPEATED = 1 / 3  # of its filled cells, as when a block of one row is followed by its like


class NoTableError(ReadingError):
    """The cells hold nothing like the table that was sought."""

    is_guess = True


class FaultyTableError(ReadingError):
    """The table is there but has a fault, so no other sheet may be read in its place."""


def within(**amounts: int) -> None:
    """Refuse any amount over its limit."""
    for name, amount in amounts.items():
        if amount > LIMITS[name]:
            pool = f"Pool the dates ({argument('pool', 'month')})"
            raise InputError(
                f"there are {amount:,} {name} or more, over the limit of {LIMITS[name]:,}. "
                f"{pool if name == 'samples' else 'Remove stray cells'}, or split the data."
            )


def almost_none(read: int, unread: int) -> bool:
    """Whether a reading accounts for so little of a file that it must not be chosen unasked."""
    return unread > 10 * read


class Span(NamedTuple):
    """Cells down one column of a sheet, counted from 1."""

    first: int
    last: int
    place: int

    def __str__(self) -> str:
        ends = sorted({self.first, self.last})
        return ":".join(f"{column_letters(self.place)}{line}" for line in ends)


def column_letters(place: int) -> str:
    """A column's letters in a spreadsheet, by its place from 1."""
    return column_letters((place - 1) // 26) + chr(ord("A") + (place - 1) % 26) if place else ""


def column_number(letters: str) -> int:
    """A column's place from 1, by its letters in a spreadsheet."""
    return sum((ord(letter) - ord("A") + 1) * 26**i for i, letter in enumerate(letters[::-1]))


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
    places: Integers  # where each column was, from 1
    ids: NDArray[Any]
    notes: list[str] = field(default_factory=list)
    title: str | None = None  # such as "the sheet 'Hake'", if the file has several tables
    delimiter: str | None = None
    faults: dict[Span, str] = field(default_factory=dict)  # a sheet's error cells
    merged: list[Span] = field(default_factory=list)  # ranges whose value was repeated downwards

    def cells(self, codes: Codes) -> list[Cell]:
        """The cells with these codes."""
        return [self.values[c] if c < FIRST_ID else self.ids[c - FIRST_ID] for c in codes.tolist()]

    def row(self, row: int) -> list[Cell]:
        """One row's cells."""
        return self.cells(self.codes[row])

    def distinct(self, codes: Codes) -> tuple[list[Cell], Codes]:
        """The different cells among ``codes``, and which of them stands in each place."""
        which, found = factorized(codes.ravel())
        return self.cells(found), which.astype(np.int32).reshape(codes.shape)

    def map(self, function: Callable[[Cell], Any], codes: Codes, dtype: Any = bool) -> NDArray[Any]:
        """``function`` of each cell."""
        cells, which = self.distinct(codes)
        return np.array([function(cell) for cell in cells], dtype=dtype)[which]

    def headed(self, names: list[str], codes: Codes, lines: Codes, notes: Sequence[str]) -> "Grid":
        """Some of the cells, from these lines, under a new header."""
        return replace(
            self,
            codes=np.vstack([len(self.values) + np.arange(len(names), dtype=np.int32), codes]),
            values=[*self.values, *names],
            lines=np.append(lines[0] - 1, lines),
            widths=np.full(len(codes) + 1, self.places[-1] + 1),
            notes=[*self.notes, *notes],
        )

    def refuse_faults(
        self, columns: Sequence[int], first_row: int, skip: Iterable[int] = ()
    ) -> None:
        """Refuse a spreadsheet's error cell, or a formula with no value, in these columns.

        ``skip`` are rows that do not matter, such as totals.
        """
        skipped = {self.lines[row] for row in skip}
        span = self._first((s for s in self.faults if s.first not in skipped), columns, first_row)
        if span and self.faults[span] == NO_VALUE:
            raise FaultyTableError(
                f"the formula in cell {span} has no stored value. "
                "Open the workbook in a spreadsheet program and save it, so that it is calculated."
            )
        if span:
            error = self.faults[span]
            raise FaultyTableError(f"cell {span} holds the error {error}. Correct it, or empty it.")

    def merged_in(self, columns: Sequence[int], first_row: int) -> str | None:
        """The first merged range, such as C4:C6, whose value was repeated in these columns."""
        span = self._first(self.merged, columns, first_row)
        return None if span is None else str(span)

    def _first(self, spans: Iterable[Span], columns: Sequence[int], first_row: int) -> Span | None:
        places, top = {*self.places[list(columns)]}, self.lines[first_row : first_row + 1]
        return min((s for s in spans if s.place in places and any(s.last >= top)), default=None)

    def where(self, cell: Cell, columns: Sequence[int] | None = None) -> str:
        """A cell and the first line that holds it, for a message."""
        codes = self.codes if columns is None else self.codes[:, columns]
        rows = np.flatnonzero(self.map(lambda value: value == cell, codes).any(axis=1))
        return f"{shown(cell)!r} on line {self.lines[rows[0]]}" if rows.size else repr(shown(cell))


def shown(cell: Cell) -> str:
    """A cell as short text."""
    text = f"{cell:.12g}" if isinstance(cell, float) else str(cell)
    return text if len(text) <= 80 else text[:77] + "..."


def factorized(values: NDArray[Any]) -> tuple[Integers, NDArray[Any]]:
    """Which of the different values each one is, and those values in order of first mention."""
    if len(values) > 2 * LONG_LIST:  # hashing is faster than sorting, and now worth its import
        import pandas as pd

        return pd.factorize(values, size_hint=LONG_LIST)
    found, firsts, which = np.unique(values, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return np.argsort(order)[which], found[order]


def joint(first: Rows, *others: Rows) -> Integers:
    """A number from 0 for each different row of some columns of whole numbers."""
    which = factorized(first)[0]
    for column in others:
        which = factorized(which * len(which) + factorized(column)[0])[0]
    return which


class GridBuilder(dict[Cell, int]):
    """Takes a table a block of rows at a time, and maps each cell that it has met to its code."""

    def __init__(self, *, is_text: bool = False) -> None:
        self.is_text = is_text
        self.cells: list[Cell] = [""]  # without their padding
        self.rows = 0
        self.columns: list[Codes] = []  # these, the widths and the ids grow in place
        self.widths = np.zeros(0, np.int32)
        self.ids: NDArray[Any] = np.zeros(0, TEXT)
        self.id_columns: set[int] = set()

    def __missing__(self, cell: Cell) -> int:
        bare = cell.strip(PADDING) if isinstance(cell, str) else cell
        self[cell] = 0 if bare == "" else len(self.cells)
        self.cells += [] if bare == "" else [bare]
        return self[cell]

    def add_rows(self, rows: Iterable[Sequence[Cell]]) -> None:
        """Add rows that may be ragged: few at first, until the table's width is known."""
        rows, size = iter(rows), 10
        while block := list(islice(rows, size)):
            within(columns=max(map(len, block)))
            self.add_columns([(one, None) for one in zip_longest(*block, fillvalue="")], len(block))
            self.widths[-len(block) :] = [*map(len, block)]
            size = min(BLOCK_ROWS, BLOCK_CELLS // (len(self.columns) + 1), 10 + self.rows)

    def add_columns(self, columns: Sequence[Factored], rows: int) -> None:
        """Add so many rows, which are all equally wide."""
        start, self.rows = self.rows, self.rows + rows
        self.columns += [np.zeros(0, np.int32) for _ in columns[len(self.columns) :]]
        within(rows=self.rows, columns=len(self.columns), cells=self.rows * len(self.columns))
        self.widths.resize(self.rows, refcheck=False)
        self.widths[start:] = len(columns)
        for place, (cells, which) in enumerate(columns):
            before, first = len(self), len(self.ids)
            if place in self.id_columns:
                self.ids.resize(first + len(cells), refcheck=False)
                self.ids[first:] = [cell.strip(PADDING) for cell in cells]
                codes = (FIRST_ID + np.arange(first, len(self.ids))) * (self.ids[first:] != "")
            else:
                codes = np.fromiter(map(self.__getitem__, cells), np.int32, len(cells))
            self.columns[place].resize(self.rows, refcheck=False)
            self.columns[place][start:] = codes if which is None else codes[which]
            is_new = len(self) - before > NEW_IN_IDS * max(rows, BLOCK_ROWS / 10)
            if self.is_text and self.rows >= LONG_LIST and is_new:
                self.id_columns.add(place)

    def grid(self, first_line: int = 1) -> Grid:
        """All that was added."""
        places = np.flatnonzero([column.any() for column in self.columns])
        if not places.size:
            raise NoTableError("it holds no table. Check that this is the right file.")
        codes = np.zeros((self.rows, len(places)), np.int32, order="F")
        for column, place in enumerate(places):
            own, self.columns[place] = self.columns[place], codes[:0, 0]  # to free its memory
            codes[: len(own), column] = own
        filled = codes.any(axis=1)
        lines = np.arange(first_line, first_line + self.rows, dtype=np.int32)[filled]
        codes = codes if filled.all() else codes[filled]
        return Grid(codes, self.cells, lines, self.widths[filled], places + 1, self.ids)


def from_rows(rows: Iterable[Sequence[Any]]) -> Grid:
    """A grid of the values of a spreadsheet or of R."""
    builder = GridBuilder()
    builder.add_rows([*map(typed, row)] for row in rows)
    return builder.grid()


def typed(cell: Any) -> Cell:
    """A spreadsheet's or a DataFrame's value as a cell."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, int | float | np.number) and not isinstance(cell, bool):
        if cell != cell or cell == R_MISSING_INTEGER:
            return ""
        return float(str(cell)) if isinstance(cell, np.float32) else float(cell)
    if str(cell) in ("None", "NaT", "<NA>"):
        return ""
    return date(cell.year, cell.month, cell.day) if hasattr(cell, "toordinal") else str(cell)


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
    columns = (grid.places >= column_number(left)) & (grid.places <= column_number(right or "ZZZZ"))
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
        notes=[*grid.notes, Routine(f"Read only the cells {cells}.")],
    )


def filled_down(codes: Codes, *, needed: bool = False) -> Codes:
    """A column in which a value stands only atop its block, filled.

    The same value in two rows running shows that blanks are not repeats. A few such pairs are
    allowed if every row has ``needed`` a value, as of its date or species.
    """
    if np.count_nonzero(codes) > MOST_FILLED * len(codes):
        return codes
    heads = np.flatnonzero(codes)
    repeats = ((codes[1:] == codes[:-1]) & (codes[1:] > 0)).sum()
    if not heads.size or codes[0] == 0 or repeats > needed * MOST_REPEATED * len(heads):
        return codes
    return codes[heads][np.searchsorted(heads, np.arange(len(codes)), side="right") - 1]

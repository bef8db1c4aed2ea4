"""Any file's cells as one rectangle, stored so that each distinct cell is parsed only once."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain, count, islice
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
type Rows = NDArray[np.intp]
type Mask = NDArray[np.bool_]
type Vector = NDArray[np.float64]

CHUNK_ROWS, CHUNK_CELLS = 300, 100_000  # more live rows would keep the garbage collector busy
LONG_LIST = 20_000  # rows
SERIAL_DAYS = range(15_000, 60_000)  # a spreadsheet's count of days, from 1941 to 2064
PADDING = " \t\r\n\xa0\u200b\ufeff\x00\x1a"  # the last two fill the fields and end the files of DOS
R_MISSING_INTEGER = -(2**31)  # what reticulate makes of NA among whole numbers
NO_VALUE = "#NO_VALUE!"  # stands for a formula that was never calculated


class NoTableError(InputError):
    """The cells hold nothing like the table that was sought."""


class FaultyTableError(InputError):
    """The table is there but has a fault, so no other sheet may be read in its place."""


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
    """Cells as indices into ``values``, of which 0 is blank. Empty rows and columns are gone."""

    codes: Codes
    values: list[Cell]
    lines: NDArray[np.int64]  # where each row was, from 1
    widths: NDArray[np.int64]  # how many cells each row came with
    places: NDArray[np.int64]  # where each column was, from 1
    notes: list[str] = field(default_factory=list)
    delimiter: str | None = None
    faults: dict[Span, str] = field(default_factory=dict)  # a sheet's error cells
    merged: list[Span] = field(default_factory=list)  # ranges whose value was repeated downwards

    def cells(self, codes: Codes) -> list[Cell]:
        """The cells with these codes."""
        return [self.values[code] for code in codes.tolist()]

    def row(self, row: int) -> list[Cell]:
        """One row's cells."""
        return self.cells(self.codes[row])

    def distinct(self, codes: Codes) -> tuple[list[Cell], NDArray[np.intp]]:
        """The different cells among ``codes``, and which of them stands in each place."""
        which, found = pd.factorize(codes.ravel())
        return self.cells(found), which.reshape(codes.shape)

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


class _Coder:
    """Gives equal cells one code, except in columns of ids, where looking them up is wasted."""

    def __init__(self) -> None:
        self.known: defaultdict[Cell, int] = defaultdict(count(1).__next__, {"": 0})
        self.ids: list[Cell] = []  # coded -1, -2 and so on, until the end
        self.parts: list[Codes] = []
        self.id_columns: list[int] = []

    def add(self, rows: list[Sequence[Cell]], width: int, late: bool) -> None:
        """Code more rows. Ids are looked for only ``late``, when most values have been seen."""
        flat, before = list(chain.from_iterable(rows)), len(self.known)
        full = late and len(flat) == width * len(rows)
        columns, first = self.id_columns if full else [], len(self.ids)
        for column in columns:
            self.ids += flat[column::width]
            flat[column::width] = [""] * len(rows)
        codes = np.fromiter(map(self.known.__getitem__, flat), np.int32, len(flat))
        self.parts.append(codes)
        if columns:
            fresh = np.arange(first, len(self.ids)).reshape(len(columns), -1)
            codes.reshape(-1, width)[:, columns] = -1 - fresh.T
        elif full and len(rows) == CHUNK_ROWS:
            block = codes.reshape(-1, width)
            new = (block[0] >= before) & (np.diff(block, axis=0) > 0).all(axis=0)
            self.id_columns = np.flatnonzero(new).tolist()

    def finish(self) -> tuple[Codes, list[Cell]]:
        """All the codes in order, and the cells that they stand for."""
        codes = np.concatenate(self.parts)
        codes[codes < 0] = len(self.known) - 1 - codes[codes < 0]
        cells = chain(self.known, self.ids)
        return codes, [cell.strip(PADDING) if isinstance(cell, str) else cell for cell in cells]


def from_rows(rows: Iterable[Sequence[Cell]], first_line: int = 1) -> Grid:
    """A grid of rows that may be ragged, read a few at a time so that memory stays small."""
    rows, coder, width, total = iter(rows), _Coder(), 1, 0
    sizes: list[NDArray[np.int64]] = []
    while chunk := list(islice(rows, min(CHUNK_ROWS, CHUNK_CELLS // width, 10 + total))):
        sizes.append(np.fromiter(map(len, chunk), np.int64, len(chunk)))
        width, total = max(width, int(sizes[-1].max())), total + len(chunk)
        within(rows=total, columns=width, cells=total * width)
        coder.add(chunk, width, late=total > LONG_LIST)
    flat, values = coder.finish() if total else (np.zeros(0, np.int32), [""])
    filled = np.array(values, dtype=object) != ""
    if not filled.any():
        raise NoTableError("it holds no table. Check that this is the right file.")
    widths = np.concatenate(sizes)
    codes = np.zeros((total, width), np.int32)
    codes[np.arange(width) < widths[:, None]] = flat * filled[flat]
    lines, places = np.flatnonzero(codes.any(axis=1)), np.flatnonzero(codes.any(axis=0))
    return Grid(codes[np.ix_(lines, places)], values, lines + first_line, widths[lines], places + 1)


def from_frame(frame: pd.DataFrame) -> Grid:
    """A DataFrame as it would be saved: its header, and its index unless that only counts rows."""
    within(rows=len(frame), columns=frame.shape[1], cells=frame.size)
    if _is_bare_sample(frame):
        return from_rows(zip(*(_typed_column(values) for _, values in frame.items()), strict=True))
    parts = _index_columns(frame)
    depth = frame.columns.nlevels
    heads = [[*[None] * (depth - 1), name] for name, _ in parts]
    heads += [list(name) if depth > 1 else [name] for name in frame.columns]
    columns = [values for _, values in parts] + [values for _, values in frame.items()]
    heads = [
        [None if str(name).startswith("Unnamed: ") else name for name in head] for head in heads
    ]
    cells = (
        [*map(typed, head), *_typed_column(values)]
        for head, values in zip(heads, columns, strict=True)
    )
    return from_rows(zip(*cells, strict=True))


def typed(cell: Any) -> Cell:
    """A spreadsheet's or a DataFrame's value as a cell."""
    if isinstance(cell, str):
        return cell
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


def _typed_column(values: Any) -> list[Cell]:
    try:
        which, found = pd.factorize(values)
    except TypeError:  # cells such as lists
        which, found = pd.factorize(values.astype(str))
    cells = found.to_numpy() if found.dtype == np.float32 else found
    return np.array([*map(typed, cells), ""], dtype=object)[which].tolist()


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
    columns = (grid.places >= _column_number(left)) & (
        grid.places <= (_column_number(right) or np.inf)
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


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**i for i, letter in enumerate(letters[::-1]))


MOST_FILLED = 0.6  # of the rows; with more, blanks are values that are missing
MOST_REPEATED = 1 / 3  # of the filled cells, as when a block of one row is followed by its like


def filled_down(codes: Codes, *, needed: bool = False) -> Codes:
    """A column in which a value stands only atop its block, filled.

    The same value in two rows running shows that blanks are not repeats. A few such pairs are
    allowed if every row has ``needed`` a value, as of its date or species.
    """
    heads = np.flatnonzero(codes)
    repeats = ((codes[1:] == codes[:-1]) & (codes[1:] > 0)).sum()
    allowed = MOST_REPEATED * len(heads) if needed else 0
    if not heads.size or codes[0] == 0 or repeats > allowed:
        return codes
    if len(heads) > MOST_FILLED * len(codes):
        return codes
    return codes[heads][np.searchsorted(heads, np.arange(len(codes)), side="right") - 1]

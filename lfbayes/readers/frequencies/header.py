"""One row tried as the header, and the evidence in the cells below it."""

from collections.abc import Callable, Sequence

import numpy as np

from lfbayes.data.clean_csv import GEAR_HEADER
from lfbayes.data.listing import listing
from lfbayes.readers.cells.formats import by_format
from lfbayes.readers.cells.numbers import is_empty, is_number, to_number
from lfbayes.readers.cells.spellings import readings
from lfbayes.readers.cells.vocabulary import folded, role
from lfbayes.readers.files.grid import Cell, Grid, shown
from lfbayes.readers.frequencies.classes import label
from lfbayes.readers.frequencies.layout import Layout, Named

LOOK_AHEAD = 60


def most(test: Callable[[Cell], object], cells: Sequence[Cell], share: float = 0.5) -> bool:
    """Whether more than ``share`` of the cells pass."""
    return sum(bool(test(cell)) for cell in cells) > share * len(cells)


def is_data(cells: Sequence[Cell]) -> bool:
    """Whether a row is mostly numbers and dates."""
    return most(lambda cell: label(cell) or readings(cell), [c for c in cells if c != ""])


class Header:
    """Row -1 stands for no header. ``depth`` rows are taken together."""

    def __init__(self, grid: Grid, row: int, named: Named, date_format: str | None) -> None:
        self.grid, self.row, self.named, self.date_format = grid, row, named, date_format
        self.depth = 1
        self.cells = grid.row(row) if row >= 0 else [""] * grid.codes.shape[1]
        self.columns = range(len(self.cells))
        self.names = list(self.cells)
        if row > 0 and np.count_nonzero(grid.codes[row - 1]) > 1:  # headers merged downwards
            pairs = zip(self.cells, grid.row(row - 1), strict=True)
            self.names = [above if own == "" else own for own, above in pairs]

    @property
    def body(self) -> int:
        """The first row after the header."""
        return self.row + self.depth

    def layout(self, kind: str) -> Layout:
        """A layout under this header, with no column settled yet but that of the gears."""
        layout = Layout(kind, max(self.row, 0), self.body, self.names)
        layout.gear = layout.find(self.named.gear or GEAR_HEADER)
        return layout

    def role(self, column: int) -> str | None:
        """What a column's name says it holds. ``MM`` just after ``YYYY`` or ``DD`` is a month."""
        name = self.names[column]
        if folded(name) == "mm" and column and role(self.names[column - 1]) in ("year", "day"):
            months = all(to_number(cell) <= 12 for cell in self.below(column))
            return "month" if months else "length"
        return role(name)

    def quoted(self, columns: Sequence[int]) -> str:
        """The names of columns, for a message."""
        return listing([repr(shown(self.names[column])) for column in columns])

    def is_date(self, cell: Cell) -> bool:
        """Whether a cell is a date, in a usual spelling or in the user's format."""
        return bool(readings(cell) or (self.date_format and by_format(cell, self.date_format)))

    def is_written_date(self, cell: Cell) -> bool:
        """Whether a cell is a date and cannot be a mere number."""
        return not is_number(cell) and self.is_date(cell)

    def below(self, column: int) -> list[Cell]:
        """The first filled cells of a column."""
        codes = self.grid.codes[self.body : self.body + 100 * LOOK_AHEAD, column]
        cells = self.grid.cells(codes[codes > 0][:LOOK_AHEAD])
        return [cell for cell in cells if not is_empty(cell)]

    def has_lengths(self, column: int) -> bool:
        """Whether a column could hold lengths or class labels."""
        cells = self.below(column)
        return most(label, cells[:3]) or most(label, cells, 0.4)

    def has_numbers(self, column: int) -> bool:
        """Whether a column could hold counts, which may all be blank."""
        cells = self.below(column)
        return not cells or most(is_number, cells, 0.3)

    def numbers(self, column: int) -> list[float]:
        """The first numbers in a column."""
        return [to_number(cell) for cell in self.below(column) if is_number(cell)]

    def counts_rows(self, column: int) -> bool:
        """Whether a column mostly rises by one from row to row."""
        steps = np.diff(self.numbers(column))
        return len(steps) > 1 and bool(np.mean(steps == 1) > 0.7)

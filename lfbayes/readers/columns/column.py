"""One column under a header, and the evidence in its cells."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from lfbayes.data.listing import listing
from lfbayes.readers.cells.labels import label
from lfbayes.readers.cells.numbers import is_empty, is_number, to_number
from lfbayes.readers.files.grid import Cell, Codes, Grid, shown

LOOK_AHEAD = 60  # filled cells
SPREAD = 200  # cells taken from all along a column, which may be sorted


def most(test: Callable[[Cell], object], cells: Sequence[Cell], share: float = 0.5) -> bool:
    """Whether more than ``share`` of the cells pass."""
    return sum(bool(test(cell)) for cell in cells) > share * len(cells)


class Column:
    """The cells of a grid's column from the row ``body`` down."""

    def __init__(self, grid: Grid, index: int, name: Cell, body: int) -> None:
        self.grid = grid
        self.index = index
        self.name = name
        self.codes: Codes = grid.codes[body:, index]
        self.place = int(grid.places[index])

    @property
    def header(self) -> str:
        """What names it in an option: its header, or else its number."""
        return shown(self.name) or str(self.place)

    @property
    def title(self) -> str:
        """What names it in a message."""
        return f"column {self.place}" if self.name == "" else repr(shown(self.name))

    @cached_property
    def cells(self) -> list[Cell]:
        """The first cells that hold a value."""
        first = self._filled(self.codes[: 2 * LOOK_AHEAD])[:LOOK_AHEAD]
        return self._values(first) or self.spread

    @cached_property
    def spread(self) -> list[Cell]:
        """Cells that hold a value, from top to bottom."""
        filled = self._filled(self.codes[:: len(self.codes) // (5 * SPREAD) + 1])
        return self._values(filled[:: len(filled) // SPREAD + 1])

    @cached_property
    def numbers(self) -> list[float]:
        """The first numbers."""
        return [to_number(cell) for cell in self.cells if is_number(cell)]

    @property
    def holds_lengths(self) -> bool:
        """Whether it could hold lengths or class labels."""
        return most(label, self.cells[:3]) or most(label, self.cells, 0.4)

    @property
    def holds_numbers(self) -> bool:
        """Whether it could hold counts, which may all be blank."""
        return not self.cells or most(is_number, self.cells, 0.3)

    @property
    def rises_by_one(self) -> bool:
        """Whether it mostly rises by one from row to row."""
        steps = np.diff(self.numbers)
        return len(steps) > 1 and bool(np.mean(steps == 1) > 0.7)

    def _filled(self, some: Codes) -> Codes:
        """The filled cells among some, or in the whole column if it is sparse."""
        filled = some[some > 0]
        return filled if len(filled) >= LOOK_AHEAD else self.codes[self.codes > 0]

    def _values(self, codes: Codes) -> list[Cell]:
        return [cell for cell in self.grid.cells(codes) if not is_empty(cell)]


def titles(columns: Sequence[Column], limit: int = 6) -> str:
    """The names of columns, for a message."""
    return listing([column.title for column in columns], limit)

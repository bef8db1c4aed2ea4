"""One row tried as the header, and the columns below it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lfbayes.data.clean_csv import GEAR_HEADER
from lfbayes.readers.cells.labels import label
from lfbayes.readers.cells.numbers import is_number
from lfbayes.readers.cells.spellings import readings
from lfbayes.readers.columns.column import Column, most
from lfbayes.readers.columns.roles import decide_roles
from lfbayes.readers.files.grid import Cell, Grid
from lfbayes.readers.frequencies.layout import Layout
from lfbayes.readers.frequencies.options import Options


def is_data(cells: Sequence[Cell]) -> bool:
    """Whether a row is mostly numbers and dates."""
    return most(lambda cell: label(cell) or readings(cell), [c for c in cells if c != ""])


class Header:
    """Row -1 stands for no header. ``depth`` rows are taken together, under these ``names``."""

    def __init__(
        self, grid: Grid, row: int, options: Options, depth: int = 1, names: Sequence[Cell] = ()
    ) -> None:
        self.grid = grid
        self.row = row
        self.options = options
        self.named = options.named
        self.body = row + depth  # the first row after the header
        self.cells = grid.row(row) if row >= 0 else [""] * grid.codes.shape[1]
        self.names = list(names or self.cells)
        if not names and row > 0 and np.count_nonzero(grid.codes[row - 1]) > 1:
            pairs = zip(self.cells, grid.row(row - 1), strict=True)  # headers merged downwards
            self.names = [above if own == "" else own for own, above in pairs]

    @cached_property
    def columns(self) -> list[Column]:
        """Every column of the grid."""
        return [Column(self.grid, c, name, self.body) for c, name in enumerate(self.names)]

    @cached_property
    def _roles(self) -> list[str | None] | None:
        return decide_roles(self.columns, self.named)

    def layout(self, kind: str) -> Layout | None:
        """A layout with no column settled yet but the gears'; None if a named one is missing."""
        if self._roles is None:
            return None
        layout = Layout(kind, max(self.row, 0), self.body, self.columns, list(self._roles))
        layout.gear = layout.find(self.options.gear or GEAR_HEADER)
        if layout.gear is not None:
            layout.roles[layout.gear] = "gear"
        return layout

    def is_date(self, cell: Cell) -> bool:
        """Whether a cell is a date, in a usual spelling or in the user's format."""
        return self.options.is_date(cell)

    def is_written_date(self, cell: Cell) -> bool:
        """Whether a cell is a date and cannot be a mere number."""
        return not is_number(cell) and self.is_date(cell)

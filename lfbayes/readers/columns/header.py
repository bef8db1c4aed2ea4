"""What the user has said of a table, and the rows that could be its header.

Every reader finds its header in one way: it tries each of `headers` in turn, and takes the first
under which it recognises its table.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from lfbayes.arguments import argument
from lfbayes.data.binning import require_width
from lfbayes.data.frequencies import UNITS
from lfbayes.errors import InputError, require_choice
from lfbayes.readers.cells.dates import WITHIN_YEARS, YEARS, is_date, readings
from lfbayes.readers.cells.numbers import is_empty, is_number, label, value_of
from lfbayes.readers.cells.vocabulary import role
from lfbayes.readers.columns.column import FEWEST_IN_SERIES, Column, Named, most
from lfbayes.readers.columns.roles import decide_roles
from lfbayes.readers.files.grid import Cell, Grid
from lfbayes.readers.files.sources import Opening

HEADER_ROWS = 100
CHOICES = {
    "unit": UNITS,
    "labels": ("mid", "lower", "upper"),
    "pool": ("month", "quarter", "none"),
    "decimal": (".", ","),
}


@dataclass(frozen=True, kw_only=True)
class Options(Opening):
    """The readers' options, checked. Unless ``strict``, ``where`` may name absent columns."""

    named: Named = field(default_factory=lambda: Named(None, ()))
    cells: str | None = None
    where: Mapping[str, Any] | None = None
    strict: bool = True
    decimal: str | None = None
    date_format: str | None = None
    # For tables of length frequencies only:
    gear: str | None = None  # the header of the gears, if they are kept apart
    first_year: int | None = None
    labels: str | None = None
    bin_width: float | None = None
    unit: str | None = None
    pool: str | None = None

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            if getattr(self, name) is not None:
                require_choice(argument(name), getattr(self, name), allowed)
        if self.bin_width is not None:
            require_width(self.bin_width)
        for name in ("date_format", "sheet", "delimiter", "encoding"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"{argument(name)} must be text, not {getattr(self, name)!r}.")
        where = self.where or {}
        if not (isinstance(where, Mapping) and all(isinstance(name, str) for name in where)):
            example = argument("where", {"species": "hake"})
            raise InputError(f"rows are chosen by a column and a value, as in {example}.")
        if self.first_year not in (None, *YEARS):
            raise InputError(f"the first year must lie {WITHIN_YEARS}, not {self.first_year!r}.")


class Header:
    """A row tried as the header; -1 is none. ``depth`` rows may be taken together, as ``names``."""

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

    @cached_property
    def columns(self) -> list[Column]:
        """Every column of the grid."""
        return [Column(self.grid, c, name, self.body) for c, name in enumerate(self.names)]

    @cached_property
    def kinds(self) -> list[str | None] | None:
        """What each column would be in any table; None if one that the user named is missing."""
        return decide_roles(self.columns, self.named)

    @cached_property
    def numbered_lengths(self) -> list[Column]:
        """Columns such as TL1 and TL2: a few measurements of each fish, and not classes."""
        found = [one for one in self.columns if label(one.name)]
        numbers = [value_of(one.name) for one in found if role(one.name) == "length"]
        is_few = len(found) < FEWEST_IN_SERIES
        return found if is_few and numbers == [*range(1, len(found) + 1)] else []

    def merged(self) -> "Header":
        """This header with its blanks filled from the row above, as merged cells are saved."""
        if self.row < 1 or np.count_nonzero(self.grid.codes[self.row - 1]) < 2:
            return self
        pairs = zip(self.cells, self.grid.row(self.row - 1), strict=True)
        names = [above if own == "" else own for own, above in pairs]
        return Header(self.grid, self.row, self.options, names=names)

    def is_date(self, cell: Cell) -> bool:
        """Whether a cell is a date, in a usual spelling or in the user's format."""
        return is_date(cell, self.options.date_format)

    def is_written_date(self, cell: Cell) -> bool:
        """Whether a cell is a date and cannot be a mere number."""
        return not is_number(cell) and self.is_date(cell)


def headers(grid: Grid, options: Options) -> Iterator[Header]:
    """Each of the first rows that has a row below it."""
    for row in range(min(HEADER_ROWS, len(grid.codes) - 1)):
        yield Header(grid, row, options)


def is_data(cells: Sequence[Cell]) -> bool:
    """Whether a row is mostly numbers and dates."""
    return most(lambda cell: label(cell) or readings(cell), [c for c in cells if not is_empty(c)])

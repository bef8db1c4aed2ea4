"""What the user has said about a table of lengths."""

from dataclasses import dataclass

from lfbayes.readers.cells.formats import by_format
from lfbayes.readers.cells.spellings import readings
from lfbayes.readers.columns.named import Named
from lfbayes.readers.files.grid import Cell


@dataclass(frozen=True, kw_only=True)
class Options:
    """`read`'s options that bear on how a table is understood."""

    named: Named
    gear: str | None = None  # the header of the gears, if they are kept apart
    cells: str | None = None
    first_year: int | None = None
    date_format: str | None = None
    decimal: str | None = None
    labels: str | None = None
    bin_width: float | None = None
    unit: str | None = None
    pool: str | None = None

    def is_date(self, cell: Cell) -> bool:
        """Whether a cell is a date, in a usual spelling or in the user's format."""
        return bool(readings(cell) or (self.date_format and by_format(cell, self.date_format)))

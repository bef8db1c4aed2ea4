"""Where the lengths, dates and counts of a table are."""

from dataclasses import dataclass, field
from typing import NamedTuple

from lfbayes.data.clean_csv import GEAR_HEADER
from lfbayes.readers.cells.vocabulary import folded
from lfbayes.readers.files.grid import Cell, shown

DATE_PARTS = ("date", "year", "month", "day", "quarter")
BY_DATES, BY_CLASSES, RECORDS = "classes by dates", "dates by classes", "records"


class Named(NamedTuple):
    """The columns that the user has named. A count of ``"none"`` means one fish a row."""

    length: str | None = None
    date: str | None = None
    count: str | None = None  # type: ignore[assignment]
    gear: str | None = None

    def headers(self) -> list[str]:
        """The headers by which the table is found."""
        return [name for name in (self.length, self.date, self.count) if name and name != "none"]


@dataclass
class Layout:
    """The lengths, and each part of a date, run down a column or across a header row."""

    kind: str
    top: int  # the first header row
    body: int  # the first row after the header
    names: list[Cell]
    values: list[int] = field(default_factory=list)  # the columns that hold counts
    down: dict[str, int] = field(default_factory=dict)  # role to column
    across: dict[str, int] = field(default_factory=dict)  # role to header row
    totals: list[int] = field(default_factory=list)
    gear: int | None = None  # the column that tells gears apart, if they are kept apart

    @property
    def date_columns(self) -> list[int]:
        """The columns that hold dates or their parts."""
        return [column for part, column in self.down.items() if part in DATE_PARTS]

    @property
    def gear_columns(self) -> list[int]:
        """The column of gears, if there is one."""
        return [] if self.gear is None else [self.gear]

    @property
    def clean_gears(self) -> bool:
        """Whether `to_csv` wrote the gears, so that even one called NA or Total is a gear."""
        return self.gear is not None and self.names[self.gear] == GEAR_HEADER

    def find(self, name: str) -> int | None:
        """The column with this header, whatever its case and accents."""
        exact = [c for c, cell in enumerate(self.names) if shown(cell) == name]
        alike = [c for c, cell in enumerate(self.names) if folded(cell) == folded(name) != ""]
        if folded(name) == "gear":
            alike += [c for c, cell in enumerate(self.names) if cell == GEAR_HEADER]
        return next(iter(exact + alike), None)

    def others(self) -> list[int]:
        """The columns that have no part in the table of counts."""
        used = {*self.values, *self.down.values(), *self.totals, *self.gear_columns}
        return [column for column in range(len(self.names)) if column not in used]

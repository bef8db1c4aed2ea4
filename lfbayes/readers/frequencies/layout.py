"""Where the lengths, dates and counts of a table are."""

from dataclasses import dataclass, field

from lfbayes.data.clean_csv import GEAR_HEADER
from lfbayes.readers.cells.vocabulary import folded
from lfbayes.readers.columns.column import Column
from lfbayes.readers.columns.named import MIXTURES, headed
from lfbayes.readers.columns.roles import GROUP
from lfbayes.readers.files.grid import Cell

DATE_PARTS = ("date", "year", "month", "day", "quarter")
ROLES = ("length", "upper", "count", "measured", *DATE_PARTS, "gear")
BY_DATES, BY_CLASSES, RECORDS = "classes by dates", "dates by classes", "records"


@dataclass
class Layout:
    """The lengths, and each part of a date, run down a column or across a header row."""

    kind: str
    top: int  # the first header row
    body: int  # the first row after the header
    columns: list[Column]
    roles: list[str | None]  # what each column holds, whether or not it is used
    values: list[int] = field(default_factory=list)  # the columns that hold counts
    down: dict[str, int] = field(default_factory=dict)  # role to column
    across: dict[str, int] = field(default_factory=dict)  # role to header row
    totals: list[int] = field(default_factory=list)
    gear: int | None = None  # the column that tells gears apart, if they are kept apart

    def __post_init__(self) -> None:
        self.names: list[Cell] = [column.name for column in self.columns]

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
        found = headed(self.columns, name)
        if folded(name) == "gear":
            found += [column for column in self.columns if column.name == GEAR_HEADER]
        return found[0].index if found else None

    def others(self) -> list[int]:
        """The columns that have no part in the table of counts."""
        used = {*self.values, *self.down.values(), *self.totals, *self.gear_columns}
        return [column for column in range(len(self.names)) if column not in used]

    def groups(self) -> list[int]:
        """Those of the others that name species, areas, units or the like."""
        return [column for column in self.others() if self.roles[column] in (GROUP, *MIXTURES)]

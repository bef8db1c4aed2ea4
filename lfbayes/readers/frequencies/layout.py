"""Where the lengths, dates and counts of a table are."""

from dataclasses import dataclass, field
from typing import NamedTuple

from lfbayes.data.frequencies import GEAR_HEADER
from lfbayes.readers.cells.vocabulary import folded
from lfbayes.readers.columns.column import MIXTURES, Column, headed
from lfbayes.readers.columns.header import Header
from lfbayes.readers.columns.roles import GROUP
from lfbayes.readers.files.grid import Cell

DATE_PARTS = ("date", "year", "month", "day", "quarter", "week")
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


class Convention(NamedTuple):
    """A program whose classes are labelled by their lower limits."""

    name: str
    unit: str | None = None


# Each is known by a header that only its tables have.
CONVENTIONS = {
    "fmclass measured": Convention("ICES RDBES", "mm"),
    "lngt code": Convention("ICES DATRAS"),
    "nsamps": Convention("Stock Synthesis and the Stock Assessment Continuum tool"),
    "nsamp": Convention("Stock Synthesis"),
    "flt svy": Convention("Stock Synthesis"),
    "lengthclass 0": Convention("the EU's Mediterranean data call"),
}
DATRAS_UNITS = {".": "mm", "0": "mm", "1": "cm", "2": "cm", "5": "cm"}  # by LngtCode


def convention_of(layout: Layout) -> Convention | None:
    """The program that the table comes from, if it shows."""
    return next((CONVENTIONS[key] for key in map(folded, layout.names) if key in CONVENTIONS), None)


def layout_under(header: Header, kind: str) -> Layout | None:
    """A layout with no column settled yet but the gears'; None if a named one is missing."""
    if header.kinds is None:
        return None
    layout = Layout(kind, max(header.row, 0), header.body, header.columns, list(header.kinds))
    layout.gear = layout.find(header.options.gear or GEAR_HEADER)
    if layout.gear is not None:
        layout.roles[layout.gear] = "gear"
    return layout

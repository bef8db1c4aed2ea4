"""One column under a header, and the columns that the user has named."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lfbayes.arguments import argument, whole
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.numbers import is_empty, is_number, label, to_number, value_of
from lfbayes.readers.cells.vocabulary import SERIAL, folded, has, is_body_length
from lfbayes.readers.files.grid import Cell, Codes, Grid, NoTableError, shown
from lfbayes.readers.offers import Offer, ReadingError

LOOK_AHEAD = 60  # filled cells
FEWEST_IN_SERIES = 5  # so many single fish are not evenly spaced by chance
SPREAD = 200  # cells taken from all along a column, which may be sorted


def most(test: Callable[[Cell], object], cells: Sequence[Cell], share: float = 0.5) -> bool:
    """Whether more than ``share`` of the cells pass."""
    return sum(bool(test(cell)) for cell in cells) > share * len(cells)


def spaced_as_classes(lengths: ArrayLike) -> bool:
    """Whether lengths are spaced as classes are, and not as fish happen to be."""
    gaps = np.diff(np.unique(lengths)).round(6)
    return len(np.unique(gaps)) <= max(3, len(gaps) / 5)


class Column:
    """The cells of a grid's column from the row ``body`` down."""

    def __init__(self, grid: Grid, index: int, name: Cell, body: int) -> None:
        self.grid = grid
        self.index = index
        self.name = name
        self.codes: Codes = grid.codes[body:, index]
        self.place = int(grid.places[index])
        self.role: str | None = None  # what it holds, once its header's `kinds` are known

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
    def has_digits(self) -> bool:
        """Whether most of its values hold a digit."""
        return most(lambda cell: any(map(str.isdecimal, shown(cell))), self.spread)

    @property
    def rises_by_one(self) -> bool:
        """Whether it mostly rises by one from row to row."""
        steps = np.diff(self.numbers)
        return len(steps) > 1 and bool(np.mean(steps == 1) > 0.7)

    @property
    def is_in_runs(self) -> bool:
        """Whether a value mostly stays from row to row, as the length of a net or a reach does."""
        return bool(np.count_nonzero(np.diff(self.numbers)) < len(self.numbers) / 4)

    @property
    def is_sparse(self) -> bool:
        """Whether a quarter of its rows are blank."""
        return bool(np.mean(self.codes == 0) > 0.25)

    @property
    def is_series(self) -> bool:
        """Whether its lengths or class labels rise or fall in equal steps."""
        lengths = [value_of(cell) for cell in self.cells if label(cell)]
        return len({*lengths}) >= FEWEST_IN_SERIES and np.ptp(np.diff(lengths).round(6)) == 0

    @property
    def may_number_rows(self) -> bool:
        """Whether it counts up from 0 or 1, under a header that names nothing else."""
        nameless = self.name == "" or has(f"{SERIAL}|id|index|x", self.name)
        return nameless and self.rises_by_one and self.numbers[0] in (0, 1)

    def _filled(self, some: Codes) -> Codes:
        """The filled cells among some, or in the whole column if it is sparse."""
        filled = some[some > 0]
        return filled if len(filled) >= LOOK_AHEAD else self.codes[self.codes > 0]

    def _values(self, codes: Codes) -> list[Cell]:
        return [cell for cell in self.grid.cells(codes) if not is_empty(cell)]


def titles(columns: Sequence[Column], limit: int = 6) -> str:
    """The names of columns, for a message."""
    return listing([column.title for column in columns], limit)


def indices(columns: Sequence[Column]) -> list[int]:
    """Where some columns are in their grid."""
    return [column.index for column in columns]


NONE = "none"  # no column has this role
ALL = "all"  # every column of numbers has it
# Any table may have these. Each must hold one value in the rows that are read together.
MIXTURES = ("species", "unit", "measure")


class Named:
    """Headers by role, out of the ``roles`` that one kind of table has."""

    def __init__(self, given: Mapping[str, str] | None, roles: Collection[str]) -> None:
        if not isinstance(given, Mapping | None):
            raise InputError("columns must map roles to headers, as {'length': 'TL'}.")
        known = {folded(role): role for role in (*roles, *MIXTURES)}
        self.headers: dict[str, str] = {}
        for role, header in (given or {}).items():
            if folded(role) not in known:
                raise InputError(
                    f"a column of this table cannot be the {role!r}. "
                    f"{argument('columns', flag='column')} takes: {', '.join(known.values())}."
                )
            text = str(whole(header)).strip()
            if not text:
                raise InputError(f"no column is named for the {role}. Write {column_option(role)}.")
            self.headers[known[folded(role)]] = text

    def __contains__(self, role: str) -> bool:
        return role in self.headers

    def says(self, role: str, word: str) -> bool:
        """Whether the role was given as `NONE` or `ALL`."""
        return self.headers.get(role, "").casefold() == word

    @property
    def sought(self) -> dict[str, str]:
        """The headers by which the table is found."""
        return {
            role: one for role, one in self.headers.items() if one.casefold() not in (NONE, ALL)
        }

    def among(self, columns: Sequence[Column]) -> dict[str, Column] | None:
        """The column of each named role; None unless they are all there."""
        found: dict[str, Column] = {}
        for role, header in self.sought.items():
            matches = headed(columns, header)
            if not matches:
                return None
            if len(matches) > 1:
                raise ReadingError(
                    f"{len(matches)} columns are headed {header!r}.", *_each_as(role, matches)
                )
            for other, column in found.items():
                if column is matches[0] and self.headers[other].casefold() != header.casefold():
                    return None  # a number was met in a row of data
                if column is matches[0]:
                    raise InputError(f"{column.title} cannot be both the {other} and the {role}.")
            found[role] = matches[0]
        return found

    def not_found(self, columns: Sequence[Column]) -> NoTableError:
        """The error for named headers that no row has. ``columns`` are the likeliest row's."""
        lacking = [header for header in self.sought.values() if not headed(columns, header)]
        wanted = " and ".join(map(repr, lacking or self.sought.values()))
        return NoTableError(
            f"no header row has {wanted} over {'its values' if lacking else 'numbers'}. "
            f"Choose from: {titles(columns, 20)}."
        )

    def only(self, role: str, columns: Sequence[Column]) -> Column:
        """The one column that could have a role. Copies of it are no rivals."""
        if any((column.codes != columns[0].codes).any() for column in columns[1:]):
            twice = len({column.name for column in columns}) < len(columns)
            tables = f" If they are of different tables, choose one with {argument('cells')}."
            raise ReadingError(
                f"several columns could hold the {role.replace('_', ' ')}: {titles(columns)}."
                f"{tables if twice else ''}",
                *_each_as(role, columns),
            )
        return columns[0]


def _each_as(role: str, columns: Sequence[Column]) -> list[Offer]:
    """An offer for each of the likeliest columns, by number if two have one header.

    A column is unlikely if it has under half as many values as another, or if its header is of
    some other thing, as "radius length" is.
    """
    twice = len({column.name for column in columns}) < len(columns)
    filled = {one: np.count_nonzero(one.codes) for one in columns}
    against = {
        one: (2 * count < max(filled.values()), role == "length" and not is_body_length(one.name))
        for one, count in filled.items()
    }
    offers = []
    for one in sorted(columns, key=against.__getitem__)[:3]:
        title, header = (
            (f"column {one.place}", str(one.place)) if twice else (one.title, one.header)
        )
        offer = naming(f"If {title} holds the {role.replace('_', ' ')}", **{role: header})
        offers.append(offer._replace(is_unlikely=against[one] > min(against.values())))
    return offers


def naming(purpose: str, **headers: str) -> Offer:
    """The offer to give columns their roles."""
    return Offer(purpose, {"columns": headers})


def column_option(role: str, header: str = "HEADER") -> str:
    """The option that gives a role to a column, in any kind of table."""
    return argument("columns", {role: header}, flag="column")


def headed(columns: Sequence[Column], header: str) -> list[Column]:
    """The columns with this header, or else its like in case and accents, or else this number."""
    return (
        [one for one in columns if shown(one.name) == header]
        or [one for one in columns if shown(one.name).casefold() == header.casefold()]
        or [one for one in columns if folded(one.name) == folded(header) != ""]
        or [one for one in columns if str(one.place) == header]
    )

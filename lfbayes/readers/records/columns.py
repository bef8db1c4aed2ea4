"""Plain tables with named columns, such as landings, tags and otolith readings."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lfbayes.data.listing import listing
from lfbayes.errors import InputError
from lfbayes.readers.cells.dates import parse_dates
from lfbayes.readers.cells.numbers import decimal_mark, is_empty, is_missing, is_number, to_number
from lfbayes.readers.cells.vocabulary import folded, has
from lfbayes.readers.files.grid import Cell, Grid, shown

type Patterns = Mapping[str, str | tuple[str, ...]]

HEADER_ROWS = 60
TOTAL = re.compile(r"(sub ?|grand )?(totals?|sum|suma|soma|somme|mean|average)( .*)?")


class Columns:
    """The rows under the first header that ``suffices``, and the columns that it names.

    ``patterns`` maps each role to a regular expression for its header in plain lower-case words,
    or to several, of which the first that matches any header is used.
    """

    def __init__(
        self,
        grid: Grid,
        patterns: Patterns,
        suffices: Callable[[dict[str, int], list[Cell]], object],
        needs: str,
        decimal: str | None = None,
    ) -> None:
        self.grid, self.decimal = grid, decimal
        for row in range(min(HEADER_ROWS, len(grid.codes) - 1)):
            self.names = grid.row(row)
            matches = {role: self.headed(pattern) for role, pattern in patterns.items()}
            self.roles = {role: columns[0] for role, columns in matches.items() if columns}
            if suffices(self.roles, self.names) and any(
                map(is_number, grid.cells(grid.codes[row + 1 : row + 6].ravel()))
            ):
                break
        else:
            raise InputError(
                f"no header names {needs}. It begins: {listing([*map(shown, grid.row(0))], 10)}. "
                "Rename the columns."
            )
        for role, columns in matches.items():
            if len(columns) > 1:
                names = listing([repr(shown(self.names[c])) for c in columns])
                raise InputError(
                    f"several columns could hold the {role}: {names}. Remove or rename all but one."
                )
        self.notes = list(grid.notes)
        self.rows = self._data_rows(np.arange(row + 1, len(grid.codes)))
        if not self.rows.size:
            raise InputError("it has no rows of data under its header. Check the file.")

    def headed(self, pattern: str | tuple[str, ...]) -> list[int]:
        """The columns whose header matches the pattern, or the first of several to match any."""
        for one in [pattern] if isinstance(pattern, str) else pattern:
            if found := [c for c, name in enumerate(self.names) if re.fullmatch(one, folded(name))]:
                return found
        return []

    @property
    def lines(self) -> NDArray[np.int64]:
        """The line of each data row in the file."""
        return self.grid.lines[self.rows]

    def numbers(self, *columns: int | str, suffix: str = "") -> NDArray[np.float64]:
        """The values (rows, columns) of columns given by place or role; NaN where blank.

        A number may end in ``suffix``, as the age 2+ does.
        """
        places = [self.roles[c] if isinstance(c, str) else c for c in columns]
        cells, which = self.grid.distinct(self.grid.codes[np.ix_(self.rows, places)])
        cells = [cell.removesuffix(suffix) if isinstance(cell, str) else cell for cell in cells]
        mark = self.decimal or self._mark(cells)
        values = np.array([to_number(cell, mark) for cell in cells])
        for cell, value in zip(cells, values, strict=True):
            if np.isnan(value) and not is_empty(cell):
                raise InputError(
                    f"{self.grid.where(cell, places)} is not a number. Correct it, or leave it "
                    "blank."
                )
        return values[which]

    def number(self, role: str, suffix: str = "") -> NDArray[np.float64]:
        """One column's values."""
        return self.numbers(role, suffix=suffix)[:, 0]

    def texts(self, column: int | str) -> NDArray[Any]:
        """One column as text, with every digit of a long id."""
        return self.grid.map(
            lambda cell: (
                f"{cell:.0f}" if isinstance(cell, float) and cell % 1 == 0 else shown(cell)
            ),
            self.codes(column),
            object,
        )

    def note_unused(self, *used: int) -> None:
        """Name the columns other than these that have no role, so that none is missed unseen."""
        taken = {*used, *self.roles.values()}
        spare = [shown(name) for c, name in enumerate(self.names) if c not in taken and name != ""]
        if spare:
            self.notes.append(f"Columns not used: {listing(spare, 20)}.")

    def dates(self, role: str, date_format: str | None) -> NDArray[np.datetime64]:
        """One column as dates; NaT where blank."""
        cells, which = self.grid.distinct(self.codes(role))
        given = [i for i, cell in enumerate(cells) if not is_empty(cell)]
        dates = np.full(len(cells), "NaT", dtype="datetime64[D]")
        dates[given], notes = parse_dates([cells[i] for i in given], date_format)
        self.notes += notes
        return dates[which]

    def codes(self, column: int | str) -> NDArray[np.int32]:
        """One column's cells, as the grid holds them."""
        return self.grid.codes[self.rows, self.roles[column] if isinstance(column, str) else column]

    def keep(self, where: Mapping[str, Any], strict: bool = True) -> None:
        """Keep only the rows with these values, which must then be of one species.

        Unless ``strict``, a condition on a column that the table lacks is passed over.
        """
        for name, wanted in where.items():
            column = next(
                (c for c, cell in enumerate(self.names) if folded(cell) == folded(name)), None
            )
            if column is None and not strict:
                continue
            if column is None:
                raise InputError(
                    f"it has no column {name!r}. Choose from: "
                    f"{listing([*map(shown, self.names)], 20)}."
                )
            texts = self.texts(column)
            same = np.array([text.casefold() == shown(wanted).casefold() for text in texts])
            if not same.any():
                raise InputError(
                    f"no row has {name} = {wanted}. Its values are: "
                    f"{listing(sorted(set(texts)), 20)}."
                )
            self.rows = self.rows[same]
        for column, head in enumerate(self.names):
            if has("species|especie|espece", head):
                found = sorted({text for text in self.texts(column) if not is_empty(text)})
                if len({text.casefold() for text in found}) > 1:
                    raise InputError(
                        f"it holds several species: {listing(found)}. Pick one with --where "
                        f"'{head}={found[0]}'."
                    )

    def _mark(self, cells: list[Cell]) -> str:
        try:
            return decimal_mark(cells, self.grid.delimiter)
        except InputError:  # the rest of the table may settle it
            return decimal_mark(self.grid.values, self.grid.delimiter)

    def _data_rows(self, rows: NDArray[np.intp]) -> NDArray[np.intp]:
        """The rows that hold a number or a missing value, and are not totals."""
        codes = self.grid.codes[rows]
        first = codes[np.arange(len(codes)), (codes > 0).argmax(axis=1)]
        labels = np.column_stack([first, codes[:, list(self.roles.values())]])
        data = self.grid.map(_is_value, codes).any(axis=1)
        data &= ~self.grid.map(_is_summary, labels).any(axis=1)
        if not data.all():
            named = zip(self.grid.lines[rows[~data]], self.grid.cells(first[~data]), strict=True)
            self.notes.append(
                f"Left out lines with no number, or of totals ({(~data).sum():,}): "
                f"{', '.join(f'{line} ({shown(cell)!r})' for line, cell in named)}."
            )
        return rows[data]


def _is_value(cell: Cell) -> bool:
    return not isinstance(cell, str) or is_number(cell.rstrip("+")) or is_missing(cell)


def _is_summary(cell: Cell) -> bool:
    return (
        isinstance(cell, str)
        and cell[:1].isalpha()
        and bool(TOTAL.fullmatch(cell.lower().strip(":")))
    )

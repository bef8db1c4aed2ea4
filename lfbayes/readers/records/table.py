"""The one reader of plain tables with named columns. Each kind of table declares a `Form`."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lfbayes.arguments import argument
from lfbayes.arrays import Floats
from lfbayes.errors import InputError, listing, require_keywords
from lfbayes.readers.cells.dates import UnreadableDateError, column_dates, is_date, month_of
from lfbayes.readers.cells.numbers import decimal_mark, is_empty, is_missing, is_number, to_number
from lfbayes.readers.cells.vocabulary import folded, has, role, unit_in
from lfbayes.readers.columns.column import MIXTURES, Column, Named, column_option, headed, most
from lfbayes.readers.columns.header import Header, Options, headers
from lfbayes.readers.columns.roles import FISH, rows_note, unused_notes
from lfbayes.readers.columns.selection import Values, refuse_mixtures
from lfbayes.readers.files.grid import (
    Cell,
    Codes,
    FaultyTableError,
    Grid,
    NoTableError,
    Rows,
    cropped,
    shown,
)
from lfbayes.readers.files.sources import Source, open_table, path_of

type Patterns = Mapping[str, str | tuple[str, ...] | None]

KEYWORDS = (
    "sheet", "delimiter", "encoding", "cells", "columns",
    "where", "strict", "decimal", "date_format",
)  # fmt: skip
TOTAL = re.compile(r"(sub ?|grand )?(totals?|sum|suma|soma|somme|mean|average)( .*)?")
USUAL = "usual"  # in place of a pattern: any header that has this role in a table of lengths
WITH_UNIT = re.compile(r"(.*\d) ?([cm]m|kgs?|g|t|mt|tonnes?|tons?|lbs?)\.?", re.IGNORECASE)


@dataclass(frozen=True)
class Form:
    """The declaration of one kind of table.

    ``patterns`` maps each role to a regular expression for its header in plain lower-case words,
    or to several, the closest first. A role with None is not found by its header alone. A row is
    the header if it ``suffices``, which is asked with the roles found and the row's cells.
    """

    needs: str  # what suffices, in words
    patterns: Patterns
    suffices: Callable[[dict[str, int], list[Cell]], object]
    user_roles: Mapping[str, str] | None = None  # what users may name, if not just those roles
    plain: Callable[[Cell], Cell] | None = None  # respells every cell before it is read
    keeps_totals: bool = False  # whether rows of totals are left to the reader

    @property
    def names(self) -> Mapping[str, str]:
        """Each role that a user may name, and its own name here."""
        return self.user_roles or {name: name for name in self.patterns}

    def read[T](self, source: Source, understand: Callable[["Records"], T], **given: Any) -> T:
        """``understand`` the table of this form in a file, with any of the `KEYWORDS`."""
        require_keywords(given, KEYWORDS)
        options = Options(named=Named(given.pop("columns", None), self.names), **given)

        def read(grid: Grid) -> T:
            if self.plain is not None:
                ids = np.array([*map(self.plain, grid.ids)], grid.ids.dtype)
                grid = replace(grid, values=[*map(self.plain, grid.values)], ids=ids)
            table = self._find(cropped(grid, options.cells), options)
            table.source = path_of(source)
            table.choose_rows()
            return understand(table)

        return open_table(source, options, read)

    def _find(self, grid: Grid, options: Options) -> "Records":
        likeliest: list[Column] = []
        for header in headers(grid, options):
            if not grid.map(_is_number, grid.codes[header.body : header.body + 5]).any():
                continue
            if not likeliest and np.count_nonzero(grid.codes[header.row]) > 1:
                likeliest = header.columns
            if header.kinds is not None:
                table = Records(header, header.kinds, self)
                if self.suffices(table.roles, header.names):
                    return table
        if not grid.map(_is_number, grid.codes[1:]).any():
            raise NoTableError("it has no rows of numbers under a header. Check the file.")
        if likeliest and options.named.among(likeliest) is None:
            raise options.named.not_found(likeliest)
        names = listing([one.title for one in likeliest] or [*map(shown, grid.row(0))], 12)
        raise NoTableError(
            f"no header names {self.needs}. It has: {names}. Name the columns with "
            f"{column_option('ROLE')}, where the roles are {', '.join(self.names)}."
        )


class Records:
    """The rows under a header, and the column of each role."""

    def __init__(self, header: Header, kinds: list[str | None], form: Form) -> None:
        self.form = form
        self.grid = header.grid
        self.options = header.options
        self.named = header.named
        self.top = header.row
        self.names = header.names
        self.columns = header.columns
        self.kinds = kinds
        self.source: str | None = None
        self.notes = list(self.grid.notes)
        self._rivals = self._matches()
        self.roles = {name: columns[0].index for name, columns in self._rivals.items()}

    def choose_rows(self) -> None:
        """Keep the rows of data that are wanted, once this header is known to be the right one."""
        for name, columns in self._rivals.items():
            self.named.only(self.user_role(name), columns)
        below = np.arange(self.top + 1, len(self.grid.codes))
        self.rows = self._data_rows(below)
        self.left_out = {"of totals or text": len(below) - len(self.rows)}
        if not self.rows.size:
            raise InputError("it has no rows of data under its header. Check the file.")
        self._keep(self.options.where or {})

    def headed(self, pattern: str | tuple[str, ...], name: str = "") -> list[int]:
        """The columns whose header matches the closest pattern, if their values suit ``name``."""
        tiers = [
            self._matching(one, name)
            for one in ([pattern] if isinstance(pattern, str) else pattern)
        ]
        suited = [[c for c in tier if _suits(self.columns[c], name)] for tier in tiers]
        return next(filter(None, [*suited, *tiers[:1]]), [])

    def user_role(self, name: str) -> str:
        """What the user calls a role."""
        return next((user for user, own in self.form.names.items() if own == name), name)

    @property
    def lines(self) -> Codes:
        """The line of each data row in the file."""
        return self.grid.lines[self.rows]

    def numbers(self, *columns: int | str, suffix: str = "") -> Floats:
        """The values (rows, columns) of columns given by place or role; NaN where blank.

        A number may end in ``suffix``, as the age 2+ does, or in its column's one unit.
        """
        places = [self._place(column) for column in columns]
        self._refuse_faults(places)
        cells, which = self.grid.distinct(self.grid.codes[np.ix_(self.rows, places)])
        self.unit_in_cells(*places)
        bare = [_bare(cell, suffix) for cell in cells]
        mark = self.options.decimal or self._mark(bare)
        values = np.array([np.nan if is_empty(cell) else to_number(cell, mark) for cell in bare])
        for cell, value in zip(cells, values, strict=True):
            if np.isnan(value) and not is_empty(cell):
                raise InputError(f"{self.grid.where(cell, places)} is not a number. Correct it.")
        return values[which]

    def number(self, name: str, suffix: str = "") -> Floats:
        """One column's values."""
        return self.numbers(name, suffix=suffix)[:, 0]

    def unit_in_cells(self, *columns: int) -> str | None:
        """The unit that is written after numbers, as in 3451 kg."""
        cells = self.grid.distinct(self.grid.codes[np.ix_(self.rows, columns)])[0]
        found = {
            match[2].lower().removesuffix("s"): cell
            for cell in cells
            if isinstance(cell, str) and (match := WITH_UNIT.fullmatch(cell))
        }
        if len(found) > 1:
            one, other = (self.grid.where(cell, columns) for cell in list(found.values())[:2])
            raise InputError(f"{one} and {other} are in different units. Convert them to one.")
        return next(iter(found), None)

    def texts(self, column: int | str) -> NDArray[Any]:
        """One column as text, with every digit of a long id."""
        self._refuse_faults([self._place(column)])
        return self.grid.map(_in_full, self.codes(column), object)

    def dates(self, name: str) -> NDArray[np.datetime64]:
        """One column as dates; NaT where blank."""
        self._refuse_faults([self.roles[name]])
        try:
            dates, notes = column_dates(self.grid, self.codes(name), self.options.date_format)
        except UnreadableDateError as error:
            place = self.grid.where(error.cell, [self.roles[name]])
            raise InputError(f"{place} {error.reason}") from None
        self.notes += notes
        return dates

    def codes(self, column: int | str) -> Codes:
        """One column's cells, as the grid holds them."""
        return self.grid.codes[self.rows, self._place(column)]

    def values(self, column: int | str) -> Values:
        """One column's distinct values, whatever their case."""
        place = self._place(column)
        return Values(self.columns[place], self.kinds[place], self.rows)

    def _keep(self, where: Mapping[str, Any]) -> None:
        """Keep only the rows with these values, which must then be of one species and unit."""
        mixed = [
            one.index
            for one, kind in zip(self.columns, self.kinds, strict=True)
            if kind in MIXTURES and not (kind == "species" and _labels_single_fish(one))
        ]
        values = {c: self.values(c) for c in mixed if c not in self.roles.values()}
        kept = np.ones(len(self.rows), dtype=bool)
        for name, wanted in where.items():
            found = [one.index for one in headed(self.columns, name)]
            if not found and role(name) == "species":
                found = [c for c in mixed if self.kinds[c] == "species"]
            if found:
                kept &= values.setdefault(found[0], self.values(found[0])).equal_to(wanted)
            elif self.options.strict:
                names = listing([*map(shown, self.names)], 20)
                raise InputError(f"it has no column {name!r}. Choose from: {names}.")
        if not kept.any():
            raise InputError(f"no row meets all the conditions of {argument('where')}. Drop one.")
        try:
            refuse_mixtures([*values.values()], kept, by=False)
        except InputError as error:
            raise FaultyTableError(str(error)) from None
        for one in values.values():
            self.notes += one.spelling_notes(kept)
        self.rows = self.rows[kept]
        self.left_out["of other groups"] = int((~kept).sum())

    def length_unit(self, name: str) -> str | None:
        """The unit of a role's lengths, by its header, its cells, or a column of units."""
        texts = [self.names[self.roles[name]], self.unit_in_cells(self.roles[name]) or ""]
        for other in (c for c, kind in enumerate(self.kinds) if kind == "unit"):
            texts += self.values(other).texts
        return next(filter(None, map(unit_in, texts)), None)

    def roles_note(self, used: Mapping[str, list[int]]) -> str:
        """The column of each role, and those of the further roles in ``used``."""
        own = {self.user_role(name): [column] for name, column in self.roles.items()}
        parts = [
            f"{name.replace('_', ' ')} in {self.columns[places[0]].title}"
            + (f" to {self.columns[places[-1]].title}" if len(places) > 1 else "")
            for name, places in (own | dict(used)).items()
            if places
        ]
        return f"The table has the {', '.join(parts)}."

    def account(self, used: Mapping[str, list[int]], **lost: int) -> tuple[str, ...]:
        """All the notes, with each column's role, and the rows that were ``lost`` by reason."""
        taken = {*self.roles.values(), *chain(*used.values())}
        others = [one for one in self.columns if one.index not in taken and one.cells]
        left_out = self.left_out | {reason.replace("_", " "): n for reason, n in lost.items()}
        return (
            *self.notes,
            self.roles_note(used),
            *unused_notes(others, self.kinds, "Columns not used"),
            rows_note(len(self.rows) - sum(lost.values()), left_out),
        )

    def _matches(self) -> dict[str, list[Column]]:
        given = self.named.among(self.columns) or {}
        named = {own: user for user, own in self.form.names.items() if user in self.named}
        found = {own: [given[user]] for own, user in named.items() if user in given}
        for name, pattern in self.form.patterns.items():
            if pattern and name not in named and (places := self.headed(pattern, name)):
                found[name] = [self.columns[c] for c in places]
        return found

    def _matching(self, pattern: str, name: str) -> list[int]:
        free = [c for c, kind in enumerate(self.kinds) if kind not in self.named.sought]
        if pattern == USUAL:
            return [c for c in free if self.kinds[c] == name]
        return [c for c in free if re.fullmatch(pattern, folded(self.names[c]))]

    def _place(self, column: int | str) -> int:
        return self.roles[column] if isinstance(column, str) else column

    def _refuse_faults(self, columns: list[int]) -> None:
        if self.grid.faults:
            unused = np.setdiff1d(np.arange(len(self.grid.codes)), self.rows)
            self.grid.refuse_faults(columns, self.top, unused.tolist())

    def _mark(self, cells: list[Cell]) -> str:
        try:
            return decimal_mark(cells, self.grid.delimiter)
        except InputError:  # the rest of the table may settle it
            return decimal_mark(self.grid.values, self.grid.delimiter)

    def _data_rows(self, rows: Rows) -> Rows:
        """The rows that hold a number, a missing value or a date in its place, but no totals."""
        codes = self.grid.codes[rows]
        first = codes[np.arange(len(codes)), (codes > 0).argmax(axis=1)]
        keys = codes[:, list(self.roles.values())]
        data = self.grid.map(_is_value, codes).any(axis=1)
        data |= self.grid.map(partial(_is_key, self.options.date_format), keys).any(axis=1)
        labels = keys if self.kinds[0] == "measure" else np.column_stack([first, keys])
        if not self.form.keeps_totals:
            data &= ~self.grid.map(_is_summary, labels).any(axis=1)
        data &= (codes != self.grid.codes[self.top]).any(axis=1)
        if not data.all():
            named = zip(self.grid.lines[rows[~data]], self.grid.cells(first[~data]), strict=True)
            self.notes.append(
                f"Left out lines with no number, or of totals ({(~data).sum():,}): "
                f"{listing([f'{line} ({shown(cell)!r})' for line, cell in named], 20)}."
            )
        return rows[data]


def _suits(column: Column, name: str) -> bool:
    """Whether a column has values, and numbers unless its role is one of words."""
    in_words = name in ("", "fleet", "gear", "month", "quarter", "reading")
    numbered = most(lambda cell: re.search(r"\d", shown(cell)), column.spread)
    return bool(column.cells) and (in_words or numbered)


def _labels_single_fish(column: Column) -> bool:
    """Under a header such as ``fish``, one or two letters are an id, and no species' name."""
    return has(FISH, column.name) and all(len(shown(cell)) < 3 for cell in column.spread)


def _bare(cell: Cell, suffix: str) -> Cell:
    if not isinstance(cell, str):
        return cell
    match = WITH_UNIT.fullmatch(cell)
    return match[1] if match else cell.removesuffix(suffix)


def _in_full(cell: Cell) -> str:
    return f"{cell:.0f}" if isinstance(cell, float) and cell % 1 == 0 else shown(cell)


def _is_number(cell: Cell) -> bool:
    return is_number(_bare(cell, "+"))


def _is_value(cell: Cell) -> bool:
    return not isinstance(cell, str) or _is_number(cell) or is_missing(cell)


def _is_key(date_format: str | None, cell: Cell) -> bool:
    """Whether a cell is meant as a date or a number, though perhaps mistyped."""
    text = shown(cell)
    return bool(
        is_date(cell, date_format) or month_of(cell) or (text[:1].isdigit() and len(text) < 12)
    )


def _is_summary(cell: Cell) -> bool:
    return (
        isinstance(cell, str)
        and cell[:1].isalpha()
        and bool(TOTAL.fullmatch(cell.lower().strip(":")))
    )

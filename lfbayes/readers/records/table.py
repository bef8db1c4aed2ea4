"""The one reader of plain tables with named columns. Each kind of table declares a `Form`."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from lfbayes.arguments import argument
from lfbayes.data.dates import decimal_year
from lfbayes.errors import InputError, listing, require_keywords
from lfbayes.readers.cells.dates import UnreadableDateError, column_dates, is_date, month_of
from lfbayes.readers.cells.numbers import decimal_mark, is_empty, is_missing, is_number, to_number
from lfbayes.readers.cells.vocabulary import folded, has, role, unit_in
from lfbayes.readers.columns.column import MIXTURES, Column, Named, headed, most, naming, titles
from lfbayes.readers.columns.header import HEADER_ROWS, Header, Options, headers
from lfbayes.readers.columns.roles import FISH, OTHER_GROUPS, rows_note, unused_notes
from lfbayes.readers.columns.selection import Values, one_value, refuse_losing_most, refuse_mixtures
from lfbayes.readers.files import grid as grids
from lfbayes.readers.files.grid import Cell, Codes, FaultyTableError, Grid, NoTableError, shown
from lfbayes.readers.files.sources import Source, open_source, open_table, path_of
from lfbayes.readers.offers import (
    Keywords,
    Offer,
    Outcome,
    ReadingError,
    merged,
    offers_tried,
    parts_of,
)
from lfbayes.warning import Routine

# A role is a kind of value, such as `Table.number`, and the headers that it stands under. Each is
# a regular expression for plain lower-case words, and the closest comes first.
type Role = tuple[Callable[[Table, Column], pd.Series], *tuple[str, ...]]

USUAL = "usual"  # in place of a header: any that has this role in a table of lengths
OPENING = ("sheet", "delimiter", "encoding", "cells")
KEYWORDS = (*OPENING, "columns", "where", "strict", "decimal", "date_format")
TOTAL = re.compile(r"(?i)(sub ?|grand )?(totals?|sum|suma|soma|somme|mean|average)( .*)?:?")
WITH_UNIT = re.compile(r"(?i)(.*\d) ?([cm]m|kgs?|g|t|mt|tonnes?|tons?|lbs?)\.?")
MOST_CODES = 30  # a column of more different numbers holds amounts, and not kinds of rows


class Table:
    """The rows under a header. ``table[role]`` gives a role's values, indexed by their lines."""

    def __init__(self, header: Header, form: "Form") -> None:
        self.form, self.grid, self.options = form, header.grid, header.options
        self.named, self.columns, self.top = header.named, header.columns, header.row
        self.rows = np.arange(header.body, len(self.grid.codes))
        self.notes = list(self.grid.notes)
        self.source: str | None = None
        self.left_out: dict[str, int] = {}  # rows, by reason
        self.found = self.named.among(self.columns) or {}  # the column of each role
        self.shared: dict[str, list[Column]] = {}  # the columns of a role that has several
        self.across = form.across(self.free)
        self._rivals: dict[str, list[Column]] = {}
        for name, (kind, *patterns) in form.roles.items():
            tiers = [self.headed(pattern, name) for pattern in patterns]
            in_words = kind in (Table.text, Table.label, Table.level)
            suited = [[c for c in one if (c.cells if in_words else c.has_digits)] for one in tiers]
            if name not in self.named and (columns := next(filter(None, suited + tiers[:1]), None)):
                self.found[name], self._rivals[name] = columns[0], columns

    def __contains__(self, name: str) -> bool:
        return name in self.found

    def __getitem__(self, name: str) -> pd.Series:
        return self.form.roles[name][0](self, self.found[name])

    def among(self, *names: str) -> list[str]:
        """Those of these roles that have a column."""
        return [name for name in names if name in self]

    def each(self, *names: str) -> dict[str, pd.Series]:
        """The values of each of these roles that has a column."""
        return {name: self[name] for name in self.among(*names)}

    @property
    def lines(self) -> pd.Index:
        """The line of each row in the file."""
        return pd.Index(self.grid.lines[self.rows])

    @property
    def free(self) -> list[Column]:
        """The columns that have no role."""
        taken = {*self.found.values(), *(one for some in self.shared.values() for one in some)}
        return [one for one in self.columns if one not in taken]

    @property
    def numeric(self) -> list[Column]:
        """The free columns that have a header and numbers."""
        named = [one for one in self.free if one.name != "" and one.role not in (*MIXTURES, "day")]
        return [c for c in named if most(lambda x: re.match(r"\W?\d", shown(x)), c.spread, 0.3)]

    def headed(self, pattern: str, name: str = "") -> list[Column]:
        """The free columns whose header matches a pattern, or is the usual one for a role."""
        free = [one for one in self.free if one not in self.across]
        if pattern == USUAL:
            return [one for one in free if one.role == name]
        return [one for one in free if re.fullmatch(pattern, folded(one.name))]

    def choose(self, name: str, likely: str, *others: Offer) -> Column:
        """The column of a role: the only one of numbers, or the only one headed ``likely``."""
        columns = [one for one in self.numeric if has(likely, one.name)] or self.numeric
        if name not in self and len(columns) != 1:
            cause = f"one column of values is needed, but it has {titles(columns) or 'none'}."
            raise FaultyTableError(cause, *each_as(name, columns), *others)
        return self.found.get(name) or self.found.setdefault(name, columns[0])

    # The kinds of value that a role may have.

    def cells(self, column: Column) -> pd.Series:
        """Cells as they are."""
        return pd.Series(self.grid.cells(self._codes([column])[:, 0]), self.lines, object)

    def text(self, column: Column) -> pd.Series:
        """Text, with every digit of a long id; "" where there is no value."""
        return pd.Series(self.grid.map(_in_full, self._codes([column])[:, 0], object), self.lines)

    def label(self, column: Column) -> pd.Series:
        """Text, in which a value that stands only atop its block covers the blanks under it."""
        return pd.Series(self.grid.map(_in_full, self._filled(column), object), self.lines)

    def level(self, column: Column) -> pd.Series:
        """Text, in which all spellings of one name are the same."""
        values = Values(column, column.role, self.rows)
        self.notes += values.spelling_notes(np.ones(len(self.rows), dtype=bool))
        return pd.Series(np.array(values.texts, dtype=object)[values.which], self.lines)

    def number(self, column: Column) -> pd.Series:
        """Any number; NaN where there is none."""
        return self.numbers([column])[0]

    def positive(self, column: Column) -> pd.Series:
        """A number above 0."""
        values = self.number(column)
        self.refuse(values <= 0, column, "Give a number above 0, or leave it blank.")
        return values

    def age(self, column: Column) -> pd.Series:
        """A number that may end in a plus, as 2+ does."""
        return self.numbers([column], suffix="+")[0]

    def date(self, column: Column) -> pd.Series:
        """A date; NaT where there is none."""
        try:
            dates, notes = column_dates(self.grid, self._filled(column), self.options.date_format)
        except UnreadableDateError as error:
            place = self.grid.where(error.cell, [column.index])
            raise InputError(f"{place} {error.reason}") from None
        self.notes += notes
        return pd.Series(dates, self.lines)

    def time(self, column: Column) -> pd.Series:
        """Decimal years: as given if they are small numbers, or else from dates."""
        with suppress(InputError):
            if (years := self.number(column)).max() < 2200:
                return years
        return pd.Series(decimal_year(self.date(column).to_numpy("datetime64[D]")), self.lines)

    def numbers(self, columns: Sequence[Column], suffix: str = "") -> pd.DataFrame:
        """Several columns of numbers, which may end in ``suffix`` or in their one unit."""
        cells, which = self.grid.distinct(self._codes(columns))
        bare = ["" if is_empty(cell) else _bare(cell, suffix) for cell in cells]
        values = np.array([*map(partial(to_number, mark=self.decimal_mark(bare)), bare)])
        wrong = (np.isnan(values) & [cell != "" for cell in bare])[which]
        for place, column in enumerate(columns):
            self.unit_in_cells(column)
            self.refuse(pd.Series(wrong[:, place], self.lines), column, "Give a number.")
        return pd.DataFrame(values[which], self.lines)

    def melted(self, columns: Sequence[Column]) -> pd.DataFrame:
        """A row for each cell of these columns, line by line: its ``value`` and its ``column``."""
        cells = self.numbers(columns).set_axis(columns, axis=1).stack()
        return cells.rename_axis([None, "column"]).reset_index("column", name="value")

    def decimal_mark(self, cells: list[Cell]) -> str:
        """The decimal mark of some cells. The rest of the table may settle it."""
        with suppress(InputError):
            return self.options.decimal or decimal_mark(cells, self.grid.delimiter)
        return decimal_mark(self.grid.values, self.grid.delimiter)

    def unit_in_cells(self, column: Column) -> str:
        """The one unit that is written after a column's numbers, as in 3451 kg; or else ""."""
        units = self.grid.map(_unit, self._codes([column])[:, 0], object)
        first = next(filter(None, units), "")
        others = pd.Series((units != "") & (units != first), self.lines)
        self.refuse(others, column, f"Its values are in different units. Convert all to {first}.")
        return first

    def length_unit(self, *names: str) -> str | None:
        """The one unit of these roles' lengths, by their headers, cells, or a column of units."""
        columns = [self.found[name] for name in self.among(*names)]
        units = {unit_in(one.name) or unit_in(self.unit_in_cells(one)) for one in columns} - {None}
        if len(units) > 1:
            raise InputError(f"{titles(columns)} are in different units, both cm and mm. Use one.")
        texts = (x for one in self.columns if one.role == "unit" for x in self.text(one).unique())
        return units.pop() if units else next(filter(None, map(unit_in, texts)), None)

    def _codes(self, columns: Sequence[Column]) -> Codes:
        places = [one.index for one in columns]
        if self.grid.faults:
            unread = np.setdiff1d(np.arange(len(self.grid.codes)), self.rows)
            self.grid.refuse_faults(places, self.top, unread.tolist())
        return self.grid.codes[np.ix_(self.rows, places)]

    def _filled(self, column: Column) -> Codes:
        needed = column in (self.found.get("year"), self.found.get("gear"))
        return grids.filled_down(self._codes([column])[:, 0], needed=needed)

    # Checks, and the account of what was read.

    def refuse(self, bad: pd.Series, column: Column, advice: str) -> None:
        """Refuse the first cell of a column that is ``bad``, by its line."""
        if bad.any():
            line = bad.idxmax()
            cell = shown(self.cells(column)[line])
            place = f"line {line} has {repr(cell) if cell else 'nothing'} under {column.title}"
            last = self.lines[self.lines < line].max()
            ending = Offer(f"If the table ends on line {last}", {"cells": f"1:{last}"})
            after_gap = line > last + 2 and line - 1 in self.grid.lines  # under a new heading
            raise ReadingError(f"{place}. {advice}", *([ending] if after_gap else []))

    def refuse_repeats(self, keys: pd.DataFrame, what: str) -> None:
        """Refuse rows with the same keys. If many are, some column may tell their kinds apart."""
        if (again := keys.duplicated()).any():
            offers = [
                one_value(one.header, texts[0], by=False)
                for one, texts in self._sets().items()
                if again.mean() >= 0.25 and not keys.assign(by=self.text(one)).duplicated().any()
            ]
            cause = f"line {again.idxmax()} repeats {what}. Keep one line for each."
            raise FaultyTableError(cause, *offers)

    def leave_out(self, lost: Any, reason: str) -> None:
        """Drop some rows, with a note of their lines."""
        if (lost := np.asarray(lost, dtype=bool)).all():
            raise InputError(f"it has only lines {reason} under its header. Check the file.")
        if lost.any():
            firsts = (next(filter(None, self.grid.row(row)), 0) for row in self.rows[lost])
            words = (f" ({cell!r})" if shown(cell)[0].isalpha() else "" for cell in firsts)
            lines = listing(map("{}{}".format, self.lines[lost], words), 20)
            self.notes.append(f"Left out lines {reason} ({lost.sum():,}): {lines}.")
            self.left_out[reason] = self.left_out.get(reason, 0) + int(lost.sum())
            self.rows = self.rows[~lost]

    def drop_blanks(self, *names: str) -> None:
        """Leave out the rows that lack a value for one of these roles, unless most rows do."""
        columns = [self.found[name] for name in self.among(*names)]
        blank = pd.DataFrame({one.header: self.text(one) == "" for one in columns})
        lost, header = blank.any(axis=1).to_numpy(), blank.sum().idxmax()
        refuse_losing_most(lost, self.lines, f"value in {header!r}", header)
        self.leave_out(lost, "with a blank")

    def roles_note(self) -> str:
        """The column of each role."""
        roles = {name: [one] for name, one in self.found.items()} | self.shared
        parts = [f"the {name} in {titles(some, 3)}" for name, some in roles.items() if some]
        return Routine(f"The table has {'; '.join(parts)}.")

    def account(self) -> tuple[str, ...]:
        """All the notes: on each column, and on what became of each row."""
        unused = [one for one in self.free if one.cells]
        passed = unused_notes(unused, "Columns not used")
        # Further columns are usual beside fish. Elsewhere one may be mistyped, so is not `Routine`.
        passed = passed if self.form.of_fish else [*map(str, passed)]
        notes = [*self.notes, self.roles_note(), *passed]
        if not self.form.of_groups and (sets := self._sets()):
            pooled = listing((f"{c.title} ({listing(texts, 3)})" for c, texts in sets.items()), 20)
            advice = f"If those are species or kinds of sample, pick one with {argument('where')}."
            notes.append(f"Pooled rows that differ in {pooled}. {advice}")
        return tuple(dict.fromkeys([*notes, rows_note(len(self.rows), self.left_out)]))

    def about(self, *lengths: str) -> dict[str, Any]:
        """The fields that all kinds of single fish have."""
        return {"unit": self.length_unit(*lengths), "source": self.source, "notes": self.account()}

    def _sets(self) -> dict[Column, list[str]]:
        """The unused columns that sort the rows into sets, as species do, and their values."""
        sets = {}
        for one in (one for one in self.free if one.role not in ("month", "day")):
            cells = self.grid.distinct(self.grid.codes[self.rows, one.index])[0]
            amounts = one.holds_numbers and (len(cells) > MOST_CODES or any(np.mod(one.numbers, 1)))
            if len(cells) <= max(len(self.rows) / 2, 2) and not amounts:
                sets[one] = list(filter(None, map(_in_full, cells)))
        return {one: texts for one, texts in sets.items() if len(texts) > 1}

    # Choosing the rows, once this header is known to be the right one.

    def choose_rows(self) -> None:
        """Keep the rows of data that are wanted, and refuse what cannot be read as one table."""
        for one in self.columns:
            if self.grid.delimiter == "," and one.place > self.grid.widths[self.top]:
                advice = "Head that column or, if decimal commas split the values, use semicolons."
                self.refuse(self.text(one).map(is_number), one, advice)
        try:
            if not self.form.of_groups:
                self._keep_data()
            self._keep_wanted()
            for name, columns in self._rivals.items():
                self.named.only(name, columns)
        except InputError as error:  # no other sheet may be read in place of this one
            raise FaultyTableError(parts_of(error)[0], *parts_of(error)[1]) from None

    def _keep_data(self) -> None:
        """Keep the rows that hold a number, a missing value or a date, but no totals."""
        grid, codes = self.grid, self.grid.codes[self.rows]
        keys = codes[:, [one.index for one in self.found.values()]]
        data = grid.map(_is_value, codes).any(axis=1)
        data |= grid.map(partial(_is_key, self.options.date_format), keys).any(axis=1)
        first = codes[np.arange(len(codes)), (codes > 0).argmax(axis=1)]
        labels = np.column_stack([first * (self.columns[0].role != "measure"), keys])
        totals = grid.map(lambda cell: bool(TOTAL.fullmatch(shown(cell))), labels).any(axis=1)
        again = (codes == grid.codes[self.top]).all(axis=1)
        inside = np.maximum.accumulate(data) & np.maximum.accumulate(data[::-1])[::-1]
        full = keys.all(axis=1) & (np.count_nonzero(codes, axis=1) > 1)
        above = int(grid.map(_is_number, grid.codes[: self.top]).any(axis=1).sum())
        starts = self.lines[inside & full & ~(data | totals | again)]  # of a further table
        is_second = grids.almost_none(int(data.sum()), above)
        if line := grid.lines[self.top] if is_second else min(starts, default=None):
            raise FaultyTableError(
                f"line {line} seems to begin a second table.",
                Offer("For the first", {"cells": f"1:{line - 1}"}),
                Offer("For the second", {"cells": f"{line}:"}),
            )
        self.leave_out(~data | again | (totals & (not self.form.keeps_totals)), "of totals or text")

    def _keep_wanted(self) -> None:
        """Keep the rows that ``where`` picks, which must then be of one species and unit."""
        mixed = [one for one in self.columns if one.role in MIXTURES and not _labels_fish(one)]
        declared = [self.found[name] for name in self.among(*self.form.roles)]
        may_vary = mixed if self.form.of_groups else declared
        values = {one: Values(one, one.role, self.rows) for one in mixed if one not in may_vary}
        kept = np.ones(len(self.rows), dtype=bool)
        for name, wanted in (self.options.where or {}).items():
            species = [one for one in mixed if one.role == role(name) == "species"]
            if found := headed(self.columns, name) or species:
                values[found[0]] = Values(found[0], found[0].role, self.rows)
                kept &= values[found[0]].equal_to(wanted)
            elif self.options.strict:
                raise InputError(f"it has no column {name!r}, only: {titles(self.columns, 20)}.")
        if not kept.any():
            raise InputError(f"no row meets all the conditions of {argument('where')}. Drop one.")
        refuse_mixtures([*values.values()], kept, by=False)
        self.notes += [note for one in values.values() for note in one.spelling_notes(kept)]
        self.rows, self.left_out[OTHER_GROUPS] = self.rows[kept], int((~kept).sum())


@dataclass(frozen=True)
class Form:
    """The declaration of one kind of table. Its header is the first row that ``suffices``."""

    needs: str  # what suffices, in words
    roles: Mapping[str, Role]
    suffices: Callable[[Table], object]
    across: Callable[[list[Column]], list[Column]] = lambda _: []  # those headed by ages or years
    respell: Callable[[Cell], Cell] | None = None  # changes every cell before it is read
    keeps_totals: bool = False  # whether rows of totals are left to the caller
    of_fish: bool = False  # whether rows are fish, so that a sheet of very few is doubtful
    of_groups: bool = False  # whether each row is a species or a site, perhaps with no number

    def read[T](self, source: Source, build: Callable[..., T], given: Keywords, **own: Any) -> T:
        """``build(table, **own)`` from a file's table of this form. ``given`` are `KEYWORDS`."""
        require_keywords(given, KEYWORDS)
        opened = open_source(source, self._options(given))

        def attempt(changes: Keywords) -> tuple[T, Table]:
            options = self._options(merged(given, changes))

            def understand(grid: Grid) -> tuple[T, Table]:
                table = self._find(grid, options)
                table.source = path_of(source)
                table.choose_rows()
                return build(table, **{k: changes.get(k, own[k]) for k in own}), table

            size = (lambda got: len(got[1].rows) * len(got[1].found)) if self.of_fish else None
            return open_table(opened, options.sheet, understand, size=size)

        def outcome(changes: Keywords) -> Outcome:
            table = attempt(changes)[1]
            return Outcome(f"rows read: {len(table.rows):,}", table.left_out.get("with a blank", 0))

        with offers_tried(outcome):
            return attempt({})[0]

    def _options(self, given: Keywords) -> Options:
        others = {name: given[name] for name in KEYWORDS if name in given and name != "columns"}
        return Options(named=Named(given.get("columns"), self.roles), **others)

    def _find(self, grid: Grid, options: Options) -> Table:
        if self.respell is not None:
            grid = replace(grid, values=[*map(self.respell, grid.values)])
        grid = grids.cropped(grid, options.cells)
        numbers = grid.map(_is_number, grid.codes[: HEADER_ROWS + 5])
        tried: list[Header] = []
        for header in headers(grid, options):
            own, below = numbers[header.row], numbers[header.body : header.body + 5]
            is_data = header.row and own.any() and (own == numbers[header.row - 1]).all()
            wide = np.count_nonzero(grid.codes[header.row]) > 1
            if self.of_groups or (wide and below.any() and not is_data):
                tried.append(header)
                if header.kinds is not None and self.suffices(table := Table(header, self)):
                    return table
        if not tried:
            raise NoTableError(f"it has no rows of numbers under a header that names {self.needs}.")
        if options.named.among(tried[0].columns) is None:
            raise options.named.not_found(tried[0].columns)
        option = argument("columns", {"ROLE": "HEADER"}, flag="column")
        advice = f" Name the columns with {option}, where the roles are {', '.join(self.roles)}."
        cause = f"no header names {self.needs}. It has: {titles(tried[0].columns, 12)}."
        offers = self._missing_role(Table(tried[0], self))
        raise NoTableError(cause + advice if self.roles else cause, *offers)

    def _missing_role(self, table: Table) -> Iterator[Offer]:
        """If only one or two columns of numbers are left, each role that would make one suffice."""
        spare = [one for one in table.numeric if not is_number(one.name)]
        lacking = [name for name in self.roles if name not in table]
        for name, one in product(lacking, spare if len(spare) <= 2 else []):
            table.found[name] = one
            if self.suffices(table):
                yield naming(f"If {one.title} is the {name}", **{name: one.header})
            del table.found[name]


def each_as(name: str, columns: Sequence[Column]) -> list[Offer]:
    """The offer to give a role to each of the first few columns."""
    return [naming(f"For {one.title}", **{name: one.header}) for one in columns[:3]]


def _labels_fish(column: Column) -> bool:
    """Under a header such as ``fish``, one or two letters are an id, and no species' name."""
    return has(FISH, column.name) and all(len(shown(cell)) < 3 for cell in column.spread)


def _unit(cell: Cell) -> str:
    match = WITH_UNIT.fullmatch(shown(cell))
    return match[2].lower().removesuffix("s") if match else ""


def _bare(cell: Cell, suffix: str) -> Cell:
    if not isinstance(cell, str):
        return cell
    return match[1] if (match := WITH_UNIT.fullmatch(cell)) else cell.removesuffix(suffix)


def _in_full(cell: Cell) -> str:
    text = f"{cell:.0f}" if isinstance(cell, float) and cell % 1 == 0 else shown(cell)
    return "" if is_empty(cell) else text


def _is_number(cell: Cell) -> bool:
    return is_number(_bare(cell, "+"))


def _is_value(cell: Cell) -> bool:
    return not isinstance(cell, str) or _is_number(cell) or is_missing(cell)


def _is_key(date_format: str | None, cell: Cell) -> bool:
    """Whether a cell is meant as a date or a number, though perhaps mistyped."""
    text = shown(cell)
    return bool(is_date(cell, date_format) or month_of(cell) or re.fullmatch(r"\d.{0,10}", text))

"""The rows and columns under a header. Each is data or a total, is noted, or is refused."""

import re
from collections import defaultdict

import numpy as np

from lfbayes.arguments import argument
from lfbayes.data.frequencies import GEAR_HEADER
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.dates import WITHIN_YEARS, month_of, readings, worded_years
from lfbayes.readers.cells.numbers import (
    decimal_mark,
    is_empty,
    is_missing,
    is_number,
    label,
    to_number,
    value_of,
)
from lfbayes.readers.cells.vocabulary import KNOWN, folded, has, role
from lfbayes.readers.columns.column import Column, indices, titles
from lfbayes.readers.files.grid import (
    Cell,
    Mask,
    Rows,
    Vector,
    almost_none,
    column_letters,
    joint,
    shown,
)
from lfbayes.readers.frequencies.layout import BY_CLASSES, BY_DATES, RECORDS, Layout
from lfbayes.readers.offers import Offer, ReadingError
from lfbayes.warning import Routine

TOTAL = re.compile(
    r"^(sub.?)?tota(l|ls|les|ux|is)\b|\btotal:?$|^(sum|suma|soma|somme|tot|all)\W*$", re.I
)
STATISTIC = re.compile(
    r"(mean|average|m[eé]dia|median[ae]?|promedio|moyenne|sd|st\.? ?dev|min|max|count)\W*", re.I
)
TEXT, NO_LENGTH, SUMMARY, AGAIN = "text", "no length", "a summary", "the fish of the line above"
LAST_ROWS = 20  # among which totals and statistics may stand; also the subtotals under one total
MOST_TRIED = 200  # rows that are not data, as the header of a second table


class Body:
    """The data ``rows`` of a grid, and their ``counts`` (rows, columns of counts).

    A row's key is its date or its length. A cell that is no possible count is NaN or negative,
    and is refused only if it is wanted.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout, self.grid = layout, layout.grid
        self.mark = layout.options.decimal or self._decimal_mark()
        self.keys = layout.date_columns if layout.kind == BY_CLASSES else [layout.down["length"]]
        kinds = self._sort_rows()
        self.lacks_length = np.isin(self.rows, kinds[NO_LENGTH])
        self.measured_rows = np.array(kinds["measured"], dtype=np.intp)
        self.counts = self.numbers(self.rows, layout.values) if layout.values else np.ones((1, 1))
        self.counts = np.broadcast_to(self.counts, (len(self.rows), self.counts.shape[1]))
        self.notes = [
            f"Left out lines with {kind} ({len(rows):,}): {listing(self.grid.lines[rows])}."
            for kind in (TEXT, SUMMARY, AGAIN)
            if (rows := kinds[kind])
        ]
        self._refuse_almost_none([*range(layout.top), *kinds[TEXT], *kinds[SUMMARY]])
        self._note_gaps()
        if kinds["total"]:
            self._check_total_rows(np.sort(kinds["total"]))
        for column in layout.others:
            if layout.kind == RECORDS:
                self._refuse_split_value(column)
            elif column.role != "measured" or layout.kind == BY_DATES:
                self._sort_column(column)

    def numbers(self, rows: Rows, columns: list[Column], blank: float = 0.0) -> Vector:
        """Some cells as numbers."""
        codes = self.grid.codes[np.ix_(rows, indices(columns))]
        cells, which = self.grid.distinct(codes)
        return np.array([blank if is_empty(c) else to_number(c, self.mark) for c in cells])[which]

    def checked_counts(self, rows: Rows, columns: list[Column]) -> Vector:
        """Cells that must be counts, with blanks and dashes as 0."""
        values = self.numbers(rows, columns)
        for row, column in np.argwhere(~(values >= 0))[:1]:
            cell, line = self.grid.row(rows[row])[columns[column].index], self.grid.lines[rows[row]]
            fault = "negative" if values[row, column] < 0 else "not a possible number"
            raise InputError(
                f"the count {shown(cell)!r} on line {line}, column {columns[column].place}, "
                f"is {fault}. Correct it, or leave it blank for 0."
            )
        return values

    def _decimal_mark(self) -> str:
        layout = self.layout
        lengths = [layout.down[part] for part in ("length", "upper") if part in layout.down]
        start = layout.top if layout.kind == BY_CLASSES else layout.body
        cells = self.grid.distinct(self.grid.codes[start:, indices(layout.values + lengths)])[0]
        limits = [end for cell in cells if not is_number(cell) for end in (label(cell) or ())[:2]]
        return decimal_mark([*cells, *limits], self.grid.delimiter)

    def _sort_rows(self) -> dict[str, list[int]]:
        """Find the data rows, and return all the others by kind."""
        layout, grid = self.layout, self.grid
        codes = grid.codes[layout.body :]
        test = self._is_timely if layout.kind == BY_CLASSES else label
        keyed = grid.map(lambda cell: bool(test(cell)), codes[:, indices(self.keys)]).any(axis=1)
        keyed |= not self.keys
        is_total = self._totals(keyed)
        free = ~is_total
        kinds: dict[str, list[int]] = defaultdict(list, {AGAIN: layout.further_rows})
        free[np.array(layout.further_rows, dtype=np.intp) - layout.body] = False
        for row in range(layout.body + 1, len(grid.codes))[-LAST_ROWS:]:  # such as "Mean, 12.3"
            if STATISTIC.fullmatch(shown(next(cell for cell in grid.row(row) if cell != ""))):
                kinds[SUMMARY].append(row)
                free[row - layout.body] = False
        self.rows = layout.body + np.flatnonzero(keyed & free)
        if not self.rows.size:
            raise InputError(f"it has no rows of data in {titles(self.keys)}. Check the table.")
        odd = layout.body + np.flatnonzero(~keyed & free)
        if layout.kind == RECORDS:  # rows with a date and no length may be millions
            empty = grid.map(is_empty, grid.codes[odd, self.keys[0].index])
            dates = grid.codes[np.ix_(odd, indices(layout.date_columns))]
            no_length = empty & grid.map(self._is_timely, dates).any(axis=1)
            kinds[NO_LENGTH], odd = odd[no_length].tolist(), odd[~no_length]
        self._refuse_second_table(odd)
        kinds["total"] = (layout.body + np.flatnonzero(is_total)).tolist()
        for row in odd.tolist():
            kinds[self._kind(row)].append(row)
        if more := kinds["data"] + kinds[NO_LENGTH]:
            self.rows = np.sort(np.append(self.rows, more))
        return kinds

    def _is_timely(self, cell: Cell) -> bool:
        """Whether a cell is meant as a date or a part of one, though perhaps misspelt."""
        spelt = re.fullmatch(r"[QqTtX]?\d[\d\W_]*", shown(cell))
        return bool(spelt or self.layout.header.is_date(cell) or month_of(cell))

    def _totals(self, keyed: Mask) -> Mask:
        """The word may stand in the key, or in a column beside a key that looks like data."""
        layout, grid = self.layout, self.grid
        before = 0 if layout.kind == RECORDS else layout.values[0].index
        columns = {*layout.down.values(), *layout.groups}
        columns |= {one for one in layout.others if one.index < before}
        # A total length is no total, nor is any gear that `to_csv` wrote.
        every = layout.header.columns
        no_totals = {one for one in every if one.role == "measure" or one.name == GEAR_HEADER}
        found = np.zeros(len(keyed), dtype=bool)
        for column in columns - no_totals:
            is_total = grid.map(_is_total, column.codes)
            if not is_total[keyed].all():  # "All" as every row's gear is no total
                found |= is_total
        # The first column of a long list may hold a million ids, so look only where one may be.
        if every[0] not in columns | no_totals and not _is_total(grid.row(layout.body)[0]):
            likely = ~grid.codes[layout.body :].all(axis=1)
            likely[-LAST_ROWS:] = True
            found[likely] |= grid.map(_is_total, every[0].codes[likely])
        return found

    def _kind(self, row: int) -> str:
        """What a row is whose key is neither a length nor a date."""
        layout, cells = self.layout, self.grid.row(row)
        key = next((cells[one.index] for one in self.keys if not is_empty(cells[one.index])), "")
        if shown(cells[0]).startswith("# ") or self._repeats_header(row):
            return TEXT
        counted = any(is_number(cells[one.index]) for one in layout.values)
        if counted and layout.kind != BY_CLASSES and role(key) == "measured":
            return "measured"
        if layout.kind == RECORDS:
            dates = [cells[one.index] for one in layout.date_columns]
            dated = any(readings(cell) or is_number(cell) for cell in dates)
            if key == "" and (dated or row < self.rows[-1] or not counted):
                return NO_LENGTH if dated or any(map(is_number, cells)) else TEXT
            if dated or (shown(key)[:1].isdigit() and len(shown(key)) < 12):
                return "data"  # to be refused, if it is among the rows that are wanted
        return self._kind_with_counts(row, key) if counted else TEXT

    def _kind_with_counts(self, row: int, key: Cell) -> str:
        layout, (first, last) = self.layout, self.rows[[0, -1]]
        own = self.numbers(np.array([row]), layout.values)[0]
        if last < row <= last + LAST_ROWS:
            sums = np.nansum(self.numbers(self.rows, layout.values), axis=0)
            if agree(sums, np.nan_to_num(own)).all():
                return "total"
        rising = len(own) > 3 and (np.diff(own) > 0).all()
        if key == "" and layout.kind == BY_DATES and row < first and rising:
            return SUMMARY  # a second header row, which numbers the samples
        inside, has_gaps = first < row < last, last - first >= len(self.rows)
        if key == "" and layout.kind == BY_CLASSES and (inside or (row > last and has_gaps)):
            return "data"  # its date may stand above it
        if not (inside or key == "" or re.search(r"\d", shown(key))):
            return SUMMARY
        line = self.grid.lines[row]
        need = "a date" if layout.kind == BY_CLASSES else "a length"
        found = "counts, but nothing" if key == "" else repr(shown(key))
        above = Offer("To stop above it", {"cells": f"{self.grid.lines[0]}:{line - 1}"})
        raise ReadingError(
            f"line {line} has {found} where {need} should be. Correct or remove it.",
            *([above] if row > last else []),
        )

    def _refuse_almost_none(self, unread: list[int]) -> None:
        """Refuse a reading that leaves out nearly all the rows that hold numbers."""
        grid = self.grid
        rows = np.array(unread, dtype=np.intp)
        rows = rows[grid.map(is_number, grid.codes[rows]).any(axis=1)]
        if almost_none(len(self.rows), len(rows)) and self.layout.options.cells is None:
            cells = f"{grid.lines[self.layout.top]}:{grid.lines[self.rows[-1]]}"
            raise ReadingError(
                f"the table that was found accounts for only {len(self.rows):,} of "
                f"{len(self.rows) + len(rows):,} lines of numbers, and not for line "
                f"{listing(grid.lines[rows], 3)}. Check the header of those, or name their columns "
                f"with {argument('columns', flag='column')}.",
                Offer("If that table is the one that you mean", {"cells": cells}),
            )

    def _refuse_second_table(self, odd: Rows) -> None:
        lines, data = self.grid.lines, self.rows
        for row in odd[(odd > data[0]) & (odd < data[-1])][:MOST_TRIED].tolist():
            if self._repeats_rows(row) if self._repeats_header(row) else self._is_header(row):
                first = f"{lines[0]}:{lines[data[data < row][-1]]}"
                raise ReadingError(
                    f"a second table begins on line {lines[row]}.",
                    Offer("To read the first", {"cells": first}),
                    Offer("To read the second", {"cells": f"{lines[row]}:"}),
                )

    def _repeats_header(self, row: int) -> bool:
        """Whether a row is the header again, as on each page of a printout."""
        own, header = ([*map(folded, self.grid.row(one))] for one in (row, self.layout.body - 1))
        return self.layout.body > 0 and own == header

    def _is_header(self, row: int) -> bool:
        layout, cells = self.layout, self.grid.row(row)
        if layout.kind == BY_DATES and sum(map(layout.header.is_written_date, cells)) > 1:
            return True
        filled = {one: cells[one.index] for one in layout.header.columns if cells[one.index] != ""}
        same = any(folded(cells[c.index]) == folded(c.name) != "" for c in layout.down.values())
        if len(filled) < 2 or same:
            return len(filled) > 1
        if any(label(cell) or re.match(r"\W*\d", str(cell)) for cell in filled.values()):
            return False
        # The words of a header differ, and the marks of a missing sample do not.
        words = [folded(cell) for one, cell in filled.items() if one.numbers]
        differ = len(set(words) - {""}) >= max(2, len(words) / 2)
        return differ and any(map(is_number, self.grid.row(row + 1)))

    def _repeats_rows(self, row: int) -> bool:
        """Whether the rows under a repeated header are of the same samples as those above it."""
        layout, grid, data = self.layout, self.grid, self.rows
        above = [cell for cell in grid.row(row - 1) if cell != ""]
        title = re.sub(r"\b(page|pagina)\b.*", "", folded(above[0]))
        earlier = [folded(cell) for line in range(layout.top) for cell in grid.row(line)]
        new_title = len(above) == 1 and row - 1 not in data and title != ""
        new_title = new_title and not any(one.startswith(title) for one in earlier)
        if not new_title and (not layout.values or (layout.kind == BY_CLASSES and layout.others)):
            return False  # single fish, or trips of the same days
        groups = [one for one in layout.groups if not (new_title and one.holds_numbers)]
        keys = [*layout.date_columns, *groups, *(self.keys if layout.values else [])]
        samples = joint(np.zeros_like(data), *(grid.codes[data, one.index] for one in keys))
        return bool(np.isin(samples[data > row], samples[data < row]).mean() > 0.5)

    def _note_gaps(self) -> None:
        layout, grid, rows = self.layout, self.grid, self.rows[~self.lacks_length]
        columns = indices(layout.values)
        if cell := next(filter(is_missing, grid.distinct(grid.codes[np.ix_(rows, columns)])[0]), 0):
            self.notes.append(f"Missing counts, such as {grid.where(cell, columns)}, count as 0.")
        needed = max(one.place for one in (*layout.values, *layout.down.values()))
        if (short := rows[grid.widths[rows] < needed]).size:
            lines = listing(grid.lines[short])
            self.notes.append(f"Lines that end early were filled with blanks: {lines}.")

    def _check_total_rows(self, totals: Rows) -> None:
        """A total may cover all rows, those since an earlier total, or those up to the next."""
        wrong = []
        if self.layout.values:
            running = np.vstack([0 * self.counts[:1], np.nancumsum(self.counts, axis=0)])
            running = np.nan_to_num(running[[0, *np.searchsorted(self.rows, totals), -1]])
            for i, own in enumerate(self.numbers(totals, self.layout.values, blank=np.nan)):
                since = running[i + 1] - running[max(i - LAST_ROWS, 0) : i + 1]
                sums = np.vstack([since, running[-1], running[i + 2] - running[i + 1]])
                if not (agree(sums, own) | np.isnan(own)).all(axis=1).any():
                    wrong.append(totals[i])
        self._note_totals(f"on line {listing(self.grid.lines[totals])}", np.array(wrong, np.intp))

    def _note_totals(self, place: str, wrong: Rows) -> None:
        note = f"The totals {place} were not counted as fish."
        fault = f" They do NOT match the counts on line {listing(self.grid.lines[wrong])}."
        checked = " They match the counts." if self.layout.values else ""
        self.notes.append(note + fault if wrong.size else Routine(note + checked))

    def _refuse_split_value(self, column: Column) -> None:
        """Decimal commas between commas push numbers past the end of the header."""
        names, grid = self.layout.header.names, self.grid
        past = any(names) and not any(names[column.index :]) and grid.delimiter == ","
        if past and grid.map(is_number, grid.codes[self.rows, column.index]).any():
            raise InputError(
                f"column {column.place} has numbers but no header, as when decimal commas "
                "split a value in two. Give it a header, or save the file with semicolons."
            )

    def _sort_column(self, column: Column) -> None:
        """Check a column of totals, and refuse one of counts whose header was not understood."""
        layout, counts = self.layout, np.nan_to_num(self.counts)
        stated = self.numbers(self.rows, [column], blank=np.nan)[:, 0]
        if np.isnan(stated).all():
            return
        wrong = ~agree(counts.sum(axis=1), stated) & ~np.isnan(stated)
        is_flag = column.name != "" and (stated == 1).all()  # such as a fleet, beside proportions
        adds_up = not (wrong.any() or is_flag) and (column.name != "" or len(layout.values) > 1)
        among = layout.values[0].index < column.index < layout.values[-1].index
        is_total = role(column.name) == "total"
        if wrong.any() and self._is_subtotal(column, counts, stated, is_total, among):
            self.notes.append(f"The subtotals in column {column.place} were not counted as fish.")
        elif is_total or adds_up:
            self._note_totals(f"in column {column.place}", self.rows[wrong])
            if wrong.mean() > 0.5:  # it may well be something else
                return
        elif self._holds_counts(column, among):
            need = f"date {WITHIN_YEARS}" if layout.kind == BY_DATES else "length class"
            head = f"its header {column.title} is no {need}" if column.name else f"no {need}"
            offers = worded_years(self.grid)
            if column is layout.header.columns[-1]:
                cells = f"A:{column_letters(column.place - 1)}"
                offers.append(Offer("To leave it out", {"cells": cells}))
            raise ReadingError(
                f"column {column.place} has counts, but {head}. Give it one, or remove it, or say "
                f"how dates are written with {argument('date_format')}.",
                *offers,
            )
        else:
            return
        layout.totals.append(column)

    def _is_subtotal(
        self, column: Column, counts: Vector, stated: Vector, is_total: bool, among: bool
    ) -> bool:
        """Whether it sums the counts since the last total, or else the first or last few."""
        if is_total:
            start = self.layout.totals[-1].index if self.layout.totals else -1
            block = [start < one.index < column.index for one in self.layout.values]
            return bool(agree(counts[:, block].sum(axis=1), np.nan_to_num(stated)).all())
        sums = np.hstack([counts.cumsum(axis=1)[:, 1:], counts[:, ::-1].cumsum(axis=1)[:, 1:]])
        matches = agree(sums, stated[:, None]).all(axis=0).any()
        return bool(matches and not among and (stated > 1).sum() > 2)

    def _holds_counts(self, column: Column, among: bool) -> bool:
        """Whether a column lies among the counts, or beside them under a damaged header."""
        name, first = column.name, self.layout.values[0].index
        if among:
            return bool(re.search(r"\d", shown(name))) or not (role(name) or has(KNOWN, name))
        if self.layout.kind == BY_CLASSES:
            unknown = role(name) is None or is_missing(name)
            beside = column.index > first or (0 < column.index == first - 1 and unknown)
            classes = [value_of(one.name) for one in self.layout.values]
            worded = re.fullmatch(r"[^\W\d]{4,}\D*?(\d+)\D*", shown(name))  # boats over 12 m
            if worded and not label(name) and min(classes) < int(worded[1]) < max(classes):
                return False
        else:
            beside = column.index > min(first, self.keys[0].index)
        damaged = is_empty(name) or re.search(r"\d|^#\w|^inf$", shown(name)) or month_of(name)
        return beside and bool(damaged)


def agree(ours: Vector, theirs: Vector) -> Mask:
    """Small whole sums must be equal; raised ones may have been rounded."""
    rounded = theirs == np.round(theirs)
    exact = rounded & (ours == np.round(ours)) & (ours < 1e4)
    return np.abs(ours - theirs) <= np.where(exact, 0, 0.002 * ours + 0.51 * rounded)


def _is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(TOTAL.search(cell))

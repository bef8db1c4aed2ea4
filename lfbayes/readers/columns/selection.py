"""Choosing rows by their values, and refusing rows that must not be pooled."""

import re
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lfbayes.arguments import argument, either
from lfbayes.data.names import unaccented
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.numbers import is_empty, to_number
from lfbayes.readers.cells.vocabulary import has, unit_in
from lfbayes.readers.columns.column import NONE, Column, column_option
from lfbayes.readers.files.grid import Cell, Codes, Mask, Rows, filled_down, shown

BLANK = "(blank)"
ANY_VALUE = "*"
ALIKE = 0.75  # difflib's ratio, for two names that differ by a slip
NEARLY_SAME = 0.9  # and for two that are about equally common
MOST_COMPARED = 500  # names; a column of more holds ids
PLURALS = {"species": "species", "unit": "units", "measure": "kinds of measurement"}


class NoRowsError(InputError):
    """No row meets the conditions."""


def text_key(text: str) -> str:
    """What two spellings of one species, area or the like share."""
    return re.sub(r"^(\d+)\.0$", r"\1", " ".join(unaccented(text).split()))


def each_apart(header: str) -> str:
    """How this user gets a data set for each value of a column."""
    by = argument("by", header)
    return either(python=f"read_groups(..., {by})", command=by)


class Values:
    """A column's distinct ``texts`` in some rows, whatever their case, and ``which`` each has."""

    def __init__(
        self, column: Column, role: str | None, rows: Rows, key: Callable[[str], str] = text_key
    ) -> None:
        self.column = column
        self.role = role
        self.key = key
        self.rows = rows
        written = column.grid.codes[rows, column.index]
        needed = role in ("species", "gear", "date", "year")
        codes = written
        if role not in ("length", "count") and not has("age|edad|idade", column.name):
            codes = filled_down(written, needed=needed)
        self.was_filled = bool((codes != written).any())
        self._keeps_filled = needed
        self._cells, self._cell = column.grid.distinct(codes)
        self._spellings = [shown(cell) or BLANK for cell in self._cells]
        same, self.keys = pd.factorize(np.array([*map(key, self._spellings)], dtype=object))
        self.texts = [self._spellings[i] for i in np.unique(same, return_index=True)[1]]
        self._text_of_cell = same

    @property
    def which(self) -> NDArray[np.intp]:
        """Which of the texts each row has."""
        return self._text_of_cell[self._cell]

    @property
    def lines(self) -> Codes:
        """The line of each row in the file."""
        return self.column.grid.lines[self.rows]

    def equal_to(self, wanted: Any) -> Mask:
        """The rows that hold a value. `ANY_VALUE` stands for all but blanks."""
        key = self.key(shown(wanted) or BLANK)
        if key in self.keys:
            self._refuse_mostly_blank()
            return self.which == list(self.keys).index(key)
        if wanted == ANY_VALUE:
            has_value = np.array([*map(self._is_value, self._cells)])[self._cell]
            written = self.column.grid.codes[self.rows, self.column.index] > 0
            return has_value & (written | self._keeps_filled)
        raise NoRowsError(
            f"no row has {self.column.header} = {wanted}. Choose from: {listing(self.texts, 20)}."
        )

    def present(self, picked: Mask) -> list[str]:
        """The values in some of the rows."""
        return [self.texts[i] for i in np.unique(self._text_of_cell[pd.unique(self._cell[picked])])]

    def refuse_mixture(self, picked: Mask, by: bool, blank_differs: bool) -> None:
        """Refuse rows of several species, units or kinds of length."""
        present = self.present(picked)
        if not blank_differs:  # a blank is the usual one
            present = [text for text in present if text == "." or not _is_blank(text)]
        if self.role not in PLURALS or len({unit_in(text) or text for text in present}) < 2:
            return
        name = self.column.header
        first = next(text for text in present if text != BLANK)
        each = f", or take each in turn with {each_apart(name)}" if by else ""
        raise InputError(
            f"the column {self.column.title} holds {len(present)} {PLURALS[self.role]}: "
            f"{listing(present, 12)}. Pick one with {argument('where', {name: first})}{each}. "
            f"If they belong together, give {column_option(str(self.role), NONE)}."
        )

    def spelling_notes(self, picked: Mask) -> list[str]:
        """On blanks that were filled, spellings that were merged, and likely slips."""
        name = self.column.header
        notes = []
        if self.was_filled:
            notes.append(f"Blank cells under a value of {name} were taken to repeat it.")
        if len(self._cells) > MOST_COMPARED:
            return notes
        spellings = {self._spellings[i] for i in pd.unique(self._cell[picked])}
        present = self.present(picked)
        for text in present:
            if others := sorted(s for s in spellings - {text} if self.key(s) == self.key(text)):
                notes.append(f"In {name}, took {listing([*map(repr, others)])} to be {text!r}.")
        return notes + self._slips(present)

    def _is_value(self, cell: Cell) -> bool:
        return not is_empty(cell) and not (self.role == "length" and to_number(cell) == 0)

    def _slips(self, present: list[str]) -> list[str]:
        """Names that differ by a letter or two from one that was picked."""
        words = {key: i for i, key in enumerate(self.keys) if _is_name(key)}
        pairs = set()
        for text in present[:20]:
            if (own := words.get(self.key(text))) is None:
                continue
            for alike in get_close_matches(self.key(text), list(words), 3, ALIKE):
                if words[alike] != own and _is_slip(alike, self.key(text)):
                    rows_each = np.bincount(self.which)
                    rare, usual = sorted((own, words[alike]), key=lambda i: (rows_each[i], i))
                    nearly_same = get_close_matches(alike, [self.key(text)], 1, NEARLY_SAME)
                    if nearly_same or 2 * rows_each[rare] < rows_each[usual]:
                        pairs.add((rare, usual))
        return [
            f"In {self.column.header}, {self.texts[rare]!r} (line "
            f"{listing(self.lines[self.which == rare], 3)}) may be a misspelling of "
            f"{self.texts[usual]!r}. They were taken to differ: correct it if they do not."
            for rare, usual in sorted(pairs)
        ]

    def _refuse_mostly_blank(self) -> None:
        if self.role == "species" and BLANK in self.texts:
            blank = self.which == self.texts.index(BLANK)
            if blank.mean() > 0.5:
                raise InputError(
                    f"most rows name no species in {self.column.title}, from line "
                    f"{self.lines[blank][0]}. Fill them in; or, to leave them out, give "
                    f"{column_option('species', NONE)}."
                )


def refuse_mixtures(columns: Sequence[Values], picked: Mask, by: bool = True) -> None:
    """Refuse rows that must not be pooled; ``by`` offers groups.

    A column that names every row's species speaks first, and for the blanks of any other.
    """
    species = [one for one in columns if one.role == "species"]
    full = [one for one in species if not any(map(_is_blank, one.present(picked)))]
    for one in dict.fromkeys([*full, *columns]):
        one.refuse_mixture(picked, by, blank_differs=one in species and not full)


def _is_blank(text: str) -> bool:
    return text == BLANK or is_empty(text)


def _is_name(key: str) -> bool:
    return len(key) > 3 and key != BLANK and not re.search(r"\d", key)


def _is_slip(one: str, other: str) -> bool:
    """Not so Area A and Area B, or male and female."""
    differing = set(one.split()) ^ set(other.split())
    if one.replace(" ", "") == other.replace(" ", ""):
        return True
    words = sorted(differing)
    if len(words) != 2 or abs(len(words[0]) - len(words[1])) > 1:
        return False
    return bool(get_close_matches(words[0], words[1:], 1, 0.75))


def refuse_losing_most(lost: Mask, lines: Sequence[int] | Rows, lacking: str, header: str) -> None:
    """Refuse a table in which most of the rows lack what is needed, in the column ``header``."""
    if 2 * lost.sum() > len(lost):
        raise InputError(
            f"{lost.sum():,} of its {len(lost):,} rows have no {lacking}: lines "
            f"{listing(np.asarray(lines)[lost])}. Fill them in, or name another column with "
            f"{argument('columns', flag='column')}. To read only the rest, give "
            f"{argument('where', {header: ANY_VALUE})}."
        )

"""Choosing rows by their values, and refusing rows that must not be pooled."""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher
from typing import Any

import numpy as np

from lfbayes.arguments import argument, either
from lfbayes.arrays import Integers
from lfbayes.data.names import gear_key, unaccented
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.numbers import is_empty, to_number
from lfbayes.readers.cells.vocabulary import has, unit_in
from lfbayes.readers.columns.column import NONE, Column, naming
from lfbayes.readers.files.grid import Codes, Mask, Rows, filled_down, shown
from lfbayes.readers.offers import ANY_VALUE, Offer, ReadingError

BLANK = "(blank)"
ALIKE = 0.75  # difflib's ratio, for two words that differ by a typo
NEARLY_SAME = 0.9  # and for two names that are about equally common
COMPASS = re.compile("north|south|east|west|nor[dt]|su[dlr]|ou?est|l?est")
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


def one_value(header: str, value: str, by: bool = True) -> Offer:
    """The offer to read the rows that have one value; with ``by``, also each value in turn."""
    each = f", or take each in turn with {each_apart(header)}" if by else ""
    return Offer("To pick one", {"where": {header: value}}, each)


class Values:
    """A column's distinct ``texts`` in some rows, whatever their case, and ``which`` each has."""

    def __init__(self, column: Column, role: str | None, rows: Rows) -> None:
        self.column, self.role, self.rows = column, role, rows
        codes = written = column.grid.codes[rows, column.index]
        self._is_needed = role in ("species", "gear", "date", "year")
        if role not in ("length", "count") and not has("age|edad|idade", column.name):
            codes = filled_down(written, needed=self._is_needed)
        self.was_filled = bool((codes != written).any())
        self._cells, self._cell = column.grid.distinct(codes)
        self._spellings = [shown(cell) or BLANK for cell in self._cells]
        self._keys: dict[str, int] = {}
        same = [self._keys.setdefault(self.key(one), len(self._keys)) for one in self._spellings]
        self._text_of_cell = np.array(same, dtype=np.int64)
        # A gear goes by its commonest spelling, and anything else by its first.
        order = np.argsort(-np.bincount(self._cell) * (role == "gear"), kind="stable")
        firsts = order[np.unique(self._text_of_cell[order], return_index=True)[1]]
        self.texts = [self._spellings[i] for i in firsts]

    @property
    def which(self) -> Integers:
        """Which of the texts each row has."""
        return self._text_of_cell[self._cell]

    @property
    def lines(self) -> Codes:
        """The line of each row in the file."""
        return self.column.grid.lines[self.rows]

    def key(self, text: str) -> str:
        """What two spellings of one value share."""
        return gear_key(text_key(text)) if self.role == "gear" else text_key(text)

    def index_of(self, text: str) -> int | None:
        """Which of the texts this is, in any spelling."""
        return self._keys.get(self.key(text))

    def equal_to(self, wanted: Any) -> Mask:
        """The rows that hold a value. `ANY_VALUE` stands for all but blanks."""
        index, blank = self.index_of(shown(wanted) or BLANK), self.which == self.index_of(BLANK)
        if index is not None and self.role == "species" and blank.mean() > 0.5:
            raise ReadingError(
                f"most rows name no species in {self.column.title}, from line "
                f"{self.lines[blank][0]}. Fill them in.",
                naming("To leave them out", species=NONE),
            )
        if index is not None:
            return self.which == index
        if wanted == ANY_VALUE:
            zero = self.role == "length"  # stands for a missing one
            has_value = [not (is_empty(c) or (zero and to_number(c) == 0)) for c in self._cells]
            written = self.column.grid.codes[self.rows, self.column.index] > 0
            return np.array(has_value)[self._cell] & (written | self._is_needed)
        raise NoRowsError(
            f"no row has {self.column.header} = {wanted}. Choose from: {listing(self.texts, 20)}."
        )

    def present(self, picked: Mask) -> list[str]:
        """The values in some of the rows."""
        return [self.texts[i] for i in np.unique(self._text_of_cell[self._cells_in(picked)])]

    def refuse_mixture(self, picked: Mask, by: bool, blank_differs: bool) -> None:
        """Refuse rows of several species, units or kinds of length."""
        present = self.present(picked) if self.role in PLURALS else []
        if not blank_differs:  # a blank is the usual one
            present = [text for text in present if text == "." or not _is_blank(text)]
        if len({unit_in(text) or text for text in present}) > 1:
            rows = np.bincount(self.which[picked])
            commonest = sorted(present, key=lambda t: (t == BLANK, -rows[self._keys[self.key(t)]]))
            raise ReadingError(
                f"the column {self.column.title} holds {len(present)} {PLURALS[str(self.role)]}: "
                f"{listing(present, 12)}.",
                *(one_value(self.column.header, text, by) for text in commonest[:2]),
                naming("If they belong together", **{str(self.role): NONE}),
            )

    def spelling_notes(self, picked: Mask) -> list[str]:
        """On blanks that were filled, spellings that were merged, and likely typos."""
        name = self.column.header
        filled = f"Blank cells under a value of {name} were taken to repeat it."
        notes = [filled] if self.was_filled else []
        if len(self._cells) > MOST_COMPARED:
            return notes
        spellings = {self._spellings[i] for i in self._cells_in(picked)}
        present = self.present(picked)
        for text in present:
            if others := sorted(s for s in spellings - {text} if self.key(s) == self.key(text)):
                notes.append(f"In {name}, took {listing(map(repr, others))} to be {text!r}.")
        if self.role != "species" and has("code|cd|codigo", name):  # codes differ by a letter
            return notes
        words = [text for text in self.texts if len(text) > 3 and not re.search(r"\d", text)]
        pairs = {(one, other) for one in present[:20] for other in words if _is_typo(one, other)}
        typos = set()
        for pair in pairs:
            rows = {text: self.which == self.index_of(text) for text in pair}
            rare, usual = sorted(pair, key=lambda text: (rows[text].sum(), text))
            if _likeness(*pair) >= NEARLY_SAME or 2 * rows[rare].sum() < rows[usual].sum():
                typos.add(
                    f"In {name}, {rare!r} (line {listing(self.lines[rows[rare]], 3)}) may be a "
                    f"misspelling of {usual!r}. They were kept apart: correct it if they are one."
                )
        return notes + sorted(typos)

    def _cells_in(self, picked: Mask) -> Integers:
        return np.flatnonzero(np.bincount(self._cell[picked]))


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


def _likeness(one: str, other: str) -> float:
    return SequenceMatcher(None, text_key(one), text_key(other)).ratio()


def _is_typo(one: str, other: str) -> bool:
    """Whether names differ by a space, or by a letter or two; not so east and west."""
    if one == other or len(one) <= 3 or re.search(r"\d", one):
        return False
    words = sorted({*text_key(one).split()} ^ {*text_key(other).split()})
    one_word = len(words) == 2 and abs(len(words[0]) - len(words[1])) <= 1
    points = {tuple(COMPASS.findall(word)) for word in words}
    if len(points) > 1 and all(points):
        return False
    return gear_key(one) == gear_key(other) or (one_word and _likeness(*words) >= ALIKE)


def refuse_losing_most(lost: Mask, lines: Sequence[int] | Rows, lacking: str, header: str) -> None:
    """Refuse a table in which most of the rows lack what is needed, in the column ``header``."""
    if 2 * lost.sum() > len(lost):
        raise ReadingError(
            f"{lost.sum():,} of its {len(lost):,} rows have no {lacking}: lines "
            f"{listing(np.asarray(lines)[lost])}. Fill them in, or name another column with "
            f"{argument('columns', flag='column')}.",
            Offer("To read only the rest", {"where": {header: ANY_VALUE}}),
        )

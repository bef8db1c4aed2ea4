"""Choosing rows by species, area, gear or year."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lfbayes.data.by_gear import gear_key
from lfbayes.data.listing import listing
from lfbayes.errors import InputError
from lfbayes.readers.cells.blanks import filled_down
from lfbayes.readers.cells.vocabulary import GEAR, has, is_grouping, role, unaccented
from lfbayes.readers.files.grid import Grid, Mask, Rows, shown
from lfbayes.readers.frequencies.layout import Layout
from lfbayes.readers.frequencies.timing import Dates


class NoRowsError(InputError):
    """No row meets the conditions."""


class Values(NamedTuple):
    """A column's distinct values, whatever their case, and whose each count is."""

    texts: list[str]
    which: NDArray[np.intp]


class Groups:
    """The values by which the counts (rows, count columns) of a table can be told apart."""

    def __init__(self, grid: Grid, layout: Layout, rows: Rows, dates: Dates | None) -> None:
        self.grid, self.layout, self.rows, self.dates = grid, layout, rows, dates
        self.dated: Mask = np.ones((len(rows), 1), dtype=bool)
        if dates is not None and (blank := np.isnat(dates)).any():
            self.dated = self.dated & ~blank
        self._columns: dict[int, Values] = {}

    def split(
        self, where: Mapping[str, Any], by: Sequence[str]
    ) -> dict[str | None, Callable[[], Mask]]:
        """Each group's name, and a function that gives its mask."""
        kept = self._kept(where)
        if not by:
            return {", ".join(f"{k}={v}" for k, v in where.items()) or None: lambda: kept}
        columns = [self._named(name) for name in by]
        sizes = [len(column.texts) for column in columns]
        joint = np.ravel_multi_index(np.broadcast_arrays(*(c.which for c in columns)), sizes)
        joint = np.where(kept, joint, -1)
        found = {}
        for code in np.unique(joint[joint >= 0]):
            picks = zip(columns, np.unravel_index(code, sizes), strict=True)
            found[", ".join(c.texts[i] for c, i in picks)] = partial(np.equal, joint, code)
        return {name: found[name] for name in sorted(found)}

    def check(self, mask: Mask) -> list[str]:
        """Refuse a mixture of species or units, and note any other groups that are pooled."""
        notes = []
        for column in self.layout.others():
            name = shown(self.layout.names[column])
            if role(name) != "unit" and not is_grouping(name):
                continue
            texts, which = self._column(column)
            present = [texts[i] for i in np.unique(which[mask.any(axis=1)])]
            if len(present) > 1:
                _refuse_mixture(name, present)
                notes.append(
                    f"Pooled the {len(present)} values of {name} ({listing(present, 4)}); "
                    f"--by keeps them apart{self._as_gears(name)}."
                )
            codes = self.grid.codes[self.rows, column]
            if (filled_down(codes) != codes).any():
                notes.append(f"Blank cells under a value of {name} were taken to repeat it.")
        return notes

    def rows_about(self, picked: Mask, rows: Rows) -> Rows:
        """Which rows of numbers measured belong with the ``picked`` rows of data.

        Such a row names its gear or group, or else is one of several and ends its block.
        """
        layout = self.layout
        groups = [c for c in layout.others() if is_grouping(layout.names[c])]
        above = (np.searchsorted(self.rows, rows) - 1).clip(min=0)
        belongs = np.ones(len(rows), dtype=bool)
        for column in groups + layout.gear_columns:
            texts, which = self._column(column)
            key = self._key_of(column)
            known = {key(text) for text in texts}
            present = {key(texts[i]) for i in np.unique(which[picked])}
            for i, cell in enumerate(self.grid.cells(self.grid.codes[rows, column])):
                if key(shown(cell)) in known:
                    belongs[i] &= key(shown(cell)) in present
                elif len(rows) > 1:
                    belongs[i] &= key(texts[which[above[i], 0]]) in present
                elif column == layout.gear and len(texts) > 1:
                    raise InputError(
                        f"the numbers measured on line {self.grid.lines[rows[i]]} name no gear. "
                        "Give each gear its own such line."
                    )
        return rows[belongs]

    def no_column(self, name: str, *more: str) -> InputError:
        """The error for a header that is not there, with those that could be meant."""
        layout = self.layout
        columns = (*layout.gear_columns, *layout.others(), *layout.down.values())
        names = [shown(layout.names[column]) for column in columns]
        choices = listing([*dict.fromkeys(filter(None, [*names, *more]))], 20)
        return InputError(f"it has no column {name!r}. Choose from: {choices}.")

    def _as_gears(self, name: str) -> str:
        if self.layout.gear is not None or not has(GEAR, name):
            return ""
        return f", and --gears '{name}' gives each its own selectivity in one model"

    def _key_of(self, column: int | None) -> Callable[[str], str]:
        return name_key if column is not None and column == self.layout.gear else text_key

    def _kept(self, where: Mapping[str, Any]) -> Mask:
        kept = self.dated
        if not kept.any():
            raise InputError("no row has both a date and a length. Fill them in.")
        for name, wanted in where.items():
            texts, which = self._named(name)
            key = self._key_of(self.layout.find(name))
            keys = [key(text) for text in texts]
            if key(shown(wanted)) not in keys:
                values = listing(texts, 20)
                raise NoRowsError(f"no row has {name} = {wanted}. Choose from: {values}.")
            kept = kept & (which == keys.index(key(shown(wanted))))
        if not kept.any():
            raise NoRowsError("no dated row meets all the --where conditions. Drop one.")
        return kept

    def _named(self, name: str) -> Values:
        """By header; "year" and "species" also serve where no header has that very word."""
        layout = self.layout
        column = layout.find(name)
        if column is not None and column not in layout.values:
            return self._column(column)
        if role(name) == "year" and self.dates is not None:
            years, which = np.unique(self.dates.astype("datetime64[Y]"), return_inverse=True)
            return Values(years.astype(str).tolist(), which)
        species = [c for c in layout.others() if role(layout.names[c]) == "species"]
        if role(name) == "species" and len(species) == 1:
            return self._column(species[0])
        raise self.no_column(name, "" if self.dates is None else "year")

    def _column(self, column: int) -> Values:
        if column not in self._columns:
            cells, which = self.grid.distinct(filled_down(self.grid.codes[self.rows, column]))
            texts = [shown(cell) or "(blank)" for cell in cells]
            same, _ = pd.factorize(np.array([*map(self._key_of(column), texts)], dtype=object))
            firsts = np.unique(same, return_index=True)[1]
            self._columns[column] = Values([texts[i] for i in firsts], same[which][:, None])
        return self._columns[column]


def _refuse_mixture(name: str, present: list[str]) -> None:
    if role(name) == "unit":
        raise InputError(f"the column {name!r} mixes units: {listing(present)}. Convert to one.")
    if role(name) == "species":
        raise InputError(
            f"the column {name!r} holds {len(present)} species: {listing(present, 12)}. Pick one "
            f"with --where '{name}={present[0]}', or run each with --by '{name}'."
        )


def name_key(text: str) -> str:
    """What two spellings of one gear share."""
    return gear_key(text_key(text))


def text_key(text: str) -> str:
    """What two spellings of one species, area or the like share."""
    return re.sub(r"^(\d+)\.0$", r"\1", " ".join(unaccented(text).split()))

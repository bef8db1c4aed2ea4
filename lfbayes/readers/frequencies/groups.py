"""Choosing rows by species, area, gear or year."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from lfbayes.arguments import argument
from lfbayes.arrays import Integers
from lfbayes.data.dates import Dates
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.vocabulary import role
from lfbayes.readers.columns.column import Column
from lfbayes.readers.columns.selection import (
    NoRowsError,
    Values,
    refuse_losing_most,
    refuse_mixtures,
)
from lfbayes.readers.files.grid import Mask, Rows, shown
from lfbayes.readers.frequencies.body import Body
from lfbayes.readers.offers import ANY_VALUE


class Groups:
    """The values by which the counts (rows, columns of counts) of a table can be told apart."""

    def __init__(self, body: Body, dates: Dates | None) -> None:
        self.body, self.layout, self.dates = body, body.layout, dates
        self.usable: Mask = np.broadcast_to(~body.lacks_length[:, None], body.counts.shape)
        if dates is not None:
            self.usable = self.usable & ~np.isnat(dates)
        lacks_date = ~self.usable.all(axis=1) & ~body.lacks_length
        self.lacking = {"length": body.lacks_length, "date": lacks_date}
        self.lost = 0  # the rows that were asked for, and lack either
        self._values: dict[Column, Values] = {}

    def values(self, column: Column) -> Values:
        """What a column holds in each row of data."""
        if column not in self._values:
            self._values[column] = Values(column, column.role, self.body.rows)
        return self._values[column]

    def split(self, by: Sequence[str]) -> dict[str | None, Callable[[], Mask]]:
        """Each group's name, and a function that gives its mask."""
        where, kept = self.layout.options.where or {}, self._kept()
        if not by:
            name = ", ".join(f"{k}={v}" for k, v in where.items() if v != ANY_VALUE)
            return {name or None: lambda: kept}
        texts, which = zip(*map(self._parted_by, by), strict=True)
        sizes = [len(each) for each in texts]
        codes = np.where(kept, np.ravel_multi_index(np.broadcast_arrays(*which), sizes), -1)
        found = {}
        for code in np.unique(codes[codes >= 0]):
            picks = zip(texts, np.unravel_index(code, sizes), strict=True)
            found[", ".join(each[i] for each, i in picks)] = partial(np.equal, codes, code)
        return {name: found[name] for name in sorted(found)}

    def check(self, picked: Mask) -> list[str]:
        """Refuse rows of several species or units, and note how any groups were spelt."""
        asked = [column for column in self.layout.others if column in self._values]
        columns = [*map(self.values, dict.fromkeys([*self.layout.groups, *asked]))]
        refuse_mixtures(columns, picked)
        return [note for values in columns for note in values.spelling_notes(picked)]

    def measured_rows(self, picked: Mask) -> Rows:
        """The rows of numbers measured that belong with the ``picked`` rows of data.

        Such a row names its gear or group, or else is one of several and ends its block.
        """
        grid, rows = self.body.grid, self.body.measured_rows
        above = (np.searchsorted(self.body.rows, rows) - 1).clip(min=0)
        belongs = np.ones(len(rows), dtype=bool)
        for column in self.layout.groups if rows.size else ():
            values = self.values(column)
            for i, cell in enumerate(grid.cells(grid.codes[rows, column.index])):
                owner = values.index_of(shown(cell)) if cell != "" else None
                if owner is None and len(rows) > 1:
                    owner = values.which[above[i]]
                if owner is None and column is self.layout.gear and len(values.texts) > 1:
                    raise InputError(
                        f"the numbers measured on line {grid.lines[rows[i]]} name no gear. "
                        "Give each gear its own such line."
                    )
                belongs[i] &= owner is None or owner in values.which[picked]
        return rows[belongs]

    def column(self, name: str) -> Column:
        """By header; "species" also serves where no header has that very word."""
        layout, column = self.layout, self.layout.find(name)
        species = [one for one in layout.others if one.role == "species"]
        if column is None and role(name) == "species" and len(species) == 1:
            column = species[0]
        if column is None or (column in layout.values and len(layout.values) > 1):
            names = [one.name for one in (*layout.groups, *layout.others, *layout.down.values())]
            choices = dict.fromkeys(
                filter(None, [*map(shown, names), "" if self.dates is None else "year"])
            )
            raise InputError(f"it has no column {name!r}. Choose from: {listing(choices, 20)}.")
        return column

    def _kept(self) -> Mask:
        """A row with no date is of no year, so rows are chosen by year last."""
        where = self.layout.options.where or {}
        chosen = np.ones(len(self.body.rows), dtype=bool)
        years = [name for name in where if role(name) == "year" and where[name] != ANY_VALUE]
        for name, value in where.items():
            for_second_file = value == ANY_VALUE and self.layout.find(name) is None
            if name not in years and not for_second_file:
                chosen &= self.values(self.column(name)).equal_to(value)
        self._refuse_losing_most(chosen)
        kept = self.usable & chosen[:, None]
        for name in years:
            texts, which = self._parted_by(name)
            wanted = shown(where[name]).removesuffix(".0")
            if wanted not in texts:
                raise NoRowsError(f"no row is of {wanted}. Choose from: {listing(texts, 20)}.")
            kept &= which == texts.index(wanted)
        if not kept.any():
            raise NoRowsError(f"no dated row meets every {argument('where')}. Drop one.")
        return kept

    def _refuse_losing_most(self, chosen: Mask) -> None:
        lacking = {what: rows[chosen] for what, rows in self.lacking.items() if rows[chosen].any()}
        if not lacking:
            return
        lost = np.any([*lacking.values()], axis=0)
        self.lost = int(lost.sum())
        worst = max(lacking, key=lambda what: lacking[what].sum())
        columns = self.layout.date_columns if worst == "date" else []
        emptiest = min(columns or self.body.keys, key=lambda one: np.count_nonzero(one.codes))
        lines = self.body.grid.lines[self.body.rows[chosen]]
        refuse_losing_most(lost, lines, " or ".join(lacking), emptiest.header)

    def _parted_by(self, name: str) -> tuple[list[str], Integers]:
        """A column's values, and whose each count is. "year" serves without such a column."""
        headed = self.layout.find(name) not in (None, *self.layout.values)
        if not headed and role(name) == "year" and self.dates is not None:
            years, which = np.unique(self.dates.astype("datetime64[Y]"), return_inverse=True)
            return years.astype(str).tolist(), which
        values = self.values(self.column(name))
        return values.texts, values.which[:, None]

"""Choosing rows by species, area, gear or year."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lfbayes.arguments import argument
from lfbayes.data.dates import Dates
from lfbayes.data.names import gear_key
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.vocabulary import GEAR, KNOWN, WEIGHT, has, role
from lfbayes.readers.columns.column import NONE, Column, column_option, titles
from lfbayes.readers.columns.header import Options
from lfbayes.readers.columns.roles import MOST_LISTED
from lfbayes.readers.columns.selection import (
    ANY_VALUE,
    BLANK,
    NoRowsError,
    Values,
    each_apart,
    refuse_losing_most,
    refuse_mixtures,
    text_key,
)
from lfbayes.readers.files.grid import Grid, Mask, Rows, shown
from lfbayes.readers.frequencies.body import Body
from lfbayes.readers.frequencies.layout import BY_CLASSES, BY_DATES, Layout
from lfbayes.readers.frequencies.samples import PERIODS, is_part

PERIOD = "seas|season|week|wk"  # wherever it stands; beside the years, any header may be one


class Groups:
    """The values by which the counts (rows, count columns) of a table can be told apart."""

    def __init__(
        self, grid: Grid, layout: Layout, body: Body, dates: Dates | None, options: Options
    ) -> None:
        self.where, self.named = options.where or {}, options.named
        self.grid, self.layout, self.rows, self.dates = grid, layout, body.rows, dates
        self.lacks_length = body.lacks_length
        self.usable: Mask = ~body.lacks_length[:, None]
        if dates is not None and (blank := np.isnat(dates)).any():
            self.usable = self.usable & ~blank
        self.lacks_date = ~self.usable.all(axis=1) & ~self.lacks_length
        self._columns: dict[int, Values] = {}
        self._asked: list[int] = []  # the columns that rows are chosen by

    def split(self, by: Sequence[str]) -> dict[str | None, Callable[[], Mask]]:
        """Each group's name, and a function that gives its mask."""
        where = self.where
        kept = self._kept(where)
        if not by:
            name = ", ".join(f"{k}={v}" for k, v in where.items() if v != ANY_VALUE)
            return {name or None: lambda: kept}
        texts, which = zip(*map(self._parted_by, by), strict=True)
        sizes = [len(each) for each in texts]
        joint = np.where(kept, np.ravel_multi_index(np.broadcast_arrays(*which), sizes), -1)
        found = {}
        for code in np.unique(joint[joint >= 0]):
            picks = zip(texts, np.unravel_index(code, sizes), strict=True)
            found[", ".join(each[i] for each, i in picks)] = partial(np.equal, joint, code)
        return {name: found[name] for name in sorted(found)}

    def check(self, picked: Mask) -> list[str]:
        """Refuse rows of several species or units, and note any other groups that are pooled."""
        notes = []
        columns = dict.fromkeys([*self.layout.groups(), *self._asked])
        refuse_mixtures([*map(self._column, columns)], picked)
        for column in columns:
            values = self._column(column)
            name = values.column.header
            if len(present := values.present(picked)) > 1 and column in self.layout.groups():
                notes.append(
                    f"Pooled the {len(present)} values of {name} ({listing(present, 4)}); "
                    f"{each_apart(name)} keeps them apart{self._as_gears(name)}."
                )
            notes += values.spelling_notes(picked)
        return notes + self._unknown_groups(picked)

    def _unknown_groups(self, picked: Mask) -> list[str]:
        """Unused columns that sort the rows into sets, as times and species do, by their values."""
        layout, rows = self.layout, self.rows[picked]
        found = []
        for column in (layout.columns[c] for c in layout.others() if c not in layout.groups()):
            if layout.roles[column.index] == "measured" or _measures_fish(column):
                continue
            codes = pd.unique(self.grid.codes[rows, column.index])
            most_sets = len(rows) if layout.kind == BY_CLASSES else len(rows) / 2
            if 1 < np.count_nonzero(codes) <= most_sets:
                self._refuse_merged_periods(column, picked)
                found.append(column)
        if not found:
            return []
        return [
            f"Pooled rows that differ in {titles(found, MOST_LISTED)}. If such a column holds "
            f"species or kinds of sample, keep them apart, as with {each_apart(found[0].header)}. "
            f"If it holds times, give it its role with {argument('columns', flag='column')}."
        ]

    def _refuse_merged_periods(self, column: Column, picked: Mask) -> None:
        """Refuse to date by the year alone, if a column seems to number the parts of each year."""
        layout = self.layout
        by_year = layout.kind != BY_DATES and layout.date_columns == [layout.down.get("year")]
        if self.dates is None or not by_year:
            return
        beside = abs(column.index - layout.down["year"]) == 1 and not has(KNOWN, column.name)
        if not (beside or has(PERIOD, column.name)) or any(part in self.named for part in PERIODS):
            return
        values = self._column(column.index)
        texts = [text for text in values.present(picked) if text != BLANK]
        parts = [part for part in PERIODS if all(is_part(part, text) for text in texts)]
        years = self.dates[picked, 0].view(np.int64)
        splits = pd.Series(values.which[picked]).groupby(years).nunique().max() > 1
        if parts and splits:
            options = " or ".join(column_option(part, column.header) for part in parts)
            raise InputError(
                f"the column {column.title} ({listing(texts, 4)}) divides the samples of a year. "
                f"If it gives their time, say so with {options}. To pool each year's samples, "
                f"give {column_option(parts[0], NONE)}."
            )

    def rows_about(self, picked: Mask, rows: Rows) -> Rows:
        """Which rows of numbers measured belong with the ``picked`` rows of data.

        Such a row names its gear or group, or else is one of several and ends its block.
        """
        layout = self.layout
        above = (np.searchsorted(self.rows, rows) - 1).clip(min=0)
        belongs = np.ones(len(rows), dtype=bool)
        for column in layout.groups() + layout.gear_columns:
            values = self._column(column)
            texts, which, key = values.texts, values.which, values.key
            known = {key(text) for text in texts}
            present = {key(texts[i]) for i in np.unique(which[picked])}
            for i, cell in enumerate(self.grid.cells(self.grid.codes[rows, column])):
                if key(shown(cell)) in known:
                    belongs[i] &= key(shown(cell)) in present
                elif len(rows) > 1:
                    belongs[i] &= key(texts[which[above[i]]]) in present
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
        return f", and {argument('gears', name)} gives each its own selectivity in one model"

    def _kept(self, where: Mapping[str, Any]) -> Mask:
        """A row with no date is of no year, so rows are chosen by year last."""
        chosen = np.ones(len(self.rows), dtype=bool)
        years = {name for name in where if role(name) == "year" and where[name] != ANY_VALUE}
        for name in (name for name in where if name not in years):
            if where[name] == ANY_VALUE and self.layout.find(name) is None:
                continue  # it is meant for a second file
            chosen &= self._column(self._place(name)).equal_to(where[name])
        self._refuse_losing_most(chosen)
        kept = self.usable & chosen[:, None]
        for name in years:
            texts, which = self._parted_by(name)
            keys = [*map(text_key, texts)]
            if (wanted := text_key(shown(where[name]))) not in keys:
                values = listing(texts, 20)
                raise NoRowsError(f"no row has {name} = {where[name]}. Choose from: {values}.")
            kept = kept & (which == keys.index(wanted))
        if not kept.any():
            raise NoRowsError(
                f"no dated row meets all the conditions of {argument('where')}. Drop one."
            )
        return kept

    def _refuse_losing_most(self, chosen: Mask) -> None:
        layout = self.layout
        lacking = {"length": self.lacks_length[chosen], "date": self.lacks_date[chosen]}
        if not any(rows.any() for rows in lacking.values()):
            return
        worst = max(lacking, key=lambda name: lacking[name].sum())
        columns = layout.date_columns if worst == "date" else [layout.down["length"]]
        emptiest = min(columns, key=lambda c: np.count_nonzero(layout.columns[c].codes))
        refuse_losing_most(
            lacking["length"] | lacking["date"],
            self.grid.lines[self.rows[chosen]],
            " or ".join(name for name, rows in lacking.items() if rows.any()),
            layout.columns[emptiest].header,
        )

    def _parted_by(self, name: str) -> tuple[list[str], NDArray[np.intp]]:
        """A column's values, and whose each count is. "year" serves without such a column."""
        headed = self.layout.find(name) not in (None, *self.layout.values)
        if not headed and role(name) == "year" and self.dates is not None:
            years, which = np.unique(self.dates.astype("datetime64[Y]"), return_inverse=True)
            return years.astype(str).tolist(), which
        values = self._column(self._place(name))
        return values.texts, values.which[:, None]

    def _place(self, name: str) -> int:
        """By header; "species" also serves where no header has that very word."""
        layout = self.layout
        column = layout.find(name)
        species = [c for c in layout.others() if layout.roles[c] == "species"]
        if column is None and role(name) == "species" and len(species) == 1:
            column = species[0]
        if column is None or (column in layout.values and len(layout.values) > 1):
            raise self.no_column(name, "" if self.dates is None else "year")
        if column in layout.others() and column not in self._asked:
            self._asked.append(column)
        return column

    def _column(self, column: int) -> Values:
        layout = self.layout
        if column not in self._columns:
            key = name_key if column == layout.gear else text_key
            self._columns[column] = Values(
                layout.columns[column], layout.roles[column], self.rows, key
            )
        return self._columns[column]


def _measures_fish(column: Column) -> bool:
    """Whether it holds amounts, which are no labels."""
    sized = role(column.name) == "length" or has(f"{WEIGHT}|age", column.name)
    return bool(column.numbers) and (sized or any(number % 1 for number in column.numbers))


def name_key(text: str) -> str:
    """What two spellings of one gear share."""
    return gear_key(text_key(text))

"""A table whose gears are named in a column."""

from collections import defaultdict

import numpy as np

from lfbayes.data.by_gear import tidy_name
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.listing import listing
from lfbayes.errors import InputError
from lfbayes.readers.cells.blanks import filled_down
from lfbayes.readers.cells.numbers import is_empty
from lfbayes.readers.files.grid import Cell, Mask, shown
from lfbayes.readers.frequencies.gears import GearRows, in_gear, joined
from lfbayes.readers.frequencies.groups import name_key
from lfbayes.readers.frequencies.layout import BY_DATES
from lfbayes.readers.frequencies.table import RowCount, Table

MOST_GEARS = 100  # more point to a column of trips or boats
NO_GEAR = -1


class GearColumn:
    """The gears in order of first mention, each under its commonest spelling."""

    def __init__(self, table: Table) -> None:
        grid, layout = table.grid, table.layout
        if layout.gear is None:
            raise table.groups.no_column(str(table.options.gear))
        self.table = table
        self.header = shown(layout.names[layout.gear])
        self.notes: list[str] = []
        written = grid.codes[table.body.rows, layout.gear]
        codes = filled_down(written, needed=True)
        if (codes != written).any():
            self.notes.append(
                f"Blank cells under a value of {self.header} were taken to repeat it."
            )
        cells, which = grid.distinct(codes)
        texts = [self._text(cell) for cell in cells]
        spellings = defaultdict(list)
        for place, text in enumerate(texts):
            if text:
                spellings[name_key(text)].append(place)
        rows_each = np.bincount(which)
        gear_of_cell = np.full(len(cells), NO_GEAR)
        self.names: list[str] = []
        for gear, places in enumerate(spellings.values()):
            gear_of_cell[places] = gear
            name = texts[max(places, key=lambda place: rows_each[place])]
            self.names.append(name)
            if others := sorted({repr(texts[place]) for place in places} - {repr(name)}):
                self.notes.append(f"Took {listing(others)} to be the gear {name!r}.")
        self.of_row = gear_of_cell[which]

    def data_set(self, mask: Mask, *, source: str | None, group: str | None) -> LengthFrequencies:
        """The counts under ``mask``, summed by gear, date and class."""
        table = self.table
        mask, notes = self._without_blanks(mask)
        whole = table.part(mask)
        present = np.unique(self.of_row[whole.picked])
        if len(present) > MOST_GEARS:
            raise InputError(
                f"the column {self.header!r} holds {len(present):,} gears, over the limit of "
                f"{MOST_GEARS}. Check that it is the right column."
            )
        parts = {}
        for gear in present:
            with in_gear(self.names[gear]):
                parts[self.names[gear]] = table.part(self._own(mask, gear))
        of_all_gears = RowCount(
            read=sum(part.row_count.read for part in parts.values()),
            absurd=sum(part.row_count.absurd for part in parts.values()),
        )
        gears = {
            name: GearRows(table, part._replace(row_count=of_all_gears), whole, source)
            for name, part in parts.items()
        }
        if absent := [name for name in self.names if name not in gears]:
            notes.append(f"Gears with no rows here: {listing(absent)}.")
        return joined(gears, group, [*self.notes, *notes])

    def _text(self, cell: Cell) -> str:
        text = tidy_name(cell if isinstance(cell, str) else shown(cell))
        if self.table.layout.clean_gears:
            return text.removeprefix("'")
        return "" if is_empty(text) else text

    def _without_blanks(self, mask: Mask) -> tuple[Mask, list[str]]:
        """Refuse fish that have no gear, and leave out the rows that have neither."""
        table = self.table
        blank = (self.of_row == NO_GEAR) & mask.any(axis=1)
        if not blank.any():
            return mask, []
        lines = table.grid.lines[table.body.rows]
        with_fish = blank & (table.body.counts * mask).any(axis=1)
        if with_fish.any():
            raise InputError(
                f"the column {self.header!r} names no gear on line {listing(lines[with_fish])}. "
                "Fill it in, with a name such as 'unknown' if need be, or remove those lines."
            )
        note = f"Left out lines with no gear and no fish: {listing(lines[blank])}."
        return mask & ~blank[:, None], [note]

    def _own(self, mask: Mask, gear: int) -> Mask:
        """A gear's counts. Under the dates that only other gears have, it has no sample."""
        own: Mask = mask & (self.of_row == gear)[:, None]
        if self.table.layout.kind != BY_DATES:
            return own
        counts = self.table.body.counts
        sampled = (counts * own).any(axis=0)
        by_others = (counts * mask).any(axis=0) & ~sampled
        return own & ~by_others if sampled.any() else own

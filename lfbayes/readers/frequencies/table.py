"""A grid understood as length frequencies, and any group of its rows as a data set."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.listing import listing
from lfbayes.errors import InputError
from lfbayes.readers.cells.numbers import decimal_mark, is_number
from lfbayes.readers.cells.units import read_unit
from lfbayes.readers.cells.vocabulary import is_grouping
from lfbayes.readers.files.grid import Grid, Mask, Vector, shown
from lfbayes.readers.files.sources import FaultyTableError
from lfbayes.readers.frequencies.body import read_body, sum_of_rows
from lfbayes.readers.frequencies.classes import Classes, label
from lfbayes.readers.frequencies.groups import Groups
from lfbayes.readers.frequencies.layout import BY_CLASSES, RECORDS, Named
from lfbayes.readers.frequencies.lengths import Lengths, binned
from lfbayes.readers.frequencies.samples import Samples, find_samples, fish_measured, used
from lfbayes.readers.frequencies.shapes import find_layout
from lfbayes.readers.frequencies.timing import Dates, read_dates


@dataclass(frozen=True, kw_only=True)
class Options:
    """`read`'s options that bear on how a table is understood."""

    named: Named
    date_format: str | None = None
    decimal: str | None = None
    labels: str | None = None
    bin_width: float | None = None
    unit: str | None = None
    pool: str | None = None


class Part(NamedTuple):
    """Some rows of a table, and the counts in them that are wanted."""

    picked: Mask  # of the table's rows; the other fields cover only these
    mask: Mask
    counts: Vector
    lengths: Lengths
    notes: list[str]


class Table:
    """Everything that is decided from the whole table: layout, decimal mark, dates and unit."""

    def __init__(self, grid: Grid, options: Options) -> None:
        self.grid, self.options = grid, options
        self.layout = layout = find_layout(grid, options.named, options.date_format)
        try:
            self.mark = options.decimal or self._decimal_mark()
            self.body = read_body(grid, layout, self.mark)
            self.dates, date_notes = read_dates(grid, layout, self.body.rows, options.date_format)
            self.unit = read_unit(grid, layout, self.body.rows, options.unit)
        except InputError as error:
            raise FaultyTableError(str(error)) from None
        self.groups = Groups(grid, layout, self.body.rows, self.dates)
        self.notes = [*grid.notes, *self._layout_notes(), *date_notes, *self.body.notes]
        self.notes += self._undated_note() + self._repeats_note() + self._added_samples_note()

    def data_set(self, mask: Mask, *, source: str | None, group: str | None) -> LengthFrequencies:
        """The counts under ``mask``, summed by date and class."""
        part = self.part(mask)
        part.lengths.refuse_repeats()
        width = self.options.bin_width
        if part.lengths.are_measurements(self.options.labels):
            (classes,) = binned([part.lengths], width)
            return self.counted(part, classes, single_fish=True, source=source, group=group)
        classes = part.lengths.labelled(self.options.labels)
        data = self.counted(part, classes, single_fish=False, source=source, group=group)
        return data if width is None or width == data.width else data.rebin(width)

    def part(self, mask: Mask) -> Part:
        """The rows that have counts under ``mask``."""
        notes = self.notes + self.groups.check(mask)
        picked = mask.any(axis=1)
        counts = self.body.counts[picked] * mask[picked]
        lengths = Lengths(self.grid, self.layout, self.body.rows[picked], counts, self.mark)
        return Part(picked, mask[picked], counts, lengths, notes)

    def counted(
        self,
        part: Part,
        classes: Classes,
        *,
        single_fish: bool,
        source: str | None,
        group: str | None,
    ) -> LengthFrequencies:
        """A part's counts, summed by date and class."""
        dates = self.dates
        if dates is not None and len(dates) > 1:
            dates = dates[part.picked]
        counts, zeros = (
            part.lengths.without_zeros(part.counts) if single_fish else (part.counts, [])
        )
        samples = find_samples(dates, part.mask, self.layout.kind, self.options.pool)
        return LengthFrequencies(
            edges=classes.edges,
            counts=_summed(counts, samples, classes),
            dates=samples.dates,
            unit=self.unit,
            plus_group=classes.plus_group,
            measured=self._measured(part, dates, samples),
            source=source,
            group=group,
            notes=(*part.notes, *samples.notes, *classes.notes, *zeros, *part.lengths.typos()),
        )

    def _measured(self, part: Part, dates: Dates | None, samples: Samples) -> Vector | None:
        given = self.body.measured
        if self.body.measured_rows.size:
            rows = self.groups.rows_about(part.picked, self.body.measured_rows)
            given = sum_of_rows(self.grid, self.layout, rows, self.mark) if rows.size else None
        if given is None:
            return None
        given = given[part.picked] if len(given) > 1 else given
        given = given * used(part.mask, given.shape)
        if self.layout.gear is not None and not given.any():  # this gear's counts are not raised
            return None
        return fish_measured(given, dates, samples, listed=self.layout.kind == RECORDS)

    def _decimal_mark(self) -> str:
        layout = self.layout
        lengths = [layout.down[part] for part in ("length", "upper") if part in layout.down]
        start = layout.top if layout.kind == BY_CLASSES else layout.body
        cells = self.grid.distinct(self.grid.codes[start:, layout.values + lengths])[0]
        limits = [end for cell in cells if not is_number(cell) for end in (label(cell) or ())[:2]]
        return decimal_mark([*cells, *limits], self.grid.delimiter)

    def _layout_notes(self) -> list[str]:
        layout = self.layout
        kind, columns = layout.kind, dict(layout.down)
        if kind == RECORDS:
            kind = "one count a row" if layout.values else "one fish a row"
            columns |= {"count": layout.values[0]} if layout.values else {}
        if layout.gear is not None:
            columns["gear"] = layout.gear
        parts = ", ".join(f"{part} in {self._title(column)}" for part, column in columns.items())
        notes = [f"The layout is {kind}, with the {parts}." if parts else f"The layout is {kind}."]
        if self.dates is None:
            notes.append("There are no dates, so this is one undated sample.")
        if layout.top:
            line = self.grid.lines[layout.top]
            notes.append(f"Left out the lines above the header on line {line}.")
        if others := [self._title(column) for column in layout.others()]:
            notes.append(f"Other columns, not counted: {listing(others, 10)}.")
        if self.mark == ",":
            notes.append("The decimal mark is a comma.")
        return notes

    def _title(self, column: int) -> str:
        name = self.layout.names[column]
        return f"column {self.grid.places[column]}" if name == "" else repr(shown(name))

    def _undated_note(self) -> list[str]:
        lines = self.grid.lines[self.body.rows[~self.groups.dated.all(axis=1)]]
        if not lines.size:
            return []
        return [f"Left out lines with no date ({len(lines):,}): {listing(lines)}."]

    def _repeats_note(self) -> list[str]:
        """Where no other column tells two rows apart, one may have been entered twice."""
        layout, rows = self.layout, self.body.rows
        if layout.kind != RECORDS or not layout.values or layout.others():
            return []
        if (self.body.counts == 1).all():  # one fish a row after all
            return []
        keys = {"length": self.grid.codes[rows, layout.down["length"]]}
        keys |= {} if self.dates is None else {"date": self.dates.ravel()}
        keys |= {} if layout.gear is None else {"gear": self.grid.codes[rows, layout.gear]}
        lines = self.grid.lines[rows[pd.DataFrame(keys).duplicated().to_numpy()]]
        if not lines.size:
            return []
        return [f"Merged lines that repeat a date and length ({len(lines):,}): {listing(lines)}."]

    def _added_samples_note(self) -> list[str]:
        """Undated counts whose classes come again may be samples with dates that were missed."""
        layout = self.layout
        if self.dates is not None or layout.kind != RECORDS or not layout.values:
            return []
        others = [self._title(c) for c in layout.others() if not is_grouping(layout.names[c])]
        keys = self.grid.codes[self.body.rows][:, [layout.down["length"], *layout.gear_columns]]
        if not others or len(np.unique(keys, axis=0)) == len(keys):
            return []
        return [
            "Rows of the same length were added up as one sample. If they are samples of several "
            f"dates, given in {listing(others, 10)}, name that column with --date-column."
        ]


def _summed(counts: Vector, samples: Samples, classes: Classes) -> Vector:
    rows, columns = samples.size, len(classes.edges) - 1
    cell = np.broadcast_to(samples.which * columns + classes.which, counts.shape)
    sums = np.bincount(cell.ravel(), counts.ravel(), rows * columns)
    return np.asarray(sums, dtype=float).reshape(rows, columns)

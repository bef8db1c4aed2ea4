"""A grid understood as length frequencies, and any group of its rows as a data set."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lfbayes.data.binning import require_table_size
from lfbayes.data.dates import Dates
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.samples import inferred_sizes
from lfbayes.errors import InputError
from lfbayes.readers.cells.numbers import decimal_mark, is_number, label
from lfbayes.readers.columns.column import Named
from lfbayes.readers.columns.header import Options
from lfbayes.readers.columns.roles import rows_note
from lfbayes.readers.files.grid import FaultyTableError, Grid, Mask, NoTableError, Vector, cropped
from lfbayes.readers.frequencies.body import counts_in, read_body, sum_of_rows
from lfbayes.readers.frequencies.classes import Classes
from lfbayes.readers.frequencies.groups import Groups
from lfbayes.readers.frequencies.layout import BY_CLASSES, RECORDS, ROLES, Layout, convention_of
from lfbayes.readers.frequencies.lengths import Lengths, binned, read_unit
from lfbayes.readers.frequencies.notes import layout_notes, row_notes, size_notes
from lfbayes.readers.frequencies.samples import (
    Samples,
    find_samples,
    fish_measured,
    read_dates,
    used,
)
from lfbayes.readers.frequencies.shapes import as_one_list, find_layout, with_years

LONG_TABLE = 100  # rows


class RowCount(NamedTuple):
    """How many of the wanted rows were read, and how many left out for an absurd length."""

    read: int
    absurd: int


class Part(NamedTuple):
    """Some rows of a table, and the counts in them that are wanted."""

    picked: Mask  # of the table's rows; the other fields cover only these
    mask: Mask
    lengths: Lengths
    unit: str | None
    notes: list[str]
    row_count: RowCount


class Table:
    """Everything that is decided from the whole table: layout, decimal mark and dates."""

    def __init__(self, grid: Grid, options: Options, source: str | None) -> None:
        grid = cropped(grid, options.cells)
        if options.first_year is not None:
            grid = with_years(grid, options.first_year)
        if listed := as_one_list(grid, options):
            grid = listed
            options = replace(options, named=Named({"length": "2", "count": "none"}, ROLES))
        self.grid = grid
        self.options = options
        self.source = source
        self.layout = layout = _layout(grid, options)
        try:
            grid.refuse_faults([*layout.down.values(), *layout.gear_columns], layout.top)
            self.mark = options.decimal or self._decimal_mark()
            self.body = body = read_body(grid, layout, options, self.mark)
            self.dates, date_notes = read_dates(
                grid, layout, body.rows, body.lacks_length, options.date_format
            )
        except InputError as error:
            raise FaultyTableError(str(error)) from None
        self.groups = Groups(grid, layout, body, self.dates, options)
        self.notes = [*grid.notes, *layout_notes(grid, layout, self.mark), *date_notes, *body.notes]
        self.notes += row_notes(self.groups, body)
        self.meaning = options.labels  # of a class's one number
        if self.meaning is None and layout.values and (convention := convention_of(layout)):
            self.meaning = "lower"
            self.notes.append(f"The table follows the conventions of {convention.name}.")

    def size(self) -> int:
        """How many counts, or single fish, it has."""
        return self.body.counts.size

    def data_set(self, mask: Mask, group: str | None) -> LengthFrequencies:
        """The counts under ``mask``, summed by date and class."""
        part = self.part(mask)
        part.lengths.refuse_repeats()
        width = self.options.bin_width
        if part.lengths.are_measurements(self.meaning):
            (classes,) = binned([part.lengths], width)
            return self.counted(part, classes, group, single_fish=True)
        classes = part.lengths.labelled(self.meaning)
        data = self.counted(part, classes, group, single_fish=False)
        return data if width is None or width == data.width else data.rebin(width)

    def part(self, mask: Mask) -> Part:
        """The rows that have counts under ``mask``."""
        grid, body = self.grid, self.body
        picked = mask.any(axis=1)
        self._refuse_faults(picked)
        notes = self.notes + self.groups.check(picked)
        for row, column in np.argwhere(body.impossible & mask)[:1]:
            counts_in(grid, body.rows[[row]], [self.layout.values[column]], self.mark)
        lengths = self._lengths(mask, picked)
        absurd, absurd_notes = lengths.absurd()
        if absurd.any():
            picked[picked] = ~absurd
            lengths = self._lengths(mask, picked)
        unit = read_unit(grid, self.layout, lengths.rows, body.rows[-1], self.options.unit)
        notes += absurd_notes + size_notes(self.layout, lengths)
        row_count = RowCount(int(picked.sum()), int(absurd.sum()))
        return Part(picked, mask[picked], lengths, unit, notes, row_count)

    def _lengths(self, mask: Mask, picked: Mask) -> Lengths:
        rows, counts = self.body.rows, self.body.counts
        if not (picked.all() and mask.all()):
            rows, counts = rows[picked], counts[picked] * mask[picked]
        return Lengths(self.grid, self.layout, rows, counts, self.mark)

    def _rows_note(self, read: int, absurd: int) -> str:
        left_out = {
            "with no length": int(self.groups.lacks_length.sum()),
            "with no date": int(self.groups.lacks_date.sum()),
            "with an absurd length": absurd,
        }
        rows = len(self.body.rows)
        left_out["of other groups"] = rows - read - sum(left_out.values())
        left_out["of totals or text"] = len(self.grid.codes) - self.layout.body - rows
        return rows_note(read, left_out)

    def counted(
        self, part: Part, classes: Classes, group: str | None, *, single_fish: bool
    ) -> LengthFrequencies:
        """A part's counts, summed by date and class."""
        dates = self.dates
        if dates is not None and len(dates) > 1 and not part.picked.all():
            dates = dates[part.picked]
        counts, zeros = part.lengths.without_zeros() if single_fish else (part.lengths.counts, [])
        samples = find_samples(dates, part.mask, self.layout.kind, self.options.pool)
        counts = _summed(counts, samples, classes)
        measured = self._measured(part, dates, samples)
        if measured is None and not self.layout.values:
            fish = counts.sum(axis=1)  # said only if the counts alone would look raised
            measured = None if (inferred_sizes(counts) == fish).all() else fish
        notes = (*part.notes, self._rows_note(*part.row_count), *samples.notes, *classes.notes)
        return LengthFrequencies(
            edges=classes.edges,
            counts=counts,
            dates=samples.dates,
            unit=part.unit,
            plus_group=classes.plus_group,
            measured=measured,
            source=self.source,
            group=group,
            notes=(*notes, *zeros, *part.lengths.typos(single_fish)),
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

    def _refuse_faults(self, picked: Mask) -> None:
        """Refuse a spreadsheet's error cells, and merged counts, in the rows that are read."""
        grid, layout = self.grid, self.layout
        if grid.faults:
            unused = np.setdiff1d(np.arange(layout.body, len(grid.codes)), self.body.rows[picked])
            grid.refuse_faults([*layout.values, *layout.groups()], layout.body, unused.tolist())
        if merged := grid.merged_in(layout.values, layout.body):
            raise InputError(f"the counts in {merged} are merged. Give each class its own cell.")


def _layout(grid: Grid, options: Options) -> Layout:
    """A long table that is unclear must not be passed over for some other sheet."""
    try:
        return find_layout(grid, options)
    except InputError as error:
        if isinstance(error, NoTableError) or len(grid.codes) < LONG_TABLE:
            raise
        raise FaultyTableError(str(error)) from None


def _summed(counts: Vector, samples: Samples, classes: Classes) -> Vector:
    rows, columns = samples.size, len(classes.edges) - 1
    require_table_size(rows, columns)
    cell = np.broadcast_to(samples.which * columns + classes.which, counts.shape)
    sums = np.bincount(cell.ravel(), counts.ravel(), rows * columns)
    return np.asarray(sums, dtype=float).reshape(rows, columns)

"""A grid understood as length frequencies, and any group of its rows as a data set."""

from typing import NamedTuple

import numpy as np

from lfbayes.data.binning import require_table_size
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.samples import inferred_sizes
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.vocabulary import folded
from lfbayes.readers.columns.column import indices, titles
from lfbayes.readers.columns.roles import OTHER_GROUPS, rows_note, unused_notes
from lfbayes.readers.files.grid import Mask, Vector, joint
from lfbayes.readers.frequencies.body import Body
from lfbayes.readers.frequencies.classes import Classes
from lfbayes.readers.frequencies.groups import Groups
from lfbayes.readers.frequencies.layout import BY_CLASSES, BY_DATES, RECORDS, Layout
from lfbayes.readers.frequencies.lengths import Lengths, program_of
from lfbayes.readers.frequencies.pooling import pooling_note
from lfbayes.readers.frequencies.samples import (
    Samples,
    find_samples,
    mistyped_years,
    read_dates,
    used,
)
from lfbayes.warning import Routine


class Table:
    """Everything that is decided from the whole table: its rows, decimal mark and dates."""

    def __init__(self, layout: Layout, source: str | None) -> None:
        self.layout, self.grid, self.source = layout, layout.grid, source
        keys = [*layout.down.values(), *filter(None, [layout.gear])]
        self.grid.refuse_faults(indices(keys), layout.top)
        self.body = body = Body(layout)
        self.notes = [*self.grid.notes, *self._layout_notes()]
        self.dates = read_dates(body, self.notes)
        self.groups = Groups(body, self.dates)
        lines = self.grid.lines[body.rows]
        self.notes += body.notes + [
            f"Left out lines with no {what} ({rows.sum():,}): {listing(lines[rows])}."
            for what, rows in self.groups.lacking.items()
            if rows.any()
        ]
        self.notes += self._repeated_rows() + mistyped_years(body, self.dates)

    def part(self, mask: Mask) -> "Part":
        """The counts under ``mask``, checked."""
        layout, grid, body = self.layout, self.grid, self.body
        picked = mask.any(axis=1)
        if grid.faults:
            unread = np.setdiff1d(np.arange(layout.body, len(grid.codes)), body.rows[picked])
            grid.refuse_faults(indices(layout.values + layout.groups), layout.body, unread.tolist())
        if merged := grid.merged_in(indices(layout.values), layout.body):
            raise InputError(f"the counts in {merged} are merged. Give each class its own cell.")
        notes = self.notes + self.groups.check(picked)
        for row, column in np.argwhere(~(body.counts >= 0) & mask)[:1]:
            body.checked_counts(body.rows[[row]], [layout.values[column]])
        lengths = Lengths(body, mask).possible(notes)
        pooled = pooling_note(lengths, self.dates)
        read = int(lengths.mask.any(axis=1).sum())
        left_out = {f"with no {name}": int(no.sum()) for name, no in self.groups.lacking.items()}
        left_out["with an impossible length"] = int(picked.sum()) - read
        left_out[OTHER_GROUPS] = len(body.rows) - read - sum(left_out.values())
        left_out["that repeat a fish"] = again = len(layout.further_rows)
        left_out["of totals or text"] = len(grid.codes) - layout.body - len(body.rows) - again
        notes += [*filter(None, [pooled]), rows_note(read, left_out)]
        return Part(self, lengths, lengths, notes, pooled)

    def measured(self, mask: Mask, samples: Samples, size: int) -> Vector | None:
        """The fish measured in each sample, if a column or a row gives them."""
        layout, body = self.layout, self.body
        columns = [one for one in layout.others if one.role == "measured"]
        if columns and layout.values and layout.kind != BY_DATES:
            given = body.checked_counts(body.rows, columns[-1:])
        elif (rows := self.groups.measured_rows(mask.any(axis=1))).size:
            given = body.checked_counts(rows, layout.values).sum(axis=0, keepdims=True)
        else:
            return None
        days = 0 if self.dates is None else self.dates.view(np.int64)
        arrays = np.broadcast_arrays(samples.which, days, given)
        entries = np.array(arrays, dtype=float)[:, used(mask, arrays[0].shape)]
        distinct = np.unique(entries, axis=1)  # a list may repeat a date's number on all its rows
        if layout.kind == RECORDS and distinct.shape[1] == len(np.unique(entries[1])):
            entries = distinct
        if layout.gear and not entries[2].any():  # this gear's counts are not raised
            return None
        return np.bincount(entries[0].astype(np.intp), entries[2], size).astype(float)

    def _layout_notes(self) -> list[str]:
        """The role of every column."""
        layout = self.layout
        kind, parts = (
            layout.kind,
            [f"{folded(part)} in {one.title}" for part, one in layout.down.items()],
        )
        if kind == RECORDS:
            kind = "one count a row" if layout.values else "one fish a row"
        if layout.values:
            ends = dict.fromkeys(one.title for one in (layout.values[0], layout.values[-1]))
            parts.append(f"counts in {' to '.join(ends)}")
        parts += [f"gear in {layout.gear.title}"] if layout.gear else []
        notes = [f"The layout is {kind}, with the {', '.join(parts)}."]
        if not layout.date_columns and layout.kind != BY_DATES:
            notes.append("There are no dates, so this is one undated sample.")
        if layout.top:
            notes.append(f"Skipped the lines above line {self.grid.lines[layout.top]}.")
        if self.body.mark == ",":
            notes.append("The decimal mark is a comma.")
        notes = [*map(Routine, notes), *unused_notes(layout.others, "Other columns, not counted")]
        rivals = [one for one in layout.others if one.role == "length" and one.numbers]
        if rivals and layout.kind == RECORDS:
            notes.append(
                f"Read the lengths in {layout.down['length'].title}, not {titles(rivals)}."
            )
        if layout.options.labels is None and (program := program_of(layout)):
            notes.append(f"Class labels were taken as lower limits, as in the tables of {program}.")
        return notes

    def _repeated_rows(self) -> list[str]:
        """Where no other column tells two rows apart, one may have been entered twice."""
        layout, rows = self.layout, self.body.rows
        if layout.kind != RECORDS or layout.others or (self.body.counts == 1).all():
            return []
        keys = [self.grid.codes[rows, one.index] for one in (*self.body.keys, *layout.groups)]
        keys += [] if self.dates is None else [self.dates.ravel().view(np.int64)]
        again = self.groups.usable[:, 0].copy()
        again[np.unique(joint(*keys), return_index=True)[1]] = False
        lines = self.grid.lines[rows[again]]
        note = f"Merged lines that repeat a date and length ({len(lines):,}): {listing(lines)}."
        return [note] if lines.size else []


class Part(NamedTuple):
    """The counts of one data set, or of one gear in it."""

    table: Table
    lengths: Lengths
    of_all_gears: Lengths  # in this table
    notes: list[str]
    pooled: str | None  # the note on unused columns whose sets of rows were pooled

    def counted(self, classes: Classes, group: str | None) -> LengthFrequencies:
        """The counts, summed by date and class."""
        table, lengths, mask = self.table, self.lengths, self.lengths.mask
        samples = find_samples(table.layout, table.dates, mask)
        rows, columns = 1 if samples.dates is None else len(samples.dates), len(classes.edges) - 1
        require_table_size(rows, columns)
        cells = np.broadcast_to(samples.which, mask.shape)[mask] * columns + classes.which
        counts = np.bincount(cells, lengths.counts, rows * columns).reshape(rows, columns)
        measured = table.measured(mask, samples, rows)
        if not table.layout.values and (inferred_sizes(counts) != counts.sum(axis=1)).any():
            measured = counts.sum(axis=1)  # said only if the counts alone would look raised
        notes = [*self.notes, *samples.notes, *classes.notes]
        if table.layout.kind == BY_CLASSES and len({*lengths.labels}) < mask.shape[1]:
            notes.append("Each class has two columns, as for two sexes, and they were added up.")
        return LengthFrequencies(
            edges=classes.edges,
            counts=counts,
            dates=samples.dates,
            unit=lengths.unit(),
            plus_group=classes.plus_group,
            measured=measured,
            source=table.source,
            group=group,
            notes=(*notes, *lengths.typos(self.of_all_gears.are_measurements)),
        )

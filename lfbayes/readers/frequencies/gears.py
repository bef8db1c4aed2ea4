"""Several gears as one data set: from a column that names them, or a sheet or a file for each."""

import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lfbayes.arguments import argument
from lfbayes.data.binning import common_edges, common_width
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.names import check_names, tidy_name
from lfbayes.errors import InputError, listing
from lfbayes.files import PathLike
from lfbayes.readers.cells.numbers import is_empty
from lfbayes.readers.cells.vocabulary import role
from lfbayes.readers.columns.header import Options
from lfbayes.readers.columns.selection import NoRowsError, text_key
from lfbayes.readers.files.grid import Cell, Mask, NoTableError, error_in, filled_down, shown
from lfbayes.readers.files.rfiles import is_lfq
from lfbayes.readers.files.sources import Book, Source, open_source, open_table, path_of
from lfbayes.readers.frequencies.classes import Classes
from lfbayes.readers.frequencies.groups import name_key
from lfbayes.readers.frequencies.layout import BY_CLASSES, BY_DATES, DATE_PARTS
from lfbayes.readers.frequencies.lengths import binned
from lfbayes.readers.frequencies.rows import TOTAL
from lfbayes.readers.frequencies.table import Part, RowCount, Table

FEWEST_LABELS = 5  # with fewer, the gaps between a gear's labels do not show its class width


class GearRows(NamedTuple):
    """Where one gear's counts are."""

    table: Table
    part: Part
    whole: Part  # the rows of all gears in that table

    @property
    def single_fish(self) -> bool:
        """Whether the lengths are as measured, and not the labels of classes."""
        return self.whole.lengths.are_measurements(self.table.meaning)

    def counted(self, classes: Classes, group: str | None) -> LengthFrequencies:
        """The gear's own data set."""
        return self.table.counted(self.part, classes, group, single_fish=self.single_fish)


def joined(
    gears: Mapping[str, GearRows], group: str | None, notes: Sequence[str]
) -> LengthFrequencies:
    """One data set. Single fish share one width, or take the classes of the gears that have any."""
    width = next(iter(gears.values())).table.options.bin_width
    found = {}
    fish = {}
    for name, rows in gears.items():
        with error_in(f"the gear {name!r}"):
            rows.part.lengths.refuse_repeats()
            if rows.single_fish:
                rows.part.lengths.of_fish()
                fish[name] = rows
            else:
                found[name] = rows.counted(_labelled(rows), group)
    edges = common_edges([part.edges for part in found.values()]) if found else None
    if fish:
        all_classes = binned([rows.part.lengths for rows in fish.values()], width, edges)
        for (name, rows), classes in zip(fish.items(), all_classes, strict=True):
            with error_in(f"the gear {name!r}"):
                found[name] = rows.counted(classes, group)
    data = LengthFrequencies.of_gears({name: found[name] for name in gears})
    data = replace(data, notes=(*data.notes, *notes))
    return data if edges is None or width in (None, data.width) else data.rebin(width)


def _labelled(rows: GearRows) -> Classes:
    """A gear's own classes if its labels show them plainly, and otherwise the whole table's."""
    table, part, whole = rows
    meaning = table.meaning
    if part is whole or table.layout.kind == BY_CLASSES:
        return part.lengths.labelled(meaning)
    labels = part.lengths.labels
    if len(labels) >= FEWEST_LABELS:
        own = part.lengths.labelled(meaning)
        ranges = any(one.high is not None for one in labels)
        full = 2 * len(np.unique(own.which)) >= len(own.edges)
        if ranges or (full and common_width(own.edges[1:]) is not None):
            return own
    shared = whole.lengths.labelled(meaning)
    return shared._replace(which=shared.which[part.picked[whole.picked]])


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

    def data_set(self, mask: Mask, group: str | None) -> LengthFrequencies:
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
            with error_in(f"the gear {self.names[gear]!r}"):
                parts[self.names[gear]] = table.part(self._own(mask, gear))
        of_all_gears = RowCount(
            read=sum(part.row_count.read for part in parts.values()),
            absurd=sum(part.row_count.absurd for part in parts.values()),
        )
        gears = {
            name: GearRows(table, part._replace(row_count=of_all_gears), whole)
            for name, part in parts.items()
        }
        return joined(gears, group, [*self.notes, *notes, *_absent(self.names, gears)])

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


type Sources = Source | Mapping[str, Source] | list[PathLike] | tuple[PathLike, ...]
type Makers = dict[str | None, Callable[[], LengthFrequencies]]

EACH_SHEET = "sheet"
EACH_FILE = "file"


def makers_of(source: Sources, gears: str | None, options: Options, by: Sequence[str]) -> Makers:
    """Open the table or tables, where ``gears`` is a header, ``"sheet"``, ``"file"`` or None."""
    if gears is not None and not (isinstance(gears, str) and gears.strip()):
        raise InputError(f"gears cannot be {gears!r}. Give a column's header, sheet or file.")
    if isinstance(source, Mapping) and not is_lfq(source):
        if gears not in (None, EACH_FILE):
            raise InputError(f"the mapping already names the gears. Drop gears={gears!r}.")
        return _each_file(source, options, by)
    if isinstance(source, list | tuple):
        if gears != EACH_FILE:
            raise InputError(
                "give a path or a DataFrame, not a list. For one file a gear, add gears='file'."
            )
        return _each_file(_by_stem(source), options, by)
    if gears == EACH_FILE and isinstance(source, str | os.PathLike):
        return _each_file(_by_stem([source]), options, by)
    if gears == EACH_SHEET:
        return _each_sheet(source, options, by)
    if gears is not None and role(gears) in ("length", *DATE_PARTS):
        raise InputError(
            f"the header {gears!r} is one of lengths or dates, not of gears. Give "
            f"{argument('gears')} the column that names each row's gear."
        )
    understand = partial(Table, options=replace(options, gear=gears), source=path_of(source))
    if_several = f" If each is a gear, give {argument('gears', EACH_SHEET)}."
    return _from_table(open_table(source, options, understand, if_several, Table.size), by)


def _from_table(table: Table, by: Sequence[str]) -> Makers:
    has_gears = table.layout.gear is not None or table.options.gear is not None
    data_set = GearColumn(table).data_set if has_gears else table.data_set

    def make(group: str | None, mask: Callable[[], Mask]) -> LengthFrequencies:
        return data_set(mask(), group)

    return {name: partial(make, name, mask) for name, mask in table.groups.split(by).items()}


def _by_stem(paths: Sequence[PathLike]) -> dict[str, PathLike]:
    found: dict[str, PathLike] = {}
    for path in paths:
        if path_of(path) is None:
            raise InputError("only a file names its gear. Give a mapping of name to DataFrame.")
        name = Path(path).stem
        if name in found:
            raise InputError(
                f"{found[name]} and {path} would both be the gear {name!r}. Rename one."
            )
        found[name] = path
    return found


def _each_file(sources: Mapping[str, Source], options: Options, by: Sequence[str]) -> Makers:
    if not sources:
        raise InputError("there are no gears. Give a file for at least one.")
    check_names(list(sources))
    tables = {}
    for name, source in sources.items():
        with error_in(f"the gear {name!r}"):
            understand = partial(Table, options=options, source=path_of(source))
            tables[name] = open_table(source, options, understand, size=Table.size)
    return _from_tables(tables, [], by)


def _each_sheet(source: Source, options: Options, by: Sequence[str]) -> Makers:
    if options.sheet is not None:
        raise InputError(
            f"{argument('gears', EACH_SHEET)} reads every sheet, and {argument('sheet')} only one. "
            "Drop either."
        )
    book = open_source(source, options)
    if not isinstance(book, Book):
        table = Table(book, replace(options, gear=EACH_SHEET), path_of(source))
        if table.layout.gear is None:
            raise InputError(
                f"it has no sheets. Give {argument('gears')} the header of the column of gears."
            )
        return _from_table(table, by)
    tables = {}
    notes = list(book.notes)
    for name, grid in book.tables.items():
        if TOTAL.search(name.strip()):
            notes.append(f"Left out the {book.kind} {name!r}, taken to be the sum of the gears.")
            continue
        try:
            tables[name] = Table(grid(), options, path_of(source))
        except NoTableError:
            notes.append(f"Left out the {book.kind} {name!r}, which has no table of lengths.")
        except InputError as error:
            raise InputError(f"in the {book.kind} {name!r}, {error}") from None
    if not tables:
        raise InputError(
            f"no {book.kind} holds one gear's table of lengths: {listing(list(book.tables), 20)}. "
            f"To see why, read one of them with {argument('sheet')} in place of "
            f"{argument('gears')}."
        )
    return _from_tables(tables, notes, by)


def _from_tables(tables: dict[str, Table], notes: list[str], by: Sequence[str]) -> Makers:
    """For each group in any of the tables, a function that makes its data set."""
    spelling: dict[str, str | None] = {}
    masks: dict[str | None, dict[str, Callable[[], Mask]]] = {}
    failures = []
    for gear, table in tables.items():
        with error_in(f"the gear {gear!r}"):
            if table.layout.gear is not None:
                raise InputError("the table has its own column of gears. Read it alone.")
            try:
                groups = table.groups.split(by)
            except NoRowsError as error:
                failures.append(f"in the gear {gear!r}, {error}")
                continue
        for group, mask in groups.items():
            name = spelling.setdefault(text_key(str(group)), group)
            masks.setdefault(name, {})[gear] = mask
    if not masks:
        raise InputError(failures[0])

    def make(group: str | None) -> LengthFrequencies:
        gears = {}
        for name, mask in masks[group].items():
            with error_in(f"the gear {name!r}"):
                part = tables[name].part(mask())
            gears[name] = GearRows(tables[name], part, part)
        return joined(gears, group, [*notes, *_absent(tables, gears)])

    return {name: partial(make, name) for name in sorted(masks, key=str)}


def _absent(names: Iterable[str], present: Collection[str]) -> list[str]:
    absent = [name for name in names if name not in present]
    return [f"Gears with no rows here: {listing(absent)}."] if absent else []

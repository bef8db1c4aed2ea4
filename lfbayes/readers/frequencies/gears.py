"""Data sets from tables. Their gears may be named in a column, or have a sheet or a file each."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from lfbayes.arguments import argument
from lfbayes.data.binning import common_edges, common_width
from lfbayes.data.frequencies import GEAR_HEADER, LengthFrequencies
from lfbayes.data.names import tidy_name
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.numbers import is_empty
from lfbayes.readers.columns.header import Options
from lfbayes.readers.columns.selection import BLANK, NoRowsError, text_key
from lfbayes.readers.files.grid import Mask, NoTableError
from lfbayes.readers.files.sources import Book, Opened, open_table
from lfbayes.readers.frequencies.body import TOTAL
from lfbayes.readers.frequencies.classes import Classes
from lfbayes.readers.frequencies.layout import BY_CLASSES, BY_DATES, Layout
from lfbayes.readers.frequencies.lengths import Lengths, binned
from lfbayes.readers.frequencies.pooling import Doubt
from lfbayes.readers.frequencies.shapes import find_layout
from lfbayes.readers.frequencies.table import Part, Table
from lfbayes.readers.offers import Offer, error_in

type Gear = str | None  # None, unless gears are kept apart
type Files = Mapping[Gear, tuple[Opened, str | None]]  # each one's cells, and its path

EACH_SHEET = "sheet"
MOST_GEARS = 100  # more point to a column of trips or boats
FEWEST_LABELS = 5  # with fewer, the gaps between a gear's labels do not show its class width


class Reading(NamedTuple):
    """A data set, how many of the rows asked for it lacks, and any doubts on pooled columns."""

    data: LengthFrequencies
    lost: int
    doubts: list[Doubt]


def in_gear(gear: Gear) -> AbstractContextManager[None]:
    """Name a gear in any error."""
    return error_in(None if gear is None else f"the gear {gear!r}")


def readings(
    files: Files, options: Options, by: Sequence[str]
) -> dict[str | None, Callable[[], Reading]]:
    """For each group in any of the tables, a function that makes its data set."""
    notes: list[str] = []
    tables: dict[Gear, Table] = {}
    for gear, (opened, path) in files.items():
        if options.gear == EACH_SHEET and isinstance(opened, Book):
            tables = _each_sheet(opened, path, replace(options, gear=None), notes)
            break
        advice = [Offer("If each is a gear", {"gears": EACH_SHEET})] if gear is None else []
        with in_gear(gear):
            find = partial(find_layout, options=options)
            layout = open_table(opened, options.sheet, find, advice, Layout.size)
            with error_in(layout.grid.title):
                tables[gear] = Table(layout, path)
    spelling: dict[str, str | None] = {}
    masks: dict[str | None, dict[Gear, Callable[[], Mask]]] = {}
    for gear, table in tables.items():
        with in_gear(gear):
            _check_gears(table, gear)
            try:
                for group, mask in table.groups.split(by).items():
                    name = spelling.setdefault(text_key(str(group)), group)
                    masks.setdefault(name, {})[gear] = mask
            except NoRowsError:
                if not masks and gear == [*tables][-1]:
                    raise

    def make(group: str | None) -> Reading:
        parts: dict[Gear, Part] = {}
        names: list[Gear] = [*tables]
        for gear, mask in masks[group].items():
            with in_gear(gear):
                parts[gear] = tables[gear].part(mask())
        if None in parts and tables[None].layout.gear:
            names, parts = _by_gear_column(parts[None])
        absent = [name for name in names if name not in parts]
        more = [f"Gears with no rows here: {listing(absent)}."] if absent else []
        data = _joined(parts, group, options.bin_width, [*notes, *more])
        doubts = [part.pooled for part in parts.values() if isinstance(part.pooled, Doubt)]
        return Reading(data, sum(table.groups.lost for table in tables.values()), doubts)

    return {group: partial(make, group) for group in sorted(masks, key=str)}


def _check_gears(table: Table, gear: Gear) -> None:
    layout, header = table.layout, table.layout.options.gear
    if gear is not None and layout.gear:
        raise InputError("the table has its own column of gears. Read it alone.")
    if header == EACH_SHEET and not layout.gear:
        raise InputError(
            f"it has no sheets. Give {argument('gears')} the header of the column of gears."
        )
    if header is not None:
        table.groups.column(header)


def _each_sheet(
    book: Book, path: str | None, options: Options, notes: list[str]
) -> dict[Gear, Table]:
    if options.sheet is not None:
        raise InputError(
            f"{argument('gears', EACH_SHEET)} reads every sheet, and {argument('sheet')} only one. "
            "Drop either."
        )
    tables: dict[Gear, Table] = {}
    notes += book.notes
    for name, grid in book.tables.items():
        if TOTAL.search(name.strip()):
            notes.append(f"Left out the {book.title(name)}, taken to be the sum of the gears.")
            continue
        with error_in(f"the {book.title(name)}"):
            try:
                tables[name] = Table(find_layout(grid(), options), path)
            except NoTableError:
                notes.append(f"Left out the {book.title(name)}, which has no table of lengths.")
    if not tables:
        raise InputError(
            f"no {book.kind} holds one gear's table of lengths: {listing(book.tables, 20)}. To see "
            f"why, read one of them with {argument('sheet')} in place of {argument('gears')}."
        )
    return tables


def _by_gear_column(whole: Part) -> tuple[list[Gear], dict[Gear, Part]]:
    """All the gears that a column names, and the parts of those that have rows here."""
    table, mask = whole.table, whole.lengths.mask
    layout, counts = table.layout, table.body.counts
    assert layout.gear
    values = table.groups.values(layout.gear)
    names = ["" if text == BLANK else tidy_name(text) for text in values.texts]
    is_ours = layout.gear.name == GEAR_HEADER  # `to_csv` wrote them, so even NA is a gear
    names = [one.removeprefix("'") if is_ours else "" if is_empty(one) else one for one in names]
    which = values.which
    blank = (np.array(names) == "")[which] & np.where(mask, counts, 0).any(axis=1)
    if blank.any():
        raise InputError(
            f"the column {layout.gear.title} names no gear on line {listing(values.lines[blank])}. "
            "Fill it in, with a name such as 'unknown' if need be, or remove those lines."
        )
    present = [gear for gear in np.unique(which[mask.any(axis=1)]) if names[gear]]
    if len(present) > MOST_GEARS:
        raise InputError(
            f"the column {layout.gear.title} holds {len(present):,} gears, over the limit of "
            f"{MOST_GEARS}. Check that it is the right column."
        )
    parts: dict[Gear, Part] = {}
    for gear in present:
        own = mask & (which == gear)[:, None]
        sampled = np.where(own, counts, 0).any(axis=0)
        if layout.kind == BY_DATES and sampled.any():  # no sample under another gear's dates
            own &= sampled | ~np.where(mask, counts, 0).any(axis=0)
        with in_gear(names[gear]):
            parts[names[gear]] = whole._replace(lengths=Lengths(table.body, own))
    return [*filter(None, names)], parts


def _joined(
    parts: Mapping[Gear, Part], group: str | None, width: float | None, notes: list[str]
) -> LengthFrequencies:
    """One data set. Single fish share one width, or take the classes of the gears that have any."""
    fish = {gear: part for gear, part in parts.items() if part.of_all_gears.are_measurements}
    found: dict[Gear, LengthFrequencies] = {}
    for gear in (gear for gear in parts if gear not in fish):
        with in_gear(gear):
            if not parts[gear].pooled:
                parts[gear].lengths.refuse_repeats()
            found[gear] = parts[gear].counted(_labelled(parts[gear]), group)
    edges = common_edges([data.edges for data in found.values()]) if found else None
    each = binned([part.lengths for part in fish.values()], width, edges) if fish else []
    for (gear, part), classes in zip(fish.items(), each, strict=True):
        with in_gear(gear):
            found[gear] = part.counted(classes, group)
    data = found.get(None) or LengthFrequencies.of_gears({str(gear): found[gear] for gear in parts})
    data = replace(data, notes=(*data.notes, *notes))
    return data if edges is None or width in (None, data.width) else data.rebin(width)


def _labelled(part: Part) -> Classes:
    """A gear's own classes if its labels show them plainly, and otherwise the whole table's."""
    own, whole = part.lengths, part.of_all_gears
    if own is whole or own.layout.kind == BY_CLASSES:
        return own.labelled()
    if len(own.labels) >= FEWEST_LABELS:
        classes = own.labelled()
        full = 2 * len(np.unique(classes.which)) >= len(classes.edges)
        ranges = any(one.high is not None for one in own.labels)
        if ranges or (full and common_width(classes.edges[1:]) is not None):
            return classes
    shared = whole.labelled()
    return shared._replace(which=shared.which[own.mask[whole.mask]])

"""Opening what is to be read: one table, or a sheet or a file for each gear."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from lfbayes.arguments import argument
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.names import check_names
from lfbayes.errors import InputError, listing
from lfbayes.files import PathLike
from lfbayes.readers.cells.vocabulary import role
from lfbayes.readers.columns.selection import NoRowsError, text_key
from lfbayes.readers.files.grid import Mask, NoTableError
from lfbayes.readers.files.rfiles import is_lfq
from lfbayes.readers.files.sources import Book, Opening, Source, open_source, open_table
from lfbayes.readers.frequencies.gears import GearRows, in_gear, joined
from lfbayes.readers.frequencies.layout import DATE_PARTS, Options
from lfbayes.readers.frequencies.rows import TOTAL
from lfbayes.readers.frequencies.table import Table

type Sources = Source | Mapping[str, Source] | list[PathLike] | tuple[PathLike, ...]
type Makers = dict[str | None, Callable[[], LengthFrequencies]]

EACH_SHEET = "sheet"
EACH_FILE = "file"


class GearTables(NamedTuple):
    """A table for each gear, and the file that it came from."""

    tables: dict[str, Table]
    files: dict[str, str | None]
    notes: list[str]


def path_of(source: object) -> str | None:
    """A source's file, unless it is a DataFrame."""
    return str(source) if isinstance(source, str | os.PathLike) else None


def open_tables(
    source: Sources, opening: Opening, gears: str | None, options: Options
) -> Table | GearTables:
    """The table or tables, where ``gears`` is a header, ``"sheet"``, ``"file"`` or None."""
    if gears is not None and not (isinstance(gears, str) and gears.strip()):
        raise InputError(f"gears cannot be {gears!r}. Give a column's header, sheet or file.")
    if isinstance(source, Mapping) and not is_lfq(source):
        if gears not in (None, EACH_FILE):
            raise InputError(f"the mapping already names the gears. Drop gears={gears!r}.")
        return _each_file(source, opening, options)
    if isinstance(source, list | tuple):
        if gears != EACH_FILE:
            raise InputError(
                "give a path or a DataFrame, not a list. For one file a gear, add gears='file'."
            )
        return _each_file(_by_stem(source), opening, options)
    if gears == EACH_FILE and isinstance(source, str | os.PathLike):
        return _each_file(_by_stem([source]), opening, options)
    if gears == EACH_SHEET:
        return _each_sheet(source, opening, options)
    if gears is not None and role(gears) in ("length", *DATE_PARTS):
        raise InputError(
            f"the header {gears!r} is one of lengths or dates, not of gears. Give "
            f"{argument('gears')} the column that names each row's gear."
        )
    understand = partial(Table, options=replace(options, gear=gears))
    if_several = f" If each is a gear, give {argument('gears', EACH_SHEET)}."
    return open_table(source, opening, understand, if_several)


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


def _each_file(sources: Mapping[str, Source], opening: Opening, options: Options) -> GearTables:
    if not sources:
        raise InputError("there are no gears. Give a file for at least one.")
    check_names(list(sources))
    tables = {}
    for name, source in sources.items():
        with in_gear(name):
            tables[name] = open_table(source, opening, partial(Table, options=options))
    return GearTables(tables, {name: path_of(source) for name, source in sources.items()}, [])


def _each_sheet(source: Source, opening: Opening, options: Options) -> Table | GearTables:
    if opening.sheet is not None:
        raise InputError(
            f"{argument('gears', EACH_SHEET)} reads every sheet, and {argument('sheet')} only one. "
            "Drop either."
        )
    book = open_source(source, opening)
    if not isinstance(book, Book):
        table = Table(book, replace(options, gear=EACH_SHEET))
        if table.layout.gear is None:
            raise InputError(
                f"it has no sheets. Give {argument('gears')} the header of the column of gears."
            )
        return table
    tables = {}
    notes = list(book.notes)
    for name, grid in book.tables.items():
        if TOTAL.search(name.strip()):
            notes.append(f"Left out the {book.kind} {name!r}, taken to be the sum of the gears.")
            continue
        try:
            tables[name] = Table(grid(), options)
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
    return GearTables(tables, dict.fromkeys(tables, path_of(source)), notes)


def from_tables(opened: GearTables, where: Mapping[str, Any], by: Sequence[str]) -> Makers:
    """For each group in any of the tables, a function that makes its data set."""
    spelling: dict[str, str | None] = {}
    masks: dict[str | None, dict[str, Callable[[], Mask]]] = {}
    failures = []
    for gear, table in opened.tables.items():
        with in_gear(gear):
            if table.layout.gear is not None:
                raise InputError("the table has its own column of gears. Read it alone.")
            try:
                groups = table.groups.split(where, by)
            except NoRowsError as error:
                failures.append(f"in the gear {gear!r}, {error}")
                continue
        for group, mask in groups.items():
            name = spelling.setdefault(text_key(str(group)), group)
            masks.setdefault(name, {})[gear] = mask
    if not masks:
        raise InputError(failures[0])
    return {name: partial(_data_set, opened, masks[name], name) for name in sorted(masks, key=str)}


def _data_set(
    opened: GearTables, masks: Mapping[str, Callable[[], Mask]], group: str | None
) -> LengthFrequencies:
    gears = {}
    for name, mask in masks.items():
        table = opened.tables[name]
        with in_gear(name):
            part = table.part(mask())
        gears[name] = GearRows(table, part, part, opened.files[name])
    notes = list(opened.notes)
    if absent := [name for name in opened.tables if name not in gears]:
        notes.append(f"Gears with no rows here: {listing(absent)}.")
    return joined(gears, group, notes)

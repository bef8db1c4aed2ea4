"""A path or a DataFrame to the one grid that holds the table. Files are known by content."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from lfbayes.data.listing import listing
from lfbayes.errors import InputError
from lfbayes.files import PathLike
from lfbayes.readers.files import rfiles, workbooks
from lfbayes.readers.files.grid import Grid, from_frame
from lfbayes.readers.files.limits import within
from lfbayes.readers.files.text import read_text

type Source = PathLike | pd.DataFrame


class FaultyTableError(InputError):
    """The table is there but has a fault, so no other sheet may be read in its place."""


class Opening(NamedTuple):
    """What the user has said about a file, where its content does not tell."""

    sheet: str | None = None
    delimiter: str | None = None
    encoding: str | None = None


class Book(NamedTuple):
    """A file of several tables."""

    kind: str  # what each is called
    tables: dict[str, Callable[[], Grid]]


def open_table[T](
    source: Source, opening: Opening, understand: Callable[[Grid], T], if_several: str = ""
) -> T:
    """``understand`` the table: on the named sheet, or on the only one where that succeeds.

    ``if_several`` is further advice for when several sheets hold a table.
    """
    opened = open_source(source, opening)
    if isinstance(opened, Book):
        names = _chosen(opened.kind, list(opened.tables), opening.sheet)
        return _only_table(opened, names, understand, if_several)
    if opening.sheet is not None and not isinstance(source, pd.DataFrame):
        raise InputError("it is a text file, which has no sheets. Drop --sheet.")
    return understand(opened)


def open_source(source: Source, opening: Opening) -> Grid | Book:
    """The one table of a text file or a DataFrame, or all those of a workbook or an R file."""
    if isinstance(source, pd.DataFrame):
        return from_frame(source)
    content = rfiles.unpacked(file_content(source))
    if content.startswith(workbooks.MARKS):
        return Book("sheet", workbooks.sheets(content))
    if content.startswith(rfiles.MARKS):
        return Book("R object", rfiles.objects(content))
    return read_text(content)


def _chosen(kind: str, names: list[str], sheet: str | None) -> list[str]:
    if sheet is None:
        return names
    alike = [name for name in names if name.strip().casefold() == sheet.strip().casefold()]
    if not alike:
        raise InputError(f"it has no {kind} {sheet!r}. Choose from: {listing(names, 20)}.")
    return alike


def _only_table[T](
    book: Book, names: list[str], understand: Callable[[Grid], T], if_several: str
) -> T:
    kind, tables = book
    found, holders, failures = [], [], {}
    for name in names:
        others = listing([repr(other) for other in tables if other != name])
        try:
            grid = tables[name]()
            grid.notes.append(f"Read the {kind} {name!r}{others and f', and not {others}'}.")
            found.append(understand(grid))
            holders.append(name)
        except InputError as error:
            failures[name] = f"in the {kind} {name!r}, {error}" if len(names) > 1 else str(error)
            holders += [name] if isinstance(error, FaultyTableError) else []
        if len(holders) > 1:
            raise InputError(
                f"several {kind}s hold a table. Choose one with --sheet: {listing(names, 20)}."
                + if_several
            )
    if found:
        return found[0]
    reasons = [failures[name] for name in holders or names[:3]]
    raise InputError(" And ".join(reasons) or "it has no sheets. Check the file.")


def file_content(source: PathLike) -> bytes:
    """The bytes of a file that is not too large."""
    if not isinstance(source, str | os.PathLike) or "\0" in str(source):
        raise InputError(f"give a path or a DataFrame, not {source!r:.60}.")
    try:
        within(bytes=Path(source).stat().st_size)
        return Path(source).read_bytes()
    except FileNotFoundError:
        raise InputError("there is no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror}). Name a file that can.") from None

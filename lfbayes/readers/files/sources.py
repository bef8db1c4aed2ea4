"""A path or a DataFrame to the one grid that holds the table. Files are known by content."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lfbayes.arguments import argument
from lfbayes.errors import InputError, listing
from lfbayes.files import PathLike
from lfbayes.readers.files import rfiles, workbooks
from lfbayes.readers.files.grid import FaultyTableError, Grid, from_frame, within
from lfbayes.readers.files.text import read_text

type Source = PathLike | pd.DataFrame | Mapping[str, Any]  # the last is an lfq object


@dataclass(frozen=True, kw_only=True)
class Opening:
    """What the user has said about a file, where its content does not tell."""

    sheet: str | None = None
    delimiter: str | None = None
    encoding: str | None = None


class Book(NamedTuple):
    """A file of several tables."""

    kind: str  # what each is called
    tables: workbooks.Tables
    hidden: workbooks.Tables
    ignored: list[str]  # notes on options that do not apply

    @property
    def notes(self) -> list[str]:
        """What to tell the user when all of `tables` are read."""
        return [f"Left out the {self.title(name)}." for name in self.hidden] + self.ignored

    def title(self, name: str) -> str:
        """A table's kind and name, for a message."""
        return f"{'hidden ' if name in self.hidden else ''}{self.kind} {name!r}"


def path_of(source: object) -> str | None:
    """A source's file, unless it is a DataFrame."""
    return str(source) if isinstance(source, str | os.PathLike) else None


def open_table[T](
    source: Source, opening: Opening, understand: Callable[[Grid], T], if_several: str = ""
) -> T:
    """``understand`` the table: on the named sheet, or on the only one where that succeeds.

    ``if_several`` is further advice for when several sheets hold a table.
    """
    opened = open_source(source, opening)
    if isinstance(opened, Book):
        return _only_table(opened, opening.sheet, understand, if_several)
    if opening.sheet is not None and path_of(source):
        raise InputError(f"it is a text file, which has no sheets. Drop {argument('sheet')}.")
    return understand(opened)


def open_source(source: Source, opening: Opening) -> Grid | Book:
    """The one table of a text file or a DataFrame, or all those of a workbook or an R file."""
    if isinstance(source, pd.DataFrame):
        return from_frame(source)
    if rfiles.is_lfq(source):
        fault = "its midLengths and catch must be numbers. Check them."
        return workbooks.guarded(rfiles.as_grid, fault, source)
    if isinstance(source, np.ndarray):
        raise InputError(
            "a matrix has no lengths or dates, since R's row and column names are lost on the way. "
            "Give a DataFrame, in R as as.data.frame(matrix)."
        )
    content = rfiles.unpacked(file_content(source))
    if content.startswith(workbooks.MARKS):
        kind, (tables, hidden) = "sheet", workbooks.sheets(content)
    elif content.startswith(rfiles.MARKS):
        kind, tables, hidden = "R object", rfiles.objects(content), {}
    else:
        return read_text(content, opening.delimiter, opening.encoding)
    ignored = [
        f"Ignored {argument(option)}, which is for text files."
        for option in ("delimiter", "encoding")
        if getattr(opening, option) is not None
    ]
    return Book(kind, tables, hidden, ignored)


def _chosen(book: Book, sheet: str | None) -> list[str]:
    names = [*book.tables, *book.hidden]
    if sheet is None:
        return names
    alike = [name for name in names if name.strip().casefold() == sheet.strip().casefold()]
    if not alike:
        raise InputError(f"it has no {book.kind} {sheet!r}. Choose from: {listing(names, 20)}.")
    return alike


def _only_table[T](
    book: Book, sheet: str | None, understand: Callable[[Grid], T], if_several: str
) -> T:
    """Hidden sheets are tried only if no visible one holds a table."""
    names = _chosen(book, sheet)
    found, failures = [], {}
    holders: list[str] = []
    for name in names:
        if name in book.hidden and holders and holders[0] in book.tables:
            break
        try:
            found.append(understand(_noted(book, name)))
            holders.append(name)
        except InputError as error:
            place = f"in the {book.title(name)}, " if len(names) > 1 else ""
            failures[name] = f"{place}{error}"
            holders += [name] if isinstance(error, FaultyTableError) else []
        if len(holders) > 1:
            raise InputError(
                f"several {book.kind}s hold a table. Choose one with {argument('sheet')}: "
                f"{listing(names, 20)}.{if_several}"
            )
    if found:
        return found[0]
    reasons = [failures[name] for name in holders or names[:3]]
    raise InputError(" And ".join(reasons) or "it has no sheets. Check the file.")


def _noted(book: Book, name: str) -> Grid:
    grid = (book.tables | book.hidden)[name]()
    others = [repr(other) for other in book.tables if other != name]
    others += [f"the {book.title(other)}" for other in book.hidden if other != name]
    unread = f", and not {listing(others)}" if others else ""
    grid.notes += [f"Read the {book.title(name)}{unread}.", *book.ignored]
    return grid


def file_content(source: object) -> bytes:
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

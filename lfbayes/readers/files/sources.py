"""A path or a DataFrame to the one grid that holds the table. Files are known by content."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lfbayes.arguments import argument
from lfbayes.errors import InputError, listing
from lfbayes.files import PathLike
from lfbayes.readers.files import rfiles, workbooks
from lfbayes.readers.files.grid import FaultyTableError, Grid, from_frame, from_rows, within
from lfbayes.readers.files.text import read_text

type Source = PathLike | pd.DataFrame | Mapping[str, Any]  # the last is an lfq object

# A title, two codes, the first and last year, the first and last age, and the form of the values.
LOWESTOFT = re.compile(
    rb".*\n\s*\d[ \t,]+\d\d?[\s,]*\n\s*(\d{4})[ \t,]+(\d{4})[\s,]*\n"
    rb"\s*(\d\d?)[ \t,]+(\d\d?)[\s,]*\n\s*(\d)[ \t,\r]*\n"
)
FEW_VALUES = 20  # a table of fewer may be one of settings,
FAR_MORE = 10  # if a sheet that was not understood has this many cells for each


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
    source: Source,
    opening: Opening,
    understand: Callable[[Grid], T],
    if_several: str = "",
    size: Callable[[T], int] | None = None,
) -> T:
    """``understand`` the table: on the named sheet, or on the only one where that succeeds.

    ``if_several`` is further advice for when several sheets hold a table. ``size`` counts the
    values that were read, so that a sheet of a few settings is not taken for the data.
    """
    opened = open_source(source, opening)
    if isinstance(opened, Book):
        return _only_table(opened, opening.sheet, understand, if_several, size)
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
    elif lowestoft := LOWESTOFT.match(content):
        return _lowestoft(lowestoft, content[lowestoft.end() :])
    else:
        return read_text(content, opening.delimiter, opening.encoding)
    ignored = [
        f"Ignored {argument(option)}, which is for text files."
        for option in ("delimiter", "encoding")
        if getattr(opening, option) is not None
    ]
    return Book(kind, tables, hidden, ignored)


def _lowestoft(head: re.Match[bytes], body: bytes) -> Grid:
    """The years by ages of a Lowestoft file. One row, or one number, may serve for all years."""
    first_year, last_year, youngest, oldest, form = map(int, head.groups())
    years, ages = range(first_year, last_year + 1), range(youngest, oldest + 1)
    shape = {1: (len(years), len(ages)), 2: (1, len(ages)), 3: (1, 1)}.get(form)
    cells = body.decode("latin-1").replace(",", " ").split()
    if shape is None or not years or not ages or len(cells) != shape[0] * shape[1]:
        raise InputError(
            f"it begins as a Lowestoft file, but has no value for each of {len(years)} years and "
            f"{len(ages)} ages. Correct it, or save it as a table with a header."
        )
    values = np.broadcast_to(np.reshape(cells, shape), (len(years), len(ages))).tolist()
    rows = ([year, *row] for year, row in zip(years, values, strict=True))
    grid = from_rows([["year", *(f"age {age}" for age in ages)], *rows])
    note = "Read the Lowestoft format, which does not say whether the last age is a plus group."
    return replace(grid, lines=grid.lines + 4, notes=[note])


def _chosen(book: Book, sheet: str | None) -> list[str]:
    names = [*book.tables, *book.hidden]
    if sheet is None:
        return names
    alike = [name for name in names if name.strip().casefold() == sheet.strip().casefold()]
    if not alike:
        raise InputError(f"it has no {book.kind} {sheet!r}. Choose from: {listing(names, 20)}.")
    return alike


def _only_table[T](
    book: Book,
    sheet: str | None,
    understand: Callable[[Grid], T],
    if_several: str,
    size: Callable[[T], int] | None,
) -> T:
    """Hidden sheets are tried only if no visible one holds a table."""
    names = _chosen(book, sheet)
    found, failures = [], {}
    holders: list[str] = []
    filled: dict[str, int] = {}  # cells
    for name in names:
        if name in book.hidden and holders and holders[0] in book.tables:
            break
        try:
            grid = _noted(book, name)
            filled[name] = int(np.count_nonzero(grid.codes))
            found.append(understand(grid))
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
        largest = max(filled, key=filled.__getitem__)
        few = size(found[0]) if size and largest in failures else FEW_VALUES
        if few < FEW_VALUES and filled[largest] > FAR_MORE * few:
            raise InputError(
                f"{failures[largest]} Give {argument('sheet', largest)} too. The "
                f"{book.title(holders[0])} can be read, but holds almost none of the file. If it "
                f"is the one that you mean, give {argument('sheet', holders[0])}."
            )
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

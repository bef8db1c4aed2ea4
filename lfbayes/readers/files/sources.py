"""A path or a DataFrame to the one grid that holds the table. Files are known by content."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lfbayes.arguments import argument
from lfbayes.errors import InputError, listing
from lfbayes.files import PathLike
from lfbayes.readers.files import rfiles, workbooks
from lfbayes.readers.files.grid import FaultyTableError, Grid, NoTableError, almost_none, within
from lfbayes.readers.files.programs import from_program
from lfbayes.readers.files.text import read_text
from lfbayes.readers.offers import Offer, ReadingError, parts_of
from lfbayes.warning import Routine

if TYPE_CHECKING:
    import pandas as pd

type Source = PathLike | pd.DataFrame | Mapping[str, Any]  # the last is an lfq object

FEW_VALUES = 20  # a table of fewer may be one of settings
LONG_TABLE = 100  # rows; such a table, if it is unclear, is not passed over for another sheet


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

    def only(self, name: str, asked: bool) -> Grid:
        """One table, with a note on the others."""
        grid = (self.tables | self.hidden)[name]()
        others = [repr(other) for other in self.tables if other != name]
        others += [f"the {self.title(other)}" for other in self.hidden if other != name]
        note = f"Read the {self.title(name)}{f', and not {listing(others)}' if others else ''}."
        notes = [*grid.notes, Routine(note) if asked or not others else note, *self.ignored]
        return replace(grid, notes=notes, title=f"the {self.title(name)}" if others else None)


type Opened = Grid | Book


def path_of(source: object) -> str | None:
    """A source's file, unless it is a DataFrame."""
    return str(source) if isinstance(source, str | os.PathLike) else None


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


def open_source(source: Source, opening: Opening) -> Opened:
    """The one table of a text file or a DataFrame, or all those of a workbook or an R file."""
    if isinstance(source, np.ndarray):
        raise InputError(
            "a matrix has no lengths or dates, since R's row and column names are lost on the way. "
            "Give a DataFrame, in R as as.data.frame(matrix)."
        )
    if path_of(source) is None:
        from lfbayes.readers.files import frames

        if isinstance(source, frames.pd.DataFrame):
            return frames.from_frame(source)
        if rfiles.is_lfq(source):
            fault = "its midLengths and catch must be numbers. Check them."
            return workbooks.guarded(frames.from_r, fault, source)
    content = rfiles.unpacked(file_content(source))
    given = [name for name in ("delimiter", "encoding") if getattr(opening, name) is not None]
    ignored = [f"Ignored {argument(name)}, which is for text files." for name in given]
    if content.startswith(workbooks.MARKS):
        return Book("sheet", *workbooks.sheets(content), ignored)
    if content.startswith(rfiles.MARKS):
        return Book("R object", rfiles.objects(content), {}, ignored)
    if opening.sheet is not None:
        raise InputError(f"it is a text file, which has no sheets. Drop {argument('sheet')}.")
    return from_program(content) or read_text(content, opening.delimiter, opening.encoding)


def open_table[T](
    book: Opened,
    sheet: str | None,
    understand: Callable[[Grid], T],
    if_several: Sequence[Offer] = (),
    size: Callable[[T], int] | None = None,
) -> T:
    """``understand`` the table: on the named sheet, or on the only one where that succeeds.

    Hidden sheets are tried only if no visible one holds a table. ``if_several`` are further offers
    for when several do. ``size`` counts the values that were read, so that a sheet of a few
    settings is not taken for the data.
    """
    if isinstance(book, Grid):
        return understand(book)
    every = [*book.tables, *book.hidden]
    names = [one for one in every if (sheet or one).strip().casefold() == one.strip().casefold()]
    if not names:
        raise InputError(f"it has no {book.kind} {sheet!r}. Choose from: {listing(every, 20)}.")
    found: dict[str, T] = {}
    failures: dict[str, InputError] = {}
    holders: list[str] = []  # of a table, even a faulty one
    cells = dict.fromkeys(names, 0)
    for name in names:
        if name in book.hidden and holders and holders[0] in book.tables:
            break
        rows = 0
        try:
            grid = book.only(name, asked=sheet is not None)
            rows, cells[name] = len(grid.codes), int(np.count_nonzero(grid.codes))
            found[name] = understand(grid)
            holders.append(name)
        except InputError as error:
            failures[name] = error
            is_long = rows >= LONG_TABLE and not isinstance(error, NoTableError)
            holders += [name] if isinstance(error, FaultyTableError) or is_long else []
    if not holders:  # a short table that raises a doubt is likelier than a sheet with none
        doubted = [one for one in failures if parts_of(failures[one])[1]]
        holders = [one for one in doubted if not isinstance(failures[one], NoTableError)]
    largest = max(names, key=cells.__getitem__)
    read = {name: size(found[name]) for name in found if size and name != largest}
    small = [
        one for one in read if read[one] < FEW_VALUES and almost_none(read[one], cells[largest])
    ]
    if len(holders) > 1:
        raise ReadingError(
            f"several {book.kind}s hold a table. Choose one with {argument('sheet')}: "
            f"{listing(names, 20)}.",
            *[Offer(f"To read {one!r}", {"sheet": one}) for one in holders if one not in small][:2],
            *(() if small else if_several),
        )
    if found and not small:
        return found[holders[0]]
    name = holders[0] if holders and not found else largest
    if len(names) == 1:
        raise failures[name]
    cause, offers = parts_of(failures[name])
    others = listing((one for one in names if one != name), 20)
    raise ReadingError(
        f"in the {book.title(name)}, {cause} The others, for {argument('sheet')}, are {others}.",
        *(one._replace(options={"sheet": name, **one.options}) for one in offers),
        *(Offer(f"For the small {book.title(one)}", {"sheet": one}) for one in small),
    )

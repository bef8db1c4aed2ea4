"""A path or a DataFrame to the one grid that holds the table. Files are known by content."""

import os
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from lfbayes.data.frequencies import listing
from lfbayes.errors import InputError
from lfbayes.files import PathLike
from lfbayes.readers.files import rfiles, workbooks
from lfbayes.readers.files.grid import Grid, from_frame
from lfbayes.readers.files.limits import within
from lfbayes.readers.files.text import read_text

type Source = PathLike | pd.DataFrame


class FaultyTableError(InputError):
    """The table is there but has a fault, so no other sheet may be read in its place."""


def open_table[T](source: Source, sheet: str | None, understand: Callable[[Grid], T]) -> T:
    """``understand`` the table: on the named sheet, or on the only one where that succeeds."""
    if isinstance(source, pd.DataFrame):
        return understand(from_frame(source))
    content = rfiles.unpacked(file_content(source))
    if content.startswith(workbooks.MARKS):
        kind, tables = "sheet", workbooks.sheets(content)
    elif content.startswith(rfiles.MARKS):
        kind, tables = "R object", rfiles.objects(content)
    elif sheet is None:
        return understand(read_text(content))
    else:
        raise InputError("it is a text file, which has no sheets. Drop --sheet.")
    return _only_table(kind, tables, _chosen(kind, list(tables), sheet), understand)


def _chosen(kind: str, names: list[str], sheet: str | None) -> list[str]:
    if sheet is None:
        return names
    alike = [name for name in names if name.strip().casefold() == sheet.strip().casefold()]
    if not alike:
        raise InputError(f"it has no {kind} {sheet!r}. Choose from: {listing(names, 20)}.")
    return alike


def _only_table[T](
    kind: str,
    tables: dict[str, Callable[[], Grid]],
    names: list[str],
    understand: Callable[[Grid], T],
) -> T:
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

"""R's rda and rds files: TropFishR ``lfq`` objects and data frames, to grids."""

import bz2
import gzip
import io
import lzma
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lfbayes.arguments import argument
from lfbayes.errors import InputError
from lfbayes.readers.files.grid import Grid, Vector, from_frame, from_rows, within
from lfbayes.readers.files.workbooks import Tables, guarded

PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
MARKS = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\x00\x00", b"A\n2\n", b"A\n3\n")
HOUR = pd.Timedelta(hours=1)
FURTHEST_EAST = 13 * HOUR  # New Zealand's summer time
DAMAGED = "it is not an R file that can be opened. Save it again with saveRDS(), or as CSV."


def unpacked(content: bytes) -> bytes:
    """The bytes of a file that may be compressed, as R's files are."""
    library = next((module for mark, module in PACKED.items() if content.startswith(mark)), None)
    if library is None:
        return content

    def unpack() -> bytes:
        whole = io.BytesIO()
        with library.open(io.BytesIO(content)) as stream:
            while whole.write(stream.read(2**24)):
                within(bytes=whole.tell())
        return whole.getvalue()

    return guarded(unpack, "it is compressed, and damaged. Save it again.")


def objects(content: bytes) -> Tables:
    """For each table in the file, a function that reads it."""
    found = guarded(parse, DAMAGED, content)
    named = found if content.startswith(b"RD") else {"data": found}
    tables: Tables = {
        str(name): partial(guarded, as_grid, DAMAGED, value)
        for name, value in named.items()
        if isinstance(value, pd.DataFrame) or is_lfq(value) or _is_named_matrix(value)
    }
    if not tables:
        raise InputError(
            "it holds no data frame, no matrix with names for its rows and columns, and no lfq "
            "object with midLengths and catch. Save one."
        )
    return tables


def is_lfq(value: object) -> bool:
    """Whether it is TropFishR's ``lfq`` object, from a file or through reticulate."""
    return isinstance(value, Mapping) and {"midLengths", "catch"} <= value.keys()


def _is_named_matrix(value: object) -> bool:
    return getattr(value, "ndim", 0) == len(getattr(value, "coords", ())) == 2


def parse(content: bytes) -> Any:
    """The objects in an unpacked R file, as Python's."""
    import rdata

    dates = {"Date": _days, "POSIXct": _moments, "POSIXlt": _calendar_days}
    classes: Any = {**rdata.conversion.DEFAULT_CLASS_MAP, **dates}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes and encodings that do not matter here
        parsed = rdata.parser.parse_data(
            content, extension=".rda" if content[:2] == b"RD" else ".rds"
        )
        if content.startswith(b"RD"):
            _drop_functions(parsed.object)
        return rdata.conversion.convert(parsed, classes)


def _drop_functions(workspace: Any) -> None:
    """``save.image()`` stores functions too, on which rdata fails. A workspace is a linked list."""
    while workspace.info.type.name == "LIST":
        value, rest = workspace.value
        if value.info.type.name == "CLO":
            workspace.value = (workspace.tag, rest)
        workspace = rest


def _numbers(values: Any) -> Vector:
    return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)


def _days(values: Any, attributes: Any) -> pd.DatetimeIndex:
    return pd.to_datetime(np.floor(_numbers(values)), unit="D")


def _calendar_days(fields: Any, attributes: Any) -> pd.DatetimeIndex:
    year, month, day = (_numbers(fields[name]) for name in ("year", "mon", "mday"))
    return pd.DatetimeIndex(pd.to_datetime({"year": year + 1900, "month": month + 1, "day": day}))


def _moments(values: Any, attributes: Any) -> pd.DatetimeIndex:
    """In their own time zone, lest midnight fall on the day before."""
    moments = pd.to_datetime(_numbers(values), unit="s")
    zone = str(np.ravel(attributes.get("tzone", [""]))[0])
    return moments.tz_localize("UTC").tz_convert(zone) if zone else moments


def _local_days(column: Any, notes: list[str]) -> Any:
    """Date-times with no zone are stored in UTC, where local midnight may be the day before."""
    if not pd.api.types.is_datetime64_dtype(column):
        return column
    moments = pd.DatetimeIndex(column)
    if moments.dropna().is_normalized:
        return column
    days = (moments + FURTHEST_EAST).floor("D")
    offsets = moments - days
    if offsets.max() - offsets.min() > HOUR:  # more than summer time explains
        notes.append(
            "The date-times have no time zone, and were read in UTC: some may be a day out."
        )
        return column
    notes.append(
        "The date-times have no time zone and share one time of day, which was taken for midnight "
        f"where they were saved: {moments.min()} UTC is {days.min():%Y-%m-%d}."
    )
    return days


def as_grid(table: Any) -> Grid:
    """The cells of R's data frame, matrix or ``lfq`` object."""
    notes: list[str] = []
    if _is_named_matrix(table):
        rows, columns = (table.coords[axis].values.tolist() for axis in table.dims)
        body = ([name, *row] for name, row in zip(rows, table.values, strict=True))
        grid = from_rows([["", *columns], *body])
        notes.append(
            "If this is LIME's matrix, whose classes are named by their upper limits, give "
            f"{argument('labels', 'upper')}."
        )
    elif isinstance(table, pd.DataFrame):
        frame = table.copy()
        for place, (_, column) in enumerate(table.items()):
            frame.isetitem(place, _local_days(column, notes))
        grid = from_frame(frame)
    else:
        dates = _local_days(table.get("dates", table.get("year", "count")), notes)
        grid = _lfq_grid(table, list(dates) if np.ndim(dates) else [dates])
    grid.notes += notes
    return grid


def _lfq_grid(table: dict[str, Any], dates: list[Any]) -> Grid:
    lengths, catch = np.asarray(table["midLengths"], dtype=float), np.ma.filled(table["catch"], 0)
    catch = np.asarray(catch, dtype=float).reshape(len(catch), -1)
    if catch.shape != (len(lengths), len(dates)):
        raise InputError(
            f"its catch is {catch.shape[0]} by {catch.shape[1]}, but it has {len(lengths)} "
            f"midLengths and {len(dates) if dates != ['count'] else 'no'} dates. Mend that in R."
        )
    return from_rows([["length", *dates], *np.column_stack([lengths, catch])])

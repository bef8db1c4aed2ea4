"""R's rda and rds files: TropFishR ``lfq`` objects and data frames, to grids."""

import bz2
import gzip
import io
import lzma
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lfbayes.errors import InputError
from lfbayes.readers.files.grid import Grid, from_frame, from_rows, typed
from lfbayes.readers.files.limits import within
from lfbayes.readers.files.workbooks import guarded

PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
MARKS = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\x00\x00", b"A\n2\n", b"A\n3\n")
DAMAGED = "it is not an R file that can be opened. Save it again with saveRDS(), or as CSV."


def unpacked(content: bytes) -> bytes:
    """The bytes of a file that may be compressed, as R's files are."""
    library = next((module for mark, module in PACKED.items() if content.startswith(mark)), None)
    if library is None:
        return content

    def unpack() -> bytes:
        size = 0
        with library.open(io.BytesIO(content)) as stream:
            while block := stream.read(2**24):
                within(bytes=(size := size + len(block)))
        return library.decompress(content)

    return guarded(unpack, "it is compressed, and damaged. Save it again.")


def objects(content: bytes) -> dict[str, Callable[[], Grid]]:
    """For each table in the file, a function that reads it."""
    found = guarded(parse, DAMAGED, content)
    named = found if content.startswith(b"RD") else {"data": found}
    tables: dict[str, Callable[[], Grid]] = {
        str(name): partial(guarded, _grid, DAMAGED, value)
        for name, value in named.items()
        if isinstance(value, pd.DataFrame)
        or (isinstance(value, dict) and {"midLengths", "catch"} <= value.keys())
    }
    if not tables:
        raise InputError(
            "it holds no data frame, and no lfq object with midLengths and catch. Save one."
        )
    return tables


def parse(content: bytes) -> Any:
    """The objects in an unpacked R file, as Python's."""
    import rdata

    classes: Any = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _days, "POSIXct": _moments}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes and encodings that do not matter here
        parsed = rdata.parser.parse_data(
            content, extension=".rda" if content[:2] == b"RD" else ".rds"
        )
        return rdata.conversion.convert(parsed, classes)


def _days(values: Any, attributes: Any) -> pd.DatetimeIndex:
    return pd.to_datetime(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan), unit="D")


def _moments(values: Any, attributes: Any) -> pd.DatetimeIndex:
    """In their own time zone, lest midnight fall on the day before."""
    zone = str(np.ravel(attributes.get("tzone", [""]))[0]) or "UTC"
    return pd.to_datetime(np.asarray(values, dtype=float), unit="s", utc=True).tz_convert(zone)


def _grid(table: Any) -> Grid:
    if isinstance(table, pd.DataFrame):
        return from_frame(table)
    lengths, catch = np.asarray(table["midLengths"], dtype=float), np.ma.filled(table["catch"], 0)
    catch = np.asarray(catch, dtype=float).reshape(len(catch), -1)
    dates = list(table.get("dates", table.get("year", ["count"])))
    if catch.shape != (len(lengths), len(dates)):
        raise InputError(
            f"its catch is {catch.shape[0]} by {catch.shape[1]}, but it has {len(lengths)} "
            f"midLengths and {len(dates) if dates != ['count'] else 'no'} dates. Mend that in R."
        )
    rows = [["length", *dates], *np.column_stack([lengths, catch])]
    return from_rows([typed(cell) for cell in row] for row in rows)

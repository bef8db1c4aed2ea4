"""R's rda and rds files: TropFishR's ``lfq`` objects, data frames and matrices."""

import bz2
import gzip
import io
import lzma
import warnings
from collections.abc import Mapping
from functools import cache, partial
from types import SimpleNamespace
from typing import Any

from lfbayes.errors import InputError
from lfbayes.readers.files.grid import within
from lfbayes.readers.files.workbooks import Tables, guarded

PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
MARKS = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\x00\x00", b"A\n2\n", b"A\n3\n")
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
    """For each table in the file, or else in its lists, a function that reads it."""
    from lfbayes.readers.files.frames import from_r

    found = guarded(parse, DAMAGED, content)
    named = found if content.startswith(b"RD") else {"data": found}
    while named and not any(map(_is_table, named.values())):
        named |= {name: vars(s4) for name, s4 in named.items() if isinstance(s4, SimpleNamespace)}
        lists = {name: one for name, one in named.items() if isinstance(one, dict | list)}
        named = {
            f"{name}${key}".removeprefix("data$"): value
            for name, one in lists.items()
            for key, value in (one.items() if isinstance(one, dict) else enumerate(one, 1))
        }
    if not named:
        raise InputError(
            "it holds no data frame, no matrix with names for its rows and columns, and no lfq "
            "object with midLengths and catch. Save one."
        )
    tables = {str(name): value for name, value in named.items() if _is_table(value)}
    return {name: cache(partial(guarded, from_r, DAMAGED, one)) for name, one in tables.items()}


def is_lfq(value: object) -> bool:
    """Whether it is TropFishR's list of a catch by length or age, from a file or reticulate."""
    axes = {"midLengths", "age", "midAge"}
    return isinstance(value, Mapping) and "catch" in value and bool(axes & {*value})


def _is_table(value: Any) -> bool:
    is_named = len(getattr(value, "dims", ())) in (2, 3) and {*value.dims[:2]} <= {*value.coords}
    return is_named or is_lfq(value) or hasattr(value, "columns")


def parse(content: bytes) -> Any:
    """The objects in an unpacked R file, as Python's."""
    import rdata

    from lfbayes.readers.files.frames import R_DATES

    is_workspace = content.startswith(b"RD")
    classes: Any = {**rdata.conversion.DEFAULT_CLASS_MAP, **R_DATES}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes and encodings that do not matter here
        parsed = rdata.parser.parse_data(content, extension=".rda" if is_workspace else ".rds")
        if is_workspace:
            _drop_functions(parsed.object)
        return rdata.conversion.convert(parsed, classes)


def _drop_functions(workspace: Any) -> None:
    """``save.image()`` stores functions too, on which rdata fails. A workspace is a linked list."""
    while workspace.info.type.name == "LIST":
        value, rest = workspace.value
        if value.info.type.name == "CLO":
            workspace.value = (workspace.tag, rest)
        workspace = rest

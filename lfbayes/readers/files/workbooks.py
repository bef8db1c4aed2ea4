"""Spreadsheets (xlsx, xls, ods) to grids, one for each sheet."""

import io
import re
import zipfile
from collections.abc import Callable
from functools import partial
from typing import IO, Any
from xml.parsers import expat

from lfbayes.errors import InputError
from lfbayes.readers.files.grid import Grid, from_rows, typed
from lfbayes.readers.files.limits import within

MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
DAMAGED = (
    "it is not a workbook that can be opened, or it is damaged or locked. Save it again, or as CSV."
)


def sheets(content: bytes) -> dict[str, Callable[[], Grid]]:
    """For each sheet, a function that reads it."""
    from python_calamine import CalamineWorkbook

    if content.startswith(MARKS[0]):
        guarded(_check_size, DAMAGED, content)
    book = guarded(CalamineWorkbook.from_filelike, DAMAGED, io.BytesIO(content))

    def grid(name: str) -> Grid:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        return from_rows([typed(cell) for cell in row] for row in rows)

    return {name: partial(guarded, grid, DAMAGED, name) for name in book.sheet_names}


def guarded(function: Callable[..., Any], message: str, *arguments: Any) -> Any:
    """Call another library's parser, which may fail in any way on a damaged file."""
    try:
        return function(*arguments)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a Rust panic is no Exception
        raise InputError(message) from error


def _check_size(content: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one far cell in a tiny file could fill memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        within(bytes=sum(entry.file_size for entry in archive.infolist()))
        for name in archive.namelist():
            if name == "content.xml":
                _check_ods(archive.open(name))
            elif name.startswith("xl/worksheets/") and name.endswith(".xml"):
                _check_xlsx(archive.open(name))


def _check_xlsx(stream: IO[bytes]) -> None:
    rows, columns, tail = 0, 0, b""
    while block := stream.read(2**24):
        found, tail = FILLED_CELL.findall(tail + block), block[-200:]
        for letters in {letters for letters, _ in found}:
            columns = max(columns, sum((code - 64) * 26**i for i, code in enumerate(letters[::-1])))
        rows = max([rows, *map(int, {digits for _, digits in found})])
        within(rows=rows, columns=columns, cells=rows * columns)


def _check_ods(stream: IO[bytes]) -> None:
    row = column = widest = 0

    def opened(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, widest
        if tag == "table:table":
            row = widest = 0
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes:
                widest = max(widest, column)
                within(rows=row, columns=widest, cells=row * widest)

    parser = expat.ParserCreate()
    parser.StartElementHandler = opened
    parser.ParseFile(stream)

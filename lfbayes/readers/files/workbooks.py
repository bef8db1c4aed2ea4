"""Spreadsheets (xlsx, xls, ods) to grids, one for each sheet."""

import io
import re
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import PurePosixPath
from typing import IO, Any
from xml.etree import ElementTree

from lfbayes.errors import InputError, listing
from lfbayes.readers.files.grid import (
    NO_VALUE,
    SERIAL_DAYS,
    Cell,
    Grid,
    Span,
    column_number,
    from_rows,
    within,
)

type Tables = dict[str, Callable[[], Grid]]

ZIPPED, XLS = MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
DAMAGED = (
    "it is not a workbook that can be opened, or it is damaged or locked. Save it again, or as CSV."
)


@dataclass
class Survey:
    """Of one sheet."""

    faults: dict[Span, str] = field(default_factory=dict)
    merged: list[Span] = field(default_factory=list)
    from_1904: bool = False  # whether its days are counted from 1904
    done: bool = True


def sheets(content: bytes) -> tuple[Tables, Tables]:
    """For each visible sheet, and each hidden one, a function that reads it."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    surveys = {}
    if content.startswith(ZIPPED):
        surveys = guarded(survey_zipped, DAMAGED, content)
    book = guarded(CalamineWorkbook.from_filelike, DAMAGED, io.BytesIO(content))
    if content.startswith(XLS):
        with suppress(InputError):  # each sheet then says that it was not surveyed
            surveys = guarded(survey_xls, DAMAGED, content)
    visible: Tables = {}
    hidden: Tables = {}
    for sheet in book.sheets_metadata:
        tables = visible if sheet.visible == SheetVisibleEnum.Visible else hidden
        survey = surveys.get(sheet.name, Survey(done=False))
        tables[sheet.name] = cache(partial(guarded, _grid, DAMAGED, book, sheet.name, survey))
    return visible, hidden


def guarded(function: Callable[..., Any], message: str, *arguments: Any) -> Any:
    """Call another library's parser, which may fail in any way on a damaged file."""
    try:
        return function(*arguments)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a Rust panic is no Exception
        raise InputError(message) from error


def _grid(book: Any, name: str, survey: Survey) -> Grid:
    sheet = book.get_sheet_by_name(name)
    rows = sheet.to_python(skip_empty_area=False)
    for span, error in survey.faults.items():
        rows += [[] for _ in range(span.first - len(rows))]
        row = rows[span.first - 1]
        row += [""] * (max(span.place, len(rows[0])) - len(row))
        row[span.place - 1] = error
    ranges = sheet.merged_cell_ranges or []
    merged = survey.merged + [Span(top + 1, end + 1, left + 1) for (top, left), (end, _) in ranges]
    filled = [span for span in merged if _repeat_down(rows, span)]
    grid = from_rows(rows)
    grid.faults, grid.merged = survey.faults, filled
    if not survey.done:
        grid.notes.append("Error cells, such as #REF!, cannot be seen in this file and are blank.")
    numbers = (cell for cell in grid.values if isinstance(cell, float))
    if survey.from_1904 and any(int(number) in SERIAL_DAYS for number in numbers):
        grid.notes.append(
            "The workbook counts days from 1904, so a date that shows as a bare number is read "
            "four years early. Format any such cells as dates."
        )
    return grid


def _repeat_down(rows: list[list[Cell]], span: Span) -> bool:
    """Fill a merged range, except in rows that hold nothing else. Returns whether it did."""
    column = span.place - 1
    covered = [row for row in rows[span.first - 1 : span.last] if column < len(row)]
    if not covered or covered[0][column] == "":
        return False
    blank = [row for row in covered if row[column] == "" and row.count("") < len(row)]
    for row in blank:
        row[column] = covered[0][column]
    return bool(blank)


# An XML parser would take several times as long as calamine does to read a large xlsx sheet.
FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
ERROR_OR_FORMULA = re.compile(
    rb'<(?:\w+:)?c (?=[^>]*\bt="e"|[^>]*>\s*<(?:\w+:)?f\b)[^>]*(?<!/)>.*?</(?:\w+:)?c>', re.DOTALL
)
VALUE = re.compile(rb"<(?:\w+:)?(?:v|is)\b[^>]*>\s*([^<]*)")
BLOCK_BYTES, LONGEST_CELL = 2**24, 2**16
TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
ODS_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:\d+")


def survey_zipped(content: bytes) -> dict[str, Survey]:
    """Each sheet of an xlsx or ods file.

    Calamine loads a sheet as a full rectangle, and ends the process if memory runs out. One stray
    cell in the far corner of a tiny file is enough, so the size is checked here first.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        within(bytes=sum(entry.file_size for entry in archive.infolist()))
        names = archive.namelist()
        if "content.xml" in names:
            return _survey_ods(archive.open("content.xml"))
        if "xl/workbook.xml" in names:
            return _survey_xlsx(archive)
    if not any(name.lower().startswith("xl") and "workbook." in name.lower() for name in names):
        raise InputError(
            f"it is a zip archive of {listing(names)}, and not a workbook. "
            "Unzip it, and give the file that holds the table."
        )
    return {}


def survey_xls(content: bytes) -> dict[str, Survey]:
    """Each sheet of an xls file, which is too small to need a check of its size."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content,
        logfile=io.StringIO(),
        ragged_rows=True,
        ignore_workbook_corruption=True,
    )
    surveys = {name: Survey(from_1904=book.datemode == 1) for name in book.sheet_names()}
    for sheet in book.sheets():
        for line, row in enumerate(sheet.get_rows(), 1):
            for place, cell in enumerate(row, 1):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    error = xlrd.error_text_from_code[cell.value]
                    surveys[sheet.name].faults[Span(line, line, place)] = error
    return surveys


def _survey_xlsx(archive: zipfile.ZipFile) -> dict[str, Survey]:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.attrib["Target"] for link in links}
    members = {name.lower(): name for name in archive.namelist()}
    from_1904 = any(part.get("date1904") in ("1", "true") for part in book)
    surveys = {}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        path = PurePosixPath("/xl", targets.get(link, "").removeprefix("xl/"))
        if member := members.get(str(path)[1:].lower()):
            faults = _xlsx_faults(archive.open(member))
            surveys[sheet.attrib["name"]] = Survey(faults, from_1904=from_1904)
    return surveys


def _xlsx_faults(stream: IO[bytes]) -> dict[Span, str]:
    faults, rows, columns, block = {}, 0, 0, b""
    while more := stream.read(BLOCK_BYTES):
        block = block[-LONGEST_CELL:] + more
        found = FILLED_CELL.findall(block)
        columns = max([columns, *(column_number(one.decode()) for one in dict(found))])
        rows = max([rows, *map(int, {digits for _, digits in found})])
        within(rows=rows, columns=columns, cells=rows * columns)
        for cell in ERROR_OR_FORMULA.findall(block):
            if (fault := _xlsx_fault(cell)) and (at := FILLED_CELL.match(cell)):
                faults[Span(int(at[2]), int(at[2]), column_number(at[1].decode()))] = fault
    return faults


def _xlsx_fault(cell: bytes) -> str | None:
    tag, value = cell.partition(b">")[0], VALUE.search(cell)
    if value and value[1]:
        return value[1].decode() if b't="e"' in tag else None
    is_text = b't="str"' in tag or b't="inlineStr"' in tag  # a formula may well give ""
    return None if value and is_text else NO_VALUE


def _survey_ods(stream: IO[bytes]) -> dict[str, Survey]:
    surveys: dict[str, Survey] = {}
    survey, line, widest = Survey(), 1, 0
    for _, element in ElementTree.iterparse(stream):
        if element.tag == TABLE + "table":
            surveys[element.get(TABLE + "name", "")] = survey
            survey, line, widest = Survey(), 1, 0
        elif element.tag == TABLE + "table-row":
            lines = range(line, line + int(element.get(TABLE + "number-rows-repeated", 1)))
            widest = _survey_ods_row(element, lines, widest, survey)
            line = lines.stop
            element.clear()
    return surveys


def _survey_ods_row(row: ElementTree.Element, lines: range, widest: int, survey: Survey) -> int:
    """Add a row, which may be repeated, to the survey. Returns the sheet's width so far."""
    places = range(1, 1)
    for cell in row:
        repeats = int(cell.get(TABLE + "number-columns-repeated", 1))
        places = range(places.stop, places.stop + repeats)
        fault = _ods_fault(cell)
        if fault or VALUE_TYPE in cell.attrib:
            widest = max(widest, places[-1])
            within(rows=lines[-1], columns=widest, cells=lines[-1] * widest)
        if fault:
            within(rows=len(survey.faults) + len(lines) * len(places))
            survey.faults |= {Span(line, line, place): fault for line in lines for place in places}
        if (depth := int(cell.get(TABLE + "number-rows-spanned", 1))) > 1:
            survey.merged.append(Span(lines[0], lines[0] + depth - 1, places[0]))
    return widest


def _ods_fault(cell: ElementTree.Element) -> str | None:
    if TABLE + "formula" not in cell.attrib:
        return None
    text = cell.findtext("{*}p")
    if text is None:
        return None if VALUE_TYPE in cell.attrib else NO_VALUE
    is_error = "error" in cell.attrib.values() or ODS_ERROR.fullmatch(text)
    return text if is_error else None

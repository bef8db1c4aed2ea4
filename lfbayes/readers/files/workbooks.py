"""Spreadsheets (xlsx, xls, ods) to grids, one for each sheet."""

import io
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from lfbayes.errors import InputError
from lfbayes.readers.files.grid import SERIAL_DAYS, Cell, Grid, Span, from_rows, typed
from lfbayes.readers.files.surveys import Survey, survey_xls, survey_zipped

type Tables = dict[str, Callable[[], Grid]]

ZIPPED, XLS = MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
DAMAGED = (
    "it is not a workbook that can be opened, or it is damaged or locked. Save it again, or as CSV."
)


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
        tables[sheet.name] = partial(guarded, _grid, DAMAGED, book, sheet.name, survey)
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
        _put(rows, span.first, span.place, error)
    ranges = sheet.merged_cell_ranges or []
    merged = survey.merged + [Span(top + 1, end + 1, left + 1) for (top, left), (end, _) in ranges]
    filled = [span for span in merged if _repeat_down(rows, span)]
    grid = from_rows([typed(cell) for cell in row] for row in rows)
    grid.faults, grid.merged = survey.faults, filled
    if not survey.done:
        grid.notes.append("Error cells, such as #REF!, cannot be seen in this file and are blank.")
    if survey.from_1904 and any(
        isinstance(c, float) and int(c) in SERIAL_DAYS for c in grid.values
    ):
        grid.notes.append(
            "The workbook counts days from 1904, so a date that shows as a bare number is read "
            "four years early. Format any such cells as dates."
        )
    return grid


def _put(rows: list[list[Cell]], line: int, place: int, cell: Cell) -> None:
    rows.extend([] for _ in range(line - len(rows)))
    row = rows[line - 1]
    row.extend([""] * (max(place, len(rows[0])) - len(row)))
    row[place - 1] = cell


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

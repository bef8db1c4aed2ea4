"""A table of life histories, with a row for each species or other group."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial

import pandas as pd

from lfbayes.arguments import argument
from lfbayes.data.life_histories import LifeHistories
from lfbayes.data.names import group_key
from lfbayes.errors import InputError, listing, require_choice
from lfbayes.readers.cells.numbers import decimal_mark, is_empty, is_number, to_number
from lfbayes.readers.cells.vocabulary import unit_in
from lfbayes.readers.columns.column import Named
from lfbayes.readers.files.grid import Cell, shown
from lfbayes.readers.files.sources import Opening, Source, open_table
from lfbayes.readers.records.life_history_header import PATTERNS, Header, find_header

RANGE = re.compile(r"\s*(?::|(?<![eE])[-\u2013\u2014\u2212]|\bto\b)\s*", re.IGNORECASE)
COLON = re.compile(r"\s*:\s*")  # 25-30 would as likely be a range of L50 as L50 and L95
RANGED = ("linf", "k", "m", "m_over_k", "longevity")
SEPARATORS = {**dict.fromkeys(RANGED, RANGE), "maturity": COLON}
EXPECTED = {
    **dict.fromkeys(RANGED, "a number above 0, or a rising range such as 0.15:0.3"),
    **dict.fromkeys(("a", "b"), "a number above 0"),
    "maturity": "L50, or L50:L95 such as 25:30",
    "temperature": "a number, in degrees Celsius",
    "taxon": "the name of a species, genus or family",
}


def read_life_histories(
    source: Source,
    key: str | Sequence[str],
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> LifeHistories:
    """Read a table with each group's life history on a row.

    Parameters
    ----------
    source
        A text file, workbook or R file, or a DataFrame.
    key
        The column or columns that name the groups, as given to `read_groups`.
    sheet
        The sheet of a workbook, or the object in an R file.
    decimal
        The decimal mark, if a number such as 1,234 could be read both ways.
    columns
        Each role's header, as ``{"linf": "Loo"}``. The roles are the quantities below, with a and b
        for the weight.
    delimiter, encoding
        Of a text file, such as ``";"`` and ``"cp1251"``, if they are not found.

    Returns
    -------
    LifeHistories
        A mapping from each group to the values whose cells are filled. ``linf``, ``k`` and ``m``
        (per year), ``m_over_k`` and ``longevity`` (years) are numbers or 95% ranges ``(low,
        high)``; ``maturity`` is L50 or ``(L50, L95)``; ``weight`` is ``(a, b)``; ``temperature`` is
        in degrees Celsius and ``taxon`` a name. Its ``notes`` name every column that was not used.
    """
    keys = [key] if isinstance(key, str) else list(key)
    if not keys:
        raise InputError(
            "a table of life histories needs the column of its groups. Give "
            f"{argument('key', flag='by')}."
        )
    if decimal is not None:
        require_choice(argument("decimal"), decimal, (".", ","))
    find = partial(find_header, keys=keys, named=Named(columns, PATTERNS))
    header = open_table(source, Opening(sheet, delimiter, encoding), find)
    grid = header.grid
    grid.refuse_faults([*header.keys, *header.quantities.values()], header.row)
    rows = {int(grid.lines[row]): grid.row(row) for row in range(header.row + 1, len(grid.codes))}
    if not rows:
        raise InputError("it has no rows of data under its header. Check the file.")
    _refuse_split_values(header)
    mark = decimal or _decimal_mark(header, list(rows.values()))
    lines = _group_lines(header, rows)
    groups = {name: _values(header, rows[line], line, mark) for name, line in lines.items()}
    notes = [*grid.notes, *_column_notes(header)]
    if empty := [f"{lines[name]} ({name!r})" for name, values in groups.items() if not values]:
        notes.append(f"Lines with no values: {listing(empty, 20)}.")
    return LifeHistories(
        groups=groups,
        unit=_unit(header),
        source=None if isinstance(source, pd.DataFrame) else str(source),
        notes=tuple(notes),
    )


def _group_lines(header: Header, rows: dict[int, list[Cell]]) -> dict[str, int]:
    """Each group's line, under the name that `read_groups` would give it."""
    lines: dict[str, int] = {}
    first_lines: dict[str, int] = {}
    for line, cells in rows.items():
        if blank := [column for column in header.keys if cells[column] == ""]:
            raise InputError(
                f"line {line} has nothing under {header.title(blank[0])}. Fill it in, or remove "
                "the line."
            )
        name = ", ".join(shown(cells[column]) for column in header.keys)
        if (first := first_lines.setdefault(group_key(name), line)) != line:
            raise InputError(f"{name!r} is on both line {first} and line {line}. Keep one of them.")
        lines[name] = line
    return lines


def _values(header: Header, cells: list[Cell], line: int, mark: str) -> dict[str, object]:
    values = {}
    for quantity, column in header.quantities.items():
        cell = cells[column]
        if is_empty(cell):
            continue
        values[quantity] = _value(quantity, cell, mark)
        if values[quantity] is None:
            hint = " A spreadsheet may have made it a date: type it with 'to', as in 3 to 5."
            raise InputError(
                f"line {line} has {shown(cell)!r} under {header.title(column)}. Give "
                f"{EXPECTED[quantity]}, or leave it blank.{hint if isinstance(cell, date) else ''}"
            )
    if ("a" in values) != ("b" in values):
        raise InputError(
            f"line {line} has only one of a and b, in W = a L^b. Give both or neither."
        )
    if "a" in values:
        values["weight"] = values.pop("a"), values.pop("b")
    return values


def _value(quantity: str, cell: Cell, mark: str) -> object:
    """A name, a number or a rising pair; None if the cell is not what this quantity needs."""
    if quantity == "taxon":
        return " ".join(cell.split()) if isinstance(cell, str) and not is_number(cell) else None
    lowest = -float("inf") if quantity == "temperature" else 0
    match [to_number(part, mark) for part in _parts(quantity, cell)]:
        case [number] if lowest < number:
            return number
        case [low, high] if lowest < low < high:
            return low, high
    return None


def _parts(quantity: str, cell: Cell) -> list[Cell]:
    """The ends of a range, or else the cell alone."""
    if isinstance(cell, str) and quantity in SEPARATORS:
        return SEPARATORS[quantity].split(cell)
    return [cell]


def _decimal_mark(header: Header, rows: list[list[Cell]]) -> str:
    columns = header.quantities.items()
    parts = [part for cells in rows for name, c in columns for part in _parts(name, cells[c])]
    return decimal_mark(parts, header.grid.delimiter)


def _refuse_split_values(header: Header) -> None:
    """Decimal commas between commas push values into the wrong columns, and past the header."""
    grid = header.grid
    last_named = grid.codes[header.row].nonzero()[0][-1]
    beyond = grid.map(is_number, grid.codes[header.row :, last_named + 1 :]).any(axis=1)
    if grid.delimiter == "," and beyond.any():
        raise InputError(
            f"line {grid.lines[header.row :][beyond][0]} has more values than the header has "
            "names, as when decimal commas split a value in two. Name every column, or save the "
            "file with semicolons."
        )


def _column_notes(header: Header) -> list[str]:
    grid = header.grid
    parts = [f"the group in {header.title(column)}" for column in header.keys]
    parts += [f"{name} in {header.title(column)}" for name, column in header.quantities.items()]
    notes = [f"The life histories have {', '.join(parts)}."]
    if header.row:
        notes.append(f"Left out the lines above the header on line {grid.lines[header.row]}.")
    used = {*header.keys, *header.quantities.values()}
    filled = grid.codes[header.row :].any(axis=0).nonzero()[0].tolist()
    if unused := [header.title(column) for column in filled if column not in used]:
        notes.append(
            f"Columns not used, on line {grid.lines[header.row]}: {', '.join(unused)}. "
            f"Those understood are {', '.join(PATTERNS)}."
        )
    return notes


def _unit(header: Header) -> str | None:
    names = header.grid.row(header.row)
    columns = [header.quantities[one] for one in ("linf", "maturity") if one in header.quantities]
    units = {unit_in(names[column]) for column in columns} - {None}
    if len(units) > 1:
        raise InputError("it gives lengths in both cm and mm. Convert them to one unit.")
    return units.pop() if units else None

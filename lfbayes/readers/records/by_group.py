"""Tables with a row for each species or other group: life histories, and covariates."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lfbayes.arguments import argument
from lfbayes.data.life_histories import LifeHistories
from lfbayes.data.names import group_key
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.numbers import decimal_mark, is_empty, is_number, to_number
from lfbayes.readers.cells.vocabulary import folded, role, unit_in
from lfbayes.readers.columns.column import Column, Named, column_option, titles
from lfbayes.readers.columns.header import Header, Options, headers
from lfbayes.readers.files.grid import Cell, FaultyTableError, Grid, NoTableError, shown
from lfbayes.readers.files.sources import Source, open_table, path_of

# Headers as plain lower-case words, in which "K (yr-1)" is "k yr 1".
YEAR = r"(years?|yrs?|y|anos?|ans?)"
IN_YEARS = rf"( (in )?{YEAR})?"
PER_YEAR = rf"( (1 |per )?{YEAR}( 1)?)?"
IN_UNIT = r"( [tfs]l)?( (in )?[cm]m)?( [tfs]l)?"
MATURITY = r"(maturity|madurez|maturite|maturidade)"
PATTERNS = {
    "linf": rf"(l ?inf(inity|inito|ini)?|l ?oo|asymptotic length){IN_UNIT}",
    "k": rf"((vb|vbgf) ?k|k|growth (coefficient|constant|rate)( k)?){PER_YEAR}",
    "m": rf"(m|natural mortality( m)?|mortalidade? natural|mortalite naturelle){PER_YEAR}",
    "m_over_k": r"m ?(over )?k( ratio)?",
    "longevity": r"(longevity|life ?span|[ta] ?max|max(imum)? age|age max|longevidade?|longevite)"
    + IN_YEARS,
    "temperature": r"((mean|water|sea) )*(t|temp|temperature|temperatura|sst)"
    r"( (deg |degrees )?(c|celsius))?",
    "maturity": rf"(((length|size) at (first )?)?{MATURITY}( l ?50)?|l ?(m|mat)( ?50)?|l ?50)"
    + IN_UNIT,
    "taxon": r"taxon|taxa|(scientific|sci|latin) ?name|(nombre|nome) cientifico|nom scientifique",
    "a": r"((l ?wr?|(length )?weight) ?)?a",
    "b": r"((l ?wr?|(length )?weight) ?)?b",
}


class Histories(NamedTuple):
    """A header, its columns that name the group, and the column of each quantity."""

    header: Header
    keys: list[Column]
    quantities: dict[str, Column]


def _find_histories(grid: Grid, keys: Sequence[str], options: Options) -> Histories:
    """The first row that names every key and at least one quantity."""
    named = options.named
    for header in headers(grid, options):
        found = [_key_columns(header.columns, key) for key in keys]
        given = named.among(header.columns)
        if not all(found) or given is None:
            continue
        key_columns = [columns[0] for columns in found]
        quantities: dict[str, list[Column]] = {}
        for one in header.columns:
            is_free = one not in (*key_columns, *given.values())
            if is_free and (quantity := _quantity(one.name)) and quantity not in named:
                quantities.setdefault(quantity, []).append(one)
        quantities |= {name: [one] for name, one in given.items() if name in PATTERNS}
        if not quantities:
            continue
        for name, columns in (*zip(keys, found, strict=True), *quantities.items()):
            if len(columns) > 1:
                raise FaultyTableError(
                    f"several columns could hold {name}: {titles(columns)}. "
                    f"Choose one with {column_option(name)}."
                )
        return Histories(header, key_columns, {name: one for name, (one,) in quantities.items()})
    if len(grid.codes) == 1:
        raise InputError("it has no rows of data under its header. Check the file.")
    raise InputError(
        f"no header has {' and '.join(map(repr, keys))} beside any of {', '.join(PATTERNS)}. "
        f"It begins: {listing([*map(shown, grid.row(0))], 10)}. Name the columns with "
        f"{argument('columns', flag='column')}."
    )


def _key_columns(columns: list[Column], key: str) -> list[Column]:
    """By its own header, or else by another word for a species or a year."""
    if same := [one for one in columns if folded(one.name) == folded(key) != ""]:
        return same
    if role(key) not in ("species", "year"):
        return []
    alike = [one for one in columns if role(one.name) == role(key)]
    return [one for one in alike if _quantity(one.name) != "taxon"] or alike


def _quantity(name: Cell) -> str | None:
    words = folded(shown(name).replace("∞", "inf"))
    return next((one for one, pattern in PATTERNS.items() if re.fullmatch(pattern, words)), None)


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
    options = Options(
        named=Named(columns, PATTERNS),
        sheet=sheet,
        decimal=decimal,
        delimiter=delimiter,
        encoding=encoding,
    )
    table = open_table(source, options, partial(_find_histories, keys=keys, options=options))
    header, grid = table.header, table.header.grid
    used = [one.index for one in (*table.keys, *table.quantities.values())]
    grid.refuse_faults(used, header.row)
    rows = {int(grid.lines[row]): grid.row(row) for row in range(header.body, len(grid.codes))}
    _refuse_split_values(header)
    mark = decimal or _decimal_mark(table, list(rows.values()))
    lines = _group_lines(table.keys, rows)
    groups = {name: _values(table, rows[line], line, mark) for name, line in lines.items()}
    notes = [*grid.notes, *_column_notes(table, used)]
    if empty := [f"{lines[name]} ({name!r})" for name, values in groups.items() if not values]:
        notes.append(f"Lines with no values: {listing(empty, 20)}.")
    unit = _unit(table)
    return LifeHistories(groups=groups, unit=unit, source=path_of(source), notes=tuple(notes))


def _group_lines(keys: list[Column], rows: dict[int, list[Cell]]) -> dict[str, int]:
    """Each group's line, under the name that `read_groups` would give it."""
    lines: dict[str, int] = {}
    first_lines: dict[str, int] = {}
    for line, cells in rows.items():
        if blank := [one.title for one in keys if cells[one.index] == ""]:
            raise InputError(
                f"line {line} has nothing under {blank[0]}. Fill it in, or remove the line."
            )
        name = ", ".join(shown(cells[one.index]) for one in keys)
        if (first := first_lines.setdefault(group_key(name), line)) != line:
            raise InputError(f"{name!r} is on both line {first} and line {line}. Keep one of them.")
        lines[name] = line
    return lines


def _values(table: Histories, cells: list[Cell], line: int, mark: str) -> dict[str, object]:
    values = {}
    for quantity, column in table.quantities.items():
        cell = cells[column.index]
        if is_empty(cell):
            continue
        values[quantity] = _value(quantity, cell, mark)
        if values[quantity] is None:
            hint = " A spreadsheet may have made it a date: type it with 'to', as in 3 to 5."
            raise InputError(
                f"line {line} has {shown(cell)!r} under {column.title}. Give "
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


def _decimal_mark(table: Histories, rows: list[list[Cell]]) -> str:
    columns = table.quantities.items()
    parts = [part for row in rows for name, one in columns for part in _parts(name, row[one.index])]
    return decimal_mark(parts, table.header.grid.delimiter)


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


def _column_notes(table: Histories, used: list[int]) -> list[str]:
    header = table.header
    line = header.grid.lines[header.row]
    parts = [f"the group in {one.title}" for one in table.keys]
    parts += [f"{name} in {one.title}" for name, one in table.quantities.items()]
    notes = [f"The life histories have {', '.join(parts)}."]
    if header.row:
        notes.append(f"Left out the lines above the header on line {line}.")
    filled = [one for one in header.columns if one.name != "" or one.codes.any()]
    if unused := [one.title for one in filled if one.index not in used]:
        notes.append(
            f"Columns not used, on line {line}: {', '.join(unused)}. "
            f"Those understood are {', '.join(PATTERNS)}."
        )
    return notes


def _unit(table: Histories) -> str | None:
    lengths = [one for name, one in table.quantities.items() if name in ("linf", "maturity")]
    units = {unit_in(one.name) for one in lengths} - {None}
    if len(units) > 1:
        raise InputError("it gives lengths in both cm and mm. Convert them to one unit.")
    return units.pop() if units else None


def covariates_of(source: Source, groups: Sequence[str], **given: Any) -> pd.DataFrame:
    """Anything that is known of these groups, such as their temperature, with a row for each.

    The options are ``decimal``, ``delimiter`` and ``encoding``.
    """
    options = Options(**given)
    return open_table(source, options, partial(_covariates, groups, options))


def _covariates(groups: Sequence[str], options: Options, grid: Grid) -> pd.DataFrame:
    keys = grid.map(lambda cell: group_key(shown(cell)), grid.codes, object)
    wanted = [group_key(group) for group in groups]
    column = int(np.argmax([len({*wanted} & {*keys[:, c]}) for c in range(keys.shape[1])]))
    is_group = np.isin(keys[:, column], wanted)
    if not is_group.any():
        raise NoTableError(f"no column names the groups ({listing(groups)}). Add one that does.")
    above = np.count_nonzero(grid.codes[: is_group.argmax()], axis=1)
    widest = above.max(initial=0)
    least = widest - 1 if widest > 2 else widest  # the column of groups may have no header
    full = (
        one for one in headers(grid, options) if one.row < len(above) and above[one.row] >= least
    )
    if (header := next(full, None)) is None:
        raise FaultyTableError("it has no header. Name its columns on the first line.")
    rows = []
    for group, key in zip(groups, wanted, strict=True):
        (found,) = np.nonzero(keys[:, column] == key)
        if len(found) != 1:
            raise FaultyTableError(f"it has {len(found)} rows for {group!r}. Give each group one.")
        rows.append(found[0])
    named = {c: shown(name) for c, name in enumerate(header.names) if name != "" and c != column}
    if len({*named.values()}) < len(named):
        raise FaultyTableError("two of its columns have the same header. Rename one.")
    grid.refuse_faults(list(named), header.row)
    mark = options.decimal or decimal_mark(grid.cells(grid.codes[rows].ravel()), grid.delimiter)
    values = {name: _covariate(grid.cells(grid.codes[rows, c]), mark) for c, name in named.items()}
    return pd.DataFrame(values, index=pd.Index(groups, name="group"))


def _covariate(cells: list[Cell], mark: str) -> list[float | str | None]:
    """Numbers, if any cell holds one, and then NaN for the rest; or else words in one spelling."""
    if any(map(is_number, cells)):
        return [to_number(cell, mark) for cell in cells]
    spellings: dict[str, str] = {}
    return [
        None if is_empty(cell) else spellings.setdefault(group_key(shown(cell)), shown(cell))
        for cell in cells
    ]

"""The header of a table of life histories: which column names the group, and what the rest hold."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from lfbayes.arguments import argument
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.vocabulary import folded, role
from lfbayes.readers.columns.column import Column, Named, column_option
from lfbayes.readers.files.grid import Cell, FaultyTableError, Grid, shown
from lfbayes.readers.records.columns import HEADER_ROWS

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


class Header(NamedTuple):
    """A row of a grid, its columns that name the group, and the column of each quantity."""

    grid: Grid
    row: int
    keys: list[int]
    quantities: dict[str, int]

    def title(self, column: int) -> str:
        """A column's name, or else its place, for a message."""
        name = self.grid.row(self.row)[column]
        return f"column {self.grid.places[column]}" if name == "" else repr(shown(name))


def find_header(grid: Grid, keys: Sequence[str], named: Named) -> Header:
    """The first row that names every key and at least one quantity."""
    for row in range(min(HEADER_ROWS, len(grid.codes))):
        names = grid.row(row)
        found = [_key_columns(names, key) for key in keys]
        given = named.among([Column(grid, c, name, row + 1) for c, name in enumerate(names)])
        if not all(found) or given is None:
            continue
        key_columns = [columns[0] for columns in found]
        taken = [*key_columns, *(column.index for column in given.values())]
        quantities = {q: c for q, c in _quantity_columns(names, taken).items() if q not in named}
        quantities |= {q: [column.index] for q, column in given.items() if q in PATTERNS}
        if quantities:
            header = Header(grid, row, key_columns, {q: c[0] for q, c in quantities.items()})
            for name, columns in (*zip(keys, found, strict=True), *quantities.items()):
                _refuse_several(header, name, columns)
            return header
    raise InputError(
        f"no header has {' and '.join(map(repr, keys))} beside any of {', '.join(PATTERNS)}. "
        f"It begins: {listing([*map(shown, grid.row(0))], 10)}. Name the columns with "
        f"{argument('columns', flag='column')}."
    )


def _key_columns(names: list[Cell], key: str) -> list[int]:
    """By its own header, or else by another word for a species or a year."""
    if same := [c for c, name in enumerate(names) if folded(name) == folded(key) != ""]:
        return same
    if role(key) not in ("species", "year"):
        return []
    alike = [c for c, name in enumerate(names) if role(name) == role(key)]
    return [c for c in alike if _quantity(names[c]) != "taxon"] or alike


def _quantity_columns(names: list[Cell], keys: list[int]) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for column, name in enumerate(names):
        if column not in keys and (quantity := _quantity(name)):
            found.setdefault(quantity, []).append(column)
    return found


def _quantity(name: Cell) -> str | None:
    words = folded(shown(name).replace("∞", "inf"))
    return next((one for one, pattern in PATTERNS.items() if re.fullmatch(pattern, words)), None)


def _refuse_several(header: Header, name: str, columns: list[int]) -> None:
    if len(columns) > 1:
        raise FaultyTableError(
            f"several columns could hold {name}: {listing([*map(header.title, columns)])}. "
            f"Choose one with {column_option(name)}."
        )

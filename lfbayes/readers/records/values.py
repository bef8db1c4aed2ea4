"""The column of values in a table by year: a catch, an index or a weight landed."""

import re

from lfbayes.errors import InputError
from lfbayes.readers.cells.vocabulary import has
from lfbayes.readers.columns.column import most, titles
from lfbayes.readers.columns.named import MIXTURES
from lfbayes.readers.files.grid import shown
from lfbayes.readers.records.columns import Columns

YEAR = r"years?|yr|ano|anio|annee"
FLEET = "fleet|gear|flota|flottille|frota|arte|engin"


def numeric_columns(table: Columns) -> list[int]:
    """The columns that have a header and numbers, and no other role."""
    return [
        one.index
        for one in table.columns
        if one.index not in table.roles.values()
        and table.kinds[one.index] not in (*MIXTURES, "day")
        and one.name != ""
        and most(lambda cell: re.match(r"\W?\d", shown(cell)), one.spread, 0.3)
    ]


def value_column(table: Columns, role: str, likely: str, advice: str = "") -> int:
    """The column that was named, or the only one of numbers, or the only one headed ``likely``."""
    if role in table.roles:
        return table.roles[role]
    columns = numeric_columns(table)
    columns = [c for c in columns if has(likely, table.names[c])] or columns
    if len(columns) != 1:
        found = [table.columns[c] for c in columns]
        option = table.named.option(role, found[0].header if found else "HEADER")
        raise InputError(
            f"one column of values is needed, but it has {titles(found) or 'none'}. "
            f"Name it, as with {option}.{advice}"
        )
    return columns[0]

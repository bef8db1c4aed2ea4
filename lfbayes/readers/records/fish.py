"""What the tables of aged, tagged and back-calculated fish share."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from lfbayes.arrays import Floats, Integers
from lfbayes.data.dates import decimal_year
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.vocabulary import unit_in
from lfbayes.readers.columns.selection import refuse_losing_most
from lfbayes.readers.files.sources import Source
from lfbayes.readers.records.columns import Columns

SIZE = (
    r"((total|fork|standard|body|fish) )?"
    r"(length|len|[tfs]l|l[tf]?|size|talla|longitud|taille|longueur|comprimento)"
)
UNIT = r"( (in )?[cm]m| in| inches)?"
YEARS = r"( (in )?(years?|yrs?|y|anos|ans))?"
AGE = r"(age|edad|idade)"
CAPTURE = r"( ?(at |de |a la )?(cap|capt|capture|captura|catch|c))"
# The closest names come first, so that a loose one beside them does no harm.
LENGTH = (rf"({SIZE}{CAPTURE}|capture {SIZE}){UNIT}", rf"{SIZE}( [tfs]l)?{UNIT}")


def origin(source: Source, table: Columns, length: str) -> dict[str, Any]:
    """The file, and the unit of its lengths."""
    column = table.roles[length]
    texts = [table.names[column], table.unit_in_cells(column) or ""]
    for other in (c for c, kind in enumerate(table.kinds) if kind == "unit"):
        texts += table.values(other).texts
    return {
        "source": None if isinstance(source, pd.DataFrame) else str(source),
        "unit": next(filter(None, map(unit_in, texts)), None),
    }


def times(table: Columns, role: str) -> Floats:
    """Decimal years: as given if they are small numbers, or else from dates."""
    with suppress(InputError):
        if np.nanmax(numbers := table.number(role), initial=0) < 2200:
            return numbers
    dates = table.dates(role)
    return np.where(
        np.isnat(dates),
        np.nan,
        decimal_year(np.where(np.isnat(dates), np.datetime64("2000-01-01"), dates)),
    )


def complete(
    table: Columns, values: dict[str, Floats], rows: Integers, roles: dict[str, str]
) -> tuple[dict[str, Any], int]:
    """The fish with no blank, and how many rows are lost. Lengths must be above 0.

    ``rows`` are each fish's among the table's, and ``roles`` name the column of each value.
    """
    lines = table.lines[rows]
    whole = ~np.isnan(sum(values.values()))
    for name in values.keys() & {"length", "L1", "L2", "age"}:
        if (bad := whole & (values[name] < 0 if name == "age" else values[name] <= 0)).any():
            raise InputError(
                f"line {lines[bad][0]} has an impossible {name}, {values[name][bad][0]:g}. "
                "Correct it, or leave it blank."
            )
    blank = np.isin(np.arange(len(table.rows)), rows[~whole])
    if blank.any():
        emptiest = max(roles, key=lambda name: np.isnan(values[name]).sum())
        header = table.columns[table.roles[roles[emptiest]]].header
        refuse_losing_most(blank, table.lines, f"value in {header!r}", header)
        lost = listing(table.lines[blank], 20)
        table.notes.append(f"Left out lines with a blank ({blank.sum():,}): {lost}.")
    if not whole.any():
        raise InputError("no fish has all the values that are needed. Fill them in.")
    return {name: column[whole] for name, column in values.items()}, int(blank.sum())

"""What the tables by year share: their periods, and their column of values."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lfbayes.arguments import argument
from lfbayes.arrays import Floats, Integers
from lfbayes.errors import InputError
from lfbayes.readers.cells.dates import is_year, month_of
from lfbayes.readers.cells.vocabulary import has
from lfbayes.readers.columns.column import MIXTURES, most, titles
from lfbayes.readers.files.grid import shown
from lfbayes.readers.records.table import USUAL, Patterns, Records

YEAR = r"years?|yr|ano|anio|annee"
FLEET = "fleet|gear|flota|flottille|frota|arte|engin"
CATCH = "catch|captura|index|cpue|effort|value|n|numbers?|data"  # or any other value by age
ADDED = f"{FLEET}|sex|sexo|sexe|month|season|quarter|lbin"  # parts of one year's catch
MOST_CELLS = 1_000_000  # years times ages


def numeric_columns(table: Records) -> list[int]:
    """The columns that have a header and numbers, and no other role."""
    return [
        one.index
        for one in table.columns
        if one.index not in table.roles.values()
        and table.kinds[one.index] not in (*MIXTURES, "day")
        and one.name != ""
        and most(lambda cell: re.match(r"\W?\d", shown(cell)), one.spread, 0.3)
    ]


def value_column(table: Records, role: str, likely: str, advice: str = "") -> int:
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


def added_up(table: Records, values: Floats, row: Integers, column: Integers, add: bool) -> Floats:
    """The values (years, ages), added over the fleets or the like that tell their rows apart."""
    if (row.max() + 1) * (column.max() + 1) > MOST_CELLS:
        raise InputError(
            f"{row.max() + 1:,} periods by {column.max() + 1:,} ages are over the limit of "
            f"{MOST_CELLS:,} cells. Check those two columns."
        )
    parting = [one for one in table.columns if add and has(ADDED, one.name)]
    parting = [one for one in parting if len(np.unique(table.codes(one.index))) > 1]
    parts = [np.repeat(table.codes(one.index), values.shape[1]) for one in parting]
    if (again := pd.DataFrame(np.column_stack([row, column, *parts])).duplicated()).any():
        raise InputError(
            f"line {table.lines[again.argmax() // values.shape[1]]} repeats a year and age. "
            f"Keep one stock in a table, or pick it with {argument('where')}."
        )
    cells = pd.Series(values.ravel()).groupby([row, column])
    if cells.size().max() > 1:
        table.notes.append(
            f"Rows of one year that differ in {titles(parting)} were added up, which is right "
            f"only if each is raised to its catch. {argument('where')} picks one."
        )
    return cells.sum(min_count=1).unstack().to_numpy()


PERIODS: Patterns = {
    "date": "date|period|fecha|data|periodo|periode|year month",
    "year": (YEAR, USUAL),
    "month": ("month|mes|mois", USUAL),
    "quarter": "quarter|trimestre",
}


def periods(table: Records) -> tuple[NDArray[np.datetime64], int]:
    """A day in each row's period, and the months in a period."""
    part = next((name for name in ("month", "quarter") if name in table.roles), None)
    if "year" in table.roles and "date" not in table.roles and part is not None:
        return _from_parts(table, part)
    name = next(name for name in ("date", "year", "month") if name in table.roles)
    dates, texts = table.dates(name), table.texts(name)
    if np.isnat(dates).any():
        raise InputError(f"line {table.lines[np.isnat(dates)][0]} has no date. Fill it in.")
    if name == "year" or all(map(is_year, texts)):
        starts = dates.astype("datetime64[Y]").astype("datetime64[D]")
        return starts if name == "year" else dates, 12
    return dates, 3 if all(re.search(r"[QT][1-4]\b", text) for text in texts) else 1


def _from_parts(table: Records, part: str) -> tuple[NDArray[np.datetime64], int]:
    months = 3 if part == "quarter" else 1
    texts = [text.strip("QqTt") if part == "quarter" else text for text in table.texts(part)]
    within = np.array([month_of(text) or np.nan for text in texts])
    index = (table.number("year") - 1970) * 12 + (within - 1) * months
    if (bad := ~(index % 1 == 0) | (within * months > 12)).any():
        raise InputError(f"line {table.lines[bad][0]} has no proper year and period. Correct it.")
    return index.astype(np.int64).astype("datetime64[M]").astype("datetime64[D]"), months

"""Tables of fishing trips, each with its catch and effort."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lfbayes.arrays import Floats
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.numbers import is_empty
from lfbayes.readers.columns.column import headed, titles
from lfbayes.readers.files.sources import Source
from lfbayes.readers.frequencies.samples import MONTHS_IN
from lfbayes.readers.records.columns import Columns, Form, Patterns, Reading, read_form
from lfbayes.readers.records.values import YEAR

NOT_A_RATE = r"(?!.*\b(per|cpue|date|year|area|type|units?)\b)"
PATTERNS: Patterns = {
    "year": YEAR,
    "date": r"((landing|trip|catch) )?(date|fecha|data)",
    "catch": ("catch|captura|capture", rf"{NOT_A_RATE}(catch|captura|landings?|landed)( .*)?"),
    "effort": ("effort|esfuerzo|esforco", rf"{NOT_A_RATE}(.* )?(effort|esfuerzo|esforco)( .*)?"),
}
FORM = Form(
    PATTERNS,
    lambda roles, _: {"catch", "effort"} <= roles.keys() and roles.keys() & {"year", "date"},
    "a year or a date, a catch and an effort",
    {name: name for name in PATTERNS},
)


class Trips(NamedTuple):
    """A row for each trip, indexed by its line in the file, and how the file was read."""

    table: pd.DataFrame
    notes: tuple[str, ...]


def read_trips(source: Source, factors: Sequence[str] = (), **options: Any) -> Trips:
    """Read each trip's year, catch and effort, and its level of each of the ``factors``.

    A factor is a column's header; or month or quarter, which a date supplies. ``options`` are
    the fields of `Reading`, and the roles are year, date, catch and effort.
    """
    return read_form(source, FORM, Reading.of(**options), partial(_trips, factors=factors))


def _trips(table: Columns, factors: Sequence[str]) -> Trips:
    values: dict[str, Any] = {name: _filled(table, name) for name in ("catch", "effort")}
    if "year" in table.roles:
        values["year"] = _filled(table, "year")
    else:
        values["year"] = 1970 + _months(table) // 12
    used = {}
    for factor in dict.fromkeys(factors):
        if factor in values:
            continue
        if found := headed(table.columns, factor):
            column = table.named.only(factor, found).index
            values[factor] = _levels(table, column)
            used[factor] = [column]
        elif factor in MONTHS_IN and "date" in table.roles:
            values[factor] = 1 + _months(table) % 12 // MONTHS_IN[factor]
        else:
            raise InputError(
                f"it has no column {factor!r}. Choose from: {titles(table.columns, 20)}."
            )
    notes = tuple(dict.fromkeys(table.account(used)))
    return Trips(pd.DataFrame(values, index=table.lines), notes)


def _filled(table: Columns, role: str) -> Floats:
    values = table.number(role)
    _refuse_blanks(table, np.isnan(values), table.roles[role])
    return values


def _months(table: Columns) -> NDArray[np.int64]:
    """Each trip's month, counted from January 1970."""
    dates = table.dates("date")
    _refuse_blanks(table, np.isnat(dates), table.roles["date"])
    return dates.astype("datetime64[M]").astype(np.int64)


def _levels(table: Columns, column: int) -> NDArray[Any]:
    """A factor's values, whatever their case; numbers if all are whole, so 2 precedes 10."""
    blank = np.array([is_empty(text) for text in table.texts(column)])
    _refuse_blanks(table, blank, column)
    values = table.values(column)
    table.notes += values.spelling_notes(~blank)
    levels = np.array(values.texts)
    if all(text.isdecimal() and len(text) < 10 and text == str(int(text)) for text in levels):
        levels = levels.astype(int)
    return levels[values.which]


def _refuse_blanks(table: Columns, blank: NDArray[np.bool_], column: int) -> None:
    if blank.any():
        raise InputError(
            f"{table.columns[column].title} is blank on line {listing(table.lines[blank])}. Fill "
            "it in, or remove those trips."
        )

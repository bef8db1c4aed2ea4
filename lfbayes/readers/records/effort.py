"""Tables of effort or of an abundance index by year, and of trips with their catch and effort."""

import re
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import pandas as pd

from lfbayes.data.names import gear_key, tidy_name
from lfbayes.errors import InputError, require_choice
from lfbayes.readers.cells.dates import MONTHS_IN
from lfbayes.readers.cells.vocabulary import GEAR, has, is_grouping
from lfbayes.readers.columns.column import Column, headed, titles
from lfbayes.readers.files.sources import Source
from lfbayes.readers.offers import ReadingError
from lfbayes.readers.records.periods import YEAR, years_in
from lfbayes.readers.records.table import Form, Table, each_as

type Series = dict[int, float]

# The words that head each kind of value, and those of columns that only stand beside it.
WORDS = {
    "effort": "effort|esfuerzo|esforco",
    "index": "index|indice|cpue|lpue|abundance|abundancia|abondance",
}
VALUE = "values?|valor|valeur"
ASIDE = "cv|se|sd|lower|upper|catch|landings?|captura|notes?|comments?"
GEAR_HEADER = f"(fishing )?({GEAR})( (name|type|code|de pesca|de peche))?"
YEARLY = Form(
    "a year",
    {"year": (Table.number, YEAR), "gear": (Table.label, GEAR_HEADER), "value": (Table.positive,)},
    lambda table: "year" in table,
)


def read_yearly(
    source: Source, what: Literal["effort", "index"], **options: Any
) -> Series | dict[str, Series]:
    """Read ``{year: value}``, or ``{gear: {year: value}}``, with the years rising.

    The gears may be named in a column, or have a column each. A year with no value is left out.
    ``where`` passes over columns that the table lacks.
    """
    require_choice("what", what, WORDS)
    return YEARLY.read(source, _yearly, {"strict": False, **options}, what=what)


def _yearly(table: Table, what: str) -> Series | dict[str, Series]:
    columns = table.shared["value"] = _value_columns(table, what)
    if blank := [one for one in columns if table.positive(one).isna().all()]:
        raise InputError(f"{titles(blank)} is blank in every year. Fill it in, or remove it.")
    cells = table.melted(columns).assign(year=years_in(table), **table.each("gear"))
    if "gear" in table:
        table.refuse(
            (cells.gear == "") & cells.value.notna(), table.found["gear"], "Name the gear."
        )
    else:
        word = rf"(?i)^({WORDS[what]})[ _(]+(.+?)\)?$|^(.+?)[ _]+({WORDS[what]})$"  # effort_net
        cells["gear"] = cells.column.map(lambda one: re.sub(word, r"\2\3", one.header))
    cells["gear"] = cells.groupby(cells.gear.map(gear_key)).gear.transform("first").map(tidy_name)
    table.refuse_repeats(cells.dropna()[["gear", "year"]], f"the {what} of a year and gear")
    gears = cells.set_index("year").groupby("gear", sort=False).value
    found = {gear: one.dropna().sort_index().to_dict() for gear, one in gears if one.count()}
    return found if "gear" in table or len(columns) > 1 else found.popitem()[1]


def _value_columns(table: Table, what: str) -> list[Column]:
    """The columns headed as ``what``, or else all those of numbers that are nothing else."""
    if "value" in table:
        return [table.found["value"]]
    unlike = "|".join([ASIDE, *(words for kind, words in WORDS.items() if kind != what)])
    free = [one for one in table.free if not has(unlike, one.name)]
    numeric = [one for one in free if one in table.numeric]
    numeric = [one for one in numeric if has(GEAR, one.name) or not is_grouping(one.name)]
    columns = [one for one in free if has(f"{WORDS[what]}|{VALUE}", one.name)] or numeric
    columns = [one for one in columns if not has("total|sum", one.name)] or columns
    if not columns or ("gear" in table and len(columns) > 1):
        cause = f"one column must hold the {what}, but it has {titles(table.columns, 12)}."
        raise ReadingError(cause, *each_as("value", columns or table.numeric))
    return columns


NO_RATE = r"(?!.*\b(per|cpue|date|year|area|type|units?)\b)"
CAUGHT = "catch|captura|landings?|landed"
TRIPS = Form(
    "a year or a date, a catch and an effort",
    {
        "year": (Table.number, YEAR),
        "date": (Table.date, r"((landing|trip|catch) )?(date|fecha|data)"),
        "catch": (Table.number, "catch|captur[ae]", f"{NO_RATE}({CAUGHT})( .*)?"),
        "effort": (Table.number, WORDS["effort"], f"{NO_RATE}(.* )?({WORDS['effort']})( .*)?"),
    },
    lambda table: "catch" in table and "effort" in table and table.among("year", "date"),
)


class Trips(NamedTuple):
    """A row for each trip, indexed by its line in the file, and how the file was read."""

    table: pd.DataFrame
    notes: tuple[str, ...]


def read_trips(source: Source, factors: Sequence[str] = (), **options: Any) -> Trips:
    """Read each trip's year, catch and effort, and its level of each of the ``factors``.

    A factor is a column's header; or month or quarter, which a date supplies.
    """
    return TRIPS.read(source, _trips, options, factors=factors)


def _trips(table: Table, factors: Sequence[str]) -> Trips:
    def filled(name: str) -> pd.Series:
        column = table.found[name]
        table.refuse(table.text(column) == "", column, "Fill it in, or remove that trip.")
        return table[name] if name in TRIPS.roles else table.level(column).astype(str)

    trips = pd.DataFrame({name: filled(name) for name in ("catch", "effort")})
    trips["year"] = filled("year") if "year" in table else filled("date").dt.year
    for factor in (one for one in factors if one not in trips):
        if found := headed(table.columns, factor):
            table.found[factor] = table.named.only(factor, found)
            levels = filled(factor)
            whole = levels.astype(str).str.fullmatch(r"0|[1-9]\d{0,8}").all()  # so 2 precedes 10
            trips[factor] = levels.astype(int) if whole else levels
        elif factor in MONTHS_IN and "date" in table:
            trips[factor] = 1 + (filled("date").dt.month - 1) // MONTHS_IN[factor]
        else:
            raise InputError(f"it has no column {factor!r}, only: {titles(table.columns, 20)}.")
    return Trips(trips, table.account())

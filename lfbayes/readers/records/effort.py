"""Tables of effort or of an abundance index by year, and of trips with their catch and effort."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lfbayes.arrays import Floats
from lfbayes.data.names import check_names, gear_key, tidy_name
from lfbayes.errors import InputError, listing, require_choice
from lfbayes.readers.cells.dates import is_year
from lfbayes.readers.cells.numbers import is_empty, is_number, to_number
from lfbayes.readers.cells.vocabulary import GEAR, has, is_grouping
from lfbayes.readers.columns.column import column_option, headed, titles
from lfbayes.readers.files.grid import filled_down, shown
from lfbayes.readers.files.sources import Source
from lfbayes.readers.frequencies.samples import MONTHS_IN
from lfbayes.readers.records.table import Form, Patterns, Records
from lfbayes.readers.records.values import YEAR

type Series = dict[int, float]

# The words that head each kind of value, and those of columns that only stand beside it.
WORDS = {
    "effort": "effort|esfuerzo|esforco",
    "index": "index|indice|cpue|lpue|abundance|abundancia|abondance",
}
VALUE = "values?|valor|valeur"
ASIDE = "cv|se|sd|lower|upper|catch|landings?|captura|notes?|comments?"
GEAR_HEADER = f"(fishing )?({GEAR})( (name|type|code|de pesca|de peche))?"


def read_yearly(
    source: Source, what: Literal["effort", "index"], **options: Any
) -> Series | dict[str, Series]:
    """Read ``{year: value}``, or ``{gear: {year: value}}``, with the years rising.

    Beside the years stands one column of values, with or without a column of gears; or one
    column for each gear. Values must be above 0, and a year with a blank one is left out.
    ``where`` keeps only some rows, and passes over columns that the table lacks.
    ``options`` are those of `Form.read`; the roles are year, gear and value.
    """
    require_choice("what", what, WORDS)
    patterns = {"year": YEAR, "gear": GEAR_HEADER, "value": None}
    form = Form("a year", patterns, lambda roles, _: "year" in roles)
    return form.read(source, partial(_yearly, what=what), strict=False, **options)


def _yearly(table: Records, what: str) -> Series | dict[str, Series]:
    columns = _value_columns(table, what)
    values = table.numbers(*columns)
    if "gear" in table.roles:
        return _by_gear(table, values[:, 0], what)
    if len(columns) == 1:
        return _series(table, values[:, 0], what)
    names = [_gear_in(tidy_name(shown(table.names[c])), what) for c in columns]
    check_names(names)
    return {name: _series(table, values[:, i], what, name) for i, name in enumerate(names)}


def _value_columns(table: Records, what: str) -> list[int]:
    """The columns headed as ``what``, or else all those of numbers that are nothing else."""
    if "value" in table.roles:
        return [table.roles["value"]]
    names = table.names
    unlike = "|".join([ASIDE, *(words for kind, words in WORDS.items() if kind != what)])
    free = [
        column
        for column, name in enumerate(names)
        if column not in table.roles.values() and name != "" and not has(unlike, name)
    ]
    named = [column for column in free if has(f"{WORDS[what]}|{VALUE}", names[column])]
    numeric = [
        column
        for column in free
        if table.grid.map(is_number, table.codes(column)).any()
        and (has(GEAR, names[column]) or not is_grouping(names[column]))
    ]
    columns = named or numeric
    columns = [column for column in columns if not has("total|sum", names[column])] or columns
    if not columns or ("gear" in table.roles and len(columns) > 1):
        headers = listing([repr(shown(name)) for name in names if name != ""], 12)
        raise InputError(
            f"one column must hold the {what}, but the columns are {headers}. "
            f"Head just that one {what!r}, or give {column_option('value')}."
        )
    return columns


def _gear_in(header: str, what: str) -> str:
    """A header such as ``effort_gillnet`` without the word for what it holds."""
    words = header.replace("_", " ").split()
    if len(words) > 1 and has(WORDS[what], words[0]):
        return header[len(words[0]) :].strip(" _()")
    if len(words) > 1 and has(WORDS[what], words[-1]):
        return header[: -len(words[-1])].strip(" _")
    return header


def _by_gear(table: Records, values: NDArray[np.float64], what: str) -> dict[str, Series]:
    texts = table.grid.map(shown, filled_down(table.codes("gear")), object)
    blank = np.array([is_empty(text) for text in texts])
    if (unnamed := blank & ~np.isnan(values)).any():
        raise InputError(f"line {table.lines[unnamed][0]} names no gear. Fill it in.")
    keys = np.array([gear_key(text) for text in texts])
    found = {}
    for key in dict.fromkeys(keys[~blank]):
        name = tidy_name(texts[keys == key][0])
        found[name] = _series(table, np.where(keys == key, values, np.nan), what, name)
    if not found:
        raise InputError(f"it gives no {what} in any year. Fill it in.")
    return found


def _series(
    table: Records, values: NDArray[np.float64], what: str, gear: str | None = None
) -> Series:
    whose = f"the {what}" if gear is None else f"the {what} of {gear!r}"
    years = table.grid.map(shown, filled_down(table.codes("year")), object)
    found: Series = {}
    for row in np.flatnonzero(~np.isnan(values)):
        line = table.lines[row]
        if not (is_year(years[row]) and is_number(years[row])):
            raise InputError(
                f"line {line} has {years[row]!r} where a year should be. Write one such as 2021."
            )
        year = int(to_number(years[row]))
        if values[row] <= 0:
            raise InputError(
                f"{whose} on line {line} is {values[row]:g}, but must be above 0. "
                "Correct it, or leave it blank if it is not known."
            )
        if year in found:
            raise InputError(
                f"line {line} gives {whose} in {year} again. Keep one line a year, or tell gears "
                "apart in a column headed 'gear'."
            )
        found[year] = float(values[row])
    if not found:
        raise InputError(f"{whose} is blank in every year. Fill it in, or remove it.")
    return dict(sorted(found.items()))


NOT_A_RATE = r"(?!.*\b(per|cpue|date|year|area|type|units?)\b)"
TRIPS: Patterns = {
    "year": YEAR,
    "date": r"((landing|trip|catch) )?(date|fecha|data)",
    "catch": ("catch|captura|capture", rf"{NOT_A_RATE}(catch|captura|landings?|landed)( .*)?"),
    "effort": ("effort|esfuerzo|esforco", rf"{NOT_A_RATE}(.* )?(effort|esfuerzo|esforco)( .*)?"),
}
TRIPS_FORM = Form(
    "a year or a date, a catch and an effort",
    TRIPS,
    lambda roles, _: {"catch", "effort"} <= roles.keys() and roles.keys() & {"year", "date"},
)


class Trips(NamedTuple):
    """A row for each trip, indexed by its line in the file, and how the file was read."""

    table: pd.DataFrame
    notes: tuple[str, ...]


def read_trips(source: Source, factors: Sequence[str] = (), **options: Any) -> Trips:
    """Read each trip's year, catch and effort, and its level of each of the ``factors``.

    A factor is a column's header; or month or quarter, which a date supplies. ``options`` are
    those of `Form.read`, and the roles are year, date, catch and effort.
    """
    return TRIPS_FORM.read(source, partial(_trips, factors=factors), **options)


def _trips(table: Records, factors: Sequence[str]) -> Trips:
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


def _filled(table: Records, role: str) -> Floats:
    values = table.number(role)
    _refuse_blanks(table, np.isnan(values), table.roles[role])
    return values


def _months(table: Records) -> NDArray[np.int64]:
    """Each trip's month, counted from January 1970."""
    dates = table.dates("date")
    _refuse_blanks(table, np.isnat(dates), table.roles["date"])
    return dates.astype("datetime64[M]").astype(np.int64)


def _levels(table: Records, column: int) -> NDArray[Any]:
    """A factor's values, whatever their case; numbers if all are whole, so 2 precedes 10."""
    blank = np.array([is_empty(text) for text in table.texts(column)])
    _refuse_blanks(table, blank, column)
    values = table.values(column)
    table.notes += values.spelling_notes(~blank)
    levels = np.array(values.texts)
    if all(text.isdecimal() and len(text) < 10 and text == str(int(text)) for text in levels):
        levels = levels.astype(int)
    return levels[values.which]


def _refuse_blanks(table: Records, blank: NDArray[np.bool_], column: int) -> None:
    if blank.any():
        raise InputError(
            f"{table.columns[column].title} is blank on line {listing(table.lines[blank])}. Fill "
            "it in, or remove those trips."
        )

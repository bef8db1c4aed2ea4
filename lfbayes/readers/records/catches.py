"""Tables of catch or index by year and age, and of landings."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from lfbayes.data.ages import ByAge, Landings
from lfbayes.data.listing import listing
from lfbayes.errors import InputError
from lfbayes.readers.cells.numbers import is_number
from lfbayes.readers.cells.spellings import month_of
from lfbayes.readers.cells.vocabulary import has
from lfbayes.readers.files.grid import Cell, Grid, shown
from lfbayes.readers.files.sources import Opening, Source, open_table
from lfbayes.readers.records.columns import Columns

YEAR = r"years?|yr|ano|anio|annee"
AGE = r"(age|ages|edad|idade)( (group|class|years?|yr|y))?"
AGE_HEAD = re.compile(
    r"(?:x|a|age|edad|idade)?[\s_.]?(\d{1,3})(?:\.0)?\s*(\+|plus|\.)?", re.IGNORECASE
)
YEAR_HEAD = re.compile(r"X?((?:18|19|20)\d\d)(?:\.0)?")
PLUS = re.compile(r"\+ ?(gp|group)?|plus[ _-]?(gp|group)?", re.IGNORECASE)
GRAMS = {
    "kt|kilotonnes?": 1e9,
    "t|tonnes?|tons?|mt|toneladas?": 1e6,
    "kgs?|kilos?|kilograms?": 1e3,
    "lbs?|pounds?": 453.59237,
    "g|grams?": 1.0,
}
MULTIPLES = {"millions?|1 000 000": 1e6, "thousands?|1? ?000|mil|miles|milliers": 1e3}


def read_by_age(source: Source, *, sheet: str | None = None, decimal: str | None = None) -> ByAge:
    """Read years by ages, ages by years, or columns of year, age and value.

    Age and catch alone are one cohort; year and value alone are a series, such as effort.
    """
    return open_table(source, Opening(sheet), partial(_by_age, decimal=decimal))


def _by_age(grid: Grid, decimal: str | None) -> ByAge:
    def suffices(roles: dict[str, int], names: list[Cell]) -> bool:
        wide = len(_heads(YEAR_HEAD, names[1:])) > 1 or len(_heads(AGE_HEAD, names[1:])) > 1
        return sum(name != "" for name in names) > 1 and bool(
            roles or (wide and not is_number(names[0]))
        )

    table = Columns(grid, {"year": YEAR, "age": AGE}, suffices, "a year or an age", decimal)
    across = {
        "year": _heads(YEAR_HEAD, table.names),
        "age": _heads(AGE_HEAD, _with_plus([*map(shown, table.names)])),
    }
    axis = next((name for name, heads in across.items() if heads and name not in table.roles), None)
    labels: dict[str, Any] = {
        name: table.texts(column)[:, None] for name, column in table.roles.items()
    }
    if axis is None:
        columns = _value_column(table)
    else:
        columns = list(across[axis])
        labels[axis] = np.array([list(across[axis].values())], dtype=object)
        if len(labels) < 2 and 0 not in columns:
            labels["age" if axis == "year" else "year"] = table.texts(0)[:, None]
    table.note_unused(0, *columns)
    if "age" in labels:
        texts = _with_plus(list(labels["age"].ravel()))
        labels["age"] = np.reshape(np.array(texts, dtype=object), labels["age"].shape)
    values = table.numbers(*columns)
    places = {
        name: _places(name, np.broadcast_to(texts, values.shape).ravel())
        for name, texts in labels.items()
    }
    (years, row), (ages, column) = (
        places.get(name, (None, np.zeros(values.size, int))) for name in ("year", "age")
    )
    found = np.full((row.max() + 1, column.max() + 1), np.nan)
    if len(set(zip(row, column, strict=True))) < values.size:
        raise InputError("a year and age appears twice. Keep one stock and one fleet in a table.")
    found[row, column] = values.ravel()
    opened = [
        text
        for text in np.ravel(labels.get("age", []))
        if text.lower().endswith(("+", "plus", "."))
    ]
    # Every age written as 2+ means fish in their third year. R turns a header 8+ into X8.
    opened_ages = _places("age", opened)[0]
    plus = len(opened_ages) == 1 and opened_ages[0] == ages[-1]
    if opened and not plus and len(opened_ages) < len(ages):
        raise InputError(
            f"the plus group {opened[0]} is not the oldest age, so fish may be counted twice. "
            "Use one plus group in every year."
        )
    return ByAge(
        values=found, years=years, ages=ages, plus_group=bool(plus), notes=tuple(table.notes)
    )


def _with_plus(texts: list[str]) -> list[str]:
    """A plus group with no number, such as +gp, follows the oldest age."""
    ages = [int(match[1]) for text in texts if (match := AGE_HEAD.fullmatch(text))]
    return [f"{max(ages) + 1}+" if ages and PLUS.fullmatch(text) else text for text in texts]


def _heads(pattern: re.Pattern[str], names: list[Cell]) -> dict[int, str]:
    return {
        column: shown(name) for column, name in enumerate(names) if pattern.fullmatch(shown(name))
    }


def _places(name: str, texts: Any) -> tuple[Any, Any]:
    found = [
        (YEAR_HEAD if name == "year" else AGE_HEAD).fullmatch(text)
        or re.fullmatch(r"(\d{1,4})", text)
        for text in texts
    ]
    if not all(found):
        raise InputError(f"{texts[found.index(None)]!r} is not a whole {name}. Correct it.")
    return np.unique([int(match[1]) for match in found if match], return_inverse=True)


def _value_column(
    table: Columns, likely: str = "catch|captura|index|cpue|effort|value|n|numbers?|data"
) -> list[int]:
    columns = [
        c
        for c, name in enumerate(table.names)
        if c not in table.roles.values()
        and name != ""
        and table.grid.map(is_number, table.codes(c)).any()
    ]
    if len(columns) > 1:
        columns = [c for c in columns if has(likely, table.names[c])] or columns
    if len(columns) != 1:
        names = listing([repr(shown(table.names[c])) for c in columns]) or "none"
        raise InputError(f"one column of values is needed, but it has {names}. Keep just one.")
    return columns


def read_landings(
    source: Source,
    *,
    sheet: str | None = None,
    where: Mapping[str, Any] | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
) -> Landings:
    """Read a date (or year, and month or quarter), the weight landed, and perhaps a fleet.

    The weight's header gives its unit, as in ``landings_t`` or ``catch (kg)``. ``where``
    keeps only some rows, and passes over columns that the table lacks.
    """
    read = partial(_landings, where=where or {}, date_format=date_format, decimal=decimal)
    return open_table(source, Opening(sheet), read)


def _landings(
    grid: Grid, where: Mapping[str, Any], date_format: str | None, decimal: str | None
) -> Landings:
    patterns = {
        "date": "date|period|fecha|data|periodo|periode|year month",
        "year": YEAR,
        "month": "month|mes|mois",
        "quarter": "quarter|trimestre",
        "fleet": "fleet|gear|flota|flottille|frota|arte|engin",
    }
    table = Columns(
        grid,
        patterns,
        lambda roles, _: roles.keys() & {"date", "year", "month"},
        "a date or a year",
        decimal,
    )
    table.keep(where, strict=False)
    (column,) = _value_column(
        table,
        "landings?|landed|catch|weight|desembarques?|captura|debarquements?|" + "|".join(GRAMS),
    )
    table.note_unused(column)
    if "year" in table.roles and "date" not in table.roles:
        part = next((name for name in ("month", "quarter") if name in table.roles), None)
        months = {"month": 1, "quarter": 3, None: 12}[part]
        within = (
            np.array(
                [
                    month_of(text.strip("QqTt") if months == 3 else text) or np.nan
                    for text in table.texts(part)
                ]
            )
            if part
            else 1
        )
        index = (table.number("year") - 1970) * 12 + (within - 1) * months
        if (bad := ~(index % 1 == 0) | (within * months > 12)).any():
            raise InputError(
                f"line {table.lines[bad][0]} has no proper year and period. Correct it."
            )
        dates = index.astype(np.int64).astype("datetime64[M]").astype("datetime64[D]")
    else:
        role = "date" if "date" in table.roles else "month"
        dates, texts = table.dates(role, date_format), table.texts(role)
        months = (
            12
            if all(map(YEAR_HEAD.fullmatch, texts))
            else 3
            if all(re.search(r"[QT][1-4]\b", text) for text in texts)
            else 1
        )
        if np.isnat(dates).any():
            raise InputError(f"line {table.lines[np.isnat(dates)][0]} has no date. Fill it in.")
    grams, multiple = (
        next((size for words, size in sizes.items() if has(words, table.names[column])), None)
        for sizes in (GRAMS, MULTIPLES)
    )
    return Landings(
        dates=dates,
        weights=table.numbers(column)[:, 0] * (multiple or 1.0),
        months=months,
        grams=grams,
        fleets=table.texts("fleet").astype(str) if "fleet" in table.roles else None,
        notes=tuple(table.notes),
    )

"""Tables of catch or index by year and age."""

import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lfbayes.arrays import Floats, Integers
from lfbayes.data.ages import ByAge
from lfbayes.errors import InputError
from lfbayes.readers.cells.numbers import is_number
from lfbayes.readers.cells.spellings import fishing_year
from lfbayes.readers.cells.vocabulary import has
from lfbayes.readers.columns.column import titles
from lfbayes.readers.files.grid import Cell, shown
from lfbayes.readers.files.sources import Source
from lfbayes.readers.records.columns import Columns, Form, Reading, read_form
from lfbayes.readers.records.values import FLEET, YEAR, value_column

AGE = r"(age|ages|edad|idade)( (group|class|years?|yr|y))?"
AGE_HEAD = re.compile(
    r"(?:x|a|age|edad|idade)?[\s_.]?(\d{1,3})(?:\.0)?\s*(\+|plus|\.)?", re.IGNORECASE
)
YEAR_HEAD = re.compile(r"X?((?:18|19|20)\d\d)(?:\.0)?")
PLUS = re.compile(r"\+ ?(gp|group)?|plus[ _-]?(gp|group)?", re.IGNORECASE)
VALUE = "catch|captura|index|cpue|effort|value|n|numbers?|data"
ADDED = f"{FLEET}|sex|sexo|sexe|month|season|quarter|lbin"  # parts of one year's catch


def read_by_age(
    source: Source,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    add: bool = True,
    **options: Any,
) -> ByAge:
    """Read years by ages, ages by years, or columns of year, age and value.

    Age and catch alone are one cohort; year and value alone are a series, such as effort. The
    rows of a year's fleets, sexes or seasons are added up, or refused if not ``add``, as for
    weights and indices. ``options`` are ``where``, ``columns``, ``cells``, ``delimiter`` and
    ``encoding``, as for `read`; the roles are year, age and value.
    """
    roles = {name: name for name in ("year", "age", "value")}
    form = Form({"year": YEAR, "age": AGE}, _suffices, "a year or an age", roles)
    return read_form(
        source, form, Reading(sheet=sheet, decimal=decimal, **options), partial(_by_age, add=add)
    )


def _suffices(roles: dict[str, int], names: list[Cell]) -> bool:
    wide = len(_heads(YEAR_HEAD, names[1:])) > 1 or len(_heads(AGE_HEAD, names[1:])) > 1
    if sum(name != "" for name in names) < 2:
        return False
    return bool(roles.keys() - {"value"}) or (wide and not is_number(names[0]))


def _by_age(table: Columns, add: bool) -> ByAge:
    across = {
        "year": _heads(YEAR_HEAD, table.names),
        "age": _heads(AGE_HEAD, _with_plus([*map(shown, table.names)])),
    }
    axis = next((name for name, heads in across.items() if heads and name not in table.roles), None)
    labels: dict[str, Any] = {
        name: table.texts(column)[:, None]
        for name, column in table.roles.items()
        if name != "value"
    }
    if axis is None or "value" in table.roles:
        columns = [value_column(table, "value", VALUE)]
    else:
        columns = list(across[axis])
        labels[axis] = np.array([list(across[axis].values())], dtype=object)
        if len(labels) < 2 and 0 not in columns:
            down = "age" if axis == "year" else "year"
            labels[down] = table.texts(0)[:, None]
            table.roles[down] = 0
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
    found = _added(table, values, row, column, add)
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
    notes = table.account({"value": columns})
    return ByAge(values=found, years=years, ages=ages, plus_group=bool(plus), notes=notes)


def _added(table: Columns, values: Floats, row: Integers, column: Integers, add: bool) -> Floats:
    """The values (years, ages), added over the fleets or the like that tell their rows apart."""
    parting = [one for one in table.columns if add and has(ADDED, one.name)]
    parting = [one for one in parting if len(np.unique(table.codes(one.index))) > 1]
    parts = [np.repeat(table.codes(one.index), values.shape[1]) for one in parting]
    if (again := pd.DataFrame(np.column_stack([row, column, *parts])).duplicated()).any():
        raise InputError(
            f"line {table.lines[again.argmax() // values.shape[1]]} repeats a year and age. "
            "Keep one stock in a table, or pick it with --where."
        )
    cells = pd.Series(values.ravel()).groupby([row, column])
    if cells.size().max() > 1:
        table.notes.append(
            f"Rows of one year that differ in {titles(parting)} were added up, which is right "
            "only if each is raised to its catch. --where picks one."
        )
    return cells.sum(min_count=1).unstack().to_numpy()


def _with_plus(texts: list[str]) -> list[str]:
    """A plus group with no number, such as +gp, follows the oldest age."""
    ages = [int(match[1]) for text in texts if (match := AGE_HEAD.fullmatch(text))]
    return [f"{max(ages) + 1}+" if ages and PLUS.fullmatch(text) else text for text in texts]


def _heads(pattern: re.Pattern[str], names: list[Cell]) -> dict[int, str]:
    return {
        column: shown(name) for column, name in enumerate(names) if pattern.fullmatch(shown(name))
    }


def _places(name: str, texts: Any) -> tuple[Any, Any]:
    if name == "year":  # 2015/16 is the year 2016
        texts = [str(day.year) if (day := fishing_year(text)) else text for text in texts]
    found = [
        (YEAR_HEAD if name == "year" else AGE_HEAD).fullmatch(text)
        or re.fullmatch(r"(\d{1,4})", text)
        for text in texts
    ]
    if not all(found):
        raise InputError(f"{texts[found.index(None)]!r} is not a whole {name}. Correct it.")
    return np.unique([int(match[1]) for match in found if match], return_inverse=True)

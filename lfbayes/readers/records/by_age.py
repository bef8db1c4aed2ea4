"""Tables of catch or index by age, and by year, quarter or month."""

import re
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lfbayes.arguments import argument, either
from lfbayes.arrays import Booleans, Floats, Integers
from lfbayes.data.catches import ROUNDING, STEPS_A_YEAR, ByAge, Step, in_steps
from lfbayes.errors import InputError, require_choice
from lfbayes.readers.cells.dates import fishing_year
from lfbayes.readers.cells.numbers import is_number
from lfbayes.readers.cells.vocabulary import has
from lfbayes.readers.columns.column import most
from lfbayes.readers.files.grid import Cell, shown
from lfbayes.readers.files.sources import Source
from lfbayes.readers.records.table import Form, Patterns, Records
from lfbayes.readers.records.values import (
    ADDED,
    CATCH,
    PERIODS,
    YEAR,
    added_up,
    periods,
    value_column,
)

AGE_UNITS: dict[Step, str] = {
    "year": "years?|yrs?|y|anos|ans",
    "quarter": "quarters?|qtrs?|trimestres?",
    "month": "months?|mo|meses|mois",
}
AGE_IN_ANY_UNIT = (
    rf"(ages?|edad|idade)( (group|class))?( (in |en )?({'|'.join(AGE_UNITS.values())}))?"
)
BESIDE_AGES = f"{ADDED}|total|sum|area|stock|species|effort|samples?|nsamps"
AGE_LABEL = re.compile(r"(?:x|a|age)?[\s_]?(\d{1,3}(?:[.,]\d+)?)\s*(\+|plus|\.)?", re.IGNORECASE)
BY_STEP: Patterns = {
    "age": AGE_IN_ANY_UNIT,
    "date": PERIODS["date"],
    "year": YEAR,
    "month": "month|mes|mois",
    "quarter": "quarter|qtr|trimestre",
    "value": None,
}


def _has_periods(roles: dict[str, int], names: list[Cell]) -> bool:
    return "age" in roles or (
        bool(roles.keys() & PERIODS.keys()) and len(_heads(AGE_LABEL, names)) > 1
    )


def _by_step(table: Records, step: Step, unit: Step | None, add: bool) -> ByAge:
    if "age" in table.roles:
        columns = [value_column(table, "value", CATCH)]
        labels = table.texts("age")[:, None]
    else:
        heads = _heads(AGE_LABEL, table.names)
        columns = list(heads)
        _refuse_stray_numbers(table, columns)
        labels = np.array([list(heads.values())], dtype=object)
    values = table.numbers(*columns)
    written, opened = _ages(np.broadcast_to(labels, values.shape).ravel())
    unit = unit or _age_unit(table, written)
    age = _whole_steps(written / STEPS_A_YEAR[unit], step, "the age {:g} years")
    table.notes.append(f"The ages are in {unit}s, and each catch lasts a {step}.")
    plus_group = _has_plus_group(age, opened)

    dated = bool(table.roles.keys() & PERIODS.keys())
    period = np.repeat(_periods(table, step), len(columns)) if dated else np.zeros_like(age)
    by_birthday = dated and unit == "year" and not (written % 1).any()
    if by_birthday:
        age = np.where(opened & plus_group, age, age + period % STEPS_A_YEAR[step])
        table.notes.append("The ages are whole years, so they are counted from 1 January.")
    steps, row = np.unique(period, return_inverse=True)
    ages, column = np.unique(age, return_inverse=True)
    found = added_up(table, values, row, column, add)
    if by_birthday:  # the fish of a period have only some of the ages
        listed = np.zeros(found.shape, dtype=bool)
        listed[row, column] = True
        in_season = (steps[:, None] - ages) % STEPS_A_YEAR[step] == 0
        found = np.where(listed | in_season, found, 0)
    return ByAge(
        values=found,
        years=steps / STEPS_A_YEAR[step] if dated else None,
        ages=ages / STEPS_A_YEAR[step],
        plus_group=plus_group,
        notes=table.account({"value": columns}),
        step=step,
    )


def _refuse_stray_numbers(table: Records, ages: list[int]) -> None:
    """A column of numbers with a mistyped header would be an age, or a period, left out."""
    for one in table.columns:
        known = one.index in (*ages, *table.roles.values()) or has(BESIDE_AGES, one.name)
        if not known and one.cells and most(is_number, one.spread):
            raise InputError(
                f"{one.title} has numbers, but its header is no age or period. Correct "
                "it, or remove the column."
            )


def _ages(labels: NDArray[np.object_]) -> tuple[Floats, Booleans]:
    """Each label's number, and whether it ends in a plus."""
    matches = [AGE_LABEL.fullmatch(label) for label in labels]
    if not all(matches):
        raise InputError(f"{labels[matches.index(None)]!r} is not an age. Write it as 3 or 0.25.")
    numbers = [float(match[1].replace(",", ".")) for match in matches if match]
    return np.array(numbers), np.array([bool(match[2]) for match in matches if match])


def _age_unit(table: Records, ages: Floats) -> Step:
    """The unit in the ages' header; or years, if some are not whole."""
    header = table.names[table.roles["age"]] if "age" in table.roles else ""
    for unit, words in AGE_UNITS.items():
        if has(words, header):
            return unit
    if (ages % 1).any():
        return "year"
    raise InputError(
        "its ages are whole numbers, which could be years, quarters or months. Say which, as with "
        f"{argument('age_unit', 'month')}."
    )


def _has_plus_group(age: Integers, opened: Booleans) -> bool:
    """Whether the oldest age alone has a plus. If all have, 2+ means a fish in its third year."""
    if opened.all() or not opened.any():
        return False
    if (opened != (age == age.max())).any():
        raise InputError(
            "the plus group is not the oldest age in every period, so fish may be counted twice. "
            "Use one plus group throughout."
        )
    return True


def _periods(table: Records, step: Step) -> Integers:
    """Each row's period, as a number of steps since the year 0."""
    if table.roles.keys() & PERIODS.keys() == {"year"}:  # such as 2021.25
        years = table.number("year")
        if not (years % 1).any():
            raise InputError(f"it has years, but no {step}s. Add a column headed {step!r}.")
        return _whole_steps(years, step, "the year {:g}")
    days, _ = periods(table)
    months = days.astype("datetime64[M]").astype(np.int64) + 1970 * 12
    return months * STEPS_A_YEAR[step] // 12


def _whole_steps(years: Floats, step: Step, words: str) -> Integers:
    steps = years * STEPS_A_YEAR[step]
    if (bad := ~(np.abs(steps - np.round(steps)) <= ROUNDING)).any():
        raise InputError(
            f"{words.format(years[bad][0])} is not a whole number of {step}s. Correct it, or "
            f"change {argument('step')}."
        )
    return in_steps(years, step)


SHORT_UNITS = f"{AGE_UNITS['month']}|{AGE_UNITS['quarter']}"
AGE = rf"(age|ages|edad|idade)( (group|class|years?|yr|y)| (in |en )?({SHORT_UNITS}))?"
FRACTION = re.compile(r"\d{1,2}[.,]\d*[1-9]\d*\+?")
AGE_HEAD = re.compile(
    r"(?:x|a|age|edad|idade)?[\s_.]?(\d{1,3})(?:\.0)?\s*(\+|plus|\.)?", re.IGNORECASE
)
YEAR_HEAD = re.compile(r"X?((?:18|19|20)\d\d)(?:\.0)?")
PLUS = re.compile(r"\+ ?(gp|group)?|plus[ _-]?(gp|group)?", re.IGNORECASE)


def read_by_age(
    source: Source,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    add: bool = True,
    step: Step = "year",
    age_unit: Step | None = None,
    **options: Any,
) -> ByAge:
    """Read years by ages, ages by years, or columns of year, age and value.

    Age and catch alone are one cohort; year and value alone are a series, such as effort. A last
    age written ``8+`` is a plus group.

    Parameters
    ----------
    source
        A text file, workbook or R file, or a DataFrame.
    sheet
        The sheet of a workbook, or the object in an R file.
    decimal
        The decimal mark, if a number such as 1,234 could be read both ways.
    add
        Add up the rows of a year's fleets, sexes or seasons. If not, as for weights and indices,
        such rows are refused.
    step
        How long each catch lasts. With ``"quarter"`` or ``"month"``, a row's period is a date, a
        year with its quarter or month, or a year such as 2021.25.
    age_unit
        With such a step, whether the ages count each ``"year"``, ``"quarter"`` or ``"month"``. It
        is not needed if their header says so, or if they are fractions of a year.
    **options
        ``where``, the rows to keep, as ``{"fleet": "trawl"}``; ``columns``, the header of each of
        the roles year, age and value; ``cells``, a range such as ``"A1:D14"``; ``date_format``; and
        a text file's ``delimiter`` and ``encoding``.

    Returns
    -------
    ByAge
        Its ages are in years, and its ``notes`` say how the table was read.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"age_months": [3, 6, 9], "catch": [120, 300, 150]})
    >>> lfbayes.vpa.read_by_age(table, step="quarter").ages
    array([0.25, 0.5 , 0.75])
    """
    options |= {"sheet": sheet, "decimal": decimal}
    if add not in (True, False):
        raise InputError(f"{argument('add')} must be True or False, not {add!r}.")
    require_choice(argument("step"), step, STEPS_A_YEAR)
    if age_unit is not None:
        require_choice(argument("age_unit"), age_unit, STEPS_A_YEAR)
    if step != "year":
        form = Form("an age, or a period beside a column for each age", BY_STEP, _has_periods)
        return form.read(source, partial(_by_step, step=step, unit=age_unit, add=add), **options)
    if age_unit not in (None, "year"):
        raise InputError(f"ages in {age_unit}s need a shorter step. {_step_advice()}")
    form = Form("a year or an age", {"year": YEAR, "age": AGE, "value": None}, _suffices)
    return form.read(source, partial(_by_age, add=add), **options)


def _step_advice() -> str:
    options = f"{argument('step', 'month')} or {argument('step', 'quarter')}"
    taker = either(python="read_by_age", command="vpa age")
    return f"For catches by month or quarter, give {options} to {taker}."


def _suffices(roles: dict[str, int], names: list[Cell]) -> bool:
    wide = len(_heads(YEAR_HEAD, names[1:])) > 1 or len(_heads(AGE_HEAD, names[1:])) > 1
    if sum(name != "" for name in names) < 2:
        return False
    return bool(roles.keys() - {"value"}) or (wide and not is_number(names[0]))


def _by_age(table: Records, add: bool) -> ByAge:
    _refuse_shorter_steps(table)
    across = {
        "year": _heads(YEAR_HEAD, table.names),
        "age": _heads(AGE_HEAD, _with_plus([*map(shown, table.names)])),
    }
    if len(across["year"]) > 1 and table.roles.get("year") == 0 and "year" not in table.named:
        del table.roles["year"]  # "Year" in the corner names its row, not the column below it
    axis = next((name for name, heads in across.items() if heads and name not in table.roles), None)
    labels: dict[str, Any] = {
        name: table.texts(column)[:, None]
        for name, column in table.roles.items()
        if name != "value"
    }
    if axis is None or "value" in table.roles:
        columns = [value_column(table, "value", CATCH)]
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
    found = added_up(table, values, row, column, add)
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


def _refuse_shorter_steps(table: Records) -> None:
    """Ages in months or in fractions of a year must not pass for whole years."""
    header = table.names[table.roles["age"]] if "age" in table.roles else ""
    fractions = [name for name in map(shown, table.names) if FRACTION.fullmatch(name)]
    if has(SHORT_UNITS, header) or len(fractions) > 1:
        raise InputError(f"its ages are not in whole years. {_step_advice()}")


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
        raise InputError(
            f"{texts[found.index(None)]!r} is not a whole {name}. Correct it. {_step_advice()}"
        )
    return np.unique([int(match[1]) for match in found if match], return_inverse=True)

"""Tables of catch at age by months or quarters."""

import re
from functools import partial

import numpy as np
from numpy.typing import NDArray

from lfbayes.arguments import argument
from lfbayes.arrays import Booleans, Floats, Integers
from lfbayes.data.catches import ROUNDING, STEPS_A_YEAR, ByAge, Step, in_steps
from lfbayes.errors import InputError
from lfbayes.readers.cells.numbers import is_number
from lfbayes.readers.cells.vocabulary import has
from lfbayes.readers.columns.column import most
from lfbayes.readers.files.grid import Cell, shown
from lfbayes.readers.files.sources import Source
from lfbayes.readers.records.columns import Columns, Form, Patterns, Reading, read_form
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
AGE = rf"(ages?|edad|idade)( (group|class))?( (in |en )?({'|'.join(AGE_UNITS.values())}))?"
BESIDE_AGES = f"{ADDED}|total|sum|area|stock|species|effort|samples?|nsamps"
AGE_LABEL = re.compile(r"(?:x|a|age)?[\s_]?(\d{1,3}(?:[.,]\d+)?)\s*(\+|plus|\.)?", re.IGNORECASE)
PATTERNS: Patterns = {
    "age": AGE,
    "date": PERIODS["date"],
    "year": YEAR,
    "month": "month|mes|mois",
    "quarter": "quarter|qtr|trimestre",
}


def read_by_step(
    source: Source, reading: Reading, step: Step, age_unit: Step | None, add: bool
) -> ByAge:
    """One cohort, or periods with a column for each age or with columns of age and value."""
    names = {name: name for name in (*PATTERNS, "value")}
    form = Form(PATTERNS, _suffices, "an age, or a period beside a column for each age", names)
    return read_form(source, form, reading, partial(_by_step, step=step, unit=age_unit, add=add))


def _age_heads(names: list[Cell]) -> dict[int, str]:
    return {c: shown(name) for c, name in enumerate(names) if AGE_LABEL.fullmatch(shown(name))}


def _suffices(roles: dict[str, int], names: list[Cell]) -> bool:
    return "age" in roles or (bool(roles.keys() & PERIODS.keys()) and len(_age_heads(names)) > 1)


def _by_step(table: Columns, step: Step, unit: Step | None, add: bool) -> ByAge:
    if "age" in table.roles:
        columns = [value_column(table, "value", CATCH)]
        labels = table.texts("age")[:, None]
    else:
        heads = _age_heads(table.names)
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


def _refuse_stray_numbers(table: Columns, ages: list[int]) -> None:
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


def _age_unit(table: Columns, ages: Floats) -> Step:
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


def _periods(table: Columns, step: Step) -> Integers:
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

"""Tables of catch or index by age, and by year, quarter or month."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lfbayes.arguments import argument, either
from lfbayes.data.catches import ROUNDING, STEPS_A_YEAR, ByAge, Step
from lfbayes.errors import InputError, listing, require_choice
from lfbayes.readers.cells.numbers import is_number, to_number
from lfbayes.readers.cells.vocabulary import GEAR, has
from lfbayes.readers.columns.column import Column, titles
from lfbayes.readers.files.sources import Source
from lfbayes.readers.offers import Offer, ReadingError
from lfbayes.readers.records.periods import PERIODS, TIMES, YEAR, periods, year_in
from lfbayes.readers.records.table import Form, Table

AGE_UNITS: dict[Step, str] = {
    "month": "months?|mo|meses|mois",
    "quarter": "quarters?|qtrs?|trimestres?",
    "year": "years?|yrs?|y|anos|ans",
}
AGE = rf"(ages?|edad|idade)( (group|class))?( (in |en )?({'|'.join(AGE_UNITS.values())}))?"
AGE_LABEL = r"(?i)^(?:x|a|age|edad|idade)?[\s_.]?(\d{1,3}(?:[.,]\d+)?)\s*(\+|plus|\.)?$"  # 8+, X8.
PLUS = r"(?i)^(?:\+|plus)[ _-]?(?:gp|group)?$"  # with no number, it follows the oldest age
ADDED = f"{GEAR}|flottille|frota|sex|sexo|sexe|month|season|quarter|lbin"  # parts of one catch
BESIDE_AGES = f"{ADDED}|total|sum|area|stock|species|effort|samples?|nsamps"
MOST_CELLS = 1_000_000  # years times ages


def _year(text: str) -> int:
    """The year that a header or a cell names, as 1974, c1974 and year74 do; or else 0."""
    match = re.fullmatch(r"(?i)c[ _.]?(\d{4})|(?:year|yr)[ _.]?([4-9]\d)", text)
    return year_in(match[1] or f"19{match[2]}" if match else text)


def _across(columns: list[Column]) -> list[Column]:
    named = [one for one in columns if one.name != ""]
    ages = [one for one in named if re.match(AGE_LABEL, one.header) or re.match(PLUS, one.header)]
    return [one for one in named if _year(one.header)] or ages


BY_YEAR = Form(
    "a year or an age",
    {"year": (Table.number, YEAR), "age": (Table.age, AGE), "value": (Table.number,)},
    lambda t: t.among("age", *TIMES) or (len(t.across) > 1 and not is_number(t.columns[0].name)),
    across=_across,
)
BY_STEP = replace(BY_YEAR, roles={**PERIODS, **BY_YEAR.roles})


def read_by_age(
    source: Source,
    *,
    add: bool = True,
    step: Step = "year",
    age_unit: Step | None = None,
    **options: Any,
) -> ByAge:
    """Read years by ages, ages by years, or columns of year, age and value.

    Age and catch alone are one cohort; year and value alone are a series, such as effort. A last
    age written ``8+`` is a plus group. The roles of the columns are year, age and value.

    Parameters
    ----------
    source
        A text file, Lowestoft file, workbook or R file; a DataFrame; or TropFishR's list.
    add
        Add up the rows of a year's fleets, sexes or seasons. If not, as for weights and indices,
        such rows are refused, and -1 is a missing value, which a catch may not have.
    step
        How long each catch lasts. With ``"quarter"`` or ``"month"``, a row's period is a date, a
        year with its quarter or month, or a year such as 2021.25.
    age_unit
        With such a step, whether the ages count each ``"year"``, ``"quarter"`` or ``"month"``. It
        is not needed if their header says so, or if they are fractions of a year.
    **options
        How to read the file, as for `lfbayes.read`: ``sheet``, ``cells``, ``where``, ``columns``,
        ``date_format``, ``decimal``, ``delimiter`` and ``encoding``.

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
    if add not in (True, False):
        raise InputError(f"{argument('add')} must be True or False, not {add!r}.")
    require_choice(argument("step"), step, STEPS_A_YEAR)
    require_choice(argument("age_unit"), "year" if age_unit is None else age_unit, STEPS_A_YEAR)
    form = BY_YEAR if step == "year" else BY_STEP
    return form.read(source, _by_age, options, step=step, age_unit=age_unit, add=add)


def _by_age(table: Table, step: Step, age_unit: Step | None, add: bool) -> ByAge:
    cells, steps = _cells(table, step), STEPS_A_YEAR[step]
    aged, dated = "age" in cells, "year" in cells or bool(table.among(*PERIODS))
    for column in cells.column.unique() if add else ():  # a blank catch would count as 0
        fix = "A VPA cannot use an unknown or negative catch. Give an estimate, or 0 for none."
        fix += either(python=" For an index or weights, give add=False.", command="")
        table.refuse(table.cells(column).map(to_number) < 0, column, fix)
    if (unknown := cells.value == -1).any():
        lines = listing(cells.index[unknown].unique())
        table.notes.append(f"Took -1 for a blank, on lines {lines}.")
    cells["value"] = cells.value.mask(unknown)
    cells["period"] = _periods(table, cells, step) if dated else 0
    cells = _with_ages(table, cells, step, age_unit) if aged else cells.assign(age=0, plus=False)
    if by_birthday := dated and "whole_years" in cells:
        cells["age"] += np.where(cells.plus, 0, cells.period % steps)
        table.notes.append("The ages are whole years, so they are counted from 1 January.")
    if cells.period.nunique() * cells.age.nunique() > MOST_CELLS:
        raise InputError(f"its periods by its ages are over {MOST_CELLS:,} cells. Check both.")
    parts = [c for c in table.free if add and has(ADDED, c.name) and table.text(c).nunique() > 1]
    keys = cells[["period", "age"]].assign(**{one.title: table.text(one) for one in parts})
    table.refuse_repeats(keys, "a year and age")
    groups = cells.groupby(["period", "age"]).value
    if groups.size().max() > 1:
        table.shared["parts"] = parts
        table.notes.append(
            f"Rows of one year that differ in {titles(parts)} were added up, which is right "
            f"only if each is raised to its catch. {argument('where')} picks one."
        )
    values = groups.sum(min_count=1).unstack()
    times, ages = values.index.to_numpy(), values.columns.to_numpy()
    if by_birthday:  # the fish of a period have only some of the ages
        in_season = (times[:, None] - ages) % steps == 0
        values = values.where(groups.size().unstack().notna() | in_season, 0)
    return ByAge(
        values=values.to_numpy(),
        years=times / steps if dated else None,
        ages=ages / steps if aged else None,
        plus_group=bool(cells.plus.any()),
        notes=table.account(),
        step=step,
    )


def _cells(table: Table, step: Step) -> pd.DataFrame:
    """Each value of any layout, with its ``year`` and its ``age`` as they are written."""
    across, corner = table.across, table.columns[0]
    axis, down = ("year", "age") if across and _year(across[0].header) else ("age", "year")
    if len(across) > 1 and table.found.get(axis) is corner and axis not in table.named:
        del table.found[axis]  # "Year" in the corner names its row, and not the column below it
    if not across or table.among(axis, "value"):
        likely = "catch|captura|index|cpue|effort|value|n|numbers?|data"
        cells = table.melted([table.choose("value", likely)])
    else:
        table.shared["values"] = across
        cells = table.melted(across)
        cells[axis] = cells.column.map(lambda one: one.header)
        if corner in table.free and not table.among(down, *PERIODS):
            table.found[down] = corner
        stray = [one for one in table.numeric if not has(BESIDE_AGES, one.name)]
        if stray and step != "year":  # a mistyped header would lose an age or a period
            raise InputError(f"{titles(stray)} has numbers, but is no age or period. Correct it.")
    return cells.assign(**{one: table.text(table.found[one]) for one in table.among("year", "age")})


def _periods(table: Table, cells: pd.DataFrame, step: Step) -> pd.Series:
    """Each cell's period, as a number of steps since the year 0."""
    if step == "year":
        years = cells.year.map(lambda x: int(x) if re.fullmatch(r"\d{1,4}", x) else _year(x) or -1)
        if (wrong := cells.year[years < 0]).size:
            raise InputError(f"{wrong.iloc[0]!r} is not a whole year. Correct it. {_step_advice()}")
        return years
    if table.among(*TIMES) and table.among("date", "month", "quarter"):
        dates = periods(table).date.dt
        return (12 * dates.year + dates.month - 1) * STEPS_A_YEAR[step] // 12
    if "year" not in table or not (table["year"] % 1).any():
        raise InputError(f"it has no {step}s of any year. Give the columns 'year' and {step!r}.")
    return _whole_steps(table["year"], step)  # such as 2021.25


def _with_ages(table: Table, cells: pd.DataFrame, step: Step, unit: Step | None) -> pd.DataFrame:
    """Each ``age`` in steps, and whether it is the ``plus`` group."""
    parts, unnumbered = cells.age.str.extract(AGE_LABEL), cells.age.str.match(PLUS)
    written = parts[0].str.replace(",", ".").astype(float)
    written = written.mask(unnumbered, written.fillna(0).max() + 1)
    if "age" in table:
        table.refuse(written.isna(), table.found["age"], "Give an age, such as 3, 8+ or 0.25.")
    header = table.found["age"].name if "age" in table else ""
    unit = unit or next((one for one, words in AGE_UNITS.items() if has(words, header)), None)
    whole = not (written % 1).any()
    if step == "year" and not (whole and unit in (None, "year")):
        raise InputError(f"its ages are not in whole years. {_step_advice()}")
    if step != "year" and whole and unit is None:
        offers = (Offer(f"For {one}s", {"age_unit": one}) for one in AGE_UNITS)
        raise ReadingError("its whole ages could be years, quarters or months.", *offers)
    if step != "year":
        table.notes.append(f"The ages are in {unit or 'year'}s, and each catch lasts a {step}.")
    if step != "year" and whole and unit == "year":
        cells = cells.assign(whole_years=True)
    plus = parts[1].notna() | unnumbered
    plus &= not plus.all()  # if every age has a plus, 2+ means a fish in its third year
    if plus.any() and (plus != (written == written.max())).any():
        raise InputError(
            "the plus group is not the oldest age in every period. Use one throughout."
        )
    return cells.assign(age=_whole_steps(written / STEPS_A_YEAR[unit or "year"], step), plus=plus)


def _whole_steps(years: pd.Series, step: Step) -> pd.Series:
    steps = years * STEPS_A_YEAR[step]
    if (wrong := years[~((steps - steps.round()).abs() <= ROUNDING)]).size:
        advice = f"Correct it, or change {argument('step')}."
        raise InputError(f"{wrong.iloc[0]:g} years is not a whole number of {step}s. {advice}")
    return steps.round().astype(int)


def _step_advice() -> str:
    options = f"{argument('step', 'month')} or {argument('step', 'quarter')}"
    taker = either(python="read_by_age", command="vpa age")
    return f"For catches by month or quarter, give {options} to {taker}."

"""Tables of tag recaptures."""

from functools import partial
from typing import Any

import numpy as np

from lfbayes.data.individuals import Tags
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.vocabulary import unit_in
from lfbayes.readers.columns.column import column_option
from lfbayes.readers.files.grid import Cell, shown
from lfbayes.readers.files.sources import Source
from lfbayes.readers.records.columns import Columns, Form, Reading, read_form
from lfbayes.readers.records.fish import SIZE, UNIT, complete, origin, times

DATE = r"(date|fecha|data|time|t)"
FIRST, SECOND = (
    r"(rel|release|released|tag|tagged|tagging|mark|marked|marking|initial|marcado|marquage|1)",
    r"(rec|recap|recapture|recaptured|recaptura|recovery|final|2)",
)
PER_YEAR = {"days": 365.25, "months": 12.0, "years": 1.0}
LONGEST_LIBERTY = 60  # years
PATTERNS = {
    "L1": rf"({SIZE} (at )?{FIRST}|{FIRST} {SIZE}){UNIT}",
    "L2": rf"({SIZE} (at )?{SECOND}|{SECOND} {SIZE}){UNIT}",
    "T1": rf"{DATE} (of |at )?{FIRST}|{FIRST} {DATE}|released?",
    "T2": rf"{DATE} (of |at )?{SECOND}|{SECOND} {DATE}|recaptured?",
    "days": r"(?!.*\bage\b)(.* )?days( .*)?|dal",
    "months": r"(?!.*\bage\b)(.* )?months( .*)?",
    "years": r"(?!.*\bage\b)(.* )?years( .*)?|dt|delta ?t(ime)?"
    r"|time at (liberty|large)( yrs?| y)?",
}


def read_tags(source: Source, **options: Any) -> Tags:
    """Read lengths at release and recapture, with both dates or the time at liberty.

    The roles of the columns are L1 and L2, the two lengths; and T1 and T2, the two dates, or else
    days, months or years at liberty.

    Parameters
    ----------
    source
        A text file, workbook or R file, or a DataFrame.
    **options
        How to read the file: ``sheet``, a workbook's sheet; ``cells``, a range such as
        ``"A1:D14"``; ``where``, the rows to keep, as ``{"species": "hake"}``; ``columns``, each
        role's header; ``date_format``, such as ``"%d/%m/%Y"``; and a text file's ``decimal`` mark,
        ``delimiter`` and ``encoding``.

    Returns
    -------
    Tags
        The lengths in the file's unit, and the times in years. Its ``notes`` name any row that was
        left out.
    """
    needs = "L1 and L2, with T1 and T2 or the days at liberty"
    form = Form(PATTERNS, _suffices, needs, {name: name for name in PATTERNS})
    return read_form(source, form, Reading.of(**options), partial(_tags, source))


def _suffices(roles: dict[str, int], _: list[Cell]) -> bool:
    timed = {"T1", "T2"} <= roles.keys() or bool(PER_YEAR.keys() & roles.keys())
    return {"L1", "L2"} <= roles.keys() and timed


def _tags(source: Source, table: Columns) -> Tags:
    values: dict[str, Any] = {name: table.number(name) for name in ("L1", "L2")}
    if len({unit_in(table.names[table.roles[name]]) for name in values} - {None}) > 1:
        raise InputError("the lengths at release and recapture are in different units. Use one.")
    roles = {"L1": "L1", "L2": "L2"}
    if "T1" in table.roles:
        values["released"] = times(table, "T1")
        roles["released"] = "T1"
    named = [unit for unit in PER_YEAR if unit in table.named.sought]
    if {"T1", "T2"} <= table.roles.keys() and not named:
        values["dt"] = times(table, "T2") - values["released"]
        roles["dt"] = "T2"
    else:
        unit = roles["dt"] = next(unit for unit in (*named, *PER_YEAR) if unit in table.roles)
        values["dt"] = table.number(unit) / PER_YEAR[unit]
        table.notes.append(
            f"{shown(table.names[table.roles[unit]])!r} is taken as {unit} at liberty."
        )
    if (late := values["dt"] > LONGEST_LIBERTY).any():
        raise InputError(
            f"the fish on line {table.lines[late][0]} would be {values['dt'][late][0]:.0f} years "
            f"at liberty. Correct it; or, if the times are days, give {column_option('days')}."
        )
    if (early := values["dt"] < 0).any():
        raise InputError(
            f"the recapture on line {table.lines[early][0]} comes before its release. Correct it."
        )
    if (same := values["dt"] == 0).any():
        table.notes.append(
            f"Left out lines with no time at liberty ({same.sum():,}): "
            f"{listing(table.lines[same], 20)}."
        )
    values = {name: column[~same] for name, column in values.items()}
    values, blank = complete(table, values, np.flatnonzero(~same), roles)
    notes = table.account({}, with_a_blank=blank, with_no_time_at_liberty=int(same.sum()))
    return Tags(**values, **origin(source, table, "L1"), notes=notes)

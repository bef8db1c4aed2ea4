"""Tables of aged, tagged and weighed fish, and of the probability of capture by length."""

import re
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from lfbayes.arguments import argument, either
from lfbayes.arrays import Floats, Integers
from lfbayes.data.dates import decimal_year
from lfbayes.data.individuals import AgedFish, Tags
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.vocabulary import folded, unit_in
from lfbayes.readers.columns.column import column_option
from lfbayes.readers.columns.counts import Tally
from lfbayes.readers.columns.selection import ANY_VALUE, refuse_losing_most
from lfbayes.readers.files.grid import Cell, FaultyTableError, shown
from lfbayes.readers.files.sources import Source
from lfbayes.readers.records.by_age import AGE_HEAD
from lfbayes.readers.records.table import USUAL, Form, Patterns, Records
from lfbayes.readers.records.values import value_column

SIZE = (
    r"((total|fork|standard|body|fish) )?"
    r"(length|len|[tfs]l|l[tf]?|size|talla|longitud|taille|longueur|comprimento)"
)
UNIT = r"( (in )?[cm]m| in| inches)?"
YEARS = r"( (in )?(years?|yrs?|y|anos|ans))?"
AGE = r"(age|edad|idade)"
CAPTURE = r"( ?(at |de |a la )?(cap|capt|capture|captura|catch|c))"
# The closest names come first, so that a loose one beside them does no harm.
LENGTH = (rf"({SIZE}{CAPTURE}|capture {SIZE}){UNIT}", rf"{SIZE}( [tfs]l)?{UNIT}")


def times(table: Records, role: str) -> Floats:
    """Decimal years: as given if they are small numbers, or else from dates."""
    with suppress(InputError):
        if np.nanmax(numbers := table.number(role), initial=0) < 2200:
            return numbers
    dates = table.dates(role)
    return np.where(
        np.isnat(dates),
        np.nan,
        decimal_year(np.where(np.isnat(dates), np.datetime64("2000-01-01"), dates)),
    )


def complete(
    table: Records, values: dict[str, Floats], rows: Integers, roles: dict[str, str]
) -> tuple[dict[str, Any], int]:
    """The fish with no blank, and how many rows are lost. Lengths must be above 0.

    ``rows`` are each fish's among the table's, and ``roles`` name the column of each value.
    """
    lines = table.lines[rows]
    whole = ~np.isnan(sum(values.values()))
    for name in values.keys() & {"length", "L1", "L2", "age"}:
        if (bad := whole & (values[name] < 0 if name == "age" else values[name] <= 0)).any():
            raise InputError(
                f"line {lines[bad][0]} has an impossible {name}, {values[name][bad][0]:g}. "
                "Correct it, or leave it blank."
            )
    blank = np.isin(np.arange(len(table.rows)), rows[~whole])
    if blank.any():
        emptiest = max(roles, key=lambda name: np.isnan(values[name]).sum())
        header = table.columns[table.roles[roles[emptiest]]].header
        refuse_losing_most(blank, table.lines, f"value in {header!r}", header)
        lost = listing(table.lines[blank], 20)
        table.notes.append(f"Left out lines with a blank ({blank.sum():,}): {lost}.")
    if not whole.any():
        raise InputError("no fish has all the values that are needed. Fill them in.")
    return {name: column[whole] for name, column in values.items()}, int(blank.sum())


MOST_FISH = 1_000_000
AGE_CODES = (88, 99, 888, 999, 9999)
CODE_GAP = 1.5  # times the next age, for one of these to be a code
AGE_GAP = 10  # years beyond twice the next age, for any other to be doubted
NO_AGE = "error|reader|method|source|structure|code|type|days?|months?|length|maturity|quality|id"
AGED: Patterns = {
    "length": (*LENGTH, rf"({SIZE} )?(class|midpoint|bin){UNIT}", USUAL, "lbin low?"),
    "upper": "lbin hi",
    "age": (
        rf"({AGE}{CAPTURE}?|(capture|final|consensus) age){YEARS}",
        rf"(oto|otolith|scale|spine|estimated) age{YEARS}",
        rf"(?!.*\b({NO_AGE})\b)(.* )?({AGE}|ages|alter|alder|umur)( .*)?",
    ),
    "date": r"(capture |catch |sample |sampling )?(date|fecha|data)( cap| of capture)?",
    "year": rf"(year|yr|ano|annee){CAPTURE}?",
    "count": None,
}


def read_ages(source: Source, **options: Any) -> AgedFish:
    """Read a length and an age for each fish, and perhaps its date or year of capture.

    A row may stand for several fish, in a column of counts or in one for each age, as in a key. The
    roles of the columns are length, age, date, year and count.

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
    AgedFish
        Each fish's length in the file's unit, and its age in years. Its ``notes`` name any row that
        was left out.

    Examples
    --------
    >>> import pandas as pd
    >>> lfbayes.read_ages(pd.DataFrame({"length": [12, 21, 27], "age": [1, 2, 3], "n": [5, 3, 2]}))
    AgedFish: 10 fish of ages 1 to 3
    """
    roles = {name: name for name in AGED if name != "upper"}
    form = Form("a length and an age", AGED, _has_ages, roles)
    return form.read(source, _aged_fish, **options)


def _age_heads(names: list[Cell]) -> dict[int, int]:
    found = (AGE_HEAD.fullmatch(shown(name)) for name in names)
    return {column: int(match[1]) for column, match in enumerate(found) if match}


def _has_ages(roles: dict[str, int], names: list[Cell]) -> bool:
    return "length" in roles and ("age" in roles or len(_age_heads(names)) > 1)


def _aged_fish(table: Records) -> AgedFish:
    heads = _age_heads(table.names)
    if table.roles.get("age") in heads and len(heads) > 1 and "age" not in table.named:
        del table.roles["age"]  # "age 1" heads a column of a key
    heads = {} if "age" in table.roles else heads
    values: dict[str, Any] = {"length": _lengths(table)}
    roles = {"length": "length"}
    if "date" in table.roles and table.codes("date").any():
        values["time"] = times(table, "date")
        values["year"] = np.floor(values["time"])
        roles["time"] = "date"
    elif "year" in table.roles and table.codes("year").any():
        values["year"] = table.number("year")
        roles["year"] = "year"
    if heads:
        counts, ages = np.nan_to_num(table.numbers(*heads)), np.array([[*heads.values()]], float)
    else:
        counts, ages = _counts(table)[:, None], table.number("age", "+")[:, None]
        roles["age"] = "age"
    if (bad := ((counts < 0) | (counts % 1 != 0)).any(axis=1)).any() or counts.sum() > MOST_FISH:
        raise InputError(
            f"the counts of aged fish, from line {table.lines[bad.argmax()]}, must be whole "
            f"numbers, {MOST_FISH:,} at most in all. Give the fish really aged, not shares."
        )
    row, column = (
        np.repeat(i.ravel(), counts.astype(int).ravel()) for i in np.indices(counts.shape)
    )
    values = {name: each[row] for name, each in values.items()}
    values["age"] = _without_codes(table, np.broadcast_to(ages, counts.shape)[row, column], row)
    values, blank = complete(table, values, row, roles)
    notes = table.account({"counts_by_age": [*heads]}, with_a_blank=blank)
    return AgedFish(**values, source=table.source, unit=table.length_unit("length"), notes=notes)


def _without_codes(table: Records, ages: Floats, rows: Integers) -> Floats:
    """The ages, less a code such as 99 if the user agrees. Others far above the rest are noted."""
    for younger, age in pairwise(np.unique(ages[ages >= 0])):
        is_code = age > CODE_GAP * younger and np.isin(ages[ages >= age], AGE_CODES).all()
        if not (is_code or age > 2 * younger + AGE_GAP):
            continue
        lines = listing(np.unique(table.lines[rows[ages >= age]]))
        fault = f"the age {age:g} is far above the next, {younger:g} (line {lines})"
        if not is_code or "age" not in table.roles:
            table.notes.append(f"Check the ages: {fault}. They were kept.")
            continue
        header = table.columns[table.roles["age"]].header
        if (table.options.where or {}).get(header) != ANY_VALUE:
            raise FaultyTableError(
                f"{fault}, and looks like a code for an age that was not read. To leave those "
                f"fish out, give {argument('where', {header: ANY_VALUE})}."
            )
        table.notes.append(f"A code was taken as a blank: {fault}.")
        return np.where(ages >= age, np.nan, ages)
    return ages


def _lengths(table: Records) -> Floats:
    """Stock Synthesis gives the lower limits of a row's first and last class, or -1 for all."""
    low = table.number("length")
    if "upper" not in table.roles:
        return low
    if (low < 0).mean() > 0.5:
        raise InputError(
            "its ages are not by length, since Lbin_low is -1. Growth and keys need the table of "
            f"conditional age at length; {either(python='vpa.read_by_age', command='vpa age')} "
            "reads this one."
        )
    high = table.number("upper")
    limits = np.unique([low, high])
    width = np.diff(limits[limits >= 0]).min(initial=np.inf)
    if np.isinf(width):
        raise InputError("all its fish are in one length class. Give several.")
    table.notes.append(f"Each length is the middle of its classes, which are {width:g} wide.")
    return np.where(low < 0, np.nan, (low + high + width) / 2)


def _counts(table: Records) -> Floats:
    """The fish that each row stands for."""
    if "count" not in table.named:
        keys = [
            table.columns[table.roles[name]]
            for name in ("date", "year", "age")
            if name in table.roles
        ]
        others = [one for one in table.columns if one.index not in table.roles.values()]
        tally = Tally(table.columns[table.roles["length"]], keys, others, table.kinds)
        if column := tally.count(table.named):
            table.roles["count"] = column.index
    if "count" not in table.roles:
        return np.ones(len(table.rows))
    table.notes.append(f"Each row is as many fish as {table.names[table.roles['count']]!r} says.")
    return np.nan_to_num(table.number("count"))


WHEN = r"(date|fecha|data|time|t)"
FIRST, SECOND = (
    r"(rel|release|released|tag|tagged|tagging|mark|marked|marking|initial|marcado|marquage|1)",
    r"(rec|recap|recapture|recaptured|recaptura|recovery|final|2)",
)
PER_YEAR = {"days": 365.25, "months": 12.0, "years": 1.0}
LONGEST_LIBERTY = 60  # years
TAGGED = {
    "L1": rf"({SIZE} (at )?{FIRST}|{FIRST} {SIZE}){UNIT}",
    "L2": rf"({SIZE} (at )?{SECOND}|{SECOND} {SIZE}){UNIT}",
    "T1": rf"{WHEN} (of |at )?{FIRST}|{FIRST} {WHEN}|released?",
    "T2": rf"{WHEN} (of |at )?{SECOND}|{SECOND} {WHEN}|recaptured?",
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
    return Form(needs, TAGGED, _has_tags).read(source, _tags, **options)


def _has_tags(roles: dict[str, int], _: list[Cell]) -> bool:
    timed = {"T1", "T2"} <= roles.keys() or bool(PER_YEAR.keys() & roles.keys())
    return {"L1", "L2"} <= roles.keys() and timed


def _tags(table: Records) -> Tags:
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
    return Tags(**values, source=table.source, unit=table.length_unit("L1"), notes=notes)


WEIGHT = r"(weight|wgt|wt|mass|peso|poids|gewicht|berat|[tb]?w|pt)"
WHOLE = r"(total|totale|whole|body|round|live|wet|fish|ind|individual)"
WEIGHT_UNITS = {
    "g": "g|gr|grs|grams?|gramos|grammes",
    "kg": "kgs?",
    "mg": "mg",
    "lb": "lbs?",
    "oz": "oz",
}
WEIGHT_UNIT = rf"( (in )?({'|'.join(WEIGHT_UNITS.values())}))?"
WEIGHED: Patterns = {
    "length": (*LENGTH, USUAL),
    "weight": rf"({WHOLE} ?)?{WEIGHT}( {WHOLE})?{WEIGHT_UNIT}",
}


class WeighedFish(NamedTuple):
    """Each fish's length and weight, their units where the table names them, and the notes."""

    length: Floats
    weight: Floats
    unit: str | None
    weight_unit: str | None
    notes: tuple[str, ...]


def read_weighed_fish(source: Source, **options: Any) -> WeighedFish:
    """Read a row for each fish. The roles are length and weight."""
    form = Form("a length and a weight", WEIGHED, lambda roles, _: len(roles) == len(WEIGHED))
    return form.read(source, _weighed_fish, **options)


def _weighed_fish(table: Records) -> WeighedFish:
    values = {name: table.number(name) for name in WEIGHED}
    if (weightless := values["weight"] <= 0).any():
        raise InputError(
            f"line {table.lines[weightless][0]} has an impossible weight, "
            f"{values['weight'][weightless][0]:g}. Correct it, or leave it blank."
        )
    rows = np.arange(len(table.rows))
    values, blank = complete(table, values, rows, {name: name for name in WEIGHED})
    return WeighedFish(
        **values,
        unit=table.length_unit("length"),
        weight_unit=_weight_unit(table),
        notes=table.account({}, with_a_blank=blank),
    )


def _weight_unit(table: Records) -> str | None:
    column = table.roles["weight"]
    word = table.unit_in_cells(column) or folded(table.names[column]).rpartition(" ")[2]
    return next(
        (unit for unit, pattern in WEIGHT_UNITS.items() if re.fullmatch(pattern, word)), None
    )


PROBABILITY = r"p|prob\w*|sel\w*|captur\w*|reten\w*|retained"


class Probabilities(NamedTuple):
    """The probability at each length, and what was understood."""

    by_length: dict[float, float]
    notes: tuple[str, ...]


def read_probabilities(source: Source, **options: Any) -> Probabilities:
    """Read a column of lengths and one of probabilities. The roles are length and probability."""
    form = Form(
        "a length", {"length": USUAL, "probability": None}, lambda roles, _: "length" in roles
    )
    return form.read(source, _probabilities, **options)


def _probabilities(table: Records) -> Probabilities:
    table.roles["probability"] = value_column(table, "probability", PROBABILITY)
    roles = {"at": "length", "probability": "probability"}  # unlike a fish's, this length may be 0
    values = {name: table.number(role) for name, role in roles.items()}
    kept, blank = complete(table, values, np.arange(len(table.rows)), roles)
    lengths, counts = np.unique(kept["at"], return_counts=True)
    if (counts > 1).any():
        raise InputError(f"the length {lengths[counts > 1][0]:g} has several rows. Keep one.")
    by_length = dict(zip(kept["at"].tolist(), kept["probability"].tolist(), strict=True))
    return Probabilities(by_length, table.account({}, with_a_blank=blank))

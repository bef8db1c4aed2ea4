"""Tables of aged fish and of tag recaptures."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from lfbayes.data.dates import decimal_year
from lfbayes.data.individuals import AgedFish, Tags
from lfbayes.data.listing import listing
from lfbayes.errors import InputError
from lfbayes.readers.cells.vocabulary import unit_in
from lfbayes.readers.files.grid import Grid, shown
from lfbayes.readers.files.sources import Opening, Source, open_table
from lfbayes.readers.records.catches import AGE_HEAD
from lfbayes.readers.records.columns import Columns, Patterns

SIZE = (
    r"((total|fork|standard|body|fish) )?"
    r"(length|len|[tfs]l|l[tf]?|size|talla|longitud|taille|longueur|comprimento)"
)
UNIT = r"( (in )?[cm]m| in| inches)?"
YEARS = r"( (in )?(years?|yrs?|y|anos|ans))?"
AGE = r"(age|edad|idade)"
CAPTURE = r"( ?(at |de |a la )?(cap|capt|capture|captura|catch|c))"
DATE = r"(date|fecha|data|time|t)"
FIRST, SECOND = (
    r"(rel|release|released|tag|tagged|tagging|mark|marked|marking|initial|marcado|marquage|1)",
    r"(rec|recap|recapture|recaptured|recaptura|recovery|final|2)",
)
# The closest names come first, so that a loose one beside them does no harm.
LENGTH = (rf"({SIZE}{CAPTURE}|capture {SIZE}){UNIT}", rf"{SIZE}( [tfs]l)?{UNIT}")
PER_YEAR = {"days": 365.25, "months": 12.0, "years": 1.0}
LONGEST_LIBERTY = 60  # years
MOST_FISH = 1_000_000


def read_ages(source: Source, **options: Any) -> AgedFish:
    """Read a length and an age for each fish, and perhaps its date or year of capture.

    A row may stand for several fish, in a column of counts or in one for each age, as in a key.
    ``options`` are ``sheet``, ``where``, ``decimal`` and ``date_format``, as for `read`.
    """
    date_format = options.pop("date_format", None)
    patterns: Patterns = {
        "length": (*LENGTH, rf"({SIZE} )?(class|midpoint|bin){UNIT}"),
        "age": (
            rf"({AGE}{CAPTURE}?|(capture|final|consensus) age){YEARS}",
            rf"(oto|otolith|scale|spine|estimated) age{YEARS}",
        ),
        "date": r"(capture |catch |sample |sampling )?(date|fecha|data)( cap| of capture)?",
        "year": rf"(year|yr|ano|annee){CAPTURE}?",
        "count": r"counts?|freq|frequency|n|n fish|number( of fish)?",
    }

    def by_age(names: list[Any]) -> dict[int, int]:
        found = (AGE_HEAD.fullmatch(shown(name)) for name in names)
        return {column: int(match[1]) for column, match in enumerate(found) if match}

    def suffices(roles: dict[str, int], names: list[Any]) -> bool:
        return "length" in roles and ("age" in roles or len(by_age(names)) > 1)

    table = open_columns(source, patterns, suffices, "a length and an age", **options)
    values: dict[str, Any] = {"length": table.number("length")}
    if "date" in table.roles and table.codes("date").any():
        values["time"] = _times(table, "date", date_format)
        values["year"] = np.floor(values["time"])
    elif "year" in table.roles and table.codes("year").any():
        values["year"] = table.number("year")
    heads = {} if "age" in table.roles else by_age(table.names)
    table.note_unused(*heads)
    if heads:
        counts, ages = np.nan_to_num(table.numbers(*heads)), np.array([[*heads.values()]], float)
    else:
        counts, ages = _counts(table)[:, None], table.number("age", "+")[:, None]
    if (bad := ((counts < 0) | (counts % 1 != 0)).any(axis=1)).any() or counts.sum() > MOST_FISH:
        raise InputError(
            f"the counts of aged fish, from line {table.lines[bad.argmax()]}, must be whole "
            f"numbers, {MOST_FISH:,} at most in all. Give the fish really aged, not shares."
        )
    row, column = (
        np.repeat(i.ravel(), counts.astype(int).ravel()) for i in np.indices(counts.shape)
    )
    values = {name: each[row] for name, each in values.items()}
    values["age"] = np.broadcast_to(ages, counts.shape)[row, column]
    return AgedFish(**_complete(table, values, table.lines[row]), **origin(source, table, "length"))


def _counts(table: Columns) -> Any:
    """The fish that each row stands for. A column that only numbers the rows is no count."""
    if "count" not in table.roles or (np.diff(counts := table.number("count")) == 1).all():
        return np.ones(len(table.rows))
    table.notes.append(f"Each row is as many fish as {table.names[table.roles['count']]!r} says.")
    return np.nan_to_num(counts)


def read_tags(source: Source, **options: Any) -> Tags:
    """Read lengths at release and recapture, with both dates or the time at liberty.

    ``options`` are as for `read_ages`.
    """
    date_format = options.pop("date_format", None)
    patterns = {unit: rf"(?!.*\bage\b)(.* )?{unit}( .*)?" for unit in PER_YEAR}
    patterns["days"] += "|dal"
    patterns["years"] += "|dt|delta ?t|time at (liberty|large)( yrs?| y)?"
    for end, words in (("1", FIRST), ("2", SECOND)):
        patterns[f"L{end}"] = rf"({SIZE} (at )?{words}|{words} {SIZE}){UNIT}"
        patterns[f"T{end}"] = rf"{DATE} (of |at )?{words}|{words} {DATE}|" + (
            "released?" if end == "1" else "recaptured?"
        )

    def suffices(roles: dict[str, int], _: Any) -> bool:
        return {"L1", "L2"} <= roles.keys() and (
            {"T1", "T2"} <= roles.keys() or bool(PER_YEAR.keys() & roles.keys())
        )

    table = open_columns(
        source, patterns, suffices, "L1 and L2, with T1 and T2 or the days at liberty", **options
    )
    values = {name: table.number(name) for name in ("L1", "L2")}
    if len({unit_in(table.names[table.roles[name]]) for name in values} - {None}) > 1:
        raise InputError("the lengths at release and recapture are in different units. Use one.")
    if "T1" in table.roles:
        values["released"] = _times(table, "T1", date_format)
    if {"T1", "T2"} <= table.roles.keys():
        values["dt"] = _times(table, "T2", date_format) - values["released"]
    else:
        unit = next(unit for unit in PER_YEAR if unit in table.roles)
        values["dt"] = table.number(unit) / PER_YEAR[unit]
        table.notes.append(
            f"{shown(table.names[table.roles[unit]])!r} is taken as {unit} at liberty."
        )
    if (late := values["dt"] > LONGEST_LIBERTY).any():
        raise InputError(
            f"the fish on line {table.lines[late][0]} would be {values['dt'][late][0]:.0f} years "
            "at liberty. Correct it; or, if the times are days, give them in a column named days."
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
    return Tags(**_complete(table, values, table.lines[~same]), **origin(source, table, "L1"))


def open_columns(
    source: Source,
    patterns: Patterns,
    suffices: Callable[..., object],
    needs: str,
    *,
    sheet: str | None = None,
    where: Mapping[str, Any] | None = None,
    decimal: str | None = None,
    strict: bool = True,
) -> Columns:
    """A table's named columns, for the rows of one species.

    Unless ``strict``, a condition on a column that the table lacks is passed over.
    """

    def understand(grid: Grid) -> Columns:
        return Columns(grid, patterns, suffices, needs, decimal)

    table = open_table(source, Opening(sheet), understand)
    table.keep(where or {}, strict)
    return table


def origin(source: Source, table: Columns, length: str) -> dict[str, Any]:
    """The file, the unit of its lengths, and the notes."""
    file = None if isinstance(source, pd.DataFrame) else str(source)
    return {
        "source": file,
        "unit": unit_in(table.names[table.roles[length]]),
        "notes": tuple(table.notes),
    }


def _times(table: Columns, role: str, date_format: str | None) -> Any:
    """Decimal years: as given if they are small numbers, or else from dates."""
    with suppress(InputError):
        if np.nanmax(numbers := table.number(role), initial=0) < 2200:
            return numbers
    dates = table.dates(role, date_format)
    return np.where(
        np.isnat(dates),
        np.nan,
        decimal_year(np.where(np.isnat(dates), np.datetime64("2000-01-01"), dates)),
    )


def _complete(table: Columns, values: dict[str, Any], lines: Any) -> dict[str, Any]:
    """The rows with no blank, whose lengths must be above 0."""
    whole = ~np.isnan(sum(values.values()))
    for name in values.keys() & {"length", "L1", "L2", "age"}:
        if (bad := whole & (values[name] < 0 if name == "age" else values[name] <= 0)).any():
            raise InputError(
                f"line {lines[bad][0]} has an impossible {name}, {values[name][bad][0]:g}. "
                "Correct it, or leave it blank."
            )
    if not whole.all():
        blank = np.unique(lines[~whole])
        table.notes.append(f"Left out lines with a blank ({len(blank):,}): {listing(blank, 20)}.")
    if not whole.any():
        raise InputError("every row has a blank among the columns needed. Fill them in.")
    return {name: column[whole] for name, column in values.items()}

"""Tables of the weight landed in each period."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lfbayes.arrays import Floats
from lfbayes.data.ages import Landings
from lfbayes.errors import InputError
from lfbayes.readers.cells.spellings import is_year, month_of
from lfbayes.readers.cells.vocabulary import has
from lfbayes.readers.columns.named import ALL
from lfbayes.readers.files.sources import Source
from lfbayes.readers.records.columns import USUAL, Columns, Form, Patterns, Reading, read_form
from lfbayes.readers.records.values import FLEET, YEAR, numeric_columns, value_column

GRAMS = {
    "kt|kilotonnes?": 1e9,
    "t|tonnes?|tons?|mt|toneladas?": 1e6,
    "kgs?|kilos?|kilograms?": 1e3,
    "lbs?|pounds?": 453.59237,
    "g|grams?": 1.0,
}
MULTIPLES = {"millions?|1 000 000": 1e6, "thousands?|1? ?000|mil|miles|milliers": 1e3}
LANDED = "landings?|landed|catch|catches|weight|desembarques?|captura|debarquements?"
# Words that head one fleet's column, and those that head what is no weight.
FLEETS = (
    f"{FLEET}|commercial|comm|recreational|rec|sport|artisanal|artesanal|industrial|foreign|"
    r"domestic|\w*trawl\w*|\w*lines?|\w*nets?|\w*seine\w*|traps?|pots?|hooks?|hkl|dive|spear|"
    "dredge|arrastre|palangre|espinel|cerco|enmalle|chalut|filet|senne|others?|otros"
)
NO_WEIGHT = (
    "effort|esfuerzo|price|precio|value|valor|boats|vessels|trips|days|hours|hrs|sets|number|n|"
    "cpue|cv|se|sd|percent|pct|tac|quota|discards?"
)
PATTERNS: Patterns = {
    "date": "date|period|fecha|data|periodo|periode|year month",
    "year": (YEAR, USUAL),
    "month": ("month|mes|mois", USUAL),
    "quarter": "quarter|trimestre",
    "fleet": FLEET,
}
FORM = Form(
    PATTERNS,
    lambda roles, _: roles.keys() & {"date", "year", "month"},
    "a date or a year",
    {name: name for name in (*PATTERNS, "weight")},
)


def read_landings(
    source: Source,
    *,
    sheet: str | None = None,
    where: Mapping[str, Any] | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    **options: Any,
) -> Landings:
    """Read a date (or year, and month or quarter), the weight landed, and perhaps a fleet.

    Fleets may also have a column each. The weight's header gives its unit, as in ``landings_t``
    or ``catch (kg)``. ``where`` keeps only some rows, and passes over columns that the table
    lacks. ``options`` are ``columns``, ``cells``, ``delimiter`` and ``encoding``, as for `read`;
    the roles are date, year, month, quarter, fleet and weight.
    """
    reading = Reading(
        sheet=sheet, where=where, strict=False, date_format=date_format, decimal=decimal, **options
    )
    return read_form(source, FORM, reading, _landings)


def _landings(table: Columns) -> Landings:
    columns = _weight_columns(table)
    dates, months = _periods(table)
    weights = table.numbers(*columns)
    grams = [_grams(table, column) for column in columns]
    weights = weights * [_size(MULTIPLES, table.names[column]) or 1.0 for column in columns]
    if len(set(grams) - {None}) > 1:
        raise InputError("the fleets' landings are in different units. Convert them to one.")
    fleets = None
    if len(columns) > 1:
        fleets = np.tile([table.columns[column].header for column in columns], len(dates))
        table.notes.append("Each column of weights was taken as one fleet's.")
    elif "fleet" in table.roles:
        values = table.values("fleet")
        fleets = np.array(values.texts)[values.which]
        table.notes += values.spelling_notes(np.ones(len(dates), dtype=bool))
    _refuse_blanks(table, weights, columns)
    return Landings(
        dates=np.repeat(dates, len(columns)),
        weights=weights.ravel(),
        months=months,
        grams=next(filter(None, grams), None),
        fleets=fleets,
        notes=table.account({"weight": columns}),
    )


def _weight_columns(table: Columns) -> list[int]:
    """One column, or one for each fleet if their headers say so."""
    weights = [c for c in numeric_columns(table) if not has(NO_WEIGHT, table.names[c])]
    parts = [c for c in weights if not has("total|sum|all", table.names[c])]
    if table.named.says("weight", ALL):
        return parts
    of_fleets = len(parts) > 1 and all(has(FLEETS, table.names[c]) for c in parts)
    if of_fleets and not table.roles.keys() & {"weight", "fleet"}:
        return parts
    advice = f' If each is a fleet, give --column "weight={ALL}".'
    return [value_column(table, "weight", "|".join([LANDED, *GRAMS]), advice)]


def _refuse_blanks(table: Columns, weights: Floats, columns: list[int]) -> None:
    if (bad := ~(weights >= 0)).any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"the landings in {table.columns[columns[column]].title} on line {table.lines[row]} "
            f"are {table.texts(columns[column])[row]!r}. Give a weight, or 0 for none."
        )


def _grams(table: Columns, column: int) -> float | None:
    """Grams in one unit, by the header, the cells, or a column of units."""
    texts = [table.names[column], table.unit_in_cells(column) or ""]
    for one in table.columns:
        if has("units?|unidad|unite|unidade", one.name) and not has(NO_WEIGHT, one.name):
            texts += table.values(one.index).texts
    sizes = {size: text for text in texts if (size := _size(GRAMS, text))}
    if len(sizes) > 1:
        units = " and ".join(map(repr, sizes.values()))
        raise InputError(f"the landings are in different units: {units}. Convert them to one.")
    return next(iter(sizes), None)


def _size(sizes: Mapping[str, float], text: object) -> float | None:
    return next((size for words, size in sizes.items() if has(words, text)), None)


def _periods(table: Columns) -> tuple[NDArray[np.datetime64], int]:
    """A day in each row's period, and the months in a period."""
    part = next((name for name in ("month", "quarter") if name in table.roles), None)
    if "year" in table.roles and "date" not in table.roles and part is not None:
        return _from_parts(table, part)
    name = next(name for name in ("date", "year", "month") if name in table.roles)
    dates, texts = table.dates(name), table.texts(name)
    if np.isnat(dates).any():
        raise InputError(f"line {table.lines[np.isnat(dates)][0]} has no date. Fill it in.")
    if name == "year" or all(map(is_year, texts)):
        starts = dates.astype("datetime64[Y]").astype("datetime64[D]")
        return starts if name == "year" else dates, 12
    return dates, 3 if all(re.search(r"[QT][1-4]\b", text) for text in texts) else 1


def _from_parts(table: Columns, part: str) -> tuple[NDArray[np.datetime64], int]:
    months = 3 if part == "quarter" else 1
    texts = [text.strip("QqTt") if part == "quarter" else text for text in table.texts(part)]
    within = np.array([month_of(text) or np.nan for text in texts])
    index = (table.number("year") - 1970) * 12 + (within - 1) * months
    if (bad := ~(index % 1 == 0) | (within * months > 12)).any():
        raise InputError(f"line {table.lines[bad][0]} has no proper year and period. Correct it.")
    return index.astype(np.int64).astype("datetime64[M]").astype("datetime64[D]"), months

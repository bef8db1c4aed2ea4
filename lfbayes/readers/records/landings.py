"""Tables of the weight landed in each period."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lfbayes.arrays import Floats
from lfbayes.data.catches import Landings
from lfbayes.errors import InputError
from lfbayes.readers.cells.vocabulary import has
from lfbayes.readers.columns.column import ALL
from lfbayes.readers.files.sources import Source
from lfbayes.readers.records.table import Form, Records
from lfbayes.readers.records.values import FLEET, PERIODS, numeric_columns, periods, value_column

GRAMS = {
    "kt|kilotonnes?": 1e9,
    "t|tonnes?|tons?|mt|toneladas?|tm|tlw": 1e6,
    "kgs?|kilos?|[kq]u?ilogram(s|[aoe]s?|mes?)?": 1e3,
    "lbs?|pounds?|libras?": 453.59237,
    "g|grams?|gram[ao]s|grammes": 1.0,
}
MULTIPLES = {
    "millions?|millones|milhoes|1 000 000|10 6": 1e6,
    "thousands?|1? ?000|mil|miles|milliers|milhares|10 3": 1e3,
}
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
LANDINGS_FORM = Form(
    "a date or a year",
    {**PERIODS, "fleet": FLEET, "weight": None},
    lambda roles, _: roles.keys() & {"date", "year", "month"},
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

    Fleets may also have a column each. The weight's header gives its unit, as in ``landings_t`` or
    ``catch (kg)``.

    Parameters
    ----------
    source
        A text file, workbook or R file, or a DataFrame.
    sheet
        The sheet of a workbook, or the object in an R file.
    where
        Keep only some rows: ``{"species": "hake"}``. Records that the table lacks are passed over.
    date_format
        A ``strftime`` format such as ``"%d/%m/%Y"``.
    decimal
        The decimal mark, if a number such as 1,234 could be read both ways.
    **options
        ``columns``, the header of each of the roles date, year, month, quarter, fleet and weight;
        ``cells``, a range such as ``"A1:D14"``; and a text file's ``delimiter`` and ``encoding``.

    Returns
    -------
    Landings
        A weight for each period and fleet. Its ``notes`` say how the table was read.
    """
    options |= {"sheet": sheet, "where": where, "date_format": date_format, "decimal": decimal}
    return LANDINGS_FORM.read(source, _landings, **{"strict": False, **options})


def _landings(table: Records) -> Landings:
    columns = _weight_columns(table)
    dates, months = periods(table)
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


def _weight_columns(table: Records) -> list[int]:
    """One column, or one for each fleet if their headers say so."""
    weights = [c for c in numeric_columns(table) if not has(NO_WEIGHT, table.names[c])]
    parts = [c for c in weights if not has("total|sum|all", table.names[c])]
    if table.named.says("weight", ALL):
        return parts
    of_fleets = len(parts) > 1 and all(has(FLEETS, table.names[c]) for c in parts)
    if of_fleets and not table.roles.keys() & {"weight", "fleet"}:
        return parts
    advice = f" If each is a fleet, give {table.named.option('weight', ALL)}."
    return [value_column(table, "weight", "|".join([LANDED, *GRAMS]), advice)]


def _refuse_blanks(table: Records, weights: Floats, columns: list[int]) -> None:
    if (bad := ~(weights >= 0)).any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"the landings in {table.columns[columns[column]].title} on line {table.lines[row]} "
            f"are {table.texts(columns[column])[row]!r}. Give a weight, or 0 for none."
        )


def _grams(table: Records, column: int) -> float | None:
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

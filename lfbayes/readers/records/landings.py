"""Tables of the weight landed in each period, and the units of weight."""

from typing import Any

from lfbayes.data.catches import Landings
from lfbayes.errors import InputError
from lfbayes.readers.cells.vocabulary import GEAR, UNITS, has
from lfbayes.readers.columns.column import ALL, Column, naming
from lfbayes.readers.files.sources import Source
from lfbayes.readers.records.periods import PERIODS, TIMES, periods
from lfbayes.readers.records.table import Form, Table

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
IN_WEIGHT = "|".join(GRAMS)
CATCH = r"catch|catches|captur[ae]s?|prises?|yield|harvest|removals|produc\w+|quantity|"
CATCH += "quantite|cantidad|quantidade|weight|wt|peso|poids"
LANDED = r"landings?|landed|retained|desembar\w+|debarque\w+|descargas?"
WEIGHED = f"{CATCH}|{LANDED}|{IN_WEIGHT}"
FLEET = f"{GEAR}|flottille|frota"
# Words that head one fleet's column, and those that head what is no weight.
FLEETS = (
    f"{FLEET}|commercial|comm|recreational|rec|sport|artisanal|artesanal|industrial|foreign|"
    r"domestic|\w*trawl\w*|\w*lines?|\w*nets?|\w*seine\w*|traps?|pots?|hooks?|hkl|dive|spear|"
    "dredge|arrastre|palangre|espinel|cerco|enmalle|chalut|filet|senne|others?|otros"
)
NO_WEIGHT = (
    "effort|esfuerzo|price|precio|value|valor|boats|vessels|trips|days|hours|hrs|sets|number|n|"
    r"\w+(days?|hours?|nights?|lifts?)|cpue|cv|se|sd|percent|pct|tac|quota|discards?"
)
LANDINGS = Form(
    "a date or a year",
    {**PERIODS, "fleet": (Table.level, FLEET), "weight": (Table.number,)},
    lambda table: table.among(*TIMES),
)


def read_landings(source: Source, **options: Any) -> Landings:
    """Read a date (or year, and month or quarter), the weight landed, and perhaps a fleet.

    Fleets may also have a column each. The weight's header gives its unit, as in ``landings_t`` or
    ``catch (kg)``. The roles of the columns are date, year, month, quarter, fleet and weight.
    ``where`` passes over columns that the table lacks.

    Parameters
    ----------
    source
        A text file, workbook or R file, or a DataFrame.
    **options
        How to read the file, as for `lfbayes.read`: ``sheet``, ``cells``, ``where``, ``columns``,
        ``date_format``, ``decimal``, ``delimiter`` and ``encoding``.

    Returns
    -------
    Landings
        A weight for each period and fleet. Its ``notes`` say how the table was read.
    """
    return LANDINGS.read(source, _landings, {"strict": False, **options})


def _landings(table: Table) -> Landings:
    columns = table.shared["weight"] = _weight_columns(table)
    cells = table.melted(columns).join(periods(table)).assign(**table.each("fleet"))
    for column in cells.column[~(cells.value >= 0)]:
        table.refuse(~(cells.value >= 0), column, "Give a weight, or 0 for none.")
    units = [f"{one.header};{table.unit_in_cells(one)}" for one in columns]
    units += [text for one in unit_columns(table) for text in table.text(one).unique()]
    if len(columns) > 1:
        cells["fleet"] = cells.column.map(lambda one: one.header)
        table.notes.append("Each column of weights was taken as one fleet's.")
    return Landings(
        dates=cells.date.to_numpy(),
        weights=cells.value * cells.column.map({c: multiple_in(c.header) or 1 for c in columns}),
        months=int(cells.months.iloc[0]),
        grams=grams_in(";".join(units)),
        fleets=cells.fleet.to_numpy(str) if "fleet" in cells else None,
        notes=table.account(),
    )


def _weight_columns(table: Table) -> list[Column]:
    """One column, or one for each fleet if their headers or the user say so."""
    parts = [one for one in table.numeric if not has(f"{NO_WEIGHT}|total|sum|all", one.name)]
    of_fleets = len(parts) > 1 and all(has(FLEETS, one.name) for one in parts)
    of_fleets &= not table.among("weight", "fleet")
    if of_fleets or (parts and table.named.says("weight", ALL)):
        return parts
    return [table.choose("weight", WEIGHED, naming("If each is a fleet", weight=ALL))]


def unit_columns(table: Table) -> list[Column]:
    """The columns that give the unit of each row's weight."""
    other = r"manag\w+|stock|price|value|effort"
    columns = [one for one in table.free if has(f"{UNITS}|measure|medida", one.name)]
    return [one for one in columns if not one.holds_numbers and not has(other, one.name)]


def grams_in(text: str) -> float | None:
    """The grams in the unit of weight that a text names."""
    if has("(short|long) tons?", text):
        raise InputError("its tons are not metric. Convert them to tonnes, or to pounds.")
    sizes = [size for words, size in GRAMS.items() if any(has(words, x) for x in text.split(";"))]
    if len(sizes) > 1:
        raise InputError(f"the weights are in different units: {text.strip(' ;')!r}. Use one.")
    return sizes[0] if sizes else None


def multiple_in(text: str) -> float | None:
    """A thousand or a million, if a text says that its values count those."""
    return next((size for words, size in MULTIPLES.items() if has(words, text)), None)

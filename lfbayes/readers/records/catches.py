"""Tables of the catch in weight by year, perhaps for each gear.

Any layout is first made one list of cells, each with what its header and its line say of it.
"""

import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lfbayes.arguments import on_command_line
from lfbayes.data.catches import CatchHistory
from lfbayes.data.names import gear_key, tidy_name
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.dates import is_date
from lfbayes.readers.cells.vocabulary import AVERAGE, folded, has, is_grouping, is_species
from lfbayes.readers.columns.column import ALL, MIXTURES, Column, naming, titles
from lfbayes.readers.columns.selection import one_value
from lfbayes.readers.files.grid import Cell, shown
from lfbayes.readers.files.sources import Source, path_of
from lfbayes.readers.offers import ReadingError, error_in
from lfbayes.readers.records import landings, periods
from lfbayes.readers.records.effort import ASIDE, GEAR_HEADER, VALUE, WORDS
from lfbayes.readers.records.landings import CATCH, FLEETS, IN_WEIGHT, WEIGHED
from lfbayes.readers.records.periods import TIMES, TOTAL, is_summary, year_in
from lfbayes.readers.records.table import USUAL, Form, Table, each_as

DISCARDS = r"discards?|discarded|descart\w+|rejets?|rejeic\w+"
FATES = f"{landings.LANDED}|{DISCARDS}"
NO_NAME = (
    f"{WEIGHED}|{'|'.join(landings.MULTIPLES)}|{DISCARDS}|{TOTAL}|{AVERAGE}|{VALUE}|in|of|en|em|de|"
    "metric|live|round|vivo|vif|annual|anual|nominal|official|estimated|reported|ices|grand|"
    "general|geral|gears|fleets|areas|combined|per|year|yr|x|1"
)
REMARKS = r"notes?|notas?|comm?ent\w+|remar\w+|observa\w+|source|fuente|fonte|flags?|status|s$"
MONEY = "price|precio|preco|prix|revenue|ingresos|usd|eur|euros?|gbp|dollars?|pesos|reais|f?cfa"
NUMBERS = r"numbers?|numeros?|nombre|no|nos|nb|num|counts?|individu\w+|pieces|ejemplares|^fish$"
# The first are no catch even in tonnes. The second may head one, as in "small boats (t)".
NEVER = (
    f"{'|'.join(WORDS.values())}|{MONEY}|{AVERAGE}|cv|se|sd|lower|upper|percent|pct|share|tac|"
    r"quota|cuota|biomass\w*|ssb|recruit\w*|rate|cumulative|(per|por|par) (?!y|an)\w+"
)
UNLESS_WEIGHED = f"{landings.NO_WEIGHT}|{ASIDE}|{VALUE}|{NUMBERS}|dias|jours|viajes|marees|horas"
BY_SIZE = "(small|medium|large|day) (boats|vessels)"  # a fleet, and not a number of boats
RATE = re.compile(rf"(?i)[$€£]|(?<![a-z])({IN_WEIGHT}) ?/ ?(?!y|an)")
SEASONS = "^(seas|season|week|semana|semaine|semester|semestre|half)$"
PARTS = f"{SEASONS}|id|code|trip|haul|boat|vessel|country|pais|pays|division|subarea"
VARIABLES = "variable|indicator|indicador|element|item|parameter"
SPLIT_YEAR = "(fishing )?seasons?|temporada|saison|campagne|safra|time period"
GEARS = "gears|fleets|frota|flottille|petrecho|metier|fishery|method|sector"
ZEROS = ("-", "--", "---", "\u2013", "\u2014", "\u2212")
FAO_CELL = re.compile(r"\[(\d{4})\]|(\d[\d., ]*?) ?[F*]|(0) 0")  # a year, an estimate, near to 0
LONE_YEAR = 25  # a first or last year further than this from the next is taken for a slip
ROUNDING = 0.02  # by which a total may differ from the sum of its parts
SERIES = ["key", "discarded", "kind", "part"]  # what the cells of one series in time share
# From the finest to the coarsest. In each year, only the finest that has values is read.
GEAR, SUBTOTAL, FATE, WHOLE_CATCH, GRAND_TOTAL = range(5)


def _year_columns(columns: list[Column]) -> list[Column]:
    """The columns that are headed by years, if the years run across this header."""
    numbered = [one for one in columns if year_in(one.name) or shown(one.name)[:1].isdigit()]
    years = [year for one in numbered if (year := year_in(one.name))]
    is_data = years and year_in(columns[0].name) and set(np.diff(years)) - {1, -1}
    across = len(years) > max(1, len(numbered) / 2) and not is_data
    return [one for one in numbered if across and not has(f"{TOTAL}|{AVERAGE}", one.name)]


def _without_marks(cell: Cell) -> Cell:
    """A cell without the marks of statistical yearbooks."""
    marked = FAO_CELL.fullmatch(cell) if isinstance(cell, str) else None
    cell = "".join(marked.groups("")) if marked else cell
    return "NA" if cell in ("..", "...", "\u2026", ":") else cell


CATCHES = Form(
    "a year or a date",
    {
        **periods.PERIODS,
        "year": (Table.number, periods.YEAR, USUAL, SPLIT_YEAR),
        "gear": (Table.label, GEAR_HEADER, GEARS),
        "catch": (Table.number,),
    },
    lambda table: table.across or table.among(*TIMES),
    across=_year_columns,
    respell=_without_marks,
    keeps_totals=True,
)


def read_catches(source: Source, **options: Any) -> CatchHistory:
    """Read the catch in weight by year, and by gear if the table has gears.

    Gears may be named in a column or have a column each, and the years may run across the header.
    Months, ports, landings and discards are added up. Totals are not counted twice, and effort,
    money and numbers of fish are passed over. The roles of the columns are year, date, month,
    quarter, gear and catch. ``where`` passes over columns that the table lacks.

    Parameters
    ----------
    source
        A text file, workbook or R file, or a DataFrame.
    **options
        How to read the file, as for `lfbayes.read`: ``sheet``, ``cells``, ``where``, ``columns``,
        ``date_format``, ``decimal``, ``delimiter`` and ``encoding``.

    Returns
    -------
    CatchHistory
        In tonnes, if the table names a unit. A year with no value is unknown (NaN), and so is a
        blank between two values of a gear. Its ``notes`` say how the table was read.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"year": [2020, 2021], "net (kg)": [500, 750], "line (t)": [None, 2]})
    >>> catches = lfbayes.read_catches(table)
    >>> catches.gears, catches.total.tolist(), catches.unit
    (('net', 'line'), [0.5, 2.75], 't')
    """
    with error_in(None if on_command_line() else path_of(source)):  # a command names it itself
        return CATCHES.read(source, _history, {"strict": False, **options})


def _history(table: Table) -> CatchHistory:
    cells = _with_gears(table, _cells(table))
    _refuse_slips(table, cells)
    cells["tonnes"] = _tonnes(table, cells)
    cells = _without_totals(cells.assign(value=cells.value * cells.tonnes.fillna(1)), table.notes)
    in_tonnes = _check_meaning(cells[cells.value.notna()], table.notes)
    if varied := [one for one in table.shared["labels"] if table.label(one).nunique() > 1]:
        table.notes.append(f"Rows that differ in {titles(varied)} were added up.")
    weights = _by_year(cells, table.notes)
    names = cells.groupby("key").gear.first()[weights.columns]
    if len(names) > 1 and "" in names:
        names[""] = "discards" if cells.discarded[cells.key == ""].all() else "unspecified"
        table.notes.append(f"The catch that is not split by gear was named {names['']!r}.")
    if len(unknown := weights.index[weights.isna().any(axis=1)]):
        table.notes.append(f"The catch is unknown, in whole or in part, in {listing(unknown)}.")
    return CatchHistory(
        years=weights.index.to_numpy(),
        gears=tuple(names),
        weights=weights.to_numpy().T,
        unit="t" if in_tonnes else None,
        notes=table.account(),
    )


class Label(NamedTuple):
    """The gear and the month that a label names, if any, and how much of the catch it covers."""

    gear: str
    month: int
    level: int
    discarded: bool


@lru_cache(4096)
def _parsed(text: str) -> Label:
    """``Discards_trawl (t)`` is the discarded catch of the gear ``trawl``."""
    words = list(re.finditer(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", "\0", text)))
    names = [one for one in words if not re.fullmatch(f"(({NO_NAME}) ?)+", folded(one[0]))]
    if names and words[-1][0] == "1":  # as in "fleet 1"
        names.append(words[-1])
    gear = words[0].string[names[0].start() : names[-1].end()].replace("\0", "") if names else ""
    gear = tidy_name(gear + ")" * (gear.count("(") - gear.count(")")))
    month = 0 if gear.isdigit() else periods.month_in(gear)
    if gear and not month:
        return Label(gear, 0, SUBTOTAL if has(TOTAL, text) else GEAR, has(DISCARDS, text))
    level = WHOLE_CATCH if has(CATCH, text) and not has(FATES, text) else FATE
    level = GRAND_TOTAL if has(f"{TOTAL}|{AVERAGE}", text) else level
    return Label("", month, level, has(DISCARDS, text))


def _is_other_quantity(text: str) -> bool:
    """Whether a label names effort, money, numbers of fish or anything else that is no catch."""
    rest = re.sub(rf"\b({CATCH}|{FATES}|{BY_SIZE})\b", "", folded(text)).strip()
    doubtful = has(UNLESS_WEIGHED, rest) and not has(IN_WEIGHT, text)
    return doubtful or has(NEVER, text) or bool(RATE.search(text))


def _cells(table: Table) -> pd.DataFrame:
    """A row for each cell of catch, with its period, its header and the labels on its line."""
    labels, headers = _label_columns(table), _headers(table)
    columns = table.shared["catch"] = table.across or _catch_columns(table, headers)
    for one in (*labels["kind"], *labels["unit"], *(labels["named_gear"] if table.across else [])):
        other = table.label(one).map(_is_other_quantity)
        table.leave_out(other, f"of {listing(table.label(one)[other].unique())}, which is no catch")
    rows = pd.DataFrame({name: _joined(table, some) for name, some in labels.items()})
    if not table.across:
        when = table.label(table.found[table.among("year", *TIMES)[0]])
        timed = when.map(lambda text: is_date(text, table.options.date_format))
        summed = (when + ";" + rows.named_gear + ";" + rows.part).map(is_summary)
        blank = table.numbers(columns).isna().all(axis=1)
        table.leave_out(~timed & (summed | blank), "of no one year")
    cells = table.melted(columns).join(rows).assign(**_periods(table)).reset_index(names="line")
    codes = table.grid.codes[np.ix_(table.rows, [one.index for one in columns])]
    cells.loc[table.grid.map(ZEROS.__contains__, codes).ravel(), "value"] = 0
    cells["unit"] += " " + cells.column.map({one: table.unit_in_cells(one) for one in columns})
    cells["header"] = cells.column.map(headers)
    if not table.across:
        return cells
    cells["year"] = cells.header.map(year_in)
    if (wrong := cells.header[(cells.year == 0) & cells.value.notna()]).size:
        raise InputError(f"its header has {wrong.iloc[0]!r} among the years. Correct it.")
    return cells.assign(header=cells.named_gear)[cells.year > 0].reset_index(drop=True)


def _joined(table: Table, columns: list[Column]) -> pd.Series:
    return sum((table.label(one) + ";" for one in columns), pd.Series("", table.lines)).str[:-1]


def _label_columns(table: Table) -> dict[str, list[Column]]:
    """The columns that give a row's gear, ``kind`` of value, ``unit`` and ``part`` of the catch."""
    found = table.found
    if table.across:
        found.pop("year", None)  # in the corner, it names its own row
    gear = found.get("gear") if "gear" not in table.named else None
    if gear and gear.holds_numbers and has("fishery|sector", gear.name):  # one fleet's catch
        del found["gear"]
    units = table.shared["unit"] = landings.unit_columns(table)
    parts = [one for one in table.free if one not in table.across and _is_part(table, one)]
    unknown = [one for one in parts if not is_grouping(one.name) and not has(PARTS, one.name)]
    if table.across and unknown and "gear" not in table:
        found["gear"] = parts.pop(parts.index(unknown.pop(0)))
    table.shared["labels"] = parts
    said = {one: " ".join(map(shown, one.spread)) for one in unknown}
    kinds = [
        one for one in unknown if has(VARIABLES, one.name) or has(f"{CATCH}|{FATES}", said[one])
    ]
    labels = {"kind": kinds, "unit": units, "part": [one for one in parts if one not in kinds]}
    return labels | {"named_gear": [found[name] for name in table.among("gear")]}


def _is_part(table: Table, column: Column) -> bool:
    """Whether a column names ports, areas or the like, which share a year's catch."""
    name = column.name
    if has(REMARKS, name) or not column.cells:
        return False
    if column.role in (*MIXTURES, "day") or not (column.holds_numbers or column in table.numeric):
        return not (column.numbers and has(f"{FLEETS}|{WEIGHED}", name))
    named = has(PARTS, name) or (is_grouping(name) and not has(landings.FLEET, name))
    return named and not has(f"{IN_WEIGHT}|{CATCH}", name)


def _headers(table: Table) -> dict[Column, str]:
    """Each header, with any words on the line under it, such as a unit or a gear."""
    names = pd.Series([shown(one.name) for one in table.columns])
    below = [shown(cell) for cell in table.grid.row(table.top + 1)]
    numbered = any(re.match(r"\W?\d", text) and not has(IN_WEIGHT, text) for text in below)
    if not (table.across or numbered or table.top + 1 in table.rows) and any(below[1:]):
        names = (names.replace("", None).ffill().fillna("") + " " + below).str.strip()
    return dict(zip(table.columns, names, strict=True))


def _catch_columns(table: Table, headers: dict[Column, str]) -> list[Column]:
    """The columns that are headed as catches, or else all whose numbers are nothing else."""
    if "catch" in table or (table.named.says("catch", ALL) and table.numeric):
        return [table.found["catch"]] if "catch" in table else table.numeric
    numeric = {c: headers[c] for c in table.free if c.numbers or c in table.numeric}
    if nameless := [one for one, text in numeric.items() if one.index and not text]:
        raise InputError(f"{titles(nameless)} has numbers but no header. Head it.")
    # Beside "trawl S", the N of "trawl N" is the north, and no number of fish.
    north = "Nn" if any(folded(text).endswith(" s") for text in headers.values()) else ""
    free = [c for c, text in numeric.items() if text and not _is_other_quantity(text.rstrip(north))]
    free = free or [
        c for c, text in numeric.items() if re.fullmatch(f"(obs )?({VALUE})", folded(text))
    ]
    free = [one for one in free if not re.fullmatch(REMARKS, folded(headers[one]))]
    if weighed := [c for c in free if has(WEIGHED, headers[c]) and not has(TOTAL, headers[c])]:
        fleets = f"|{FLEETS}" if all(_parsed(headers[one]).gear for one in weighed) else ""
        free = [one for one in free if has(f"{WEIGHED}|{DISCARDS}|{TOTAL}{fleets}", headers[one])]
    labels = {_parsed(headers[one]) for one in free}
    gears = {label.gear for label in labels} - {""}
    if len(species := sorted(filter(is_species, gears))) > 1:
        raise ReadingError(f"it has several species: {listing(species)}.", *each_as("catch", free))
    if not free or len(labels) < len(free) or (len(gears) > 1 and "gear" in table):
        raise ReadingError(
            f"one column must hold the catch in weight, or one for each gear, but it has "
            f"{titles(table.columns, 12)}. Numbers of fish, money and effort are not read.",
            *each_as("catch", free or table.numeric),
            *([naming("To add up all its numbers", catch=ALL)] if free else []),
        )
    if len(free) > 1 and not all(has(f"{WEIGHED}|{FLEETS}|{TOTAL}", headers[c]) for c in free):
        table.notes.append(f"Each of these columns was taken as a catch: {titles(free, 20)}.")
    return free


def _periods(table: Table) -> dict[str, pd.Series]:
    """Each row's year, its month or season from 1 (0 for a whole year), and its date."""
    if table.across:
        found = dict.fromkeys(("date", "month"), periods.months_in(table))
    else:
        when = periods.periods(table)
        found = {"date": when.date, "month": when.date.dt.month.where(when.months < 12, 0)}
        both = "year" in table and "date" in table
        found["year"] = periods.years_in(table) if both else when.date.dt.year
    seasons = [one for one in table.shared["labels"] if has(SEASONS, one.name)]
    if seasons and not found["month"].any():
        names = table.label(seasons[0]).str.casefold()
        found["month"] = names.mask(names.map(is_summary)).rank(method="dense").fillna(0)
    return found


def _with_gears(table: Table, cells: pd.DataFrame) -> pd.DataFrame:
    """Add the fields of `Label`, and each cell's ``depth`` as a sum of its own gear's cells."""
    head, kind, row = (
        pd.DataFrame(map(_parsed, cells[x])) for x in ("header", "kind", "named_gear")
    )
    summed = cells.part.map(is_summary)
    cells = cells.assign(gear=head.gear, level=head.level, part=cells.part.str.casefold())
    cells["month"] = np.maximum(cells.month, head.month)
    cells["discarded"] = head.discarded | kind.discarded
    cells["depth"] = summed + (cells.month == 0) * 1 + kind.level.where(kind.level > FATE, 0)
    names = set(head.gear) - {""}
    if "gear" in table and not table.across:
        cells["depth"] += head.level.where(head.level > FATE, 0)
        cells["gear"] = cells.named_gear.map(tidy_name).mask(row.level == GRAND_TOTAL, "")
        cells["level"] = row.level.where(row.level.isin([SUBTOTAL, GRAND_TOTAL]), GEAR)
    elif len(names) == 1 and not table.across and not has(FLEETS, *names):
        cells["gear"] = ""  # the one column is headed by its stock or its source
    elif len(species := sorted(filter(is_species, names))) > 1:
        offer = one_value(table.found["gear"].header, species[0], by=False)
        raise ReadingError(f"it has several species: {listing(species)}.", offer)
    if (blank := (cells.named_gear == "") & cells.named_gear.any()).any():
        unnamed = (blank & ~summed & cells.value.notna()).set_axis(cells.line)
        table.refuse(unnamed, table.found["gear"], "Name the gear.")
        cells.loc[blank, "level"] = GRAND_TOTAL
    return cells.assign(key=cells.gear.map(gear_key))


def _refuse_slips(table: Table, cells: pd.DataFrame) -> None:
    given, years = cells[cells.value.notna()].set_index("line"), np.unique(cells.year)
    if not (given.value > 0).any():
        raise InputError("no year has a catch above 0. Fill in the weights that were caught.")
    for column in given.column[given.value < 0]:
        table.refuse(given.value < 0, column, "Give a catch of 0 or more, or leave it blank.")
    keys = given[[*SERIES, "year", "month", "date", "level", *([] if table.across else ["header"])]]
    table.refuse_repeats(keys, f"the catch of {given.year.iloc[keys.duplicated().argmax()]}")
    for end, nearest in (years[:2], years[:-3:-1]) if len(years) > 2 else ():
        if abs(end - nearest) > LONE_YEAR and (given.year == end).any():
            raise InputError(
                f"the year {end}, on line {(given.year == end).idxmax()}, is far from the nearest, "
                f"{nearest}. Correct it or, if it is right, add the next year with a blank catch."
            )


def _tonnes(table: Table, cells: pd.DataFrame) -> pd.Series:
    """Tonnes in each cell's unit: its own, or else the title's, or else that of a total."""
    title = " ".join(map(shown, table.grid.cells(table.grid.codes[: table.top].ravel())))
    title = re.sub(r"\b\w\.(?= ?\w)|['\u2019]t\b|\d+ (nautical )?miles", "", title)  # no units
    title += "".join(f" {c.name}" for c in table.columns if table.across and c not in table.across)
    own = cells.header + " ; " + cells.unit + " ; " + cells.kind
    totals = " ".join(own[cells.level == GRAND_TOTAL].unique())
    sizes = {}
    for text in own.unique():
        said = next((one for one in (text, title, totals) if has(IN_WEIGHT, one)), "")
        multiple = landings.multiple_in(text) or landings.multiple_in(said)
        sizes[text] = (landings.grams_in(said) or np.nan) * (multiple or 1) / 1e6
        counted = multiple or has(f"{NUMBERS}|{MONEY}|{VALUE}", f"{text} {title}")
        if not said and counted and "catch" not in table.named:
            raise InputError(
                "its values may be numbers of fish or money, as it names no unit of weight. "
                "If they are weights, write the unit in the header, as in 'catch (t)'."
            )
    return own.map(sizes)


def _without_totals(cells: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Keep a total only in a year that has none of its parts."""
    before, keys = cells, cells.key[cells.level == GEAR].unique()
    for gear in cells.gear[cells.level == SUBTOTAL].unique() if len(keys) else ():
        if not any(gear_key(_parsed(gear).gear) in key for key in keys):
            raise InputError(
                f"the total of {gear!r} could be one gear's catch, or a sum of other gears. "
                "Remove the word for a total if it is a gear, and remove the total if it is a sum."
            )
    for rank, within in (("depth", ["year", "key"]), ("level", ["year"])):
        groups = [cells[name] for name in (*within, "discarded")]
        finest = cells[rank].where(cells.value.notna()).groupby(groups).transform("min")
        usual = cells[rank].groupby(groups[1:]).transform("min")
        empty = (cells.value == 0) & (cells[rank] > usual) & (rank == "level")  # a sum of blanks
        cells = cells[(cells[rank] == finest.fillna(usual)) & ~empty]
    if len(totals := before.drop(cells.index).groupby("year").value.max().dropna()):
        notes.append("Totals were left out wherever their parts are given.")
        sums = cells.groupby("year").value.sum().reindex(totals.index)
        if len(over := totals[totals > (1 + ROUNDING) * sums]):
            notes.append(f"A total exceeds the sum of its parts in {listing(over.index)}.")
    return cells


def _check_meaning(given: pd.DataFrame, notes: list[str]) -> bool:
    """Whether the weights are in tonnes. Refuses those that cannot be added up."""
    if 0 < len(bare := given[given.tonnes.isna()]) < len(given):
        place = f"under {bare.header.iloc[0]!r} on line {bare.line.iloc[0]}"
        raise InputError(f"the catch {place} has no unit of weight, though others have. Give one.")
    if given.discarded.any():
        beside = ~given.discarded & given.year.isin(given.year[given.discarded])
        kept = (given.header + " " + given.kind)[beside].unique()
        if not len(kept) or any(has(f"{CATCH}|{TOTAL}", t) and not has(FATES, t) for t in kept):
            raise InputError(
                "it has discards but no landings, so its catch may already hold them. Write "
                "'landings' if it does not, and remove the discards if it does."
            )
        notes.append("Discards were added to the landings, as if all discarded fish die.")
    if len(bare):
        notes.append("The table names no unit. Its values were taken to be weights.")
    elif (given.tonnes != 1).any():
        notes.append("The weights were converted to tonnes.")
    return bare.empty


def _by_year(cells: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """The catch (years, gears). Only a blank between two values of its series is unknown."""
    given = cells[cells.value.notna()]
    time = cells.year + cells.month / (cells.month.max() + 1)
    span = time.where(cells.value.notna()).groupby([cells[name] for name in SERIES])
    gap = cells.value.isna() & (time > span.transform("min")) & (time < span.transform("max"))
    if (cells.value.isna() & ~gap & cells.year.isin(given.year)).any():
        notes.append("Blanks before a gear's first value or after its last were taken to be 0.")
    by = [cells.year, cells.key]
    weights = cells.value.groupby(by).sum().mask(gap.groupby(by).any()).unstack(fill_value=0.0)
    months = given[given.month > 0].groupby("year").month.nunique()
    short = months.index[months < months.max()]
    unknown = 2 * len(short) <= len(months)  # if most years lack months, the fishery is irregular
    if len(months):
        notes.append("The catches within each year were added up.")
    if len(short):
        meaning = "their catch is unknown" if unknown else "the others were taken to have no catch"
        notes.append(
            f"Some years have fewer months or seasons than the rest, and {meaning}: "
            f"{listing(short, 20)}. Write 0 for a period with no catch."
        )
    years = np.setdiff1d(given.year, short if unknown else [])
    return weights.loc[years, given.key.unique()].reindex(range(years[0], years[-1] + 1))

"""Any layout of a table of catches as one list of cells, each with its year, gear and unit."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from lfbayes.arguments import argument
from lfbayes.data.names import tidy_name
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells import vocabulary
from lfbayes.readers.cells.dates import WITHIN_YEARS, fishing_year, is_year, month_of, readings
from lfbayes.readers.cells.numbers import is_empty
from lfbayes.readers.cells.vocabulary import folded, has, is_grouping, is_species
from lfbayes.readers.columns.column import ALL, MIXTURES, Column, column_option, most, titles
from lfbayes.readers.files.grid import Cell, filled_down, shown
from lfbayes.readers.records.effort import ASIDE, VALUE, WORDS
from lfbayes.readers.records.landings import FLEETS, GRAMS, MULTIPLES, NO_WEIGHT
from lfbayes.readers.records.table import WITH_UNIT, Records
from lfbayes.readers.records.values import numeric_columns

UNITS = "|".join(GRAMS)
CATCH = r"catch|catches|captur[ae]s?|prises?|yield|harvest|removals|produc\w+|quantity|"
CATCH += "quantite|cantidad|quantidade|weight|wt|peso|poids"
LANDINGS = "landings?|landed|retained|desembar\\w+|debarque\\w+|descargas?"
DISCARDS = "discards?|discarded|descart\\w+|rejets?|rejeic\\w+"
TOTAL = r"(sub|grand)?tota(l|ls|les?|ux|is)|sum|suma|soma|somme|tot|(all|tod[oa]s|tous)(?! other)"
AVERAGE = "mean|average|avg|promedio|media|medio|moyenne|moyen"
FILLERS = (
    "in|of|en|em|de|metric|live|round|vivo|vif|annual|anual|nominal|official|estimated|reported|"
    "ices|grand|general|geral|gears|fleets|areas|combined|per|year|yr|x|1"
)
REMARKS = r"notes?|notas?|comm?ent\w+|remar\w+|observa\w+|source|fuente|fonte|flags?|status|s$"
MONEY = "price|precio|preco|prix|revenue|ingresos|usd|eur|euros?|gbp|dollars?|pesos|reais|f?cfa"
NUMBERS = "numbers?|numeros?|nombre|no|nos|nb|num|counts?|individu\\w+|pieces|ejemplares|^fish$"
# The first are no catch even in tonnes. The second may head one, as in "small boats (t)".
NEVER = (
    f"{'|'.join(WORDS.values())}|{MONEY}|{AVERAGE}|cv|se|sd|lower|upper|percent|pct|share|tac|"
    r"quota|cuota|biomass\w*|ssb|recruit\w*|rate|cumulative|(per|por|par) (?!y|an)\w+"
)
UNLESS_WEIGHED = f"{NO_WEIGHT}|{ASIDE}|{VALUE}|{NUMBERS}|dias|jours|viajes|marees|horas|heures"
BY_SIZE = "(small|medium|large|day) (boats|vessels)"  # a fleet, and not a number of boats
RATE = re.compile(rf"[$€£]|(?<![a-z])({UNITS}) ?/ ?(?!y|an)", re.IGNORECASE)
NO_NAME = "|".join([UNITS, *MULTIPLES, CATCH, LANDINGS, DISCARDS, TOTAL, AVERAGE, VALUE, FILLERS])
# From the finest to the coarsest. In each year, only the finest that has values is read.
GEAR, SUBTOTAL, FATE, WHOLE_CATCH, GRAND_TOTAL = range(5)


class Label(NamedTuple):
    """The gear and the month that a label names, if any, and how much of the catch it covers."""

    gear: str
    month: int
    level: int
    discarded: bool


@lru_cache(4096)
def parse_label(text: str) -> Label:
    """``Discards_trawl (t)`` is the discarded catch of the gear ``trawl``."""
    words = list(re.finditer(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", "\0", text)))
    names = [one for one in words if not re.fullmatch(f"(({NO_NAME}) ?)+", folded(one[0]))]
    if names and names[-1] is not words[-1] and words[-1][0] == "1":  # as in "fleet 1"
        names.append(words[-1])
    gear = words[0].string[names[0].start() : names[-1].end()].replace("\0", "") if names else ""
    gear = tidy_name(gear + ")" * (gear.count("(") - gear.count(")")))
    month = 0 if gear.isdigit() else month_in(gear)
    if gear and not month:
        level = SUBTOTAL if has(TOTAL, text) else GEAR
    elif has(f"{TOTAL}|{AVERAGE}", text):
        level = GRAND_TOTAL
    else:
        level = WHOLE_CATCH if has(CATCH, text) and not is_fate(text) else FATE
    return Label("" if month else gear, month, level, has(DISCARDS, text))


def month_in(text: str) -> int:
    """The month that a text names, or the first of its quarter, or else 0."""
    quarter = re.fullmatch(r"(?:q|t|qtr|quarter|trimestre) ([1-4])", folded(text))
    return 3 * int(quarter[1]) - 2 if quarter else month_of(text) or 0


def is_fate(text: str) -> bool:
    """Whether a label says that the catch was landed or discarded."""
    return has(f"{LANDINGS}|{DISCARDS}", text)


def is_other_quantity(text: str) -> bool:
    """Whether a label names effort, money, numbers of fish or anything else that is no catch."""
    rest = re.sub(rf"\b({CATCH}|{LANDINGS}|{DISCARDS}|{BY_SIZE})\b", "", folded(text)).strip()
    doubtful = has(UNLESS_WEIGHED, rest) and not has(UNITS, text)
    return doubtful or has(NEVER, text) or bool(RATE.search(text))


ZEROS = ("-", "--", "---", "\u2013", "\u2014", "\u2212")
UNIT_COLUMN = f"{vocabulary.UNITS}|measure|medida"
WITHIN_YEAR = "^(seas|season|week|semana|semaine|semester|semestre|half)$"
PARTS = f"{WITHIN_YEAR}|id|code|trip|haul|boat|vessel|country|pais|pays|division|subarea"
WEIGHED = f"{CATCH}|{LANDINGS}|{UNITS}"
SUMMARY = rf"(.* )?(sub|grand)?totals?( .*)?|({TOTAL}|{AVERAGE}|ann?u[ae]l)( \w+s|[ \d]+)?"


def year_in(cell: Cell) -> int:
    """The year that a cell names, or else 0. A split year is its second, as it is for lengths."""
    if middle := fishing_year(cell):
        return middle.year
    return int(re.findall(r"\d{4}", shown(cell))[0]) if is_year(cell) else 0


def year_columns(names: list[Cell]) -> list[int]:
    """The columns that are headed by years, if the years run across this header."""
    years = [year for year in map(year_in, names) if year]
    numbered = [c for c, name in enumerate(names) if year_in(name) or shown(name)[:1].isdigit()]
    labelled = not year_in(names[0]) or set(np.diff(years)) <= {1, -1}
    return numbered if labelled and len(years) > max(1, len(numbered) / 2) else []


def catch_cells(table: Records) -> tuple[pd.DataFrame, list[int], list[Column]]:
    """A row for each cell of catch; the columns of catch; and those that tell rows apart."""
    across = year_columns(table.names)
    headers = _headers(table)
    if across:
        table.roles.pop("year", None)
    if "gear" in table.roles and "gear" not in table.named:
        gears = table.columns[table.roles["gear"]]
        if gears.holds_numbers and has("fishery|sector", gears.name):  # one fleet's catch
            del table.roles["gear"]
    others = [one for one in table.columns if one.index not in (*table.roles.values(), *across)]
    units = [one for one in others if has(UNIT_COLUMN, one.name) and not one.holds_numbers]
    units = [one for one in units if not has("manag\\w+|stock|price|value|effort", one.name)]
    parts = [one for one in others if one not in units and _is_part(table, one)]
    unknown = [one for one in parts if not is_grouping(one.name) and not has(PARTS, one.name)]
    if across and unknown and "gear" not in table.roles:
        table.roles["gear"] = unknown[0].index
        parts.remove(unknown.pop(0))
    kinds = [one for one in unknown if _names_quantities(one)]
    columns = across or _catch_columns(table, headers, parts)
    if across and "gear" in table.roles:
        kinds.append(table.columns[table.roles["gear"]])
    _pass_over_rows(table, [*kinds, *units])

    rows = pd.DataFrame({"line": table.lines, **_periods(table, across)})
    rows["gear_text"] = _texts(table, "gear")
    rows["kind"] = _joined(table, [one for one in kinds if one in parts])
    rows["part"] = _joined(table, [one for one in parts if one not in kinds])
    rows["unit"] = _joined(table, units)
    heads = pd.DataFrame({"column": columns, "header": [headers[c] for c in columns]})
    heads["cell_unit"] = [table.unit_in_cells(c) or "" for c in columns]
    cells = rows.merge(heads, how="cross")
    dashes = table.grid.map(ZEROS.__contains__, table.grid.codes[np.ix_(table.rows, columns)])
    cells["weight"] = np.where(dashes, 0.0, table.numbers(*columns)).ravel()
    if across:
        cells["year_text"] = [shown(table.names[c]) for c in cells.column]
    cells["label"] = cells.gear_text if across else cells.header
    cells = _with_gears(table, _with_years(table, cells, bool(across)), bool(across))
    cells["tonnes"] = _tonnes(table, cells)
    return cells, columns, parts


def _headers(table: Records) -> list[str]:
    """Each header, with any words on the line under it, such as a unit or a gear."""
    below = table.grid.row(table.top + 1)
    numbered = any(re.match(r"\W?\d", shown(x)) and not has(UNITS, x) for x in below)
    if numbered or table.top + 1 in table.rows or not any(below[1:]):
        return [shown(name) for name in table.names]
    spread = pd.Series([shown(name) or None for name in table.names]).ffill().fillna("")
    return [f"{name} {shown(cell)}".strip() for name, cell in zip(spread, below, strict=True)]


def _is_part(table: Records, column: Column) -> bool:
    """Whether a column names ports, areas or the like, which share a year's catch."""
    name = column.name
    if has(REMARKS, name) or not column.cells:
        return False
    numeric = column.holds_numbers or most(lambda x: WITH_UNIT.fullmatch(shown(x)), column.cells)
    if not numeric or table.kinds[column.index] in (*MIXTURES, "day"):
        return not (column.numbers and has(f"{FLEETS}|{WEIGHED}", name))
    named = has(PARTS, name) or (is_grouping(name) and not has(vocabulary.GEAR, name))
    return named and not has(f"{UNITS}|{CATCH}", name)


def _names_quantities(column: Column) -> bool:
    """Whether a column says what each row holds, such as landings, discards or effort."""
    said = (has(CATCH, cell) or is_fate(shown(cell)) for cell in column.spread)
    return has("variable|indicator|indicador|element|item|parameter", column.name) or any(said)


def _catch_columns(table: Records, headers: list[str], parts: list[Column]) -> list[int]:
    """The columns that are headed as catches, or else all whose numbers are nothing else."""
    if "catch" in table.roles:
        return [table.roles["catch"]]
    if table.named.says("catch", ALL):
        return numeric_columns(table)
    taken = {*table.roles.values(), *(one.index for one in parts)}
    numeric = sorted({*numeric_columns(table), *(c.index for c in table.columns if c.numbers)})
    numeric = [c for c in numeric if c not in taken and (c > 0 or headers[c])]
    if nameless := [table.columns[c] for c in numeric if not headers[c]]:
        raise InputError(
            f"{titles(nameless)} has numbers but no header. Head it, or put quotes around "
            "numbers that hold a comma."
        )
    south = any(folded(header).endswith(" s") for header in headers)  # so "trawl N" is no number
    free = [
        c for c in numeric if not is_other_quantity(headers[c].rstrip("Nn" if south else ""))
    ] or [c for c in numeric if re.fullmatch(f"(obs )?({VALUE})", folded(headers[c]))]
    free = [c for c in free if not re.fullmatch(REMARKS, folded(headers[c]))]
    labels = {c: parse_label(headers[c]) for c in free}
    if weighed := [c for c in free if has(WEIGHED, headers[c]) and not has(TOTAL, headers[c])]:
        by_gear = all(labels[c].gear for c in weighed)
        free = [
            c
            for c in free
            if c in weighed
            or has(f"{DISCARDS}|{TOTAL}", headers[c])
            or (by_gear and has(FLEETS, headers[c]))
        ]
    gears = {labels[c].gear for c in free} - {""}
    repeated = len({labels[c] for c in free}) < len(free)
    if not free or repeated or (len(gears) > 1 and "gear" in table.roles):
        raise InputError(
            f"one column must hold the catch in weight, or one for each gear, but it has "
            f"{titles(table.columns, 12)}. Numbers of fish, money and effort are not read. "
            f"Name the column of weights with {column_option('catch')}, or give "
            f"{column_option('catch', ALL)} if each column of numbers holds a part of the catch."
        )
    return free


def _pass_over_rows(table: Records, labels: list[Column]) -> None:
    """Leave out the rows whose label or unit is that of effort, money or numbers."""
    for column in labels:
        texts = _texts(table, column.index)
        other = texts.map(is_other_quantity).to_numpy(bool)
        if other.any():
            names = listing([*map(repr, texts[other].unique())])
            if other.all():
                raise InputError(f"its values are {names}. Give the catch in weight.")
            table.notes.append(f"Left out the rows of {names}, which are no catch in weight.")
            table.left_out[f"of {names}"] = int(other.sum())
            table.rows = table.rows[~other]


def _texts(table: Records, column: int | str) -> pd.Series:
    """A column of labels with merged cells filled; blank if the table lacks it."""
    if isinstance(column, str) and column not in table.roles:
        return pd.Series([""] * len(table.rows))
    codes = filled_down(table.codes(column), needed=column in ("year", "gear"))
    return pd.Series(table.grid.map(lambda x: "" if is_empty(x) else shown(x), codes, object))


def _joined(table: Records, columns: list[Column]) -> pd.Series:
    texts = (_texts(table, one.index).str.casefold() + ";" for one in columns)
    return sum(texts, pd.Series([""] * len(table.rows)))


def _periods(table: Records, across: list[int]) -> dict[str, pd.Series]:
    """Each row's year as text, its month (0 for a whole year), and its period as written."""
    part = "month" if "month" in table.roles else "quarter"
    period = _texts(table, part)
    if part == "quarter":
        period = period.str.replace(r"^(?=\d$)", "q", regex=True)
    month = period.map(month_in)
    name = next((one for one in ("year", "date", "month") if one in table.roles), "year")
    years = _texts(table, name)
    dated = [t for t in years.unique() if not year_in(t) and readings(t)]
    if not across and any(name != "year" or not text.isdigit() for text in dated):
        real = (years.map(readings).map(bool) | ~years.map(_is_summary)).to_numpy()
        table.rows, rows = table.rows[real], table.rows
        dates = pd.Series(table.dates(name), index=np.flatnonzero(real)).reindex(years.index)
        table.rows = rows
        period = years
        years = dates.dt.strftime("%Y").fillna(years)
        month = dates.dt.month.fillna(0).astype(int)
    elif "date" in table.roles and name != "date":
        period = period + _texts(table, "date")
        month = month.where(month > 0, pd.Series(table.dates("date")).dt.month.fillna(0))
    elif (odd := (month == 0) & (period != "") & ~period.map(_is_summary)).any():
        raise InputError(
            f"line {table.lines[odd][0]} has {period[odd].iloc[0]!r} where a {part} should be. "
            "Write its number."
        )
    seasons = [one.index for one in table.columns if has(WITHIN_YEAR, one.name)]
    if seasons and not month.any() and seasons[0] != table.roles.get(name):
        period = _texts(table, seasons[0]).str.casefold()
        month = pd.Series(period.mask(period.map(_is_summary)).factorize(sort=True)[0] + 1)
    return {"year_text": years, "month": month, "period": period}


def _is_summary(text: str) -> bool:
    """Whether one of the labels in a text is that of a total. The Bay of Somme is not."""
    return any(re.fullmatch(SUMMARY, folded(label)) for label in text.split(";"))


def _with_years(table: Records, cells: pd.DataFrame, across: bool) -> pd.DataFrame:
    cells["year"] = cells.year_text.map({text: year_in(text) for text in set(cells.year_text)})
    yearless = cells[cells.year == 0]
    sums = (yearless.year_text + ";" + yearless.gear_text + ";" + yearless.part).map(_is_summary)
    wrong = yearless[~sums.astype(bool) & yearless.weight.notna()]
    if len(wrong):
        line = table.grid.lines[table.top] if across else wrong.line.iloc[0]
        raise InputError(
            f"line {line} has {wrong.year_text.iloc[0]!r} where a year {WITHIN_YEARS} should be. "
            "Write one such as 2021."
        )
    if cells.weight[cells.year > 0].isna().all():
        raise InputError("it gives no catch in any year. Fill it in.")
    if len(yearless):
        table.notes.append(f"Left out lines of no one year: {listing(yearless.line.unique())}.")
    if split := next(filter(fishing_year, cells.year_text.unique()), None):
        table.notes.append(f"Split years count as their second: {split} is {year_in(split)}.")
    return cells[cells.year > 0].reset_index(drop=True)


def _with_gears(table: Records, cells: pd.DataFrame, across: bool) -> pd.DataFrame:
    """Add the fields of `Label`, from each cell's header and from the words on its row."""
    label, kind, row = (
        pd.DataFrame(map(parse_label, texts), columns=Label._fields)
        for texts in (cells.label, cells.kind, cells.gear_text)
    )
    summed = cells.part.map(_is_summary) | cells.period.map(_is_summary)
    cells["discarded"] = label.discarded | kind.discarded
    cells["month"] = np.maximum(cells.month, label.month)
    cells["gear"] = label.gear
    cells["level"] = label.level
    cells["depth"] = summed + (cells.month == 0) * 1 + kind.level.where(kind.level > FATE, 0)
    names = set(label.gear) - {""}
    if "gear" in table.roles:
        blank = (cells.gear_text == "") & cells.gear_text.any()
        if (unnamed := blank & ~summed & cells.weight.notna()).any():
            raise InputError(f"line {cells.line[unnamed].iloc[0]} names no gear. Fill it in.")
        if not across:
            whole = row.level == GRAND_TOTAL
            cells["depth"] += label.level.where(label.level > FATE, 0)
            cells["gear"] = cells.gear_text.map(tidy_name).where(~whole, "")
            cells["level"] = row.level.where(whole | (row.level == SUBTOTAL), GEAR)
            names = set()
        cells.loc[blank, "level"] = GRAND_TOTAL
    if len(species := sorted(filter(is_species, names))) > 1:
        raise InputError(
            f"it has several species: {listing(species)}. Pick one with {argument('where')} if "
            f"they are rows, or with {column_option('catch', species[0])} if they are columns."
        )
    if len(names) == 1 and not across and not has(FLEETS, *names):
        cells["gear"] = ""
    return cells


def _tonnes(table: Records, cells: pd.DataFrame) -> pd.Series:
    """Tonnes in each cell's unit: its own, or else the title's, or else that of a total."""
    title = " ".join(map(shown, table.grid.cells(table.grid.codes[: table.top].ravel())))
    title = re.sub(r"\b\w\.(?= ?\w)|['\u2019]t\b|\d+ (nautical )?miles", "", title)  # no units
    corner = " ".join(shown(name) for name in table.names if not year_in(name))
    title += f" {corner}" if year_columns(table.names) else ""
    own = cells.label + " ; " + cells.unit + " ; " + cells.cell_unit + " ; " + cells.kind
    totals = " ".join(own[cells.level == GRAND_TOTAL].unique())
    sizes = {}
    for text in own.unique():
        said = next((t for t in (text, title, totals) if has(UNITS, t)), "")
        if has("(short|long) tons?", said):
            raise InputError("its tons are not metric. Convert them to tonnes, or to pounds.")
        multiple = _size(MULTIPLES, f"{text} ; {said}")
        sizes[text] = _size(GRAMS, said) * np.nan_to_num(multiple, nan=1) / 1e6
        counted = multiple > 0 or has(f"{NUMBERS}|{MONEY}|{VALUE}", f"{text} {title}")
        if not said and counted and "catch" not in table.named:
            raise InputError(
                "its values may be numbers of fish or money, as it names no unit of weight. "
                "If they are weights, write the unit in the header, as in 'catch (t)'."
            )
    return own.map(sizes)


def _size(sizes: Mapping[str, float], text: str) -> float:
    found = {size for pattern, size in sizes.items() if has(pattern, text)}
    if sizes is GRAMS and len(found) > 1:
        raise InputError(f"{text.strip(' ;')!r} names several units. Keep one for each column.")
    return max(found, default=np.nan)

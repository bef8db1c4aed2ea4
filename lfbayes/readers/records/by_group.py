"""Tables with a row for each species or other group: life histories, and covariates."""

import re
from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lfbayes.arguments import argument
from lfbayes.data.life_histories import LifeHistories
from lfbayes.data.names import group_key
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.numbers import is_empty, is_number, to_number
from lfbayes.readers.cells.vocabulary import folded, role
from lfbayes.readers.columns.column import Column, titles
from lfbayes.readers.files.grid import Cell, FaultyTableError, shown
from lfbayes.readers.files.sources import Source
from lfbayes.readers.records.table import Form, Role, Table

RANGE = r"(?i)\s*(?::|(?<!e)[-\u2013\u2014\u2212]|\bto\b)\s*"


def _ranged(table: Table, column: Column) -> pd.Series:
    """A number above 0, or a rising pair of them."""
    cells = table.cells(column)[table.text(column) != ""]
    parts = cells.map(lambda cell: re.split(RANGE, cell) if isinstance(cell, str) else [cell])
    mark = table.decimal_mark(list(parts.explode()))
    values = parts.map(lambda ends: tuple(to_number(end, mark) for end in ends))
    bad = values.map(lambda ends: len(ends) > 2 or not (np.diff([0, *ends]) > 0).all())
    dated = any(isinstance(cell, date) for cell in column.spread)
    hint = " A spreadsheet may have made it a date: type it with 'to', as in 3 to 5."
    expected = "a number above 0, or a rising range such as 0.15:0.3"
    table.refuse(bad, column, f"Give {expected}, or leave it blank.{hint if dated else ''}")
    return values.map(lambda ends: ends if len(ends) > 1 else ends[0])


def _maturity(table: Table, column: Column) -> pd.Series:
    """One length. Two would look like a 95% range, as they are in the other columns."""
    is_pair = table.text(column).map(lambda text: bool(re.search(RANGE, text[1:])))
    fix = "Give one length. Put L50 under maturity, and any L95 in a column headed maturity_95."
    table.refuse(is_pair, column, fix)
    return table.positive(column)


def _taxon(table: Table, column: Column) -> pd.Series:
    texts = table.text(column)
    table.refuse(texts.map(is_number), column, "Give the name of a species, genus or family.")
    return texts[texts != ""].map(lambda text: " ".join(text.split()))


# Headers as plain lower-case words, in which "K (yr-1)" is "k yr 1".
YEAR = r"(years?|yrs?|y|anos?|ans?)"
PER_YEAR = rf"( (1 |per )?{YEAR}( 1)?)?"
IN_UNIT = r"( [tfs]l)?( (in )?[cm]m)?( [tfs]l)?"
UNITS = rf"(({YEAR}|1|in|per|[cm]m|[tfs]l|k?g|deg|degrees|c|celsius)\b ?)+"
LONGEVITY = r"(longevity|life ?span|[ta] ?max|max(imum)? age|age max|longevidade?|longevite)"
TEMPERATURE = r"((mean|water|sea) )*(t|temp|temperature|temperatura|sst)"
MATURITY = r"((length|size) at (first )?)?(maturity|madurez|maturite|maturidade)"
QUANTITIES: dict[str, Role] = {
    "linf": (_ranged, rf"(l ?inf(inity|inito|ini)?|l ?oo|asymptotic length){IN_UNIT}"),
    "k": (_ranged, rf"((vb|vbgf) ?k|k|growth (coefficient|constant|rate)( k)?){PER_YEAR}"),
    "m": (_ranged, rf"(m|natural mortality( m)?|mortali(dade?|te) natur(al|elle)){PER_YEAR}"),
    "m_over_k": (_ranged, r"m ?(over )?k( ratio)?"),
    "longevity": (_ranged, rf"{LONGEVITY}( (in )?{YEAR})?"),
    "temperature": (Table.number, rf"{TEMPERATURE}( (deg |degrees )?(c|celsius))?"),
    "maturity": (_maturity, rf"({MATURITY}( l ?50)?|l ?(m|mat)( ?50)?|l ?50){IN_UNIT}"),
    "maturity_95": (_maturity, rf"({MATURITY}( l)?|l ?(m|mat)?) ?95{IN_UNIT}"),
    "taxon": (_taxon, r"taxon|taxa|(scientific|sci|latin) ?name|nom(bre|e)? s?cientifi(co|que)"),
    "a": (Table.positive, r"((l ?wr?|(length )?weight) ?)?a"),
    "b": (Table.positive, r"((l ?wr?|(length )?weight) ?)?b"),
}


def read_life_histories(source: Source, key: str | Sequence[str], **options: Any) -> LifeHistories:
    """Read a table with each group's life history on a row.

    Parameters
    ----------
    source
        A text file, workbook or R file, or a DataFrame.
    key
        The column or columns that name the groups, as given to `read_groups`.
    **options
        How to read the file, as for `lfbayes.read`: ``sheet``, ``cells``, ``columns``, ``decimal``,
        ``delimiter`` and ``encoding``. The roles are the quantities below, a and b of weight,
        and ``maturity_95`` for the length at which 95% are mature.

    Returns
    -------
    LifeHistories
        A mapping from each group to the values whose cells are filled. ``linf``, ``k`` and ``m``
        (per year), ``m_over_k`` and ``longevity`` (years) are numbers or 95% ranges ``(low,
        high)``; ``maturity`` is L50 or ``(L50, L95)``; ``weight`` is ``(a, b)``; ``temperature`` is
        in degrees Celsius and ``taxon`` a name. Its ``notes`` name every column that was not used.
    """
    keys = [key] if isinstance(key, str) else list(key)
    if not keys:
        raise InputError(f"name the column of the groups with {argument('key', flag='by')}.")
    form = Form(
        f"{' and '.join(map(repr, keys))} beside a quantity",
        QUANTITIES,
        lambda table: table.found and all(_key_columns(table, key) for key in keys),
        respell=lambda cell: cell.replace("∞", "inf") if isinstance(cell, str) else cell,
        of_groups=True,
    )
    return form.read(source, _histories, options, keys=keys)


def _key_columns(table: Table, key: str) -> list[Column]:
    """By its own header, or else by another word for a species or a year."""
    same = [one for one in table.columns if folded(one.name) == folded(key) != ""]
    alike = [one for one in table.columns if role(one.name) == role(key) in ("species", "year")]
    return same or [one for one in alike if one in table.free] or alike


def _histories(table: Table, keys: list[str]) -> LifeHistories:
    columns = table.shared["group"] = [one for key in keys for one in _key_columns(table, key)]
    if len(columns) > len(keys):
        raise FaultyTableError(f"each of {titles(columns)} could name the groups. Keep one.")
    table.found = {name: one for name, one in table.found.items() if one not in columns}
    _take_units(table)
    for one in columns:
        table.refuse(table.cells(one) == "", one, "Fill it in, or remove the line.")
    names = pd.concat(map(table.cells, columns), axis=1).map(shown).agg(", ".join, axis=1)
    table.refuse_repeats(names.map(group_key).to_frame(), "a group")
    values = {name: one.dropna().to_dict() for name, one in table.each(*QUANTITIES).items()}
    groups = {}
    for line, name in names.items():
        own = groups[name] = {key: found[line] for key, found in values.items() if line in found}
        if ("a" in own) != ("b" in own):
            raise InputError(f"line {line} has only one of a and b. Give both, or neither.")
        if "maturity_95" in own:
            if not own.get("maturity", np.inf) < own["maturity_95"]:
                raise InputError(f"line {line} has an L95 of maturity, but no lower L50. Give it.")
            own["maturity"] = own["maturity"], own.pop("maturity_95")
        if "a" in own:
            own["weight"] = own.pop("a"), own.pop("b")
    if empty := [f"{line} ({name!r})" for line, name in names.items() if not groups[name]]:
        table.notes.append(f"Lines with no values: {listing(empty, 20)}.")
    return LifeHistories(groups=groups, **table.about("linf", "maturity", "maturity_95"))


def _take_units(table: Table) -> None:
    """Add a first line of units to the headers."""
    firsts = {one: table.text(one).iloc[0] for one in table.found.values()}
    units = {one: text for one, text in firsts.items() if text}
    if units and all(re.fullmatch(UNITS, folded(x)) and not is_number(x) for x in units.values()):
        table.leave_out(table.rows == table.rows[0], "of units")
        for one, text in units.items():
            one.name = f"{one.header} {text}"


def covariates_of(source: Source, groups: Sequence[str], **options: Any) -> pd.DataFrame:
    """Anything that is known of these groups, such as their temperature, with a row for each."""
    wanted = [group_key(group) for group in groups]

    def keys(table: Table) -> dict[Column, pd.Series]:
        return {one: table.cells(one).map(shown).map(group_key) for one in table.columns}

    def suffices(table: Table) -> bool:
        """The fullest row above the numbers and the groups, whose own column needs no header."""
        is_group = pd.DataFrame(keys(table)).isin(wanted).to_numpy()
        codes = table.grid.codes[table.top :]
        is_data = is_group.any(axis=1) | table.grid.map(is_number, codes[1:]).any(axis=1)
        names = ((codes[: is_data.argmax() + 1] > 0) | is_group.any(axis=0)).sum(axis=1)
        return is_group.any() and names.argmax() == 0

    def build(table: Table) -> pd.DataFrame:
        column, own = max(keys(table).items(), key=lambda item: len({*wanted} & {*item[1]}))
        for group, key in zip(groups, wanted, strict=True):
            if (rows := (own == key).sum()) != 1:
                raise FaultyTableError(f"under its header are {rows} rows for {group!r}. Give one.")
        lines = pd.Series(own.index, own)[wanted]
        named = [one for one in table.columns if one.name != "" and one is not column]
        values = {shown(one.name): _covariate(table, [*table.cells(one)[lines]]) for one in named}
        if len(values) < len(named):
            raise FaultyTableError("two of its columns have the same header. Rename one.")
        return pd.DataFrame(values).set_axis(pd.Index(groups, name="group"))

    form = Form(f"a column of the groups ({listing(groups)})", {}, suffices, of_groups=True)
    return form.read(source, build, options)


def _covariate(table: Table, cells: list[Cell]) -> list[float | str | None]:
    """Numbers, if any cell holds one, and then NaN for the rest; or else words in one spelling."""
    if any(map(is_number, cells)):
        return [*map(partial(to_number, mark=table.decimal_mark(cells)), cells)]
    spellings = {group_key(shown(cell)): shown(cell) for cell in reversed(cells)}
    return [None if is_empty(cell) else spellings[group_key(shown(cell))] for cell in cells]

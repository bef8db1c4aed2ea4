"""Tables of the catch in weight by year, perhaps for each gear."""

import re
from typing import Any

import numpy as np
import pandas as pd

from lfbayes.arguments import argument, on_command_line
from lfbayes.data.catches import CatchHistory
from lfbayes.data.names import gear_key
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.vocabulary import has
from lfbayes.readers.columns.column import column_option, titles
from lfbayes.readers.files.grid import Cell
from lfbayes.readers.files.sources import Source, path_of
from lfbayes.readers.records.catch_cells import (
    CATCH,
    GEAR,
    SUBTOTAL,
    TOTAL,
    catch_cells,
    is_fate,
    parse_label,
    year_columns,
)
from lfbayes.readers.records.effort import GEAR_HEADER
from lfbayes.readers.records.table import USUAL, Form, Patterns, Records
from lfbayes.readers.records.values import PERIODS, YEAR

SEASON = "(fishing )?seasons?|temporada|saison|campagne|safra|time period"
PATTERNS: Patterns = {
    **PERIODS,
    "year": (YEAR, USUAL, SEASON),
    "quarter": USUAL,
    "gear": (GEAR_HEADER, "gears|fleets|frota|flottille|petrecho|metier|fishery|method|sector"),
    "catch": None,
}
FAO_CELL = re.compile(r"\[(\d{4})\]|(\d[\d., ]*?) ?[F*]|(0) 0")  # a year, an estimate, near to 0
LONE_YEAR = 25  # a first or last year further than this from the next is taken for a slip
ROUNDING = 0.02  # by which a total may differ from the sum of its parts
SERIES = ["key", "discarded", "kind", "part"]


def read_catches(source: Source, **options: Any) -> CatchHistory:
    """Read the catch in weight by year, and by gear if the table has gears.

    Gears may be named in a column or have a column each, and the years may run across the header.
    Months, ports, landings and discards are added up. Totals are not counted twice, and effort,
    money and numbers of fish are passed over. The roles of the columns are year, date, month,
    quarter, gear and catch.

    Parameters
    ----------
    source
        A text file, workbook or R file, or a DataFrame.
    **options
        How to read the file: ``sheet``, a workbook's sheet; ``cells``, a range such as
        ``"A1:D14"``; ``where``, the rows to keep, as ``{"species": "hake"}``, which passes over
        columns that the table lacks; ``columns``, each role's header; ``date_format``, such as
        ``"%d/%m/%Y"``; and a text file's ``decimal`` mark, ``delimiter`` and ``encoding``.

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
    form = Form("a year or a date", PATTERNS, _suffices, plain=_plain, keeps_totals=True)
    try:
        return form.read(source, _history, **{"strict": False, **options})
    except InputError as error:
        if on_command_line() or path_of(source) is None:
            raise  # a command names the file itself
        raise InputError(f"{source}: {error}") from None


def _suffices(roles: dict[str, int], names: list[Cell]) -> bool:
    timed = roles.keys() & {"year", "date", "month"} and sum(name != "" for name in names) > 1
    return bool(timed or year_columns(names))


def _plain(cell: Cell) -> Cell:
    """A cell without the marks of statistical yearbooks."""
    if cell in ("..", "...", "\u2026", ":"):
        return "NA"
    marked = FAO_CELL.fullmatch(cell) if isinstance(cell, str) else None
    return "".join(marked.groups("")) if marked else cell


def _history(table: Records) -> CatchHistory:
    cells, columns, parts = catch_cells(table)
    cells["key"] = cells.gear.map(gear_key)
    given = cells[cells.weight.notna()]
    _refuse_slips(given, np.unique(cells.year))
    cells["weight"] *= cells.tonnes.fillna(1)
    cells = _without_totals(cells, table.notes)
    in_tonnes = _check_meaning(cells[cells.weight.notna()], table.notes)
    if varied := [one for one in parts if len(set(table.codes(one.index))) > 1]:
        table.notes.append(f"Rows that differ in {titles(varied)} were added up.")
    weights = _by_year(cells, table.notes)
    names = cells.groupby("key").gear.first()[weights.columns].tolist()
    if len(names) > 1 and "" in names:
        unsplit = "discards" if cells.discarded[cells.key == ""].all() else "unspecified"
        names[names.index("")] = unsplit
        table.notes.append(f"The catch that is not split by gear was named {unsplit!r}.")
    if len(unknown := weights.index[weights.isna().any(axis=1)]):
        table.notes.append(f"The catch is unknown, in whole or in part, in {listing(unknown)}.")
    return CatchHistory(
        years=weights.index.to_numpy(),
        gears=tuple(names),
        weights=weights.to_numpy().T,
        unit="t" if in_tonnes else None,
        notes=table.account({"catch": columns, "labels": [one.index for one in parts]}),
    )


def _refuse_slips(given: pd.DataFrame, years: np.ndarray) -> None:
    if not (given.weight > 0).any():
        raise InputError("no year has a catch above 0. Fill in the weights that were caught.")
    if len(bad := given[given.weight < 0]):
        raise InputError(
            f"line {bad.line.iloc[0]} has a negative catch, {bad.weight.iloc[0]:g}. "
            "Correct it, or leave it blank if it is not known."
        )
    twins = given.assign(place=given.column.where(given.label == given.header, -1))
    if len(bad := given[twins.duplicated([*SERIES, "year", "period", "level", "place"])]):
        raise InputError(
            f"line {bad.line.iloc[0]} gives the catch of {bad.year.iloc[0]} again. Keep one line, "
            "or tell the two apart in a column such as 'gear', 'month' or 'port'."
        )
    for end, nearest in (years[:2], years[:-3:-1]) if len(years) > 2 else ():
        if abs(end - nearest) > LONE_YEAR and (given.year == end).any():
            raise InputError(
                f"the year {end}, of the catch on line {given.line[given.year == end].iloc[0]}, is "
                f"far from the nearest, {nearest}. Correct it or, if it is right, add the year "
                "next to it with a blank catch."
            )


def _without_totals(cells: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Keep a total only in a year that has none of its parts."""
    before = cells
    keys = cells.key[cells.level == GEAR].unique()
    for gear in cells.gear[cells.level == SUBTOTAL].unique() if len(keys) else ():
        if not any(gear_key(parse_label(gear).gear) in key for key in keys):
            raise InputError(
                f"the total of {gear!r} could be one gear's catch, or a sum of other gears. "
                "Remove the word for a total if it is a gear, and remove the total if it is a sum."
            )
    for rank, within in (("depth", ["year", "key"]), ("level", ["year"])):
        groups = [cells[name] for name in (*within, "discarded")]
        finest = cells[rank].where(cells.weight.notna()).groupby(groups).transform("min")
        usual = cells[rank].groupby(groups[1:]).transform("min")
        empty = (cells.weight == 0) & (cells[rank] > usual) & (rank == "level")  # a sum of blanks
        cells = cells[(cells[rank] == finest.fillna(usual)) & ~empty]
    totals = before.drop(cells.index).groupby("year").weight.max().dropna()
    if len(totals):
        notes.append("Totals were left out wherever their parts are given.")
        sums = cells.groupby("year").weight.sum().reindex(totals.index)
        if len(over := totals[totals > (1 + ROUNDING) * sums]):
            notes.append(f"A total exceeds the sum of its parts in {listing(over.index)}.")
    return cells


def _check_meaning(given: pd.DataFrame, notes: list[str]) -> bool:
    """Whether the weights are in tonnes. Refuses those that cannot be added up."""
    bare = given[given.tonnes.isna()]
    if 0 < len(bare) < len(given):
        raise InputError(
            f"the catch under {bare.header.iloc[0]!r} on line {bare.line.iloc[0]} has no unit of "
            "weight, though others have. Give each its unit."
        )
    if given.discarded.any():
        beside = ~given.discarded & given.year.isin(given.year[given.discarded])
        kept = (given.label + " " + given.kind)[beside].unique()
        if not len(kept) or any(has(f"{CATCH}|{TOTAL}", t) and not is_fate(t) for t in kept):
            raise InputError(
                "it has discards but no landings, so its catch may already hold them. Write "
                f"'landings' if it does not, or pick the catch with {column_option('catch')} or "
                f"{argument('where')}."
            )
        notes.append("Discards were added to the landings, as if all discarded fish die.")
    if len(bare):
        notes.append("The table names no unit. Its values were taken to be weights.")
    elif (given.tonnes != 1).any():
        notes.append("The weights were converted to tonnes.")
    return bare.empty


def _by_year(cells: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """The catch (years, gears). Only a blank between two values of its series is unknown."""
    given = cells[cells.weight.notna()]
    time = cells.year + cells.month / (cells.month.max() + 1)
    span = time.where(cells.weight.notna()).groupby([cells[name] for name in SERIES])
    gap = cells.weight.isna() & (time > span.transform("min")) & (time < span.transform("max"))
    if (cells.weight.isna() & ~gap & cells.year.isin(given.year)).any():
        notes.append("Blanks before a gear's first value or after its last were taken to be 0.")
    by = [cells.year, cells.key]
    weights = cells.weight.groupby(by).sum().mask(gap.groupby(by).any()).unstack(fill_value=0.0)
    years = np.setdiff1d(given.year, _short_years(given, notes))
    return weights.loc[years, given.key.unique()].reindex(range(years[0], years[-1] + 1))


def _short_years(given: pd.DataFrame, notes: list[str]) -> list[int]:
    """The years that lack some months, in a table of which at least half the years lack none."""
    months = given[given.month > 0].groupby("year").month.nunique()
    short = months.index[months < months.max()].tolist()
    regular = 2 * len(short) <= len(months)
    if len(months):
        notes.append("The catches within each year were added up.")
    if short:
        meaning = "their catch is unknown" if regular else "the others were taken to have no catch"
        notes.append(
            f"Some years have fewer months or seasons than the rest, and {meaning}: "
            f"{listing(short, 20)}. Write 0 for a period with no catch."
        )
    return short if regular else []

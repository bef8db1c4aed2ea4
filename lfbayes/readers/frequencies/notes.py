"""Notes on how a table of lengths was understood."""

import numpy as np
import pandas as pd

from lfbayes.arguments import argument
from lfbayes.errors import listing
from lfbayes.readers.cells.vocabulary import KNOWN, has
from lfbayes.readers.columns.column import titles
from lfbayes.readers.columns.roles import unused_notes
from lfbayes.readers.files.grid import Grid
from lfbayes.readers.frequencies.body import Body
from lfbayes.readers.frequencies.groups import Groups
from lfbayes.readers.frequencies.layout import BY_DATES, RECORDS, Layout
from lfbayes.readers.frequencies.lengths import Lengths

UNLIKE = 2.5  # one group's median length over another's
MOST_VALUES = 12  # in a column of groups
FEWEST_COMPARED, MOST_COMPARED = 8, 20_000  # rows
LEAP = np.timedelta64(1, "D")
NEAR = np.timedelta64(200, "D")  # the neighbours of a date whose year looks mistyped


def layout_notes(grid: Grid, layout: Layout, mark: str) -> list[str]:
    """The role of every column."""
    kind, columns = layout.kind, dict(layout.down)
    if kind == RECORDS:
        kind = "one count a row" if layout.values else "one fish a row"
        columns |= {"count": layout.values[0]} if layout.values else {}
    if layout.gear is not None:
        columns["gear"] = layout.gear
    parts = [f"{part} in {layout.columns[column].title}" for part, column in columns.items()]
    if layout.kind != RECORDS:
        first, last = (layout.columns[layout.values[end]].title for end in (0, -1))
        parts.append(f"counts in {first}" + (f" to {last}" if len(layout.values) > 1 else ""))
    notes = [f"The layout is {kind}, with the {', '.join(parts)}."]
    if not layout.date_columns and layout.kind != BY_DATES:
        notes.append("There are no dates, so this is one undated sample.")
    if layout.top:
        notes.append(f"Left out the lines above the header on line {grid.lines[layout.top]}.")
    others = [layout.columns[column] for column in layout.others()]
    notes += unused_notes(others, layout.roles, "Other columns, not counted")
    if mark == ",":
        notes.append("The decimal mark is a comma.")
    return notes


def row_notes(groups: Groups, body: Body) -> list[str]:
    """On rows that give no fish, and those that may have been mistyped or entered twice."""
    lines = groups.grid.lines[body.rows]
    notes = [
        f"Left out lines with no {what} ({rows.sum():,}): {listing(lines[rows])}."
        for what, rows in (("length", groups.lacks_length), ("date", groups.lacks_date))
        if rows.any()
    ]
    return notes + _repeats(groups, body) + _added_samples(groups) + _years_out_of_order(groups)


def size_notes(layout: Layout, lengths: Lengths) -> list[str]:
    """Columns of no known role that part fish of very different sizes, as species or units do."""
    if layout.kind != RECORDS:
        return []
    step = len(lengths.rows) // MOST_COMPARED + 1
    sizes = pd.Series(lengths.values[lengths.which[::step, 0]])
    notes = []
    for column in (layout.columns[c] for c in layout.others() if layout.roles[c] is None):
        if has(f"{KNOWN}|class|cat|category|grade|size|mat|mesh", column.name):
            continue
        by_value = sizes.groupby(lengths.grid.codes[lengths.rows[::step], column.index])
        medians = by_value.median()[by_value.size() >= FEWEST_COMPARED]
        if by_value.ngroups <= MOST_VALUES and medians.max() > UNLIKE * medians.min():
            notes.append(
                f"Fish differ greatly in size with the value of {column.title}: their medians run "
                f"from {medians.min():g} to {medians.max():g}. They were pooled. If it holds "
                f"species or units, pick one with {argument('where')}."
            )
    return notes


def _repeats(groups: Groups, body: Body) -> list[str]:
    """Where no other column tells two rows apart, one may have been entered twice."""
    grid, layout, rows = groups.grid, groups.layout, body.rows
    if layout.kind != RECORDS or not layout.values or layout.others():
        return []
    if (body.counts == 1).all():  # one fish a row after all
        return []
    keys = {"length": grid.codes[rows, layout.down["length"]]}
    keys |= {} if groups.dates is None else {"date": groups.dates.ravel()}
    keys |= {} if layout.gear is None else {"gear": grid.codes[rows, layout.gear]}
    lines = grid.lines[rows[pd.DataFrame(keys).duplicated().to_numpy() & groups.usable[:, 0]]]
    if not lines.size:
        return []
    return [f"Merged lines that repeat a date and length ({len(lines):,}): {listing(lines)}."]


def _added_samples(groups: Groups) -> list[str]:
    """Undated counts whose classes come again may be samples with dates that were missed."""
    layout = groups.layout
    if groups.dates is not None or layout.kind != RECORDS or not layout.values:
        return []
    others = [layout.columns[c] for c in layout.others() if c not in layout.groups()]
    keys = groups.grid.codes[np.ix_(groups.rows, [layout.down["length"], *layout.gear_columns])]
    if not others or not pd.DataFrame(keys).duplicated().any():
        return []
    return [
        "Rows of the same length were added up as one sample. If they are samples of several "
        f"dates, given in {titles(others, 10)}, name that column with {argument('date_column')}."
    ]


def _years_out_of_order(groups: Groups) -> list[str]:
    """In a table sorted by date, a date that fits between its neighbours only in another year."""
    if groups.dates is None or 1 not in groups.dates.shape:
        return []
    dates = groups.dates.ravel()
    starts = np.flatnonzero(np.append(True, dates[1:] != dates[:-1]) & ~np.isnat(dates))
    days = dates[starts]
    if len(days) < 4 or (days[1:] < days[:-1]).sum() > max(1, len(days) / 8):
        return []
    layout = groups.layout
    if layout.kind == RECORDS:
        lengths = groups.grid.codes[groups.rows, layout.down["length"]]
        if np.count_nonzero(np.diff(lengths)) < len(days) / 2:  # sorted by length, and then date
            return []
    before, own, after = days[:-2], days[1:-1], days[2:]
    within_year = own - own.astype("datetime64[Y]")
    fits = np.zeros(len(own), dtype=bool)
    for neighbour in (before, after):
        moved = neighbour.astype("datetime64[Y]") + within_year
        fits |= (before <= moved + LEAP) & (moved - LEAP <= after)
    far = (own < before - NEAR) | (own > after + NEAR)
    odd = starts[1:-1][fits & far & (after - before < NEAR)]
    if not odd.size:
        return []
    if groups.dates.shape[0] == 1:
        places = [f"{dates[i]} (column {layout.columns[layout.values[i]].place})" for i in odd]
    else:
        places = [f"{dates[i]} (line {groups.grid.lines[groups.rows[i]]})" for i in odd]
    return [
        f"A probable typo in a year: {listing(places, 4)} is far from the dates on both sides, "
        "and would fit between them in their year. It was kept: check it."
    ]

"""The length class of every count in a table, and the unit of the lengths."""

from collections.abc import Iterable, Sequence

import numpy as np

from lfbayes.arguments import argument
from lfbayes.data.binning import extended, tidy
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.numbers import Label, is_number, label, to_number
from lfbayes.readers.cells.vocabulary import folded, has, role, unit_in
from lfbayes.readers.columns.selection import refuse_losing_most
from lfbayes.readers.files.grid import Cell, Grid, Mask, Rows, Vector, shown
from lfbayes.readers.frequencies.classes import Classes, from_fish, from_labels, precision
from lfbayes.readers.frequencies.layout import (
    BY_CLASSES,
    BY_DATES,
    DATRAS_UNITS,
    RECORDS,
    Layout,
    convention_of,
)

MOST_TALLIED = 200  # a long table with more distinct lengths tallies measurements, not classes
TYPO = 2.5  # times the length that all but 1% of the fish are under
ABSURD = 20  # times that length; a length in mm among cm is only a typo
TYPO_GAP = 0.5  # between a typo and the other lengths, as a share of the nearest usual one
FEWEST_FOR_TYPO = 10  # fish
MISSING_LENGTHS = (999, 999.9, 999.99, 9999, 9999.9, 99999, 999999)
CODE_GAP = 2  # times the longest other fish, for one of those to be a code
LONGEST = 1e6
FEWEST_FOR_STEP = 8  # fewer distinct lengths may share a step by chance


class Lengths:
    """The distinct lengths or labels of some rows, and the fish at each."""

    def __init__(self, grid: Grid, layout: Layout, rows: Rows, counts: Vector, mark: str) -> None:
        self.grid, self.layout, self.rows, self.mark = grid, layout, rows, mark
        self.counts = counts
        if layout.kind == BY_CLASSES:
            self.columns, self.name = layout.values, ""
            codes = grid.codes[[layout.across["length"]]][:, self.columns]
        else:
            self.columns, self.name = [layout.down["length"]], layout.names[layout.down["length"]]
            codes = grid.codes[np.ix_(rows, self.columns)]
        self.cells, self.which = grid.distinct(codes)
        self.labels = self._labels()
        self.values = np.array([to_number(one.low, mark) for one in self.labels])
        self.fish = np.bincount(np.broadcast_to(self.which, counts.shape).ravel(), counts.ravel())
        self.one_each = bool((counts == 1).all()) and len(rows) > 2 * len(self.cells) > 20
        self._check()

    def are_measurements(self, meaning: str | None) -> bool:
        """Whether the lengths are as measured, and not the labels of classes."""
        plain = all(one.high is None and not one.beyond for one in self.labels)
        if self.layout.kind != RECORDS or not plain or self._meaning(meaning):
            return False
        if not self.layout.values or self.one_each:
            return True
        gaps, span = np.diff(np.unique(self.values)), np.ptp(self.values)
        if has(r"mid\w*|class|classe|clase|marca|bin", self.name) or not gaps.size:
            return False
        fine = span / gaps.min() > MOST_TALLIED and np.median(gaps) < span / 100
        return bool(fine and gaps.max() > 1.5 * gaps.min())

    def labelled(self, meaning: str | None) -> Classes:
        """The classes that the labels name."""
        classes = from_labels(self.labels, self.mark, self._meaning(meaning) or "mid")
        return classes._replace(which=classes.which[self.which])

    def of_fish(self) -> tuple[Vector, Vector]:
        """The measured lengths and the fish at each. A length of 0 has next to none."""
        zero = self.values == 0
        if not self.fish[~zero].any():
            raise InputError("every length is 0. Check that this is the right column.")
        return np.where(zero, self.values.max(), self.values), self.fish * ~zero + 1e-12

    def without_zeros(self) -> tuple[Vector, list[str]]:
        """The counts of measured fish without those of length 0, and a note on them."""
        zero = self.values == 0
        if not self.fish[zero].any():
            return self.counts, []
        first = self._where(int(zero.argmax()))
        lost = zero[self.which[:, 0]]
        column = self.layout.columns[self.columns[0]]
        refuse_losing_most(lost, self.grid.lines[self.rows], "length but 0", column.header)
        note = f"Left out {self.fish[zero].sum():,.0f} of length 0, as {first}."
        return self.counts * ~zero[self.which], [note]

    def absurd(self) -> tuple[Mask, list[str]]:
        """The rows whose length no fish of these could have, such as a code 999, and a note."""
        values = self.values
        coded = np.isin(values, MISSING_LENGTHS)
        longest = values[~coded].max(initial=0) or np.inf
        coded &= values > CODE_GAP * longest
        usual = self.usual_range(self.fish * ~coded)[1] or np.inf
        absurd = coded | ((values > ABSURD * usual) & (self.fish > 0))
        if self.layout.kind == BY_CLASSES or not absurd.any():
            return np.zeros(len(self.rows), dtype=bool), []
        rows = absurd[self.which[:, 0]]
        found = listing([f"{value:g}" for value in np.unique(values[absurd])])
        return rows, [
            f"Left out lines whose length, {found}, is a typo or a code for a missing one "
            f"({rows.sum():,}): line {listing(self.grid.lines[self.rows[rows]])}."
        ]

    def usual_range(self, fish: Vector) -> tuple[float, float]:
        """The lengths between which all but a few fish lie."""
        total = fish.sum()
        if not total:
            return 0.0, 0.0
        spare = max(0.01 * total, min(fish[fish > 0].min(), total / FEWEST_FOR_TYPO))
        order = np.argsort(self.values)
        ends = np.searchsorted(fish[order].cumsum(), [spare * 1.0001, (total - spare) * 0.9999])
        low, high = self.values[order][ends]
        return low, high

    def typos(self, single_fish: bool) -> list[str]:
        """A note on any lengths that lie far from all the rest, beyond a gap in those listed.

        In a table of classes, a few small fish are ordinary.
        """
        values, fish = self.values, self.fish
        low, high = self.usual_range(fish)
        listed = np.unique(values)
        gaps = np.flatnonzero(np.diff(listed) > TYPO_GAP * np.clip(listed[1:], low, high))
        below, above = listed[gaps], listed[gaps + 1]
        long = (values > TYPO * high) & (values >= above[above > high].min(initial=np.inf))
        short = (values < low / (2 * TYPO)) & (values <= below[below < low].max(initial=0))
        odd = np.flatnonzero((long | (short & single_fish)) & (fish > 0) & (values > 0))
        if not odd.size:
            return []
        places = listing([self._where(i) for i in odd[:4]]) + (" and more" if len(odd) > 4 else "")
        return [
            f"A probable typo: the length {places}, when nearly all fish lie from {low:g} to "
            f"{high:g}. It was kept: check it."
        ]

    def refuse_repeats(self) -> None:
        """Refuse a class that comes twice in one block of a table of classes by dates."""
        if (
            self.layout.kind == BY_DATES
            and len(self.cells) < len(self.rows)
            and not self._in_blocks()
        ):
            place = self._where(int(np.bincount(self.which.ravel()).argmax()))
            raise InputError(f"the class {place} appears again. Correct one of them.")

    def _labels(self) -> list[Label]:
        labels = [label(cell) or Label("") for cell in self.cells]
        if "upper" not in self.layout.down:
            return labels
        firsts = self.rows[np.unique(self.which, return_index=True)[1]]
        uppers = self.grid.cells(self.grid.codes[firsts, self.layout.down["upper"]])
        return [_with_upper(one, high) for one, high in zip(labels, uppers, strict=True)]

    def _meaning(self, given: str | None) -> str | None:
        return given or (role(self.name) if role(self.name) in ("lower", "upper") else None)

    def _where(self, index: int) -> str:
        return self.grid.where(self.cells[index], self.columns)

    def _check(self) -> None:
        impossible = ~((self.values >= 0) & (self.values < LONGEST))
        if impossible.any():
            place = self._where(int(impossible.argmax()))
            raise InputError(f"{place} is not a possible length. Correct it, or leave it blank.")
        if not self.fish.any():
            raise InputError("there are no fish: every count is blank or 0. Check the table.")

    def _in_blocks(self) -> bool:
        """Whether some column tells one block of classes from the next."""
        layout = self.layout
        return bool(layout.date_columns or layout.groups()) or any(
            not self.grid.map(is_number, self.grid.codes[self.rows, column]).any()
            for column in layout.others()
        )


def binned(
    parts: Sequence[Lengths], width: float | None, edges: Vector | None = None
) -> list[Classes]:
    """The same classes for the measured fish of every part: ``edges`` extended, or new ones."""
    tallies = [part.of_fish() for part in parts]
    values, fish = (np.concatenate(arrays) for arrays in zip(*tallies, strict=True))
    if edges is None:
        steps = [precision(*tally) for tally in tallies if len(tally[0]) >= FEWEST_FOR_STEP]
        longest = TYPO * max(part.usual_range(part.fish)[1] for part in parts) or np.inf
        classes = from_fish(values, fish, width, max(steps, default=0.0), longest)
    else:
        edges = extended(edges, values.min(), values.max() + 1e-6)
        which = np.searchsorted(edges, tidy(values), side="right") - 1
        classes = Classes(edges, which, False, ["Single fish were put in another gear's classes."])
    ends = np.cumsum([len(part.values) for part in parts])
    return [
        classes._replace(which=which[part.which])
        for part, which in zip(parts, np.split(classes.which, ends[:-1]), strict=True)
    ]


def _with_upper(one: Label, high: Cell) -> Label:
    upper = label(high)
    return Label(one.low, upper.low) if upper else Label(one.low, None, 1)


FOOTNOTES = 20


def read_unit(grid: Grid, layout: Layout, rows: Rows, last: int, given: str | None) -> str | None:
    """The unit of some rows: by their header, labels or unit column, or else by the lines around.

    ``last`` is the table's last row of data.
    """
    own = _units(_own_cells(grid, layout, rows))
    if len(own) > 1:
        raise InputError("it gives lengths in both cm and mm. Convert them to one unit.")
    if own and given not in (None, *own):
        raise InputError(
            f"it says that lengths are in {own[0]}, but {argument('unit')} says {given}. "
            "Drop the option, which converts nothing, or correct the header."
        )
    found = own or _units(_cells_around(grid, layout, last))
    return given or (found[0] if len(found) == 1 else None)


def _units(cells: Iterable[Cell]) -> list[str]:
    texts = [cell for cell in cells if isinstance(cell, str) and "m" in cell.lower()]
    return sorted(set(filter(None, map(unit_in, texts))))


def _own_cells(grid: Grid, layout: Layout, rows: Rows) -> list[Cell]:
    convention = convention_of(layout)
    cells: list[Cell] = [convention.unit] if convention else []
    for column in (c for c in layout.others() if layout.roles[c] == "unit"):
        own = grid.distinct(grid.codes[rows, column])[0]
        coded = folded(layout.names[column]) == "lngt code"
        cells += [DATRAS_UNITS.get(shown(cell)) for cell in own] if coded else own
    if "length" not in layout.down:
        return cells + grid.cells(grid.codes[layout.top, layout.values])
    column = layout.down["length"]
    return [
        *cells,
        layout.names[column],
        *grid.distinct(grid.codes[np.append(layout.body, rows), column])[0],
    ]


def _cells_around(grid: Grid, layout: Layout, last: int) -> list[Cell]:
    above = range(layout.body if layout.kind == BY_DATES else layout.top)
    below = range(last + 1, len(grid.codes))[:FOOTNOTES]
    cells = [cell for row in (*above, *below) for cell in grid.row(row)]
    if "length" not in layout.down:
        cells += [name for name in layout.names if role(name) in ("length", "date")]
    return [cell for cell in cells if not has("mesh|malla|maille|malha|hook", cell)]

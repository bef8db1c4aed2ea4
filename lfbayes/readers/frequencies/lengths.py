"""The length or class of every count in a table, and the unit of the lengths."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from lfbayes.arguments import argument
from lfbayes.data.binning import extended, tidy
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.numbers import Label, is_number, label, to_number
from lfbayes.readers.cells.vocabulary import folded, has, role, unit_in
from lfbayes.readers.columns.column import indices
from lfbayes.readers.columns.selection import refuse_losing_most
from lfbayes.readers.files.grid import Cell, Mask, Rows, Vector, shown
from lfbayes.readers.frequencies.body import LAST_ROWS, Body
from lfbayes.readers.frequencies.classes import Classes, from_fish, from_labels, precision
from lfbayes.readers.frequencies.layout import BY_CLASSES, BY_DATES, RECORDS, Layout

MOST_TALLIED = 200  # a long table with more distinct lengths tallies measurements, not classes
TYPO = 2.5  # times the length that all but 1% of the fish are under
ABSURD = 20  # times that length; a length in mm among cm is only a typo
TYPO_GAP = 0.5  # between a typo and the other lengths, as a share of the nearest usual one
FEWEST_FOR_TYPO = 10  # fish
MISSING_LENGTHS = (999, 999.9, 999.99, 9999, 9999.9, 99999, 999999)
CODE_GAP = 2  # times the longest other fish, for one of those to be a code
LONGEST = 1e6
FEWEST_FOR_STEP = 8  # fewer distinct lengths may share a step by chance

# Programs that label classes by their lower limits, each known by headers that only it has.
LOWER_LIMITS = {
    "fmclass measured": "ICES RDBES",
    "lngt code": "ICES DATRAS",
    "length classes code": "the MEDITS survey",
    "nsamps?": "Stock Synthesis and the Stock Assessment Continuum tool",
    "flt svy|(sex|gender);part(ition)?": "Stock Synthesis",
    "lengthclass 0": "the EU's Mediterranean data call",
}
DATRAS_UNITS = {".": "mm", "0": "mm", "1": "cm", "2": "cm", "5": "cm"}  # by LngtCode


def program_of(layout: Layout) -> str | None:
    """The program that a table of counts comes from, if its classes are lower limits."""
    names = f";{';'.join(map(folded, layout.header.names))};"
    programs = (one for header, one in LOWER_LIMITS.items() if re.search(f";({header});", names))
    return next(programs, None) if layout.values else None


class Lengths:
    """The ``counts`` under a mask, their distinct lengths or labels, and ``which`` each has."""

    def __init__(self, body: Body, mask: Mask) -> None:
        self.body, self.mask, self.layout = body, mask, body.layout
        layout, grid = body.layout, body.grid
        if layout.kind == BY_CLASSES:
            self.columns, self.name = indices(layout.values), ""
            codes = grid.codes[layout.top, self.columns]
        else:
            self.columns, self.name = [layout.down["length"].index], layout.down["length"].name
            codes = grid.codes[np.ix_(body.rows, self.columns)]
        self.cells, self.which = grid.distinct(np.broadcast_to(codes, mask.shape)[mask])
        self.counts = body.counts[mask]
        self.labels = self._labels()
        self.values = np.array([to_number(one.low, body.mark) for one in self.labels])
        self.fish = np.bincount(self.which, self.counts)
        if not (possible := (self.values >= 0) & (self.values < LONGEST)).all():
            place = self._where(int(possible.argmin()))
            raise InputError(f"{place} is not a possible length. Correct it, or leave it blank.")
        if not self.fish.any():
            raise InputError("there are no fish: every count is blank or 0. Check the table.")
        self.meaning = layout.options.labels or ("lower" if program_of(layout) else None)
        if self.meaning is None and role(self.name) in ("lower", "upper"):
            self.meaning = role(self.name)  # what a class's one number marks

    @cached_property
    def rows(self) -> Rows:
        """The grid's row of each count."""
        return np.broadcast_to(self.body.rows[:, None], self.mask.shape)[self.mask]

    @property
    def are_measurements(self) -> bool:
        """Whether the lengths are as measured, and not the labels of classes."""
        plain = all(one.high is None and not one.beyond for one in self.labels)
        if self.layout.kind != RECORDS or not plain or self.meaning:
            return False
        one_each = (self.counts == 1).all() and len(self.counts) > 2 * len(self.cells) > 20
        if not self.layout.values or one_each:
            return True
        gaps, span = np.diff(np.unique(self.values)), np.ptp(self.values)
        if has(r"mid\w*|class|classe|clase|marca|bin", self.name) or not gaps.size:
            return False
        fine = span / gaps.min() > MOST_TALLIED and np.median(gaps) < span / 100
        return bool(fine and gaps.max() > 1.5 * gaps.min())

    def labelled(self) -> Classes:
        """The classes that the labels name, and the class of each count."""
        classes = from_labels(self.labels, self.body.mark, self.meaning)
        return classes._replace(which=classes.which[self.which])

    def possible(self, notes: list[str]) -> "Lengths":
        """Without the lengths that no fish of these could have: a code such as 999, or 0."""
        values = self.values
        coded = np.isin(values, MISSING_LENGTHS)
        coded &= values > CODE_GAP * (values[~coded].max(initial=0) or np.inf)
        longest = ABSURD * self.usual_range(self.fish * ~coded)[1] or np.inf
        absurd = coded | ((values > longest) & (self.fish > 0))
        if not absurd.any() and self.are_measurements:
            absurd = values == 0
        if self.layout.kind == BY_CLASSES or not absurd.any():
            return self
        if not self.fish[~absurd].any():
            raise InputError("every length is 0. Check that this is the right column.")
        lost, lines = absurd[self.which], self.body.grid.lines[self.rows]
        header = self.layout.down["length"].header
        refuse_losing_most(lost & (self.counts > 0), lines, "length but 0", header)
        lines = np.unique(lines[lost])
        notes.append(
            f"Left out lines whose length {listing(f'{x:g}' for x in np.unique(values[absurd]))} "
            f"is a typo or a code for a missing one ({len(lines):,}): line {listing(lines)}."
        )
        mask = self.mask.copy()
        mask[self.mask] = ~lost
        return Lengths(self.body, mask).possible(notes)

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
        values, listed = self.values, np.unique(self.values)
        low, high = self.usual_range(self.fish)
        gaps = np.flatnonzero(np.diff(listed) > TYPO_GAP * np.clip(listed[1:], low, high))
        below, above = listed[gaps], listed[gaps + 1]
        long = (values > TYPO * high) & (values >= above[above > high].min(initial=np.inf))
        short = (values < low / (2 * TYPO)) & (values <= below[below < low].max(initial=0))
        odd = np.flatnonzero((long | (short & single_fish)) & (self.fish > 0) & (values > 0))
        if not odd.size:
            return []
        places = listing(map(self._where, odd[:4])) + (" and more" if len(odd) > 4 else "")
        return [
            f"A probable typo: the length {places}, when nearly all fish lie from {low:g} to "
            f"{high:g}. It was kept: check it."
        ]

    def refuse_repeats(self) -> None:
        """Refuse a class that comes twice under one date, unless a column tells the two apart."""
        layout, grid = self.layout, self.body.grid
        if layout.kind != BY_DATES or len(self.cells) == self.mask.any(axis=1).sum():
            return
        in_words = (not grid.map(is_number, one.codes).any() for one in layout.others)
        if not (layout.date_columns or {*layout.groups} - {layout.gear} or any(in_words)):
            place = self._where(int(np.bincount(self.which).argmax()))
            raise InputError(f"the class {place} appears again. Correct one of them.")

    def unit(self) -> str | None:
        """By the header, the labels or a column of units, or else by the lines around the table."""
        layout, grid, given = self.layout, self.body.grid, self.layout.options.unit
        own = [self.name, *self.cells, grid.row(layout.body)[self.columns[0]]]
        own += ["mm"] if folded(self.name) == "fmclass measured" else []
        for column in (one for one in layout.others if one.role == "unit"):
            cells = grid.distinct(grid.codes[self.rows, column.index])[0]
            coded = folded(column.name) == "lngt code"
            own += [DATRAS_UNITS.get(shown(cell)) for cell in cells] if coded else cells
        units = _units(own)
        if len(units) > 1:
            raise InputError("it gives lengths in both cm and mm. Convert them to one unit.")
        if units and given not in (None, *units):
            raise InputError(
                f"it says that lengths are in {units[0]}, but {argument('unit')} says {given}. "
                "Drop the option, which converts nothing, or correct the header."
            )
        above = range(layout.body if layout.kind == BY_DATES else layout.top)
        below = range(self.body.rows[-1] + 1, len(grid.codes))[:LAST_ROWS]
        around = [cell for row in (*above, *below) for cell in grid.row(row)]
        if layout.kind == BY_CLASSES:
            around += [name for name in layout.header.names if role(name) in ("length", "date")]
        units = units or _units(c for c in around if not has("mesh|malla|maille|malha|hook", c))
        return given or (units[0] if len(units) == 1 else None)

    def _labels(self) -> list[Label]:
        labels = [label(cell) or Label("") for cell in self.cells]
        if self.layout.kind == BY_CLASSES:  # R and pandas add .1 to the classes of a second sex
            texts, half = [*map(shown, self.cells)], len(labels) // 2
            twice = [f"{text}.1" for text in texts[:half]] == texts[half:]
            return labels[:half] * 2 if twice else labels
        if "upper" not in self.layout.down:
            return labels
        grid, firsts = self.body.grid, self.rows[np.unique(self.which, return_index=True)[1]]
        uppers = map(label, grid.cells(grid.codes[firsts, self.layout.down["upper"].index]))
        return [
            Label(one.low, upper.low) if upper else Label(one.low, None, 1)
            for one, upper in zip(labels, uppers, strict=True)
        ]

    def _where(self, index: int) -> str:
        return self.body.grid.where(self.cells[index], self.columns)


def _units(cells: Iterable[Cell]) -> list[str]:
    texts = [cell for cell in cells if isinstance(cell, str) and "m" in cell.lower()]
    return sorted(set(filter(None, map(unit_in, texts))))


def binned(parts: Sequence[Lengths], width: float | None, edges: Vector | None) -> list[Classes]:
    """The same classes for the measured fish of every part: ``edges`` extended, or new ones."""
    values = np.concatenate([part.values for part in parts])
    if edges is None:
        fish = np.concatenate([part.fish for part in parts]) + 1e-12
        varied = [part for part in parts if len(part.values) >= FEWEST_FOR_STEP]
        step = max((precision(part.values, part.fish) for part in varied), default=0.0)
        longest = TYPO * max(part.usual_range(part.fish)[1] for part in parts)
        edges, notes = from_fish(values, fish, width, step, longest)
    else:
        edges = extended(edges, values.min(), values.max() + 1e-6)
        notes = ["Single fish were put in another gear's classes."]
    classes = (np.searchsorted(edges, tidy(part.values), side="right") - 1 for part in parts)
    return [
        Classes(edges, own[part.which], False, notes)
        for part, own in zip(parts, classes, strict=True)
    ]

"""Whether the rows of a list are single fish or tallies, and which column counts them.

The number of a haul, a trip's catch and a count may all be headed "No." or "catch". The values
tell them apart: in a tally no length comes twice in a sample, and a count changes within one.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from lfbayes.arrays import Floats, Integers
from lfbayes.errors import InputError
from lfbayes.readers.cells.numbers import is_empty, label, to_number
from lfbayes.readers.cells.vocabulary import COUNT, KNOWN, SERIAL, TALLY, TRIP, WEIGHT, folded, has
from lfbayes.readers.columns.column import MIXTURES, NONE, Column, Named, spaced_as_classes, titles
from lfbayes.readers.columns.roles import GROUP
from lfbayes.readers.files.grid import Cell, filled_down

MOST_ROWS = 10_000  # that are looked at
MOST_PARTING = 12  # columns that are tried for telling samples apart
FEWEST_CLASSES = 5  # so many single fish are not evenly spaced by chance
NEARLY_ALL = 0.98  # of the rows, for a rule that allows a few slips
MOST = 0.75  # of the rows, for a pattern
GAPS_IN_SERIAL = 1.25  # running numbers span at most this many times their count
FEWEST_ROWS = 10  # in fewer, any pattern may be chance
SAMPLE_ROWS = 3  # a column that cuts the samples smaller describes fish, and not samples
CHANCE_REPEATS = 6  # lengths that single fish would share; none happens once in 400 tables
USUAL_ONES = 0.4  # of the rows, where single fish are listed with a count
SIZE_CORRELATION = 0.8  # by rank, of a weight, girth or age with the length

# A header of these words alone can only be a count, or a running number.
PLAIN_WORDS = (
    f"{COUNT}|{TALLY}|fish|fishes|peces|poissons|peixes|ind|indiv|animals|specimens|value|raised|"
    "of|de|d|at|per|por|par|length|len|lngt|size|talla|taille|class|sample|measured|caught|"
    "individual|expanded|weighted|hlno|cano|fmnumber|unit"
)
AMOUNTS = "catch|captura|total|sample size"


class Tally:
    """The evidence in a list that has a column of lengths, and perhaps some of dates."""

    def __init__(
        self,
        length: Column,
        dates: Sequence[Column],
        others: Sequence[Column],
        roles: Sequence[str | None],
    ) -> None:
        self.length = length
        self.dates = dates
        self.others = others
        self.roles = roles
        self.rows = np.flatnonzero(length.codes[:MOST_ROWS])
        self._numbers: dict[Column, Floats] = {}

    def count(self, named: Named) -> Column | None:
        """The column of counts, or None for one fish a row. Refuses if it could be either."""
        found = self.headed_as_counts()
        if len(found) > 1 and any((one.codes != found[0].codes).any() for one in found):
            raise unclear(found, named)
        if found:
            if not self._is_count(found[0]):
                raise unclear(found, named)
            return found[0]
        if rivals := [column for column in self.numeric if self._may_be_count(column)]:
            raise unclear(rivals, named)
        return None

    def headed_as_counts(self) -> list[Column]:
        """The columns whose header suits counts, less those that plainly hold something else.

        A plain header such as "count" is not overruled, unless another column fits better.
        """
        counts = [one for one in self.numeric if self._is_headed_count(one)]
        filled = [one for one in counts if one.cells and not self._is_sample_size(one)]
        viable = [one for one in filled if not self._is_something_else(one)]
        plain = [one for one in filled if _is_plain(one.name)]
        if plain and not any(one in viable for one in plain):
            return plain + viable
        if viable:
            return viable
        for one in self.numeric:
            is_sum = self.roles[one.index] in ("total", "measured") and not has(WEIGHT, one.name)
            if is_sum and one.cells and not self._is_something_else(one):
                return [one]
        return [one for one in counts if not one.cells and self.no_repeats]

    @cached_property
    def numeric(self) -> list[Column]:
        """The columns of numbers, other than those that number the rows."""
        return [one for one in self.others if one.holds_numbers and not self._numbers_rows(one)]

    @cached_property
    def unknown(self) -> list[Column]:
        """Those of them whose header says nothing, and whose values could be counts."""
        return [
            one
            for one in self.numeric
            if one.cells
            and self.roles[one.index] is None
            and not has(KNOWN, one.name)
            and not self._describes_sample(one)
        ]

    @cached_property
    def no_repeats(self) -> bool:
        """Whether no length comes twice for one date, group and trip."""
        keys = _joined(self._known_samples, self._codes(self.length))
        return len(pd.unique(keys)) > NEARLY_ALL * len(keys)

    @cached_property
    def is_regular(self) -> bool:
        """Whether lengths are spaced as classes are, and not as fish happen to be."""
        lengths = self._values(self.length)
        return spaced_as_classes(lengths[~np.isnan(lengths)])

    def _is_headed_count(self, column: Column) -> bool:
        role = self.roles[column.index]
        only_total = role == "total" and "count" not in self.roles
        return role == "count" or (only_total and has(TALLY, column.name))

    def _is_count(self, column: Column) -> bool:
        """Whether the values bear out a header that suits counts."""
        values = self._values(column)
        constant = (values == values[0]).all() and (values[0] == 1 or has(TALLY, column.name))
        if constant or not column.cells:
            return True
        if (self.no_repeats and self._are_classes) or self._shows_tally(column):
            return True
        doubtful = self._describes_sample(column) or self._numbers_fish(column)
        if folded(column.name) in ("no", "nr"):  # as often the number of a haul or a fish
            doubtful |= (self._values(column) == 1).mean() < USUAL_ONES
        return _is_plain(column.name) and not doubtful

    def _may_be_count(self, column: Column) -> bool:
        """Whether the values alone make a column a likely count."""
        if not column.cells or self.roles[column.index] in (GROUP, *MIXTURES):
            return False
        classes = self.no_repeats and len(self.rows) >= FEWEST_CLASSES and self._are_classes
        recurring = bool(self.dates) and self.no_repeats and self._lengths_recur
        if not (((classes and self.is_regular) or recurring) and column in self.unknown):
            if not self._shows_tally(column) or self._is_fixed_in_samples(column):
                return False
            if self._numbers_fish(column, densely=True) or self._follows_length(column):
                return False
        values = self._values(column)
        return bool(((values > 1) | (values % 1 > 0)).any() and not (values < 0).any())

    def _is_something_else(self, column: Column) -> bool:
        if self._describes_sample(column):
            return True
        if _is_plain(column.name):
            return False
        grows = self._follows_length(column) and not (self.no_repeats and self._are_classes)
        return grows or self._numbers_fish(column, densely=True)

    @cached_property
    def _are_classes(self) -> bool:
        """Whether the lengths are few, or regular and mostly a step apart within a sample."""
        lengths = self._values(self.length)
        distinct = np.unique(lengths[~np.isnan(lengths)])
        if len(self.rows) < FEWEST_ROWS or len(distinct) < 2:
            return True
        order = np.lexsort((lengths, self._known_samples))
        steps = np.diff(lengths[order])[np.diff(self._known_samples[order]) == 0]
        adjacent = (steps < 1.5 * np.diff(distinct).min()).sum()
        return self.is_regular and adjacent >= MOST * len(steps)

    @cached_property
    def _lengths_recur(self) -> bool:
        """Whether the same lengths come back from date to date, with several on each."""
        rows = len(self.rows)
        few_lengths = len(pd.unique(self._codes(self.length))) <= MOST * rows
        return few_lengths and len(pd.unique(self._dates)) <= 0.5 * rows

    def _shows_tally(self, column: Column) -> bool:
        """Whether lengths repeat within samples far less often than those of single fish would."""
        lengths = self._codes(self.length)
        chance = _pairs(lengths) / max(_pairs(np.zeros_like(lengths)), 1)
        for samples in self._samples_without(column):
            expected = chance * _pairs(samples)
            found = _pairs(_joined(samples, lengths))
            if expected >= CHANCE_REPEATS and found < (1 - NEARLY_ALL) * expected:
                return True
        return False

    def _describes_sample(self, column: Column) -> bool:
        """Whether one value stands beside many lengths, as a haul's number or weight does."""
        values = self._values(column)
        telling = values[1:] != 1  # real counts have runs of 1
        runs = (values[1:] == values[:-1])[telling]
        in_runs = len(runs) >= FEWEST_ROWS and runs.mean() > MOST
        return (in_runs and not _is_sorted(values)) or self._is_fixed_in_samples(column)

    def _is_fixed_in_samples(self, column: Column) -> bool:
        if len(self.rows) < FEWEST_ROWS:
            return False
        codes, not_one = self._codes(column), self._values(column) != 1
        for samples in self._samples_without(column):
            sizes = np.bincount(samples)[samples]
            both = _joined(samples, codes)
            fixed = (np.bincount(both)[both] == sizes) & (sizes >= SAMPLE_ROWS)
            if (fixed & not_one).mean() > MOST:
                return True
        return False

    def _is_sample_size(self, column: Column) -> bool:
        """Whether it counts the rows of their sample, or gives one rate of sampling."""
        values = self._values(column)
        if len(values) < 2 * FEWEST_ROWS or values[0] == 1:
            return False
        if (values == values[0]).all() and has("sample", column.name) and not self.no_repeats:
            return True
        sizes = (np.bincount(samples)[samples] for samples in self._samples_without(column))
        return any(((size == values) & (size >= SAMPLE_ROWS)).mean() > MOST for size in sizes)

    def _numbers_rows(self, column: Column) -> bool:
        """Whether a column only numbers the rows, in order or after sorting."""
        if self.roles[column.index] == "count" and not has(SERIAL, column.name):
            return False
        rows = len(column.codes)
        if column.rises_by_one:  # but a few counts beside their lengths may rise by chance
            return column.index < self.length.index or rows >= FEWEST_ROWS
        if not has(SERIAL, column.name) or rows < 2 * FEWEST_ROWS or not column.numbers:
            return False
        return bool(np.ptp(column.numbers) <= rows) and len(pd.unique(column.codes)) == rows

    def _numbers_fish(self, column: Column, densely: bool = False) -> bool:
        """Whether no number comes twice in a sample; ``densely``, if few are skipped too."""
        values = self._values(column)
        if len(values) < 2 * FEWEST_ROWS or (values % 1 > 0).any():
            return False
        if not densely and not has(SERIAL, column.name):
            return False
        for samples in self._samples_without(column):
            if len(pd.unique(_joined(samples, self._codes(column)))) > NEARLY_ALL * len(values):
                ends = pd.Series(values).groupby(samples).agg(["min", "max"])
                span = (ends["max"] - ends["min"] + 1).sum()
                if not densely or span < GAPS_IN_SERIAL * len(values):
                    return True
        return False

    def _follows_length(self, column: Column) -> bool:
        both = pd.DataFrame({0: self._values(self.length), 1: self._values(column)}).dropna()
        if len(both) < FEWEST_ROWS or (both.nunique() < 2).any():
            return False
        return bool(both.rank().corr().iloc[0, 1] > SIZE_CORRELATION)

    @cached_property
    def _dates(self) -> Integers:
        samples: Integers = np.zeros(len(self.rows), dtype=np.int64)
        for column in self.dates:
            samples = _joined(samples, self._codes(column, filled=True))
        return samples

    @cached_property
    def _known_samples(self) -> Integers:
        """Each row's sample, by its date and the columns whose headers name groups or trips."""
        samples = self._dates
        for column in self.others:
            of_trips = has(TRIP, column.name) and not has(f"{WEIGHT}|{TALLY}", column.name)
            if of_trips or self.roles[column.index] in (GROUP, "gear", *MIXTURES):
                samples = _joined(samples, self._codes(column, filled=True))
        return samples

    def _samples_without(self, left_out: Column) -> Iterator[Integers]:
        """Each row's sample: by date, and then by ever more of the other columns."""
        samples = self._dates
        yield samples
        for column, codes in self._coarse_first:
            if column is not left_out:
                finer = _joined(samples, codes)
                if samples.max(initial=0) < finer.max(initial=0) < len(finer) / SAMPLE_ROWS:
                    samples = finer
                    yield samples

    @cached_property
    def _coarse_first(self) -> list[tuple[Column, Integers]]:
        """The columns that could part samples, with those that vary least within a date first."""
        coded = [(column, self._codes(column, filled=True)) for column in self.others]
        cuts = {column: _joined(self._dates, codes).max(initial=0) for column, codes in coded}
        fewest, most = self._dates.max(initial=0), len(self.rows) / SAMPLE_ROWS
        useful = [pair for pair in coded if fewest < cuts[pair[0]] < most]
        return sorted(useful, key=lambda pair: cuts[pair[0]])[:MOST_PARTING]

    def _codes(self, column: Column, filled: bool = False) -> Integers:
        codes = column.codes[:MOST_ROWS]
        return pd.factorize((filled_down(codes) if filled else codes)[self.rows])[0]

    def _values(self, column: Column) -> Floats:
        if column not in self._numbers:
            self._numbers[column] = column.grid.map(_value, column.codes[self.rows], float)
        return self._numbers[column]


def unclear(columns: Sequence[Column], named: Named) -> InputError:
    """The refusal of a list that may or may not have counts."""
    return InputError(
        f"it is unclear whether counts are in {titles(columns)}. Name their column, as with "
        f"{named.option('count', columns[0].header)}. If each row is one fish, give "
        f"{named.option('count', NONE)}."
    )


def _is_plain(name: Cell) -> bool:
    words = folded(name)
    if has(AMOUNTS, name) and not has(TALLY, name):
        return False
    return not re.sub(rf"\b({PLAIN_WORDS}|{AMOUNTS})\b", "", words).strip()


def _is_sorted(values: Floats) -> bool:
    """Whether counts were sorted, which makes runs of them: 1 is then the commonest."""
    steps = np.diff(values)
    return bool((values == 1).mean() > USUAL_ONES and ((steps >= 0).all() or (steps <= 0).all()))


def _value(cell: Cell) -> float:
    one = None if is_empty(cell) else label(cell)
    return np.nan if one is None else to_number(one.low)


def _joined(first: Integers, second: Integers) -> Integers:
    """A number from 0 for each different pair."""
    return pd.factorize(first * (second.max(initial=0) + 1) + second)[0]


def _pairs(groups: Integers) -> float:
    """How many pairs of rows are in the same group."""
    sizes = np.bincount(groups).astype(float)
    return float((sizes * (sizes - 1)).sum() / 2)

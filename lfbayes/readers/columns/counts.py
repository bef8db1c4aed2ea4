"""Whether the rows of a list are single fish or tallies, and which column counts them.

The number of a haul, a trip's catch and a count may all be headed "No." or "catch". The values
tell them apart: in a tally no length comes twice in a sample, and a count changes within one.
"""

import re
from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from lfbayes.arrays import Floats, Integers
from lfbayes.readers.cells.numbers import value_of
from lfbayes.readers.cells.vocabulary import (
    AVERAGE,
    COUNT,
    KNOWN,
    SERIAL,
    TALLY,
    TRIP,
    WEIGHT,
    folded,
    has,
)
from lfbayes.readers.columns.column import (
    FEWEST_IN_SERIES,
    MIXTURES,
    NONE,
    Column,
    Named,
    naming,
    spaced_as_classes,
    titles,
)
from lfbayes.readers.columns.roles import GROUP
from lfbayes.readers.files.grid import Rows, filled_down, joint
from lfbayes.readers.offers import ReadingError

MOST_ROWS = 10_000  # that are looked at
MOST_PARTING = 12  # columns that are tried for telling samples apart
NEARLY_ALL = 0.98  # of the rows, for a rule that allows a few typos
MOST = 0.75  # of the rows, for a pattern
GAPS_IN_SERIAL = 1.25  # running numbers span at most this many times their count
FEWEST_ROWS = 10  # in fewer, any pattern may be chance
SAMPLE_ROWS = 3  # a column that cuts the samples smaller describes fish, and not samples
CHANCE_REPEATS = 6  # lengths that single fish would share; none happens once in 400 tables
USUAL_ONES = 0.4  # of the rows, where single fish are listed with a count
SCHOOL = 20  # fish of one length, in one row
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

    def __init__(self, length: Column, dates: Sequence[Column], others: Sequence[Column]) -> None:
        self.length, self.others = length, others
        self.is_dated = bool(dates)
        self.rows = rows = np.flatnonzero(length.codes)[:MOST_ROWS]
        self._values = cache(lambda column: column.grid.map(value_of, column.codes[rows], float))
        self._samples_without = cache(self._ever_finer_samples)
        self._lengths = joint(length.codes[rows])
        self._dates = joint(0 * rows, *map(self._labels, dates))

    def count(self, named: Named) -> Column | None:
        """The column of counts, or None for one fish a row. Refuses if it could be either."""
        found = self.headed_as_counts()
        alike = all((one.codes == found[0].codes).all() for one in found)
        if found and alike and self._is_count(found[0]):
            return found[0]
        if found := found or [column for column in self.numeric if self._may_be_count(column)]:
            # A smaller count is of samples, or of some of the fish, such as the mature ones.
            found.sort(key=lambda one: -np.nansum(self._values(one)))
            found.sort(key=lambda one: (not _is_plain(one), self._may_be_id(one)))
            counts = [naming(f"If {one.title} counts fish", count=one.header) for one in found[:3]]
            fish = [naming("If each row is one fish", count=NONE)]
            # Lengths may fail to repeat only because they are precise, or their samples small.
            tallied = self.are_classes or any(map(self._is_likely_count, found))
            offers = counts + fish if tallied else fish + counts
            raise ReadingError(f"it is unclear whether counts are in {titles(found)}.", *offers)
        return None

    def headed_as_counts(self) -> list[Column]:
        """The columns whose header suits counts, less those that plainly hold something else.

        A plain header such as "count" is not overruled, unless another column fits better.
        """
        counts = [one for one in self.numeric if one.role == "count"]
        if all(one.role != "count" for one in self.others):
            counts = [one for one in self.numeric if one.role == "total" and has(TALLY, one.name)]
        filled = [one for one in counts if one.cells and not self._is_sample_size(one)]
        viable = [one for one in filled if not self._is_something_else(one)]
        plain = [one for one in filled if _is_plain(one)]
        if plain or viable:
            return viable if {*plain} & {*viable} else plain + viable
        sums = [one for one in self.numeric if one.role in ("total", "measured") and one.cells]
        sums = [c for c in sums if not (has(WEIGHT, c.name) or self._is_something_else(c))]
        if sums:
            return [one for one in sums if one.role == sums[0].role]
        return [one for one in counts if not one.cells and self.no_repeats]

    @cached_property
    def numeric(self) -> list[Column]:
        """The columns of numbers, other than those that number the rows."""
        return [one for one in self.others if one.holds_numbers and not self._numbers_rows(one)]

    @cached_property
    def unknown(self) -> list[Column]:
        """Those of them whose header says nothing, and whose values could be counts."""
        free = [one for one in self.numeric if one.cells and one.role is None]
        return [one for one in free if not has(KNOWN, one.name) and not self._describes_sample(one)]

    @cached_property
    def no_repeats(self) -> bool:
        """Whether no length comes twice for one date, group and trip."""
        return _kinds(self._known_samples, self._lengths) > NEARLY_ALL * len(self.rows)

    @cached_property
    def is_regular(self) -> bool:
        """Whether lengths are spaced as classes are, and not as fish happen to be."""
        lengths = self._values(self.length)
        return spaced_as_classes(lengths[~np.isnan(lengths)])

    @property
    def has_one_length_a_date(self) -> bool:
        """Whether the lengths are rather those of a tow or a boat, or the means of samples."""
        pairs, rows = _kinds(self._dates, self._lengths), len(self.rows)
        if has(AVERAGE, self.length.name) and _kinds(self._dates) == rows >= FEWEST_IN_SERIES:
            return True
        if len({*self.length.spread}) > 2 * _kinds(self._lengths):  # a long list, sorted by length
            return False
        return rows >= 8 * max(pairs, 2) and pairs <= 1.2 * _kinds(self._dates)

    def repeats_fish(self, column: Column) -> bool:
        """Whether it names fish that have several rows: one run of rows and one length each."""
        ids = column.codes[self.rows]
        runs = np.count_nonzero(np.diff(ids)) + 1
        if not (ids.all() and _kinds(self._lengths) < runs <= len(ids) - FEWEST_ROWS):
            return False
        has_one_length = runs >= NEARLY_ALL * _kinds(ids, self._lengths)
        is_id = has_one_length and _kinds(ids) >= max(NEARLY_ALL * runs, 2 * FEWEST_ROWS)
        return bool(is_id and not self.follows_length(column))

    def _is_count(self, column: Column) -> bool:
        """Whether the values bear out a header that suits counts."""
        values = self._values(column)
        constant = (values == values[0]).all() and (values[0] == 1 or has(TALLY, column.name))
        if constant or not column.cells or self.are_classes or self._shows_tally(column):
            return True
        return _is_plain(column) and not self._may_be_id(column)

    def _is_likely_count(self, column: Column) -> bool:
        """Whether, in doubt, the offer to take it for counts comes first."""
        is_id = self._may_be_id(column) and not has(TALLY, column.name)
        is_plain = _has_only_count_words(column) and not is_id
        return is_plain or self._shows_tally(column) or self._has_schools(column)

    def _may_be_id(self, column: Column) -> bool:
        """Whether it may be the number of a haul or a fish, as "No." often is."""
        few_ones = (self._values(column) == 1).mean() < USUAL_ONES
        is_number = folded(column.name) in ("no", "nr", "fish") and few_ones
        return is_number or self._describes_sample(column) or self._numbers_fish(column)

    def _may_be_count(self, column: Column) -> bool:
        """Whether the values alone make a column a likely count."""
        values, rows = self._values(column), len(self.rows)
        possible = ((values > 1) | (values % 1 > 0)).any() and not (values < 0).any()
        if not possible:
            return False
        varied = len({*column.numbers}) >= FEWEST_IN_SERIES and not self.follows_length(column)
        if self.length.is_series and rows >= FEWEST_ROWS and varied:  # whatever its header
            return True
        if column.role in (GROUP, *MIXTURES):
            return False
        classes = self.are_classes and self.is_regular and rows >= FEWEST_IN_SERIES
        recur = _kinds(self._lengths) <= MOST * rows and _kinds(self._dates) <= rows / 2
        is_tally = classes or (self.is_dated and self.no_repeats and recur)
        if (is_tally or self._has_schools(column)) and column in self.unknown:
            return True
        if not self._shows_tally(column) or self._is_fixed_in_samples(column):
            return False
        return not (self._numbers_fish(column, densely=True) or self.follows_length(column))

    def _has_schools(self, column: Column) -> bool:
        """Whether it holds whole numbers from 1, many of them ones and a few of them large."""
        values = self._values(column)
        is_skewed = np.mean(values == 1) > 1 - MOST and np.sum(values >= SCHOOL) >= FEWEST_IN_SERIES
        is_whole = not ((values < 1) | (values % 1 > 0)).any()
        return bool(is_skewed and is_whole and not self.follows_length(column))

    def _is_something_else(self, column: Column) -> bool:
        if self._describes_sample(column) or _is_plain(column):
            return self._describes_sample(column)
        grows = self.follows_length(column) and not self.are_classes
        return grows or self._numbers_fish(column, densely=True)

    @cached_property
    def are_classes(self) -> bool:
        """Whether lengths never repeat in a sample, and are few, or mostly one step apart."""
        lengths = self._values(self.length)
        distinct = np.unique(lengths[~np.isnan(lengths)])
        if len(self.rows) < FEWEST_ROWS or len(distinct) < 2 or not self.no_repeats:
            return self.no_repeats
        order = np.lexsort((lengths, self._known_samples))
        steps = np.diff(lengths[order])[np.diff(self._known_samples[order]) == 0]
        adjacent = (steps < 1.5 * np.diff(distinct).min()).sum()
        return self.is_regular and adjacent >= MOST * len(steps)

    def _shows_tally(self, column: Column) -> bool:
        """Whether lengths repeat within samples far less often than those of single fish would."""
        chance = _pairs(self._lengths) / max(_pairs(0 * self._lengths), 1)
        for samples in self._samples_without(column):
            expected, found = chance * _pairs(samples), _pairs(joint(samples, self._lengths))
            if expected >= CHANCE_REPEATS and found < (1 - NEARLY_ALL) * expected:
                return True
        return False

    def _describes_sample(self, column: Column) -> bool:
        """Whether one value stands beside many lengths, as a haul's number or weight does."""
        values = self._values(column)
        steps = np.diff(values)
        runs = (steps == 0)[~np.isin(values[1:], (0, 1))]  # real counts have runs of those
        is_sorted = ((steps >= 0).all() or (steps <= 0).all()) and np.mean(values == 1) > USUAL_ONES
        in_runs = len(runs) >= FEWEST_ROWS and runs.mean() > MOST and not is_sorted
        return in_runs or self._is_fixed_in_samples(column)

    def _is_fixed_in_samples(self, column: Column) -> bool:
        varied = ~np.isin(self._values(column), (0, 1)) & (len(self.rows) >= FEWEST_ROWS)
        for samples in self._samples_without(column):
            sizes, alike = _sizes(samples), _sizes(joint(samples, column.codes[self.rows]))
            if np.sum(varied & (alike == sizes) & (sizes >= SAMPLE_ROWS)) > MOST * len(sizes):
                return True
        return False

    def _is_sample_size(self, column: Column) -> bool:
        """Whether it counts the rows of their sample, or gives one rate of sampling."""
        values = self._values(column)
        if len(values) < 2 * FEWEST_ROWS or values[0] == 1:
            return False
        if (values == values[0]).all() and has("sample", column.name) and not self.no_repeats:
            return True
        sizes = map(_sizes, self._samples_without(column))
        return any(((size == values) & (size >= SAMPLE_ROWS)).mean() > MOST for size in sizes)

    def _numbers_rows(self, column: Column) -> bool:
        """Whether a column only numbers the rows, in order or after sorting."""
        is_serial, rows = has(SERIAL, column.name), len(column.codes)
        if column.role == "count" and not is_serial:
            return False
        if column.rises_by_one:  # but a few counts beside their lengths may rise by chance
            return column.index < self.length.index or rows >= FEWEST_ROWS
        if not is_serial or rows < 2 * FEWEST_ROWS or not column.numbers:
            return False
        return bool(np.ptp(column.numbers) <= rows) and _kinds(column.codes) == rows

    def _numbers_fish(self, column: Column, densely: bool = False) -> bool:
        """Whether no number comes twice in a sample; ``densely``, if few are skipped too."""
        values = self._values(column)
        if len(values) < 2 * FEWEST_ROWS or (values % 1 > 0).any():
            return False
        for samples in self._samples_without(column) if densely or has(SERIAL, column.name) else ():
            lows, highs = np.full((2, samples.max() + 1), np.nan)
            np.fmin.at(lows, samples, values)
            np.fmax.at(highs, samples, values)
            is_dense = np.nansum(highs - lows + 1) < GAPS_IN_SERIAL * len(values)
            all_differ = _kinds(samples, column.codes[self.rows]) > NEARLY_ALL * len(values)
            if all_differ and (is_dense or not densely):
                return True
        return False

    def follows_length(self, column: Column) -> bool:
        """Whether it rises with the length, as a weight or a number of eggs does."""
        return rank_correlation(self._values(self.length), self._values(column)) > SIZE_CORRELATION

    @cached_property
    def _known_samples(self) -> Integers:
        """Each row's sample, by its date and the columns whose headers name groups or trips."""
        parting = [
            one
            for one in self.others
            if (has(TRIP, one.name) and not has(f"{WEIGHT}|{TALLY}", one.name))
            or one.role in (GROUP, "gear", *MIXTURES)
        ]
        return joint(self._dates, *map(self._labels, parting))

    def _ever_finer_samples(self, left_out: Column) -> list[Integers]:
        """Each row's sample: by date, and then by ever more of the other columns."""
        found = [self._dates]
        for column in (one for one in self._coarse_first if one is not left_out):
            finer = joint(found[-1], self._labels(column))
            if found[-1].max(initial=0) < finer.max(initial=0) < len(finer) / SAMPLE_ROWS:
                found.append(finer)
        return found

    @cached_property
    def _coarse_first(self) -> list[Column]:
        """The columns that could part samples, with those that vary least within a date first."""
        cuts = {one: _kinds(self._dates, self._labels(one)) for one in self.others}
        fewest, most = _kinds(self._dates), len(self.rows) / SAMPLE_ROWS + 1
        useful = [one for one in self.others if fewest < cuts[one] < most]
        return sorted(useful, key=cuts.__getitem__)[:MOST_PARTING]

    def _labels(self, column: Column) -> Integers:
        return filled_down(column.codes[: self.rows.max(initial=0) + 1])[self.rows].astype(np.int64)


def rank_correlation(first: Floats, second: Floats) -> float:
    """Spearman's, over the pairs that have both values; 0 if they are too few to tell."""
    both = np.array([first, second])[:, ~np.isnan(first + second)]
    if both.shape[1] < FEWEST_ROWS or (np.ptp(both, axis=1) == 0).any():
        return 0.0
    ranks = [np.searchsorted(np.sort(x), x) + np.searchsorted(np.sort(x), x, "right") for x in both]
    return float(np.corrcoef(ranks)[0, 1])


def _is_plain(column: Column) -> bool:
    """Whether the header can mean only a count or a running number, as "catch" alone does not."""
    is_amount = has(AMOUNTS, column.name) and not has(TALLY, column.name)
    return _has_only_count_words(column) and not is_amount


def _has_only_count_words(column: Column) -> bool:
    return not re.sub(rf"\b({PLAIN_WORDS}|{AMOUNTS})\b", "", folded(column.name)).strip()


def _kinds(*columns: Rows) -> int:
    """How many different rows some columns have."""
    return int(joint(*columns).max(initial=-1)) + 1


def _sizes(groups: Integers) -> Integers:
    """The size of each row's group."""
    return np.bincount(groups)[groups]


def _pairs(groups: Integers) -> float:
    """How many pairs of rows are in the same group."""
    return float((_sizes(groups) - 1).sum() / 2)

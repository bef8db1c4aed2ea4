"""Unused columns that sort the rows into sets, as times and species do.

The values decide this, whatever the header. Each such column is named in a note. If its header
does not explain it, and pooling would plainly be wrong, the table is refused.
"""

import re

import numpy as np

from lfbayes.arguments import argument
from lfbayes.arrays import Integers
from lfbayes.data.dates import Dates
from lfbayes.errors import listing
from lfbayes.readers.cells.dates import (
    UnreadableDateError,
    is_year,
    month_of,
    readings,
    year_format,
)
from lfbayes.readers.cells.numbers import is_empty, is_number, to_number
from lfbayes.readers.cells.vocabulary import (
    ANY_SEASON,
    BIRTH,
    GEAR,
    KNOWN,
    NUMBERED,
    QUARTER,
    SEX,
    WEIGHT,
    has,
    is_species,
    role,
)
from lfbayes.readers.columns.column import MIXTURES, NONE, Column, naming
from lfbayes.readers.columns.counts import SIZE_CORRELATION, rank_correlation
from lfbayes.readers.columns.roles import GROUP, MOST_LISTED
from lfbayes.readers.columns.selection import each_apart, one_value, text_key
from lfbayes.readers.files.grid import MOST_FILLED, Rows, Vector, factorized, joint, shown
from lfbayes.readers.frequencies.layout import BY_CLASSES, DATE_PARTS
from lfbayes.readers.frequencies.lengths import Lengths
from lfbayes.readers.frequencies.samples import PERIODS, part_number
from lfbayes.readers.offers import Offer, ReadingError

MOST_COMPARED = 20_000  # counts; of more, a random part is looked at
PERIOD = f"seas|season|saison|sesong|temporada|week|wk|periode?|periodo|month|mes|mois|{QUARTER}"
EXPLAINED = (  # headers
    rf"{KNOWN}|{NUMBERED}|{BIRTH}|class|cat|category|grade|size|mat|ma[td]ur\w+|mesh|stratum"
)
FEWEST_GAPS = 0.2  # of the steps between the different numbers, if they are days of the year
MOST_SPECIES, MOST_UNITS = 50, 3
FEWEST_FISH = 8  # in a set whose size is compared
UNLIKE = 1.5  # one set's typical length over another's, on the same dates
MOST_OF_VARIANCE = 0.5  # of the log lengths within dates, that lies between sets of species


class Doubt(str):
    """A note on pooled columns, of which some may well hold species or times."""


def pooling_note(lengths: Lengths, dates: Dates | None) -> str | None:
    """The note that names every column whose sets of rows are pooled, if there is any."""
    layout = lengths.layout
    columns = [one for one in layout.others if one.role not in MIXTURES]
    if not columns or not lengths.fish[lengths.values > 0].any():
        return None
    some = np.flatnonzero(lengths.counts * lengths.values[lengths.which])
    if len(some) > MOST_COMPARED:
        some = np.sort(np.random.default_rng(0).choice(some, MOST_COMPARED, replace=False))
    rows, places = np.divmod(np.flatnonzero(lengths.mask)[some], lengths.mask.shape[1])
    days = np.broadcast_to(0 if dates is None else dates.view(np.int64), lengths.mask.shape)
    found = []
    for column in columns:
        sets = Sets(column, lengths, some, lengths.body.rows[rows], days[rows, places])
        if sets.are_pooled():
            sets.refuse_years()
            sets.refuse_parts_of_years()
            sets.refuse_species()
            found.append(sets)
    if not found:
        return None
    found.sort(key=lambda one: len(one.texts))
    note = f"Pooled rows that differ in {listing(found, MOST_LISTED)}."
    doubtful = [one.column for one in found if one.is_doubtful]
    # `assess` models the sexes from their pooled lengths, so they are not to be parted.
    groups = [one.column for one in found if one.column.role == GROUP]
    groups = [one for one in groups if not has(SEX, one.name)]
    gears = [one for one in groups if has(GEAR, one.name) and not layout.gear]
    if doubtful:
        note += (
            f" If a column such as {doubtful[0].title} holds species or kinds of sample, keep them "
            f"apart with {each_apart(doubtful[0].header)}. If it holds times, give it its role "
            f"with {argument('columns', flag='column')}."
        )
    elif groups:
        note += f" To keep them apart, use {each_apart(groups[0].header)}."
    if gears:
        note += f" {argument('gears', gears[0].header)} fits each gear in one model."
    return Doubt(note) if doubtful else note


class Sets:
    """A column's different ``texts``, and ``which`` stands beside each of some counts."""

    def __init__(
        self, column: Column, lengths: Lengths, some: Rows, rows: Rows, days: Integers
    ) -> None:
        self.column, self.layout = column, lengths.layout
        cells, which = column.grid.distinct(column.grid.codes[rows, column.index])
        filled = ~np.array([*map(is_empty, cells)], dtype=bool)[which]
        spellings: dict[str, str] = {}
        texts = [spellings.setdefault(text_key(shown(cell)), shown(cell)) for cell in cells]
        self.which, found = factorized(np.array(texts)[which[filled]])
        self.texts: list[str] = found.tolist()
        self.numbers = np.array([*map(to_number, self.texts)])
        self.is_sparse = filled.mean() < MOST_FILLED  # as a column that only some fish have
        self.rows, self.days = rows[filled], factorized(days[filled])[0]
        self.sizes = np.log(lengths.values[lengths.which[some[filled]]])
        self.fish = lengths.counts[some[filled]]
        self.has_years = bool({"date", "year"} & {*self.layout.down, *self.layout.across})
        self.are_seasons = all(has(ANY_SEASON, text) for text in self.texts)
        self.unexplained = column.role is None and not has(f"({EXPLAINED})s?", column.name)
        is_period = column.role in DATE_PARTS and column.role != "date"  # "data type" is no time
        self._is_named_time = self.are_seasons or is_period or has(PERIOD, column.name)

    @property
    def divide_dates(self) -> bool:
        """Whether some date has rows of two sets."""
        return bool(joint(self.days, self.which).max() > self.days.max())

    @property
    def is_doubtful(self) -> bool:
        """Whether its header is unknown, or it holds times or species under any header."""
        months = all(month_of(text) and not is_number(text) for text in self.texts)
        times = months or all(map(readings, self.texts)) or self.column.role in DATE_PARTS
        species = role(self.column.name) == "species" or all(map(is_species, self.texts))
        return self.unexplained or times or self.are_seasons or species

    def are_pooled(self) -> bool:
        """Whether the values are labels, and neither ids, nor amounts, nor parts of the dates."""
        column, count = self.column, len(self.numbers)
        if count < 2 or (column.role in DATE_PARTS and self.has_years and not self.divide_dates):
            return False
        if column.role == GROUP:
            return True
        of_samples = self.layout.kind == BY_CLASSES and self.divide_dates
        if count > len(np.unique(self.rows)) / 2 and not of_samples:
            return False
        if np.isnan(self.numbers).any() or all(map(readings, self.texts)):
            return True
        is_within_counts = 0 in self.numbers and (self.numbers[self.which] <= self.fish).all()
        if is_within_counts and count > len(PERIODS["week"]):  # such as the number of males
            return False
        correlation = rank_correlation(self.numbers[self.which], self.sizes)
        if column.role == "length" or has(f"{WEIGHT}|age", column.name):
            grows = correlation > SIZE_CORRELATION / 2
        else:
            grows = correlation > SIZE_CORRELATION and count > len(PERIODS["week"])
        return not (grows or (self.numbers % 1).any())

    def refuse_years(self) -> None:
        """Refuse to pool years, in a table whose dates have none."""
        layout, header = self.layout, self.column.header
        is_settled = layout.named.says("date", NONE) or "year" in layout.named
        if self.has_years or is_settled or has(BIRTH, self.column.name):
            return
        formats = {*map(year_format, self.texts)}
        offer = naming("If it gives their year", year=header)
        if len(formats) == 1 and None not in formats:
            offer = Offer(offer.purpose, {**offer.options, "date_format": formats.pop()})
        elif not all(map(is_year, self.texts)) and (None in formats or not self.are_seasons):
            return
        raise ReadingError(f"{self} divides the samples.", offer, naming("To pool them", year=NONE))

    def refuse_parts_of_years(self) -> None:
        """Refuse to date by the year alone, if the column seems to hold the parts of a year."""
        layout, column = self.layout, self.column
        by_year = {*layout.down, *layout.across} & {*DATE_PARTS} == {"year"}
        if not by_year or not self.divide_dates or any(part in layout.named for part in PERIODS):
            return
        parts = [part for part in PERIODS if self._could_be(part)]
        # Small numbers are hardly days of the year, and the header may well say what they are.
        parts = [part for part in parts if has(part, column.name)] or parts[:-1] or parts
        if not self._holds_times(parts):
            return
        purposes = {part: f"If it holds the {part.partition('_')[0]} of the year" for part in parts}
        if parts and self.are_seasons:
            purposes["quarter"] = "If they are the seasons of the northern hemisphere"
        by_hand = " To date them, add a column of their months." * (self.are_seasons or not parts)
        offers = [naming(purpose, **{part: column.header}) for part, purpose in purposes.items()]
        pool = naming("To pool each year's samples", **{[*parts, "month"][0]: NONE})
        # Two numbers under an unknown header are more often sexes or fleets than half years.
        is_unlikely = len(self.texts) == 2 and not self._is_named_time
        offers.insert(0 if is_unlikely else len(offers), pool)
        raise ReadingError(f"{self} divides the samples of a year.{by_hand}", *offers)

    def _could_be(self, part: str) -> bool:
        words = {re.sub(r"\d.*", "", text) for text in self.texts if re.search(r"\d", text)}
        try:  # W1 and W2 may be weeks, but not SP19 and FL19
            is_series = len(words) <= 1 or self.are_seasons
            return is_series and all(part_number(part, text) for text in self.texts)
        except UnreadableDateError:
            return False

    def _holds_times(self, parts: list[str]) -> bool:
        """Whether the header or the values show times. ``parts`` are those that the values suit."""
        column = self.column
        if self._is_named_time:
            return bool(parts) or not any(map(readings, self.texts))  # such as fishing years
        if not parts or not (self.unexplained or column.role == "date"):
            return False
        beside = any(abs(column.index - one.index) == 1 for one in self.layout.date_columns)
        numbers = np.array([part_number(parts[0], text) for text in self.texts])
        if parts == ["day_of_year"]:
            # Hauls are numbered without gaps, and days of sampling leave many.
            steps = np.diff(numbers[self.which])[np.diff(self.days) == 0]
            in_order = np.sum(steps < 0) <= np.sum(steps > 0) / 4
            has_gaps = np.mean(np.diff(np.sort(numbers)) > 1) > FEWEST_GAPS
            return bool(has_gaps and (beside or in_order))
        # The samples of a calendar follow each other, and reach the end of the year.
        in_runs = np.count_nonzero(np.diff(self.which)) < len(self.which) / 4
        is_calendar = in_runs and len(numbers) >= 4 and numbers.max() in (4, 12, 52, 53)
        return beside or is_calendar or column.role == "date"

    def refuse_species(self) -> None:
        """Refuse to pool sets whose fish, on the same dates, differ in size as species do."""
        count = len(self.numbers)
        of_one_date = self.days.max() > 0 and joint(self.days, self.which).max() < count  # hauls
        declined = any(self.layout.named.says(one, NONE) for one in MIXTURES)
        only_units = any(one.role == "species" for one in self.layout.others)  # are left in doubt
        most = min(MOST_UNITS if only_units else MOST_SPECIES, len(self.which) / FEWEST_FISH)
        if declined or not self.unexplained or count > most or of_one_date or self.is_sparse:
            return
        residuals = self.sizes - self._means(self.days, self.sizes)[self.days]
        means, fish = self._means(self.which, residuals), np.bincount(self.which, self.fish)
        by_size = np.array([i for i in np.argsort(means) if fish[i] >= FEWEST_FISH], dtype=np.intp)
        compared = means[by_size]
        if len(compared) < 2 or np.ptp(compared) < np.log(UNLIKE) or self._are_sizes(by_size):
            return
        if fish @ means**2 > MOST_OF_VARIANCE * (self.fish @ residuals**2):
            raise ReadingError(
                f"{self} parts fish of very different sizes, as species or units do: one kind is "
                f"{np.exp(np.ptp(compared)):.1f} times as long as another.",
                one_value(self.column.header, self.texts[fish.argmax()]),
                naming("If they belong together", species=NONE),
            )

    def _are_sizes(self, order: Rows) -> bool:
        """Whether the sets are stages that the fish grow through, or were cut from the lengths."""
        if len(order) >= 4 and (np.diff(self.numbers[order]) > 0).mean() > 0.7:
            return True
        ends = np.array([np.quantile(self.sizes[self.which == i], [0, 1]) for i in order])
        gaps = ends[1:, 0] - ends[:-1, 1]
        return bool(((gaps >= 0) & (gaps < 0.1)).all())

    def _means(self, groups: Integers, values: Vector) -> Vector:
        return np.bincount(groups, self.fish * values) / np.bincount(groups, self.fish)

    def __str__(self) -> str:
        listed = ", ".join(sorted(self.texts))
        values = listed if len(self.texts) <= 4 else f"{len(self.texts):,} values"
        return f"{self.column.title} ({values})"

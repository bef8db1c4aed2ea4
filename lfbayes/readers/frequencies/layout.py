"""Where the lengths, dates and counts of a table are, and how their columns are chosen."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from lfbayes.arguments import argument
from lfbayes.data.frequencies import GEAR_HEADER
from lfbayes.readers.cells import dates
from lfbayes.readers.cells.numbers import is_number, label, to_number
from lfbayes.readers.cells.vocabulary import (
    BIRTH,
    KNOWN,
    QUARTER,
    RARE_LENGTH,
    SERIAL,
    TRIP,
    WEIGHT,
    folded,
    has,
)
from lfbayes.readers.columns.column import (
    ALL,
    FEWEST_IN_SERIES,
    MIXTURES,
    NONE,
    Column,
    headed,
    most,
    naming,
    spaced_as_classes,
    titles,
)
from lfbayes.readers.columns.counts import Tally
from lfbayes.readers.columns.header import Header
from lfbayes.readers.columns.roles import GROUP
from lfbayes.readers.files.grid import joint, shown
from lfbayes.readers.offers import Offer, ReadingError

DATE_PARTS = ("date", "year", "month", "day", "half", "quarter", "week", "day_of_year")
ROLES = ("length", "upper", "count", "measured", *DATE_PARTS, "gear", "id")
BY_DATES, BY_CLASSES, RECORDS = "classes by dates", "dates by classes", "records"

SUCCESSIVE_YEARS = Offer(
    "If its samples are successive years", {"first_year": 2001}, ", with the true first year"
)

MOST_TYPOS = 0.1  # of a column's cells
DERIVED_LENGTH = (
    f"{RARE_LENGTH}|class|classe|clase|bin|interval|intervalo|width|height|cat|category|group"
)
PLAINLY_DATE = r"(\w+ )?(dates?|fecha)( .*)?|data( (de|da|do) .*)?|periode?|periodo"
OFFICE_DATE = (
    "entry|entered|created|modified|updated|uploaded|edited|exported|calculation|processed|"
    "digitacion|ingreso|saisie"
)


@dataclass
class Layout:
    """The lengths, and each part of a date, run down a column or across a header row."""

    kind: str
    header: Header
    values: list[Column] = field(default_factory=list)  # the columns that hold counts
    across: dict[str, int] = field(default_factory=dict)  # role to header row
    down: dict[str, Column] = field(default_factory=dict)  # role to column
    totals: list[Column] = field(default_factory=list)
    further_rows: list[int] = field(default_factory=list)  # of fish that have several

    def __post_init__(self) -> None:
        header = self.header
        self.grid, self.options, self.named = header.grid, header.options, header.named
        self.top = max(header.row, 0)  # the first row of the header
        self.body = header.body  # the first row after it
        self.gear = self.find(self.options.gear or GEAR_HEADER)  # if gears are kept apart
        if self.gear:
            self.gear.role = "gear"

    @property
    def date_columns(self) -> list[Column]:
        """The columns that hold dates or their parts."""
        return [column for part, column in self.down.items() if part in DATE_PARTS]

    @property
    def others(self) -> list[Column]:
        """The columns that have no part in the table of counts."""
        used = {*self.values, *self.down.values(), *self.totals, self.gear}
        return [column for column in self.header.columns if column not in used]

    @property
    def groups(self) -> list[Column]:
        """The columns that name species, areas, units, gears or the like."""
        gear = [self.gear] if self.gear else []
        return [column for column in self.others if column.role in (GROUP, *MIXTURES)] + gear

    def find(self, name: str) -> Column | None:
        """The column with this header, whatever its case and accents."""
        found = headed(self.header.columns, name)
        if folded(name) == "gear":
            found += headed(self.header.columns, GEAR_HEADER)
        return found[0] if found else None

    def size(self) -> int:
        """How many counts, or single fish, it has at most."""
        return (len(self.grid.codes) - self.body) * max(len(self.values), 1)

    def tally(self) -> Tally:
        """The evidence on counts in a list whose lengths and dates are settled."""
        others = [*self.others, self.gear] if self.gear else self.others
        return Tally(self.down["length"], self.date_columns, others)


def length_columns(layout: Layout, before: int = 0) -> dict[str, Column]:
    """The column of lengths, and any of upper limits. Only left of ``before`` is one guessed."""
    named = layout.named
    free = [one for one in layout.others if one.holds_lengths and not label(one.name)]
    if layout.kind == RECORDS and all(one.role != "length" for one in free):
        free += [one for one in layout.header.numbered_lengths if one.cells]
    lengths, lower, upper = (
        [one for one in free if one.role == role] for role in ("length", "lower", "upper")
    )
    if "length" in named:
        limits = {"upper": upper[0]} if upper and "upper" in named else {}
        return {"length": lengths[0], **limits} if lengths else {}
    only_midpoints = all(spaced_as_classes(one.numbers) for one in lengths)  # and no single fish
    if lower and upper and only_midpoints and not (lengths and lower[0].is_sparse):
        return {"length": lower[0], "upper": upper[0]}
    if lengths:  # measurements come before classes made from them, and ranges before midpoints
        lengths = _most_varied(lengths)
        measured = [one for one in lengths if not has(DERIVED_LENGTH, one.name)]
        ranges = [one for one in lengths if not most(is_number, one.cells)]
        return {"length": named.only("length", measured or ranges[:1] or lengths)}
    unheaded = [one for one in free if one.index < before and one.role not in DATE_PARTS]
    chosen = lower or upper or _guessed(layout, unheaded)
    return {"length": chosen[0]} if chosen else {}


def _most_varied(columns: list[Column]) -> list[Column]:
    """The likeliest first, and none with so few values that it gives a mesh size or a grade."""
    values = {one: len({*one.spread}) for one in columns}
    fewest = min(max(values.values()) / 4, FEWEST_IN_SERIES)
    return sorted((one for one in columns if values[one] >= fewest), key=lambda one: one.is_in_runs)


def _guessed(layout: Layout, columns: list[Column]) -> list[Column]:
    varied = [one for one in columns if not one.rises_by_one]
    series = [one for one in columns if one.is_series and not one.may_number_rows]
    if len(series) == 1 or len(varied) == 1:
        return series or varied
    if varied:
        return [layout.named.only("length", varied)]
    if columns and columns[-1].may_number_rows:
        raise ReadingError(
            f"column {columns[-1].place} could hold lengths or row numbers.",
            naming("If they are lengths", length=columns[-1].header),
            naming("If the other columns list single fish", length=ALL),
        )
    return columns[-1:]


def date_columns(layout: Layout) -> dict[str, Column]:
    """The column of dates, or those of their parts."""
    named = layout.named
    if named.says("date", NONE):
        return {}
    found: dict[str | None, list[Column]] = defaultdict(list)
    for column in layout.others:
        given = column.role in DATE_PARTS and column.role in named
        kind = column.role if given else _kind_of_date(layout, column)
        if given or str(kind) not in named:
            found[kind].append(column)
    years, months = found["year"] or found["only years"], found["month"] or found["month names"]
    yearless = dates.lacks_year(layout.options.date_format)
    whole = found["date"] or found["unreadable"] or found["written"]
    if "date" not in named:
        whole = [] if "year" in named and not yearless else _of_sampling(whole, years)
    if found["small"] and not whole:  # "Date" over 1 to 31
        found["day"] += found["small"] if months and years else []
        last = max(map(to_number, found["small"][0].spread))
        months = months or ([] if years and last <= 4 else found["small"])  # perhaps quarters
    if not whole and not months and (layout.kind == BY_CLASSES or layout.header.names[0] == ""):
        whole = found["numeric"]
    if whole and ("date" in named or not (years and months and found["day"])):
        date = named.only("date", [one for one in whole if one.role == "date"] or whole)
        return {"date": date, "year": years[0]} if years and yearless else {"date": date}
    parts = {"year": years, "month": months, "day": found["day"]}
    if not months:
        finer = next((part for part in ("day_of_year", "week", "quarter") if found[part]), "half")
        parts = {"year": years, finer: found[finer]} if years or finer in named else {}
    return {part: _one_of(layout, part, columns) for part, columns in parts.items() if columns}


def _one_of(layout: Layout, part: str, columns: list[Column]) -> Column:
    """Two columns of months may be one of names and one of numbers."""
    meanings = {tuple(dates.month_of(cell) or cell for cell in one.spread) for one in columns}
    plain = [one for one in columns if " " not in folded(one.name)]
    return columns[0] if len(meanings) == 1 else layout.named.only(part, plain or columns)


def _of_sampling(columns: list[Column], years: list[Column]) -> list[Column]:
    """Less the days on which records were typed or exported, and fishing years beside years."""
    sampling = [one for one in columns if not has(OFFICE_DATE, one.name)]
    if not years:
        return sampling or columns
    known = [to_number(cell) for cell in years[0].spread if is_number(cell) and dates.is_year(cell)]

    def agrees(column: Column) -> bool:
        own = [day.year for cell in column.spread for day in dates.readings(cell).values()]
        return not (own and known) or (min(own) <= max(known) + 1 and max(own) >= min(known) - 1)

    return [one for one in sampling if agrees(one) and not most(dates.fishing_year, one.cells, 0.9)]


def _kind_of_date(layout: Layout, column: Column) -> str | None:
    """A part of a date, if the header says so; otherwise how the cells resemble dates."""
    header, cells, role = layout.header, column.cells, column.role
    if role == "length" and layout.kind == BY_CLASSES:
        role = None  # in the corner, the word names the row of classes
    if not cells or has(BIRTH, column.name):
        return None
    month_names = most(lambda cell: dates.month_of(cell) and not is_number(cell), cells, 0.9)
    if role == "date":  # such words also head a time of day, a type of data or a period of the tide
        if most(header.is_date, cells[:3], 0.4) or most(header.is_date, cells):
            return "only years" if all(map(dates.is_year, cells + column.spread)) else "date"
        if month_names or not re.fullmatch(PLAINLY_DATE, folded(column.name)):
            return "month" if month_names else None
        if all(to_number(cell) in range(1, 32) for cell in cells):
            return "small"
        if most(lambda cell: has(QUARTER, cell), cells):
            return "quarter"  # such as "1st quarter"
        return "unreadable" if column.has_digits or has("dates?|fecha", column.name) else None
    if role == "day" and max(column.numbers, default=0) in range(32, 367):
        return "day" if "month" in (header.kinds or ()) else "day_of_year"
    if role in DATE_PARTS:
        whole = most(lambda cell: header.is_date(cell) and not dates.is_year(cell), cells)
        return "date" if whole else role
    if role in (None, "length", GROUP) and most(header.is_written_date, cells):
        return "written"
    if role is not None or month_names:
        return "month names" if role is None else None
    day_or_year = most(lambda cell: re.fullmatch(r"\d\d?/\d\d", shown(cell)), cells, 0.9)
    if day_or_year and not has(KNOWN, column.name):
        return "written"  # to be refused, rather than pooled as one undated sample
    if most(header.is_date, cells, 0.9) and not has(f"{KNOWN}|{SERIAL}", column.name):
        return "year" if most(dates.is_year, cells) else "numeric"
    return None


def count_columns(layout: Layout) -> list[Column]:
    """The column of counts in a list, or none if each row is one fish."""
    for given in (one for one in layout.others if one.role == "id"):
        _find_further_rows(layout, given)
    if "count" in layout.named:
        return [column for column in layout.others if column.role == "count"]
    if layout.further_rows:
        return []
    tally = layout.tally()
    if "id" not in layout.named and (ids := next(filter(tally.repeats_fish, layout.others), None)):
        raise ReadingError(
            f"several rows have the same {ids.title} and the same length.",
            naming("If they are of one fish", id=ids.header),
            naming("If they are different fish", id=NONE),
        )
    if not layout.date_columns and tally.numeric and tally.no_repeats:
        samples = _undated_samples(tally)
        if len(samples) > 1:
            raise ReadingError(
                f"the columns {titles(samples)} have no dates that can be read. Head each sample "
                f"with a date {dates.WITHIN_YEARS}, such as 2021-03-15, or say how its date is "
                f"written with {argument('date_format')}.",
                *([SUCCESSIVE_YEARS] if are_numbered(tally.numeric) else []),
                naming("To take one as an undated sample", count=samples[0].header),
            )
        if samples and not tally.headed_as_counts():
            return samples
    column = tally.count(layout.named)
    return [column] if column else []


def _find_further_rows(layout: Layout, ids: Column) -> None:
    """A column that changes between one fish's rows holds neither its species nor a count."""
    keys = joint(ids.codes, *(one.codes for one in layout.down.values()))
    rows = 1 + np.flatnonzero((np.diff(keys) == 0) & (ids.codes[1:] > 0))
    layout.further_rows = (layout.body + rows).tolist()
    for one in layout.others:
        changes = (one.codes[rows] != one.codes[rows - 1]) & (one.codes[rows] > 0)
        if changes.sum() > MOST_TYPOS * len(rows) and one.role not in layout.named.headers:
            one.role = GROUP


def are_numbered(columns: list[Column]) -> bool:
    """Whether their headers differ only by a number at the end."""
    return len({folded(one.name).rstrip("0123456789") for one in columns}) == 1


def _undated_samples(tally: Tally) -> list[Column]:
    """The columns that could each be a sample, beside lengths that do not repeat."""
    headed = tally.headed_as_counts()
    if [folded(one.name) for one in headed] == ["f"]:  # a frequency, unless M stands beside it
        males = [one for one in tally.unknown if folded(one.name) == "m"]
        return sorted(headed + males, key=lambda one: one.index)
    if headed:
        return [one for one in tally.numeric if one in headed or are_numbered([one, headed[0]])]
    if tally.are_classes and tally.is_regular and not all(map(tally.follows_length, tally.unknown)):
        return tally.unknown
    shares = [one for one in tally.numeric if one.cells and has(f"{TRIP}|percent", one.name)]
    shares = [one for one in shares if not has(f"{WEIGHT}|cum|cumulative|id", one.name)]
    return shares if tally.length.is_series else []

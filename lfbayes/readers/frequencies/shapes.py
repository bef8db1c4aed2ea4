"""Finding the header in a grid, by trying each shape of table under each of the first rows."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice

import numpy as np

from lfbayes.arguments import argument
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.dates import is_year, month_of, readings, without_words, worded_years
from lfbayes.readers.cells.numbers import Label, is_empty, is_number, label, to_number, value_of
from lfbayes.readers.cells.vocabulary import (
    AVERAGE,
    KNOWN,
    NOT_LENGTH,
    NUMBERED,
    folded,
    has,
    role,
    unit_in,
)
from lfbayes.readers.columns.column import (
    ALL,
    FEWEST_IN_SERIES,
    NONE,
    Column,
    Named,
    most,
    naming,
    spaced_as_classes,
    titles,
)
from lfbayes.readers.columns.header import HEADER_ROWS, Header, Options, headers, is_data
from lfbayes.readers.files import grid as grids
from lfbayes.readers.files.grid import Cell, FaultyTableError, Grid, NoTableError, shown
from lfbayes.readers.frequencies.body import Body
from lfbayes.readers.frequencies.layout import (
    BY_CLASSES,
    BY_DATES,
    DATE_PARTS,
    RECORDS,
    ROLES,
    SUCCESSIVE_YEARS,
    Layout,
    are_numbered,
    count_columns,
    date_columns,
    length_columns,
)
from lfbayes.readers.frequencies.samples import PERIODS
from lfbayes.readers.offers import Offer, ReadingError

TITLE_ROWS = 10
FEWEST_NUMBERED = 20  # rows; in fewer, the numbers of the rows could as well be classes
UNLIKE_COLUMNS = 3  # one's median over another's, if they do not both list lengths
MOST_STACKED = 10  # tables in one file
OTHER_SERIES = f"{KNOWN}|{NOT_LENGTH}|{NUMBERED}"  # words before numbers that are no lengths
IN_LENGTH = r"\w*(len|size|tall|taill)\w*"  # as in lencap and totlen
WORDED_CLASS = re.compile(r"(\D*)(\d{1,4}(?:[.,]\d+)?(?: ?[-_] ?[\d.,]+)?\+?)(\D*)")


def find_layout(grid: Grid, options: Options) -> Layout:
    """The first row that works as a header decides the layout."""
    grid, date_format = without_words(grids.cropped(grid, options.cells), options.date_format)
    options = replace(options, date_format=date_format)
    if not options.named.sought.keys() & {"length", "count"}:
        grid = _with_plain_classes(grid)
    if options.first_year is not None:
        grid = _under_years(grid, options.first_year)
    if listed := _as_one_list(grid, options):
        grid = listed
        options = replace(options, named=Named({"length": "2", "count": NONE}, ROLES))
    if len(grid.codes) == 1:
        raise NoTableError("it has only one line, and no rows of data. Check that it is complete.")
    _refuse_stacked_tables(grid)
    for header in map(Header.merged, headers(grid, options)):
        with _offering_worded_years(grid, header.body):
            for shape in (_by_dates, _by_classes, _records):
                if layout := shape(header):
                    return layout
    with _offering_worded_years(grid, HEADER_ROWS):
        return _unnamed(grid, options)


@contextmanager
def _offering_worded_years(grid: Grid, rows: int) -> Iterator[None]:
    """A header such as "Length 2020" may be the cause of any refusal."""
    try:
        yield
    except ReadingError as error:
        raise type(error)(error.cause, *worded_years(grid, rows), *error.offers) from None


def _with_plain_classes(grid: Grid) -> Grid:
    """The grid without a word that heads a whole series of classes, such as LC_10 and LC_12."""
    for row in range(min(TITLE_ROWS, len(grid.codes) - 1)):
        found = [one for one in map(WORDED_CLASS.fullmatch, map(shown, grid.row(row))) if one]
        words = found[len(found) // 2].group(1, 3) if found else ()
        series = {one[0]: one[2] for one in found if one.group(1, 3) == words}
        if len(series) < FEWEST_IN_SERIES or all(map(label, series)) or readings(min(series)):
            continue
        if _are_classes(grid, row, series, " ".join(words)):
            plain = {cell: f"{number}{unit_in(cell) or ''}" for cell, number in series.items()}
            notes = [*grid.notes, f"Headers such as {min(series)!r} were taken as length classes."]
            return replace(grid, values=[plain.get(one, one) for one in grid.values], notes=notes)
    return grid


def _are_classes(grid: Grid, row: int, series: dict[str, str], word: str) -> bool:
    """Whether the numbers in some headers are lengths, and not those of samples, ages or years."""
    lengths = np.array([*map(value_of, series.values())])
    if any(map(is_year, lengths)) or (np.diff(lengths) <= 0).any() or has(OTHER_SERIES, word):
        return False
    others = {one: c for c, one in enumerate(grid.row(row)) if one not in series and not label(one)}
    has_lengths = any(role(one) == "length" and not has(AVERAGE, one) for one in others)
    by_one = bool((np.diff(lengths) == 1).all())
    if role(word) == "length":
        return not (by_one and has_lengths)
    dated = any(readings(grid.row(row + 1)[column]) for column in others.values())
    is_free = role(word) in (None, "count") and not has_lengths
    return is_free and dated and spaced_as_classes(lengths) and not (by_one and lengths[0] <= 2)


def _refuse_stacked_tables(grid: Grid) -> None:
    """Refuse tables of several kinds whose headers begin alike, as in a DATRAS exchange file."""
    heads = np.flatnonzero(grid.codes[:, 0] == grid.codes[0, 0])
    if not 1 < len(heads) <= MOST_STACKED or not grid.codes[0, 0]:
        return
    rows = [[cell for cell in grid.row(row) if cell != ""] for row in heads.tolist()]
    in_words = all(len(row) > 4 and not re.search(r"\d", str(row)) for row in rows)
    if in_words and len({tuple(map(folded, row)) for row in rows}) > 1:
        ends = [*grid.lines[heads[1:] - 1], grid.lines[-1]]
        offers = [
            Offer(f"To read the one on line {top}", {"cells": f"{top}:{end}"})
            for top, end, row in zip(grid.lines[heads], ends, rows, strict=True)
            if "length" in map(role, row)
        ]
        raise FaultyTableError(f"it holds several tables. {argument('cells')} picks one.", *offers)


def _by_dates(first: Header) -> Layout | None:
    """Samples side by side, under one to three rows that give their dates."""
    across = {} if "count" in first.named or "date" in first.named else _date_rows(first)
    if not across.keys() - {"day"} or (header := _under_dates(first, across)).kinds is None:
        return None
    tests: dict[str, Callable[[Cell], object]]
    tests = {"date": header.is_date, "day": is_number, "month": month_of, "year": is_year}
    finest = next(part for part in tests if part in across)
    heads = header.grid.row(across[finest])
    values = [c for c in header.columns if tests[finest](heads[c.index]) and c.holds_numbers]
    layout = Layout(BY_DATES, header, values, across)
    layout.down = length_columns(layout, before=values[0].index) if values else {}
    if not layout.down or _is_caption(layout):
        return None
    rest = {"year": tuple(PERIODS), "date": ()}.get(finest, ("year",))  # of the date
    for column in layout.others:
        if column.role == "length" and values[0].index < column.index < values[-1].index:
            left, right = map(grids.column_letters, (column.place - 1, column.place))
            raise FaultyTableError(
                f"a second table begins in column {column.place}.",
                Offer("To read the first", {"cells": f"A:{left}"}),
                Offer("To read the second", {"cells": f"{right}:"}),
            )
        if column.role in rest and column.role not in across and not layout.date_columns:
            layout.down[str(column.role)] = column
    return layout


def _date_rows(header: Header) -> dict[str, int]:
    found: dict[str, int] = {}
    for row in range(header.row, min(header.row + 3, len(header.grid.codes) - 1)):
        cells = header.grid.row(row)
        part = _date_part(header, cells, under_years="year" in found)
        if part is None or part in found or "date" in found or (found and label(cells[0])):
            break
        found[part] = row
    return found


def _date_part(header: Header, cells: list[Cell], under_years: bool) -> str | None:
    """Which part of the samples' dates a row gives, if any."""
    filled = [cell for cell in cells if cell != "" and (role(cell) is None or header.is_date(cell))]
    name = next(filter(None, map(role, cells[:3])), None)
    dates = [cell for cell in filled if header.is_date(cell)]
    strays = [cell for cell in filled if is_number(cell) and not header.is_date(cell)]
    if len(dates) >= min(len(filled) / 2, 3) and len(dates) >= max(4 * len(strays), 1):
        return "year" if all(map(is_year, dates)) else "date"
    if name == "day":
        return "day" if strays else None
    months = [cell for cell in filled if month_of(cell)]
    spelt = [cell for cell in months if not label(cell)]
    numbered = len(months) == len(filled) > 1 and (name == "month" or under_years)
    return "month" if numbered or len(spelt) > max(len(filled) / 2, 1) else None


def _under_dates(first: Header, across: dict[str, int]) -> Header:
    """The header that takes in all the rows of dates, and the names that stand in any of them."""
    names = list(first.names)
    sought = {*map(folded, [first.options.gear or "", *first.named.sought.values()])} - {""}
    for row in across.values():
        for column, cell in enumerate(first.grid.row(row)):
            if role(cell) not in (None, *DATE_PARTS) or folded(cell) in sought:
                names[column] = cell
    below = Column(first.grid, 0, "", first.row + len(across))
    holds_lengths = "length" not in map(role, names) and not most(first.is_date, below.cells)
    if role(first.cells[0]) in (*across, "date") and holds_lengths:
        names[0] = ""  # "Year" in the corner names its row, not the column below it
    return Header(first.grid, first.row, first.options, len(across), names)


def _is_caption(layout: Layout) -> bool:
    """Whether this is only a line such as "Exported, 2021-03-15" above the real header."""
    header, following = layout.header, layout.grid.row(layout.body)
    dates_follow = any(header.is_date(following[column.index]) for column in layout.values)
    if dates_follow and not label(following[layout.down["length"].index]):
        return True
    headless = "length" not in map(role, header.cells) and not is_data(following)
    crowded = sum(bool(column.numbers) for column in layout.others) > 1
    return len(layout.values) == 1 and (headless or crowded)


def _by_classes(header: Header) -> Layout | None:
    """A row for each sample or trip, under a header of length classes."""
    named, heads = header.named, header.cells
    values = [one for one in header.columns if label(heads[one.index]) and one.holds_numbers]
    values = [] if header.numbered_lengths else _without_subtotals(values)
    labels = [heads[one.index] for one in values]
    once = labels[: len(set(labels))]  # Stock Synthesis has all the classes for each sex
    if "count" in named or "length" in named or len(once) < 2 or labels not in (once, once * 2):
        return None
    layout = Layout(BY_CLASSES, header, values, {"length": header.row}) if header.kinds else None
    if layout is None or _has_other_shape(layout):
        return None
    layout.down = date_columns(layout)
    in_order = len(values) >= 4 and np.ptp(np.sign(np.diff([*map(value_of, labels)]))) == 0
    data_above = (is_data(header.grid.row(row)) for row in range(header.row))
    one_sample = in_order and len(header.grid.codes) == header.body + 1 and not any(data_above)
    return layout if layout.down or one_sample or named.says("date", NONE) else None


def _without_subtotals(classes: list[Column]) -> list[Column]:
    """Less any column such as "<20" or "25+" that covers several of the others."""
    labels = {one: label(one.name) or Label("") for one in classes}
    closed = np.array([value_of(one.name) for one in classes if not labels[one].beyond])
    return [
        one
        for one in classes
        if np.sum(labels[one].beyond * (closed - value_of(one.name)) > 0) <= 1
    ]


def _has_other_shape(layout: Layout) -> bool:
    """Whether numbers in this row are a sample's counts, or only number the samples."""
    header, following = layout.header, layout.grid.row(layout.body)
    if most(header.is_written_date, [following[column.index] for column in layout.values]):
        return True
    # Beside the dates and classes of trips may stand a mean length, or a boat's.
    dated = any(column.role in ("date", "year") for column in layout.others)
    of_trips = dated and len(layout.values) >= FEWEST_IN_SERIES
    for column in layout.others:
        head, steps = header.cells[column.index], np.diff(column.numbers).round(6)
        in_blocks = len(steps) > 3 and np.mean((steps > 0) & (steps == np.median(steps))) > 0.6
        lengths = head != "" and column.role == "length" and column.holds_lengths
        lengths = lengths and not most(header.is_date, column.cells) and (in_blocks or not of_trips)
        if lengths or header.is_date(head):
            return True
    return False


def _records(header: Header) -> Layout | None:
    """A row for each fish, or for each date and class."""
    own, *below = np.count_nonzero(header.grid.codes[header.row :][: 2 * TITLE_ROWS], axis=1)
    is_title = own == 1 and max(below[0], np.median(below)) >= 2
    in_words = not any(is_number(cell) or header.is_date(cell) for cell in header.cells)
    # Headers such as N1 and L2 could be classes, but not in "length, N1, N2" or "date, L1, L2".
    is_named = in_words and (role(header.cells[0]) == "length" or header.numbered_lengths)
    if is_title or (is_data(header.cells) and not is_named) or header.kinds is None:
        return None
    layout = Layout(RECORDS, header)
    layout.down = length_columns(layout)
    if not layout.down or _header_follows(header, layout.down["length"]):
        return None
    layout.down |= date_columns(layout)
    if "length" not in header.named and layout.others and layout.tally().has_one_length_a_date:
        raise ReadingError(
            f"{layout.down['length'].title} has one value in each sample, so it seems not to hold "
            "the lengths of fish.",
            *_length_offers(layout.others),
        )
    try:
        layout.values = count_columns(layout)
    except ReadingError:
        Body(layout)  # a second table below may be the cause, and is then refused first
        raise
    return layout


def _header_follows(header: Header, length: Column) -> bool:
    """Whether the real header, or a wide table's row of dates or classes, is still to come."""
    following = header.grid.row(header.body)
    if any(role(cell) == "length" and len(folded(cell)) > 2 for cell in following):
        return not label(following[length.index])
    if not any(map(label, following)) and sum(map(header.is_date, following)) > 1:
        return True
    nameless = [cell for cell, name in zip(following, header.names, strict=True) if name == ""]
    if following[0] == "" and len(nameless) > 1 and all(map(label, nameless)):
        return True  # classes under one merged heading
    return not any(label(cell) or is_empty(cell) for cell in header.grid.cells(length.codes[:3]))


def _unnamed(grid: Grid, options: Options) -> Layout:
    """Up to three columns with no header that we know: a date, a length and a count."""
    named = options.named
    rows = range(min(HEADER_ROWS, len(grid.codes)))
    first = next((row for row in rows if any(map(is_number, grid.row(row)))), 0)
    if "length" not in named:
        first = next((row for row in rows if is_data(grid.row(row))), first)
    header = Header(grid, first - 1, options).merged()
    if header.kinds is None:
        raise named.not_found(header.columns)
    layout = Layout(RECORDS, header)
    layout.down = dates = date_columns(layout)
    if "length" in named and (lengths := length_columns(layout)):
        layout.down = lengths | dates
        layout.values = count_columns(layout)
        return layout
    counts = [one for one in layout.others if one.role == "count" and "count" in named]
    numeric = [one for one in layout.others if one.holds_lengths and one not in counts]
    room = 2 if (dates or len(header.columns) <= 2) and "count" not in named else 1
    fits = 0 < len(numeric) <= room and not any(has(KNOWN, one.name) for one in numeric)
    only_counts = fits and numeric[0].role == "count"  # their classes are missing
    dated = fits and most(header.is_date, numeric[0].cells[:1])  # samples, with no lengths
    if fits and not ("length" in named or only_counts or dated):
        layout.down, layout.values = {"length": numeric[0], **dates}, counts or numeric[1:]
        # Unless the lengths are classes, a second number is as likely a weight, or another year's.
        if not numeric[1:] or (layout.tally().no_repeats and layout.tally().is_regular):
            return layout
    raise named.not_found(header.columns) if named.sought else _not_recognised(header, numeric)


def _not_recognised(header: Header, numeric: list[Column]) -> NoTableError:
    is_wide = header.row < 0 and len(numeric) > 3  # and so, with no header, not a list
    offers = [] if is_wide else _length_offers([one for one in numeric if one.role != "count"])
    if len(numeric) == len(header.columns) > 1:
        medians = [np.median(one.numbers or 0) for one in numeric]
        are_alike = numeric[0].is_series or max(medians) < UNLIKE_COLUMNS * min(medians)
        if is_wide or are_alike:  # and likeliest if the headers are numbered or absent
            offers.insert(0 if are_numbered(numeric[-2:]) else len(offers), SUCCESSIVE_YEARS)
    start = listing([shown(cell) for cell in header.grid.row(0) if cell != ""])
    return NoTableError(
        f"no table of lengths and dates was recognised; it begins {start}. Head the lengths with "
        f"'length' and each sample with its date, or name the columns by header or number with "
        f"{argument('columns', flag='column')}, or say how dates are written with "
        f"{argument('date_format')}. The header must be in the first {HEADER_ROWS} rows, unless "
        f"{argument('cells')} says where the table is.",
        *offers,
    )


def _length_offers(columns: list[Column]) -> list[Offer]:
    """The two likeliest columns of lengths: by a part of the header, as classes, or as varied."""
    possible = [one for one in columns if one.numbers and not has(KNOWN, one.name)]
    possible = [one for one in possible if not one.may_number_rows and 0 not in one.numbers[1:]]
    possible.sort(key=lambda one: (not one.is_series, one.is_in_runs, -len({*one.spread})))
    possible.sort(key=lambda one: not has(IN_LENGTH, one.name))
    return [naming(f"If {one.title} holds the lengths", length=one.header) for one in possible[:2]]


def _has_numbered_years(grid: Grid) -> bool:
    """Whether it is a matrix of numbered years by classes, as in LIME, and not the reverse."""
    heads = np.array([value_of(cell) for cell in grid.row(0)[1:]])
    numbers = grid.map(to_number, grid.codes[1:, 0], float)
    are_years = len(numbers) > 2 and (np.diff(numbers) > 0).all() and (numbers % 1 == 0).all()
    if grid.codes[0, 0] or not heads.size or np.isnan(heads[0]) or not are_years:
        return False
    counts = np.nan_to_num(grid.map(to_number, grid.codes[1:, 1:], float))
    rise = bool((np.diff(heads) > 0).all())
    if Column(grid, 0, "", 1).may_number_rows:
        return 0 in counts[:, -1] or (rise and heads[:2].tolist() != [1, 2])
    # Classes outnumber years, and their totals differ more, since they rise to a mode and fall.
    by_column, by_row = counts.mean(axis=0), counts.mean(axis=1)
    return rise and len(heads) > 2 * len(numbers) and bool(by_column.std() > by_row.std())


def _under_years(grid: Grid, first_year: int) -> Grid:
    """The grid with successive years over its columns, or in place of the numbers of its rows."""
    if _has_numbered_years(grid):
        numbers = grid.map(to_number, grid.codes[1:, 0], float)
        years = [f"{first_year + number - numbers[0]:.0f}" for number in numbers]
        codes = grid.codes.copy()
        codes[1:, 0] = len(grid.values) + np.arange(len(years))
        note = f"The rows were taken as the years {years[0]} to {years[-1]}."
        return replace(grid, codes=codes, values=grid.values + years, notes=[*grid.notes, note])
    rows = range(min(TITLE_ROWS, len(grid.codes)))
    bodies = (row for row in rows if is_data(cells := grid.row(row)) and role(cells[0]) != "length")
    start = next(bodies, 0)
    roles = [*map(role, grid.row(start - 1))] if start else []
    first = roles.index("length") if roles.count("length") == 1 else 0  # after any row numbers
    has_classes = first > 0 or Column(grid, 0, "", start).is_series
    names = [*["row"] * first, "length"] if has_classes else []
    years = [str(first_year + i) for i in range(grid.codes.shape[1] - len(names))]
    if not years:
        raise InputError(f"no columns of counts follow the lengths. Drop {argument('first_year')}.")
    note = f"The columns were taken as the years {years[0]} to {years[-1]}."
    return grid.headed([*names, *years], grid.codes[start:], grid.lines[start:], [note])


def _as_one_list(grid: Grid, options: Options) -> Grid | None:
    """Columns that each list one date's fish, as a list of dates and lengths; else None."""
    told = options.named.says("length", ALL)
    if options.named.sought.keys() & {"length", "count", "date"}:
        return None
    for header in map(Header.merged, islice(headers(grid, options), TITLE_ROWS)):
        samples = [one for one in header.columns if _names_sample(header, header.cells[one.index])]
        if samples and (told or _lists_fish(header, samples)):
            return _stacked(header, samples)
        if is_data(header.cells) and not samples:
            break
    if told:
        raise InputError(
            f"each column of single fish needs a date above it. Add them, or give "
            f"{argument('first_year')}."
        )
    return None


def _names_sample(header: Header, cell: Cell) -> bool:
    if is_number(cell) and header.options.date_format is None:
        return is_year(cell)
    return header.is_date(cell) or (not is_number(cell) and month_of(cell) is not None)


def _lists_fish(header: Header, samples: list[Column]) -> bool:
    """Whether there is no column of classes, and the numbers are lengths and not counts."""
    if len(samples) < len(header.columns) - 1:
        return False
    others = set(header.columns) - set(samples)
    if not all(one.may_number_rows and len(one.codes) >= FEWEST_NUMBERED for one in others):
        return False
    columns = [one for one in samples if one.cells]
    if not columns or not all(most(lambda x: to_number(x) >= 0, c.cells, 0.8) for c in columns):
        return False
    numbers = [to_number(cell) for one in columns for cell in one.spread]
    low, high = np.nanquantile(numbers, [0.05, 0.95])
    years = [to_number(one.name) for one in samples if is_number(one.name)]
    in_order = len(years) > 1 and bool(np.isin(np.diff(years), range(1, 6)).all())
    if years and not in_order and high > min(years) / 2:  # they may be lengths in mm
        return False
    rough = spread = 0.0  # counts rise to modes and fall again, and even sorted lengths do not
    for column in columns:
        steps = np.diff(column.numbers)
        if len(steps) >= FEWEST_NUMBERED // 2 and steps.min() < 0 < steps.max():
            rough += float(np.sum(steps**2))
            spread += 2 * len(steps) * float(np.var(column.numbers))
    return bool(low > 0) and not columns[0].is_series and rough >= 0.25 * spread


def _stacked(header: Header, samples: list[Column]) -> Grid:
    grid, top, places = header.grid, header.row, [one.index for one in samples]
    grid.refuse_faults(places, top)
    body = grid.codes[header.body :, places]
    column, row = np.nonzero(~grid.map(is_empty, body).T)
    title = [cell for above in range(top) for cell in grid.row(above) if cell != ""]
    units = {unit_in(cell) for cell in title} - {None}
    when = "year" if all(is_year(one.name) for one in samples) else "date"
    if not any(header.is_date(one.name) for one in samples):  # months take the title's year
        when = " ".join(["month of", *map(str, title)]) if title else "month"
    names = [when, f"length ({units.pop()})" if len(units) == 1 else "length"]
    notes = ["Each column lists the single fish of one date, and every cell was read as a row."]
    if unread := [one for one in header.columns if one not in samples or not one.cells]:
        notes.append(f"Left out columns with no fish: {titles(unread)}.")
    fish = np.column_stack([grid.codes[top, places][column], body[row, column]])
    listed = grid.headed(names, fish, grid.lines[header.body :][row], notes)
    return replace(listed, places=np.array([1, 2]), faults={}, merged=[])

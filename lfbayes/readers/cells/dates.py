"""Dates: those that one cell could mean, and the order of day and month that a column shows."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import lru_cache

import numpy as np

from lfbayes.arguments import argument
from lfbayes.data.dates import Dates, calendar_date
from lfbayes.data.names import unaccented
from lfbayes.errors import InputError
from lfbayes.readers.cells.numbers import is_empty, is_number
from lfbayes.readers.cells.vocabulary import month_number
from lfbayes.readers.files.grid import SERIAL_DAYS, Cell, Codes, Grid, shown
from lfbayes.readers.offers import Offer, ReadingError
from lfbayes.warning import Routine

type Readings = dict[str, date]

ORDERS = {
    "ymd": "year-month-day",
    "dmy": "day-month-year",
    "mdy": "month-day-year",
    "ydm": "year-day-month",
}
SURE = "sure"  # the key of a reading that does not depend on the order
MIDDLE, NOMINAL_YEAR, YEARS = 15, 2001, range(1800, 2101)
MONTHS_IN = {"month": 1, "quarter": 3}
WITHIN_YEARS = f"from {YEARS[0]} to {YEARS[-1]}"
EARLIEST_TWO_DIGIT_YEAR = 1940  # many series begin just after the war, so 40 is 1940 and 39 is 2039
CLOCK = re.compile(
    r"[ t_,]+\d{1,2}[:h]\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.? ?m\.?)?"
    r"\s*(z|utc|gmt|[a-z]{2,3}t)?\s*([-+]\d\d(:?\d\d)?)?$",
    re.IGNORECASE,
)
PREFIX = re.compile(r"^'?(x|(n|y|yr|year|catch|count|freq)[ _.]?(?=\d{4}))?")
FILLER = re.compile(
    r"st|nd|rd|th|er|o|de|del|of|m|mon|tue|tues|wed|thu|thurs|fri|sat|sun|\w+day"
    r"|lunes|martes|miercoles|jueves|viernes|sabado|domingo"
    r"|(lun|mar|mercre|jeu|vendre|same)di|dimanche|segunda|terca|quarta|quinta|sexta|feira"
)
REMARK = re.compile(r"\s*(\(n\s*(=\s*\d+)?\)|\*+)$")  # a sample size, or a footnote's mark
FISHING_YEAR = re.compile(r"(?:fy ?)?(\d{4}) ?[-/_.\u2013] ?(\d\d?|\d{4})")
SHORT_FISHING_YEAR = re.compile(r"(\d\d)/(\d\d)")
QUARTER = re.compile(r"(\d{4})[\W_]?[qt]([1-4])|[qt]([1-4])[\W_]?(\d{4})")


@lru_cache(2**16)
def readings(cell: Cell) -> Readings:
    """The dates that a cell could mean, by the order of its parts.

    Alone, 2004/05 is a month. Only its column can show that it is a fishing year.
    """
    if found := calendar_readings(cell):
        return found
    middle = fishing_year(cell)
    return {SURE: middle} if middle else {}


def fishing_year(cell: Cell) -> date | None:
    """The middle of a year from July to June, such as 2004/05, 2004-2005 or X2004.05."""
    if isinstance(cell, float) or re.fullmatch(r"\d+\.\d+|X\d+\.\d", shown(cell)):  # a decimal year
        return None
    text = _bare(cell)
    if short := SHORT_FISHING_YEAR.fullmatch(text):
        text = f"{whole_year(int(short[1]))}/{short[2]}"
    found = FISHING_YEAR.fullmatch(text)
    if found and str(int(found[1]) + 1).endswith(found[2]):
        return _sure(int(found[1]) + 1, 1, 1).get(SURE)
    return None


def calendar_readings(cell: Cell) -> Readings:
    """The readings other than as a fishing year."""
    if isinstance(cell, date):
        return {SURE: cell}
    text = _bare(cell)
    if len(text) > 50 or not re.fullmatch(r"[a-z0-9\s/.,_'\u2019\u2013-]+", text):
        return {}
    if re.fullmatch(r"\d{6}|\d{8}", text):
        return _from_digits(text)
    if re.fullmatch(r"\d+([.,]\d+)?", text):
        return _from_number(text)
    if quarter := QUARTER.fullmatch(text):
        return _sure(int(quarter[1] or quarter[4]), 3 * int(quarter[2] or quarter[3]) - 1, MIDDLE)
    parts = [part for part in re.findall(r"\d+|[a-z]+", text) if not FILLER.fullmatch(part)]
    if len(parts) == 4 and re.search(r"\.\d\d?$", text):  # R and pandas number repeated headers
        parts.pop()
    if len(parts) == 2:
        return _from_month(parts)
    return _from_parts(parts) if len(parts) == 3 else {}


@lru_cache(2**12)
def is_year(cell: Cell) -> bool:
    """Whether a cell is a whole year, as in 2021 or X2021."""
    found = re.fullmatch(r"(\d{4})(\.0+)?", _bare(cell), re.ASCII)
    return bool(found and int(found[1]) in YEARS)


@lru_cache(2**12)
def month_of(cell: Cell) -> int | None:
    """The month that a name or a number from 1 to 12 stands for."""
    text = unaccented(shown(cell)).strip(". ")
    if re.fullmatch(r"x?\d\d?(\.0+)?", text, re.ASCII):
        number = int(float(text.removeprefix("x")))
        return number if 1 <= number <= 12 else None
    return month_number(re.sub(r"\.\d$", "", text))  # R and pandas number repeated headers


def whole_year(number: int) -> int:
    """A year of two digits, put in the century that begins with `EARLIEST_TWO_DIGIT_YEAR`."""
    if number >= 100:
        return number
    return EARLIEST_TWO_DIGIT_YEAR + (number - EARLIEST_TWO_DIGIT_YEAR) % 100


def _bare(cell: Cell) -> str:
    return PREFIX.sub("", CLOCK.sub("", REMARK.sub("", unaccented(shown(cell)))), count=1)


def _sure(year: int, month: int, day: int) -> Readings:
    with suppress(ValueError):
        if year in YEARS:
            return {SURE: date(year, month, day)}
    return {}


def _from_number(text: str) -> Readings:
    number = float(text.replace(",", "."))
    if int(number) in YEARS:
        return _sure(int(number), 7, 1) if text.isdigit() else {SURE: calendar_date(number).item()}
    return {SURE: date(1899, 12, 30) + timedelta(int(number))} if int(number) in SERIAL_DAYS else {}


def _from_digits(text: str) -> Readings:
    if len(text) == 6:
        return _from_month([text[:4], text[4:]]) or _from_month([text[:2], text[2:]])
    year_first, year_last = [text[:4], text[4:6], text[6:]], [text[:2], text[2:4], text[4:]]
    return _from_parts(year_first) | _from_parts(year_last)


def _from_month(parts: list[str]) -> Readings:
    """A month and its year. 01/21 is not one, as it could as well be a day."""
    month, year = sorted(parts, key=lambda part: len(part) if part.isdigit() else 0)
    if not year.isdigit() or len(year) not in ((4,) if month.isdigit() else (2, 4)):
        return {}
    return _sure(whole_year(int(year)), month_of(month) or 0, MIDDLE)


def _from_parts(parts: list[str]) -> Readings:
    found = {}
    for order in ORDERS:
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        digits = (4,) if order == "ydm" else (2, 4)
        fits = year.isdigit() and len(year) in digits and day.isdigit() and len(day) <= 2
        if fits and (sure := _sure(whole_year(int(year)), month_of(month) or 0, int(day))):
            found[order] = sure[SURE]
    spelt = not all(part.isdigit() for part in parts)
    if found and spelt and any(len(part) == 4 and part.isdigit() for part in parts):
        return {SURE: next(iter(found.values()))}
    return found


WORD = r"[^\W\d_]{3,}"
SEPARATORS = re.compile(r"[-/._ ]+")


@lru_cache(2**16)
def by_format(cell: Cell, layout: str) -> date | None:
    """The date in a cell, whatever its month's language, its time of day, or R's X before it."""
    if isinstance(cell, date):
        return cell
    if layout == "decimal":
        return readings(cell).get(SURE)
    if re.fullmatch("%[yY].%[yY]", layout):
        return readings(cell).get(SURE) if is_year(cell) else fishing_year(cell)
    text = f"{cell:.2f}" if isinstance(cell, float) and layout == "%Y.%m" else shown(cell)
    layout = layout.replace("%x", "%m/%d/%y")
    if not re.search("%[HIMXcz]", layout):  # the order is what matters, not the separators
        text, layout = (SEPARATORS.sub(" ", _date_only(part)).strip() for part in (text, layout))
    try:
        return _parsed(_in_english(text, layout), layout)
    except (ValueError, re.error):
        return None


def is_date(cell: Cell, layout: str | None) -> bool:
    """Whether a cell is a date, in a usual spelling or in the user's format."""
    return bool(readings(cell) or (layout and by_format(cell, layout)))


def lacks_year(layout: str | None) -> bool:
    """Whether a format, such as ``%d/%m``, leaves the year to be found elsewhere."""
    return layout is not None and layout != "decimal" and not re.search("%[yYGFxc]", layout)


def year_format(cell: Cell) -> str | None:
    """The format of a year with a word before or after it, such as ``LF_%Y``."""
    found = re.fullmatch(r"([^%]*?)((?:18|19|20)\d\d)([^\d%]*)", shown(cell))
    is_worded = found and not (found[1][-1:].isdigit() or is_number(cell) or readings(cell))
    return f"{found[1]}%Y{found[3]}" if found and is_worded else None


def worded_years(grid: Grid, rows: int = 100) -> list[Offer]:
    """The offer of a format, if the first rows have years with a word."""
    codes = grid.codes[:rows]
    cells = grid.distinct(codes)[0]
    # A lone year in a first column is likely a title's, but one sample may have such a header.
    titles = {*grid.cells(codes[np.count_nonzero(codes, axis=1) == 1, 0])}
    formats = Counter(filter(None, (year_format(cell) for cell in cells if cell not in titles)))
    purpose = "If the years are written with a word"
    return [Offer(purpose, {"date_format": one}) for one, _ in formats.most_common(2)]


def without_words(grid: Grid, layout: str | None) -> tuple[Grid, str | None]:
    """The grid with a plain date for each cell in a format that has a word; and any format left.

    The word can then give no column a wrong role, as it would in ``Length 2020``.
    """
    literal = re.sub(r"%.|[-/._ ,:]", " ", layout or "").split()
    if not layout or layout == "decimal" or lacks_year(layout) or not literal:
        return grid, layout
    only_year, word = not re.search("%[^Yy]|%.*%", layout), max(literal, key=len).casefold()

    def plain(cell: Cell) -> Cell:
        found = by_format(cell, layout) if word in str(cell).casefold() else None
        return cell if found is None else str(found.year) if only_year else found

    values = [*map(plain, grid.values)]
    if values == grid.values:
        return grid, layout
    notes = [*grid.notes, Routine(f"Dates were read as {layout}.")]
    return replace(grid, values=values, notes=notes), None


def format_of(cell: Cell, order: str) -> str:
    """The format that reads a cell in this order, such as ``"dmy"``."""
    letters = iter(order)

    def code(part: re.Match[str]) -> str:
        letter = next(letters, "")
        if not letter:
            return part[0]
        if letter == "y":
            return "%Y" if len(part[0]) == 4 else "%y"
        return f"%{letter}" if part[0].isdigit() else "%b"

    text = _date_only(shown(cell))
    if text.isdigit():
        return "".join("%Y" if letter == "y" else f"%{letter}" for letter in order)
    return re.sub(rf"\d+|{WORD}", code, text)


def _date_only(text: str) -> str:
    return CLOCK.sub("", text).removeprefix("X")


def _in_english(text: str, layout: str) -> str:
    def english(word: re.Match[str]) -> str:
        month = month_number(unaccented(word[0]))
        if month is None or word[0].lower() in layout.lower():
            return word[0]
        return date(2000, month, 1).strftime("%B" if "%B" in layout else "%b")

    return re.sub(WORD, english, text)


def _parsed(text: str, layout: str) -> date:
    if lacks_year(layout):
        text, layout = f"{text} {NOMINAL_YEAR}", f"{layout} %Y"
    found = datetime.strptime(text, layout).date()
    if "%y" in layout:
        found = found.replace(year=whole_year(found.year % 100))
    if re.search("%[djxcF]", layout):
        return found
    return found.replace(day=MIDDLE) if re.search("%[mbB]", layout) else found.replace(month=7)


ISO = re.compile(r"\d{4}-\d\d-\d\d")
MONTH_AND_NUMBER = re.compile(rf"X?(?:(\d\d?)[\W_]*{WORD}\.?|{WORD}[\W_]*(\d\d))")
FEWEST_FISHING_YEARS = 2  # fewer, such as 2004-05 and 2005-06, could as well be months


class UnreadableDateError(InputError):
    """One cell is no date. The caller knows where it stands."""

    def __init__(self, cell: Cell, reason: str) -> None:
        super().__init__(f"{shown(cell)!r} {reason}")
        self.cell, self.reason = cell, reason


def parse_dates(cells: Sequence[Cell], layout: str | None = None) -> tuple[list[date], list[str]]:
    """The dates of a column's cells, and notes on how they were read."""
    if layout is not None:
        note = Routine(f"Dates were read as {layout}.")
        return [_formatted(cell, layout) for cell in cells], [note]
    for cell in cells:
        if not readings(cell):
            _refuse_doubtful_months(cells)
            fix = f"Write it as 2021-03-15, or give {argument('date_format')}."
            raise UnreadableDateError(cell, f"is not a date {WITHIN_YEARS}. {fix}")
    if _are_fishing_years(cells):
        dates = [fishing_year(cell) or readings(cell)[SURE] for cell in cells]
        example = next(filter(fishing_year, cells))
        return dates, [
            f"{shown(example)} was read as a fishing year from July to June, and dated at its "
            f"middle, {fishing_year(example)}."
        ]
    _refuse_doubtful_months(cells)
    if any({"dmy", "mdy"} & readings(cell).keys() for cell in cells):  # ISO tells nothing of those
        cells = [readings(c).get("ymd", c) if ISO.match(shown(c)) else c for c in cells]
    loose = [cell for cell in cells if SURE not in readings(cell)]
    options = {order: [_read(cell, order) for cell in cells] for order in _orders(loose)}
    order = _choose(options, cells, shown(loose[0])) if loose else "ymd"
    _refuse_half_converted(cells, loose, order)
    return options[order], _notes(cells, loose, order)


def column_dates(grid: Grid, codes: Codes, layout: str | None) -> tuple[Dates, list[str]]:
    """The dates of some cells of a grid, NaT where they are blank, and notes on them."""
    cells, which = grid.distinct(codes)
    given = [i for i, cell in enumerate(cells) if not is_empty(cell)]
    dates = np.full(len(cells), "NaT", dtype="datetime64[D]")
    dates[given], notes = parse_dates([cells[i] for i in given], layout)
    return dates[which], notes


def _are_fishing_years(cells: Sequence[Cell]) -> bool:
    """Whether all but any plain years run on into the next year, as in 2004/05 and 2005/06."""
    spans = [cell for cell in cells if fishing_year(cell)]
    if not spans:
        return False
    certain = [cell for cell in spans if not calendar_readings(cell) and not _may_be_day(cell)]
    if not certain and all(map(_may_be_day, spans)) and len(spans) < max(len(cells), 3):
        raise UnreadableDateError(
            spans[0], f"is not a date. Write it in full, or give {argument('date_format')}."
        )
    if not all(fishing_year(cell) or is_year(cell) for cell in cells):
        if certain:
            raise UnreadableDateError(certain[0], "is not a date like the others. Correct it.")
        return False
    if certain or len(set(map(fishing_year, spans))) >= FEWEST_FISHING_YEARS:
        return True
    raise _two_ways(spans[0], {"a fishing year": "%Y/%y", "a month": format_of(spans[0], "ym")})


def _may_be_day(cell: Cell) -> bool:
    """Whether a fishing year such as 01/02 could as well be a day and a month."""
    return bool(re.fullmatch(r"(0[1-9]|1[0-2])/\d\d", shown(cell)))


def _read(cell: Cell, order: str) -> date:
    return readings(cell).get(SURE) or readings(cell)[order]


def _formatted(cell: Cell, layout: str) -> date:
    is_plain_year = is_year(cell) and not re.search("%[^Y]", layout)
    if found := by_format(cell, layout) or (readings(cell)[SURE] if is_plain_year else None):
        return found
    raise UnreadableDateError(
        cell, f"does not match {argument('date_format', layout)}. Check both."
    )


def _orders(loose: list[Cell]) -> list[str]:
    """The orders in which every cell is a date."""
    fits = {order: sum(order in readings(cell) for cell in loose) for order in ORDERS}
    usual = max(fits, key=fits.__getitem__)
    for cell in loose:
        if usual not in readings(cell):
            raise UnreadableDateError(
                cell, f"is not a {ORDERS[usual]} date like the others. Correct it."
            )
    return [order for order in ORDERS if fits[order] == len(loose)]


def _plausible(options: dict[str, list[date]], example: str) -> list[str]:
    days = {order: (max(dates) - min(dates)).days for order, dates in options.items()}
    # A day taken for a two-digit year scatters the dates over decades.
    orders = [order for order in options if days[order] < 3 * min(days.values()) + 1100]
    if "ymd" not in orders or len(orders) == 1:
        return orders
    if "ydm" in orders:  # year first means ISO, unless that crams all samples into a few days
        crammed = days["ymd"] <= 12 and len(set(options["ymd"])) > 2 and not ISO.match(example)
        return orders if crammed else [order for order in orders if order != "ydm"]
    # A two-digit year comes last, except perhaps between hyphens.
    return orders if re.fullmatch(r"X?\d\d-\d\d-\d\d", example) else orders[1:]


def _choose(options: dict[str, list[date]], cells: Sequence[Cell], example: str) -> str:
    first, *others = _plausible(options, example)
    for other in others:
        for cell, one, two in zip(cells, options[first], options[other], strict=True):
            if one != two:
                ways = {f"{one} ({ORDERS[first]})": first, f"{two} ({ORDERS[other]})": other}
                raise _two_ways(cell, {way: format_of(cell, ways[way]) for way in ways})
    return first


def _two_ways(cell: Cell, formats: dict[str, str]) -> InputError:
    """The refusal of a cell, from each meaning and its format."""
    offers = (Offer(f"If it is {way}", {"date_format": one}) for way, one in formats.items())
    return ReadingError(f"dates such as {shown(cell)!r} can be read two ways.", *offers)


def _refuse_doubtful_months(cells: Sequence[Cell]) -> None:
    """2021.03 may be a decimal year. 21-Jan may be a day, as may Jan-21 beside Feb-17."""
    if cells and all(re.fullmatch(r"X?\d{4}\.(0?[1-9]|1[0-2])", shown(cell)) for cell in cells):
        raise _two_ways(cells[0], {"a decimal year": "decimal", "a year and month": "%Y.%m"})
    found = [match for cell in cells if (match := MONTH_AND_NUMBER.fullmatch(shown(cell)))]
    numbers = {int(match[1] or match[2]) for match in found}
    months = {readings(cell)[SURE].month for cell in cells if SURE in readings(cell)}
    leading = any(match[1] for match in found)
    scattered = min(len(numbers), len(months)) > max(len(cells) / 2, 2)
    if len(found) == len(cells) and numbers <= {*range(1, 32)} and (leading or scattered):
        year, day = (
            format_of(cells[0], one) for one in (("ym", "dm") if leading else ("my", "md"))
        )
        raise _two_ways(cells[0], {"a month and its year": year, "a day with no year": day})


def _refuse_half_converted(cells: Sequence[Cell], loose: list[Cell], order: str) -> None:
    """A spreadsheet set to the other order swaps the dates it can, and leaves the rest as text."""
    converted = [cell for cell in cells if isinstance(cell, date)]
    swappable = [cell for cell in converted if cell.day != cell.month]
    if order not in ("dmy", "mdy") or not swappable or max(day.day for day in converted) > 12:
        return
    if all(_read(cell, order).day > 12 for cell in loose):
        raise ReadingError(
            f"some dates are text, such as {shown(loose[0])!r}, and the spreadsheet may have "
            f"swapped day and month in the others, such as {swappable[0]}. If so, retype them.",
            Offer("If they are right", {"date_format": format_of(loose[0], order)}),
        )


def _notes(cells: Sequence[Cell], loose: list[Cell], order: str) -> list[str]:
    """An example of each spelling. The order was the only plausible one, so no choice was made."""
    sure = [cell for cell in cells if SURE in readings(cell) and not isinstance(cell, date)]
    notes = [f"Dates were read as {ORDERS[order]}."] if loose else []
    notes += [f"{shown(cell)} is the date {_read(cell, order)}." for cell in loose[-1:] + sure[:1]]
    return [Routine(" ".join(notes))] if notes else []

"""The dates that one cell could mean: by its spelling in four languages, or by a format."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache

from lfbayes.data.dates import calendar_date
from lfbayes.readers.cells.vocabulary import month_number, unaccented
from lfbayes.readers.files.grid import SERIAL_DAYS, Cell, shown

type Readings = dict[str, date]

ORDERS = {
    "ymd": "year-month-day",
    "dmy": "day-month-year",
    "mdy": "month-day-year",
    "ydm": "year-day-month",
}
SURE = "sure"  # the key of a reading that does not depend on the order
MIDDLE, NOMINAL_YEAR, YEARS = 15, 2001, range(1800, 2101)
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


def is_year(cell: Cell) -> bool:
    """Whether a cell is a whole year, as in 2021 or X2021."""
    found = re.fullmatch(r"(\d{4})(\.0+)?", _bare(cell), re.ASCII)
    return bool(found and int(found[1]) in YEARS)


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
FISHING_YEARS = "%Y/%y"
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


def lacks_year(layout: str | None) -> bool:
    """Whether a format, such as ``%d/%m``, leaves the year to be found elsewhere."""
    return layout is not None and layout != "decimal" and not re.search("%[yYGFxc]", layout)


def format_of(text: str, order: str) -> str:
    """The format that reads ``text`` in this order, such as ``"dmy"``."""
    letters = iter(order)

    def code(part: re.Match[str]) -> str:
        letter = next(letters, "")
        if not letter:
            return part[0]
        if letter == "y":
            return "%Y" if len(part[0]) == 4 else "%y"
        return f"%{letter}" if part[0].isdigit() else "%b"

    text = _date_only(text)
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

"""``strftime`` formats: reading a date by the user's, and proposing one."""

import re
from datetime import date, datetime
from functools import lru_cache

from lfbayes.readers.cells.spellings import (
    CLOCK,
    MIDDLE,
    NOMINAL_YEAR,
    SURE,
    fishing_year,
    is_year,
    readings,
    whole_year,
)
from lfbayes.readers.cells.vocabulary import month_number, unaccented
from lfbayes.readers.files.grid import Cell, shown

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

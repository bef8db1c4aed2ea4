"""Numbers and length classes as people write them, with either decimal mark."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from lfbayes.data.names import unaccented
from lfbayes.readers.files.grid import Cell
from lfbayes.readers.offers import Offer, ReadingError

DASHES = ("-", "--", "---", "\u2013", "\u2014", "\u2212", ".", "_")
MISSING = ("na", "n/a", "n.a.", "nan", "null", "none", "#n/a", "nd", "n.d.", "s/d", "<na>")
MISSING_CODE = re.compile(r"-9{1,6}([.,](0+|9+))?")  # as survey databases write it
GROUPING = re.compile(r"(?<=\d)[ '\u2019\xa0\u202f\u2009](?=\d{3}\b)")
NUMBER = re.compile(
    r"[-+]?(\d+[.,]?\d*|[.,]\d+|\d{1,3}((,\d\d)*(,\d{3})+(\.\d*)?|(\.\d{3})+(,\d*)?))"
    r"([eE][-+]?\d+)?",
    re.ASCII,
)
LARGEST = 1e18
EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 may be a thousand or one


def is_empty(cell: Cell) -> bool:
    """A blank, a dash or a missing value."""
    return cell == "" or cell in DASHES or is_missing(cell)


def is_missing(cell: Cell) -> bool:
    """NA or another word for a missing value, or a code such as -9 or -999."""
    if isinstance(cell, float):
        return cell < 0 and bool(MISSING_CODE.fullmatch(f"{cell:g}"))
    return isinstance(cell, str) and (cell.lower() in MISSING or bool(MISSING_CODE.fullmatch(cell)))


@lru_cache(2**12)
def is_number(cell: Cell) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return isinstance(cell, float) or (
        isinstance(cell, str) and bool(NUMBER.fullmatch(_bare(cell)))
    )


def to_number(cell: Cell, mark: str = ".") -> float:
    """A cell's value, or NaN. ``mark`` is the decimal mark, where the cell does not show it."""
    if not is_number(cell):
        return math.nan
    if isinstance(cell, str):
        text = _bare(cell)
        mark = _own_mark(text) or mark
        cell = float(text.replace("," if mark == "." else ".", "").replace(",", "."))
    return cell if abs(cell) < LARGEST else math.nan


def decimal_mark(cells: Iterable[Cell], delimiter: str | None) -> str:
    """The decimal mark of these cells together. Refuses if 1,234 could be read both ways."""
    texts = [_bare(cell) for cell in cells if isinstance(cell, str) and is_number(cell)]
    marks = {_own_mark(text) for text in texts} - {None}
    doubtful = [text for text in texts if EITHER.fullmatch(text)]
    if len(marks) == 1 or not doubtful:
        return "," if marks == {","} else "."
    used = {text[-4] for text in doubtful}
    if not marks and len(used) == 1:
        if delimiter == ",":
            return "."
        if any(text.isdigit() and len(text) > 3 for text in texts):  # thousands are not grouped
            return used.pop()
    raise ReadingError(
        f"{doubtful[0]!r} could be about {doubtful[0][:-4]}, or a thousand times that.",
        Offer("If the decimal mark is a point", {"decimal": "."}),
        Offer("If it is a comma", {"decimal": ","}),
    )


def _bare(text: str) -> str:
    return GROUPING.sub("", text.removeprefix("'")).replace("\u2212", "-")


def _own_mark(text: str) -> str | None:
    marks = re.findall("[.,]", text)
    if not marks or EITHER.fullmatch(text):
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    return marks[-1]


N = r"(\d+(?:[.,]\d+)?|\.\d+)"
UNIT = re.compile(r"(?<=[\d\s_])\(?[cm]m\b\)?")
CLASS_WORD = "tl|fl|lt|lc|len|length|size|class|classe|clase|talla|taille|cm|mm"
PREFIX = re.compile(rf"^([xltfmn][\s_.]?|(({CLASS_WORD})[\s_.]?)+)(?=\d)")
PLUS = re.compile(
    r"^(?:>=?|\u2265|\+|over|mas de|plus de|mais de)\s*(.*)$"
    r"|^(.*?)[\s_]*(?:\+|(?:and|or|&|y|o|et|ou|e) (?:over|more|above|up|mas|plus|mais)|plus)$"
)
MINUS = re.compile(r"(?:<=?|\u2264|under)\s*(.*)|(.*?)\s*(?:and|or|&) (?:under|less|below)$")
FORMS = (
    re.compile(rf"[\[(\]]\s*{N}\s*;\s*(?:{N}|inf)\s*[\])\[]"),
    re.compile(r"[\[(\]]\s*(\d+(?:\.\d+)?)\s*,\s*(?:(\d+(?:\.\d+)?)|inf)\s*[\])\[]"),
    re.compile(rf"[\[(\]]\s*{N}, (?:{N}|inf)\s*[\])\[]"),
    re.compile(
        rf"[\[(\]]?\s*{N}\s*(?:[-\u2013\u2014\u2212_]\s*<?|to|a|<|\.\.|\|-+)\s*{N}\s*[\])\[]?"
    ),
)


class Label(NamedTuple):
    """A class as written: one number, or two limits. ``beyond`` is 1 for "24+" and -1 for "<6"."""

    low: Cell
    high: Cell = None
    beyond: int = 0


@lru_cache(2**16)
def label(cell: Cell) -> Label | None:
    """The class that a cell names, if it names one."""
    if is_number(cell):
        return None if is_missing(cell) else Label(cell)
    if not isinstance(cell, str) or len(cell) > 40:
        return None
    text, beyond = PREFIX.sub("", UNIT.sub("", unaccented(cell)).strip(" _'")), 0
    if plus := PLUS.match(text):
        text, beyond = plus[1] or plus[2] or "", 1
    elif minus := MINUS.match(text):
        text, beyond = minus[1] or minus[2] or "", -1
    if re.fullmatch(N, text, re.ASCII):
        return Label(text, None, beyond)
    match = next(filter(None, (form.fullmatch(text) for form in FORMS)), None)
    return Label(match[1], match[2], beyond if match[2] else 1) if match else None


def value_of(cell: Cell) -> float:
    """A length, or the first number of a class's label; NaN for any other cell."""
    one = label(cell)
    return math.nan if one is None else to_number(one.low)

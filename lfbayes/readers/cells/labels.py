"""The length or the class that one cell names."""

import re
from functools import lru_cache
from typing import NamedTuple

from lfbayes.readers.cells.numbers import is_missing, is_number
from lfbayes.readers.cells.vocabulary import unaccented
from lfbayes.readers.files.grid import Cell

N = r"(\d+(?:[.,]\d+)?|\.\d+)"
UNIT = re.compile(r"(?<=[\d\s_])\(?[cm]m\b\)?")
PREFIX = re.compile(r"^([xltfn]|tl|fl|lt|len|length|size|class|talla|cm|mm)[\s_.]?(?=\d)")
PLUS = re.compile(
    r"^(?:>=?|\u2265|\+|over|mas de|plus de|mais de)\s*(.*)$"
    r"|^(.*?)\s*(?:\+|(?:and|or|&|y|o|et|ou|e) (?:over|more|above|up|mas|plus|mais)|plus)$"
)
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
    elif minus := re.match(r"(?:<=?|\u2264|under)\s*(.*)", text):
        text, beyond = minus[1], -1
    if re.fullmatch(N, text, re.ASCII):
        return Label(text, None, beyond)
    match = next(filter(None, (form.fullmatch(text) for form in FORMS)), None)
    return Label(match[1], match[2], beyond if match[2] else 1) if match else None

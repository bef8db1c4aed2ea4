"""A data set as a table of classes by dates, which reads back the same."""

import re
from typing import TYPE_CHECKING

import numpy as np

from lfbayes.arrays import Floats
from lfbayes.data.by_gear import by_date

if TYPE_CHECKING:
    from lfbayes.data.frequencies import LengthFrequencies

GEAR_HEADER = "lfbayes_gear"  # a column with this header is read as the gears, unasked
FORMULA_STARTS = ("=", "+", "-", "@", "'")  # names that begin so get a leading '


def clean_csv(data: "LengthFrequencies") -> str:
    """The table's text. Each gear has a block of rows, with 0 on the dates that it lacks."""
    length = f"length_{data.unit}" if data.unit else "length"
    samples = ["count"] if data.dates is None else list(data.dates.astype(str))
    if data.gears:
        lines = [[length, GEAR_HEADER, *samples]]
        for name, part in data.gears.items():
            for label, row in _rows(part):
                lines.append(
                    [label, _cell(name), *map(number_text, by_date(row, part, data.dates))]
                )
    else:
        lines = [[length, *samples]]
        lines += [[label, *map(number_text, row)] for label, row in _rows(data)]
    return "".join(",".join(line) + "\n" for line in lines)


def number_text(number: float) -> str:
    """A number with all its digits, and no exponent."""
    return np.format_float_positional(number, trim="-")


def _rows(data: "LengthFrequencies") -> list[tuple[str, Floats]]:
    labels = [number_text(mid) for mid in data.midpoints]
    if data.width is None or data.plus_group or len(labels) < 3:  # midpoints would not do
        limits = zip(data.edges[:-1], data.edges[1:], strict=True)
        labels = [f'"[{number_text(low)},{number_text(high)})"' for low, high in limits]
    if data.plus_group:
        labels[-1] = labels[-1][:-1] + '+"'
    rows = list(zip(labels, data.counts.T, strict=True))
    if data.measured is not None:
        rows.append(("measured", data.measured))
    return rows


def _cell(name: str) -> str:
    if name.startswith(FORMULA_STARTS):
        name = f"'{name}"
    if re.fullmatch(r"\w+", name):
        return name
    return '"' + name.replace('"', '""') + '"'

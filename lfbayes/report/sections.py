"""What a page is made of, and how numbers and settings become the cells of its tables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from lfbayes import plot
from lfbayes.arrays import Floats
from lfbayes.results.glossary import rounded, span
from lfbayes.results.result import Result

type Row = Mapping[str, Any]
type Tone = Literal["good", "fair", "poor", "plain"]  # the page's style sheet colours each

RANGES = ("bounds", "catch_range")  # settings whose pairs, however deep, are (low, high)
PAIRS = {"maturity": "half at {}, 95% at {}", "through": "length {1} on {0}"}
DIGITS = 6  # significant; enough to type a given number again


class Picture:
    """The function ``figure`` of `lfbayes.plot`, with its arguments. ``name`` is its file's.

    An assessment's default report draws only its ``main`` pictures.
    """

    def __init__(
        self,
        figure: str,
        caption: str,
        *arguments: object,
        name: str | None = None,
        main: bool = False,
        **options: object,
    ) -> None:
        self.name = name or figure
        self.caption = caption
        self.main = main
        self.draw = lambda ax: getattr(plot, figure)(*arguments, **options, ax=ax)


class Interval(NamedTuple):
    """An estimate with its limits, each from 0 to 1, which the page draws as a dot on a line."""

    value: float
    low: float
    high: float
    tone: Tone = "plain"
    mark: float | None = None  # a limit to draw across the line


class Bars(NamedTuple):
    """A histogram that the page draws itself, so that a short report need not load Matplotlib.

    Heights, and places along the bottom, are from 0 to 1.
    """

    caption: str
    label: str
    edges: Floats
    heights: Floats
    tones: Sequence[Tone]
    ticks: Mapping[str, float]
    marks: Mapping[str, float]  # the first one's label stands to its left, and any other's right
    interval: Interval | None = None
    main: bool = True


class Link(NamedTuple):
    """A cell that leads to another page."""

    text: str
    address: str


class Grids(NamedTuple):
    """Tables that share their headings and their cells' colours, with one number in a cell."""

    corner: str  # what the rows are
    across: str  # what the columns are
    numbers: Mapping[str, pd.DataFrame]  # by title
    styles: pd.DataFrame
    key: Mapping[str, str]  # what each style means


class Section(NamedTuple):
    """A heading and what stands under it, in this order."""

    heading: str
    text: Sequence[str] = ()
    points: Sequence[str] = ()
    tables: Sequence[pd.DataFrame] = ()
    grids: Grids | None = None
    pictures: Sequence[Picture | Bars] = ()
    style: str = ""


class Chapter(NamedTuple):
    """Sections under one heading. A reader opens each of the ``folded`` ones with a click."""

    sections: Sequence[Section]
    heading: str = ""
    folded: bool = False
    style: str = ""


def pictures_of(result: Result, captions: Mapping[str, str]) -> list[Picture]:
    """Each of these figures that can be drawn from the result."""
    return [
        Picture(figure, caption, result)
        for figure, caption in captions.items()
        if getattr(plot, figure).subject.suits(result)
    ]


def rows_of(columns: Mapping[str, Any]) -> list[Row]:
    """A result's table, row by row."""
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def table(rows: Iterable[Row]) -> pd.DataFrame:
    """A table to show, without the columns that are blank throughout."""
    rows = list(rows)
    filled = dict.fromkeys(name for row in rows for name, cell in row.items() if cell != "")
    return pd.DataFrame(rows, columns=[name for name in rows[0] if name in filled])


def readable(numbers: pd.DataFrame, show: Callable[[float], str] = rounded) -> pd.DataFrame:
    """The table with its numbers as text."""
    return numbers.map(lambda cell: show(cell) if isinstance(cell, float) else cell)


def share_with_range(row: Row, name: str) -> str:
    """A share as a percentage, and its 95% limits if they differ."""
    low, high = (f"{row[f'{name}_{end}']:.0%}" for end in ("low", "high"))
    return f"{row[name]:.0%}" + ("" if low == high else f" ({low} to {high})")


def rate_with_range(row: Row, name: str) -> str:
    """A rate, and its 95% limits."""
    return f"{rounded(row[name])} ({span(row[f'{name}_low'], row[f'{name}_high'])})"


def settings_section(settings: Mapping[str, Any]) -> Section:
    """What is needed to repeat an analysis."""
    rows = [
        (name, setting_text(name, value))
        for name, value in settings.items()
        if value is not None and not (isinstance(value, Mapping) and not value)
    ]
    return Section("Settings", tables=[pd.DataFrame(rows, columns=["setting", "value"])])


def setting_text(name: str, value: object) -> str:
    """The value of the setting ``name``. A tuple is a list, unless that name makes it a pair."""
    if isinstance(value, Mapping):
        return "; ".join(_entry(name, str(key), item) for key, item in value.items())
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, tuple | list):
        return _several(name, value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return np.format_float_positional(value, DIGITS, fractional=False, trim="-")
    return str(value)


def _entry(name: str, key: str, item: object) -> str:
    text = setting_text(name if name in RANGES else key, item)
    return f"{key} ({text})" if isinstance(item, Mapping) else f"{key}: {text}"


def _several(name: str, values: Sequence[object]) -> str:
    texts = [setting_text("", value) for value in values]
    if len(texts) == 2 and name in RANGES:
        return f"fixed at {texts[0]}" if values[0] == values[1] else " to ".join(texts)
    if len(texts) == 2 and name in PAIRS:
        return PAIRS[name].format(*texts)
    nested = any(isinstance(value, tuple | list) for value in values)
    return ("; " if nested else ", ").join(texts) or "none"

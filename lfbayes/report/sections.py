"""What a page is made of."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import pandas as pd

from lfbayes import plot
from lfbayes.arrays import Floats
from lfbayes.report.cells import setting_text
from lfbayes.results.result import Result

type Tone = Literal["good", "fair", "poor", "plain"]  # the page's style sheet colours each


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
    dots: Sequence[tuple[float, float]] = ()  # the place and height of each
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
    """A heading and what stands under it."""

    heading: str
    text: Sequence[str] = ()
    points: Sequence[str] = ()
    tables: Sequence[pd.DataFrame] = ()
    pictures: Sequence[Picture | Bars] = ()
    grids: Grids | None = None
    style: str = ""

    @property
    def is_empty(self) -> bool:
        """Whether nothing stands under the heading, so that the page leaves it out."""
        return not (any(self.text) or self.points or self.tables or self.pictures)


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


def settings_section(settings: Mapping[str, Any]) -> Section:
    """What is needed to repeat an analysis."""
    rows = [
        (name, setting_text(name, value))
        for name, value in settings.items()
        if value is not None and not (isinstance(value, Mapping) and not value)
    ]
    return Section("Settings", tables=[pd.DataFrame(rows, columns=["setting", "value"])])

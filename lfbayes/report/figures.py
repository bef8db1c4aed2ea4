"""What the figures have in common: colours, axes, legends, and the check of their argument."""

import inspect
from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import UTC
from functools import partial, wraps
from itertools import cycle
from typing import Any, NamedTuple

import matplotlib.dates
import numpy as np
from matplotlib import font_manager, rcParams
from matplotlib.axes import Axes
from matplotlib.axis import XAxis
from matplotlib.backend_bases import RendererBase
from matplotlib.ticker import (
    Formatter,
    FuncFormatter,
    Locator,
    LogLocator,
    MaxNLocator,
    NullFormatter,
)
from matplotlib.transforms import Bbox
from numpy.typing import ArrayLike

from lfbayes.errors import InputError
from lfbayes.results.result import Result
from lfbayes.workflows.result import Assessment, Parts

# Okabe and Ito's colours, which stay distinct for colour-blind readers.
BLUE = "#0072b2"
ORANGE = "#d55e00"
GREEN = "#009e73"
SKY = "#56b4e9"
PURPLE = "#cc79a7"
AMBER = "#e69f00"

INK = "#222222"
SLATE = "#6f7882"
GREY = "#8a929b"
PALE = "#c9d1d9"
BAND = "#d3e9f7"  # a tint of SKY. Opaque, so that bands which overlap get no darker

# Figure sizes in inches: across the page, two abreast, or beside the verdict.
WIDE = (9.0, 4.6)
HALF = (5.4, 4.0)
SMALL = (4.2, 3.6)

UNTITLED = "_untitled"  # the label of Axes that need no room for a title, which takes time
LEGEND_WIDTH = 1.1  # of the Axes' at most: they widen by this much when the figure is laid out
NARROW_RATIO = 6  # between the ends of a logarithmic axis; under it, 1, 2 and 5 are too few ticks
WIDE_RATIO = 2000  # over it, they are too many
DATE_WIDTH = 1.5  # of the three ems that Matplotlib allows a tick label; "15 May" and a gap
# The steps between date ticks, finest first: NumPy's unit, how many, and about how many days.
DATE_STEPS = (
    *(("D", days, days) for days in (1, 2, 7, 14)),
    *(("M", months, 30 * months) for months in (1, 2, 3, 4, 6)),
    *(("Y", years, 365 * years) for years in (1, 2, 5, 10, 20, 50, 100)),
)

AX_ENTRY = "\nax : Axes, optional\n    Where to draw. By default, on a new figure."
PARAMETERS = "\n\nParameters\n----------\n"
RETURNS = "\n\nReturns\n-------\n"

LONGEST_LABEL = 24  # characters
GEAR_COLOURS = (ORANGE, GREEN, PURPLE, AMBER, SKY, SLATE)
DASHES = ("-", "--", "-.", ":")


class GearStyle(NamedTuple):
    """One gear, as every figure shows it."""

    label: str
    color: str
    dashes: str


class Subject(NamedTuple):
    """What one figure draws. See `takes`."""

    words: str
    kind: type | tuple[type, ...]
    columns: Collection[str]
    when: Callable[[Any], object] | None

    def suits(self, given: Any) -> bool:
        """Whether the figure can be drawn from ``given``."""
        if not isinstance(given, self.kind):
            return False
        columns = given.columns if isinstance(given, Result) else ()
        has_columns = all(name in columns for name in self.columns)
        return has_columns and (self.when is None or bool(self.when(given)))


SUBJECTS: dict[str, Subject] = {}  # by the figure's name in `lfbayes.plot`
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, INK)


def axes(ax: Axes | None, size: tuple[float, float] = HALF) -> Axes:
    """The caller's Axes, or those of a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=size, layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def with_unit(label: str, unit: str | None) -> str:
    """An axis label."""
    return f"{label} ({unit})" if unit else label


def as_label(text: str) -> str:
    """Matplotlib takes "$" for mathematics, and leaves out of a legend what starts with "_"."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def log_axis(ax: Axes, which: str = "x") -> None:
    """A logarithmic x or y axis with plain numbers on it."""
    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_major_locator(_LogLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def date_axis(ax: Axes) -> None:
    """Dates along the bottom, as many as have room at the size that the Axes are drawn."""
    ax.xaxis.set_major_locator(_DateLocator())
    ax.xaxis.set_major_formatter(_DateFormatter())


def legend_above(ax: Axes, columns: int = 3) -> Axes:
    """A legend that hides no data, in fewer columns if it is too wide, and below any title."""
    for count in range(columns, 0, -1):
        legend = ax.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=count,
            frameon=False,
            fontsize=9,
            columnspacing=1.4,
            borderaxespad=0.2,
        )
        if legend.get_window_extent().width <= LEGEND_WIDTH * ax.bbox.width:
            break
    if ax.get_label() != UNTITLED:
        _lift_titles(ax)
    return ax


def _lift_titles(ax: Axes) -> None:
    """Matplotlib lifts a title clear of insets but not of legends, so put a blank inset there."""
    blank = ax.inset_axes((0, 0, 1, 1), in_layout=False, navigate=False)
    blank.set_axis_off()
    blank.set_axes_locator(partial(_legend_box, ax))


def _legend_box(ax: Axes, _inset: Axes, renderer: RendererBase) -> Bbox:
    box = (ax.get_legend() or ax).get_window_extent(renderer)
    return Bbox(ax.figure.transSubfigure.inverted().transform(box.get_points()))


class _LogLocator(Locator):
    """Round numbers: evenly spaced over a narrow range, and powers of ten over a very wide one."""

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        low, high = np.sort(self.axis.get_view_interval())
        if high < NARROW_RATIO * low:
            return MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
        subs = (1,) if high > WIDE_RATIO * low else (1, 2, 5)
        return LogLocator(subs=subs, numticks=12).tick_values(low, high)


class _DateLocator(Locator):
    """Ticks at the finest of `DATE_STEPS` that keeps their labels apart."""

    def __call__(self) -> Sequence[float]:
        assert isinstance(self.axis, XAxis)
        limits = np.sort(self.axis.get_view_interval())
        least_days = np.ptp(limits) * DATE_WIDTH / max(self.axis.get_tick_space(), 1)
        roomy = (step for step in DATE_STEPS if step[-1] >= least_days)
        unit, count, _ = next(roomy, DATE_STEPS[-1])
        ends = np.datetime64(matplotlib.dates.get_epoch(), "D") + limits.astype(int)
        first, last = ends.astype(f"datetime64[{unit}]").astype(int)
        steps = np.arange(first - first % count, last + 1, count)
        days = matplotlib.dates.date2num(steps.astype(f"datetime64[{unit}]"))
        return list(days[(days >= limits[0]) & (days <= limits[1])])


class _DateFormatter(Formatter):
    """Dates with no day, or no month, if all of the ticks are on the first."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return matplotlib.dates.num2date(x, UTC).strftime("%d %b %Y")

    def format_ticks(self, values: list[float]) -> list[str]:
        dates = matplotlib.dates.num2date(values, UTC)
        if any(date.day > 1 for date in dates):
            pattern = "%d %b\n%Y"
        elif any(date.month > 1 for date in dates):
            pattern = "%b\n%Y"
        else:
            pattern = "%Y"
        return [date.strftime(pattern) for date in dates]


def gear_styles(gears: Iterable[str]) -> dict[str, GearStyle]:
    """A style for each of the data's gears, which must be in the data's order."""
    names = dict.fromkeys(gears)
    return {
        name: GearStyle(_label(name, number), color, dashes)
        for number, (name, color, dashes) in enumerate(
            zip(names, cycle(GEAR_COLOURS), cycle(DASHES)), 1
        )
    }


def _label(name: str, number: int) -> str:
    if not _has_letters_for(name):
        return f"Gear {number}"
    if len(name) > LONGEST_LABEL:
        kept = LONGEST_LABEL // 2
        name = f"{name[: kept - 1]}…{name[-kept:]}"
    return as_label(name)


def _has_letters_for(name: str) -> bool:
    families = (font_manager.FontProperties(family=[name]) for name in rcParams["font.family"])
    fonts = [font_manager.get_font(font_manager.findfont(family)) for family in families]
    return all(any(font.get_char_index(ord(letter)) for font in fonts) for letter in name)


def takes[**P](
    words: str,
    kind: type | tuple[type, ...] = Result,
    *,
    columns: Collection[str] = (),
    when: Callable[[Any], object] | None = None,
) -> Callable[[Callable[P, Axes]], Callable[P, Axes]]:
    """Decorate a figure, so that its first argument is checked before anything is drawn.

    ``words`` finish the sentence "plot.name takes ...". The argument must be of that ``kind``,
    have those ``columns``, and make ``when`` true. The figure's docstring is completed
    with what all figures share, as `_documented` says.
    """
    subject = Subject(words, kind, columns, when)

    def decorate(draw: Callable[P, Axes]) -> Callable[P, Axes]:
        SUBJECTS[draw.__name__] = subject
        first = draw.__code__.co_varnames[0]

        @wraps(draw)
        def checked(*args: P.args, **kwargs: P.kwargs) -> Axes:
            given = args[0] if args else kwargs.get(first)
            if not subject.suits(given):
                fault = f"plot.{draw.__name__} takes {words}, but was given {described(given)}."
                raise InputError(f"{fault} {_instead(subject, given)}".rstrip())
            return draw(*args, **kwargs)

        checked.__doc__ = _documented(draw, first, words)
        return checked

    return decorate


def _documented(draw: Callable[..., Axes], first: str, words: str) -> str:
    """A figure's docstring with the entry for ``ax``, and Parameters and Returns if need be."""
    head, _, returns = inspect.cleandoc(draw.__doc__ or "").partition(RETURNS)
    if PARAMETERS not in head:
        head += f"{PARAMETERS}{first}\n    {words[0].upper()}{words[1:]}."
    return head + AX_ENTRY + RETURNS + (returns or "Axes")


def described(given: object) -> str:
    """A wrong argument, in a few words."""
    if isinstance(given, Result):
        return f'the result "{given.title}"'
    return "None" if given is None else f"an object of type {type(given).__name__}"


def _instead(subject: Subject, given: object) -> str:
    """The part of an assessment that this figure draws, or else the figures that draw ``given``."""
    if isinstance(given, Assessment):
        parts = {f'parts["{name}"]': part for name, part in given.main_parts.items()}
        for path, part in {"fit": given.fit, "fit.data": given.fit.data, **parts}.items():
            if subject.suits(part):
                return f"Pass the assessment's {path}."
        if isinstance(given.parts, Parts):  # the others would take long to compute
            return "Pass one of the assessment's parts, which docs/status.md lists."
    suitable = [f"plot.{name}" for name in sorted(SUBJECTS) if SUBJECTS[name].suits(given)]
    return f"To draw that, use {' or '.join(suitable)}." if suitable else ""


def has_tables(*tables: str) -> Callable[[Result], bool]:
    """Whether a result has any of these tables."""
    return lambda result: any(name in result.details for name in tables)


def dots(ax: Axes, x: ArrayLike, y: ArrayLike, colour: str, label: str | None = None) -> None:
    ax.plot(
        x,
        y,
        ".",
        color=colour,
        mew=0,
        alpha=float(np.clip(300 / np.size(x), 0.15, 0.8)),
        rasterized=True,
        label=label,
    )

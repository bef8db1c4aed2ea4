"""What the figures share: Axes and their scales, legends, bands, intervals and labels."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps, font_manager, rcParams
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.dates import YEARLY, AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import Bbox
from numpy.typing import ArrayLike
from PIL import Image

from lfbayes.arrays import Floats
from lfbayes.plot.colours import GEAR_COLOURS
from lfbayes.plot.labels import as_label

# Figure sizes in inches: across the page, or two abreast.
WIDE = (9.0, 4.6)
HALF = (5.4, 4.0)
ROW_HEIGHT = 0.35  # inches, of one of the `named_rows`
DOTS_AN_INCH = 130
MARGINS = {"left": 0.8, "right": 0.25, "bottom": 0.55, "top": 0.15}  # inches, beside any legend

IN_REPORT = "_in_report"  # the label of Axes that need no title, and whose figure we may resize
LEGEND_WIDTH = 1.1  # of the Axes' at most: they widen by this much when the figure is laid out
MOST_COLUMNS = 5  # of a legend
LOG_RATIO = 5  # values that span more than this ratio get a logarithmic axis
NARROW_RATIO = 6  # between the ends of such an axis; under it, 1, 2 and 5 are too few ticks
WIDE_RATIO = 2000  # over it, they are too many
ROUND_STEPS = [1, 2, 5, 10]
DATES = ["%Y", "%b\n%Y", "%d %b\n%Y", *["%d %b\n%H:%M"] * 3]  # from the coarsest ticks
LONGEST_LABEL = 24  # characters
DASHES = ("-", "--", "-.", ":")


class GearStyle(NamedTuple):
    """One gear, as every figure shows it."""

    label: str
    color: str
    ls: str


def axes(ax: Axes | None, size: tuple[float, float] = HALF) -> Axes:
    """The caller's Axes, or those of a new figure of that size."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=size, layout="constrained")
    elif ax.get_label() == IN_REPORT and isinstance(ax.figure, Figure):
        ax.figure.set_size_inches(size)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def finish(ax: Axes, **settings: Any) -> Axes:
    """Set the Axes' labels and limits, and put any legend above them, in as few rows as fit."""
    ax.set(**settings)
    if not (entries := len(ax.get_legend_handles_labels()[1])):
        return ax
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.2}
    for rows in range(math.ceil(entries / MOST_COLUMNS), entries + 1):
        count = math.ceil(entries / rows)
        legend = ax.legend(ncols=count, frameon=False, fontsize=9, columnspacing=1.4, **place)
        if legend.get_window_extent().width <= LEGEND_WIDTH * ax.bbox.width:
            break
    if ax.get_label() != IN_REPORT:
        # Matplotlib lifts a title clear of insets but not of legends, so put a blank inset there.
        blank = ax.inset_axes((0, 0, 1, 1), in_layout=False, navigate=False)
        blank.set_axis_off()
        blank.set_axes_locator(partial(_legend_box, ax))
    return ax


def _legend_box(ax: Axes, _inset: Axes, renderer: RendererBase) -> Bbox:
    box = (ax.get_legend() or ax).get_window_extent(renderer)
    return Bbox(ax.figure.transSubfigure.inverted().transform(box.get_points()))


def save_figure(draw: Callable[..., Axes], path: Path, *, pdf: bool) -> float:
    """Write a figure as PNG, and perhaps beside it as PDF. Returns its width in inches.

    With no PDF it has fixed margins, since laying it out takes as long as drawing it.
    """
    figure = Figure(dpi=DOTS_AN_INCH, layout="constrained" if pdf else None)
    canvas = FigureCanvasAgg(figure)
    ax = draw(ax=figure.add_subplot(label=IN_REPORT))
    width, height = figure.get_size_inches()
    if not pdf:
        legend = ax.get_legend()
        top = MARGINS["top"] + (legend.get_window_extent().height / DOTS_AN_INCH if legend else 0)
        right = MARGINS["left" if len(figure.axes) > 1 else "right"]
        left, bottom = MARGINS["left"] / width, MARGINS["bottom"] / height
        figure.subplots_adjust(left, bottom, 1 - right / width, 1 - top / height)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    image.save(path, compress_level=2, dpi=(DOTS_AN_INCH, DOTS_AN_INCH))
    if pdf:
        figure.set_layout_engine(None)  # or it is laid out again
        figure.savefig(path.with_suffix(".pdf"), dpi=300, metadata={"CreationDate": None})
    return width


def band(
    ax: Axes, table: pd.DataFrame, x: str, y: str, color: str, label: str | None = None
) -> None:
    """A column's 95% band, if the table has its limits."""
    if f"{y}_low" in table:
        low, high = table[f"{y}_low"], table[f"{y}_high"]
        ax.fill_between(table[x], low, high, color=color, alpha=0.17, lw=0, label=label)


def interval(ax: Axes, row: float, value: float, low: float, high: float, color: str) -> None:
    """An estimate and its interval, across one of the `named_rows`."""
    ax.plot([low, high], [row, row], color=color, lw=2)
    ax.plot(value, row, "o", color=color, clip_on=False)


def dots(ax: Axes, x: ArrayLike, y: ArrayLike, color: str, label: str | None = None) -> None:
    """A cloud of points, which are the fainter the more there are."""
    alpha = float(np.clip(300 / np.size(x), 0.15, 0.8))
    ax.plot(x, y, ".", color=color, mew=0, alpha=alpha, rasterized=True, label=label)


def beside(
    ax: Axes, text: object, x: float, y: float, offset: tuple[int, int], **style: Any
) -> None:
    """Text that is centred so many points from a place in the data."""
    ax.annotate(
        str(text), (x, y), offset, textcoords="offset points", ha="center", va="center", **style
    )


def named_rows(ax: Axes | None, names: Sequence[str], *, wide: bool = False) -> Axes:
    """Axes with rows 0, 1 and so on from the top. A new figure is as tall as they need."""
    ax = axes(ax, (WIDE[0] if wide else HALF[0], 1.7 + ROW_HEIGHT * len(names)))
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.5, -0.6)
    return ax


def log_axis(ax: Axes, which: str = "x") -> None:
    """A logarithmic x or y axis, with round numbers that suit what has been drawn."""
    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    low, high = axis.get_view_interval()
    if high < NARROW_RATIO * low:
        axis.set_major_locator(MaxNLocator(6, steps=ROUND_STEPS))
    else:
        subs = (1,) if high > WIDE_RATIO * low else (1, 2, 5)
        axis.set_major_locator(LogLocator(subs=subs, numticks=12))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def log_if_wide(ax: Axes, which: str, low: float, high: float) -> None:
    """A logarithmic x or y axis, if its values are positive and far apart."""
    if 0 < LOG_RATIO * low < high:
        log_axis(ax, which)


def date_axis(ax: Axes) -> None:
    """Dates along the bottom, as fine as their range needs."""
    locator = AutoDateLocator(minticks=2, maxticks=max(ax.xaxis.get_tick_space() // 2 + 1, 6))
    locator.intervald[YEARLY] = [1, 2, 5, 10, 20, 50, 100, 1000]
    ax.xaxis.set_major_locator(locator)
    formatter = ConciseDateFormatter(locator, None, DATES, zero_formats=DATES, show_offset=False)
    ax.xaxis.set_major_formatter(formatter)


def whole_axis(ax: Axes) -> None:
    """Whole numbers along the bottom, such as years."""
    ax.xaxis.set_major_locator(MaxNLocator(7, steps=ROUND_STEPS, integer=True))
    ax.xaxis.set_major_formatter("{x:.0f}")


def shades(count: int) -> Floats:
    """From dark to light, as for ages. The lightest would not show on white."""
    return colormaps["viridis"](np.linspace(0, 0.85, count))


def short_labels(names: Iterable[str], kind: str) -> list[str]:
    """The user's names, cut in the middle if long, and numbered if the font lacks their letters."""
    families = (font_manager.FontProperties(family=[name]) for name in rcParams["font.family"])
    fonts = [font_manager.get_font(font_manager.findfont(family)) for family in families]
    labels = []
    for number, name in enumerate(names, 1):
        if not all(any(font.get_char_index(ord(letter)) for font in fonts) for letter in name):
            name = f"{kind} {number}"
        elif len(name) > LONGEST_LABEL:
            name = f"{name[: LONGEST_LABEL // 2 - 1]}…{name[-LONGEST_LABEL // 2 :]}"
        labels.append(as_label(name))
    return labels


def gear_styles(gears: Iterable[str]) -> dict[str, GearStyle]:
    """A style for each of the data's gears, which must be in the data's order."""
    names = dict.fromkeys(gears)
    styles = map(GearStyle, short_labels(names, "Gear"), cycle(GEAR_COLOURS), cycle(DASHES))
    return dict(zip(names, styles, strict=True))

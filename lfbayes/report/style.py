"""What the figures have in common."""

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

# Okabe and Ito's colours, which stay distinct for colour-blind readers.
BLUE = "#0072b2"
ORANGE = "#d55e00"
GREEN = "#009e73"
SKY = "#56b4e9"
PURPLE = "#cc79a7"

INK = "#222222"
GREY = "#8a929b"
PALE = "#c9d1d9"

# Figure sizes in inches: across the page, or two abreast.
WIDE = (9.0, 4.6)
HALF = (5.4, 4.0)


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


def log_axis(ax: Axes) -> None:
    """A logarithmic x axis with plain numbers on it."""
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())


def legend_above(ax: Axes, columns: int = 3) -> None:
    """A legend that hides no data."""
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False, fontsize=9)

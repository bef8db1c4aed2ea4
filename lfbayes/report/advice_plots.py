"""The figure of advice."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from lfbayes.errors import InputError, require_choice
from lfbayes.report.style import INK, ORANGE, axes, legend_above, with_unit
from lfbayes.report.takes import takes
from lfbayes.status.result import Advice

SHOWN = {
    "SPR": "Spawning left (SPR)",
    "relative_yield": "Yield, as a share of today's",
    "risk": "Risk that SPR is under its limit",
}


@takes("a result of advice", Advice, columns=["size_limit"])
def advice(result: Advice, name: str = "SPR", *, ax: Axes | None = None) -> Axes:
    """What each effort and minimum size would lead to in the long run, as contours.

    The dot is today's fishery, and the star the smallest change that reaches the target for SPR.
    Every choice above or to the left of the black line reaches it too.

    Parameters
    ----------
    result : Advice
        From `lfbayes.advice`, or an assessment's ``advice``.
    name : {"SPR", "relative_yield", "risk"}
        What the colours show: the median SPR, the median yield as a share of today's, or the chance
        that SPR is under its limit.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes
        Effort along the bottom, and the size limit up the side. A colour bar is added.
    """
    require_choice("name", name, SHOWN)
    grid = result.table.pivot(index="size_limit", columns="effort")
    if min(grid[name].shape) < 2:
        raise InputError("contours need a size limit and a second effort. Give more to advice().")
    ax = axes(ax)
    efforts = grid[name].columns.to_numpy(float)
    limits = grid.index.to_numpy(float, copy=True)
    ticks = limits[:0:-1][:: 1 + len(limits) // 8]
    if len(limits) > 2:  # "none" is drawn one step below the first limit, not far down at zero
        limits[0] = max(2 * limits[1] - limits[2], 0)
    levels = MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(
        0, max(grid[name].max(axis=None), 0.1)
    )
    bands = ax.contourf(efforts, limits, grid[name], levels, cmap="YlGnBu", alpha=0.85)
    ax.figure.colorbar(bands, ax=ax, label=SHOWN[name], format=PercentFormatter(1, decimals=0))

    target = result.settings["target_spr"]
    if grid["SPR"].min(axis=None) < target < grid["SPR"].max(axis=None):
        ax.contour(efforts, limits, grid["SPR"], [target], colors=INK, linewidths=1.6)
        ax.plot([], [], color=INK, lw=1.6, label=f"SPR {target:.0%}")
    marks = {"no change": ("o", 9, "Today"), "smallest": ("*", 16, "Smallest change")}
    for option, (marker, size, label) in marks.items():
        if row := result.options.get(option):
            place = row["effort"], row["size_limit"] or limits[0]
            ax.plot(*place, marker, ms=size, c=ORANGE, mec="white", clip_on=False, label=label)
    ax.set_yticks(np.append(limits[0], ticks), ["none", *(f"{tick:g}" for tick in ticks)])
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.set(xlabel="Effort, as a share of today's", ylabel=with_unit("Minimum size", result.unit))
    legend_above(ax)
    return ax

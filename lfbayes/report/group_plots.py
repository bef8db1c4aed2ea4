"""The figure of a fit of several groups."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from lfbayes.report.style import BLUE, GREEN, GREY, HALF, ORANGE, axes, legend_above
from lfbayes.report.takes import takes
from lfbayes.results.fit import Fit

MARKS = {"Linf": (BLUE, "o"), "K": (ORANGE, "s"), "Z": (GREEN, "^")}
ROW_HEIGHT = 0.45  # inches
GAP = 0.22  # of a row, between its parameters
LONGEST_NAME = 28


@takes("a result of fit_groups or sample_groups", Fit, when=lambda fit: fit.groups)
def groups(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """How far each group's Linf, K and Z lie from the mean of all groups, with 95% intervals.

    Parameters
    ----------
    fit : Fit
        From `fit_groups` or `sample_groups`.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes
        A row for each group, and the difference in percent along the bottom.
    """
    rows = np.arange(len(fit.groups))
    ax = axes(ax, (HALF[0], max(1.2 + ROW_HEIGHT * len(rows), 2.8)))
    ax.axvline(0, color=GREY, lw=1)
    names = list(fit.details["spreads"]["parameter"])
    for i, name in enumerate(names):
        ratios = [own.draws[name] / fit.draws[name] for own in fit.groups.values()]
        low, middle, high = np.quantile(ratios, [0.025, 0.5, 0.975], axis=1) - 1
        place = rows + GAP * (i - (len(names) - 1) / 2)
        color, marker = MARKS[name]
        ax.hlines(place, low, high, color=color, lw=1.4)
        ax.plot(middle, place, marker, color=color, ms=5, label=name)
    labels = [
        name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…" for name in fit.groups
    ]
    ax.set_yticks(rows, labels, parse_math=False)
    ax.set(ylim=(len(rows) - 0.5, -0.5), xlabel="Difference from the mean of all groups")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    if names:
        legend_above(ax)
    return ax

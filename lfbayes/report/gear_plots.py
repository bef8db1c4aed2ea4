"""Figures of what each gear takes, and of what that does to the stock."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import MaxNLocator, PercentFormatter

from lfbayes.report.gear_labels import gear_styles
from lfbayes.report.style import BLUE, GREY, INK, SLATE, axes, legend_above, with_unit
from lfbayes.report.takes import takes
from lfbayes.results.fit import Fit
from lfbayes.results.result import Result
from lfbayes.workflows.result import Assessment

MOST_PERIODS = 10  # rows of panels; more years than this are pooled further
PANEL_WIDTH = 0.92  # of a column; the rest is a gap
PANEL_HEIGHT = 0.86  # of a row
TICKS_ACROSS = 20  # at most, in all columns together
NAME_EMS = 0.62  # the width of a letter, and a little more


@takes(
    "a fit or assessment with gears, years or a bell-shaped selection",
    (Fit, Assessment),
    when=lambda result: "selectivity" in result.details,
)
def selectivity(result: Fit | Assessment, *, ax: Axes | None = None) -> Axes:
    """Each gear's selectivity by length, with its 95% band, up to the longest fish measured.

    A curve is 1 at the length that its gear takes best. One that falls again means that large fish
    escape that gear. For a catch curve's selection, see `plot.selection`.

    Parameters
    ----------
    result : Fit or Assessment
        Of data with gears, or of a model with years or a bell-shaped selection.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes
        Length along the bottom, and a line for each gear.
    """
    ax = axes(ax)
    data = (result.fit if isinstance(result, Assessment) else result).frequencies
    table = result.tables["selectivity"]
    for gear, (label, color, dashes) in gear_styles(table["gear"]).items():
        curve = table[table["gear"] == gear]
        low, high = curve["selectivity_low"], curve["selectivity_high"]
        ax.fill_between(curve["length"], low, high, color=color, alpha=0.2, lw=0)
        ax.plot(curve["length"], curve["selectivity"], color=color, ls=dashes, label=label)
    ax.set(xlabel=with_unit("Length", result.unit), xlim=(0, data.edges[data.span.stop]))
    ax.set(ylabel="Selectivity", ylim=(0, 1.03 * max(1, table["selectivity_high"].max())))
    if data.gears:
        legend_above(ax)
    return ax


def _by_gear(result: Result) -> Result:
    return result.parts.get("advice_by_gear", result) if isinstance(result, Assessment) else result


def _closes_gears(result: Result) -> bool:
    columns = _by_gear(result).columns
    return "mesh" in columns and 0 in columns["effort"]


@takes(
    "a result of advice_by_gear with an effort of 0, or an assessment of several gears",
    when=_closes_gears,
)
def impact(result: Result, *, ax: Axes | None = None) -> Axes:
    """SPR today, and in the long run with each gear closed in turn, with 95% intervals.

    The further a gear's row lies to the right of today's, the more spawning that gear costs.

    Parameters
    ----------
    result : Advice or Assessment
        From `advice_by_gear`, with 0 among its efforts; or an assessment that has one.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes
        SPR along the bottom, with its limit and target, and a row for each gear.
    """
    gears = list(result.fishing.frequencies.gears) if isinstance(result, Assessment) else []
    result = _by_gear(result)
    ax = axes(ax)
    table = result.table.query("mesh == 1")
    styles = gear_styles([*gears, *table["gear"]])
    rows = [("Today", BLUE, next(table.query("effort == 1").itertuples()))]
    for row in table.query("effort == 0").itertuples():
        rows.append((f"Without\n{styles[row.gear].label}", styles[row.gear].color, row))
    for place, (_, color, row) in enumerate(rows):
        ax.plot([row.SPR_low, row.SPR_high], [place] * 2, color=color, lw=2)
        ax.plot(row.SPR, place, "o", color=color, ms=8, clip_on=False)
    ax.axvline(result.settings["limit_spr"], color=INK, ls="--", lw=1, label="Limit")
    ax.axvline(result.settings["target_spr"], color=GREY, ls=":", label="Target")
    ax.set_yticks(range(len(rows)), [label for label, _, _ in rows])
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel="Spawning left (SPR)", xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5))
    legend_above(ax)
    return ax


def pooled_by_gear_and_year(ax: Axes, cells: pd.DataFrame, unit: str | None) -> None:
    """Observed and expected counts, in a grid where a gear is 1 wide and a period is 1 high."""
    styles = gear_styles(cells["gear"])
    cells = cells.assign(period=_periods(cells["date"].str[:4].astype(int)))
    periods = sorted(set(cells["period"]), reverse=True)
    lengths = np.unique(cells["length"])
    edges = np.pad(lengths, 1, mode="reflect", reflect_type="odd")
    edges = (edges[:-1] + edges[1:]) / 2
    across = PANEL_WIDTH * (edges - edges[0]) / np.ptp(edges)
    bars, lines, floors = [], [], []
    sums = cells.groupby(["gear", "period", "length"])[["observed", "expected"]].sum()
    for (gear, period), panel in sums.groupby(level=["gear", "period"]):
        x = list(styles).index(gear) + across
        floor = periods.index(period)
        observed, expected = PANEL_HEIGHT * panel.to_numpy().T / panel.to_numpy().max()
        bars.append(np.column_stack([np.repeat(x, 2), floor + np.pad(np.repeat(observed, 2), 1)]))
        lines.append(np.column_stack([(x[:-1] + x[1:]) / 2, floor + expected]))
        floors.append([(x[0], floor), (x[-1], floor)])
    ax.add_collection(PolyCollection(bars, color=SLATE, alpha=0.6, lw=0, label="Observed"))
    ax.add_collection(LineCollection(floors, color=SLATE, lw=0.5, clip_on=False))
    ax.add_collection(LineCollection(lines, color=BLUE, lw=1.2, label="Expected"))

    names = [style.label for style in styles.values()]
    column_points = 72 * ax.bbox.width / ax.figure.dpi / len(names)
    size = min(10, column_points / (NAME_EMS * max(map(len, names))))
    heading = 0.07 * len(periods)
    for column, name in enumerate(names):
        ax.text(column + PANEL_WIDTH / 2, len(periods), name, size=size, ha="center", va="bottom")
    locator = MaxNLocator(max(2, min(8, TICKS_ACROSS // len(names))), steps=[1, 2, 5, 10])
    ticks = np.asarray(locator.tick_values(edges[0], edges[-1]))
    ticks = ticks[(ticks >= edges[0]) & (ticks < edges[-1])]
    places = np.arange(len(names))[:, None] + np.interp(ticks, edges, across)
    ax.set_xticks(places.ravel(), [f"{tick:g}" for tick in ticks] * len(names), size=9)
    ax.set_yticks(np.arange(len(periods)) + PANEL_HEIGHT / 2, periods)
    ax.tick_params(axis="y", length=0)
    ax.set(xlim=(0, len(names) - 1 + PANEL_WIDTH), ylim=(0, len(periods) + heading))
    ax.set(xlabel=with_unit("Length", unit), ylabel="Fish, each panel on its own scale")
    ax.spines[["left", "bottom"]].set_visible(False)


def _periods(years: pd.Series) -> pd.Series:
    """Each year as text; or the run of years that it is pooled with, if there are many."""
    sampled = np.unique(years)
    length = math.ceil(len(sampled) / MOST_PERIODS)
    names: dict[int, str] = {}
    for start in range(0, len(sampled), length):
        run = sampled[start : start + length]
        names |= dict.fromkeys(run, f"{run[0]}" if len(run) == 1 else f"{run[0]} to {run[-1]}")
    return years.map(names)

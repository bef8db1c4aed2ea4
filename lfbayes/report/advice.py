"""Figures and sections on advice: effort, size limits, and catches to come."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from lfbayes.errors import InputError, require_choice
from lfbayes.report.document import (
    OUTCOMES,
    Picture,
    Section,
    effort_heading,
    outcomes,
    share_with_range,
)
from lfbayes.report.figures import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    axes,
    legend_above,
    takes,
    with_unit,
)
from lfbayes.report.years import MOST_YEAR_TICKS
from lfbayes.results.glossary import percent, rounded
from lfbayes.results.result import Result
from lfbayes.status.result import BIOMASS_LIMIT, Advice, described_change
from lfbayes.workflows.result import Assessment

SHOWN = {
    "SPR": "Spawning left (SPR)",
    "relative_yield": "Yield, as a share of today's",
    "risk": "Risk that SPR is under its limit",
}
CATCH_HEIGHT = 0.15  # of the highest bar, so that all stay under the limit's line
OPTIONS = {
    "no change": "Today",
    "effort alone": "By effort alone",
    "size limit alone": "By a size limit alone",
    "smallest": "By both",
}
SMALLEST = (
    " The smallest change is the one that costs least catch at first, and of those that cost "
    "about the same, yields most later."
)
GRID_EFFORTS = (0.2, 0.4, 0.6, 0.8, 1.0)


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
    return legend_above(ax)


@takes("an assessment with catches", (Assessment,), when=lambda result: "history" in result.details)
def biomass(result: Assessment, *, ax: Axes | None = None) -> Axes:
    """Spawners as a share of the unfished level, with a 95% band, the catch and the projection.

    Returns
    -------
    Axes
        Years along the bottom. The bars are the catch, on a scale of their own.
    """
    ax = axes(ax)
    past = result.tables["history"]
    highest = past["catch"].max()
    unit = f" {result.settings['catch_unit'] or ''}".rstrip()
    label = f"Catch (highest {rounded(highest)}{unit})"
    ax.bar(
        past["year"], CATCH_HEIGHT * past["catch"] / highest, 1, color=GREY, label=label, zorder=2
    )
    _band(ax, past, BLUE, "Spawners")
    projection = result.parts.get("projection")
    if isinstance(projection, Advice) and result.verdict is not None:
        future = projection.table.query("size_limit == 0")
        levels = dict.fromkeys(row["catch"] for row in projection.options.values())
        for level, color in zip(levels, (PURPLE, GREEN), strict=False):
            rows = pd.concat([past.tail(1), future[future["catch"] == level]])
            _band(ax, rows, color, f"At {rounded(level) if level else 0}{unit} a year")
    ax.axhline(BIOMASS_LIMIT, color=ORANGE, ls="--", lw=1.5, label=f"{BIOMASS_LIMIT:.0%}")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    top = max(1.2, 1.1 * past["relative_biomass"].max())
    ax.set(ylabel="Spawners (of unfished)", ylim=(0, top))
    ax.xaxis.set_major_locator(MaxNLocator(MOST_YEAR_TICKS, steps=[1, 2, 5, 10], integer=True))
    ax.margins(x=0.01)
    return legend_above(ax, 3)


def _band(ax: Axes, rows: pd.DataFrame, color: str, label: str) -> None:
    low, high = rows["relative_biomass_low"], rows["relative_biomass_high"]
    ax.fill_between(rows["year"], low, high, color=color, alpha=0.15, lw=0)
    ax.plot(rows["year"], rows["relative_biomass"], color=color, lw=2, label=label, zorder=3)


def advice_section(assessment: Assessment) -> list[Section]:
    """The ways to the target, and the whole grid; no section without a verdict."""
    result = assessment.advice
    if result is None or assessment.verdict is None:
        return []
    rows = [
        {
            "": OPTIONS[name],
            "change": described_change(row, result.unit)
            + (" (the smallest change)" if row == result.options.get("smallest") else ""),
            "spawning left (SPR)": share_with_range(row, "SPR"),
            "risk of SPR under the limit": percent(row["risk"]),
            "long-run yield": share_with_range(row, "relative_yield"),
            "catch at first": f"{row['catch_at_first']:.0%}",
        }
        for name, row in result.options.items()
        if name != "smallest" or list(result.options.values()).count(row) == 1
    ]
    text = [
        f"The target is {result.settings['target_spr']:.0%} of natural spawning, at the central "
        f"estimate.{SMALLEST if 'smallest' in result.options else ''} Yield and catch are shares "
        "of today's, and brackets hold 95% intervals.",
        " ".join(result.warnings),
    ]
    if "advice_by_gear" in assessment.parts:
        text[-1] += " Here a size limit, or a change of effort, applies to all gears alike."
    caption = "Spawning left in the long run, for each size limit and effort."
    if result.table["SPR"].min() < result.settings["target_spr"] < result.table["SPR"].max():
        caption += " Choices above or to the left of the black line reach the target."
    in_weight = "projection" in assessment.parts  # that advice comes first, with its own figure
    pictures = [
        Picture("advice_spr", caption, partial(advice, result), main=not in_weight),
        Picture(
            "advice_relative_yield",
            "Yield in the long run, for the same choices.",
            partial(advice, result, "relative_yield"),
        ),
    ]
    grid = f"{OUTCOMES} tables/advice.csv has more efforts, and the intervals."
    return [
        Section(
            "Advice per recruit" if in_weight else "Advice",
            text,
            [pd.DataFrame(rows)],
            pictures=pictures,
        ),
        Section("Other choices", [grid], [_grid(result)]),
    ]


def _grid(advice: Result) -> pd.DataFrame:
    table = advice.table[advice.table["effort"].isin(GRID_EFFORTS)]
    grid = table.assign(cell=outcomes(table)).pivot(
        index="size_limit", columns="effort", values="cell"
    )
    grid = grid.rename(
        index=lambda limit: f"{limit:g} {advice.unit or ''}" if limit else "none",
        columns=effort_heading,
    )
    return grid.iloc[:, ::-1].reset_index(names="minimum size")


def projection_section(assessment: Assessment) -> list[Section]:
    """The biomass through the history, and the risks of each catch to come."""
    if "history" not in assessment.details:
        return []
    caption = "Spawning biomass as a share of the unfished level, with 95% bands, above the catch."
    picture = Picture("biomass", caption, partial(biomass, assessment), main=True)
    projection = assessment.parts.get("projection")
    if not isinstance(projection, Advice) or assessment.verdict is None:
        return [Section("Biomass", ["These figures are only for the record."], pictures=[picture])]
    table = projection.table
    year = table["year"].max()
    unit = projection.settings["catch_unit"]
    rows = [
        {
            "minimum size": f"{row['size_limit']:g} {projection.unit or ''}"
            if row["size_limit"]
            else "none",
            f"catch a year ({unit})" if unit else "catch a year": rounded(row["catch"])
            if row["catch"]
            else "0",
            f"spawners in {year}": share_with_range(row, "relative_biomass"),
            f"risk of spawners under {BIOMASS_LIMIT:.0%}": percent(row["biomass_risk"]),
            "risk of SPR under the limit": percent(row["risk"]),
        }
        for row in table[table["year"] == year].to_dict("records")
        if row["catch"] or not row["size_limit"]
    ]
    text = [f"{' '.join(projection.warnings)} tables/projection.csv has every year."]
    return [Section("Advice in weight", text, [pd.DataFrame(rows)], pictures=[picture])]

"""Figures of fishing and its effects through time."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from lfbayes.errors import InputError, require_choice
from lfbayes.report.gear_labels import gear_styles
from lfbayes.report.style import (
    BAND,
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    axes,
    legend_above,
    with_unit,
)
from lfbayes.report.takes import takes
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import rounded
from lfbayes.results.result import Result
from lfbayes.status.result import BIOMASS_LIMIT, Advice
from lfbayes.workflows.result import Assessment

RATES = "F_by_gear_and_year"  # among a fit's vectors
MOST_YEAR_TICKS = 6
CATCH_HEIGHT = 0.15  # of the highest bar, so that all stay under the limit's line
SHORTER_RUNS = ((ORANGE, "s"), (GREEN, "^"), (PURPLE, "D"))  # the colour and marker of each


@takes(
    "a fit, status or assessment from CohortModel(yearly=True)",
    when=lambda result: "F" in result.details.get("years", {}),
)
def by_year(result: Result, name: str = "SPR", *, ax: Axes | None = None) -> Axes:
    """SPR with its limit, or F with M and each gear's part, by year with a 95% band.

    A year's SPR is where its F would lead in the long run, not the spawners that it had. Lengths
    follow fishing slowly, so the last year is the least certain. A year with no samples has a
    hollow mark.

    Parameters
    ----------
    result : Assessment, Status or Fit
        From ``CohortModel(yearly=True)``. A fit has only F, and a status lacks each gear's part.
    name : {"SPR", "F"}
        What to draw.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes
        Years along the bottom.
    """
    require_choice("name", name, ("SPR", "F"))
    table = result.tables["years"]
    if name not in table:
        raise InputError("this result has no SPR by year. Pass its status, or ask for 'F'.")
    ax = axes(ax)
    years = table["year"]
    ax.plot(years, table[name], "o-", color=BLUE, lw=2, ms=5, label=name, zorder=3)
    low, high = table[f"{name}_low"], table[f"{name}_high"]
    ax.fill_between(years, low, high, color=BAND, lw=0, label="95% interval")
    if len(bridged := table[table["samples"] == 0]):
        ax.plot(bridged["year"], bridged[name], "wo", ms=7, mec=BLUE, label="No samples", zorder=4)
    if name == "SPR":
        limit = result.settings["limit_spr"]
        ax.axhline(limit, color=ORANGE, ls="--", lw=1.5, label=f"Limit ({limit:.0%})")
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        ax.set(ylabel="Natural spawning left (SPR)", ylim=(0, 1))
    else:
        _parts_of_f(ax, result.fishing if isinstance(result, Assessment) else result, years)
        ax.axhline(result.estimate["M"], color=INK, ls="--", lw=1, label="M")
        ax.set(ylabel="F (per year)", ylim=(0, None))
    _year_axis(ax, years)
    legend_above(ax, 5)
    return ax


@takes(
    "a fit or assessment of four years or more, from CohortModel(yearly=True)",
    when=lambda result: "retrospective" in result.details,
)
def retrospective(result: Fit | Assessment, *, ax: Axes | None = None) -> Axes:
    """F by year at the best optimum, refitted with the last years left out in turn (Mohn 1999).

    A mark ends each shorter run. If they all end well to one side of the blue line, expect the
    latest F to be revised likewise. The band is the 95% interval from all years.

    Parameters
    ----------
    result : Fit or Assessment
        From ``CohortModel(yearly=True)``, on four years or more.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes
        Years along the bottom, and F per year up the side.
    """
    ax = axes(ax)
    tables = result.tables
    years = tables["years"]
    whole, *shorter = (run for _, run in tables["retrospective"].groupby("left_out"))
    ax.plot(whole["year"], whole["F"], color=BLUE, lw=2, label="All years")
    for number, run in enumerate(shorter):
        color, marker = SHORTER_RUNS[number % len(SHORTER_RUNS)]
        label = f"Up to {run['year'].iloc[-1]}"
        ax.plot(run["year"], run["F"], f"{marker}-", c=color, lw=1.2, markevery=[-1], label=label)
    ax.fill_between(
        years["year"], years["F_low"], years["F_high"], color=BAND, lw=0, label="95% interval"
    )
    ax.set(ylabel="F (per year)", ylim=(0, None))
    _year_axis(ax, years["year"])
    legend_above(ax)
    return ax


@takes("an assessment with catches", (Assessment,), when=lambda result: "history" in result.details)
def biomass(result: Assessment, *, ax: Axes | None = None) -> Axes:
    """Spawners as a share of the unfished level, with a 95% band, the catch and the projection.

    Parameters
    ----------
    result : Assessment
        One that was given ``catches``.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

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
    legend_above(ax, 3)
    return ax


def _band(ax: Axes, rows: pd.DataFrame, color: str, label: str) -> None:
    low, high = rows["relative_biomass_low"], rows["relative_biomass_high"]
    ax.fill_between(rows["year"], low, high, color=color, alpha=0.15, lw=0)
    ax.plot(rows["year"], rows["relative_biomass"], color=color, lw=2, label=label, zorder=3)


@takes("a result of mean_length_trend", columns=["year", "mean_length", "fitted"])
def mean_length_trend(result: Result, *, ax: Axes | None = None) -> Axes:
    """Each year's mean length of the large fish, and its fit (Gedamke & Hoenig 2006).

    Dotted lines mark where Z changes. The mean length follows over several years, and falls if Z
    has risen.

    Parameters
    ----------
    result : Result
        From `lfbayes.mean_length_trend`.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes
        Years along the bottom, and mean length up the side.
    """
    ax = axes(ax)
    table = result.table
    ax.plot(table["year"], table["mean_length"], "o", color=INK, label="Observed", zorder=3)
    ax.plot(table["year"], table["fitted"], color=BLUE, label="Fitted")
    for number in range(1, int(result.estimate["changes"]) + 1):
        place = result.estimate[f"change_{number}"] - 0.5  # a year's mark stands for its middle
        ax.axvline(place, color=GREY, ls=":", label="Z changes" if number == 1 else None)
    ax.set(ylabel=with_unit(f"Mean length above {result.settings['Lc']:g}", result.unit))
    ax.margins(y=0.25)
    _year_axis(ax, table["year"])
    legend_above(ax)
    return ax


def _parts_of_f(ax: Axes, fit: Result, years: pd.Series) -> None:
    """The median F of each gear that fishes, if several do."""
    if not isinstance(fit, Fit) or RATES not in fit.vectors:
        return
    rates = np.median(fit.vectors[RATES], axis=0)
    if rates.any(axis=1).sum() < 2:
        return
    for F, style in zip(rates, gear_styles(fit.frequencies.gears).values(), strict=True):
        if F.any():
            ax.plot(years, F, color=style.color, ls=style.dashes, lw=1.2, label=style.label)


def _year_axis(ax: Axes, years: pd.Series) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(MOST_YEAR_TICKS, steps=[1, 2, 5, 10], integer=True))
    ax.xaxis.set_major_formatter("{x:.0f}")
    ax.set(xlim=(years.min() - 0.4, years.max() + 0.4))

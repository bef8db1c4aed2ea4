"""Figures of how the fishing and the stock have changed from year to year."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from lfbayes.errors import InputError, require_choice
from lfbayes.plot.colours import BLUE, GREEN, GREY, INK, ORANGE, PURPLE
from lfbayes.plot.drawing import axes, band, finish, gear_styles, whole_axis
from lfbayes.plot.labels import PERCENT, as_label, with_unit
from lfbayes.plot.subjects import takes
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import rounded
from lfbayes.results.result import Result
from lfbayes.status.result import BIOMASS_LIMIT, Advice
from lfbayes.workflows.result import Assessment

LOW = (6.4, 3.3)  # inches, so that the figure fits a first page
HEADROOM = 3  # times the highest line; a taller band is cut off, or it would flatten the lines
CATCH_HEIGHT = 0.15  # of the highest bar, so that all stay under the limit's line
SHORTER_RUNS = ((ORANGE, "s-"), (GREEN, "^-"), (PURPLE, "D-"))
FUTURES = {"no change": (PURPLE, "Today's catch"), "highest": (GREEN, "Advised catch")}


@takes(
    "a fit, status or assessment from CohortModel(yearly=True)",
    when=lambda result: "F" in result.details.get("years", {}),
)
def by_year(result: Result, name: str = "SPR", *, ax: Axes | None = None) -> Axes:
    """SPR with its limit and target, or F with M and each gear's part, by year with a 95% band.

    A year's SPR is where its F would lead in the long run, not the spawners that it had. Lengths
    follow fishing slowly, so the last year is the least certain. A year with no samples has a
    hollow mark. A band far taller than the lines is cut off.

    Parameters
    ----------
    name : {"SPR", "F"}
        What to draw. A fit has only F, and a status lacks each gear's part.
    """
    require_choice("name", name, ("SPR", "F"))
    table = result.tables["years"]
    if name not in table:
        raise InputError("this result has no SPR by year. Pass its status, or ask for 'F'.")
    ax = axes(ax, LOW)
    years = table["year"]
    ax.plot(years, table[name], "o-", color=BLUE, lw=2, ms=5, label="Estimate", zorder=3)
    band(ax, table, "year", name, BLUE, "95% range")
    if len(bridged := table[table["samples"] == 0]):
        ax.plot(bridged["year"], bridged[name], "wo", ms=7, mec=BLUE, label="No samples", zorder=4)
    _year_axis(ax, years)
    if name == "SPR":
        _limit(ax, result.settings["limit_spr"], "Limit")
        if (target := result.settings.get("target_spr", 0)) > result.settings["limit_spr"]:
            ax.axhline(target, color=INK, ls=":", lw=1, label=f"Target ({target:.0%})")
        return finish(ax, ylabel="Natural spawning left (SPR)", ylim=(0, 1))
    _parts_of_f(ax, result.fishing if isinstance(result, Assessment) else result, years)
    ax.axhline(result.estimate["M"], color=INK, ls="--", lw=1, label="M")
    return finish(ax, ylabel="F (per year)", ylim=(0, _top(ax)))


@takes("an assessment with catches", Assessment, tables=["history"])
def biomass(result: Assessment, *, ax: Axes | None = None) -> Axes:
    """Spawners by year as a share of the unfished level, with a 95% band and the projection.

    The band goes on at the advised catch. The bars are the catch, on a scale of their own.
    """
    ax = axes(ax, LOW)
    past = result.tables["history"]
    unit = as_label(f" {result.settings['catch_unit'] or ''}".rstrip())
    ax.plot(past["year"], past["relative_biomass"], color=BLUE, lw=2, label="Spawners", zorder=3)
    band(ax, past, "year", "relative_biomass", BLUE, "95% range")
    projection = result.parts.get("projection")
    if isinstance(projection, Advice) and result.verdict is not None:
        future = projection.table.query("size_limit == 0")
        names = {row["catch"]: name for name, row in reversed(list(projection.options.items()))}
        for catch, name in names.items():
            rows = pd.concat([past.tail(1), future[future["catch"] == catch]])
            color, words = FUTURES[name]
            label = f"{words} ({rounded(catch)}{unit})"
            ax.plot(rows["year"], rows["relative_biomass"], c=color, lw=2, label=label, zorder=3)
            if name == "highest" or len(names) == 1:  # two bands would hide each other
                band(ax, rows, "year", "relative_biomass", color)
    highest = past["catch"].max()
    edges = np.append(past["year"], past["year"].iloc[-1] + 1) - 0.5
    label = f"Past catch (peak {rounded(highest)}{unit})"
    ax.stairs(CATCH_HEIGHT * past["catch"] / highest, edges, fill=True, color=GREY, label=label)
    _limit(ax, BIOMASS_LIMIT, "Few spawners")
    whole_axis(ax)
    ax.margins(x=0.01)
    return finish(ax, ylabel="Spawners, against no fishing", ylim=(0, _top(ax)))


@takes(
    "a fit or assessment of four years or more, from CohortModel(yearly=True)",
    tables=["retrospective"],
)
def retrospective(result: Fit | Assessment, *, ax: Axes | None = None) -> Axes:
    """F by year at the best optimum, refitted with the last years left out in turn (Mohn 1999).

    A mark ends each shorter run. If they all end well to one side of the blue line, expect the
    latest F to be revised likewise. The band is the 95% interval from all years.
    """
    ax = axes(ax, LOW)
    tables = result.tables
    whole, *shorter = (run for _, run in tables["retrospective"].groupby("left_out"))
    ax.plot(whole["year"], whole["F"], color=BLUE, lw=2, label="All years")
    for run, (color, style) in zip(shorter, cycle(SHORTER_RUNS)):
        label = f"Up to {run['year'].iloc[-1]}"
        ax.plot(run["year"], run["F"], style, color=color, lw=1.2, markevery=[-1], label=label)
    band(ax, tables["years"], "year", "F", BLUE, "95% range")
    _year_axis(ax, tables["years"]["year"])
    return finish(ax, ylabel="F (per year)", ylim=(0, _top(ax)))


@takes("a result of mean_length_trend", columns=["year", "mean_length", "fitted"])
def mean_length_trend(result: Result, *, ax: Axes | None = None) -> Axes:
    """Each year's mean length of the large fish, and its fit (Gedamke & Hoenig 2006).

    Dotted lines mark where Z changes. The mean length follows over several years, and falls if Z
    has risen.
    """
    ax = axes(ax, LOW)
    table = result.table
    ax.plot(table["year"], table["mean_length"], "o", color=INK, label="Observed", zorder=3)
    ax.plot(table["year"], table["fitted"], color=BLUE, label="Fitted")
    for number in range(1, int(result.estimate["changes"]) + 1):
        place = result.estimate[f"change_{number}"] - 0.5  # a year's mark stands for its middle
        ax.axvline(place, color=GREY, ls=":", label="Z changes" if number == 1 else None)
    ax.margins(y=0.25)
    _year_axis(ax, table["year"])
    return finish(ax, ylabel=with_unit(f"Mean length above {result.settings['Lc']:g}", result.unit))


def _parts_of_f(ax: Axes, fit: Result, years: pd.Series) -> None:
    """The median F of each gear that fishes, if several do."""
    if not isinstance(fit, Fit) or "F_by_gear_and_year" not in fit.vectors:
        return
    rates = np.median(fit.vectors["F_by_gear_and_year"], axis=0)
    if rates.any(axis=1).sum() > 1:
        for F, style in zip(rates, gear_styles(fit.frequencies.gears).values(), strict=True):
            if F.any():
                ax.plot(years, F, lw=1.2, **style._asdict())


def _top(ax: Axes) -> float:
    highest = max(np.asarray(line.get_ydata()).max() for line in ax.lines)
    return min(ax.get_ylim()[1], HEADROOM * highest)


def _limit(ax: Axes, share: float, words: str) -> None:
    ax.axhline(share, color=ORANGE, ls="--", lw=1.5, label=f"{words} ({share:.0%})")
    ax.yaxis.set_major_formatter(PERCENT)


def _year_axis(ax: Axes, years: pd.Series) -> None:
    whole_axis(ax)
    ax.set_xlim(years.min() - 0.4, years.max() + 0.4)

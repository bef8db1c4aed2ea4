"""Figures and sections on how fishing has changed, and on the checks of that."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from lfbayes.errors import InputError, require_choice
from lfbayes.report.document import Picture, Section, rate_with_range, share_with_range
from lfbayes.report.figures import (
    BAND,
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    axes,
    gear_styles,
    legend_above,
    takes,
    with_unit,
)
from lfbayes.report.gears import samples_used
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import percent, rounded
from lfbayes.results.result import Result
from lfbayes.results.tables import mohn_rho, trend_of
from lfbayes.workflows.result import Assessment

RATES = "F_by_gear_and_year"  # among a fit's vectors
MOST_YEAR_TICKS = 6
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
    return legend_above(ax, 5)


@takes(
    "a fit or assessment of four years or more, from CohortModel(yearly=True)",
    when=lambda result: "retrospective" in result.details,
)
def retrospective(result: Fit | Assessment, *, ax: Axes | None = None) -> Axes:
    """F by year at the best optimum, refitted with the last years left out in turn (Mohn 1999).

    A mark ends each shorter run. If they all end well to one side of the blue line, expect the
    latest F to be revised likewise. The band is the 95% interval from all years.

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
    return legend_above(ax)


@takes("a result of mean_length_trend", columns=["year", "mean_length", "fitted"])
def mean_length_trend(result: Result, *, ax: Axes | None = None) -> Axes:
    """Each year's mean length of the large fish, and its fit (Gedamke & Hoenig 2006).

    Dotted lines mark where Z changes. The mean length follows over several years, and falls if Z
    has risen.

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
    return legend_above(ax)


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


def year_sections(assessment: Assessment) -> list[Section]:
    """F and SPR by year, the retrospective and the mean lengths; none unless F changes by year."""
    if "years" not in assessment.details:
        return []
    return [
        _years_section(assessment),
        *_retrospective_section(assessment),
        *_mean_lengths(assessment),
    ]


def spr_by_year(assessment: Assessment) -> Picture:
    """The figure that a manager sees first, if there is a verdict."""
    caption = (
        "The spawning that each year's fishing would leave if it went on, as a share of the "
        "unfished level."
    )
    return Picture("spr_by_year", caption, partial(by_year, assessment))


def _years_section(assessment: Assessment) -> Section:
    years = assessment.tables["years"]
    rows = []
    for year in years.to_dict("records"):
        row = {
            "year": year["year"],
            "samples": year["samples"] or "none",
            "F (per year)": rate_with_range(year, "F"),
        }
        if "SPR" in year:
            row["spawning left (SPR)"] = share_with_range(year, "SPR")
            row["risk of SPR under the limit"] = percent(year["risk"])
        if "relative_biomass" in year:
            row["spawners (of unfished)"] = share_with_range(year, "relative_biomass")
        rows.append(row)
    text = []
    if assessment.verdict is None:
        text.append(
            "With no verdict, no trend is stated, and these figures are only for the record."
        )
    elif trend := trend_of(assessment.fishing):
        text.append(trend.text)
    notes = ["Lengths take time to follow fishing, so the last year is the least certain."]
    if "SPR" in years:
        notes.append("A year's SPR is where its F would lead, not the spawners that it had.")
    if not years["samples"].all():
        notes.append("A year with no samples rests on the years around and after it.")
    caption = "Fishing mortality by year, beside natural mortality M."
    if len(assessment.fishing.frequencies.gears) > 1:
        caption += " F is the sum over the gears."
    pictures = [Picture("f_by_year", caption, partial(by_year, assessment, "F"), main=True)]
    if "SPR" in years and assessment.verdict is None:  # with one, it is on the first screen
        pictures.append(spr_by_year(assessment))
    return Section("Year by year", [*text, " ".join(notes)], [pd.DataFrame(rows)], (), pictures)


def _retrospective_section(assessment: Assessment) -> list[Section]:
    if "retrospective" not in assessment.details:
        return []
    whole, *shorter = (run for _, run in assessment.tables["retrospective"].groupby("left_out"))
    today = whole.set_index("year")["F"]
    rows = []
    for run in shorter:
        year, F = run["year"].iloc[-1], run["F"].iloc[-1]
        rows.append((year, rounded(F), rounded(today[year]), f"{F / today[year] - 1:+.0%}"))
    columns = ["data up to", "that year's F, then", "with all years", "difference"]
    text = (
        "The model was fitted again without its last years (Mohn 1999). If the shorter runs all "
        "end well to one side, expect the latest F to be revised likewise. These are best fits, "
        "so they differ a little from the medians above. Mohn's rho, the mean difference, is "
        f"{mohn_rho(assessment.details['retrospective']):+.2f}."
    )
    caption = "F with the last years left out in turn. A mark ends each shorter run."
    picture = Picture("retrospective", caption, partial(retrospective, assessment))
    table = pd.DataFrame(rows, columns=columns)
    return [Section("What if the last years are left out?", [text], [table], pictures=[picture])]


def _mean_lengths(assessment: Assessment) -> list[Section]:
    result = assessment.parts.get("mean_length_trend")
    if result is None:
        return []
    method = (
        "A simpler check of the trend (Gedamke & Hoenig 2006) reads total mortality Z from the "
        "mean length of the large fish, which falls as Z rises. It misses any fishing that takes "
        "only smaller fish."
    )
    if samples := samples_used(assessment, steady=False):
        method += f" It uses {samples}."
    caption = "The mean length of the large fish, and what the fitted Z predicts."
    picture = Picture("mean_length", caption, partial(mean_length_trend, result))
    return [
        Section(
            "Do the mean lengths agree?",
            [method, *result.remarks()],
            [result.readable()],
            result.warnings,
            [picture],
        )
    ]

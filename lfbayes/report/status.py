"""Figures and sections on the status, how firm it is, yield and recruitment."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator, PercentFormatter

from lfbayes.data.periods import period_text
from lfbayes.errors import require_choice, require_finite
from lfbayes.report.document import Picture, Section
from lfbayes.report.figures import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
    PURPLE,
    axes,
    legend_above,
    takes,
    with_unit,
)
from lfbayes.report.gears import by_gear_and_year, samples_used
from lfbayes.results.glossary import meaning, percent, rounded
from lfbayes.results.result import Result
from lfbayes.status.result import (
    DISAGREEING,
    E_LIMIT,
    INPUT_NAMES,
    SPR_LIMIT,
    PerRecruit,
    Status,
    events,
)
from lfbayes.workflows.result import Assessment


class _Limit(NamedTuple):
    value: float
    words: str  # for the draws that pass it
    is_upper: bool
    axis_label: str


LIMITS = {
    "E": _Limit(E_LIMIT, "Above the limit", is_upper=True, axis_label=meaning("E")),
    "SPR": _Limit(
        SPR_LIMIT,
        "Below the limit",
        is_upper=False,
        axis_label="Share of natural spawning left (SPR)",
    ),
}
REFERENCE_POINTS = {  # the label and colour of each
    "F_01": ("F0.1", GREEN),
    "F_max": ("Fmax", PURPLE),
    "F_SPR40": ("F at 40% SPR", GREY),
}
LEAST_WEIGHT = 0.005
HEADERS = {
    "M_over_K": "M/K",
    "Z_over_K": "Z/K",
    "F_over_M": "F/M",
    "B_over_B0": "B/B0",
    "F": "F (per year)",
}


def _status_of(result: Result) -> Result:
    return result.parts.get("status", result) if isinstance(result, Assessment) else result


@takes(
    "a result of stock_status, or an assessment that has one",
    when=lambda result: isinstance(_status_of(result), Status),
)
def status(result: Result, name: str = "SPR", *, ax: Axes | None = None) -> Axes:
    """The draws of SPR or of E, coloured by whether they pass the limit.

    Taller bars are likelier values. The legend gives the chance that SPR is under its limit, or
    that E is above 50%. A wide spread mostly reflects doubt about M.

    Parameters
    ----------
    result : Status or Assessment
        From `stock_status` or `assess`.
    name : {"SPR", "E"}
        Spawning per recruit as a share of the unfished level, or the exploitation rate F / Z.

    Returns
    -------
    Axes
        A histogram from 0% to 100%, with the limit dashed.
    """
    require_choice("name", name, LIMITS)
    ax = axes(ax)
    limit = LIMITS[name]
    if name == "SPR":
        limit = limit._replace(value=_status_of(result).settings["limit_spr"])
    draws = _status_of(result).draws[name]
    draws = draws[np.isfinite(draws)]
    edges, width = np.linspace(0, 1, 41, retstep=True)
    counts, _ = np.histogram(draws, edges)
    shares = counts / len(draws)
    midpoints = edges[:-1] + width / 2
    passed = midpoints > limit.value if limit.is_upper else midpoints < limit.value
    passed_draws = draws > limit.value if limit.is_upper else draws < limit.value
    for chosen, colour, label in (
        (passed, ORANGE, f"{limit.words} ({percent(passed_draws.mean())} chance)"),
        (~passed, BLUE, "Within it"),
    ):
        ax.bar(
            edges[:-1][chosen],
            shares[chosen],
            width,
            align="edge",
            color=colour,
            ec="white",
            lw=0.4,
            label=label,
        )
    ax.axvline(limit.value, color=INK, ls="--", lw=1)
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.yaxis.set_major_locator(MultipleLocator(np.ceil(20 * shares.max()) / 100))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel=limit.axis_label, ylabel="Share of draws", xlim=(0, 1))
    return legend_above(ax, 2)


@takes("a result of recruitment_pattern", columns=["month", "percent"])
def recruitment(result: Result, *, ax: Axes | None = None) -> Axes:
    """The recruitment pattern: the month in which each fish had length zero (Pauly 1987).

    The number of peaks and their spacing can be read. Their place in the year is not the time of
    spawning, since the true age at length zero is unknown. In TropFishR: ``recruitment``.

    Returns
    -------
    Axes
        A bar for each month, in percent of all recruits, with the fitted pulses as a line.
    """
    ax = axes(ax)
    table = result.table
    ax.bar(table["month"], table["percent"], color=PALE, label="Projected back")
    if (table["high"] > table["low"]).any():
        ax.vlines(table["month"], table["low"], table["high"], color=GREY, label="95% interval")
    ax.plot(table["month"], table["fitted"], "o-", ms=3, color=ORANGE, label="Pulses")
    ax.set_xticks(table["month"], list("JFMAMJJASOND"))
    ax.set(xlabel="Month of length zero", ylabel="Recruits (%)")
    return legend_above(ax)


@takes("a result of yield_per_recruit or thompson_bell", PerRecruit)
def per_recruit(result: PerRecruit, F: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Yield per recruit, and what is left of the stock, as F rises.

    Yield is a share of its highest value, and SPR or biomass a share of the unfished level. Dotted
    lines mark the reference points that lie within the range of F. Beyond Fmax, more fishing yields
    less. In TropFishR: ``plot(predict_mod(...))``.

    Parameters
    ----------
    result : PerRecruit
        From `thompson_bell`, which gives SPR, or `yield_per_recruit`, which gives biomass.
    F : float, optional
        Today's fishing mortality, per year, to mark with a dashed line.

    Returns
    -------
    Axes
        F per year along the bottom, and shares from 0 to 1 up the side.
    """
    _check_f(F)
    ax = axes(ax)
    table = result.table
    ax.plot(table["F"], table["yield"] / table["yield"].max(), color=BLUE, label="Yield")
    if "SPR" in table:
        ax.plot(table["F"], table["SPR"], color=ORANGE, label="SPR")
    else:
        ax.plot(table["F"], table["relative_biomass"], color=ORANGE, label="Biomass")
    if "SPR_low" in table:
        ax.fill_between(
            table["F"], table["SPR_low"], table["SPR_high"], color=ORANGE, alpha=0.12, lw=0
        )
    for name, (text, colour) in REFERENCE_POINTS.items():
        if result.estimate.get(name, np.inf) <= table["F"].max():
            ax.axvline(result.estimate[name], color=colour, ls=":", label=text)
    if F is not None and F >= 0:
        ax.axvline(F, color=INK, ls="--", lw=1, label="F now")
    ax.set(
        xlabel="F (per year)",
        ylabel="Share of the highest or unfished level",
        xlim=(0, None),
        ylim=(0, 1.03),
    )
    return legend_above(ax)


@takes("a result of yield_per_recruit", PerRecruit, when=lambda result: result.isopleth is not None)
def isopleth(result: PerRecruit, F: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Yield per recruit by F and length at first capture (Beverton & Holt 1957).

    From today's fishery, a step sideways is a change of effort and a step up is a larger mesh.
    Lighter colours yield more. In TropFishR: ``plot(predict_mod(...), type="Isopleth")``.

    Parameters
    ----------
    result : PerRecruit
        From `yield_per_recruit`.
    F : float, optional
        Today's fishing mortality, per year, to mark at the result's length at first capture.

    Returns
    -------
    Axes
        Contours in percent of the highest yield. A colour bar is added.
    """
    assert result.isopleth is not None and result.Lc is not None
    _check_f(F)
    ax = axes(ax)
    relative = 100 * result.isopleth / result.isopleth.max()
    bands = ax.contourf(
        result.columns["F"], result.Lc, relative, np.linspace(0, 100, 11), cmap="cividis"
    )
    ax.figure.colorbar(bands, ax=ax, label="Yield per recruit (% of the highest)")
    if F is not None and 0 <= F <= result.columns["F"].max():
        ax.plot(
            F, result.settings["Lc"], "*", ms=14, color=ORANGE, mec="white", label="The fishery now"
        )
        legend_above(ax)
    ax.set(xlabel="F (per year)", ylabel=with_unit("Length at first capture", result.unit))
    return ax


def _check_f(F: float | None) -> None:
    if F is not None:
        require_finite(F=F)


def status_section(assessment: Assessment) -> list[Section]:
    """Probabilities, and where their uncertainty comes from; no section if there is no status."""
    result = assessment.parts.get("status")
    if not isinstance(result, Status):
        return []
    rows = [
        (meaning, event, percent(result.probability[event]))
        for event, meaning in events(result.settings["limit_spr"]).items()
    ]
    shares = "; ".join(
        f"{INPUT_NAMES[name]} ({share:.0%})"
        for name, share in result.uncertainty.items()
        if share >= 0.01
    )
    text = [
        "Status is where today's fishing would lead in the long run. The usual limits are rules "
        "of thumb, not this fishery's own."
    ]
    if result.verdict is None:
        text[0] = f"With no verdict, these chances are only for the record. {text[0]}"
    if period := result.settings["period"]:
        text[0] += f" Today's fishing is that of {period_text(period)}."
    if shares:
        text.append(
            f"The uncertainty in SPR comes from: {shares}. {result.uncertainty_remarks()[-1]}"
        )
    if shares and (prior := result.prior_influence):
        text.append(
            f"The prior on F/M supplies about {prior.share:.0%} of the information on it. With "
            "that prior halved or doubled, the chance of SPR under the limit would be "
            f"{percent(prior.risk_if_lighter)} or {percent(prior.risk_if_heavier)}."
        )
    if assumed := result.settings["assumed"]:
        text.append(f"Assumed, not measured: {' and '.join(assumed)}.")
    caption = "The share of deaths that fishing causes. The dashed line is the limit."
    pictures = [Picture("status_e", caption, partial(status, result, "E"))]
    if result.verdict is None or "years" in result.details:  # or else it is on the first screen
        caption = "Spawning per recruit, as a share of the unfished level."
        pictures.append(Picture("status_spr", caption, partial(status, result)))
    table = pd.DataFrame(rows, columns=["", "limit", "probability"])
    return [Section("Stock status", text, [table], pictures=pictures)]


def yield_section(assessment: Assessment) -> list[Section]:
    """Per-recruit curves and the recruitment pattern; no section if there are neither."""
    parts = assessment.parts
    F = assessment.estimate.get("F")
    pictures = []
    tables = []
    if isinstance(curves := parts.get("thompson_bell"), PerRecruit):
        caption = (
            "Yield and spawning per recruit (Thompson & Bell 1934) at the central estimates, "
            "with SPR's 95% band."
        )
        draw = partial(per_recruit, curves, F)
        pictures.append(Picture("per_recruit", caption, draw))
        tables.append(curves.readable())
    if isinstance(knife_edge := parts.get("yield_per_recruit"), PerRecruit):
        caption = (
            "What another mesh size or effort would yield (Beverton & Holt 1957), at the central "
            "estimates."
        )
        if by_gear_and_year(assessment.fishing):
            caption += " It takes all fishing for one gear that holds every fish above one length."
        pictures.append(Picture("isopleth", caption, partial(isopleth, knife_edge, F)))
    if pattern := parts.get("recruitment"):
        caption = " ".join(pattern.warnings)
        if samples := samples_used(assessment, steady=False):
            caption += f" It uses {samples}."
        pictures.append(Picture("recruitment", caption, partial(recruitment, pattern)))
    if not pictures:
        return []
    return [Section("Yield and recruitment", tables=tables, pictures=pictures)]


def disagreement_section(assessment: Assessment) -> list[Section]:
    """All the evidence against the headline, in one place."""
    points = [warning for warning in assessment.warnings if warning.code in DISAGREEING]
    text = "These checks point another way than the assessment. Each has its likely reason."
    return [Section("Where the evidence disagrees", [text], points=points)] if points else []


def alternatives_section(assessment: Assessment) -> list[Section]:
    """The SPR under each form of gear and of males, if either was left open."""
    table = assessment.tables.get("alternatives")
    if table is None or len(table.groupby(["gear", "males", "catch"])) < 2:
        return []
    rows = [
        (row.gear, row.males, row.catch, percent(row.weight), f"{row.SPR:.0%}")
        for row in table.query(f"weight >= {LEAST_WEIGHT}").itertuples()
    ]
    text = (
        "Large fish may be scarce in the catch because they are dead, because they escape the "
        "gear, or because males stay small. Where you did not say which, the status averages over "
        "these readings by their weights."
    )
    columns = ["gear", "males", "why the catch fell", "weight", "spawning left (SPR)"]
    shown = pd.DataFrame(rows, columns=columns)
    return [Section("What was left open", [text], [shown.loc[:, (shown != "").any()]])]


def firmness_sections(assessment: Assessment) -> list[Section]:
    """The other methods beside the status, and its sensitivity to what was assumed."""
    parts = assessment.parts
    sections = []
    if methods := parts.get("side_by_side"):
        shared = "All use the same lengths, so agreement is no proof."
        if samples := samples_used(assessment, steady=True):
            shared = f"The others use {samples}, so they may rightly differ."
        text = (
            "A method agrees if its estimates lie inside this assessment's 95% intervals, and "
            f"within a factor of 1.4 of its own. {shared} LBB finds its own Linf and M/K."
        )
        sections.append(Section(methods.title, [text], [_readable(methods.table)]))
    if cases := parts.get("sensitivity"):
        text = (
            "The status with one assumption changed at a time. F is found anew, so that the catch "
            "keeps the mean length that was seen."
        )
        table = cases.table
        table["risk of SPR under the limit"] = table.pop("risk").map(percent)
        sections.append(Section("What if an assumption is wrong?", [text], [_readable(table)]))
    return sections


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    def text(cell: object) -> object:
        if not isinstance(cell, float):
            return cell
        if pd.isna(cell):
            return ""
        return f"{cell:.2f}" if cell < 1 else rounded(cell)

    return table.dropna(axis="columns", how="all").map(text).rename(columns=HEADERS)

"""Figures of natural mortality, recruitment, yield and status."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator, PercentFormatter

from lfbayes.errors import InputError
from lfbayes.report.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
    PURPLE,
    axes,
    legend_above,
    log_axis,
    with_unit,
)
from lfbayes.results.glossary import meaning, percent
from lfbayes.results.result import Result
from lfbayes.status.result import E_LIMIT, SPR_LIMIT, PerRecruit


class _Limit(NamedTuple):
    value: float
    words: str  # for the draws that pass it
    is_upper: bool
    axis_label: str


LIMITS = {
    "E": _Limit(E_LIMIT, "Above 50%", is_upper=True, axis_label=meaning("E")),
    "SPR": _Limit(
        SPR_LIMIT,
        "Fished too hard",
        is_upper=False,
        axis_label="Share of natural spawning left (SPR)",
    ),
}
REFERENCE_POINTS = {  # the label and colour of each
    "F_01": ("F0.1", GREEN),
    "F_max": ("Fmax", PURPLE),
    "F_SPR40": ("F at 40% SPR", GREY),
}


def status(result: Result, name: str = "SPR", *, ax: Axes | None = None) -> Axes:
    """The draws of SPR or of E, coloured by whether they pass the limit."""
    if name not in LIMITS:
        raise InputError(f"status can show E or SPR, not {name!r}.")
    if name not in result.draws:
        raise InputError(f"the result '{result.title}' has no draws of {name}. Pass a status.")
    ax = axes(ax)
    limit = LIMITS[name]
    draws = result.draws[name]
    draws = draws[np.isfinite(draws)]
    edges, width = np.linspace(0, 1, 41, retstep=True)
    counts, _ = np.histogram(draws, edges)
    shares = counts / len(draws)
    midpoints = edges[:-1] + width / 2
    passed = midpoints > limit.value if limit.is_upper else midpoints < limit.value
    passed_draws = draws > limit.value if limit.is_upper else draws < limit.value
    for chosen, colour, label in (
        (passed, ORANGE, f"{limit.words}: {percent(passed_draws.mean())}"),
        (~passed, BLUE, "Within the limit"),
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
    legend_above(ax, 2)
    return ax


def natural_mortality(result: Result, *, ax: Axes | None = None) -> Axes:
    """M by every formula that the inputs allow, each with its prediction interval."""
    ax = axes(ax)
    table = result.table.dropna()
    for place, row in enumerate(table.itertuples()):
        colour = ORANGE if row.formula == result.settings["formula"] else BLUE
        ax.plot([row.low, row.high], [place] * 2, color=colour)
        ax.plot(row.corrected, place, "o", color=colour)
    ax.set_yticks(range(len(table)), table["source"].str.replace(", ", ",\n"))
    ax.set(xlabel="M (per year), with 95% prediction intervals", ylim=(len(table) - 0.3, -0.7))
    log_axis(ax)
    return ax


def recruitment(result: Result, *, ax: Axes | None = None) -> Axes:
    """Recruits by month, with the fitted pulses."""
    ax = axes(ax)
    table = result.table
    ax.bar(table["month"], table["percent"], color=PALE, label="Projected back")
    if (table["high"] > table["low"]).any():
        ax.vlines(table["month"], table["low"], table["high"], color=GREY, label="95% interval")
    ax.plot(table["month"], table["fitted"], "o-", ms=3, color=ORANGE, label="Pulses")
    ax.set_xticks(table["month"], list("JFMAMJJASOND"))
    ax.set(xlabel="Month of length zero", ylabel="Recruits (%)")
    legend_above(ax)
    return ax


def per_recruit(result: PerRecruit, F: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Relative yield, and what is left of the stock, by F; ``F`` marks today's."""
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
        xlabel="F (per year)", ylabel="Share of the highest value", xlim=(0, None), ylim=(0, 1.03)
    )
    legend_above(ax)
    return ax


def isopleth(result: PerRecruit, F: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Yield per recruit by F and length at first capture; ``F`` marks today's fishery."""
    if result.isopleth is None or result.Lc is None:
        raise InputError("only yield_per_recruit makes an isopleth. Pass its result.")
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


def length_weight(result: Result, *, ax: Axes | None = None) -> Axes:
    """Weights and the fitted power curve."""
    ax = axes(ax)
    table = result.table.sort_values("length")
    ax.plot(table["length"], table["weight"], ".", color=BLUE, alpha=0.5, rasterized=True)
    ax.plot(
        table["length"],
        table["fitted"],
        color=ORANGE,
        label="W = {a:.3g} L^{b:.3f}".format(**result.estimate),
    )
    ax.set(xlabel="Length", ylabel="Weight")
    legend_above(ax)
    return ax

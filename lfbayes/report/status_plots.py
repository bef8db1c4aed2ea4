"""Figures of natural mortality, recruitment, yield and status."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator, PercentFormatter

from lfbayes.errors import require_choice, require_finite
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
from lfbayes.report.takes import takes
from lfbayes.results.glossary import meaning, percent, rounded
from lfbayes.results.result import Result
from lfbayes.status.result import E_LIMIT, SPR_LIMIT, PerRecruit, Status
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
    ax : Axes, optional
        Where to draw. By default, on a new figure.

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
    legend_above(ax, 2)
    return ax


@takes("a result of natural_mortality", columns=["formula", "corrected"])
def natural_mortality(result: Result, *, ax: Axes | None = None) -> Axes:
    """M by every empirical formula that the inputs allow, with 95% prediction intervals.

    Each dot is a formula's value, less its measured bias. The orange one is the result's estimate.
    The formulas share their inputs, so their agreement is no proof.

    Parameters
    ----------
    result : NaturalMortality
        From `lfbayes.natural_mortality`.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes
        M per year on a logarithmic axis, and a row for each formula.
    """
    ax = axes(ax)
    table = result.table.dropna()
    for place, row in enumerate(table.itertuples()):
        colour = ORANGE if row.formula == result.settings["formula"] else BLUE
        ax.plot([row.low, row.high], [place] * 2, color=colour)
        ax.plot(row.corrected, place, "o", color=colour)
        ax.annotate(
            rounded(row.corrected),
            (row.corrected, place),
            (0, 8),
            textcoords="offset points",
            ha="center",
            size=9,
            bbox={"fc": "white", "ec": "none", "pad": 1},
        )
    ax.set_yticks(range(len(table)), table["source"].str.replace(", ", ",\n"))
    ax.set(xlabel="M (per year), with 95% prediction intervals", ylim=(len(table) - 0.3, -0.7))
    log_axis(ax)
    return ax


@takes("a result of recruitment_pattern", columns=["month", "percent"])
def recruitment(result: Result, *, ax: Axes | None = None) -> Axes:
    """The recruitment pattern: the month in which each fish had length zero (Pauly 1987).

    The number of peaks and their spacing can be read. Their place in the year is not the time of
    spawning, since the true age at length zero is unknown. In TropFishR: ``recruitment``.

    Parameters
    ----------
    result : Result
        From `recruitment_pattern`.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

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
    legend_above(ax)
    return ax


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
    ax : Axes, optional
        Where to draw. By default, on a new figure.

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
    legend_above(ax)
    return ax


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
    ax : Axes, optional
        Where to draw. By default, on a new figure.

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


@takes("a result of length_weight", columns=["length", "weight", "fitted"])
def length_weight(result: Result, *, ax: Axes | None = None) -> Axes:
    """Each fish's weight against its length, with the fitted ``W = a L ** b``.

    On logarithmic axes the relation is a straight line, the scatter should be even along it, and
    mistyped fish stand out. R² is that of the regression of the logarithms.

    Parameters
    ----------
    result : Result
        From `lfbayes.length_weight`.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes
        Length along the bottom and weight up the side, in the units that were given.

    Examples
    --------
    >>> result = lfbayes.length_weight([10, 15, 20, 30, 40], [11, 33, 82, 265, 650])
    >>> ax = lfbayes.plot.length_weight(result)
    >>> _ = ax.set(xscale="linear", yscale="linear")  # to see the curve instead
    """
    ax = axes(ax)
    table = result.table.query("used").sort_values("length")
    alpha = min(1, max(0.2, 100 / len(table)))
    ax.plot(table["length"], table["weight"], ".", color=BLUE, alpha=alpha, rasterized=True)
    lengths = np.geomspace(table["length"].min(), table["length"].max(), 100)
    a, b, R2 = (result.estimate[name] for name in ("a", "b", "R2"))
    label = f"W = {a:.3g} L$^{{{b:.3f}}}$, R² = {R2:.3f}, {len(table):,} fish"
    ax.plot(lengths, a * lengths**b, color=ORANGE, label=label)
    log_axis(ax, "x")
    log_axis(ax, "y")
    ax.set_xlabel(with_unit("Length", result.unit))
    ax.set_ylabel(with_unit("Weight", result.settings.get("weight_unit")), parse_math=False)
    legend_above(ax)
    return ax

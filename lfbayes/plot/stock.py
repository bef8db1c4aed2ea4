"""Figures of a stock's status, of its gears, and of what other fishing would lead to."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator, MultipleLocator

from lfbayes.errors import InputError, require_choice, require_finite
from lfbayes.plot.colours import BLUE, GREEN, GREY, INK, ORANGE, PURPLE
from lfbayes.plot.drawing import (
    ROUND_STEPS,
    axes,
    band,
    finish,
    gear_styles,
    interval,
    named_rows,
)
from lfbayes.plot.labels import LIGHTS, OUTCOMES, PERCENT, as_ratio, two_decimals, with_unit
from lfbayes.plot.subjects import takes
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import meaning, percent
from lfbayes.results.result import Result
from lfbayes.status.result import E_LIMIT, Advice, PerRecruit, Status
from lfbayes.workflows.result import Assessment

REFERENCE_POINTS = {
    "F_01": ("F0.1", GREEN),
    "F_max": ("Fmax", PURPLE),
    "F_SPR40": ("F at 40% SPR", GREY),
}
FILLS = {"green": "#66c5ab", "amber": "#ffe9a8", "red": "#a63603"}  # each has its own darkness
MOST_YEARS_IN_HALF = 4  # of indicators; more need a wide figure
MOST_YEARS_WITH_VALUES = 15  # with more, a cell has room only for its sign


def _part(result: Result, name: str) -> Result:
    """That part of an assessment, or any other result as it is."""
    return result.parts.get(name, result) if isinstance(result, Assessment) else result


@takes(
    "a result of stock_status, or an assessment that has one",
    when=lambda result: isinstance(_part(result, "status"), Status),
)
def status(result: Result, name: str = "SPR", *, ax: Axes | None = None) -> Axes:
    """A histogram of the draws of SPR or of E, orange on the wrong side of the dashed limit.

    Taller bars are likelier values. The legend gives the chance of each side of SPR's limit, or of
    an E of 50%. A wide spread mostly reflects doubt about M.

    Parameters
    ----------
    name : {"SPR", "E"}
        Spawning per recruit as a share of the unfished level, or the exploitation rate F / Z.
    """
    require_choice("name", name, ("E", "SPR"))
    ax = axes(ax)
    result = _part(result, "status")
    limit = result.settings["limit_spr"] if name == "SPR" else E_LIMIT
    draws = result.draws[name][np.isfinite(result.draws[name])]
    edges, width = np.linspace(0, 1, 41, retstep=True)
    shares = np.histogram(draws, edges)[0] / len(draws)
    middles = edges[:-1] + width / 2
    below = percent((draws < limit).mean())
    above = percent((draws > limit).mean())
    sides = {
        f"Below {limit:.0%} ({below} chance)": middles < limit,
        f"Above it ({above} chance)": middles >= limit,
    }
    colours = (ORANGE, BLUE) if name == "SPR" else (BLUE, ORANGE)
    for (label, chosen), color in zip(sides.items(), colours, strict=True):
        ax.bar(middles[chosen], shares[chosen], width, fc=color, ec="white", lw=0.4, label=label)
    ax.axvline(limit, color=INK, ls="--", lw=1)
    ax.yaxis.set_major_locator(MultipleLocator(np.ceil(20 * shares.max()) / 100))
    ax.yaxis.set_major_formatter(PERCENT)
    ax.xaxis.set_major_formatter(PERCENT)
    xlabel = OUTCOMES.get(name, meaning(name))
    return finish(ax, xlabel=xlabel, ylabel="Share of draws", xlim=(0, 1))


@takes("a result of indicators", columns=["light"])
def indicators(result: Result, *, ax: Axes | None = None) -> Axes:
    """The traffic lights of the length-based indicators, by year (ICES 2018; Froese 2004).

    Each cell has an indicator's value, and whether it meets the reference that stands in brackets
    beside its name. It is unclear where its 95% interval spans the reference.
    """
    table = result.table
    years = list(table["year"].unique())
    references = dict(zip(table["indicator"], table["reference"], strict=True))
    references["Pobj"] = "Cope & Punt"
    wide = len(years) > MOST_YEARS_IN_HALF
    names = [f"{as_ratio(name)} ({words})" for name, words in references.items()]
    ax = named_rows(ax, names, wide=wide)
    lights = np.full((len(references), len(years)), np.nan)
    for row in table.itertuples():
        x, y = years.index(row.year), list(references).index(row.indicator)
        lights[y, x] = list(FILLS).index(row.light)
        text = LIGHTS[row.light][0]
        if len(years) <= MOST_YEARS_WITH_VALUES:
            limits = (row.low, row.high) if len(years) == 1 else (0, 0)
            text += f" {two_decimals(row.value, *limits)}"
        ink = "white" if row.light == "red" else INK
        ax.text(x, y, text, c=ink, size=8 if wide else 9, ha="center", va="center", in_layout=False)
    across, down = np.arange(len(years) + 1) - 0.5, np.arange(len(references) + 1) - 0.5
    colours = ListedColormap(list(FILLS.values()))
    ax.pcolormesh(across, down, lights, cmap=colours, vmin=0, vmax=2, ec="white", lw=1)
    for light, fill in FILLS.items():
        ax.fill([], [], color=fill, label=LIGHTS[light])
    step = math.ceil(len(years) / MOST_YEARS_WITH_VALUES)
    labelled = range(0, 0 if years == ["all"] else len(years), step)
    ax.set_xticks(labelled, [str(years[place]) for place in labelled])
    ax.tick_params(length=0, labelsize=9)
    ax.spines[:].set_visible(False)
    return finish(ax)


@takes("a result of yield_per_recruit or thompson_bell", PerRecruit)
def per_recruit(result: PerRecruit, F: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Yield per recruit, and what is left of the stock, as F rises.

    Yield is a share of its highest value. `thompson_bell` gives SPR, and `yield_per_recruit`
    biomass, as a share of the unfished level. Dotted lines mark the reference points within
    the range of F. Beyond Fmax, more fishing yields less. In TropFishR: ``plot(predict_mod(...))``.

    Parameters
    ----------
    F : float, optional
        Today's fishing mortality, per year, to mark with a dashed line.
    """
    if F is not None:
        require_finite(F=F)
    ax = axes(ax)
    table = result.table
    left, label = ("SPR", "SPR") if "SPR" in table else ("relative_biomass", "Biomass")
    ax.plot(table["F"], table["yield"] / table["yield"].max(), color=BLUE, label="Yield")
    ax.plot(table["F"], table[left], color=ORANGE, label=label)
    band(ax, table, "F", "SPR", ORANGE)
    for name, (text, color) in REFERENCE_POINTS.items():
        if result.estimate.get(name, np.inf) <= table["F"].max():
            ax.axvline(result.estimate[name], color=color, ls=":", label=text)
    if F is not None and F >= 0:
        ax.axvline(F, color=INK, ls="--", lw=1, label="F now")
    ax.set(xlim=(0, None), ylim=(0, 1.03))
    return finish(ax, xlabel="F (per year)", ylabel="Share of the highest or unfished level")


@takes("a result of yield_per_recruit", PerRecruit, when=lambda result: result.isopleth is not None)
def isopleth(result: PerRecruit, F: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Contours of yield per recruit, by F and length at first capture (Beverton & Holt 1957).

    From today's fishery, a step sideways is a change of effort and a step up is a larger mesh.
    Lighter colours yield more. In TropFishR: ``plot(predict_mod(...), type="Isopleth")``.

    Parameters
    ----------
    F : float, optional
        Today's fishing mortality, per year, to mark at the result's length at first capture.
    """
    assert result.isopleth is not None and result.Lc is not None
    if F is not None:
        require_finite(F=F)
    ax = axes(ax)
    rates = result.columns["F"]
    relative = 100 * result.isopleth / result.isopleth.max()
    bands = ax.contourf(rates, result.Lc, relative, np.linspace(0, 100, 11), cmap="cividis")
    ax.figure.colorbar(bands, ax=ax, label="Yield per recruit (% of the highest)")
    if F is not None and 0 <= F <= rates.max():
        ax.plot(F, result.settings["Lc"], "*", ms=14, c=ORANGE, mec="w", label="The fishery now")
    ylabel = with_unit("Length at first capture", result.unit)
    return finish(ax, xlabel="F (per year)", ylabel=ylabel)


@takes("a result of advice, such as an assessment's", Advice, columns=["size_limit", "effort"])
def advice(result: Advice, name: str = "SPR", *, ax: Axes | None = None) -> Axes:
    """What each effort and minimum size would lead to in the long run, as contours.

    The dot is today's fishery, and the star the simplest change that reaches the target for SPR.
    Every choice above or to the left of the black line reaches it too.

    Parameters
    ----------
    name : {"SPR", "relative_yield", "risk"}
        What the colours show: the median SPR, the median yield as a share of today's, or the chance
        that SPR is under its limit.
    """
    require_choice("name", name, OUTCOMES)
    grid = result.table.pivot(index="size_limit", columns="effort")
    if min(grid[name].shape) < 2:
        raise InputError("contours need a size limit and a second effort. Give more to advice().")
    ax = axes(ax)
    efforts = grid[name].columns.to_numpy(float)
    limits = grid.index.to_numpy(float, copy=True)
    ticks = limits[:0:-1][:: 1 + len(limits) // 8]
    if len(limits) > 2:  # "none" is drawn one step below the first limit, not far down at zero
        limits[0] = max(2 * limits[1] - limits[2], 0)
    levels = MaxNLocator(10, steps=ROUND_STEPS).tick_values(0, max(grid[name].max(axis=None), 0.1))
    bands = ax.contourf(efforts, limits, grid[name], levels, cmap="YlGnBu", alpha=0.7)
    ax.figure.colorbar(bands, ax=ax, label=OUTCOMES[name], format=PERCENT)
    target = result.settings["target_spr"]
    if grid["SPR"].min(axis=None) < target < grid["SPR"].max(axis=None):
        ax.contour(efforts, limits, grid["SPR"], [target], colors=INK, linewidths=1.6)
        ax.plot([], [], color=INK, lw=1.6, label=f"SPR {target:.0%}")
    marks = {"no change": ("o", 9, "Today"), "smallest": ("*", 16, "Simplest change")}
    for option, (marker, size, label) in marks.items():
        if row := result.options.get(option):
            place = row["effort"], row["size_limit"] or limits[0]
            ax.plot(*place, marker, ms=size, c=ORANGE, mec="white", clip_on=False, label=label)
    ax.set_yticks(np.append(limits[0], ticks), ["none", *(f"{tick:g}" for tick in ticks)])
    ax.xaxis.set_major_formatter(PERCENT)
    ylabel = with_unit("Minimum size", result.unit)
    return finish(ax, xlabel="Effort, as a share of today's", ylabel=ylabel)


@takes(
    "a fit or assessment with gears, years or a bell-shaped selection",
    (Fit, Assessment),
    tables=["selectivity"],
)
def selectivity(result: Fit | Assessment, *, ax: Axes | None = None) -> Axes:
    """Each gear's selectivity by length, with its 95% band, up to the longest fish measured.

    A fish at a selectivity of 1 meets all of that gear's F. A curve that falls again means that
    large fish escape the gear. For a catch curve's selection, see `plot.selection`.
    """
    ax = axes(ax)
    data = (result.fit if isinstance(result, Assessment) else result).frequencies
    table = result.tables["selectivity"]
    for gear, style in gear_styles(table["gear"]).items():
        curve = table[table["gear"] == gear]
        band(ax, curve, "length", "selectivity", style.color)
        ax.plot(curve["length"], curve["selectivity"], **style._asdict())
    ax.set_xlim(0, data.edges[data.span.stop])
    ax.set_ylim(0, 1.03 * max(1, table["selectivity_high"].max()))
    return finish(ax, xlabel=with_unit("Length", result.unit), ylabel="Selectivity")


def _closes_gears(result: Result) -> bool:
    columns = _part(result, "advice_by_gear").columns
    return "mesh" in columns and 0 in columns["effort"]


@takes(
    "a result of advice_by_gear with an effort of 0, or an assessment of several gears",
    when=_closes_gears,
)
def impact(result: Result, *, ax: Axes | None = None) -> Axes:
    """SPR today, and in the long run with each gear closed in turn, with 95% intervals.

    The further a gear's row lies to the right of today's, the more spawning that gear costs.
    """
    gears = list(result.fishing.frequencies.gears) if isinstance(result, Assessment) else []
    result = _part(result, "advice_by_gear")
    table = result.table.query("mesh == 1")
    styles = gear_styles([*gears, *table["gear"]])
    rows = [("Today", BLUE, next(table.query("effort == 1").itertuples()))]
    for row in table.query("effort == 0").itertuples():
        rows.append((f"Without\n{styles[row.gear].label}", styles[row.gear].color, row))
    ax = named_rows(ax, [label for label, _, _ in rows])
    for place, (_, color, row) in enumerate(rows):
        interval(ax, place, row.SPR, row.SPR_low, row.SPR_high, color)
    ax.axvline(result.settings["limit_spr"], color=INK, ls="--", lw=1, label="Limit")
    ax.axvline(result.settings["target_spr"], color=GREY, ls=":", label="Target")
    ax.xaxis.set_major_formatter(PERCENT)
    return finish(ax, xlabel=OUTCOMES["SPR"], xlim=(0, 1))

"""Figures of a virtual population analysis, and of a standardised catch rate."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter
from numpy.typing import ArrayLike

from lfbayes.errors import require_choice
from lfbayes.plot.colours import BLUE, GREY, ORANGE, PALE, SKY
from lfbayes.plot.drawing import ROUND_STEPS, axes, band, finish, log_axis, shades, whole_axis
from lfbayes.plot.labels import with_unit
from lfbayes.plot.subjects import takes
from lfbayes.vpa.result import VPA, StandardisedCPUE

OVER_TIME = "a VPA with years or months, from vpa.by_month, vpa.tune or vpa.by_age"
RESIDUAL_NAMES = {  # of a series without ages
    "lognormal": "ln(observed / fitted)",
    "normal": "Observed minus fitted, over the mean",
}


@takes("a VPA", VPA)
def vpa(result: VPA, *, ax: Axes | None = None) -> Axes:
    """Survivors, natural deaths, catch and F by length or age, averaged over years or months."""
    ax = axes(ax)
    size, xlabel = _sizes(result)
    mean = result.table.dropna(subset="N").groupby(size).mean(numeric_only=True).reset_index()
    place = mean[size].to_numpy()
    width = 0.9 * np.diff(place).min()
    uncaught = mean["N"] - mean["catch"]
    deaths = np.minimum(result.settings["M"] * mean["standing"], uncaught).clip(lower=0)
    survivors = (uncaught - deaths).clip(lower=0)
    ax.bar(place, survivors, width, color=PALE, label="Survivors")
    ax.bar(place, deaths, width, bottom=survivors, color=SKY, label="Natural deaths")
    ax.bar(place, mean["catch"], width, bottom=survivors + deaths, color=BLUE, label="Catch")
    ax.plot([], [], color=ORANGE, label="F")
    right = ax.twinx()
    right.plot(place, mean["catch"] / mean["standing"], "o-", ms=3, color=ORANGE)
    if result.N.ndim == 1:
        band(right, mean, size, "F", ORANGE)
    right.set(ylabel="F (per year)", ylim=(0, None))
    right.spines["top"].set_visible(False)
    ax.yaxis.set_major_formatter(EngFormatter())
    ax.locator_params("x", integer=place.dtype.kind == "i", steps=ROUND_STEPS)
    return finish(ax, xlabel=xlabel, ylabel="Fish" if result.N.ndim == 1 else "Fish, on average")


@takes(OVER_TIME, VPA, when=lambda result: result.N.ndim == 2)
def vpa_mortality(result: VPA, *, ax: Axes | None = None) -> Axes:
    """F by month and length, or by year and age."""
    ax = axes(ax)
    size, ylabel = _sizes(result)
    time = "month" if "month" in result.columns else "year"
    F = result.table.pivot(index=size, columns=time, values="F")
    mesh = ax.pcolormesh(_time_axis(ax, F.columns), F.index, F, cmap="cividis", rasterized=True)
    mesh.set_clim(0, np.nanquantile(F, 0.97))
    ax.figure.colorbar(mesh, ax=ax, label="F (per year)", extend="max")
    ax.locator_params("y", integer=F.index.dtype.kind == "i", steps=ROUND_STEPS)
    return finish(ax, ylabel=ylabel)


@takes(OVER_TIME, VPA, when=lambda result: result.N.ndim == 2)
def vpa_recruits(result: VPA, *, ax: Axes | None = None) -> Axes:
    """Recruits by month of birth, or the numbers at the youngest age by year."""
    ax = axes(ax)
    if "month" in result.columns:
        table, time, name = result.tables["recruitment"], "born", "recruits"
        ax.set_xlabel("Month of birth")
    else:
        table, time, name = result.table.query("age == age.min()"), "year", "N"
        if result.settings.get("step", "year") != "year":  # some periods have no births
            table = table.dropna(subset="N")
    table = table.assign(x=_time_axis(ax, table[time]))
    ax.plot(table["x"], table[name], "o-", ms=4, color=BLUE, label="Recruits")
    band(ax, table, "x", name, BLUE, "95% interval")
    if "incomplete" in table:
        late = table[table["incomplete"]]
        ax.plot(late["x"], late[name], "wo", ms=4, mec=BLUE, label="Incomplete")
    ax.yaxis.set_major_formatter(EngFormatter())
    return finish(ax, ylabel="Recruits", ylim=(0, None))


@takes("a VPA", VPA)
def vpa_sensitivity(result: VPA, name: str = "mean_F", *, ax: Axes | None = None) -> Axes:
    """How a VPA's result changes as M or the terminal F goes from half to twice its value.

    Parameters
    ----------
    name : {"mean_F", "mean_E", "recruits", "last_F"}
        What to draw. Only a table of years has the last.
    """
    cases = result.tables["sensitivity"]
    require_choice("`name`", name, [one for one in result.estimate if one in cases])
    ax = axes(ax)
    for (varied, table), color in zip(cases.groupby("varied"), (ORANGE, BLUE), strict=True):
        ax.plot(table["factor"], table[name], "o-", color=color, label=f"Varying {varied}")
    label = name[0].upper() + name[1:].replace("_", " ")
    ax.set_ylabel(with_unit(label, "per year" if name.endswith("F") else None))
    return finish(ax, xlabel="Multiple of the value used", ylim=(0, 1.05 * ax.get_ylim()[1]))


@takes("a tuned VPA", VPA, tables=["indices"])
def index_fit(result: VPA, index: str | None = None, *, ax: Axes | None = None) -> Axes:
    """A tuning series (points) and its fit (lines), by age if it has ages.

    Parameters
    ----------
    index : str, optional
        The name of one of its indices; the first by default.
    """
    table = _index_rows(result, index)
    ax = axes(ax)
    groups = table.groupby("age", dropna=False)
    for (age, rows), color in zip(groups, shades(len(groups)), strict=True):
        label = None if np.isnan(age) else f"Age {age:g}"
        ax.plot(rows["year"], rows["observed"], "o", ms=4, color=color)
        ax.plot(rows["year"], rows["fitted"], color=color, label=label)
    if len(groups) > 1 and (table["observed"] > 0).all():
        log_axis(ax, "y")
    _time_axis(ax, table["year"])
    return finish(ax, ylabel="Index (points) and its fit (lines)")


@takes("a tuned VPA", VPA, tables=["indices"])
def index_residuals(result: VPA, index: str | None = None, *, ax: Axes | None = None) -> Axes:
    """A tuning series' residuals by year, as bubbles if the series has ages.

    Parameters
    ----------
    index : str, optional
        The name of one of its indices; the first by default.
    """
    table = _index_rows(result, index)
    ax = axes(ax)
    residual = table["residual"]
    _time_axis(ax, table["year"])
    if table["age"].isna().all():
        ax.bar(table["year"], residual, color=np.where(residual > 0, ORANGE, BLUE))
        ax.axhline(0, color=GREY, lw=1)
        return finish(ax, ylabel=RESIDUAL_NAMES[result.settings["errors"][table["index"].iloc[0]]])
    largest = max(residual.abs().max(), 1e-3)
    for label, (sign, color) in {"Above the fit": (1, ORANGE), "Below it": (-1, BLUE)}.items():
        rows = table[sign * residual > 0]
        areas = 250 * rows["residual"].abs() / largest
        ax.scatter(rows["year"], rows["age"], areas, color, lw=0, label=label)
    ax.margins(0.08)
    xlabel = f"Year. The largest bubble is a residual of {largest:.2f}"
    return finish(ax, xlabel=xlabel, ylabel="Age", yticks=table["age"].unique())


@takes("a result of vpa.standardise_cpue", StandardisedCPUE)
def cpue(result: StandardisedCPUE, *, ax: Axes | None = None) -> Axes:
    """The standardised index by year, with its 95% intervals, beside the nominal catch rate."""
    ax = axes(ax)
    table = result.tables["index"]
    ax.vlines(table["year"], table["low"], table["high"], color=BLUE, lw=1)
    ax.plot(table["year"], table["index"], "o-", ms=4, color=BLUE, label="Standardised")
    ax.plot(table["year"], table["nominal"], "s--", ms=3, color=ORANGE, label="Nominal")
    whole_axis(ax)
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    return finish(ax, ylabel=f"Catch rate, relative to {table['year'][0]}")


def _index_rows(result: VPA, index: str | None) -> pd.DataFrame:
    names = list(result.settings["indices"])
    index = names[0] if index is None else index
    require_choice("`index`", index, names)
    table = result.tables["indices"]
    return table[table["index"] == index]


def _sizes(result: VPA) -> tuple[str, str]:
    """The column of ages or of lengths, and its label."""
    if "age" in result.columns:
        return "age", "Age (years)"
    return "length", with_unit("Length", result.unit)


def _time_axis(ax: Axes, labels: ArrayLike) -> np.ndarray:
    """Label the bottom with a few of these years or months. Returns the places of them all."""
    places = texts = np.asarray(labels)
    if places.dtype.kind == "f":  # periods within years, named by their first months
        texts = np.round(12 * (places - 1970)).astype(int).astype("datetime64[M]")
    elif places.dtype.kind != "i":
        places = places.astype("datetime64[M]").astype(int)
    _, distinct = np.unique(places, return_index=True)
    shown = distinct[:: math.ceil(len(distinct) / 5)]
    ax.set_xticks(places[shown], map(str, texts[shown]))
    return places

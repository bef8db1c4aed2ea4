"""Figures and reports of a virtual population analysis, and of a standardised CPUE."""

import math
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator
from numpy.typing import ArrayLike

from lfbayes.errors import require_choice
from lfbayes.files import PathLike
from lfbayes.report.document import (
    Captions,
    Picture,
    Section,
    notes_section,
    pictures_of,
    settings_section,
    write_document,
)
from lfbayes.report.figures import (
    BLUE,
    GREY,
    ORANGE,
    PALE,
    SKY,
    axes,
    legend_above,
    takes,
    with_unit,
)
from lfbayes.vpa.result import SHOWN_ROWS, VPA, StandardisedCPUE

OVER_TIME = "a VPA with years or months, from vpa.by_month, vpa.tune or vpa.by_age"
RESIDUAL_NAMES = {  # of a series without ages
    "lognormal": "ln(observed / fitted)",
    "normal": "Observed less fitted, over the mean",
}


def _has_times(result: VPA) -> bool:
    return result.N.ndim == 2


def _is_tuned(result: VPA) -> bool:
    return "indices" in result.details


@takes("a VPA", VPA)
def vpa(result: VPA, *, ax: Axes | None = None) -> Axes:
    """Survivors, natural deaths and catch in each class or age, with F; averaged over any time."""
    ax = axes(ax)
    size = _size_column(result)
    mean = result.table.dropna(subset="N").groupby(size).mean(numeric_only=True)
    place = mean.index.to_numpy()
    width = 0.9 * np.diff(place).min()
    F = mean["catch"] / mean["standing"]
    uncaught = mean["N"] - mean["catch"]
    deaths = np.minimum(result.settings["M"] * mean["standing"], uncaught).clip(lower=0)
    survivors = (uncaught - deaths).clip(lower=0)
    ax.bar(place, survivors, width, color=PALE, label="Survivors")
    ax.bar(place, deaths, width, bottom=survivors, color=SKY, label="Natural deaths")
    ax.bar(place, mean["catch"], width, bottom=survivors + deaths, color=BLUE, label="Catch")
    ax.plot([], [], color=ORANGE, label="F")
    right = ax.twinx()
    right.plot(place, F, "o-", ms=3, color=ORANGE)
    if "F_low" in mean and result.N.ndim == 1:
        right.fill_between(place, mean["F_low"], mean["F_high"], color=ORANGE, alpha=0.15, lw=0)
    right.set(ylabel="F (per year)", ylim=(0, None))
    right.spines["top"].set_visible(False)
    ax.set(xlabel=_size_label(result), ylabel="Fish")
    ax.yaxis.set_major_formatter(EngFormatter())
    ax.xaxis.set_major_locator(
        MaxNLocator("auto", integer=place.dtype.kind == "i", steps=[1, 2, 5, 10])
    )
    return legend_above(ax, 4)


@takes(OVER_TIME, VPA, when=_has_times)
def vpa_mortality(result: VPA, *, ax: Axes | None = None) -> Axes:
    """F by month and length, or by year and age."""
    ax = axes(ax)
    time = _time_column(result)
    F = result.table.pivot(index=_size_column(result), columns=time, values="F")
    mesh = ax.pcolormesh(
        _time_positions(F.columns),
        F.index,
        F,
        cmap="cividis",
        vmin=0,
        vmax=np.nanquantile(F, 0.97),
        rasterized=True,
    )
    ax.figure.colorbar(mesh, ax=ax, label="F (per year)", extend="max")
    ax.set(ylabel=_size_label(result))
    ax.yaxis.set_major_locator(
        MaxNLocator("auto", integer=F.index.dtype.kind == "i", steps=[1, 2, 5, 10])
    )
    return _time_axis(ax, F.columns)


@takes(OVER_TIME, VPA, when=_has_times)
def vpa_recruits(result: VPA, *, ax: Axes | None = None) -> Axes:
    """Recruits by month of birth, or the numbers at the youngest age by year."""
    ax = axes(ax)
    time = _time_column(result)
    if time == "month":
        table = result.tables["recruitment"]
        time = "born"
        name = "recruits"
    else:
        table = result.table[result.table["age"] == result.table["age"].min()]
        if result.settings.get("step", "year") != "year":  # some periods have no births
            table = table.dropna(subset="N")
        name = "N"
    x = _time_positions(table[time])
    ax.plot(x, table[name], "o-", ms=4, color=BLUE, label="Recruits")
    if f"{name}_low" in table:
        ax.fill_between(
            x,
            table[f"{name}_low"],
            table[f"{name}_high"],
            color=BLUE,
            alpha=0.15,
            lw=0,
            label="95% interval",
        )
    if "incomplete" in table:
        late = table["incomplete"].to_numpy()
        ax.plot(x[late], table[name][late], "o", ms=4, color="white", mec=BLUE, label="Incomplete")
    ax.set(ylabel="Recruits", xlabel="Month of birth" if time == "born" else "", ylim=(0, None))
    ax.yaxis.set_major_formatter(EngFormatter())
    legend_above(ax)
    return _time_axis(ax, table[time])


@takes("a VPA", VPA)
def vpa_sensitivity(result: VPA, name: str = "mean_F", *, ax: Axes | None = None) -> Axes:
    """An overall result when M or the terminal F is from half to twice its value.

    Parameters
    ----------
    result
        From any VPA of `lfbayes.vpa`.
    name
        ``"mean_F"``, ``"mean_E"``, ``"recruits"`` or, for a table of years, ``"last_F"``.
    """
    require_choice(
        "`name`", name, [one for one in result.estimate if one in result.details["sensitivity"]]
    )
    ax = axes(ax)
    cases = result.tables["sensitivity"].groupby("varied")
    for (varied, table), colour in zip(cases, (ORANGE, BLUE), strict=True):
        ax.plot(table["factor"], table[name], "o-", color=colour, label=f"Varying {varied}")
    label = name[0].upper() + name[1:].replace("_", " ")
    if name.endswith("F"):
        label += " (per year)"
    ax.set(xlabel="Multiple of the value used", ylabel=label, ylim=(0, 1.05 * ax.get_ylim()[1]))
    return legend_above(ax)


@takes("a tuned VPA", VPA, when=_is_tuned)
def index_fit(result: VPA, index: str | None = None, *, ax: Axes | None = None) -> Axes:
    """A tuning series (points) and its fit (lines), by age if it has ages.

    Parameters
    ----------
    result
        From ``vpa.tune``.
    index
        The name of one of its indices; the first by default.
    """
    index = _index_name(result, index)
    ax = axes(ax)
    table = _index_rows(result, index)
    groups = table.groupby("age", dropna=False)
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(groups)))
    observed_label = "Observed" if len(groups) == 1 else ""
    for (age, rows), colour in zip(groups, colours, strict=True):
        fitted_label = "Fit" if np.isnan(age) else f"Age {age:g}"
        ax.plot(rows["year"], rows["observed"], "o", ms=4, color=colour, label=observed_label)
        ax.plot(rows["year"], rows["fitted"], color=colour, label=fitted_label)
    in_logs = len(groups) > 1 and (table["observed"] > 0).all()
    ax.set(ylabel="Observed and fitted", yscale="log" if in_logs else "linear")
    legend_above(ax, 3 if len(groups) == 6 else 5)
    return _time_axis(ax, table["year"])


@takes("a tuned VPA", VPA, when=_is_tuned)
def index_residuals(result: VPA, index: str | None = None, *, ax: Axes | None = None) -> Axes:
    """A tuning series' residuals by year, as bubbles if the series has ages.

    Parameters
    ----------
    result
        From ``vpa.tune``.
    index
        The name of one of its indices; the first by default.
    """
    index = _index_name(result, index)
    ax = axes(ax)
    table = _index_rows(result, index)
    if table["age"].isna().all():
        ax.bar(
            table["year"], table["residual"], color=np.where(table["residual"] > 0, ORANGE, BLUE)
        )
        ax.axhline(0, color=GREY, lw=1)
        ax.set(ylabel=RESIDUAL_NAMES[result.settings["errors"][index]])
    else:
        largest = max(table["residual"].abs().max(), 1e-3)
        for sign, colour, label in (
            (1, ORANGE, "Above the fit"),
            (-1, BLUE, f"Below (largest: {largest:.2f})"),
        ):
            rows = table[sign * table["residual"] > 0]
            ax.scatter(
                rows["year"],
                rows["age"],
                250 * rows["residual"].abs() / largest,
                colour,
                lw=0,
                label=label,
            )
        ax.set(ylabel="Age", yticks=table["age"].unique())
        ax.margins(0.08)
        legend_above(ax)
    return _time_axis(ax, table["year"])


def _index_name(result: VPA, index: str | None) -> str:
    names = list(result.settings["indices"])
    if index is None:
        return str(names[0])
    require_choice("`index`", index, names)
    return index


def _index_rows(result: VPA, index: str) -> pd.DataFrame:
    table = result.tables["indices"]
    return table[table["index"] == index]


def _size_column(result: VPA) -> str:
    return "age" if "age" in result.columns else "length"


def _size_label(result: VPA) -> str:
    return "Age (years)" if "age" in result.columns else with_unit("Length", result.unit)


def _time_column(result: VPA) -> str:
    return "month" if "month" in result.columns else "year"


def _time_positions(labels: ArrayLike) -> np.ndarray:
    """Years as they are; months as a count from 1970."""
    values = np.asarray(labels)
    return values if values.dtype.kind in "if" else values.astype("datetime64[M]").astype(int)


def _time_axis(ax: Axes, labels: ArrayLike) -> Axes:
    distinct = np.unique(np.asarray(labels))
    shown = distinct[:: math.ceil(len(distinct) / 5)]
    texts = shown
    if shown.dtype.kind == "f":  # each period's first month
        texts = np.round(12 * (shown - 1970)).astype(int).astype("datetime64[M]")
    ax.set_xticks(_time_positions(shown), map(str, texts))
    return ax


def write_vpa(result: VPA, folder: PathLike) -> Path:
    """The report of a VPA on its own. Returns the path of its page."""
    settings = settings_section({**result.settings, **result.diagnostics})
    sections = [vpa_section(result), *notes_section(result.notes), settings]
    return write_document(
        folder,
        title=result.title,
        sections=sections,
        summary=result.to_dict(),
        tables={"vpa": result.table} | result.tables,
    )


def vpa_section(result: VPA) -> Section:
    """Its estimates, warnings and figures."""
    tables = [result.readable()]
    if result.N.size <= SHOWN_ROWS:
        tables.append(result.readable_table())
    pictures = [*_stock_pictures(result), *_index_pictures(result)]
    grave = [warning for warning in result.warnings if warning.severity == "serious"]
    rest = [warning for warning in result.warnings if warning.severity != "serious"]
    return Section("Virtual population analysis", grave, tables, rest, pictures)


def _stock_pictures(result: VPA) -> list[Picture]:
    captions: Captions = {
        vpa: "What became of the fish, and the fishing mortality that this implies.",
        vpa_sensitivity: "How mean F would change if a guess were wrong.",
        vpa_mortality: "Fishing mortality through time.",
        vpa_recruits: "Recruitment. The latest values are the least sure.",
    }
    first, *others = pictures_of(result, captions)
    return [first._replace(main=True), *others]


def _index_pictures(result: VPA) -> list[Picture]:
    pictures = []
    for number, index in enumerate(result.settings.get("indices", ()), 1):
        fit = partial(index_fit, result, index)
        residuals = partial(index_residuals, result, index)
        pictures += [
            Picture(f"index_{number}_fit", f"The index {index}, and its fit.", fit),
            Picture(f"index_{number}_residuals", f"The residuals of {index}.", residuals),
        ]
    return pictures


@takes("a result of vpa.standardise_cpue", StandardisedCPUE)
def cpue(result: StandardisedCPUE, *, ax: Axes | None = None) -> Axes:
    """The standardised index by year, with its 95% intervals, beside the nominal catch rate."""
    ax = axes(ax)
    table = result.tables["index"]
    ax.vlines(table["year"], table["low"], table["high"], color=BLUE, lw=1)
    ax.plot(table["year"], table["index"], "o-", ms=4, color=BLUE, label="Standardised")
    ax.plot(table["year"], table["nominal"], "s--", ms=3, color=ORANGE, label="Nominal")
    ax.set(ylabel=f"Catch rate, relative to {table['year'][0]}", ylim=(0, 1.05 * ax.get_ylim()[1]))
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.ticklabel_format(axis="x", useOffset=False)
    return legend_above(ax)


def write_cpue(result: StandardisedCPUE, folder: PathLike) -> Path:
    """The index, what each term explains, and what was read. Returns the path of its page."""
    terms = ", ".join(result.settings["terms"]) or None
    caption = "The nominal rate is all the catch over all the effort. Bars are 95% intervals."
    sections = [
        Section(
            "The index",
            ["Other analyses can read it from tables/index.csv."],
            [result.readable()],
            result.warnings,
            [Picture("cpue", caption, partial(cpue, result))],
        ),
        Section(
            "What each term explains",
            [
                "Each share is what a term adds to those above it. Every level's relative effect "
                "is in tables/effects.csv."
            ],
            [result.readable_terms()],
        ),
        *notes_section(result.notes),
        settings_section({"terms": terms, "zeros": result.settings["zeros"]}),
    ]
    return write_document(
        folder,
        title=result.title,
        sections=sections,
        summary=result.to_dict(),
        tables={"effects": result.table} | result.tables,
    )

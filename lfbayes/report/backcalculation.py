"""The figures and the report of a back-calculation."""

from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from lfbayes.arrays import Floats
from lfbayes.backcalculation.result import BackCalculation
from lfbayes.files import PathLike
from lfbayes.report.document import (
    Captions,
    Picture,
    Section,
    pictures_of,
    readable,
    settings_section,
    write_document,
)
from lfbayes.report.figures import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    ORANGE,
    as_label,
    axes,
    dots,
    has_tables,
    legend_above,
    takes,
    with_unit,
)
from lfbayes.results.glossary import rounded, stated

SEVERAL_SIZES = "a result of back_calculate, from four or more fish of different sizes"


# Each table's heading, its sentence, and the columns that are shown, with their headers.
GROUP_TABLES = {
    "spread": (
        "Spread of lengths at age",
        "Fish caught at each age, against older fish back-calculated to that mark. The ratio of "
        "their coefficients of variation should be near 1.",
        {
            "method": "method",
            "age": "age",
            "n_observed": "fish caught",
            "sd_observed": "observed sd",
            "sd": "back-calculated sd",
            "cv_ratio": "CV ratio",
        },
    ),
    "cohorts": (
        "Within each cohort",
        "The mean back-calculated length less the mean observed at that age, with its 95% limits. "
        "Growth since the mark makes it negative, and only gross errors show.",
        {
            "method": "method",
            "cohort": "cohort",
            "age": "age",
            "mean_observed": "observed",
            "difference": "difference",
            "low": "low",
            "high": "high",
        },
    ),
}


@takes(SEVERAL_SIZES, BackCalculation, when=has_tables("body_scale"))
def body_scale(result: BackCalculation, *, ax: Axes | None = None) -> Axes:
    """The fish at capture, with both regression lines."""
    ax = axes(ax)
    fish = result.tables["body_scale"]
    dots(ax, fish["radius"], fish["length"], GREY)
    length, radius = _line_ends(fish["length"], fish["fitted_radius"])
    ax.plot(radius, length, color=BLUE, label="Radius on length (SPH)")
    radius, length = _line_ends(fish["radius"], fish["fitted_length"])
    ax.plot(radius, length, color=ORANGE, label="Length on radius (BPH)")
    ax.set(
        xlabel="Radius at capture",
        ylabel=with_unit("Length at capture", result.unit),
        xlim=(0, None),
        ylim=(0, None),
    )
    return legend_above(ax)


@takes(SEVERAL_SIZES, BackCalculation, when=has_tables("body_scale"))
def heteroscedasticity(result: BackCalculation, *, ax: Axes | None = None) -> Axes:
    """Residuals of radius by size. Both hypotheses expect them to fan out in proportion."""
    ax = axes(ax)
    fish = result.tables["body_scale"]
    fitted = fish["fitted_radius"]
    residual = fish["radius"] - fitted
    dots(ax, fitted, residual, BLUE)
    fan = np.array([fitted.max(), 0, fitted.max()])
    ax.plot(
        fan,
        2 * np.std(residual / fitted) * fan * [1, 0, -1],
        color=ORANGE,
        label="2 sd, if proportional",
    )
    if "scatter_slope" in result.estimate:
        ax.plot([], [], " ", label=f"Log slope {stated(result, 'scatter_slope')}")
    ax.set(xlabel="Fitted radius", ylabel="Residual radius")
    return legend_above(ax)


@takes(SEVERAL_SIZES, BackCalculation, when=has_tables("body_scale"))
def truncation(result: BackCalculation, *, ax: Axes | None = None) -> Axes:
    """Residuals of length by radius, and the radii at which the gear may have cut lengths off."""
    ax = axes(ax)
    fish = result.tables["body_scale"]
    dots(ax, fish["radius"], fish["length"] - fish["fitted_length"], BLUE)
    limits = ax.get_ylim()
    ax.plot(
        *_line_ends(fish["radius"], fish["length"].min() - fish["fitted_length"]),
        color=INK,
        ls="--",
        lw=1,
        label="The shortest fish",
    )
    ax.axvspan(
        fish["radius"].min(),
        max(result.estimate["uncut_radius"], fish["radius"].min()),
        color=ORANGE,
        alpha=0.15,
        lw=0,
        label="May be cut",
    )
    ax.set(
        xlabel="Radius at capture", ylabel=with_unit("Residual length", result.unit), ylim=limits
    )
    return legend_above(ax)


@takes("a result of back_calculate", BackCalculation)
def lee(result: BackCalculation, *, ax: Axes | None = None) -> Axes:
    """Mean length at each mark by age at capture. Falling lines are Lee's phenomenon."""
    ax = axes(ax)
    groups = result.tables["lee"].groupby("mark")
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(groups)))
    for (mark, rows), colour in zip(groups, colours, strict=True):
        ax.errorbar(
            rows["age"],
            rows["mean"],
            2 * (rows["sd"] / np.sqrt(rows["n"])).fillna(0),
            fmt="o-",
            ms=3,
            color=colour,
        )
        ax.annotate(
            str(mark),
            rows[["age", "mean"]].iloc[0],
            xytext=(-6, 0),
            textcoords="offset points",
            ha="right",
            va="center",
            color=colour,
        )
    ax.set(
        xlabel="Age at capture", ylabel=with_unit("Mean length at the mark numbered", result.unit)
    )
    ax.margins(x=0.1)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return ax


@takes(
    "a result of back_calculate with five or more fish of some age, and five older",
    BackCalculation,
    when=has_tables("spread"),
)
def length_spread(result: BackCalculation, *, ax: Axes | None = None) -> Axes:
    """The sd of observed and of back-calculated lengths, by each age's mean (Francis 1990)."""
    ax = axes(ax)
    table = result.tables["spread"]
    observed = table.drop_duplicates("age").sort_values("age")
    ax.plot(
        observed["mean_observed"],
        observed["sd_observed"],
        "s--",
        ms=4,
        color=GREY,
        label="Observed",
    )
    for row in observed.itertuples():
        place = (row.mean_observed, row.sd_observed)
        ax.annotate(
            str(row.age), place, (0, 6), textcoords="offset points", ha="center", color=GREY
        )
    for (method, rows), colour in zip(table.groupby("method", sort=False), cycle(COLOURS)):
        label = as_label(method)
        ax.plot(rows["mean"], rows["sd"], "o-", ms=4, color=colour, label=label)
    ax.set(
        xlabel=with_unit("Mean length at the age numbered", result.unit),
        ylabel=with_unit("Standard deviation of length", result.unit),
        ylim=(0, 1.05 * ax.get_ylim()[1]),
    )
    return legend_above(ax)


@takes(
    "a result of back_calculate by a pair of sph and bph methods",
    BackCalculation,
    columns=("difference",),
)
def delta(result: BackCalculation, *, ax: Axes | None = None) -> Axes:
    """How far the two hypotheses differ at each mark, against Francis's Delta."""
    ax = axes(ax)
    dots(ax, result.columns[result.methods[0]], result.columns["difference"], BLUE)
    if "delta" in result.estimate:
        ax.axhline(
            result.estimate["delta"],
            color=ORANGE,
            label=f"Francis's Delta = {rounded(result.estimate['delta'])}",
        )
        legend_above(ax)
    ax.set(
        xlabel=with_unit("Back-calculated length", result.unit),
        ylabel=with_unit("BPH less SPH", result.unit),
    )
    return ax


@takes(
    "a result of back_calculate with known earlier lengths",
    BackCalculation,
    when=has_tables("validation"),
)
def validation(result: BackCalculation, *, ax: Axes | None = None) -> Axes:
    """Each method's error on fish whose earlier length is known."""
    ax = axes(ax)
    known = np.asarray(result.marks.known_length)
    for number, row in enumerate(result.tables["validation"].itertuples()):
        label = as_label(f"{row.method}, RMSE {rounded(row.rmse)}")
        dots(ax, known, result.columns[row.method] - known, COLOURS[number % len(COLOURS)], label)
    ax.axhline(0, color=GREY, lw=1)
    ax.set(xlabel=with_unit("Known length", result.unit), ylabel=with_unit("Error", result.unit))
    return legend_above(ax, 2)


def _line_ends(x: pd.Series, y: pd.Series) -> tuple[Floats, Floats]:
    """A straight line, extended back to x = 0."""
    ends = np.array([0, x.max()])
    return ends, np.polyval(np.polyfit(x, y, 1), ends)


def write_back_calculation(result: BackCalculation, folder: PathLike) -> Path:
    """The lengths by mark, the diagnostics, and what was read. Returns the path of its page."""
    marks = result.marks
    tables = result.tables
    diagnostics = [result.readable()]
    if "validation" in tables:
        diagnostics.append(readable(tables["validation"]))
    slopes = tables["lee_slopes"].rename(columns={"slope": "slope on age at capture"})
    if len(slopes):
        diagnostics.append(readable(slopes))
    sections = [
        Section(
            "Mean length at each mark",
            ["Every fish's lengths are in tables/lengths.csv."],
            [result.by_mark()],
        ),
        Section("Warnings", points=result.warnings or ["None."], style="warnings"),
        Section(
            "What was read",
            [f"{len(marks.mark):,} marks on {len(marks.length):,} fish."],
            points=marks.notes,
        ),
        Section("Diagnostics", result.remarks(), diagnostics, pictures=_pictures(result)),
        *_group_sections(tables),
        Section("Coefficients", tables=[readable(tables["coefficients"], "{:.6g}".format)]),
        settings_section(
            {"file": marks.source, **result.settings, "methods": ", ".join(result.methods)}
        ),
    ]
    title = f"Back-calculation: {Path(marks.source).name}" if marks.source else "Back-calculation"
    return write_document(
        folder,
        title=title,
        sections=sections,
        summary=result.to_dict(),
        tables={"lengths": result.table} | tables,
    )


def _pictures(result: BackCalculation) -> list[Picture]:
    captions: Captions = {
        body_scale: "The two regressions, each of which serves one hypothesis.",
        delta: "The difference between the hypotheses: a lower bound on the uncertainty.",
        heteroscedasticity: "A slope near 1 fits proportionality; one near 0 does not.",
        truncation: "Gears select on length, which biases length on radius in the shaded part.",
        lee: "Lines that fall with age at capture are Lee's phenomenon.",
        length_spread: "A sound formula gives lengths that vary about as much as observed ones.",
        validation: "Errors on fish whose earlier length was measured.",
    }
    return pictures_of(result, captions)


def _group_sections(tables: dict[str, pd.DataFrame]) -> list[Section]:
    """Observed against back-calculated lengths, as far as the data allow."""
    return [
        Section(heading, [text], [readable(tables[name][[*shown]].rename(columns=shown))])
        for name, (heading, text, shown) in GROUP_TABLES.items()
        if name in tables
    ]

"""The figures and reports of a comparison of methods, and of a study."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from lfbayes.errors import require_choice
from lfbayes.files import PathLike
from lfbayes.report.document import Picture, Section, settings_section, write_document
from lfbayes.report.figures import (
    BLUE,
    GREY,
    ORANGE,
    WIDE,
    as_label,
    axes,
    legend_above,
    log_axis,
    takes,
    with_unit,
)
from lfbayes.report.folder import safe_name
from lfbayes.studies.result import FAR_OFF, MethodComparison, Study

MEASURES = {
    "error": "Median error",
    "bias": "Median bias",
    "coverage": "Coverage",
    "width": "Median interval width",
    "far_off": "Failed or far off",
}
STUDY_GUIDE = (
    "Bias, error and interval width are medians over the fits that succeeded, in percent of the "
    f"truth. Far off is the share of all fits that failed or missed by over {FAR_OFF:.0%}."
)
COMPARISON_GUIDE = (
    "Only the likelihood gives an interval. Where a method's answer moves with its settings, "
    "distrust it."
)
RANKS_GUIDE = "The ranks of {}. The line of a calibrated method stays within the band."
PLOTTED_MEASURES = ("error", "bias", "coverage", "width")


@takes("a result of compare_methods", MethodComparison)
def methods(result: MethodComparison, name: str = "K", *, ax: Axes | None = None) -> Axes:
    """Each method's K or Linf, with what other class widths and windows give.

    Parameters
    ----------
    result
        From `lfbayes.compare_methods`.
    name
        ``"K"`` or ``"Linf"``.
    """
    require_choice("the quantity", name, ("K", "Linf"))
    ax = axes(ax)
    table = result.table
    names = list(table["method"].unique())
    place = table["method"].map(names.index)
    main = table["main"]
    ax.plot(table[name][~main], place[~main], "o", color="white", mec=BLUE, label="Other settings")
    ax.hlines(place[main], table[f"{name}_low"][main], table[f"{name}_high"][main], color=ORANGE)
    ax.plot(
        table[name][main], place[main], "o", color=ORANGE, label="Estimate, with any 95% interval"
    )
    ax.set_yticks(range(len(names)), names, parse_math=False)
    ax.set(
        xlabel=with_unit(name, "per year" if name == "K" else result.unit),
        ylim=(len(names) - 0.5, -0.5),
    )
    if table[name].max() > 5 * table[name].min():
        log_axis(ax)
    return legend_above(ax)


@takes("a result of run_study", Study)
def study(
    result: Study, name: str = "K", measure: str = "error", *, ax: Axes | None = None
) -> Axes:
    """One measure of each method in each scenario, with two Monte Carlo errors either way.

    Parameters
    ----------
    result
        From `lfbayes.run_study`.
    name
        The quantity, such as ``"K"``, ``"Linf"`` or ``"Z"``.
    measure
        ``"error"``, ``"bias"``, ``"coverage"``, ``"width"`` or ``"far_off"``, each in percent.
    """
    require_choice("the measure", measure, MEASURES)
    ax = axes(ax, WIDE)
    table = result.table
    scenarios = list(table["scenario"].unique())
    groups = table[table["quantity"] == name].dropna(subset=measure).groupby("method", sort=False)
    least = -np.inf if measure == "bias" else 0  # error bars stop at what is possible
    most = 100 if measure == "coverage" else np.inf
    for i, (method, rows) in enumerate(groups):
        place = rows["scenario"].map(scenarios.index) + 0.8 * (i + 0.5) / len(groups) - 0.4
        value = rows[measure].to_numpy()
        ax.errorbar(
            place,
            value,
            np.minimum(2 * rows[f"{measure}_se"].to_numpy(), [value - least, most - value]),
            fmt="o",
            ms=5,
            color=colormaps["tab10"](i % 10),
            label=as_label(method),
        )
    _, top = ax.get_ylim()
    if top > 200:  # one wild method would flatten the rest
        ax.set_yscale("symlog", linthresh=10, linscale=0.5)
        ax.yaxis.set_major_formatter("{x:g}")
        bottom, top = ax.get_ylim()
        ax.set_ylim(max(least - 1, bottom), 1.3 * top)
    ax.axhline(95 if measure == "coverage" else 0, color=GREY, lw=1, ls="--")
    ax.set_xticks(range(len(scenarios)), scenarios, parse_math=False)
    ax.set_xticks(np.arange(len(scenarios) + 1) - 0.5, minor=True)
    ax.grid(axis="x", which="minor", color="0.9")
    ax.set(ylabel=f"{MEASURES[measure]} of {name} (%)", xlim=(-0.5, len(scenarios) - 0.5))
    if len(groups):
        legend_above(ax, 5)
    return ax


@takes("a result of run_study that calibrates", Study, when=lambda result: result.ranks)
def ranks(result: Study, name: str = "K", *, ax: Axes | None = None) -> Axes:
    """How far the ranks of a calibration are from uniform, with ArviZ's simultaneous 95% band.

    A hump means that the estimates run too high, and a dip that they run too low. A hump and then a
    dip means that the intervals are too narrow. After Säilynoja, Bürkner & Vehtari (2022).

    Parameters
    ----------
    result
        From `lfbayes.run_study`, with a scenario that has ``calibrate``.
    name
        Any parameter of the model, such as ``"K"``.
    """
    from arviz_stats.ecdf_utils import ecdf_pit

    known = dict.fromkeys(one for cell in result.ranks.values() for one in cell)
    require_choice("the parameter", name, known)
    ax = axes(ax)
    cells = {cell: own[name] for cell, own in result.ranks.items() if name in own}
    for i, (cell, values) in enumerate(cells.items()):
        rank = np.concatenate([[0], np.sort(values), [1]])
        share = np.searchsorted(rank[1:-1], rank, side="right") / len(values)
        label = as_label(": ".join(cell))
        ax.plot(rank, share - rank, color=colormaps["tab10"](i % 10), label=label)
    fewest = min(cells.values(), key=len)  # whose band is the widest
    if len(fewest) > 1:
        rank, _, low, high = ecdf_pit(fewest, 0.95, n_simulations=1000)
        ax.fill_between(rank, low - rank, high - rank, color="0.9", label="95% band, if uniform")
    ax.axhline(0, color=GREY, lw=1, ls="--")
    ax.set_xlabel(f"Rank of the true {name} among the draws", parse_math=False)
    ax.set(ylabel="Share of ranks below, less the expected", xlim=(0, 1))
    return legend_above(ax)


def write_comparison(result: MethodComparison, folder: PathLike) -> Path:
    """Write the methods' estimates, with figures of K and Linf. Returns the page."""
    pictures = [
        Picture(name, f"{name} by each method.", partial(methods, result, name))
        for name in ("K", "Linf")
    ]
    results = Section("Results", [COMPARISON_GUIDE], [result.readable()], pictures=pictures)
    return _write(result, folder, [results], {})


def write_study(result: Study, folder: PathLike) -> Path:
    """Write a study's table, with a figure for each quantity and measure. Returns the page."""
    pictures = [
        Picture(
            f"{name}_{measure}",
            f"{MEASURES[measure]} of {name}, with two Monte Carlo errors.",
            partial(study, result, name, measure),
            wide=True,
        )
        for name, rows in result.table.groupby("quantity", sort=False)
        for measure in PLOTTED_MEASURES
        if rows[measure].notna().any()
    ]
    ranked = {name for cell in result.ranks.values() for name in cell}
    pictures += [
        Picture(f"{name}_ranks", RANKS_GUIDE.format(name), partial(ranks, result, name))
        for name in result.table["quantity"].unique()
        if name in ranked
    ]
    text = [*result.remarks(), STUDY_GUIDE]
    sections = [Section("Results", text, [result.readable()], pictures=pictures)]
    sections += [Section(name, tables=[one]) for name, one in result.readable_tables().items()]
    taken = {"summary"}
    tables = {safe_name(name, taken): table for name, table in result.tables.items()}
    return _write(result, folder, sections, tables)


def _write(
    result: MethodComparison | Study,
    folder: PathLike,
    results: list[Section],
    tables: dict[str, pd.DataFrame],
) -> Path:
    sections = [
        *results,
        Section("Warnings", points=result.warnings or ["None."], style="warnings"),
        settings_section(result.settings),
    ]
    return write_document(
        folder,
        title=result.title,
        sections=sections,
        summary=result.to_dict(),
        tables={"summary": result.table, **tables},
    )

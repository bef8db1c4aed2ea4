"""Figures of mortality and selection."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from lfbayes.report.style import BLUE, GREY, ORANGE, PALE, axes, legend_above, with_unit
from lfbayes.results.glossary import rounded
from lfbayes.results.result import Result


def catch_curve(result: Result, *, ax: Axes | None = None) -> Axes:
    """The points and the line of an ordinary, seasonal or cumulative catch curve."""
    ax = _regression(
        axes(ax), result.table, "age", "ordinate", f"Z = {rounded(result.estimate['Z'])}"
    )
    ax.set(
        xlabel="Relative age (years)",
        ylabel="ln(catch / time in class)" if "dt" in result.columns else "ln(fish)",
    )
    return ax


def powell_wetherall(result: Result, *, ax: Axes | None = None) -> Axes:
    """The Powell-Wetherall plot, whose line meets zero at Linf."""
    Linf = result.estimate["Linf"]
    ax = _regression(axes(ax), result.table, "cutoff", "excess", f"Linf = {rounded(Linf)}")
    last = result.table.query("used").iloc[-1]
    ax.plot([last["cutoff"], Linf], [last["fitted"], 0], color=ORANGE, ls=":")
    ax.set(xlabel=with_unit("Cut-off length", result.unit), ylim=(0, None))
    ax.set(ylabel=with_unit("Mean length above the cut-off, less it", result.unit))
    return ax


def selection(result: Result, *, ax: Axes | None = None) -> Axes:
    """The probability of capture by length, with L50 and its interval."""
    ax = axes(ax)
    table = result.table
    partly_selected = table["length"][table["captured"] < 1]
    if len(partly_selected):
        table = table[table["length"] <= 3 * partly_selected.max()]  # the rest is flat
    ax.plot(table["length"], table["captured"], "o-", color=BLUE, ms=4, lw=1, label="By class")
    if "L50" in result.estimate:
        ax.axvline(
            result.estimate["L50"], color=ORANGE, label=f"L50 = {rounded(result.estimate['L50'])}"
        )
    if "L50" in result.interval:
        ax.axvspan(*result.interval["L50"], color=ORANGE, alpha=0.15, lw=0, label="95% interval")
    ax.set(xlabel=with_unit("Length", result.unit), ylabel="Probability of capture", ylim=(0, 1.05))
    legend_above(ax)
    return ax


def steady_state(result: Result, *, ax: Axes | None = None) -> Axes:
    """The pooled catch, and the steady state that `bayesian_catch_curve` or `lbspr` fitted."""
    ax = axes(ax)
    table = result.table
    ax.bar(
        table["length"],
        table["catch"],
        np.gradient(table["length"]),
        color=PALE,
        ec="white",
        label="Pooled catch",
    )
    ax.plot(
        table["length"], table["fitted"], color=ORANGE, label=f"Z = {rounded(result.estimate['Z'])}"
    )
    ax.set(xlabel=with_unit("Length", result.unit), ylabel="Fish measured")
    legend_above(ax)
    return ax


def known_selection(result: Result, *, ax: Axes | None = None) -> Axes:
    """ELEFAN IV: Z against the fishery's selection, whose line starts at M."""
    ax = _regression(
        axes(ax), result.table, "selection", "Z", f"M = {rounded(result.estimate['M'])}"
    )
    ax.set(xlabel="The fishery's selection", ylabel="Z between classes (per year)", xlim=(0, 1.05))
    return ax


def _regression(ax: Axes, table: pd.DataFrame, x: str, y: str, label: str) -> Axes:
    used = table[table["used"]]
    rest = table[~table["used"]]
    ax.plot(used[x], used[y], "o", color=BLUE, label="Used")
    ax.plot(rest[x], rest[y], "o", color="white", mec=GREY, label="Not used", zorder=1)
    line = used.sort_values(x)
    ax.plot(line[x], line["fitted"], color=ORANGE, label=label)
    legend_above(ax)
    return ax

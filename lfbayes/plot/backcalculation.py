"""Figures of a back-calculation."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from lfbayes.arrays import Floats
from lfbayes.backcalculation.result import BackCalculation
from lfbayes.plot.colours import BLUE, COLOURS, GREY, INK, ORANGE
from lfbayes.plot.drawing import axes, beside, dots, finish, shades, whole_axis
from lfbayes.plot.labels import as_label, with_unit
from lfbayes.plot.subjects import takes
from lfbayes.results.glossary import rounded, stated

RESULT = "a result of back_calculate"
SEVERAL_SIZES = f"{RESULT}, from four or more fish of different sizes"


@takes(SEVERAL_SIZES, BackCalculation, tables=["body_scale"])
def body_scale(result: BackCalculation, *, ax: Axes | None = None) -> Axes:
    """The fish at capture, with both regression lines."""
    ax = axes(ax)
    fish = result.tables["body_scale"]
    dots(ax, fish["radius"], fish["length"], GREY)
    length, radius = _line_ends(fish["length"], fish["fitted_radius"])
    ax.plot(radius, length, color=BLUE, label="Radius on length (SPH)")
    radius, length = _line_ends(fish["radius"], fish["fitted_length"])
    ax.plot(radius, length, color=ORANGE, label="Length on radius (BPH)")
    ax.set(xlabel="Radius at capture", xlim=(0, None), ylim=(0, None))
    return finish(ax, ylabel=with_unit("Length at capture", result.unit))


@takes(SEVERAL_SIZES, BackCalculation, tables=["body_scale"])
def heteroscedasticity(result: BackCalculation, *, ax: Axes | None = None) -> Axes:
    """Residuals of radius by size. Both hypotheses expect them to fan out in proportion."""
    ax = axes(ax)
    fish = result.tables["body_scale"]
    fitted = fish["fitted_radius"]
    residual = fish["radius"] - fitted
    dots(ax, fitted, residual, BLUE)
    fan = np.array([1, 0, -1]) * fitted.max()
    ax.plot(abs(fan), 2 * np.std(residual / fitted) * fan, c=ORANGE, label="2 sd, if proportional")
    if "scatter_slope" in result.estimate:
        ax.plot([], [], " ", label=f"Log slope {stated(result, 'scatter_slope')}")
    return finish(ax, xlabel="Fitted radius", ylabel="Residual radius")


@takes(SEVERAL_SIZES, BackCalculation, tables=["body_scale"])
def truncation(result: BackCalculation, *, ax: Axes | None = None) -> Axes:
    """Residuals of length by radius, and the radii at which the gear may have cut lengths off."""
    ax = axes(ax)
    fish = result.tables["body_scale"]
    dots(ax, fish["radius"], fish["length"] - fish["fitted_length"], BLUE)
    ax.set_ylim(ax.get_ylim())  # which the line must not widen
    shortest = _line_ends(fish["radius"], fish["length"].min() - fish["fitted_length"])
    ax.plot(*shortest, color=INK, ls="--", lw=1, label="The shortest fish")
    least = fish["radius"].min()
    uncut = max(result.estimate["uncut_radius"], least)
    ax.axvspan(least, uncut, color=ORANGE, alpha=0.15, lw=0, label="May be cut")
    return finish(ax, xlabel="Radius at capture", ylabel=with_unit("Residual length", result.unit))


@takes(RESULT, BackCalculation)
def lee(result: BackCalculation, *, ax: Axes | None = None) -> Axes:
    """Mean length at each mark by age at capture. Falling lines are Lee's phenomenon."""
    ax = axes(ax)
    groups = result.tables["lee"].groupby("mark")
    for (mark, rows), color in zip(groups, shades(len(groups)), strict=True):
        errors = 2 * (rows["sd"] / np.sqrt(rows["n"])).fillna(0)
        ax.errorbar(rows["age"], rows["mean"], errors, fmt="o-", ms=3, color=color)
        beside(ax, mark, rows["age"].iloc[0], rows["mean"].iloc[0], (-11, 0), color=color)
    ax.margins(x=0.1)
    whole_axis(ax)
    ylabel = with_unit("Mean length at each numbered mark", result.unit)
    return finish(ax, xlabel="Age at capture", ylabel=ylabel)


@takes(
    f"{RESULT} with five or more fish of some age, and five older",
    BackCalculation,
    tables=["spread"],
)
def length_spread(result: BackCalculation, *, ax: Axes | None = None) -> Axes:
    """The sd of observed and of back-calculated lengths, by each age's mean (Francis 1990)."""
    ax = axes(ax)
    table = result.tables["spread"]
    caught = table.drop_duplicates("age").sort_values("age")
    ax.plot(caught["mean_observed"], caught["sd_observed"], "s--", ms=4, c=GREY, label="Observed")
    for row in caught.itertuples():
        beside(ax, row.age, row.mean_observed, row.sd_observed, (0, 10), color=GREY)
    for (method, rows), color in zip(table.groupby("method", sort=False), cycle(COLOURS)):
        ax.plot(rows["mean"], rows["sd"], "o-", ms=4, color=color, label=as_label(method))
    ax.set_xlabel(with_unit("Mean length at each numbered age", result.unit))
    ax.set_ylabel(with_unit("Standard deviation of length", result.unit))
    return finish(ax, ylim=(0, 1.05 * ax.get_ylim()[1]))


@takes(f"{RESULT} by a pair of sph and bph methods", BackCalculation, columns=["difference"])
def delta(result: BackCalculation, *, ax: Axes | None = None) -> Axes:
    """How far the two hypotheses differ at each mark, against Francis's Delta."""
    ax = axes(ax)
    dots(ax, result.columns[result.methods[0]], result.columns["difference"], BLUE)
    if (widest := result.estimate.get("delta")) is not None:
        ax.axhline(widest, color=ORANGE, label=f"Francis's Delta = {rounded(widest)}")
    ax.set_xlabel(with_unit("Back-calculated length", result.unit))
    return finish(ax, ylabel=with_unit("BPH minus SPH", result.unit))


@takes(f"{RESULT} with known earlier lengths", BackCalculation, tables=["validation"])
def validation(result: BackCalculation, *, ax: Axes | None = None) -> Axes:
    """Each method's error on fish whose earlier length is known."""
    ax = axes(ax)
    known = np.asarray(result.marks.known_length)
    for row, color in zip(result.tables["validation"].itertuples(), cycle(COLOURS)):
        label = as_label(f"{row.method}, RMSE {rounded(row.rmse)}")
        dots(ax, known, result.columns[row.method] - known, color, label)
    ax.axhline(0, color=GREY, lw=1)
    ax.set_xlabel(with_unit("Known length", result.unit))
    return finish(ax, ylabel=with_unit("Back-calculated minus known", result.unit))


def _line_ends(x: pd.Series, y: pd.Series) -> tuple[Floats, Floats]:
    """A straight line, extended back to x = 0."""
    ends = np.array([0, x.max()])
    return ends, np.polyval(np.polyfit(x, y, 1), ends)

"""Figures of mortality and selection, and the assessment's section on them."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from lfbayes.report.document import Picture, Section
from lfbayes.report.figures import (
    BAND,
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALE,
    axes,
    legend_above,
    log_axis,
    takes,
    with_unit,
)
from lfbayes.report.gears import samples_used
from lfbayes.results.fit import GIVEN
from lfbayes.results.glossary import rounded, stated
from lfbayes.results.result import Result
from lfbayes.workflows.result import Assessment

SAME_Z = 0.02  # as a share; a smaller gap between two estimates needs no explaining


@takes(
    "a result of catch_curve, seasonal_catch_curve or cumulative_catch_curve",
    columns=["age", "ordinate"],
)
def catch_curve(result: Result, *, ax: Axes | None = None) -> Axes:
    """The points of a catch curve, and the line whose slope is -Z (Pauly 1983).

    The filled points were used, and should lie straight. Those to their left are not yet fully
    caught; those to their right are too few, or too near Linf to be aged. If the filled ones bend,
    choose another ``catch_range``. In TropFishR: ``plot(catchCurve(...))``.

    Returns
    -------
    Axes
        Relative age in years along the bottom, and the logarithm of the catch up the side.

    Examples
    --------
    >>> growth = lfbayes.Growth(Linf=42, K=0.5)
    >>> ax = lfbayes.plot.catch_curve(lfbayes.catch_curve(lfbayes.example("bream"), growth))
    >>> ax.get_xlabel()
    'Relative age (years)'
    """
    ax = _regression(
        axes(ax), result.table, "age", "ordinate", f"Z = {rounded(result.estimate['Z'])}"
    )
    ordinate = "cumulated catch" if result.title.startswith("Cumul") else "a cohort's catch"
    if "dt" in result.columns:
        ordinate = "catch / time in class"
    ax.set(xlabel="Relative age (years)", ylabel=f"ln({ordinate})")
    return ax


@takes("a result of powell_wetherall", columns=["cutoff", "excess"])
def powell_wetherall(result: Result, *, ax: Axes | None = None) -> Axes:
    """The Powell-Wetherall plot, whose line meets zero at Linf.

    Each point is how far the fish above a cut-off length exceed it, on average. The filled points
    were used, and should lie straight, with a slope of -1 / (1 + Z/K). In TropFishR:
    ``powell_wetherall``.

    Returns
    -------
    Axes
        The cut-off along the bottom. The line is dotted where it runs beyond the points.
    """
    Linf = result.estimate["Linf"]
    ax = _regression(axes(ax), result.table, "cutoff", "excess", f"Linf = {rounded(Linf)}")
    last = result.table.query("used").iloc[-1]
    ax.plot([last["cutoff"], Linf], [last["fitted"], 0], color=ORANGE, ls=":")
    ax.set(xlabel=with_unit("Cut-off length", result.unit), ylim=(0, None))
    ax.set(ylabel=with_unit("Mean length minus cut-off", result.unit))
    return ax


@takes(
    "a result of catch_curve, bayesian_catch_curve or lbspr",
    columns=["length", "catch", "captured"],
)
def selection(result: Result, *, ax: Axes | None = None) -> Axes:
    """The probability of capture by length, with L50 and its 95% interval.

    A catch curve's points are each class's catch, over what its line predicts there. Those of
    `bayesian_catch_curve` and `lbspr` are the fitted logistic curve. For a cohort model's gears,
    see `plot.selectivity`. In TropFishR: ``catchCurve(calc_ogive=TRUE)``.

    Returns
    -------
    Axes
        Length along the bottom, to a little beyond full selection.
    """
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
    return legend_above(ax)


@takes(
    "a result of bayesian_catch_curve or lbspr",
    columns=["catch", "fitted", "captured"],
    when=lambda result: "overdispersion" in result.settings,
)
def steady_state(result: Result, *, ax: Axes | None = None) -> Axes:
    """The pooled catch, and the steady state that was fitted to it (Hordyk et al. 2016).

    The line should follow the bars. Humps that it misses are uneven year classes or seasons; a
    falling side of the wrong shape casts doubt on Linf, or on the gear holding large fish. In the R
    package LBSPR: ``plotSize``.

    Returns
    -------
    Axes
        Length along the bottom, and fish up the side.
    """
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
    label = f"Steady state: Z = {rounded(result.estimate['Z'])}"
    if "SPR" in result.estimate:
        label += f", SPR = {result.estimate['SPR']:.0%}"
    ax.plot(table["length"], table["fitted"], color=ORANGE, label=label)
    ax.set(xlabel=with_unit("Length", result.unit), ylabel="Fish measured")
    return legend_above(ax)


@takes("a result of mortality_from_selection", columns=["selection", "Z", "used"])
def known_selection(result: Result, *, ax: Axes | None = None) -> Axes:
    """ELEFAN IV: Z between successive classes, against the fishery's selection (Pauly 1987).

    The line starts at M, where the fishery takes nothing, and rises by F. Points that do not reach
    towards both ends cannot tell the two apart.

    Returns
    -------
    Axes
        Selection, from 0 to 1, along the bottom, and Z per year up the side.
    """
    ax = _regression(
        axes(ax), result.table, "selection", "Z", f"M = {rounded(result.estimate['M'])}"
    )
    first = result.table.query("used").sort_values("selection").iloc[0]
    ax.plot([0, first["selection"]], [result.estimate["M"], first["fitted"]], color=ORANGE, ls=":")
    ax.set(xlabel="The fishery's selection", ylabel="Z between classes (per year)", xlim=(0, 1.05))
    return ax


def _regression(ax: Axes, table: pd.DataFrame, x: str, y: str, label: str) -> Axes:
    used = table[table["used"]]
    rest = table[~table["used"]]
    ax.plot(used[x], used[y], "o", color=BLUE, label="Used")
    if rest[y].notna().any():
        ax.plot(rest[x], rest[y], "o", color="white", mec=GREY, label="Not used", zorder=1)
    line = used.sort_values(x)
    ax.plot(line[x], line["fitted"], color=ORANGE, label=label)
    return legend_above(ax)


@takes("a result of natural_mortality", columns=["formula", "corrected"])
def natural_mortality(result: Result, *, ax: Axes | None = None) -> Axes:
    """M by every empirical formula that the inputs allow, with 95% prediction intervals.

    Each dot is a formula's value, less its measured bias. The orange one is the result's estimate.
    The formulas share their inputs, so their agreement is no proof.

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


def mortality_section(assessment: Assessment) -> list[Section]:
    """Each estimator of Z, and the formulas for M."""
    parts = assessment.parts
    pooled = [
        parts[name] for name in ("catch_curve", "bayesian_catch_curve", "lbspr") if name in parts
    ]
    estimators = {"Cohort likelihood": assessment.fit, **{part.title: part for part in pooled}}
    if assessment.fit.method == GIVEN:
        del estimators["Cohort likelihood"]
    if "alternatives" in assessment.details:
        estimators = {"The stock model": assessment.fishing, **estimators}
    rows = [
        _mortality_row(title, part) for title, part in estimators.items() if "Z" in part.estimate
    ]
    columns = ["method", "Z (per year)", with_unit("L50", assessment.unit), "SPR"]
    table = pd.DataFrame(rows, columns=columns)
    text = (
        f"The first row is the one used{_moved_by_m(assessment)}. Catch curves and LB-SPR "
        "(Hordyk et al. 2016) pool the samples and assume steady recruitment. They are repeated "
        "for every growth draw, so their intervals include growth's uncertainty."
    )
    if samples := samples_used(assessment, steady=True):
        text += f" They use {samples}."
    warnings = [
        f"{part.title}: {warning}"
        for part in pooled
        for warning in part.warnings
        if warning not in assessment.warnings
    ]
    pictures = [*_mortality_pictures(parts), _natural_mortality_picture(assessment)]
    return [Section("Mortality", [text], [table], warnings, pictures)]


def _moved_by_m(assessment: Assessment) -> str:
    """Why the headline Z is not that of the table, if it is not."""
    if "Z" not in assessment.fishing.estimate or "status" not in assessment.parts:
        return ""
    headline = assessment.estimate["Z"]
    if math.isclose(assessment.fishing.estimate["Z"], headline, rel_tol=SAME_Z):
        return ""
    return f"; weighed against what is known of M, its Z becomes {rounded(headline)}"


def _mortality_row(title: str, result: Result) -> list[str]:
    cells = [
        stated(result, name) if name in result.estimate else "" for name in ("Z", "L50", "SPR")
    ]
    return [title, *cells]


def _mortality_pictures(parts: Mapping[str, Result]) -> list[Picture]:
    pictures = []
    if curve := parts.get("catch_curve"):
        low, high = curve.settings["catch_range"]
        caption = (
            f"The length-converted catch curve (Pauly 1983), over midpoints {low:g} to {high:g}."
        )
        draw = partial(catch_curve, curve)
        pictures.append(Picture("catch_curve", caption, draw, main=True))
        caption = "The share of each length that is caught, from the catch curve."
        pictures.append(Picture("selection", caption, partial(selection, curve)))
    if pauly := parts.get("pauly_capture"):
        caption = (
            "The same share, if mortality rises from M to Z over the lengths that are partly "
            "caught (Pauly 1987)."
        )
        draw = partial(selection, pauly)
        pictures.append(Picture("selection_pauly", caption, draw))
    if bayesian := parts.get("bayesian_catch_curve"):
        caption = "The Bayesian catch curve, fitted to all pooled counts."
        draw = partial(steady_state, bayesian)
        pictures.append(Picture("steady_state", caption, draw))
    return pictures


def _natural_mortality_picture(assessment: Assessment) -> Picture:
    def draw(*, ax: Axes) -> None:
        natural_mortality(assessment.parts["natural_mortality"], ax=ax)
        if "M" in assessment.estimate:
            M = assessment.estimate["M"]
            ax.axvline(M, color=INK, ls="--", lw=1, label=f"This assessment: {rounded(M)}")
            low, high = assessment.interval.get("M", (M, M))
            if high > low:
                ax.axvspan(low, high, color=BAND, lw=0, zorder=0, label="Its 95% interval")
            legend_above(ax)

    used = any(warning.code == "empirical_m" for warning in assessment.warnings)
    role = "They are only for comparison."
    if used:
        role = "The orange one was used, and weighed against the lengths, since M is part of Z."
    caption = f"Natural mortality by empirical formulas, less their measured bias. {role}"
    return Picture("natural_mortality", caption, draw)

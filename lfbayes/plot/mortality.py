"""Figures of the methods that read mortality, selection and recruitment from pooled lengths."""

import numpy as np
from matplotlib.axes import Axes

from lfbayes.core.selectivity import logistic
from lfbayes.errors import InputError
from lfbayes.plot.colours import BAND, BLUE, GREY, INK, ORANGE, PALE
from lfbayes.plot.drawing import axes, beside, finish, interval, log_axis, named_rows
from lfbayes.plot.labels import with_unit
from lfbayes.plot.subjects import described, takes
from lfbayes.results.glossary import rounded
from lfbayes.results.result import Result


@takes(
    "a result of catch_curve, seasonal_catch_curve or cumulative_catch_curve",
    columns=["age", "ordinate"],
)
def catch_curve(result: Result, *, ax: Axes | None = None) -> Axes:
    """The logarithm of the catch by relative age, and the line whose slope is -Z (Pauly 1983).

    The filled points were used, and should lie straight. Those to their left are not yet fully
    caught; those to their right are too few, or too near Linf to be aged. If the filled ones bend,
    choose another ``catch_range``. In TropFishR: ``plot(catchCurve(...))``.

    Examples
    --------
    >>> growth = lfbayes.Growth(Linf=42, K=0.5)
    >>> ax = lfbayes.plot.catch_curve(lfbayes.catch_curve(lfbayes.example("bream"), growth))
    >>> ax.get_xlabel()
    'Relative age (years)'
    """
    ax = _regression(axes(ax), result, "age", "ordinate", "Z")
    ordinate = "cumulated catch" if result.title.startswith("Cumul") else "a cohort's catch"
    if "dt" in result.columns:
        ordinate = "catch / time in class"
    return finish(ax, xlabel="Relative age (years)", ylabel=f"ln({ordinate})")


@takes("a result of powell_wetherall", columns=["cutoff", "excess"])
def powell_wetherall(result: Result, *, ax: Axes | None = None) -> Axes:
    """The Powell-Wetherall plot, in which the fitted line reaches zero at Linf.

    Each point is how far the fish above a cut-off length exceed it, on average. The filled points
    were used, and should lie straight, with a slope of -1 / (1 + Z/K). In TropFishR:
    ``powell_wetherall``.
    """
    ax = _regression(axes(ax), result, "cutoff", "excess", "Linf")
    last = result.table.query("used").iloc[-1]
    ax.plot([last["cutoff"], result.estimate["Linf"]], [last["fitted"], 0], color=ORANGE, ls=":")
    ax.set_xlabel(with_unit("Cut-off length", result.unit))
    return finish(ax, ylabel=with_unit("Mean length minus cut-off", result.unit), ylim=(0, None))


@takes("a result of mortality_from_selection", columns=["selection", "Z", "used"])
def known_selection(result: Result, *, ax: Axes | None = None) -> Axes:
    """ELEFAN IV: Z between successive classes, against the fishery's selection (Pauly 1987).

    The line starts at M, where the fishery takes nothing, and rises by F. Points that do not reach
    towards both ends cannot tell the two apart.
    """
    ax = _regression(axes(ax), result, "selection", "Z", "M", "F")
    first = result.table.query("used").sort_values("selection").iloc[0]
    ax.plot([0, first["selection"]], [result.estimate["M"], first["fitted"]], color=ORANGE, ls=":")
    ax.set_xlim(0, 1.05)
    return finish(ax, xlabel="The fishery's selection", ylabel="Z between classes (per year)")


def _regression(ax: Axes, result: Result, x: str, y: str, *estimates: str) -> Axes:
    table = result.table
    used, rest = table[table["used"]], table[~table["used"]]
    ax.plot(used[x], used[y], "o", color=BLUE, label="Used")
    if rest[y].notna().any():
        ax.plot(rest[x], rest[y], "o", color="white", mec=GREY, label="Not used", zorder=1)
    line = used.sort_values(x)
    label = ", ".join(f"{name} = {rounded(result.estimate[name])}" for name in estimates)
    ax.plot(line[x], line["fitted"], color=ORANGE, label=label)
    return ax


@takes(
    "a result of catch_curve, bayesian_catch_curve or lbspr",
    columns=["length", "catch", "captured"],
)
def selection(result: Result, *, ax: Axes | None = None) -> Axes:
    """The probability of capture by length, with L50 and its 95% interval.

    The line is the fitted logistic curve. A catch curve's points are each class's catch, over what
    the catch curve predicts there. For a cohort model's gears, see `plot.selectivity`. In
    TropFishR: ``catchCurve(calc_ogive=TRUE)``.
    """
    ax = axes(ax)
    table = result.table
    partly_selected = table["length"][table["captured"] < 1]
    if len(partly_selected):
        table = table[table["length"] <= 3 * partly_selected.max()]  # the rest is flat
    ax.plot(table["length"], table["captured"], "o", color=BLUE, ms=4, label="By class", zorder=3)
    if (L50 := result.estimate.get("L50")) is not None:
        lengths = np.linspace(table["length"].min(), table["length"].max(), 200)
        fitted = logistic(lengths, L50, result.estimate["L95"])
        ax.plot(lengths, fitted, color=INK, lw=1, label="Fitted")
        ax.axvline(L50, color=ORANGE, label=f"L50 = {rounded(L50)}")
    if "L50" in result.interval:
        ax.axvspan(*result.interval["L50"], color=ORANGE, alpha=0.15, lw=0, label="95% interval")
    ax.set_ylim(0, 1.05)
    return finish(ax, xlabel=with_unit("Length", result.unit), ylabel="Probability of capture")


@takes(
    "a result of bayesian_catch_curve or lbspr",
    columns=["catch", "fitted", "captured"],
    when=lambda result: "overdispersion" in result.settings,
)
def steady_state(result: Result, *, ax: Axes | None = None) -> Axes:
    """The pooled catch by length, and the steady state that was fitted to it (Hordyk et al. 2016).

    The line should follow the bars. Humps that it misses are uneven year classes or seasons; a
    falling side of the wrong shape casts doubt on Linf, or on the gear holding large fish. In the R
    package LBSPR: ``plotSize``.
    """
    ax = _pooled_catch(axes(ax), result, "Pooled catch")
    label = f"Steady state: Z = {rounded(result.estimate['Z'])}"
    if "SPR" in result.estimate:
        label += f", SPR = {result.estimate['SPR']:.0%}"
    ax.plot(result.columns["length"], result.columns["fitted"], color=ORANGE, label=label)
    return finish(ax)


def _is_lbb(result: object) -> bool:
    return isinstance(result, Result) and "pile_up" in result.settings


@takes("a result of lbb", when=_is_lbb)
def lbb(result: Result, *others: Result, ax: Axes | None = None) -> Axes:
    """The pooled catch by length, and LBB's fit to it (Froese et al. 2018).

    The line should follow the bars, above all on their falling side, which sets Z/K. Dotted lines
    mark the first result's Lc and Linf.

    Parameters
    ----------
    *others : Result
        More results for the same data, such as the form with ``pile_up=False``.
    """
    for other in others:
        if not _is_lbb(other):
            raise InputError(f"plot.lbb takes results of lbb, but was given {described(other)}.")
    ax = _pooled_catch(axes(ax), result, None)
    forms = {True: ("Corrected", ORANGE, "-"), False: ("Uncorrected", BLUE, "--")}
    for fit in (result, *others):
        form, color, dashes = forms[fit.settings["pile_up"]]
        label = f"{form}: B/B0 = {fit.estimate['B_over_B0']:.2f}"
        ax.plot(fit.columns["length"], fit.columns["fitted"], dashes, color=color, label=label)
    top = 1.12 * ax.get_ylim()[1]
    for name, side in (("Lc", "left"), ("Linf", "right")):
        length = result.estimate[name]
        ax.axvline(length, color=GREY, ls=":", lw=1)
        ax.text(length, top, f" {name} {rounded(length)} ", size=9, ha=side, va="top")
    return finish(ax, xlim=(0, None), ylim=(0, top))


def _pooled_catch(ax: Axes, result: Result, label: str | None) -> Axes:
    lengths, catch = result.columns["length"], result.columns["catch"]
    ax.bar(lengths, catch, np.gradient(lengths), color=PALE, ec="white", lw=0.4, label=label)
    ax.set(xlabel=with_unit("Length", result.unit), ylabel="Fish measured")
    return ax


@takes("a result of natural_mortality", columns=["formula", "corrected"])
def natural_mortality(
    result: Result, used: Result | None = None, *, ax: Axes | None = None
) -> Axes:
    """M by every empirical formula that the inputs allow, with 95% prediction intervals.

    Each dot is a formula's value, less its measured bias. The orange one is the result's estimate.
    The formulas share their inputs, so their agreement is no proof.

    Parameters
    ----------
    used : Assessment or Status, optional
        A result whose own M is marked, with its 95% interval.
    """
    table = result.table.dropna()
    ax = named_rows(ax, table["source"].str.replace(", ", ",\n"))
    for place, row in enumerate(table.itertuples()):
        color = ORANGE if row.formula == result.settings["formula"] else BLUE
        interval(ax, place, row.corrected, row.low, row.high, color)
        blank = {"fc": "white", "ec": "none", "pad": 1}
        beside(ax, rounded(row.corrected), row.corrected, place, (0, 10), size=9, bbox=blank)
    if used is not None and (M := used.estimate.get("M")):
        ax.axvline(M, color=INK, ls="--", lw=1, label=f"Used: {rounded(M)}")
        low, high = used.interval.get("M", (M, M))
        if high > low:
            ax.axvspan(low, high, color=BAND, lw=0, zorder=0, label="Its 95% interval")
    log_axis(ax)
    return finish(ax, xlabel="M (per year), with 95% prediction intervals")


@takes("a result of recruitment_pattern", columns=["month", "percent"])
def recruitment(result: Result, *, ax: Axes | None = None) -> Axes:
    """The share of the fish that had length zero in each month, with the pulses (Pauly 1987).

    The number of peaks and their spacing can be read. Their place in the year is not the time of
    spawning, since the true age at length zero is unknown. In TropFishR: ``recruitment``.
    """
    ax = axes(ax)
    table = result.columns
    ax.bar(table["month"], table["percent"], color=PALE, label="Projected back")
    if (table["high"] > table["low"]).any():
        ax.vlines(table["month"], table["low"], table["high"], color=GREY, label="95% interval")
    ax.plot(table["month"], table["fitted"], "o-", ms=3, color=ORANGE, label="Pulses")
    ax.set_xticks(table["month"], list("JFMAMJJASOND"))
    return finish(ax, xlabel="Month of length zero", ylabel="Recruits (%)")

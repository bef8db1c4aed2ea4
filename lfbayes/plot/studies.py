"""Figures of a comparison of methods, and of a study."""

import numpy as np
from matplotlib.axes import Axes

from lfbayes.errors import require_choice
from lfbayes.plot.colours import BLUE, GREY, ORANGE
from lfbayes.plot.drawing import WIDE, axes, finish, log_if_wide, named_rows
from lfbayes.plot.labels import MEASURES, as_label, with_unit
from lfbayes.plot.subjects import takes
from lfbayes.results.glossary import unit_of
from lfbayes.studies.result import MethodComparison, Study

WILD = 200  # percent; on a linear axis, a measure above it would flatten the rest


@takes("a result of compare_methods", MethodComparison)
def methods(result: MethodComparison, name: str = "K", *, ax: Axes | None = None) -> Axes:
    """Each method's K or Linf, with what other class widths and windows give.

    Parameters
    ----------
    name : {"K", "Linf"}
        What to draw.
    """
    require_choice("the quantity", name, ("K", "Linf"))
    table = result.table
    table["row"], names = table["method"].factorize()
    main, others = table[table["main"]], table[~table["main"]]
    failed = set(main["method"][main[name].isna()])
    ax = named_rows(ax, [as_label(f"{one} (failed)" if one in failed else one) for one in names])
    ax.plot(others[name], others["row"], "wo", mec=BLUE, label="Other settings")
    ax.hlines(main["row"], main[f"{name}_low"], main[f"{name}_high"], color=ORANGE)
    ax.plot(main[name], main["row"], "o", color=ORANGE, label="Estimate, with any 95% interval")
    log_if_wide(ax, "x", table[name].min(), table[name].max())
    return finish(ax, xlabel=with_unit(name, unit_of(name, result.unit)))


@takes("a result of run_study", Study)
def study(
    result: Study, name: str = "K", measure: str = "error", *, ax: Axes | None = None
) -> Axes:
    """One measure of each method in each scenario, with its Monte Carlo error.

    Each bar reaches two standard errors either way.

    Parameters
    ----------
    name : str
        The quantity, such as ``"K"``, ``"Linf"`` or ``"Z"``.
    measure : {"error", "bias", "coverage", "width", "far_off"}
        What to draw, in percent.
    """
    require_choice("the measure", measure, MEASURES)
    ax = axes(ax, WIDE)
    table = result.table
    table["place"], scenarios = table["scenario"].factorize()
    table["colour"], _ = table["method"].factorize()  # the same in each figure of the study
    groups = table[table["quantity"] == name].dropna(subset=measure).groupby("method", sort=False)
    least = -np.inf if measure == "bias" else 0  # error bars stop at what is possible
    most = 100 if measure == "coverage" else np.inf
    for i, (method, rows) in enumerate(groups):
        place = rows["place"] + 0.8 * (i + 0.5) / len(groups) - 0.4
        value = rows[measure].to_numpy()
        errors = np.minimum(2 * rows[f"{measure}_se"].to_numpy(), [value - least, most - value])
        color = f"C{rows['colour'].iloc[0]}"
        ax.errorbar(place, value, errors, fmt="o", ms=5, color=color, label=as_label(method))
    if ax.get_ylim()[1] > WILD:
        ax.set_yscale("symlog", linthresh=10, linscale=0.5)
        ax.yaxis.set_major_formatter("{x:g}")
        bottom, top = ax.get_ylim()
        ax.set_ylim(max(least - 1, bottom), 1.3 * top)
    ax.axhline(95 if measure == "coverage" else 0, color=GREY, lw=1, ls="--")
    ax.set_xticks(range(len(scenarios)), [*map(as_label, scenarios)])
    ax.set_xticks(np.arange(len(scenarios) + 1) - 0.5, minor=True)
    ax.grid(axis="x", which="minor", color="0.9")
    ax.set_xlim(-0.5, len(scenarios) - 0.5)
    return finish(ax, ylabel=as_label(f"{MEASURES[measure]} of {name} (%)"))


@takes("a result of run_study that calibrates", Study, when=lambda result: result.ranks)
def ranks(result: Study, name: str = "K", *, ax: Axes | None = None) -> Axes:
    """How far the ranks of a calibration are from uniform, with ArviZ's simultaneous 95% band.

    A hump means that the estimates run too high, and a dip that they run too low. A hump and then a
    dip means that the intervals are too narrow. After Säilynoja, Bürkner & Vehtari (2022).

    Parameters
    ----------
    name : str
        Any parameter of the model, such as ``"K"``.
    """
    from arviz_stats.ecdf_utils import ecdf_pit

    known = dict.fromkeys(one for cell in result.ranks.values() for one in cell)
    require_choice("the parameter", name, known)
    ax = axes(ax)
    cells = {cell: own[name] for cell, own in result.ranks.items() if name in own}
    for cell, values in cells.items():
        rank = np.concatenate([[0], np.sort(values), [1]])
        share = np.searchsorted(rank[1:-1], rank, side="right") / len(values)
        ax.plot(rank, share - rank, label=as_label(": ".join(cell)))
    fewest = min(cells.values(), key=len)  # whose band is the widest
    if len(fewest) > 1:
        rank, _, low, high = ecdf_pit(fewest, 0.95, n_simulations=1000)
        ax.fill_between(rank, low - rank, high - rank, color="0.9", label="95% band, if uniform")
    ax.axhline(0, color=GREY, lw=1, ls="--")
    xlabel = as_label(f"Rank of the true {name} among the draws")
    return finish(ax, xlabel=xlabel, ylabel="Share of ranks below, minus the expected", xlim=(0, 1))

"""Figures and sections on the length-based indicators and on LBB."""

import math
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.patches import Rectangle

from lfbayes.errors import InputError
from lfbayes.report.document import Picture, Section
from lfbayes.report.figures import (
    BLUE,
    GREY,
    HALF,
    INK,
    ORANGE,
    PALE,
    WIDE,
    axes,
    described,
    legend_above,
    takes,
    with_unit,
)
from lfbayes.results.glossary import meaning, rounded, stated, unit_of
from lfbayes.results.result import Result


class Light(NamedTuple):
    """How a light is shown. Each has its own sign and darkness, so none depends on its hue."""

    sign: str
    words: str
    fill: str
    ink: str


LIGHTS = {
    "green": Light("✓", "met", "#66c5ab", INK),
    "amber": Light("?", "unclear", "#ffe9a8", INK),
    "red": Light("✗", "not met", "#a63603", "white"),
}
MOST_YEARS_IN_HALF = 4  # more need a wide figure
MOST_YEARS_WITH_VALUES = 15  # with more, a cell has room only for its sign
MOST_YEAR_LABELS = 15
LBB_FORMS = {"lbb": "corrected for pile-up", "lbb_uncorrected": "uncorrected"}
COPE_PUNT = {
    "green": "puts the spawners above 40% of their unfished level",
    "amber": "cannot tell whether the spawners are above 40% of their unfished level",
    "red": "puts the spawners below 40% of their unfished level",
}
# The report states these assumptions once, for all of its methods.
SHARED_WARNINGS = ("maturity_assumed", "weight_assumed", "unit_assumed")


def indicator_label(name: str) -> str:
    """A ratio's name as it is printed in papers."""
    return name.replace("_over_", "/")


def value_and_interval(value: float, low: float, high: float) -> str:
    """An indicator to two decimals, with its interval if it has one."""
    return f"{value:.2f} ({low:.2f} to {high:.2f})" if high > low else f"{value:.2f}"


def needs_wide_figure(result: Result) -> bool:
    """Whether the traffic lights have too many years for half of a page."""
    return len(set(result.columns["year"])) > MOST_YEARS_IN_HALF


@takes("a result of indicators", columns=["light"])
def indicators(result: Result, *, ax: Axes | None = None) -> Axes:
    """The traffic lights of the length-based indicators (ICES 2018; Froese 2004).

    Each cell has an indicator's value, and whether it meets the reference that stands in brackets
    beside its name. It is unclear where its 95% interval spans the reference.

    Returns
    -------
    Axes
        A row for each indicator, and a column for each year.
    """
    ax = axes(ax, WIDE if needs_wide_figure(result) else HALF)
    table = result.table
    years = list(table["year"].unique())
    references = dict(zip(table["indicator"], table["reference"], strict=True))
    references["Pobj"] = "Cope & Punt"
    names = list(references)
    size = 8 if needs_wide_figure(result) else 9
    cells = []
    for row in table.itertuples():
        light = LIGHTS[row.light]
        x = years.index(row.year)
        y = names.index(row.indicator)
        cells.append(Rectangle((x - 0.5, y - 0.5), 1, 1, fc=light.fill, ec="white", lw=1.5))
        text = light.sign
        if len(years) == 1:
            text += f" {value_and_interval(row.value, row.low, row.high)}"
        elif len(years) <= MOST_YEARS_WITH_VALUES:
            text += f" {row.value:.2f}"
        ax.text(
            x,
            y,
            text,
            color=light.ink,
            size=size,
            ha="center",
            va="center_baseline",
            in_layout=False,
        )
    ax.add_collection(PatchCollection(cells, match_original=True))
    for light in LIGHTS.values():
        label = f"{light.sign} {light.words}"
        ax.add_patch(Rectangle((0, 0), 0, 0, fc=light.fill, label=label))
    dated = years != ["all"]
    labelled = range(0, len(years) if dated else 0, math.ceil(len(years) / MOST_YEAR_LABELS))
    ax.set_xticks(labelled, [str(years[place]) for place in labelled])
    labels = [f"{indicator_label(name)} ({words})" for name, words in references.items()]
    ax.set_yticks(range(len(names)), labels)
    ax.set(xlim=(-0.5, len(years) - 0.5), ylim=(len(names) - 0.5, -0.5))
    ax.tick_params(length=0, labelsize=9)
    ax.spines[:].set_visible(False)
    return legend_above(ax)


def _is_lbb(result: object) -> bool:
    return isinstance(result, Result) and "pile_up" in result.settings


@takes("a result of lbb", when=_is_lbb)
def lbb(result: Result, *others: Result, ax: Axes | None = None) -> Axes:
    """The pooled catch, and LBB's fit to it (Froese et al. 2018).

    The line should follow the bars, above all on their falling side, which sets Z/K. Dotted lines
    mark the first result's Lc and Linf.

    Parameters
    ----------
    result : Result
        From `lfbayes.lbb`.
    *others : Result
        More results for the same data, such as the form with ``pile_up=False``.

    Returns
    -------
    Axes
        Length along the bottom, and fish up the side.
    """
    fits = (result, *others)
    for other in others:
        if not _is_lbb(other):
            raise InputError(f"plot.lbb takes results of lbb, but was given {described(other)}.")
    ax = axes(ax)
    table = result.table
    widths = np.gradient(table["length"])
    ax.bar(table["length"], table["catch"], widths, color=PALE, ec="white", lw=0.4)
    for fit in fits:
        corrected = fit.settings["pile_up"]
        form = "Corrected" if corrected else "Uncorrected"
        ax.plot(
            fit.columns["length"],
            fit.columns["fitted"],
            color=ORANGE if corrected else BLUE,
            ls="-" if corrected else "--",
            label=f"{form}: B/B0 = {fit.estimate['B_over_B0']:.2f}",
        )
    top = 1.12 * ax.get_ylim()[1]
    for name, side in (("Lc", "left"), ("Linf", "right")):
        length = result.estimate[name]
        ax.axvline(length, color=GREY, ls=":", lw=1)
        ax.text(length, top, f" {name} {rounded(length)} ", size=9, ha=side, va="top")
    ax.set(xlabel=with_unit("Length", result.unit), ylabel="Fish", xlim=(0, None), ylim=(0, top))
    return legend_above(ax, 2)


def indicator_section(
    parts: Mapping[str, Result], *, samples: str = "", steady_samples: str = ""
) -> list[Section]:
    """A section for the indicators and one for LBB, each only if ``parts`` has it.

    The indicators used the ``samples``, and LBB the ``steady_samples``, if not all that there are.
    """
    sections = []
    if "indicators" in parts:
        sections.append(_traffic_lights(parts["indicators"], samples))
    if forms := {words: parts[name] for name, words in LBB_FORMS.items() if name in parts}:
        sections.append(_lbb_section(forms, steady_samples))
    return sections


def _traffic_lights(result: Result, samples: str) -> Section:
    table = result.table
    year = table["year"].iloc[-1]
    latest = table[table["year"] == year].set_index("indicator")
    lights = list(latest["light"].drop("Pobj"))
    when = "In these samples" if year == "all" else f"In {year}"
    unclear = f", with {lights.count('amber')} unclear" if "amber" in lights else ""
    text = [
        f"{when}, the catch meets {lights.count('green')} of the {len(lights)} references and "
        f"misses {lights.count('red')}{unclear}. "
        f"Cope & Punt's (2009) rule {COPE_PUNT[latest['light']['Pobj']]}.",
        "The indicators of ICES (2018) and Froese (2004) compare the lengths caught with those of "
        "a well-managed stock. They are a check, and have no part in the verdict. They assume "
        "steady recruitment and a gear that holds large fish. "
        "A light is unclear where its 95% interval, which comes from growth, M and maturity, "
        "spans its reference. Popt and Pmat are ideals that few fisheries reach.",
    ]
    if samples:
        text[0] += f" The indicators use {samples}."
    rows = [
        (
            indicator_label(row.Index),
            f"{LIGHTS[row.light].sign} {LIGHTS[row.light].words}",
            value_and_interval(row.value, row.low, row.high),
            row.reference,
            meaning(row.Index),
        )
        for row in latest.itertuples()
    ]
    columns = ["indicator", "light", "value (95% interval)", "reference", "meaning"]
    catch = "the catch" if year == "all" else "each year's catch"
    picture = Picture(
        "indicators",
        f"The length-based indicators of {catch}, with their references in brackets.",
        partial(indicators, result),
        wide=needs_wide_figure(result),
    )
    warnings = [warning for warning in result.warnings if warning.code not in SHARED_WARNINGS]
    return Section(
        "Length-based indicators", text, [pd.DataFrame(rows, columns=columns)], warnings, [picture]
    )


def _lbb_section(forms: Mapping[str, Result], samples: str) -> Section:
    first = next(iter(forms.values()))
    text = (
        "LBB (Froese et al. 2018) fits a steady state to the pooled lengths, under priors of its "
        "own, and has no part in the verdict. As first published, it leaves out that fish pile up "
        "in the longer classes as their growth slows, and so finds less fishing and more biomass "
        "than the corrected form does."
    )
    if samples:
        text += f" It uses {samples}."
    rows = [
        (
            indicator_label(name),
            *(stated(fit, name, unit_of(name, fit.unit)) for fit in forms.values()),
            meaning(name),
        )
        for name in first.estimate
    ]
    tables = [pd.DataFrame(rows, columns=["", *forms, "meaning"]), *_biomass_by_year(forms)]
    caption = "The pooled catch, and LBB's fit to it."
    if len(forms) > 1:
        caption += " The two forms draw nearly one curve, so the fit cannot choose between them."
    picture = Picture("lbb", caption, partial(lbb, *forms.values()))
    return Section("Relative biomass by LBB", [text], tables, _lbb_warnings(forms), [picture])


def _biomass_by_year(forms: Mapping[str, Result]) -> list[pd.DataFrame]:
    """A table with a column for each form; none if no year was fitted alone."""
    columns = {
        f"B/B0, {words}": {
            row.year: value_and_interval(row.value, row.low, row.high)
            for row in fit.tables["years"].itertuples()
            if row.quantity == "B_over_B0"
        }
        for words, fit in forms.items()
        if "years" in fit.details
    }
    if not columns:
        return []
    return [pd.DataFrame(columns).sort_index().fillna("no fit").reset_index(names="year")]


def _lbb_warnings(forms: Mapping[str, Result]) -> list[str]:
    """Each warning once, after the name of its form unless every form has it."""
    points = [
        warning
        if all(warning in other.warnings for other in forms.values())
        else f"{words.capitalize()}: {warning}"
        for words, fit in forms.items()
        for warning in fit.warnings
    ]
    return list(dict.fromkeys(points))

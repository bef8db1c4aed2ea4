"""Figures of ELEFAN, and the short report of one fit or of one classic method."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from lfbayes.elefan.result import SecondCohort, Surface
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
from lfbayes.report.figures import BLUE, ORANGE, axes, legend_above, log_axis, takes, with_unit
from lfbayes.report.gears import samples_used
from lfbayes.report.growth import groups, legible, mark_optima
from lfbayes.report.histograms import histograms, restructured
from lfbayes.report.mortality import catch_curve, known_selection, powell_wetherall, selection
from lfbayes.results.fit import Fit, grade_sentences, month_text
from lfbayes.results.glossary import rounded, stated
from lfbayes.results.result import Result, full_record
from lfbayes.results.tables import groups_as_text
from lfbayes.workflows.result import Assessment

WIDE_RANGE = 5  # values of K that span more than this ratio get a logarithmic axis


@takes("a result of response_surface or k_scan", Surface)
def response_surface(surface: Surface, fit: Fit | None = None, *, ax: Axes | None = None) -> Axes:
    """Rn over Linf and K, or over K alone for a K-scan, with the best curve marked.

    A long ridge means that the data fix only phi', and not Linf and K apart.

    Parameters
    ----------
    surface
        From `lfbayes.response_surface` or `lfbayes.k_scan`.
    fit
        A fit whose estimate is marked, in place of the best cell.
    """
    ax = axes(ax)
    if len(surface.Linf) == 1:
        _k_scan(ax, surface, fit)
    else:
        _heat_map(ax, surface, fit)
    ax.set(xlabel="K (per year)")
    if surface.K.max() > WIDE_RANGE * surface.K.min():
        log_axis(ax)
    return legend_above(ax)


def _k_scan(ax: Axes, surface: Surface, fit: Fit | None) -> None:
    ax.plot(surface.K, surface.Rn.ravel(), color=BLUE)
    ax.set(ylabel=f"Rn at Linf = {surface.Linf.item():.4g}")
    K = (fit or surface).estimate["K"]
    ax.axvline(K, color=ORANGE, ls="--", label=f"K = {rounded(K)}")


def _heat_map(ax: Axes, surface: Surface, fit: Fit | None) -> None:
    mesh = ax.pcolormesh(surface.K, surface.Linf, surface.Rn, cmap="cividis", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label="Rn (a score, not a likelihood)")
    ax.set(ylabel=with_unit("Linf", surface.unit))
    if fit is not None:
        mark_optima(ax, fit, "K", "Linf", clip_on=False)
        return
    K, Linf = (surface.estimate[name] for name in ("K", "Linf"))
    label = f"Best: Linf = {rounded(Linf)}, K = {rounded(K)}"
    ax.plot(K, Linf, "o", color=ORANGE, mec="white", clip_on=False, label=label)


@takes(
    'a fit by Elefan(search="annealing") or "genetic", the two that keep a history',
    Fit,
    when=lambda fit: "history" in fit.details,
)
def search_history(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """The best and the mean score at each step of annealing or of the genetic algorithm.

    A best score that is still rising at the end means that the search was too short.
    """
    ax = axes(ax)
    history = fit.tables["history"]
    ax.plot(history["best"], color=ORANGE, label="Best")
    ax.plot(history["mean"], color=BLUE, label="Population's average")
    ax.set(xlabel="Generation" if fit.settings.get("search") == "genetic" else "Step", ylabel="Rn")
    return legend_above(ax)


@takes("a result of length_weight", columns=["length", "weight", "fitted"])
def length_weight(result: Result, *, ax: Axes | None = None) -> Axes:
    """Each fish's weight against its length, with the fitted ``W = a L ** b``.

    On logarithmic axes the relation is a straight line, the scatter should be even along it, and
    mistyped fish stand out. R² is that of the regression of the logarithms.

    Returns
    -------
    Axes
        Length along the bottom and weight up the side, in the units that were given.

    Examples
    --------
    >>> result = lfbayes.length_weight([10, 15, 20, 30, 40], [11, 33, 82, 265, 650])
    >>> ax = lfbayes.plot.length_weight(result)
    >>> _ = ax.set(xscale="linear", yscale="linear")  # to see the curve instead
    """
    ax = axes(ax)
    table = result.table.query("used").sort_values("length")
    alpha = min(1, max(0.2, 100 / len(table)))
    ax.plot(table["length"], table["weight"], ".", color=BLUE, alpha=alpha, rasterized=True)
    lengths = np.geomspace(table["length"].min(), table["length"].max(), 100)
    a, b, R2 = (result.estimate[name] for name in ("a", "b", "R2"))
    label = f"W = {a:.3g} L$^{{{b:.3f}}}$, R² = {R2:.3f}, {len(table):,} fish"
    ax.plot(lengths, a * lengths**b, color=ORANGE, label=label)
    log_axis(ax, "x")
    log_axis(ax, "y")
    ax.set_xlabel(with_unit("Length", result.unit))
    ax.set_ylabel(with_unit("Weight", result.settings.get("weight_unit")), parse_math=False)
    return legend_above(ax)


def classic_section(assessment: Assessment) -> list[Section]:
    """ELEFAN and the catch curve beside the assessment; no section if they were not run."""
    fit = assessment.parts.get("elefan", assessment.fit)
    surface = assessment.parts.get("response_surface")
    if not (isinstance(fit, Fit) and isinstance(surface, Surface)):
        return []
    data, cut = legible(fit.frequencies, assessment.fit)
    pictures = [
        Picture(
            "restructured",
            f"The samples as ELEFAN sees them: counts above their moving average are peaks.{cut}",
            partial(restructured, data, fit),
            wide=True,
        ),
        Picture(
            "response_surface",
            "The ELEFAN score over Linf and K, with the season held at its estimate.",
            partial(response_surface, surface, fit),
        ),
    ]
    text = (
        "For continuity with earlier work: the curve of highest ELEFAN I score, one catch curve, "
        "and one value of M. The score is not a likelihood, and its maximum is often far from "
        "the truth."
    )
    if samples := samples_used(assessment, steady=False):
        text += f" It uses {samples}."
    if "years" in assessment.details:
        text += " Its Z, F and E are of all years together, and this assessment's of the last."
    warnings = [
        f"ELEFAN: {warning}" for warning in fit.warnings if warning not in assessment.warnings
    ]
    warnings += assessment.parts["classic"].warnings
    table = classic_table(assessment)
    return [Section("The classic analysis", [text], [table], warnings, pictures)]


def classic_table(assessment: Assessment) -> pd.DataFrame:
    """The classic chain's point estimates beside ours."""
    classic = assessment.parts["classic"].estimate
    names = [
        name
        for name in ("Linf", "K", "t_anchor", "C", "Z", "M", "F", "E", "L50")
        if name in classic and name in assessment.estimate
    ]
    rows = [(name, rounded(classic[name]), stated(assessment, name)) for name in names]
    return pd.DataFrame(rows, columns=["", "ELEFAN and catch curve", "this assessment"])


def write_classic(
    result: Result,
    folder: PathLike,
    *,
    file: str | None = None,
    group: str | None = None,
    notes: Sequence[str] = (),
) -> Path:
    """Write the report, with the source and notes of the result's data. Returns its page."""
    text = result.remarks()
    tables = dict(result.tables)
    if result.columns:
        tables["table"] = result.table
    shown = [result.readable()]
    months = None
    if isinstance(result, Fit):
        text = [*filter(None, [" ".join(grade_sentences(result))]), *text]
        months = result.length_by_month
        if result.data is not None:
            file, group, notes = result.data.source, result.data.group, result.data.notes
        if result.groups:
            shown.insert(0, groups_as_text(result.groups))
            file = next(iter(result.groups.values())).frequencies.source
    sections = [Section("Estimates", text, shown, pictures=_pictures(result))]
    if result.warnings:
        sections.insert(0, Section("Warnings", points=result.warnings, style="warnings"))
    if months is not None:
        tables["length_by_month"] = months.reset_index()
        about = "A cohort's mean length in the middle of each month, from its year of birth."
        sections.append(Section("Length by month", [about], [month_text(months)]))
    sections += notes_section(notes)
    sections.append(settings_section({"file": file, "group": group, **result.settings}))
    source = " ".join(filter(None, [file and Path(file).name, group and f"({group})"]))
    return write_document(
        folder,
        title=f"{result.title}: {source}" if source else result.title,
        sections=sections,
        summary=full_record(result, file, group, notes),
        tables=tables,
    )


def _pictures(result: Result) -> list[Picture]:
    """Each of these figures that can be drawn from the result."""
    captions: Captions = {
        powell_wetherall: "The line through the filled points meets zero at Linf.",
        catch_curve: "The slope of the line through the filled points is minus Z.",
        selection: "The share of the fish of each length that are open to capture.",
        known_selection: "The line starts at M, and rises by F.",
        length_weight: "Each fish, and the mean weight. On these axes, the slope is b.",
        response_surface: "ELEFAN's score, each curve at its best time of birth.",
        search_history: "The score in the course of the search.",
        groups: "A group differs clearly from the mean if its line does not cross zero.",
    }
    curves = _curve_pictures(result) if isinstance(result, Fit) else []
    return [*curves, *pictures_of(result, captions)]


def _curve_pictures(fit: Fit) -> list[Picture]:
    data = fit.data
    if data is None or fit.curve is None:
        return []
    if isinstance(fit, SecondCohort):  # drawn as the first cohort with a second pulse
        first = fit.diagnostics["first_t_anchor"]
        pulses = {"t_anchor": first, "pulse_lag": (fit.estimate["t_anchor"] - first) % 1}
        fit = replace(fit, estimate={**fit.estimate, **pulses})
    captions = {histograms: "The samples, and the curve of each cohort."}
    if fit.maximises_Rn:
        captions[restructured] = "The peaks and troughs that ELEFAN scores."
    return [
        Picture(draw.__name__, caption, partial(draw, data, fit), wide=True)
        for draw, caption in captions.items()
    ]

"""A short report of one fit, or of one classic method: its estimates, figures and working."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from lfbayes.elefan.result import SecondCohort
from lfbayes.files import PathLike
from lfbayes.report import elefan_plots, frequency_plots, method_plots, mortality_plots
from lfbayes.report.document import Picture, Section, settings_section, write_document
from lfbayes.report.group_plots import groups
from lfbayes.report.status_plots import length_weight
from lfbayes.report.takes import SUBJECTS
from lfbayes.results.fit import Fit, grade_sentences, month_text
from lfbayes.results.result import Result, full_record
from lfbayes.results.tables import groups_as_text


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
    if notes:
        sections.append(Section("What was read", points=notes))
    sections.append(settings_section({"file": file, "group": group, **result.settings}))
    source = " ".join(filter(None, [file and Path(file).name, group and f"({group})"]))
    return write_document(
        folder,
        title=f"{result.title}: {source}" if source else result.title,
        sections=sections,
        summary=full_record(result, file, group, notes),
        tables=tables,
        files={},
    )


def _pictures(result: Result) -> list[Picture]:
    """Each of these figures that can be drawn from the result."""
    captions: dict[Callable[..., object], str] = {
        mortality_plots.powell_wetherall: "The line through the filled points meets zero at Linf.",
        mortality_plots.catch_curve: "The slope of the line through the filled points is minus Z.",
        mortality_plots.selection: "The share of the fish of each length that are open to capture.",
        mortality_plots.known_selection: "The line starts at M, and rises by F.",
        length_weight: "Each fish, and the mean weight. On these axes, the slope is b.",
        elefan_plots.response_surface: "ELEFAN's score, each curve at its best time of birth.",
        method_plots.search_history: "The score in the course of the search.",
        groups: "A group differs clearly from the mean if its line does not cross zero.",
    }
    pictures = _curve_pictures(result) if isinstance(result, Fit) else []
    for draw, caption in captions.items():
        if SUBJECTS[draw.__name__].suits(result):
            pictures.append(Picture(draw.__name__, caption, partial(draw, result)))
    return pictures


def _curve_pictures(fit: Fit) -> list[Picture]:
    data = fit.data
    if data is None or fit.curve is None:
        return []
    if isinstance(fit, SecondCohort):  # drawn as the first cohort with a second pulse
        first = fit.diagnostics["first_t_anchor"]
        pulses = {"t_anchor": first, "pulse_lag": (fit.estimate["t_anchor"] - first) % 1}
        fit = replace(fit, estimate={**fit.estimate, **pulses})
    captions = {frequency_plots.histograms: "The samples, and the curve of each cohort."}
    if fit.maximises_Rn:
        captions[frequency_plots.restructured] = "The peaks and troughs that ELEFAN scores."
    return [
        Picture(draw.__name__, caption, partial(draw, data, fit), wide=True)
        for draw, caption in captions.items()
    ]

"""The short report of one fit, or of one classic method."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from lfbayes.elefan.result import SecondCohort
from lfbayes.files import PathLike
from lfbayes.plot.labels import with_unit
from lfbayes.report.document import write_document
from lfbayes.report.sections import Chapter, Picture, Section, pictures_of, settings_section
from lfbayes.results.fit import NUISANCE, Fit, grade_sentences, month_text
from lfbayes.results.glossary import unit_of
from lfbayes.results.result import Result, full_record
from lfbayes.results.tables import groups_as_text

MOST_YEARS = 10  # in the table of lengths by month
MOST_GROUPS = 6  # whose samples are drawn
CAPTIONS = {
    "powell_wetherall": "The line through the filled points meets zero at Linf.",
    "catch_curve": "The slope of the line through the filled points is minus Z.",
    "selection": "The share of the fish of each length that are open to capture.",
    "known_selection": "The line starts at M, and rises by F.",
    "length_weight": "Each fish, and the mean weight. On these axes, the slope is b.",
    "response_surface": "ELEFAN's score, each curve at its best time of birth.",
    "search_history": "The score in the course of the search.",
}


def write_classic(
    result: Result,
    folder: PathLike,
    *,
    file: str | None = None,
    group: str | None = None,
    notes: Sequence[str] = (),
) -> Path:
    """Write the report, with the source and notes of the result's data. Returns its page."""
    tables = {"table": result.table} if result.columns else {}
    pictures = pictures_of(result, CAPTIONS)
    if isinstance(result, Fit):
        if (data := next(iter(result.groups.values()), result).data) is not None:
            file = data.source
        if result.data is not None:
            group, notes = result.data.group, result.data.notes
        tables |= fit_tables(result)
        estimates, scatter = estimate_tables(result, result)
        sections = _fit_sections(result, estimates, pictures)
        details = [*month_sections(result), scatter]
    else:
        tables |= result.tables
        sections = [Section("Estimates", result.remarks(), (), [result.readable()], pictures)]
        details = []
    settings = {"file": file, "group": group, **result.settings}
    summary = full_record(result, file, group, notes)
    return write_short(result, folder, sections, tables, settings, notes, details, summary)


def write_short(
    result: Result,
    folder: PathLike,
    sections: Sequence[Section],
    tables: Mapping[str, pd.DataFrame],
    settings: Mapping[str, Any],
    notes: Sequence[str] = (),
    details: Sequence[Section] = (),
    summary: Mapping[str, Any] | None = None,
) -> Path:
    """Any warnings and the ``sections``; then, folded, the ``details``, notes and settings."""
    warnings = Section("Warnings", points=result.warnings, style="warnings")
    details = [*details, Section("What was read", points=notes), settings_section(settings)]
    file, group = settings.get("file"), settings.get("group")
    source = " ".join(filter(None, [file and Path(file).name, group and f"({group})"]))
    return write_document(
        folder,
        title=f"{result.title}: {source}" if source else result.title,
        chapters=[Chapter([warnings, *sections]), Chapter(details, "Details", folded=True)],
        summary=summary or result.to_dict(),
        tables=tables,
    )


def estimate_tables(result: Result, fit: Fit) -> tuple[pd.DataFrame, Section]:
    """The main estimates, less any time of year that means nothing; and those of scatter."""
    estimates = result.readable()
    # Where no modes move, nothing ties the curve to the calendar.
    meaningless = ["t_anchor", "ts"] if fit.support == "none" else []
    scatter = estimates[estimates[""].isin(NUISANCE)]
    main = estimates[~estimates[""].isin([*NUISANCE, *meaningless])]
    return main, Section("Scatter in the model", tables=[scatter] if len(scatter) else [])


def fit_tables(fit: Fit) -> dict[str, pd.DataFrame]:
    """A fit's tables by name, with a cohort's length by month."""
    months = fit.length_by_month
    return fit.tables | ({} if months is None else {"length_by_month": months.reset_index()})


def month_sections(fit: Fit) -> Iterator[Section]:
    """A cohort's length by month, if the samples tie growth to the calendar."""
    if fit.support != "none" and (months := fit.length_by_month) is not None:
        text = (
            f"{with_unit('Mean length', fit.unit)} in the middle of each month, from the calendar "
            "year in which a cohort's curve starts."
        )
        if len(months) > MOST_YEARS:
            text += f" tables/length_by_month.csv has all {len(months)} years."
        yield Section("Length by month", [text], tables=[month_text(months.head(MOST_YEARS))])


def _fit_sections(fit: Fit, estimates: pd.DataFrame, pictures: list[Picture]) -> list[Section]:
    text = [" ".join(grade_sentences(fit)), *fit.remarks()]
    if not fit.groups:
        pictures = [*_curve_pictures(fit), *pictures]
        return [Section("Estimates", text, tables=[estimates], pictures=pictures)]
    caption = "A group differs clearly from the mean if its 95% interval does not cross zero."
    groups = groups_as_text(fit.groups)
    groups = groups.rename(columns=lambda name: with_unit(name, unit_of(name, fit.unit)))
    curves = [
        Picture("histograms", f"The samples and curves of {name}.", own.data, own, name=name)
        for name, own in islice(fit.groups.items(), MOST_GROUPS)
        if own.data is not None
    ]
    return [
        Section("The groups", text, (), [groups], [Picture("groups", caption, fit), *curves]),
        Section("The mean of all groups", tables=[estimates]),
    ]


def _curve_pictures(fit: Fit) -> Iterator[Picture]:
    if fit.data is None or fit.curve is None:
        return
    if isinstance(fit, SecondCohort):  # drawn as the first cohort with a second pulse
        first = fit.diagnostics["first_t_anchor"]
        pulses = {"t_anchor": first, "pulse_lag": (fit.estimate["t_anchor"] - first) % 1}
        fit = replace(fit, estimate={**fit.estimate, **pulses})
    yield Picture("histograms", "The samples, and the curve of each cohort.", fit.data, fit)
    if fit.maximises_Rn:
        yield Picture("restructured", "The peaks and troughs that ELEFAN scores.", fit.data, fit)

"""The assessment report."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.listing import listing
from lfbayes.elefan.result import Surface
from lfbayes.files import PathLike
from lfbayes.report import elefan_plots, fit_plots, frequency_plots, mark_plots
from lfbayes.report.advice_sections import advice_section, firmness_sections
from lfbayes.report.document import Picture, Section, settings_section, write_document
from lfbayes.report.first_screen import first_screen
from lfbayes.report.gear_sections import (
    by_gear_and_year,
    gear_advice_section,
    gear_sections,
    samples_used,
)
from lfbayes.report.indicator_sections import indicator_section
from lfbayes.report.methods_text import methods_section
from lfbayes.report.prediction_sections import prediction_section
from lfbayes.report.status_sections import (
    classic_table,
    mortality_section,
    status_section,
    yield_section,
)
from lfbayes.report.vpa import vpa_section
from lfbayes.report.year_sections import year_sections
from lfbayes.results.fit import GIVEN, Fit
from lfbayes.results.glossary import percent, rounded, stated
from lfbayes.results.storage import save
from lfbayes.results.years import trend_of
from lfbayes.status.result import Status, paired
from lfbayes.vpa.result import VPA
from lfbayes.warning import foremost
from lfbayes.workflows.result import Assessment

FURTHER_WARNINGS = "Further warnings"
MOST_HISTOGRAMS = 36
MOST_FILES = 4  # that the title names


def write_assessment(assessment: Assessment, folder: PathLike) -> Path:
    """The report of a whole assessment. Returns the path of its page."""
    fit = assessment.fit
    data = fit.frequencies
    sections = [
        first_screen(assessment),
        *advice_section(assessment),
        *gear_advice_section(assessment),
        *_foremost_warnings(assessment),
        _estimates(assessment),
        *status_section(assessment),
        *year_sections(assessment),
        *gear_sections(assessment),
        *firmness_sections(assessment),
        *indicator_section(
            assessment.parts,
            samples=samples_used(assessment, steady=False),
            steady_samples=samples_used(assessment, steady=True),
        ),
        _data(data),
        _growth(assessment),
        *_sources(fit),
        *prediction_section(fit),
        *mortality_section(assessment),
        *yield_section(assessment),
        *_vpa(assessment),
        *_classic(assessment),
        *_further_warnings(assessment),
        methods_section(assessment),
        settings_section({"file": data.source, "method": fit.method, **assessment.settings}),
    ]
    return write_document(
        folder,
        title=_title(data),
        sections=sections,
        summary=assessment.to_dict(),
        tables=_tables(assessment),
        files={"tables/length_frequencies.csv": data.to_csv, "fit.nc": partial(save, fit)},
    )


def _title(data: LengthFrequencies) -> str:
    sources = [part.source for part in data.gears.values() if part.source] or [data.source or ""]
    file_names = listing([Path(source).name for source in dict.fromkeys(sources)], MOST_FILES)
    subject = ", ".join(part for part in (file_names, data.group) if part)
    return f"Length-based assessment: {subject}" if subject else "Length-based assessment"


def _tables(assessment: Assessment) -> dict[str, pd.DataFrame]:
    """The tables that are written as files, by name."""
    tables = {"estimates": assessment.summary().reset_index(), "draws": _draws(assessment)}
    for name, part in {"predictions": assessment.fit, **assessment.parts}.items():
        if part.columns:
            tables[name] = part.table
    return tables | assessment.fit.tables | assessment.tables


def _draws(assessment: Assessment) -> pd.DataFrame:
    status = assessment.parts.get("status")
    if not isinstance(status, Status):
        return pd.DataFrame(dict(assessment.fit.draws))
    return pd.DataFrame({**paired(assessment.fit, status).draws, **status.draws})


def _foremost_warnings(assessment: Assessment) -> list[Section]:
    shown = foremost(assessment.warnings)
    text = []
    if len(shown) < len(assessment.warnings):
        text.append(
            f"The first {len(shown)} of {len(assessment.warnings)}, by severity. The rest are "
            f'under "{FURTHER_WARNINGS}", near the end.'
        )
    return [Section("Warnings", text, points=shown, style="warnings")] if shown else []


def _further_warnings(assessment: Assessment) -> list[Section]:
    rest = assessment.warnings[len(foremost(assessment.warnings)) :]
    return [Section(FURTHER_WARNINGS, points=rest)] if rest else []


def _estimates(assessment: Assessment) -> Section:
    text = (
        f"The animals grow towards a length of {stated(assessment, 'Linf', assessment.unit)}, "
        f"with a growth coefficient K of {stated(assessment, 'K', 'per year')}."
    )
    if by_gear_and_year(assessment.fit):
        text += _meaning_of_f(assessment.fit)
    elif "Z" in assessment.estimate:
        text += (
            f" Total mortality Z is {stated(assessment, 'Z', 'per year')}: about "
            f"{-np.expm1(-assessment.estimate['Z']):.0%} of those large enough to be caught die "
            "each year."
        )
    text += " Ranges in brackets are 95% intervals."
    if assessment.verdict is None:
        text = f"With no verdict, these figures are only for the record. {text}"
    return Section("Estimates", [text], [assessment.readable()])


def _meaning_of_f(fit: Fit) -> str:
    text = ""
    if "years" in fit.details:
        text += f" Z, F, E and SPR are those of the last year, {fit.details['years']['year'][-1]}."
    if len(fit.frequencies.gears) > 1:
        text += (
            " F is the sum over the gears, each at the length that it takes best. Where those "
            "lengths differ, no fish meets all of it, so judge the stock by SPR and not by F or E. "
            "L50 and L95 are those of all gears together."
        )
    if "m_exponent" in fit.estimate:
        text += " M changes with length, and is stated for a fish of two thirds of Linf."
    return text


def _data(data: LengthFrequencies) -> Section:
    sizes = np.concatenate([part.counts.sum(axis=1) for part in data.gears.values() or [data]])
    fewest = f"{sizes.min():,.0f}"
    most = f"{sizes.max():,.0f}"
    held = fewest if fewest == most else f"{fewest} to {most}"
    text = f"{data.headline()}."
    if len(data.gears) > 1:
        text += f" Counted gear by gear there are {len(sizes):,} samples, each of {held} fish."
    elif len(sizes) > 1:
        text += f" Each sample holds {held} fish."
    return Section("What was read", [text], points=data.notes)


def _growth(assessment: Assessment) -> Section:
    fit = assessment.fit
    if fit.method == GIVEN:
        return _given_growth(fit)
    data, cut = _legible(fit.frequencies, fit)
    together = " The gears are added together." if len(data.gears) > 1 else ""
    pictures = [
        Picture(
            "histograms",
            "Each sample's lengths, and the mean length of each cohort. The curves should run "
            f"through the modes. Any dashed curves are rival optima.{together}{cut}",
            partial(frequency_plots.histograms, data, fit),
            wide=True,
        ),
        Picture(
            "growth_curve",
            "Length at age, counted from the curve's start.",
            partial(fit_plots.growth_curve, fit),
        ),
        Picture("joint", "Linf and K are uncertain together.", partial(fit_plots.joint, fit)),
    ]
    tables = [_optima_table(fit)] if len(fit.modes) > 1 else []
    trend = trend_of(fit)
    text = [remark for remark in fit.remarks() if trend is None or remark != trend.text]
    if tables and "weight" in fit.modes[0]:
        text.append(
            "The samples can be read in more than one way. Each optimum is shown as the model "
            "found it, before any allowance for the model's own error."
        )
    return Section("Growth", text, tables, pictures=pictures)


def _legible(data: LengthFrequencies, fit: Fit) -> tuple[LengthFrequencies, str]:
    """The end of a long series by gear or year, and the words that say so in a caption."""
    if not by_gear_and_year(fit) or data.dates is None or len(data.dates) <= MOST_HISTOGRAMS:
        return data, ""
    latest = data.subset(start=str(data.dates[-MOST_HISTOGRAMS]))
    return latest, f" Only the last {MOST_HISTOGRAMS} of {len(data.dates)} dates are shown."


def _given_growth(fit: Fit) -> Section:
    pictures = [
        Picture("histograms", "The lengths.", partial(frequency_plots.histograms, fit.frequencies)),
        Picture("growth_curve", "The growth that was used.", partial(fit_plots.growth_curve, fit)),
    ]
    return Section("Growth", ["Linf and K are from elsewhere, not fitted."], pictures=pictures)


def _optima_table(fit: Fit) -> pd.DataFrame:
    """The best optimum and its rivals, as text."""
    rows = []
    for number, optimum in enumerate(fit.modes):
        row = {"optimum": f"rival {number}" if number else "best"}
        for name in ("Linf", "K", "t_anchor", "C", "Z"):
            if name in optimum["estimate"]:
                row[name] = rounded(optimum["estimate"][name])
        if "Rn" in optimum:
            row["Rn"] = rounded(optimum["Rn"])
        else:
            row["weight"] = percent(optimum["weight"])
        rows.append(row)
    return pd.DataFrame(rows)


def _sources(fit: Fit) -> list[Section]:
    if "sources" not in fit.details:
        return []
    caption = "Each source's own fit, with 95% intervals. They should overlap."
    pictures = [Picture("sources", caption, partial(mark_plots.sources, fit))]
    for name in fit.details:
        if name != "sources":
            caption = f"The {name} against the joint curve."
            pictures.append(Picture(name, caption, partial(mark_plots.individuals, fit, name)))
    table = fit.tables["sources"].map(
        lambda cell: rounded(cell) if isinstance(cell, float) else cell
    )
    return [Section("The sources of growth", tables=[table], pictures=pictures)]


def _vpa(assessment: Assessment) -> list[Section]:
    vpa = assessment.parts.get("vpa")
    return [vpa_section(vpa)] if isinstance(vpa, VPA) else []


def _classic(assessment: Assessment) -> list[Section]:
    fit = assessment.parts.get("elefan", assessment.fit)
    surface = assessment.parts.get("response_surface")
    if not (isinstance(fit, Fit) and isinstance(surface, Surface)):
        return []
    data, cut = _legible(fit.frequencies, assessment.fit)
    pictures = [
        Picture(
            "restructured",
            f"The samples as ELEFAN sees them: counts above their moving average are peaks.{cut}",
            partial(frequency_plots.restructured, data, fit),
            wide=True,
        ),
        Picture(
            "response_surface",
            "The ELEFAN score over Linf and K, with the season held at its estimate.",
            partial(elefan_plots.response_surface, surface, fit),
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

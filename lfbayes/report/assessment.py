"""The assessment report."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.listing import listing
from lfbayes.files import PathLike
from lfbayes.report.advice_sections import advice_section, firmness_sections
from lfbayes.report.document import Section, settings_section, write_document
from lfbayes.report.first_screen import first_screen
from lfbayes.report.gear_sections import (
    by_gear_and_year,
    gear_advice_section,
    gear_sections,
    samples_used,
    todays_years,
)
from lfbayes.report.growth_sections import (
    calendar_section,
    classic_section,
    growth_section,
    sources_section,
)
from lfbayes.report.indicator_sections import indicator_section
from lfbayes.report.methods_text import methods_section
from lfbayes.report.prediction_sections import prediction_section
from lfbayes.report.status_sections import (
    mortality_section,
    status_section,
    yield_section,
)
from lfbayes.report.stock_sections import (
    alternatives_section,
    disagreement_section,
    projection_section,
)
from lfbayes.report.vpa import vpa_section
from lfbayes.report.year_sections import year_sections
from lfbayes.results.fit import NUISANCE, Fit
from lfbayes.results.glossary import stated
from lfbayes.results.storage import save
from lfbayes.status.result import DISAGREEING, Status, paired
from lfbayes.vpa.result import VPA
from lfbayes.warning import foremost
from lfbayes.workflows.result import Assessment

FURTHER_WARNINGS = "Further warnings and notes"
MOST_FILES = 4  # that the title names


def write_assessment(assessment: Assessment, folder: PathLike) -> Path:
    """The report of a whole assessment. Returns the path of its page."""
    fit = assessment.fit
    data = fit.frequencies
    screen = first_screen(assessment)
    foremost_warnings, further_warnings = _warnings(assessment, screen)
    sections = [
        screen,
        *foremost_warnings,
        *disagreement_section(assessment),
        *projection_section(assessment),
        *advice_section(assessment),
        *gear_advice_section(assessment),
        _estimates(assessment),
        *status_section(assessment),
        *alternatives_section(assessment),
        *year_sections(assessment),
        *gear_sections(assessment),
        *firmness_sections(assessment),
        *indicator_section(
            assessment.parts,
            samples=samples_used(assessment, steady=False),
            steady_samples=samples_used(assessment, steady=True),
        ),
        _data(data),
        growth_section(assessment),
        *calendar_section(fit),
        *sources_section(fit),
        *prediction_section(fit),
        *_scatter(assessment),
        *mortality_section(assessment),
        *yield_section(assessment),
        *_vpa(assessment),
        *classic_section(assessment),
        *further_warnings,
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
    if (months := assessment.fit.length_by_month) is not None:
        tables["length_by_month"] = months.reset_index()
    return tables | assessment.fit.tables | assessment.tables


def _draws(assessment: Assessment) -> pd.DataFrame:
    status = assessment.parts.get("status")
    if not isinstance(status, Status):
        return pd.DataFrame(dict(assessment.fit.draws))
    return pd.DataFrame({**paired(assessment.fishing, status).draws, **status.draws})


def _warnings(assessment: Assessment, screen: Section) -> tuple[list[Section], list[Section]]:
    """A section for the gravest that the first screen has not said, and one for all the rest."""
    said = " ".join([*screen.text, *(item.text for item in screen.items)])
    unsaid = [
        warning
        for warning in assessment.warnings
        if warning not in said and warning.code not in DISAGREEING
    ]
    shown = foremost(warning for warning in unsaid if warning.severity != "note")
    rest = unsaid[len(shown) :]
    text = []
    if rest:
        text.append(f'The gravest come first. See "{FURTHER_WARNINGS}" for {len(rest)} more.')
    return (
        [Section("Warnings", text, points=shown, style="warnings")] if shown else [],
        [Section(FURTHER_WARNINGS, points=rest)] if rest else [],
    )


def _estimates(assessment: Assessment) -> Section:
    text = (
        f"The animals grow towards a length of {stated(assessment, 'Linf', assessment.unit)}, "
        f"with a growth coefficient K of {stated(assessment, 'K', 'per year')}."
    )
    if by_gear_and_year(assessment.fishing):
        text += _meaning_of_f(assessment.fishing)
    if len(assessment.fishing.frequencies.gears) < 2 and "Z" in assessment.estimate:
        text += (
            f" Total mortality Z is {stated(assessment, 'Z', 'per year')}: about "
            f"{-np.expm1(-assessment.estimate['Z']):.0%} of those large enough to be caught die "
            "each year."
        )
    text += " Ranges in brackets are 95% intervals."
    if assessment.verdict is None:
        text = f"With no verdict, these figures are only for the record. {text}"
    table = assessment.readable()
    return Section("Estimates", [text], [table[~table[""].isin(NUISANCE)]])


def _scatter(assessment: Assessment) -> list[Section]:
    """The estimates that only a reader who checks the model needs."""
    table = assessment.readable()
    table = table[table[""].isin(NUISANCE)]
    return [Section("Scatter in the model", tables=[table])] if len(table) else []


def _meaning_of_f(fit: Fit) -> str:
    text = ""
    if "years" in fit.details:
        text += f" Z, F, E and SPR are those of {todays_years(fit)}."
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


def _vpa(assessment: Assessment) -> list[Section]:
    vpa = assessment.parts.get("vpa")
    return [vpa_section(vpa)] if isinstance(vpa, VPA) else []

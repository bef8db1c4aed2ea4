"""The assessment's report: what a manager must know, and then the evidence for it."""

from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from lfbayes.arguments import argument
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import listing
from lfbayes.files import PathLike
from lfbayes.report.advice import advice_section, projection_section
from lfbayes.report.classic import classic_section
from lfbayes.report.document import Picture, Section, settings_section, write_document
from lfbayes.report.gears import (
    by_gear_and_year,
    gear_advice_section,
    gear_sections,
    samples_used,
    todays_years,
)
from lfbayes.report.growth import calendar_section, growth_section, sources_section
from lfbayes.report.histograms import histograms
from lfbayes.report.indicators import indicator_section
from lfbayes.report.methods_text import methods_section
from lfbayes.report.mortality import mortality_section
from lfbayes.report.predictions import prediction_section
from lfbayes.report.status import (
    alternatives_section,
    disagreement_section,
    firmness_sections,
    status_section,
    yield_section,
)
from lfbayes.report.status import status as status_plot
from lfbayes.report.years import spr_by_year, year_sections
from lfbayes.results.fit import GIVEN, NUISANCE, Fit, grade_sentences, has_given_growth
from lfbayes.results.glossary import stated
from lfbayes.results.result import Paragraph
from lfbayes.results.storage import save
from lfbayes.results.tables import trend_of
from lfbayes.status.result import DISAGREEING, Advice, Status, paired
from lfbayes.warning import foremost
from lfbayes.workflows.result import Assessment

FURTHER_WARNINGS = "Further warnings and notes"
MOST_FILES = 4  # that the title names
MOST_DATES = 24  # whose histograms have room beside the verdict
# Signs that the status is wrong come first, then what it takes on trust.
WEIGHTIEST = (
    "given_growth_conflicts",
    "m_exceeds_z",
    "very_large_fish",
    "stock_may_have_fallen",
    "would_decide",
    "catch_without_lengths",
    "catches_bridged",
    "catch_share_conflict",
    "no_catch_shares",
    "own_error_left_out",
    "growth_halts",
    "few_fish",
    "no_steady_state",
    "growth_from_taxon",
    "growth_taken_as_exact",
    "empirical_m",
    "from_taxon",
    "m_taken_as_exact",
    "maturity_assumed",
)


def write_assessment(assessment: Assessment, folder: PathLike, *, full: bool) -> Path:
    """The report of the main parts with the main figures, or a ``full`` one. Returns its page."""
    if full:
        assessment = assessment.with_all_parts()
    assessment = replace(assessment, parts=assessment.main_parts)  # so that no more are computed
    fit = assessment.fit
    data = fit.frequencies
    screen = first_screen(assessment)
    foremost_warnings, further_warnings = _warning_sections(assessment, screen)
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
    tables = _tables(assessment)
    if full:
        tables["draws"] = _draws(assessment)
    else:
        sections = _with_main_figures(sections)
        # A posterior's further groups for ArviZ take far longer to compute than all the rest.
        fit = Fit(**{field.name: getattr(fit, field.name) for field in fields(Fit)})
    return write_document(
        folder,
        title=_title(data),
        sections=sections,
        summary=assessment.to_dict(),
        tables=tables,
        files={"tables/length_frequencies.csv": data.to_csv, "fit.nc": partial(save, fit)},
        pdf=full,
    )


def _with_main_figures(sections: list[Section]) -> list[Section]:
    """The sections without their other figures, and then one that says where those are."""
    kept = []
    for section in sections:
        pictures = [picture for picture in section.pictures if picture.main]
        if section.text or section.tables or section.points or pictures:
            kept.append(section._replace(pictures=pictures))
    text = (
        f"With {argument('full', True)}, the report has every figure, also as PDF. It adds the "
        "slower cross-checks, such as the catch curves, LBB, and the effect of wrong assumptions."
    )
    return [*kept, Section("More figures and checks", [text])]


def _title(data: LengthFrequencies) -> str:
    sources = [part.source for part in data.gears.values() if part.source] or [data.source or ""]
    file_names = listing([Path(source).name for source in dict.fromkeys(sources)], MOST_FILES)
    subject = ", ".join(part for part in (file_names, data.group) if part)
    return f"Length-based assessment: {subject}" if subject else "Length-based assessment"


def _tables(assessment: Assessment) -> dict[str, pd.DataFrame]:
    """The tables that are written as files, by name."""
    tables = {"estimates": assessment.summary().reset_index()}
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


def _warning_sections(
    assessment: Assessment, screen: Section
) -> tuple[list[Section], list[Section]]:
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
    if "vpa" not in assessment.parts:
        return []
    from lfbayes.report.vpa import vpa_section
    from lfbayes.vpa.result import VPA

    return [vpa_section(cast(VPA, assessment.parts["vpa"]))]


def first_screen(assessment: Assessment) -> Section:
    """What a manager must know, in plain words and one figure."""
    status = assessment.parts.get("status")
    support = _support(assessment.fit)
    if assessment.verdict is None or not isinstance(status, Status):
        picture = _lengths(assessment.fit)
        text = [assessment.withheld or "These data give no stock status."]
        items = [*support, Paragraph("None. Do not manage by the figures below.", "Advice.")]
        if assessment.fit.support != "none" or has_given_growth(assessment.fit):
            items += _caveat(assessment)  # otherwise it would be about a curve that means nothing
        return Section("No verdict", text, pictures=[picture], style="verdict none", items=items)

    items = []
    if isinstance(advice := assessment.parts.get("projection", assessment.advice), Advice):
        items.append(Paragraph(advice.recommendation, "Advice."))
    by_gear = assessment.parts.get("advice_by_gear")
    if isinstance(by_gear, Advice) and by_gear.options and advice is assessment.advice:
        items.append(Paragraph(by_gear.recommendation, "By gear."))
    caption = (
        "The spawning that today's fishing leaves, as a share of the unfished level. Taller bars "
        "are likelier."
    )
    picture = Picture("status_spr", caption, partial(status_plot, status))
    if trend := trend_of(assessment.fishing):
        items.insert(0, Paragraph(trend.text, "Trend."))
        picture = spr_by_year(assessment)
    weak = assessment.fit.support == "weak"
    items = [*support, *items] if weak else [*items, *support]
    return Section(
        "Verdict",
        [assessment.verdict],
        pictures=[picture._replace(small=True, main=True)],
        style="verdict weak" if weak else "verdict",
        items=[*items, *_caveat(assessment)],
    )


def _support(fit: Fit) -> list[Paragraph]:
    if grade := grade_sentences(fit):
        return [Paragraph(" ".join(grade[1:]), grade[0])]
    if fit.method == GIVEN:
        return [Paragraph("It is from elsewhere, and these samples cannot check it.", "Growth.")]
    return []


def _lengths(fit: Fit) -> Picture:
    data = fit.frequencies
    caption = "The lengths that were measured."
    if data.dates is not None and len(data.dates) > MOST_DATES:
        caption = (
            f"The lengths that were measured on the last {MOST_DATES} of {len(data.dates)} dates."
        )
        data = data.subset(start=str(data.dates[-MOST_DATES]))
    return Picture("lengths", caption, partial(histograms, data), small=True, main=True)


def _caveat(assessment: Assessment) -> list[Paragraph]:
    """The weightiest warning that is not the reason for having no verdict. Never a mere note."""
    unsaid = [
        warning
        for warning in assessment.warnings
        if warning.severity != "note"
        and warning.code not in DISAGREEING  # which have a section of their own
        and warning.code != "option_unused"  # which is about the call, and not the stock
        and warning not in (assessment.withheld or "")
    ]
    if unsaid:
        unsaid = [warning for warning in unsaid if warning.severity == unsaid[0].severity]
        weighty = (warning for code in WEIGHTIEST for warning in unsaid if warning.code == code)
        return [Paragraph(next(weighty, unsaid[0]), "Main caveat.")]
    if assessment.verdict is None or "relative_biomass" in assessment.estimate:
        return []
    text = (
        "This is where today's fishing leads in the long run, not a count of the stock. If large "
        "fish avoid the gear or leave the grounds, the stock is better off than it seems."
    )
    return [Paragraph(text, "Main caveat.")]

"""An assessment's report: a manager's page, the choices, a referee's checks, and the details."""

from collections.abc import Iterator
from dataclasses import fields, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from lfbayes.arguments import argument
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import listing
from lfbayes.files import PathLike
from lfbayes.report.cells import table
from lfbayes.report.checks import check_sections
from lfbayes.report.choices import choice_sections
from lfbayes.report.classic import estimate_tables, fit_tables, month_sections
from lfbayes.report.cross_checks import cross_check_sections
from lfbayes.report.document import write_document
from lfbayes.report.first_page import first_page
from lfbayes.report.methods_text import methods_section
from lfbayes.report.sections import Chapter, Section, settings_section
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import percent, rounded
from lfbayes.results.storage import save
from lfbayes.status.result import paired
from lfbayes.workflows.result import Assessment

MOST_FILES = 4  # that the title names


def write_assessment(assessment: Assessment, folder: PathLike, *, full: bool) -> Path:
    """The report of the main parts with the main figures, or a ``full`` one. Returns its page."""
    if full:
        assessment = assessment.with_all_parts()
    assessment = replace(assessment, parts=assessment.main_parts)  # so that no more are computed
    fit = assessment.fit
    data = fit.frequencies
    tables = _tables(assessment)
    if full:
        tables["draws"] = _draws(assessment)
    else:  # a posterior's further groups for ArviZ take far longer to compute than all the rest
        fit = Fit(**{field.name: getattr(fit, field.name) for field in fields(Fit)})
    return write_document(
        folder,
        title=_title(data),
        subtitle=f"{data.headline()}.",
        chapters=chapters_of(assessment, full=full),
        summary=assessment.to_dict(),
        tables=tables,
        files={"tables/length_frequencies.csv": data.to_csv, "fit.nc": partial(save, fit)},
        pdf=full,
    )


def chapters_of(assessment: Assessment, *, full: bool) -> list[Chapter]:
    """The page, which unless it is ``full`` has only the main pictures."""
    checks = [*check_sections(assessment), methods_section(assessment)]
    choices = choice_sections(assessment)
    details = [*choices[1:], *cross_check_sections(assessment), *_details(assessment)]
    if not full:
        text = (
            f"With {argument('full', True)}, the report has every figure, also as PDF. It adds the "
            "slower cross-checks, such as catch curves, LBB, and the effect of wrong assumptions."
        )
        details.append(Section("More figures and checks", [text]))

    def shown(sections: list[Section]) -> list[Section]:
        return [
            section._replace(pictures=[one for one in section.pictures if full or one.main])
            for section in sections
        ]

    return [
        first_page(assessment),
        Chapter(shown(choices[:1]), "Other choices"),
        Chapter(shown(checks), "Checks for a referee"),
        Chapter(shown(details), "Cross-checks and details", folded=True),
    ]


def _details(assessment: Assessment) -> Iterator[Section]:
    fit = assessment.fit
    if vpa := assessment.parts.get("vpa"):
        from lfbayes.report.analyses import vpa_section  # only now, as it loads all of the VPA

        yield vpa_section(vpa)
    if len(fit.modes) > 1:
        yield _optima(fit)
    yield from month_sections(fit)
    yield estimate_tables(assessment, fit)[1]
    yield _data(fit.frequencies)
    yield Section("Notes", points=[one for one in assessment.warnings if one.severity == "note"])
    given = {"file": fit.frequencies.source, "method": fit.method}
    yield settings_section({**given, **assessment.settings})


def _optima(fit: Fit) -> Section:
    names = [one for one in ("Linf", "K", "t_anchor", "C", "Z") if one in fit.modes[0]["estimate"]]
    shown = table(
        {"optimum": f"rival {number}" if number else "the best"}
        | {"structure": optimum.get("structure", "")}
        | {name: rounded(optimum["estimate"].get(name)) for name in names}
        | {"Rn": rounded(optimum["Rn"]) if "Rn" in optimum else ""}
        | {"weight": percent(optimum["weight"]) if "weight" in optimum else ""}
        for number, optimum in enumerate(fit.modes)
    )
    text = "Each optimum is one way to read the samples."
    if "weight" in shown:
        text += " The estimates and intervals cover all of them by weight."
    return Section("Other readings of the samples", [text], tables=[shown])


def _data(data: LengthFrequencies) -> Section:
    sizes = np.concatenate([part.counts.sum(axis=1) for part in data.gears.values() or [data]])
    held = " to ".join(dict.fromkeys(f"{size:,.0f}" for size in (sizes.min(), sizes.max())))
    samples = "a gear's samples" if len(data.gears) > 1 else "the samples"
    text = f"There are {held} fish in each of {samples}." if len(sizes) > 1 else ""
    return Section("What was read", [text], data.notes)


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
    return tables | fit_tables(assessment.fit) | assessment.tables


def _draws(assessment: Assessment) -> pd.DataFrame:
    if (status := assessment.status) is None:
        return pd.DataFrame(dict(assessment.fit.draws))
    return pd.DataFrame({**paired(assessment.fishing, status).draws, **status.draws})

"""The parts of the assessment report on growth."""

from functools import partial

import pandas as pd

from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.result import Surface
from lfbayes.report import elefan_plots, fit_plots, frequency_plots, mark_plots
from lfbayes.report.document import Picture, Section
from lfbayes.report.gear_sections import (
    by_gear_and_year,
    samples_used,
)
from lfbayes.report.status_sections import (
    classic_table,
)
from lfbayes.report.style import with_unit
from lfbayes.results.fit import GIVEN, Fit, month_text
from lfbayes.results.glossary import percent, rounded
from lfbayes.results.tables import trend_of
from lfbayes.workflows.result import Assessment

MOST_HISTOGRAMS = 36
MOST_YEARS = 10  # in the table of lengths by month


def growth_section(assessment: Assessment) -> Section:
    """The curve through the samples, and any rival optima."""
    fit = assessment.fit
    if fit.method == GIVEN:
        return _given_growth(fit)
    data, cut = _legible(fit.frequencies, fit)
    together = " The gears are added together." if len(data.gears) > 1 else ""
    rivals = " Dashed curves are rival optima." if frequency_plots.heavy_rivals(fit) else ""
    pictures = [
        Picture(
            "histograms",
            "Each sample's lengths, and the mean length of each cohort. The curves should run "
            f"through the modes.{rivals}{together}{cut}",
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
    if fit.k_from_data is not None:
        caption = "K before and after the data. Where the two are alike, K is not a finding."
        draw = partial(fit_plots.prior_and_posterior, fit)
        pictures.append(Picture("prior_and_posterior", caption, draw))
    tables = [_optima_table(fit)] if len(fit.modes) > 1 else []
    trend = trend_of(fit)
    text = [remark for remark in fit.remarks() if trend is None or remark != trend.text]
    if tables and "weight" in fit.modes[0]:
        text.append(
            "The samples can be read in more than one way. The estimates and intervals cover "
            "all of these by weight."
        )
    return Section("Growth", text, tables, pictures=pictures)


def calendar_section(fit: Fit) -> list[Section]:
    """A cohort's length by month; no section unless the samples tie growth to the calendar."""
    months = fit.length_by_month
    if months is None or fit.support == "none":
        return []
    text = (
        f"{with_unit('Mean length', fit.unit)} in the middle of each month, from the calendar year "
        "in which a cohort's curve starts."
    )
    if len(months) > MOST_YEARS:
        text += f" tables/length_by_month.csv has all {len(months)} years."
    return [Section("Length by month", [text], [month_text(months.head(MOST_YEARS))])]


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
    """The estimate's optimum and its rivals, as text."""
    rows = []
    for number, optimum in enumerate(fit.modes):
        row = {"optimum": f"rival {number}" if number else "the best"}
        if optimum.get("structure", "plain") != "plain":
            row["structure"] = optimum["structure"]
        for name in ("Linf", "K", "t_anchor", "C", "Z"):
            if name in optimum["estimate"]:
                row[name] = rounded(optimum["estimate"][name])
        if "Rn" in optimum:
            row["Rn"] = rounded(optimum["Rn"])
        else:
            row["weight"] = percent(optimum["weight"])
        rows.append(row)
    return pd.DataFrame(rows)


def sources_section(fit: Fit) -> list[Section]:
    """Each source of growth beside the joint fit; no section if there are only lengths."""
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


def classic_section(assessment: Assessment) -> list[Section]:
    """ELEFAN and the catch curve beside the assessment; no section if they were not run."""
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

"""The parts of the assessment report on how fishing has changed, and on the checks of that."""

from functools import partial

import pandas as pd

from lfbayes.report import cells, year_plots
from lfbayes.report.document import Picture, Section
from lfbayes.report.gear_sections import samples_used
from lfbayes.results.glossary import percent, rounded
from lfbayes.results.tables import mohn_rho, trend_of
from lfbayes.workflows.result import Assessment


def year_sections(assessment: Assessment) -> list[Section]:
    """F and SPR by year, the retrospective and the mean lengths; none unless F changes by year."""
    if "years" not in assessment.details:
        return []
    return [_by_year(assessment), *_retrospective(assessment), *_mean_lengths(assessment)]


def spr_by_year(assessment: Assessment) -> Picture:
    """The figure that a manager sees first, if there is a verdict."""
    caption = (
        "The spawning that each year's fishing would leave if it went on, as a share of the "
        "unfished level."
    )
    return Picture("spr_by_year", caption, partial(year_plots.by_year, assessment))


def _by_year(assessment: Assessment) -> Section:
    years = assessment.tables["years"]
    rows = []
    for year in years.to_dict("records"):
        row = {
            "year": year["year"],
            "samples": year["samples"] or "none",
            "F (per year)": cells.rate_with_range(year, "F"),
        }
        if "SPR" in year:
            row["spawning left (SPR)"] = cells.share_with_range(year, "SPR")
            row["risk of SPR under the limit"] = percent(year["risk"])
        if "relative_biomass" in year:
            row["spawners (of unfished)"] = cells.share_with_range(year, "relative_biomass")
        rows.append(row)
    text = []
    if assessment.verdict is None:
        text.append(
            "With no verdict, no trend is stated, and these figures are only for the record."
        )
    elif trend := trend_of(assessment.fishing):
        text.append(trend.text)
    notes = ["Lengths take time to follow fishing, so the last year is the least certain."]
    if "SPR" in years:
        notes.append("A year's SPR is where its F would lead, not the spawners that it had.")
    if not years["samples"].all():
        notes.append("A year with no samples rests on the years around and after it.")
    caption = "Fishing mortality by year, beside natural mortality M."
    if len(assessment.fishing.frequencies.gears) > 1:
        caption += " F is the sum over the gears."
    pictures = [Picture("f_by_year", caption, partial(year_plots.by_year, assessment, "F"))]
    if "SPR" in years and assessment.verdict is None:  # with one, it is on the first screen
        pictures.append(spr_by_year(assessment))
    return Section("Year by year", [*text, " ".join(notes)], [pd.DataFrame(rows)], (), pictures)


def _retrospective(assessment: Assessment) -> list[Section]:
    if "retrospective" not in assessment.details:
        return []
    whole, *shorter = (run for _, run in assessment.tables["retrospective"].groupby("left_out"))
    today = whole.set_index("year")["F"]
    rows = []
    for run in shorter:
        year, F = run["year"].iloc[-1], run["F"].iloc[-1]
        rows.append((year, rounded(F), rounded(today[year]), f"{F / today[year] - 1:+.0%}"))
    columns = ["data up to", "that year's F, then", "with all years", "difference"]
    text = (
        "The model was fitted again without its last years (Mohn 1999). If the shorter runs all "
        "end well to one side, expect the latest F to be revised likewise. These are best fits, "
        "so they differ a little from the medians above. Mohn's rho, the mean difference, is "
        f"{mohn_rho(assessment.details['retrospective']):+.2f}."
    )
    caption = "F with the last years left out in turn. A mark ends each shorter run."
    picture = Picture("retrospective", caption, partial(year_plots.retrospective, assessment))
    table = pd.DataFrame(rows, columns=columns)
    return [Section("What if the last years are left out?", [text], [table], pictures=[picture])]


def _mean_lengths(assessment: Assessment) -> list[Section]:
    result = assessment.parts.get("mean_length_trend")
    if result is None:
        return []
    method = (
        "A simpler check of the trend (Gedamke & Hoenig 2006) reads total mortality Z from the "
        "mean length of the large fish, which falls as Z rises. It misses any fishing that takes "
        "only smaller fish."
    )
    if samples := samples_used(assessment, steady=False):
        method += f" It uses {samples}."
    caption = "The mean length of the large fish, and what the fitted Z predicts."
    picture = Picture("mean_length", caption, partial(year_plots.mean_length_trend, result))
    return [
        Section(
            "Do the mean lengths agree?",
            [method, *result.remarks()],
            [result.readable()],
            result.warnings,
            [picture],
        )
    ]

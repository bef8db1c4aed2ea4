"""The parts of the assessment report on advice, and on how firm the status is."""

from functools import partial

import pandas as pd

from lfbayes.report import advice_plots, cells
from lfbayes.report.document import Picture, Section
from lfbayes.report.gear_sections import samples_used
from lfbayes.results.glossary import percent, rounded
from lfbayes.results.result import Result
from lfbayes.status.result import described_change
from lfbayes.workflows.result import Assessment

OPTIONS = {
    "no change": "Today",
    "effort alone": "By effort alone",
    "size limit alone": "By a size limit alone",
    "smallest": "By both",
}
SMALLEST = (
    " The smallest change is the one that costs least catch at first, and of those that cost "
    "about the same, yields most later."
)
GRID_EFFORTS = (0.2, 0.4, 0.6, 0.8, 1.0)
HEADERS = {
    "M_over_K": "M/K",
    "Z_over_K": "Z/K",
    "F_over_M": "F/M",
    "B_over_B0": "B/B0",
    "F": "F (per year)",
}


def advice_section(assessment: Assessment) -> list[Section]:
    """The ways to the target, and the whole grid; no section without a verdict."""
    advice = assessment.advice
    if advice is None or assessment.verdict is None:
        return []
    rows = [
        {
            "": OPTIONS[name],
            "change": described_change(row, advice.unit)
            + (" (the smallest change)" if row == advice.options.get("smallest") else ""),
            "spawning left (SPR)": cells.share_with_range(row, "SPR"),
            "risk of SPR under the limit": percent(row["risk"]),
            "long-run yield": cells.share_with_range(row, "relative_yield"),
            "catch at first": f"{row['catch_at_first']:.0%}",
        }
        for name, row in advice.options.items()
        if name != "smallest" or list(advice.options.values()).count(row) == 1
    ]
    text = [
        f"The target is {advice.settings['target_spr']:.0%} of natural spawning, at the central "
        f"estimate.{SMALLEST if 'smallest' in advice.options else ''} Yield and catch are shares "
        "of today's, and brackets hold 95% intervals.",
        " ".join(advice.warnings),
    ]
    if "advice_by_gear" in assessment.parts:
        text[-1] += " Here a size limit, or a change of effort, applies to all gears alike."
    captions = {
        "SPR": "Spawning left in the long run, for each size limit and effort.",
        "relative_yield": "Yield in the long run, for the same choices.",
    }
    if advice.table["SPR"].min() < advice.settings["target_spr"] < advice.table["SPR"].max():
        captions["SPR"] += " Choices above or to the left of the black line reach the target."
    pictures = [
        Picture(f"advice_{name.lower()}", caption, partial(advice_plots.advice, advice, name))
        for name, caption in captions.items()
    ]
    grid = f"{cells.OUTCOMES} tables/advice.csv has more efforts, and the intervals."
    return [
        Section(
            "Advice per recruit" if "projection" in assessment.parts else "Advice",
            text,
            [pd.DataFrame(rows)],
            pictures=pictures,
        ),
        Section("Other choices", [grid], [_grid(advice)]),
    ]


def _grid(advice: Result) -> pd.DataFrame:
    table = advice.table[advice.table["effort"].isin(GRID_EFFORTS)]
    grid = table.assign(cell=cells.outcomes(table)).pivot(
        index="size_limit", columns="effort", values="cell"
    )
    grid = grid.rename(
        index=lambda limit: f"{limit:g} {advice.unit or ''}" if limit else "none",
        columns=cells.effort_heading,
    )
    return grid.iloc[:, ::-1].reset_index(names="minimum size")


def firmness_sections(assessment: Assessment) -> list[Section]:
    """The other methods beside the status, and its sensitivity to what was assumed."""
    parts = assessment.parts
    sections = []
    if methods := parts.get("side_by_side"):
        shared = "All use the same lengths, so agreement is no proof."
        if samples := samples_used(assessment, steady=True):
            shared = f"The others use {samples}, so they may rightly differ."
        text = (
            "A method agrees if its estimates lie inside this assessment's 95% intervals, and "
            f"within a factor of 1.4 of its own. {shared} LBB finds its own Linf and M/K."
        )
        sections.append(Section(methods.title, [text], [_readable(methods.table)]))
    if cases := parts.get("sensitivity"):
        text = (
            "The status with one assumption changed at a time. F is found anew, so that the catch "
            "keeps the mean length that was seen."
        )
        table = cases.table
        table["risk of SPR under the limit"] = table.pop("risk").map(percent)
        sections.append(Section("What if an assumption is wrong?", [text], [_readable(table)]))
    return sections


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    def text(cell: object) -> object:
        if not isinstance(cell, float):
            return cell
        if pd.isna(cell):
            return ""
        return f"{cell:.2f}" if cell < 1 else rounded(cell)

    return table.dropna(axis="columns", how="all").map(text).rename(columns=HEADERS)

"""The parts of the assessment report on catches to come, on what was left open, and on dissent."""

from functools import partial

import pandas as pd

from lfbayes.report import cells, year_plots
from lfbayes.report.document import Picture, Section
from lfbayes.results.glossary import percent, rounded
from lfbayes.status.result import BIOMASS_LIMIT, DISAGREEING, Advice
from lfbayes.workflows.result import Assessment

LEAST_WEIGHT = 0.005


def disagreement_section(assessment: Assessment) -> list[Section]:
    """All the evidence against the headline, in one place."""
    points = [warning for warning in assessment.warnings if warning.code in DISAGREEING]
    text = "These checks point another way than the assessment. Each has its likely reason."
    return [Section("Where the evidence disagrees", [text], points=points)] if points else []


def projection_section(assessment: Assessment) -> list[Section]:
    """The biomass through the history, and the risks of each catch to come."""
    if "history" not in assessment.details:
        return []
    caption = "Spawning biomass as a share of the unfished level, with 95% bands, above the catch."
    picture = Picture("biomass", caption, partial(year_plots.biomass, assessment))
    projection = assessment.parts.get("projection")
    if not isinstance(projection, Advice) or assessment.verdict is None:
        return [Section("Biomass", ["These figures are only for the record."], pictures=[picture])]
    table = projection.table
    year = table["year"].max()
    unit = projection.settings["catch_unit"]
    rows = [
        {
            "minimum size": f"{row['size_limit']:g} {projection.unit or ''}"
            if row["size_limit"]
            else "none",
            f"catch a year ({unit})" if unit else "catch a year": rounded(row["catch"])
            if row["catch"]
            else "0",
            f"spawners in {year}": cells.share_with_range(row, "relative_biomass"),
            f"risk of spawners under {BIOMASS_LIMIT:.0%}": percent(row["biomass_risk"]),
            "risk of SPR under the limit": percent(row["risk"]),
        }
        for row in table[table["year"] == year].to_dict("records")
        if row["catch"] or not row["size_limit"]
    ]
    text = [f"{' '.join(projection.warnings)} tables/projection.csv has every year."]
    return [Section("Advice in weight", text, [pd.DataFrame(rows)], pictures=[picture])]


def alternatives_section(assessment: Assessment) -> list[Section]:
    """The SPR under each form of gear and of males, if either was left open."""
    table = assessment.tables.get("alternatives")
    if table is None or len(table.groupby(["gear", "males", "catch"])) < 2:
        return []
    rows = [
        (row.gear, row.males, row.catch, percent(row.weight), f"{row.SPR:.0%}")
        for row in table.query(f"weight >= {LEAST_WEIGHT}").itertuples()
    ]
    text = (
        "Large fish may be scarce in the catch because they are dead, because they escape the "
        "gear, or because males stay small. Where you did not say which, the status averages over "
        "these readings by their weights."
    )
    columns = ["gear", "males", "why the catch fell", "weight", "spawning left (SPR)"]
    shown = pd.DataFrame(rows, columns=columns)
    return [Section("What was left open", [text], [shown.loc[:, (shown != "").any()]])]

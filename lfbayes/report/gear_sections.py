"""The parts of the assessment report on gears: what each takes, and what changing one would do."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from lfbayes.data.periods import period_text, recent
from lfbayes.report import cells, gear_plots
from lfbayes.report.document import Picture, Section
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import percent, stated
from lfbayes.results.result import Result
from lfbayes.status.result import Advice
from lfbayes.workflows.result import Assessment


def gear_sections(assessment: Assessment) -> list[Section]:
    """Each gear's selectivity, F and impact; no section for a fit that has no such curves."""
    fit = assessment.fishing
    if not by_gear_and_year(fit):
        return []
    caption = "How well each length is caught, against the length caught best, with 95% bands."
    pictures = [Picture("selectivity", caption, partial(gear_plots.selectivity, fit))]
    if "gears" not in fit.details:
        return [Section("Selectivity", pictures=pictures)]
    when = f" in {todays_years(fit)}" if "years" in fit.details else ""
    text = [
        f"F is each gear's fishing mortality{when}, at the length that it takes best. L50 is the "
        "length at which its selectivity first reaches half. Shares of the catch are in numbers."
    ]
    gears = pd.DataFrame(_gear_row(row, fit) for row in fit.tables["gears"].to_dict("records"))
    tables = [gears.loc[:, (gears != "").any()]]
    if advice := assessment.parts.get("advice_by_gear"):
        text.append(
            "A gear's impact is the spawning that would come back in the long run if it alone "
            "were closed. Yields are by weight."
        )
        tables.append(_impacts(advice))
        caption = "Spawning left today, and with each gear closed in turn, with 95% intervals."
        pictures.append(Picture("impact", caption, partial(gear_plots.impact, assessment)))
    return [Section("The gears", text, tables, pictures=pictures)]


def gear_advice_section(assessment: Assessment) -> list[Section]:
    """What changing one gear would do; no section without a verdict."""
    advice = assessment.parts.get("advice_by_gear")
    if not isinstance(advice, Advice) or assessment.verdict is None:
        return []
    text = [
        advice.recommendation,
        " ".join(
            [
                "Each row changes one gear, and leaves the others as they are.",
                *advice.warnings,
                cells.OUTCOMES,
                "tables/advice_by_gear.csv has the intervals.",
            ]
        ),
    ]
    return [Section("Advice by gear", text, [_grid(advice)])]


def by_gear_and_year(fit: Fit) -> bool:
    """Whether the model gave F by gear and year, even if of only one of each."""
    return "selectivity" in fit.details


def todays_years(fit: Fit) -> str:
    """The years whose F a fit by year reports."""
    last = int(fit.details["years"]["year"][-1])
    return period_text(fit.settings.get("period") or (last, last))


def samples_used(assessment: Assessment, *, steady: bool) -> str:
    """The samples of the methods that know one gear, and perhaps need a ``steady`` state.

    It is empty where they had all that there are.
    """
    gear = assessment.settings.get("reference_gear")
    whose = (
        f" of one gear ({gear})" if gear and len(assessment.fishing.frequencies.gears) > 1 else ""
    )
    if steady and "years" in assessment.details:
        return f"only the last twelve months' samples{whose}"
    if steady and recent(assessment.fit.frequencies) is not assessment.fit.frequencies:
        return f"only the last three years' samples{whose}"
    return f"only the samples{whose}" if whose else ""


def _gear_row(gear: Mapping[str, Any], fit: Fit) -> dict[str, str]:
    name = gear["gear"]
    given = gear["share_given"]
    idle = "none: replaced" if name in fit.settings.get("earlier_gears", ()) else "none: a survey"
    several = len(fit.frequencies.gears) > 1
    return {
        "gear": name,
        "selectivity": gear["selection"].replace("_", " "),
        "samples": f"{gear['samples']:,}",
        "fish": f"{gear['fish']:,.0f}",
        f"L50 ({fit.unit})" if fit.unit else "L50": (
            stated(fit, f"{name}.L50") if f"{name}.L50" in fit.estimate else ""
        ),
        "F (per year)": cells.rate_with_range(gear, "F") if gear["F_high"] else idle,
        "share given": "" if math.isnan(given) or not gear["F_high"] else f"{given:.0%}",
        "share fitted": f"{gear['share_fitted']:.0%}" if several and gear["F_high"] else "",
    }


def _impacts(advice: Result) -> pd.DataFrame:
    table = advice.table.query("mesh == 1")
    today = table.query("effort == 1").to_dict("records")
    closed = table.query("effort == 0").to_dict("records")
    return pd.DataFrame(
        {
            "gear": now["gear"],
            "share of the yield": cells.share_with_range(now, "share_of_yield"),
            "SPR without it": cells.share_with_range(later, "SPR"),
            "risk without it": percent(later["risk"]),
            "yield without it": cells.share_with_range(later, "relative_yield"),
        }
        for now, later in zip(today, closed, strict=True)
    )


def _grid(advice: Result) -> pd.DataFrame:
    table = advice.table.query("effort <= 1")
    rows = []
    for (gear, mesh), choices in table.groupby(["gear", "mesh"], sort=False):
        choices = choices.sort_values("effort", ascending=False)
        outcomes = zip(choices["effort"], cells.outcomes(choices), strict=True)
        rows.append(
            {"gear": gear, "mesh or hook": "today's" if mesh == 1 else f"{mesh - 1:.0%} larger"}
            | {
                cells.effort_heading(effort): cell
                for effort, cell in outcomes
                if effort or mesh == 1
            }
        )
    return pd.DataFrame(rows).fillna("")

"""Figures and sections on gears: what each takes, and what changing one would do."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from lfbayes.data.periods import period_text, recent
from lfbayes.report.document import (
    OUTCOMES,
    Picture,
    Section,
    effort_heading,
    outcomes,
    rate_with_range,
    share_with_range,
)
from lfbayes.report.figures import (
    BLUE,
    GREY,
    INK,
    axes,
    gear_styles,
    legend_above,
    takes,
    with_unit,
)
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import percent, stated
from lfbayes.results.result import Result
from lfbayes.status.result import Advice
from lfbayes.workflows.result import Assessment


@takes(
    "a fit or assessment with gears, years or a bell-shaped selection",
    (Fit, Assessment),
    when=lambda result: "selectivity" in result.details,
)
def selectivity(result: Fit | Assessment, *, ax: Axes | None = None) -> Axes:
    """Each gear's selectivity by length, with its 95% band, up to the longest fish measured.

    A curve is 1 at the length that its gear takes best. One that falls again means that large fish
    escape that gear. For a catch curve's selection, see `plot.selection`.

    Returns
    -------
    Axes
        Length along the bottom, and a line for each gear.
    """
    ax = axes(ax)
    data = (result.fit if isinstance(result, Assessment) else result).frequencies
    table = result.tables["selectivity"]
    for gear, (label, color, dashes) in gear_styles(table["gear"]).items():
        curve = table[table["gear"] == gear]
        low, high = curve["selectivity_low"], curve["selectivity_high"]
        ax.fill_between(curve["length"], low, high, color=color, alpha=0.2, lw=0)
        ax.plot(curve["length"], curve["selectivity"], color=color, ls=dashes, label=label)
    ax.set(xlabel=with_unit("Length", result.unit), xlim=(0, data.edges[data.span.stop]))
    ax.set(ylabel="Selectivity", ylim=(0, 1.03 * max(1, table["selectivity_high"].max())))
    if data.gears:
        legend_above(ax)
    return ax


def _advice_by_gear(result: Result) -> Result:
    return result.parts.get("advice_by_gear", result) if isinstance(result, Assessment) else result


def _closes_gears(result: Result) -> bool:
    columns = _advice_by_gear(result).columns
    return "mesh" in columns and 0 in columns["effort"]


@takes(
    "a result of advice_by_gear with an effort of 0, or an assessment of several gears",
    when=_closes_gears,
)
def impact(result: Result, *, ax: Axes | None = None) -> Axes:
    """SPR today, and in the long run with each gear closed in turn, with 95% intervals.

    The further a gear's row lies to the right of today's, the more spawning that gear costs.

    Returns
    -------
    Axes
        SPR along the bottom, with its limit and target, and a row for each gear.
    """
    gears = list(result.fishing.frequencies.gears) if isinstance(result, Assessment) else []
    result = _advice_by_gear(result)
    ax = axes(ax)
    table = result.table.query("mesh == 1")
    styles = gear_styles([*gears, *table["gear"]])
    rows = [("Today", BLUE, next(table.query("effort == 1").itertuples()))]
    for row in table.query("effort == 0").itertuples():
        rows.append((f"Without\n{styles[row.gear].label}", styles[row.gear].color, row))
    for place, (_, color, row) in enumerate(rows):
        ax.plot([row.SPR_low, row.SPR_high], [place] * 2, color=color, lw=2)
        ax.plot(row.SPR, place, "o", color=color, ms=8, clip_on=False)
    ax.axvline(result.settings["limit_spr"], color=INK, ls="--", lw=1, label="Limit")
    ax.axvline(result.settings["target_spr"], color=GREY, ls=":", label="Target")
    ax.set_yticks(range(len(rows)), [label for label, _, _ in rows])
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel="Spawning left (SPR)", xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5))
    return legend_above(ax)


def gear_sections(assessment: Assessment) -> list[Section]:
    """Each gear's selectivity, F and impact; no section for a fit that has no such curves."""
    fit = assessment.fishing
    if not by_gear_and_year(fit):
        return []
    caption = "How well each length is caught, against the length caught best, with 95% bands."
    pictures = [Picture("selectivity", caption, partial(selectivity, fit), main=True)]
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
        pictures.append(Picture("impact", caption, partial(impact, assessment)))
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
                OUTCOMES,
                "tables/advice_by_gear.csv has the intervals.",
            ]
        ),
    ]
    return [Section("Advice by gear", text, [_gear_grid(advice)])]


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
        "F (per year)": rate_with_range(gear, "F") if gear["F_high"] else idle,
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
            "share of the yield": share_with_range(now, "share_of_yield"),
            "SPR without it": share_with_range(later, "SPR"),
            "risk without it": percent(later["risk"]),
            "yield without it": share_with_range(later, "relative_yield"),
        }
        for now, later in zip(today, closed, strict=True)
    )


def _gear_grid(advice: Result) -> pd.DataFrame:
    table = advice.table.query("effort <= 1")
    rows = []
    for (gear, mesh), choices in table.groupby(["gear", "mesh"], sort=False):
        choices = choices.sort_values("effort", ascending=False)
        by_effort = zip(choices["effort"], outcomes(choices), strict=True)
        rows.append(
            {"gear": gear, "mesh or hook": "today's" if mesh == 1 else f"{mesh - 1:.0%} larger"}
            | {effort_heading(effort): cell for effort, cell in by_effort if effort or mesh == 1}
        )
    return pd.DataFrame(rows).fillna("")

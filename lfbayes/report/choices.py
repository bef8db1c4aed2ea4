"""The advice, and what every other choice of effort, size limit, mesh or catch would lead to."""

from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd

from lfbayes.plot.labels import OUTCOMES
from lfbayes.report.cells import Row, rows_of, share_with_range, table
from lfbayes.report.sections import Grids, Picture, Section, Tone
from lfbayes.results.glossary import percent, rounded
from lfbayes.status.result import BIOMASS_LIMIT, Advice, described_change
from lfbayes.workflows.result import Assessment

GRID_EFFORTS = (1.0, 0.8, 0.6, 0.4, 0.2)
SPR_KEY = {"good": "Reaches the target", "fair": "In between", "poor": "Under the limit"}
BIOMASS_KEY = {"good": "Risk of few spawners up to 20%", "fair": "Up to 50%", "poor": "Over 50%"}
MARKS = {
    "no change": ("today", "Today"),
    "smallest": ("advised", "The simplest change"),
    "highest": ("advised", "The advised catch"),
}


def tone_of(share: float, limit: float, target: float) -> Tone:
    """Whether a share is under the limit, reaches the target, or lies between."""
    if share < limit:
        return "poor"
    return "fair" if share < target else "good"


def advice_section(assessment: Assessment) -> list[Section]:
    """The recommendation, and the few choices that reach the target, for the first page."""
    if isinstance(projection := assessment.parts.get("projection"), Advice):
        return [Section("Advice", [projection.recommendation], tables=[_catches(projection)])]
    if (advice := assessment.advice) is None:
        return []
    text = [advice.recommendation]
    if isinstance(by_gear := assessment.parts.get("advice_by_gear"), Advice) and by_gear.options:
        text.append(by_gear.recommendation)
    return [Section("Advice", text, tables=_changes(advice))]


def choice_sections(assessment: Assessment) -> list[Section]:
    """A section of grids for each kind of advice, the main one first; none without a verdict."""
    writers = {"projection": _by_catch, "advice": _by_effort, "advice_by_gear": _by_gear}
    return [
        write(advice, assessment)
        for name, write in writers.items()
        if assessment.verdict and isinstance(advice := assessment.parts.get(name), Advice)
    ]


def _changes(advice: Advice) -> list[pd.DataFrame]:
    """A table of today's fishing and the few ways to the target, if it has to be reached."""
    rows = {}
    for row in advice.options.values():
        change = described_change(row, advice.unit)
        advised = " (the simplest change)" if row == advice.options.get("smallest") else ""
        rows[change] = {
            "choice": change[0].upper() + change[1:] + advised,
            "spawning left (95% range)": share_with_range(row, "SPR"),
            "risk of being under the limit": percent(row["risk"]),
            "catch at first, against today's": f"{row['catch_at_first']:.0%}",
            "long-run catch": share_with_range(row, "relative_yield"),
        }
    return [table(rows.values())] if len(rows) > 1 else []


def _catches(projection: Advice) -> pd.DataFrame:
    names = {"no change": "Today's catch", "highest": "The advised catch"}
    return table(
        {
            "choice": f"{names[name]}: {_catch(projection, row)} a year",
            f"spawners in {row['year']:.0f} (95% range)": share_with_range(row, "relative_biomass"),
            f"risk that they are under {BIOMASS_LIMIT:.0%}": percent(row["biomass_risk"]),
        }
        for name, row in projection.options.items()
    )


def _by_effort(advice: Advice, assessment: Assessment) -> Section:
    efforts = set(GRID_EFFORTS)
    if (needed := advice.options.get("smallest", {}).get("effort", 1)) not in efforts:
        efforts.remove(min(efforts - {1}, key=lambda one: abs(one - needed)))
        efforts.add(needed)
    rows = [row for row in rows_of(advice.columns) if row["effort"] in efforts]
    rows.sort(key=lambda row: (row["size_limit"], -row["effort"]))
    grids = _grids(advice, rows, {"Minimum size": partial(_size, advice), "Cut in effort": _cut})
    text = (
        f"The limit is {advice.settings['limit_spr']:.0%} of natural spawning, and the target "
        f"{advice.settings['target_spr']:.0%}. {' '.join(advice.warnings)}"
    )
    if "smallest" in advice.options:
        text += " The simplest change is one measure alone, unless two together cost far less."
    if "advice_by_gear" in assessment.parts:
        text += " Here a size limit, or a change of effort, applies to all gears alike."
    line = "Choices above or to the left of any black line reach the target."
    pictures = [
        Picture("advice", f"{OUTCOMES[name]}. {line}", advice, name, name=f"advice_{name.lower()}")
        for name in ("SPR", "relative_yield")
    ]
    text += " tables/advice.csv has more efforts, and the 95% ranges."
    tables = _changes(advice) if "projection" in assessment.parts else []
    return Section("Size limits and effort", [text], tables=tables, pictures=pictures, grids=grids)


def _by_gear(advice: Advice, _assessment: Assessment) -> Section:
    def gear(row: Row) -> str:
        return row["gear"] + (f", mesh {row['mesh'] - 1:+.0%}" if row["mesh"] != 1 else "")

    rows = [row for row in rows_of(advice.columns) if row["effort"] <= 1]
    rows.sort(key=lambda row: (row["gear"], row["mesh"], -row["effort"]))
    text = (
        "Each row changes one gear's effort, or the size of its mesh or hooks, and leaves the "
        f"others as they are. {' '.join(advice.warnings)} tables/advice_by_gear.csv has the ranges."
    )
    grids = _grids(advice, rows, {"Gear": gear, "Cut in its effort": _cut})
    return Section("One gear at a time", [advice.recommendation, text], grids=grids)


def _by_catch(projection: Advice, _assessment: Assessment) -> Section:
    year = projection.columns["year"].max()
    grids = _grids(
        projection,
        [row for row in rows_of(projection.columns) if row["year"] == year],
        {"Catch a year": partial(_catch, projection), "Minimum size": partial(_size, projection)},
        outcomes={
            "relative_biomass": f"Spawners in {year}",
            "biomass_risk": f"Risk of spawners under {BIOMASS_LIMIT:.0%}",
            "risk": "Risk of fishing too hard",
        },
    )
    text = f"{' '.join(projection.warnings)} tables/projection.csv has every year, and the ranges."
    return Section("Catches to come", [text], grids=grids)


def _grids(
    advice: Advice,
    rows: list[Row],
    sides: Mapping[str, Callable[[Row], str]],
    outcomes: Mapping[str, str] = OUTCOMES,
) -> Grids:
    """A grid for each of the ``outcomes``. The ``sides`` name the line and column of each row."""
    (corner, down), (heading, across) = sides.items()
    limit, target = advice.settings["limit_spr"], advice.settings["target_spr"]
    key = dict(BIOMASS_KEY if "biomass_risk" in outcomes else SPR_KEY)
    marked = {}
    for option, (mark, words) in MARKS.items():
        if "size_limit" in (row := advice.options.get(option, {})):
            marked[down(row), across(row)] = mark
            key[mark] = words

    def style(row: Row) -> str:
        tone = tone_of(row["SPR"], limit, target)
        if "biomass_risk" in row:
            tone = tone_of(1 - row["biomass_risk"], 0.5, 0.8)  # as BIOMASS_KEY says
        return f"{tone} {marked.get((down(row), across(row)), '')}".strip()

    def grid(cells: list[str]) -> pd.DataFrame:
        lines: dict[str, dict[str, str]] = {}
        for row, cell in zip(rows, cells, strict=True):
            lines.setdefault(down(row), {})[across(row)] = cell
        return pd.DataFrame(list(lines.values()), list(lines))

    numbers = {
        title: grid([_cell(row, name, (limit, target)) for row in rows])
        for name, title in outcomes.items()
    }
    return Grids(corner, heading, numbers, grid([*map(style, rows)]), key)


def _cell(row: Row, name: str, bounds: tuple[float, float]) -> str:
    if name.endswith("risk"):  # never 0% or 100%, which draws cannot show
        return percent(row[name]).replace("under ", "<").replace("over ", ">")
    just_short = name == "SPR" and any(row[name] < one <= round(row[name], 2) for one in bounds)
    return f"{'<' if just_short else ''}{row[name]:.0%}"


def _size(advice: Advice, row: Row) -> str:
    return f"{row['size_limit']:g} {advice.unit or ''}".rstrip() if row["size_limit"] else "none"


def _cut(row: Row) -> str:
    return "none" if row["effort"] == 1 else f"{1 - row['effort']:.0%}"


def _catch(projection: Advice, row: Row) -> str:
    return f"{rounded(row['catch'])} {projection.settings['catch_unit'] or ''}".rstrip()

"""One page that ranks several assessments by risk."""

import math
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from lfbayes.files import PathLike
from lfbayes.report.cells import Row, share_with_range, table
from lfbayes.report.document import write_document
from lfbayes.report.sections import Chapter, Interval, Link, Section, Tone
from lfbayes.results.glossary import percent
from lfbayes.workflows.result import Assessment


def ranking_row(group: str, folder: str | None, outcome: Assessment | str) -> dict[str, Any]:
    """What the page needs of an assessment, or of the error that stopped it."""
    row: dict[str, Any] = {"group": group, "folder": folder}
    row |= dict.fromkeys(("risk", "SPR", "SPR_low", "SPR_high", "limit"), math.nan)
    if isinstance(outcome, str):
        return row | {"support": None, "text": f"Not assessed: {outcome}"}
    row |= {"support": outcome.fit.support, "text": outcome.withheld}
    if (status := outcome.status) is not None and status.verdict is not None:
        row |= {"risk": status.risk, "limit": status.limit_spr, "SPR": outcome.estimate["SPR"]}
        row["SPR_low"], row["SPR_high"] = outcome.interval["SPR"]
        row["text"] = outcome.to_dict()["recommendation"]
    return row


def write_ranking(rows: list[dict[str, Any]], folder: PathLike) -> Path:
    """The page, in a folder beside those of the assessments. Returns its path."""
    ranked = pd.DataFrame(rows).sort_values(["risk", "SPR"], ascending=[False, True], kind="stable")
    sections = []
    if judged := ranked[ranked["risk"].notna()].to_dict("records"):
        text = (
            f"Risk is the chance that today's fishing leaves under {judged[0]['limit']:.0%} of "
            "natural spawning, which is the dashed line. Each dot is a stock's estimate, and its "
            "line the 95% range. Where the ranges overlap, the order is uncertain."
        )
        sections.append(Section("Highest risk first", [text], tables=[table(map(_judged, judged))]))
        advice = table({"stock": _link(row), "advice": row["text"]} for row in judged)
        sections.append(Section("Advice", tables=[advice]))
    if others := ranked[ranked["risk"].isna()].to_dict("records"):
        text = "These are not ranked. Having no verdict does not mean being safe."
        shown = table({"stock": _link(row), "why": row["text"]} for row in others)
        sections.append(Section("No verdict", [text], tables=[shown]))
    return write_document(
        folder,
        title="Stocks ranked by risk",
        chapters=[Chapter(sections)],
        summary={"ranking": ranked.to_dict("records")},
        tables={"ranking": ranked},
    )


def _judged(row: Row) -> Row:
    tone: Tone = "poor" if row["SPR"] < row["limit"] else "good"
    return {
        "stock": _link(row),
        "risk": percent(row["risk"]),
        "spawning left": share_with_range(row, "SPR"),
        "0 to 100%": Interval(row["SPR"], row["SPR_low"], row["SPR_high"], tone, row["limit"]),
        "support for growth": row["support"] if isinstance(row["support"], str) else "",
    }


def _link(row: Row) -> Link | str:
    if not isinstance(row["folder"], str):
        return row["group"]
    return Link(row["group"], f"../{quote(row['folder'])}/report.html")

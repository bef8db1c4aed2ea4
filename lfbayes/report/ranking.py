"""One page that ranks several assessments by risk."""

import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from lfbayes.files import PathLike
from lfbayes.report.document import Link, Picture, Section, write_document
from lfbayes.report.figures import BLUE, INK, ORANGE, axes
from lfbayes.results.glossary import percent
from lfbayes.workflows.result import Assessment

MOST_DRAWN = 20  # stocks; more would not be legible
MOST_IN_HALF = 8
LABEL_LENGTH = 32


def ranking_row(group: str, folder: str | None, outcome: Assessment | str) -> dict[str, Any]:
    """What the page needs of an assessment, or of the error that stopped it."""
    row: dict[str, Any] = {"group": group, "folder": folder}
    row |= dict.fromkeys(("risk", "SPR", "SPR_low", "SPR_high", "limit"), math.nan)
    if isinstance(outcome, str):
        return row | {"support": None, "text": f"Not assessed: {outcome}"}
    summary = outcome.to_dict()
    row |= {"support": outcome.fit.support, "text": outcome.withheld}
    if outcome.verdict is not None:
        row["risk"] = summary["probability"][f"SPR < {summary['limit_spr']:g}"]
        row["limit"] = summary["limit_spr"]
        row["SPR"] = outcome.estimate["SPR"]
        row["SPR_low"], row["SPR_high"] = outcome.interval["SPR"]
        row["text"] = summary["recommendation"]
    return row


def write_ranking(rows: list[dict[str, Any]], folder: PathLike) -> Path:
    """The page, in a folder beside those of the assessments. Returns its path."""
    table = pd.DataFrame(rows).sort_values(["risk", "SPR"], ascending=[False, True], kind="stable")
    judged = table[table["risk"].notna()].to_dict("records")
    others = table[table["risk"].isna()].to_dict("records")
    sections = []
    if judged:
        text = (
            f"Risk is the chance that today's fishing leaves under {judged[0]['limit']:.0%} of "
            "natural spawning. Where the ranges overlap, the order is uncertain."
        )
        which = f", for the {MOST_DRAWN} stocks at most risk" if len(judged) > MOST_DRAWN else ""
        caption = f"Spawning left, with 95% intervals{which}."
        draw = partial(_plot, judged[:MOST_DRAWN])
        picture = Picture("ranking", caption, draw, wide=len(judged) > MOST_IN_HALF)
        shown = pd.DataFrame(map(_judged_row, judged))
        shown = shown.loc[:, (shown != "").any()]
        sections.append(Section("Highest risk first", [text], [shown], pictures=[picture]))
    if others:
        text = "These are not ranked. Having no verdict does not mean being safe."
        shown = pd.DataFrame({"stock": _link(row), "why": row["text"]} for row in others)
        sections.append(Section("No verdict", [text], [shown]))
    return write_document(
        folder,
        title="Stocks ranked by risk",
        sections=sections,
        summary={"ranking": table.to_dict("records")},
        tables={"ranking": table},
    )


def _judged_row(row: Mapping[str, Any]) -> dict[str, object]:
    return {
        "stock": _link(row),
        "risk": percent(row["risk"]),
        "spawning left": f"{row['SPR']:.0%} ({row['SPR_low']:.0%} to {row['SPR_high']:.0%})",
        "support for growth": row["support"] if isinstance(row["support"], str) else "",
        "advice": row["text"],
    }


def _link(row: Mapping[str, Any]) -> Link | str:
    if not isinstance(row["folder"], str):
        return row["group"]
    return Link(row["group"], f"../{quote(row['folder'])}/report.html")


def _plot(rows: list[dict[str, Any]], *, ax: Axes | None = None) -> Axes:
    ax = axes(ax)
    limit = rows[0]["limit"]
    for place, row in enumerate(rows):
        colour = ORANGE if row["SPR"] < limit else BLUE
        ax.plot([row["SPR_low"], row["SPR_high"]], [place] * 2, color=colour)
        ax.plot(row["SPR"], place, "o", color=colour)
    ax.axvline(limit, color=INK, ls="--", lw=1)
    ax.set_yticks(range(len(rows)), [row["group"][:LABEL_LENGTH] for row in rows], parse_math=False)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(
        xlabel=f"Spawning left (SPR); the limit is {limit:.0%}",
        xlim=(0, 1),
        ylim=(len(rows) - 0.4, -0.6),
    )
    return ax

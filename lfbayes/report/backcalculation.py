"""The back-calculation report."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from lfbayes.backcalculation.result import BackCalculation
from lfbayes.files import PathLike
from lfbayes.report import mark_plots
from lfbayes.report.document import Picture, Section, settings_section, write_document
from lfbayes.results.glossary import rounded


class _Figure(NamedTuple):
    needs: str  # a table or a column of the result
    draw: Callable[..., Axes]
    caption: str


FIGURES = (
    _Figure(
        "body_scale",
        mark_plots.body_scale,
        "The two regressions, each of which serves one hypothesis.",
    ),
    _Figure(
        "difference",
        mark_plots.delta,
        "The difference between the hypotheses: the least uncertainty there is.",
    ),
    _Figure(
        "body_scale",
        mark_plots.heteroscedasticity,
        "A slope near 1 fits proportionality; one near 0 does not.",
    ),
    _Figure(
        "body_scale",
        mark_plots.truncation,
        "Gears select on length, which biases length on radius in the shaded part.",
    ),
    _Figure("lee", mark_plots.lee, "Lines that fall with age at capture are Lee's phenomenon."),
    _Figure(
        "validation", mark_plots.validation, "Errors on fish whose earlier length was measured."
    ),
)


def write_back_calculation(result: BackCalculation, folder: PathLike) -> Path:
    """The lengths by mark, the diagnostics, and what was read. Returns the path of its page."""
    marks = result.marks
    tables = result.tables
    pictures = [
        Picture(draw.__name__, caption, partial(draw, result))
        for needs, draw, caption in FIGURES
        if needs in {*tables, *result.columns}
    ]
    diagnostics = [result.readable()]
    for name in ("validation", "lee_slopes"):
        if name in tables:
            diagnostics.append(_as_text(tables[name], rounded))
    sections = [
        Section(
            "Mean length at each mark",
            ["Every fish's lengths are in tables/lengths.csv."],
            [result.by_mark()],
        ),
        Section("Warnings", points=result.warnings or ["None."], style="warnings"),
        Section(
            "What was read",
            [f"{len(marks.mark):,} marks on {len(marks.length):,} fish."],
            points=marks.notes,
        ),
        Section("Diagnostics", result.remarks(), diagnostics, pictures=pictures),
        Section("Coefficients", tables=[_as_text(tables["coefficients"], "{:.6g}".format)]),
        settings_section(
            {"file": marks.source, **result.settings, "methods": ", ".join(result.methods)}
        ),
    ]
    title = f"Back-calculation: {Path(marks.source).name}" if marks.source else "Back-calculation"
    return write_document(
        folder,
        title=title,
        sections=sections,
        summary=result.to_dict(),
        tables={"lengths": result.table} | tables,
        files={},
    )


def _as_text(table: pd.DataFrame, show: Callable[[float], str]) -> pd.DataFrame:
    return table.map(lambda cell: show(cell) if isinstance(cell, float) else cell)

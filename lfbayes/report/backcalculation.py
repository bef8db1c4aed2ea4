"""The back-calculation report."""

from functools import partial
from pathlib import Path

from lfbayes.backcalculation.result import BackCalculation
from lfbayes.files import PathLike
from lfbayes.report import mark_plots
from lfbayes.report.document import Picture, Section, settings_section, write_document
from lfbayes.results.glossary import rounded

FIGURES = (  # what each needs, its function, and its caption
    (
        "body_scale",
        mark_plots.body_scale,
        "The two regressions, each of which serves one hypothesis.",
    ),
    (
        "difference",
        mark_plots.delta,
        "The difference between the hypotheses: the least uncertainty there is.",
    ),
    (
        "body_scale",
        mark_plots.heteroscedasticity,
        "A slope near 1 fits proportionality; one near 0 does not.",
    ),
    (
        "body_scale",
        mark_plots.truncation,
        "Gears select on length, which biases length on radius in the shaded part.",
    ),
    ("lee", mark_plots.lee, "Lines that fall with age at capture are Lee's phenomenon."),
    ("validation", mark_plots.validation, "Errors on fish whose earlier length was measured."),
)


def write_back_calculation(result: BackCalculation, folder: PathLike) -> Path:
    """The lengths by mark, the diagnostics, and what was read."""
    marks, tables = result.marks, result.tables
    pictures = [
        Picture(draw.__name__, caption, partial(draw, result))
        for needs, draw, caption in FIGURES
        if needs in {*tables, *result.columns}
    ]
    shown = [
        tables[name].map(lambda cell: rounded(cell) if isinstance(cell, float) else cell)
        for name in ("validation", "lee_slopes")
        if name in tables
    ]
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
        Section("Diagnostics", result.remarks(), [result.readable(), *shown], pictures=pictures),
        Section(
            "Coefficients",
            tables=[
                tables["coefficients"].map(
                    lambda cell: f"{cell:.6g}" if isinstance(cell, float) else cell
                )
            ],
        ),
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

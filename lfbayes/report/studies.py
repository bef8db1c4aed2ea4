"""The reports of a comparison of methods, and of a study."""

from functools import partial
from pathlib import Path

import pandas as pd

from lfbayes.files import PathLike
from lfbayes.report import method_plots
from lfbayes.report.document import Picture, Section, settings_section, write_document
from lfbayes.report.folder import safe_name
from lfbayes.studies.result import FAR_OFF, MethodComparison, Study

STUDY_GUIDE = (
    "Bias, error and interval width are medians over the fits that succeeded, in percent of the "
    f"truth. Far off is the share of all fits that failed or missed by over {FAR_OFF:.0%}."
)
COMPARISON_GUIDE = (
    "Only the likelihood gives an interval. Where a method's answer moves with its settings, "
    "distrust it."
)
RANKS_GUIDE = "The ranks of {}. The line of a calibrated method stays within the band."
PLOTTED_MEASURES = ("error", "bias", "coverage", "width")


def write_comparison(result: MethodComparison, folder: PathLike) -> Path:
    """Write the methods' estimates, with figures of K and Linf. Returns the page."""
    pictures = [
        Picture(name, f"{name} by each method.", partial(method_plots.methods, result, name))
        for name in ("K", "Linf")
    ]
    results = Section("Results", [COMPARISON_GUIDE], [result.readable()], pictures=pictures)
    return _write(result, folder, [results], {})


def write_study(result: Study, folder: PathLike) -> Path:
    """Write a study's table, with a figure for each quantity and measure. Returns the page."""
    pictures = [
        Picture(
            f"{name}_{measure}",
            f"{method_plots.MEASURES[measure]} of {name}, with two Monte Carlo errors.",
            partial(method_plots.study, result, name, measure),
            wide=True,
        )
        for name, rows in result.table.groupby("quantity", sort=False)
        for measure in PLOTTED_MEASURES
        if rows[measure].notna().any()
    ]
    ranked = {name for cell in result.ranks.values() for name in cell}
    pictures += [
        Picture(
            f"{name}_ranks", RANKS_GUIDE.format(name), partial(method_plots.ranks, result, name)
        )
        for name in result.table["quantity"].unique()
        if name in ranked
    ]
    text = [*result.remarks(), STUDY_GUIDE]
    sections = [Section("Results", text, [result.readable()], pictures=pictures)]
    sections += [Section(name, tables=[one]) for name, one in result.readable_tables().items()]
    taken = {"summary"}
    tables = {safe_name(name, taken): table for name, table in result.tables.items()}
    return _write(result, folder, sections, tables)


def _write(
    result: MethodComparison | Study,
    folder: PathLike,
    results: list[Section],
    tables: dict[str, pd.DataFrame],
) -> Path:
    sections = [
        *results,
        Section("Warnings", points=result.warnings or ["None."], style="warnings"),
        settings_section(result.settings),
    ]
    return write_document(
        folder,
        title=result.title,
        sections=sections,
        summary=result.to_dict(),
        tables={"summary": result.table, **tables},
        files={},
    )

"""The reports of a comparison of methods, and of a study."""

from functools import partial
from pathlib import Path

from lfbayes.files import PathLike
from lfbayes.report import method_plots
from lfbayes.report.document import Picture, Section, settings_section, write_document
from lfbayes.studies.result import MethodComparison, Study

READING = (
    "Bias, error and interval width are medians over the fits that succeeded, in percent of the "
    "truth. Far off is the share of all fits that failed or missed by over 25%."
)


def write_laboratory(result: MethodComparison | Study, folder: PathLike) -> Path:
    """One table, and its figures."""
    if isinstance(result, Study):
        table, text = result.table, [*result.remarks(), READING]
        pictures = [
            Picture(
                f"{name}_{measure}",
                f"{label} of {name}, with two Monte Carlo errors.",
                partial(method_plots.study, result, name, measure),
                wide=True,
            )
            for name in table["quantity"].unique()
            for measure, label in method_plots.MEASURES.items()
            if measure != "far_off" and table[measure][table["quantity"] == name].notna().any()
        ]
    else:
        text = [
            "Only the likelihood gives an interval. Where a method's answer moves with its "
            "settings, distrust it."
        ]
        pictures = [
            Picture(name, f"{name} by each method.", partial(method_plots.methods, result, name))
            for name in ("K", "Linf")
        ]
    sections = [
        Section("Results", text, [result.readable()], pictures=pictures),
        Section("Warnings", points=result.warnings or ["None."], style="warnings"),
        settings_section(result.settings),
    ]
    return write_document(
        folder,
        title=result.title,
        sections=sections,
        summary=result.to_dict(),
        tables={"summary": result.table},
        files={},
    )

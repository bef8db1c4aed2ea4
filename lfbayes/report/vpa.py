"""The VPA report."""

from functools import partial
from pathlib import Path

from lfbayes.files import PathLike
from lfbayes.report import vpa_plots
from lfbayes.report.document import Picture, Section, settings_section, write_document
from lfbayes.vpa.result import SHOWN_ROWS, VPA


def write_vpa(result: VPA, folder: PathLike) -> Path:
    """The report of a VPA on its own."""
    read = [Section("What was read", points=result.notes)] if result.notes else []
    sections = [
        vpa_section(result),
        *read,
        settings_section({**result.settings, **result.diagnostics}),
    ]
    return write_document(
        folder,
        title=result.title,
        sections=sections,
        summary=result.to_dict(),
        tables={"vpa": result.table} | result.tables,
        files={},
    )


def vpa_section(result: VPA) -> Section:
    """Its estimates, warnings and figures."""
    figures = [
        (
            "vpa",
            "What became of the fish, and the fishing mortality that this implies.",
            vpa_plots.vpa,
        )
    ]
    figures.append(
        (
            "vpa_sensitivity",
            "How mean F would change if a guess were wrong.",
            vpa_plots.vpa_sensitivity,
        )
    )
    if result.N.ndim == 2:
        figures.append(
            ("vpa_mortality", "Fishing mortality through time.", vpa_plots.vpa_mortality)
        )
        figures.append(
            (
                "vpa_recruits",
                "Recruitment. The latest values are the least sure.",
                vpa_plots.vpa_recruits,
            )
        )
    pictures = [Picture(name, caption, partial(draw, result)) for name, caption, draw in figures]
    for number, index in enumerate(result.settings.get("indices", ()), 1):
        pictures += [
            Picture(
                f"index_{number}_fit",
                f"The index {index}, and its fit.",
                partial(vpa_plots.index_fit, result, index),
            ),
            Picture(
                f"index_{number}_residuals",
                f"Log residuals of {index}.",
                partial(vpa_plots.index_residuals, result, index),
            ),
        ]
    tables = [
        result.readable(),
        *([result.readable_table()] if result.N.size <= SHOWN_ROWS else []),
    ]
    return Section(
        "Virtual population analysis", tables=tables, points=result.warnings, pictures=pictures
    )

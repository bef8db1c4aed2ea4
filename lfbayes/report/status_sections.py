"""The parts of the assessment report that follow growth."""

from functools import partial

import pandas as pd

from lfbayes.report import mortality_plots, status_plots
from lfbayes.report.document import Picture, Section
from lfbayes.results.glossary import rounded, stated
from lfbayes.status.result import INPUTS, PerRecruit, Status
from lfbayes.workflows.result import Assessment

EVENTS = {
    "SPR < 0.3": "Fishing leaves under 30% of natural spawning",
    "E > 0.5": "Fishing kills more than nature does",
    "F > F0.1": "More fishing would add little yield",
    "M > Z": "The assumed M is impossibly high",
}


def status_section(assessment: Assessment) -> list[Section]:
    """Probabilities, and where their uncertainty comes from."""
    if not isinstance(status := assessment.parts.get("status"), Status):
        return []
    rows = [
        (meaning, event, f"{status.probability[event]:.0%}") for event, meaning in EVENTS.items()
    ]
    shares = ", ".join(
        f"{INPUTS.get(name, name)} {share:.0%}" for name, share in status.uncertainty.items()
    )
    text = [
        "Status is that which today's fishing would lead to in the long run. The limits are common "
        "rules of thumb, not this fishery's own.",
        *([f"The uncertainty in SPR comes from: {shares}."] if shares else []),
    ]
    if assumed := status.settings["assumed"]:
        text.append(f"Assumed, not measured: {' and '.join(assumed)} (see the warnings).")
    pictures = [
        Picture(
            "status_spr",
            "Spawning per recruit, as a share of the unfished level.",
            partial(status_plots.status, status),
        ),
        Picture(
            "status_e",
            "The share of deaths that fishing causes.",
            partial(status_plots.status, status, "E"),
        ),
    ]
    return [
        Section(
            "Stock status",
            text,
            [pd.DataFrame(rows, columns=["", "limit", "probability"])],
            pictures=pictures,
        )
    ]


def mortality_section(assessment: Assessment) -> list[Section]:
    """Each estimator of Z, and the formulas for M."""
    parts, fit = assessment.parts, assessment.fit
    estimators = {"Cohort likelihood": fit} | {
        parts[n].title: parts[n]
        for n in ("catch_curve", "bayesian_catch_curve", "lbspr")
        if n in parts
    }
    rows = [
        (
            title,
            *(stated(part, name) if name in part.estimate else "" for name in ("Z", "L50", "SPR")),
        )
        for title, part in estimators.items()
        if "Z" in part.estimate
    ]
    text = (
        "The first row is the one used. The catch curves and LB-SPR (Hordyk et al. 2016) pool the "
        "samples and assume steady recruitment. They were repeated for every growth draw, so their "
        "intervals include growth's uncertainty."
    )
    pictures = []
    if curve := parts.get("catch_curve"):
        low, high = curve.settings["catch_range"]
        caption = (
            f"The length-converted catch curve (Pauly 1983), over midpoints {low:g} to {high:g}."
        )
        pictures += [
            Picture("catch_curve", caption, partial(mortality_plots.catch_curve, curve)),
            Picture(
                "selection",
                "The share of each length that is caught, from the catch curve.",
                partial(mortality_plots.selection, curve),
            ),
        ]
    if steady := parts.get("bayesian_catch_curve"):
        pictures.append(
            Picture(
                "steady_state",
                "The Bayesian catch curve, fitted to all pooled counts.",
                partial(mortality_plots.steady_state, steady),
            )
        )
    caption = "Natural mortality by empirical formulas. Unless M was given, the orange one is used."
    pictures.append(
        Picture(
            "natural_mortality",
            caption,
            partial(status_plots.natural_mortality, parts["natural_mortality"]),
        )
    )
    said = [
        f"{part.title}: {text}"
        for part in list(estimators.values())[1:]
        for text in part.warnings
        if text not in assessment.warnings
    ]
    table = pd.DataFrame(rows, columns=["method", "Z (per year)", "L50", "SPR"])
    return [Section("Mortality", [text], [table], said, pictures)]


def yield_section(assessment: Assessment) -> list[Section]:
    """Per-recruit curves and the recruitment pattern."""
    parts, F, pictures, tables = assessment.parts, assessment.estimate.get("F"), [], []
    if isinstance(curves := parts.get("thompson_bell"), PerRecruit):
        caption = (
            "Yield and spawning per recruit (Thompson & Bell 1934) at the central estimates, "
            "with SPR's 95% band."
        )
        pictures.append(
            Picture("per_recruit", caption, partial(status_plots.per_recruit, curves, F))
        )
        tables.append(curves.readable())
    if isinstance(knife := parts.get("yield_per_recruit"), PerRecruit):
        caption = (
            "What another mesh size or effort would yield (Beverton & Holt 1957), at the central "
            "estimates."
        )
        pictures.append(Picture("isopleth", caption, partial(status_plots.isopleth, knife, F)))
    if pattern := parts.get("recruitment"):
        pictures.append(
            Picture(
                "recruitment",
                " ".join(pattern.warnings),
                partial(status_plots.recruitment, pattern),
            )
        )
    return [Section("Yield and recruitment", tables=tables, pictures=pictures)] if pictures else []


def classic_table(assessment: Assessment) -> pd.DataFrame:
    """The classic chain's point estimates beside ours."""
    classic = assessment.parts["classic"].estimate
    names = [
        name
        for name in ("Linf", "K", "t_anchor", "C", "Z", "M", "F", "E", "L50")
        if name in classic and name in assessment.estimate
    ]
    rows = [(name, rounded(classic[name]), stated(assessment, name)) for name in names]
    return pd.DataFrame(rows, columns=["", "ELEFAN and catch curve", "this assessment"])

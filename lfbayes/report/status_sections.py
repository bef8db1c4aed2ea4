"""The parts of the assessment report that follow growth."""

import math
from collections.abc import Mapping
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from lfbayes.data.periods import period_text
from lfbayes.report import mortality_plots, status_plots
from lfbayes.report.document import Picture, Section
from lfbayes.report.gear_sections import by_gear_and_year, samples_used
from lfbayes.report.style import BAND, INK, legend_above, with_unit
from lfbayes.results.fit import GIVEN
from lfbayes.results.glossary import percent, rounded, stated
from lfbayes.results.result import Result
from lfbayes.status.result import INPUT_NAMES, PerRecruit, Status, events
from lfbayes.workflows.result import Assessment

SAME_Z = 0.02  # as a share; a smaller gap between two estimates needs no explaining


def status_section(assessment: Assessment) -> list[Section]:
    """Probabilities, and where their uncertainty comes from; no section if there is no status."""
    status = assessment.parts.get("status")
    if not isinstance(status, Status):
        return []
    rows = [
        (meaning, event, percent(status.probability[event]))
        for event, meaning in events(status.settings["limit_spr"]).items()
    ]
    shares = "; ".join(
        f"{INPUT_NAMES[name]} ({share:.0%})"
        for name, share in status.uncertainty.items()
        if share >= 0.01
    )
    text = [
        "Status is where today's fishing would lead in the long run. The usual limits are rules "
        "of thumb, not this fishery's own."
    ]
    if status.verdict is None:
        text[0] = f"With no verdict, these chances are only for the record. {text[0]}"
    if period := status.settings["period"]:
        text[0] += f" Today's fishing is that of {period_text(period)}."
    if shares:
        text.append(
            f"The uncertainty in SPR comes from: {shares}. {status.uncertainty_remarks()[-1]}"
        )
    if shares and (prior := status.prior_influence):
        text.append(
            f"The prior on F/M supplies about {prior.share:.0%} of the information on it. With "
            "that prior halved or doubled, the chance of SPR under the limit would be "
            f"{percent(prior.risk_if_lighter)} or {percent(prior.risk_if_heavier)}."
        )
    if assumed := status.settings["assumed"]:
        text.append(f"Assumed, not measured: {' and '.join(assumed)}.")
    caption = "The share of deaths that fishing causes. The dashed line is the limit."
    pictures = [Picture("status_e", caption, partial(status_plots.status, status, "E"))]
    if status.verdict is None or "years" in status.details:  # or else it is on the first screen
        caption = "Spawning per recruit, as a share of the unfished level."
        pictures.append(Picture("status_spr", caption, partial(status_plots.status, status)))
    table = pd.DataFrame(rows, columns=["", "limit", "probability"])
    return [Section("Stock status", text, [table], pictures=pictures)]


def mortality_section(assessment: Assessment) -> list[Section]:
    """Each estimator of Z, and the formulas for M."""
    parts = assessment.parts
    pooled = [
        parts[name] for name in ("catch_curve", "bayesian_catch_curve", "lbspr") if name in parts
    ]
    estimators = {"Cohort likelihood": assessment.fit, **{part.title: part for part in pooled}}
    if assessment.fit.method == GIVEN:
        del estimators["Cohort likelihood"]
    if "alternatives" in assessment.details:
        estimators = {"The stock model": assessment.fishing, **estimators}
    rows = [
        _mortality_row(title, part) for title, part in estimators.items() if "Z" in part.estimate
    ]
    columns = ["method", "Z (per year)", with_unit("L50", assessment.unit), "SPR"]
    table = pd.DataFrame(rows, columns=columns)
    text = (
        f"The first row is the one used{_moved_by_m(assessment)}. The catch curves and LB-SPR "
        "(Hordyk et al. 2016) pool the samples and assume steady recruitment. They were repeated "
        "for every growth draw, so their intervals include growth's uncertainty."
    )
    if samples := samples_used(assessment, steady=True):
        text += f" They use {samples}."
    warnings = [
        f"{part.title}: {warning}"
        for part in pooled
        for warning in part.warnings
        if warning not in assessment.warnings
    ]
    pictures = [*_mortality_pictures(parts), _natural_mortality_picture(assessment)]
    return [Section("Mortality", [text], [table], warnings, pictures)]


def _moved_by_m(assessment: Assessment) -> str:
    """Why the headline Z is not that of the table, if it is not."""
    if "Z" not in assessment.fishing.estimate or "status" not in assessment.parts:
        return ""
    headline = assessment.estimate["Z"]
    if math.isclose(assessment.fishing.estimate["Z"], headline, rel_tol=SAME_Z):
        return ""
    return f"; weighed against what is known of M, its Z becomes {rounded(headline)}"


def _mortality_row(title: str, result: Result) -> list[str]:
    cells = [
        stated(result, name) if name in result.estimate else "" for name in ("Z", "L50", "SPR")
    ]
    return [title, *cells]


def _mortality_pictures(parts: Mapping[str, Result]) -> list[Picture]:
    pictures = []
    if curve := parts.get("catch_curve"):
        low, high = curve.settings["catch_range"]
        caption = (
            f"The length-converted catch curve (Pauly 1983), over midpoints {low:g} to {high:g}."
        )
        draw = partial(mortality_plots.catch_curve, curve)
        pictures.append(Picture("catch_curve", caption, draw))
        caption = "The share of each length that is caught, from the catch curve."
        pictures.append(Picture("selection", caption, partial(mortality_plots.selection, curve)))
    if pauly := parts.get("pauly_capture"):
        caption = (
            "The same share, if mortality rises from M to Z over the lengths that are partly "
            "caught (Pauly 1987)."
        )
        draw = partial(mortality_plots.selection, pauly)
        pictures.append(Picture("selection_pauly", caption, draw))
    if steady_state := parts.get("bayesian_catch_curve"):
        caption = "The Bayesian catch curve, fitted to all pooled counts."
        draw = partial(mortality_plots.steady_state, steady_state)
        pictures.append(Picture("steady_state", caption, draw))
    return pictures


def _natural_mortality_picture(assessment: Assessment) -> Picture:
    def draw(*, ax: Axes) -> None:
        status_plots.natural_mortality(assessment.parts["natural_mortality"], ax=ax)
        if "M" in assessment.estimate:
            M = assessment.estimate["M"]
            ax.axvline(M, color=INK, ls="--", lw=1, label=f"This assessment: {rounded(M)}")
            low, high = assessment.interval.get("M", (M, M))
            if high > low:
                ax.axvspan(low, high, color=BAND, lw=0, zorder=0, label="Its 95% interval")
            legend_above(ax)

    used = any(warning.code == "empirical_m" for warning in assessment.warnings)
    role = "They are only for comparison."
    if used:
        role = "The orange one was used, and weighed against the lengths, since M is part of Z."
    caption = f"Natural mortality by empirical formulas, less their measured bias. {role}"
    return Picture("natural_mortality", caption, draw)


def yield_section(assessment: Assessment) -> list[Section]:
    """Per-recruit curves and the recruitment pattern; no section if there are neither."""
    parts = assessment.parts
    F = assessment.estimate.get("F")
    pictures = []
    tables = []
    if isinstance(curves := parts.get("thompson_bell"), PerRecruit):
        caption = (
            "Yield and spawning per recruit (Thompson & Bell 1934) at the central estimates, "
            "with SPR's 95% band."
        )
        draw = partial(status_plots.per_recruit, curves, F)
        pictures.append(Picture("per_recruit", caption, draw))
        tables.append(curves.readable())
    if isinstance(knife_edge := parts.get("yield_per_recruit"), PerRecruit):
        caption = (
            "What another mesh size or effort would yield (Beverton & Holt 1957), at the central "
            "estimates."
        )
        if by_gear_and_year(assessment.fishing):
            caption += " It takes all fishing for one gear that holds every fish above one length."
        pictures.append(Picture("isopleth", caption, partial(status_plots.isopleth, knife_edge, F)))
    if pattern := parts.get("recruitment"):
        caption = " ".join(pattern.warnings)
        if samples := samples_used(assessment, steady=False):
            caption += f" It uses {samples}."
        pictures.append(Picture("recruitment", caption, partial(status_plots.recruitment, pattern)))
    if not pictures:
        return []
    return [Section("Yield and recruitment", tables=tables, pictures=pictures)]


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

"""The sections on other methods, which check an assessment but have no part in its verdict."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

import pandas as pd

from lfbayes.data.periods import recent
from lfbayes.plot.labels import LIGHTS, as_ratio, two_decimals, with_unit
from lfbayes.report.cells import readable, rows_of, stated_or_blank, table
from lfbayes.report.checks import by_gear_and_year, latest
from lfbayes.report.sections import Picture, Section
from lfbayes.results.fit import GIVEN, Fit
from lfbayes.results.glossary import meaning, percent, rounded, stated, unit_of
from lfbayes.results.result import Result
from lfbayes.results.tables import mohn_rho
from lfbayes.workflows.result import Assessment

SAME_Z = 0.02  # as a share; a smaller gap between two estimates needs no explaining
HEADERS = {"B_over_B0": "B/B0", "F": "F (per year)", "risk": "risk of SPR under the limit"}
POOLED = ("catch_curve", "seasonal_catch_curve", "bayesian_catch_curve", "lbspr")
LBB_FORMS = {"lbb": "Corrected", "lbb_uncorrected": "Uncorrected"}
COPE_PUNT = {
    "green": "puts the spawners above",
    "amber": "cannot tell whether the spawners are above",
    "red": "puts the spawners below",
}
# The report states these assumptions once, for all of its methods.
SHARED_WARNINGS = ("maturity_assumed", "weight_assumed", "unit_assumed")
# The figures of mortality, by the names of their files: the part, the function, and the caption.
MORTALITY_FIGURES = {
    "catch_curve": ("catch_curve", "catch_curve", "The length-converted catch curve (Pauly 1983)."),
    "seasonal_catch_curve": ("seasonal_catch_curve", "catch_curve", "The seasonal catch curve."),
    "selection": ("catch_curve", "selection", "The share caught, by the catch curve."),
    "selection_pauly": ("pauly_capture", "selection", "The same, if Z rises from M (Pauly 1987)."),
    "steady_state": ("bayesian_catch_curve", "steady_state", "The Bayesian catch curve's fit."),
}


def cross_check_sections(assessment: Assessment) -> list[Section]:
    """Each of these whose method was run."""
    of_status = (_sensitivity, _retrospective, _mean_lengths)
    writers = (*of_status, _mortality, _indicators, _lbb, _yield, _classic)
    return [section for write in writers for section in write(assessment)]


def samples_used(assessment: Assessment, *, steady: bool) -> str:
    """The samples of the methods that know one gear, and perhaps need a ``steady`` state.

    It is empty where they had all that there are.
    """
    gear = assessment.settings.get("reference_gear")
    several = len(assessment.fishing.frequencies.gears) > 1
    whose = f" of one gear ({gear})" if gear and several else ""
    if steady and "years" in assessment.details:
        return f"only the last twelve months' samples{whose}"
    if steady and recent(assessment.fit.frequencies) is not assessment.fit.frequencies:
        return f"only the last three years' samples{whose}"
    return f"only the samples{whose}" if whose else ""


def _uses(assessment: Assessment, *, steady: bool = False) -> str:
    samples = samples_used(assessment, steady=steady)
    return f" This check uses {samples}." if samples else ""


def _sensitivity(assessment: Assessment) -> Iterator[Section]:
    if methods := assessment.parts.get("side_by_side"):
        caveat = "All use the same lengths, so agreement is no proof."
        if samples := samples_used(assessment, steady=True):
            caveat = f"They may rightly differ, as the others use {samples}."
        text = (
            "A method agrees if its estimates lie inside this assessment's 95% intervals, and "
            f"within a factor of 1.4 of its own. {caveat} LBB finds its own Linf and M/K."
        )
        yield Section(methods.title, [text], tables=[_two_decimals(methods.table)])
    if cases := assessment.parts.get("sensitivity"):
        text = (
            "The status with one assumption changed at a time. F is found anew, so that the catch "
            "keeps the mean length that was seen."
        )
        shown = _two_decimals(cases.table.assign(risk=[*map(percent, cases.columns["risk"])]))
        yield Section("What if an assumption is wrong?", [text], tables=[shown])


def _two_decimals(numbers: pd.DataFrame) -> pd.DataFrame:
    def text(value: float) -> str:
        return "" if math.isnan(value) else f"{value:.2f}" if value < 1 else rounded(value)

    shown = readable(numbers.dropna(axis="columns", how="all"), text)
    return shown.rename(columns=lambda name: HEADERS.get(name, as_ratio(name)))


def _retrospective(assessment: Assessment) -> Iterator[Section]:
    if not (runs := assessment.details.get("retrospective")):
        return
    today = {row["year"]: row["F"] for row in rows_of(runs) if not row["left_out"]}
    ends = {row["left_out"]: row for row in rows_of(runs) if row["left_out"]}
    shown = table(
        {
            "data up to": end["year"],
            "that year's F, then": rounded(end["F"]),
            "with all years": rounded(today[end["year"]]),
            "difference": f"{end['F'] / today[end['year']] - 1:+.0%}",
        }
        for end in ends.values()
    )
    text = (
        "The model was fitted again without its last years (Mohn 1999). If the shorter runs all "
        "end well to one side, expect the latest F to be revised likewise. These are best fits, "
        "so they differ a little from the medians above. Mohn's rho, the mean difference, is "
        f"{mohn_rho(runs):+.2f}."
    )
    caption = "F with the last years left out in turn. A mark ends each shorter run."
    pictures = [Picture("retrospective", caption, assessment)]
    yield Section("What if the last years are left out?", [text], tables=[shown], pictures=pictures)


def _mean_lengths(assessment: Assessment) -> Iterator[Section]:
    if not (result := assessment.parts.get("mean_length_trend")):
        return
    method = (
        "A simpler check of the trend (Gedamke & Hoenig 2006) reads total mortality Z from the "
        "mean length of the large fish, which falls as Z rises. It misses any fishing that takes "
        f"only smaller fish.{_uses(assessment)}"
    )
    caption = "The mean length of the large fish, and what the fitted Z predicts."
    pictures = [Picture("mean_length_trend", caption, result, name="mean_length")]
    text = [method, *result.remarks()]
    yield Section("Do mean lengths agree?", text, result.warnings, [result.readable()], pictures)


def _mortality(assessment: Assessment) -> Iterator[Section]:
    parts, fishing = assessment.parts, assessment.fishing
    pooled = {parts[name].title: parts[name] for name in POOLED if name in parts}
    methods: dict[str, Result] = {}
    if "alternatives" in assessment.details:
        methods["The stock model"] = fishing
    if assessment.fit.method != GIVEN:
        methods["Cohort likelihood"] = assessment.fit
    columns = {"Z": "Z (per year)", "L50": with_unit("L50", assessment.unit), "SPR": "SPR"}
    rows = [
        {"method": title} | {head: stated_or_blank(one, name) for name, head in columns.items()}
        for title, one in (methods | pooled).items()
        if "Z" in one.estimate
    ]
    if rows and methods:
        rows[0]["SPR"] = stated_or_blank(assessment, "SPR")
    used = "The first row is the one used"
    Z = assessment.estimate.get("Z", 0)
    if "status" in parts and not math.isclose(fishing.estimate.get("Z", Z), Z, rel_tol=SAME_Z):
        used += f"; weighed against what is known of M, its Z becomes {rounded(Z)}"
    text = (
        f"{used}. Catch curves and LB-SPR (Hordyk et al. 2016) pool the samples and assume steady "
        "recruitment. They are repeated for every growth draw, so their intervals include growth's "
        f"uncertainty.{_uses(assessment, steady=True)}"
    )
    pictures = [
        Picture(figure, caption, parts[part], name=name, main=name == "catch_curve")
        for name, (part, figure, caption) in MORTALITY_FIGURES.items()
        if part in parts
    ]
    if curve := parts.get("catch_curve"):
        low, high = curve.settings["catch_range"]
        text += f" The catch curve's line runs through the midpoints {low:g} to {high:g}."
    if formulas := parts.get("natural_mortality"):
        role = "They are only for comparison."
        if any(warning.code == "empirical_m" for warning in assessment.warnings):
            role = "The orange one was used, and weighed against the lengths, since M is part of Z."
        caption = f"Natural mortality by empirical formulas, less their measured bias. {role}"
        pictures.append(Picture("natural_mortality", caption, formulas, assessment))
    warnings = _own_warnings(pooled, assessment)
    section = Section("Mortality by other methods", points=warnings, pictures=pictures)
    yield section._replace(text=[text], tables=[table(rows)]) if rows else section


def _own_warnings(methods: Mapping[str, Result], assessment: Assessment) -> list[str]:
    """The warnings that the assessment lacks, each once, after the names of those that gave it."""
    names = defaultdict(list)
    for name, result in methods.items():
        for warning in result.warnings:
            if warning not in assessment.warnings:
                names[warning].append(name)
    return [f"{' and '.join(givers)}: {warning}" for warning, givers in names.items()]


def _indicators(assessment: Assessment) -> Iterator[Section]:
    if not (result := assessment.parts.get("indicators")):
        return
    year = result.columns["year"][-1]
    rows = {row["indicator"]: row for row in rows_of(result.columns) if row["year"] == year}
    lights = [row["light"] for name, row in rows.items() if name != "Pobj"]
    unclear = f", with {lights.count('amber')} unclear" if "amber" in lights else ""
    text = [
        f"In {'these samples' if year == 'all' else year}, the catch meets {lights.count('green')} "
        f"of the {len(lights)} references and misses {lights.count('red')}{unclear}. Cope & Punt's "
        f"(2009) rule {COPE_PUNT[rows['Pobj']['light']]} 40% of their unfished level."
        f"{_uses(assessment)}",
        "The indicators of ICES (2018) and Froese (2004) compare the lengths caught with those of "
        "a well-managed stock. They are a check, and have no part in the verdict. They assume "
        "steady recruitment and a gear that holds large fish. "
        "A light is unclear where its 95% interval, which comes from growth, M and maturity, "
        "spans its reference. Popt and Pmat are ideals that few fisheries reach.",
    ]
    shown = table(
        {
            "indicator": as_ratio(name),
            "light": LIGHTS[row["light"]],
            "value (95% interval)": two_decimals(row["value"], row["low"], row["high"]),
            "reference": row["reference"],
            "meaning": meaning(name),
        }
        for name, row in rows.items()
    )
    warnings = [warning for warning in result.warnings if warning.code not in SHARED_WARNINGS]
    pictures = [Picture("indicators", "The indicators, with their references in brackets.", result)]
    yield Section("Length-based indicators", text, warnings, [shown], pictures=pictures)


def _lbb(assessment: Assessment) -> Iterator[Section]:
    parts = assessment.parts
    if not (forms := {words: parts[name] for name, words in LBB_FORMS.items() if name in parts}):
        return
    text = (
        "LBB (Froese et al. 2018) fits a steady state to the pooled lengths, under priors of its "
        "own, and has no part in the verdict. As first published, it leaves out that fish pile up "
        "in the longer classes as their growth slows, and so finds less fishing and more biomass "
        f"than the corrected form does.{_uses(assessment, steady=True)}"
    )
    estimates = table(
        {"": as_ratio(name)}
        | {words: stated(fit, name, unit_of(name, fit.unit)) for words, fit in forms.items()}
        | {"meaning": meaning(name)}
        for name in next(iter(forms.values())).estimate
    )
    caption = "The pooled catch, and LBB's fit to it."
    if len(forms) > 1:
        caption += " The two forms draw nearly one curve, so the fit cannot choose between them."
    tables = [estimates, *_biomass_by_year(forms)]
    pictures = [Picture("lbb", caption, *forms.values())]
    warnings = _own_warnings(forms, assessment)
    yield Section("Relative biomass by LBB", [text], warnings, tables, pictures)


def _biomass_by_year(forms: Mapping[str, Result]) -> Iterator[pd.DataFrame]:
    columns = {
        f"{words} B/B0": {
            row["year"]: two_decimals(row["value"], row["low"], row["high"])
            for row in rows_of(fit.details["years"])
            if row["quantity"] == "B_over_B0"
        }
        for words, fit in forms.items()
        if "years" in fit.details
    }
    if columns:
        yield pd.DataFrame(columns).sort_index().fillna("no fit").reset_index(names="year")


def _yield(assessment: Assessment) -> Iterator[Section]:
    F = assessment.estimate.get("F")
    pictures = []
    if curves := assessment.parts.get("thompson_bell"):
        caption = (
            "Yield and spawning per recruit (Thompson & Bell 1934) at the central estimates, "
            "with the 95% band of SPR at each F."
        )
        pictures.append(Picture("per_recruit", caption, curves, F))
    if knife_edge := assessment.parts.get("yield_per_recruit"):
        caption = "What another mesh size or effort would yield (Beverton & Holt 1957)."
        if by_gear_and_year(assessment.fishing):
            caption += " It takes all fishing for one gear that holds every fish above one length."
        pictures.append(Picture("isopleth", caption, knife_edge, F))
    if pattern := assessment.parts.get("recruitment"):
        caption = " ".join(pattern.warnings) + _uses(assessment)
        pictures.append(Picture("recruitment", caption, pattern))
    tables = [curves.readable()] if curves else []
    yield Section("Yield and recruitment", tables=tables, pictures=pictures)


def _classic(assessment: Assessment) -> Iterator[Section]:
    fit = assessment.parts.get("elefan", assessment.fit)
    if not (isinstance(fit, Fit) and (surface := assessment.parts.get("response_surface"))):
        return
    text = (
        "For continuity with earlier work: the curve of highest ELEFAN I score, one catch curve, "
        "and one value of M. The score is not a likelihood, and its maximum is often far from "
        f"the truth.{_uses(assessment)}"
    )
    if "years" in assessment.details:
        text += " Its Z, F and E are of all years together, and this assessment's of the last."
    classic = assessment.parts["classic"]
    shown = table(
        {
            "": name,
            "ELEFAN and catch curve": rounded(classic.estimate[name]),
            "this assessment": stated(assessment, name),
        }
        for name in ("Linf", "K", "t_anchor", "C", "Z", "M", "F", "E", "L50")
        if name in classic.estimate and name in assessment.estimate
    )
    data = fit.frequencies
    data, cut = latest(data) if by_gear_and_year(assessment.fit) else (data, "")
    peaks = f"The samples as ELEFAN sees them: counts above their moving average are peaks.{cut}"
    score = "The ELEFAN score over Linf and K, with the season held at its estimate."
    pictures = [
        Picture("restructured", peaks, data, fit),
        Picture("response_surface", score, surface, fit),
    ]
    warnings = [*_own_warnings({"ELEFAN": fit}, assessment), *classic.warnings]
    yield Section("The classic analysis", [text], warnings, [shown], pictures=pictures)

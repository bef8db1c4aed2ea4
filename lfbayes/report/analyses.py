"""The reports of a VPA, a catch rate, a back-calculation, a comparison of methods, and a study."""

from collections.abc import Iterator
from functools import singledispatch
from pathlib import Path

from lfbayes.backcalculation.result import BackCalculation
from lfbayes.files import PathLike
from lfbayes.plot.labels import MEASURES
from lfbayes.report.cells import readable
from lfbayes.report.classic import write_classic, write_short
from lfbayes.report.folder import safe_name
from lfbayes.report.sections import Picture, Section, pictures_of
from lfbayes.results.result import Result
from lfbayes.studies.result import FAR_OFF, MethodComparison, Study
from lfbayes.vpa.result import SHOWN_ROWS, VPA, StandardisedCPUE

VPA_CAPTIONS = {
    "vpa": "What became of the fish, and the fishing mortality that this implies.",
    "vpa_sensitivity": "How mean F would change if a guess were wrong.",
    "vpa_mortality": "Fishing mortality through time.",
    "vpa_recruits": "Recruitment. The latest values are the least sure.",
}
MARK_CAPTIONS = {
    "body_scale": "The two regressions, each of which serves one hypothesis.",
    "delta": "The difference between the hypotheses: a lower bound on the uncertainty.",
    "heteroscedasticity": "A slope near 1 fits proportionality; one near 0 does not.",
    "truncation": "Gears select on length, which biases length on radius in the shaded part.",
    "lee": "Lines that fall with age at capture are Lee's phenomenon.",
    "length_spread": "A sound formula gives lengths that vary about as much as observed ones.",
    "validation": "Errors on fish whose earlier length was measured.",
}
# Each of a back-calculation's tables by age: its heading, its sentence, and the columns shown.
AGE_TABLES = {
    "spread": (
        "Spread of lengths at age",
        "Fish caught at each age, against older fish back-calculated to that mark. The ratio of "
        "their coefficients of variation should be near 1.",
        ["method", "age", "n_observed", "sd_observed", "sd", "cv_ratio"],
    ),
    "cohorts": (
        "Within each cohort",
        "The mean back-calculated length less the mean observed at that age, with its 95% limits. "
        "Growth since the mark makes it negative, and only gross errors show.",
        ["method", "cohort", "age", "mean_observed", "difference", "low", "high"],
    ),
}
HEADERS = {
    "n_observed": "fish caught",
    "sd_observed": "observed sd",
    "sd": "back-calculated sd",
    "cv_ratio": "CV ratio",
    "mean_observed": "observed",
}


@singledispatch
def write_analysis(result: Result, folder: PathLike) -> Path:
    """The report of any result that is not an assessment. Returns its page."""
    return write_classic(result, folder)


def vpa_section(result: Result) -> Section:
    """A VPA's warnings, estimates and figures."""
    assert isinstance(result, VPA)
    tables = [result.readable()]
    if result.N.size <= SHOWN_ROWS:
        tables.append(result.readable_table())
    pictures = pictures_of(result, VPA_CAPTIONS)
    pictures[0].main = True
    for i, index in enumerate(result.settings.get("indices", ()), 1):
        for kind in ("fit", "residuals"):
            caption = f"The index {index}, and its {kind}."
            name = f"index_{i}_{kind}"
            pictures.append(Picture(f"index_{kind}", caption, result, index, name=name))
    return Section("Virtual population analysis", (), result.warnings, tables, pictures=pictures)


@write_analysis.register
def _vpa(result: VPA, folder: PathLike) -> Path:
    section = vpa_section(result)
    estimates, *rows = section.tables
    section = section._replace(heading="Estimates", points=(), tables=[estimates])
    details = [Section("The stock, row by row", tables=rows)]
    tables = {"vpa": result.table} | result.tables
    settings = {**result.settings, **result.diagnostics}
    return write_short(result, folder, [section], tables, settings, result.notes, details)


@write_analysis.register
def _cpue(result: StandardisedCPUE, folder: PathLike) -> Path:
    caption = "The nominal rate is all the catch over all the effort. Bars are 95% intervals."
    pictures = [Picture("cpue", caption, result)]
    index = "Other analyses can read it from tables/index.csv."
    terms = (
        "Each share is what a term adds to those above it. Every level's relative effect is in "
        "tables/effects.csv."
    )
    sections = [
        Section("The index", [index], tables=[result.readable()], pictures=pictures),
        Section("What each term explains", [terms], tables=[result.readable_terms()]),
    ]
    settings = {name: result.settings[name] for name in ("terms", "zeros")}
    tables = {"effects": result.table} | result.tables
    return write_short(result, folder, sections, tables, settings, result.notes)


@write_analysis.register
def _back_calculation(result: BackCalculation, folder: PathLike) -> Path:
    marks, tables = result.marks, result.tables
    diagnostics = [result.readable()]
    for name in ("validation", "lee_slopes"):
        if len(tables.get(name, ())):
            diagnostics.append(readable(tables[name]).rename(columns={"slope": "slope on age"}))
    text = (
        f"There are {len(marks.mark):,} marks on {len(marks.length):,} fish. Every fish's lengths "
        "are in tables/lengths.csv."
    )
    pictures = pictures_of(result, MARK_CAPTIONS)
    sections = [
        Section("Mean length at each mark", [text], tables=[result.by_mark()]),
        Section("Diagnostics", result.remarks(), tables=diagnostics, pictures=pictures),
    ]
    details = [
        Section(heading, [about], tables=[readable(tables[name][shown]).rename(columns=HEADERS)])
        for name, (heading, about, shown) in AGE_TABLES.items()
        if name in tables
    ]
    details.append(
        Section("Coefficients", tables=[readable(tables["coefficients"], "{:.6g}".format)])
    )
    settings = {"file": marks.source, **result.settings, "methods": result.methods}
    tables = {"lengths": result.table} | tables
    return write_short(result, folder, sections, tables, settings, marks.notes, details)


@write_analysis.register
def _comparison(result: MethodComparison, folder: PathLike) -> Path:
    text = "Distrust a method whose answer changes much with its settings."
    pictures = [
        Picture("methods", f"{name} by each method.", result, name, name=name)
        for name in ("K", "Linf")
    ]
    section = Section("Results", [text], tables=[result.readable()], pictures=pictures)
    return write_short(result, folder, [section], {"summary": result.table}, result.settings)


@write_analysis.register
def _study(result: Study, folder: PathLike) -> Path:
    guide = (
        "Bias, absolute error and interval width are medians over the fits that succeeded, in "
        "percent of the truth. Coverage is the share of the 95% intervals that held the truth. "
        f"Far off is the share of all fits that failed or missed by over {FAR_OFF:.0%}."
    )
    sections = [
        Section("Results", [*result.remarks(), guide], tables=[result.readable()]),
        *(Section(name, tables=[one]) for name, one in result.readable_tables().items()),
        Section("Figures", pictures=list(_study_pictures(result))),
    ]
    taken = {"summary"}
    tables = {"summary": result.table}
    tables |= {safe_name(name, taken): table for name, table in result.tables.items()}
    return write_short(result, folder, sections, tables, result.settings)


def _study_pictures(result: Study) -> Iterator[Picture]:
    for name, rows in result.table.groupby("quantity", sort=False):
        for measure in ("error", "bias", "coverage", "width"):
            if rows[measure].notna().any():
                caption = f"{MEASURES[measure]} of {name}, and two Monte Carlo standard errors."
                yield Picture("study", caption, result, name, measure, name=f"{name}_{measure}")
        if any(name in cell for cell in result.ranks.values()):
            caption = f"The ranks of {name}. The line of a calibrated method stays within the band."
            yield Picture("ranks", caption, result, name, name=f"{name}_ranks")

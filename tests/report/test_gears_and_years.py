"""The report and figures of fits by gear and year, from results that are made up."""

import csv
import itertools
import re
from dataclasses import replace
from html import unescape

import numpy as np
import pytest
from helpers import BREAM, table
from matplotlib.figure import Figure

import lfbayes
from lfbayes import InputError, plot
from lfbayes.plot.drawing import WIDE, gear_styles
from lfbayes.report import document
from lfbayes.report.assessment import chapters_of
from lfbayes.report.cross_checks import samples_used
from lfbayes.report.first_page import first_page
from lfbayes.report.methods_text import methods_section
from lfbayes.results.result import Result
from lfbayes.results.tables import with_limits
from lfbayes.status.result import Advice, Status, events
from lfbayes.workflows.result import Assessment

NET, LINE, SURVEY = "<script>$x^$", "_line", "=survey"
PARTS_OF_F = {NET: 0.6, LINE: 0.4, SURVEY: 0.0}
PEAKS = {NET: 15, LINE: 30, SURVEY: 22, "": 20}
LENGTHS = np.arange(5.0, 45, 2)
ERRORS = np.exp(np.linspace(-0.2, 0.2, 41))  # of every draw; their median is 1
SAMPLED = (2018, 2019, 2021, 2022)


def bell(gear):
    return np.exp(-(((LENGTHS - PEAKS[gear]) / 6) ** 2))


def joined(rows):
    """Columns, from pieces that each hold some rows."""
    pieces = [dict(zip(row, np.broadcast_arrays(*row.values()), strict=True)) for row in rows]
    return {name: np.concatenate([one[name].ravel() for one in pieces]) for name in pieces[0]}


def made_fit(gears=PARTS_OF_F, sampled=SAMPLED, *, yearly=True):
    """F doubles from 0.5. Each count is as expected, but for the last gear's, which are 2 more."""
    dates = np.array([f"{year}-{month}-15" for year in sampled for month in ("03", "09")])
    expected = {gear: np.tile(np.round(40 * bell(gear)) + 1, (len(dates), 1)) for gear in gears}
    extra = {gear: 2.0 * (gear == list(gears)[-1]) for gear in gears}
    parts = {
        gear: table(LENGTHS, expected[gear] + extra[gear], dates, source=f"/a, b/{number}.csv")
        for number, gear in enumerate(gears)
    }
    columns = joined(
        {"gear": gear, "date": dates[:, None], "length": LENGTHS, "residual": extra[gear]}
        | dict.fromkeys(("expected", "low", "high"), expected[gear])
        | {"observed": parts[gear].counts}
        for gear in gears
    )
    years = np.arange(sampled[0], sampled[-1] + 1)
    F = np.linspace(0.5, 1, len(years))
    shares = np.array(list(gears.values()))
    details = {
        "selectivity": joined(
            {"gear": gear, "length": LENGTHS} | with_limits("selectivity", bell(gear)[None])
            for gear in gears
        )
    }
    if "" in gears:
        del columns["gear"]
    else:
        details["gears"] = {
            "gear": np.array(list(gears)),
            "selection": np.array(["normal", "meshes:50:60", "my_curve"][: len(gears)]),
            "samples": np.full(len(gears), len(dates)),
            "fish": np.array([part.counts.sum() for part in parts.values()]),
            **with_limits("F", np.outer(ERRORS, shares)),
            "share_given": shares,
            "share_fitted": shares,
        }
    if yearly:
        details["years"] = {"year": years, "samples": 2 * len(gears) * np.isin(years, sampled)}
        details["years"] |= with_limits("F", np.outer(ERRORS, F))
        details["retrospective"] = joined(
            {"left_out": n, "year": years[: len(F) - n], "F": (1 + n / 10) * F[: len(F) - n]}
            for n in range(3)
        )
    estimate = BREAM._asdict() | {"Z": 1.7, "M": 0.7, "F": 1.0, "F_change": 2.0}
    return lfbayes.Fit(
        title="Made",
        method="likelihood",
        data=parts.get("") or lfbayes.LengthFrequencies.of_gears(parts),
        estimate=estimate,
        draws={name: value * ERRORS for name, value in estimate.items()},
        vectors={"F_by_gear_and_year": ERRORS[:, None, None] * np.outer(shares, F)},
        columns=columns,
        details=details,
        settings={"selection": "normal", "priors": {}},
    )


def made_advice():
    """Closing the net raises SPR from 0.2 to 0.5, and closing the line to 0.4."""
    rows = []
    for gear, effort, mesh in itertools.product((NET, LINE), (0.0, 0.5, 1.0), (1.0, 1.2)):
        SPR = 0.2 + PARTS_OF_F[gear] * (1 - effort) / 2
        row = {"gear": gear, "effort": effort, "mesh": mesh, "risk": float(SPR < 0.3)}
        for name, value in {"SPR": SPR, "relative_yield": 1, "share_of_yield": effort / 2}.items():
            row |= with_limits(name, value * ERRORS[:, None])
        rows.append(row)
    return Advice(
        title="Advice by gear",
        estimate={},
        columns=joined(rows),
        options={NET: {}},
        recommendation="Close the net.",
        settings={"target_spr": 0.4, "limit_spr": 0.3},
    )


def made_assessment(fit, verdict="It is fished too hard.", **parts):
    details = {}
    if years := fit.details.get("years"):
        SPR = with_limits("SPR", np.outer(ERRORS, 0.2 / years["F"]))
        details["years"] = {**years, **SPR, "risk": 1.0 * (SPR["SPR"] < 0.3)}
    status = Status(
        title="Stock status",
        estimate={"M": 0.7},
        draws={"SPR": 0.2 * ERRORS, "E": 0.6 * ERRORS},
        probability=dict.fromkeys(events(0.3), 0.5),
        uncertainty={},
        verdict=verdict,
        withheld=None if verdict else "Large fish escape.",
        settings={"assumed": (), "limit_spr": 0.3, "period": None},
        details=details,
    )
    settings = {"M": 0.7, "maturity": 22.0, "limit_spr": 0.3}
    if fit.data.gears:
        settings["reference_gear"] = list(fit.data.gears)[-1]
    return Assessment(
        title="Assessment",
        fit=fit,
        parts={"status": status, **parts},
        estimate=fit.estimate,
        details={**fit.details, **details},
        settings=settings,
    )


@pytest.fixture(scope="module")
def assessment():
    return made_assessment(made_fit(), advice_by_gear=made_advice())


def drawn(figure, *arguments, **options):
    ax = Figure(figsize=WIDE, layout="constrained").add_subplot()
    assert figure(*arguments, ax=ax, **options) is ax
    ax.figure.draw_without_rendering()  # which fails if $x^$ is taken for a formula
    return ax


def sections(assessment):
    chapters = chapters_of(assessment, full=True)
    return {section.heading: section for chapter in chapters for section in chapter.sections}


def lines(ax):
    """Those in the legend, by their labels as they read."""
    handles = zip(*ax.get_legend_handles_labels(), strict=True)
    return {label.replace("\\$", "$").strip(): handle for handle, label in handles}


def test_every_gear_has_its_curve_under_its_own_name(assessment):
    curves = lines(drawn(plot.selectivity, assessment))
    assert list(curves) == [NET, LINE, SURVEY]
    np.testing.assert_allclose(curves[LINE].get_ydata(), bell(LINE))
    assert drawn(plot.selectivity, made_fit({"": 1.0})).get_legend() is None


def test_a_name_that_cannot_be_drawn_is_numbered_and_long_ones_stay_distinct():
    long = "gillnet of the outer reef, with a mesh of "
    styles = gear_styles(["chalut à perche", "刺し網", f"{long}50 mm", f"{long}60 mm"])
    first, second, *rest = (style.label for style in styles.values())
    assert (first, second) == ("chalut à perche", "Gear 2")
    assert len(set(rest)) == 2 and max(map(len, rest)) <= 24


def test_spr_by_year_has_its_limit_and_marks_the_unsampled_year(assessment):
    shown = lines(drawn(plot.by_year, assessment))
    np.testing.assert_allclose(shown["Estimate"].get_ydata()[[0, -1]], [0.4, 0.2])
    assert list(shown["No samples"].get_xdata()) == [2020]
    assert shown["Limit (30%)"].get_ydata()[0] == 0.3


def test_f_by_year_is_split_among_the_gears_that_fish(assessment):
    shown = lines(drawn(plot.by_year, assessment.fit, "F"))
    assert SURVEY not in shown
    parts = shown[NET].get_ydata() + shown[LINE].get_ydata()
    np.testing.assert_allclose(parts, shown["Estimate"].get_ydata())


def test_the_retrospective_compares_each_runs_last_year(assessment):
    shown = lines(drawn(plot.retrospective, assessment))
    assert list(shown["Up to 2020"].get_xdata()) == [2018, 2019, 2020]
    [compared] = sections(assessment)["What if the last years are left out?"].tables
    assert compared.iloc[:, [0, -1]].to_numpy().tolist() == [[2021, "+10%"], [2020, "+20%"]]


def test_a_change_in_z_is_marked_among_the_mean_lengths():
    result = Result(
        title="Made",
        estimate={"changes": 1, "change_1": 2020.0},
        settings={"Lc": 20.0},
        columns={"year": np.array(SAMPLED), "mean_length": LENGTHS[:4], "fitted": LENGTHS[:4]},
    )
    assert lines(drawn(plot.mean_length_trend, result))["Z changes"].get_xdata()[0] == 2019.5


def test_impact_is_spr_with_each_gear_closed(assessment):
    dots = [line for line in drawn(plot.impact, assessment).lines if line.get_marker() == "o"]
    np.testing.assert_allclose([dot.get_xdata()[0] for dot in dots], [0.2, 0.5, 0.4])
    gears, impacts = sections(assessment)["The gears"].tables
    assert gears["F (per year)"].iloc[-1] == "none: a survey"
    assert [cell[:3] for cell in impacts["SPR without it"]] == ["50%", "40%"]
    grids = sections(assessment)["One gear at a time"].grids
    spawning, _, risk = grids.numbers.values()
    assert list(spawning.loc[NET]) == ["20%", "35%", "50%"]
    assert list(risk.loc[NET]) == [">99%", "<1%", "<1%"]
    assert list(grids.styles.loc[NET]) == ["poor", "fair", "good"]


@pytest.mark.parametrize(("years", "rows"), [(1, 1), (10, 10), (25, 9)])
def test_several_gears_have_a_panel_for_each_year_or_run_of_years(years, rows):
    ax = drawn(plot.predictive, made_fit(sampled=range(2000, 2000 + years), yearly=False))
    assert len(lines(ax)["Observed"].get_paths()) == 3 * rows
    assert ax.texts[0].get_text().endswith(", 2000 to 2002" if years > 10 else ", 2000")
    boxes = [text.get_window_extent() for text in (*ax.texts, *ax.get_xticklabels())]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_a_figure_of_one_gear_holds_that_gears_samples(assessment):
    for gear, residual in {LINE: 0, "=Survey ": 2}.items():
        [mesh] = drawn(plot.residuals, assessment.fit, gear=gear).collections
        assert set(mesh.get_array().compressed()) == {residual}
    shown = lines(drawn(plot.predictive, assessment.fit, "2019-03-15", gear=NET))
    np.testing.assert_allclose(shown["Observed"].get_ydata(), np.round(40 * bell(NET)) + 1)
    drawn(plot.residuals, made_fit({LINE: 1.0}))


def test_a_figure_says_what_it_lacks(assessment):
    fit = assessment.fit
    plain = replace(made_fit({"": 1.0}), details={})
    for message, draw in {
        "each gear has its own figure.*_line": lambda: plot.residuals(fit),
        "no gear is called 'trawl'.*_line": lambda: plot.predictive(fit, gear="trawl"),
        "do not tell gears apart": lambda: plot.residuals(plain, gear=LINE),
        "no SPR by year": lambda: plot.by_year(fit),
        "takes .*yearly=True": lambda: plot.by_year(plain, "F"),
        "four years or more": lambda: plot.retrospective(plain),
        "with gears, years or a bell": lambda: plot.selectivity(plain),
        "takes a result of mean_length_trend": lambda: plot.mean_length_trend(fit),
        "takes a result of advice_by_gear": lambda: plot.impact(fit),
        "use plot.impact": lambda: plot.advice(made_advice()),
    }.items():
        with pytest.raises(InputError, match=message):
            draw()


def test_with_catches_the_first_page_has_the_biomass_and_the_advised_catch():
    def future(catch, year):
        share = 0.5 - catch * (year - 2022) / 1000
        row = {"size_limit": 0.0, "catch": catch, "year": year, "risk": 0.0, "SPR": share}
        row |= {f"relative_biomass{end}": share for end in ("", "_low", "_high")}
        return row | {"biomass_risk": catch / 250}

    projection = Advice(
        title="Projection",
        estimate={},
        columns=joined(future(catch, year) for catch in (0, 50, 100, 200) for year in (2023, 2024)),
        options={"no change": future(200, 2024), "highest": future(50, 2024)},
        recommendation="Catch 50 t.",
        settings={"catch_unit": "t", "limit_spr": 0.3, "target_spr": 0.4},
    )
    result = made_assessment(made_fit({"": 1.0}), projection=projection)
    history = joined(future(200, year) for year in (2021, 2022))
    result = replace(
        result,
        details={**result.details, "history": history},
        settings={**result.settings, "catch_unit": "t"},
    )
    _, figure, advice, _ = first_page(result).sections
    assert advice.tables[0].iloc[:, 1:].to_numpy().tolist() == [["10%", "80%"], ["40%", "20%"]]
    shown = lines(drawn(figure.pictures[0].draw))
    np.testing.assert_allclose(shown["Advised catch (50.0 t)"].get_ydata(), [0.5, 0.45, 0.4])
    np.testing.assert_allclose(shown["Today's catch (200 t)"].get_ydata(), [0.5, 0.3, 0.1])
    styles = sections(result)["Catches to come"].grids.styles["none"]
    assert list(styles) == ["good", "good advised", "fair", "poor today"]

    result = replace(result, parts={**result.parts, "advice_by_gear": made_advice()})
    grids = [
        (one.folded, sum(bool(s.grids) for s in one.sections))
        for one in chapters_of(result, full=False)
    ]
    assert [pair for pair in grids if pair[1]] == [(False, 1), (True, 1)]


def test_the_first_page_has_the_trend_only_with_years_and_a_verdict(assessment):
    verdict, figure, *_ = first_page(assessment).sections
    assert "risen since 2018" in verdict.text[1]
    assert [picture.name for picture in figure.pictures] == ["spr_by_year"]

    withheld = sections(made_assessment(made_fit(), None, advice_by_gear=made_advice()))
    assert "risen" not in str([section.text for section in withheld.values()])
    assert not any(section.grids for section in withheld.values())
    assert "spr_by_year" in [picture.name for picture in withheld["Year by year"].pictures]


@pytest.mark.parametrize(
    ("gears", "yearly", "samples", "cited"),
    [
        (
            PARTS_OF_F,
            True,
            "only the last twelve months' samples of one gear (=survey)",
            ("Medley", "Mohn", "Rudd"),
        ),
        (
            PARTS_OF_F,
            False,
            "only the last three years' samples of one gear (=survey)",
            ("Medley",),
        ),
        ({"": 1.0}, True, "only the last twelve months' samples", ("Mohn", "Rudd")),
        ({"": 1.0}, False, "only the last three years' samples", ()),
        ({LINE: 1.0}, False, "only the last three years' samples", ()),
    ],
)
def test_the_methods_match_what_was_run(gears, yearly, samples, cited):
    assessment = made_assessment(made_fit(gears, yearly=yearly))
    assert samples_used(assessment, steady=True) == samples
    references = " ".join(methods_section(assessment).points)
    for work in ("Gedamke", "Medley", "Mohn", "Rudd"):
        assert (work in references) == (work in cited)


@pytest.mark.parametrize("gears", [PARTS_OF_F, {"": 1.0}], ids=["gears", "no gears"])
def test_a_report_with_no_status_is_whole_and_keeps_names_as_text(gears, tmp_path, monkeypatch):
    monkeypatch.setattr(document, "_save", lambda *_: ("", 5))
    parts = {"natural_mortality": lfbayes.natural_mortality(BREAM, unit="cm")}
    assessment = replace(made_assessment(made_fit(gears)), parts=parts)
    page = lfbayes.write_report(assessment, tmp_path).read_text()
    assert "<script" not in page and (NET in unescape(page)) == (NET in gears)
    assert f"assessment: {', '.join(f'{n}.csv' for n in range(len(gears)))}</h1>" in page
    tables = {path.stem: path.read_text() for path in (tmp_path / "tables").iterdir()}
    assert {"selectivity", "retrospective"} <= tables.keys() and "SPR_low" in tables["years"]
    for name, text in tables.items():
        cells = itertools.chain.from_iterable(csv.reader(text.splitlines()))
        assert not any(cell.startswith("=") for cell in cells), name


def test_the_methods_state_the_prior_of_f_over_m_that_was_used():
    fit = made_fit({"": 1.0})
    fit = replace(fit, settings=fit.settings | {"F_over_M": (2 / np.e**0.98, 2 * np.e**0.98)})
    [text] = methods_section(made_assessment(fit)).text
    assert re.search(r"F/M with median (\S+) and log sd (\S+)\.", text).groups() == ("2", "0.5")


def test_a_band_is_cut_off_only_where_it_would_flatten_the_lines():
    def top(high):
        fit = made_fit({"": 1.0})
        years = fit.details["years"] | {"F_high": np.full(5, high)}
        return drawn(plot.by_year, replace(fit, details={"years": years}), "F").get_ylim()[1]

    assert 2.5 < top(2.5) < 3 and top(50.0) == pytest.approx(3)


@pytest.mark.parametrize("gears", [PARTS_OF_F, {"": 1.0}], ids=["gears", "no gears"])
def test_a_stock_models_fit_is_shown_though_it_has_no_ranges(gears):
    fit = made_fit(gears)
    columns = {name: fit.columns[name] for name in fit.columns.keys() - {"low", "high", "residual"}}
    given = replace(fit, method="given", columns={})
    assessment = made_assessment(given, stock=replace(fit, columns=columns))
    [picture] = sections(assessment)["Does the model fit?"].pictures
    assert picture.main and list(lines(drawn(picture.draw))) == ["Observed", "Expected"]

"""Whole assessments, as a user runs them."""

import json
import pickle
from dataclasses import replace
from html import unescape

import arviz as az
import numpy as np
import pandas as pd
import pytest
from helpers import BREAM_FILE

import lfbayes
from lfbayes import InputError
from lfbayes.report.checks import lengths_picture
from lfbayes.workflows.plan import plan_for
from lfbayes.workflows.request import Request
from lfbayes.workflows.steps import assessment_from

BREAM = {"linf": (40, 44), "k": (0.45, 0.55), "m": (0.65, 0.85), "maturity": 22}
BIRTHS = 0.3  # the time of year at which the bream's curve starts


@pytest.fixture(scope="module")
def pooled(bream):
    year = bream.subset(end="2020")
    return lfbayes.LengthFrequencies(edges=year.edges, counts=year.counts.sum(0)[None], unit="cm")


@pytest.fixture(scope="module")
def undated(pooled):
    return lfbayes.assess(pooled, **BREAM)


@pytest.fixture(scope="module")
def fishlife(shared):
    return shared / "data" / "FishLife2017.rda"


def codes(result):
    return {warning.code for warning in result.warnings}


def test_the_main_command_of_the_readme_samples_and_holds_the_truth(run, tmp_path):
    options = ["--m", "0.6:0.9", "--maturity", 22, "--out", tmp_path / "report", "--json"]
    status, out, _ = run("assess", BREAM_FILE, *options)
    summary = json.loads(out)
    assert status == 0 and summary["settings"]["sampler"] == "walkers"
    assert summary["diagnostics"]["r_hat_max"] < 1.02 and summary["period"] == [2020, 2021]
    for name, truth in {"Linf": 42, "K": 0.5, "Z": 1.75, "F": 1.0}.items():
        assert summary["interval"][name][0] < truth < summary["interval"][name][1]
    assert summary["probability"]["SPR < 0.3"] > 0.9
    assert summary["verdict"] in unescape((tmp_path / "report/report.html").read_text())


def test_a_narrow_prior_gives_growth_to_the_plain_posterior_too(bream):
    year = bream.subset(end="2020")
    still = replace(year, counts=np.random.default_rng(0).permutation(year.counts))
    model = lfbayes.CohortModel(model_error=False, priors={"K": (0.45, 0.55)})
    fit = lfbayes.fit(still, model)
    assert fit.support == "none" and "modes_not_moving" not in codes(fit)


def test_a_taxon_yields_to_bounds_on_phi_prime(bream, fishlife):
    model = lfbayes.CohortModel(bounds={"phi_prime": (2.8, 3.1)})
    plan = plan_for(bream, Request(model=model, taxon=lfbayes.taxon_prior("Sparidae", fishlife)))
    assert plan.estimator.bounds == model.bounds and not plan.estimator.priors


def test_given_growth_joins_any_selection(bream):
    def plan(selection):
        model = lfbayes.CohortModel(selection=selection)
        return plan_for(bream, Request(model=model, linf=42, k=0.5))

    assert plan("domed").route == "given" and plan("domed").stock_model.selection == "domed"
    assert (plan("normal").estimator.priors["Linf"], plan("normal").estimator.priors["K"]) == (
        42,
        0.5,
    )


def test_a_fast_assessment_holds_the_truth_and_the_classic_chain_follows_when_read(bream):
    result = lfbayes.assess(bream.subset(end="2020"), fast=True, m=0.75)
    for name, truth in {"K": 0.5, "Z": 1.75, "F": 1.0, "E": 1 / 1.75}.items():
        assert result.interval[name][0] < truth < result.interval[name][1]
    classic = result.parts["classic"].estimate
    assert classic["K"] == result.parts["elefan"].estimate["K"]
    assert classic["F"] == pytest.approx(classic["Z"] - 0.75) and "elefan" not in result.main_parts


@pytest.mark.slow
def test_a_full_report_has_every_part(run, bream, tmp_path):
    bream.subset(end="2020").to_csv(tmp_path / "year.csv")
    (tmp_path / "landed.csv").write_text("year,landings (t)\n2020,500\n")
    status, out, _ = run(
        "assess",
        tmp_path / "year.csv",
        *("--fast", "--full", "--m", 0.75, "--landings", tmp_path / "landed.csv"),
        *("--out", tmp_path / "out", "--json"),
    )
    summary, page = json.loads(out), unescape((tmp_path / "out/report.html").read_text())
    assert status == 0 and summary["conclusion"] in page and "Assumed, not measured" in page
    assert not any("report has no" in warning for warning in summary["warnings"])
    assert {"classic", "lbspr", "vpa", "recruitment", "yield_per_recruit"} <= summary[
        "parts"
    ].keys()
    assert {"indicators", "lbb", "lbb_uncorrected", "side_by_side", "sensitivity"} <= {
        *summary["parts"]
    }
    first_screen = page[: page.index("</article>")]
    for text in (
        summary["verdict"],
        "Support for growth: strong",
        summary["recommendation"],
        "<figure",
    ):
        assert text in first_screen
    assert "normal approximation" in page and "Jones 1984. FAO" in page and "Hoffman" not in page
    saved = lfbayes.load(tmp_path / "out/fit.nc")
    assert type(saved) is lfbayes.Fit
    assert saved.estimate["K"] == summary["estimate"]["K"]
    in_arviz = az.summary(az.from_netcdf(tmp_path / "out/fit.nc"), "K", kind="stats", round_to=6)
    assert in_arviz["mean"]["K"] == pytest.approx(saved.draws["K"].mean(), abs=1e-5)


@pytest.mark.slow
def test_synlfq7s_status_holds_the_truth(run, shared, tmp_path):
    found = json.loads(
        run("assess", shared / "data/synLFQ7.csv", "--seasonal", "--out", tmp_path, "--json")[1]
    )["interval"]
    assert all(
        found[name][0] < truth < found[name][1]
        for name, truth in {"Z": 0.5, "M": 0.2, "F": 0.3, "E": 0.6}.items()
    )


@pytest.mark.parametrize(
    "name",
    [
        "noise",
        *(
            pytest.param(one, marks=pytest.mark.slow)
            for one in ("identical", "reversed", "shuffled")
        ),
    ],
)
def test_samples_without_growth_get_no_verdict(shared, name):
    data = lfbayes.read(shared / "inputs" / "no_growth" / f"{name}.csv")
    result = lfbayes.assess(data, fast=True, m=0.9)
    summary = result.to_dict()
    assert summary["verdict"] is None and summary["advice"] == []
    assert "`linf`" in summary["withheld"] and summary["conclusion"].startswith("No verdict")
    assert repr(result).index("No verdict") < repr(result).index("Linf")


@pytest.mark.slow
def test_an_absurd_m_gets_no_verdict_and_a_sound_one_does(shared, run, tmp_path):
    file = shared / "inputs" / "no_growth" / "growing.csv"
    status, out, _ = run("assess", file, "--fast", "--m", 90, "--out", tmp_path, "--json")
    summary = json.loads(out)
    assert status == 0 and summary["verdict"] is None and "per year" in summary["withheld"]
    assert "F" not in summary["estimate"] and summary["probability"]["SPR < 0.3"] is None
    assert "fished too hard" in lfbayes.assess(lfbayes.read(file), fast=True, m=0.9).verdict


@pytest.mark.slow
def test_one_undated_sample_of_synlfq7_with_published_growth(peer_data, run, tmp_path):
    data = peer_data("synLFQ7.csv")
    summed = pd.DataFrame({"length": data.midpoints, "count": data.counts.sum(axis=0)})
    summed.to_csv(tmp_path / "one.csv", index=False)
    known = "--linf", "117:129", "--k", "0.18:0.22", "--m", "0.18:0.22", "--maturity", 30.8
    known += "--selection", "logistic", "--males", "Linf=123", "--full"
    status, out, _ = run("assess", tmp_path / "one.csv", *known, "--out", tmp_path / "o", "--json")
    summary = json.loads(out)
    low, high = summary["interval"]["E"]
    assert status == 0 and 0.3 < low < 0.6 < high
    assert summary["verdict"] and len(summary["advice"]) > 50
    assert {"catch_curve", "lbspr", "thompson_bell"} <= summary["parts"].keys()
    assert "given, not estimated" in (tmp_path / "o/report.html").read_text()
    assert lfbayes.load(tmp_path / "o/fit.nc").estimate["Linf"] == pytest.approx(123, rel=0.01)


def test_one_undated_sample_with_given_growth_holds_the_truth(undated):
    assert undated.verdict and len(undated.advice.table) > 50
    assert undated.interval["Z"][0] < 1.75 < undated.interval["Z"][1]
    assert undated.interval["Linf"] == pytest.approx((40, 44), rel=0.01)
    assert undated.settings["M"] == "0.65 to 0.85 (95% range)"
    assessed = undated.parts["sensitivity"].table.iloc[0]
    assert assessed["F"] == pytest.approx(undated.estimate["F"], rel=1e-3)


def test_the_page_of_one_sample_shows_what_the_model_expects(undated):
    chart = lengths_picture(undated)
    places, heights = np.transpose(chart.dots)
    under = chart.heights[np.searchsorted(chart.edges, places) - 1]
    assert len(places) > 10 and heights.sum() == pytest.approx(under.sum(), rel=0.05)
    assert np.abs(heights - under).mean() < 0.1


@pytest.mark.slow
def test_one_month_is_less_certain_than_a_year(undated, bream):
    month = lfbayes.assess(bream.subset(end="2020-01"), **BREAM)
    assert np.log(month.fit.draws["Z"]).std() > 1.4 * np.log(undated.fit.draws["Z"]).std()


@pytest.fixture(scope="module")
def given(bream):
    return lfbayes.assess(bream.subset(end="2020"), **BREAM)


def test_a_prior_on_f_over_m_reaches_the_stock_model(pooled, undated):
    light = lfbayes.CohortModel(priors={"F_over_M": (0.4, 0.6)})
    result = lfbayes.assess(pooled, light, **BREAM)
    assert result.status.settings["F_over_M"] == pytest.approx((0.4, 0.6))
    assert 0.4 < result.fit.estimate["F_over_M"] < 0.8 < undated.fit.estimate["F_over_M"]


@pytest.mark.parametrize(
    ("C", "F", "options", "source"),
    [
        (0.9, 0.4, {}, "seasonal_catch_curve"),
        (0.9, 0.4, {"pooling": "sqrt"}, "catch_curve"),
        (0.9, 2.4, {}, "catch_curve"),
        (0.2, 0.4, {}, "catch_curve"),
    ],
)
def test_z_is_from_the_seasonal_catch_curve_where_that_is_better(C, F, options, source):
    growth = {"Linf": 50.0, "K": 0.4, "t_anchor": 0.3, "C": C, "ts": 0.5}
    stock = lfbayes.Stock(**growth, M=0.6, F=F, recruitment_sd=0.05)
    data = lfbayes.simulate(stock, fish=1000).data
    fit = lfbayes.Fit(title="", method="own", data=data, estimate=growth, support="strong")
    result = assessment_from(fit, plan_for(data, Request(m=(0.5, 0.7), **options)))
    assert ("seasonal_catch_curve" in result.main_parts) == (source != "catch_curve")
    assert ("strong_season" in codes(result)) == (C > 0.5 and source == "catch_curve")
    assert result.estimate["Z"] == pytest.approx(result.parts[source].estimate["Z"], rel=0.03)
    assert result.estimate["Z"] == pytest.approx(0.6 + F, rel=0.3)


def test_given_growth_that_the_modes_contradict_is_said_first(bream, given):
    year = bream.subset(end="2020")
    assert given.verdict.startswith("It is")
    fast = lfbayes.assess(year, **BREAM | {"k": (0.85, 0.95), "m": (1.2, 1.4)})
    assert fast.verdict.startswith("The lengths disagree with the growth")


def test_a_cross_check_is_computed_only_when_it_is_read_and_only_once(pooled, monkeypatch):
    calls = []

    def counted(data, **options):
        calls.append(options)
        return lfbayes.lbb(data, **options)

    monkeypatch.setattr("lfbayes.workflows.steps.lbb", counted)
    result = lfbayes.assess(pooled, **BREAM)
    main = {"natural_mortality", "lbspr", "indicators", "status", "advice"}
    assert result.main_parts.keys() == result.to_dict()["parts"].keys() == main
    assert result.parts and "lbb_uncorrected" in repr(result.parts) and repr(result) and not calls
    assert "lbb" in result.parts and result.parts["lbb"] is result.parts.get("lbb")
    assert calls == [{"seed": 0}] and result.main_parts.keys() == main


def test_a_part_that_the_data_cannot_support_is_absent_and_says_why(undated):
    assert "recruitment" not in undated.parts and undated.parts.get("recruitment") is None
    with pytest.raises(KeyError, match="date"):
        undated.parts["recruitment"]
    whole = undated.with_all_parts()
    assert "step_left_out" in codes(whole) - codes(undated)
    assert list(whole.main_parts) == list(undated.parts) and "recruitment" not in whole.parts
    assert len(undated.parts) == len(whole.to_dict()["parts"]) == 14
    assert undated.to_dict(full=True)["parts"]["pauly_capture"]["table"][0]["captured"] < 0.1


def test_landings_give_a_vpa_at_once_whose_last_f_is_that_of_the_status(bream, tmp_path):
    (tmp_path / "landed.csv").write_text("year,landings (t)\n2020,500\n")
    landings = lfbayes.vpa.read_landings(tmp_path / "landed.csv")
    result = lfbayes.assess(bream.subset(end="2020"), landings=landings, **BREAM)
    vpa = result.main_parts["vpa"]
    assert vpa.table["F"].iloc[-1] == pytest.approx(result.estimate["F"])


def test_a_pickled_assessment_can_still_compute_its_parts(given):
    copy = pickle.loads(pickle.dumps(given))
    assert copy.verdict == given.verdict
    assert copy.parts["lbb"].estimate == given.parts["lbb"].estimate


def test_elefan_ii_from_a_given_linf_and_k(given):
    parts = given.parts
    assert parts["catch_curve"].estimate["Z"] == pytest.approx(1.75, rel=0.15)
    assert parts["recruitment"].estimate["pulse_1"] == pytest.approx(BIRTHS, abs=0.1)

    # Pauly's projection, class by class back from the first point of the line.
    curve = parts["pauly_capture"].table
    rising = curve.loc[curve["catch"].ne(0).idxmax() : curve["used"].idxmax()]
    Z = parts["pauly_capture"].estimate["Z"]
    rates = np.linspace(given.estimate["M"], Z, len(rising) + 1)[1:-1]
    rising = rising.tail(7)  # which has no empty class
    losses = (rates[-6:] * np.diff(rising["age"]))[::-1].cumsum()[::-1]
    expected = np.exp(rising["ordinate"].iloc[:-1] - rising["fitted"].iloc[-1] - losses)
    np.testing.assert_allclose(rising["captured"].iloc[:-1], expected.clip(upper=1), rtol=1e-6)


@pytest.mark.slow
def test_the_command_writes_elefan_ii_from_a_given_linf_and_k(run, tmp_path):
    known = "--linf", 42, "--k", 0.5, "--m", 0.75
    status, _, _ = run("assess", BREAM_FILE, *known, "--full", "--out", tmp_path / "out")
    assert status == 0
    for name in ("catch_curve", "pauly_capture", "recruitment"):
        assert (tmp_path / f"out/tables/{name}.csv").exists()


def test_options_that_change_nothing_are_printed(pooled, undated):
    unused = {"temperature": 25, "formula": "pauly", "resamples": 50, "fast": True}
    text = " ".join(repr(lfbayes.assess(pooled, **BREAM, **unused)).split())
    for words in ("`temperature` and `formula`", "`resamples`", "`fast`"):
        assert f"{words} changed nothing" in text
    assert not {"option_unused", "fast_unused"} & codes(undated)


def test_a_formula_of_other_inputs_gives_the_m(pooled):
    known = BREAM | {"m": None, "formula": "gunderson_dygert", "m_inputs": {"gsi": 0.4}}
    result = lfbayes.assess(pooled, **known)
    assert result.parts["natural_mortality"].estimate["M"] == pytest.approx(0.03 + 1.68 * 0.4)
    assert result.to_dict()["settings"]["M"] == "Gunderson & Dygert 1988"


@pytest.mark.slow
def test_a_maturity_just_above_the_fitted_linf_costs_only_the_status(bream):
    result = lfbayes.assess(bream.subset(end="2020"), fast=True, m=0.75, maturity=48)
    assert result.verdict is None
    assert "not below Linf" in result.withheld
    assert result.interval["K"][0] < 0.5 < result.interval["K"][1]


def test_the_reason_for_no_status_is_printed_once_and_is_why_the_part_is_absent(pooled):
    result = lfbayes.assess(pooled, linf=420, k=0.5, progress=False)
    assert " ".join(repr(result).split()).count(result.withheld) == 1
    with pytest.raises(KeyError, match="Linf is 420"):
        result.parts["status"]


def test_a_linf_well_under_the_longest_fish_is_said_first(pooled):
    longest = float(pooled.quantile(0.998))
    result = lfbayes.assess(pooled, **BREAM | {"linf": longest / 1.45, "k": 0.9})
    assert result.verdict.startswith("The lengths disagree with the growth")
    assert lfbayes.assess(pooled, **BREAM | {"linf": longest / 1.9, "maturity": 15}).verdict is None


def test_a_vague_k_does_not_stand_in_for_modes(shared):
    noise = lfbayes.read(shared / "inputs" / "no_growth" / "noise.csv")
    result = lfbayes.assess(noise, linf=(46, 56), k=(0.1, 1), m=0.05, maturity=np.int64(25))
    assert result.verdict is None and "modes_not_moving" in codes(result)


def test_a_family_alone_takes_linf_from_the_longest_fish_and_says_so(pooled, fishlife):
    result = lfbayes.assess(pooled, taxon=lfbayes.taxon_prior("Scombridae", fishlife))
    assert result.interval["Linf"][0] < 42 < result.interval["Linf"][1] < 60
    assert "growth_from_taxon" in codes(result)


def test_m_over_k_makes_the_status_independent_of_k(bream):
    def assessed(pace):
        estimate = {"Linf": 42, "K": 0.5 * pace, "Z": 1.75 * pace, "L50": 12.6, "L95": 15.8}
        fit = lfbayes.Fit(title="", method="own", data=bream, estimate=estimate, support="strong")
        return assessment_from(fit, plan_for(bream, Request(m_over_k=(1.3, 1.7), maturity=22)))

    usual, doubled = assessed(1), assessed(2)
    assert doubled.estimate["M"] == pytest.approx(2 * usual.estimate["M"])
    assert doubled.interval["SPR"] == pytest.approx(usual.interval["SPR"])


@pytest.mark.parametrize(
    ("scale", "change", "reason"),
    [
        (10, {"linf": 420, "maturity": None}, 'unit="mm"'),
        (1, {"linf": 420}, "one unit"),
        (1, {"m": None, "temperature": 0.5}, "temperature"),
        (1, {"m": 0.01}, "times K"),
        (1, {"maturity": 2.2}, "maturity"),
    ],
)
def test_an_absurd_input_is_named_in_place_of_a_verdict(pooled, scale, change, reason):
    result = lfbayes.assess(replace(pooled, edges=scale * pooled.edges), **BREAM | change)
    assert result.verdict is None and reason in result.withheld and result.advice is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give `linf` and `k`"),
        ({"linf": 42}, "needs K too"),
        (BREAM | {"linf": (44, 40)}, "must rise"),
        (BREAM | {"m_over_k": 1.5}, "Keep one"),
        (BREAM | {"target_spr": 40}, "target_spr"),
        (BREAM | {"model": lfbayes.Elefan()}, "only the cohort model"),
        (BREAM | {"maturity": 50}, "not below Linf"),
    ],
)
def test_inputs_that_cannot_be_used_are_refused(pooled, options, message):
    with pytest.raises(InputError, match=message):
        lfbayes.assess(pooled, **options)


@pytest.mark.slow
def test_a_taxon_gives_m_and_maturity_that_follow_growth(pooled, fishlife):
    taxon = lfbayes.taxon_prior("Sparidae", fishlife)
    result = lfbayes.assess(pooled, linf=42, k=0.5, taxon=taxon)
    intercept, slopes, _ = taxon.regression("Lm50", ["Linf", "K"])
    expected = np.exp(intercept + np.log([42, 0.5]) @ slopes)
    assert result.parts["status"].estimate["Lm50"] == pytest.approx(expected)
    assert result.settings["M"] == "FishLife, Sparidae"
    assert not {"empirical_m", "maturity_assumed"} & codes(result)
    anchovy = lfbayes.taxon_prior("Engraulis encrasicolus", fishlife)
    assert "Check the name" in lfbayes.assess(pooled, linf=42, k=0.5, taxon=anchovy).withheld


@pytest.mark.slow
def test_each_species_gets_its_own_life_history_and_one_page_ranks_them(run, tmp_path):
    rows = []
    for name, F in {"<light>": 0.2, "heavy": 2.0, "unlisted": 1.0}.items():
        data = lfbayes.simulate(lfbayes.Stock(M=0.9, F=F, recruitment_sd=0.1)).data
        rows += [(name, *row) for row in zip(data.midpoints, data.counts.sum(axis=0), strict=True)]
    pd.DataFrame(rows, columns=["species", "length", "count"]).to_csv(
        tmp_path / "a.csv", index=False
    )
    (tmp_path / "b.csv").write_text(
        "Species;Linf;K;M;Lm\n<LIGHT>;48-52;0,55-0,65;0,8-1;25\nHeavy;48-52;0,6;0,9;28\n"
    )
    options = "--by", "species", "--life-history", tmp_path / "b.csv", "--unit", "cm", "--json"
    options += "--selection", "logistic"  # as they were simulated; a dome would leave F open
    status, out, _ = run("assess", tmp_path / "a.csv", *options, "--out", tmp_path / "out")
    light, heavy, unlisted = map(json.loads, out.splitlines())
    assert status == 2 and "unlisted" in unlisted["error"]
    assert (light["settings"]["maturity"], heavy["settings"]["maturity"]) == (25, 28)
    page = (tmp_path / "out/_ranking/report.html").read_text()
    assert page.index("heavy</a>") < page.index("&lt;light&gt;</a>") < page.index("Not assessed")
    assert 'href="../light/report.html"' in page and (tmp_path / "out/light/report.html").exists()

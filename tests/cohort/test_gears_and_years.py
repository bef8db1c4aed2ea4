"""Several gears and F by year, against fish simulated one by one."""

import json
from dataclasses import replace

import jax
import numpy as np
import pytest
from numpyro import handlers

import lfbayes
from lfbayes import CohortModel, Gear, InputError, pieces
from lfbayes.cohort.catches import sample_rows
from lfbayes.core.selectivity import normal

STOCK = lfbayes.Stock(Linf=42, K=0.5, M=0.75, recruitment_sd=0.1)
GEARS = {"gill net": Gear(F=0.7, peak=22, sd=4), "line": Gear(F=0.5, L50=18, L95=22)}
EFFORT = [0.5, 0.5, 1.5, 1.5]
MATURITY = 24


def true_spr(gears, effort):
    """Of the mean fish, followed by age."""
    ages, step = np.linspace(0, 20, 4000, retstep=True)
    length = -STOCK.Linf * np.expm1(-STOCK.K * ages)
    eggs = length**3 / (1 + 19 ** ((1 - length / MATURITY) / 0.15)) * np.exp(-STOCK.M * ages)
    F = effort * sum(gear.F * gear.retains(length) for gear in gears.values())
    return (eggs * np.exp(-step * F.cumsum())).sum() / eggs.sum()


@pytest.fixture(scope="module")
def fishery():
    return lfbayes.simulate(STOCK, gears=GEARS, months=48, every=4, fish=400, effort=EFFORT)


@pytest.fixture(scope="module")
def assessed(fishery, tmp_path_factory):
    from lfbayes.cli.main import main

    folder = tmp_path_factory.mktemp("gears")
    fishery.data.to_csv(folder / "fishery.csv")
    share = round(100 * fishery.catch_shares["line"])
    arguments = [
        *("assess", str(folder / "fishery.csv"), "--out", str(folder / "report")),
        *("--selection", "Gill Net=normal", "--yearly", "--fast", "--m", "0.7:0.8"),
        *("--catch-share", f"gillnet={100 - share}%", "--catch-share", f"LINE={share}%"),
        *("--maturity", str(MATURITY)),
    ]
    assert main(arguments) == 0
    summary = json.loads((folder / "report" / "summary.json").read_text())
    return summary, lfbayes.load(folder / "report" / "fit.nc")


def sites_at(data, model, **values):
    """Every site of the model, with no luck in the year classes and these values for the rest."""

    def value_of(site):
        if site["type"] != "sample" or site["is_observed"]:
            return None
        return values[site["name"]] if site["name"] in values else site["fn"].mean

    def run():
        trace = handlers.trace(handlers.substitute(model.bind(data), substitute_fn=value_of))
        return {
            name: site["fn"].log_prob(site["value"]) if site.get("is_observed") else site["value"]
            for name, site in trace.get_trace().items()
        }

    with jax.enable_x64(True):
        return jax.device_get(jax.jit(run)())


def test_the_model_predicts_each_gears_lengths_and_its_share_of_the_catch():
    gears = GEARS | {"survey": Gear(F=0, L50=10, L95=13)}
    effort = {"gill net": [2, 1, 0.5], "line": [0.5, 1, 2]}
    steady = replace(STOCK, recruitment_sd=0)
    simulated = lfbayes.simulate(steady, gears=gears, months=36, every=3, fish=800, effort=effort)
    fixed = {"Linf": 42, "K": 0.5, "t_anchor": 0.3, "M": 0.75, "cv_Linf": 0.06, "cv_K": 0.07}
    fixed |= {"birth_sd": 0.06, "line.L50": 18, "line.selection_width": 4}
    fixed |= {"survey.L50": 10, "survey.selection_width": 3}
    model = CohortModel(
        seasonal=False,
        selection={"gill net": lambda priors: normal(22.0, 4.0)},
        catch_shares=simulated.catch_shares,
        yearly=True,
        effort={gear: dict(enumerate(values, 2020)) for gear, values in effort.items()},
        priors=fixed,
    )
    sites = sites_at(simulated.data, model, F_over_M=1.2 / 0.75, gear_weight=np.log([0.7, 0.5]))

    F = [[1.4, 0.7, 0.35], [0.25, 0.5, 1], [0, 0, 0]]
    np.testing.assert_allclose(sites["F_by_gear_and_year"], F)
    counts = sample_rows(simulated.data).counts
    expected = 800 * sites["shares"][: len(counts), : counts.shape[1]]
    filled = expected > 5
    assert np.mean((counts - expected)[filled] ** 2 / expected[filled]) < 1.3
    assert sites["catch_shares"][1] == pytest.approx(simulated.catch_shares["line"], abs=0.03)


def test_a_falling_index_favours_a_rising_f(fishery):
    def density(index, trend):
        model = CohortModel(
            yearly=True, index=dict(enumerate(index, 2020)), priors={"M": 0.75, "index_sd": 0.15}
        )
        values = {"Linf": 42.0, "K": 0.5, "t_anchor": 0.3, "F_trend": np.array([trend])}
        return sites_at(fishery.data.gears["line"], model, F_over_M=1.0, **values)["index"]

    falling = [100, 85, 65, 45]
    assert density(falling, 4.0) > density(falling, -4.0) + 3


def test_an_assessment_recovers_growth_selectivity_and_spr_by_year(assessed):
    summary, _ = assessed
    assert summary["support"] == "strong" and summary["verdict"]
    for name, truth in {"Linf": 42, "K": 0.5, "gill net.L_peak": 22, "line.L50": 18}.items():
        assert summary["estimate"][name] == pytest.approx(truth, rel=0.08)
    assert [year["year"] for year in summary["years"]] == [2020, 2021, 2022, 2023]
    for year, effort in zip(summary["years"], EFFORT, strict=True):
        for name, truth in {"F": 1.2 * effort, "SPR": true_spr(GEARS, effort)}.items():
            low, high = year["interval"][name]
            assert low < truth < high
    assert summary["trend"]["direction"] == "risen"
    assert summary["estimate"]["SPR"] == pytest.approx(summary["years"][-1]["estimate"]["SPR"])


def test_a_saved_fit_gives_the_same_years_and_advice_for_one_gear(assessed):
    summary, fit = assessed
    status = lfbayes.stock_status(fit, maturity=MATURITY)
    assert status.to_dict()["years"] == summary["years"]
    np.testing.assert_allclose(fit.draws["F"], fit.draws["gill net.F"] + fit.draws["line.F"])

    table = lfbayes.advice_by_gear(status).table.set_index(["gear", "effort", "mesh"])
    assert table.loc[("line", 1, 1), "SPR"] == pytest.approx(status.estimate["SPR"])
    assert table.loc[("line", 0, 1), "share_of_yield"] == 0
    for choice, gears in {
        ("gill net", 0, 1): {"line": GEARS["line"]},
        ("line", 1, 1.5): GEARS | {"line": Gear(F=0.5, L50=27, L95=33)},
    }.items():
        assert table.loc[choice, "SPR"] == pytest.approx(true_spr(gears, EFFORT[-1]), abs=0.07)
    with pytest.raises(InputError, match="Give M to the model"):
        lfbayes.stock_status(fit, m=0.3)


@pytest.mark.slow
def test_a_gillnet_that_the_logistic_model_misjudges_is_put_right():
    gears = {"net": Gear(F=0.5, peak=22, sd=5)}
    data = lfbayes.simulate(STOCK, gears=gears, fish=500).data.gears["net"]
    known = {"M": 0.75, "Linf": (40, 44), "K": (0.45, 0.55)}

    def status(selection, **priors):
        fit = lfbayes.fit(data, CohortModel(selection=selection, priors=known | priors))
        return lfbayes.stock_status(fit, maturity=MATURITY)

    truth = true_spr(gears, 1)
    assert status("logistic").interval["SPR"][1] < truth - 0.2
    domed = status("normal", L_peak=(21, 23), selection_sd=(4.7, 5.3))
    low, high = domed.interval["SPR"]
    assert low < truth < high and domed.estimate["SPR"] == pytest.approx(truth, abs=0.15)
    assert "Large fish escape" not in domed.conclusion


@pytest.mark.parametrize(
    ("selection", "priors", "warned"),
    [
        ("normal", {}, True),
        ("normal", {"line.L_peak": 22}, True),
        ("normal", {"LINE.selection_sd": (4, 5)}, False),
        ({"gillnet": "domed", "line": "meshes:4:5"}, {}, True),
        ({"gillnet": "two-sided"}, {}, False),
    ],
)
def test_domes_alone_need_a_prior_on_how_many_escape(fishery, selection, priors, warned):
    from lfbayes.cohort.fleet_results import confounded_dome
    from lfbayes.status.verdict import reason_to_withhold

    settings = CohortModel(selection=selection, priors=priors).settings()
    reason = reason_to_withhold(confounded_dome(fishery.data, settings, None))
    assert (reason is not None and 'priors={"gill net.' in reason) == warned


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"selection": {"gilnet": "normal"}}, "'gilnet', which has no fish.*gill net, line"),
        ({"selection": {"line": "bell"}}, "bell"),
        ({"selection": {"line": "normal", "LINE": "domed"}}, "'line' twice"),
        ({"catch_shares": {"gill net": 0.6, "line": 0.6}}, "line 0.6.*add up to 1.2"),
        ({"catch_shares": {"line": 0.6}}, "no catch share is given for gill net"),
        ({"catch_shares": {"line": 0.5, "gill net": 0.3, "trap": 0.2}}, "'trap'"),
        ({"catch_shares": {"line": -0.1}}, "line is -0.1"),
        ({"catch_shares": {"line": 0, "gill net": 0}}, "add up to 0"),
        ({"priors": {"L50": 20}}, "as gill net.L50"),
        ({"priors": {"Z": (1, 2), "F_over_M": (0.5, 2)}}, "F_over_M"),
        ({"priors": {"trap.L50": 20}}, "'trap'"),
        ({"priors": {"line.L_peak": 20}}, "no parameter 'line.L_peak'"),
        ({"effort": {2020: 1, 2021: 2}}, "yearly=True"),
        ({"yearly": True, "effort": {"line": {1990: 1, 2020: 2}}}, "line covers 1 of the years"),
        ({"yearly": True, "effort": {2020: 1, 2021: 0}}, "2021"),
        ({"yearly": True, "effort": {"line": {2020: 0}}}, "^the effort of line in 2020"),
        ({"yearly": True, "effort": {2020: None}}, "^the effort in 2020"),
        ({"yearly": True, "index": {"first": 1}}, "'first'"),
        ({"blocks": pieces.Blocks(selection=print)}, "as selection="),
    ],
)
def test_what_is_wrong_about_a_gear_or_a_year_is_named(fishery, settings, message):
    with pytest.raises(InputError, match=message):
        lfbayes.fit(fishery.data, CohortModel(**settings))


def test_gears_and_years_need_data_that_have_them(fishery, bream):
    with pytest.raises(InputError, match="gears=COLUMN"):
        lfbayes.fit(bream, CohortModel(selection={"line": "normal"}))
    with pytest.raises(InputError, match="all samples are from 2020"):
        lfbayes.fit(bream.subset(end="2020"), CohortModel(yearly=True))
    with pytest.raises(InputError, match="Use fit or sample"):
        lfbayes.bootstrap(fishery.data)
    with pytest.raises(InputError, match="Keep one"):
        lfbayes.assess(fishery.data, CohortModel(priors={"Z": 2}), m=0.7)


def test_a_method_that_knows_no_gears_says_that_it_added_them(fishery):
    fit = lfbayes.fit(fishery.data, lfbayes.Slca())
    assert "gears_pooled" in {warning.code for warning in fit.warnings}


@pytest.mark.slow
def test_annual_samples_with_known_growth_bridge_a_missing_year():
    gears = {"line": GEARS["line"]}
    effort = np.geomspace(0.7, 3, 8)
    monthly = lfbayes.simulate(STOCK, gears=gears, months=96, fish=100, effort=effort).data
    kept = [0, 1, 2, 4, 5, 6, 7]
    data = lfbayes.LengthFrequencies(
        edges=monthly.edges,
        counts=monthly.counts.reshape(8, 12, -1).sum(axis=1)[kept],
        dates=[f"{2020 + year}-07-02" for year in kept],
        unit="cm",
    )
    known = {"linf": (41, 43), "k": (0.47, 0.53), "m": 0.75, "maturity": MATURITY}
    result = lfbayes.assess(data, CohortModel(yearly=True), fast=True, **known)
    years = result.tables["years"]
    truth = np.array([true_spr(gears, one) for one in effort])
    assert years["samples"].tolist() == [1, 1, 1, 0, 1, 1, 1, 1]
    assert np.abs(years["SPR"] - truth).max() < 0.1
    assert result.verdict and result.to_dict()["trend"]["direction"] == "risen"


@pytest.mark.slow
def test_the_posterior_of_gears_and_years_agrees_with_the_fit(assessed):
    _, fit = assessed
    names = ("selection", "catch_shares", "yearly")
    model = CohortModel(priors={"M": (0.7, 0.8)}, **{name: fit.settings[name] for name in names})
    posterior = lfbayes.sample(fit.data, model, draws=250, warmup=150, chains=2, progress=False)
    np.testing.assert_allclose(posterior.tables["years"]["F"], fit.tables["years"]["F"], rtol=0.2)


@pytest.mark.slow
def test_m_that_falls_with_length_is_not_taken_for_light_fishing():
    stock = replace(STOCK, m_exponent=1, L50=14, F=0.6)  # its M is that of a fish of 28 cm
    data, _ = lfbayes.simulate(stock, months=24, fish=500)
    fit = lfbayes.fit(data, CohortModel(priors={"M": 0.75, "m_exponent": 1}))
    assert fit.estimate["F"] == pytest.approx(0.6, abs=0.15)
    assert lfbayes.stock_status(fit, maturity=MATURITY).verdict

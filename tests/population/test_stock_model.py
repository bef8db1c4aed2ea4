"""Status with catches, domes and two sexes, against fisheries of an independent simulator."""

import json
from dataclasses import replace
from html import unescape

import catch_stocks
import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d

import lfbayes
from lfbayes import CatchHistory, CohortModel, InputError
from lfbayes.cohort.fleet_inputs import index_whitening
from lfbayes.population.inputs import LASTING_ERRORS, worth_shown
from lfbayes.population.setup import Stated, set_up
from lfbayes.results.draws import DRAWS, quantity
from lfbayes.results.tables import mohn_rho, revisions
from lfbayes.status.stock_status import stock_of
from lfbayes.status.verdict import unsettled
from lfbayes.workflows.given_growth import given_growth
from lfbayes.workflows.plan import plan_for
from lfbayes.workflows.request import Request

SEED = 221  # two domed gears, males of 71% of the females' length, and a fall in effort
FISH = ("observed", "expected")


def about(value, share=0.05):
    return value * (1 - share), value * (1 + share)


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.fixture(scope="module")
def fishery():
    return catch_stocks.fishery(SEED)


@pytest.fixture(scope="module")
def catches(fishery):
    return lfbayes.read_catches(fishery.catches)


def stock(fishery, model=None, data=None, **stated):
    truth = fishery.truth
    growth = given_growth(data or fishery.data, about(truth["Linf"]), about(truth["K"]), None, 0)
    model = model or CohortModel(selection="domed")
    stated = Stated(**{"males": truth["males"]} | stated)
    maturity = truth["Lm50"], truth["Lm95"]
    return stock_of(growth, about(truth["M"]), maturity, (1, truth["weight_b"]), model, stated, 0)


def setup_of(fishery, model=None, **stated):
    growth = given_growth(fishery.data, fishery.truth["Linf"], fishery.truth["K"], None, 0)
    M = quantity("M", fishery.truth["M"], DRAWS, 0)
    return set_up(growth, M, (20.0, 24.0), 3.0, model or CohortModel(), Stated(**stated), 0)


@pytest.fixture(scope="module")
def fitted(fishery, catches):
    return stock(fishery, catches=catches)


@pytest.fixture(scope="module")
def status(fishery, fitted):
    return lfbayes.stock_status(fitted, maturity=(fishery.truth["Lm50"], fishery.truth["Lm95"]))


def test_catches_give_spr_and_biomass_by_year(fishery, status):
    years = status.tables["years"].set_index("year").loc[fishery.years]
    for name in ("SPR", "relative_biomass"):
        truth = getattr(fishery, name)
        assert (years[f"{name}_low"] < truth).all() and (truth < years[f"{name}_high"]).all()
    assert np.corrcoef(years["F"], fishery.F.sum(axis=1)[-len(years) :])[0, 1] > 0.7
    assert status.settings["period"] == (2022, 2024)
    assert status.estimate["relative_biomass"] == pytest.approx(years["relative_biomass"].iloc[-1])


def test_the_fitted_lengths_are_given_beside_the_measured_ones(fishery, fitted):
    table = fitted.table
    for name, gear in fishery.data.gears.items():
        own = table[table["gear"] == name]
        np.testing.assert_allclose(own.groupby("date")["observed"].sum(), gear.sample_sizes)
        observed, expected = (np.average(own["length"], weights=own[one]) for one in FISH)
        assert observed == pytest.approx(
            np.average(gear.midpoints, weights=gear.counts.sum(axis=0)), rel=0.002
        )
        assert expected == pytest.approx(observed, rel=0.02)


@pytest.mark.parametrize("fish", [30, 600])
def test_years_are_worth_the_fish_that_their_scatter_shows(fish):
    rng = np.random.default_rng(fish)
    years = np.sort(rng.choice(600, 400, replace=False))
    shares = np.exp(-((np.arange(30) - 10 - years[:, None] / 300) ** 2) / 40)
    counts = rng.multinomial(fish, shares / shares.sum(axis=1, keepdims=True))
    assert worth_shown(counts, years) == pytest.approx(fish / LASTING_ERRORS, rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(("K", "is_even"), [(2, False), (2, True), (5, False)])
def test_a_pooled_year_of_fast_growers_tells_z_over_k(K, is_even):
    lengths, steps = np.arange(0.5, 50), 240
    mean = -42 * np.expm1(-K * (np.arange(5 * steps)[:, None] + 0.5) / steps)
    at_length = np.exp(-(((lengths - mean) / (0.08 * mean + 0.5)) ** 2) / 2) + 1e-30
    caught = at_length / at_length.sum(axis=1, keepdims=True) / (1 + np.exp(14 - lengths))
    alive = np.exp(-np.cumsum(1.5 * K + 2 * K * caught.sum(axis=1)) / steps)
    by_season = (alive[:, None] * caught).reshape(5, steps, -1).sum(axis=0)
    by_season = gaussian_filter1d(by_season, 0.08 * steps, axis=0, mode="wrap")  # spread of births
    if is_even:
        by_season /= by_season.sum(axis=1, keepdims=True)
    counts = np.round(5000 * by_season.sum(axis=0) / by_season.sum())
    data = lfbayes.read(pd.DataFrame({"length": lengths, "count": counts}))
    model, stated = CohortModel(selection="logistic"), Stated(males={"Linf": 42})
    fit = stock_of(given_growth(data, 42, K, None, 0), 1.5 * K, 22, (1, 3), model, stated, 0)
    assert fit.interval["Z"][0] < 3.5 * K < fit.interval["Z"][1]
    assert fit.estimate["Z"] == pytest.approx(3.5 * K, rel=0.25)


def test_the_unit_of_the_catches_changes_only_the_advice(fishery, catches, fitted):
    other = stock(fishery, catches=replace(catches, weights=1000 * catches.weights, unit=None))
    for name in ("F", "relative_biomass"):
        assert other.estimate[name] == pytest.approx(fitted.estimate[name], rel=0.01)
    assert other._outlook.catch == pytest.approx(1000 * fitted._outlook.catch)


def test_a_projection_holds_the_true_future_and_a_higher_catch_is_riskier(fishery, status):
    projection = lfbayes.project(status, size_limits=[0])
    last = projection.table.query("year == 2034")
    assert projection.settings["todays_catch"] == pytest.approx(
        fishery.catches.query("year >= 2022")["catch_t"].sum() / 3
    )
    for row in last.iloc[[0, 2]].itertuples():
        true = catch_stocks.future(fishery, row.catch)[-1]
        assert row.relative_biomass_low < true < row.relative_biomass_high
    assert last["risk"].is_monotonic_increasing and last["biomass_risk"].is_monotonic_increasing
    assert last["SPR"].iloc[0] == pytest.approx(1)
    chosen = projection.table[projection.table["catch"] == projection.options["highest"]["catch"]]
    assert chosen["SPR"].min() >= 0.4 and chosen["biomass_risk"].iloc[-1] <= 0.2


def test_small_males_are_not_taken_for_dead_females(fishery):
    flat = CohortModel(selection="logistic")
    told, alike = stock(fishery, flat), stock(fishery, flat, males={"Linf": fishery.truth["Linf"]})
    assert told.estimate["F"] < 0.85 * alike.estimate["F"]


def test_what_is_not_stated_is_averaged_over(fishery):
    def structures(*arguments, **stated):
        return {(one.gear, one.males) for one in setup_of(fishery, *arguments, **stated).structures}

    assert len(structures()) == 6
    assert len(structures(CohortModel(selection={"main": "normal"}), males={"K": 1})) == 3
    (flat,) = setup_of(fishery, CohortModel(selection="logistic"), males={"K": 1}).structures
    assert (flat.known.gears.domes.depth < -20).all()


def test_a_group_of_females_has_no_small_males(fishery):
    females = fishery._replace(data=replace(fishery.data, group="Female"))
    assert {one.males for one in setup_of(females).structures} == {"alike"}


def test_todays_fishing_begins_no_earlier_than_todays_mesh(fishery, catches):
    setup = setup_of(fishery, catches=catches, selection_changes={"main": 2024})
    assert setup.years[setup.structures[0].known.years.recent > 0].tolist() == [2024]


def test_a_question_that_would_turn_the_verdict_is_named():
    table = pd.DataFrame(
        {
            "gear": ["flat", "flat", "domed", "domed"],
            "males": ["alike", "smaller"] * 2,
            "weight": 0.25,
            "SPR": [0.15, 0.18, 0.5, 0.55],
            "logit_sd": 0.4,
        }
    )
    (warning,) = unsettled(table, 0.3).values()
    assert warning.code == "would_decide" and "selection=" in warning
    assert unsettled(table, 0.05) == {}


def test_a_change_of_mesh_is_followed(fishery):
    line = fishery.data.gears["main"]
    cut = float(line.quantile(0.4))
    later = (line.times >= 2021)[:, None]
    changed = replace(line, counts=line.counts * ~(later & (line.midpoints < cut)), measured=None)
    fit = stock(fishery, data=changed, selection_changes=2021)
    assert fit.estimate["from 2021.L50"] == pytest.approx(cut, rel=0.08)
    assert fit.estimate["before 2021.L50"] < fit.interval["from 2021.L50"][0]
    assert fit.estimate["L50"] == pytest.approx(fit.estimate["from 2021.L50"], rel=0.1)


def test_an_index_counts_for_its_changes_and_allows_for_drift():
    indexed = np.arange(50) % 7 != 3
    whitening = index_whitening(indexed)
    rng = np.random.default_rng(0)
    errors = 5 + rng.normal(0, 1, (4000, 50)) + rng.normal(0, 0.6, (4000, 50)).cumsum(axis=1)
    white = (errors @ whitening.T)[:, whitening.any(axis=1)]
    np.testing.assert_allclose(np.cov(white.T), np.eye(indexed.sum() - 1), atol=0.09)
    assert np.abs(white.mean(axis=0)).max() < 0.06


def test_a_falling_index_makes_the_biomass_fall(fishery, catches, fitted):
    index = {year: 0.8 ** (year - 2015) for year in range(2015, 2025)}
    model = CohortModel(selection="domed", yearly=True, index=index, priors={"index_sd": 0.15})
    first, *_, last = stock(fishery, model, catches=catches).details["years"]["relative_biomass"]
    unaided = fitted.details["years"]["relative_biomass"]
    assert last / first < 0.7 * unaided[-1] / unaided[0]


def test_mohns_rho_and_its_warning():
    F = [1, 1, 1, 1, 1, 1, 0.68, 1, 0.91, 0.78]
    runs = {"left_out": np.repeat([0, 1, 2, 3], [4, 3, 2, 1]), "F": np.array(F)}
    assert mohn_rho(runs) == pytest.approx(-0.21)
    assert [warning.code for warning in revisions(runs)] == ["last_year_revised"]
    assert revisions(runs | {"F": np.array([*F[:-1], 1.05])}) == []


def history(catches, rows=slice(None), years=slice(None), **changes):
    own = {"years": catches.years[years], "weights": catches.weights[rows, years]}
    return CatchHistory(**own | {"gears": catches.gears[rows]} | changes)


def test_gaps_other_gears_and_short_histories_are_bridged_and_named(fishery, catches):
    def removals(given):
        setup = setup_of(fishery, catches=given)
        known = setup.structures[0].known.removals
        total = setup.highest_catch * (known.total)
        return codes(setup), dict(zip(setup.years, total, strict=True)), known

    said, total, known = removals(catches)
    assert not said and total[2024] == pytest.approx(catches.total[-1])
    assert known.earlier_f_over_m == 0

    weights = catches.weights.copy()
    weights[:, -5] = np.nan
    said, total, _ = removals(history(catches, weights=weights))
    assert said == {"catches_bridged"}
    assert total[2020] == pytest.approx(catches.total[[-6, -4]].mean())

    weights = np.vstack([catches.weights, catches.weights[:1]])
    said, total, _ = removals(history(catches, weights=weights, gears=("MAIN", "Second", "pots")))
    assert said == {"catch_without_lengths"} and total[2024] == pytest.approx(weights[:, -1].sum())

    weights = catches.weights * [np.ones_like(catches.years), catches.years < 2023]
    said, total, _ = removals(history(catches, weights=weights))
    assert said == {"catches_bridged"}
    assert total[2024] == pytest.approx(weights[0, -1] + weights[1, -3])

    assert removals(history(catches, rows=slice(1)))[0] == {"lengths_without_catch"}
    said, _, known = removals(history(catches, years=slice(-12, -2)))
    assert said == {"catches_begin_late", "catches_end_early"}
    assert known.earlier_f_over_m > 0 and known.later.sum() == 2

    for slipped in (catches.years == 2010, catches.years >= 2010):
        weights = catches.weights * np.where(slipped, 1000, 1)
        assert "implausible_catch" in removals(history(catches, weights=weights))[0]


def test_catches_that_end_early_leave_f_to_the_lengths(fishery, catches):
    short = stock(fishery, catches=history(catches, years=slice(-2)))
    assert short.interval["F"][0] < fishery.F[-3:].sum() / 3 < short.interval["F"][1]
    assert np.isnan(short.details["history"]["catch"][-2:]).all()


def test_a_collapse_is_not_taken_for_a_cut_in_fishing():
    fallen = catch_stocks.fishery(72013)  # its catch is a tenth of the highest, and its biomass 5%
    selection = fallen.selection if fallen.data.gears else fallen.selection["main"]
    fit = stock(
        fallen, CohortModel(selection=selection), catches=lfbayes.read_catches(fallen.catches)
    )
    assert fit.estimate["relative_biomass"] < 0.15 and "stock_may_have_fallen" in codes(fit)


def test_a_closed_fishery_is_not_fished_and_recovers(fishery, catches):
    weights = np.hstack([catches.weights, np.zeros((2, 4))])
    closed = replace(catches, years=np.append(catches.years, range(2025, 2029)), weights=weights)
    fit = stock(fishery, catches=closed)
    status = lfbayes.stock_status(fit, maturity=fishery.truth["Lm50"])
    assert status.verdict and status.estimate["SPR"] > 0.99
    biomass = status.tables["years"].set_index("year")["relative_biomass"]
    assert biomass.loc[2025:].is_monotonic_increasing and biomass[2028] > 2 * biomass[2024]
    options = lfbayes.project(status, size_limits=[0]).options
    assert options["no change"]["catch"] == 0 < options["highest"]["catch"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"catches": {2020: 1}}, "read_catches"),
        ({"catches": CatchHistory(years=[1990, 1991, 1992], weights=[1, 2, 3])}, "1990 to 1992"),
        ({"catches": CatchHistory(years=[2023, 2024], weights=[1, 2])}, "under 3 years"),
        ({"males": {"Lmax": 30}}, "Lmax"),
        ({"males": {"Linf": -1}}, "above 0"),
        ({"males": 0.8}, "by name"),
        ({"selection_changes": 1990}, "cannot change in 1990"),
        ({"selection_changes": {"pots": 2020}}, "'pots'"),
    ],
)
def test_what_cannot_be_used_is_refused_before_any_fit(fishery, options, message):
    with pytest.raises(InputError, match=message):
        plan_for(fishery.data, Request(linf=30, k=0.6, m=0.7, **options))


def test_growth_and_m_as_priors_of_annual_samples_are_as_if_given(fishery):
    model = CohortModel(yearly=True, priors={"Linf": 26, "K": (0.5, 0.7), "M": 0.8})
    plan = plan_for(fishery.data, Request(model=model))
    assert plan.route == "given" and (plan.request.linf, plan.request.m) == (26, 0.8)


def test_a_projection_needs_catches():
    known = {"z": (1.6, 1.9), "m": (0.7, 0.8), "selection": (14, 18), "maturity": 22, "unit": "cm"}
    with pytest.raises(InputError, match="catches"):
        lfbayes.project(lfbayes.stock_status(lfbayes.Growth(42, 0.5), **known))


def test_the_command_goes_from_lengths_and_landings_to_advice_in_tonnes(run, fishery, tmp_path):
    truth = fishery.truth
    fishery.data.to_csv(tmp_path / "lengths.csv")
    wide = fishery.catches.pivot(index="year", columns="gear", values="catch_t") * 1000
    wide.add_suffix(" (kg)").to_csv(tmp_path / "landings.csv", sep=";")
    options = [
        f"--{name.lower()}={':'.join(map(str, about(truth[name])))}" for name in truth["males"]
    ]
    options += [f"--males={name}={value}" for name, value in truth["males"].items()]
    options += ["--maturity", truth["Lm50"], "--selection", "domed", "--json"]
    files = tmp_path / "lengths.csv", "--catches", tmp_path / "landings.csv"
    status, out, _ = run("assess", *files, *options, "--out", tmp_path / "out")
    summary = json.loads(out)
    assert status == 0 and summary["verdict"] and summary["method"] == "given"
    low, high = summary["interval"]["relative_biomass"]
    assert low < fishery.relative_biomass[-1] < high and np.isfinite(summary["mohn_rho"])
    assert summary["years"][-1]["estimate"].keys() == {"F", "SPR", "relative_biomass"}
    today = fishery.catches.query("year >= 2022")["catch_t"].sum() / 3
    assert max(row["catch"] for row in summary["projection"]) == pytest.approx(1.5 * today)
    page = unescape((tmp_path / "out/report.html").read_text())
    assert summary["recommendation"] in page[: page.index("</article>")]
    assert all(page.count(text) == 1 for text in summary["disagreements"])
    assert lfbayes.load(tmp_path / "out/fit.nc").estimate["K"] == summary["estimate"]["K"]

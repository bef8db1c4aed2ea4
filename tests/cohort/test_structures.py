"""One posterior, which averages over structures and falls back on the K of similar fish."""

from dataclasses import replace

import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import stats

import lfbayes
from lfbayes.parameters.parameter import similar_fish


def typical_k(Linf):
    return 0.311 * (Linf / 25) ** -0.639


def holds(fit, truth, names=("Linf", "K", "Z")):
    return all(fit.interval[name][0] < truth[name] < fit.interval[name][1] for name in names)


def weights(fit):
    return fit.tables["structures"].groupby("structure")["weight"].sum()


@pytest.fixture(scope="module")
def still(bream):
    year = bream.subset(end="2020")
    shares = year.pooled() / year.counts.sum()
    return replace(year, counts=np.random.default_rng(0).multinomial(400, shares, 12))


@pytest.mark.parametrize("name", ["growing", "identical", "noise", "reversed", "shuffled"])
def test_only_samples_that_grow_give_a_k_and_a_season(shared, name):
    fit = lfbayes.fit(lfbayes.read(shared / "inputs" / "no_growth" / f"{name}.csv"))
    low, high = fit.interval["K"]
    if name == "growing":
        assert fit.to_dict()["support"] == "strong" and fit.k_from_data > 0.95
        assert low < 0.6 < high < 1.35 * low
    else:
        assert fit.to_dict()["support"] == "none" and weights(fit)["steady"] > 0.8
        assert high > 8 * low and fit.estimate["C"] == 0 and fit.k_from_data < 0.3


def test_without_a_signal_k_is_that_of_fish_of_like_size(still):
    fit = lfbayes.fit(still)
    assert fit.estimate["K"] == pytest.approx(typical_k(fit.estimate["Linf"]), rel=0.1)
    assert np.log(fit.draws["K"]).std() == pytest.approx(0.7, abs=0.1)
    assert np.log(fit.draws["Z"] / fit.draws["K"]).std() < 0.4  # which the shape still tells
    assert "similar fish" in repr(fit).splitlines()[0]
    assert lfbayes.stock_status(fit, m=(0.2, 0.4), maturity=22).verdict is None

    in_mm = lfbayes.fit(replace(still, edges=10 * still.edges, unit="mm"))
    assert in_mm.estimate["K"] == pytest.approx(fit.estimate["K"], rel=0.03)


def test_an_unknown_unit_is_not_guessed(still):
    first, second = (
        lfbayes.fit(replace(still, edges=factor * still.edges, unit=None)) for factor in (1, 10)
    )
    assert first.estimate["K"] == pytest.approx(second.estimate["K"], rel=0.03)


def test_a_taxon_gives_its_own_k(still, shared, run, tmp_path):
    file = shared / "data" / "FishLife2017.rda"
    taxon = lfbayes.taxon_prior("Sebastes", file)
    fit = lfbayes.fit(still, taxon=taxon)
    intercept, (slope,), sd = taxon.regression("K", ["Linf"])
    assert fit.estimate["K"] == pytest.approx(
        np.exp(intercept) * fit.estimate["Linf"] ** slope, 0.1
    )
    assert np.log(fit.tables["prior"]["K"]).std() == pytest.approx(sd, rel=0.1)

    still.to_csv(tmp_path / "still.csv")
    _, out, _ = run(
        "fit", tmp_path / "still.csv", "--taxon", "Sebastes", "--fishlife", file, "--json"
    )
    assert f'"K": {fit.estimate["K"]}' in out
    with pytest.raises(lfbayes.InputError, match="no use"):
        lfbayes.fit(still, lfbayes.Elefan(), taxon=taxon)


def test_the_prior_of_k_is_the_regression_of_the_published_stocks(shared):
    import pandas as pd

    table = pd.read_csv(shared / "data" / "then2015.csv", encoding="latin1")
    table = np.log(table[["Linf", "K"]].apply(pd.to_numeric, errors="coerce").dropna())
    line = stats.linregress(table["Linf"], table["K"])
    sd = (table["K"] - line.slope * table["Linf"]).std()
    assert similar_fish("mm") == pytest.approx((line.intercept, line.slope, sd), abs=0.01)


@pytest.mark.parametrize(("Linf", "K"), [(30, 3.0), (6, 0.15)], ids=["jellyfish", "clam"])
def test_the_prior_of_fishes_does_not_spoil_clear_modes(Linf, K):
    data, truth = lfbayes.simulate(lfbayes.Stock(Linf=Linf, K=K, M=1.2 * K, F=K), fish=500, seed=1)
    fit = lfbayes.fit(data)
    assert fit.support == "strong" and holds(fit, truth, ("Linf", "K"))
    assert fit.estimate["K"] == pytest.approx(K, rel=0.15)


def test_a_second_pulse_is_found_unasked():
    stock = lfbayes.Stock(K=0.7, second_share=0.35, second_lag=0.45, all_year_share=0.15)
    data, truth = lfbayes.simulate(stock, fish=400, bin_width=1.5)
    fit = lfbayes.fit(data)
    assert weights(fit)["irregular"] > 0.8 and holds(fit, truth)
    assert fit.tables["structures"]["pulse_share"][0] > 0.25
    assert fit.estimate["K"] == pytest.approx(0.7, rel=0.12)


def test_no_season_is_reported_where_there_is_none():
    fit = lfbayes.fit(lfbayes.simulate(bin_width=1.5).data)
    assert fit.estimate["C"] == fit.interval["C"][0] == 0 and fit.winter_point is None


def test_the_plain_posterior_is_of_one_structure_and_narrower():
    stock = lfbayes.Stock(trips=3, schooling=0.9, all_year_share=0.3, sex_gap=0.1)
    data, truth = lfbayes.simulate(stock, bin_width=1.5)
    fit, plain = lfbayes.fit(data), lfbayes.fit(data, lfbayes.CohortModel(model_error=False))
    assert "structures" not in plain.details and holds(fit, truth)
    for name in ("Linf", "K", "Z"):
        assert np.ptp(np.log(fit.interval[name])) > 1.1 * np.ptp(np.log(plain.interval[name]))


@pytest.mark.slow
def test_the_discrepancy_meets_a_users_prior_as_two_normals_multiply(bream, monkeypatch):
    year = bream.subset(end="2020")
    model = lfbayes.CohortModel(priors={"K": dist.LogNormal(np.log(0.9), 0.4), "Z": (0.01, 100)})
    shown = np.log(lfbayes.fit(year, replace(model, model_error=False)).draws["K"])
    pace = np.outer([0, 0.3, 0.3], [1, 0, 0, 0])
    monkeypatch.setattr("lfbayes.cohort.search.moving_discrepancy", lambda *_: pace)
    found = np.log(lfbayes.fit(year, model).draws["K"])
    precisions = np.array([np.hypot(0.3, shown.std()), 0.4]) ** -2
    mean = precisions @ [shown.mean(), np.log(0.9)] / precisions.sum()
    assert found.mean() == pytest.approx(mean, abs=0.03)
    assert found.std() == pytest.approx(precisions.sum() ** -0.5, rel=0.05)


def test_the_printed_posterior_is_the_one_that_arviz_and_the_file_have(bream, tmp_path):
    posterior = lfbayes.sample(bream.subset(end="2020"), draws=100, progress=False)
    lfbayes.save(posterior, tmp_path / "fit.nc")
    for tree in (posterior.datatree, lfbayes.load(tmp_path / "fit.nc").datatree):
        for name in ("Linf", "K", "Z", "C", "phi_prime", "L50"):
            low, median, high = np.quantile(tree["posterior"][name], [0.025, 0.5, 0.975])
            assert (low, high) == posterior.interval[name] and median == posterior.estimate[name]

"""The grade of support, and the model error that it adds to the intervals."""

from dataclasses import replace

import numpy as np
import numpyro.distributions as dist
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lfbayes
from lfbayes.cohort import diagnostics, model_error
from lfbayes.cohort.support import Support, grade_lengths, lead_of_true_order, other_orders
from lfbayes.parameters.user_priors import UserPriors

CLEAN = {"dispersion": 0.03, "schooling_sd": 0.05, "birth_sd": 0.06}
ROUGH = {"dispersion": 1.0, "schooling_sd": 1.0, "birth_sd": 0.12}


@pytest.mark.parametrize("name", ["growing", "identical", "noise", "reversed", "shuffled"])
def test_only_samples_that_grow_are_supported(shared, name):
    fit = lfbayes.fit(lfbayes.read(shared / "inputs" / "no_growth" / f"{name}.csv"))
    low, high = fit.interval["K"]
    if name == "growing":
        assert fit.to_dict()["support"] == "strong"
        assert low < 0.6 < high < 1.35 * low
    else:
        assert fit.to_dict()["support"] == "none"
        assert high > 20 * low
        assert repr(fit).index("Support for growth: none") < repr(fit).index("Linf")


def test_the_plain_posterior_has_the_same_optimum_and_narrower_intervals():
    stock = lfbayes.Stock(trips=3, schooling=0.9, all_year_share=0.3, sex_gap=0.1)
    data, truth = lfbayes.simulate(stock, bin_width=1.5)
    fit, plain = lfbayes.fit(data), lfbayes.fit(data, lfbayes.CohortModel(model_error=False))
    assert fit.modes == plain.modes
    assert fit.support == plain.support == "strong"
    for name in ("Linf", "K", "Z"):
        assert np.ptp(fit.interval[name]) > 1.1 * np.ptp(plain.interval[name])
        assert fit.interval[name][0] < truth[name] < fit.interval[name][1]


@given(st.integers(4, 60))
def test_no_other_order_lets_a_sample_keep_its_successor(count):
    times = np.arange(count) / 12
    reversed_, *shuffled = other_orders(times)
    np.testing.assert_allclose(reversed_, times[::-1], atol=1e-12)
    for other in shuffled:
        np.testing.assert_array_equal(np.sort(other), times)
        assert 1 not in np.round(12 * (np.roll(other, -1) - other)) % count


@pytest.mark.parametrize(
    ("leads", "least", "searches"),
    [([2, 50, 50], 2, 1), ([50, 60, 7], 7, 3), ([300, 200, 0], 200, 2), ([300, 20, 30], 20, 3)],
)
def test_the_lead_is_the_least_and_needless_searches_are_spared(leads, least, searches):
    left = list(leads)
    assert lead_of_true_order(np.arange(12.0), lambda times: left.pop(0)) == least
    assert len(leads) - len(left) == searches


def test_a_lead_alone_does_not_make_a_fit_strong(bream):
    three = replace(bream, counts=bream.counts[:3], dates=bream.dates[:3])
    assert grade_lengths(bream, 50, CLEAN).grade == "strong"
    assert grade_lengths(bream, 7, CLEAN).grade == "weak"
    assert grade_lengths(bream, np.nan, CLEAN).grade == "none"
    assert grade_lengths(bream, 50, CLEAN | {"birth_sd": 0.3}).grade == "weak"
    assert grade_lengths(bream, 30, CLEAN | {"schooling_sd": 2.3}).grade == "weak"
    assert grade_lengths(bream, 50, CLEAN | {"schooling_sd": 2.3}).grade == "strong"
    assert grade_lengths(three, 50, CLEAN).grade == "weak"
    assert "more months" in grade_lengths(three, 50, CLEAN).reason
    assert "smaller fish" in grade_lengths(bream.subset(min_length=22), 2, CLEAN).reason


def widened(grade, estimate=ROUGH, priors=None, bounds=None, fixed=(), by_other_sources=False):
    rng = np.random.default_rng(0)
    draws = {
        name: value * rng.lognormal(0, 0 if name in fixed else 0.002, 8000)
        for name, value in {"Linf": 50.0, "K": 0.5, "Z": 1.5}.items()
    }
    support = Support(grade, "", by_other_sources)
    user = UserPriors(priors or {}, bounds or {})
    return model_error.with_model_error(draws, estimate, support, user, 25.0, rng)


def spread(values):
    return np.log(values).std()


def test_the_error_grows_with_misfit_and_as_support_weakens():
    cases = [("strong", CLEAN), ("strong", ROUGH), ("weak", ROUGH), ("none", ROUGH)]
    spreads = [spread(widened(*case)["K"]) for case in cases]
    assert spreads[0] < 0.02
    assert (np.diff(spreads) > 0.08).all()


def test_weak_support_leaves_z_over_k_alone():
    draws = widened("none", CLEAN)
    assert spread(draws["K"]) > 1
    assert spread(draws["Z"] / draws["K"]) < 0.07


def test_a_typical_fish_keeps_its_rate_of_growth_along_the_ridge():
    draws = widened("strong")
    rate = draws["K"] * (draws["Linf"] - 25)
    assert spread(rate) == pytest.approx(model_error.PACE["strong"], rel=0.06)
    assert np.quantile(draws["Linf"], 0.025) < 44


def test_the_error_meets_a_users_prior_as_two_normals_multiply():
    draws = widened("weak", CLEAN, priors={"K": dist.LogNormal(np.log(0.6), 0.3)})
    # In logs, precisions add, and weigh the means.
    precisions = np.array([model_error.PACE["weak"], 0.3]) ** -2
    mean = precisions @ np.log([0.5, 0.6]) / precisions.sum()
    assert np.log(draws["K"]).mean() == pytest.approx(mean, abs=0.015)
    assert spread(draws["K"]) == pytest.approx(precisions.sum() ** -0.5, rel=0.04)


def test_bounds_fixed_values_and_ages_hold_the_error_in():
    K = widened("none", bounds={"K": (0.3, 0.9)})["K"]
    assert 0.3 <= K.min() < 0.32 and 0.88 < K.max() <= 0.9
    assert np.ptp(widened("none", fixed=["Linf"])["Linf"]) == 0
    assert np.ptp(widened("none", fixed=["K"])["K"]) == 0
    aged = widened("strong", by_other_sources=True)
    assert spread(aged["K"]) < 0.003 < 0.1 < spread(aged["Z"])


def test_ages_are_graded_by_how_well_they_fix_k():
    stock = lfbayes.simulate(lfbayes.Stock(Linf=50, K=0.6), aged=150, seed=2)
    assert lfbayes.fit(ages=stock.ages).support == "strong"
    few = lfbayes.AgedFish(length=[30.0, 31, 33], age=[2.0, 2, 3])
    assert lfbayes.fit(ages=few).support != "strong"


def test_linf_is_found_where_fishing_leaves_no_fish_near_it():
    stock = lfbayes.Stock(Linf=50, K=0.5, M=0.75, F=5, L50=13, L95=16)
    data, truth = lfbayes.simulate(stock, seed=1)
    fit = lfbayes.fit(data)
    assert data.quantile(0.998) < 0.65 * truth["Linf"]
    for name in ("Linf", "K", "Z"):
        assert fit.interval[name][0] < truth[name] < fit.interval[name][1]


@pytest.mark.parametrize(
    ("grade", "estimate", "fixed", "codes"),
    [
        ("none", {"C": 0.5}, [], ["modes_not_moving"]),
        ("none", {"C": 0.5}, ["K"], ["growth_given"]),
        ("strong", {"C": 0.95}, [], ["growth_halts"]),
        ("strong", {"C": 0.95}, ["C"], []),
        ("strong", {"C": 0.95, "pulse_lag": 0.5}, [], []),
    ],
)
def test_what_the_user_has_settled_brings_no_warning(grade, estimate, fixed, codes):
    draws = {name: np.array([0.9, 0.9 if name in fixed else 1]) for name in ("K", "C")}
    warnings = diagnostics.unclear_modes(Support(grade, ""), estimate, draws, UserPriors({}, {}))
    assert [warning.code for warning in warnings] == codes

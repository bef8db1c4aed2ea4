"""The grade of support, and the order of the samples that it rests on."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lfbayes
from lfbayes.cohort import diagnostics
from lfbayes.cohort.support import (
    Support,
    among_rivals,
    grade_lengths,
    lead_of_true_order,
    other_orders,
)

CLEAN = {"dispersion": 0.03, "schooling_sd": 0.05, "birth_sd": 0.06}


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
    assert "lead of 9," in grade_lengths(bream, 9.7, CLEAN).reason
    assert grade_lengths(bream, np.nan, CLEAN).grade == "none"
    assert grade_lengths(bream, 50, CLEAN | {"birth_sd": 0.3}).grade == "weak"
    assert grade_lengths(bream, 30, CLEAN | {"schooling_sd": 2.3}).grade == "weak"
    assert grade_lengths(bream, 50, CLEAN | {"schooling_sd": 2.3}).grade == "strong"
    assert grade_lengths(three, 50, CLEAN).grade == "weak"
    assert "more months" in grade_lengths(three, 50, CLEAN).reason
    assert "smaller fish" in grade_lengths(bream.subset(min_length=22), 2, CLEAN).reason


def test_modes_that_can_be_read_at_two_speeds_are_weak():
    strong = Support("strong", "")
    rates = np.array([1.0, 1.2, 3.0])
    assert among_rivals(strong, rates, np.array([0.5, 0.45, 0.05])).grade == "strong"
    assert among_rivals(strong, rates, np.array([0.5, 0.3, 0.2])).grade == "weak"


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
    ("estimate", "fixed", "codes"),
    [
        ({"C": 0.95}, False, ["growth_halts"]),
        ({"C": 0.95}, True, []),
        ({"C": 0.95, "pulse_lag": 0.5}, False, []),
    ],
)
def test_what_the_user_has_settled_brings_no_warning(estimate, fixed, codes):
    draws = {"C": np.array([0.9, 0.9 if fixed else 1])}
    assert [warning.code for warning in diagnostics.doubtful_births(estimate, draws)] == codes

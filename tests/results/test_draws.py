"""A user's numbers, pairs and arrays, as the steps after a fit take them."""

import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest

import lfbayes
from lfbayes import Growth, InputError
from lfbayes.results.draws import DRAWS, quantity, resized
from lfbayes.results.glossary import span
from lfbayes.results.intervals import intervals, medians

GROWTH = Growth(Linf=80.0, K=0.5)
KNOWN = {"selection": (25, 32), "maturity": 40, "weight": (0.01, 3), "unit": "cm"}
SHARES = [0.025, 0.25, 0.5, 0.75, 0.975]


@pytest.mark.parametrize("size", [1500, DRAWS, 2999, 10_000])
@pytest.mark.parametrize("arranged", [np.sort, lambda values: values[::-1], pd.Series, list])
def test_sorted_draws_keep_their_whole_spread(size, arranged):
    found = quantity("M", arranged(np.linspace(0.2, 1, size)), DRAWS, 0)
    assert found.point == pytest.approx(0.6)
    expected = 0.2 + 0.8 * np.array(SHARES)
    np.testing.assert_allclose(np.quantile(found.draws, SHARES), expected, atol=0.002)


@pytest.mark.parametrize(
    "values",
    [
        np.tile([0.2, 0.4], DRAWS),  # interleaved chains
        np.repeat([0.2, 0.4, 0.2, 0.4], [3000, 1000, 1000, 3000]),  # chains end to end
        np.repeat([0.4, 0.2, 0.4], [600, 700, 100]),  # too few, so that some must come twice
    ],
)
def test_draws_in_any_other_pattern_keep_their_shares(values):
    assert (quantity("M", values, DRAWS, 0).draws > 0.3).mean() == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("size", [100, 1500, DRAWS, 5000])
def test_joint_draws_stay_paired(size):
    M = np.random.default_rng(0).uniform(0.2, 1, size)
    Z = quantity("Z", 2 * M, DRAWS, 0)
    np.testing.assert_array_equal(Z.draws, 2 * quantity("M", M, DRAWS, 0).draws)
    np.testing.assert_array_equal(Z.draws, resized(2 * M, DRAWS))


@pytest.mark.parametrize("size", [DRAWS, 10_000])
def test_two_sorted_arrays_are_independent(size):
    z = np.linspace(0.6, 1.4, size)
    m = np.linspace(0.2, 1.0, size)
    status = lfbayes.stock_status(GROWTH, z=z, m=m, **KNOWN)
    # Two uniforms of width 0.8 that overlap by 0.4: a triangle of 0.4² / 2, in a square of 0.8².
    assert status.probability["M > Z"] == pytest.approx(0.125, abs=0.02)


def test_sorted_draws_are_independent_of_a_sorted_growth_curve():
    growth = Growth(Linf=80.0, K=np.linspace(0.3, 0.7, DRAWS))
    m = np.linspace(0.45, 1.05, DRAWS)
    status = lfbayes.stock_status(growth, z=2.0, m=m, **KNOWN)
    assert status.uncertainty["M"] > 0.1  # paired, M/K would be 1.5 in every draw


@pytest.mark.parametrize("form", [tuple, list, np.array, pd.Series])
def test_two_numbers_of_any_type_are_a_range(form):
    found = quantity("M", form([np.float32(0.25), np.int64(1)]), 20_000, 0)
    assert np.quantile(found.draws, [0.025, 0.975]) == pytest.approx((0.25, 1), rel=0.03)


@pytest.mark.parametrize(
    "one", [2, np.int64(2), np.float32(2), np.array(2), pd.Series([2]), (2, 2)]
)
def test_one_number_of_any_type_is_exact(one):
    found = quantity("M", one, DRAWS, 0)
    assert found.point == 2
    assert set(found.draws) == {2}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ((0.9, 0.4), "must rise"),
        ((0, 0.4), "from above 0"),
        (True, "must be a number"),
        (None, "must be a number"),
        (pd.NA, "must be a number"),
        ([0.2, np.nan, 0.4], "not nan"),
        (dist.Normal(0.2, 0.2), "its prior reaches -"),
        (dist.LogNormal(np.zeros(3), 1), "one distribution"),
    ],
)
def test_what_is_no_positive_quantity_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        quantity("M", given, DRAWS, 0)


def test_draws_with_no_season_say_nothing_of_its_time():
    seasonal = np.linspace(0.2, 0.6, 41)
    draws = {"C": np.repeat([0.0, 0.5], [30, 41]), "ts": np.append(np.zeros(30), seasonal)}
    assert medians(draws)["ts"] == pytest.approx(0.4)
    assert intervals(draws)["ts"] == pytest.approx((0.21, 0.59))
    assert span(0.219, 0.0) == span(0.219, 1.0)

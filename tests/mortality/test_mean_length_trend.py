from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

import lfbayes
from lfbayes import Growth, InputError, LengthFrequencies, mean_length_trend
from lfbayes.mortality.mean_length_trend import Series, mean_length

GOOSEFISH = Growth(Linf=126, K=0.108)


def expected(times, Z, dates):
    series = Series(126, 0.108, 30, np.array(times, float), None, None)
    return mean_length(series, np.array(Z), np.array(dates, float))


def yearly(Z, dates, years=30, noise=0.0):
    """A sample each July, whose two classes' midpoints, 35 and 85, give the mean expected."""
    days = np.array([f"{1970 + year}-07-02" for year in range(years)], dtype="datetime64[D]")
    means = expected(1970.5 + np.arange(years), Z, dates)
    long = (means + np.random.default_rng(0).normal(0, noise, years) - 35) / 50
    counts = 500 * np.array([1 - long, long]).T
    return LengthFrequencies(edges=[30, 40, 130], counts=counts, dates=days, measured=[500] * years)


def codes(result):
    return {warning.code for warning in result.warnings}


def test_the_mean_length_follows_a_step_in_z_slowly():
    found = expected([-1, 5, 500], [0.2, 0.5], [0])
    np.testing.assert_allclose(found, [63.662, 52.432, 47.053], atol=5e-4)


def test_the_mean_length_is_that_of_the_survivors_of_several_steps():
    def alive(age):
        return np.exp(-np.interp(age, [0, 2, 7, 207], np.cumsum([0, 2 * 0.1, 5 * 0.6, 200 * 0.3])))

    def total(of):
        return quad(lambda age: of(age) * alive(age), 0, 200, points=[2, 7])[0]

    mean = total(lambda age: 126 - 96 * np.exp(-0.108 * age)) / total(lambda age: 1)
    assert expected([10], [0.3, 0.6, 0.1], [3, 8]) == pytest.approx(mean)


@pytest.mark.parametrize(
    ("Z", "dates", "trend"),
    [
        ([0.3], [], "steady"),
        ([0.5, 0.2], [1981.2], "down"),
        ([0.141, 0.31, 0.551], [1978.3, 1987.8], "up"),
    ],
)
def test_steps_and_their_number_are_recovered(Z, dates, trend):
    result = mean_length_trend(yearly(Z, dates, noise=0.1), GOOSEFISH, Lc=30)
    assert result.estimate["changes"] == len(dates)
    assert result.settings["trend"] == trend
    for number, rate in enumerate(Z, 1):
        assert result.estimate[f"Z_period_{number}"] == pytest.approx(rate, rel=0.03)
    for number, date in enumerate(dates, 1):
        assert result.estimate[f"change_{number}"] == pytest.approx(date, abs=0.3)
    table = result.table
    np.testing.assert_allclose(table["fitted"], table["mean_length"], atol=0.3)
    np.testing.assert_allclose(table["Z"].iloc[[0, -1]], [Z[0], Z[-1]], rtol=0.03)
    assert codes(result) == {"interval_too_narrow"}


def test_a_step_in_f_is_recovered_from_single_fish():
    stock = lfbayes.Stock(K=0.4, M=0.4, F=0.2, L50=12, L95=13, birth_sd=0.5, recruitment_sd=0.05)
    data, _ = lfbayes.simulate(stock, months=144, every=12, fish=1000, effort=[1] * 6 + [4] * 6)
    result = mean_length_trend(data, Growth(Linf=50, K=0.4), Lc=15)
    assert result.estimate["Z_period_1"] == pytest.approx(0.6, rel=0.1)
    assert result.estimate["Z_period_2"] == pytest.approx(1.2, rel=0.1)
    assert result.estimate["change_1"] == pytest.approx(2026, abs=0.5)
    assert "Z rose from" in repr(result)


def test_draws_of_z_are_paired_with_those_of_growth():
    K = 0.108 * np.random.default_rng(0).lognormal(0, 0.2, 2000)
    result = mean_length_trend(yearly([0.3], [], noise=0.1), Growth(126, K), Lc=30, changes=0)
    np.testing.assert_allclose(result.draws["Z_period_1"] / K, 0.3 / 0.108, rtol=0.01)


def test_weak_data_are_flagged():
    data = yearly([0.2, 0.6], [1974], years=6)
    dates = data.dates - np.array([150, 0, 0, 0, 0, 0])
    data = replace(data, dates=dates, measured=[500, 20, 500, 500, 500, 500])
    result = mean_length_trend(data, Growth(np.linspace(55, 197, 50), 0.108), Lc=30)
    assert codes(result) > {
        "few_years",
        "few_fish",
        "partial_year",
        "recent_change",
        "failed_draws",
    }


def test_a_leap_in_mean_length_is_no_step_in_z():
    data = yearly([0.6], [], years=6)
    counts = np.vstack([data.counts[:4], [[10, 490]] * 2])
    result = mean_length_trend(replace(data, counts=counts), GOOSEFISH, Lc=30, changes=1)
    assert "on_bound" in codes(result)


@pytest.mark.parametrize(
    ("years", "options", "message"),
    [
        (4, {}, "needs 5 years"),
        (7, {"changes": 2}, "needs 8 years"),
        (20, {"changes": 4}, "3 or fewer"),
        (9, {"changes": -1}, "changes"),
        (9, {"Lc": 200}, "lower Lc"),
        (9, {"growth": Growth(45, 0.1)}, "not below Linf"),
    ],
)
def test_what_cannot_give_a_trend_is_refused(years, options, message):
    with pytest.raises(InputError, match=message):
        mean_length_trend(yearly([0.3], [], years), **{"growth": GOOSEFISH, "Lc": 30} | options)


def test_gears_must_not_be_mixed():
    data = yearly([0.3], [])
    with pytest.raises(InputError, match="one gear"):
        mean_length_trend(LengthFrequencies.of_gears({"net": data, "line": data}), GOOSEFISH)

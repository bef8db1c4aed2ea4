"""A status is of the latest years, and none of its statements contradicts another."""

from dataclasses import replace

import numpy as np
import pytest

import lfbayes
from lfbayes.cohort.catches import catches
from lfbayes.parameters.parameter import scales
from lfbayes.results.intervals import central, outside
from lfbayes.results.tables import trend_of
from lfbayes.warning import serious

KNOWN = {"linf": (48, 52), "k": (0.45, 0.55), "m": (0.7, 0.8), "maturity": 25, "progress": False}
GROWTH = lfbayes.Growth(Linf=50, K=0.5)
EDGES = np.arange(0, 70, 2.0)


def a_years_catch(F, fish=3000, L50=15, M=0.75, cv=0.08):
    """The steady catch of a stock that is born and fished all year."""
    ages = np.arange(0.02, 20, 0.04)[:, None]
    rng = np.random.default_rng(0)
    lengths = rng.normal(50, 50 * cv, 400) * -np.expm1(-0.5 * ages)
    selected = 1 / (1 + np.exp(-(lengths - L50) / 1.5))
    caught = selected * np.exp(-0.04 * np.cumsum(M + F * selected, axis=0))
    shares, _ = np.histogram(lengths, EDGES, weights=caught)
    return rng.multinomial(fish, shares / shares.sum())


def annual(catches):
    dates = [f"{year}-07-01" for year in catches]
    counts = list(catches.values())
    return lfbayes.LengthFrequencies(edges=EDGES, counts=counts, dates=dates, unit="cm")


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.fixture(scope="module")
def recovered():
    return annual({2000: 100 * a_years_catch(2.5), 2009: a_years_catch(0.1)})


@pytest.fixture(scope="module")
def assessed(recovered):
    return lfbayes.assess(recovered, **KNOWN)


def test_given_growth_judges_the_last_years_and_names_them(recovered, assessed):
    alone = lfbayes.assess(recovered.subset(start="2009"), **KNOWN)
    assert assessed.estimate["SPR"] == pytest.approx(alone.estimate["SPR"], abs=0.06)
    assert assessed.parts["status"].risk < 0.2 and assessed.tables["years"]["risk"][0] > 0.8
    assert assessed.to_dict()["period"] == [2009, 2009]
    assert "2009" in assessed.verdict and "2000" not in assessed.verdict
    assert assessed.parts["lbspr"].estimate["SPR"] > 0.5


def test_a_years_catch_stands_for_the_year(recovered, assessed):
    assert "partial_year" not in codes(assessed)
    assert catches(recovered).time_sd == pytest.approx(np.linspace(0, 1, 1000).std(), rel=0.01)
    assert catches(replace(recovered, dates=["2000-07-15", "2009-07-15"])).time_sd == 0


def test_one_z_for_a_long_series_is_not_taken_for_todays(recovered):
    estimate = {"Linf": 50, "K": 0.5, "Z": 3.2, "L50": 15, "L95": 19}
    fit = lfbayes.Fit(title="", method="own", data=recovered, unit="cm", estimate=estimate)
    status = lfbayes.stock_status(fit, m=(0.7, 0.8), maturity=25)
    assert status.settings["period"] == (2009, 2009) and status.risk < 0.2

    pooled = lfbayes.bayesian_catch_curve(recovered, GROWTH)
    status = lfbayes.stock_status(GROWTH, z=pooled, m=(0.7, 0.8), maturity=25, unit="cm")
    assert status.settings["period"] == (2000, 2009) and "years_pooled" in codes(status)


def test_every_estimate_lies_in_its_interval(assessed):
    for part in (assessed, assessed.fit, *assessed.parts.values()):
        for name in part.interval.keys() & part.estimate.keys():
            low, high = part.interval[name]
            assert name.startswith("pulse") or low <= part.estimate[name] <= high, name


def test_an_estimate_outside_its_interval_gives_way_to_the_median():
    intervals = {"K": (0.2, 0.3), "t_anchor": (0.9, 0.1), "ts": (0.1, 0.2)}
    assert outside({"K": 0.1, "t_anchor": 0.0, "ts": 0.95}, intervals) == ["K", "ts"]
    draws = dict.fromkeys(("F", "M"), np.linspace(1, 2, 11))
    assert central({"F": 0.5, "M": 1.2}, draws) == {"F": 1.5, "M": 1.2}


def test_advice_never_approves_of_what_the_verdict_does_not():
    known = {"z": (1.6, 1.9), "m": (0.7, 0.8), "selection": (14, 18), "maturity": 25, "unit": "cm"}
    status = lfbayes.stock_status(GROWTH, **known)
    advice = lfbayes.advice(status, target_spr=0.1)
    assert status.risk > 0.9 and advice.options["smallest"]["SPR"] >= 0.3

    lenient = lfbayes.stock_status(GROWTH, limit_spr=0.08, **known)
    assert lenient.risk == np.mean(lenient.draws["SPR"] < 0.08) < 0.1
    assert lenient.probability["SPR < 0.3"] == status.risk
    options = lfbayes.advice(lenient, target_spr=0.1).options
    assert list(options) == ["no change"]
    assert options["no change"]["risk"] == pytest.approx(lenient.risk)


def test_no_trend_is_stated_where_f_is_in_doubt():
    draws = {"F_change": np.linspace(0.2, 0.5, 100)}
    fields = {"estimate": {"F_change": 0.3}, "details": {"years": {"year": np.arange(2010, 2020)}}}
    fit = lfbayes.Fit(title="", method="own", data=None, draws=draws, **fields)
    assert trend_of(fit).direction == "fallen"
    doubted = replace(fit, warnings=(serious("dome_confounded", ""),))
    assert trend_of(doubted)[:2] == (None, None)


def test_a_sample_in_another_unit_forbids_a_verdict():
    plain = a_years_catch(1.0, 300)
    counts = np.zeros((3, 340))
    counts[:2, :34] = plain
    counts[2, ::10] = plain
    dates = ["2020-02-15", "2020-06-15", "2020-10-15"]
    data = lfbayes.LengthFrequencies(edges=2 * np.arange(341), counts=counts, dates=dates)
    assert "sample_in_other_unit" in codes(result := lfbayes.assess(data, **KNOWN))
    assert result.verdict is None

    estimate = {"Linf": 50, "K": 0.5, "Z": 1.5, "L50": 15, "L95": 19}
    doubt = serious("sample_in_other_unit", "A tenfold sample.")
    fit = lfbayes.Fit(title="", method="own", data=None, estimate=estimate, warnings=(doubt,))
    assert lfbayes.stock_status(fit, m=(0.7, 0.8), unit="cm").withheld == doubt


def test_a_catch_that_peaks_near_linf_is_not_refused():
    data = annual({2020: a_years_catch(0.1, L50=47, M=0.1, cv=0.06)})
    found = lfbayes.bayesian_catch_curve(data, GROWTH._replace(Linf=48), cv_Linf=0.1)
    assert found.estimate["L50"] == pytest.approx(47, rel=0.06)


def test_a_plus_group_of_few_fish_hides_nothing():
    data = annual({2020: a_years_catch(0.3, 30_000)})
    last = EDGES[np.flatnonzero(data.counts[0])[-1]]
    assert scales(data.with_plus_group(last)).large == pytest.approx(scales(data).large)
    assert scales(data.with_plus_group(40)).large == pytest.approx(1.2 * 42, rel=0.01)


def test_fish_far_beyond_linf_in_a_lightly_fished_stock_raise_no_doubt():
    data = annual({2020: a_years_catch(0.02, M=0.1, cv=0.125)})
    assert scales(data).large > 1.35 * 48
    result = lfbayes.assess(data, **KNOWN | {"linf": (46, 50), "m": (0.08, 0.12)})
    assert not codes(result) & {"implausible_linf", "given_growth_conflicts"}

import numpy as np
import numpyro.distributions as dist
import pytest
from helpers import table
from hypothesis import given
from hypothesis import strategies as st

import lfbayes
from lfbayes import Growth, InputError, LengthFrequencies, Result
from lfbayes.status import indicators as kernels
from lfbayes.status.indicators import indicators

GROWTH = Growth(Linf=60.0, K=0.2)
MIDPOINTS = np.arange(15.0, 60, 5)
COUNTS = np.array([20, 60, 150, 300, 200, 130, 100, 30, 10])  # 1,000 fish
QUARTERS = ["01-15", "04-15", "07-15", "10-15"]


def by_hand(growth=GROWTH, **options):
    return indicators(table(MIDPOINTS, COUNTS, unit="cm"), growth, **{"maturity": 28} | options)


def lights(result):
    return dict(zip(result.columns["indicator"], result.columns["light"], strict=True))


def warned(result):
    return {warning.code: warning for warning in result.warnings}


def test_the_reference_lengths_of_ices():
    lengths = by_hand().tables["lengths"].iloc[0]
    assert (lengths["Linf"], lengths["Lc"]) == (60, 25)
    assert (lengths["Lopt"], lengths["LFM"]) == pytest.approx((40, 33.75))


def test_every_indicator_of_a_small_catch():
    Lmean = (150 * 25 + 300 * 30 + 200 * 35 + 130 * 40 + 100 * 45 + 30 * 50 + 10 * 55) / 920
    result = by_hand()
    assert dict(result.estimate) == pytest.approx(
        {
            "Lc_over_Lmat": 25 / 28,
            "L25_over_Lmat": 30 / 28,
            "Pmat": 0.77,
            "Lmax5_over_Linf": (10 * 55 + 30 * 50 + 10 * 45) / 50 / 60,
            "L95_over_Linf": 45 / 60,
            "Pmega": 0.14,
            "Lmean_over_Lopt": Lmean / 40,
            "Lmaxy_over_Lopt": 45 / 40,  # 100 x 45^3 outweighs 200 x 35^3
            "Popt": 0.13,
            "Lmean_over_LFM": Lmean / 33.75,
            "Pobj": 1.04,
        }
    )
    green = {name for name, light in lights(result).items() if light == "green"}
    assert green == {"L25_over_Lmat", "Lmax5_over_Linf", "Lmaxy_over_Lopt", "Lmean_over_LFM"}
    assert "amber" not in lights(result).values()
    assert not result.interval
    assert result.columns["reference"][-1] == "Pmat above 0.95, as Pobj is from 1 to 2"


def test_m_and_weight_move_the_lengths_that_depend_on_them():
    result = by_hand(m=0.6, weight=(0.01, 2.0))
    lengths = result.tables["lengths"].iloc[0]
    assert (lengths["Lopt"], lengths["LFM"], lengths["Lmaxy"]) == pytest.approx((30, 30, 30))
    assert "m_over_k_assumed" in warned(by_hand()).keys() - warned(result).keys()


def test_first_capture_at_maturity_is_not_above_it():
    assert lights(by_hand(maturity=25))["Lc_over_Lmat"] == "red"
    assert lights(by_hand(maturity=24.9))["Lc_over_Lmat"] == "green"


def test_a_light_is_amber_where_the_interval_spans_the_reference():
    Linf = np.linspace(55, 65, 2000)
    result = by_hand(Growth(Linf=Linf, K=0.2))
    low, high = np.quantile(Linf, [0.025, 0.975])
    assert result.interval["Lmax5_over_Linf"] == pytest.approx((50 / high, 50 / low))
    assert lights(result)["Lmax5_over_Linf"] == "amber"
    assert lights(result)["Pmega"] == "red"
    assert lights(result)["Lmaxy_over_Lopt"] == "green"


def test_a_prior_on_m_reaches_only_the_indicators_that_use_it():
    result = by_hand(m=dist.LogNormal(np.log(0.3), 0.3))
    assert {"Lmean_over_LFM", "Pmega"} <= result.interval.keys()
    assert not {"Lmax5_over_Linf", "Pmat"} & result.interval.keys()


def test_failed_draws_of_m_keep_their_place():
    M = Result(title="M", estimate={"M": 0.3}, draws={"M": np.array([0.2, np.nan, 0.4, 0.3])})
    result = by_hand(m=M)
    assert list(np.isnan(result.draws["Pmega"][:4])) == [False, True, False, False]
    assert np.isfinite(result.table[["value", "low", "high"]]).all(axis=None)


@pytest.mark.parametrize(
    ("Pmat", "Popt", "Pmega", "Lmat_over_Lopt", "answer"),
    [
        (0.45, 0.2, 0.1, 0.75, 1),
        (0.3, 0.2, 0.05, 0.75, -1),
        (0.3, 0.2, 0.05, 0.9, 1),
        (0.2, 0.1, 0.05, 0.9, -1),
        (0.97, 0.4, 0.3, 0.75, 1),
        (0.92, 0.4, 0.3, 0.75, -1),
        (0.92, 0.4, 0.3, 0.9, 1),
        (1.0, 0.6, 0.4, 0.75, 1),
        (1.0, 0.7, 0.3, 0.75, -1),
        (1.0, 1.0, 0.0, 0.75, 0),
    ],
)
def test_each_branch_of_cope_and_punts_rule(Pmat, Popt, Pmega, Lmat_over_Lopt, answer):
    shares = {"Pmat": Pmat, "Popt": Popt, "Pmega": Pmega, "Pobj": Pmat + Popt + Pmega}
    shares = {name: np.array([value]) for name, value in shares.items()}
    assert kernels.cope_punt(shares, np.array([Lmat_over_Lopt])).answer == [answer]


def test_a_catch_of_only_optimal_fish_says_nothing_of_the_spawners():
    result = indicators(table([38, 40, 42], [100, 200, 100]), GROWTH, maturity=28)
    assert (lights(result)["Popt"], lights(result)["Pobj"]) == ("green", "amber")


@pytest.mark.parametrize(("F_over_M", "light"), [(0.5, "green"), (1, None), (2, "red")])
def test_the_mean_length_is_lfm_when_f_equals_m(F_over_M, light):
    ages = np.random.default_rng(0).exponential(1 / (0.3 * (1 + F_over_M)), 200_000)
    edges = np.arange(25, 60.1, 0.25)
    counts, _ = np.histogram(60 - 35 * np.exp(-0.2 * ages), edges)
    result = indicators(LengthFrequencies(edges=edges, counts=counts), GROWTH, maturity=28)
    if light is None:
        assert result.estimate["Lmean_over_LFM"] == pytest.approx(1, abs=0.005)
    else:
        assert lights(result)["Lmean_over_LFM"] == light


def test_each_year_has_its_own_catch_and_the_estimate_is_the_latest():
    dates = [f"{year}-{day}" for year in (2019, 2021) for day in QUARTERS]
    data = table(MIDPOINTS, [COUNTS[::-1]] * 4 + [COUNTS] * 4, dates)
    result = indicators(data, GROWTH, maturity=28)
    Pmega = result.table.query("indicator == 'Pmega'")
    assert dict(zip(Pmega["year"], Pmega["value"], strict=True)) == {2019: 0.23, 2021: 0.14}
    assert dict(result.estimate) == pytest.approx(dict(by_hand().estimate))
    assert not {"partial_year", "few_fish"} & warned(result).keys()


def test_years_of_few_fish_or_few_months_are_named():
    dates = [f"2019-{day}" for day in QUARTERS] + ["2020-01-15", "2020-12-15"]
    data = table(MIDPOINTS, [COUNTS] * 6, dates, measured=[30] * 4 + [500] * 2)
    warnings = warned(indicators(data, GROWTH))
    assert "in 2019," in warnings["few_fish"]
    assert "in 2020." in warnings["partial_year"]


def test_an_undated_sample_has_no_year_and_no_warning_about_months():
    assert set(by_hand().columns["year"]) == {"all"}
    assert "partial_year" not in warned(by_hand())
    dated = indicators(table(MIDPOINTS, COUNTS, ["2020-05-15"]), GROWTH)
    assert set(dated.columns["year"]) == {2020}
    assert "partial_year" in warned(dated)
    assert "partial_year" not in warned(
        indicators(table(MIDPOINTS, COUNTS, ["2020-07-01"]), GROWTH)
    )


def test_a_mistyped_length_is_left_out():
    counts = np.zeros(60)
    counts[: len(COUNTS)] = COUNTS
    counts[-1] = 1
    result = indicators(table(15 + 5 * np.arange(60.0), counts), GROWTH, maturity=28)
    assert dict(result.estimate) == pytest.approx(dict(by_hand().estimate))
    assert "outlying_lengths" in warned(result)


def test_a_plus_group_is_warned_of():
    data = table(MIDPOINTS, COUNTS).with_plus_group(45)
    assert "plus_group_hides_lengths" in warned(indicators(data, GROWTH))


def test_lengths_in_mm_against_a_curve_in_cm_are_refused():
    with pytest.raises(InputError, match="longer than Linf"):
        indicators(table(10 * MIDPOINTS, COUNTS), GROWTH)


def test_heavier_fishing_lowers_the_indicators_of_large_fish():
    light, heavy = (
        indicators(lfbayes.simulate(lfbayes.Stock(F=F)).data, Growth(Linf=50, K=0.6)).estimate
        for F in (0.1, 2.0)
    )
    for name in ("Lmax5_over_Linf", "L95_over_Linf", "Pmega", "Lmean_over_LFM"):
        assert light[name] > heavy[name]


catches = st.lists(st.integers(0, 500), min_size=9, max_size=9).filter(any)


@given(catches, st.floats(0.1, 1000))
def test_neither_the_unit_nor_raising_changes_an_indicator(counts, factor):
    plain = indicators(table(MIDPOINTS, counts, measured=500), GROWTH, maturity=28)
    raised = table(10 * MIDPOINTS, factor * np.array(counts), measured=500)
    other = indicators(raised, Growth(Linf=600, K=0.2), maturity=280)
    assert dict(other.estimate) == pytest.approx(dict(plain.estimate))
    assert lights(other) == lights(plain)


@given(catches)
def test_lengths_and_shares_keep_their_order(counts):
    result = indicators(table(MIDPOINTS, counts), GROWTH, maturity=28)
    length = result.tables["lengths"].iloc[0]
    assert length["L25"] <= length["L95"] <= length["Lmax5"] + 1e-9
    assert length["Lc"] <= length["Lmean"] + 1e-9
    assert 0 <= result.estimate["Popt"] + result.estimate["Pmega"] <= result.estimate["Pmat"] + 1e-9

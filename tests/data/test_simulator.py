import numpy as np
import pytest
from helpers import BREAM

from lfbayes import Growth, InputError, Stock, catch_curve, length_at, simulate

CLONES = {"cv_Linf": 0, "cv_K": 0, "birth_sd": 0, "recruitment_sd": 0}


def test_identical_fish_lie_on_the_curve_and_die_at_z():
    stock = Stock(**BREAM._asdict(), **CLONES, M=0.4, F=0.6, L50=3, L95=3.1)
    data, truth = simulate(stock, months=1, fish=40_000, bin_width=0.05, start="2020-10")
    lengths = length_at(BREAM, data.times[0] % 1 + np.arange(4))
    fish = data.counts[0, np.searchsorted(data.edges, lengths) - 1]
    np.testing.assert_allclose(-np.diff(np.log(fish)), truth["Z"], rtol=0.08)


def test_year_round_recruits_give_a_straight_catch_curve():
    stock = Stock(Linf=60, K=0.4, M=0.5, F=0.7, **CLONES | {"birth_sd": 0.5})
    data, _ = simulate(stock, fish=3000)
    result = catch_curve(data, Growth(Linf=60, K=0.4), catch_range=(27, 50))
    assert result.estimate["Z"] == pytest.approx(1.2, rel=0.04)


def test_a_second_pulse_doubles_the_modes():
    stock = Stock(**CLONES, second_share=0.5, L50=1)
    data, _ = simulate(stock, months=1, fish=2000, bin_width=0.5, start="2020-06")
    assert np.count_nonzero(data.counts[0, data.midpoints < length_at(Growth(50, 0.6), 2)]) == 4


def test_schooling_makes_mean_lengths_vary():
    def spread(schooling):
        data, _ = simulate(Stock(birth_sd=0.5, recruitment_sd=0, schooling=schooling), fish=1000)
        return np.std(data.counts @ data.midpoints / 1000)

    assert spread(0.8) > 3 * spread(0)


def test_the_seed_decides_the_fish():
    first, again, other = (simulate(months=2, seed=seed).data.counts for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize("bad", [{"K": 0}, {"K": np.nan}, {"L50": 60}, {"C": 2}, {"F": -1}])
def test_impossible_stocks_are_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Stock(**bad)


def yearly_modes(stock, ages):
    """The fish of each whole age, in one sample of identical fish."""
    data, _ = simulate(stock, months=1, fish=40_000, bin_width=0.05, start="2020-10")
    lengths = length_at(Growth(stock.Linf, stock.K, stock.t_anchor), data.times[0] % 1 + ages)
    return lengths, data.counts[0, np.searchsorted(data.edges, lengths) - 1]


def test_m_that_falls_as_one_over_length_thins_as_its_integral():
    stock = Stock(**CLONES, M=0.5, F=0, L50=3, L95=3.1, m_exponent=1)
    lengths, fish = yearly_modes(stock, np.arange(4))
    m_at_linf = 0.5 * 26.5 / 50
    deaths = m_at_linf * (1 + np.diff(np.log(lengths)) / stock.K)
    np.testing.assert_allclose(-np.diff(np.log(fish)), deaths, atol=0.04)


def test_the_largest_fish_are_caught_at_the_floor():
    stock = Stock(**CLONES, M=0.4, F=0, L50=3, L95=3.1, L_escape=22, escape_floor=0.3)
    _, fish = yearly_modes(stock, np.array([0, 3]))
    assert fish[1] / fish[0] == pytest.approx(0.3 * np.exp(-3 * 0.4), rel=0.08)


def test_two_sexes_part_every_mode():
    data, _ = simulate(
        Stock(**CLONES, sex_gap=0.1, L50=1), months=1, bin_width=0.1, start="2020-10"
    )
    youngest = data.midpoints[data.counts[0] > 0][:2]
    assert youngest[1] / youngest[0] == pytest.approx(1.1 / 0.9, rel=0.01)


def test_fish_born_all_year_fill_the_gaps_between_modes():
    def gap(share):
        stock = Stock(**CLONES | {"birth_sd": 0.03}, all_year_share=share, L50=1, F=0)
        data, _ = simulate(stock, months=1, fish=20_000, bin_width=0.5, start="2020-10")
        return data.counts[0, (data.midpoints > 18) & (data.midpoints < 25)].sum()

    assert gap(0) == 0
    assert gap(0.4) == pytest.approx(2 * gap(0.2), rel=0.15)


def test_large_fish_come_and_go_with_the_season():
    stock = Stock(birth_sd=0.5, recruitment_sd=0, t_anchor=0.04, migration=1.0)
    data, _ = simulate(stock, months=7, every=6, fish=30_000)
    large, small = (
        data.counts[:, part].sum(axis=1) for part in (data.midpoints > 39, data.midpoints < 21)
    )
    january, july = np.log(large / small)
    assert january - july == pytest.approx(2.0, abs=0.3)


def test_surveys_missed_months_trips_and_heaps():
    data, _ = simulate(
        Stock(trips=4, heaping=0.3), months=24, every=2, missed=0.3, fish=2000, bin_width=1
    )
    assert len(data.dates) == 9
    assert (data.counts.sum(axis=1) == 2000).all()
    on_fives = data.counts[:, data.edges[:-1] % 5 == 0].sum() / data.counts.sum()
    assert on_fives == pytest.approx(0.3 + 0.7 / 5, abs=0.02)

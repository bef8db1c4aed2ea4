import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from lfbayes import Gear, InputError, Stock, simulate

CLONES = {"cv_Linf": 0, "cv_K": 0, "birth_sd": 0, "recruitment_sd": 0}
LINE = Gear(F=0.4, L50=25, L95=30)


def test_each_year_class_has_met_each_gears_effort_of_its_own_years():
    def flat(length):
        return 1.0

    gears = {
        "rising": Gear(F=0.2, selectivity=flat, fish=1),
        "steady": Gear(F=0.1, selectivity=flat, fish=1),
        "survey": Gear(F=0, selectivity=flat, fish=12_000),
    }
    simulated = simulate(
        Stock(**CLONES, t_anchor=0.5, M=0.2),
        gears=gears,
        effort={"rising": [1, 2, 4]},
        start="2020-12",
        months=25,
        every=24,
        bin_width=0.05,
    )
    survey = simulated.data.gears["survey"]
    ages = survey.times[-1] - (2022.5 - np.arange(4))
    lengths = -50 * np.expm1(-0.6 * ages)
    fish = survey.counts[-1, np.searchsorted(survey.edges, lengths) - 1]
    # Each older class has lived through one more half of two calendar years.
    extra = 0.2 + 0.1 + 0.2 * np.array([3, 1.5, 1])
    np.testing.assert_allclose(-np.diff(np.log(fish)), extra, atol=0.1)
    assert simulated.F_by_year["rising"] == {2020: 0.2, 2021: 0.4, 2022: 0.8}
    assert simulated.F_by_year["steady"] == {2020: 0.1, 2021: 0.1, 2022: 0.1}
    assert simulated.truth["F"] == pytest.approx(0.3)
    assert simulated.catch_shares["survey"] == 0


def test_lengths_and_catch_shares_are_those_of_the_catch_equation():
    gears = {"net": Gear(F=1.2, peak=20, sd=4), "line": LINE}
    stock = Stock(**CLONES | {"birth_sd": 0.5}, M=0.7)
    simulated = simulate(stock, gears=gears, months=2, fish=3000, bin_width=0.5)
    ages = np.linspace(0, 20, 4000)
    length = -50 * np.expm1(-0.6 * ages)
    F = {
        "net": 1.2 * np.exp(-((length - 20) ** 2) / 32),
        "line": 0.4 / (1 + 19 ** ((25 - length) / 5)),
    }
    alive = np.exp(-cumulative_trapezoid(0.7 + sum(F.values()), ages, initial=0))
    for name, data in simulated.data.gears.items():
        share = F[name] @ alive / (sum(F.values()) @ alive)
        assert simulated.catch_shares[name] == pytest.approx(share, abs=0.01)
        mean = np.average(data.midpoints, weights=data.pooled())
        assert mean == pytest.approx(np.average(length, weights=F[name] * alive), abs=0.3)


def test_the_stocks_own_gear_can_be_spelt_out():
    own = simulate(Stock(F=0.4, L50=25, L95=30), months=2, fish=50, effort=[1])
    named = simulate(Stock(L50=25, L95=30), months=2, fish=50, gears={"line": LINE})
    np.testing.assert_array_equal(own.data.counts, named.data.gears["line"].counts)
    assert not own.data.gears
    assert own.F_by_year == {"all": {2020: 0.4}}


def test_gears_keep_their_own_sampling_in_the_same_classes():
    survey = Gear(F=0, L50=5, fish=20, every=2, missed=0.5)
    simulated = simulate(gears={"line": LINE, "survey": survey}, fish=30, aged=5)
    line, surveyed = simulated.data.gears.values()
    assert list(line.sample_sizes) == [30] * 12
    assert list(surveyed.counts.sum(axis=1)) == [20] * 4
    np.testing.assert_array_equal(line.edges, surveyed.edges)
    assert len(simulated.ages.age) == 5


def test_a_net_between_two_year_classes_has_no_sample():
    net = Gear(F=0.5, peak=10, sd=1)
    data, _ = simulate(
        Stock(**CLONES | {"cv_K": 0.1}),
        gears={"net": net},
        fish=10,
        start="2020-03",
        months=7,
        every=6,
    )
    assert [str(date) for date in data.dates] == ["2020-09-15"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Gear(F=1), "needs one curve"),
        (lambda: Gear(F=1, L50=20, peak=20), "not L50, peak"),
        (lambda: Gear(F=-1, L50=20), "0 or more"),
        (lambda: Gear(F=1, L50=20, L95=10), "above its L50"),
        (lambda: Gear(F=1, peak=20, sd=0), "sd"),
        (lambda: Gear(F=1, L50=20, every=0), "every"),
        (lambda: Gear(F=1, selectivity="normal"), "function of length"),
        (lambda: simulate(gears={"net": Gear(F=1, selectivity=abs)}), "from 0 to 1"),
        (lambda: simulate(gears={"net": Gear(F=1, peak=500, sd=1)}, months=1, fish=1), "'net'"),
        (lambda: simulate(gears=[LINE]), "name each Gear"),
        (lambda: simulate(Stock(F=1), gears={"line": LINE}), "stock's F"),
        (lambda: simulate(gears={"line": LINE}, effort={"lien": [1]}), "'lien'"),
        (lambda: simulate(effort=[1, 2]), "list of 1"),
        (lambda: simulate(effort=[-1]), "0 or more"),
        (lambda: simulate(effort=["high"]), "effort"),
    ],
)
def test_a_fishery_that_cannot_be_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()

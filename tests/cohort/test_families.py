"""Each curve, selectivity and count family recovers a stock of its kind, as others cannot."""

from functools import partial

import numpy as np
import pytest
from single_fish import landed, ogive

import lfbayes
from lfbayes import CohortModel, read_model

pytestmark = pytest.mark.slow

PLAIN = CohortModel(model_error=False)  # the default itself allows for some of these traits
LINF = 42.0
Z = 1.35  # an M of 0.75 and an F of 0.6
LENGTHS = np.linspace(6, 36, 31)


def holds(fit, name, truth):
    """Within three sds. Of some sixty 95% intervals, a few would miss by chance."""
    low, high = fit.interval[name]
    margin = (high - low) / 4
    return low - margin < truth < high + margin


def assert_recovers(fit, rel, **truths):
    for name, truth in truths.items():
        assert holds(fit, name, truth), f"{name}: {fit.interval[name]} misses {truth}"
        assert fit.estimate[name] == pytest.approx(truth, rel=rel), name


def gompertz(Linf, K, age):
    return Linf * np.exp(np.log(0.05) * np.exp(-K * age))


def logistic_growth(Linf, K, age):
    """Richards's curve with v = 1, from 5% of Linf."""
    return Linf / (1 + 19 * np.exp(-K * age))


def generalized(Linf, K, age, D=0.6):
    return Linf * (1 - np.exp(-K * D * age)) ** (1 / D)


@pytest.mark.parametrize(
    ("model", "curve", "own"),
    [
        (read_model("gompertz"), gompertz, {"K": 1.0}),
        (read_model("richards"), logistic_growth, {"K": 1.5, "v": 1.0}),
        (CohortModel(curve="generalized"), generalized, {"K": 1.2, "D": 0.6}),
    ],
    ids=["gompertz", "richards", "generalized"],
)
def test_an_s_shaped_curve_is_recovered_where_the_plain_one_overshoots_linf(model, curve, own):
    # K and D trade off, so it takes many fish to outweigh their priors.
    data = landed(curve=curve, K=own["K"], selectivity=partial(ogive, L50=7, L95=9), fish=10_000)
    fit = lfbayes.fit(data, model)
    assert_recovers(fit, 0.03, Linf=LINF)
    assert_recovers(fit, 0.15, Z=Z, **own)
    ages = np.array([1.0, 2.0, 3.0])
    fitted = lfbayes.length_at(fit.growth, 0.3 + ages)
    np.testing.assert_allclose(fitted, curve(LINF, own["K"], ages), rtol=0.02)
    assert lfbayes.fit(data, PLAIN).estimate["Linf"] > 1.1 * LINF


def test_a_winter_rest_of_five_months_is_recovered():
    G = 0.4
    ts = 0.55

    def speed(time):
        phase = ((time - ts + 0.5) % 1 - 0.5) / (1 - G)
        return np.where(abs(phase) < 0.5, 1 + np.cos(2 * np.pi * phase), 0) / (1 - G)

    def grown_in_the_rest(fit):
        start, end = lfbayes.length_at(fit.growth, 1 + ts + 0.5 + np.array([-G, G]) / 2)
        return end - start

    data = landed(speed=speed)
    fit = lfbayes.fit(data, read_model("winter_rest"))
    assert_recovers(fit, 0.05, G=G, ts=ts, Linf=LINF)
    assert_recovers(fit, 0.15, K=0.5, Z=Z)
    assert np.ptp(fit.interval["G"]) < 0.05
    assert grown_in_the_rest(fit) < 0.01

    plain = lfbayes.fit(data, PLAIN)
    assert grown_in_the_rest(plain) > 0.5
    assert "growth_halts" in [warning.code for warning in plain.warnings]


def bell(score):
    return np.exp(-(score**2) / 2)


def three_meshes(length):
    def total(length):
        return sum(bell((length - 14 * size) / (2 * size)) for size in (1, 1.4, 1.9))

    return total(length) / total(np.linspace(0, 60, 2000)).max()


def dome(length):
    return ogive(length) * (1 - ogive(length, 26, 1.3 * 26))


GEARS = {
    "domed": (dome, {"L50": 12, "L95": 15, "L_escape": 26}),
    "normal": (lambda length: bell((length - 20) / 5), {"L_peak": 20, "selection_sd": 5}),
    "lognormal": (
        lambda length: bell(np.log(np.maximum(length, 1e-9) / 18) / 0.3),
        {"L_peak": 18, "selection_cv": 0.3},
    ),
    "two_sided": (
        lambda length: bell((length - 18) / np.where(length < 18, 2.5, 9)),
        {"L_peak": 18, "sd_below": 2.5, "sd_above": 9},
    ),
    "double_normal": (
        lambda length: np.where(
            length < 14, bell((length - 14) / 2.5), 0.3 + 0.7 * bell(np.maximum(length - 22, 0) / 3)
        ),
        {"L_peak": 14, "sd_below": 2.5, "plateau": 8, "sd_above": 3, "escape_floor": 0.3},
    ),
    "meshes:50:70:95": (three_meshes, {"L_peak": 14, "selection_sd": 2}),
}


@pytest.mark.parametrize("family", GEARS)
def test_a_gear_that_large_fish_escape_is_recovered(family):
    selectivity, own = GEARS[family]
    data = landed(selectivity=selectivity, fish=2000)
    fit = lfbayes.fit(data, CohortModel(selection=family))
    assert_recovers(fit, 0.2, **own)
    assert_recovers(fit, 0.1, Linf=LINF, K=0.5)
    assert holds(fit, "Z", Z)
    assert "dome_confounded" in [warning.code for warning in fit.warnings]

    plain = lfbayes.fit(data).estimate
    assert abs(ogive(LENGTHS, plain["L50"], plain["L95"]) - selectivity(LENGTHS)).max() > 0.6


def test_a_flat_topped_gear_is_recovered():
    fit = lfbayes.fit(landed(selectivity=partial(ogive, L50=18, L95=24)))
    assert_recovers(fit, 0.05, L50=18, L95=24, Linf=LINF)
    assert_recovers(fit, 0.15, Z=Z)


def test_a_domed_selection_cures_the_bias_that_a_dome_gives_z():
    data = landed(selectivity=dome, fish=2000)
    assert lfbayes.fit(data, PLAIN).interval["Z"][0] > 1.2 * Z
    assert_recovers(lfbayes.fit(data, lfbayes.CohortModel(selection="domed")), 0.15, Z=Z)


def scatter(fit, least=3, most=np.inf):
    """The sd of the residuals in classes that expect so many fish: near 1 for the right family."""
    return fit.table.query("@least < expected <= @most")["residual"].std()


def test_random_samples_are_multinomial_and_need_no_dispersion():
    data = landed()
    fit = lfbayes.fit(data, read_model("survey"))
    assert_recovers(fit, 0.1, Linf=LINF, K=0.5, Z=Z)
    assert scatter(fit) == pytest.approx(1, abs=0.15)
    assert np.ptp(fit.interval["K"]) < np.ptp(lfbayes.fit(data).interval["K"])


def test_clustered_samples_give_their_dispersion_which_the_multinomial_cannot():
    def clustered(rng, fish, shares):
        return rng.multinomial(fish, rng.dirichlet(shares * fish / 4 + 1e-9))

    data = landed(count=clustered)
    fit = lfbayes.fit(data, CohortModel(likelihood="dirichlet_multinomial"))
    assert_recovers(fit, 0.25, dispersion=4, Linf=LINF, K=0.5, Z=Z)
    assert scatter(fit) == pytest.approx(1, abs=0.15)
    assert scatter(lfbayes.fit(data, read_model("survey"))) > 1.5


def test_scatter_that_grows_with_the_count_is_negative_binomial():
    shape = 15
    data = landed(
        count=lambda rng, fish, shares: rng.poisson(
            fish * shares * rng.gamma(shape, 1 / shape, len(shares))
        )
    )
    typical_count = np.mean((data.counts**2).sum(axis=1) / data.counts.sum(axis=1))
    fit = lfbayes.fit(data, read_model("negative_binomial"))
    assert_recovers(fit, 0.25, dispersion=typical_count / shape, Linf=LINF, K=0.5, Z=Z)

    def full_over_thin(fit):
        return scatter(fit, least=60) / scatter(fit, most=20)

    assert full_over_thin(fit) == pytest.approx(1, abs=0.25)
    assert full_over_thin(lfbayes.fit(data)) > 1.4

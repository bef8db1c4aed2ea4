from dataclasses import replace

import numpy as np
import optax
import pytest
from helpers import BREAM, table

import lfbayes
from lfbayes import Elefan, InputError
from lfbayes.elefan.diagnostics import unusual_estimate
from lfbayes.results.intervals import intervals

ALBA_LINF = (8.977609, 13.704995)
# The first Rn is the best of the ELEFAN tutorial (Taylor & Mildenberger 2017), as is the 0.514 that
# the last exceeds. The second is a floor under this search's own results.
TARGETS = [
    ("alba.csv", Elefan(window=7, seasonal=False, bounds={"Linf": ALBA_LINF, "K": (1, 4)}), 0.6937),
    ("alba.csv", Elefan(window=7, bounds={"Linf": ALBA_LINF, "K": (0.1, 4)}), 0.7477),
    ("synLFQ4.csv", Elefan(window=11, bounds={"Linf": (70, 110), "K": (0.1, 1)}), 0.53),
]


@pytest.fixture(scope="module")
def best(bream):
    return lfbayes.fit(bream, Elefan(window=7), seed=3)


@pytest.mark.parametrize("seeds", [3, pytest.param(10, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("name", "model", "target"), [*TARGETS[:2], pytest.param(*TARGETS[2], marks=pytest.mark.slow)]
)
def test_the_search_beats_the_genetic_algorithm_on_every_seed(
    peer_data, name, model, target, seeds
):
    data = peer_data(name)
    worst = min(lfbayes.fit(data, model, seed=seed).Rn for seed in range(seeds))
    genetic = replace(model, search="genetic")
    assert worst >= target
    assert worst >= np.median([lfbayes.fit(data, genetic, seed=seed).Rn for seed in range(3)])


def test_the_estimate_gives_its_score_and_the_seed_gives_the_estimate(bream, best):
    peaks = lfbayes.restructure(bream, 7)
    assert best.Rn == lfbayes.score(peaks, best.growth) >= lfbayes.score(peaks, BREAM)
    assert lfbayes.fit(bream, Elefan(window=7), seed=3).estimate == best.estimate
    assert "not a likelihood" in repr(best) and "<table" in best._repr_html_()


def test_an_estimate_on_a_bound_is_flagged(bream):
    bounds = {name: (value, value) for name, value in BREAM._asdict().items()}
    result = lfbayes.fit(bream, Elefan(window=7, bounds=bounds | {"K": (0.42, 0.46)}))
    assert result.estimate["Linf"] == 42
    [warning] = [warning for warning in result.warnings if warning.code == "on_bound"]
    assert "K lies on its upper bound" in warning


def test_albas_plateau_and_rivals_are_listed(alba):
    result = lfbayes.fit(alba, TARGETS[0][1])
    low, high = result.plateau["K"]
    assert low < 1.8 and high > 1.88  # two published optima tie at these
    assert len(result.modes) > 1 and all(mode["Rn"] <= result.Rn for mode in result.modes)


def test_a_forced_curve_passes_through_its_point(bream):
    growth = lfbayes.fit(bream, Elefan(through=("2020-07-02", 19.0))).growth
    assert np.abs(lfbayes.length_at(growth, 0.5 + np.arange(9)) - 19).min() < 1e-8


def test_t_anchor_is_searched_globally_in_each_cell(alba):
    surface = lfbayes.response_surface(alba, Elefan(window=7), Linf=[11], K=[1.2])
    assert surface.Rn.item() == pytest.approx(0.620435, abs=1e-6)


def test_every_cell_of_a_scan_gives_its_own_score(bream):
    cells = lfbayes.k_scan(bream, Linf=42, C=0.5, ts=0.55).table
    growth = lfbayes.Growth(**cells.drop(columns="Rn"))
    np.testing.assert_array_equal(lfbayes.score(lfbayes.restructure(bream), growth), cells["Rn"])
    assert cells["K"][cells["Rn"].idxmax()] == pytest.approx(0.5, rel=0.1)


def test_the_second_cohort_is_the_other_pulse():
    shrimp, bounds = lfbayes.example("shrimp"), {"Linf": (18, 18), "K": (1.6, 1.6)}
    first = lfbayes.fit(shrimp, Elefan(seasonal=False, window=7, bounds=bounds))
    second = lfbayes.second_cohort(first)
    assert sorted([first.growth.t_anchor, second.growth.t_anchor]) == pytest.approx(
        [0.2, 0.7], abs=0.08
    )
    assert second.diagnostics["joint_Rn"] > first.Rn
    assert first.maximises_Rn and second.maximises_Rn


def test_a_stock_of_one_pulse_has_no_second_cohort(best):
    second = lfbayes.second_cohort(best)
    assert 1 / 6 <= (second.growth.t_anchor - best.growth.t_anchor) % 1 <= 5 / 6
    assert "no_second_cohort" in [warning.code for warning in second.warnings]


def test_a_scan_warns_of_a_low_score_and_of_bounds_that_its_grid_ignores(bream):
    scan = lfbayes.k_scan(bream, Elefan(bounds={"Linf": (35, 55)}), Linf=420)
    assert [warning.code for warning in scan.warnings] == ["low_score", "option_unused"]
    assert not lfbayes.k_scan(bream, Elefan(bounds={"Linf": (35, 55)}), Linf=42).warnings


@pytest.mark.parametrize("score", [lfbayes.score, lfbayes.smooth_score])
def test_counts_must_be_restructured_before_they_are_scored(bream, score):
    with pytest.raises(InputError, match="restructure"):
        score(bream, BREAM)


def test_a_second_cohort_needs_a_fit_that_maximises_the_score(best):
    with pytest.raises(InputError, match="needs an ELEFAN fit"):
        lfbayes.second_cohort(replace(best, maximises_Rn=False))


@pytest.mark.parametrize("method", ["fit", "sample", "bootstrap"])
def test_elefan_cannot_do_without_lengths(method):
    with pytest.raises(InputError, match="needs length frequencies"):
        getattr(Elefan(), method)(None, seed=0)


@pytest.mark.parametrize("search", ["annealing", "genetic"])
def test_searches_without_a_gradient_refuse_an_optimizer(bream, search):
    with pytest.raises(InputError, match="cannot use an optimizer"):
        Elefan(search=search).fit(bream, seed=0, optimizer=optax.adam(0.01))


def test_bootstrap_intervals_ignore_raising_and_reach_the_catch_curve(bream):
    model = Elefan(window=7, bounds={"K": (0.3, 1)})
    result = lfbayes.bootstrap(bream, model, resamples=10, progress=False)
    raised = table(bream.midpoints, bream.counts * 1024, bream.dates)
    assert (
        lfbayes.bootstrap(raised, model, resamples=10, progress=False).interval == result.interval
    )
    assert np.median(result.draws["phi_prime"]) == pytest.approx(2.945, abs=0.1)
    # Each resample's own Z, from its curve alone, is the centre of the draws that it gives.
    curves = [lfbayes.Growth(*fields) for fields in zip(*result.growth_draws, strict=True)]
    alone = [lfbayes.catch_curve(bream, one, catch_range=(16, 30)).estimate["Z"] for one in curves]
    draws = lfbayes.catch_curve(bream, result, catch_range=(16, 30)).draws["Z"]
    assert np.ptp(alone) > 0.1
    np.testing.assert_allclose(np.median(draws.reshape(-1, 10), axis=0), alone, atol=0.02)


@pytest.mark.parametrize(("K", "codes"), [(0.5, []), (0.9, ["unusual_estimate"])])
def test_a_best_curve_that_resamples_seldom_repeat_is_flagged(K, codes):
    draws = {"K": np.linspace(0.4, 0.6, 101)}
    found = unusual_estimate({"K": K}, intervals(draws), draws)
    assert [warning.code for warning in found] == codes


def test_settings_that_had_no_effect_are_named(bream):
    model = Elefan(window=7, seasonal=False, bounds={"ts": (0.2, 0.4)}, score_weight=3)
    unused = [one for one in lfbayes.fit(bream, model).warnings if one.code == "option_unused"]
    assert len(unused) == 2
    assert "`score_weight`" in unused[0]
    assert "bounds of ts" in unused[1]


@pytest.mark.slow
def test_an_optimizer_with_a_line_search_climbs_the_score(bream, best):
    assert lfbayes.fit(bream, Elefan(window=7), optimizer=optax.lbfgs()).Rn > 0.95 * best.Rn


def test_an_interval_can_span_new_year():
    draws = np.random.default_rng(0).normal(0, 0.05, 20_000) % 1
    assert intervals({"t_anchor": draws})["t_anchor"] == pytest.approx((0.902, 0.098), abs=0.003)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bounds": {"K": (1, 0.1)}}, "reversed"),
        ({"bounds": {"Q": (0, 1)}}, "no parameter"),
        ({"bounds": {"K": (np.nan, 1)}}, "finite"),
        ({"bounds": {"K": (0, 1)}}, "above 0"),
        ({"window": 4}, "odd"),
        ({"max_age": 0}, "above 0"),
        ({"bounds": {"D": (0, 1)}}, "above 0"),
        ({"curve": "gompertz"}, "Choose from: vbgf, generalized"),
        ({"through": "2020-07-02"}, "a date and a length"),
        ({"through": ("July", 19)}, "a date and a length"),
        ({"through": ("2020-07", 19)}, "a date and a length"),
        ({"through": (2020, 19)}, "a date and a length"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Elefan(**settings)

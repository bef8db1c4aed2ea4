import numpy as np
import numpyro.distributions as dist
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lfbayes
from lfbayes import Growth, InputError
from lfbayes.status.fishery import resampled_rows

GROWTH = Growth(Linf=80.0, K=0.5)
KNOWN = {"selection": (25, 32), "maturity": 40, "weight": (0.01, 3)}


def test_probabilities_match_those_of_a_model_with_m_plus_f():
    result = lfbayes.stock_status(
        GROWTH, z=dist.LogNormal(np.log(1.2), 0.1), m=dist.LogNormal(np.log(0.7), 0.4), **KNOWN
    )
    # M and F / M from their priors, weighted by how well their sum fits what is known of Z.
    rng = np.random.default_rng(0)
    M, F_over_M = rng.lognormal([np.log(0.7), 0], [0.4, 1.1], (400_000, 2)).T
    weights = stats.norm(np.log(1.2), 0.1).pdf(np.log(M * (1 + F_over_M)))
    expected = np.average(F_over_M > 1, weights=weights)
    assert result.probability["E > 0.5"] == pytest.approx(expected, abs=0.03)
    assert result.draws["M"].mean() == pytest.approx(np.average(M, weights=weights), rel=0.02)
    ratio = stats.norm(np.log(0.7 / 1.2), np.hypot(0.1, 0.4))
    assert result.probability["M > Z"] == pytest.approx(ratio.sf(0), abs=0.02)
    assert next(iter(result.uncertainty)) == "M" and "M/K" in repr(result)


@settings(max_examples=12)
@given(z=st.floats(0.3, 5), m_over_z=st.floats(0.05, 1.5), sd=st.floats(0.2, 1))
def test_every_draw_can_exist(z, m_over_z, sd):
    m = dist.LogNormal(np.log(m_over_z * z), sd)
    result = lfbayes.stock_status(GROWTH, z=dist.LogNormal(np.log(z), 0.2), m=m, **KNOWN)
    for values in (result.draws, result.estimate):
        assert np.all(values["F"] > 0) and np.all(values["M"] > 0)
        np.testing.assert_allclose(values["M"] + values["F"], values["Z"])
        for name in ("E", "SPR"):
            assert np.all((values[name] > 0) & (values[name] <= 1))


@pytest.mark.parametrize("pair", [(0.4, 0.9), [0.4, 0.9]])
def test_a_pair_is_a_range(pair):
    result = lfbayes.thompson_bell(GROWTH, m=pair, **KNOWN)
    assert result.settings["M"] == pytest.approx(0.6, rel=0.02)
    assert len(np.unique(result.draws["F_01"])) > 1000


def test_draws_with_m_above_z_are_no_evidence_of_safety():
    z = np.resize([0.3, 0.3, 2.0], 2000)
    result = lfbayes.stock_status(GROWTH, z=z, m=dist.LogNormal(np.log(0.6), 0.05), **KNOWN)
    assert result.probability["E > 0.5"] == 1
    assert result.probability["M > Z"] == pytest.approx(2 / 3, abs=0.01)
    assert result.verdict.startswith("M is higher than the lengths suggest")


@given(st.lists(st.integers(0, 5), min_size=1, max_size=30).filter(any))
def test_resampling_follows_the_weights_and_keeps_rows_in_place(weights):
    weights = np.array(weights, dtype=float)
    rows = resampled_rows(weights, np.random.default_rng(0))
    copies = np.bincount(rows, minlength=len(weights))
    assert np.all(abs(copies - len(weights) * weights / weights.sum()) < 1)
    assert np.all((rows == np.arange(len(weights))) == (copies > 0))


def test_each_reference_point_does_what_it_says():
    points = lfbayes.stock_status(GROWTH, z=1.2, m=0.6, **KNOWN).estimate
    rates = [0, 1e-5, points["F_01"], points["F_01"] + 1e-5, points["F_05"], points["F_SPR40"], 0.6]
    curves = lfbayes.thompson_bell(GROWTH, m=0.6, F=rates, **KNOWN).table
    gains = np.diff(curves["yield"])
    assert gains[2] / gains[0] == pytest.approx(0.1, rel=1e-3)
    assert curves["biomass"][4] / curves["biomass"][0] == pytest.approx(0.5)
    assert list(curves["SPR"][5:]) == pytest.approx([0.4, points["SPR"]])


def test_what_is_assumed_is_said_and_exact_inputs_give_no_probability():
    assumed = lfbayes.stock_status(GROWTH, z=1.2, selection=(25, 32), unit="cm")
    assert assumed.settings["assumed"] == ("maturity", "weight")
    assert all(
        any(name in text for text in assumed.warnings) for name in ("Froese", "cube law", "Then")
    )
    assert "no probability" in lfbayes.stock_status(GROWTH, z=1.2, m=0.6, **KNOWN).conclusion


def test_rising_yield_has_no_fmax():
    result = lfbayes.yield_per_recruit(GROWTH, m=1.5, Lc=60)
    assert "F_max" not in result.estimate and "no Fmax" in result.warnings[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"maturity": 95}, r"maturity \(95\) is not below Linf \(80"),
        ({"selection": (90, 99)}, "L50"),
        ({"m": -0.2}, "M must be above 0"),
        ({"m": 1.3}, r"M \(1.30\) exceeds Z \(1.20\)"),
        ({"z": np.nan}, "Z must"),
        ({"weight": (0, 3)}, "a must"),
    ],
)
def test_impossible_input_fails_in_the_users_units(change, message):
    with pytest.raises(InputError, match=message):
        lfbayes.stock_status(GROWTH, **{"z": 1.2, "m": 0.6} | KNOWN | change)


def test_length_weight_matches_scipy_and_names_gaps():
    rng = np.random.default_rng(0)
    lengths = rng.uniform(10, 50, 80)
    weights = 0.01 * lengths**3.1 * rng.lognormal(0, 0.1, 80)
    result, peer = (
        lfbayes.length_weight([*lengths, 20], [*weights, np.nan]),
        stats.linregress(np.log(lengths), np.log(weights)),
    )
    assert result.interval["b"] == pytest.approx(
        stats.t.interval(0.95, 78, peer.slope, peer.stderr)
    )
    assert (
        result.interval["a"][0] < 0.01 < result.interval["a"][1] and "1 fish" in result.warnings[0]
    )

import itertools

import jax
import numpy as np
import pytest
from helpers import BREAM, finite_differences, monthly, table
from hypothesis import given
from hypothesis import strategies as st

from lfbayes import Growth, InputError, restructure, score, smooth_score
from lfbayes.elefan.score import explained_sum

curves = st.builds(
    Growth,
    st.floats(25, 60),
    st.floats(0.15, 3),
    st.floats(0.01, 0.99),
    st.floats(0, 1.3),
    st.floats(0, 1),
)


def cohort_lengths(time, growth, max_age):
    Linf, K, anchor, C, ts = growth
    born = np.floor(time) + anchor - np.arange(max_age + 2)
    born = born[(born < time) & (time - born <= max_age)]
    season = np.sin(2 * np.pi * (time - ts)) - np.sin(2 * np.pi * (born - ts))
    return Linf * (1 - np.exp(-K * (time - born + C * season / (2 * np.pi))))


def sample_esp(scores, lengths, edges, flagging):
    """The definition, by counting hits class by class."""
    hits = np.histogram(lengths, edges)[0]
    if not flagging:
        return scores[hits > 0].sum()
    total = 0.0
    for in_peak, run in itertools.groupby(range(len(scores)), key=lambda i: scores[i] > 0):
        run = list(run)
        total += scores[run].max() if in_peak and hits[run].sum() > 1 else scores[run] @ hits[run]
    return total


@pytest.fixture(scope="module")
def peaks(bream):
    return restructure(bream, 7)


@pytest.mark.parametrize("index", range(6))
def test_reference_scores_exact_and_smoothed(reference, peer_data, index):
    case = reference("elefan_scores")[index]
    peaks = restructure(peer_data(case["data"]), case["window"])
    np.testing.assert_allclose(peaks.scores.T, case["restructured"], rtol=0, atol=1e-9)
    assert pytest.approx(case["ASP"], abs=1e-9) == peaks.ASP
    for record in case["scores"]:
        growth = Growth(**{name: record[name] for name in Growth._fields})
        options = {"flagging": record["flag_out"], "max_age": record["max_age"]}
        assert explained_sum(peaks, growth, **options) == pytest.approx(record["ESP"], abs=1e-9)
        assert score(peaks, growth, **options) == pytest.approx(record["Rn"], abs=1e-9)
        assert smooth_score(peaks, growth, 1e-7, **options) == pytest.approx(record["Rn"], abs=1e-5)


@pytest.mark.parametrize("uneven", [False, True])
@given(growth=curves, flagging=st.booleans(), max_age=st.sampled_from([None, 0.7, 3.5]))
def test_scores_follow_the_definition(bream, uneven, growth, flagging, max_age):
    data = table(bream.midpoints ** (1.1 if uneven else 1), bream.counts, bream.dates)
    peaks, oldest = restructure(data, 5), max_age or np.ceil(np.log(20) / growth.K)
    expected = sum(
        sample_esp(row, cohort_lengths(time, growth, oldest), data.edges, flagging)
        for row, time in zip(peaks.scores, data.times, strict=True)
    )
    rn, options = 10 ** (expected / peaks.ASP) / 10, {"flagging": flagging, "max_age": max_age}
    assert score(peaks, growth, **options) == pytest.approx(rn, abs=1e-9)
    assert smooth_score(peaks, growth, 1e-7, **options) == pytest.approx(rn, abs=1e-5)


@pytest.mark.parametrize(("pad", "repeats"), [(0, 1), (1, 1), (1, 2)])
def test_a_peak_in_the_first_class_is_flagged_and_equal_dates_do_not_multiply(pad, repeats):
    counts = [0] * pad + [30, 10, 4, 6, 20, 8, 3, 2, 6, 1]
    data = table(np.arange(1.5 - pad, 11), [counts] * repeats, ["2020-01-01"] * repeats)
    peaks = restructure(data, 3)
    assert pytest.approx(2.230271477) == peaks.ASP
    assert explained_sum(peaks, Growth(Linf=12, K=0.3, t_anchor=0.5)) == pytest.approx(0.051819142)


def test_the_smoothed_score_is_the_mean_over_jittered_cohorts(bream):
    data = table(bream.midpoints, bream.counts[9], monthly(1))
    peaks, growth = restructure(data, 9), Growth(Linf=40, K=0.12, t_anchor=0.6)
    lengths = cohort_lengths(data.times[0], growth, 12)
    jitter = np.random.default_rng(0).logistic(0, 1.5 * np.sqrt(3) / np.pi, (6000, len(lengths)))
    draws = [sample_esp(peaks.scores[0], lengths + noise, data.edges, True) for noise in jitter]
    expected = (np.log10(smooth_score(peaks, growth, 1.5, max_age=12)) + 1) * peaks.ASP
    assert expected == pytest.approx(np.mean(draws), abs=4 * np.std(draws) / np.sqrt(len(draws)))


@pytest.mark.parametrize("K", [0.31, 0.5, 0.98])
def test_the_gradient_matches_finite_differences(peaks, K):
    def value(x):
        return smooth_score(peaks, Growth(*x), width=0.3)

    point = np.array(BREAM._replace(K=K))
    with jax.enable_x64(True):
        grad = jax.jit(jax.grad(value))(point)
    np.testing.assert_allclose(grad, finite_differences(value, point), rtol=1e-4, atol=1e-8)


@pytest.mark.parametrize(("width", "flagging"), [(0.02, True), (2.0, True), (0.3, False)])
def test_the_gradient_covers_the_width_the_maximum_age_and_uneven_classes(bream, width, flagging):
    peaks = restructure(table(bream.midpoints**1.1, bream.counts, bream.dates), 7)

    def value(x):
        return smooth_score(peaks, Growth(*x[:5]), x[5], max_age=x[6], flagging=flagging)

    point = np.array([60, 0.4, 0.3, 0.5, 0.55, width, 6.48])
    with jax.enable_x64(True):
        grad = jax.jit(jax.grad(value))(point)
    np.testing.assert_allclose(grad, finite_differences(value, point), rtol=1e-4, atol=1e-8)


def test_a_cohort_is_not_counted_at_the_moment_of_its_birth(bream):
    data = table(bream.midpoints - bream.edges[0], bream.counts[9], ["2020-01-01"])
    peaks = restructure(data, 5)
    growth = Growth(Linf=40, K=0.4, t_anchor=peaks.phase[0])
    lengths = 40 * (1 - np.exp(-0.4 * np.array([1, 2, 3])))
    expected = sample_esp(peaks.scores[0], lengths, data.edges, True)
    assert explained_sum(peaks, growth, max_age=3) == pytest.approx(expected)


def test_no_jump_where_the_maximum_age_steps_or_a_cohort_is_born(bream, peaks):
    nudge = np.array([-1e-9, 1e-9])
    for growth in (
        Growth(Linf=25, K=np.log(20) / 2 + nudge, t_anchor=0.3),
        Growth(Linf=25, K=1.2, t_anchor=bream.times[3] % 1 + nudge),
    ):
        assert np.ptp(score(peaks, growth)) > 1e-4
        assert np.ptp(smooth_score(peaks, growth, 0.3)) < 1e-7


@pytest.mark.parametrize("function", [score, smooth_score])
def test_fields_broadcast_in_float64_and_transformations_agree(peaks, function):
    Linf, K = np.linspace(35, 50, 5)[:, None], np.linspace(0.3, 1, 7)
    grid = function(peaks, BREAM._replace(Linf=Linf, K=K))
    assert isinstance(grid, np.ndarray) and grid.dtype == np.float64
    assert grid[2, 3] == pytest.approx(function(peaks, BREAM._replace(Linf=Linf[2, 0], K=K[3])))
    batch = Growth(*np.broadcast_arrays(*BREAM._replace(Linf=Linf[2], K=K)))
    traced = jax.jit(jax.vmap(function, in_axes=(None, 0)))(peaks, batch)
    assert traced.dtype == np.float32 and not jax.config.jax_enable_x64
    np.testing.assert_allclose(traced, grid[2], atol=1e-4)


@pytest.mark.parametrize("function", [score, smooth_score])
@pytest.mark.parametrize("bad", [{"K": np.nan}, {"Linf": -1}, {"ts": [0, np.inf]}, {"K": 1e-9}])
def test_impossible_curves_are_refused(peaks, function, bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        function(peaks, BREAM._replace(**bad))

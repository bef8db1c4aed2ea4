"""Nothing depends on the factor by which counts were raised."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import BREAM

import lfbayes


def with_a_stray(counts):
    """One more fish in each sample, in a class that had none."""
    counts = counts.copy()
    counts[np.arange(len(counts)), (counts[:, 3:] == 0).argmax(axis=1) + 3] = 1
    return counts


def but_the_largest(counts, factor):
    largest = counts.cumsum(axis=1) == counts.sum(axis=1, keepdims=True)
    return np.where(largest, counts, factor * counts)


RAISED = {
    "a stray": lambda counts: with_a_stray(1000 * counts),
    "a stray, and a small factor": lambda counts: with_a_stray(5 * counts),
    "the largest fish in full": lambda counts: but_the_largest(counts, 1000),
    "an unraised trip": lambda counts: 200 * counts + np.roll(counts, 1, axis=0) // 20,
    "rounded": lambda counts: np.round(2.6 * counts),
    "each by its own": lambda counts: np.round(
        counts * np.geomspace(20, 9e3, len(counts))[:, None]
    ),
    "percent": lambda counts: np.round(counts / 4, 1),
    "thousands": lambda counts: counts * 0.0371,
}


@pytest.mark.parametrize("raised", RAISED.values(), ids=RAISED)
def test_the_fish_measured_are_found(bream, raised):
    data = replace(bream, counts=raised(bream.counts))
    np.testing.assert_allclose(data.sample_sizes, 400, rtol=0.02)
    assert "raised_counts" in [warning.code for warning in lfbayes.data.advice.raised_note(data)]


def test_millions_with_small_tails_are_not_taken_as_measured():
    lengths = np.arange(20, 71)
    counts = np.round(3e5 * np.exp(-(((lengths - 42) / 5.5) ** 2) / 2))
    data = lfbayes.LengthFrequencies(edges=np.arange(20, 72), counts=counts)
    assert data.sample_sizes.tolist() == [5000]


@pytest.mark.parametrize("seed", range(20))
def test_plain_samples_stay_plain(seed):
    size = int(np.random.default_rng(seed).integers(15, 3000))
    data = lfbayes.simulate(fish=size, months=6, seed=seed).data
    assert np.array_equal(replace(data, measured=None).sample_sizes, data.counts.sum(axis=1))


METHODS = {
    "likelihood": lambda data: lfbayes.fit(data),
    "its bootstrap": lambda data: lfbayes.bootstrap(data, resamples=3, progress=False),
    "elefan": lambda data: lfbayes.bootstrap(data, lfbayes.Elefan(), resamples=4, progress=False),
    "slca": lambda data: lfbayes.fit(data, lfbayes.Slca()),
    "modes": lambda data: lfbayes.fit(data, lfbayes.ModalProgression()),
    "catch curve": lambda data: lfbayes.catch_curve(data, BREAM),
    "seasonal": lambda data: lfbayes.seasonal_catch_curve(data, BREAM),
    "cumulative": lambda data: lfbayes.cumulative_catch_curve(data, BREAM),
    "bayesian": lambda data: lfbayes.bayesian_catch_curve(data, BREAM),
    "mean length": lambda data: lfbayes.mean_length_mortality(data, BREAM),
    "wetherall": lfbayes.powell_wetherall,
    "lbspr": lambda data: lfbayes.lbspr(data, BREAM, m=0.75, maturity=22),
    "lbb": lfbayes.lbb,
    "indicators": lambda data: lfbayes.indicators(data, BREAM, m=0.75, maturity=22),
    "recruitment": lambda data: lfbayes.recruitment_pattern(data, BREAM),
}


SLOW = ("its bootstrap", "elefan")  # the last test shows how a resample takes raised counts


@pytest.mark.parametrize(
    "method",
    [pytest.param(name, marks=[pytest.mark.slow] if name in SLOW else []) for name in METHODS],
)
def test_no_method_depends_on_the_factor(bream, method):
    expected = METHODS[method](bream)
    for factor in (1024, 1 / 64):  # powers of two, which round nothing
        found = METHODS[method](replace(bream, counts=factor * bream.counts))
        assert found.estimate == pytest.approx(expected.estimate, rel=1e-3)
        for name, interval in expected.interval.items():
            assert found.interval[name] == pytest.approx(interval, rel=1e-3), name


def test_one_unraised_fish_does_not_collapse_a_bootstrap(bream):
    plain, raised = (
        lfbayes.bootstrap(replace(bream, counts=counts), resamples=8, progress=False)
        for counts in (bream.counts, with_a_stray(1000 * bream.counts))
    )
    best = [fit.modes[0]["estimate"]["K"] for fit in (raised, plain)]
    assert best[0] == pytest.approx(best[1], rel=0.01)
    assert np.ptp(raised.interval["K"]) > 0.4 * np.ptp(plain.interval["K"])

"""Small builders and oracles that several test files share."""

import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import lfbayes
from lfbayes.data.binning import edges_from_midpoints
from lfbayes.runtime.hardware import HARDWARE, Hardware

BREAM_FILE = Path(lfbayes.__file__).parent / "readers" / "bundled" / "bream.csv"
BREAM = lfbayes.Growth(Linf=42.0, K=0.5, t_anchor=0.3, C=0.5, ts=0.55)


def table(midpoints, counts, dates=None, **options):
    edges = edges_from_midpoints(midpoints)
    return lfbayes.LengthFrequencies(edges=edges, counts=counts, dates=dates, **options)


def monthly(samples):
    return np.datetime64("2020-01-15") + np.arange(samples) * np.timedelta64(31, "D")


def finite_differences(function, point, step=1e-6):
    point = np.asarray(point, dtype=float)
    moves = step * np.eye(len(point))
    return np.array([function(point + move) - function(point - move) for move in moves]) / (
        2 * step
    )


def longest_fish(data):
    """A user's estimator: crude, slow enough to interrupt, and sure to fail now and then."""
    time.sleep(0.1)
    return {"Linf": data.edges[-1] / 0.95, "K": 0.5 / (len(data.midpoints) % 3)}


def small_stocks(count):
    return [lfbayes.simulate(bin_width=1.5, seed=seed).data for seed in range(count)]


@contextmanager
def as_on_a_gpu(**settings):
    """The CPU, given its work in the form that a GPU gets."""
    token = HARDWARE.set(Hardware(vectorised=True, **settings))
    try:
        yield
    finally:
        HARDWARE.reset(token)


def assert_same_answer(found, expected, sds):
    """Estimates within so many posterior sds of each other, and intervals of like width."""
    for name in ("Linf", "K", "Z", "L50"):
        width = np.ptp(expected.interval[name])
        assert abs(found.estimate[name] - expected.estimate[name]) < sds * width / 3.92, name
        assert abs(np.ptp(found.interval[name]) / width - 1) < max(sds, 0.1), name

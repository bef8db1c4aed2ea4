"""Heaped lengths are found, and removed where the reader chooses the classes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import monthly, table
from scipy.stats import chisquare, gamma, norm

import lfbayes
from lfbayes.data.advice import advice, cautions
from lfbayes.data.binning import heap_spacing


def heaping(data):
    return [warning for warning in cautions(data) if warning.code == "heaped_lengths"]


def read_fish(lengths, **options):
    return lfbayes.read(pd.DataFrame({"date": "2020-01-15", "length": lengths}), **options)


def measured(true, step, spacing, share=0.2):
    """The lengths to the nearest step, but a share of them to the nearest round number."""
    hasty = np.random.default_rng(1).uniform(size=len(true)) < share
    unit = np.where(hasty, spacing, step)
    return (np.round(true / unit) * unit).round(6)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("width", [0.5, 1, 1.5])
def test_only_the_heaped_stock_is_warned_of(width, seed):
    plain, heaped = (
        lfbayes.simulate(lfbayes.Stock(heaping=share, schooling=0.5), bin_width=width, seed=seed)
        for share in (0, 0.15)
    )
    assert not heaping(plain.data)
    assert f"bin_width={5 * width:g})" in heaping(heaped.data)[0]
    assert not heaping(heaped.data.rebin(5 * width))


@pytest.mark.parametrize("spacing", [2, 5, 10])
def test_a_heaped_table_keeps_its_classes_and_is_advised_a_width(spacing):
    lengths = measured(np.random.default_rng(0).normal(150, 25, 5000), 1, spacing)
    values, counts = np.unique(lengths, return_counts=True)
    data = lfbayes.read(pd.DataFrame({"class": values, "count": counts}))
    assert data.width == 1
    assert f"bin_width={spacing})" in " ".join(advice(data))


def test_one_sharp_mode_on_a_round_number_is_no_heap():
    midpoints = np.arange(5.0, 50)
    counts = 1e4 * norm.pdf(midpoints, 10, 0.5) + 1e4 * norm.pdf(midpoints, 30, 8)
    assert not heaping(table(midpoints, [counts.round()], monthly(1)))


def test_raising_does_not_turn_chance_into_heaps():
    for seed in range(20):
        data = lfbayes.simulate(months=2, fish=60, seed=seed).data
        assert not heaping(replace(data, counts=1000 * data.counts))


def test_ragged_raised_catches_are_judged_by_their_own_scatter_whatever_the_factor():
    """Each trip has its own raising factor, so a year's classes scatter far beyond Poisson's."""
    edges = np.arange(15, 86)
    smooth = 1e5 * gamma.pdf(edges[:-1] - 14, 6, scale=4)
    ragged = smooth * np.random.default_rng(0).lognormal(0, 0.25, (200, len(smooth)))
    heaped = ragged * np.where(edges[:-1] % 5, 1, 4)

    def spacings(catches):
        return [heap_spacing(edges, counts) for counts in catches]

    assert spacings(ragged).count(None) >= 196 and spacings(heaped).count(5) >= 196
    for factor in (37.3, 1e4):
        assert spacings(factor * ragged) == spacings(ragged)
        assert spacings(factor * heaped) == spacings(heaped)


@pytest.mark.parametrize(("step", "spacing", "span"), [(1, 5, 110), (1, 10, 240), (0.1, 1, 22)])
def test_the_readers_classes_undo_the_heaping(step, spacing, span):
    true = np.random.default_rng(0).uniform(2 * span, 3 * span, 20_000)
    data = read_fish(measured(true, step, spacing))
    assert data.width == spacing and not heaping(data)
    assert any(f"heaped on multiples of {spacing}" in note for note in data.notes)
    assert chisquare(data.counts[0, 1:-1]).pvalue > 0.001
    mean = np.average(data.midpoints, weights=data.counts[0])
    assert mean == pytest.approx(true.mean(), abs=0.6 * step)


def test_heaps_stay_and_are_warned_of_if_few_classes_would_be_left():
    data = read_fish(measured(np.random.default_rng(0).normal(35, 8, 5000), 1, 5))
    assert data.width == 1 and "only 8" in heaping(data)[0]


def test_a_given_width_is_kept():
    data = read_fish(measured(np.random.default_rng(0).uniform(100, 250, 5000), 1, 5), bin_width=1)
    assert data.width == 1 and data.edges[0] == 100 and heaping(data)


def test_a_few_finer_lengths_do_not_hide_the_step_of_the_rest():
    data = read_fish(measured(np.random.default_rng(0).uniform(20, 60, 8000), 0.1, 1, share=0.99))
    assert data.width == 1 and data.edges[0] == 20


def test_classes_for_heaped_fry_do_not_start_below_zero():
    lengths = measured(np.random.default_rng(0).uniform(0.1, 30, 9000), 0.1, 1)
    data = read_fish(lengths[lengths > 0])
    assert data.edges[0] >= 0 and data.counts.sum() == np.count_nonzero(lengths)

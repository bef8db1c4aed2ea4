import numpy as np
import pytest
from helpers import monthly, table

from lfbayes import InputError, restructure
from lfbayes.elefan.restructure import restructure_counts


def test_worked_example():
    counts = [0, 1, 1, 0, 1, 0, 0, 3, 3, 6, 1, 0, 0, 1]
    expected = [
        0,
        0.115695,
        0.070927,
        0,
        0.115695,
        0,
        0,
        -0.006147,
        -0.018378,
        0.388720,
        -0.101547,
        0,
        -0.082573,
        0.178195,
    ]
    peaks = restructure(table(1.5 + np.arange(14), counts, monthly(1)), 5)
    np.testing.assert_allclose(peaks.scores[0], expected, atol=1e-6)
    assert pytest.approx(2 * 0.115695 + 0.388720 + 0.178195, abs=1e-5) == peaks.ASP


def test_damping_reads_each_class_its_own_count(alba):
    peaks = restructure(alba, 5, damp=True)
    assert pytest.approx(5.534705297) == peaks.ASP
    assert peaks.scores[0, 3] == pytest.approx(0.076914, abs=1e-6)


def test_other_counts_give_the_peaks_of_their_own_table(bream):
    counts = np.random.default_rng(0).poisson(bream.counts) * 1.0
    alone = restructure(table(bream.midpoints, counts, bream.dates), 7)
    for found, expected in zip(restructure_counts(bream, counts, 7)[:5], alone[:5], strict=True):
        np.testing.assert_allclose(found, expected)


def test_a_plus_group_is_no_peak(bream):
    assert not restructure(bream.with_plus_group(25)).scores[:, -1].any()


def test_even_windows_and_peakless_data_are_refused(bream):
    with pytest.raises(InputError, match="odd"):
        restructure(bream, 6)
    with pytest.raises(InputError, match="no sample has a peak"):
        restructure(table([1, 2, 3], [0, 9, 0], monthly(1)))

from dataclasses import replace

import numpy as np
import pytest
from helpers import monthly, table
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from lfbayes import InputError
from lfbayes.data.advice import cautions, mode_cautions
from lfbayes.data.dates import calendar_date, decimal_year

tables = arrays(
    int, st.tuples(st.integers(1, 8), st.integers(8, 20)), elements=st.integers(1, 99)
).map(lambda counts: table(3.5 + np.arange(counts.shape[1]), counts, monthly(len(counts))))


def test_decimal_years_count_leap_days():
    dates = ["1976-04-17", "1976-07-02", "1977-02-18"]
    np.testing.assert_allclose(decimal_year(dates), [1976.292350, 1976.5, 1977.131507], atol=1e-6)
    assert list(calendar_date(decimal_year(dates)).astype(str)) == dates


@given(tables, st.floats(0.2, 3.5))
def test_rebinning_conserves_fish(data, width):
    new = data.rebin(width)
    np.testing.assert_allclose(new.counts.sum(axis=1), data.counts.sum(axis=1))
    assert new.width == pytest.approx(width)


@given(tables, st.floats(4, 10), st.sampled_from(["sum", "sqrt", "percent", "temporal"]))
def test_pooling_and_plus_groups_conserve_fish(data, length, scheme):
    total = pytest.approx(data.counts.sum())
    assert data.pool("quarter").counts.sum() == total
    assert data.with_plus_group(length).counts.sum() == total
    assert data.pooled(scheme).sum() == total
    parts = data.subset(max_length=6), data.subset(min_length=6)
    assert sum(part.counts.sum() for part in parts) == total


def test_whole_classes_merge_without_being_split():
    new = table([1.5, 2.5, 3.5, 4.5], [1, 2, 4, 8]).rebin(2)
    assert (new.edges.tolist(), new.counts.tolist()) == ([0, 2, 4, 6], [[1, 6, 8]])


def test_pooling_schemes_weigh_samples_as_stated():
    data = table([1, 2, 3], np.diag([1, 4, 16]), ["2021-01-01", "2021-01-11", "2021-02-10"])
    for scheme, weights in {"sqrt": [1, 2, 4], "percent": [1, 1, 1], "temporal": [1, 1, 3]}.items():
        np.testing.assert_allclose(data.pooled(scheme) / data.pooled(scheme)[0], weights)


def test_subset_by_year_includes_its_ends(bream):
    assert len(bream.subset(start="2020", end="2020").dates) == 12


def test_empty_samples_are_named_and_repeated_dates_merged():
    data = table([1, 2], [[1, 2], [0, 0], [3, 4]], ["2021-05-01", "2021-03-15", "2021-05-01"])
    assert data.counts.tolist() == [[4, 6]]
    assert "2021-05-01" in data.notes[0] and "2021-03-15" in data.notes[1]


def test_data_cannot_be_changed(bream):
    with pytest.raises(ValueError, match="read-only"):
        bream.counts[0, 0] = 1
    with pytest.raises(AttributeError):
        bream.unit = "mm"


@pytest.mark.parametrize("factor", [10_000, 0.25, 37.3])
def test_raising_does_not_add_fish_measured(bream, factor):
    raised = table(bream.midpoints, bream.counts * factor, bream.dates)
    np.testing.assert_allclose(raised.sample_sizes, 400)


@pytest.mark.parametrize(
    ("midpoints", "counts", "message"),
    [
        ([1, 2], [1, -3], "-3"),
        ([1, 2], [1, np.nan], "nan"),
        ([1], [5], "one length class"),
        ([1, 2], [0, 0], "no fish"),
        ([3, 2, 1], [1, 1, 1], "rise"),
        ([1, 2], ["a", 1], "numbers"),
    ],
)
def test_impossible_tables_are_refused(midpoints, counts, message):
    with pytest.raises(InputError, match=message):
        table(midpoints, counts)


def test_samples_of_whole_years_are_named_by_their_years_and_show_no_moving_mode(bream):
    years = [f"{year}-07-01" for year in range(2001, 2019)]
    annual = replace(bream, dates=years)
    assert "from 2001 to 2018;" in annual.headline()
    assert "few_samples" in [one.code for one in mode_cautions(annual)]
    assert "few_samples" not in [one.code for one in mode_cautions(bream) + cautions(annual)]

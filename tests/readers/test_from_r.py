"""R's objects, as reticulate hands them to Python. tests/docs/test_r_page.py runs R itself."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import lfbayes
from lfbayes import InputError

NA = np.iinfo(np.int32).min
LFQ = {
    "sample.no": [1, 2],
    "midLengths": [10.0, 12.0, 14.0],
    "dates": [date(2020, 1, 15), date(2020, 2, 15)],
    "catch": np.array([[1.0, 4.0], [2.0, np.nan], [3.0, 6.0]]),
}


def test_an_lfq_object_is_read_alone_or_as_a_gear():
    data = lfbayes.read(LFQ)
    assert data.counts.tolist() == [[1, 2, 3], [4, 0, 6]]
    assert data.edges.tolist() == [9, 11, 13, 15]
    assert data.dates.tolist() == LFQ["dates"]
    gears = lfbayes.read({"net": LFQ, "line": LFQ}).gears
    assert gears["line"].counts.tolist() == data.counts.tolist()


def test_a_vector_of_one_date_arrives_as_that_date():
    data = lfbayes.read(LFQ | {"dates": date(2020, 1, 15), "catch": [1.0, 2.0, 3.0]})
    assert (data.dates.tolist(), data.counts.tolist()) == ([date(2020, 1, 15)], [[1, 2, 3]])


@pytest.mark.parametrize(
    "source", [LFQ | {"catch": LFQ["catch"].T}, LFQ | {"midLengths": "long"}, LFQ["catch"]]
)
def test_a_faulty_lfq_object_or_a_bare_matrix_is_refused(source):
    with pytest.raises(InputError):
        lfbayes.read(source)


def test_a_missing_integer_is_blank():
    table = pd.DataFrame({"length": [10, 12, 14], "2020-01-15": np.int32([1, NA, 3])})
    assert lfbayes.read(table).counts.tolist() == [[1, 0, 3]]


def test_a_year_and_a_column_may_be_floats():
    table = pd.DataFrame({"length": range(10, 26, 2), "X1": 3, "X2": 5})
    data = lfbayes.read(table, first_year=2001.0, columns={"length": 1.0})
    assert data.dates.tolist() == [date(2001, 7, 1), date(2002, 7, 1)]


def test_whole_floats_act_as_the_integers_and_others_are_refused():
    data = lfbayes.simulate(months=6.0, fish=80.0, seed=3.0).data
    assert data.counts.tolist() == lfbayes.simulate(months=6, fish=80, seed=3).data.counts.tolist()
    assert repr(lfbayes.Elefan(window=7.0)) == repr(lfbayes.Elefan(window=7))
    first, second = (
        lfbayes.natural_mortality(lfbayes.Growth(Linf=40, K=0.5), seed=seed) for seed in (2.0, 2)
    )
    assert first.draws["M"].tolist() == second.draws["M"].tolist()
    with pytest.raises(InputError):
        lfbayes.simulate(seed=1.5)

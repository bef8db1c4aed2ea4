"""Observed against back-calculated lengths at age; the cubic and the broken stick."""

import json

import numpy as np
import pandas as pd
import pytest
from scales import marked_fish

from lfbayes import BodyScaleCurve, InputError, back_calculate, read_marks
from lfbayes.plot import length_spread


def codes(result):
    return [warning.code for warning in result.warnings]


def test_the_spread_table_is_that_of_the_true_lengths_and_flags_only_a_bad_formula():
    marks = marked_fish("sph", 600, np.random.default_rng(0))
    result = back_calculate(marks, ["sph_linear", "regression"])
    table = result.tables["spread"].set_index(["method", "age"])
    true_at_two = marks.known_length[(marks.mark == 2) & (marks.age[marks.fish] > 2)]
    row = table.loc["sph_linear", 2]
    assert row["n"] == len(true_at_two)
    assert row["sd"] == pytest.approx(true_at_two.std(), rel=0.03)
    assert row["sd_observed"] == pytest.approx(marks.length[marks.age == 2].std(ddof=1))
    flagged = [one for one in result.warnings if one.code == "spread_differs"]
    assert [one.startswith("By regression") for one in flagged] == [True]
    drawn = length_spread(result).lines[1].get_ydata()
    np.testing.assert_array_equal(drawn, table.loc["sph_linear", "sd"])


def test_a_cohort_is_compared_only_with_itself():
    length = np.arange(10.0) + 100
    young = pd.DataFrame({"year": 2020, "age": 1, "length": length, "radcap": 2.0, "rad1": 2.0})
    older = young.assign(year=2021, age=2, length=2 * (length + 3), radcap=4.0, rad2=4.0)
    others = older.assign(year=2020, length=400)
    marks = read_marks(pd.concat([young, older, others], ignore_index=True))
    (row,) = back_calculate(marks, "dahl_lea").tables["cohorts"].itertuples()
    assert (row.cohort, row.age, row.n, row.difference) == (2019, 1, 10, pytest.approx(3))
    # Student's t for 18 degrees of freedom is 2.1009.
    assert row.high == pytest.approx(3 + 2.1009 * length.std(ddof=1) * np.sqrt(2 / 10), rel=1e-4)


def test_the_year_in_which_a_mark_formed_is_not_that_of_capture():
    columns = {
        "id": list("aabb"),
        "length": 200,
        "radcap": 4,
        "mark": [1, 2] * 2,
        "rad": [1, 3] * 2,
    }
    assert read_marks(pd.DataFrame(columns | {"year": [2019, 2020] * 2})).year is None
    assert read_marks(pd.DataFrame(columns | {"year": "2019/20"})).year is None
    assert read_marks(pd.DataFrame(columns | {"year": 2021})).year.tolist() == [2021, 2021]


def cubic(x):
    return 0.5 + 0.01 * x + 1e-5 * x**2 + 4e-8 * x**3


def stick(x):
    return 0.5 + 0.02 * x - 0.012 * np.maximum(x - 217, 0)


@pytest.mark.parametrize(
    ("key", "curve"),
    [
        ("sph_cubic", cubic),
        ("sph_broken_stick", stick),
        pytest.param("bph_broken_stick", stick, marks=pytest.mark.slow),
    ],
)
def test_the_command_recovers_earlier_lengths_on_a_curved_relation(run, tmp_path, key, curve):
    # Two fish at each size, whose own factors average to 1, so the fitted curve is the true one.
    size = np.linspace(60, 400, 30).repeat(2)
    own = np.tile([0.9, 1.1], 30)
    if key.startswith("sph"):
        fish = {"length": size, "radcap": own * curve(size), "rad1": own * curve(0.6 * size)}
        expected = 0.6 * size
    else:
        fish = {"length": own * curve(size), "radcap": size, "rad1": 0.6 * size}
        expected = own * curve(0.6 * size)
    pd.DataFrame(fish).assign(age=1).to_csv(tmp_path / "fish.csv", index=False)
    out = run("backcalc", tmp_path / "fish.csv", "--method", key, "--json")[1]
    np.testing.assert_allclose([row[key] for row in json.loads(out)["rows"]], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("method", "options", "unused"),
    [
        ("sph_linear", {"given": {"c": 20}}, True),
        ("fraser_lee", {"given": {"c": 20}}, False),
        ("sph_linear", {"radius_range": (2, 9)}, True),
        ("bph_linear", {"radius_range": (2, 9)}, False),
        ("dahl_lea", {"weighted": True}, True),
        ("bph_linear", {"weighted": True}, False),
        ("sph_linear", {"length_cv": 0.05}, True),
    ],
)
def test_an_option_that_no_method_uses_is_named(method, options, unused):
    marks = marked_fish("sph", 30, np.random.default_rng(0))
    assert ("option_unused" in codes(back_calculate(marks, method, **options))) == unused


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": BodyScaleCurve("age", lambda x, a: a * x, (1.0,), "sph")}, "Rename"),
        ({"methods": [3]}, "name at least one method"),
        ({"radius_range": 3}, "must rise"),
        ({"radius_cv": 2}, "0.02 for 2%"),
        ({"weighted": "false"}, "True or False"),
    ],
)
def test_impossible_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        back_calculate(marked_fish("sph", 30, np.random.default_rng(0)), **options)

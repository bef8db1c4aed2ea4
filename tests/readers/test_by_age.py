"""Catches at age as other programs and people keep them. All the numbers are made up."""

import numpy as np
import pandas as pd
import pytest
import rdata
import xarray

from lfbayes import InputError, read_catches
from lfbayes.vpa import read_by_age, read_surveys
from lfbayes.warning import choices

CATCH = [[50, 30, 10], [40, 20, 5]]  # of 1998 and 1999, at ages 2 to 4
BY_YEAR = pd.DataFrame(np.transpose(CATCH), columns=["c1998", "c1999"], dtype=float)


@pytest.fixture
def by_age(tmp_path):
    def reader(text, **options):
        (tmp_path / "catch").write_bytes(text.replace(" / ", "\r\n").encode())
        return read_by_age(tmp_path / "catch", **options)

    return reader


def check(found, values=CATCH):
    np.testing.assert_array_equal(found.values, values)
    assert (found.years.tolist(), found.ages.tolist()) == ([1998, 1999], [2, 3, 4])


@pytest.mark.parametrize("ending", ["rds", "RData"])
def test_tropfishrs_list_in_a_file(tmp_path, ending):
    sole = {"age": np.array(["2", "3", "4+"]), "M": np.array([0.1]), "catch": BY_YEAR}
    path = tmp_path / f"sole.{ending}"
    rdata.write_rds(path, sole) if ending == "rds" else rdata.write_rda(path, {"sole": sole})
    found = read_by_age(path)
    check(found)
    assert found.plus_group


def test_tropfishrs_list_with_a_matrix_or_one_cohort():
    names = {"dim_1": ["catch1998", "catch1999"]}
    matrix = xarray.DataArray(BY_YEAR.to_numpy(), names, dims=["dim_0", "dim_1"])
    check(read_by_age({"age": [2, 3, 4], "catch": matrix}))
    check(read_by_age({"age": [2, 3, 4], "years": [1998, 1999], "catch": matrix.values}))
    cohort = read_by_age({"age": [2, 3, 4], "catch": CATCH[0]})
    assert (cohort.values.tolist(), cohort.years) == (CATCH[:1], None)
    with pytest.raises(InputError, match="3 rows for 2 ages"):
        read_by_age({"age": [2, 3], "catch": BY_YEAR})


@pytest.mark.parametrize(
    ("body", "values"),
    [
        ("1 / 50 30 10 / 40 20 / 5", CATCH),
        ("1, / 50,30,10 / 40,20,5", CATCH),
        ("1 form / 50 30 10 # 1998 / 40 20 5 ! 1999 / \x1a", CATCH),
        ("2 / 0.1\t0.5\t1", [[0.1, 0.5, 1]] * 2),
        ("3 / 0.2", [[0.2] * 3] * 2),
    ],
)
def test_each_form_of_a_lowestoft_file(by_age, body, values):
    found = by_age(f"Sole, in thousands / 1\t2 / 1998\t1999 / 2 4 / {body}")
    check(found, values)
    assert found.plus_group and len(choices(found.notes)) == 1


def test_the_title_of_a_lowestoft_file_gives_the_unit_of_its_landings(tmp_path):
    (tmp_path / "caton").write_text("Sole, landed (kg)\n1 1\n1998 1999\n2 4\n5\n700\n650\n")
    found = read_catches(tmp_path / "caton")
    assert found.unit == "t" and found.total == pytest.approx([0.7, 0.65])


SURVEYS = """Sole, tuning
103
Beam trawl,,
1998 2000
1 1 .5 0.75
2 3 ages
10 50 30 7
8,40,-1,7
0 5 NA
2 m beam
1999	2000
1	1	0	0
1 1
1 9

1 0
Eggs
1998 1999
1 1 0.2 0.4
-1 -1
1 300
1 200
"""


def test_a_lowestoft_file_of_surveys_gives_each_catch_rate_and_timing(tmp_path):
    (tmp_path / "fleet").write_text(SURVEYS)
    found = read_surveys(tmp_path / "fleet")
    assert list(found) == ["Beam trawl", "2 m beam", "Eggs"]
    beam, young, eggs = found.values()
    np.testing.assert_array_equal(beam.values.values, [[5, 3], [5, np.nan], [np.nan, np.nan]])
    assert (beam.values.ages.tolist(), beam.timing) == ([2, 3], (0.5, 0.75))
    assert young.values.to_frame()[1].to_dict() == {1999: 9, 2000: 0}
    assert (eggs.kind, eggs.values.ages) == ("spawning", None)
    assert eggs.timing == pytest.approx((0.3, 0.3))


@pytest.mark.parametrize("slip", ["", "8 40", "8 4O 20", "8 40,5 20", "8 40 20\n8 40 20"])
def test_a_survey_that_lacks_a_value_or_has_too_many_years_is_refused(tmp_path, slip):
    (tmp_path / "fleet").write_text(SURVEYS.replace("8,40,-1,7", slip))
    with pytest.raises(InputError, match="Beam trawl"):
        read_surveys(tmp_path / "fleet")


@pytest.mark.parametrize("code", ["-1", "-9", "-999.0"])
def test_an_unknown_value_is_refused_in_a_catch_and_missing_in_an_index(by_age, code):
    text = f"Sole / 1 2 / 1998 1999 / 2 4 / 1 / 50 30 10 / 40 {code} 5"
    with pytest.raises(InputError, match=f"line 7 has '{code}' under 'age 3'"):
        by_age(text)
    check(by_age(text, add=False), [CATCH[0], [40, np.nan, 5]])


def test_a_lowestoft_file_of_one_number_a_year(by_age):
    found = by_age("Sole / 1 1 / 1998 1999 years / 2 4 ages / 5 / 700 / 650")
    assert found.values.tolist() == [[700], [650]] and found.ages is None


def test_what_is_not_read_is_refused_by_its_name(by_age):
    with pytest.raises(InputError, match="read_surveys"):
        by_age("Sole / 101 / Beam trawl / 1998 1999 / 1 1 0.5 0.75 / 2 3 / 9 50 30 / 8 40 20")
    with pytest.raises(InputError, match="midAge"):
        read_by_age({"midAge": [2.25, 2.75, 3.25], "catch": BY_YEAR})


def test_a_lowestoft_file_that_lacks_a_value_is_refused(by_age):
    with pytest.raises(InputError, match="Lowestoft"):
        by_age("Sole / 1 2 / 1998 1999 / 2 4 / 1 / 50 30 10 / 40 20")


@pytest.mark.parametrize(
    "text",
    [
        "YEAR;1998;1999 / 2;50;40 / 3;30;20 / 4;10;5",
        "Age,2,3,4 / 1998,50,30,10 / 1999,40,20,5",
        "Year\\Age,2,3,4,Total / 1998,50,30,10,90 / 1999,40,20,5,65",
        "age,year98,year99 / 2,50,40 / 3,30,20 / 4,10,5",
    ],
)
def test_the_corner_may_name_the_row_or_the_column(by_age, text):
    check(by_age(text))


def test_an_age_with_a_mistyped_header_is_named_unasked(by_age):
    found = by_age("year,one,2,3,4 / 1998,70,50,30,10 / 1999,60,40,20,5")
    assert any("'one'" in note for note in choices(found.notes))

"""Columns, codes and sheets that could give a wrong table with no error."""

import numpy as np
import pandas as pd
import pytest

import lfbayes
from lfbayes import InputError
from lfbayes.readers.records.marks import read_marks

CLASSES = [10, 12, 14, 16, 18, 20]
COUNTS = np.random.default_rng(0).integers(1, 40, (6, 6))


def wide(**keys):
    return pd.concat([pd.DataFrame(keys), pd.DataFrame(COUNTS, columns=CLASSES)], axis=1)


def fish(**columns):
    lengths = np.random.default_rng(1).normal(30, 4, 60).round(1)
    return pd.DataFrame({**columns, "length": lengths})


@pytest.mark.parametrize(
    ("header", "values", "role", "first"),
    [
        ("QQ", ["Q1", "Q2", "Q4"], "quarter", "2015-02-15"),
        ("luna", [3, 7, 11], "month", "2015-03-15"),
        ("semaine", [2, 30, 53], "week", "2015-01-11"),
    ],
)
def test_parts_of_a_year_are_not_merged_unless_that_is_asked(header, values, role, first):
    table = wide(year=np.repeat([2015, 2016], 3), **{header: values * 2})
    with pytest.raises(InputError, match=f'"{role}": "{header}"'):
        lfbayes.read(table)
    data = lfbayes.read(table, columns={role: header})
    assert (data.counts == COUNTS).all() and str(data.dates[0]) == first
    pooled = lfbayes.read(table, columns={role: "none"})
    assert (pooled.counts == COUNTS.reshape(2, 3, -1).sum(axis=1)).all()
    assert len(lfbayes.read(table, where={header: values[0]}).dates) == 2


def test_species_codes_are_not_taken_for_amounts():
    table = fish(LandingSpeciesID=np.repeat([127, 126436, 127], 20))
    with pytest.raises(InputError, match="LandingSpeciesID"):
        lfbayes.read(table)
    assert lfbayes.read(table, where={"LandingSpeciesID": 127}).counts.sum() == 40


@pytest.mark.parametrize("codes", [[99, 99], [999, 999], [88, 99]])
def test_a_code_is_not_fitted_as_an_age(codes):
    table = fish(edad=[*np.resize(np.arange(1, 15), 58), *codes])
    with pytest.raises(InputError, match=f"age {codes[0]} "):
        lfbayes.read_ages(table)
    ages = lfbayes.read_ages(table, where={"edad": "*"}).age
    assert len(ages) == 58 and ages.max() == 14


def test_an_old_fish_is_kept():
    assert lfbayes.read_ages(fish(age=[*range(30, 89), 99])).age.max() == 99
    doubted = lfbayes.read_ages(fish(age=[*np.resize([1, 2, 3], 59), 45]))
    assert doubted.age.max() == 45 and any("age 45" in note for note in doubted.notes)


def test_a_sheet_of_settings_is_not_taken_for_the_data(tmp_path):
    path = tmp_path / "book.xlsx"
    counts = pd.DataFrame(COUNTS, columns=[f"SL{i}" for i in range(1, 7)])
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"size": [2], "runs": [500]}).to_excel(book, sheet_name="setup", index=False)
        counts.assign(length=CLASSES).to_excel(book, sheet_name="catch", index=False)
    with pytest.raises(InputError, match='sheet="catch"'):
        lfbayes.read(path)
    assert (lfbayes.read(path, sheet="catch", count_column="SL2").counts == COUNTS[:, 1]).all()


def test_stock_synthesis_classes_are_lower_limits():
    data = lfbayes.read(wide(Yr=range(2001, 2007), NSAMP=50))
    assert data.edges.tolist() == [*CLASSES, 22]


def test_a_blank_second_name_is_no_second_species():
    table = fish(local_name=["pargo", None, None] * 20, species="Lutjanus analis")
    assert lfbayes.read(table).counts.sum() == 60
    table.loc[40:, ["local_name", "species"]] = ["mero", "Epinephelus morio"]
    with pytest.raises(InputError, match="column 'species'"):
        lfbayes.read(table)


def test_equally_common_names_are_no_slips():
    data = lfbayes.read(fish(area=["Eastbay", "Westbay", "Northreef", "Southreef"] * 15))
    assert not any("misspelling" in note for note in data.notes)


def test_classes_under_a_prefix_of_two_words():
    table = wide(year=range(2001, 2007)).rename(columns={n: f"size_class_{n}" for n in CLASSES})
    assert (lfbayes.read(table).counts == COUNTS).all()


def test_a_subtotal_beside_the_classes_is_known_by_its_sums():
    table = wide(year=range(2001, 2007), **{"big (16 up)": COUNTS[:, 3:].sum(axis=1)})
    assert (lfbayes.read(table).counts == COUNTS).all()


@pytest.mark.parametrize(
    "text",
    [
        "YEAR;1998;1999\n2;50;40\n3;30;20\n4;10;5\n",
        "Sole, in thousands\r\n1\t2\r\n1998\t1999\r\n2\t4\r\n1\r\n50 30 10\r\n40 20\r\n5\r\n",
    ],
)
def test_catch_at_age_with_year_in_the_corner_or_as_a_lowestoft_file(tmp_path, text):
    (tmp_path / "catch").write_bytes(text.encode())
    catch = lfbayes.vpa.read_by_age(tmp_path / "catch")
    assert catch.values.tolist() == [[50, 30, 10], [40, 20, 5]]
    assert catch.years.tolist() == [1998, 1999] and catch.ages.tolist() == [2, 3, 4]


def test_marks_after_the_first_may_have_short_headers():
    heads = ["id", "length", "age", "radius", "Growth check 1 (mm)", "GC2", "GC3"]
    table = pd.DataFrame(
        [[1, 200, 3, 4.0, 1, 2, 3], [2, 150, 2, 3.0, 1.5, 2.5, None]], columns=heads
    )
    marks = read_marks(table, columns={"first_mark": heads[4]})
    assert marks.mark_radius.tolist() == [1, 2, 3, 1.5, 2.5]

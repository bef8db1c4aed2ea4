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


SIZES = range(10, 40, 3)
AT_LENGTH = np.arange(30).reshape(3, 10) % 7 + 1


def by_classes(heads=SIZES, **keys):
    table = pd.DataFrame(AT_LENGTH, columns=heads)
    return pd.concat([pd.DataFrame({"year": [2001, 2002, 2003], **keys}), table], axis=1)


@pytest.mark.parametrize("form", ["LC_{}", "taille {}", "bin{}", "n_at_{}cm", "Laengenklasse{}"])
def test_classes_may_all_be_headed_by_any_word(form):
    data = lfbayes.read(by_classes([*map(form.format, SIZES)], mean_length=[21.5, 23.1, 22.4]))
    assert np.array_equal(data.counts, AT_LENGTH) and data.midpoints.tolist() == [*SIZES]


@pytest.mark.parametrize("form", ["depth{}", "age {}", "station_{}"])
def test_a_series_of_something_else_is_no_classes(form):
    with pytest.raises(InputError):
        lfbayes.read(by_classes([*map(form.format, SIZES)]))


@pytest.mark.parametrize(
    "column",
    [
        {"under 20": AT_LENGTH[:, :4].sum(axis=1)},
        {"19 and under": AT_LENGTH[:, :4].sum(axis=1)},
        {"25+": AT_LENGTH[:, 5:].sum(axis=1)},
        {"boats over 12 m": [3, 9, 4]},
    ],
)
def test_a_column_that_only_looks_like_a_class_is_not_counted(column):
    assert np.array_equal(lfbayes.read(by_classes(**column)).counts, AT_LENGTH)


def test_stock_synthesis_is_known_by_its_sex_and_partition():
    data = lfbayes.read(by_classes(fleet=1, sex=0, part=0, InputN=30))
    assert data.edges[:-1].tolist() == [*SIZES]


def test_a_matrix_of_numbered_years_needs_no_empty_class(tmp_path):
    pd.DataFrame(AT_LENGTH, [1, 2, 3], SIZES).to_csv(tmp_path / "lime.csv")
    assert np.array_equal(lfbayes.read(tmp_path / "lime.csv", first_year=2001).counts, AT_LENGTH)


def test_a_sheet_of_settings_is_not_offered_beside_the_fish(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"length": [60], "year": [2020]}).to_excel(
            book, sheet_name="Meta", index=False
        )
        fish().to_excel(book, sheet_name="Fish", index=False)
    with pytest.raises(InputError, match=r'sheet="Fish" \(60 fish') as refusal:
        lfbayes.read(tmp_path / "book.xlsx")
    assert 'sheet="Meta"' not in str(refusal.value)


@pytest.mark.parametrize("code", [-1, 77, 98])
def test_other_codes_for_an_unread_age(code):
    table = pd.DataFrame({"length": [12, 21, 27, 30, 25], "age": [1, 2, 3, 4, code]})
    with pytest.raises(InputError, match=rf"the age {code} \(line 6"):
        lfbayes.read_ages(table)
    assert lfbayes.read_ages(table, where={"age": "*"}).age.tolist() == [1, 2, 3, 4]


def test_the_first_mark_needs_no_number():
    heads = ["id", "length", "age", "radius", "First check", "2nd", "3rd"]
    table = pd.DataFrame([[1, 200, 3, 4.0, 1, 2, 3], [2, 150, 3, 3.0, 1, 2, 2.5]], columns=heads)
    assert read_marks(table, columns={"first_mark": heads[4]}).mark.tolist() == [1, 2, 3] * 2

"""Slips of the keyboard, codes for missing values, and second tables."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lfbayes
from lfbayes import InputError
from lfbayes.data.advice import advice, cautions

MONTHS = [f"2020-{month:02}-15" for month in range(1, 9)]


def fish():
    lengths = np.random.default_rng(3).normal(25, 4, 400).round(1)
    return pd.DataFrame({"date": np.repeat(MONTHS, 50), "length": lengths})


def warned(data, code):
    return " ".join(warning for warning in cautions(data) if warning.code == code)


@pytest.mark.parametrize("factor", [10, 0.1])
def test_a_month_in_another_unit_is_named(factor):
    frame = fish()
    assert not warned(lfbayes.read(frame), "sample_in_other_unit")
    frame.loc[100:149, "length"] *= factor
    assert "2020-03-15 differ about tenfold" in warned(lfbayes.read(frame), "sample_in_other_unit")


@pytest.mark.parametrize("day", ["2002-08-15", "2029-08-15", "2022-08-15"])
def test_a_stray_year_is_named(day):
    assert not warned(lfbayes.read(fish()), "stray_date")
    assert day in warned(lfbayes.read(fish().replace(MONTHS[-1], day)), "stray_date")


def test_a_year_that_is_one_out_is_named_by_its_place():
    notes = " ".join(lfbayes.read(fish().replace(MONTHS[2], "2021-03-15")).notes)
    assert "2021-03-15 (line 102)" in notes


def annual():
    """Counts in order of year and length. Only the first two years have the longest fish."""
    rows = [(year, length, 9) for year in range(1982, 2020) for length in range(20, 50)]
    rows += [(year, length, 2) for year in (1982, 1983) for length in range(50, 54)]
    return pd.DataFrame(sorted(rows), columns=["year", "length", "count"])


def test_years_in_a_table_sorted_by_length_are_no_typos():
    by_year = lfbayes.read(annual())
    assert lfbayes.read(annual().sort_values(["length", "year"])).notes == by_year.notes
    mistyped = annual()
    mistyped.loc[400, "year"] = 1985
    assert any("1985-07-01 (line 402)" in note for note in lfbayes.read(mistyped).notes)


def extra_notes(odd, usual):
    return len(lfbayes.read(odd).notes) - len(lfbayes.read(usual).notes)


def classes(counts):
    return pd.DataFrame({"class": list(counts), "count": list(counts.values())})


@pytest.mark.parametrize("empty", [range(3, 20), ()], ids=["listed", "left out"])
def test_a_stray_small_class_is_no_typo(empty):
    counts = dict.fromkeys(empty, 0) | dict.fromkeys(range(20, 50), 40)
    assert extra_notes(classes({2: 3} | counts), classes({2: 0} | counts)) == 0


def test_only_a_gap_makes_a_typo_of_a_rare_length():
    young = dict.fromkeys(range(5, 10), 9001)
    old = classes(young | dict.fromkeys(range(10, 60), 1))
    assert extra_notes(old, classes(young | {10: 1})) == 0
    adults = np.tile(np.arange(20.0, 50), 100)
    usual, tail, typo = (
        pd.DataFrame({"length": [*small, *adults]}) for small in ([], range(2, 20), [2])
    )
    assert (extra_notes(tail, usual), extra_notes(typo, usual)) == (0, 1)


@pytest.mark.parametrize("rows", [16, 400])
@pytest.mark.parametrize(("length", "kept"), [(253, 1), (999, 0), (2530, 0), (99999, 0)])
def test_an_absurd_length_is_named_and_sets_no_width(rows, length, kept):
    frame = fish()[:rows]
    clean = lfbayes.read(frame.drop(index=7))
    frame.loc[7, "length"] = length
    data = lfbayes.read(frame)
    assert (data.width, data.counts.sum()) == (clean.width, rows - 1 + kept)
    assert "line 9" in " ".join(data.notes)


@pytest.mark.parametrize("code", ["-9", "-99", "-999.0", "-9999"])
def test_a_code_for_a_missing_value_is_missing(read, code):
    text = f"year,TL,n / 2019,10,3 / 2019,11,{code} / 2019,{code},{code} / 2019,12,2 / {code},10,5"
    data = read(text)
    assert data.counts.tolist() == [[3, 0, 2]]
    assert "no length (1): 4" in " ".join(data.notes)


def test_faults_in_rows_that_are_not_wanted_do_no_harm(read):
    text = "species,year,TL,n / cod,2019,10,3 / cod,2019,11,4 / crab,2019,big,-3"
    assert read(text, where={"species": "cod"}).counts.sum() == 7
    with pytest.raises(InputError, match="line 4"):
        read(text, where={"species": "crab"})


def test_two_spellings_of_a_group_are_named():
    frame = fish().assign(species="Merluccius hubbsi")
    frame.loc[3, "species"] = "merluccius  hubbsi"
    frame.loc[5, "species"] = "Merlucius hubbsi"
    data = lfbayes.read(frame, where={"species": "Merluccius hubbsi"})
    notes = " ".join(data.notes)
    assert data.counts.sum() == 399 and "took 'merluccius  hubbsi'" in notes
    assert "'Merlucius hubbsi' (line 7) may be a misspelling" in notes


@pytest.mark.parametrize(
    "areas",
    [
        ("Area A", "Area B"),
        ("male", "female"),
        ("Northeastern", "Northwestern"),
        ("North", "South"),
    ],
)
def test_names_that_merely_look_alike_are_no_slips(areas):
    data = lfbayes.read(fish().assign(area=np.tile(areas, 200)))
    assert "misspelling" not in " ".join(data.notes)


def test_single_fish_are_never_judged_raised():
    frame = pd.DataFrame(
        {"date": MONTHS[0], "length": np.repeat([10, 11, 12, 13], [20, 40, 60, 20])}
    )
    data = lfbayes.read(frame)
    assert data.sample_sizes.tolist() == [140] and "raised" not in " ".join(advice(data))


def test_a_narrow_sample_among_plain_ones_is_plain_and_a_raised_one_is_not():
    counts = [[1, 40, 90, 30, 2], [3, 50, 80, 20, 1], [2, 9, 70, 60, 8], [13, 53, 61, 26, 17]]
    data = lfbayes.LengthFrequencies(edges=np.arange(6), counts=counts, dates=MONTHS[:4])
    assert data.sample_sizes[-1] == 170
    assert replace(data, counts=data.counts * [[1], [1], [1], [7]]).sample_sizes[-1] < 170


WIDE = "TL,2020-01-15,2020-02-15 / 10,1,2 / 11,3,4"
LIST = "date,TL,W / 2020-01-15,10,9 / 2020-01-15,11,12"
SECOND_TABLES = {
    "weights at length": (f"{WIDE} / % small,25,33 /  / {WIDE}", "1:3", 10),
    "another year": (f"{WIDE} /  / {WIDE.replace('2020', '2021')}", "1:3", 10),
    "other columns": (f"{LIST} /  / date,mesh,depth / 2020-01-15,40,15", "1:3", 2),
    "the other sex": (f"Males / {LIST} /  / Females / {LIST}", "1:4", 2),
    "other classes": ("date,10,11 / 2020-01-15,1,2 / date,20,21 / 2020-02-15,3,4", "1:2", 3),
}


@pytest.mark.parametrize("kind", SECOND_TABLES)
def test_a_second_table_is_named_with_the_cells_of_the_first(read, kind):
    text, cells, total = SECOND_TABLES[kind]
    with pytest.raises(InputError, match=f'second table.*cells="{cells}" '):
        read(text)
    assert read(text, cells=cells).counts.sum() == total


def test_a_header_on_every_page_is_no_second_table(read):
    assert (
        read(f"Hake, page 1 / {LIST} / Hake, page 2 / {LIST}".replace(", p", " p")).counts.sum()
        == 4
    )


def test_one_of_two_tables_side_by_side_can_be_chosen(read):
    text = "TL,2020,,TL,2020 / 10,1,,20,5 / 11,3,,21,6"
    with pytest.raises(InputError, match="`cells`"):
        read(text)
    assert read(text, cells="D:E").counts.tolist() == [[5, 6]]
    with pytest.raises(InputError, match="second table begins in column 4"):
        read(text.replace(",20,", ",10,").replace(",21,", ",11,"))
    with pytest.raises(InputError, match="A1:D14"):
        read(text, cells="left")

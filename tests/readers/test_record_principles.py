"""What holds for every table of ages, tags, marks and catches, whatever its headers."""

import ast
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest

import lfbayes
from lfbayes import InputError
from lfbayes.readers.records.by_group import covariates_of
from lfbayes.readers.records.effort import read_yearly
from lfbayes.warning import choices

RNG = np.random.default_rng(0)
SIZES, AGES = RNG.normal(30, 4, 12).round(1), np.tile([1, 2, 3], 4)
YEARS = np.arange(2001, 2013)
TABLES = {
    lfbayes.read_ages: {"length": SIZES, "age": AGES},
    lfbayes.read_tags: {"L1": SIZES, "L2": SIZES + 2, "days": 10 * SIZES},
    lfbayes.read_marks: {"length": SIZES, "radcap": SIZES / 5, "rad1": SIZES / 9},
    lfbayes.read_catches: {"year": YEARS, "catch_t": SIZES},
    lfbayes.vpa.read_landings: {"year": YEARS, "landings_t": SIZES},
    lfbayes.vpa.read_by_age: {"year": YEARS, "1": SIZES, "2": SIZES / 2},
    partial(read_yearly, what="effort"): {"year": YEARS, "effort": SIZES},
}


def offers(reader, source, **options):
    """The keywords of each offer in a refusal."""
    with pytest.raises(InputError) as error:
        reader(source, **options)
    calls = re.findall(r"give (\w+=.*?) \(rows read", str(error.value))
    keywords = [ast.parse(f"f({call})", mode="eval").body.keywords for call in calls]
    return [{one.arg: ast.literal_eval(one.value) for one in call} for call in keywords]


@pytest.mark.parametrize("kinds", [("kapenta", "ndagala"), (901, 417)])
@pytest.mark.parametrize("reader", TABLES)
def test_a_column_of_species_is_named_under_any_header(reader, kinds):
    rng = np.random.default_rng(list(TABLES).index(reader))
    for word in ("".join(rng.choice(list("bcdfgkpuvz"), 6)), "block", "code"):
        table = pd.concat([pd.DataFrame({word: kind} | TABLES[reader]) for kind in kinds])
        try:
            said = [note for note in reader(table).notes if "differ in" in note]
        except InputError as error:
            said = [str(error)]
        assert any(word in text for text in said)


def test_of_two_columns_of_lengths_the_fuller_is_offered_first():
    table = pd.DataFrame({"SL": [*SIZES[:8], *[None] * 4], "TL": SIZES, "age": AGES})
    found = [lfbayes.read_ages(table, **one) for one in offers(lfbayes.read_ages, table)]
    assert [len(fish.age) for fish in found] == [12, 8]


def test_an_option_that_would_fail_is_not_offered():
    table = pd.DataFrame({"year": YEARS, "a": [None, *SIZES[1:]], "b": SIZES})
    assert offers(lfbayes.vpa.read_landings, table) == [{"columns": {"weight": "b"}}]


def test_one_repeated_row_is_not_mended_by_dropping_a_port():
    table = pd.DataFrame({"age": [*range(12), 11], "n": 5, "port": [*"ab" * 6, "a"]})
    assert offers(lfbayes.vpa.read_by_age, table) == []


def test_one_of_several_readings_is_offered_under_its_own_header():
    fish = pd.DataFrame({"id": range(12)} | TABLES[lfbayes.read_marks])
    table = pd.concat([fish.assign(Reader="Ana"), fish[:5].assign(Reader="Ben")])
    (offer,) = offers(lfbayes.read_marks, table)
    assert len(lfbayes.read_marks(table, **offer).id) == 12


def test_a_second_table_is_not_read_under_the_first_ones_header(tmp_path):
    fish = pd.DataFrame({"age": AGES, "length": SIZES})
    (tmp_path / "f.csv").write_text("length,age\n20,1\n30,2\n" + fish.to_csv(index=False))
    found = [
        lfbayes.read_ages(tmp_path / "f.csv", **offer).age.tolist()
        for offer in offers(lfbayes.read_ages, tmp_path / "f.csv")
    ]
    assert sorted(found, key=len) == [[1, 2], AGES.tolist()]


def test_a_summary_is_not_chosen_over_fish_that_are_not_understood(tmp_path):
    fish = pd.DataFrame({"how_big": np.tile(SIZES, 4), "rings": np.tile(AGES, 4)})
    summary = pd.DataFrame({"age": [1, 2, 3], "length": [20, 28, 33]})
    (tmp_path / "f.csv").write_text(fish.to_csv(index=False) + summary.to_csv(index=False))
    with pd.ExcelWriter(tmp_path / "f.xlsx") as book:
        summary.to_excel(book, sheet_name="means", index=False)
        fish.to_excel(book, sheet_name="fish", index=False)
    for name in ("f.csv", "f.xlsx"):
        (offer,) = offers(lfbayes.read_ages, tmp_path / name)
        assert len(lfbayes.read_ages(tmp_path / name, **offer).age) == 3


def test_decimal_commas_between_commas_are_refused(tmp_path):
    (tmp_path / "f.csv").write_text("length,age\n12,1\n18,5,2\n23,3\n")
    with pytest.raises(InputError, match=r"line 3 .* column 3"):
        lfbayes.read_ages(tmp_path / "f.csv")


def test_two_fish_with_one_id_and_length_are_told_apart_by_their_radii():
    rows = [("a", 40, 3.7, 1, 0.8), ("a", 40, 4.4, 1, 1.5), ("a", 40, 3.7, 2, 1.8)]
    rows += [(name, 30, 3.0, mark, mark) for name in "bc" for mark in (1, 2)]
    table = pd.DataFrame(rows, columns=["id", "TL", "scale_rad", "annulus", "distance"])
    assert lfbayes.read_marks(table).radius.tolist() == [3.7, 4.4, 3, 3]


def test_a_fishs_size_may_stand_on_any_of_its_rows():
    columns = {"id": list("aabb"), "length": [None, 20, 30, None], "radcap": 4, "rad": [1, 3] * 2}
    marks = lfbayes.read_marks(pd.DataFrame(columns))
    assert (marks.length.tolist(), marks.mark.tolist()) == ([20, 30], [1, 2, 1, 2])


def test_a_key_may_have_a_word_before_each_age():
    table = pd.DataFrame([[10, 2, 0, 0, 0], [20, 0, 1, 1, 1]])
    table.columns = ["length", *(f"age {age}" for age in range(1, 5))]
    assert lfbayes.read_ages(table).age.tolist() == [1, 1, 2, 3, 4]


def test_a_spreadsheets_numbers_are_not_read_again_as_text():
    table = pd.DataFrame({"species": ["cod", "NA"], "k": [1.234, "0,3 to 0,5"]})
    found = lfbayes.read_life_histories(table, "species")
    assert (found["cod"], found["NA"]) == ({"k": 1.234}, {"k": (0.3, 0.5)})
    sites = pd.DataFrame({"site": ["a", "b"], "depth": [1.234, "0,5"]})
    assert covariates_of(sites, ["a", "b"])["depth"].tolist() == [1.234, 0.5]


def test_effort_in_one_word_is_no_gear_and_unknown_headers_are_named():
    table = pd.DataFrame(
        {"year": [2001, 2002], "red": [5, 7], "blue": [2, 3], "trapdays": [90, 80]}
    )
    found = lfbayes.read_catches(table)
    assert found.total.tolist() == [7, 10]
    assert any("'red', 'blue'" in note for note in choices(found.notes))


def test_a_block_of_settings_under_the_table_can_be_cut_off(tmp_path):
    (tmp_path / "stock").write_text("year,catch\n2001,5\n2002,7\n\nGROWTH,\n40,Linf\n0.2,K\n")
    with pytest.raises(InputError, match='cells="1:3"'):
        lfbayes.read_catches(tmp_path / "stock")
    assert lfbayes.read_catches(tmp_path / "stock", cells="1:3").total.tolist() == [5, 7]


@pytest.mark.parametrize("header", ["dt", "liberty", "away"])
def test_a_time_at_liberty_that_may_be_months_is_asked_about(header):
    table = pd.DataFrame({"L1": [10, 12, 13], "L2": [14, 15, 17], header: [6, 12, 18]})
    with pytest.raises(InputError, match=f'"months": "{header}"'):
        lfbayes.read_tags(table)
    assert lfbayes.read_tags(table, columns={"months": header}).dt.tolist() == [0.5, 1, 1.5]


def test_a_year_and_a_month_date_aged_fish_if_every_month_is_known():
    table = pd.DataFrame({"length": [10, 15], "age": [1, 2], "year": 2020, "month": ["Jan", "10"]})
    assert lfbayes.read_ages(table).time == pytest.approx([2020 + 0.5 / 12, 2020 + 9.5 / 12])
    found = lfbayes.read_ages(table.assign(month=[3, -99]))
    assert found.time is None and found.year.tolist() == [2020, 2020]

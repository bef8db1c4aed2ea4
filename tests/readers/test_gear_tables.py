from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lfbayes
from lfbayes import InputError, LengthFrequencies

# Each gear has its own dates and lengths.
LONG = pd.DataFrame(
    [
        (gear, date, length + 0.5, length % 4 + extra)
        for gear, dates, lengths in (
            ("gillnet", ("2020-01-15", "2020-04-15"), range(10, 16)),
            ("line", ("2020-04-15", "2021-07-15"), range(13, 20)),
        )
        for extra, date in enumerate(dates, 1)
        for length in lengths
    ],
    columns=["gear", "date", "length", "count"],
)
FISH = LONG.loc[LONG.index.repeat(LONG["count"])].drop(columns="count")
EXPECTED = {
    "gillnet": {
        "2020-01-15": [3, 4, 1, 2, 3, 4, 0, 0, 0, 0],
        "2020-04-15": [4, 5, 2, 3, 4, 5, 0, 0, 0, 0],
    },
    "line": {
        "2020-04-15": [0, 0, 0, 2, 3, 4, 1, 2, 3, 4],
        "2021-07-15": [0, 0, 0, 3, 4, 5, 2, 3, 4, 5],
    },
}


def tables(data):
    return {name: part.to_frame().to_dict("list") for name, part in data.gears.items()}


def totals(data):
    return {name: part.counts.sum() for name, part in data.gears.items()}


def noted(data, text):
    return any(text in note for note in data.notes)


def apart(table):
    return {name: rows.drop(columns="gear") for name, rows in table.groupby("gear")}


def wide(index, columns):
    return LONG.pivot(index=index, columns=columns, values="count").reset_index()


@pytest.mark.parametrize(
    "table",
    [LONG, FISH, wide(["gear", "length"], "date"), wide(["gear", "date"], "length")],
    ids=["counts", "single fish", "classes by dates", "dates by classes"],
)
@pytest.mark.parametrize("header", ["gear", "Métier", "mesh"])
def test_a_column_tells_the_gears_apart_in_every_layout(read, table, header):
    names = {"gillnet": "50", "line": "60"} if header == "mesh" else {}
    table = table.replace({"gear": names}).rename(columns={"gear": header})
    expected = {names.get(name, name): counts for name, counts in EXPECTED.items()}
    options = {"gears": header.lower(), "bin_width": 1}
    for data in (lfbayes.read(table, **options), read(table.to_csv(index=False), **options)):
        assert tables(data) == expected and data.edges[0] == 10
        assert not any(noted(data, word) for word in ("Merged", "Pooled", "empty samples"))


def test_a_pooled_gear_column_points_to_the_option():
    data = lfbayes.read(LONG)
    assert not data.gears and noted(data, 'gears="gear"')


@pytest.mark.parametrize(
    ("where", "account"),
    [
        (None, "Every row under the header was read (26)."),
        (
            {"year": "2020"},
            "Of 26 rows under the header, 19 were read for this group, and 7 are of other groups.",
        ),
    ],
)
def test_the_rows_of_all_gears_are_accounted_for_together(where, account):
    data = lfbayes.read(LONG, gears="gear", where=where)
    assert [note for note in data.notes if "under the header" in note] == [account]


def test_gears_go_with_where_and_by():
    table = pd.concat([LONG.assign(species="hake"), LONG.assign(species="sole", count=1)])
    assert tables(lfbayes.read(table, gears="gear", where={"species": "hake"})) == EXPECTED
    years = lfbayes.read_groups(table, "year", gears="gear", where={"species": "sole"})
    assert totals(years["2020"]) == {"gillnet": 12, "line": 7}
    assert totals(years["2021"]) == {"line": 7} and noted(years["2021"], "no rows here: gillnet")
    assert years["2021"].group == "2021"


@pytest.mark.parametrize("table", [LONG, FISH])
def test_a_year_is_enough_for_a_date(table):
    table = table.assign(year=table["date"].str[:4].astype(int)).drop(columns="date")
    data = lfbayes.read(table, gears="gear")
    assert data.gears["line"].dates.astype(str).tolist() == ["2020-07-01", "2021-07-01"]
    assert totals(data) == {"gillnet": 40, "line": 45}
    np.testing.assert_array_equal(lfbayes.read(table).counts, data.counts)


def test_undated_gears_are_one_sample_each():
    data = lfbayes.read(LONG[LONG["date"] == "2020-04-15"].drop(columns="date"), gears="gear")
    assert not data.dated and totals(data) == {"gillnet": 23, "line": 19}


def test_two_spellings_are_one_gear_under_the_commoner():
    table = LONG.copy()
    table.loc[[0, 1], "gear"] = ["GILLNET.", "gill net"]
    data = lfbayes.read(table, gears="gear")
    assert tables(data) == EXPECTED and noted(data, "'GILLNET.', 'gill net' to be 'gillnet'")


def test_a_name_has_its_accents_as_they_are_typed():
    data = lfbayes.read(LONG.replace({"gear": {"line": "li\u0301nea"}}), gears="gear")
    assert list(data.gears) == ["gillnet", "l\u00ednea"]


@pytest.mark.parametrize("blank", [None, "NA"])
def test_fish_with_no_gear_are_refused_by_line(blank):
    table = LONG.copy()
    table.loc[3, "gear"] = blank
    with pytest.raises(InputError, match="no gear on line 5"):
        lfbayes.read(table, gears="gear")
    assert lfbayes.read(table, gears="gear", where={"year": 2021}).gears


def test_a_gear_written_once_covers_its_block():
    data = lfbayes.read(LONG.assign(gear=LONG["gear"].drop_duplicates()), gears="gear")
    assert tables(data) == EXPECTED and noted(data, "Blank cells")


@pytest.mark.parametrize(
    ("table", "gears", "message"),
    [
        (LONG, "gaer", "no column 'gaer'. Choose from: gear, "),
        (LONG, "date", "not of gears"),
        (LONG, "sheet", "no sheets"),
        (LONG, True, "cannot be True"),
        (LONG.assign(count=LONG["gear"].eq("line") * 3), "gear", "'gillnet', there are no fish"),
        (["a/net.csv", "b/net.csv"], "file", "both be the gear 'net'"),
        (["net.csv", "line.csv"], None, "gears='file'"),
        ({"net": "absent.csv"}, None, "'net', there is no such file"),
    ],
)
def test_a_mistake_is_named(table, gears, message):
    with pytest.raises(InputError, match=message):
        lfbayes.read(table, gears=gears)


def test_gears_in_one_table_may_have_their_own_class_widths():
    coarse = pd.DataFrame({"gear": "trap", "date": "2020-01-15", "length": range(11, 21, 2)})
    data = lfbayes.read(pd.concat([LONG, coarse.assign(count=2)]), gears="gear")
    assert data.edges.tolist() == [10, 12, 14, 16, 18, 20]
    assert data.gears["gillnet"].counts[0].tolist() == [7, 3, 7, 0, 0]


def test_a_gear_of_few_lengths_takes_the_tables_classes():
    sparse = pd.DataFrame({"gear": "trap", "date": "2020-01-15", "length": [11.5, 15.5]})
    data = lfbayes.read(pd.concat([LONG, sparse.assign(count=2)]), gears="gear")
    assert data.gears["trap"].counts.tolist() == [[0, 2, 0, 0, 0, 2, 0, 0, 0, 0]]


def test_one_width_suits_the_gear_that_was_measured_most_coarsely():
    lengths = np.random.default_rng(0).normal(20, 3, 5000)
    fine = pd.DataFrame({"date": "2020-01-15", "length": lengths.round(1)})
    coarse = pd.DataFrame({"date": "2020-01-15", "length": lengths[:100].round()})
    assert lfbayes.read(fine).width == 0.5
    data = lfbayes.read({"survey": fine, "line": coarse})
    assert data.width == 1 and totals(data) == {"survey": 5000, "line": 100}


def test_single_fish_take_the_classes_of_a_gear_that_has_some():
    data = lfbayes.read({"gillnet": apart(LONG)["gillnet"], "line": apart(FISH)["line"]})
    assert tables(data) == EXPECTED


def test_each_file_is_a_gear(tmp_path):
    paths = [tmp_path / f"{name}.csv" for name in EXPECTED]
    for path, table in zip(paths, apart(LONG).values(), strict=True):
        table.to_csv(path, index=False)
    data = lfbayes.read(paths, gears="file")
    assert tables(data) == EXPECTED and data.gears["line"].source == str(paths[1])
    late = lfbayes.read(paths, gears="file", where={"year": 2021})
    assert list(late.gears) == ["line"] and noted(late, "gillnet")
    assert totals(lfbayes.read_groups(paths, "year", gears="file")["2020"])["line"] == 19


def test_each_sheet_is_a_gear(tmp_path):
    path = tmp_path / "book.xlsx"
    sheets = {"Read me": pd.DataFrame({"About": ["Hake"]}), **apart(LONG), "Total": LONG}
    with pd.ExcelWriter(path) as book:
        for name, table in sheets.items():
            table.to_excel(book, sheet_name=name, index=False)
    data = lfbayes.read(path, gears="sheet")
    assert tables(data) == EXPECTED and noted(data, "'Read me'") and noted(data, "'Total'")
    with pytest.raises(InputError, match='gears="sheet"'):
        lfbayes.read(path)


def test_numbers_measured_run_gear_after_gear():
    data = lfbayes.read(LONG, gears="gear", measured=[1, 2, 3, 4])
    assert data.gears["line"].measured.tolist() == [3, 4] and data.measured.tolist() == [1, 5, 4]
    with pytest.raises(InputError, match="2 of gillnet, 2 of line"):
        lfbayes.read(LONG, gears="gear", measured=[1, 2, 3])


def test_each_block_has_its_own_row_of_numbers_measured(read):
    net = "gear,L,2021-03-15 / net,10,100 / net,11,300"
    line = "line,10,500 / line,11,200 / ,measured,7"
    text = f"{net} / ,measured,4 / {line}"
    assert [part.measured[0] for part in read(text, gears="gear").gears.values()] == [4, 7]
    assert read(text, where={"gear": "line"}).measured.tolist() == [7]
    with pytest.raises(InputError, match="line 6 name no gear"):
        read(f"{net} / {line}", gears="gear")


NAMES = ["net", "50", "2020", "Total", "NA", "mean", 'a, "b"; c', "=1+1", "'x", "línea/2", "10-15"]


@st.composite
def geared(draw):
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    classes = draw(st.sampled_from([2, 4, 9]))
    widths = rng.choice([0.25, 1, 7], classes if draw(st.booleans()) else 1)
    dated = draw(st.booleans())
    base = LengthFrequencies(
        edges=3.5 + np.append(0, np.resize(widths, classes).cumsum()),
        counts=np.ones(classes),
        unit=draw(st.sampled_from([None, "mm"])),
        plus_group=draw(st.booleans()),
    )
    gears = {}
    for name in draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True)):
        samples = draw(st.integers(1, 3)) if dated else 1
        counts = rng.integers(0, 4, (samples, classes)) + np.eye(1, classes)
        days = rng.choice(5, samples, replace=False).astype("timedelta64[D]")
        gears[name] = replace(
            base,
            counts=counts * draw(st.sampled_from([1, 1.125, 2020])),
            dates=np.datetime64("2021-01-02") + days if dated else None,
            measured=draw(st.sampled_from([None, 120])),
        )
    return LengthFrequencies.of_gears(gears)


@given(geared())
def test_clean_csv_gives_the_gears_back_unasked(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "gears.csv"
    data.to_csv(path, overwrite=True)
    found = lfbayes.read(path)
    assert list(found.gears) == list(data.gears)
    for gear, part in data.gears.items():
        for name in ("edges", "dates", "counts", "unit", "plus_group", "measured"):
            np.testing.assert_array_equal(getattr(found.gears[gear], name), getattr(part, name))


def test_clean_csv_answers_to_the_word_gear(tmp_path):
    lfbayes.read(LONG, gears="gear", measured=[1, 2, 3, 4]).to_csv(tmp_path / "clean.csv")
    assert tables(lfbayes.read(tmp_path / "clean.csv", gears="gear")) == EXPECTED
    assert lfbayes.read(tmp_path / "clean.csv", where={"gear": "line"}).measured.tolist() == [3, 4]

"""A column of times or species is never passed over in silence, whatever its header."""

import warnings

import numpy as np
import pandas as pd
import pytest

import lfbayes
from lfbayes import InputError
from lfbayes.warning import choices

WORDS = [
    "block", "trip", "code", "id", "weight", "age", "sex", "port", "vessel", "gear", "depth",
    "notes", "size", "n", "total", "time", "type", "unit", "group", "name", "x", "stage", "tag",
    "sample", "catch", "No", "value", "period", "target", "entry",
]  # fmt: skip
LAYOUTS = ["fish", "long", "trips", "wide"]
KINDS = {
    "species": {"species": [901, 417]},
    "named species": {"species": ["kapenta", "ndagala", "lumbu"]},
    "quarter": {"quarter": [1, 2, 3, 4]},
    "month": {"month": [2, 5, 9]},
    "month names": {"month": ["Feb", "May", "Sep"]},
    "week": {"week": [3, 20, 41]},
    "year": {"month": [2, 8]},
}


def laid_out(fish, layout):
    keys = [name for name in fish if name != "length"]
    counts = fish.groupby([*keys, "length"]).size()
    return {
        "fish": fish,
        "long": counts.reset_index(name="count"),
        "trips": counts.unstack("length", fill_value=0).reset_index(),
        "wide": counts.unstack("year", fill_value=0).reset_index(),
    }[layout].rename_axis(columns=None)


def sampled(rng, means=30, **column):
    """Forty fish for each of two years and each value of a column."""
    ((header, values),) = column.items()
    fish = pd.DataFrame([(y, v) for y in (2015, 2016) for v in values for _ in range(40)])
    means = np.resize(np.repeat(means, 40), len(fish))
    return fish.set_axis(["year", header], axis=1).assign(length=rng.normal(means, 2).round())


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("kind", KINDS)
def test_a_renamed_time_or_species_column_gives_the_same_table_or_is_named(layout, kind):
    rng = np.random.default_rng([LAYOUTS.index(layout), [*KINDS].index(kind)])
    header = "year" if kind == "year" and layout != "wide" else next(iter(KINDS[kind]))
    table = laid_out(sampled(rng, **KINDS[kind]), layout)
    invented = ["".join(rng.choice(list("abcdefghiklmnoprstuvz"), 6)) for _ in range(2)]
    for word in [*invented, *rng.choice(WORDS, 6, replace=False)]:
        order = rng.permutation(table.columns[:2]).tolist() + table.columns[2:].tolist()
        renamed = table[order].rename(columns={header: word})
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                data = lfbayes.read(renamed)
            except InputError as error:
                assert f"'{word}'" in str(error)
                continue
        if any("Pooled" in note and f"'{word}'" in note for note in choices(data.notes)):
            assert word not in invented or any(f"'{word}'" in str(one.message) for one in caught)
        else:
            right = lfbayes.read(table, columns={header: header})
            assert np.array_equal(data.counts, right.counts) and (data.dates == right.dates).all()


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("values", [(7, 8), ("ak", "tl")])
def test_sets_that_differ_in_size_as_species_do_are_refused(layout, values):
    table = laid_out(sampled(np.random.default_rng(0), (18, 34), qx=values), layout)
    table.insert(0, "qx", table.pop("qx"))
    table.insert(1, "port", "Vigo")
    with pytest.raises(InputError, match=rf'where={{"qx": "{values[0]}"}} \(80 fish'):
        lfbayes.read(table)
    with warnings.catch_warnings(action="error"):
        assert lfbayes.read(table, columns={"species": "none"}).counts.sum() == 160


def test_a_calendar_far_from_the_years_is_refused():
    table = sampled(np.random.default_rng(0), luna=[3, 6, 9, 12])[["year", "length", "luna"]]
    with pytest.raises(InputError, match=r'{"month": "luna"} \(320 fish in 8 samples'):
        lfbayes.read(table)


def test_years_under_a_header_of_something_else_are_refused():
    table = sampled(np.random.default_rng(0), port=["A"]).rename(columns={"year": "trip"})
    with pytest.raises(InputError, match=r'{"year": "trip"} \(80 fish in 2 samples'):
        lfbayes.read(table)
    assert not lfbayes.read(table, columns={"year": "none"}).dated


@pytest.mark.parametrize("seed", range(4))
def test_ordinary_columns_need_no_option(seed):
    rng = np.random.default_rng(seed)
    age = rng.integers(1, 7, 300)
    length = rng.normal(60 * (1 - np.exp(-0.3 * age)), 2).round()
    columns = {
        "id": np.arange(300) + 1,
        "year": np.repeat([2015, 2016, 2017], 100),
        "length": length,
        "weight": (length**3 / 100).round(),
        "sex": rng.integers(1, 3, 300),
        "vessel": np.tile(np.repeat([1, 2, 3, 4], 25), 3),
        "port": rng.choice(["Vigo", "Marín"], 300),
        "age": age,
        "Otolithringe": age,
        "Sortierung": np.where(length < 35, "klein", "gross"),
    }
    names = [*rng.permutation([*columns][:-2]), "port 2", *[*columns][-2:]]
    with pytest.warns(UserWarning) as caught:
        data = lfbayes.read(pd.DataFrame(columns | {"port 2": "A"})[names])
    assert data.counts.sum(axis=1).tolist() == [100] * 3
    named = {name for name in columns if f"'{name}'" in str(caught[0].message)}
    assert named == {"sex", "vessel", "port", "Otolithringe", "Sortierung"}


def test_sexes_and_ports_are_pooled_with_a_note_and_no_warning():
    table = sampled(np.random.default_rng(0), sex=["F", "M"]).assign(port=["Vigo", "Sète"] * 80)
    with warnings.catch_warnings(action="error"):
        notes = choices(lfbayes.read(table).notes)
    assert any("'sex'" in note and "'port'" in note for note in notes)
    with pytest.warns(UserWarning, match="'port'"):
        lfbayes.read(table.assign(port=["Feb", "Sep"] * 80))


def test_the_rows_of_another_group_are_not_said_to_be_left_out():
    groups = lfbayes.read_groups(sampled(np.random.default_rng(0), sex=["F", "M"]), "sex")
    assert not any("left out" in note.lower() for note in groups["F"].notes)


@pytest.mark.parametrize(
    ("column", "months"),
    [
        ({"Quartal": ["I", "III"]}, [2, 8]),
        ({"period": ["1st quarter", "4th quarter"]}, [2, 11]),
        ({"semestre": [1, 2]}, [4, 10]),
    ],
)
def test_parts_of_years_as_people_write_them(column, months):
    data = lfbayes.read(laid_out(sampled(np.random.default_rng(0), **column), "trips"))
    assert [day.month for day in data.dates.tolist()] == 2 * months


@pytest.mark.parametrize("header", ["season", "saison", "semester"])
def test_seasons_in_words_are_pooled_only_if_asked(header):
    with pytest.raises(InputError, match=rf'{header}.*"none"}} \(160 fish in 2 samples'):
        lfbayes.read(sampled(np.random.default_rng(0), **{header: ["dry", "wet"]}))


@pytest.mark.parametrize(
    "header", ["CATCH_SPP", "landing_species_no", "SAspeCode", "FangstArtKode"]
)
def test_codes_of_species_under_longer_headers_are_refused(header):
    with pytest.raises(InputError, match=f"'{header}' holds 2 species"):
        lfbayes.read(sampled(np.random.default_rng(0), **{header: [101, 222]}))


def test_a_plain_table_has_no_choice_to_tell(bream):
    assert bream.notes and not choices(bream.notes)


DAYS = [12, 75, 140, 141, 260, 333]


@pytest.mark.parametrize("layout", LAYOUTS[:3])
@pytest.mark.parametrize("header", ["DOY", "julian day", "day", "vuorokausi"])
def test_days_of_the_year_date_the_samples(layout, header):
    table = laid_out(sampled(np.random.default_rng(0), **{header: DAYS}), layout)
    columns = {"day_of_year": header} if header == "vuorokausi" else None
    if columns:
        with pytest.raises(InputError, match=r'^[^=]*={"day_of_year": "vuorokausi"} \(480 fish'):
            lfbayes.read(table)
    dates = pd.DatetimeIndex(lfbayes.read(table, columns=columns).dates)
    assert [*zip(dates.year, dates.day_of_year, strict=True)] == [
        (year, day) for year in (2015, 2016) for day in DAYS
    ]


def test_the_numbers_of_hauls_are_not_taken_for_days():
    table = sampled(np.random.default_rng(0), veto=range(1, 61))
    with pytest.warns(UserWarning, match="'veto'"):
        assert len(lfbayes.read(table).dates) == 2


@pytest.mark.parametrize("header", ["season", "survey", "estacion", "qx"])
def test_seasons_are_known_by_their_names_under_any_header(header):
    table = sampled(np.random.default_rng(0), **{header: ["Spring", "Otoño"]})
    with pytest.raises(InputError, match=rf'^[^=]*={{"quarter": "{header}"}} \(160 fish in 4'):
        lfbayes.read(table)
    data = lfbayes.read(table, columns={"quarter": header})
    assert [day.month for day in data.dates.tolist()] == [5, 11, 5, 11]
    with pytest.raises(InputError, match=r'"none"} \(160 fish in 2'):
        lfbayes.read(table.replace({"Spring": "dry", "Otoño": "wet"}))


def test_a_header_that_only_resembles_one_of_dates_is_no_cause_to_refuse():
    table = sampled(np.random.default_rng(0), data_source=["port", "sea"])
    with pytest.warns(UserWarning, match="'data_source'"):
        assert len(lfbayes.read(table).dates) == 2


@pytest.mark.parametrize("header", ["cohort", "YearClass", "brood_year"])
def test_the_year_of_birth_dates_no_sample(header):
    table = sampled(np.random.default_rng(0), port=["A"]).rename(columns={"year": header})
    with warnings.catch_warnings(action="ignore"):
        assert not lfbayes.read(table).dated


def test_a_column_that_few_fish_have_holds_no_species():
    table = sampled(np.random.default_rng(0), (18, 34, 26, 26), qx=["a", "b", None, None])
    with pytest.warns(UserWarning, match="'qx'"):
        assert lfbayes.read(table).counts.sum() == 320


def test_the_note_offers_to_part_ports_but_not_sexes():
    table = sampled(np.random.default_rng(0), sex=["F", "M"])
    assert not any("by=" in note for note in lfbayes.read(table).notes)
    notes = lfbayes.read(table.assign(port=["Vigo", "Sète"] * 80)).notes
    assert any('by="port"' in note for note in notes)


def test_a_header_that_names_months_decides_what_small_numbers_are():
    table = sampled(np.random.default_rng(0), EST_MONTH=[1, 2])
    with pytest.raises(InputError, match=r'^[^=]*={"month": "EST_MONTH"} \(160 fish in 4'):
        lfbayes.read(table)


def test_a_known_header_is_known_in_the_plural():
    table = sampled(np.random.default_rng(0), (18, 34), depths=[10, 50])
    assert lfbayes.read(table).counts.sum() == 160

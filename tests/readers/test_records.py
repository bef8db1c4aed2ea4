"""Ages, tags, marks and landings decide their columns as length frequencies do."""

import io

import pandas as pd
import pytest

import lfbayes
from lfbayes import InputError
from lfbayes.readers.records.effort import read_yearly


def frame(text):
    return pd.read_csv(io.StringIO(text.replace(" / ", "\n")), dtype=str, keep_default_na=False)


@pytest.mark.parametrize(
    "heads", ["Edad,LT (cm)", "AgeRings,LngtClass", "otolith age,CW", "Age,ML"]
)
def test_ages_know_the_usual_headers_of_lengths(heads):
    fish = lfbayes.read_ages(frame(f"{heads} / 1,10 / 2,18 / 3,23"))
    assert (fish.age.tolist(), fish.length.tolist()) == ([1, 2, 3], [10, 18, 23])


def test_one_of_two_lengths_is_named():
    table = frame("age,TL,FL / 1,10,9 / 2,18,17")
    with pytest.raises(InputError, match=r'columns=\{"length": "TL"'):
        lfbayes.read_ages(table)
    assert lfbayes.read_ages(table, columns={"length": "FL"}).length.tolist() == [9, 17]


def test_a_column_of_words_is_passed_over_for_one_of_numbers():
    fish = lfbayes.read_ages(frame("age,est age,length / young,1,10 / adult,4,30"))
    assert fish.age.tolist() == [1, 4]


def test_the_number_of_a_net_is_no_count_of_aged_fish():
    rows = [f"{2 + i // 12},{i % 3 + 1},{10 + i % 3 * 8 + i % 2}" for i in range(24)]
    assert len(lfbayes.read_ages(frame(" / ".join(["net number,age,length", *rows]))).age) == 24


@pytest.mark.parametrize("column", ["sp_code,1,2", "unit,cm,mm", "length type,FL,TL"])
@pytest.mark.parametrize(
    ("reader", "heads", "row"),
    [("read_ages", "age,length", "{},10"), ("read_tags", "L1,L2,days", "10,12,{}00")],
)
def test_mixtures_are_refused_by_every_reader(reader, heads, row, column):
    name, *values = column.split(",")
    rows = [f"{row.format(i)},{value}" for i in (1, 2, 3) for value in values]
    with pytest.raises(InputError, match=f'where={{"{name}": "{values[0]}"}}'):
        getattr(lfbayes, reader)(frame(" / ".join([f"{heads},{name}", *rows])))


def test_most_fish_unaged_is_an_error_until_the_user_allows_it():
    table = frame("length,age / 10,1 / 12, / 14,-9 / 15, / 20,2")
    with pytest.raises(InputError, match=r'3 of its 5 rows.*"age": "\*"'):
        lfbayes.read_ages(table)
    assert lfbayes.read_ages(table, where={"age": "*"}).age.tolist() == [1, 2]


def test_only_the_fish_with_an_age_are_kept_and_0_is_an_age():
    rows = [f"{10 + i},{'' if i % 5 else i // 5}" for i in range(20)]
    fish = lfbayes.read_ages(frame(" / ".join(["length,age", *rows])), where={"age": "*"})
    assert fish.age.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("other", ["trawl_hours", "price_unit"])
def test_what_stands_beside_a_fleets_landings_is_no_fleet(other):
    value = 4000 if other == "trawl_hours" else "USD/kg"
    landings = lfbayes.vpa.read_landings(frame(f"year,trawl_t,{other} / 2020,100,{value}"))
    assert (landings.weights.tolist(), landings.grams) == ([100], 1e6)


def test_tags_under_any_headers():
    table = frame("out,back,gap / 10,14,365.25 / 20,21,730.5 / 30,30,365.25")
    with pytest.raises(InputError, match="the roles are L1, L2"):
        lfbayes.read_tags(table)
    tags = lfbayes.read_tags(table, columns={"l1": "out", "L2": "back", "days": "gap"})
    assert (tags.L2.tolist(), tags.dt.tolist()) == ([14, 21, 30], [1, 2, 1])


def test_marks_under_any_headers():
    long = frame("f,size,big,small / a,20,4,1 / a,20,4,3 / b,15,3,2")
    wide = frame("f,size,big,v1,v2 / a,20,4,1,3 / b,15,3,2,")
    for table, marks in ((long, {"mark_radius": "small"}), (wide, {"first_mark": "v1"})):
        with pytest.raises(InputError, match="columns="):
            lfbayes.read_marks(table)
        found = lfbayes.read_marks(table, columns={"id": "f", "radius": "big", **marks})
        assert (found.mark_radius.tolist(), found.radius.tolist()) == ([1, 3, 2], [4, 3])


def test_a_radius_that_repeats_down_a_fishs_rows_is_not_its_marks():
    table = frame("id,length,radius,z / a,20,4,1 / a,20,4,3 / b,15,3,1 / b,15,3,2")
    with pytest.raises(InputError, match='"mark_radius": "z"'):
        lfbayes.read_marks(table)


@pytest.mark.parametrize("cell", ["5O00", "#DIV/0!", "about 5000", "?", "", "-9"])
@pytest.mark.parametrize("months", ["2021-01-15,2021-02-15,2021-03-15", "Jan-21,Feb-21,Mar-21"])
def test_a_landing_that_is_no_number_never_drops_its_month(cell, months):
    rows = map(",".join, zip(months.split(","), ["3000", "4000", cell], strict=True))
    with pytest.raises(InputError, match="line 4"):
        lfbayes.vpa.read_landings(frame(" / ".join(["month,landings_kg", *rows])))


def test_landings_take_one_unit_from_their_cells():
    landings = lfbayes.vpa.read_landings(frame("year,landings / 2020,3.5 t / 2021,4t"))
    assert (landings.weights.tolist(), landings.grams) == ([3.5, 4], 1e6)
    for text in ("year,landings / 2020,3.5 t / 2021,4 kg", "year,landings_kg / 2020,3.5 t"):
        with pytest.raises(InputError, match="different units"):
            lfbayes.vpa.read_landings(frame(text))


def test_columns_of_weights_are_fleets_only_if_their_headers_or_the_user_say_so():
    table = frame("year,hake,sole / 2020,3,4")
    with pytest.raises(InputError, match='"weight": "all"'):
        lfbayes.vpa.read_landings(table)
    assert lfbayes.vpa.read_landings(table, columns={"weight": "sole"}).weights.tolist() == [4]
    assert lfbayes.vpa.read_landings(table, columns={"weight": "all"}).weights.sum() == 7


def test_yearly_tables_and_life_histories_take_named_columns():
    named = {"year": "when", "value": "days"}
    assert read_yearly(frame("when,boats,days / 2020,3,40"), "effort", columns=named) == {2020: 40}
    table = frame("species,biggest,k / cod,100,0.2")
    found = lfbayes.read_life_histories(table, "species", columns={"linf": "biggest"})
    assert found["cod"] == {"linf": 100, "k": 0.2}


@pytest.mark.parametrize(
    "years", [(2001, 2002, 2009), (2001, 2004, 2007), (2001.0, 2002.7, 2003.7)]
)
def test_a_year_with_no_sample_is_no_year_of_no_catch(years):
    def numbers(years):
        dates = [f"{int(year)}-{3 + round(year % 1 * 10):02}-01" for year in years]
        catch = lfbayes.LengthFrequencies(
            edges=[10, 15, 20, 25], counts=[[90, 50, 20]] * 3, dates=dates
        )
        growth = lfbayes.Growth(Linf=40, K=0.4, t_anchor=0)
        return lfbayes.vpa.by_length(catch, growth, m=0.4, terminal_f=0.5).N

    assert numbers(years) == pytest.approx(numbers((2001, 2002, 2003)))


@pytest.mark.parametrize("header", ["length,age", "year,1,2,3"])
def test_a_header_alone_is_said_to_have_no_rows(tmp_path, header):
    (tmp_path / "empty.csv").write_text(header)
    for read in (lfbayes.read_ages, lfbayes.vpa.read_by_age):
        with pytest.raises(InputError, match="no rows of numbers"):
            read(tmp_path / "empty.csv")


@pytest.mark.parametrize(
    ("text", "date_format", "months"),
    [
        ("year,t / 2019-01-01,3 / 2020-01-01,4", None, 12),
        ("year,t / 19,3 / 20,4", "%y", 12),
        ("year,t / 2019,3 / 2020,4", "%d/%m/%Y", 12),
        ("year,quarter,t / 2019,4.0,3 / 2020,1.0,4", None, 3),
        ("date,t / 2019Q4,3 / 2020Q1,4", None, 3),
        ("month,t / Dec-19,3 / Jan-20,4", None, 1),
    ],
)
def test_how_long_a_period_of_landings_lasts(text, date_format, months):
    landings = lfbayes.vpa.read_landings(frame(text), date_format=date_format)
    assert landings.months == months
    assert [day.year for day in landings.dates.tolist()] == [2019, 2020]

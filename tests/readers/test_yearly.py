import pandas as pd
import pytest

from lfbayes import InputError
from lfbayes.readers.records.effort import read_yearly

BY_GEAR = {"gill net": {2019: 1.5, 2020: 2.0}, "line": {2020: 30.0}}


@pytest.fixture
def yearly(tmp_path):
    def reader(text, what="effort", **options):
        (tmp_path / "t.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return read_yearly(tmp_path / "t.csv", what, **options)

    return reader


@pytest.mark.parametrize(
    "text",
    [
        "year,effort / 2021,3 / 2019,1.5 / 2020,",
        "Days at sea / Año;Días / 2019;1,5 / 2020;NA / 2021;3 / Total;4,5",
        "year,cpue,catch,effort / 2019,9,9,1.5 / 2021,9,9,3",
    ],
)
def test_one_series_has_rising_years_and_no_blanks(yearly, text):
    assert list(yearly(text).items()) == [(2019, 1.5), (2021, 3.0)]


@pytest.mark.parametrize(
    "text",
    [
        "year,gear,value / 2019,gill net,1.5 / 2020,GillNet,2 / 2019,line, / 2020,line,30",
        "year,gill net,line,total / 2019,1.5,,1.5 / 2020,2,30,32",
        "year,effort_gill net,line effort / 2019,1.5, / 2020,2,30",
    ],
)
def test_gears_may_be_long_or_wide(yearly, text):
    assert yearly(text) == BY_GEAR


def test_an_index_is_told_from_its_error_and_from_effort():
    table = pd.DataFrame({"year": [2019, 2020], "effort": 5, "CPUE": [0.4, 0.2], "cpue_se": 0.1})
    assert read_yearly(table, "index") == {2019: 0.4, 2020: 0.2}


def test_where_picks_a_species(yearly):
    text = "species,year,index / hake,2019,2 / sole,2019,3"
    assert yearly(text, "index", where={"species": "sole", "area": "N"}) == {2019: 3}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,effort / 2019,1 / 2020,0", "line 3 has '0' .* above 0"),
        ("year,net,line / 2019,1,-2", "line 2 has '-2' under 'line'"),
        ("year,effort / 2019,1 / 2020,many", "line 3 has 'many'"),
        ("year,effort / 2019,1 / 2019,2", "line 3 repeats"),
        ("year,effort / 2019,1 / 2020.5,2", "line 3 has '2020.5'"),
        ("year,effort / 2019,1 / 2020,1 / ,2", "line 4 has nothing under 'year'"),
        ("year,gear,effort / 2019,net,1 / 2020,net,1 / 2021,,2", "line 4 .* under 'gear'"),
        ("year,gear,days,boats / 2019,net,1,2", "one column must hold the effort"),
        ("year,cpue / 2019,1", "one column must hold the effort"),
        ("year,effort / 2019,", "blank in every year"),
        ("when,effort / 2019,1", "no header names a year"),
    ],
)
def test_a_fault_is_named_with_its_line(yearly, text, message):
    with pytest.raises(InputError, match=message):
        yearly(text)

from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest
from numpy import nan

from lfbayes import CatchHistory, InputError, read_catches


@pytest.fixture
def catches(tmp_path):
    def reader(text, **options):
        (tmp_path / "c.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return read_catches(tmp_path / "c.csv", **options)

    return reader


def check(found, first, **gears):
    """The gear `_` stands for a table with no gears."""
    assert found.years[0] == first
    assert [name.lower() or "_" for name in found.gears] == list(gears)
    np.testing.assert_allclose(found.weights, list(gears.values()))


@pytest.mark.parametrize(
    "text",
    [
        "year,catch_t / 2020,30 / 2019,1500",
        "AÑO;CAPTURA (TONELADAS) / 2019;1.500,0 /  / 2020;30,0 / Total;1.530,0",
        "Année;Débarquements (kg) / 2019;1 500 000 / 2020;30 000",
        "Ano,Desembarque (mil t) / 2019,1.5 / 2020,0.03",
        "Catches in '000 t, by T. Smith / year,catch / 2019,1.5 / 2020,0.03 / Mean,0.8",
        "year,catch / ,(kt) / 2019,1.5 / 2020,0.03",
        "year,catch / 2019,1500 t / 2020,30 t",
        "year,catch,unit / 2019,1500,t / 2020,30000,kg",
        "year,catch,unit / 2019,1500,t / 2020,30,t / 2020,7,number",
        "season,Total catch (mt) / 2018/19,1500 / 2019-2020,30",
        "year,effort,kg/day,CatchMt,catch_n,value,sst / 2019,1,1,1500,1,1,1 / 2020,1,1,30,1,1,1",
        "year,hooks,catch (t),price per kg / 2019,9,1500,2 / 2020,9,30,2",
        "year,landings (t),discards (t),catch (t) / 2019,1500,,1500 / 2020,20,10,30",
        "year,total landings (t),discards (kg) / 2019,1499,1000 / 2020,30,0",
        "year,type,t / 2019,landings,1400 / 2019,discards,100 / 2019,catch,1500 / 2020,catch,30",
        "year,variable,value / 2019,catch (t),1500 / 2019,effort,7 / 2020,catch (t),30",
        "year,area,tonnes / 2019,27,1000 / 2019,34,500 / 2019,Total,1500 / 2020,All,30",
        "year,coast,t / 2019,N,1000 / 2019,Baie de Somme,500 / 2020,SE,30",
        "Tonnes / year,fishery / 2019,1500 / 2020,30",
        "year,seas,catch_mt / 2019,1,1000 / 2019,2,500 / 2020,1,10 / 2020,2,20 / 2021,1,5",
        "year,gear,tonnes / 2019,Total,1500 / 2020,Total,30",
        "year,month,t / 2019,1,1000 / ,2,500 / ,Total,1500 / 2020,1,10 / ,2,20",
        "year,quarter,t / 2019,Q1,1000 / 2019,Q2,500 / 2020,1,10 / 2020,2,20",
        "year,Jan,Feb,Total (t) / 2019,1000,500,1500 / 2020,10,20,30",
        "Tonnes / month,2019,2020 / Jan,1000,10 / Feb,500,20 / Total,1500,30",
        "date,t / 2019-03-01,1000 / 2019-03-20,500 / 2020-03-05,30 / Total,1530",
        "Year,2019,2020 / Total catch (t),1500,30 / Effort (days),5,6",
        "Country,Species,Year,Value,Unit,Flag / Peru,Hake,2019,1500,Tonnes - live weight,E / "
        "Peru,Hake,2020,30,Tonnes - live weight,",
        "SPECIES.ALPHA_3_CODE,AREA.CODE,MEASURE,PERIOD,VALUE,STATUS / HKE,27,Q_tlw,2019,1500,A / "
        "HKE,27,Q_tlw,2020,10,A / HKE,34,Q_tlw,2020,20,E",
        "Country (Name),ASFIS species (Name),Unit (Name),[2018],S,[2019],S,[2020],S / "
        "Peru,Hake,Tonnes,...,,1000 F,,30,E / Chile,Hake,Tonnes,...,,500,,-,",
    ],
)
def test_one_series_in_any_layout(catches, text):
    found = catches(text)
    check(found, 2019, _=[1500, 30])
    assert found.unit == "t"


@pytest.mark.parametrize(
    "text",
    [
        "year,gear,catch / 2020,net,2 / 2019,NET ,1 / 2020,line,3",
        "year,gear,catch / 2019,net,1 / 2019,All gears,1 / 2020,net,2 / 2020,line,3 / 2020,Total,5",
        "year,gear,catch / 2019,net,1 / 2019 Total,,1 / 2020,net,2 / 2020,line,3 / ,Total,6",
        "gear,year,catch / net,2019,1 / ,2020,2 / line,2019,0 / ,2020,3",
        "year,gear,landings,discards,total / 2019,net,1,0,1 / 2020,net,1,1,2 / 2020,line,3,,3",
        "year,port,gear,catch / 2019,A,net,1 / 2020,A,net,1 / 2020,B,net,1 / 2020,B,line,3 / "
        "2020,Total,,5",
        "year,net,line,Total,effort / 2019,1,,1,9 / 2020,2,3,5,9 / 2021,,,0, / Total,3,3,6,18",
        "year,net,line / 2019,1000 kg,0 kg / 2020,2000 kg,3000 kg",
        "year,catch_net,catch_line,cpue_net / 2019,1,-,9 / 2020,2,3,9",
        "year,net (t),line (kg),line (USD) / 2019,1,0,0 / 2020,2,3000,9",
        "year,net landings,net discards,line landings / 2019,1,0,0 / 2020,1,1,3",
        "year,Catch (t), / ,net,line / 2019,1,0 / 2020,2,3",
        "gear,2020,2019,Total / net,2,1,3 / line,3,,3 / Total,5,1,6",
        ",2017/18,2018/19,2019/20 / net (t),,1,2 / line (kg),,-,3000",
    ],
)
def test_gears_in_any_layout(catches, text):
    check(catches(text), 2019, net=[1, 2], line=[0, 3])


@pytest.mark.parametrize(
    "names", [("Fleet 1", "Fleet 2"), ("Trawl_N", "Trawl_S"), ("red de enmalle", "OTB (deep)")]
)
def test_gears_keep_their_names(catches, names):
    found = catches(f"year,{','.join(names)} / 2019,1,2")
    assert (found.gears, found.unit) == (names, None)


def test_a_blank_is_unknown_only_between_values(catches):
    found = catches("year,a,b / 2000,, / 2001,1, / 2002,1,2 / 2003,0,NA / 2005,1,2 / 2006,1,")
    check(found, 2001, a=[1, 1, 0, nan, 1, 1], b=[0, 2, nan, nan, 2, 0])
    np.testing.assert_array_equal(found.total, [1, 3, nan, nan, 3, 1])


def test_a_gear_with_no_row_caught_nothing(catches):
    found = catches("year,gear,catch / 2001,a,1 / 2002,b,2 / 2003,a,NA / 2004,a,1")
    check(found, 2001, a=[1, 0, nan, 1], b=[0, 2, nan, 0])


def test_a_total_is_kept_where_it_has_no_parts(catches):
    found = catches("year,a,b,total / 2002,1,2,3 / 2001,,,9")
    check(found, 2001, a=[0, 1], b=[0, 2], unspecified=[9, 0])


def test_a_year_that_lacks_months_is_unknown(catches):
    months = {2001: 12, 2002: 7, 2003: 12, 2004: 3}
    rows = [f"{year},{month + 1},1" for year, n in months.items() for month in range(n)]
    found = catches(" / ".join(["year,month,catch", *rows]))
    check(found, 2001, _=[12, nan, 12])
    assert any("2002, 2004" in note for note in found.notes)


def test_a_species_and_a_column_can_be_picked(catches):
    text = "species,year,a,b / hake,2019,1,2 / cod,2019,3,4"
    with pytest.raises(InputError, match="where"):
        catches(text)
    check(catches(text, where={"species": "cod"}, columns={"catch": "b"}), 2019, _=[4])


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("year,gear,catch / 2019,a,1 / 2019,A,1", "line 3"),
        ("year,catch,notes / 2019,1,old / 2019,2,new", "line 3"),
        ("gear,2019,2020,2020 / a,1,2,3", "2020"),
        ("year,catch / 2019,1 / 2020,-2", "line 3"),
        ("year,catch / 2019,0 / 2020,-", "0"),
        ("year,catch / 2019,1 / 20200,2", "20200"),
        ("year,catch / 2019,1 / 2O20,2", "2O20"),
        ("year,catch / 2018,1 / 2091,1 / 2020,2", "2091"),
        ("gear,2018,219,2020 / a,1,2,3", "219"),
        ("year,catch / 1800,1 / 2100,2", "300"),
        ("year,month,catch / 2019,1,1 / 2019,13,1", "13"),
        ("year,gear,catch / 2019,a,1 / 2020,a,1 / 2021,,2", "line 4"),
        ("year,catch / 2019,1,500 / 2020,30", "column 3"),
        ("year,catch (numbers) / 2019,1", "numbers"),
        ("year,catch (thousands) / 2019,1", "unit"),
        ("year,landings ($) / 2019,1", "landings"),
        ("year,value / 2019,1", "unit"),
        ("year,value,unit / 2019,1,USD", "USD"),
        ("Catch in numbers / year,net,line / 2019,1,2", "unit"),
        ("year,catch_t,catch_kg / 2019,1,1000", "catch_kg"),
        ("year,net (t),line / 2019,1,2", "line"),
        ("year,catch,discards / 2019,3,1", "discards"),
        ("year,trawl total,line / 2019,3,1", "trawl"),
        ("year,gear,catch / Total,a,4", "year"),
        ("year,catch (short tons) / 2019,1", "tons"),
        ("year,hake,cod / 2019,3,1", "cod"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(catches, text, named):
    with pytest.raises(InputError) as error:
        catches(text)
    assert named in str(error.value).partition("c.csv, ")[2]


def test_a_frame_and_its_transpose_agree():
    frame = pd.DataFrame({"net": [1, 2], "line": [nan, 3]}, pd.Index([2019, 2020], name="year"))
    for one in (frame, frame.T):
        check(read_catches(one), 2019, net=[1, 2], line=[0, 3])


def test_a_history_cannot_be_changed():
    history = CatchHistory(years=[2019, 2020], gears=("",), weights=[[1, 2]], unit="t")
    assert not history.weights.flags.writeable
    assert history.years.dtype.kind == "i"
    with pytest.raises(FrozenInstanceError):
        history.unit = None


@pytest.mark.parametrize(
    "change",
    [
        {"years": [2019, 2021]},
        {"years": [2019.5, 2020.5]},
        {"weights": [[1, -1]]},
        {"weights": [[0, nan]]},
        {"gears": ("a", "b")},
        {"gears": ("a", "A"), "weights": np.ones((2, 2))},
        {"unit": "kg"},
    ],
)
def test_a_history_is_checked(change):
    with pytest.raises(InputError):
        CatchHistory(**{"years": [2019, 2020], "weights": [[1, 2]], **change})

"""Made-up tables in the layouts of LBSPR, ICES, LIME and Stock Synthesis."""

import io
import re

import numpy as np
import pandas as pd
import pytest

import lfbayes
from lfbayes import InputError

SIZES = [30, 22, 26]
RAW = pd.DataFrame(
    {
        2010 + i: pd.Series(np.random.default_rng(i).normal(55, 12, size).round())
        for i, size in enumerate(SIZES)
    }
)
YEARS = ["2010-07-01", "2011-07-01", "2012-07-01"]


def frame(text):
    return pd.read_csv(io.StringIO(text.replace(" / ", "\n")))


@pytest.mark.parametrize(
    "saved",
    [
        RAW.to_csv(index=False),
        RAW.add_prefix("X").to_csv(na_rep="NA"),
        "Lengths (cm)\n" + RAW.to_csv(index=False, sep=";", decimal=","),
        RAW.apply(np.sort).to_csv(index=False),
        RAW.add_suffix(".0").to_csv(index=False),
    ],
    ids=["plain", "from R", "titled", "sorted", "decimal years"],
)
def test_lbspr_single_lengths_under_years(read, saved):
    data = read(saved, bin_width=5)
    assert data.dates.astype(str).tolist() == YEARS
    for counts, (_, lengths) in zip(data.counts, RAW.items(), strict=True):
        assert counts.tolist() == np.histogram(lengths.dropna(), data.edges)[0].tolist()


def test_single_lengths_under_months_take_the_titles_year(read):
    data = read(
        "Survey of 2019\n" + RAW.set_axis(["Jan", "Feb", "Mar"], axis=1).to_csv(index=False)
    )
    assert (str(data.dates[0]), data.counts.sum(axis=1).tolist()) == ("2019-01-15", SIZES)


def test_counts_that_have_lost_their_classes_are_not_single_lengths(read):
    counts = np.round(20 + 100 * np.exp(-(((np.arange(25) - 12) / 5) ** 2)))
    text = pd.DataFrame({2010: counts, 2011: counts + 3}).to_csv(index=False)
    with pytest.raises(InputError, match="no table"):
        read(text)
    assert read(text, columns={"length": "all"}).counts.sum() == 50


@pytest.mark.parametrize(
    ("text", "fish"),
    [
        (RAW.to_csv(index=False, header=False), SIZES),
        ("2.5,0,1,0 / 7.5,4,2,0 / 12.5,9,5,3 / 17.5,2,7,8 / 22.5,0,1,2", [15, 16, 13]),
    ],
    ids=["raw", "binned"],
)
def test_lbspr_files_with_no_header_need_their_first_year(read, text, fish):
    with pytest.raises(InputError, match="first_year"):
        read(text)
    data = read(text, first_year=2010)
    assert (data.dates.astype(str).tolist(), data.counts.sum(axis=1).tolist()) == (YEARS, fish)


def test_ices_indicator_table(read):
    data = read('"MeanLength","X2010","X2011" / 19.5,NA,1.5 / 20.5,2.25,NA / 22.5,1,4')
    assert data.edges.tolist() == [19, 20, 21, 22, 23]
    assert data.counts.tolist() == [[0, 2.25, 0, 1], [1.5, 0, 0, 4]]


@pytest.mark.parametrize("case", [str, str.upper, str.lower])
def test_rdbes_frequencies_are_lower_limits_in_mm(read, case):
    rows = [f"{i},7,FM,{200 + 10 * i},{n},LengthTotal" for i, n in enumerate([5, 9, 2])]
    head = "FMid,SAid,FMrecordType,FMclassMeasured,FMnumberAtUnit,FMtypeMeasured"
    data = read(" / ".join([case(head), *rows]))
    assert (data.edges.tolist(), data.unit) == ([200, 210, 220, 230], "mm")
    assert data.counts.tolist() == [[5, 9, 2]]


def test_rdbes_single_fish_are_picked_by_what_was_measured(read):
    kinds = [
        ("LengthTotal", 300, "Lengthmm"),
        ("WeightLive", 250, "Weightg"),
        ("Age", 2, "Ageyear"),
    ]
    rows = [f"{i},{kind},{value + i},{unit}" for i in range(6) for kind, value, unit in kinds]
    text = " / ".join(
        ["BVnationalUniqueFishId,BVtypeMeasured,BVvalueMeasured,BVvalueUnitOrScale", *rows]
    )
    with pytest.raises(InputError, match='"BVtypeMeasured": "LengthTotal"'):
        read(text)
    data = read(text, where={"BVtypeMeasured": "LengthTotal"}, bin_width=10)
    assert (data.counts.sum(), data.edges[0], data.unit) == (6, 300, "mm")


DATRAS = " / ".join(
    [
        "RecordType,Quarter,HaulNo,Year,SwellHeight / HH,1,1,2010,2 / HH,1,2,2010,3",
        "RecordType,Quarter,HaulNo,Year,SpecCode,TotalNo,LngtCode,LngtClass,HLNoAtLngt",
        *(
            f"HL,1,{haul},2010,126436,55,1,{20 + i},{i * 7 % 10 + 1}"
            for haul in (1, 2)
            for i in range(10)
        ),
        "HL,1,2,2010,126436,3,0,205,3 / HL,1,2,2010,123776,4,-9,-9,-9",
    ]
)


def test_datras_exchange_file(read):
    with pytest.raises(InputError, match=r'cells="4:26", where={"LngtCode": "1"} \(110 fish'):
        read(DATRAS)
    with pytest.raises(InputError, match="LngtCode"):
        read(DATRAS, cells="4:26", where={"SpecCode": 126436})
    data = read(DATRAS, cells="4:26", where={"SpecCode": 126436, "LngtCode": 1})
    assert (data.counts.sum(), data.edges[0], data.unit) == (110, 20, "cm")


def test_continuum_lengths_are_lower_limits_by_fleet(read):
    text = "Year,Fleet,Sex,Nsamps,20,22,24 / 2010,1,1,9,1,2,3 / 2010,1,2,9,1,0,0 / 2010,2,0,4,0,5,5"
    data = read(text, gears="Fleet")
    assert data.edges.tolist() == [20, 22, 24, 26]
    assert [part.counts.tolist() for part in data.gears.values()] == [[[2, 2, 3]], [[0, 5, 5]]]


AGES = "Year,Fleet,Sex,Lbin_low,Lbin_hi,Nsamps,0,1,2"


def test_continuum_ages_are_added_over_fleets():
    table = frame(
        f"{AGES} / 2010,1,0,-1,-1,6,1,2,3 / 2010,2,0,-1,-1,3,1,1,1 / 2011,1,0,-1,-1,5,0,4,1"
    )
    assert lfbayes.vpa.read_by_age(table).values.tolist() == [[2, 3, 4], [0, 4, 1]]
    assert lfbayes.vpa.read_by_age(table, where={"Fleet": 2}).values.tolist() == [[1, 1, 1]]
    with pytest.raises(InputError, match="line 3 repeats"):
        lfbayes.vpa.read_by_age(table, add=False)
    with pytest.raises(InputError, match="not by length"):
        lfbayes.read_ages(table)


def test_continuum_ages_at_length_are_aged_fish():
    fish = lfbayes.read_ages(frame(f"{AGES} / 2010,1,0,20,20,3,1,2,0 / 2010,1,0,22,22,1,0,0,1"))
    assert (fish.length.tolist(), fish.age.tolist()) == ([21, 21, 21, 23], [0, 1, 1, 2])


@pytest.mark.parametrize("fleets", ["Commercial,Recreational", "Fleet 1,Fleet 2"])
def test_continuum_landings_have_a_column_for_each_fleet(fleets):
    landings = lfbayes.vpa.read_landings(frame(f"Year,{fleets},Total / 2010,5,1,6 / 2011,7,0,7"))
    assert (landings.weights.tolist(), landings.months) == ([5, 1, 7, 0], 12)
    assert landings.fleets.tolist() == fleets.split(",") * 2


SYNTHESIS = """#C a made-up stock
3 # number of population size bins
4 #_N_LengthBins; then enter lower edge of each length bin
 10 12 14
 20
#_yr month fleet sex part Nsamp datavector(female-male)
 2011 7 1 3 0 50 1 2 3 4 10 20 30 40
 2012 7 1 0 0 50 5 6 7 8 5 6 7 8 # the second set is not used
 2012 7 -1 3 0 50 9 9 9 9 9 9 9 9
 2012 1 2 2 0 50 9 9 9 9 0 1 2 0
-9999 0 0 0 0 0 0 0 0 0 0 0 0 0
4 #_N_age_bins
 2011 7 1 3 0 1 -1 -1 50 1 2 3 4 5
"""


def test_stock_synthesis_data_file(read):
    data = read(SYNTHESIS, gears="Fleet")
    assert (data.edges[:-1].tolist(), data.plus_group) == ([10, 12, 14, 20], True)
    assert data.gears["1"].counts.tolist() == [[11, 22, 33, 44], [5, 6, 7, 8]]
    assert data.gears["2"].to_frame().to_dict("list") == {"2012-07-01": [0, 1, 2, 0]}
    assert read(SYNTHESIS, where={"Sex": "female"}).counts.tolist() == [[1, 2, 3, 4]]


def test_stock_synthesis_months_date_the_samples_of_one_fleet(read):
    data = read(SYNTHESIS.replace("2012 1 2 2", "2012 1 1 2"))
    assert data.dates.astype(str).tolist() == ["2011-07-15", "2012-01-15", "2012-07-15"]


def test_a_broken_line_of_stock_synthesis_is_named(read):
    with pytest.raises(InputError, match="line 7 "):
        read(SYNTHESIS.replace(" 30 40", " 30"))


@pytest.mark.parametrize("classes", ["f10,f12,m10,m12", "10,12,10,12", "X10,X12,X10.1,X12.1"])
def test_stock_synthesis_tables_may_have_classes_for_each_sex(read, classes):
    data = read(f"Yr,FltSvy,Nsamp,{classes} / 2011,1,9,1,2,30,40 / 2012,1,9,5,6,0,1")
    assert (data.edges.tolist(), data.counts.tolist()) == ([10, 12, 14], [[31, 42], [5, 7]])


def test_limes_numbered_years_need_the_first(read):
    text = '"","1","2","3","4" / "1",0,4,2,0 / "2",1,3,5,0 / "3",0,2,2,1'
    with pytest.raises(InputError, match=r"first_year=2001 \(20 fish in 3 samples"):
        read(text)
    data = read(text, first_year=2010)
    assert (data.dates.astype(str).tolist(), data.edges[0]) == (YEARS, 0.5)


@pytest.mark.parametrize(
    "spelling",
    [
        "LF_%Y",
        "Yr-%Y",
        "Año %Y",
        "Length.%Y",
        "size%Y",
        "Count (%Y)",
        "Total %Y",
        "Mayo-Julio %Y",
        "Q1x%Y",
    ],
)
@pytest.mark.parametrize("layout", ["wide", "rows", "long", "fish under years"])
def test_a_word_beside_each_year_needs_the_format_that_is_offered(read, spelling, layout):
    years = [spelling.replace("%Y", str(year)) for year in (2010, 2011, 2012)]
    wide = pd.DataFrame(np.random.default_rng(0).integers(1, 30, (6, 3)), range(10, 16), years)
    wide = wide.rename_axis(index="length", columns="when")
    table, fish = {
        "wide": (wide.reset_index(), wide.sum().tolist()),
        "rows": (wide.T.reset_index(), wide.sum().tolist()),
        "long": (wide.stack().reset_index(name="n"), wide.sum().tolist()),
        "fish under years": (RAW.set_axis(years, axis=1), SIZES),
    }[layout]
    text = table.to_csv(index=False)
    with pytest.raises(InputError, match=re.escape(f'date_format="{spelling}"')):
        read(text)
    data = read(text, date_format=spelling)
    assert (data.dates.astype(str).tolist(), data.counts.sum(axis=1).tolist()) == (YEARS, fish)

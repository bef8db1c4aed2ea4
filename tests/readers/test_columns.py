"""A column's role follows from its header and its values together."""

import numpy as np
import pandas as pd
import pytest

import lfbayes
from lfbayes import InputError

DAYS = ["2021-01-15", "2021-04-15", "2021-07-15"]


def fish(rows=120, step=1.0, **columns):
    """Single fish of three dates and two hauls a date."""
    lengths = np.round(np.random.default_rng(1).normal(30, 4, rows) / step) * step
    return pd.DataFrame({"date": np.repeat(DAYS, rows // 3), "length": lengths.round(1), **columns})


def tally(name, **columns):
    """The same fish, counted by date, haul and length."""
    hauls = fish(600, k7=np.repeat(np.arange(6) * 3 + 20, 100))
    return hauls.groupby(["date", "k7", "length"]).size().reset_index(name=name).assign(**columns)


def notes(data):
    return " ".join(data.notes)


def by_haul(*values):
    return np.repeat(values, 120 // len(values))


@pytest.mark.parametrize("step", [0.1, 1.0])
@pytest.mark.parametrize(
    "columns",
    [
        {"trap_no": by_haul(1, 2, 1, 2, 1, 2)},
        {"Tow Number": by_haul(4, 7, 9, 12, 13, 15)},
        {"nº red": by_haul(3, 2, 3, 2, 3, 2)},
        {"captura": by_haul(120.5, 80, 45.2, 300, 17, 66)},
        {"Total": by_haul(212, 95, 340)},
        {"n": by_haul(40, 40, 40)},
        {"No": np.tile(np.arange(1, 21), 6)},
        {"scale number": np.arange(500, 620)[::-1]},
        {"n_hooks": by_haul(300, 500, 300)},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_what_numbers_or_describes_a_sample_is_no_count(columns, step):
    data = lfbayes.read(fish(step=step, **columns))
    assert data.counts.sum(axis=1).tolist() == [40, 40, 40]
    assert repr(next(iter(columns))) in notes(data)


def test_what_grows_with_the_fish_is_no_count():
    frame = fish()
    assert lfbayes.read(frame.assign(egg_count=frame.length**3)).counts.sum() == 120


@pytest.mark.parametrize("name", ["catch", "No./hour", "CatchNo", "Total", "n", "Anzahl"])
def test_a_header_that_suits_counts_is_borne_out_by_a_tally(name):
    assert lfbayes.read(tally(name)).counts.sum() == 600


@pytest.mark.parametrize("name", ["v7", "Stk", "per_haul", "cpue"])
@pytest.mark.parametrize("dated", [True, False])
def test_a_tally_under_an_unknown_header_is_not_read_as_single_fish(name, dated):
    frame = tally(name) if dated else tally(name).drop(columns="date")
    with pytest.raises(InputError, match=f'"count": "{name}"'):
        lfbayes.read(frame)
    assert lfbayes.read(frame, columns={"count": name}).counts.sum() == 600
    assert lfbayes.read(frame, columns={"count": "none"}).counts.sum() == len(frame)


def test_a_count_is_told_from_the_hauls_total_beside_it():
    frame = tally("number", total_number=100)
    assert lfbayes.read(frame).counts.sum() == 600


def test_a_doubtful_count_beside_single_fish_is_refused():
    with pytest.raises(InputError, match='"count": "none"'):
        lfbayes.read(fish(lice_count=np.random.default_rng(2).poisson(3, 120)))


@pytest.mark.parametrize("name", ["individualCount", "Total count", "freq_weighted"])
def test_a_count_that_is_fixed_in_each_haul_is_not_dropped(name):
    with pytest.raises(InputError, match=f'"count": "{name}"'):
        lfbayes.read(fish(**{name: by_haul(2, 3, 4)}))


@pytest.mark.parametrize("counts", [[3, 9, 14, 8, 5, 2], [2, 5, 9, 14, 20, 31]])
def test_one_dates_classes_with_counts_under_an_unknown_header_are_refused(counts):
    with pytest.raises(InputError, match='"count": '):
        lfbayes.read(pd.DataFrame({"date": DAYS[0], "length": range(10, 16), "kpl": counts}))


def test_a_raising_factor_is_named():
    assert "raising factor" in notes(lfbayes.read(tally("n", SubFactor=2.5)))


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("SVSPP", (73, 74)),
        ("spp_code", ("A", "B")),
        ("Cod.Esp", (11, 12)),
        ("ValidAphiaID", (126436, 126437)),
        ("name", ("Gadus morhua", "Solea solea")),
        ("x1", ("HKE", "MUT")),
        ("fish", ("red snapper", "lane snapper")),
        ("LenUnit", ("cm", "mm")),
        ("u", ("cm", "mm")),
        ("Unit of length", (1, 2)),
        ("LengthCode", ("A", "B")),
        ("tipo de medida", (1, 2)),
        ("how", ("FL", "TL")),
        ("what", ("total", "standard")),
    ],
)
def test_species_units_and_kinds_of_length_are_never_pooled(header, values):
    frame = fish(**{header: np.tile(values, 60)})
    with pytest.raises(InputError, match=f'where={{"{header}": "{values[0]}"}}') as refusal:
        lfbayes.read(frame)
    assert lfbayes.read(frame, where={header: values[0]}).counts.sum() == 60
    role = str(refusal.value).rsplit('columns={"', 1)[1].split('"')[0]
    assert lfbayes.read(frame, columns={role: "none"}).counts.sum() == 120


def test_the_unit_is_that_of_the_rows_read():
    groups = lfbayes.read_groups(fish(u=np.tile(["cm", "mm"], 60)), "u")
    assert {name: data.unit for name, data in groups.items()} == {"cm": "cm", "mm": "mm"}


@pytest.mark.parametrize(
    "columns",
    [
        {"species weight (kg)": by_haul(12, 40, 7)},
        {"target species": by_haul("cod", "hake")},
        {"unit": by_haul("North bank", "South bank")},
        {"units": by_haul("kg", "g")},
        {"data source": by_haul("port", "observer")},
        {"tide period": by_haul("ebb", "flood")},
        {"waterbody": by_haul("Trout Lake", "Bass Lake")},
        {"stomach": by_haul("herring", "sprat")},
        {"tow length": by_haul(30, 45)},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_a_header_that_its_values_belie_has_no_role(columns):
    frame = fish(**columns).assign(year=by_haul(2019, 2020)).drop(columns="date")
    data = lfbayes.read(frame)
    assert (data.counts.sum(), str(data.dates[0])) == (120, "2019-07-01")


def test_the_day_of_typing_is_not_that_of_the_sample():
    frame = fish(year=by_haul(2011, 2012)).rename(columns={"date": "DateofCalculation"})
    assert lfbayes.read(frame).dates.astype(str).tolist() == ["2011-07-01", "2012-07-01"]


def test_fishing_years_date_samples_unless_years_and_months_do():
    frame = fish(year=by_haul("2004/05", "2005/06")).drop(columns="date")
    assert lfbayes.read(frame).dates.astype(str).tolist() == ["2005-01-01", "2006-01-01"]
    frame = frame.rename(columns={"year": "season"}).assign(year=2005, month=by_haul(3, 9))
    assert lfbayes.read(frame).dates.astype(str).tolist() == ["2005-03-15", "2005-09-15"]


def test_one_value_a_sample_is_no_length_of_fish():
    frame = fish(size=by_haul(12, 15, 9)).rename(columns={"length": "Pikkus"})
    with pytest.raises(InputError, match="one value in each sample"):
        lfbayes.read(frame)
    assert lfbayes.read(frame, columns={"length": "Pikkus"}).counts.sum() == 120


@pytest.mark.parametrize("column", ["Longitud,-77.6", "Talla media,12.4", "Eslora (length),9"])
def test_a_length_beside_a_trips_classes_does_not_hide_them(read, column):
    name, value = column.split(",")
    rows = [f"{day},{value},1,2,3,4,5" for day in DAYS]
    data = read(" / ".join([f"Fecha,{name},10,11,12,13,14", *rows]))
    assert data.counts.tolist() == [[1, 2, 3, 4, 5]] * 3


def test_a_format_with_a_word_reads_rows_of_classes(read):
    data = read("bins,10,11,12 / Yr-2005 A,1,2,3 / Yr-2006 A,4,5,6", date_format="Yr-%Y A")
    assert (str(data.dates[1]), data.counts.sum()) == ("2006-07-01", 21)


def test_plain_years_may_stand_among_those_of_a_format(read):
    with pytest.raises(InputError, match="date_format"):
        read("TL,1976,#1977,1978 / 10,1,2,3 / 11,4,5,6")
    assert read("TL,1976,#1977,1978 / 10,1,2,3 / 11,4,5,6", date_format="#%Y").counts.sum() == 21


def test_columns_are_named_by_number_where_there_is_no_header(read):
    text = "a,north,hook,2019,12,3 / b,north,hook,2019,13,4 / c,north,hook,2020,12,5"
    data = read(text, columns={"year": "4", "length": "5", "count": "6"})
    assert data.counts.tolist() == [[3, 4], [5, 0]]


def test_twin_headers_are_told_apart_by_number(read):
    text = "TL,TL / 10,20 / 11,21 / 11,25"
    with pytest.raises(InputError, match='"length": "1"'):
        read(text, length_column="TL")
    assert read(text, length_column="2", bin_width=1, count_column="none").edges[0] == 20


def test_every_column_and_row_is_accounted_for():
    frame = fish(sex="F", area=by_haul("N", "S"), **{f"c{i}": "x" for i in range(15)})
    frame.loc[3, "length"] = frame.loc[5, "date"] = None
    text = notes(lfbayes.read(frame, where={"area": "N"}))
    assert all(repr(name) in text for name in frame)
    assert "Of 120 rows under the header, 58 were read" in text
    assert "60 are of other groups. Left out: 1 with no length, 1 with no date" in text


@pytest.mark.parametrize("column", ["length", "date"])
def test_losing_most_rows_is_an_error_until_the_user_allows_it(column):
    frame = fish()
    frame.loc[np.arange(120) % 40 > 9, column] = None
    with pytest.raises(InputError, match=rf'90 of its 120 rows.*where={{"{column}": "\*"'):
        lfbayes.read(frame)
    assert lfbayes.read(frame, where={column: "*"}).counts.sum() == 30


def test_rows_of_other_species_may_lack_lengths():
    frame = fish(species=by_haul("cod", "crab", "crab"))
    frame.loc[40:, "length"] = None
    assert lfbayes.read(frame, where={"species": "cod"}).counts.sum() == 40


def test_one_block_of_a_single_row_does_not_stop_the_filling(read):
    blocks = [(DAYS[0], 1), (DAYS[0], 6), (DAYS[1], 6), (DAYS[2], 6)]
    rows = [f"{'' if i else day},{10 + i}" for day, size in blocks for i in range(size)]
    assert read(" / ".join(["date,length", *rows])).counts.sum(axis=1).tolist() == [7, 6, 6]

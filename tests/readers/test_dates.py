from contextlib import suppress
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lfbayes import InputError
from lfbayes.readers.cells.dates import parse_dates


def dates_of(read, cells, **options):
    """The dates when the cells head a wide table, checked against those of a long one."""
    wide = read(f"L;{';'.join(cells)} / 10{';1' * len(cells)} / 11{';2' * len(cells)}", **options)
    rows = [f"{cell};{length};1" for cell in cells for length in (10, 11)]
    long = read(" / ".join(["date;L;count", *rows]), **options)
    assert wide.dates.tolist() == long.dates.tolist()
    return wide.dates.astype(str).tolist()


@pytest.mark.parametrize(
    "cells",
    [
        "2021-02-15|2021-08-15",
        "2021/2/15|2021/8/15",
        "X2021.02.15|X2021.08.15",
        "X15.02.2021|X15.08.2021",
        "15/02/21|15/08/21",
        "2/15/2021 0:00|8/15/2021 1:30 PM",
        "2021-02-15T00:00:00+02:00|2021-08-15 10:00:00 CEST",
        "20210215|20210815",
        "15022021|15082021",
        "202102|202108",
        "2021-02|2021-08",
        "02/2021|8/2021",
        "2021M02|2021M08",
        "2021Q1|2021-Q3",
        "Feb-21|Aug-21",
        "Feb.21|Aug.21",
        "15-Feb-21|15-Aug-21",
        "15FEB2021|15AUG2021",
        "February 15th, 2021|Sunday, August 15, 2021",
        "15 de febrero de 2021|ago-2021",
        "févr.-21|août-21",
        "fev/21|Agosto de 2021",
        "44242|44423",
        "2021.1233|2021.6192",
        "2021,1233|2021,6192",
        "15/02/2021|2021-08-15",
    ],
)
def test_the_usual_spellings(read, cells):
    assert dates_of(read, cells.split("|")) == ["2021-02-15", "2021-08-15"]


def test_one_telling_date_decides_the_order_of_all(read):
    assert dates_of(read, ["01/02/2021", "13/03/2021"]) == ["2021-02-01", "2021-03-13"]
    assert dates_of(read, ["01/02/2021", "03/13/2021"]) == ["2021-01-02", "2021-03-13"]


@pytest.mark.parametrize(
    ("cells", "layout", "first"),
    [
        ("01/02/2021|01/03/2021", "%d/%m/%Y", "2021-02-01"),
        ("01.02.21|01.03.21", "%m.%d.%y", "2021-01-02"),
        ("15-02-21|15-03-21", "%d-%m-%y", "2021-02-15"),
        ("2021.01|2021.03", "%Y.%m", "2021-01-15"),
        ("2021.01|2021.03", "decimal", "2021-01-05"),
        ("2004-05", "%Y/%y", "2005-01-01"),
        ("2004-05", "%Y-%m", "2004-05-15"),
        ("21-Jan|21-Feb", "%y-%b", "2021-01-15"),
        ("Jan 12|Feb 17|Mar 09", "%b %d", "2001-01-12"),
    ],
)
def test_two_readings_are_refused_with_a_format_that_works(read, cells, layout, first):
    with pytest.raises(InputError, match="two ways") as refusal:
        dates_of(read, cells.split("|"))
    assert f'date_format="{layout}"' in str(refusal.value)
    assert dates_of(read, cells.split("|"), date_format=layout)[0] == first


@pytest.mark.parametrize(
    ("cells", "layout"), [("02/21|08/21", "%m/%y"), ("150221|150821", "%d%m%y")]
)
def test_a_format_reads_spellings_that_are_not_recognised(read, cells, layout):
    assert dates_of(read, cells.split("|"), date_format=layout) == ["2021-02-15", "2021-08-15"]


def test_a_format_without_a_year_takes_it_from_a_column(read):
    data = read("Year,Date,L / 2020,20/12,10 / 2021,20/12,11", date_format="%d/%m")
    assert data.dates.tolist() == [date(2020, 12, 20), date(2021, 12, 20)]


@pytest.mark.parametrize(
    ("cell", "layout", "expected"),
    [
        ("CAL 2005", "CAL %Y", "2005-07-01"),
        ("CAL.2005", "CAL %Y", "2005-07-01"),
        ("SET 3 (mars 2005)", "SET 3 (%b %Y)", "2005-03-15"),
        ("X15.02.2021", "%d/%m/%Y", "2021-02-15"),
        ("15-02-2021 08:30", "%d/%m/%Y", "2021-02-15"),
        ("15/02/2021 08:30 -0300", "%d/%m/%Y %H:%M %z", "2021-02-15"),
        ("15 févr. 21", "%d-%B-%y", "2021-02-15"),
        ("202102150830", "%Y%m%d%H%M", "2021-02-15"),
    ],
)
def test_a_format_may_hold_words_and_times(cell, layout, expected):
    assert str(parse_dates([cell], layout)[0][0]) == expected


@pytest.mark.parametrize("layout", [None, "%d/%m/%y"])
def test_two_digit_years_run_from_1940_to_2039(layout):
    for digits, year in {"40": 1940, "57": 1957, "99": 1999, "00": 2000, "39": 2039}.items():
        assert parse_dates([f"25/03/{digits}"], layout)[0] == [date(year, 3, 25)]


@pytest.mark.parametrize(
    ("cells", "years"),
    [
        ("2004/05|2005/06|2006/07", [2005, 2006, 2007]),
        ("2004-05|2005-06|2008-09", [2005, 2006, 2009]),
        ("X2004.05|X2005.06|X2006.07", [2005, 2006, 2007]),
        ("2004/5|2005/6|2006/7", [2005, 2006, 2007]),
        ("1999/00|2000/01", [2000, 2001]),
        ("2004/2005", [2005]),
        ("98/99|99/00|00/01|01/02", [1999, 2000, 2001, 2002]),
        ("FY2015\u201316", [2016]),
    ],
)
def test_a_fishing_year_is_dated_at_its_middle(cells, years):
    dates, notes = parse_dates(cells.split("|"))
    assert dates == [date(year, 1, 1) for year in years] and "fishing year" in notes[0]


def test_fishing_years_may_head_columns_or_run_down_one(read):
    dates = dates_of(read, ["2010/11", "2011/12", "2012/13"])
    assert dates == ["2011-01-01", "2012-01-01", "2013-01-01"]


def test_one_month_that_looks_like_a_fishing_year_is_a_month():
    assert parse_dates(["2004-04", "2004-05"])[0] == [date(2004, 4, 15), date(2004, 5, 15)]
    assert parse_dates(["X2012.13", "X2012.5"])[0][0].year == 2012
    with pytest.raises(InputError, match="2012-13"):
        parse_dates(["2012-11", "2012-12", "2012-13"])


PIECES = [*"0129-/. X:(Q", "12", "31", "1799", "2004", "05", "2100", "9999", "feb", "²", "٣"]
DIRECTIVES = ["%Y", "%y", "%m", "%d", "%b", "%j", "%H", "%z", "%", "%Q", "/", "(", "decimal"]


@settings(max_examples=150)
@given(
    st.lists(
        st.lists(st.sampled_from(PIECES), max_size=6).map("".join) | st.floats() | st.dates(),
        min_size=1,
        max_size=3,
    ),
    st.none() | st.lists(st.sampled_from(DIRECTIVES), max_size=4).map("".join),
)
def test_any_cells_give_dates_or_our_error(cells, layout):
    with suppress(InputError):
        assert len(parse_dates(cells, layout)[0]) == len(cells)


def test_mixed_orders_are_refused(read):
    with pytest.raises(InputError, match="like the others"):
        dates_of(read, ["15/02/2021", "03/15/2021"])


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    with pytest.raises(InputError, match="swapped"):
        parse_dates([date(2021, 5, 2), "15/03/2021"])


@pytest.mark.parametrize(("pool", "samples"), [(None, 6), ("none", 30), ("quarter", 2)])
def test_landing_days_are_pooled_by_month(read, pool, samples):
    rows = [f"2021-{m:02}-{d},{d}" for m in range(1, 7) for d in range(11, 16)]
    data = read(" / ".join(["date,length", *rows]), pool=pool)
    assert (len(data.dates), data.counts.sum()) == (samples, 30)
    assert any("Pooled" in note for note in data.notes) == (pool != "none")


@pytest.mark.parametrize(
    "text",
    [
        "date,length / 1799-01-15,20 / 2020-01-15,21",
        "year,length,n / 2101,20,3 / 2020,21,4",
        "length,2020-01-15,2020-02-15,2200-03-15 / 10,1,2,3 / 11,3,4,5",
        "length,1799-01-15,1799-02-15 / 10,1,2 / 11,3,4",
    ],
)
def test_a_date_beyond_the_limits_is_refused_with_them(read, text):
    with pytest.raises(InputError, match=r"1800.*2100"):
        read(text)

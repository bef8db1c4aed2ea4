from datetime import date

import pytest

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
        ("21-Jan|21-Feb", "%y-%b", "2021-01-15"),
        ("Jan 12|Feb 17|Mar 09", "%b %d", "2001-01-12"),
    ],
)
def test_two_readings_are_refused_with_a_format_that_works(read, cells, layout, first):
    with pytest.raises(InputError, match="two ways") as refusal:
        dates_of(read, cells.split("|"))
    assert f"--date-format '{layout}'" in str(refusal.value)
    assert dates_of(read, cells.split("|"), date_format=layout)[0] == first


@pytest.mark.parametrize(
    ("cells", "layout"), [("02/21|08/21", "%m/%y"), ("150221|150821", "%d%m%y")]
)
def test_a_format_reads_spellings_that_are_not_recognised(read, cells, layout):
    assert dates_of(read, cells.split("|"), date_format=layout) == ["2021-02-15", "2021-08-15"]


def test_a_format_without_a_year_takes_it_from_a_column(read):
    data = read("Year,Date,L / 2020,20/12,10 / 2021,20/12,11", date_format="%d/%m")
    assert data.dates.tolist() == [date(2020, 12, 20), date(2021, 12, 20)]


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

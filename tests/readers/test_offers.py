"""Every option that a refusal offers reads the file, and gives the fish that it promises."""

import re

import pytest

from lfbayes import InputError
from lfbayes.warning import choices

A, B = "2021-01-15", "2021-03-15"
ROWS = "10,4,1 / 12,0,7 / 14,2,3"
FISH = " / ".join(f"{day},{10 + i % 7},{9 + i % 5}" for day in (A, B) for i in range(20))
DOUBTFUL = {
    "two lengths": f"date,TL,FL / {FISH}",
    "no known length": f"date,Pikkus,Kaal,x / {FISH}".replace(f" / {B}", f",a / {B}"),
    "order of dates": f"L,01/02/2021,01/03/2021 / {ROWS}",
    "decimal mark": "L;n / 10;1.234 / 11;20",
    "species, then dates": "species,L,01/02/2021,01/03/2021 / "
    + ROWS.replace("1", "cod,1", 1).replace("/ ", "/ dab,"),
    "numbered samples": f"length,S1,S2 / {ROWS} / 16,1,1 / 18,1,0",
    "two tables": f"L,{A},{B} / {ROWS} / L,2022-01-15,2022-02-15 / {ROWS}",
    "side by side": "TL,2020,,TL,2020 / 10,1,,10,5 / 11,3,,11,6",
    "a stray last line": f"L,{A},{B} / {ROWS} / 1b,3,1",
    "most rows lack a length": f"date,L / {A},10 / {A},11" + f" / {B}," * 3,
    "months out of order": "month,L / 3,10 / 1,11 / 3,12 / 2,12",
}
OFFER = re.compile(
    r"give ((?:\w+=(?:\{.*?\}|\".*?\"|\d+)(?:, )?)+) \(([\d,]+) fish in (\d+) sample"
)


def refusal(read, text):
    with pytest.raises(InputError) as caught:
        read(text)
    return str(caught.value)


@pytest.mark.parametrize("kind", DOUBTFUL)
def test_each_offer_gives_what_it_promises(read, kind):
    offers = OFFER.findall(refusal(read, DOUBTFUL[kind]))
    assert offers
    for options, fish, samples in offers:
        data = read(DOUBTFUL[kind], **eval(f"dict({options})"))
        assert (f"{data.counts.sum():,.0f}", len(data.counts)) == (fish, int(samples))


def test_an_option_that_fails_is_not_offered(read):
    message = refusal(read, "species,L,n / cod,10,-3 / cod,11,4 / cod,12,1 / dab,10,2 / dab,11,5")
    assert [options for options, *_ in OFFER.findall(message)] == ['where={"species": "dab"}']


def test_a_fault_that_no_option_mends_is_named_at_once(read):
    message = refusal(read, "L,01/02/2021,01/03/2021 / 10,4,1 / 12,x,7")
    assert not OFFER.search(message) and "line 3" in message


def test_the_option_that_loses_no_rows_comes_first(read):
    message = refusal(read, f"date,TL,FL / {FISH} / {B},,9 / {B},,10")
    assert [fish for _, fish, _ in OFFER.findall(message)] == ["42", "40"]


def test_a_small_table_under_a_large_one_that_is_not_understood_is_not_chosen(read):
    unknown = " / ".join(f"F{i},{20 + i % 9},{100 + 7 * i},a" for i in range(60))
    text = f"nr,Pikkus,Kaal,x / {unknown} / size,runs / 2,500 / 3,100"
    assert 'cells="62:64"' in refusal(read, text)
    assert read(text, cells=":61", length_column="Pikkus").counts.sum() == 60


def first_reading(read, text):
    """The data as the first offer gives them."""
    return read(text, **eval(f"dict({OFFER.search(refusal(read, text))[1]})"))


def rows(header, row, count=40):
    return " / ".join([header, *map(row, range(count))])


@pytest.mark.parametrize("header", ["date,L1,L2", "date,size_1_mm,size_2_mm", "date,TL1,TL2"])
def test_numbered_measurements_are_not_classes(read, header):
    data = first_reading(read, f"{header} / {FISH}")
    assert data.counts.sum() == 40 and data.edges[[0, -1]].tolist() == [10, 17]


def test_an_offer_that_leaves_rows_out_comes_last(read):
    text = rows("date,SL,TL", lambda i: f"{A},{'' if i % 4 else 10 + i},{12 + i % 9}")
    assert first_reading(read, text).counts.sum() == 40


def test_a_column_with_two_values_is_no_rival_for_the_lengths(read):
    text = rows("date,Frame size,Body size", lambda i: f"{A},{1 + i // 20},{12 + i % 9}")
    assert read(text).edges[[0, -1]].tolist() == [12, 21]


def test_a_length_under_a_glued_header_is_offered_before_more_varied_numbers(read):
    text = rows(
        "fish,rad,totlen,tag",
        lambda i: f"{907 * i % 499 + 2},{1 + i / 7:.2f},{50 + i % 9},T{1990 + i}",
    )
    data = first_reading(read, text)
    assert data.counts.sum() == 40 and data.edges[[0, -1]].tolist() == [50, 59]


def test_an_amount_of_each_fish_is_not_read_as_counts(read):
    text = rows("tl,ova", lambda i: f"{600 + 3 * i + i * i % 2},{2000 + 40 * i}")
    assert read(text).counts.sum() == 40


def test_numbered_samples_with_many_empty_classes_are_offered_as_years(read):
    text = rows("length,Catch_1,Catch_2", lambda i: f"{i + 1},{i * (i < 6)},{i * (i > 30)}")
    assert first_reading(read, text).counts.sum(axis=1).tolist() == [15, 315]


def test_numbered_lists_of_fish_are_offered_as_years(read):
    text = rows("Catch_1,Catch_2,Catch_3", lambda i: f"{20 + i * i % 7},{22 + i % 3},{30 - i % 2}")
    assert first_reading(read, text).counts.sum(axis=1).tolist() == [40] * 3


def test_an_offer_within_a_range_keeps_to_that_range(read):
    text = f"L,{A},{B} / {ROWS} / L,2022-01-15,2022-02-15 / {ROWS} / 1b,3,1"
    assert 'cells="5:8"' in refusal(read, text)


def test_a_title_of_several_lines_is_no_header(read):
    assert read(f"Length of the catch / All ports / L,{A},{B} / {ROWS}").counts.sum() == 17


def test_a_column_that_only_resembles_dates_can_be_passed_over(read):
    text = rows("length,era", lambda i: f"{10 + i % 9},{('1997-01', '1977-80')[i > 30]}")
    with pytest.warns(UserWarning, match="'era'"):
        assert first_reading(read, text).counts.sum() == 40


def test_successive_years_begin_after_the_row_numbers_and_the_lengths(read):
    data = first_reading(
        read, rows(",length,S1,S2", lambda i: f"{i + 1},{20 + 2 * i},{i % 3},{3 * i % 4}")
    )
    assert data.counts.sum(axis=1).tolist() == [39, 60] and data.edges[0] == 19


def test_raised_counts_beside_repeated_lengths_are_offered_before_single_fish(read):
    text = rows("Year,Length,CatchNo", lambda i: f"2020,{20 + i % 8},{0.5 + 7 * i % 5}")
    assert first_reading(read, text).counts.sum() == 100


def test_counts_with_no_lengths_are_not_read_as_fish(read):
    refusal(read, rows("year,n", lambda i: f"{1980 + i},{300 + 17 * i % 50}"))


def test_a_length_that_stays_through_a_sample_is_offered_last(read):
    text = rows("date,Reach length,TL", lambda i: f"{A},{100 + i // 8},{12 + i % 9}")
    assert first_reading(read, text).edges[[0, -1]].tolist() == [12, 21]


@pytest.mark.parametrize(
    ("header", "times", "months"),
    [
        ("year,length,Date", ("2020,{},45", "2020,{},300"), [2, 10]),
        ("year,length,EST_MONTH", ("2020,{},5", "2020,{},9"), [5, 9]),
        ("year,length,cruise", ("2020,{},Spring 2020", "2020,{},Fall 2020"), [5, 11]),
        ("length,cruise", ("{},Spring 2020", "{},Fall 2021"), [7, 7]),
    ],
)
def test_times_under_other_headers_are_offered_first(read, header, times, months):
    data = first_reading(read, rows(header, lambda i: times[i % 2].format(12 + i % 9)))
    assert [day.month for day in data.dates.tolist()] == months


def test_a_series_of_mean_lengths_is_not_read_as_fish(read):
    refusal(read, rows("year,MeanLength,SD", lambda i: f"{1980 + i},{30 + 17 * i % 50 / 10},4"))


def test_a_constant_column_is_no_series_of_classes(read):
    text = " / ".join(f"{2 + i // 70},{200 + 7 * i % 31}" for i in range(90))
    edges = first_reading(read, text).edges
    assert edges[0] <= 200 < edges[1]


def test_a_count_of_something_else_is_offered_after_single_fish(read):
    text = rows("fl,n_lice", lambda i: f"{20 + i % 9},{3 + 7 * i % 23}")
    assert first_reading(read, text).counts.sum() == 40


def test_the_row_that_ends_a_table_of_stock_synthesis_is_left_out(read):
    text = "yr,month,Nsamp,10,12,14 / 2020,6,9,1,2,3 / 2021,6,9,4,5,6 / -9999,0,0,0,0,0"
    assert read(text).counts.tolist() == [[1, 2, 3], [4, 5, 6]]


def test_a_length_that_was_passed_over_is_named(read):
    notes = choices(read(f"date,shell length,shell width / {FISH}").notes)
    assert any("'shell width'" in note for note in notes)

"""Every option that a refusal offers reads the file, and gives the fish that it promises."""

import re

import pytest

from lfbayes import InputError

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

"""One small table in many shapes and dressings."""

import pytest

from lfbayes import InputError

A, B = "2021-01-15", "2021-03-15"
COUNTS = [[4, 0, 2], [1, 7, 3]]
ROWS = "10,4,1 / 12,0,7 / 14,2,3"
WIDE = f"length,{A},{B} / {ROWS}"
TALLY = [(A, 10, 4), (A, 14, 2), (B, 10, 1), (B, 12, 7), (B, 14, 3)]
FISH = [(day, length) for day, length, count in TALLY for _ in range(count)]


def lines(pattern, rows):
    return " / ".join(pattern.format(*row, i=i + 1) for i, row in enumerate(rows))


LONG = lines("{},{},{}", TALLY)
SAME = {
    "wide": WIDE,
    "no corner": f",{A},{B} / {ROWS}",
    "blanks and dashes": f"L,{A},{B} / 10,4,1 / 12,-,7 / 14,2,3 / 16,,",
    "falling classes": f"L,{A},{B} / 14,2,3 / 12,0,7 / 10,4,1",
    "dates out of order": f"L,{B},{A} / 10,1,4 / 12,7,0 / 14,3,2",
    "repeated date": f"L,{A},{B},{B} / 10,4,1,0 / 12,0,3,4 / 14,2,1,2",
    "date in the corner": f"Date,{A},{B} / {ROWS}",
    "sample sizes in the header": f"L,{A} (n=6),{B}* / {ROWS}",
    "sample numbers under the dates": f"L,{A},{B} / Sample no,1,2 / {ROWS}",
    "unquoted intervals": f"L,{A},{B} / [9,11),4,1 / [11,13),0,7 / [13,15),2,3",
    "a name with spaces": f"Hake 2021 / Length class {A} {B} / {ROWS.replace(',', ' ')}",
    "titles": f"Hake lengths 2021 / Exported,2024-05-01 / Gear,trawl /  / {WIDE}",
    "title with a year": f"Year,2021 / Vessel,12 / {WIDE}",
    "comments and footnotes": f"# by length, 2021 / {WIDE} /  / Source: our survey / * 3 lost",
    "unit row": f"length,{A},{B} / cm,n,n / {ROWS}",
    "heading over the dates": f"Length,Sampling date, / ,{A},{B} / {ROWS}",
    "sample numbers over the dates": f"Sample,1,2 / Length,{A},{B} / {ROWS}",
    "years over months": f",2021, / Talla,Ene,Mar / {ROWS}",
    "months over years": f"Length,Jan,Mar / ,2021,2021 / {ROWS}",
    "three header rows": f"Year,2021,2021 / Month,1,3 / Day,15,15 / {ROWS}",
    "year in the title": f"Landings 2021 / Taille,janvier,mars / {ROWS}",
    "year down, months across": "Year,Length,Jan,Mar / 2021,10,4,1 / 2021,12,0,7 / 2021,14,2,3",
    "R's row numbers": f'"","L","X{A}","X{B}" / "1",10,4,1 / "2",12,0,7 / "3",14,2,3',
    "R's write.table": f'"L" "{A}" "{B}" / "1" 10 4 1 / "2" 12 0 7 / "3" 14 2 3',
    "lower and upper": f"From,To,{A},{B} / 9,11,4,1 / 11,13,0,7 / 13,15,2,3",
    "range and midpoint": f"Class,Mid,{A},{B} / 9-11,10,4,1 / 11-13,12,0,7 / 13-15,14,2,3",
    "totals": f"L,{A},{B},Total / 10,4,1,5 / 12,0,7,7 / 14,2,3,5 / TOTAL,6,11,17",
    "totals first": f"L,Total,{A},{B} / Total,17,6,11 / 10,5,4,1 / 12,7,0,7 / 14,5,2,3",
    "nameless totals": f"L,{A},{B}, / 10,4,1,5 / 12,0,7,7 / 14,2,3,5 / ,6,11,17",
    "summary rows": f"{WIDE} / n,6,11 / Mean,11.3,12.4 / Sample weight,1.2,3.4",
    "a gear called all": f"Gear,L,{A},{B} / All,10,4,1 / All,12,0,7 / All,14,2,3",
    "remarks": f"L,{A},{B},Remarks / 10,4,1, / 12,0,7,torn net / 14,2,3,",
    "transposed": f"date,10,12,14 / {A},4,0,2 / {B},1,7,3",
    "transposed under length": f"length,10,12,14 / {A},4,0,2 / {B},1,7,3",
    "transposed under a heading": f"Date,Length (cm),, / ,10,12,14 / {A},4,0,2 / {B},1,7,3",
    "transposed with prefixes": f"Fecha,L10,L12,L14,N / {A},4,0,2,6 / {B},1,7,3,11",
    "transposed ranges": f"Data,9-11,11-13,13-15 / {A},4,,2 / {B},1,7,3 / Total,5,7,5",
    "trips": f"Trip,Date,Kg,10,12,14 / 7,{A},3,4,,2 / 8,{B},9,1,3,1 / 9,{B},2,,4,2",
    "trips dated once": f"Date,10,12,14 / {A},2,,1 / ,2,,1 / {B},1,3,1 / ,,4,2",
    "trips by month": "Année,Mois,10,12,14 / 2021,janv.,4,,2 / 2021,mars,1,7,3",
    "long": f"Date,Length,Count / {LONG}",
    "long, Spanish": f"Fecha,Talla (cm),Frecuencia / {LONG}",
    "long, French": f"Date,Longueur,Effectif / {LONG}",
    "long, Portuguese": f"Data,Comprimento,Nº de indivíduos / {LONG}",
    "long, length in the count's name": f"date,length_class,length_freq / {LONG}",
    "long, numbers at length": f"Date,LngtClass,HLNoAtLngt / {LONG}",
    "long, sample count": f"Sample date,Sample length,Sample count / {LONG}",
    "long, melted": f"variable,length,value / {LONG}",
    "long, no header": LONG,
    "long with percent": "Date,Length,Freq,Freq % / " + lines("{},{},{},12.5", TALLY),
    "long, dated once": f"Date,Length,N / {A},10,4 / ,14,2 / {B},10,1 / ,12,7 / ,14,3",
    "long with a total": f"Date,Length,N / {LONG} / Total,,17",
    "long in parts": "Landing year,Landing month,Length,N / " + lines("2021,{0[6]},{1},{2}", TALLY),
    "long, YYYY MM DD": "YYYY,MM,DD,TL,N / " + lines("2021,{0[6]},15,{1},{2}", TALLY),
    "day called date": "Year,Month,Date,TL,N / " + lines("2021,{0[6]},15,{1},{2}", TALLY),
}
SINGLE_FISH = {
    "plain": "date,length / " + lines("{},{}", FISH),
    "numbered": "No.,Date,Time,TL (cm),Weight (g) / " + lines("{i},{},08:30,{},1{i}", FISH),
    "fish number": "Fish no,Date,Fork length,Age / " + lines("{i},{},{},2", FISH),
    "units in cells": "date,length / " + lines("{},{} cm", FISH),
    "with its class": "date,length,size class / " + lines("{},{},10-15", FISH),
    "with a foot": "id,date,length / " + lines("{i},{},{}", FISH) + " / Total,,17 / Mean,,12",
    "no header": lines("{},{}", FISH),
    "with a position": "Fecha,Latitud,Longitud,Talla / " + lines("{},-30,-70,{}", FISH),
    "mesh size": "date,mesh size (mm),size / " + lines("{},40,{}", FISH),
}


def trimmed(data):
    return data.dates.astype(str).tolist(), data.counts[:, data.span].tolist()


@pytest.mark.parametrize("kind", SAME)
def test_every_layout_gives_the_same_table(read, kind):
    data = read(SAME[kind])
    assert trimmed(data) == ([A, B], COUNTS)
    assert data.edges[:4].tolist() == [9, 11, 13, 15]
    assert not any("NOT" in note for note in data.notes)


@pytest.mark.parametrize("kind", SINGLE_FISH)
def test_every_list_of_fish_gives_the_same_table(read, kind):
    data = read(SINGLE_FISH[kind], bin_width=2)
    assert trimmed(data) == ([A, B], COUNTS)
    assert data.edges.tolist() == [10, 12, 14, 16]


@pytest.mark.parametrize("header", ["2019,2020", "X2019,X2020", "catch_2019,catch_2020"])
def test_years_as_columns_are_dated_mid_year(read, header):
    assert trimmed(read(f"length,{header} / {ROWS}")) == (["2019-07-01", "2020-07-01"], COUNTS)


@pytest.mark.parametrize(
    "text",
    [
        "length,catch / 10,1 / 12,2 / 14,3 / 16,4",
        "class,Anzahl / 10,1 / 12,2 / 14,3 / 16,4",
        "10,1 / 12,2 / 14,3 / 16,4",
        "length,10,12,14,16 / count,1,2,3,4",
        "length,n / 10,1 / 12,2 / 14,3 / 16,4 / Total,10",
    ],
)
def test_one_sample_needs_no_date(read, text):
    data = read(text)
    assert data.dates is None and data.counts.tolist() == [[1, 2, 3, 4]]
    with pytest.raises(InputError, match="no date"):
        _ = data.times


def test_columns_can_be_named(read):
    names = {"date_column": "Tag", "length_column": "Länge", "count_column": "Stück"}
    assert trimmed(read(f"Tag,Länge,Stück / {LONG}", **names)) == ([A, B], COUNTS)


def test_numbers_that_restart_in_each_sample_are_not_taken_for_counts(read):
    rows = [(7 * i % 20 + 1, day, 10 + i // 4) for day in (A, B) for i in range(20)]
    with pytest.raises(InputError, match='"count": "none"'):
        read("No,date,length / " + lines("{},{},{}", rows))


def test_another_measurement_beside_a_few_fish_is_no_count(read):
    rows = [(10.1, 5), (11.4, 6), (11.6, 6), (13.3, 8), (17.9, 9), (18, 11)]
    assert read("length,girth / " + lines("{},{}", rows)).counts.sum() == 6


def test_a_count_of_one_on_every_row_means_single_fish(read):
    data = read("length,count / " + lines("{},1", [(10 + i % 12,) for i in range(36)]), bin_width=2)
    assert (data.edges[0], data.counts.tolist()) == (10, [[6] * 6])


def test_sorted_fish_numbers_are_not_counts(read):
    rows = [(7 * i % 40 + 1, 10 + i // 4) for i in range(40)]
    assert read("No,date,length / " + lines(f"{{}},{A},{{}}", rows)).counts.sum() == 40


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (f"{WIDE} / Total,6,12", "NOT match"),
        (f"{WIDE} / Total,6,11", "They match"),
        (f"{WIDE} / Mean,11,12", "a summary"),
        (f"{WIDE} / 16,NA,1", "'NA' on line 5"),
        (f"{WIDE} / 16,1", "end early"),
        (SAME["repeated date"], f"repeated dates: {B}"),
        (f"date,length,count / {LONG} / {A},10,4", "repeat a date and length (1): 7"),
        (SAME["remarks"], "'Remarks'"),
        (f"{SINGLE_FISH['plain']} / {A},", "no length (1): 19"),
        (f"{SINGLE_FISH['plain']} / ,12", "no date (1): 19"),
        (f"{SINGLE_FISH['plain']} / {A},0", "length 0"),
        (SINGLE_FISH["with a foot"], "totals on line 19"),
    ],
)
def test_whatever_is_set_aside_is_noted(read, text, note):
    assert note in " ".join(read(text).notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{WIDE} / 16,3,x", "'x' on line 5"),
        (f"{WIDE} / 16,3,-1", "negative"),
        (f"{WIDE} / 1b,3,1", "line 5"),
        (f"{WIDE} / 16,3,1,8", "column 4"),
        (f"{WIDE} / 14,3,1", "appears again"),
        (f"{WIDE} / L,2022-01-15,2022-02-15 / {ROWS}", "second table"),
        (f"L,{A},Marhc 2021 / {ROWS}", "is no date"),
        (f"L,{A},2021-02-30 / {ROWS}", "is no date"),
        (f"L,S1,S2 / {ROWS}", "no dates"),
        (f",{A},{B} / 1,14.2,11 / 2,15.1,12 / 3,13,17", "row numbers"),
        (f"{A},{B} / 0,1 / 15,12 / 3,0", "no table"),
        (f"Port,Date,NA,12,14 / N,{A},4,0,2 / N,{B},1,7,3", "no length class"),
        (f"date,TL,FL / {A},10,9 / {B},12,11", '{"length": '),
        (f"set date,haul date,TL / {A},{B},9 / {A},{B},11", '{"date": '),
        (f"date,TL,x / {A},9,5 / {A},11,3 / {B},9,2 / {B},11,8", '{"count": '),
        (f"date,TL,weight / {A},9,5,30 / {B},11,2,41", "decimal commas"),
        (f"date,TL / {A},9 cm / {B},110 mm", "both cm and mm"),
        (f"date,TL / {A},9 / {A},ten / {B},11", "line 3"),
        (f'date,TL,note / {A},9,"torn / {A},10, / {B},11,', "quote"),
        (f"length,{A},{B}", "no rows"),
        ("when,length / 01/21,10 / 02/21,12", "date_format"),
        (f"Date Total length Weight / {A} 10 55 / {B} 12 70", "more words"),
        ("", "no table"),
    ],
)
def test_doubtful_tables_are_refused_with_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)

"""Ordinary files that raise a doubt are read, or the first option offered reads them rightly."""

import ast
import io
import re

import numpy as np
import openpyxl
import pytest

from lfbayes import InputError

LENGTHS = np.random.default_rng(0).integers(20, 45, 240)


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def offers(read, text):
    with pytest.raises(InputError) as caught:
        read(text)
    calls = re.findall(r"give (\w+=.*?) \([\d,]+ fish in", str(caught.value))
    keywords = (ast.parse(f"f({call})", mode="eval").body.keywords for call in calls)
    return [{one.arg: ast.literal_eval(one.value) for one in each} for each in keywords]


def by_first_offer(read, text):
    return read(text, **offers(read, text)[0])


@pytest.mark.parametrize(("header", "samples"), [("kjonn", 3), ("period", 6)])
def test_two_numbers_are_first_offered_as_half_years_only_if_the_header_says_so(
    read, header, samples
):
    years, codes = np.repeat([2019, 2020, 2021], 80), np.tile(np.repeat([1, 2], 40), 3)
    data = by_first_offer(read, table(f"year,{header},length", years, codes, LENGTHS))
    assert (data.counts.sum(), len(data.counts)) == (240, samples)


def test_schools_of_a_named_species_are_not_taken_for_further_species(read):
    dives = np.repeat(np.arange(6), 40)
    lengths = np.array([30, 8, 20, 45, 12, 25])[dives] + LENGTHS % 4
    text = table("dive,species,length", dives, ["wrasse"] * 240, lengths)
    assert read(text).counts.sum() == 240


def test_two_units_are_refused_beside_a_named_species(read):
    boards = np.tile(["p", "q"], 120)
    lengths = np.where(boards == "p", LENGTHS, 10 * LENGTHS)
    text = table("board,species,length", boards, ["wrasse"] * 240, lengths)
    assert by_first_offer(read, text).counts.sum() == 120


def test_a_second_table_is_settled_before_the_counts(read):
    lengths, north, south = range(10, 22), np.arange(12) * 7 % 11 + 1, np.arange(12) * 5 % 13 + 1
    header = "Length,Area 1,Area 2,Total,TOTAL"
    numbers = table(header, lengths, north, south, north + south, north + south + 0.0)
    weights = table(header, lengths, north / 8, south / 8, *[(north + south) / 8] * 2)
    data = by_first_offer(read, f"Numbers\n{numbers}\nWeights\n{weights}")
    assert data.counts.tolist() == [(north + south).tolist()]


def test_counts_of_schools_are_found_under_any_header(read):
    counts = np.random.default_rng(1).choice([1, 1, 1, 2, 3, 5, 25, 60], 240)
    text = table("date,length,kpl", ["2021-03-15"] * 240, LENGTHS, counts)
    assert by_first_offer(read, text).counts.sum() == counts.sum()


def test_the_number_of_fish_is_offered_before_the_number_of_samples(read):
    lengths, hauls = range(10, 34), np.random.default_rng(2).integers(1, 9, 24)
    fish = hauls * np.random.default_rng(3).integers(1, 9, 24)
    text = table("year,length,n_ech,n_poiss", [2020] * 24, lengths, hauls, fish)
    assert by_first_offer(read, text).counts.sum() == fish.sum()


def test_a_unit_alone_does_not_make_a_depth_a_length(read):
    data = read(table("depth (cm),fish (cm)", LENGTHS[::-1] + 100, LENGTHS))
    assert data.edges[-1] < 50


def test_counts_with_no_length_are_left_out_even_on_the_first_lines(read):
    data = read("length,age,n / ,1,3 / ,2,16 / 20,2,4 / 21,2,1 / 22,3,2")
    assert data.counts.sum() == 7
    assert any("no length (2)" in note for note in data.notes)


def test_days_of_one_digit_with_no_year_have_an_offer(read):
    text = table("date,length", np.repeat(["27-Jun", "3-Jul"], 120), LENGTHS)
    assert by_first_offer(read, text).dates.astype(str).tolist() == ["2001-06-27", "2001-07-03"]


def test_no_offer_needs_a_second_answer_to_its_own_question(read):
    text = table("date,TL,SL,batch", ["2021-03-15"] * 240, LENGTHS, LENGTHS - 3, ["2021_a"] * 240)
    assert offers(read, text) == [{"columns": {"length": name}} for name in ("TL", "SL")]


def test_fish_that_are_all_in_the_class_0_are_read_beside_another_column(read):
    assert read("length,n,port / 0,3,a / 5,0,b / 10,0,a").counts.sum() == 3


def test_a_list_may_begin_with_very_many_rows_that_have_no_length(read):
    text = "date,length,n" + " / 2021-03-15,,2" * 10_001 + " / 2021-03-15,20,2 / 2021-03-15,21,3"
    assert by_first_offer(read, text).counts.sum() == 5


@pytest.mark.parametrize(
    ("text", "options"), [("id,length / 1,20 / 2,24", {"first_year": 2020}), ("2020 / 1e30", {})]
)
def test_a_table_with_no_counts_to_read_is_refused(read, text, options):
    with pytest.raises(InputError):
        read(text, **options)


@pytest.mark.parametrize("header", ["fish", "kala"])
def test_a_fish_with_a_row_for_each_prey_counts_once(read, header):
    rows = np.repeat(np.arange(60), np.arange(60) % 3 + 1)
    prey = np.resize(["Crangon crangon", "Gadus morhua", "Sprattus sprattus", "empty"], len(rows))
    text = table(f"{header},length,item_species", [f"F{i}" for i in rows], LENGTHS[rows], prey)
    with pytest.warns(UserWarning, match="item_species"):
        data = by_first_offer(read, text)
    assert data.counts[0].tolist() == np.histogram(LENGTHS[:60], data.edges)[0].tolist()
    assert read(text, columns={"id": "none", "species": "none"}).counts.sum() == len(rows)


def test_a_plain_length_is_offered_before_that_of_a_part_though_one_fish_lacks_it(read):
    radii = (LENGTHS / 9).round(2)
    data = by_first_offer(read, table("radii_length_mm,length", radii, ["", *LENGTHS[1:]]))
    assert data.counts.sum() == 239
    assert data.edges[0] > 15


def test_lengths_that_few_fish_have_do_not_crowd_out_the_usual_one(read):
    rare = [
        [length + more if i % 9 == 0 else "" for i, length in enumerate(LENGTHS)]
        for more in (1, 2, 3)
    ]
    text = table("TL,FL,SL,POH length", *rare, LENGTHS)
    assert offers(read, text)[0] == {"columns": {"length": "POH length"}}


def test_years_in_the_names_of_projects_do_not_hinder_the_answers_to_other_doubts(read):
    days = np.repeat(["2020-03-15", "2021-04-15"], 120)
    ends = np.repeat(["2020-03-17", "2021-04-18"], 120)
    projects, runs = (
        [f"{word} {day[:4]}" for day in days] for word in ("Creek survey", "Fall run")
    )
    header = "project,run,start date,end date,FL,TL"
    first = offers(read, table(header, projects, runs, days, ends, LENGTHS, LENGTHS + 2))[0]
    assert first == {"columns": {"length": "FL", "date": "start date"}}


def test_precise_lengths_that_never_repeat_are_no_sign_of_a_tally(read):
    random = np.random.default_rng(4)
    lengths, numbers = random.normal(450, 80, 240).round(3), random.integers(1, 50, 240)
    text = table("year,obs_number,length", np.repeat([2012, 2013], 120), numbers, lengths)
    assert by_first_offer(read, text).counts.sum() == 240


def test_rare_stages_do_not_make_the_others_look_like_species(read):
    stages = np.array([*np.repeat([0, 1, 2, 3], 59), 4, 5, 6, 7])
    lengths = np.array([30, 55, 85, 120, 100, 60, 40, 20])[stages] + LENGTHS
    assert read(table("gonad,length", stages, lengths)).counts.sum() == 240


@pytest.mark.parametrize(("header", "other"), [("Treatment", "Scarus"), ("with", "Control")])
def test_the_predators_of_an_experiment_are_not_the_measured_fish(read, header, other):
    predators = np.tile(["Grouper", "Snapper", other], 80)
    assert read(table(f"{header},length", predators, LENGTHS)).counts.sum() == 240


@pytest.mark.parametrize(("codes", "fish"), [([2013, 2014], 240), ([2021, 2022], 120)])
def test_the_years_of_the_dates_are_not_species_under_a_shifted_header(read, codes, fish):
    days = np.repeat(["2013-06-24", "2014-07-03"], 120)
    text = table("species,date,length", np.repeat(codes, 120), days, LENGTHS)
    data = read(text) if fish == 240 else by_first_offer(read, text)
    assert data.counts.sum() == fish


MODE = np.round(40 * np.exp(-(((np.arange(1, 41) - 18) / 6) ** 2))).astype(int)


@pytest.mark.parametrize("numbers", [[5, 6, 7, 13, 14, 20], [11, 12, 13, 14, 15, 16]])
def test_numbered_years_by_classes_may_start_anywhere_and_have_gaps(read, numbers):
    header = ",".join(["", *map(str, range(1, 41))])
    data = by_first_offer(read, table(header, numbers, *np.outer(MODE, [1, 2, 1, 1, 2, 1])))
    years = data.dates.astype("datetime64[Y]").astype(int) + 1970
    assert years.tolist() == [2001 + number - numbers[0] for number in numbers]
    assert data.counts.sum() == 8 * MODE.sum()


def test_few_classes_by_many_numbered_samples_are_not_turned_round(read):
    header = ",".join(["", *map(str, range(1, 25))])
    text = table(header, range(11, 19), *[[1, 4, 12, 30, 22, 9, 3, 1]] * 24)
    assert read(text, first_year=1990).counts.shape == (24, 8)


def test_a_short_table_with_a_doubt_is_offered_before_a_larger_sheet_with_no_table(read):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for _ in range(30):
        book.active.append(["checked", "by", "the", "port", "office"])
    sheet = book.create_sheet("fish")
    for row in [("FL", "TL"), *((int(length), int(length) + 2) for length in LENGTHS[:12])]:
        sheet.append(row)
    book.save(content)
    assert by_first_offer(read, content.getvalue()).counts.sum() == 12

import numpy as np
import pandas as pd
import pytest
from helpers import BREAM, table

import lfbayes
from lfbayes import Growth, InputError, vpa
from lfbayes.runtime.precision import precise
from lfbayes.vpa import ageing

MEANS = lfbayes.length_at(Growth(Linf=80, K=0.5), [1, 2, 3])
SAMPLES = table(
    [10, 12, 14],
    [[10, 30, 20], [30, 10, 0]],
    ["2021-01-10", "2021-03-20"],
    unit="cm",
    measured=[60, 40],
)


def landings(**columns):
    return vpa.read_landings(pd.DataFrame(columns))


def test_raising_gives_the_landed_weight():
    raised = vpa.raise_to_landings(
        SAMPLES,
        landings(year=[2021, 2021], month=["Jan", "Mar"], landings_t=[1, 2]),
        weight=(0.01, 3),
    )
    np.testing.assert_allclose(raised.counts[0], [8567.512, 25702.536, 17135.024], atol=1e-3)
    np.testing.assert_allclose(raised.counts @ (0.01 * raised.midpoints**3), [1e6, 2e6])
    assert list(raised.sample_sizes) == [60, 40]


def test_fleets_are_raised_apart():
    fleets = {"trawl": SAMPLES, "line": table([14, 16], [1, 1], ["2021-06-01"], unit="cm")}
    raised = vpa.raise_to_landings(
        fleets,
        landings(year=[2021, 2021], fleet=["Trawl", "line"], catch_kg=[5, 60]),
        weight=(1, 1),
    )
    assert raised.counts[0, -1] == pytest.approx(
        2000
    ) and raised.counts @ raised.midpoints == pytest.approx(65_000)


def test_landings_without_a_sample_are_refused_unless_interpolated():
    landed = landings(date=["2021-01", "2021-02", "2021-03"], kg=[1, 1, 1])
    with pytest.raises(InputError, match="no sample in 2021-02"):
        vpa.raise_to_landings(SAMPLES, landed)
    middle = vpa.raise_to_landings(SAMPLES, landed, interpolate=True).counts[1]
    assert middle[2] / middle.sum() == pytest.approx(1 / 6, abs=0.01)
    with pytest.raises(InputError, match="share no period"):
        vpa.raise_to_landings(SAMPLES, landings(year=[1999], kg=[1]))


def test_slicing_matches_the_worked_numbers():
    whole = vpa.slice_ages(table([31, 33], [1, 0]), Growth(Linf=80, K=0.5))
    np.testing.assert_allclose(whole.values[0, :2], [0.738774, 0.261226], atol=1e-6)
    given_age = precise(ageing.log_class_given_age)([40, 42], MEANS, 0.1 * MEANS)
    for shares, key in (
        ([1, 1, 1], [0.098664, 0.887721, 0.013615]),
        (np.exp([-1, -2, -3]), [0.231019, 0.764666, 0.004314]),
    ):
        np.testing.assert_allclose(
            precise(ageing.probable_key)(given_age, shares)[0], key, atol=1e-6
        )


@pytest.mark.parametrize(
    "options", [{}, {"method": "probabilistic"}, {"method": "probabilistic", "z": 1.75}]
)
def test_slicing_conserves_the_catch_in_every_draw_and_finds_the_cohorts(bream, options):
    growth = BREAM._replace(K=np.linspace(0.47, 0.53, 20))
    found = vpa.slice_ages(bream, growth, **options)
    np.testing.assert_allclose(
        found.draws.sum(axis=2), np.tile([4800, 2400], (len(found.draws), 1))
    )
    assert found.values[0].argmax() == 1 and found.values.sum() == pytest.approx(7200)
    row = vpa.by_age(found, m=0.75, terminal_f=1.0).table.iloc[1]
    assert row["F_low"] < row["F"] < row["F_high"]


def test_a_key_shares_each_class_by_its_aged_fish_with_their_sampling_error():
    catch = table([10, 20], [1000, 500], measured=1e6)
    found = vpa.apply_key(catch, [10] * 40 + [20] * 10, [1] * 30 + [2] * 20)
    np.testing.assert_allclose(found.values, [[750, 750]])
    np.testing.assert_allclose(found.draws.sum(axis=2), 1500)
    assert found.draws[:, 0, 0].std() == pytest.approx(1000 * np.sqrt(0.75 * 0.25 / 40), rel=0.15)


def test_a_gap_in_the_key_is_refused_or_filled_by_the_model():
    catch, lengths, ages = (
        table([10, 20, 30], [0, 100, 0]),
        [10] * 10 + [30] * 10,
        [1] * 9 + [2] * 10 + [1],
    )
    with pytest.raises(InputError, match="classes 20 have a catch but no aged fish"):
        vpa.apply_key(catch, lengths, ages)
    np.testing.assert_allclose(
        vpa.apply_key(catch, lengths, ages, fill=True).values, [[50, 50]], atol=0.1
    )


@pytest.mark.parametrize(
    "text",
    [
        "year,1,2,3+\n2001,5,6,7\n2002,8,9,10",
        "Catch at age\nAge;2001;2002\n1;5;8\n2;6;9\n3+;7;10\nTotal;18;27",
        ",age1,age2,age3+\n2001,5,6,7\n2002,8,9,10",
        "Año,Edad,Captura\n2002,1,8\n2002,2,9\n2002,3+,10\n2001,1,5\n2001,2,6\n2001,3+,7",
    ],
)
def test_tables_by_age_are_read_in_any_layout(tmp_path, text):
    (tmp_path / "ages.csv").write_text(text)
    found = vpa.read_by_age(tmp_path / "ages.csv")
    assert (
        found.values.tolist() == [[5, 6, 7], [8, 9, 10]]
        and found.plus_group
        and list(found.years) == [2001, 2002]
    )


@pytest.mark.parametrize("last", ["+gp", "X3.", "3+"])
def test_a_plus_group_is_known_however_it_is_written(last):
    found = vpa.read_by_age(pd.DataFrame({"year": [2001, 2002], "1": 5, "2": 6, last: 7}))
    assert found.plus_group and list(found.ages) == [1, 2, 3]


def test_landings_in_thousands_with_totals_and_species():
    columns = {"year": 2021, "month": ["Jan", "Feb", "Total"], "catch ('000 t)": [2, 3, 5]}
    found = landings(**columns)
    assert list(found.weights * found.grams) == [2e9, 3e9]
    with pytest.raises(InputError, match="holds 2 species: hake, cod"):
        landings(**columns, species=["hake", "cod", ""])


def test_a_row_of_a_key_may_stand_for_several_fish():
    long = lfbayes.read_ages(pd.DataFrame({"length": [10, 20], "age": [1, 2], "n": [3, 1]}))
    wide = lfbayes.read_ages(pd.DataFrame({"length": [10, 20], "1": [3, 0], "2": [0, 1]}))
    assert list(long.age) == list(wide.age) == [1, 1, 1, 2]

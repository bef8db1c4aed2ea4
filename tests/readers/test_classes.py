import numpy as np
import pandas as pd
import pytest

import lfbayes
from lfbayes import InputError


def labelled(labels):
    return " / ".join(["length;2021-01-15", *(f"{label};1" for label in labels.split("|"))])


@pytest.mark.parametrize(
    ("labels", "meaning"),
    [
        ("12.5|17.5|22.5", None),
        ("22,5|12,5|17,5", None),
        ("10|15|20", "lower"),
        ("15|20|25", "upper"),
        ("10-15|15-20|20-25", None),
        ("10-14|15-19|20-24", None),
        ("10,0 - 14,9|15,0 - 19,9|20,0 - 24,9", None),
        ("10 a 15 cm|15 a 20 cm|20 a 25 cm", None),
        ("10-<15|15-<20|20-<25", None),
        ("[20,25)|[10,15)|[15,20)", None),
        ("(10, 15]|(15, 20]|(20, 25]", None),
        ("10-15|20-25", None),
        ("<15|15-20|20-25", None),
        ("10-15|15-20|20+", None),
        ("10-14|15-19|≥20", None),
        ("[10,15)|[15,20)|[20,Inf)", None),
        ("12.5|17.5|22.5+", None),
        ("10|15|20 y más", "lower"),
    ],
)
def test_labels_give_edges(read, labels, meaning):
    data = read(labelled(labels), labels=meaning)
    assert data.edges.tolist() == [10, 15, 20, 25]
    assert data.plus_group == any(mark in labels for mark in ("+", "≥", "Inf", "más"))


def test_classes_left_out_are_empty(read):
    assert read(labelled("1|2|5")).counts.tolist() == [[1, 1, 0, 0, 1]]


def test_uneven_classes_are_kept(read):
    assert read(labelled("10-12|12-15|15-25")).edges.tolist() == [10, 12, 15, 25]


@pytest.mark.parametrize(
    "labels", ["10-15|14-20", "15-10|15-20", "10-15|17|20-25", "10|11|12+|13+", "10|11+|12|13"]
)
def test_contradictory_labels_are_refused(read, labels):
    with pytest.raises(InputError):
        read(labelled(labels))


@pytest.mark.parametrize("step", [0.1, 0.5, 1, 2, 5])
def test_rounded_fish_make_no_comb(step):
    lengths = np.tile(step * np.arange(20, 20 + 60 / step), 20).round(1)
    data = lfbayes.read(pd.DataFrame({"length": lengths}))
    assert len(set(data.counts[0, 1:-1])) == 1
    assert np.allclose(data.edges / data.width, np.round(data.edges / data.width))


@pytest.mark.parametrize(("length", "width"), [(20, 1), (2.05, 0.1), (203, 10)])
def test_fish_of_one_length_get_a_usual_width_and_a_note(length, width):
    same, unlike = (
        pd.DataFrame({"length": [length] * 9 + [last]}) for last in (length, length + 1)
    )
    data = lfbayes.read(same)
    assert (data.width, data.counts.sum()) == (width, 10)
    assert len(data.notes) == len(lfbayes.read(unlike).notes) + 1


def test_a_width_that_makes_a_comb_is_noted():
    data = lfbayes.read(pd.DataFrame({"length": [*range(10, 30)] * 2}), bin_width=1.5)
    assert any("comb" in note for note in data.notes)


def test_one_fish_ten_times_too_long_is_flagged_and_kept():
    lengths = np.random.default_rng(0).normal(20, 3, 300).round(1)
    clean, typo = (lfbayes.read(pd.DataFrame({"TL": [*lengths, last]})) for last in (21.3, 213))
    assert not any("typo" in note for note in clean.notes)
    assert any("typo" in note and "'213' on line 302" in note for note in typo.notes)
    assert (typo.counts.sum(), typo.width) == (301, clean.width)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("TL_mm,n / 10,1 / 11,2", "mm"),
        ("Lengths in centimetres / L,n / 10,1 / 11,2", "cm"),
        ("L,n / 10,1 / 11,2 / All lengths in mm", "mm"),
        ("L,n,unit / 10,1,cm / 11,2,cm", "cm"),
        ("Mesh 40 mm / L,n / 10,1 / 11,2", None),
        ("Date (dd/mm/yyyy),10,11 / 15/01/2021,1,2", None),
    ],
)
def test_the_unit_is_found(read, text, unit):
    assert read(text).unit == unit


def test_the_unit_option_may_not_contradict_the_header(read):
    assert read("L,n / 10,1 / 11,2", unit="mm").unit == "mm"
    with pytest.raises(InputError, match="`unit`"):
        read("L (cm),n / 10,1 / 11,2", unit="mm")


@pytest.mark.parametrize(
    ("text", "counts"),
    [
        ('L,n / 10,"1,234" / 11,2.5', [1234, 2.5]),
        ("L;n / 10,5;1.234 / 11,5;2,5", [1234, 2.5]),
        ("L;n / 10;1 234,5 / 11;2e3", [1234.5, 2000]),
    ],
)
def test_raised_counts_in_any_locale(read, text, counts):
    assert read(text).counts.tolist() == [counts]


def test_a_mark_that_could_be_either_is_refused(read):
    with pytest.raises(InputError, match="decimal="):
        read("L;n / 10;1.234 / 11;20")
    assert read("L;n / 10;1.234 / 11;20", decimal=",").counts.max() == 1234

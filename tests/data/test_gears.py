import pickle
from dataclasses import replace

import numpy as np
import pytest

from lfbayes import InputError, LengthFrequencies

of_gears = LengthFrequencies.of_gears
NET = LengthFrequencies(
    edges=[10, 11, 12, 13, 14],
    counts=[[1, 2, 3, 4], [5, 6, 7, 8]],
    dates=["2020-01-10", "2021-02-15"],
    unit="cm",
    notes=("Shared.", "Mended."),
)
LINE = LengthFrequencies(
    edges=[12, 13, 14, 15, 16],
    counts=[[1, 0, 0, 1], [2, 2, 2, 3]],
    dates=["2020-01-20", "2021-02-15"],
    unit="cm",
    notes=("Shared.",),
)
BOTH = of_gears({"net": NET, "line": LINE})


def test_gears_are_padded_to_one_range_and_summed_by_date():
    assert BOTH.edges.tolist() == [10, 11, 12, 13, 14, 15, 16]
    assert BOTH.gears["line"].counts.tolist() == [[0, 0, 1, 0, 0, 1], [0, 0, 2, 2, 2, 3]]
    assert BOTH.counts.tolist() == [[1, 2, 3, 4, 0, 0], [0, 0, 1, 0, 0, 1], [5, 6, 9, 10, 2, 3]]
    assert BOTH.notes == ("Shared.", "net: Mended.") and BOTH.measured is None
    assert "net (36 fish), line (11 fish)" in repr(pickle.loads(pickle.dumps(BOTH)))


def test_all_gears_take_the_coarsest_classes():
    data = of_gears({"net": NET, "line": replace(LINE, edges=[13, 15, 17, 19, 21])})
    assert data.edges.tolist() == [9, 11, 13, 15, 17, 19, 21]
    assert data.gears["net"].counts[0].tolist() == [1, 5, 4, 0, 0, 0]
    assert data.notes[-1].startswith("net: Regrouped")


def test_split_classes_are_noted_and_keep_their_sample_sizes():
    data = of_gears({"net": NET, "line": replace(LINE, edges=LINE.edges + 0.5)})
    assert data.gears["line"].counts[0].tolist() == [0, 0, 0.5, 0.5, 0, 0.5, 0.5]
    assert data.sample_sizes.tolist() == [10, 2, 35]
    assert data.notes[-1].startswith("line: Classes were split")


def test_the_lowest_plus_group_holds_for_all():
    data = of_gears({"net": replace(NET, plus_group=True), "line": LINE})
    assert data.plus_group and data.edges[-1] == 14
    assert data.gears["line"].counts[1].tolist() == [0, 0, 2, 7]
    assert data.notes[-1].startswith("line: Fish of 13 and longer")


def test_each_gear_counts_for_the_fish_measured_from_it():
    raised = replace(NET, counts=100 * NET.counts)
    assert of_gears({"net": raised, "line": LINE}).sample_sizes.tolist() == [10, 2, 35]
    data = of_gears({"net": replace(raised, measured=50), "line": LINE})
    assert data.measured.tolist() == [50, 2, 59] and data.gears["line"].measured is None


def test_undated_gears_make_one_sample():
    parts = {name: replace(NET, dates=None, counts=NET.counts[i]) for i, name in enumerate("ab")}
    data = of_gears(parts).rebin(2)
    assert not data.dated and data.counts.tolist() == [[14, 22]]


def test_a_gear_with_no_unit_takes_the_others():
    data = of_gears({"net": NET, "line": replace(LINE, unit=None)})
    assert data.gears["line"].unit == "cm" and data.notes[-1].startswith("line: No unit")


@pytest.mark.parametrize(
    ("others", "message"),
    [
        ({"line": replace(LINE, unit="mm")}, "'net' is in cm, but 'line' is in mm"),
        ({"line": replace(LINE, dates=None, counts=[1, 1, 1, 1])}, "'line' has none"),
        ({"N et": LINE}, "'net' and 'N et'"),
        ({" ": LINE}, "cannot be called"),
        ({2: LINE}, "cannot be called 2"),
        ({"line": None}, "'line' is not"),
        ({"line": BOTH}, "'line' itself holds gears"),
    ],
)
def test_gears_that_cannot_be_joined_are_named(others, message):
    with pytest.raises(InputError, match=message):
        of_gears({"net": NET, **others})


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.rebin(2),
        lambda data: data.rebin(1.5),
        lambda data: data.pool("quarter"),
        lambda data: data.subset(start="2021", min_length=11),
        lambda data: data.with_plus_group(13).rebin(2),
    ],
)
def test_a_change_is_made_to_every_gear(change):
    changed = change(BOTH)
    np.testing.assert_allclose(changed.counts, change(replace(BOTH, gears={})).counts)
    for name, part in BOTH.gears.items():
        np.testing.assert_array_equal(changed.gears[name].counts, change(part).counts)
    assert not any("Merged" in note for note in changed.notes)


def test_a_subset_names_the_gear_that_it_leaves_with_no_fish():
    data = BOTH.subset(min_length=14)
    assert list(data.gears) == ["line"] and "'net'" in data.notes[-1]
    with pytest.raises(InputError, match="no fish"):
        BOTH.subset(start="2030")


@pytest.mark.parametrize(
    "fields",
    [
        {"counts": 2 * BOTH.counts},
        {"edges": 10 * BOTH.edges},
        {"dates": BOTH.dates + np.timedelta64(1, "D")},
        {"unit": "mm"},
        {"plus_group": True},
        {"measured": 100},
        {"gears": {"net": BOTH.gears["net"]}},
    ],
)
def test_a_data_set_must_stay_the_sum_of_its_gears(fields):
    with pytest.raises(InputError, match="of_gears"):
        replace(BOTH, **fields)

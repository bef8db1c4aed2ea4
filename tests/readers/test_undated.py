"""One sample with no date: the commonest data there are."""

import numpy as np
import pandas as pd
import pytest

import lfbayes
from lfbayes import InputError

EDGES = [10, 12, 14, 16, 18, 20, 22]
COUNTS = [3, 18, 41, 27, 9, 2]
FISH = np.repeat([10.4, 13.1, 14.0, 17.9, 18.5, 21.2], COUNTS)


def table(header, row):
    classes = zip(EDGES[:-1], EDGES[1:], COUNTS, strict=True)
    rows = [row.format(low=low, high=high, mid=low + 1, n=n) for low, high, n in classes]
    return " / ".join([header, *rows])


def assert_the_sample(data):
    assert not data.dated and data.dates is None
    assert data.edges.tolist() == EDGES and data.counts.tolist() == [COUNTS]


@pytest.mark.parametrize("count", ["n", "Count", "frequency", "catch", "F", "%", "sample 1"])
@pytest.mark.parametrize(
    ("header", "row"),
    [("length", "{mid}"), ("class", "{low}-{high}"), ("lower,upper", "{low},{high}")],
)
def test_classes_and_counts(read, header, row, count):
    assert_the_sample(read(table(f"{header},{count}", row + ",{n}")))


def test_single_fish(read):
    assert_the_sample(read(" / ".join(["length", *map(str, FISH)]), bin_width=2))


def test_data_frames():
    midpoints = np.add(EDGES[:-1], 1)
    assert_the_sample(lfbayes.read(pd.DataFrame({"length": midpoints, "n": COUNTS})))
    assert_the_sample(lfbayes.read(pd.DataFrame(np.column_stack([midpoints, COUNTS]))))
    assert_the_sample(lfbayes.read(pd.DataFrame(FISH), bin_width=2))
    with pytest.raises(InputError, match="Head the lengths"):
        lfbayes.read(pd.DataFrame({"n": COUNTS}))


@pytest.mark.parametrize("heads", ["male,female", "M,F", "sample1,sample2", "n,count"])
def test_several_samples_are_not_pooled(read, heads):
    content = table(f"length,{heads}", "{mid},{n},4")
    with pytest.raises(InputError, match='"count": '):
        read(content)
    assert_the_sample(read(content, count_column=heads.split(",")[0]))


@pytest.mark.parametrize("heads", ["Fleet_1,Fleet_2", "area A,area B", "depth 50,depth 100"])
def test_a_series_of_classes_is_not_single_fish_whatever_heads_its_counts(read, heads):
    rows = [f"{10 + 2 * i},{n},{n + i % 3}" for i, n in enumerate(COUNTS + COUNTS)]
    with pytest.raises(InputError, match=rf'"count": "{heads.split(",")[0]}"}} \(200 fish'):
        read(" / ".join([f"length,{heads}", *rows]))


def test_samples_under_an_unknown_header_are_pooled_only_with_a_note(read):
    content = table("when,length,n", "spring,{mid},{n}") + table("", "autumn,{mid},{n}")
    with pytest.warns(UserWarning, match="'when'"):
        assert read(content).counts.sum() == 2 * sum(COUNTS)


def test_it_stays_undated(read, tmp_path, bream):
    data = read(table("length,n", "{mid},{n}"))
    assert bream.dated
    assert not any(one.dated for one in (data.rebin(4), data.with_plus_group(18), data.subset()))
    data.to_csv(tmp_path / "clean.csv")
    assert_the_sample(lfbayes.read(tmp_path / "clean.csv"))


def test_it_is_drawn_and_saved_with_a_fit(read, tmp_path):
    data = read(table("length_cm,n", "{mid},{n}"))
    growth = {"Linf": 25.0, "K": 0.5, "t_anchor": 0.0}
    fit = lfbayes.Fit(title="Given growth", method="given", estimate=growth, data=data)
    lfbayes.save(fit, tmp_path / "fit.nc")
    assert_the_sample(lfbayes.load(tmp_path / "fit.nc").data)
    ax = lfbayes.plot.histograms(data, fit)
    assert ax.get_xlabel() == "Length (cm)"
    assert ax.patches[0].get_data().values.tolist() == COUNTS
    assert ax.lines[0].get_xdata()[0] == 25


def test_fit_points_to_growth_from_elsewhere(read):
    with pytest.raises(InputError, match=r"assess\(data, linf=X, k=X\)"):
        lfbayes.fit(read(table("length,n", "{mid},{n}")))

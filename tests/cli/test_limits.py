"""Sizes beyond the stated limits are refused before any work, and options are spelt as typed."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import BREAM_FILE

import lfbayes
from lfbayes import InputError, limits
from lfbayes.data import binning
from lfbayes.data.simulator import population, simulation
from lfbayes.readers.files.grid import LIMITS

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--fish 10000000000", "--fish may be at most 1,000,000"),
        ("--months 10000000000", "--months may be at most 2,400"),
        ("--fish 1000000 --months 2400", "2,400,000,000 fish in all"),
        ("--bin-width 1e-320", "--bin-width must lie from"),
        ("--m 1e-9", "--m must lie from"),
        ("--k 0.0002", "1.5 times K"),
        ("--linf 1e308", "--linf must lie from"),
        ("--recruitment-sd 1000", "--recruitment-sd must lie from"),
        ("--start NaT", "not a month"),
    ],
)
def test_too_large_a_simulation_is_refused_before_it_begins(
    run, tmp_path, monkeypatch, options, message
):
    monkeypatch.delattr(simulation, "recruit")
    status, out, err = run("simulate", "--out", tmp_path / "x.csv", *options.split())
    assert (status, out) == (2, "")
    assert message in err
    assert not list(tmp_path.iterdir())


def test_a_simulation_whose_dates_cannot_be_read_back_says_so(run, tmp_path):
    for start, readable in (("2100-11", True), ("2100-12", False)):
        file = tmp_path / f"{start}.csv"
        err = run("simulate", "--out", file, "--start", start, "--months", 2)[2]
        assert ("cannot read that file" not in err) == readable
        assert (run("describe", file)[0] == 0) == readable


def counting(monkeypatch, module, name):
    calls = []
    function = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(1) or function(*given))
    return calls


def test_too_many_simulated_classes_are_refused_after_one_sample(monkeypatch):
    samples = counting(monkeypatch, simulation, "measure")
    with pytest.raises(InputError, match="5,000 classes"):
        lfbayes.simulate(months=2400, bin_width=0.001)
    assert len(samples) == 1


def test_a_stock_with_no_fish_to_catch_is_given_up_early(monkeypatch):
    rounds = counting(monkeypatch, population, "natural_survivors")
    with pytest.raises(InputError, match="almost no fish"):
        lfbayes.simulate(lfbayes.Stock(M=30, L50=49), fish=100_000)
    assert len(rounds) == 1


def test_the_fish_of_all_gears_count_together():
    gears = {name: lfbayes.Gear(F=0.1, L50=20, fish=500_000) for name in "ab"}
    with pytest.raises(InputError, match="12,000,000 fish in all"):
        lfbayes.simulate(gears=gears)


@pytest.mark.parametrize("width", ["1e-320", "1e-5", "1e308", "nan", "inf", "0", "-1"])
@pytest.mark.parametrize("single_fish", [False, True])
def test_an_impossible_class_width_is_refused(run, tmp_path, width, single_fish):
    fish = tmp_path / "fish.csv"
    fish.write_text("length\n10.1\n12.4\n15.2\n11.3\n")
    status, out, err = run("describe", fish if single_fish else BREAM_FILE, f"--bin-width={width}")
    assert (status, out) == (2, "")
    assert "--bin-width" in err


def test_many_samples_of_many_classes_are_refused_together():
    days = np.datetime64("2000-01-01") + np.arange(3000)
    fish = pd.DataFrame({"date": days, "length": np.random.default_rng(0).uniform(10, 50, 3000)})
    message = "3,000 samples of .* classes make more than 10,000,000"
    with pytest.raises(InputError, match=message):
        lfbayes.read(fish, pool="none", bin_width=0.01)
    with pytest.raises(InputError, match=message):
        lfbayes.read(fish, pool="none", bin_width=1).rebin(0.01)


@pytest.mark.parametrize(
    "arguments",
    [
        "fit --workers 100000",
        "sample --draws 100001",
        "sample --draws 100000 --chains 256",
        "sample --warmup 100001",
        "bootstrap --resamples 10001",
    ],
)
def test_too_much_fitting_is_refused_before_a_file_is_read(run, arguments):
    words = arguments.split()
    status, _, err = run(*words, "absent.csv")
    assert status == 2
    assert words[1] in err
    assert "absent.csv" not in err


def test_the_manual_states_every_limit():
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    for name, most in [*limits.MOST.items(), *limits.MOST_IN_ALL.items()]:
        assert re.search(rf"{name}\b.*\| {most:,}( |$)", page, re.IGNORECASE | re.MULTILINE), name
    sizes = [LIMITS[name] for name in ("columns", "cells", "samples")]
    for most in (*sizes, binning.MAX_CLASSES, binning.MAX_COUNTS):
        assert f"| {most:,}" in page


@pytest.mark.parametrize(
    ("call", "meant"),
    [
        (lambda: lfbayes.read(BREAM_FILE, binwidth=2), "bin_width"),
        (lambda: lfbayes.read_groups(BREAM_FILE, "year", dateformat="%Y"), "date_format"),
        (lambda: lfbayes.fit_many([lfbayes.example()], sead=1), "seed"),
        (lambda: lfbayes.sample_many([lfbayes.example()], chain=1), "chains"),
    ],
)
def test_a_misspelt_keyword_gets_the_nearest(call, meant):
    with pytest.raises(InputError, match=f"Did you mean `{meant}`"):
        call()

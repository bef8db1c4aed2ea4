"""The VPA commands read every setting as it was meant, or say that they did not use it."""

import json

import numpy as np
import pytest
from helpers import BREAM_FILE

from lfbayes import InputError, vpa
from lfbayes.cli.options import DataOptions
from lfbayes.cli.vpa import Files, indices
from lfbayes.vpa.age import catch_draws
from lfbayes.vpa.model import unused_settings

RATES = "--m 0.2 --terminal-f 0.5"
BY_LENGTH = f"length hake.csv --linf 130 --k 0.1 {RATES}"
BY_AGE = f"age cohort.csv {RATES}"
TUNE = "tune catch.csv --m 0.2 --index index.csv"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {
        "hake.csv": BREAM_FILE.with_name("hake.csv").read_text(),
        "cohort.csv": "age,catch\n1,50\n2,20\n3,5\n",
        "catch.csv": "year,1,2,3\n2001,5,6,7\n2002,8,9,4\n2003,8,7,6\n",
        "weights.csv": "year,1,2,3\n2001,1,2,3\n2002,1,2,3\n",
        "index.csv": "year,index\n2001,3\n2002,2\n2003,4\n",
    }
    files["a,b.csv"] = files["index.csv"]
    for name, text in files.items():
        (tmp_path / name).write_text(text)


def index(text):
    return indices(Files(DataOptions()), [text])[text]


@pytest.mark.parametrize("word", ["false", "False", "FALSE", "F", "no", "0", "off"])
def test_an_index_that_is_not_absolute_is_not(word):
    assert index(f"index.csv,absolute={word}").absolute is False


@pytest.mark.parametrize("setting", ["absolute", "absolute=true", " Absolute = YES", "absolute=1"])
def test_an_absolute_index_may_have_a_comma_in_its_name(setting):
    assert index(f"a,b.csv,{setting}").absolute is True


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"{TUNE},absolute=maybe", "true or false"),
        (f"{TUNE},absolute=", "true or false"),
        (f"{TUNE},sd=0.1,sd=0.2", "sd twice"),
        (f"{TUNE},sd=nan", "sd"),
        (f"{TUNE},timing=0.5", "0.25:0.5"),
        (f"{TUNE},colour=red", "no setting 'colour'"),
        (f"{TUNE} --index index.csv", "given twice"),
        (TUNE, "Give --weights"),
        (f"{TUNE} --weights wieghts.csv", "neither a file nor a number"),
        (f"{TUNE} --weights weights.csv", "age 1 in 2003"),
        (f"{TUNE},kind=spawning --weights 1,2,3 --maturity 0,50,100", "0.5 for 50%"),
        (f"{BY_AGE} --weights weights.csv", "several years"),
        (f"{BY_AGE} --cv 0.2 --slicing deterministic", "--cv needs"),
        (f"{BY_AGE} --oldest 5", "--oldest needs"),
        (f"{BY_AGE} --slicing lognormal --modes mixture", "only one of"),
        (f"{BY_AGE} --slicing lognormal --step month", "use vpa monthly"),
        (f"{BY_AGE} --age-unit month", "--step month"),
    ],
)
def test_a_setting_that_cannot_be_meant_is_refused(run, command, message):
    status, _, err = run("vpa", *command.split())
    assert status == 2
    assert message in err


@pytest.mark.parametrize(
    ("command", "option"),
    [
        (BY_LENGTH, "--c 0.5"),
        (BY_LENGTH, "--interpolate"),
        (BY_LENGTH, "--column landings.weight=kg"),
        (BY_AGE, "--linf 40"),
        (BY_AGE, "--fill"),
        (BY_AGE, "--weight 0.01:3"),
        (BY_AGE, "--bin-width 2"),
    ],
)
def test_an_option_with_no_effect_is_named_first(run, command, option):
    plain, extra = (
        json.loads(run("vpa", *f"{command} {more} --json".split())[1]) for more in ("", option)
    )
    assert extra["F"] == plain["F"]
    assert extra["warnings"][1:] == plain["warnings"]
    assert extra["warnings"][0].startswith(option.split()[0])


def test_settings_that_an_index_has_no_use_for_are_known():
    assert unused_settings(index("index.csv,kind=effort,timing=0:0.5,share=0.4")) == ["timing"]
    assert unused_settings(index("index.csv,timing=0:0.5,share=0.4")) == ["share"]
    assert unused_settings(index("index.csv,kind=catch,absolute")) == ["absolute"]


def test_sorted_draws_of_the_catch_are_not_cut_short():
    draws = np.linspace(1, 3, 10_000)[:, None, None] * np.ones((1, 2))
    catch = vpa.ByAge(values=[2, 2], ages=[1, 2], draws=draws)
    assert catch_draws(catch, catch.values[0], 2000).draws.mean() == pytest.approx(2, abs=0.05)


def test_a_table_too_large_for_memory_is_refused():
    catch = vpa.ByAge(values=np.ones((300, 100)), years=range(300), ages=range(100))
    with pytest.raises(InputError, match="over the limit of 50,000,000"):
        vpa.by_age(catch, m=0.2, terminal_f=0.5)


def test_one_year_of_catches_says_first_that_it_estimates_nothing():
    catch = vpa.ByAge(values=[[50, 20, 5]], years=[2001], ages=[1, 2, 3])
    result = vpa.by_age(catch, m=0.2, terminal_f=0.5)
    assert result.F.tolist() == [[0.5] * 3]
    assert "every F is just" in repr(result).splitlines()[1]


@pytest.mark.slow
def test_gears_are_raised_apart_to_landings_with_a_column_for_each(run, tmp_path):
    rows = "length,gear,count\n10,trawl,30\n12,trawl,10\n12,line,5\n14,line,5\n"
    (tmp_path / "lengths.csv").write_text(rows)
    (tmp_path / "landed.csv").write_text("year,trawl,line\n2021,420,1300\n")
    command = f"length lengths.csv --linf 30 --k 0.5 {RATES} --landings landed.csv --weight 1:1"
    out = run("vpa", *command.split(), "--gears", "gear", "--json")[1]
    assert json.loads(out)["table"]["catch"] == pytest.approx([30, 10 + 50, 50])


def test_each_survey_of_a_lowestoft_file_is_an_index_with_its_own_timing(tmp_path):
    surveys = (f"{name}\n2001 2002\n1 1 {start} 1\n1 1\n2 8\n2 6\n" for name, start in ("A0", "B1"))
    (tmp_path / "fleet.txt").write_text("Sole\n102\n" + "".join(surveys))
    found = indices(Files(DataOptions()), ["fleet.txt,sd=0.2", "index.csv"])
    assert [one.timing for one in found.values()] == [(0, 1), (1, 1), (0, 1)]
    assert [one.sd for one in found.values()] == [0.2, 0.2, None]
    assert found["B in fleet.txt"].values.values.tolist() == [[4], [3]]

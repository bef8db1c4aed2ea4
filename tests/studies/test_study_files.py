"""What a study file may say: its limits, its defaults, and the code that it names."""

import sys

import numpy as np
import pandas as pd
import pytest

import lfbayes
from lfbayes import InputError
from lfbayes.runtime.executors import InProcess
from lfbayes.studies import compare
from lfbayes.studies.design import read_design
from lfbayes.studies.stocks import draw_replicate

MODULE = """from pathlib import Path

import pandas as pd

import lfbayes

Path(__file__).with_name("imported").touch()
NUMBER = 3


def stock(seed):
    if seed == 13:
        raise KeyError("unlucky")
    return lfbayes.simulate(lfbayes.Stock(Linf=seed), months=1, fish=20, seed=seed)


def no_stock(seed):
    return seed


def too_high(data, simulation):
    return {"Linf": 1.1 * simulation.truth["Linf"], "SPR": 0.5}


def tables(records):
    truths = {one["stock_seed"]: one["truth"].get("Linf", 0.5) for one in records}
    return {"Truths": pd.Series(truths, name="Linf").rename_axis("seed").to_frame()}


def no_tables(records):
    return len(records)
"""
SPEC = """format_version = 1
first_seed = 11
replicates = 3
methods = ["my_code:too_high"]
quantities = ["Linf"]
tables = "my_code:tables"
[scenarios."Łeba"]
simulator = "my_code:stock"
[scenarios.plain]
months = 1
fish = 20
"""
PLAIN = 'format_version = 1\nreplicates = 1\nmethods = ["slca"]\n'


@pytest.fixture
def written(tmp_path, monkeypatch):
    """Writes a study file beside a module that leaves a file behind when it is imported."""
    (tmp_path / "my_code.py").write_text(MODULE)
    monkeypatch.syspath_prepend(tmp_path)

    def write(text):
        (tmp_path / "spec.toml").write_text(text, encoding="utf-8")
        return tmp_path / "spec.toml"

    yield write
    sys.modules.pop("my_code", None)


def run_here(spec):
    return lfbayes.run_study(spec, spec.parent / "out", executor=InProcess(), progress=False)


def test_a_study_runs_the_users_simulator_method_and_tables(written, run, tmp_path):
    status, out, _ = run("study", written(SPEC), "--out", tmp_path / "out", "--workers", 1)
    assert status == 0
    assert (tmp_path / "imported").exists()
    assert "Truths\n  seed  Linf\n  11    50" in out
    assert "KeyError: 'unlucky'" in " ".join(out.split())

    rows = pd.read_csv(tmp_path / "out" / "replicates.csv").query("scenario == 'Łeba'")
    np.testing.assert_allclose(rows["truth"], [11, 12, np.nan])
    assert (tmp_path / "out" / "replicates.csv").read_bytes().count("\ufeff".encode()) == 1

    result = run_here(tmp_path / "spec.toml")
    assert list(result.table["bias"]) == pytest.approx([10, 10])
    assert list(result.table["failures"]) == [1, 0]
    assert result.to_dict()["tables"]["Truths"][0] == {"seed": 11, "Linf": 50}


def test_seeds_in_turn_give_the_stock_and_the_fit_that_one_gets_by_hand(written):
    design = read_design(written(SPEC))
    assert [design.stock_seed("plain", replicate) for replicate in range(3)] == [11, 12, 13]
    assert design.fit_seed("plain", 2, "slca") == 0
    run_here(written(SPEC))
    with pytest.raises(InputError, match="seed has changed"):
        run_here(written(SPEC.replace("first_seed", "seed")))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("fish = 20", "fsh = 20", "scenarios.plain.fsh is unknown"),
        ("fish = 20", "Linf = -1", "Linf must be"),
        ("fish = 20", "missed = 2", "missed"),
        ("fish = 20", "bin_width = 0", "bin_width"),
        ("fish = 20", "fish = 1e10", "fish` may be at most"),
        ("months = 1", "months = 1e9", "months` may be at most"),
        ("1\nfish = 20", "20\nfish = 900_000", "fish in all"),
        ("fish = 20", "M = 1\nM_over_K = 2", "both M and M_over_K"),
        ("fish = 20", 'posterior = "absent.nc"', "absent.nc"),
        ('too_high"]', 'too_high", "elephant"]', "'elephant' is unknown"),
        ('too_high"]', 'too_high", "absent.toml"]', "absent.toml"),
        ('too_high"]', 'too_high", "absent:function"]', "no module absent"),
        ('too_high"]', 'too_high", "my_code:too_high"]', "twice"),
        ('"my_code:tables"', '"my_code.py"', "module:function"),
        ('["Linf"]', '["ts"]', "a quantity cannot be 'ts'"),
        ('["Linf"]', '["SPR"]', "plain has no true SPR"),
        ("[scenarios.plain]\n", "", "has a simulator, which decides all else. Drop months"),
        ("[scenarios.plain]", "[defaults]", "takes no defaults"),
        ("first_seed = 11", "first_seed = 11\nseed = 1", "Drop one"),
        ("format_version = 1", 'format_version = "1"', 'format_version is "1"'),
        ("replicates = 3", "replicates = 10_000_000_000", "at most 100,000"),
    ],
)
def test_a_refused_study_file_runs_no_code(written, tmp_path, old, new, message):
    spec = written(SPEC.replace(old, new))
    for entry in (read_design, run_here):
        with pytest.raises(InputError, match=message):
            entry(spec)
    assert not (tmp_path / "imported").exists()
    assert not (tmp_path / "out").exists()


def test_a_folder_of_other_files_is_refused_before_any_code_runs(written, tmp_path):
    with pytest.raises(InputError, match="holds other files"):
        lfbayes.run_study(written(SPEC), tmp_path)
    assert not (tmp_path / "imported").exists()


def test_too_many_fits_in_all_are_refused(written):
    scenarios = "".join(f"[scenarios.s{number}]\n" for number in range(11))
    with pytest.raises(InputError, match="1,100,000 fits"):
        read_design(written(PLAIN.replace("replicates = 1", "replicates = 100_000") + scenarios))


def test_the_help_says_that_a_study_file_runs_code(run):
    assert "can run code" in " ".join(run("study", "--help")[1].replace("│", "").split())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("my_code:too_high", "my_code:NUMBER", "Give an Estimator or a function"),
        ("my_code:stock", "my_code:absent", "cannot be imported"),
        ("my_code:tables", "my_code:no_tables", "must return DataFrames by name"),
        ("my_code:tables", "my_code:too_high", "failed .TypeError.*The fits are kept"),
    ],
)
def test_code_that_cannot_serve_is_named(written, old, new, message):
    with pytest.raises(InputError, match=message):
        run_here(written(SPEC.replace(old, new)))


def test_a_simulator_that_returns_no_simulation_or_lacks_a_truth_says_so(written, tmp_path):
    own = SPEC.split("[scenarios.plain]")[0]
    with pytest.raises(InputError, match="gives no true SPR"):
        run_here(written(own.replace('["Linf"]', '["SPR"]')))
    result = run_here(written(own.replace("Łeba", "other").replace(":stock", ":no_stock")))
    assert "Let it return an lfbayes.Simulation" in result.warnings[0]


@pytest.mark.parametrize(("default", "own"), [("M_over_K = 3", "M = 1"), ("M = 3", "M_over_K = 2")])
def test_a_scenarios_own_value_replaces_the_default_however_it_is_put(written, default, own):
    design = read_design(written(f"{PLAIN}[defaults]\nK = 0.5\n{default}\n[scenarios.a]\n{own}"))
    assert draw_replicate(design.scenarios["a"], 0)[0].M == 1


@pytest.mark.parametrize("given", [{"M": 0.5}, {"M_over_K": 1.0}])
def test_a_given_m_divides_the_z_of_a_posterior_that_has_its_own(given):
    draws = {"Linf": [40.0], "K": [0.5], "Z": [2.0], "M": [1.2], "F": [0.8]}
    stock, _ = draw_replicate({"posterior": draws} | given, 0)
    assert (stock.M, stock.F) == (0.5, 1.5)


def test_a_study_takes_a_model_of_the_gallery_by_name(written):
    design = read_design(written(PLAIN.replace("slca", "gillnet") + "[scenarios.a]"))
    assert design.methods["gillnet"].selection == "normal"


def test_compare_keeps_the_window_of_a_model_file(tmp_path, monkeypatch, bream):
    def window_as_k(model, data, seed):
        return {"estimate": {"K": model.window}, "interval": {}, "error": None}

    monkeypatch.setattr(compare, "attempt", window_as_k)
    file = tmp_path / "wide.toml"
    file.write_text('format_version = 1\nmethod = "elefan"\nwindow = 15')
    found = lfbayes.compare_methods(bream, [str(file), "elefan"], progress=False)
    assert found.estimate[str(file)] == 15
    assert found.estimate["elefan"] == compare.suggested_window(bream) != 15


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"methods": "slca"}, "must be a list of names"),
        ({"methods": []}, "must be a list of names"),
        ({"methods": [lfbayes.Slca()]}, "a mapping from names"),
        ({"methods": ["slca", "slca"]}, "named twice"),
        ({"methods": {"mine": 3}}, "Give an Estimator or a function"),
        ({"seed": -1}, "seed"),
        ({"data": "catches.csv"}, "lfbayes.read"),
    ],
)
def test_compare_refuses_bad_arguments_before_any_fit(bream, arguments, message):
    with pytest.raises(InputError, match=message):
        lfbayes.compare_methods(**{"data": bream} | arguments)

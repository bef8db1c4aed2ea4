"""What a resumed study must run again, and what it must not pool."""

import errno
import json
import shutil
from pathlib import Path

import jax
import pytest

import lfbayes
from lfbayes import InputError
from lfbayes.runtime.executors import InProcess
from lfbayes.studies import store, study

STORED = Path(__file__).parents[1] / "promises" / "stored"
SPEC = """format_version = 1
replicates = 2
methods = ["slca"]
[scenarios.a]
months = 2
fish = 50
"""
REFUSALS = [
    MemoryError(),
    jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Failed to allocate 9 GB"),
    OSError(errno.ENOMEM, "Cannot allocate memory"),
    RuntimeError("can't start new thread"),
]


@pytest.fixture
def spec(tmp_path, monkeypatch):
    monkeypatch.setattr("lfbayes.studies.estimators._run", lambda *_: {"Linf": 50, "K": 0.5})
    (tmp_path / "spec.toml").write_text(SPEC)
    return tmp_path / "spec.toml"


def run_here(spec, folder):
    return lfbayes.run_study(spec, folder, executor=InProcess(), progress=False)


def fits(folder):
    return sorted(folder.glob("results/*/*/*.json"))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def edit(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def raising(error):
    def fail(*_):
        raise error

    return fail


@pytest.mark.parametrize("step", ["estimators._run", "study.simulate_replicate"])
@pytest.mark.parametrize("error", REFUSALS, ids=lambda error: type(error).__name__)
def test_want_of_memory_stops_a_study_and_is_tried_again(spec, run, monkeypatch, step, error):
    out = spec.parent / "out"
    with monkeypatch.context() as short:
        short.setattr(f"lfbayes.studies.{step}", raising(error))
        assert run("study", spec, "--out", out, "--workers", 1)[0] == 2
    assert fits(out) == []
    assert run_here(spec, out).table["failures"].tolist() == [0, 0]


@pytest.mark.parametrize("error", REFUSALS, ids=lambda error: type(error).__name__)
def test_want_of_memory_stops_a_comparison(bream, error):
    with pytest.raises(MemoryError):
        lfbayes.compare_methods(bream, {"hungry": raising(error)}, progress=False)


def test_stored_want_of_memory_is_tried_again_and_other_failures_are_not(spec, tmp_path):
    run_here(spec, tmp_path / "out")
    first, second = fits(tmp_path / "out")
    edit(first, estimate={}, error="MemoryError: Unable to allocate 1.86 GiB")
    edit(second, estimate={}, error="ZeroDivisionError: division by zero")
    assert run_here(spec, tmp_path / "out").table["failures"].tolist() == [1, 1]
    assert json.loads(first.read_text())["error"] is None


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(STORED / "study-1", tmp_path / "old")


def test_an_old_study_that_only_ran_out_of_memory_is_run_again(spec, old):
    for path in fits(old):
        edit(path, estimate={}, error="JaxRuntimeError: RESOURCE_EXHAUSTED: Out of memory")
    found = run_here(STORED / "study-1.toml", old)
    assert found.to_dict()["lfbayes_version"] == lfbayes.__version__
    assert found.table["failures"].sum() == 0


def test_a_complete_old_study_is_summarised_and_left_as_it_is(old):
    before = contents(old)
    found = run_here(STORED / "study-1.toml", old)
    assert "0.2.0" in found.to_dict()["lfbayes_version"] and "0.2.0" in str(found)
    assert contents(old) == before


@pytest.mark.parametrize("change", ["deleted", "memory", "replicates", "method", "mixed"])
def test_an_old_study_is_never_pooled_with_new_fits(spec, old, run, change):
    text = (STORED / "study-1.toml").read_text()
    if change == "deleted":
        fits(old)[0].unlink()
    elif change == "memory":
        edit(fits(old)[0], estimate={}, error="MemoryError: ")
    elif change == "mixed":
        edit(fits(old)[0], lfbayes_version=lfbayes.__version__)
    elif change == "replicates":
        text = text.replace("replicates = 2", "replicates = 3")
    else:
        text = text.replace('"slca"', '"slca", "munro"')
    spec.write_text(text)
    before = contents(old)
    status, _, err = run("study", spec, "--out", old, "--workers", 1)
    assert status == 2 and "0.2.0" in err and lfbayes.__version__ in err
    assert contents(old) == before


def test_a_later_release_does_not_add_to_this_ones_fits(spec, tmp_path, monkeypatch):
    run_here(spec, tmp_path / "out")
    fits(tmp_path / "out")[0].unlink()
    monkeypatch.setattr(store, "__version__", "9.9.9")
    with pytest.raises(InputError, match=r"9\.9\.9"):
        run_here(spec, tmp_path / "out")


def test_a_worker_of_another_version_stores_nothing(spec, tmp_path, monkeypatch):
    monkeypatch.setattr(study, "__version__", "9.9.9")
    with pytest.raises(InputError, match=r"9\.9\.9"):
        run_here(spec, tmp_path / "out")
    assert fits(tmp_path / "out") == []

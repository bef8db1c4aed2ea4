"""Workers: local processes, and a Dask cluster on this machine."""

import json
import os
import shutil
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from helpers import BREAM_FILE

import lfbayes
from lfbayes import InputError
from lfbayes.arguments import argument, command_line, on_command_line
from lfbayes.runtime import executors
from lfbayes.runtime.executors import open_executor, result_of

# An estimator that ends its own process when the data are in mm.
FRAGILE = """
import os
import lfbayes

class Fragile(lfbayes.Estimator):
    def fit(self, data, *, seed):
        if data.unit == "mm":
            os._exit(1)
        return lfbayes.fit(data, lfbayes.Slca())
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    shutil.copy(BREAM_FILE, "good.csv")
    return tmp_path


def test_a_lost_worker_costs_only_its_own_task_and_messages_keep_their_spelling():
    with command_line(), open_executor(2) as pool:
        lost = [pool.submit(os._exit, 1) for _ in range(2)]
        waiting = pool.submit(argument, "bin_width", 2)
        for future in lost:
            with pytest.raises(InputError, match="worker was lost"):
                result_of(future)
        assert result_of(waiting) == "--bin-width 2"


def test_an_error_ends_the_workers_without_waiting_for_their_tasks():
    with pytest.raises(KeyboardInterrupt), open_executor(2) as pool:
        endless = pool.submit(time.sleep, 600)
        pool.submit(os.getpid).result()
        raise KeyboardInterrupt
    with pytest.raises(InputError):
        endless.result()


def test_more_workers_than_windows_allows_in_one_pool(monkeypatch):
    from concurrent.futures import process

    class OnWindows(process.ProcessPoolExecutor):
        def __init__(self, max_workers, *options):
            assert max_workers <= process._MAX_WINDOWS_WORKERS
            super().__init__(max_workers, *options)

    monkeypatch.setattr("lfbayes.runtime.executors.ProcessPoolExecutor", OnWindows)
    monkeypatch.setattr(executors, "cores", lambda: 128)
    with open_executor(128) as pool:
        assert pool.submit(os.getpid).result() != os.getpid()


def test_a_task_keeps_its_spelling_when_another_in_the_same_worker_ends():
    first_began, second_began = threading.Event(), threading.Event()

    def first():
        first_began.set()
        second_began.wait()

    def second():
        second_began.set()
        earlier.result()
        return argument("seed")

    with ThreadPoolExecutor(2) as threads:
        earlier = threads.submit(executors._worded, True, first)
        first_began.wait()
        assert threads.submit(executors._worded, True, second).result() == "--seed"
    assert not on_command_line()


@pytest.mark.parametrize("name", ["fit", "sample", "bootstrap", "choose"])
def test_a_bad_model_is_refused_once_before_any_file_is_read(run, name):
    status, out, err = run(name, "absent.csv", "missing.csv", "--model", "gilnet", "--json")
    assert (status, out) == (2, "")
    (message,) = err.splitlines()
    assert "no model file gilnet" in message


def test_a_bad_second_file_is_refused_once(run):
    status, out, err = run("fit", BREAM_FILE, BREAM_FILE, "--ages", "absent.csv", "--json")
    assert (status, out) == (2, "")
    assert err.splitlines() == [
        "lfbayes: absent.csv: there is no such file. Check the name and the folder."
    ]


@pytest.mark.slow
def test_fit_keeps_the_other_files_when_a_local_worker_is_lost(run, folder):
    Path("fragile.py").write_text(FRAGILE)
    Path("fatal.csv").write_text("length_mm,2021-01-15\n10,1\n20,2\n30,1\n")
    shutil.copy(BREAM_FILE.with_name("hake.csv"), "undated.csv")
    files = "fatal.csv", "undated.csv", "good.csv"
    status, out, _ = run("fit", *files, "--method", "fragile:Fragile", "--json", "--workers", 2)
    fatal, undated, good = map(json.loads, out.splitlines())
    assert status == 2
    assert "worker was lost" in fatal["error"]
    assert "--linf" in undated["error"]
    assert good["estimate"] == lfbayes.fit(lfbayes.read("good.csv"), lfbayes.Slca()).estimate


@pytest.fixture
def cluster(folder):
    """Its worker has a folder of its own, as on another machine."""
    from distributed import Client, LocalCluster

    (folder / "far").mkdir()
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    once = {"scheduler_kwargs": {"allowed_failures": 0}}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local, **once) as cluster:
        with Client(cluster) as client:
            client.run(os.chdir, folder / "far")
        yield cluster


@pytest.mark.slow
def test_a_cluster_opens_none_of_the_users_files(run, cluster, folder):
    Path("mine.toml").write_text("format_version = 1\nmethod = 'elefan'\nwindow = 7\n")
    ages = lfbayes.simulate(lfbayes.Stock(Linf=42, K=0.5), aged=60).ages
    rows = [f"{length:.1f},{age:.2f}" for length, age in zip(ages.length, ages.age, strict=True)]
    Path("ages.csv").write_text("\n".join(["length,age", *rows]))
    options = "--model", "mine.toml", "--ages", "ages.csv", "--save", "fit.nc", "--json"
    status, out, err = run("fit", "good.csv", *options, "--scheduler", cluster.scheduler_address)
    assert status == 0, err
    saved = lfbayes.load("fit.nc")
    assert saved.estimate == json.loads(out)["estimate"]
    assert "ages" in saved.details
    assert not list((folder / "far").iterdir())


@pytest.mark.slow
def test_a_cluster_says_when_it_loses_a_task_and_goes_on(cluster):
    with command_line(), open_executor(1, cluster.scheduler_address) as pool:
        with pytest.raises(InputError, match="worker was lost"):
            result_of(pool.submit(os._exit, 1))
        assert result_of(pool.submit(argument, "bin_width", 2)) == "--bin-width 2"


@pytest.mark.slow
def test_a_cluster_with_another_version_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(executors, "__version__", "99.0")
    with (
        pytest.raises(InputError, match=r"every worker need lfbayes 99\.0"),
        open_executor(1, cluster.scheduler_address),
    ):
        pass

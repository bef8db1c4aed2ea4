import json
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest
from helpers import BREAM_FILE

import lfbayes
from lfbayes import InputError
from lfbayes.runtime.executors import InProcess
from lfbayes.studies.design import read_design
from lfbayes.studies.stocks import draw_replicate

SPEC = """format_version = 1
replicates = 12
methods = ["helpers:longest_fish"]
[defaults]
months = 2
fish = 50
[scenarios.small]
Linf = [20, 30]
[scenarios."$x^$"]
Linf = { choice = [60, 90] }
F_over_M = 0.5
"""


def stored(folder):
    records = (
        json.loads(path.read_text()) for path in sorted(folder.glob("results/*/*/[0-9]*.json"))
    )
    return [record | {"seconds": 0} for record in records]


def wait_for_some(folder):
    deadline = time.monotonic() + 120
    while len(stored(folder)) < 3 and time.monotonic() < deadline:
        time.sleep(0.02)


@pytest.fixture(scope="module")
def spec(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "spec.toml"
    path.write_text(SPEC)
    return path


@pytest.fixture(scope="module")
def serial(spec):
    result = lfbayes.run_study(spec, spec.parent / "serial", executor=InProcess(), progress=False)
    return result, stored(spec.parent / "serial")


@pytest.fixture
def importable(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))


def test_failures_are_counted_and_the_summary_is_that_of_the_stored_fits(serial):
    result, records = serial
    small = [record for record in records if record["scenario"] == "small"]
    errors = [
        100 * (r["estimate"]["Linf"] / r["truth"]["Linf"] - 1) for r in small if not r["error"]
    ]
    row = result.summary().loc["small", "helpers:longest_fish", "Linf"]
    assert len(records) == 24 and 0 < row["failures"] == 12 - len(errors)
    assert (
        row["bias"] == pytest.approx(np.median(errors))
        and "ZeroDivisionError" in result.warnings[0]
    )


def test_a_quantity_that_a_method_never_gives_is_not_its_failure(tmp_path):
    spec = tmp_path / "spec.toml"
    spec.write_text(
        'format_version = 1\nreplicates = 2\nmethods = ["slca"]\nquantities = ["L50", "K"]\n'
        "[scenarios.small]\nfish = 100\n"
    )
    table = lfbayes.run_study(spec, tmp_path / "out", executor=InProcess(), progress=False).table
    assert table["quantity"].tolist() == ["K"] and table["far_off_se"].item() > 0


def test_a_study_killed_midway_resumes_to_the_same_results(spec, serial, run, tmp_path, importable):
    options = "study", spec, "--out", tmp_path, "--workers", "1"
    with subprocess.Popen([sys.executable, "-m", "lfbayes", *options]) as process:
        wait_for_some(tmp_path)
        process.kill()
    assert 0 < len(stored(tmp_path)) < 24
    assert run(*options)[0] == 0 and stored(tmp_path) == serial[1]
    assert (
        len(pd.read_csv(tmp_path / "replicates.csv")) == 3 * 24
        and (tmp_path / "report/report.html").exists()
    )


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_serial_results(
    spec, serial, run, tmp_path, importable
):
    from distributed import Client, LocalCluster

    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        victim, seen = next(iter(client.run(os.getpid).values())), []

        def kill():
            wait_for_some(tmp_path)
            seen.append(len(stored(tmp_path)))
            os.kill(victim, signal.SIGTERM)

        killer = threading.Thread(target=kill)
        killer.start()
        status = run("study", spec, "--out", tmp_path, "--scheduler", cluster.scheduler_address)[0]
        killer.join()
    assert status == 0 and seen[0] < 24 and stored(tmp_path) == serial[1]


def test_a_changed_spec_is_noticed_but_more_replicates_are_not_a_change(spec, serial, tmp_path):
    changed = tmp_path / "changed.toml"
    changed.write_text(SPEC.replace("[20, 30]", "[20, 31]"))
    with pytest.raises(InputError, match=r"scenarios\.small\.Linf has changed"):
        lfbayes.run_study(changed, spec.parent / "serial")
    changed.write_text(SPEC.replace("12", "13"))
    lfbayes.run_study(changed, spec.parent / "serial", executor=InProcess(), progress=False)
    assert [
        record for record in stored(spec.parent / "serial") if record["replicate"] < 12
    ] == serial[1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("fish = 50", "fsh = 50", "defaults.fsh"),
        ("[20, 30]", "[30, 20]", "scenarios.small.Linf"),
        ("[20, 30]", "-5", "scenarios.small, Linf"),
        ("12", "0", "replicates"),
        ("fish = 50", "seed = 50", "above every [table]"),
        ("[20, 30]", "[20, 25, 30]", "choice"),
        ("helpers:longest_fish", "elephant", "elephant"),
        ("months = 2", "months = 'two'", "defaults.months"),
    ],
)
def test_a_bad_spec_is_refused_before_any_work(run, tmp_path, old, new, message):
    (tmp_path / "bad.toml").write_text(SPEC.replace(old, new))
    status, _, err = run("study", tmp_path / "bad.toml", "--out", tmp_path / "out")
    assert status == 2 and message in err and not (tmp_path / "out").exists()


def test_scenarios_can_be_drawn_from_a_saved_fit(bream, tmp_path):
    draws = {
        "Linf": np.array([41.0, 43]),
        "K": np.array([0.52, 0.48]),
        "t_anchor": np.array([0.3, 0.3]),
        "Z": np.array([2.0, 1.5]),
    }
    lfbayes.save(
        lfbayes.Fit(title="", method="likelihood", data=bream, estimate={}, draws=draws),
        tmp_path / "fit.nc",
    )
    (tmp_path / "spec.toml").write_text(
        SPEC.split("[scenarios")[0] + '[scenarios.mine]\nposterior = "fit.nc"\nM = 0.7'
    )
    scenario = read_design(tmp_path / "spec.toml").scenarios["mine"]
    truths = (draw_replicate(scenario, seed)[0].truth for seed in range(20))
    assert {(truth["Linf"], truth["K"], round(truth["Z"], 9)) for truth in truths} == {
        (41, 0.52, 2),
        (43, 0.48, 1.5),
    }


def test_compare_varies_width_and_window_and_takes_a_users_function(run, tmp_path):
    methods = "--method", "elefan_ga", "--method", "slca", "--method", "helpers:longest_fish"
    status, out, _ = run("compare", BREAM_FILE, *methods, "--out", tmp_path, "--json")
    rows = pd.DataFrame(json.loads(out)["rows"])
    assert status == 0 and list(rows.groupby("method", sort=False).size()) == [4, 2, 2]
    assert (
        set(rows["bin_width"]) == {1, 2}
        and rows["window"].nunique() >= 3
        and (tmp_path / "figures/K.png").exists()
    )

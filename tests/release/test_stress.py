"""Poor data and bad luck give honest warnings or a clear error, and spoil no earlier result."""

import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from helpers import BREAM_FILE, monthly, table

import lfbayes

pytestmark = pytest.mark.slow
posix = pytest.mark.skipif(os.name != "posix", reason="Windows has no such signals or limits")


def command(*arguments, first="pass"):
    """``lfbayes assess``, in a process that hears Ctrl-C even in the background."""
    code = (
        "import signal; from lfbayes.cli.main import main; "
        f"signal.signal(signal.SIGINT, signal.default_int_handler); {first}; exit(main())"
    )
    return [sys.executable, "-c", code, "assess", BREAM_FILE, *arguments]


@pytest.fixture
def assess(run, tmp_path):
    def assessed(data, *options):
        name = tmp_path / str(len(list(tmp_path.iterdir())))
        data.to_csv(name.with_suffix(".csv"))
        status, out, said = run("assess", f"{name}.csv", "--out", name, "--json", *options)
        assert status == 0, said
        return json.loads(out)

    return assessed


def warns(result, words):
    return any(words in warning for warning in result["warnings"])


def test_one_sample(assess):
    assert warns(assess(lfbayes.simulate(months=1).data, "--fast"), "one sample")


def test_twenty_fish(assess):
    result = assess(lfbayes.simulate(months=4, fish=5).data)
    assert warns(result, "fish") and result["interval"]["K"][1] > 2 * result["interval"]["K"][0]


def test_no_modes(assess):
    lengths = np.arange(10.5, 40)
    shares = np.exp(-0.12 * lengths) / (1 + np.exp(14 - lengths))
    counts = np.random.default_rng(0).multinomial(300, shares / shares.sum(), 12)
    assert warns(assess(table(lengths, counts, monthly(12)), "--fast"), "No modes are seen to move")


def test_thirty_years_of_months(assess):
    data, truth = lfbayes.simulate(months=360, fish=150, bin_width=2, start="1990-01")
    result = assess(data, "--fast")
    for name in ("Linf", "K"):
        assert result["estimate"][name] == pytest.approx(truth[name], rel=0.08)
    # With M and the gear's curve unknown, Z is wide. The stock is depleted, and its gear is flat.
    assert result["interval"]["Z"][0] < truth["Z"] < result["interval"]["Z"][1]
    assert result["estimate"]["SPR"] < 0.3


def test_millimetres(assess, bream):
    in_cm = assess(replace(bream, unit="cm"), "--fast")
    in_mm = assess(replace(bream, edges=10 * bream.edges, unit="mm"), "--fast")
    for name, factor in {"Linf": 10, "L50": 10, "K": 1, "Z": 1, "M": 1, "SPR": 1}.items():
        assert in_mm["estimate"][name] == pytest.approx(factor * in_cm["estimate"][name], rel=1e-3)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("earlier") / "report"
    subprocess.run(command("--out", folder), check=True, capture_output=True)
    return folder


@posix
def test_a_full_disk(report):
    before = contents(report)
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))"
    arguments = command("--out", report, "--fast", first=full)
    done = subprocess.run(arguments, capture_output=True, text=True)
    assert done.returncode == 2 and "free space" in done.stderr and "Traceback" not in done.stderr
    assert contents(report) == before


@posix
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("moment", ["sampling", "writing"])
def test_an_interruption(report, moment, stop, tmp_path):
    before, log = contents(report), tmp_path / "log"
    with log.open("w") as said:
        fast = ["--fast"] * (moment == "writing")
        process = subprocess.Popen(command("--out", report, *fast), stderr=said)
    begun = {
        "sampling": lambda: "Sampling" in log.read_text(),
        "writing": lambda: any(report.glob(".partial-*/figures/*")),
    }[moment]
    while process.poll() is None and not begun():
        time.sleep(0.05)
    time.sleep(0.3 * (moment == "sampling"))  # so that the chains are running
    process.send_signal(stop)
    assert process.wait() == 128 + stop
    assert "Traceback" not in log.read_text()
    assert contents(report) == before

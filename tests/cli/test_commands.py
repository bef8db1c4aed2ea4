import json
import re
import shutil
import subprocess
import sys

import pytest
from helpers import BREAM_FILE

import lfbayes
from lfbayes.cli import running
from lfbayes.workflows.result import Parts

ELEFAN = ("--method", "elefan", "--window", 7)


def test_fit_prints_one_line_for_each_file_and_survives_a_bad_one(run):
    status, out, err = run(
        "fit", "absent.csv", BREAM_FILE, *ELEFAN, "--no-seasonal", "--bound", "K=0.3:1", "--json"
    )
    bad, good = map(json.loads, out.splitlines())
    assert status == 2 and set(bad) == {"file", "error"} and "absent.csv" in err
    assert {"format_version", "file", "group", "unit", "method", "interval", "warnings"} <= set(
        good
    )
    growth = lfbayes.Growth(**{name: good["estimate"][name] for name in lfbayes.Growth._fields})
    assert growth.C == 0 and 0.3 <= growth.K <= 1
    assert lfbayes.score(lfbayes.restructure(lfbayes.read(BREAM_FILE), 7), growth) == good["Rn"]


def test_bootstrap_counts_its_resamples(run):
    status, out, err = run(
        "bootstrap", BREAM_FILE, *ELEFAN, "--bound", "K=0.3:1", "--resamples", 4, "--json"
    )
    assert status == 0 and json.loads(out)["resamples"] == 4 and "100%" in err


def test_assess_writes_a_whole_report_in_which_names_stay_text(run, tmp_path):
    file = shutil.copy(BREAM_FILE, tmp_path / "<script>$x^$.csv")
    status, out, _ = run(
        "assess", file, *ELEFAN, "--resamples", 5, "--out", tmp_path / "out", "--json"
    )
    summary, page = json.loads(out), (tmp_path / "out/report.html").read_text()
    assert status == 0 and summary == json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["interval"]["Z"][0] < summary["interval"]["Z"][1]
    assert summary["verdict"] is None and "--resamples" in summary["withheld"]
    assert "<script" not in page and "&lt;script&gt;" in page and 'src="http' not in page
    assert page.count("<img") == len(list((tmp_path / "out/figures").glob("*"))) >= 2


@pytest.mark.parametrize("full", [[], ["--full"]])
def test_assess_prints_its_answer_before_a_write_that_may_fail(run, monkeypatch, tmp_path, full):
    fit = lfbayes.Fit(title="", method="own", data=None, estimate={"K": 0.5})
    parts = Parts({}, {"lbb": lambda: lfbayes.Result(title="", estimate={})})
    result = lfbayes.Assessment(title="", fit=fit, estimate=fit.estimate, parts=parts)

    def write_report(_result, _folder, *, full):
        print(f"full={full}")
        raise lfbayes.InputError("the disk is full.")

    monkeypatch.setattr(lfbayes, "assess", lambda *_, **__: result)
    monkeypatch.setattr(lfbayes, "write_report", write_report)
    status, out, err = run("assess", BREAM_FILE, "--out", tmp_path, "--json", *full)
    answer, written = out.splitlines()
    assert (status, written) == (2, f"full={bool(full)}") and "the disk is full" in err
    assert list(json.loads(answer)["parts"]) == ["lbb"] * bool(full)


def test_a_closed_standard_output_does_not_cost_the_files(monkeypatch):
    def show(*_, **__):
        raise BrokenPipeError

    kept = []
    monkeypatch.setattr(running.Printing, "show", show)
    with pytest.raises(BrokenPipeError):
        running.Printing().finish("result", kept.append)
    assert kept


def test_simulate_writes_what_read_reads_and_overwrites_nothing(run, tmp_path):
    file = tmp_path / "new.csv"
    status, out, _ = run("simulate", "--out", file, "--k", 0.8, "--fish", 50, "--json")
    assert status == 0 and json.loads(out)["truth"]["K"] == 0.8
    assert run("simulate", "--out", file)[0] == 2
    assert lfbayes.read(file).counts.sum() == 600


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1,4,5\n2,-7,3\n3,1,1", [], "-7"),
        ("1,4,5\n2,many,3\n3,1,1", [], "many"),
        ("1,4,5", [], "one length class"),
        ("1,0,0\n2,7,3\n3,0,0", [], "peak"),
        ("1,4,5\n2,7,3\n3,1,1", ["--window", 4], "odd"),
        ("1,4,5\n2,7,3\n3,1,1", ["--bound", "K=2:1"], "reversed"),
        ("1,4,5\n2,7,3\n3,1,1", ["--bound", "K=nan:1"], "finite"),
        ("1,4,5\n2,7,3\n3,1,1", ["--bound", "K"], "K=0.1:1"),
    ],
)
def test_bad_input_gets_one_plain_message(run, tmp_path, text, options, message):
    file = tmp_path / "bad.csv"
    file.write_text(f"length,2021-01-15,2021-02-15\n{text}\n")
    status, out, err = run("fit", file, "--method", "elefan", *options, "--json")
    assert (status, out) == (2, "")
    assert message in err.splitlines()[-1] and "bad.csv" in err and "Traceback" not in err


def test_a_folder_of_other_files_is_refused(run, tmp_path):
    (tmp_path / "thesis.docx").touch()
    status, _, err = run("assess", BREAM_FILE, "--out", tmp_path)
    assert status == 2 and "thesis.docx" in err


def test_importing_changes_no_jax_setting():
    code = (
        "import jax, lfbayes; before = dict(jax.config.values); "
        "[getattr(lfbayes, name) for name in lfbayes.__all__]; assert jax.config.values == before"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_help_of_assess_begins_with_the_few_options_that_matter(run):
    panels = run("assess", "--help")[1].split("╭")[2:]
    options = [re.findall(r"^│[ *]{1,4}(--[\w-]+)", panel, re.MULTILINE) for panel in panels]
    assert options[0] == ["--out", "--m", "--maturity", "--linf", "--k", "--catches"]
    assert max(map(len, options)) <= 12

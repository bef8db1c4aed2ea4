import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import BREAM_FILE

INPUTS = Path(__file__).parent.parent / "readers" / "inputs"
EXPECTED = json.loads((INPUTS / "expected.json").read_text())


def trimmed(table):
    counts = np.array(table["counts"])
    first, last = np.flatnonzero(counts.any(axis=0))[[0, -1]]
    return table["dates"], table["edges"][first : last + 2], counts[:, first : last + 1].tolist()


@pytest.mark.parametrize("name", EXPECTED["files"])
def test_each_sample_layout_gives_its_result(run, name):
    case = EXPECTED["files"][name]
    status, out, err = run("describe", INPUTS / name, "--json", *case.get("options", []))
    if case["result"] == "refused":
        assert (status, out) == (2, "") and name in err
        assert any(text in err for text in case["message_has_one_of"])
    else:
        assert status == 0
        assert trimmed(json.loads(out)) == trimmed(EXPECTED["table"])
        assert any(case.get("note_has", "") in note for note in json.loads(out)["notes"])


def test_the_description_has_layout_order_classes_samples_and_advice(run):
    out = run("describe", INPUTS / "semicolons.csv")[1]
    for text in ("classes by dates", "day-month-year", "width 1.5", "2021-12-15", "--window"):
        assert text in out


@pytest.mark.parametrize(
    ("table", "advice"),
    [
        ("length,n\n10,5\n11,7\n12,3", "cannot give growth"),
        ("length,2021-01-15,2021-06-15\n10,50,50\n11,70,70\n12,30,30", "no mode moves"),
        ("length,2021-01-15\n10,5\n11,7\n12,3", "one sample"),
    ],
)
def test_data_that_cannot_give_growth_are_told_so(run, tmp_path, table, advice):
    (tmp_path / "t.csv").write_text(table)
    assert advice in " ".join(
        json.loads(run("describe", tmp_path / "t.csv", "--json")[1])["advice"]
    )


def test_out_writes_a_clean_table_and_never_overwrites(run, tmp_path):
    arguments = "describe", INPUTS / "one_trip_per_row.csv", "--out", tmp_path / "clean.csv"
    assert run(*arguments)[0] == 0
    assert (tmp_path / "clean.csv").read_text() == (INPUTS / "clean.csv").read_text()
    assert run(*arguments)[0] == 2


def test_by_prints_a_line_for_each_group(run):
    lines = run("describe", BREAM_FILE, "--by", "year", "--json")[1].splitlines()
    assert [json.loads(line)["group"] for line in lines] == ["2020", "2021"]


def test_describe_imports_no_heavy_library():
    code = (
        "import sys; from lfbayes.cli.main import main; "
        "sys.exit(main(['describe', sys.argv[1]]) "
        "or bool({'jax', 'scipy', 'pandas'} & {*sys.modules}))"
    )
    subprocess.run([sys.executable, "-c", code, BREAM_FILE], check=True, capture_output=True)


def test_describe_leaves_the_verdict_on_growth_to_the_fit(run):
    advice = json.loads(run("describe", BREAM_FILE, "--json")[1])["advice"]
    assert "grade of support" in advice[-1] and "enough" not in " ".join(advice)


def test_the_terminal_tells_only_of_choices_unless_it_is_asked(run, tmp_path):
    rows = [f"{kind},{20.5 + i},{40 - 3 * i}" for kind in ("ak", "tl") for i in range(12)]
    (tmp_path / "t.csv").write_text("\n".join(["qx,length,count", *rows]))
    command = "classic", "catch-curve", tmp_path / "t.csv", "--linf", 40, "--k", 0.5
    (told,) = [line for line in run(*command)[2].splitlines() if "t.csv: " in line]
    assert "'qx'" in told
    assert "one count a row" in run(*command, "--verbose")[2]

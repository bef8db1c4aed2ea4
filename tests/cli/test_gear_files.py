import json

import pytest

NET = "length,2021-01-15,2021-06-15\n10.5,5,1\n11.5,7,2\n12.5,3,4\n"
LINE = "length,2021-06-15\n12.5,6\n13.5,8\n"


@pytest.fixture
def files(tmp_path):
    (tmp_path / "net.csv").write_text(NET)
    (tmp_path / "line.csv").write_text(LINE)
    return tmp_path / "net.csv", tmp_path / "line.csv"


def test_describe_shows_each_gear(run, files):
    status, out, _ = run("describe", *files, "--gears", "file")
    assert status == 0 and "Gear net: 22 fish in 2 samples" in out and "Gear line: 14 fish" in out
    found = json.loads(run("describe", *files, "--gears", "file", "--json")[1])
    assert found["counts"] == [[5, 7, 3, 0], [1, 2, 10, 8]]
    assert found["gears"]["line"] == {"dates": ["2021-06-15"], "counts": [[0, 0, 6, 8]]}
    assert json.loads(run("describe", files[0], "--json")[1])["gears"] == {}


def test_out_joins_the_files_in_one_that_keeps_the_gears(run, files, tmp_path):
    clean = tmp_path / "clean.csv"
    first = json.loads(run("describe", *files, "--gears", "file", "--out", clean, "--json")[1])
    assert json.loads(run("describe", clean, "--json")[1])["gears"] == first["gears"]
    status, _, err = run("describe", clean, "--gears", "gaer")
    assert status == 2 and "clean.csv" in err and "'gaer'" in err


@pytest.mark.parametrize("command", ["fit", "sample", "assess"])
def test_a_bad_file_is_named_by_its_gear(run, files, tmp_path, command):
    files[1].write_text(LINE.replace("8", "-8"))
    output = "--out" if command == "assess" else "--save"
    status, out, err = run(command, *files, "--gears", "file", output, tmp_path / "new", "--json")
    assert (status, out) == (2, "") and "in the gear 'line'" in err and "negative" in err


def test_assess_takes_several_files_only_as_gears(run, files, tmp_path):
    status, _, err = run("assess", *files, "--out", tmp_path / "report")
    assert status == 2 and "--gears file" in err

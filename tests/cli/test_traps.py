"""Files that are easily misread, one of each kind, and the options that name their columns."""

import json
from pathlib import Path

import pytest

TRAPS = Path(__file__).parent.parent / "readers" / "inputs" / "traps"
CASES = json.loads((TRAPS / "cases.json").read_text())
REFUSALS = {"refused_with_one_of", "or_refused_with_one_of"}


def text(found):
    return " ".join(found.get("notes", []) + found.get("advice", []))


def holds(found, wanted, rel):
    return {name: found[name] for name in wanted} == pytest.approx(wanted, rel=rel)


CHECKS = {
    "fish": lambda found, fish: sum(map(sum, found["counts"])) == fish,
    "samples": lambda found, samples: len(found["counts"]) == samples,
    "first_date": lambda found, date: found["dates"][0] == date,
    "unit": lambda found, unit: found["unit"] == unit,
    "or_longest_under": lambda found, length: found["edges"][-1] < length,
    "first_N": lambda found, fish: found["N"][0] == pytest.approx(fish, rel=1e-3),
    "marks": lambda found, marks: len(found["rows"]) == marks,
    "first_mark": lambda found, row: holds(found["rows"][0], row, rel=1e-6),
    # By SciPy's curve_fit on the logs of the lengths, which is nearly the same model.
    "least_squares_growth": lambda found, growth: holds(found["estimate"], growth, rel=0.05),
    "says_one_of": lambda found, words: any(word in text(found) for word in words),
    "never_says": lambda found, word: word not in text(found),
}


def case(one):
    name = next(word for word in one["command"] if (TRAPS / word).is_file())
    return pytest.param(one["command"], one["expected"], id=name)


@pytest.mark.parametrize(("command", "expected"), [case(one) for one in CASES])
def test_each_trap_is_read_right_or_refused_by_name(run, monkeypatch, command, expected):
    values = expected.keys() - REFUSALS
    assert values <= CHECKS.keys()
    monkeypatch.chdir(TRAPS)
    status, out, err = run(*command, "--json")
    if status:
        words = [word for key in REFUSALS for word in expected.get(key, [])]
        assert status == 2 and any(word in err.split(": ", 2)[-1] for word in words)
        return
    assert values, "it was accepted, and the case has no right values"
    assert [key for key in values if not CHECKS[key](json.loads(out), expected[key])] == []


def test_columns_delimiter_and_encoding_can_be_named(run, tmp_path):
    path = tmp_path / "fish.txt"
    path.write_bytes("Год:Длина:Шт\n2019:10:3\n2019:11:4\n2020:10:5\n".encode("cp1251"))
    columns = ["--column", "year=Год", "--column", "length=длина", "--column", "count=3"]
    out = run("describe", path, *columns, "--delimiter", ":", "--encoding", "cp1251", "--json")[1]
    assert json.loads(out)["counts"] == [[3, 4], [5, 0]]


def test_a_second_file_has_its_own_columns_and_its_errors_say_so(run, tmp_path):
    catches, landings = tmp_path / "catches.csv", tmp_path / "landings.csv"
    catches.write_text("length,2021\n10,40\n12,30\n14,20\n16,10\n")
    landings.write_text("year,a_kg,b_kg\n2021,5,50\n")
    vpa = ["vpa", "length", catches, "--linf", 25, "--k", 0.5, "--m", 0.5, "--terminal-f", 0.5]
    vpa += ["--landings", landings, "--weight", "0.01:3", "--json"]
    status, _, err = run(*vpa)
    assert status == 2 and "--column landings.weight=a_kg" in err
    small, large = (
        json.loads(run(*vpa, "--column", f"landings.weight={name}")[1])["N"][0]
        for name in ("a_kg", "b_kg")
    )
    assert large == pytest.approx(10 * small)


@pytest.mark.parametrize(
    ("column", "message"),
    [("girth=x", "--column takes"), ("age.length=x", "names no file"), ("length=x", "Choose from")],
)
def test_a_wrong_role_file_or_header_lists_the_right_ones(run, column, message):
    status, _, err = run("describe", TRAPS / "data_word.csv", "--column", column)
    assert status == 2 and message in err

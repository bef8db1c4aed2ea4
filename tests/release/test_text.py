"""Users' text stays text in every page, table and figure."""

import csv
import shutil

import numpy as np
import pandas as pd
import pytest
from example_files import single_fish, write_all

import lfbayes

pytestmark = pytest.mark.slow
NAMES = ("<script>", "=SUM(A1)", "$x^$")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_all(tmp_path)
    return tmp_path


def assert_text(folder):
    """A figure that took $x^$ for a formula would have failed to draw."""
    pages = [path.read_text() for path in folder.rglob("report.html")]
    assert pages and not any("<script" in page for page in pages)
    assert any("&lt;script&gt;" in page for page in pages)
    for path in folder.rglob("*.csv"):
        cells = [cell for row in csv.reader(path.read_text().splitlines()) for cell in row]
        assert not [cell for cell in cells if cell.startswith("=")], path


def test_files_species_and_columns(folder, run):
    fish = single_fish(lfbayes.read("catches.csv"), np.random.default_rng(0))
    fish = pd.concat(fish.assign(**{NAMES[0]: name}) for name in NAMES)
    fish.rename(columns={"length_cm": NAMES[1], "date": NAMES[2]}).to_csv(NAMES[1], index=False)
    columns = "--length-column", NAMES[1], "--date-column", NAMES[2]
    assert (
        run("assess", NAMES[1], *columns, "--by", NAMES[0], "--fast", "--full", "--out", "out/a")[0]
        == 0
    )
    for number, name in enumerate(NAMES):
        options = *columns, "--where", f"{NAMES[0]}={name}", "--method", "slca"
        assert run("compare", NAMES[1], *options, "--out", f"out/{number}")[0] == 0
    reported = {page.parent.name for page in folder.glob("out/a/*/report.html")}
    assert reported == {"script", "SUM_A1", "x", "_ranking"}
    assert_text(folder / "out")


def test_indices(folder, run):
    indices = [f"--index={shutil.copy('survey.csv', f'{name}.csv')}" for name in NAMES]
    arguments = "catch_at_age.csv", "--m", 0.2, "--fast", *indices, "--out", "out"
    assert run("vpa", "tune", *arguments)[0] == 0
    assert_text(folder / "out")


def test_scenarios(folder, run):
    scenarios = "".join(f"[scenarios.'{name}']\nK = 0.5\n" for name in NAMES)
    (folder / "spec.toml").write_text(
        f"format_version = 1\nreplicates = 2\nmethods = ['slca']\n{scenarios}"
    )
    assert run("study", "spec.toml", "--out", "out", "--workers", 1)[0] == 0
    assert_text(folder / "out")


def test_own_methods_and_fish(folder, bream):
    methods = {name: lambda data: {"Linf": 40, "K": 0.5} for name in NAMES}
    lfbayes.write_report(lfbayes.compare_methods(bream, methods, progress=False), "out/methods")
    scales = (
        pd.read_csv("scales.csv")
        .astype({"id": str})
        .replace({"id": dict(zip("012", NAMES, strict=True))})
    )
    curves = [lfbayes.BodyScaleCurve(n, lambda L, a, b: a + b * L, (0, 1), "sph") for n in NAMES]
    lfbayes.write_report(lfbayes.back_calculate(lfbayes.read_marks(scales), curves), "out/marks")
    assert_text(folder / "out")

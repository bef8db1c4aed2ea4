"""Every example in the README and docs/ is run as it is written, on files made here."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from example_files import write_all
from run_notebooks import NOTEBOOKS, executed

import lfbayes

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
QUICK = ("data.md", "formats.md", "tropfishr.md")
INSTALLERS = ("pip", "python")  # tests/release installs the package


def blocks(page):
    found = re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.M | re.S)
    return [(language, code) for language, code in found if language not in ("text", "r")]


def test_every_block_is_in_a_language_that_is_run_or_is_known_not_to_be():
    found = {(page.name, language) for page in PAGES for language, _ in blocks(page)}
    assert sorted(pair for pair in found if pair[1] not in ("python", "sh", "toml")) == []


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_all(tmp_path)
    shutil.copytree(ROOT / "models", tmp_path / "models")
    yield tmp_path
    plt.close("all")


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[] if page.name in QUICK else [pytest.mark.slow])
        for page in PAGES
        if blocks(page)
    ],
)
def test_the_examples_of_a_page_run(page, folder, run):
    names = {}
    for language, code in sorted(blocks(page), key=lambda block: block[0] != "toml"):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "toml" and "scenarios" in tomllib.loads(code):
            (folder / "spec.toml").write_text(code)
        elif language == "toml":
            (folder / "model.toml").write_text(code)
            assert lfbayes.read_model("model.toml") != lfbayes.CohortModel()
        else:
            for line in code.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                if program == "make":  # tests/release runs the demo
                    assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text()
                    continue
                if program in INSTALLERS:
                    continue
                status, _, said = run(*arguments)
                assert (program, status) == ("lfbayes", 0), f"{line}\n{said}"


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_draws(path):
    outputs = [output for cell in executed(path).cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 2
    assert not [output.text for output in outputs if output.get("name") == "stderr"]

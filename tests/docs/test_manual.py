"""The manual is complete, and its links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from make_api import page as api_page
from make_api import public
from make_site import MENU, command_pages, gather

import lfbayes
from lfbayes.cli.main import COMMANDS

ROOT = Path(__file__).parents[2]
DOCS = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", ROOT / "benchmarks" / "README.md", *DOCS]
FLAG = re.compile(r"(?<![\w-])--[a-z][\w-]*")
OTHER_FLAGS = (
    "--help",
    "--version",
    "--constraint",
    "--editable",
    "--no-deps",
)  # the last are pip's
CITATION = re.compile(
    r"([A-Z][A-Za-z]+)(?:(?:,| &| and) (?:van )?[A-Z][\w-]+)*(?: et al\.)?(?:'s)?"
    r" \(?((?:19|20)\d\d)[,;)]"
)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_and_named_files_exist(page):
    text = page.read_text(encoding="utf-8")
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (path, anchor)
    for path in re.findall(r"\b(?:benchmarks|models)/[\w/]+\.(?:py|toml)", text):
        assert (ROOT / path).exists() or (ROOT / "lfbayes" / path).exists(), path


def test_the_pages_that_the_code_and_the_notebooks_name_exist():
    sources = [*(ROOT / "lfbayes").rglob("*.py"), *(ROOT / "notebooks").glob("*.ipynb")]
    for source in sources:
        text = source.read_text(encoding="utf-8")
        for path, anchor in re.findall(r"\b((?:docs|benchmarks)/\w+\.md)#?([\w-]*)", text):
            page = ROOT / path
            assert page.exists() and (not anchor or anchor in anchors(page)), (source, path, anchor)


def test_the_api_reference_is_up_to_date():
    assert (ROOT / "docs" / "api.md").read_text(encoding="utf-8") == api_page(), "run make docs"


def test_the_citation_and_the_changelog_name_this_version():
    assert re.findall(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text(), re.M)[0] == (
        lfbayes.__version__
    )
    assert f"\nversion: {lfbayes.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_every_page_is_in_the_menu_of_the_site_and_in_the_readme():
    listed = " ".join(MENU.values()).split()
    assert sorted(listed) == sorted([*(page.stem for page in DOCS), "commands"])
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in DOCS if f"(docs/{page.name})" not in readme] == []


@pytest.fixture(scope="module")
def commands():
    return command_pages()


def test_every_command_has_a_page_that_lists_the_flags_of_its_help(commands, run):
    assert set(commands) == {"commands.md", *(f"commands/{name}.md" for name in COMMANDS)}
    first_command = commands["commands/vpa.md"].split("\n## ")[1]
    _, shown, _ = run("vpa", "length", "--help")
    assert set(FLAG.findall(first_command)) == set(FLAG.findall(shown))


def test_every_flag_that_the_manual_names_exists(commands):
    scripts = [path.read_text(encoding="utf-8") for path in (ROOT / "benchmarks").glob("*.py")]
    known = {*FLAG.findall(" ".join([*commands.values(), *scripts])), *OTHER_FLAGS}
    named = {(page.name, flag) for page in PAGES for flag in FLAG.findall(page.read_text("utf-8"))}
    assert sorted(pair for pair in named if pair[1] not in known) == []


def test_every_work_that_is_cited_is_in_the_references():
    references = (ROOT / "docs" / "references.md").read_text(encoding="utf-8").splitlines()
    texts = [page.read_text(encoding="utf-8") for page in PAGES]
    texts += [thing.__doc__ or "" for _, thing in public()]
    cited = {pair for text in texts for pair in CITATION.findall(" ".join(text.split()))}
    assert ("Somers", "1988") in cited
    missing = [
        (author, year)
        for author, year in sorted(cited)
        if not any(author in line and f"({year})" in line for line in references)
    ]
    assert missing == []


@pytest.mark.slow
def test_the_site_builds_and_loads_nothing_from_other_hosts(tmp_path):
    gather(tmp_path / "pages")
    options = ["--quiet", "--fail-on-warning", "--conf-dir", ROOT / "docs"]
    command = [sys.executable, "-m", "sphinx", *options, tmp_path / "pages", tmp_path / "site"]
    subprocess.run(command, check=True)
    for page in (tmp_path / "site").rglob("*.html"):
        html = page.read_text(encoding="utf-8")
        assert not re.findall(r"<(?:script|link|img|iframe)[^>]*\"(?:https?:)?//", html), page
    assert "catch_curve" in (tmp_path / "site" / "searchindex.js").read_text(encoding="utf-8")

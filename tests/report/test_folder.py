import base64
import errno
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

from lfbayes import InputError, files
from lfbayes.report.document import as_text, write_document
from lfbayes.report.folder import new_folder, safe_name
from lfbayes.report.sections import Chapter, Picture, Section


def write(folder, text, failure=None):
    with new_folder(folder) as scratch:
        (scratch / "report.html").write_text(text)
        if failure:
            raise failure


def test_an_earlier_result_is_kept(tmp_path):
    for text in "abc":
        write(tmp_path, text)
    places = ["earlier/1", "earlier/2", "."]
    assert [(tmp_path / place / "report.html").read_text() for place in places] == list("abc")


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "full"), InputError)],
)
def test_a_failed_write_changes_nothing(tmp_path, failure, seen):
    write(tmp_path / "old", "a")
    before = sorted(tmp_path.rglob("*"))
    for folder in ("old", "new", "new/deep/down"):
        with pytest.raises(seen):
            write(tmp_path / folder, "b", failure)
    assert sorted(tmp_path.rglob("*")) == before
    assert (tmp_path / "old/report.html").read_text() == "a"


def test_runs_that_finish_together_each_keep_a_whole_result(tmp_path, monkeypatch):
    rename = Path.rename

    def slowly(source, target):
        time.sleep(0.02)
        return rename(source, target)

    def write_after(turn):
        time.sleep(0.015 * (turn // 2))  # so that some begin while others are moving in
        write(tmp_path, str(turn))

    monkeypatch.setattr(Path, "rename", slowly)
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(write_after, range(8)))
    assert sorted(page.read_text() for page in tmp_path.rglob("report.html")) == list("01234567")
    assert sorted(os.listdir(tmp_path)) == [".lfbayes-files", "earlier", "report.html"]


def test_a_live_runs_lock_is_named_and_a_killed_runs_is_cleared(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "LOCK_WAIT", 0.5)
    hold = (
        "import pathlib, sys; from lfbayes.files import locked\n"
        "with locked(pathlib.Path(sys.argv[1])): print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, tmp_path], **pipes) as other:
        other.stdout.readline()
        with pytest.raises(InputError, match=files.LOCK):
            write(tmp_path, "a")
        other.kill()
    write(tmp_path, "b")
    assert sorted(os.listdir(tmp_path)) == [".lfbayes-files", "report.html"]


def test_other_files_are_never_touched(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match="holds other files"):
        write(tmp_path, "ours")
    assert (tmp_path / "report.html").read_text() == "mine"


def test_text_cannot_become_a_formula():
    table = as_text(pd.DataFrame({"=a": ["=SUM(A1)", "cod"], "x": [-1.5, 2]}))
    assert table.to_dict("list") == {"'=a": ["'=SUM(A1)", "cod"], "x": [-1.5, 2]}


def test_a_cell_stays_text_and_its_range_stays_on_one_line(tmp_path):
    cells = pd.DataFrame({"name": ["<b>", "1.5 to 2.5"], "value": ["0.5 (0.1 to 1,200)", ""]})
    sections = [Section("Cells", tables=[cells])]
    path = write_document(tmp_path, title="", chapters=[Chapter(sections)], summary={}, tables={})
    page = path.read_text()
    assert (
        "<b>" not in page and "<span>&lt;b&gt;</span>" in page and "<span>1.5 to 2.5</span>" in page
    )
    assert "0.5 <small>(0.1 to 1,200)</small>" in page


@pytest.mark.parametrize("pdf", [False, True])
def test_the_page_embeds_the_png_and_a_pdf_is_written_on_request(bream, tmp_path, pdf):
    sections = [Section("", pictures=[Picture("histograms", "", bream, name="line")])]
    page = write_document(
        tmp_path, title="", chapters=[Chapter(sections)], summary={}, tables={}, pdf=pdf
    )
    assert base64.b64encode((tmp_path / "figures/line.png").read_bytes()) in page.read_bytes()
    assert (tmp_path / "figures/line.pdf").exists() == pdf


def test_a_failed_move_leaves_no_empty_archive(tmp_path, monkeypatch):
    write(tmp_path, "a")
    before = sorted(tmp_path.rglob("*"))
    rename = Path.rename

    def locked(source, target):
        if source.name == "report.html" and source.parent == tmp_path:
            raise PermissionError(errno.EACCES, "the file is open in another program")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", locked)
    with pytest.raises(InputError, match="open in another program"):
        write(tmp_path, "b")
    assert sorted(tmp_path.rglob("*")) == before


def test_a_report_is_built_in_a_folder_as_open_as_any_other(tmp_path):
    """Windows gives files the permissions of the folder in which they were made."""
    (tmp_path / "usual").mkdir()
    with new_folder(tmp_path / "out") as scratch:
        assert scratch.stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_a_read_only_folder_is_refused_before_the_work(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: False)
    with pytest.raises(InputError, match="cannot be written to"):
        write(tmp_path / "out", "a", AssertionError("the work began"))


def test_names_suit_windows_and_differ_in_more_than_case():
    taken = set()
    texts = ["CON", "nul", "Com1", "aux.", "a/b:c", "A b c", "..", "Łeba", "console"]
    names = ["CON_", "nul_", "Com1_", "aux_", "a_b_c", "A_b_c_", "group", "Łeba", "console"]
    assert [safe_name(text, taken) for text in texts] == names


def test_only_a_table_with_accents_gets_the_mark_that_excel_needs(tmp_path):
    tables = {name: pd.DataFrame({"port": [name]}) for name in ("Łeba", "Hel")}
    write_document(tmp_path, title="", chapters=[], summary={}, tables=tables)
    assert (tmp_path / "tables/Łeba.csv").read_text("utf-8") == "\ufeffport\nŁeba\n"
    assert (tmp_path / "tables/Hel.csv").read_text("ascii") == "port\nHel\n"


def test_a_figure_that_is_named_after_a_gear_stays_in_its_folder(tmp_path, bream):
    pictures = [Picture("histograms", "", bream, name=name) for name in ("a/b.L50", "a:b.L50")]
    chapters = [Chapter([Section("Gears", pictures=pictures)])]
    write_document(tmp_path, title="", chapters=chapters, summary={}, tables={}, pdf=False)
    assert len([*tmp_path.glob("figures/*.png")]) == 2

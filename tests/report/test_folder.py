import errno

import pandas as pd
import pytest

from lfbayes import InputError
from lfbayes.report.document import Section, as_text, write_document
from lfbayes.report.folder import new_folder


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
    for folder in ("old", "new"):
        with pytest.raises(seen):
            write(tmp_path / folder, "b", failure)
    assert sorted(tmp_path.rglob("*")) == before
    assert (tmp_path / "old/report.html").read_text() == "a"


def test_other_files_are_never_touched(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match="holds other files"):
        write(tmp_path, "ours")
    assert (tmp_path / "report.html").read_text() == "mine"


def test_text_cannot_become_a_formula():
    table = as_text(pd.DataFrame({"=a": ["=SUM(A1)", "cod"], "x": [-1.5, 2]}))
    assert table.to_dict("list") == {"'=a": ["'=SUM(A1)", "cod"], "x": [-1.5, 2]}


def test_a_cell_stays_text_and_its_range_stays_on_one_line(tmp_path):
    cells = pd.DataFrame({"name": ["<b>", "<i> 1 to 2"], "meaning": ["0.5 (0.1 to 1,200)", ""]})
    sections = [Section("Cells", tables=[cells])]
    path = write_document(tmp_path, title="", sections=sections, summary={}, tables={}, files={})
    page = path.read_text()
    assert "<b>" not in page and "&lt;i&gt; <span>1 to 2</span>" in page
    assert "0.5 <span>(0.1 to 1,200)</span>" in page

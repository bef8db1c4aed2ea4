"""The body of a long text file is split by pandas, and must come out as Python's csv gives it."""

import csv
import io
import subprocess
import sys

import numpy as np
import pytest

from lfbayes import InputError
from lfbayes.readers.files import grid, text

FISH = 1500
LINES = [
    "id,date,port,code,length",
    *(
        f"F{i},2021-0{1 + i // 500}-15,{'Río' if i % 3 else 'Sul'},00{i % 7},{10 + i % 9}.50"
        for i in range(FISH)
    ),
]


@pytest.fixture(autouse=True)
def short_blocks(monkeypatch):
    monkeypatch.setattr(grid, "LONG_LIST", 600)
    monkeypatch.setattr(text, "LONG_LIST", 600)
    monkeypatch.setattr(text, "BLOCK", 4000)


def with_line(line):
    return "\n".join([*LINES[:1000], line, *LINES[1000:]])


ODD_LINES = {
    "empty": "",
    "blank cells": ",,,,",
    "short": "F,2021-02-15",
    "long": "F,2021-02-15,Sul,1,12,a remark",
    "quoted": '"F","2021-02-15","the ""old"" port",NA,12',
    "a quoted comma": 'F,2021-02-15,"Vigo, Spain",1,12',
    "a quoted line end": 'F,2021-02-15,"Vigo\nSpain",1,12',
    "padded": "\xa0, 2021-02-15 ,Sul\0\0,1,12",
    "a long name": f"F,2021-02-15,{'ñ' * 19},1,12",
    "a very long name": f"{'F' * 500},2021-02-15,Sul,1,12",
}


@pytest.mark.parametrize("line", ODD_LINES.values(), ids=ODD_LINES)
def test_every_cell_is_as_it_was_written(line):
    content = with_line(line)
    found = text.read_text(content.encode())
    rows = [[cell.strip(" \xa0\0") for cell in row] for row in csv.reader(io.StringIO(content))]
    expected = {number: row for number, row in enumerate(rows, 1) if any(row)}
    assert found.lines.tolist() == list(expected)
    assert [found.row(i)[:width] for i, width in enumerate(found.widths)] == [*expected.values()]
    assert len(found.ids) > FISH / 2


def test_rows_are_chosen_and_named_far_down_the_file(read):
    data = read(with_line(""), where={"id": "F1400"}, bin_width=1)
    assert (data.dates.astype(str).tolist(), data.edges[0]) == (["2021-03-15"], 15)
    np.testing.assert_array_equal(read(with_line("")).counts.sum(axis=1), [500] * 3)
    with pytest.raises(InputError, match="line 1001"):
        read(with_line("F,2021-02-15,Sul,1,1x"))


def test_a_late_accent_decides_the_encoding():
    content = with_line("F,2021-02-15,Marín,1,12").replace("Río", "Rio").encode("cp1252")
    assert text.read_text(content).row(1000)[2] == "Marín"


def test_a_text_file_needs_no_heavy_library():
    code = "import sys, lfbayes; lfbayes.example(); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    heavy = {"jax", "matplotlib", "pandas", "python_calamine", "rdata", "scipy", "xarray", "xlrd"}
    assert not heavy & set(done.stdout.split())

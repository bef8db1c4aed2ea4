"""Encodings, workbooks, R files and DataFrames; their limits; and damage to them."""

import gzip
import io
import tracemalloc
import zipfile
from contextlib import suppress
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

import lfbayes
from lfbayes import InputError
from lfbayes.readers.files.limits import LIMITS

DAYS = [date(2021, 1, 15), date(2021, 3, 15)]
ROWS = [["Tamaño", *DAYS], [10.5, 4, 1], [11.5, 0, 7], [12.5, 2, 3]]
WIDE = pd.DataFrame(ROWS[1:], columns=["length", *DAYS])
LONG = WIDE.melt("length", var_name="date", value_name="count")
INPUTS = sorted((Path(__file__).parent / "inputs").glob("*.csv"))


def check(data):
    assert data.dates.tolist() == DAYS
    assert (data.edges.tolist(), data.counts.tolist()) == ([10, 11, 12, 13], [[4, 0, 2], [1, 7, 3]])


def workbook(kind, **sheets):
    stream = io.BytesIO()
    if kind == "xls":
        book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="dd/mm/yyyy")
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for i, row in enumerate(rows):
                for j, cell in enumerate(row):
                    sheet.write(i, j, cell, *[dated] * isinstance(cell, date))
        book.save(stream)
    else:
        with pd.ExcelWriter(stream, engine={"xlsx": "openpyxl", "ods": "odf"}[kind]) as writer:
            for name, rows in sheets.items():
                pd.DataFrame(rows).to_excel(writer, sheet_name=name, header=False, index=False)
    return stream.getvalue()


def rds(value):
    converted = rdata.conversion.convert_python_to_r_data(value)
    return rdata.unparser.unparse_data(converted, file_type="rds")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac-roman"])
@pytest.mark.parametrize(
    ("delimiter", "mark", "end"),
    [
        (",", ".", "\r\n"),
        (";", ",", "\r\n"),
        ("\t", ",", "\r"),
        (" ", ",", "\n"),
        ("   ", ".", "\n"),
    ],
)
def test_text_in_any_locale(read, encoding, delimiter, mark, end):
    text = end.join(delimiter.join(map(str, row)) for row in ROWS).replace(".", mark)
    check(read(text.encode(encoding)))


def test_one_column_with_decimal_commas(read):
    assert read("Merluza / talla / 10,5 / 11,5 / 11", bin_width=1).counts.tolist() == [[1, 2]]


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_the_only_sheet_with_a_table_is_read(read, kind):
    check(read(workbook(kind, Notes=[["About"], ["A survey"]], Data=ROWS)))


@pytest.mark.parametrize("count", [1, -1])
def test_two_tables_need_a_choice_even_if_one_is_faulty(read, count):
    content = workbook("xlsx", Hake=ROWS, Sole=[*ROWS, [13.5, count, 0]])
    with pytest.raises(InputError, match=r"--sheet: Hake, Sole"):
        read(content)
    check(read(content, sheet="hake"))


def test_an_lfq_object_equals_its_csv(peer_data, alba):
    data = peer_data("alba.rda")
    for name in ("dates", "edges", "counts"):
        np.testing.assert_array_equal(getattr(data, name), getattr(alba, name))


def test_rds_files_hold_lfq_lists_or_data_frames(read):
    days = np.array([str(day) for day in DAYS])
    catch = WIDE[DAYS].to_numpy(float)
    check(
        read(gzip.compress(rds({"midLengths": WIDE.length.values, "dates": days, "catch": catch})))
    )
    check(read(rds(LONG.astype({"date": "string", "count": float}))))


@pytest.mark.parametrize(
    "frame",
    [
        WIDE,
        WIDE.set_index("length"),
        WIDE.set_index("length").rename_axis(None),
        WIDE.set_index("length").T,
        WIDE.drop(columns="length").set_axis(pd.interval_range(10, 13, closed="left")),
        LONG,
        LONG.sample(frac=1, random_state=0),
        LONG.set_index(["date", "length"]),
        LONG.astype({"date": "datetime64[s]", "length": "float32", "count": "Int64"}),
        LONG.assign(date=pd.to_datetime(LONG.date).dt.to_period("M")),
        LONG.pivot_table(index="length", columns="date", values=["count"]),
    ],
)
def test_data_frames(frame):
    check(lfbayes.read(frame))


def test_a_long_list_with_ids_keeps_every_cell(read):
    rows = [f"F{i},{10 + i % 4},T{i if i < 21_000 else ''}" for i in range(22_000)]
    rows[21_500] = "F21500,10"
    text = " / ".join(["id,length,tag", *rows])
    assert read(text).counts.tolist() == [[5500] * 4]
    assert read(text, where={"id": "F21999", "tag": "T"}, bin_width=1).edges[0] == 13


def test_paths_that_are_no_files_are_refused(tmp_path):
    for source in (tmp_path, tmp_path / "absent.csv", 3, "a\0b"):
        with pytest.raises(InputError):
            lfbayes.read(source)


def far_cell():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1000000"] = "length", 1
    book.save(stream)
    return stream.getvalue()


def repeated_cells():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(
            "content.xml",
            '<table:table-row table:number-rows-repeated="1000000"><table:table-cell '
            'table:number-columns-repeated="9000" office:value-type="float"/></table:table-row>',
        )
    return stream.getvalue()


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (far_cell, {}),
        (repeated_cells, {}),
        (lambda: "1," * 1_000_000, {}),
        (lambda: "1 " * 1_000_000, {}),
        (lambda: "a" + ",a" * 15_000 + " / 1" * 10_000, {}),
        (lambda: "length / 1 / 900", {"bin_width": 1e-6}),
    ],
)
def test_limits_are_refused_before_allocating(read, make, options):
    content = make()
    read("length / 1 / 2")  # so that imports are not counted
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"limit|5,000"):
            read(content, **options)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


def test_too_many_samples_are_told_to_pool(monkeypatch):
    monkeypatch.setitem(LIMITS, "samples", 1)
    with pytest.raises(InputError, match="--pool month"):
        lfbayes.read(LONG)


def test_packed_files_are_limited_by_their_unpacked_size(read, monkeypatch):
    book = workbook("xlsx", Data=ROWS)
    monkeypatch.setitem(LIMITS, "bytes", len(book) + 1)
    for content in (book, gzip.compress(b"1\n" * len(book))):
        with pytest.raises(InputError, match="bytes"):
            read(content)


@cache
def binary_files():
    books = [workbook(kind, Data=ROWS) for kind in ("xlsx", "xls", "ods")]
    frame = rds(LONG.astype({"date": "string", "count": float}))
    return [*books, frame, gzip.compress(frame, mtime=0)]


def damaged(content, edits):
    for place, size, insert in edits:
        start = place % (len(content) + 1)
        content = content[:start] + insert + content[start + size :]
    return content


def edits(inserts):
    sizes = st.sampled_from([0, 1, 1, 2, 9, 70, 10**6])
    return st.lists(st.tuples(st.integers(0, 10**4), sizes, inserts), min_size=1, max_size=4)


WORDS = [b"", b",", b";", b"\n", b'"', b" ", b"-", b"+", b"<", b"0", b"1e400", b"Total", b"\xb2"]


@settings(max_examples=300)
@given(st.sampled_from(INPUTS), edits(st.sampled_from(WORDS) | st.binary(max_size=3)))
def test_damaged_text_gives_only_our_error(read, path, changes):
    with suppress(InputError):
        read(damaged(path.read_bytes()[:900], changes))


@settings(max_examples=100)
@given(st.integers(0, 4), edits(st.binary(max_size=2)))
def test_damaged_binary_files_give_only_our_error(read, which, changes):
    with suppress(InputError):
        read(damaged(binary_files()[which], changes))

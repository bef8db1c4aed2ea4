"""Encodings, workbooks, R files and DataFrames; their limits; and damage to them."""

import gzip
import io
import struct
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
from lfbayes.readers.files.grid import LIMITS
from lfbayes.readers.files.sources import Opening, open_source
from lfbayes.readers.files.text import read_text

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


def cells(grid):
    return [grid.row(row) for row in range(len(grid.lines))]


def names_file(header, name, rows):
    table = [header, *([name, str(10 + row % 7)] for row in range(rows))]
    return table, "".join(";".join(row) + "\n" for row in table)


@pytest.mark.parametrize("rows", [2, 5, 400])
@pytest.mark.parametrize("name", ["hake", "Cação", "Brème à tête"])
@pytest.mark.parametrize("header", [["AÑO", "Nº"], ["año", "é"], ["Nº", "Talla"]])
def test_a_few_accents_are_read_in_each_western_encoding(header, name, rows):
    table, text = names_file(header, name, rows)
    for encoding in ("utf-8", "latin-1", "utf-16", "utf-16-le", "utf-16-be", "utf-32"):
        assert cells(read_text(text.encode(encoding))) == table


@pytest.mark.parametrize("name", ["хек", "带鱼", "Cá nục", "γαύρος", "ปลาทู"])
@pytest.mark.parametrize("rows", [2, 40])
def test_utf8_is_read_in_any_script(name, rows):
    table, text = names_file(["Nº", "Talla"], name, rows)
    assert cells(read_text(text.encode())) == table


def test_another_code_page_is_refused_until_it_is_named():
    table, text = names_file(["вид", "длина"], "треска", 9)
    content = text.encode("cp1251")
    with pytest.raises(InputError, match="encoding="):
        read_text(content)
    assert cells(read_text(content, encoding="windows-1251")) == table


def test_a_code_page_that_may_have_passed_for_western_is_called_a_guess():
    content = "port,length\nŁeba,10\nHel,12\n".encode("cp1250")
    assert "is a guess" in read_text(content).notes[-1]
    assert "is a guess" not in read_text(content, encoding="cp1250").notes[-1]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "klingon", "hex", "a\0"])
def test_a_wrong_encoding_is_named(encoding):
    with pytest.raises(InputError, match="encoding="):
        read_text(b"length\n" + b"10\n" * 9000 + b"\xf1\n", encoding=encoding)


@pytest.mark.parametrize("encoding", [None, "utf-8"])
def test_marks_and_padding_are_no_part_of_a_cell(encoding):
    content = '\ufeff"species, common",length\r\nhake,10\r\nturbot,11\r\n\x1a'.encode()
    expected = [["species, common", "length"], ["hake", "10"], ["turbot", "11"]]
    assert cells(read_text(content, encoding=encoding)) == expected


@pytest.mark.parametrize(
    ("given", "mark"), [("tab", "\t"), ("Space", " "), ("semicolon", ";"), (":", ":")]
)
def test_a_given_delimiter_overrides_the_guess(given, mark):
    content = f"a,b,c{mark}d\n1,2,3{mark}x\n4,5,6{mark}y".encode()
    assert cells(read_text(content, given)) == [["a,b,c", "d"], ["1,2,3", "x"], ["4,5,6", "y"]]


@pytest.mark.parametrize("given", ["", "tabs", '"', "\n", "1"])
def test_an_impossible_delimiter_is_refused(given):
    with pytest.raises(InputError, match="delimiter="):
        read_text(b"a,b\n1,2", given)


def test_a_decimal_comma_is_no_delimiter_even_without_a_header():
    assert cells(read_text(b"10,5;1\n11,5;23\n")) == [["10,5", "1"], ["11,5", "23"]]


def test_ditto_marks_do_not_swallow_rows():
    with pytest.raises(InputError, match="quote is left open"):
        read_text(b'port,length\nVigo,10\n",11\nMarin,12\n",13\n')


def test_text_options_are_ignored_for_a_workbook(tmp_path):
    (path := tmp_path / "book").write_bytes(workbook("xlsx", Data=ROWS))
    grid = open_source(path, Opening(delimiter=";", encoding="cp1251")).only("Data", asked=True)
    assert cells(grid) == ROWS
    assert "Ignored `delimiter`" in grid.notes[1] and "Ignored `encoding`" in grid.notes[2]


def test_one_column_with_decimal_commas(read):
    assert read("Merluza / talla / 10,5 / 11,5 / 11", bin_width=1).counts.tolist() == [[1, 2]]


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_the_only_sheet_with_a_table_is_read(read, kind):
    check(read(workbook(kind, Notes=[["About"], ["A survey"]], Data=ROWS)))


@pytest.mark.parametrize("count", [1, -1])
def test_two_tables_need_a_choice_even_if_one_is_faulty(read, count):
    content = workbook("xlsx", Hake=ROWS, Sole=[*ROWS, [13.5, count, 0]])
    with pytest.raises(InputError, match=r"`sheet`: Hake, Sole"):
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


def r_integers(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def r_word(text):
    return r_integers(0x40009, len(text)) + text.encode()


def r_pairs(pairs):
    """R's linked list of names and serialised values, which holds attributes and workspaces."""
    links = (r_integers(0x402, 1) + r_word(name) + value for name, value in pairs.items())
    return b"".join(links) + r_integers(254)


def r_vector(values, **attributes):
    """Numbers, words, or a list of serialised values."""
    if isinstance(values[0], bytes):
        kind, body = 19, b"".join(values)
    elif isinstance(values[0], str):
        kind, body = 16, b"".join(map(r_word, values))
    elif isinstance(values[0], int):
        kind, body = 13, r_integers(*values)
    else:
        kind, body = 14, struct.pack(f">{len(values)}d", *values)
    if not attributes:
        return r_integers(kind, len(values)) + body
    pairs = {name.rstrip("_").replace("_", "."): r_vector(v) for name, v in attributes.items()}
    return r_integers(kind | 0x300, len(values)) + body + r_pairs(pairs)


def r_lfq(dates):
    parts = [r_vector([10.5, 11.5]), dates, r_vector([4, 0, 1, 7], dim=[2, 2])]
    return r_vector(parts, names=["midLengths", "dates", "catch"])


def rda(**objects):
    return b"RDX2\nX\n" + r_integers(2, 0x40000, 0x20300) + r_pairs(objects)


def r_moments(*times, zone=""):
    seconds = [pd.Timestamp(time).timestamp() for time in times]
    return r_vector(seconds, class_=["POSIXct", "POSIXt"], tzone=[zone])


def r_dates(read, dates):
    data = read(rda(survey=dates))
    return data.dates.astype(str).tolist(), " ".join(data.notes)


@pytest.mark.parametrize(
    "zone", ["Asia/Manila", "Europe/London", "Pacific/Auckland", "Chile/Continental"]
)
def test_r_midnights_keep_their_day_without_a_zone(read, zone):
    days = ["2021-01-01", "2021-07-01"]
    moments = r_moments(*(pd.Timestamp(day, tz=zone) for day in days))
    columns = [moments, r_vector([10, 11])]
    frame = r_vector(columns, names=["date", "length"], class_=["data.frame"], row_names=["a", "b"])
    for table in (r_lfq(moments), frame):
        dates, notes = r_dates(read, table)
        assert dates == days and "no time zone" in notes


def test_r_times_of_day_are_not_rounded(read):
    times = ("2021-01-01 15:30", "2021-07-01 20:00")
    dates, notes = r_dates(read, r_lfq(r_moments(*times)))
    assert dates == ["2021-01-01", "2021-07-01"] and "UTC" in notes
    dates, notes = r_dates(read, r_lfq(r_moments(*times, zone="Asia/Manila")))
    assert dates == ["2021-01-01", "2021-07-02"] and "zone" not in notes


def test_an_lfq_may_hold_dates_from_strptime(read):
    fields = {"sec": [0, 0], "mday": [15, 3], "mon": [0, 11], "year": [121, 121]}
    dates = r_vector(
        [*map(r_vector, fields.values())], names=[*fields], class_=["POSIXlt", "POSIXt"]
    )
    assert r_dates(read, r_lfq(dates))[0] == ["2021-01-15", "2021-12-03"]


def test_a_workspace_may_also_hold_functions(read):
    function = r_integers(0x403, 253, 254) + r_vector([1])  # function() 1
    content = rda(helper=function, survey=r_lfq(r_vector([18642, 18701], class_=["Date"])))
    assert read(content).dates.tolist() == DAYS


def r_array(values, *names):
    """R's array, with names for its first two dimensions."""
    dimnames = r_vector([*map(r_vector, names), *[r_integers(254)] * (values.ndim - 2)])
    attributes = r_pairs({"dim": r_vector([*values.shape]), "dimnames": dimnames})
    numbers = values.astype(">f8").tobytes(order="F")
    return r_integers(0x20E, values.size) + numbers + attributes


def test_limes_matrix_array_or_list_has_years_by_midpoints(read):
    counts, names = np.arange(1, 13).reshape(2, 3, 2), (["2019", "2020"], ["11", "13", "15"])
    fleets = [r_array(counts[..., fleet], *names) for fleet in (0, 1)]
    data = read(rda(LF=fleets[0]))
    assert (data.edges.tolist(), str(data.dates[1])) == ([10, 12, 14, 16], "2020-07-01")
    assert (data.counts == counts[..., 0]).all()
    for table, gears in ((r_array(counts, *names), "Fleet"), (r_vector(fleets), "sheet")):
        first, second = read(rda(LF=table), gears=gears).gears.values()
        assert (np.dstack([first.counts, second.counts]) == counts).all()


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
            '<table:table-row xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0" '
            'xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0" '
            'table:number-rows-repeated="1000000"><table:table-cell '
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
    with pytest.raises(InputError, match='pool="month"'):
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


@settings(max_examples=100)
@given(st.sampled_from(INPUTS), edits(st.sampled_from(WORDS) | st.binary(max_size=3)))
def test_damaged_text_gives_only_our_error(read, path, changes):
    with suppress(InputError):
        read(damaged(path.read_bytes()[:900], changes))


@settings(max_examples=80)
@given(
    st.binary(max_size=40) | st.text('ab1,;\t |"\r\n\0[).ñ', max_size=40).map(str.encode),
    st.none() | st.sampled_from(["tab", "space", ",", "\\", "\0"]) | st.text(max_size=1),
    st.none() | st.sampled_from(["utf-8", "utf-16", "utf-7", "cp1251", "shift_jis", "idna"]),
)
def test_any_text_and_options_give_only_our_error(content, delimiter, encoding):
    with suppress(InputError):
        read_text(content, delimiter, encoding)


@given(st.integers(0, 4), edits(st.binary(max_size=2)))
def test_damaged_binary_files_give_only_our_error(read, which, changes):
    with suppress(InputError):
        read(damaged(binary_files()[which], changes))

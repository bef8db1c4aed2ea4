"""Workbooks as they are: merged ranges, error cells, hidden sheets and mere zip archives."""

import io
import zipfile
from contextlib import suppress
from datetime import date

import openpyxl
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st
from odf import opendocument, style, table, text
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from lfbayes import InputError
from lfbayes.readers.files.sources import Opening, open_source

KINDS = ["xlsx", "xls", "ods"]
A, B = "2021-01-15", "2021-03-15"
WIDE = [["length", A, B], [10.5, 4, 1], [11.5, 0, 7], [12.5, 2, 3]]
COUNTS = [[4, 0, 2], [1, 7, 3]]


def book(kind, merged=(), hidden=(), **sheets):
    """A workbook. Text that begins with # is an error cell, and with = a formula with no value."""
    stream = io.BytesIO()
    write = {"xlsx": xlsx, "xls": xls, "ods": ods}[kind]
    write(sheets, merged, hidden).save(stream)
    return stream.getvalue()


def xlsx(sheets, merged, hidden):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for name, rows in sheets.items():
        sheet = made.create_sheet(name)
        sheet.sheet_state = "veryHidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    return made


def xls(sheets, merged, hidden):
    made = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = made.add_sheet(name)
        sheet.visibility = int(name in hidden)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                if str(cell).startswith("#"):
                    sheet.row(i).set_cell_error(j, cell)
                elif cell is not None:
                    sheet.write(i, j, cell)
        for left, top, right, bottom in map(range_boundaries, merged):
            sheet.merged_ranges.append((top - 1, bottom - 1, left - 1, right - 1))
    return made


def ods(sheets, merged, hidden):
    made = opendocument.OpenDocumentSpreadsheet()
    unseen = style.Style(name="unseen", family="table")
    unseen.addElement(style.TableProperties(display="false"))
    made.automaticstyles.addElement(unseen)
    depths = {(top, left): end - top + 1 for left, top, _, end in map(range_boundaries, merged)}
    for name, rows in sheets.items():
        sheet = table.Table(name=name, **({"stylename": unseen} if name in hidden else {}))
        made.spreadsheet.addElement(sheet)
        for i, row in enumerate(rows, 1):
            sheet.addElement(line := table.TableRow())
            for j, value in enumerate(row, 1):
                line.addElement(cell := ods_cell(value))
                cell.setAttribute("numberrowsspanned", depths.get((i, j), 1))
    return made


def ods_cell(value):
    if value is None:
        return table.TableCell()
    if not isinstance(value, str):
        return table.TableCell(valuetype="float", value=value)
    if value.startswith("="):
        return table.TableCell(formula=f"of:{value}")
    formula = {"formula": "of:=1/0", "stringvalue": ""} if value.startswith("#") else {}
    cell = table.TableCell(valuetype="string", **formula)
    cell.addElement(text.P(text=value))
    return cell


def edited(content, change):
    """A zipped workbook whose cells' XML has been changed."""
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            holds_cells = name.endswith(("sheet1.xml", "content.xml"))
            new.writestr(name, change(old.read(name)) if holds_cells else old.read(name))
    return stream.getvalue()


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    path = tmp_path_factory.mktemp("workbooks") / "book"

    def opener(content):
        path.write_bytes(content)
        return open_source(path, Opening())

    return opener


@pytest.mark.parametrize("kind", KINDS)
def test_a_merged_date_covers_each_of_its_rows(read, kind):
    rows = [["date", "length"], [A, 10], [A, 11], [None, 11], [B, 10], [None, 12], [None, 12]]
    data = read(book(kind, ["A3:A4", "A5:A7"], Data=rows), bin_width=1)
    assert data.counts.tolist() == [[1, 2, 0], [1, 0, 2]]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("top", "merged"),
    [
        ([["Hake survey"], [], WIDE[0]], ["A1:C2"]),
        ([WIDE[0], []], ["A1:A2", "B1:B2", "C1:C2"]),
        ([["length", 2021], [None, "Jan", "Mar"]], ["A1:A2", "B1:C1"]),
        ([["length", "Date of sample"], [None, A, B]], ["A1:A2", "B1:C1"]),
        ([["length", A, B, "Total"], [None, "n", "n"]], ["A1:A2", "D1:D2"]),
    ],
)
def test_merged_titles_and_headers(read, kind, top, merged):
    data = read(book(kind, merged, Data=[*top, *WIDE[1:]]))
    assert (data.dates.astype(str).tolist(), data.counts.tolist()) == ([A, B], COUNTS)


@pytest.mark.parametrize("kind", KINDS)
def test_a_merged_count_can_be_named(opened, kind):
    rows = [[None, "length", "count"], [None, None, "fish"], [None, 10, 9], [None, 11], [None, 12]]
    grid = opened(book(kind, ["B1:B2", "C3:C5"], Data=rows)).tables["Data"]()
    assert grid.merged_in([0, 1], 2) == "C3:C5"
    assert grid.merged_in([0], 2) is None


@pytest.mark.parametrize(
    ("kind", "cell", "message"),
    [
        *((kind, error, error) for kind in KINDS for error in ("#REF!", "#DIV/0!")),
        ("xlsx", "#N/A", "#N/A"),
        ("xlsx", "=5+7", "no stored value"),
        ("ods", "=5+7", "no stored value"),
    ],
)
def test_faults_are_refused_by_cell_only_where_they_matter(opened, kind, cell, message):
    rows = [["Hake"], [], ["length", "count"], [10, 4], [11, *[None] * 25, cell]]
    content = book(kind, Other=WIDE, Data=rows)
    grid = opened(content).tables["Data"]()
    assert grid.row(3)[2] != ""
    with pytest.raises(InputError, match=f"cell AA5 .*{message}"):
        grid.refuse_faults([2], 2)
    grid.refuse_faults([0, 1], 2)
    grid.refuse_faults([2], 2, skip=[3])
    opened(content).tables["Other"]().refuse_faults([0, 1, 2], 0)


@pytest.mark.parametrize(
    ("stored", "cell"), [(b"><f>5+7</f><v>12</v>", 12), (b' t="str"><f>5+7</f><v></v>', "")]
)
def test_a_calculated_formula_is_its_value(opened, stored, cell):
    content = book("xlsx", Data=[["length", "count"], [10, 999]])
    content = edited(content, lambda xml: xml.replace(b' t="n"><v>999</v>', stored))
    grid = opened(content).tables["Data"]()
    assert (grid.row(1), grid.faults) == ([10, cell], {})


def test_a_fault_outside_the_cells_asked_for_does_no_harm(read):
    content = book("xlsx", Data=[*WIDE, [16, "#DIV/0!", 1]])
    assert read(content, cells="1:4").counts.tolist() == COUNTS


def test_faults_in_totals_and_unused_columns_do_no_harm(read):
    rows = [[*WIDE[0], "Total"], *([*row, "=B2+C2"] for row in WIDE[1:])]
    rows.append(["Total", "=SUM(B2:B4)", "=SUM(C2:C4)", "=SUM(D2:D4)"])
    assert read(book("xlsx", Data=rows)).counts.tolist() == COUNTS
    rows = [["date", "length", "condition"], [A, 10, "#DIV/0!"], [A, 11, 1.2]]
    assert read(book("xlsx", Data=rows)).counts.sum() == 2


@pytest.mark.parametrize("kind", KINDS)
def test_a_hidden_sheet_is_read_last_and_called_hidden(read, opened, kind):
    content = book(kind, hidden=["Old"], Old=WIDE[:3], New=WIDE)
    data = read(content)
    assert data.counts.tolist() == COUNTS
    assert "Read the sheet 'New', and not the hidden sheet 'Old'." in data.notes
    assert read(content, sheet="old").counts.sum() == 12
    assert list(opened(content).tables) == ["New"]
    assert opened(content).notes == ["Left out the hidden sheet 'Old'."]
    data = read(book(kind, hidden=["Old"], About=[["A survey"]], Old=WIDE))
    assert "Read the hidden sheet 'Old', and not 'About'." in data.notes


def test_bare_day_numbers_of_a_1904_workbook_get_a_note(opened):
    for day, noted in ((42749, True), (date(2021, 1, 15), False)):
        made, stream = xlsx({"Data": [["date", "length"], [day, 10]]}, (), ()), io.BytesIO()
        made.epoch = CALENDAR_MAC_1904
        made.save(stream)
        notes = opened(stream.getvalue()).tables["Data"]().notes
        assert any("1904" in note for note in notes) == noted


def test_a_zip_archive_is_called_one(read):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("survey/hake.xlsx", book("xlsx", Data=WIDE))
    with pytest.raises(InputError, match=r"zip archive of survey/hake\.xlsx.*Unzip"):
        read(stream.getvalue())


@given(
    st.sampled_from(["xlsx", "ods"]),
    st.floats(0, 1),
    st.integers(0, 9),
    st.sampled_from([b"", b"0", b"9", b"-1", b"Z", b'"', b"<", b' t="e"', b"<f/>"]),
)
def test_damaged_cells_give_only_our_error(read, kind, place, size, insert):
    def damage(xml):
        start = int(place * len(xml))
        return xml[:start] + insert + xml[start + size :]

    rows = [*WIDE, [13.5, "#REF!", "=1+1"], [None, 1, 1]]
    with suppress(InputError):
        read(edited(book(kind, ["A5:A6"], Data=rows), damage))

"""A sheet gives the numbers that it shows, or an error that names the cell. All are made up."""

import datetime
import subprocess
import sys
import zipfile
from functools import partial

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import backstay as bs
from backstay import Column
from backstay.files.matrix import read_matrix
from backstay.files.measurements import read_measurements
from support.workbooks import rewrite, write_workbook

SNOW = [["year", "load"], [1991, 1.234], [1992, 0.5], [1993, 2]]
LOADS = [1.234, 0.5, 2]


@pytest.fixture
def book(tmp_path):
    return partial(write_workbook, tmp_path / "a.xlsx")


def loads(path, **options):
    return read_measurements(path, **options).values.tolist()


def formatted(cells, code):
    def change(sheet):
        for (cell,) in sheet[cells]:
            cell.number_format = code

    return change


def stored(path, formula, value):
    """Give a formula the value that a spreadsheet program would store."""
    return rewrite(path, f"<f>{formula}</f><v />", f"<f>{formula}</f><v>{value}</v>")


def test_merged_titles_a_row_of_units_and_remarks_beside_the_table(book):
    rows = [[], [None, "Snow at the station"], [], [None, "Year", "Load"], [None, None, "N/m²"]]
    rows += [[None, 1991, 1234, None, "Mean", 1245], [None, 1992, 500], [None, 1993, 2000]]
    path = book(lambda sheet: [sheet.merge_cells(span) for span in ("B2:F2", "B4:B5")], Snow=rows)
    read = read_measurements(path, unit="kN/m2", dates=True)
    assert (read.values.tolist(), read.table.lines, read.notes) == (LOADS, (6, 7, 8), ())
    assert read.dates.astype(str).tolist() == ["1991", "1992", "1993"]


def test_a_header_of_two_rows(book):
    rows = [["Node", "Coordinates"], [None, "x", "y"], [7, 1.5, 2], [8, 3, 4]]
    path = book(lambda sheet: [sheet.merge_cells(span) for span in ("A1:A2", "B1:C1")], Net=rows)
    table = bs.read_table(path, [Column("node", text=True), Column("x"), Column("y")])
    assert (table.text("node"), table["y"].tolist()) == (["7", "8"], [2, 4])


def test_a_merged_label_holds_for_its_rows_and_a_merged_number_is_refused(book):
    rows = [["group", "x", "load"], ["edge", 1, 5], [None, 2, None], ["ridge", 3, 4]]
    path = book(lambda sheet: [sheet.merge_cells(span) for span in ("A2:A3", "C2:C3")], Net=rows)
    groups = bs.read_table(path, [Column("group", text=True)]).text("group")
    assert groups == ["edge", "edge", "ridge"]
    with pytest.raises(bs.InputError, match=r"sheet 'Net', cell C3: .*merged cells C2:C3"):
        bs.read_table(path, [Column("load", gaps=True)])


def test_stored_numbers_say_nothing_of_the_decimal_mark_in_text(book):
    assert loads(book(A=[["v"], [1.234], ["0,5"], [" 2 "], ["1,250"]])) == [*LOADS, 1.25]
    with pytest.raises(bs.InputError, match=r"cell A3: .*'1,234' is ambiguous"):
        loads(book(A=[["v"], [0.5], ["1,234"]]))


def test_the_sheet_is_found_named_or_asked_for(book):
    path = book(About=[["Made up"]], Empty=[], Snow=SNOW, Wind=[["speed"], [20], [31]])
    with pytest.raises(bs.InputError, match=r"several sheets .*\('Snow', 'Wind'\).*`sheet`"):
        loads(path)
    assert loads(path, sheet="wind ") == [20, 31]
    read = read_measurements(path, "load")
    assert (read.values.tolist(), read.table.sheet) == (LOADS, "Snow")
    assert read.notes == ("Of the sheets of a.xlsx, 'Snow' is read, as no other fits.",)
    with pytest.raises(bs.InputError, match=r"no sheet 'Snwo'. Did you mean 'Snow'"):
        loads(path, sheet="Snwo")


def test_a_sheet_with_a_mistake_is_not_passed_over_for_another(book):
    with pytest.raises(bs.InputError, match="several sheets"):
        loads(book(New=[["load"], ["oops"], [1]], Old=SNOW), column="load")


def test_a_hidden_sheet_is_read_only_by_name(book):
    path = book(lambda sheet: setattr(sheet, "sheet_state", "hidden"), Old=[["v"], [7]], New=SNOW)
    assert (loads(path), loads(path, sheet="Old")) == (LOADS, [7])


def test_hidden_rows_are_read_and_said(book):
    path = book(lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True), Snow=SNOW)
    read = read_measurements(path)
    assert read.values.tolist() == LOADS
    assert read.notes == ("What is hidden in a.xlsx (sheet 'Snow') is read too: row 3.",)


@pytest.mark.parametrize("mac", [False, True])
def test_dates_and_times(book, mac):
    moments = [datetime.datetime(1999, 12, 31, 23), datetime.datetime(2000, 2, 1)]

    def change(sheet):
        if mac:
            sheet.parent.epoch = CALENDAR_MAC_1904

    path = book(change, A=[["when", "v"], *([moment, 1.5] for moment in moments)])
    assert read_measurements(path, dates=True).dates.tolist() == moments
    path = book(change, A=[["day", "at", "v"], *([m.date(), m.time(), 1.5] for m in moments)])
    assert read_measurements(path, dates=True).dates.tolist() == moments


def test_a_number_that_became_a_date_is_refused(book):
    with pytest.raises(bs.InputError, match=r"cell B5: .*'2021-05-01' is not a number"):
        loads(book(Snow=[*SNOW, [1994, datetime.date(2021, 5, 1)]]))


@pytest.mark.parametrize(
    ("header", "code", "unit", "value"),
    [
        ("v", "0.0%", None, 0.125),
        ("v", "0.0%", "", 0.125),
        ("v [%]", "0.0%", None, 12.5),
        ("v [%]", "0.0%", "", 0.125),
        ("v [%]", "0.0", "", 0.00125),
        ("v", '0.0"%"', "", 0.00125),
        ("v", '0.0 "mm"', "m", 0.000125),
        ("v", "#,##0_);[Red](#,##0)", "m", 0.125),
    ],
)
def test_formats_that_change_the_meaning(book, header, code, unit, value):
    path = book(formatted("A2:A3", code), A=[[header], [0.125], [0.5]])
    assert loads(path, unit=unit)[0] == value


def test_a_format_in_thousands_is_refused(book):
    with pytest.raises(bs.InputError, match=r"cell A2: .*holds 12000, but its format shows"):
        loads(book(formatted("A2:A3", "0.0,"), A=[["force [kN]"], [12000], [9000]]))


def test_formulas_are_read_by_their_stored_values(book):
    path = book(Snow=[*SNOW, [1994, "=B4*2"]])
    with pytest.raises(bs.InputError, match=r"a.xlsx: sheet 'Snow', cell B5: .*no stored value"):
        loads(path)
    assert bs.read_table(path, [Column("year")])["year"][-1] == 1994
    assert loads(stored(path, "B4*2", 4)) == [*LOADS, 4]


def test_a_zero_that_waits_to_be_computed_is_no_value(book):
    path = stored(book(Snow=[*SNOW, [1994, "=B4-2"]]), "B4-2", 0)
    with pytest.raises(bs.InputError, match=r"cell B5: .*no stored value"):
        loads(path)
    rewrite(path, 'fullCalcOnLoad="1"', 'calcMode="manual"', "xl/workbook.xml")
    read = read_measurements(path)
    assert read.values.tolist() == [*LOADS, 0]
    assert "may be out of date" in read.notes[0]


def test_a_column_of_uncomputed_formulas_is_not_passed_over(book):
    with pytest.raises(bs.InputError, match="several columns"):
        loads(book(A=[["depth", "load"], [12, "=A2*2"], [15, "=A3*2"]]))


def test_an_error_of_the_spreadsheet_is_refused(book):
    with pytest.raises(bs.InputError, match=r"sheet 'Snow', cell B5: .*#DIV/0!"):
        loads(book(Snow=[*SNOW, [1994, "#DIV/0!"]]))


def test_a_formula_over_its_own_column_is_a_summary(book):
    path = book(A=[["v"], [1], [2], [6], ["=MAX(Daily!A1:A9)"], ["=MAX(A2:A5)"]])
    read = read_measurements(stored(stored(path, "MAX(A2:A5)", 7), "MAX(Daily!A1:A9)", 7))
    assert read.values.tolist() == [1, 2, 6, 7]
    assert "row 6 (=MAX(A2:A5))" in read.notes[0]


def test_errors_speak_of_rows(book):
    path = book(Snow=[[None, "node", "x"], [None, "A", 1], [None, "Total", 1]])
    with pytest.raises(bs.InputError, match=r"a.xlsx: sheet 'Snow', row 1: there is no column"):
        bs.read_table(path, [Column("y")])
    with pytest.raises(bs.InputError, match=r"row 3: the row 'Total' looks like a summary"):
        bs.read_table(path, [Column("x")])


def test_a_matrix(book):
    rows = [
        ["Correlations"],
        [],
        [None, None, "a", "b"],
        [None, "a", 1, 0.125],
        [None, "b", None, 1],
    ]
    assert read_matrix(book(R=rows)).values.tolist() == [[1, 0.125], [0.125, 1]]
    rows[-1][2] = 0.2
    with pytest.raises(bs.InputError, match=r"sheet 'R', cell C5: 'b' with 'a': 0.2 differs"):
        read_matrix(book(R=rows))


def test_the_strict_form_of_the_format(book):
    usual = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    path = book(Snow=SNOW)
    for part in ("xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml"):
        rewrite(path, usual, "http://purl.oclc.org/ooxml/spreadsheetml/main", part)
    assert loads(path) == LOADS


@pytest.mark.parametrize("size", ["A1", "A1:XFD1048576"])
def test_the_declared_size_is_not_believed(book, size):
    assert loads(rewrite(book(Snow=SNOW), 'ref="A1:B4"', f'ref="{size}"')) == LOADS


END = "</sheetData>"
WIDE = "".join(f'<row r="{n}"><c r="BXX{n}"><v>1</v></c></row>' for n in range(5, 5010))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (END, lambda: " " * 2**26 + END, "larger than the limit of 64 MB"),
        (END, lambda: "<a/>" * 3_400_000 + END, "larger than the limit of 64 MB"),
        (END, lambda: END + '<mergeCell ref="A1:A2"/>' * 100_001, "100,000 merged cells"),
        (END, lambda: f"<row>{'<c/>' * 20_000}</row>{END}", "a row has 20,000 cells"),
        (END, lambda: f'<row r="1048576"/><row/>{END}', "limit of 1,048,576 rows"),
        (END, lambda: WIDE + END, "limit of 10,000,000 cells"),
        ('r="B4"', lambda: 'r="XFD4"', "row 4: .*limit of 2,000 columns"),
        ('<row r="4"', lambda: '<row r="4000000000"', "damaged"),
        ("<worksheet", lambda: '<!DOCTYPE a [<!ENTITY b "c">]><worksheet', "document type"),
        (END, lambda: "", "damaged or cut short"),
    ],
)
def test_limits_and_damage(book, old, new, message):
    with pytest.raises(bs.InputError, match=f"a.xlsx: .*{message}"):
        loads(rewrite(book(Snow=SNOW), old, new()))


def test_a_download_that_was_cut_short(book):
    path = book(Snow=SNOW)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(bs.InputError, match="damaged or cut short"):
        loads(path)


def test_other_kinds_of_file_are_named(tmp_path):
    path, office = tmp_path / "a.xlsx", b"\xd0\xcf\x11\xe0" + bytes(99)
    for data, message in (
        (office, r"old Office file \(.xls\)"),
        (office + "EncryptedPackage".encode("utf-16-le"), "has a password"),
        (b"<html><table>", "web page"),
    ):
        path.write_bytes(data)
        with pytest.raises(bs.InputError, match=message):
            loads(path)
    for part, message in (("content.xml", ".ods"), ("xl/workbook.bin", ".xlsb"), ("a.csv", "zip")):
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr(part, "")
        with pytest.raises(bs.InputError, match=message):
            loads(path)


def test_text_is_read_without_openpyxl(table_file):
    code = "import sys, backstay as b; b.read_table(sys.argv[1], [b.Column(None)])"
    code += "; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, table_file("v|1")], text=True)
    assert "backstay.files.table" in loaded.split()
    assert "openpyxl" not in loaded.split()

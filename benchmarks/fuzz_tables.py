"""Fuzz the readers of tables: any file must give a result or an `InputError`, and quickly.

    pip install atheris
    python benchmarks/fuzz_tables.py csv -max_total_time=300
    python benchmarks/fuzz_tables.py xlsx -max_total_time=300

The other options are libFuzzer's. It stops at the first find, and saves the input as `crash-...`
or `timeout-...`; give that file's name in place of the options to run it again. The first byte of
an input picks the reader. For `xlsx` the second picks the part of a workbook that the rest
replaces, or the cells of its sheet, as few changes to packed bytes would get past the archive's
checksums. All data are made up.
"""

import datetime
import re
import sys
import tempfile
import warnings
import zipfile
from io import BytesIO
from pathlib import Path
from xml.sax.saxutils import escape

import atheris
import numpy as np
import openpyxl
from openpyxl.xml.constants import SHEET_MAIN_NS

with atheris.instrument_imports(include=["backstay.files"]):
    import backstay.files.sheets  # noqa: F401
    from backstay import Column, InputError, read_table
    from backstay.files.matrix import read_matrix
    from backstay.files.measurements import read_measurements

SECONDS = 2  # for an input of a few kilobytes
SHEET = "xl/worksheets/sheet1.xml"
TEXTS = [
    "year,v [cm]\n1991,1.2\n1992,-9999\n1993,0.8\n1994,n/a\n1995,1\n\n,3.0\nStdev,0.2\n",
    "Title\n\nDatum;Zeit;v\n;;km/h\n31.12.99;14:30;1.250,5\n01.02.00;24:00;99,9\n",
    'date,name,v\n12/31/1999 2:30 PM,"a, b",10%\n"Feb 1, 2000",c,12%\n2000-03-01T00:00Z,d,9%\n',
    "# made up\nyear month day hour v\n1999 12 31 23 1e3\n2000 2 1 0 2D3\n2000 2 2 1 999\n",
    "v\n1.2 mm\n1.0 mm\n0.7 mm\n2.9 mm\nMean: 0.97\n",
    "specimen\tdate\tv\nA\t36525\t1\nB\t36526.5\t2\nC\t36527\t4\nMax\t\t4\n",
    ",a,b,c\na,1,0.5,\nb,0.5,1,\nc,-0.25,0,1\n",
]
WORDS = ["1e308", "1e-320", "9" * 30, "-0", "#N/A", "Total", "mm", "year", "\u2212", "\u0663", "²"]
WORDS += [' t="s"', ' t="b"', ' t="d"', ' t="e"', ' t="str"', "nan", "inf", "XFD", "A1:A3", "B2:C3"]


def measurements(path, column=None, **options):
    read = read_measurements(path, column, **options)
    assert len(read.values) == len(read.table.lines) > 0
    assert np.isfinite(read.values).all()
    assert read.dates is None or (len(read.dates) == len(read.values))
    assert read.dates is None or not np.isnat(read.dates).any()


def matrix(path):
    values = read_matrix(path).values
    assert (values == values.T).all()
    assert (np.abs(values) <= 1).all()


def table(path):
    columns = [Column("v", "m", position=1), Column("name", text=True, required=False, gaps=True)]
    assert np.isfinite(read_table(path, columns)["v"]).all()


READERS = [
    measurements,
    lambda path: measurements(path, dates=True),
    lambda path: measurements(path, "v", unit="mm", dates=True, missing=[-9999, "x"]),
    matrix,
    table,
]


def workbook():
    """Return the parts of a workbook with one of everything that the reader looks at."""
    book = openpyxl.Workbook()
    sheet = book.active
    for row in (["Title"], ["date", "name", "v"], [datetime.date(2000, 1, 31), "a", 0.5]):
        sheet.append(row)
    sheet.append([datetime.datetime(2000, 2, 1, 6), None, 1.25])
    sheet.append([None, "Mean", "=AVERAGE(C3:C4)"])
    sheet["C3"].number_format = sheet["C4"].number_format = '0.0 "mm"'
    sheet.row_dimensions[4].hidden = True
    for span in ("A1:C1", "B3:B4"):
        sheet.merge_cells(span)
    book.create_sheet("About").append(["Made up"])
    book.save(saved := BytesIO())
    with zipfile.ZipFile(saved) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts = {name: data.replace(b"<v />", b"<v>0.875</v>") for name, data in parts.items()}
    return {name: data for name, data in parts.items() if not name.startswith(("doc", "xl/theme"))}


def sheet_of(content):
    """Make a well-formed sheet of any text. A cell's first sign may make it a formula or a date."""
    rows = []
    for line in re.sub(r"[^\n\t -\ud7ff]", "", content.decode(errors="ignore")).split("\n"):
        cells = []
        for cell in map(escape, re.split("[,;\t]", line)):
            style = "@!~".find(cell[:1] or " ") + 1
            if re.fullmatch(r"[@!~=]?-?[0-9]+(\.[0-9]*)?(e-?[0-9]+)?", cell):
                formula = "<f>SUM(B1:B9)</f>" * (cell[0] == "=")
                cells.append(f'<c s="{style}">{formula}<v>{cell.lstrip("@!~=")}</v></c>')
            else:
                cells.append(f'<c t="str"><v>{cell}</v></c>' if cell != "=" else "<c><f/></c>")
        rows.append(f"<row>{''.join(cells)}</row>")
    spans = re.findall(rb"[A-E][1-9]:[A-E][1-9]", content)
    merged = "".join(f'<mergeCell ref="{span.decode()}"/>' for span in spans)
    body = f"<sheetData>{''.join(rows)}</sheetData><mergeCells>{merged}</mergeCells>"
    return f'<worksheet xmlns="{SHEET_MAIN_NS}">{body}</worksheet>'.encode()


def packed(parts, method=zipfile.ZIP_STORED):
    with zipfile.ZipFile(saved := BytesIO(), "w", method) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return saved.getvalue()


def main(kind, options, folder):
    parts, path = workbook(), folder / f"table.{kind}"
    names = [*parts, "the whole archive", "cells"]

    def check(data):
        if len(data) < 2:
            return
        name, content = names[data[1] % len(names)], data[2:]
        if kind == "xlsx" and name == "cells":
            name, content = SHEET, sheet_of(content)
        in_part = kind == "xlsx" and name in parts
        path.write_bytes(packed(parts | {name: content}) if in_part else content)
        try:
            READERS[data[0] % len(READERS)](path)
        except InputError as error:
            if error.file is None:
                raise

    contents = [*parts.values(), packed(parts, zipfile.ZIP_DEFLATED)]
    (corpus := folder / "corpus").mkdir()
    seeds = [(len(contents), text.encode()) for text in TEXTS]
    for number, (part, content) in enumerate(seeds + [*enumerate(contents)] * (kind == "xlsx")):
        for reader in range(len(READERS)):
            (corpus / f"{reader}-{number}").write_bytes(bytes([reader, part]) + content)
    entries = ("".join(f"\\x{byte:02x}" for byte in word.encode()) for word in WORDS)
    (folder / "words").write_text("".join(f'"{entry}"\n' for entry in entries))
    again = any(not option.startswith("-") for option in options)
    defaults = [
        f"-timeout={SECONDS}",
        "-keep_seed=1",
        "-len_control=0",
        f"-dict={folder / 'words'}",
        *([] if again else [str(corpus)]),
    ]
    warnings.simplefilter("error")
    atheris.Setup([sys.argv[0], *defaults, *options], check)
    atheris.Fuzz()


if __name__ == "__main__":
    if sys.argv[1:2] not in (["csv"], ["xlsx"]):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], sys.argv[2:], Path(scratch))

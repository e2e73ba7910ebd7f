"""Small workbooks for tests."""

import zipfile

import openpyxl

SHEET = "xl/worksheets/sheet1.xml"


def write_workbook(path, change=lambda sheet: None, **sheets):
    """Save sheets given as lists of rows, after `change` has had the first of them."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book.worksheets[0])
    book.save(path)
    return path


def rewrite(path, old, new, part=SHEET):
    """Replace text in a part of a workbook, to get what openpyxl does not write."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    assert old in parts[part]
    parts[part] = parts[part].replace(old, new)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return path

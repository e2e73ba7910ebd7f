"""A table's rows of cells, and the words for a place among them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from backstay.api.errors import InputError, located
from backstay.files.columns import Column
from backstay.files.rows import GRID, Row, split_rows
from backstay.files.text import MAX_MEGABYTES, OLD_OFFICE, ZIP, decoded, read_bytes

_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table)", re.I)
_SHOWN = 5  # lines in a sentence


@dataclass(frozen=True)
class Source:
    """The rows of a file, which can be gone through once."""

    path: Path
    delimiter: str
    rows: Iterator[Row]
    sheet: str | None = None
    notes: Sequence[str] = ()


def place_of(sheet: str | None, line: int, index: int | None = None) -> str:
    """Return "line 5", or in a workbook "sheet 'Snow', cell B5" for the column `index`."""
    if sheet is None:
        return f"line {line}"
    if index is None:
        return f"sheet '{sheet}', row {line}"
    letters, left = "", index + 1
    while left:
        left, letter = divmod(left - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"sheet '{sheet}', cell {letters}{line}"


def name_of(path: Path, sheet: str | None) -> str:
    """Return what a sentence calls a table."""
    return path.name if sheet is None else f"{path.name} (sheet '{sheet}')"


def lines_of(sheet: str | None, lines: Sequence[int]) -> str:
    """Return "lines 5, 9", or in a workbook "rows 5, 9"."""
    more = f" and {len(lines) - _SHOWN:,} more" if len(lines) > _SHOWN else ""
    noun = ("line" if sheet is None else "row") + "s" * (len(lines) > 1)
    return f"{noun} {', '.join(map(str, lines[:_SHOWN]))}{more}"


@contextmanager
def opened(path: Path | str, columns: Sequence[Column], sheet: str | None) -> Iterator[Source]:
    """Yield the rows of the table with `columns`. Errors in the block get its file and sheet."""
    path = Path(path)
    data = read_bytes(path, MAX_MEGABYTES)
    if data.startswith(OLD_OFFICE):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError("the workbook has a password. Save a copy without one", path)
        raise InputError("this is an old Office file (.xls). Save it as .xlsx or as CSV", path)
    if not data.startswith(ZIP):
        text = decoded(data, path)
        if _MARKUP.match(text):
            raise InputError("this is a web page or XML. Save it as .xlsx or as CSV", path)
        notes = [f"{path.name} is no workbook, so `sheet` does not apply to it."] if sheet else []
        with located(file=path):
            yield Source(path, *split_rows(text, sum(c.required for c in columns)), None, notes)
        return
    # Importing openpyxl takes longer than many a whole study.
    from backstay.files.sheets import choose_sheet
    from backstay.files.workbook import Workbook

    with located(file=path):
        book = Workbook(data)
        sheet, among_others = choose_sheet(book, columns, sheet)
    with located(file=path), _in_sheet(sheet):
        read, table, notes = book.read(sheet), name_of(path, sheet), []
        if among_others:
            notes.append(f"Of the sheets of {path.name}, '{sheet}' is read, as no other fits.")
        if read.hidden:
            notes.append(f"What is hidden in {table} is read too: {lines_of(sheet, read.hidden)}.")
        if book.manual:
            notes.append(
                f"{path.name} is recalculated by hand, so its formulas may be out of date."
            )
        yield Source(path, GRID, iter(read.rows), sheet, notes)


@contextmanager
def _in_sheet(sheet: str) -> Iterator[None]:
    """Turn the lines that errors name into the rows of a sheet."""
    try:
        yield
    except InputError as error:
        if not error.place.startswith("sheet"):
            row = error.place.replace("line", "row")
            error.place = f"sheet '{sheet}', {row}" if row else f"sheet '{sheet}'"
            error.cause = re.sub(r"(?<=this )line|on line(?= \d)", _as_row, error.cause)
        raise


def _as_row(match: re.Match[str]) -> str:
    return "row" if match[0] == "line" else "in row"

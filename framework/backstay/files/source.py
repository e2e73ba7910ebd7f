"""A table's rows of cells, and the words for a place among them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from backstay.api.errors import located
from backstay.files.columns import Column
from backstay.files.rows import Row, split_rows
from backstay.files.text import read_text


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


@contextmanager
def opened(path: Path | str, columns: Sequence[Column], sheet: str | None) -> Iterator[Source]:
    """Yield the rows of the table with `columns`. Errors within the block get the file's name."""
    path = Path(path)
    text = read_text(path)
    notes = [f"{path.name} is no workbook, so `sheet` does not apply to it."] if sheet else []
    with located(file=path):
        yield Source(path, *split_rows(text, sum(each.required for each in columns)), None, notes)

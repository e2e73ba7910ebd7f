"""Numbers as they are written in tables: either decimal mark, grouped digits, any minus sign."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from backstay.api.arrays import Array
from backstay.files.cells import Stored

MINUS_SIGNS = "\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d"
_TIDY = str.maketrans(
    dict.fromkeys(MINUS_SIGNS, "-")
    | dict.fromkeys("'\u2019\u00a0\u2009\u202f", " ")
    | {chr(ord(sign) + 0xFEE0): sign for sign in "0123456789+."}  # full-width forms
)
_GAP = re.compile(r"|-+|\.+|\?|n/?a|n\.a\.|-?nan|null|none|missing|#+|#n/a|#[\w/]+[!?]", re.I)
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}([ {group}])[0-9]{{3}}(?:\1[0-9]{{3}})*)"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eEdD][-+]?[0-9]+)?"
    )
    for mark, group in (".,", ",.")
}
_PLAIN = re.compile(r"[-+0-9.eE\n]*")
_NAMES = {".": "point", ",": "comma"}


class CellError(Exception):
    """A cell that cannot be read, by its row."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


def is_gap(cell: str) -> bool:
    """Whether a cell is empty or says that it has no value."""
    return _GAP.fullmatch(cell.translate(_TIDY)) is not None


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return bool(_marks(cell.translate(_TIDY)))


def _marks(cell: str) -> str:
    """Return the decimal marks with which a tidied cell is a number."""
    return "".join(mark for mark, form in _FORMS.items() if form.fullmatch(cell))


@dataclass(frozen=True)
class Notation:
    """What a file shows of its decimal mark, which decides whether 1,234 is above a thousand.

    marks: those that some cell can only be read with.
    grouped: some cell, like 1.234,5, proves that thousands are marked.
    usual: the mark that goes with the file's delimiter.
    """

    marks: frozenset[str]
    grouped: bool
    usual: str

    @classmethod
    def of(cls, cells: Iterable[str], delimiter: str) -> "Notation":
        """Gather the evidence in `cells`."""
        marks, grouped = set(), False
        for cell in cells:
            if not isinstance(cell, Stored) and len(found := _marks(cell.translate(_TIDY))) == 1:
                marks.add(found)
                grouped |= _other(found) in cell
        return cls(frozenset(marks), grouped, "," if delimiter == ";" else ".")


def read_numbers(cells: Sequence[str], notation: Notation, gaps: bool) -> Array:
    """Return a column's numbers, with NaN for gaps if they are allowed; or raise `CellError`."""
    if (quick := _read_plain(cells, notation)) is not None:
        return quick
    tidied = [cell.translate(_TIDY) for cell in cells]
    marks = [_marks(cell) for cell in tidied]
    typed = (row for row, cell in enumerate(cells) if not isinstance(cell, Stored))
    proof = next((row for row in typed if len(marks[row]) == 1), None)
    own = None if proof is None else marks[proof]
    values = np.full(len(cells), np.nan)
    for row, (cell, found) in enumerate(zip(tidied, marks, strict=True)):
        shown = f"'{cells[row]:.40}'"
        if found and isinstance(cells[row], Stored):
            values[row] = float(cell)
            continue
        if not found:
            if not is_gap(cell):
                raise CellError(row, f"{shown} is not a number")
            # A spreadsheet's error stands for a value that was meant to be there.
            if not gaps or cell.startswith("#"):
                says = f" (the cell says {shown})" if cell else ""
                raise CellError(row, f"the value is missing{says}. Fill it in or delete the row")
            continue
        if proof is not None and len(found) == 1 and found != own:
            cause = f"{shown} has a decimal {_NAMES[found]}, but '{cells[proof]:.40}' above has not"
            raise CellError(row, f"{cause}. Use one decimal mark throughout")
        mark = found if len(found) == 1 else _settle(cell, own, notation)
        if mark is None:
            whole, part = re.split("[.,]", cell)
            cause = f"{shown} is ambiguous, as its mark may set off decimals or thousands"
            raise CellError(row, f"{cause}. Write {whole}{part}, or {cell}0 for the decimal")
        plain = cell.replace(_other(mark), "").replace(" ", "").replace(",", ".")
        values[row] = float(plain.lower().replace("d", "e"))
        if not math.isfinite(values[row]):
            raise CellError(row, f"{shown} is too large a number")
    return values


def _read_plain(cells: Sequence[str], notation: Notation) -> Array | None:
    """Read a column at once if it has nothing but digits and the file's one decimal mark."""
    marks = notation.marks or {notation.usual}
    text = "\n".join(cells)
    if len(marks) > 1 or _other(*marks) in text:
        return None
    text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text):
        return None
    try:
        values = np.array(text.split("\n"), dtype=np.float64)
    except ValueError:
        return None
    return values if len(values) == len(cells) and np.isfinite(values).all() else None


def _settle(cell: str, own: str | None, notation: Notation) -> str | None:
    """Return the decimal mark for a cell that fits both; `own` is the one its column proves."""
    written = next((mark for mark in ".," if mark in cell), None)
    if written is None:
        return "."
    if own is not None:
        return own if own == written or notation.grouped else None
    if len(notation.marks) == 1:
        return next(iter(notation.marks))
    return written if written == notation.usual and not notation.marks else None


def _other(mark: str) -> str:
    return "," if mark == "." else "."

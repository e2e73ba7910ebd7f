"""Where a table's header is, and what its cells say: a name, and perhaps a unit."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from backstay.api.errors import InputError
from backstay.files.cells import shown
from backstay.files.numerals import is_gap, is_number
from backstay.files.rows import MAX_COLUMNS, Row
from backstay.files.units import is_unit

_BRACKETS = re.compile(r"(.*?)\s*[(\[{]([^()\[\]{}]*)[)\]}]")
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d\u3010\u3011\u3014\u3015", "()[][][]")
_SEPARATOR = re.compile(r"\s+in\s+|\s*[,/]\s*|[\s_]+|(?=[%‰°])")
_NEARLY_A_NUMBER = re.compile(r"\W?(inf|infinity|∞)|(about|approx|ca|over|under)\W+[\d.,]+", re.I)
# After a name, these are far more often a subscript than a unit: f_y, x_1, series a.
_SUBSCRIPTS = frozenset("a c d g k t y 1 - count counts strain none".split())  # noqa: SIM905


def key(name: str) -> str:
    """Return a name as it is compared: without letter case, separators or a leading hash."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_.:-]+", "", folded).lstrip("#") or folded


@dataclass(frozen=True)
class Heading:
    """One column's cell in the header.

    bare: the text without its unit.
    marked: the unit is set off by brackets or has its own row, so it is surely meant as one.
    """

    index: int
    text: str = ""
    bare: str = ""
    unit: str | None = None
    marked: bool = False

    @classmethod
    def read(cls, index: int, cell: str) -> "Heading":
        """Split `x (mm)`, `x [mm]`, `x / mm`, `x, mm`, `x in mm` or `x_mm`."""
        text = " ".join(cell[:200].translate(_WIDE_BRACKETS).split())
        if match := _BRACKETS.fullmatch(text):
            return cls(index, text, match[1].rstrip("_,/ "), match[2].strip() or None, True)
        # As in `speed (km/h) at 10 m`
        if inner := next(filter(is_unit, re.findall(r"[(\[](.*?)[)\]]", text)), None):
            return cls(index, text, re.split(r"\s*[(\[]", text)[0], inner, True)
        for separator in _SEPARATOR.finditer(text, 1):
            unit = text[separator.end() :].replace("_per_", "/").replace("_", "/")
            # The m of `speed at 10 m` is no unit of the column.
            measure = re.search(r"\s[\d.,]+$", text[: separator.start()]) and separator[0] == " "
            if unit.casefold() not in _SUBSCRIPTS and is_unit(unit) and not measure:
                return cls(index, text, text[: separator.start()], unit)
        return cls(index, text, text)


@dataclass(frozen=True)
class Layout:
    """The top of a table.

    headings: of the columns that have a name, or of all that hold data if there is no header.
    line: of the header; None if there is none.
    start: the index of the first row of data.
    width: how many cells a row may have.
    titles: the rows above the header.
    """

    headings: Sequence[Heading]
    line: int | None
    start: int
    width: int
    titles: Sequence[Row]


def find_layout(rows: Sequence[Row], names: Collection[str], labels: Collection[str]) -> Layout:
    """Find the header among a table's first rows, by the keys `names` or else by its place.

    `labels` are the keys of columns of text, where `m` or `N` is a label and no unit.
    """
    for row in rows:
        if _filled(row) > MAX_COLUMNS:
            cause = f"the row has more than the limit of {MAX_COLUMNS:,} columns"
            raise InputError(cause, place=f"line {row.line}")
    data = [row for row in rows if not row.comment]
    if not data:
        raise InputError("the file holds no table")
    width = Counter(_filled(row) for row in data[len(data) // 2 :]).most_common(1)[0][0]
    at = _named_header(rows, names, width)
    if at is None:
        at = _unnamed_header(rows, width)
    if at is None:
        start = next((i for i, row in enumerate(rows) if not _is_title(row, width)), len(rows))
        body = [row for row in rows[start:] if not row.comment]
        used = sorted({i for row in body for i, cell in enumerate(row.cells) if cell})
        last = max((i for i, cell in enumerate(body[0].cells) if cell), default=0) if body else 0
        return Layout([Heading(i) for i in used if i <= last], None, start, last + 1, rows[:start])
    for row in rows[:at]:
        if (
            not row.comment
            and _filled(row) >= width
            and all(map(is_number, filter(None, row.cells)))
        ):
            cause = f"this row of numbers stands above the header, which is on line {rows[at].line}"
            raise InputError(cause, place=f"line {row.line}")
    cells = list(map(shown, rows[at].cells))
    headings = [Heading.read(i, cell) for i, cell in enumerate(cells) if cell]
    start = at + 1
    textual = [heading.index for heading in headings if key(heading.text) in labels]
    if start < len(rows) and _is_unit_row(rows[start], textual):
        headings = [_with_unit(heading, rows[start]) for heading in headings]
        start += 1
    return Layout(headings, rows[at].line, start, len(cells), rows[:at])


def _named_header(rows: Sequence[Row], names: Collection[str], width: int) -> int | None:
    best, most = None, 0
    for index, row in enumerate(rows):
        if not _is_wide(row, width):
            continue
        words = [Heading.read(0, cell) for cell in row.cells if cell and not is_number(cell)]
        found = len({key(name) for h in words for name in (h.text, h.bare)}.intersection(names))
        if not row.comment and best is None:
            found += sum(cell in names for cell in row.cells if is_number(cell))
        # Of a title and a header that are equally good, the header is the lower one.
        lower = best is not None and not any(map(_has_data, rows[best + 1 : index + 1]))
        if found > most or (found == most and lower and not row.comment and _filled(row) >= width):
            best, most = index, found
    return best


def _unnamed_header(rows: Sequence[Row], width: int) -> int | None:
    """Return the last row of words before the data, passing over a row of units."""
    first = next((i for i, row in enumerate(rows) if _begins_with_number(row)), None)
    words = [
        index
        for index, row in enumerate(rows[:first])
        if not _has_data(row) and _is_wide(row, width)
        if not row.comment or (_filled(row) == width and not _is_prose(row))
    ]
    if first is None:
        return next((index for index in words if _filled(rows[index]) >= width), None)
    words = [index for index in words if not rows[index].comment] or words
    if len(words) > 1 and _are_names_and_units(rows[words[-2]], rows[words[-1]]):
        return words[-2]
    return words[-1] if words else None


def _are_names_and_units(upper: Row, lower: Row) -> bool:
    """Tell a header above its units from a title above a header like `N` or `strain`."""
    if lower.line != upper.line + 1 or _is_prose(upper) or not _is_unit_row(lower):
        return False
    cell = "".join(lower.cells)
    if len(cell) == 1 and cell.isalpha() and cell != "m":
        cause = f"'{cell}' may be the column's name or its unit. Name the column to read"
        raise InputError(f"{cause}, or put the unit in brackets", place=f"line {lower.line}")
    return cell.casefold() not in _SUBSCRIPTS


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _is_wide(row: Row, width: int) -> bool:
    """A title fills one cell. So does a header after an index column with no name."""
    return _filled(row) >= min(width, 2) or (width == 2 and not row.cells[0])


def _looks_numeric(cell: str) -> bool:
    """Mistyped numbers and dates count too, so that a bad first row is not taken for a title."""
    if re.match(r"\W{0,2}\d", cell):
        return sum(map(str.isalpha, cell)) < 4
    return _NEARLY_A_NUMBER.fullmatch(cell) is not None


def _has_data(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    return not row.comment and (any(map(_looks_numeric, cells)) or all(map(is_gap, cells)))


def _begins_with_number(row: Row) -> bool:
    return not row.comment and _looks_numeric(next(filter(None, row.cells), ""))


def _is_title(row: Row, width: int) -> bool:
    return row.comment or (not _has_data(row) and _filled(row) < max(width, 2))


def _is_prose(row: Row) -> bool:
    return any(len(cell.split()) > 4 for cell in row.cells)


def _is_unit_row(row: Row, textual: Collection[int] = ()) -> bool:
    if any(is_unit(cell) and not is_gap(cell) for i, cell in enumerate(row.cells) if i in textual):
        return False
    cells = [cell for cell in row.cells if cell]
    # A lone dash is a missing value; a row of them says that no column has a unit.
    if any(map(is_number, cells)) or (len(cells) < 2 and is_gap("".join(cells))):
        return False
    return all(
        is_unit(cell) or re.fullmatch(r"[(\[].*[)\]]|units?:?", cell, re.I) for cell in cells
    )


def _with_unit(heading: Heading, row: Row) -> Heading:
    unit = "".join(row.cells[heading.index : heading.index + 1]).strip("()[]# ")
    if not unit or (heading.unit and is_gap(unit)):
        return heading
    if heading.marked and heading.unit and is_unit(heading.unit) and heading.unit != unit:
        cause = f"the unit '{unit}' differs from that in the header, '{heading.text}'"
        raise InputError(cause, place=f"line {row.line}")
    return replace(heading, unit=unit, marked=True)

"""A column's cells as numbers in the unit that is wanted."""

import re
from collections.abc import Sequence

import numpy as np

from backstay.api.arrays import Array
from backstay.api.errors import InputError
from backstay.files.cells import Stored, Unusable
from backstay.files.header import Heading
from backstay.files.numerals import CellError, Notation, is_gap, is_number, read_numbers
from backstay.files.rows import SAMPLE, Row
from backstay.files.units import factor, is_unit, why_not

_SUFFIX = re.compile(r"[^a-zA-Z%‰°]*\d(?:[eE][-+]?\d+)?\s*([^\d\s.,].*)")
_MENTION = re.compile(r"(?:[(\[]|\bin\s+|\bunits?\W+)([^\s()\[\],;]+?)\.?(?=[)\],;]|$)", re.I)


def is_quantity(cell: str) -> bool:
    """Whether a cell is a number, with or without a unit after it."""
    if is_number(cell):
        return True
    match = _SUFFIX.fullmatch(cell[:100])
    return match is not None and is_unit(match[1])


def check_usable(cells: Sequence[str]) -> None:
    """Raise `CellError` for a workbook's cell whose value cannot be known."""
    for row, cell in enumerate(cells):
        if isinstance(cell, Unusable):
            raise CellError(row, cell.cause)


def as_written(
    heading: Heading, cells: Sequence[str], notation: Notation, gaps: bool
) -> tuple[Array, str | None]:
    """Return a column's numbers, and the unit that follows each of them, if one does."""
    check_usable(cells)
    cells, suffix = _without_unit(cells)
    if suffix and heading.unit and factor(suffix, heading.unit) != 1:
        raise CellError(0, f"the cell is in '{suffix}', but the header says '{heading.unit}'")
    if suffix:
        notation = Notation.of(cells[: 5 * SAMPLE], ";" if notation.usual == "," else ",")
    return read_numbers(cells, notation, gaps), suffix


def converted(
    values: Array, suffix: str | None, heading: Heading, wanted: str | None, titles: Sequence[Row]
) -> tuple[Array, str | None]:
    """Return numbers `as_written` in the unit `wanted`, and the unit that the file gives."""
    unit = heading.unit or suffix
    if wanted is None:
        # A spreadsheet shows the number 0.1 as 10%.
        return (values / 100, None) if suffix == "%" and not heading.unit else (values, unit)
    if unit is None:
        _check_titles(titles, wanted, heading)
        return values, None
    scale = factor(unit, wanted)
    if scale is None:
        raise CellError(-1, why_not(unit, wanted))
    # Dividing by 1000 gives the digits that were meant; multiplying by 0.001 may not.
    divisor = float(f"{1 / scale:.14g}")
    with np.errstate(over="ignore"):
        values = values / divisor if divisor.is_integer() else values * scale
    for row in np.flatnonzero(np.isinf(values))[:1].tolist():
        raise CellError(row, f"the number is too large to convert to {wanted}")
    return values, unit


def _without_unit(cells: Sequence[str]) -> tuple[Sequence[str], str | None]:
    """Take off a unit that follows every number of a column."""
    first = next((cell for cell in cells if not is_gap(cell)), "")
    match = None if is_number(first) else _SUFFIX.fullmatch(first[:100])
    if not match or not is_unit(suffix := match[1]) or is_gap(suffix):
        return cells, None
    for row, cell in enumerate(cells):
        if is_number(cell):
            raise CellError(row, f"'{cell:.40}' has no unit, but '{first}' above has one")
        if not is_gap(cell) and not is_number(cell.removesuffix(suffix).strip()):
            raise CellError(row, f"'{cell:.40}' is not a number in '{suffix}'")
    kinds = (Stored if isinstance(cell, Stored) else str for cell in cells)
    bare = (cell.removesuffix(suffix).strip() for cell in cells)
    return [kind(cell) for kind, cell in zip(kinds, bare, strict=True)], suffix


def _check_titles(titles: Sequence[Row], unit: str, heading: Heading) -> None:
    """Refuse a title like "Coordinates in mm" above a column that would be read in metres."""
    for row in titles:
        for mention in (m for cell in row.cells for m in _MENTION.findall(cell[:500])):
            if (len(mention) > 1 or mention in "%‰mN") and factor(mention, unit) not in (None, 1):
                name = heading.text or "name"
                cause = f"this line mentions '{mention}', but a column with no unit is read in"
                fix = f"Put the unit in the header, as in '{name} [{mention}]'"
                cause = f"{cause} {unit or 'pure numbers'}. {fix}"
                raise InputError(cause, place=f"line {row.line}")

"""Which sheet of a workbook holds the table that is asked for."""

from collections.abc import Sequence

from backstay.api.errors import InputError, suggest
from backstay.files.cells import Unusable
from backstay.files.columns import Column, keys_of
from backstay.files.header import Heading, key
from backstay.files.quantities import is_quantity
from backstay.files.rows import SAMPLE, Row
from backstay.files.workbook import Workbook

_LISTED = 12  # names in a message
_MOST_SEARCHED = 100  # sheets; the user of a larger workbook knows which is meant


def choose_sheet(book: Workbook, columns: Sequence[Column], name: str | None) -> tuple[str, bool]:
    """Return the sheet to read, and whether others with content were passed over for it."""
    if name is not None:
        alike = [each for each in book.parts if each.strip().casefold() == name.strip().casefold()]
        if name not in book.parts and len(alike) != 1:
            raise InputError(f"there is no sheet '{name:.40}'. {suggest(name, book.parts)}")
        return (name if name in book.parts else alike[0]), False
    filled = fitting = book.visible or list(book.parts)
    if 1 < len(filled) <= _MOST_SEARCHED:
        fits = {each: _fits(book.read(each, SAMPLE).rows, columns) for each in filled}
        filled = [each for each in filled if fits[each] is not None]
        fitting = [each for each in filled if fits[each]] or filled
    if not fitting:
        raise InputError("the workbook holds no table")
    if len(fitting) > 1:
        names = ", ".join(f"'{each:.40}'" for each in fitting[:_LISTED])
        names += ", ..." if len(fitting) > _LISTED else ""
        raise InputError(f"several sheets could be meant ({names}). Name one with `sheet`")
    return fitting[0], len(filled) > 1


def _fits(rows: Sequence[Row], columns: Sequence[Column]) -> bool | None:
    """Whether a sheet could be meant, even if it has mistakes; None if it is empty."""
    cells = {cell for row in rows for cell in row.cells if cell}
    if not cells:
        return None
    named = [c for c in columns if c.required and c.name is not None and c.position is None]
    headings = [Heading.read(0, cell) for cell in cells] if named else []
    names = {key(name) for heading in headings for name in (heading.text, heading.bare)}
    if not all(names.intersection(keys_of(column)) for column in named):
        return False
    numeric = any(column.required and not column.text for column in columns)
    return not numeric or any(isinstance(c, Unusable) or is_quantity(c) for c in cells)

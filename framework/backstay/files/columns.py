"""The columns that a caller asks for, and which of a file's columns they are."""

import difflib
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace

from backstay.api.errors import InputError, suggest
from backstay.files.header import Heading, Layout, key
from backstay.files.numerals import is_number
from backstay.files.rows import Row


@dataclass(frozen=True)
class Column:
    """A column to read from a table.

    name: its header, in any letter case. None asks for a file's only column of numbers.
    unit: what numbers are converted to; "" for pure numbers. With None they are left as they
        are, and `Table.unit` tells what the header said.
    text: the cells are labels, not numbers.
    required: the file must have this column.
    aliases: other names that the header may give it.
    gaps: cells may be empty. They are read as NaN, or as "" in a column of text.
    position: which column to take, counting from 0, where no header has one of its names.
    """

    name: str | None
    unit: str | None = None
    _: KW_ONLY
    text: bool = False
    required: bool = True
    aliases: Sequence[str] = ()
    gaps: bool = False
    position: int | None = None


def keys_of(column: Column) -> list[str]:
    """Return the names that a column goes by, as they are compared."""
    return [key(name) for name in (column.name, *column.aliases) if name is not None]


def match_columns(
    columns: Sequence[Column], layout: Layout, sample: Sequence[Row]
) -> list[tuple[Column, Heading]]:
    """Pair each column that the file has with its heading; `sample` holds the first data."""
    place = f"line {layout.line or sample[0].line}"
    named = [_by_name(column, layout.headings, place) for column in columns]
    taken = {heading.index for heading in named if heading}
    pairs = []
    for column, heading in zip(columns, named, strict=True):
        if heading is None and column.position is not None:
            placed = layout.headings[column.position : column.position + 1]
            heading = next((each for each in placed if each.index not in taken), None)
        elif heading is None and column.name is None:
            heading = _only(layout, sample, place)
        if heading is not None:
            pairs.append((column, heading))
        elif column.required:
            raise InputError(_missing(column, columns, layout), place=place)
        else:
            _check_spelling(column, [h for h in layout.headings if h.index not in taken], place)
    return pairs


def _by_name(column: Column, headings: Sequence[Heading], place: str) -> Heading | None:
    for name in keys_of(column):
        whole = [h for h in headings if h.text and key(h.text) == name]
        bare = [h for h in headings if h.text and key(h.bare) == name and h not in whole]
        found = whole + [h for h in bare if h.marked or not whole]
        # Where letter case alone tells two columns apart, as T and t, it is meant.
        exact = [h for h in found if column.name in (h.text, h.bare)]
        if len(found) > 1 and len(exact) != 1:
            cause = f"both '{found[0].text}' and '{found[1].text}' could be the column"
            raise InputError(f"{cause} '{column.name}'. Rename or delete one", place=place)
        if found:
            heading = (exact or found)[0]
            # The end of a name that was asked for in full, like sigma_m, is no unit.
            subscript = heading in whole and not heading.marked and not column.unit
            return replace(heading, unit=None) if subscript else heading
    return None


def _check_spelling(column: Column, unread: Sequence[Heading], place: str) -> None:
    """A slip in the name of an optional column would otherwise leave it out without a word."""
    name = key(column.name or "")
    for heading in unread:
        given = key(heading.bare)
        alike = given.isalpha() and len(name) > 3 and abs(len(given) - len(name)) < 2
        if alike and difflib.SequenceMatcher(None, given, name).ratio() >= 0.85:
            cause = f"nothing reads the column '{heading.text}'. Did you mean '{column.name}'?"
            raise InputError(cause, place=place)


def _only(layout: Layout, sample: Sequence[Row], place: str) -> Heading:
    numeric = [
        heading
        for heading in layout.headings
        if any(is_number(cell) for row in sample for cell in row.cells[heading.index :][:1])
    ]
    return only_one(numeric or layout.headings, layout, place)


def only_one(candidates: Sequence[Heading], layout: Layout, place: str) -> Heading:
    """Return the one column that can be meant, or ask which."""
    if len(candidates) == 1:
        return candidates[0]
    if layout.line is None:
        cause = f"there are {len(candidates)} columns. Add a header and name the one to read"
    else:
        cause = f"there are several columns ({_listed(candidates)}). Name the one to read"
    raise InputError(cause, place=place)


def _missing(column: Column, columns: Sequence[Column], layout: Layout) -> str:
    if layout.line is not None:
        hint = suggest(column.name or "", [heading.bare for heading in layout.headings])
        listed = "" if "Choices" in hint else f" The header has {_listed(layout.headings)}."
        return f"there is no column '{column.name}'. {hint}{listed}"
    needed = ", ".join(str(each.name) for each in columns if each.required)
    if column.position is not None:
        return f"there are too few columns: {needed} are needed"
    return f"there is no header above this row. Add one that names the columns: {needed}"


def _listed(headings: Sequence[Heading]) -> str:
    return ", ".join(f"'{h.text}'" for h in headings[:12]) + (", ..." if len(headings) > 12 else "")

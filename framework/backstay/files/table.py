"""The one reader of tables."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

from backstay.api.arrays import Array
from backstay.api.errors import InputError
from backstay.files.cells import shown
from backstay.files.columns import Column, keys_of, match_columns
from backstay.files.header import Heading, Layout, find_layout
from backstay.files.numerals import CellError, Notation, is_gap, is_number
from backstay.files.quantities import as_written, check_usable, converted
from backstay.files.rows import GRID, SAMPLE, SPACES, Row
from backstay.files.source import Source, name_of, opened, place_of

_SUMMARIES = re.compile(
    r"(grand |sub)?totals?:?|(sum|summe|gesamt|mean|average|avg|mittelwert|median|max|min):?", re.I
)
_ZERO = re.compile(r"[-+]?[0.,]*0[.,]?(e[-+]?\d+)?|false|no", re.I)


@dataclass(frozen=True)
class Table:
    """The columns that were asked for and found, by the names under which they were asked for."""

    path: Path
    lines: Sequence[int]
    """The line of the file, or the row of the sheet, on which each row stands."""
    _cells: Mapping[str | None, Sequence[str]]
    _numbers: Mapping[str | None, Array]
    _units: Mapping[str | None, str | None]
    unused: Mapping[str, str] = field(default_factory=dict)
    """The other columns that are not empty, by header or as "column 5". Each has its first cell
    that is neither zero nor "no", or "" if there is none."""
    notes: tuple[str, ...] = ()
    """Sentences for the user on how the table was read, such as which rows were left out."""
    sheet: str | None = None
    """The sheet that was read, if the file is a workbook."""

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str | None) -> bool:
        return name in self._cells

    def __getitem__(self, name: str | None) -> Array:
        """Return a column's numbers, in the unit that was asked for."""
        return self._numbers[name]

    def text(self, name: str | None) -> list[str]:
        """Return a column's cells as they are written, without the spaces round them."""
        return list(map(str, self._cells[name]))

    def unit(self, name: str | None) -> str | None:
        """Return the unit that the file gives for a column of numbers, if it gives one."""
        return self._units.get(name)

    def not_used(self, headers: Collection[str]) -> list[str]:
        """Return one warning that names these columns as left out, or none if there are none."""
        names = ", ".join(f"'{header:.40}'" for header in headers)
        noun, verb = ("columns", "are") if len(headers) > 1 else ("column", "is")
        table = name_of(self.path, self.sheet)
        return [f"The {noun} {names} of {table} {verb} not used."] if headers else []

    def error(self, row: int, cause: str) -> InputError:
        """Return an error that names the file and the line of `row`, counted from 0."""
        return InputError(cause, self.path, place_of(self.sheet, self.lines[row]))


def read_table(path: Path | str, columns: Sequence[Column], sheet: str | None = None) -> Table:
    """Read `columns` from delimited text or an .xlsx workbook, as a person saves it.

    `sheet` is needed only where several sheets have these columns. Other columns are listed in
    `Table.unused`. A gap, a number that could be read in two ways and a unit that does not convert
    each raise an `InputError` that names the line or the cell.
    """
    with opened(path, columns, sheet) as source:
        layout, sample, rows = find_body(source, columns)
        pairs = match_columns(columns, layout, sample)
        indices = [heading.index for _, heading in pairs]
        others = Others(layout, indices)
        lines, cells = _gather(map(others.see, rows), layout, indices, source.delimiter)
        numeric = [each for (column, _), each in zip(pairs, cells, strict=True) if not column.text]
        notation = Notation.of(chain(*(each[: 5 * SAMPLE] for each in numeric)), source.delimiter)
        numbers, units = {}, {}
        for (column, heading), each in zip(pairs, cells, strict=True):
            with in_column(source, layout, heading, lines):
                if not column.text:
                    values, suffix = as_written(heading, each, notation, column.gaps)
                    found = converted(values, suffix, heading, column.unit, layout.titles)
                    numbers[column.name], units[column.name] = found
                    continue
                each[:] = map(shown, each)
                check_usable(each)
                if not column.gaps and "" in each:
                    raise CellError(each.index(""), "the cell is empty")
    written = {column.name: each for (column, _), each in zip(pairs, cells, strict=True)}
    notes = tuple(source.notes)
    return Table(
        source.path, tuple(lines), written, numbers, units, others.found(), notes, source.sheet
    )


def find_body(source: Source, columns: Sequence[Column]) -> tuple[Layout, list[Row], Iterator[Row]]:
    """Return the top of a table, its first rows of data, and all of them."""
    top = list(islice(source.rows, SAMPLE))
    names = {name for column in columns for name in keys_of(column)}
    labels = {name for column in columns if column.text for name in keys_of(column)}
    layout = find_layout(top, names, labels)
    sample = [row for row in top[layout.start :] if not row.comment]
    if not sample:
        place = f"line {layout.line}" if layout.line else ""
        raise InputError("the table has no rows of data", place=place)
    return layout, sample, chain(sample, (row for row in source.rows if not row.comment))


@contextmanager
def in_column(
    source: Source, layout: Layout, heading: Heading, lines: Sequence[int]
) -> Iterator[None]:
    """Give a `CellError` its column and its place. `lines` are those of the cells being read."""
    try:
        yield
    except CellError as error:
        line = lines[error.row] if error.row >= 0 else layout.line or lines[0]
        label = f"'{heading.text}'" if heading.text else heading.index + 1
        place = place_of(source.sheet, line, heading.index)
        raise InputError(f"column {label}: {error}", source.path, place) from None


class Others:
    """What the columns that nobody asked for hold, without keeping all their cells."""

    def __init__(self, layout: Layout, used: Sequence[int]) -> None:
        self._names = {heading.index: heading.text for heading in layout.headings}
        # A first column with no name only numbers the rows, as pandas and R write it.
        self._open = set(range(0 if 0 in self._names else 1, layout.width)) - set(used)
        self._cells: dict[int, str] = {}

    def see(self, row: Row) -> Row:
        if self._open:
            filled = self._open.intersection(range(len(row.cells)))
            for index in [i for i in filled if not is_gap(row.cells[i])]:
                self._cells[index] = (
                    "" if _ZERO.fullmatch(row.cells[index][:40]) else row.cells[index]
                )
                if self._cells[index]:
                    self._open.remove(index)
        return row

    def found(self) -> dict[str, str]:
        found: dict[str, str] = {}
        for index, cell in sorted(self._cells.items()):
            name = self._names.get(index) or f"column {index + 1}"
            found[name] = found.get(name) or cell
        return found


def check_width(row: Row, layout: Layout, delimiter: str) -> None:
    """Refuse a row whose cells have slipped, which those of a sheet cannot."""
    cells, end = row.cells, layout.headings[-1].index + 1
    if len(cells) != end and delimiter != GRID:
        extra = any(cells[layout.width :]) or any(map(is_number, cells[end:]))
        if extra or delimiter == SPACES:
            above = "the header" if layout.line else "the first row"
            cause = f"this row has {len(cells)} cells, but {above} has {end}"
            if delimiter == ",":
                cause += ". With decimal commas, separate the cells by semicolons"
            raise InputError(cause, place=f"line {row.line}")


def _gather(
    rows: Iterable[Row], layout: Layout, indices: Sequence[int], delimiter: str
) -> tuple[list[int], list[list[str]]]:
    """Return the rows' lines and the cells at `indices`."""
    lines: list[int] = []
    columns: list[list[str]] = [[] for _ in indices]
    # A table in a sheet often begins at B2.
    edge = {0, layout.headings[0].index} if delimiter == GRID else {0}
    labels, after_data = sorted(edge - set(indices)), False
    for row in rows:
        check_width(row, layout, delimiter)
        # A spreadsheet's last row often sums up the others, under a label that nothing reads.
        summary = next(filter(_SUMMARIES.fullmatch, map(row.cell, labels)), "")
        if summary and after_data:
            cause = f"the row '{summary}' looks like a summary, not like data. Delete it"
            raise InputError(cause, place=f"line {row.line}")
        after_data = not summary
        lines.append(row.line)
        for column, index in zip(columns, indices, strict=True):
            column.append(row.cell(index))
    return lines, columns

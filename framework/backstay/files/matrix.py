"""A matrix of correlations, with the names of the variables in its first row and column."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from backstay.api.arrays import Array
from backstay.api.errors import InputError, suggest
from backstay.files.cells import Unusable
from backstay.files.columns import Column
from backstay.files.header import Heading
from backstay.files.numerals import CellError, Notation, is_gap, is_number
from backstay.files.quantities import as_written, is_quantity
from backstay.files.rows import MAX_COLUMNS, SAMPLE, SPACES, Row
from backstay.files.source import Source, opened, place_of
from backstay.files.table import Table

_ROUNDING = 1e-9  # A computed matrix is symmetric, with ones on its diagonal, only this nearly.


@dataclass(frozen=True)
class Matrix:
    """A symmetric matrix with ones on its diagonal. It need not be positive definite.

    table: has a row for each name, for `Table.error`, and the `Table.notes`.
    """

    names: tuple[str, ...]
    values: Array
    table: Table


class _Cell(NamedTuple):
    row: int
    column: int
    text: str
    line: int
    position: int


def read_matrix(path: Path | str, sheet: str | None = None) -> Matrix:
    """Read correlations. Rows and columns may be in any order, and one triangle is enough."""
    with opened(path, [Column(None)] * 2, sheet) as source:
        rows = list(islice((row for row in source.rows if not row.comment), SAMPLE + MAX_COLUMNS))
        header, body = _split(rows)
        edge = next(index for index, cell in enumerate(body[0].cells) if cell)
        columns = _columns(source, header, body, edge)
        names = [row.cells[edge] for row in body]
        order = _match(source, header, columns, body, edge)
        cells = []
        for number, row in enumerate(body):
            for index, cell in enumerate(row.cells[edge + 1 :], edge + 1):
                if index in order and (cell or isinstance(cell, Unusable)):
                    cells.append(_Cell(number, order[index], cell, row.line, index))
                elif is_quantity(cell):
                    place = place_of(source.sheet, row.line, index)
                    raise InputError(f"'{cell:.40}' has no name above it", place=place)
        values = _fill(source, names, cells)
        for one, other in np.argwhere(np.isnan(values))[:1].tolist():
            cause = f"'{names[other]}' with '{names[one]}' has no correlation. Write 0 for none"
            index = next(index for index, number in order.items() if number == one)
            raise InputError(cause, place=place_of(source.sheet, body[other].line, index))
    lines, notes = tuple(row.line for row in body), tuple(source.notes)
    table = Table(source.path, lines, {None: names}, {}, {}, notes=notes, sheet=source.sheet)
    return Matrix(tuple(names), values, table)


def _words(row: Row) -> list[str]:
    return [cell for cell in row.cells if not is_gap(cell) and not is_quantity(cell)]


def _has_numbers(row: Row) -> bool:
    return any(is_quantity(cell) or (cell and isinstance(cell, Unusable)) for cell in row.cells)


def _split(rows: Sequence[Row]) -> tuple[Row, list[Row]]:
    """Return the row of names, and the rows below it without the remarks at their end."""
    tops = [
        at
        for at, row in enumerate(rows[:SAMPLE])
        if len(_words(row)) > 1 and not _has_numbers(row) and any(map(_has_numbers, rows[at + 1 :]))
    ]
    if not tops:
        cause = "a matrix needs the variables' names in its first row and in its first column"
        raise InputError(cause, place=f"line {rows[0].line}" if rows else "")
    # Of several rows of words, the header is the one that names the most rows.
    labels = {next(filter(None, row.cells), "").casefold() for row in rows}
    at = max(tops, key=lambda at: len(labels & {cell.casefold() for cell in _words(rows[at])[1:]}))
    names = {cell.casefold() for cell in _words(rows[at])}
    body = [row for row in rows[at + 1 :] if any(row.cells)]
    while not _has_numbers(body[-1]) and next(filter(None, body[-1].cells)).casefold() not in names:
        body.pop()
    return rows[at], body


def _columns(source: Source, header: Row, body: Sequence[Row], edge: int) -> dict[int, str]:
    """Return the name above each column of numbers. `edge` is the column of the rows' names."""
    if sum(map(bool, header.cells)) > MAX_COLUMNS:
        cause = f"the row has more than the limit of {MAX_COLUMNS:,} columns"
        raise InputError(cause, place=f"line {header.line}")
    for row in body:
        name = row.cell(edge)
        if not name or is_number(name):
            cause = "this row has no name. A matrix has them in its first row and its first column"
            raise InputError(cause, place=place_of(source.sheet, row.line, edge))
    # R, and any table that is aligned by spaces, leaves out the corner.
    corner = header.cell(edge)
    whole = sum(map(bool, header.cells)) == len(body) or source.delimiter == SPACES
    start = edge + 1 if whole and corner in {row.cells[edge] for row in body} else edge
    names = {row.cells[edge].casefold() for row in body}
    return {
        index: cell
        for index, cell in enumerate(header.cells[edge:], start)
        if cell and index > edge
        # A column of remarks is passed over.
        if cell.casefold() in names or any(is_quantity(row.cell(index)) for row in body)
    }


def _match(
    source: Source, header: Row, columns: dict[int, str], body: Sequence[Row], edge: int
) -> dict[int, int]:
    """Return the number of the row that has each column's name."""
    numbers: dict[str, int] = {}
    for number, row in enumerate(body):
        if numbers.setdefault(name := row.cells[edge], number) != number:
            place = place_of(source.sheet, row.line, edge)
            raise InputError(f"'{name:.40}' names two rows", place=place)
    folded = {name.casefold(): number for name, number in numbers.items()}
    order: dict[int, int] = {}
    left = set(numbers.values())
    for index, name in columns.items():
        found = numbers.get(name, folded.get(name.casefold()))
        if found is None or found not in left:
            fault = f"no row. {suggest(name, numbers)}" if found is None else "two columns"
            place = place_of(source.sheet, header.line, index)
            raise InputError(f"'{name:.40}' names {fault}", place=place)
        order[index] = found
        left.remove(found)
    for row in [body[number] for number in sorted(left)[:1]]:
        place = place_of(source.sheet, row.line, edge)
        raise InputError(f"'{row.cells[edge]:.40}' names no column", place=place)
    return order


def _fill(source: Source, names: Sequence[str], cells: Sequence[_Cell]) -> Array:
    """Return the matrix, with NaN for a pair that is in neither triangle."""

    def error(cell: _Cell, cause: str) -> InputError:
        pair = f"'{names[cell.row]:.40}' with '{names[cell.column]:.40}'"
        return InputError(
            f"{pair}: {cause}", place=place_of(source.sheet, cell.line, cell.position)
        )

    # A diagonal of plain ones may stand among percentages.
    shares = any(cell.text.endswith("%") for cell in cells)
    cells = [
        each for each in cells if not (each.row == each.column and shares and each.text == "1")
    ]
    texts = [cell.text for cell in cells]
    try:
        notation = Notation.of(texts[: 5 * SAMPLE], source.delimiter)
        numbers, suffix = as_written(Heading(0), texts, notation, gaps=True)
    except CellError as fault:
        raise error(cells[fault.row], str(fault)) from None
    if suffix not in (None, "%"):
        raise error(cells[0], f"a correlation has no unit, but this is in '{suffix}'")
    values = np.full((len(names), len(names)), np.nan)
    given: dict[tuple[int, int], tuple[float, str]] = {}
    for cell, number in zip(cells, (numbers / (100 if suffix else 1)).tolist(), strict=True):
        if number != number:
            continue
        if cell.row == cell.column and abs(number - 1) > _ROUNDING:
            raise error(cell, f"the diagonal must be 1, not {cell.text:.40}")
        if abs(number) > 1 + _ROUNDING:
            raise error(cell, f"a correlation is from -1 to 1, not {cell.text:.40}")
        pair = min(cell.row, cell.column), max(cell.row, cell.column)
        mirrored, text = given.setdefault(pair, (number, cell.text))
        if abs(mirrored - number) > _ROUNDING:
            cause = f"{cell.text:.40} differs from {text:.40} across the diagonal"
            raise error(cell, f"{cause}. Make them equal, or leave one triangle empty")
        values[pair] = values[pair[::-1]] = mirrored
    np.fill_diagonal(values, 1)
    return np.asarray(np.clip(values, -1, 1))

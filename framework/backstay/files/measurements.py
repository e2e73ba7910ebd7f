"""The one reader of a column of measurements."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from backstay.api.arrays import Array
from backstay.api.errors import InputError
from backstay.files.columns import Column, match_columns, only_one
from backstay.files.dates import Dates
from backstay.files.header import Heading, Layout
from backstay.files.keys import cells_under, counts_rows, find_dates, named_keys
from backstay.files.numerals import Notation
from backstay.files.quantities import as_written, converted, is_quantity
from backstay.files.rows import SAMPLE, Row
from backstay.files.source import name_of, opened
from backstay.files.table import Others, Table, aligned, find_body, in_column


@dataclass(frozen=True)
class Measurements:
    """A column of measurements, in the order of the file.

    dates: one for each value, if asked for. Their step is the finest that the file gives: years,
        months, days or seconds.
    unit: that of `values`.
    name: the column's header without its unit, or "" if it has none.
    notes: sentences for the user on what was left out or assumed.
    table: the rows that were kept, with the values under the name that was asked for.
    """

    values: Array
    dates: Dates | None
    unit: str | None
    name: str
    notes: tuple[str, ...]
    table: Table


def read_measurements(
    path: Path | str,
    column: str | None = None,
    *,
    unit: str | None = None,
    sheet: str | None = None,
    dates: bool = False,
    missing: Sequence[float | str] | None = None,
) -> Measurements:
    """Read a column of measurements, converted to `unit` if one is given.

    `column` is needed only if there are several, besides dates, years and row numbers. `missing`
    lists what stands for no measurement, as it is written in the file.
    """
    wanted = [Column(column, unit)]
    with opened(path, wanted, sheet) as source:
        layout, sample, body = find_body(source, wanted)
        rows, notes = list(body), list(source.notes)
        if column is None:
            heading = _measured(layout, rows, name_of(source.path, source.sheet), notes)
        else:
            ((_, heading),) = match_columns(wanted, layout, sample)
        others = Others(layout, [heading.index])
        for row in rows:
            aligned(others.see(row), layout, source.delimiter)
        cells = cells_under(heading, rows)
        with in_column(source, layout, heading, [row.line for row in rows]):
            words = {each.casefold() for each in missing or () if isinstance(each, str)}
            cells = ["" if cell.casefold() in words else cell for cell in cells]
            notation = Notation.of(cells[: 5 * SAMPLE], source.delimiter)
            written, suffix = as_written(heading, cells, notation, missing is not None)
            numbers = [each for each in missing or () if not isinstance(each, str)]
            kept = np.flatnonzero(~np.isnan(written) & ~np.isin(written, numbers)).tolist()
            values, found = converted(written[kept], suffix, heading, unit, layout.titles)
        if not kept:
            raise InputError("the column holds no measurement")
        if left := len(rows) - len(kept):
            notes.append(f"{left:,} rows of {source.path.name} have no value, and are left out.")
        rows = [rows[row] for row in kept]
        when, said = find_dates(source, layout, heading, rows) if dates else (None, [])
    lines, texts = tuple(row.line for row in rows), {column: cells_under(heading, rows)}
    read = {column: values}, {column: found}
    table = Table(source.path, lines, texts, *read, others.found(), sheet=source.sheet)
    return Measurements(values, when, unit or found, heading.bare, (*notes, *said), table)


def _measured(layout: Layout, rows: Sequence[Row], table: str, notes: list[str]) -> Heading:
    """Return the only column of numbers that does not just say which row it is."""
    place = f"line {layout.line or rows[0].line}"
    numeric = [h for h in layout.headings if any(map(is_quantity, cells_under(h, rows[:SAMPLE])))]
    if len(layout.headings) == 1 or not numeric:
        return only_one(layout.headings, layout, place)
    keys = named_keys(numeric, rows)
    if not (left := [heading for heading in numeric if heading not in keys]):
        return only_one(layout.headings, layout, place)
    if len(left) == 2 and counts_rows(left[0], rows):
        first, second = (f"'{h.text:.40}'" if h.text else h.index + 1 for h in left)
        notes.append(f"Column {second} of {table} is read, as column {first} only counts the rows.")
        return left[1]
    return only_one(left, layout, place)

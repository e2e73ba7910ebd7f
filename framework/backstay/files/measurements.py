"""The one reader of a column of measurements."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from backstay.api.arrays import Array
from backstay.api.errors import InputError
from backstay.files.columns import Column, match_columns, only_one
from backstay.files.dates import Dates
from backstay.files.findings import Action, Finding, on_markers, on_summaries
from backstay.files.header import Heading, Layout
from backstay.files.keys import beside, cells_under, counts_rows, find_dates, named_keys
from backstay.files.markers import markers_among, markers_given
from backstay.files.numerals import Notation, is_gap
from backstay.files.quantities import as_written, converted, is_quantity
from backstay.files.rows import SAMPLE, Row
from backstay.files.source import Source, lines_of, name_of, opened
from backstay.files.summaries import Summaries
from backstay.files.table import Others, Table, check_width, find_body, in_column

_DECIMAL = re.compile(r"-?[0-9]+([.,][0-9]*)?")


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

    `column` is needed only if there are several, besides dates, years and row numbers. Gaps, rows
    that sum up the others, and markers such as -9999 are left out with a note, or asked about by
    an `InputError`. `missing` lists the markers as the file writes them. With [] none is looked
    for, and rows in doubt are kept.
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
        rows, written, suffix = _sift(source, layout, heading, rows, missing, notes)
        with in_column(source, layout, heading, [row.line for row in rows]):
            values, found = converted(written, suffix, heading, unit, layout.titles)
        for row in rows:
            others.see(row)
        when, said = find_dates(source, layout, heading, rows) if dates else (None, [])
    lines, texts = tuple(row.line for row in rows), {column: cells_under(heading, rows)}
    read = {column: values}, {column: found}
    table = Table(source.path, lines, texts, *read, others.found(), sheet=source.sheet)
    return Measurements(values, when, unit or found, heading.bare, (*notes, *said), table)


def _sift(
    source: Source,
    layout: Layout,
    heading: Heading,
    rows: list[Row],
    missing: Sequence[float | str] | None,
    notes: list[str],
) -> tuple[list[Row], Array, str | None]:
    """Return the rows that hold measurements, with their numbers `as_written`. Add to `notes`."""
    others = beside(heading, layout, rows)
    named = named_keys(others, rows)
    keys = [each for each in others if each in named or counts_rows(each, rows)]
    summaries = Summaries(rows, heading.index, others, keys)
    findings = summaries.by_label(rows)
    rows = [rows[at] for at in _kept(rows, findings)]
    for row in rows:
        check_width(row, layout, source.delimiter)

    words = {each.strip().casefold() for each in missing or () if isinstance(each, str)}
    numbers = [each for each in missing or () if not isinstance(each, str)]
    numbers += [float(each.replace(",", ".")) for each in words if _DECIMAL.fullmatch(each)]
    cells = [row.cell(heading.index) for row in rows]
    cells = ["" if cell and cell.casefold() in words else cell for cell in cells]
    with in_column(source, layout, heading, [row.line for row in rows]):
        notation = Notation.of(cells[: 5 * SAMPLE], source.delimiter)
        values, suffix = as_written(heading, cells, notation, gaps=True)
    if gaps := [rows[at].line for at in np.flatnonzero(np.isnan(values)).tolist()]:
        table = name_of(source.path, source.sheet)
        notes.append(f"Left out of {table} for want of a value: {lines_of(source.sheet, gaps)}.")
    rows = [row for row, gap in zip(rows, np.isnan(values).tolist(), strict=True) if not gap]
    values = values[~np.isnan(values)]

    def find_markers() -> dict[float, Action]:
        if missing is None:
            return markers_among(values)
        given = markers_given(values, numbers)
        unlisted = markers_among(values[~np.isin(values, list(given))]) if missing else {}
        return dict.fromkeys(unlisted, Action.SAY) | given

    findings += summaries.by_value(rows, values, np.array(list(find_markers())))
    notes += on_summaries(source, heading.index, findings, ask=missing is None or bool(missing))
    kept = _kept(rows, findings)
    rows, values = [rows[at] for at in kept], values[kept]

    markers = find_markers()
    findings = [
        Finding(rows[at].line, markers[values[at]], f"{values[at]:.10g}")
        for at in np.flatnonzero(np.isin(values, list(markers))).tolist()
    ]
    notes += on_markers(source, heading.index, findings)
    if not (kept := _kept(rows, findings)):
        raise InputError(f"the column '{heading.text or heading.index + 1}' holds no measurement")
    return [rows[at] for at in kept], values[kept], suffix


def _kept(rows: Sequence[Row], findings: Sequence[Finding]) -> list[int]:
    out = {each.line for each in findings if each.action is Action.LEAVE_OUT}
    return [at for at, row in enumerate(rows) if row.line not in out]


def _is_numeric(cell: str) -> bool:
    """A column of failed formulas counts, lest another be read in its place."""
    return is_quantity(cell) or (cell.startswith("#") and is_gap(cell))


def _measured(layout: Layout, rows: Sequence[Row], table: str, notes: list[str]) -> Heading:
    """Return the only column of numbers that does not just say which row it is."""
    place = f"line {layout.line or rows[0].line}"
    numeric = [h for h in layout.headings if any(map(_is_numeric, cells_under(h, rows[:SAMPLE])))]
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

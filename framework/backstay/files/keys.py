"""The columns that say when or on what a measurement was made: dates, years and row numbers."""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from backstay.api.errors import InputError
from backstay.files.cells import shown
from backstay.files.dates import YEARS, Dates, calendar, is_date, month_of, read_dates, seconds_of
from backstay.files.header import Heading, Layout, key
from backstay.files.numerals import CellError, is_gap, is_number
from backstay.files.rows import SAMPLE, Row
from backstay.files.source import Source, name_of
from backstay.files.table import in_column

_PARTS = {
    "year": re.compile(r"(water|hydro(logical)?)?year|yr|yy(yy)?|jahr|ann[ée]e|año|anno|jaar"),
    "month": re.compile(r"month|mon?|mm|monat|mois|mes|mese|maand"),
    "day": re.compile(r"day|dy|dd|tag|jour|d[ií]a|giorno|dag"),
    "hour": re.compile(r"hour|hr|hh|stunde|heure|hora|uur"),
    "minute": re.compile(r"minute"),
}
_DATE = re.compile(r"(mess|obs|observation)?(date|datum|fecha)(time)?|timestamp|zeitstempel")
_TIME = re.compile(r"time|zeit|day|hour|minute")
_THING = r"specimen|sample|test|probe|row|run|batch|lfd|stations?"
_NUMBER = re.compile(rf"({_THING})?(no|nr|id|#|n°)|({_THING})number|station|stn|unnamed\d+")
# These may name measurements too, as in `test` beside `predicted`.
_MAYBE_NUMBER = re.compile(rf"{_THING}|number|index")
_WHOLE = re.compile(r"([0-9]{1,9})(?:[.,]0*)?")
_SEASON = re.compile(r"([0-9]{4})(?:[-/\N{EN DASH}]([0-9]{2}|[0-9]{4}))?(?:[.,]0*)?\*?")
_SERIAL = re.compile(r"[0-9]{4,5}(?:[.,][0-9]+)?")
_TRIED = 20  # cells of a column, which are enough to tell what it holds
_DAY_ZERO = np.datetime64("1899-12-30")  # of a spreadsheet's count of days, from March 1900 on


def cells_under(heading: Heading, rows: Sequence[Row]) -> list[str]:
    """Return the labels in a column."""
    return [shown(row.cell(heading.index)) for row in rows]


def beside(measured: Heading, layout: Layout, rows: Sequence[Row]) -> list[Heading]:
    """Return the other columns, with a first one that has no name, as pandas and R write it."""
    first = layout.headings[0].index
    unnamed = [Heading(first - 1)] if first and any(r.cell(first - 1) for r in rows[:3]) else []
    return unnamed + [heading for heading in layout.headings if heading.index != measured.index]


def mostly(test: Callable[[str], object], heading: Heading, rows: Sequence[Row]) -> bool:
    """Whether at least half of a column's first cells, gaps aside, pass `test`."""
    cells = [cell for cell in cells_under(heading, rows[:SAMPLE]) if not is_gap(cell)]
    cells = cells[:: len(cells) // _TRIED + 1]
    return bool(cells) and 2 * sum(bool(test(cell)) for cell in cells) >= len(cells)


def named_keys(headings: Sequence[Heading], rows: Sequence[Row]) -> list[Heading]:
    """Return the columns whose header or whose dates show that they hold no measurements."""
    parts = _parts(headings, rows)
    dated = [h for h in headings if _DATE.fullmatch(_name(h)) or mostly(is_date, h, rows)]
    if not dated and "year" not in parts:  # `day` may then stand beside `night`
        parts = {part: heading for part, heading in parts.items() if part == "month"}
    return [h for h in headings if h in dated or h in parts.values() or _numbers_rows(h, rows)]


def _numbers_rows(heading: Heading, rows: Sequence[Row]) -> bool:
    numbers, name = _numbers(heading, rows), key(heading.text)
    if _TIME.fullmatch(_name(heading)) or (_name(heading) == "t" and heading.unit == "s"):
        return len(numbers) > 1 and bool((np.diff(numbers) > 0).all())
    if _MAYBE_NUMBER.fullmatch(name):
        steps = np.diff(numbers)
        return len(steps) > 0 and bool((steps >= 0).all() and np.median(steps) in (0, 1))
    return _NUMBER.fullmatch(name) is not None


def counts_rows(heading: Heading, rows: Sequence[Row]) -> bool:
    """Whether a column with no unit runs 1, 2, 3 or through the years, whatever its name."""
    numbers = _numbers(heading, rows)
    if heading.unit or len(numbers) < 3 or not all(each.is_integer() for each in numbers):
        return False
    if all(YEARS[0] <= each <= YEARS[-1] for each in numbers):
        # Sorted strengths of 1770 to 1860 MPa rise too, but not mostly by one.
        steps = np.diff(numbers if numbers[0] < numbers[-1] else numbers[::-1])
        return bool((steps > 0).all() and np.median(steps) == 1)
    return numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def find_dates(
    source: Source, layout: Layout, measured: Heading, rows: Sequence[Row]
) -> tuple[Dates, list[str]]:
    """Return the date of each row, as finely as the table gives it, and what to say of them."""
    headings = beside(measured, layout, rows)
    lines, table = [row.line for row in rows], name_of(source.path, source.sheet)
    parts, notes = _parts(headings, rows), []
    dated = [h for h in headings if h != parts.get("year") and mostly(is_date, h, rows)]
    dated.sort(key=lambda heading: not _DATE.fullmatch(_name(heading)))
    counted = [h for h in headings if _DATE.fullmatch(_name(h)) and mostly(_is_serial, h, rows)]
    if "year" not in parts:
        years = [h for h in headings if mostly(is_year, h, rows) and counts_rows(h, rows)]
        parts = {"year": years[0], **parts} if years else parts

    def read(heading: Heading, reader: Callable[[str], int | None], what: str) -> list[int]:
        with in_column(source, layout, heading, lines):
            return _read_all(cells_under(heading, rows), reader, what)

    if dated and not ("day" in parts and {"year", "month"} <= parts.keys()):
        with in_column(source, layout, dated[0], lines):
            dates, short = read_dates(cells_under(dated[0], rows), dated[0].text)
        if len(dated) > 1:
            notes.append(f"Of the dates in {table}, those under '{dated[0].text:.40}' are read.")
        if short:
            first, last = (each.astype("datetime64[Y]") for each in (dates.min(), dates.max()))
            notes.append(f"The two-digit years of {table} are read as {first} to {last}.")
    elif "year" in parts:
        count = 1 + ("month" in parts) + ({"month", "day"} <= parts.keys())
        readers = {"year": _year, "month": lambda c: month_of(c) or _whole(c), "day": _whole}
        found = [read(parts[part], readers[part], f"a {part}") for part in list(readers)[:count]]
        dates = calendar(*np.array(found + [[1] * len(rows)] * (3 - count), dtype=np.int64))
        for row in np.flatnonzero(np.isnat(dates))[:1].tolist():
            cause = f"there is no date {'-'.join(str(each[row]) for each in found)}"
            raise InputError(cause, place=f"line {lines[row]}")
        dates = dates.astype(f"datetime64[{'YMD'[count - 1]}]")
    elif counted:
        seconds = np.array(read(counted[0], _serial_seconds, "a date"))
        dates = _DAY_ZERO + seconds.astype("timedelta64[s]")
        dates = dates if (seconds % 86400).any() else dates.astype("datetime64[D]")
        notes.append(f"The dates of {table} are read as a spreadsheet's days, from {dates.min()}.")
    else:
        cause = "there is no column of dates, such as 2021-03-31, nor of years, months and days"
        raise InputError(cause, place=f"line {layout.line or lines[0]}")
    if dates.dtype == "datetime64[D]":
        clocks = [h for h in headings if mostly(lambda c: seconds_of(c) is not None, h, rows)]
        if clocks:
            dates = dates + np.array(read(clocks[0], seconds_of, "a time"), "timedelta64[s]")
        elif "hour" in parts:
            hours = np.array(read(parts["hour"], partial(_whole, most=24), "an hour"))
            minute = parts.get("minute")
            minutes = read(minute, partial(_whole, most=59), "a minute") if minute else 0
            dates = dates + (3600 * hours + 60 * np.array(minutes)).astype("timedelta64[s]")
    return dates, notes


def _read_all(cells: Sequence[str], reader: Callable[[str], int | None], what: str) -> list[int]:
    numbers = []
    for row, cell in enumerate(cells):
        if (number := reader(cell)) is None:
            raise CellError(row, f"'{cell:.40}' is not {what}" if cell else "the cell is empty")
        numbers.append(number)
    return numbers


def _parts(headings: Sequence[Heading], rows: Sequence[Row]) -> dict[str, Heading]:
    """Return the columns of years, months and so on. `mm` is a month only if it holds months."""
    tests: dict[str, Callable[[str], object]] = {
        "year": is_year,
        "month": lambda cell: month_of(cell) or _whole(cell) in range(1, 13),
        "day": lambda cell: _whole(cell) in range(1, 32),
        "hour": lambda cell: _whole(cell) in range(25),
        "minute": lambda cell: _whole(cell) in range(60),
    }
    parts: dict[str, Heading] = {}
    for heading in headings:
        name = key(heading.text)
        for part, form in _PARTS.items():
            named = form.fullmatch(name) or (part == "year" and name in ("winter", "season"))
            if named and mostly(tests[part], heading, rows):
                parts.setdefault(part, heading)
    if "month" in parts and key(parts["month"].text) == "mm" and "day" not in parts:
        del parts["month"]
    return parts


def _name(heading: Heading) -> str:
    return key(heading.bare)


def _numbers(heading: Heading, rows: Sequence[Row]) -> list[float]:
    cells = (cell.replace(",", ".") for cell in cells_under(heading, rows[:SAMPLE]))
    return [float(cell) for cell in cells if re.fullmatch(r"[0-9]{1,15}(\.[0-9]*)?", cell)]


def _whole(cell: str, most: float = math.inf) -> int | None:
    match = _WHOLE.fullmatch(cell)
    return int(match[1]) if match and int(match[1]) <= most else None


def _year(cell: str) -> int | None:
    """Return a year. The winter 1990/91 counts as 1990."""
    match = _SEASON.fullmatch(cell)
    if not match or (match[2] and (int(match[1]) + 1 - int(match[2])) % 100):
        return None
    return int(match[1])


def is_year(cell: str) -> bool:
    """Whether a cell is a year, or a winter such as 1990/91."""
    return _year(cell) in YEARS


def _is_serial(cell: str) -> bool:
    return is_number(cell) and _serial_seconds(cell) is not None and not is_year(cell)


def _serial_seconds(cell: str) -> int | None:
    return round(86400 * float(cell.replace(",", "."))) if _SERIAL.fullmatch(cell) else None

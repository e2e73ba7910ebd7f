"""Dates as they are written in tables. Day and month are never told apart by a guess."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from backstay.files.numerals import CellError

Dates = NDArray[np.datetime64]
Whole = NDArray[np.int64]

YEARS = range(1600, 2201)
"""From the first weather records to the end of climate projections."""
_LAST_SHORT_YEAR = 2049  # A record with years of two digits is taken to end by then.
_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan january januar jän jänner",
            "feb february februar",
            "mar march mär märz mrz",
            "apr april",
            "may mai",
            "jun june juni",
            "jul july juli",
            "aug august",
            "sep sept september",
            "oct october okt oktober",
            "nov november",
            "dec december dez dezember",
        ),
        start=1,
    )
    for name in names.split()
}
_CLOCK = r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?)?"
_ZONE = r" ?(?:z|utc|gmt)? ?(?:[-+]\d\d(?::?\d\d)?)?"
_TIME = re.compile(_CLOCK + _ZONE)
_TIMED = re.compile(rf"(.*?)(?:,? |(?<=\d)t){_CLOCK}{_ZONE}")
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_NUMERIC = re.compile(r"(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:(\d\d)(\d\d)?(\d\d)?)?")
_MONTHLY = re.compile(r"(?P<y>\d{4})[-/](?P<m>\d\d?)|(?P<m2>\d\d?)/(?P<y2>\d{4})")
_NAME, _DAY = r"(?P<m>[^\W\d_]{3,9})\.?", r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?"
_SPELT = (
    re.compile(rf"{_DAY}[-/ ]?{_NAME},?[-/ ]?(?P<y>\d{{4}}|\d\d)"),
    re.compile(rf"{_NAME}[-/ ]{_DAY},?[-/ ](?P<y>\d{{4}}|\d\d)"),
    re.compile(rf"(?P<y>\d{{4}})[-/ ]{_NAME}[-/ ]{_DAY}"),
    re.compile(rf"{_NAME}[-/ ](?P<y>\d{{4}})(?P<d>)"),
)
_HINTS = {
    "dmy": re.compile(r"\b(dd?|tt|jj)\W(mm?)\W(y+|j+|a+)\b", re.I),
    "mdy": re.compile(r"\bmm?\Wdd?\Wy+\b", re.I),
    "ymd": re.compile(r"\by+\Wmm?\Wdd?\b", re.I),
}


class _Written(NamedTuple):
    """A date's three numbers, and the orders that they may be in. A month alone has no day."""

    numbers: tuple[int, int, int]
    orders: tuple[str, ...]
    seconds: int | None = None


def is_date(cell: str) -> bool:
    """Whether a cell has the form of a date."""
    return _written(cell) is not None


def month_of(cell: str) -> int | None:
    """Return the number of a month's English or German name."""
    return _MONTHS.get(cell.casefold().rstrip("."))


def seconds_of(cell: str) -> int | None:
    """Return the seconds since midnight of a time such as 14:30, by the clock as it is written."""
    match = _TIME.fullmatch(cell[:40].lower())
    return _seconds(*match.groups()) if match else None


def read_dates(cells: Sequence[str], header: str) -> tuple[Dates, bool]:
    """Return a column's dates, and whether years have two digits; or raise `CellError`."""
    written = []
    for row, cell in enumerate(cells):
        if (each := _written(cell)) is None:
            cause = f"'{cell:.40}' is not a date such as 2021-03-31"
            raise CellError(row, cause if cell else "the date is missing")
        written.append(each)
    monthly = [each.orders == ("ym",) for each in written]
    if any(monthly) and not all(monthly):
        row = monthly.index(True)
        raise CellError(row, f"'{cells[row]}' has no day, but other dates have")
    dates, short = _in_one_order(written, cells, header)
    if all(monthly):
        return dates.astype("datetime64[M]"), short
    if any(each.seconds is not None for each in written):
        dates = dates + np.array([each.seconds or 0 for each in written], "timedelta64[s]")
    return dates, short


def calendar(years: Whole, months: Whole, days: Whole) -> Dates:
    """Return dates, with NaT where the calendar has no such day."""
    month = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    dates: Dates = month.astype("datetime64[D]") + (days - 1).astype("timedelta64[D]")
    real = (years >= YEARS[0]) & (years <= YEARS[-1]) & (months >= 1) & (months <= 12)
    dates[~real | (dates.astype("datetime64[M]") != month)] = np.datetime64("NaT", "D")
    return dates


def _in_one_order(
    written: Sequence[_Written], cells: Sequence[str], header: str
) -> tuple[Dates, bool]:
    """Read all dates in the one order of day, month and year that fits them all."""
    numbers = np.array([each.numbers for each in written], dtype=np.int64)
    readings: dict[str, Dates] = {}
    for order in [order for order, hint in _HINTS.items() if hint.search(header)] or _HINTS:
        own = [order if order in each.orders else each.orders[0] for each in written]
        places = {each: [(each + "d").index(part) for part in "ymd"] for each in set(own)}
        years, months, days = np.take_along_axis(numbers, np.array([places[o] for o in own]), 1).T
        dates = calendar(_with_century(years), months, days)
        if not any(np.array_equal(dates, each, equal_nan=True) for each in readings.values()):
            readings[order] = dates
    short = bool((numbers.max(axis=1) < 100).any())
    fitting = {order: dates for order, dates in readings.items() if not np.isnat(dates).any()}
    if not fitting:
        row = int(min(map(np.isnat, readings.values()), key=np.count_nonzero).argmax())
        raise CellError(row, f"'{cells[row]:.40}' is no date, or not in the order of the others")
    # Any day can pass for a short year, but a record that is read so jumps to and fro in time.
    if "ymd" in fitting and len(fitting) == 2:
        fitting = {order: each for order, each in fitting.items() if _in_turn(each)} or fitting
    first, *others = fitting.values()
    for other in others[:1]:
        row = int((first != other).argmax())
        raise CellError(
            row,
            f"'{cells[row]:.40}' may be {first[row]} or {other[row]}, and no other date tells. "
            "Write dates as 2021-03-31, or put dd/mm/yyyy or mm/dd/yyyy in the header",
        )
    return first, short


def _in_turn(dates: Dates) -> bool:
    steps = np.diff(dates.astype(np.int64))
    return bool((steps >= 0).all() or (steps <= 0).all())


def _with_century(years: Whole) -> Whole:
    """Put years of two digits in the shortest span that holds them, so that 00 follows 99."""
    short = np.unique(years[years < 100])
    if not len(short):
        return years
    last = short[np.diff(short, append=short[0] + 100).argmax()]
    end = _LAST_SHORT_YEAR - (_LAST_SHORT_YEAR - last) % 100
    return np.where(years < 100, end - (end - years) % 100, years)


def _written(cell: str) -> _Written | None:
    text, seconds = " ".join(cell[:60].lower().split()), None
    if ":" in text:
        timed = _TIMED.fullmatch(text)
        if not timed or (seconds := _seconds(*timed.groups()[1:])) is None:
            return None
        text = timed[1]
    if match := _NUMERIC.fullmatch(text):
        first, mark, second, third = match.groups()
        if len(first) == 4:
            orders: tuple[str, ...] = ("ymd",)
        elif len(third) == 1:
            return None
        else:
            orders = ("dmy",) if mark == "." else ("dmy", "mdy")
            orders += ("ymd",) * (len(first) == len(third) == 2 and mark != ".")
        return _Written((int(first), int(second), int(third)), orders, seconds)
    if match := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, rest = match.groups()
        if hour and (seconds := _seconds(hour, minute, rest, None)) is None:
            return None
        real = int(year) in YEARS and 1 <= int(month) <= 12 and 1 <= int(day) <= 31
        return _Written((int(year), int(month), int(day)), ("ymd",), seconds) if real else None
    if match := _MONTHLY.fullmatch(text):
        year, month = match["y"] or match["y2"], match["m"] or match["m2"]
        return _Written((int(year), int(month), 1), ("ym",))
    text = text[weekday.end() :] if (weekday := _WEEKDAY.match(text)) else text
    for form in _SPELT:
        if (match := form.fullmatch(text)) and (number := month_of(match["m"])):
            numbers = (int(match["y"]), number, int(match["d"] or 1))
            return _Written(numbers, ("ymd" if match["d"] else "ym",), seconds)
    return None


def _seconds(hour: str, minute: str | None, second: str | None, half: str | None) -> int | None:
    hours, minutes, seconds = int(hour), int(minute or 0), int(second or 0)
    if hours > (12 if half else 24) or minutes > 59 or seconds > 60:
        return None
    if half:
        hours = hours % 12 + 12 * (half == "p")
    return 3600 * hours + 60 * minutes + seconds

"""A workbook's values as text that says what the sheet shows, with all of their digits."""

import datetime
import math
import re
from dataclasses import dataclass
from decimal import Decimal

from openpyxl.styles.numbers import is_date_format, is_timedelta_format
from openpyxl.utils.datetime import from_excel

from backstay.files.cells import Stored, Unusable
from backstay.files.rows import tidied
from backstay.files.units import is_unit

_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')
_LONGEST = 255  # characters of a number format, as in Excel


@dataclass(frozen=True)
class Format:
    """What a number format adds to the meaning of a number.

    unit: written after the number, as by `0.0 "mm"` or `0%`.
    percent: the sheet shows a hundred times the number.
    thousands: the sheet shows a thousandth of it, or less.
    """

    date: bool = False
    duration: bool = False
    unit: str = ""
    percent: bool = False
    thousands: bool = False

    @classmethod
    def read(cls, code: str) -> "Format":
        code = code[:_LONGEST].partition(";")[0]
        if is_date_format(code):
            return cls(date=True, duration=is_timedelta_format(code))
        bare = _LITERAL.sub("", code)
        words = "".join(quoted or escaped for quoted, escaped in _LITERAL.findall(code)).strip()
        unit = "%" if "%" in bare else words if is_unit(words) and words not in "-1" else ""
        thousands = re.search(r"[0#?],+(?![0#?,])", bare) is not None
        return cls(unit=unit, percent="%" in bare, thousands=thousands)


def unusable(text: str, cause: str) -> Unusable:
    cell = Unusable(text)
    cell.cause = cause
    return cell


def as_text(value: object, form: Format, epoch: datetime.datetime) -> str:
    """Return a cell's value as a table would have it in text."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        if not abs(value) < 1e308 or math.isnan(value):
            return "#NUM!"
        if not form.date:
            return _number(value, form)
        try:
            value = from_excel(value, epoch, timedelta=form.duration)
        except (OverflowError, ValueError):
            return unusable("#DATE?", f"{value:g} is formatted as a date, but is none")
    if isinstance(value, datetime.datetime):
        # A time that was added up from fractions of a day may end just short of the hour.
        moment = min(value, datetime.datetime(9999, 1, 1)) + datetime.timedelta(seconds=0.5)
        return moment.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return "" if value is None else tidied(str(value)).strip()


def _number(value: float, form: Format) -> str:
    text = repr(value).removesuffix(".0")
    if form.thousands:
        cause = f"it holds {text}, but its format shows that in thousands. Use a plain format"
        return unusable("#FORMAT?", cause)
    if form.percent:
        text = f"{Decimal(text).scaleb(2):f}"
    return Stored(f"{text} {form.unit}".replace(" %", "%").strip())

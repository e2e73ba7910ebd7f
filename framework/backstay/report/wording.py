"""Numbers and names as a report prints them. What is unknown is left blank."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from backstay.api import errors
from backstay.api.estimate import Kind, Status
from backstay.results.result import Result
from backstay.results.wording import instant
from backstay.words import listed

Interval = tuple[float | None, float | None] | None

KINDS: dict[Kind, str] = {
    "probability": "A probability converges to the true pf, and its interval has 95% confidence.",
    "approximation": "An approximation replaces the limit state by a simpler shape, and has no "
    "error bar.",
    "index": "An index comes from two moments only and is no probability.",
}


def printable(text: str) -> str:
    """Return text with a mark in place of each character that cannot be shown."""
    return errors.printable(text.replace("\r\n", "\n"), "\N{REPLACEMENT CHARACTER}")


def number(value: float | str | None, style: str = ".5g") -> str:
    """Return a number, or the name of an instant as it is."""
    if isinstance(value, str):
        return value
    return format(value, style) if value is not None and math.isfinite(value) else ""


def share(part: float) -> str:
    """Return a part of 1 as a percentage, with two digits even if it is small."""
    return f"{part:.0%}" if part >= 0.095 else f"{100 * part:.2g}%"


def span(interval: Interval, style: str = ".2f") -> str:
    """Return an interval, either end of which may be open."""
    low, high = (number(end, style) for end in interval or (None, None))
    if low and high:
        return f"{low} to {high}"
    return f"at least {low}" if low else f"at most {high}" if high else ""


def chance(kind: Kind, pf: float | None, interval: Interval) -> str:
    """Return pf or its bound. An index has neither: its pf would assume a normal margin."""
    if kind == "index":
        return ""
    if pf:
        return number(pf, ".2e")
    return f"below {interval[1]:.1e}" if interval and interval[1] else ""


def method(estimator: str, kind: Kind, status: Status = "ok") -> str:
    """Return an estimator's name, with whatever makes its answer less than a probability."""
    remarks = [kind] if kind != "probability" else []
    doubts = [status.replace("_", " ")] if status != "ok" else []
    return f"{estimator} ({', '.join([*remarks, *doubts])})" if remarks or doubts else estimator


def credited(title: str, result: Result, whole_series: bool = False) -> str:
    """Return a title that says whose evidence follows, for when, and whether that converged."""
    at = f" at {instant(result)}" if instant(result) and not whole_series else ""
    return f"{title}{at}, by {method(result.estimator, 'probability', result.status)}"


def with_unit(name: str, unit: str | None) -> str:
    """Return the label of a column or an axis."""
    return f"{name} ({unit})" if unit and unit != "-" else name


def shortened(text: str, most: int) -> str:
    """Return text of at most `most` characters. Both ends stay: names often differ at the last."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def setting(value: Any, inner: bool = False) -> str:
    """Return a value of a study, or of an estimator's details, in a line."""
    if isinstance(value, dict):
        pairs = listed((f"{key} = {setting(each, True)}" for key, each in value.items()), 12)
        return f"{{{pairs}}}" if inner else pairs
    if isinstance(value, Sequence) and not isinstance(value, str):
        rest = f", … ({len(value):,} in all)" if len(value) > 12 else ""
        return f"[{', '.join(setting(each, True) for each in value[:12])}{rest}]"
    if isinstance(value, float):
        return format(value, ".6g")
    return str(value).lower() if isinstance(value, bool) or value is None else str(value)


def dated(moment: str | None) -> str:
    """Return when an analysis ended, in the time of the place where it was made."""
    if moment is None:
        return "Date of the analysis not recorded"
    when = datetime.fromisoformat(moment)
    return f"Analysed {when:%Y-%m-%d %H:%M} {when.tzname() or ''}".strip()


def duration(seconds: float) -> str:
    """Return a time in the unit that suits it."""
    if seconds < 1:
        return f"{1000 * seconds:.0f} ms"
    if seconds < 120:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def digits_apart(low: float, high: float, least: int) -> int:
    """Return how many significant digits tell the ends of a range apart."""
    if not low < high:
        return least
    return int(min(max(2.5 + math.log10(max(-low, high) / (high - low)), least), 9))

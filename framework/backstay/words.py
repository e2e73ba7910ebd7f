"""Counts and lists in words, for messages, the terminal and the report."""

from collections.abc import Iterable


def counted(count: float, noun: str) -> str:
    """Return "1 run" or "1,000 runs"."""
    plural = f"{noun[:-2]}a" if noun.endswith("maximum") else f"{noun}s"
    return f"{count:,.0f} {noun if count == 1 else plural}"


def figure(value: float, style: str) -> str:
    """Return a number in a format. An integer, as a seed is, keeps every digit."""
    return str(value) if isinstance(value, int) else format(value, style)


def listed(names: Iterable[str], most: int = 4, last: str = ", ") -> str:
    """Return the first few of some names, each once, with `last` before the last of them."""
    *others, final = list(dict.fromkeys(names)) or [""]
    if len(others) >= most:
        return f"{', '.join(others[:most])} and {len(others) + 1 - most:,} more"
    return f"{', '.join(others)}{last}{final}" if others else final


def have_changed(names: Iterable[str]) -> str:
    """Return "a has changed" or "a, b and c have changed"."""
    distinct = dict.fromkeys(names)
    return f"{listed(distinct, last=' and ')} {'has' if len(distinct) == 1 else 'have'} changed"


def point_of(axis: str) -> str:
    """Return what to call one point of a series: an instant of time, but a cable among cables."""
    return "instant" if axis == "time" else axis

"""The intervals, in years, at which variables are renewed. They nest in each other."""

import math
from collections.abc import Mapping
from itertools import pairwise

from backstay.api.errors import InputError

_ROUNDED = 1e-3  # of an interval, so that 0.0833 is a month
_SHORTEST = 1e-100  # years: the inverse of much less would overflow


def nested(interval: float) -> float:
    """Return an interval as exactly a whole number of years, or a whole part of one."""
    if not _SHORTEST < interval < math.inf:
        cause = f"it is a number of years greater than 0, not {interval:g}"
        raise InputError(cause, place="interval")
    exact = round(interval) if interval >= 1 else 1 / round(1 / interval)
    if not math.isclose(interval, exact, rel_tol=_ROUNDED):
        cause = (
            f"it must be a whole number of years, or divide a year evenly, and {interval:g} does "
            f'not. The nearest is "{_spelt(exact)}"'
        )
        raise InputError(cause, place="interval")
    return exact


def check_nesting(intervals: Mapping[str, float]) -> None:
    """Refuse an interval that is no whole number of the next shorter one."""
    ranked = sorted(intervals.items(), key=lambda item: item[1])
    for (fast, short), (slow, long) in pairwise(ranked):
        if not math.isclose(long / short, round(long / short)):
            cause = (
                f"intervals must nest, and its {_spelt(long)} years are no whole number of the "
                f"{_spelt(short)} of '{fast}'"
            )
            raise InputError(cause, place=f"variables.{slow}.interval")


def check_link(first: str, second: str, intervals: Mapping[str, float]) -> None:
    """Refuse a copula between variables that are not renewed together."""
    if intervals.get(first) != intervals.get(second):
        slow, fast = sorted((first, second), key=lambda name: -intervals.get(name, math.inf))
        cause = (
            f"'{fast}' is renewed more often than '{slow}', so no copula can join them. Write its "
            f"parameters as formulas of '{slow}' instead"
        )
        raise InputError(cause, place="correlations")


def _spelt(interval: float) -> str:
    return f"{interval:g}" if interval >= 1 else f"1/{round(1 / interval)}"

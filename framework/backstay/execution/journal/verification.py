"""Which stored runs to make again as a check, and whether the new answers agree with them."""

from collections.abc import Collection, Iterable, Mapping
from itertools import islice

import numpy as np

from backstay.api.arrays import Array
from backstay.execution.journal.journal import Record
from backstay.execution.outcome import Outcome

_LOOKED_AT = 20_000  # runs: enough to reach the tails, and read within a second
_TOLERANCE = 1e-6  # of a response: above a solver's own tolerance, far below what moves beta
_ROUNDING = 1e-14  # of a run's largest response: what a sum that should be zero comes out as


def telling_runs(records: Iterable[Record], single: bool) -> list[int]:
    """Return the numbers of the good runs that are most likely to show a change in the model.

    A run near the median says little: cables go slack and steel yields far from it. So these are
    the two that lie furthest out on opposite sides, and one that has the very responses of
    another, as a run has that read what the last one left. A `single` one is from the older half,
    since the newer may have been made after the change.
    """
    good = (each for each in records if each.outcome.responses and not each.outcome.failed)
    rows, answers, echo = {}, set(), None
    for record in islice(good, _LOOKED_AT):
        sizes = {f"={name}": _level(value) for name, value in record.outcome.responses.items()}
        rows[record.number] = {name: _level(value) for name, value in record.inputs.items()} | sizes
        echo = record.number if (answer := tuple(sizes.values())) in answers else echo
        answers.add(answer)
    if not rows:
        return []
    numbers, names = list(rows), list({name: None for row in rows.values() for name in row})
    table = np.array([[row.get(name, 0.0) for name in names] for row in rows.values()])
    table /= np.maximum(np.abs(table).max(axis=0), np.finfo(float).tiny)
    table = (table - np.median(table, axis=0)) / np.maximum(table.std(axis=0), _TOLERANCE)
    distance = np.linalg.norm(table, axis=1)
    if single:
        return [numbers[distance[: len(numbers) // 2 + 1].argmax()]]
    outer = int(distance.argmax())
    opposite = int(np.linalg.norm(table - table[outer], axis=1).argmax())
    return list(dict.fromkeys([numbers[outer], numbers[opposite], *filter(None, [echo])]))


def disagreement(
    stored: Mapping[str, float | Array], again: Outcome, declared: Collection[str] = ()
) -> str:
    """Say how a run that was made again differs from the stored one; "" if it does not.

    A provider may have gained some of its `declared` responses since.
    """
    if again.status != "ok":
        return f"it failed ({again.message})"
    floor = _ROUNDING * max(map(_size, stored.values()))
    for name in dict.fromkeys([*stored, *(n for n in again.responses if n not in declared)]):
        if name not in stored or name not in again.responses:
            return f"it gave {'no' if name in stored else 'a new'} response '{name}'"
        was, now = np.atleast_1d(stored[name]), np.atleast_1d(again.responses[name])
        if len(was) != len(now):
            return f"it gave {len(now):,} values of '{name}', not {len(was):,}"
        worst = np.abs(now - was).argmax()
        if abs(now[worst] - was[worst]) > _TOLERANCE * _size(was) + floor:
            return f"it gave '{name}' as {now[worst]:.7g}, not {was[worst]:.7g}"
    return ""


def _size(value: float | Array) -> float:
    return float(np.abs(value).max()) if isinstance(value, np.ndarray) else abs(value)


def _level(value: float | Array) -> float:
    return float(value[np.abs(value).argmax()]) if isinstance(value, np.ndarray) else value

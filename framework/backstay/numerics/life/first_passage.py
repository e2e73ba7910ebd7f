"""In which years a failing load state would be a life's first failure.

A life fails if any of its states does, so its probability is that of a union. Each failing state
stands for 1/K of its life, where K states of that year fail, and for nothing if an earlier year
has failed (Karp and Luby, 1985; Au and Beck, 2001). That is exact for any margin, and needs only
one failing state to be sampled with weights. The rest of the life is drawn as it comes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from backstay.api.arrays import Array, Mask, Rows
from backstay.api.life import Life


class Exposure(NamedTuple):
    """What may fail at any of some `ages`.

    fails: maps states (n, dimension) to (n, readings). Readings are rival accounts of the same
        states, such as a surrogate's best guess and its bounds. Each gets its own sums.
    """

    fails: Callable[[Array], Mask]
    ages: range

    def of(self, states: Array) -> Mask:
        """Return where states (steps, n, dimension) fail: (steps, n, readings)."""
        steps, n, dimension = states.shape
        return self.fails(states.reshape(-1, dimension)).reshape(steps, n, -1)


def placed(life: Life, exposure: Exposure, u: Array) -> Mask:
    """Return where the states `u` fail if each comes at each age: (ages, n, readings)."""
    if life.age_axis is None:
        fails = exposure.fails(u)
        return np.broadcast_to(fails, (len(exposure.ages), *fails.shape))
    return exposure.of(np.stack([life.aged(u, age) for age in exposure.ages]))


def first_passages(
    life: Life,
    exposure: Exposure,
    evidence: Exposure | None,
    u: Array,
    fails: Mask,
    rng: np.random.Generator,
) -> Array:
    """Return the first failures (ages, n, readings) that the states `u` stand for.

    `fails` are those states `placed`. A life that does not survive the `evidence` counts for none.
    """
    ages, per_year = exposure.ages, life.per_year
    both = [exposure, evidence] if evidence else [exposure]
    span = range(min(each.ages.start for each in both), max(each.ages.stop for each in both))
    tallies = [_Tally(life, each.ages, np.array(ages) * per_year) for each in both]
    for held in range(len(life.renewals)):
        states = life.states(u, span, rng, held)
        for each, tally in zip(both, tallies, strict=True):
            start = (each.ages.start - span.start) * per_year
            tally.add(each.of(states[start : start + len(each.ages) * per_year]))
    for each, tally in zip(both, tallies, strict=True):
        tally.add(np.repeat(fails if each is exposure else placed(life, each, u), per_year, axis=0))
    own = tallies[0]
    first = fails & (own.count(0, own.at) == 0)
    if evidence:
        first &= tallies[1].count(0, life.years * per_year) == 0
    return np.asarray(first * per_year / np.maximum(own.count(own.at, own.at + per_year), 1))


class _Tally:
    """Counts the failing steps of lives in which one state is put at each of the steps `at`.

    A step shares with that state the slow variables whose interval holds both. So there is one
    set of lives for each number of renewals that are shared, and a step is read from its own.
    """

    def __init__(self, life: Life, ages: range, at: Rows) -> None:
        self.at, self._first = at, ages.start * life.per_year
        self._sums: list[NDArray[np.int32]] = []
        self._intervals = [(0 * at, 0 * at + life.years * life.per_year)]
        self._intervals += [(at // n * n, at // n * n + n) for n, _ in life.renewals] + [(at, at)]

    def add(self, fails: Mask) -> None:
        """Take the failures (steps, n, readings) of the lives that share one more renewal."""
        sums = np.zeros((len(fails) + 1, *fails.shape[1:]), np.int32)
        np.cumsum(fails, axis=0, out=sums[1:])
        self._sums.append(sums)

    def count(self, start: Rows | int, stop: Rows | int) -> NDArray[np.int32]:
        """Return the failures (at, n, readings) in the steps from `start` until `stop`."""

        def within(sums: NDArray[np.int32], interval: tuple[Rows, Rows]) -> NDArray[np.int32]:
            low, high = (np.clip(end, *interval) - self._first for end in (start, stop))
            return np.asarray(sums.take(high, 0, mode="clip") - sums.take(low, 0, mode="clip"))

        nested = zip(self._sums, self._intervals, self._intervals[1:], strict=False)
        parts = [within(sums, outer) - within(sums, inner) for sums, outer, inner in nested]
        return np.asarray(sum(parts[1:], parts[0]))

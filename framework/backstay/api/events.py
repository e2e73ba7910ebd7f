"""Failure events, and the margins of a batch of runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from backstay.api.arrays import Array, Mask

Logic = Literal["series", "parallel", "at_least"]


@dataclass(frozen=True, eq=False)
class Event:
    """One thing whose probability is wanted: a limit state at one instant, or a system.

    A plain event reads one `column` of the study's margins. A system has `parts`: a series
    system fails if any of them does, a parallel one if all do, and one with the logic "at_least"
    if `at_least` of them do. A limit state with `over = "any"` is a series system of its instants.

    Systems may share parts, so the paths to a part can double with every level. Nothing here
    follows them all.
    """

    name: str
    instant: float | str | None = None
    column: int = -1
    logic: Logic | None = None
    parts: tuple["Event", ...] = field(default=(), repr=False)
    scale: float = 1.0
    """A system divides this event's margin by it, so that parts in unlike units compare."""
    at_least: int | None = None
    """With that logic, the number of parts that must fail: more than one, and fewer than all."""
    during: range | None = None
    """In a service life, the ages at any of which it may fail. Its margin is that of one load
    state, and its probability that of failing in any state of those years. See `Life`."""
    given: "Event | None" = field(default=None, repr=False)
    """With `during`, an event that the same life must survive. The probability is that of both."""

    def __hash__(self) -> int:
        return hash(self._own)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Event):
            return NotImplemented
        waiting, seen = [(self, other)], set()
        while waiting:
            one, two = waiting.pop()
            if one._own != two._own:
                return False
            if one.parts is not two.parts and (pair := (id(one), id(two))) not in seen:
                seen.add(pair)
                waiting += zip(one.parts, two.parts, strict=True)
        return True

    @property
    def _own(self) -> tuple[object, ...]:
        joint = self.logic, self.at_least, len(self.parts)
        return self.name, self.instant, self.column, self.scale, joint, self.during, self.given

    @property
    def state(self) -> "Event":
        """The event of failing in one load state, at any age alike."""
        return replace(self, during=None, given=None)

    @property
    def label(self) -> str:
        """The name, with the instant if there is one."""
        if self.instant is None:
            return self.name
        return f"{self.name}[{self.instant:{'' if isinstance(self.instant, str) else 'g'}}]"

    @cached_property
    def members(self) -> tuple["Event", ...]:
        """The distinct plain events that this one is made of: itself, if it is no system."""
        if not self.parts:
            return (self,)
        return tuple({m.column: m for part in self.parts for m in part.members}.values())

    def combine(self, margins: Array) -> Array:
        """Return this event's margin (...) from those of its `members` (..., members).

        It rises with each member's margin, so it carries bounds and predictions over too.
        """
        positions = {member.column: index for index, member in enumerate(self.members)}
        return self._combine(margins, positions, {})

    def _combine(
        self, margins: Array, positions: dict[int, int], known: dict["Event", Array]
    ) -> Array:
        if not self.parts:
            return margins[..., positions[self.column]]
        if self in known:
            return known[self]
        join = np.minimum if self.logic == "series" else np.maximum
        scaled: list[Array] = []
        for part in self.parts:
            scaled.append(part._combine(margins, positions, known) / part.scale)
            if scaled[1:] and not self.at_least:
                scaled = [join(*scaled)]
        known[self] = _kth_least(scaled, self.at_least) if self.at_least else scaled[0]
        return known[self]


def _kth_least(margins: list[Array], k: int) -> Array:
    """It is NaN if any margin is, as the least and the greatest are. Sorting puts NaN last."""
    ranked = np.sort(np.stack(margins, axis=-1), axis=-1)
    return np.where(np.isnan(ranked[..., -1]), np.nan, ranked[..., k - 1])


class Values:
    """The outcome of n runs for each event of a problem. Arrays are (n, events) and read-only.

    An event fails where its margin is zero or less. The margin of a failed run is minus
    infinity, so that it counts as a failure; every other margin is finite.
    """

    def __init__(
        self,
        events: tuple[Event, ...],
        margins: Array,
        sides: "Sides",
        any_failed: bool,
        _responses: Mapping[str, Array] | None = None,
    ) -> None:
        self._events = events
        self._margins = margins
        self._sides = sides
        self._responses = _responses or {}
        self.any_failed = any_failed
        """False if no run of this batch failed: a quick way to skip `failed`."""

    @classmethod
    def _joined(cls, parts: Sequence["Values"]) -> "Values":
        """Return the values of several batches for the same events, as those of one."""
        first, sizes = parts[0], [part._margins.shape[1] for part in parts]
        if len(parts) == 1:
            return first
        margins = np.hstack([part._margins for part in parts])
        margins.flags.writeable = False
        responses = {n: np.hstack([part._responses[n] for part in parts]) for n in first._responses}

        def side(own: Sequence[Array | float]) -> Array | float:
            if not np.ndim(own[0]):
                return own[0]
            return np.hstack([np.broadcast_to(*pair) for pair in zip(own, sizes, strict=True)])

        columns = zip(*(part._sides for part in parts), strict=True)
        sides = [(side([c for c, _ in each]), side([d for _, d in each])) for each in columns]
        return cls(first._events, margins, sides, any(p.any_failed for p in parts), responses)

    @cached_property
    def margin(self) -> Array:
        """Capacity minus demand; for a system, the scaled margin of the part that governs."""
        if [event.column for event in self._events] == list(range(len(self._margins))):
            return self._margins.T
        return np.stack([event.combine(self.of(event.members)) for event in self._events]).T

    @property
    def failed(self) -> Mask:
        """Where the event counts as failed only because a run had no answer."""
        return np.isneginf(self.margin)

    @cached_property
    def capacity(self) -> Array:
        """NaN for a system, and for a limit state that is given as a margin alone."""
        return self._side(0)

    @cached_property
    def demand(self) -> Array:
        """NaN for a system, and for a limit state that is given as a margin alone."""
        return self._side(1)

    def of(self, members: tuple[Event, ...]) -> Array:
        """Return the margins (n, members) of any plain events of the study."""
        return self._margins[[member.column for member in members]].T

    def _side(self, side: int) -> Array:
        if len(self._events) == 1 and not self._events[0].parts:  # the usual case needs no copy
            only = self._sides[self._events[0].column][side]
            return np.broadcast_to(only, (1, self._margins.shape[1])).T
        values = np.empty((len(self._events), self._margins.shape[1]))
        for row, event in zip(values, self._events, strict=True):
            row[:] = np.nan if event.parts else self._sides[event.column][side]
        return values.T


Sides = list[tuple[Array | float, Array | float]]
"""The capacity and the demand behind each column of margins."""

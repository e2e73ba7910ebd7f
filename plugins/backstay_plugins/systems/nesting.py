"""Walking through systems of systems."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from backstay import Event

T = TypeVar("T")


def fold(
    event: Event,
    leaf: Callable[[Event], T],
    join: Callable[[Event, list[T]], T],
    opens: Callable[[Event], object] = lambda event: event.parts,
) -> T:
    """Return `join` of the values of an event's parts if it `opens`, and else its `leaf`.

    Each part is worked out once. Systems may share parts, and the paths to a part can double
    with every level.
    """
    known: dict[Event, T] = {}

    def value(each: Event) -> T:
        if each not in known:
            known[each] = join(each, list(map(value, each.parts))) if opens(each) else leaf(each)
        return known[each]

    return value(event)


def unscaled(event: Event) -> Event:
    """Return the event for margins that have one unit already."""

    def rebuilt(each: Event, parts: Sequence[Event] = ()) -> Event:
        return replace(each, scale=1.0, parts=tuple(parts))

    return fold(event, rebuilt, rebuilt)


def leaves(event: Event, opens: Callable[[Event], object]) -> list[Event]:
    """Return the distinct events that are left when all that `opens` is taken apart."""

    def merged(_: Event, parts: list[list[Event]]) -> list[Event]:
        return list(dict.fromkeys(each for part in parts for each in part))

    return fold(event, lambda each: [each], merged, opens)

"""The share of each part of a system in its failures, from samples."""

from collections.abc import Callable

import numpy as np

from backstay import Array, Event, Values


def margins_of(events: tuple[Event, ...], values: Values) -> Array:
    """Return the margins (n, events) of any events of the study, systems included."""
    return np.stack([event.combine(values.of(event.members)) for event in events]).T


def margins_from(event: Event, members: Array, events: tuple[Event, ...]) -> Array:
    """Return the margins (n, events) of an event or its parts, from those of its members."""
    place = {member.column: index for index, member in enumerate(event.members)}
    own = (each.combine(members[:, [place[m.column] for m in each.members]]) for each in events)
    return np.stack(list(own)).T


def margins_for_shares(event: Event, of: Callable[[tuple[Event, ...]], Array]) -> Array:
    """Return the margins (n, parts) whose failures `shares_from` needs. `of` gives any events'.

    Where at least so many must fail, a part counts only when the system fails with it.
    """
    parts = of(event.parts)
    return np.maximum(parts, of((event,))) if event.at_least else parts


def events_for_shares(event: Event) -> tuple[Event, ...]:
    """Return the events that fail where `margins_for_shares` do."""
    if not event.at_least:
        return event.parts
    return tuple(Event(part.name, logic="parallel", parts=(part, event)) for part in event.parts)


def shares_in_failures(event: Event) -> bool:
    """Return whether the samples at which a system fails are enough to give its shares."""
    return event.logic in ("series", "at_least")


def named_shares(event: Event, shares: Array) -> dict[str, float]:
    """Name the shares of an event's parts, leaving out unknown ones and instants with none."""
    return {
        part.label: min(float(share), 1.0)
        for part, share in zip(event.parts, shares, strict=True)
        if share > 0 or (share == 0 and part.instant is None)
    }


def shares_from(event: Event, pf: float, parts: Array) -> dict[str, float] | None:
    """Return the shares of an event's parts, from the failures of `margins_for_shares`.

    That is P(part fails | event fails), but in parallel P(event fails | part fails). The failures
    are probabilities or counts.
    """
    if not event.parts or pf <= 0:
        return None
    return named_shares(event, parts / pf if shares_in_failures(event) else pf / np.fmax(parts, pf))

"""A study's limit states and systems as events over the columns of margins."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from backstay.api.errors import InputError, located, suggest
from backstay.api.estimate import Note
from backstay.api.events import Event, Values
from backstay.api.provider import Axis
from backstay.engine.margins import Margins
from backstay.inputs.formulas.members import common_axis
from backstay.studies.limit_states import LimitState, System

_MAX_NESTING = 500  # events are walked by recursion, which Python stops at 1,000 calls


@dataclass(frozen=True)
class Subject:
    """A limit state or system as it is reported: one event, or one for each instant of `axis`."""

    name: str
    judged: LimitState | System
    events: tuple[Event, ...]
    axis: Axis | None
    any_of: Axis | None = None
    """With `over = "any"`, the axis whose values are the parts of its one event."""
    ages: range | None = None
    """In a study with a life, those at which it applies."""
    joint: tuple[Event, ...] = ()
    """With evidence, for each of `events`: that it fails, and the evidence is survived."""
    risk: Event | None = None
    """That the evidence is not survived."""
    notes: tuple[Note, ...] = ()

    @property
    def decisive(self) -> tuple[Event, ...]:
        """The events that its result stands on."""
        return self.joint or self.events

    @property
    def needed(self) -> tuple[Event, ...]:
        """All the events that its result draws on."""
        return (*filter(None, [self.risk]), *self.joint, *self.events)


def subjects(
    margins: Margins,
    limit_states: Mapping[str, LimitState],
    systems: Mapping[str, System],
    median: Values,
) -> dict[str, Subject]:
    """Return the limit states, then the systems. `median` sets the scales of systems' parts."""
    found: dict[str, Subject] = {}
    for name, function in margins.limit_states.items():
        instants = function.axis.values if function.axis else (None,)
        events = [Event(name, at, c) for at, c in zip(instants, function.columns, strict=True)]
        found[name] = _subject(name, limit_states[name], events, function.axis)
    depths: dict[str, int] = {}
    for name, system in systems.items():
        depths[name] = 1 + max(depths.get(member, 0) for member in system.members)
        if depths[name] > _MAX_NESTING:
            cause = f"systems may lie at most {_MAX_NESTING} deep within each other"
            raise InputError(cause, place=f"systems.{name}")
    for name, system in systems.items():
        with located(f"systems.{name}"):
            if name in found:
                raise InputError("a limit state has this name already")
            with located("members" if system.at_least else system.logic):
                found[name] = _system(name, system, found, median)
    return found


def _subject(
    name: str, judged: LimitState | System, events: list[Event], axis: Axis | None
) -> Subject:
    if axis and judged.over == "any":
        return Subject(
            name, judged, (Event(name, logic="series", parts=tuple(events)),), None, axis
        )
    return Subject(name, judged, tuple(events), axis)


def _system(name: str, system: System, found: Mapping[str, Subject], median: Values) -> Subject:
    for member in system.members:
        if member not in found:
            raise InputError(f"unknown limit state '{member}'. {suggest(member, found)}")
    members = [found[member] for member in dict.fromkeys(system.members)]
    try:
        _, axis = common_axis((m.name, m.axis) for m in members if m.axis) or ("", None)
    except InputError:
        cause = 'its members are series over different axes; give them over = "any"'
        raise InputError(cause) from None
    events, count = [], system.at_least if system.logic == "at_least" else None
    for index, instant in enumerate(axis.values if axis else (None,)):
        parts = [member.events[index if member.axis else 0] for member in members]
        alike = tuple(scaled(part, median) for part in parts)
        events.append(Event(name, instant, logic=system.logic, parts=alike, at_least=count))
    return _subject(name, system, events, axis)


def scaled(event: Event, median: Values) -> Event:
    """Return an event as a system's part, whose margin is 1 or -1 at the median."""
    return replace(event, scale=abs(float(event.combine(median.of(event.members))[0])) or 1.0)

"""Narrows an analysis to one limit state, so that no run is spent on the others."""

import math
from collections.abc import Mapping
from dataclasses import replace

from backstay.api.errors import InputError, suggest
from backstay.api.events import Event
from backstay.engine.subjects import Subject


def focused(
    subjects: Mapping[str, Subject], name: str, at: float | str | None = None
) -> dict[str, Subject]:
    """Return one subject, at one instant if `at` is given. A system follows its members."""
    chosen = subjects[name]
    needed = {each.name for each in within(chosen.events[0])}
    kept = {key: subject for key, subject in subjects.items() if key in needed}
    if at is None:
        return kept
    index = _position(chosen, at)
    return {
        key: replace(
            subject, events=(subject.events[index],), axis=None, joint=subject.joint[index:][:1]
        )
        if subject.axis == chosen.axis
        else subject
        for key, subject in kept.items()
    }


def within(event: Event) -> set[Event]:
    """Return an event with its parts, at any depth."""
    seen, level = {event}, {event}
    while level := {part for each in level for part in each.parts} - seen:
        seen |= level
    return seen


def _position(subject: Subject, at: float | str) -> int:
    if subject.axis is None:
        raise InputError(f"'{subject.name}' has no instants to choose from", place="--at")
    labels = [v if isinstance(v, str) else f"{v:g}" for v in subject.axis.values]
    try:
        gaps = [abs(float(value) - float(at)) for value in subject.axis.values]
    except ValueError:
        gaps = []
    if str(at) in labels:
        return labels.index(str(at))
    hint = suggest(str(at), labels)
    if gaps and math.isfinite(min(gaps)):
        nearest = gaps.index(min(gaps))
        if gaps[nearest] <= 1e-9 * abs(float(at)):
            return nearest
        hint = f"The nearest is {labels[nearest]}."
    raise InputError(f"'{subject.name}' has no {subject.axis.name} {at}. {hint}", place="--at")

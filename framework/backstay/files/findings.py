"""What is done with a row that may hold no measurement, and how the user is told."""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

from backstay.api.errors import InputError
from backstay.files.source import Source, lines_of, name_of, place_of

_SHOWN = 6  # findings in a sentence


class Action(Enum):
    """By falling strength of the evidence."""

    LEAVE_OUT = auto()
    ASK = auto()
    SAY = auto()


class Finding(NamedTuple):
    """A row that may be no measurement, and what it looks like instead."""

    line: int
    action: Action
    what: str


def on_summaries(
    source: Source, index: int, findings: Sequence[Finding], ask: bool
) -> Iterator[str]:
    """Yield sentences on rows like summaries. Unless `ask`, those in doubt are only mentioned."""
    table = name_of(source.path, source.sheet)
    for each in findings:
        if ask and each.action is Action.ASK:
            cause = (
                f"this row ({each.what}) may sum up the others. If so, delete it. If it is a "
                "measurement, give it a year or a name like the others, or set missing = []"
            )
            raise InputError(cause, place=place_of(source.sheet, each.line, index))
    if out := [each for each in findings if each.action is Action.LEAVE_OUT]:
        yield f"Left out of {table} as a summary: {_places(source, out)}."
    if kept := [each for each in findings if each.action is not Action.LEAVE_OUT]:
        yield f"Kept as a measurement in {table}, but it may be a summary: {_places(source, kept)}."


def on_markers(source: Source, index: int, findings: Sequence[Finding]) -> Iterator[str]:
    """Yield sentences on numbers that may stand for a missing value, or ask about one."""
    table = name_of(source.path, source.sheet)
    markers = ", ".join(dict.fromkeys(e.what for e in findings if e.action is not Action.SAY))
    for each in findings:
        if each.action is Action.ASK:
            cause = (
                f"{each.what} may stand for a missing value. If so, set missing = [{markers}]. "
                "If every number is a measurement, set missing = []"
            )
            raise InputError(cause, place=place_of(source.sheet, each.line, index))
    for action, sentence in (
        (Action.LEAVE_OUT, "Left out of {} as a marker of missing values: {}."),
        (Action.SAY, "Kept as a measurement in {}, but it may mark missing values: {}."),
    ):
        lines: dict[str, list[int]] = {}
        for each in findings:
            if each.action is action:
                lines.setdefault(each.what, []).append(each.line)
        if parts := [f"{what} ({lines_of(source.sheet, at)})" for what, at in lines.items()]:
            yield sentence.format(table, ", ".join(parts))


def _places(source: Source, findings: Sequence[Finding]) -> str:
    parts = [f"{lines_of(source.sheet, [e.line])} ({e.what})" for e in sorted(findings)[:_SHOWN]]
    more = f" and {len(findings) - _SHOWN:,} more" if len(findings) > _SHOWN else ""
    return ", ".join(parts) + more

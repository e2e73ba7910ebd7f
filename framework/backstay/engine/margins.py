"""A study's limit states and systems as columns of margins, and as events over them."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from backstay.api.arrays import Array
from backstay.api.errors import InputError, located, suggest
from backstay.api.events import Event, Sides, Values
from backstay.api.provider import Axis, Response
from backstay.engine.batch import Batch, Failure
from backstay.inputs.formulas import Formula
from backstay.inputs.formulas.members import common_axis
from backstay.studies.limit_states import LimitState, System, names_in

HUGE = 1e150  # stands in for an infinite margin, and can still be squared
_MAX_NESTING = 500  # events are walked by recursion, which Python stops at 1,000 calls


@dataclass(frozen=True)
class LimitStateFunction:
    """One limit state's formulas, and the columns that they fill.

    stations: the values (instants, 1) of the numeric axes that they name, such as `time`.
    """

    formulas: Mapping[str, Formula]
    axis: Axis | None
    columns: range
    stations: Mapping[str, Array]


class Margins:
    """Works out every limit state, at every instant, from variables and responses."""

    def __init__(
        self,
        limit_states: Mapping[str, LimitState],
        variables: Collection[str],
        responses: Mapping[str, Response],
        vectors: Mapping[str, Axis],
    ) -> None:
        self.limit_states: dict[str, LimitStateFunction] = {}
        self.width = 0
        for name, limit_state in limit_states.items():
            with located(f"limit_states.{name}"):
                formulas, stations = _fitted(limit_state, variables, responses, vectors)
                _, axis = common_axis(_named_axes(formulas)) or ("", None)
            start, self.width = self.width, self.width + (len(axis.values) if axis else 1)
            columns = range(start, self.width)
            self.limit_states[name] = LimitStateFunction(formulas, axis, columns, stations)
        self.names = names_in(limit_states.values())

    def names_of(self, event: Event) -> set[str]:
        """Return the variables and responses that an event's formulas name."""
        functions = [self.limit_states[name] for name in {each.name for each in event.members}]
        return {name for each in functions for f in each.formulas.values() for name in f.names}

    def __call__(
        self, variables: Mapping[str, Any], batch: Batch, events: tuple[Event, ...]
    ) -> tuple[Values, list[Failure]]:
        """Return the values of a batch, and the rows where a limit state alone is undefined."""
        known = {**batch.responses, **variables}
        margins = np.empty((self.width, batch.size))
        sides: Sides = []
        undefined = []
        lost = batch.failed() if batch.failures else None
        for name, function in self.limit_states.items():
            rows = margins[function.columns.start : function.columns.stop]
            sides += fill(rows, function, known)
            with np.errstate(all="ignore"):
                tame = rows.size == 0 or (rows.min() > -HUGE and rows.max() < HUGE)
            if not tame:
                np.clip(rows, -HUGE, HUGE, out=rows)
                missing = np.isnan(rows)
                rows[missing] = -np.inf
                own = missing.any(axis=0) if lost is None else missing.any(axis=0) & ~lost
                if own.any():
                    cause = f"the margin of '{name}' is undefined"
                    undefined.append(Failure(np.flatnonzero(own), cause, limit_state=name))
        if lost is not None:
            margins[:, lost] = -np.inf
        margins.flags.writeable = False
        any_failed = bool(undefined) or lost is not None
        return Values(events, margins, sides, any_failed, batch.responses), undefined


def fill(rows: Array, function: LimitStateFunction, known: Mapping[str, Any]) -> Sides:
    """Write a limit state's margins into `rows`, and return each row's capacity and demand."""
    known = {**function.stations, **known} if function.stations else known
    if "margin" in function.formulas:
        rows[:] = function.formulas["margin"](known)
        return [(np.nan, np.nan)] * len(rows)
    capacity, demand = function.formulas["capacity"](known), function.formulas["demand"](known)
    with np.errstate(all="ignore"):
        np.subtract(capacity, demand, out=rows)
    if function.axis is None:
        return [(capacity, demand)]
    both = (np.broadcast_to(side, rows.shape) for side in (capacity, demand))
    return list(zip(*both, strict=True))


def _fitted(
    limit_state: LimitState,
    variables: Collection[str],
    responses: Mapping[str, Response],
    vectors: Mapping[str, Axis],
) -> tuple[dict[str, Formula], dict[str, Array]]:
    """Check a limit state's names and sizes, and return its formulas and their stations."""
    formulas = limit_state.formulas()
    names = [name for formula in formulas.values() for name in formula.names]
    used = [responses[name] for name in names if name in responses]
    for response in used:
        if response.name in variables:
            raise InputError(f"'{response.name}' is both a variable and a response; rename one")
    series = {response.name: response.axis for response in used if response.axis}
    numeric = {
        axis.name: axis
        for axis in series.values()
        if not isinstance(axis.values[0], str) and axis.name not in variables
    }
    known = dict.fromkeys([*responses, *variables, *numeric])
    for key, formula in formulas.items():
        with located(key):
            formula.check(known)
            formulas[key] = formula.fitted(numeric | series | dict(vectors))
    return formulas, {n: np.array(a.values)[:, None] for n, a in numeric.items() if n in names}


def _named_axes(formulas: Mapping[str, Formula]) -> Iterator[tuple[str, Axis]]:
    for key, formula in formulas.items():
        if formula.axis:
            yield formula.whole[0] if len(formula.whole) == 1 else key, formula.axis


@dataclass(frozen=True)
class Subject:
    """A limit state or system as it is reported: one event, or one for each instant of `axis`."""

    name: str
    judged: LimitState | System
    events: tuple[Event, ...]
    axis: Axis | None
    any_of: Axis | None = None
    """With `over = "any"`, the axis whose values are the parts of its one event."""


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
        scaled = tuple(replace(part, scale=_scale(part, median)) for part in parts)
        events.append(Event(name, instant, logic=system.logic, parts=scaled, at_least=count))
    return _subject(name, system, events, axis)


def _scale(event: Event, median: Values) -> float:
    return abs(float(event.combine(median.of(event.members))[0])) or 1.0

"""A study's limit states as columns of margins."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from backstay.api.arrays import Array
from backstay.api.errors import InputError, located
from backstay.api.events import Event, Sides, Values
from backstay.api.provider import Axis, Response
from backstay.engine.batch import Batch, Failure
from backstay.inputs.formulas import Formula
from backstay.inputs.formulas.members import common_axis
from backstay.inputs.life import AGE
from backstay.studies.limit_states import LimitState, names_in

HUGE = 1e150  # stands in for an infinite margin, and can still be squared


@dataclass(frozen=True)
class LimitStateFunction:
    """One limit state's formulas, and the columns that they fill.

    stations: the values (instants, 1) of the numeric axes that they name, such as `time`.
    opposite: its margins are turned round, to be zero or less where the limit state holds.
    alone: it is evidence that reads no response, and so stands even where a run has none.
    """

    formulas: Mapping[str, Formula]
    axis: Axis | None
    columns: range
    stations: Mapping[str, Array]
    opposite: bool = False
    alone: bool = False

    @property
    def names(self) -> set[str]:
        return {name for formula in self.formulas.values() for name in formula.names}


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
        self.stated = self.width
        """The columns of the study's own limit states. Those of their survival follow."""

    def extended(
        self, windows: Mapping[str, range], survived: Iterable[str], responses: Collection[str]
    ) -> "Margins":
        """Return these with some limit states safe outside a window of ages, and with further
        columns for the survival of others."""
        other = copy(self)
        functions = other.limit_states = dict(self.limit_states)
        for name, ages in windows.items():
            applies = Formula(f"({AGE} >= {ages.start}) * ({AGE} < {ages.stop})")
            formulas = {**functions[name].formulas, "during": applies}
            functions[name] = replace(functions[name], formulas=formulas)
        for name in survived:
            alone = functions[name].names.isdisjoint(responses)
            functions[name] = replace(functions[name], alone=alone)
            columns = range(other.width, other.width + len(functions[name].columns))
            functions[survival_of(name)] = replace(functions[name], columns=columns, opposite=True)
            other.width = columns.stop
        return other

    def without(self, responses: Collection[str]) -> "Margins":
        """Return these with a constant in the place of each limit state that reads a response."""
        other, constant = copy(self), {"margin": Formula(1.0)}
        other.limit_states = {
            name: replace(each, formulas=constant) if each.names & {*responses} else each
            for name, each in self.limit_states.items()
        }
        return other

    def names_of(self, event: Event) -> set[str]:
        """Return the variables and responses that an event's formulas name."""
        functions = [self.limit_states[name] for name in {each.name for each in event.members}]
        return {name for each in functions for name in each.names}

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
                if own.any() and not function.opposite:
                    cause = f"the margin of '{name}' is undefined"
                    undefined.append(Failure(np.flatnonzero(own), cause, limit_state=name))
            if lost is not None and not function.alone:
                rows[:, lost] = -np.inf
            elif lost is not None and function.opposite:  # a failure there is still in doubt
                rows[lost & (rows <= 0)] = -np.inf
        margins.flags.writeable = False
        any_failed = bool(undefined) or lost is not None
        return Values(events, margins, sides, any_failed, batch.responses), undefined


def survival_of(name: str) -> str:
    """Return the name of the event that a limit state or system holds."""
    return f"survival of {name}"


def fill(rows: Array, function: LimitStateFunction, known: Mapping[str, Any]) -> Sides:
    """Write a limit state's margins into `rows`, and return each row's capacity and demand."""
    sides = _written(rows, function, known)
    if "during" in function.formulas:
        # Safe at other ages, and still of its own size, so that it can be learnt and searched.
        rows[:] = np.where(function.formulas["during"](known), rows, np.abs(rows) + 1)
    if function.opposite:
        rows[:] = np.where(rows == 0, np.finfo(float).tiny, -rows)
        return [(np.nan, np.nan)] * len(rows)
    return sides


def _written(rows: Array, function: LimitStateFunction, known: Mapping[str, Any]) -> Sides:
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

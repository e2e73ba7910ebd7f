"""What is kept of an estimator's runs for its results: failed runs, and a sample of the rest."""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from backstay.arrays import Array, Rows
from backstay.engine.batch import Failure
from backstay.events import Event, Values
from backstay.results.document import FailedRun, FailedRuns
from backstay.studies.space import at_row

_MAX_CAUSES = 20
_MAX_RUNS = 100
_MAX_SAMPLES = 150


class FailureLog:
    """Counts failed runs by cause, and keeps the inputs of the first hundred."""

    def __init__(self) -> None:
        self.total = 0
        self._counts: Counter[tuple[str | None, str]] = Counter()
        self._runs: list[tuple[str | None, FailedRun]] = []

    def add(self, failure: Failure, variables: Mapping[str, Any]) -> None:
        key = (failure.limit_state, failure.cause)
        output = "" if key in self._counts else failure.output  # once for each cause
        if key not in self._counts and len(self._counts) >= _MAX_CAUSES:
            key, output = (failure.limit_state, "other causes"), ""
        self._counts[key] += len(failure.rows)
        self.total += len(failure.rows)
        for row in failure.rows[: _MAX_RUNS - len(self._runs)]:
            inputs = at_row(variables, int(row))
            run = FailedRun(cause=failure.cause, inputs={**inputs}, output=output or None)
            self._runs.append((failure.limit_state, run))
            output = ""

    def of(self, limit_states: Collection[str]) -> FailedRuns | None:
        """Return the failed runs that bear on any of these limit states."""
        causes: Counter[str] = Counter()
        for (name, cause), count in self._counts.items():
            if name is None or name in limit_states:
                causes[cause] += count
        runs = [run for name, run in self._runs if name is None or name in limit_states]
        return FailedRuns(causes=dict(causes.most_common()), runs=runs) if causes else None


class SampleLog:
    """Keeps the first points on each side of the limit states, to be plotted."""

    def __init__(self) -> None:
        self._points: list[Array] = []
        self._margins: list[Array] = []
        self._room = {False: _MAX_SAMPLES, True: _MAX_SAMPLES}
        self._blocks = 0

    def add(self, u: Array, values: Values, rows: Rows | None = None) -> None:
        """Consider `rows` of a batch, or all of a streamed block."""
        self._blocks += rows is None
        if not any(self._room.values()) or self._blocks > 64:
            return
        fails = values._margins.min(axis=0) <= 0
        rows = np.arange(len(u)) if rows is None else rows
        for side, room in self._room.items():
            if len(chosen := rows[fails[rows] == side][:room]):
                self._points.append(u[chosen])
                self._margins.append(values._margins[:, chosen].T)
                self._room[side] -= len(chosen)

    def of(self, event: Event) -> tuple[Array, Array] | None:
        """Return the points, and the event's margin at each."""
        if not self._points:
            return None
        columns = [member.column for member in event.members]
        return np.vstack(self._points), event.combine(np.vstack(self._margins)[:, columns])

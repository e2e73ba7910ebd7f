"""What is kept of an estimator's runs for its results: failed runs, and a sample of the rest."""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from backstay.api.arrays import Array, Rows
from backstay.api.events import Event, Values
from backstay.engine.batch import Batch, Failure
from backstay.inputs.points import at_row, plain

_MAX_CAUSES = 20
_MAX_RUNS = 100
_MAX_INPUTS = 200_000  # numbers, in all the failed runs that are kept
_MAX_SAMPLES = 150


class Counted(NamedTuple):
    """Runs that failed for one cause: how many, and the variables at the first of them."""

    limit_state: str | None
    cause: str
    output: str
    runs: int
    points: list[dict[str, Any]]
    collapse: bool


Sampled = list[tuple[Array, Array, dict[str, Array]]]
"""Points with all their margins and responses: first safe ones, then failing ones."""


class FailureLog:
    """Counts failed runs by cause, and keeps the inputs of the first hundred.

    Collapses are in no doubt, and are counted apart.
    """

    def __init__(self) -> None:
        self.total = self.collapses = 0
        self._counts: Counter[tuple[str | None, str]] = Counter()
        self._runs: list[tuple[str | None, dict[str, Any]]] = []

    def count(self, failure: Failure, variables: Mapping[str, Any]) -> Counted:
        """Return as much of a failure as `add` could keep. This changes nothing."""
        width = sum(len(each) if np.ndim(each) == 2 else 0 for each in variables.values())
        room = max(min(_MAX_RUNS, _MAX_INPUTS // (width + 1) + 1) - len(self._runs), 0)
        points = [plain(at_row(variables, int(row))) for row in failure.rows[:room]]
        what = (failure.limit_state, failure.cause, failure.output)
        return Counted(*what, len(failure.rows), points, failure.collapse)

    def add(self, failure: Counted) -> None:
        if failure.collapse:
            self.collapses += failure.runs
            return
        key = (failure.limit_state, failure.cause)
        output = "" if key in self._counts else failure.output  # once for each cause
        if key not in self._counts and len(self._counts) >= _MAX_CAUSES:
            key, output = (failure.limit_state, "other causes"), ""
        self._counts[key] += failure.runs
        self.total += failure.runs
        for inputs in failure.points[: _MAX_RUNS - len(self._runs)]:
            run = {"cause": failure.cause, "inputs": inputs, "output": output or None}
            self._runs.append((failure.limit_state, run))
            output = ""

    def of(self, limit_states: Collection[str]) -> dict[str, Any] | None:
        """Return the failed runs that bear on any of these limit states, as results hold them."""
        causes: Counter[str] = Counter()
        for (name, cause), count in self._counts.items():
            if name is None or name in limit_states:
                causes[cause] += count
        runs = [run for name, run in self._runs if name is None or name in limit_states]
        return {"causes": dict(causes.most_common()), "runs": runs} if causes else None


class SampleLog:
    """Keeps the first points on each side of the limit states, to be plotted and audited."""

    def __init__(self, responses: Collection[str], columns: int) -> None:
        self._names, self._columns = responses, columns
        self._points: list[Array] = []
        self._margins: list[Array] = []
        self._responses: list[dict[str, Array]] = []
        self._room = [_MAX_SAMPLES, _MAX_SAMPLES]

    def pick(
        self, u: Array, values: Values, batch: Batch, rows: Rows | None = None
    ) -> Sampled | None:
        """Return as many of a batch's `rows` as `add` could keep. This changes nothing."""
        if not any(self._room):
            return None
        fails = values._margins[: self._columns].min(axis=0) <= 0
        rows = np.arange(len(u)) if rows is None else rows
        sides = [rows[fails[rows] == bool(side)][:room] for side, room in enumerate(self._room)]
        return [
            (
                u[side],
                values._margins[:, side].T,
                {n: batch.responses[n][..., side] for n in self._names},
            )
            for side in sides
        ]

    def add(self, sampled: Sampled | None) -> None:
        for side, (points, margins, responses) in enumerate(sampled or ()):
            if taken := min(len(points), self._room[side]):
                self._points.append(points[:taken])
                self._margins.append(margins[:taken])
                self._responses.append({n: v[..., :taken] for n, v in responses.items()})
                self._room[side] -= taken

    def answered(self, dimension: int) -> tuple[Array, dict[str, Array]]:
        """Return the points at which the model had an answer, and its responses there."""
        if not self._points:
            return np.empty((0, dimension)), {}
        good = np.isfinite(np.vstack(self._margins)).any(axis=1)
        responses = {
            name: np.concatenate([each[name] for each in self._responses], axis=-1)
            for name in self._names
        }
        for values in responses.values():  # evidence in formulas has a margin all the same
            good &= np.isfinite(np.atleast_2d(values)).all(axis=0)
        return np.vstack(self._points)[good], {n: v[..., good] for n, v in responses.items()}

    def of(self, event: Event) -> tuple[Array, Array] | None:
        """Return the points, and the event's margin at each."""
        if not self._points:
            return None
        columns = [member.column for member in event.members]
        return np.vstack(self._points), event.combine(np.vstack(self._margins)[:, columns])

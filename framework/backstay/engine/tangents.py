"""One estimator's runs with derivatives."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from backstay.api.arrays import Array
from backstay.api.estimate import Note
from backstay.api.events import Event, Values
from backstay.api.tangent import Tangent
from backstay.engine.analysis import Analysis
from backstay.engine.batch import Batch, in_parts
from backstay.engine.derivatives import MOST_DERIVATIVES, Outputs, size_of
from backstay.engine.gradient_check import checked, unusable
from backstay.inputs.points import columns
from backstay.numerics.differences import central_gradients

Run = Callable[[Array], Batch]
"""Makes a run with derivatives at each of some points, and counts it."""

_KEPT = 2 * 10**7  # derivatives: 160 MB. Beyond that the oldest are asked for again if needed


class Tangents:
    """Keeps them by the part of u that feeds the model. `notes` say why they are not used."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._request = analysis, analysis.request
        self._kept: dict[bytes, Tangent | None] = {}
        self._fault = ""
        self.usable: bool | None = None
        """None until `judge` has been called."""
        self.notes: list[Note] = []

    def judge(self, run: Run) -> bool:
        """Return whether the model gives derivatives that may be used."""
        if self.usable is None:
            self.usable = self._request is not None and self._pass(run)
            for note in self.notes:
                self._analysis.watcher.say(note.message)
        return self.usable

    def _pass(self, run: Run) -> bool:
        analysis, origin = self._analysis, np.zeros((1, self._analysis.space.dimension))
        assert analysis.model is not None
        if (size := size_of(self._request, analysis.space, analysis.responses)) > MOST_DERIVATIVES:
            message = (
                f"The model's derivatives are not used: each run would have {size:,}, and the "
                f"limit is {MOST_DERIVATIVES:,}. Let the limit states read fewer values."
            )
            self.notes.append(Note("too_many_derivatives", message))
            return False
        own = analysis.model.chosen.declaration.audit
        if self.at(origin, run)[0] is None:
            self.notes += [unusable(f"at the median point {self._fault}")] if own else []
            return False
        feeding = set(analysis.feeding)
        owners = [name * (axis in feeding) for axis, name in enumerate(analysis.space.owners)]
        labels = self._outputs.labels
        fault = checked(lambda u: self.at(u[None], run)[0], owners, labels) if own else None
        self.notes += [fault] if fault else []
        return not fault

    def at(self, u: Array, run: Run) -> list[Tangent | None]:
        """See `Problem.tangents`."""
        keys = [point.tobytes() for point in u[:, self._analysis.feeding] + 0.0]
        if rows := list(
            {key: row for row, key in enumerate(keys) if key not in self._kept}.values()
        ):
            batch = run(u[rows])
            inputs = self._inputs(self._analysis.space.values(u[rows]))
            responses, failed = self._outputs.of(batch), batch.failed()
            for place, row in enumerate(rows):
                self._kept[keys[row]] = None
                if (found := batch.jacobians.get(place)) is None or failed[place]:
                    continue
                self._fault = found.fault or self._fault
                self._kept[keys[row]] = found.tangent(inputs[place], responses[place])
        tangents = [self._kept[key] for key in keys]
        size = max((each.size for each in tangents if each), default=1)
        for key in list(self._kept)[: max(len(self._kept) - _KEPT // size, 0)]:
            del self._kept[key]
        return tangents

    def predicted(
        self, u: Array, responses: Callable[[Array], Array], events: tuple[Event, ...]
    ) -> Values:
        """See `Problem.predicted`."""
        analysis = self._analysis

        def part(points: Array) -> Values:
            variables = analysis.space.values(points)
            batch = self._outputs.batch(responses(self._inputs(variables)))
            return analysis.margins(variables, batch, events)[0]

        return Values._joined([part(points) for points in in_parts(u, analysis.space.width)])

    def gradient(self, u: Array, events: tuple[Event, ...], run: Run) -> Array | None:
        """See `Problem.gradient`."""
        if (tangent := self.at(u[None], run)[0]) is None:
            return None
        plane = Tangent(tangent.inputs, tangent.responses, tangent.jacobian)  # one side of a kink
        found = central_gradients(lambda points: self.predicted(points, plane, events).margin, u)
        return found if np.isfinite(found).all() else None

    @cached_property
    def _outputs(self) -> Outputs:
        assert self._request is not None
        return Outputs(self._request, self._analysis.median)

    def _inputs(self, variables: Mapping[str, Any]) -> Array:
        assert self._request is not None
        return columns(variables[name] for name in self._request.by)

"""The runs with derivatives that all events of a problem learn from."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from backstay import Array, Event, Problem, Tangent
from backstay.numerics import Plane, central_gradients
from backstay_plugins.estimators.active.tangents.blend import Blend

Model = Callable[[Array], Array]
"""A stand-in for the model, from its inputs to its responses."""

FARTHEST = 9.0
"""In sd. No pf is resolved beyond it."""
_NUDGE, _NUDGED = 1e-4, 256  # of an output, to see which way it harms; and outputs at once
_PER_NUMBER = 600  # multiplications that take as long as drawing one variable
_STEPS = 3  # of HL-RF on a stand-in, which is curved by the laws and formulas alone


class Unfit(Exception):
    """Tangents do not settle an event. The message says why."""


class OutOfRuns(Unfit):
    """The budget has ended."""


class TangentRuns:
    """The points `u` that were run, their `tangents`, and the `blend` of the `fitted` ones."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.axes = problem, list(problem.model_axes)
        self.u = np.zeros((1, problem.dimension))
        self.tangents = problem.tangents(self.u)
        self.numbers = problem.dimension + len(self.tangent(0).inputs)
        """That the laws and formulas work out for one point."""
        self.fitted: list[int] = []
        self._foretold: dict[int, Array] = {}
        self._harm = self._harmful_ways()
        self.fit([0])

    @property
    def cost(self) -> int:
        """About how many multiplications the blend's margins take at one point."""
        return int(self.blend.work + _PER_NUMBER * self.numbers)

    def _harmful_ways(self) -> Array:
        """Return -1 for each output whose rise adds to the margins at the median, and else 1."""
        members = [member for event in self.problem.events for member in event.members]
        responses, rises = self.tangent(0).responses, []
        step, base = _NUDGE * (np.abs(responses) + _NUDGE), self.observed(members, [0])
        for first in range(0, len(responses), _NUDGED):
            rows = np.eye(min(_NUDGED, len(responses) - first), len(responses), first)
            margins = self._given(members, [0] * len(rows), responses + step * rows)
            rises.append(np.sign(margins - base).sum(axis=1))
        return np.where(np.concatenate(rises) > 0, -1.0, 1.0)

    def add(self, u: Array) -> list[int]:
        """Run as many of the points as the budget allows, and return their numbers."""
        if not len(u := u[: self.problem.affordable(len(u))]):
            raise OutOfRuns("The runs ended before they had confirmed the tangents.")
        self.tangents += self.problem.tangents(u)
        self.u = np.vstack([self.u, u])
        return list(range(len(self.u) - len(u), len(self.u)))

    def tangent(self, run: int) -> Tangent:
        if (tangent := self.tangents[run]) is None:
            raise Unfit("A run had no answer, or no derivatives.")
        return tangent

    def fit(self, runs: Sequence[int]) -> None:
        """Take these runs into the blend."""
        fitted = list(dict.fromkeys([*self.fitted, *runs]))
        self.blend, self.fitted = Blend([self.tangent(run) for run in fitted], self._harm), fitted
        self._foretold = {}

    def any_of(self, events: Sequence[Event]) -> Event:
        """Return the event that any of these occurs. Margins count as shares of the median's."""
        if len(events) == 1:
            return events[0]
        sizes = np.abs(self.observed(events, [0])[0])
        # The points of one series have one unit, and a margin near zero must not magnify its own.
        usual = {
            name: float(np.median(sizes[[e.name == name for e in events]]))
            for name in {e.name for e in events}
        }
        parts = tuple(replace(event, scale=usual[event.name] or 1.0) for event in events)
        return Event(events[0].name, logic="series", parts=parts)

    def margins(self, events: Sequence[Event], u: Array, model: Model | None = None) -> Array:
        """Return the margins (n, events) by a stand-in, which by default is the blend."""
        return replace(self.problem, events=tuple(events)).predicted(u, model or self.blend).margin

    def observed(self, events: Sequence[Event], runs: Sequence[int]) -> Array:
        """Return the margins (runs, events) that the model gave."""
        responses = np.array([self.tangent(run).responses for run in runs])
        return self._given(events, runs, responses)

    def residuals(self, events: Sequence[Event], runs: Sequence[int]) -> Array:
        """Return by how much the model's margins exceed those of the blend of all other runs."""
        for run in set(runs) - self._foretold.keys():
            self._foretold[run] = self._without(run)(self.tangent(run).inputs[None])[0]
        foretold = np.array([self._foretold[run] for run in runs])
        return self.observed(events, runs) - self._given(events, runs, foretold)

    def _given(self, events: Sequence[Event], runs: Sequence[int], responses: Array) -> Array:
        rows = iter(responses)  # the points may come in several batches
        return self.margins(events, self.u[runs], lambda x: np.array([next(rows) for _ in x]))

    def influences(self, event: Event, u: Array) -> Array:
        """Return by how much the blend's mean margin at these points hangs on each single run."""
        margin = self.margins([event], u)
        return np.array(
            [np.mean(self.margins([event], u, self._without(r)) - margin) for r in self.fitted[1:]]
        )

    def _without(self, run: int) -> Blend:
        return Blend([self.tangent(each) for each in self.fitted if each != run], self._harm)

    def planes(
        self, events: Sequence[Event], u: Array, model: Model | None = None
    ) -> list[Plane | None]:
        """Return each event's tangent plane at a point; None where its margin is level."""
        gradients = central_gradients(lambda points: self.margins(events, points, model), u)
        slopes, margins = np.linalg.norm(gradients, axis=1), self.margins(events, u[None], model)[0]
        return [
            Plane(-gradient / slope, float(margin - gradient @ u) / slope)
            if 0 < slope < np.inf
            else None
            for gradient, slope, margin in zip(gradients, slopes, margins, strict=True)
        ]

    def design_plane(self, event: Event, run: int) -> Plane | None:
        """Return the plane at the design point that one run's tangent leads to."""
        u, plane = self.u[run], None
        for _ in range(_STEPS):
            if (found := self.planes([event], u, self.tangent(run))[0]) is None:
                break
            plane, u = found, np.clip(found.beta, -FARTHEST, FARTHEST) * found.alpha
        return plane

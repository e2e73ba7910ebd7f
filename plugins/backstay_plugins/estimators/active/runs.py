"""The model runs that all events of a problem learn from."""

import math
from typing import NamedTuple

import numpy as np

from backstay import Array, Event, Mask, Problem, Values
from backstay.numerics import spread_directions
from backstay_plugins.estimators.active.spaces import spaces

FEWEST = 3  # runs from which a surrogate can be fitted at all
_FIRST_RADIUS = 3.5  # sd: the usual beta, so that the first runs may already fail


class Observed(NamedTuple):
    """Points, the margins (n, members) of an event there, and the responses that they read."""

    u: Array
    margins: Array
    responses: dict[str, Array]

    @property
    def answered(self) -> Mask:
        """In which runs every member has a margin."""
        return np.asarray(np.isfinite(self.margins).all(axis=1))

    def take(self, rows: Mask | slice) -> "Observed":
        """Return some of the runs."""
        responses = {name: each[rows] for name, each in self.responses.items()}
        return Observed(self.u[rows], self.margins[rows], responses)


class Runs:
    """The points `u` that were run, and their outcome. `probes` marks those made to explore."""

    def __init__(self, problem: Problem, count: int, rng: np.random.Generator, made: Array) -> None:
        """Run the median point and others far around it: `count`, or half of a small budget.

        `made` are points that were run before.
        """
        self.problem, self.axes, self.spaces = problem, list(problem.model_axes), spaces(problem)
        self.u, self.probes = np.empty((0, problem.dimension)), np.empty(0, dtype=bool)
        self.step = 0.0
        """That of finite differences, once it is chosen. Events that share it share those runs."""
        self._batches: list[Values] = []
        d, count = len(self.axes), max(problem.affordable(2 * count) // 2, FEWEST)
        problem.expect(4 * count)
        radii = max(_FIRST_RADIUS, math.sqrt(d)) * np.linspace(1.1, 0.7, count - 1)
        around = radii[:, None] * spread_directions(count - 1, d, rng)
        self.add(self.placed(np.vstack([np.zeros(d), around])))
        self.add(made)

    def __len__(self) -> int:
        return len(self.u)

    def placed(self, points: Array) -> Array:
        """Return points of the model's axes in standard space, the others at the median."""
        u = np.zeros((len(points), self.problem.dimension))
        u[:, self.axes] = points
        return u

    def add(self, u: Array, probes: bool = False) -> int:
        """Run the model at the new points that the budget allows, and return their number."""
        seen = {point.tobytes() for point in self.u[:, self.axes]}
        unseen = {key: p for p in u if (key := p[self.axes].tobytes()) not in seen}
        if fresh := list(unseen.values())[: self.problem.affordable(len(unseen))]:
            self._batches.append(self.problem.evaluate(np.array(fresh)))
            self.u = np.vstack([self.u, fresh])
            self.probes = np.r_[self.probes, np.full(len(fresh), probes)]
        return len(fresh)

    def of(self, event: Event) -> Observed:
        """Return what the runs show of an event."""
        formulas = self.problem.only(event).formulas()
        read = [formulas.responses(each) if formulas else {} for each in self._batches]
        responses = {name: np.vstack([each[name] for each in read]) for name in read[0]}
        return Observed(self.u, self.margins(event), responses)

    def margins(self, event: Event) -> Array:
        """Return the margins (runs, members) of an event's members."""
        return np.vstack([each.of(event.members) for each in self._batches])

    def at_median(self, event: Event) -> float:
        """Return an event's margin in the first run."""
        return float(event.combine(self._batches[0].of(event.members)[:1])[0])

    def failed(self, event: Event) -> Array:
        """Return the points at which it `fails`."""
        return self.u[self.fails(event)]

    def fails(self, event: Event) -> Mask:
        """Return in which runs the event fails, or there was no answer."""
        return event.combine(self.margins(event)) <= 0

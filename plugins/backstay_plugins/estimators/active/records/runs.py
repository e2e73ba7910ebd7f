"""The runs of a model that takes a random record, and the laws that are learnt from them."""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from backstay import Array, Event, Formulas, Mask, Problem, Values
from backstay.numerics import ResponseLaw, spread_directions
from backstay_plugins.estimators.active.spaces import Space, spaces

_FIRST_RADIUS = 3.5  # sd: the usual beta, so that the first runs may already fail
_FIRST_SHARES = 1.15, 0.4  # of it, from the first run to the last, so that curvature shows
_REMOTE = 5.0  # sd beyond the usual distance
_ROUGH, _FINE = (96, 12), (600, 60)  # the draws of a law, and their moves: to steer, and to answer
_LIKELY = 100  # more draws for an answer: their median is then good to 2%


class Runs:
    """The points `u` that were run, each with a record of its own. Events share runs and laws."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self._rng, self.spaces = problem, rng, spaces(problem)
        self.axes = [axis for axis in problem.model_axes if axis not in problem.record_axes]
        self.u = np.empty((0, problem.dimension))
        self.fitted: Mask = np.empty(0, dtype=bool)
        """Which of them the laws are to follow."""
        self.final = False
        """Whether laws are to be drawn finely enough for an answer."""
        self._batches: list[Values] = []
        self._laws: dict[Hashable, ResponseLaw] = {}
        self._last: dict[Hashable, ResponseLaw] = {}

    def __len__(self) -> int:
        return len(self.u)

    @property
    def draws(self) -> int:
        """The number of each law's draws, beside the most probable."""
        return (_FINE if self.final else _ROUGH)[0] + self.likely

    @property
    def likely(self) -> int:
        """How many of those, the last, are for an answer's value and not for its interval."""
        return _LIKELY * self.final

    def around(self, count: int) -> Array:
        """Return points in directions far from each other, out to about the usual beta."""
        u = self._rng.standard_normal((count, self.problem.dimension))
        if d := len(self.axes):
            radii = max(_FIRST_RADIUS, math.sqrt(d)) * np.linspace(*_FIRST_SHARES, count)
            directions = spread_directions(count if d > 1 else 2, d, self._rng)  # a line has two
            u[:, self.axes] = radii[:, None] * np.resize(directions, (count, d))
        return u

    def placed(self, points: Array) -> Array:
        """Return points of the model's axes in standard space, the others at the median."""
        u = np.zeros((len(points), self.problem.dimension))
        u[:, self.axes] = points
        return u

    def add(self, u: Array, probing: Event | None = None) -> None:
        """Run the model at these points, with new records.

        Remote runs that were `probing` for an event, and proved safe, would only blur the laws.
        """
        if not len(u):
            return
        u, records = u.copy(), list(self.problem.record_axes)
        u[:, records] = self._rng.standard_normal((len(u), len(records)))
        self._batches.append(self.problem.evaluate(u))
        self.u, fitted = np.vstack([self.u, u]), np.ones(len(u), dtype=bool)
        if probing:
            near = np.sum(u[:, self.axes] ** 2, axis=1) < _REMOTE**2 + len(self.axes)
            fitted = near | self.fails(probing)[-len(u) :]
        self.fitted = np.r_[self.fitted, fitted]

    def fails(self, event: Event) -> Mask:
        """Return in which runs the event fails, or there was no answer."""
        return event.combine(self.margins(event)) <= 0

    def answers(self, event: Event) -> int:
        """Return the number of runs in which every member of the event has a margin."""
        return int(np.isfinite(self.margins(event)).all(axis=1).sum())

    def margins(self, event: Event) -> Array:
        """Return the margins (runs, members) of an event's members."""
        return np.vstack([each.of(event.members) for each in self._batches])

    def reads(self, event: Event) -> bool:
        """Return whether an event's formulas read a response. It needs no run."""
        return self.problem.only(event).unmetered() is None

    def formulas(self, event: Event) -> Formulas:
        """Return an event's formulas, which a problem with records always gives."""
        formulas = self.problem.only(event).formulas()
        assert formulas is not None
        return formulas

    def responses(self, event: Event) -> dict[str, Array]:
        """Return the responses (runs, instants) that an event's formulas read."""
        formulas = self.formulas(event)
        read = [formulas.responses(each) for each in self._batches]
        return {name: np.vstack([each[name] for each in read]) for name in read[0]}

    def law(
        self, name: Hashable, y: Array, own: Sequence[Space] = (), logarithm: bool = False
    ) -> ResponseLaw:
        """Return the law of a number (runs,), from the runs in which it is not NaN.

        One that depends on more than the model's inputs brings its `own` coordinates.
        """
        if (key := (y.tobytes(), self.final, logarithm)) not in self._laws:
            (count, moves), known = _FINE if self.final else _ROUGH, ~np.isnan(y)
            self._laws[key] = ResponseLaw(
                self.u[known],
                y[known],
                own or self.spaces,
                self._rng,
                count=count,
                moves=moves,
                likely=self.likely,
                logarithm=logarithm,
                last=self._last.get((name, logarithm)),
            )
        self._last[name, logarithm] = self._laws[key]
        return self._laws[key]

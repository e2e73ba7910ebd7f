"""What an estimator sees of a study: events over standard normal space."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol, TypeVar

import numpy as np

from backstay.api.arrays import Array
from backstay.api.estimate import Estimate
from backstay.api.events import Event, Values
from backstay.api.formulas import Formulas
from backstay.api.life import Life
from backstay.api.tangent import Tangent

T = TypeVar("T")


class Runs(Protocol):
    """The account of model runs behind a `Problem`, which describes each of these."""

    names: tuple[str, ...]
    model_axes: tuple[int, ...]
    record_axes: tuple[int, ...]
    correlated: bool
    cheap: bool
    tested: bool
    calls: int
    best: dict[Event, Estimate]

    def evaluate(self, u: Array, events: tuple[Event, ...], remaining: int | None) -> Values: ...
    def stream(
        self,
        sizes: Sequence[int],
        draw: Callable[[int], Array],
        digest: Callable[[Array, Values], T],
        events: tuple[Event, ...],
    ) -> Iterator[T]: ...
    def differentiable(self, remaining: int | None) -> bool: ...
    def tangents(self, u: Array, remaining: int | None) -> list[Tangent | None]: ...
    def gradient(self, u: Array, events: tuple[Event, ...], left: int | None) -> Array | None: ...
    def predicted(
        self, u: Array, responses: Callable[[Array], Array], events: tuple[Event, ...]
    ) -> Values: ...
    def check(self, runs: int, remaining: int | None) -> None: ...
    def known_points(self) -> Array: ...
    def physical(self, u: Array) -> Array: ...
    def inputs(self, u: Array) -> Array: ...
    def formulas(self, event: Event) -> Formulas | None: ...
    def life(self, events: tuple[Event, ...]) -> Life: ...
    def unmetered(self, events: tuple[Event, ...]) -> "Problem | None": ...
    def free_capacity(self, event: Event) -> tuple[int, Callable[[Array], Array]] | None: ...
    def quick(self) -> bool: ...
    def expect(self, runs: int) -> None: ...


@dataclass(frozen=True)
class Problem:
    """Failure events as functions of independent standard normal variables.

    Every run is counted, kept within the budget, cached and spread over the workers here, so
    ask for points in batches. One run serves all events, and a point that was evaluated before
    costs nothing. What an estimator does must not depend on the clock.
    """

    _runs: Runs
    events: tuple[Event, ...]
    """Limit states and instants in the study's order, then systems."""
    neighbour: Estimate | None = None
    """The estimate for the previous instant of the same limit state: a place to start from."""
    _ceiling: int | None = field(default=None, repr=False)

    @property
    def dimension(self) -> int:
        """The number of axes: one for each random variable, member of a vector or field's mode."""
        return len(self.names)

    @property
    def names(self) -> tuple[str, ...]:
        """The variable behind each axis, for labels."""
        return self._runs.names

    @property
    def model_axes(self) -> tuple[int, ...]:
        """The axes along which the model's inputs change. A move along the others costs no run."""
        return self._runs.model_axes

    @property
    def record_axes(self) -> tuple[int, ...]:
        """The axes of seeds that reach the model. Any move along one picks an unrelated record."""
        return self._runs.record_axes

    @property
    def event(self) -> Event:
        """The only event of a problem that `Estimator.estimate` is given."""
        if len(self.events) != 1:
            raise ValueError(f"this problem has {len(self.events)} events; pick one with only()")
        return self.events[0]

    @property
    def correlated(self) -> bool:
        """Whether variables are correlated, so that an axis is not one variable alone."""
        return self._runs.correlated

    @property
    def cheap(self) -> bool:
        """Whether the model is vectorised and fast, so that millions of runs are no burden."""
        return self._runs.cheap

    @property
    def tested(self) -> bool:
        """Whether the provider's own tests vouch for its mechanics, so that it needs no audit."""
        return self._runs.tested

    @property
    def quick(self) -> bool:
        """Whether it is cheap, or its runs so far took under 0.25 ms. Ask after ten or more."""
        return self._runs.quick()

    @property
    def calls(self) -> int:
        """The distinct model runs that this estimator has needed so far, for all events."""
        return self._runs.calls

    @property
    def remaining(self) -> int | None:
        """The runs that are left in the budget; None if there is no budget."""
        return None if self._ceiling is None else max(self._ceiling - self.calls, 0)

    def affordable(self, runs: int) -> int:
        """Return `runs`, or what is left of the budget if that is less."""
        return runs if self.remaining is None else min(runs, self.remaining)

    def evaluate(self, u: Array) -> Values:
        """Run the model at the points `u` (n, dimension).

        Raises `BudgetExhausted`, and makes no run, if the new points exceed `remaining`.
        """
        return self._runs.evaluate(self._points(u), self.events, self.remaining)

    def margin(self, u: Array) -> Array:
        """Return the only event's margin (n,) at `u`: minus infinity where the run failed."""
        return self._runs.evaluate(self._points(u), (self.event,), self.remaining).margin[:, 0]

    def differentiable(self) -> bool:
        """Return whether the model gives derivatives, which the next three methods need.

        The first call runs the median point, and one more to check those of a user's model.
        """
        return self._runs.differentiable(self.remaining)

    def tangents(self, u: Array) -> list[Tangent | None]:
        """Run the points with derivatives: None where a run fails or has none.

        Each is one call, after which `evaluate` there is free. The reverse order takes two.
        """
        return self._runs.tangents(self._points(u), self.remaining)

    def gradient(self, u: Array) -> Array | None:
        """Return the gradient (dimension,) of the only event's margin, by one point's tangent."""
        found = self._runs.gradient(self._points(u)[0], (self.event,), self.remaining)
        return None if found is None else found[0]

    def predicted(self, u: Array, responses: Callable[[Array], Array]) -> Values:
        """Return the values at `u` if the model were `responses`, such as a tangent. It is free."""
        return self._runs.predicted(self._points(u), responses, self.events)

    def stream(
        self,
        sizes: Sequence[int],
        draw: Callable[[int], Array],
        digest: Callable[[Array, Values], T],
    ) -> Iterator[T]:
        """Yield `digest(u, values)` for each block `u = draw(index)` of `sizes[index]` points.

        This is `evaluate` for millions of points: nothing is remembered, and blocks may run in
        other processes. So each needs its own random stream, and `draw` and `digest` must have
        no effect but their results. Digests come in order. Take all.
        """
        self._runs.check(sum(sizes), self.remaining)
        return self._runs.stream(sizes, lambda i: self._points(draw(i)), digest, self.events)

    def known(self) -> tuple[Array, Values]:
        """Return the points that this estimator has evaluated, for any event, at no cost.

        Only the first 20,000 are remembered, and fewer where responses are long series.
        """
        u = self._runs.known_points()
        return u, self.evaluate(u)

    def only(
        self, which: int | Event, *, share: float = 1.0, neighbour: Estimate | None = None
    ) -> "Problem":
        """Return the problem of one of `events`, or of a system's member, over the same runs.

        It may spend `share` of the remaining budget, and at least a few gradients' worth.
        """
        event = self.events[which] if isinstance(which, int) else which
        part = replace(self, events=(event,), neighbour=neighbour)
        if self.remaining is None:
            return part
        return part.limited(max(math.ceil(share * self.remaining), 4 * (self.dimension + 1)))

    def limited(self, runs: int) -> "Problem":
        """Return this problem with at most `runs` more runs to spend."""
        return replace(self, _ceiling=self.calls + self.affordable(runs))

    def physical(self, u: Array) -> Array:
        """Return the random variables themselves at `u`: (n, dimension) unless `correlated`."""
        return self._runs.physical(self._points(u))

    def inputs(self, u: Array) -> Array:
        """Return the model's inputs (n, inputs) that vary, derived ones too. It costs no run."""
        return self._runs.inputs(self._points(u))

    def formulas(self) -> Formulas | None:
        """Return the only event's formulas, if they hold a random variable, a kink or a switch.

        Otherwise its margin is as easy to learn as the responses, and this returns None, unless
        the model takes a random record.
        """
        return self._runs.formulas(self.event)

    def life(self) -> Life:
        """Return how load states make up a life, as far as it bears on `events` with `during`."""
        return self._runs.life(self.events)

    def unmetered(self) -> "Problem | None":
        """Return this problem as a cheap one with no budget, if its events need no model run.

        Its evaluations are no runs, and are not among the `calls` of this one. In a comparison of
        estimators the formulas stand for a model, and this returns None.
        """
        free = self._runs.unmetered(self.events)
        return free and replace(free, events=self.events)

    def free_capacity(self) -> tuple[int, Callable[[Array], Array]] | None:
        """Return (axis, cdf) if the only event's capacity can be integrated out, or else None.

        That needs a capacity that is monotonic in one independent variable, on which the demand
        does not depend. `cdf(demand)` is the probability that the capacity is no greater.
        """
        return self._runs.free_capacity(self.event)

    def expect(self, runs: int) -> None:
        """Tell the progress bar that about `runs` more runs are to come."""
        self._runs.expect(self.affordable(runs))

    def report(self, *estimates: Estimate) -> None:
        """Keep the best estimate so far of each event, to be shown if the work is cut short."""
        self._runs.best.update(zip(self.events, estimates, strict=True))

    @property
    def best(self) -> list[Estimate | None]:
        """What was last reported for each event."""
        return [self._runs.best.get(event) for event in self.events]

    def _points(self, u: Array) -> Array:
        points = np.asarray(u, dtype=np.float64)
        if points.ndim == 1:
            points = points[None, :]
        if points.ndim != 2 or points.shape[1] != self.dimension:
            raise ValueError(f"points must have shape (n, {self.dimension}), not {points.shape}")
        return points

"""One estimator's account of model runs: the count, the budget, the failures and the progress."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from scipy.special import ndtr

from backstay.api.arrays import Array
from backstay.api.errors import BudgetExhausted
from backstay.api.estimate import Estimate
from backstay.api.events import Event, Values
from backstay.api.formulas import Formulas
from backstay.api.life import Life
from backstay.api.problem import Problem
from backstay.api.tangent import Tangent
from backstay.engine.analysis import Analysis
from backstay.engine.batch import Batch, Failure, in_parts, take
from backstay.engine.cache import RunCache
from backstay.engine.forking import in_order
from backstay.engine.formulas import EventFormulas
from backstay.engine.logs import Counted, FailureLog, Sampled, SampleLog
from backstay.engine.stopping import stopped
from backstay.engine.tangents import Run, Tangents
from backstay.inputs.points import columns
from backstay.progress.watcher import Count

T = TypeVar("T")

_SAMPLED_BLOCKS = 64  # later ones are not searched for points to plot


class Ledger:
    """Stands between one estimator and the model. `Problem` is its public face."""

    def __init__(self, analysis: Analysis, max_calls: int | None) -> None:
        self.analysis = analysis
        self.names, self.correlated = analysis.space.names, analysis.space.correlated
        self.model_axes = tuple(analysis.feeding or range(analysis.space.dimension))
        self.record_axes = tuple(analysis.record_axes)
        self.cheap = analysis.gauge.cost == "cheap"
        self.tested = bool(analysis.model and not analysis.model.chosen.declaration.audit)
        self.calls = self.reused = self.gradient_calls = 0
        self.derived = Tangents(analysis)
        self.best: dict[Event, Estimate] = {}
        self.failures = FailureLog()
        self.problem = Problem(self, analysis.events, _ceiling=max_calls)
        self._expected: int | None = None
        self._failed = self._blocks = 0
        wanted = (analysis.model.wanted if analysis.model else None) or ()
        shapes = {name: analysis.median.responses[name].shape[:-1] for name in wanted}
        self.samples = SampleLog(wanted, analysis.margins.stated)
        self._cache = RunCache(analysis.space.dimension, analysis.feeding, shapes)

    def evaluate(self, u: Array, events: tuple[Event, ...], remaining: int | None) -> Values:
        """See `Problem.evaluate`."""
        if not np.isfinite(u).all():
            raise ValueError("the estimator asked for a point that is not finite")
        if len(u) > self._cache.capacity and self.cheap:
            self.check(len(u), remaining)
            return next(self.stream([len(u)], lambda _: u, lambda _, values: values, events))
        parts = self._parts(u)
        if len(parts) > 1:
            self.check(len(self._cache.split(u)[0]), remaining)
        return Values._joined([self._run(part, events, remaining)[0] for part in parts])

    def _parts(self, u: Array) -> list[Array]:
        space = self.analysis.space
        return in_parts(u, space.width) if space.vectors else [u]

    def _run(
        self, u: Array, events: tuple[Event, ...], remaining: int | None, derive: bool = False
    ) -> tuple[Values, Batch]:
        """Run the points that are new, or with `derive` all of them, for their derivatives."""
        rows = np.arange(len(u))
        rows, places = (rows, -1 - rows) if derive else self._cache.split(u)
        self.check(len(rows), remaining)
        variables = self.analysis.space.values(u)
        needed = variables if len(rows) == len(u) else take(variables, rows)
        before = self.calls
        self._expected = max(self._expected or 0, before + len(rows))
        fresh = self.analysis.respond(needed, len(rows), self._tick, derive)
        batch = self._cache.recall(places, fresh)
        values, undefined = self.analysis.margins(variables, batch, events)
        failures = [replace(failure, rows=rows[failure.rows]) for failure in fresh.failures]
        for failure in undefined:
            if len(unseen := failure.rows[self._cache.unseen(u[failure.rows])]):
                failures.append(replace(failure, rows=unseen))
        self._cache.keep(u, rows, fresh)
        self.samples.add(self.samples.pick(u, values, batch, rows))
        self._book(before + len(rows), self._counted(failures, variables))
        self.gradient_calls += (
            sum(each.values is not None for each in fresh.jacobians.values()) * derive
        )
        return values, fresh

    def differentiable(self, remaining: int | None) -> bool:
        return self.derived.judge(self._deriving(remaining))

    def tangents(self, u: Array, remaining: int | None) -> list[Tangent | None]:
        run = self._deriving(remaining)
        return self.derived.at(u, run) if self.derived.judge(run) else [None] * len(u)

    def gradient(self, u: Array, events: tuple[Event, ...], left: int | None) -> Array | None:
        run = self._deriving(left)
        return self.derived.gradient(u, events, run) if self.derived.judge(run) else None

    def predicted(
        self, u: Array, responses: Callable[[Array], Array], events: tuple[Event, ...]
    ) -> Values:
        return self.derived.predicted(u, responses, events)

    def _deriving(self, remaining: int | None) -> Run:
        before = self.calls

        def run(u: Array) -> Batch:
            left = None if remaining is None else remaining - (self.calls - before)
            return self._run(u, (), left, derive=True)[1]

        return run

    def stream(
        self,
        sizes: Sequence[int],
        draw: Callable[[int], Array],
        digest: Callable[[Array, Values], T],
        events: tuple[Event, ...],
    ) -> Iterator[T]:
        """See `Problem.stream`."""
        analysis = self.analysis
        self._expected = max(self._expected or 0, self.calls + sum(sizes))

        def work(index: int) -> tuple[Sampled | None, list[Counted], T]:
            u = draw(index)
            if len(u) != sizes[index]:
                raise ValueError(f"block {index} has {len(u)} points, not {sizes[index]}")
            sampled, failures, parts = None, [], list[Values]()
            for part in self._parts(u):
                variables = analysis.space.values(part)
                batch = analysis.respond(variables, len(part), self._tick)
                values, undefined = analysis.margins(variables, batch, events)
                failures += self._counted(batch.failures + undefined, variables)
                if seen + index < _SAMPLED_BLOCKS and not parts:
                    sampled = self.samples.pick(part, values, batch)
                parts.append(values)
            return sampled, failures, digest(u, Values._joined(parts))

        before, seen = self.calls, self._blocks
        self._blocks += len(sizes)
        with closing(in_order(work, len(sizes), analysis.sharers)) as blocks:
            for size, (sampled, failures, result) in zip(sizes, blocks, strict=True):
                self.samples.add(sampled)
                self._book(before + size, failures)
                yield result
                before = self.calls

    def check(self, runs: int, remaining: int | None) -> None:
        """Raise `BudgetExhausted` unless `runs` more are within the budget."""
        if remaining is not None and runs > remaining:
            raise BudgetExhausted(
                f"The budget of model runs ran out: the next step needs {runs:,} and "
                f"{remaining:,} are left. Raise max_calls."
            )

    def known_points(self) -> Array:
        return self._cache.points()

    def physical(self, u: Array) -> Array:
        return columns(self.analysis.space.random(u).values())

    def inputs(self, u: Array) -> Array:
        space, model = self.analysis.space, self.analysis.model
        if model is None or not self.analysis.feeding:
            return self.physical(u)
        values = space.values(u)
        return columns(values[n] for n in model.binding.names if n not in space.constants)

    def formulas(self, event: Event) -> Formulas | None:
        formulas = EventFormulas(self.analysis, event)
        wanted = formulas.telling or self.record_axes
        return formulas if self.analysis.feeding and wanted else None

    def life(self, events: tuple[Event, ...]) -> Life:
        return self.analysis.life_of(events)

    def unmetered(self, events: tuple[Event, ...]) -> Problem | None:
        """See `Problem.unmetered`. What its evaluations show is kept with this ledger's."""
        analysis = self.analysis
        if analysis.sealed or any(map(analysis.reads_responses, events)):
            return None
        free = Ledger(analysis.formulas_alone() if analysis.model else analysis, None)
        free.cheap, free.best, free.failures = True, self.best, self.failures
        free.samples = free.samples if analysis.model else self.samples  # the audit's are runs
        return free.problem

    def free_capacity(self, event: Event) -> tuple[int, Callable[[Array], Array]] | None:
        """See `Problem.free_capacity`."""
        space, margins = self.analysis.space, self.analysis.margins
        formulas = {} if event.parts else margins.limit_states[event.name].formulas
        if "capacity" not in formulas or formulas["capacity"].axis:
            return None
        if set(formulas["capacity"].names) - {*space.all_names}:
            return None
        axes = space.axes(formulas["capacity"].names)
        if len(axes) != 1 or axes[0] in (
            *self.analysis.feeding,
            *space.axes(formulas["demand"].names),
        ):
            return None
        grid = np.linspace(-9, 9, 18_001)
        capacity = formulas["capacity"](space.along(axes[0], grid))
        if capacity[0] > capacity[-1]:
            capacity = capacity[::-1]  # the grid is symmetric, and so is the normal law
        if not (np.isfinite(capacity).all() and (np.diff(capacity) >= 0).all()):
            return None
        return axes[0], lambda demand: ndtr(np.interp(demand, capacity, grid, -np.inf, np.inf))

    def quick(self) -> bool:
        return self.cheap or self.analysis.gauge.quick()

    def expect(self, runs: int) -> None:
        self._expected = self.calls + runs

    def _tick(self, failed: bool, reused: bool) -> None:
        self.calls += 1
        self.reused += reused
        self._failed += failed
        self.analysis.watcher.advance(Count(self.calls, self._expected, self._failed, self.reused))

    def _counted(self, failures: list[Failure], variables: Mapping[str, Any]) -> list[Counted]:
        doubtful = [failure for failure in failures if not failure.collapse]
        if doubtful and self.analysis.options.on_error == "stop":
            why = 'a run failed, and the study has on_error = "stop"'
            raise stopped(self.analysis.space, why, doubtful[0], variables)
        return [self.failures.count(failure, variables) for failure in failures]

    def _book(self, calls: int, failures: list[Counted]) -> None:
        self.calls = calls
        for failure in failures:
            self.failures.add(failure)
        self._failed = self.failures.total
        self.analysis.watcher.advance(Count(self.calls, self._expected, self._failed, self.reused))

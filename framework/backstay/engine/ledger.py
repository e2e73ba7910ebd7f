"""One estimator's account of model runs: the count, the budget, the failures and the progress."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from backstay.arrays import Array
from backstay.engine.analysis import Analysis
from backstay.engine.batch import Failure, take
from backstay.engine.evidence import FailureLog, SampleLog
from backstay.engine.memo import Memo
from backstay.engine.watcher import Watcher
from backstay.errors import BudgetExhausted
from backstay.estimate import Estimate
from backstay.events import Event, Values
from backstay.problem import Problem

T = TypeVar("T")


class Ledger:
    """Stands between one estimator and the model. `Problem` is its public face."""

    def __init__(self, analysis: Analysis, max_calls: int | None, watcher: Watcher) -> None:
        self.analysis = analysis
        self.calls = 0
        self.best: dict[Event, Estimate] = {}
        self.failures = FailureLog()
        self.samples = SampleLog()
        self.problem = Problem(self, analysis.events, _ceiling=max_calls)
        self._watcher = watcher
        self._expected: int | None = None
        self._failed = 0
        wanted = (analysis.model.wanted if analysis.model else None) or ()
        shapes = {name: analysis.median.responses[name].shape[:-1] for name in wanted}
        self._memo = Memo(analysis.space.dimension, analysis.feeding, shapes)

    def evaluate(self, u: Array, events: tuple[Event, ...], remaining: int | None) -> Values:
        """See `Problem.evaluate`."""
        if not np.isfinite(u).all():
            raise ValueError("the estimator asked for a point that is not finite")
        if len(u) > self._memo.capacity and self.analysis.cheap:
            self.check(len(u), remaining)
            return next(self.stream([len(u)], lambda _: u, lambda _, values: values, events))
        rows, places = self._memo.split(u)
        self.check(len(rows), remaining)
        variables = self.analysis.space.values(u)
        needed = variables if len(rows) == len(u) else take(variables, rows)
        before = self.calls
        self._expected = max(self._expected or 0, before + len(rows))
        fresh = self.analysis.respond(needed, len(rows), self._tick)
        batch = self._memo.recall(places, fresh)
        values, undefined = self.analysis.margins(variables, batch, events)
        failures = [replace(failure, rows=rows[failure.rows]) for failure in fresh.failures]
        for failure in undefined:
            if len(unseen := failure.rows[self._memo.unseen(u[failure.rows])]):
                failures.append(replace(failure, rows=unseen))
        self._memo.keep(u, rows, fresh)
        self.samples.add(u, values, rows)
        self._book(before + len(rows), failures, variables)
        return values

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

        def work(index: int) -> tuple[Array, Values, list[Failure], Mapping[str, Any], T]:
            u = draw(index)
            if len(u) != sizes[index]:
                raise ValueError(f"block {index} has {len(u)} points, not {sizes[index]}")
            variables = analysis.space.values(u)
            batch = analysis.respond(variables, len(u), self._tick)
            values, undefined = analysis.margins(variables, batch, events)
            return u, values, batch.failures + undefined, variables, digest(u, values)

        before = self.calls
        for u, values, failures, variables, result in _in_order(work, len(sizes), analysis.threads):
            self.samples.add(u, values)
            self._book(before + len(u), failures, variables)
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
        return self._memo.points()

    def expect(self, runs: int) -> None:
        self._expected = self.calls + runs

    def _tick(self, failed: bool) -> None:
        self.calls += 1
        self._failed += failed
        self._watcher.advance(self.calls, self._expected, self._failed)

    def _book(self, calls: int, failures: list[Failure], variables: Mapping[str, Any]) -> None:
        self.calls = calls
        if failures and self.analysis.options.on_error == "stop":
            why = 'a run failed, and the study has on_error = "stop"'
            raise self.analysis.stopped(why, failures[0], variables)
        for failure in failures:
            self.failures.add(failure, variables)
        self._failed = self.failures.total
        self._watcher.advance(self.calls, self._expected, self._failed)


def _in_order(work: Callable[[int], T], count: int, threads: int) -> Iterator[T]:
    """Yield `work(index)` in order, with a few blocks under way on threads.

    NumPy lets go of the interpreter while it works, and threads have no start-up cost.
    """
    if threads == 1 or count < 2:
        yield from map(work, range(count))
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[T]] = deque()
        for index in range(count):
            running.append(pool.submit(work, index))
            if len(running) > 2 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()

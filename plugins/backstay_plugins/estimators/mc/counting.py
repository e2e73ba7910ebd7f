"""Counting failures in equally weighted samples, for every event at once."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from backstay import Array, Estimate, Mask, Note, Problem, Values
from backstay.numerics import binomial_interval
from backstay_plugins.estimators.mc.scatter import Extract, Scatter
from backstay_plugins.failures import MOST_NUMBERS, MOST_POINTS, equally_likely
from backstay_plugins.systems.shares import margins_for_shares, margins_of, shares_from

_ROUGHEST = 1.5  # pf over its lower limit. It takes 29 rare failures, which no fluke gives
_ADVICE = "Take more samples, or use auto, is or subset."
_VALUES_AT_ONCE = 2**21  # 16 MB of margins in one block
MOST_SAMPLES = 10**11
MOST_STRATIFIED = 10**10
"""Limits for random samples and for hypercubes, which cost about ten times as much to draw.
More would take the cheapest model hours, so they are taken for a slip of the exponent."""


def block_size(dimension: int) -> int:
    """Return an even number of points whose arrays stay in the processor's cache.

    With hundreds of variables they cannot: short arrays would cost more in calls than they save.
    """
    if dimension <= 2:
        return 2**16
    if dimension <= 16:
        return 2**14
    return 2 * max(2**17 // dimension, min(2**20 // dimension, 2048))


def counted(failures: int, samples: int, unanswered: int = 0, gain: float = 1.0) -> Estimate:
    """Return the estimate from a count, of which `unanswered` are failed runs.

    `gain` is the number of independent samples that each of these is worth.
    """
    low, high = binomial_interval(failures * gain, samples * gain)
    if failures == 0:
        bound = f"No failure in {samples:,} samples, so only an upper bound is known"
        notes = [Note("no_failures", f"{bound}: pf is below {high:.2g}. {_ADVICE}")]
        return Estimate(None, (0.0, high), status="not_converged", low_if_safe=0.0, warnings=notes)
    if_safe = binomial_interval(failures - unanswered, samples)[0] if unanswered else low
    estimate = Estimate(failures / samples, (low, high), low_if_safe=min(if_safe, low))
    if failures / samples <= _ROUGHEST * low:
        return estimate
    rough = f"Only {failures} of {samples:,} samples failed, so pf is rough: rely on its interval."
    return estimate.unfinished(Note("few_failures", f"{rough} {_ADVICE}"))


def over_budget(estimate: Estimate, taken: int, wanted: int) -> Estimate:
    """Mark an estimate for which the budget allowed fewer samples than were asked for."""
    if taken >= wanted:
        return estimate
    message = f"The budget allowed {taken:,} of the {wanted:,} samples asked for."
    return estimate.unfinished(Note("budget", message))


def rough_for_budget(estimate: Estimate, widest: float) -> Estimate:
    """Mark an estimate that a budget has left with an upper limit over `widest` times pf."""
    low, high = estimate.pf_interval or (0.0, 1.0)
    if estimate.status != "ok" or not estimate.pf or high <= widest * estimate.pf:
        return estimate
    message = f"The budget leaves pf between {low:.3g} and {high:.3g}. Raise max_calls."
    return estimate.unfinished(Note("imprecise", message))


def too_many(problem: Problem, samples: int, most: int) -> list[Estimate]:
    """Return a refusal for each event if a budget stands for more than `most` samples."""
    message = (
        f"It takes the whole budget as its samples, and {samples:,} are more than its limit of "
        f"{most:,}. Lower max_calls, or give it `samples`."
    )
    refusal = Estimate(status="not_applicable", warnings=[Note("too_many_samples", message)])
    return [refusal] * len(problem.events) if samples > most else []


class _Block(NamedTuple):
    size: int
    fails: Mask | None
    failures: list[int]
    unanswered: list[int] | int
    parts: dict[int, list[int]]
    extract: Extract
    points: dict[int, Array]


class Tally:
    """Failures so far of each of a problem's events. It reports them as they come in."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        events = problem.events
        self.samples = 0
        self.failures = np.zeros(len(events), dtype=np.int64)
        self._unanswered = np.zeros_like(self.failures)
        self._parts = {i: np.zeros(len(e.parts)) for i, e in enumerate(events) if e.parts}
        self._scatter = Scatter(events)
        self._history: list[list[tuple[int, float, float, float]]] = [[] for _ in events]
        self._points: list[list[Array]] = [[] for _ in events]
        self._room = min(MOST_POINTS, MOST_NUMBERS // (len(events) * problem.dimension))
        self._at_once = max(_VALUES_AT_ONCE // sum(len(e.members) for e in events), 16)

    def milestone(self, after: int) -> int:
        """Return the next number of samples at which estimates are reported."""
        mark = 1024 if self._problem.cheap else 16
        while mark <= after:
            mark += mark if mark < 1024 else 1 << (mark.bit_length() - 2)
        return mark

    def take(
        self,
        stop: int,
        points: Callable[[int, int], Array],
        watch: Callable[[Mask], None] | None = None,
    ) -> None:
        """Count on up to sample `stop`. `points(start, end)` gives samples within one block.

        `watch` is shown where each event fails (events, n), piece by piece and in order.
        """
        block = block_size(self._problem.dimension)
        edges, mark = [self.samples], self.milestone(self.samples)
        while (at := edges[-1]) < stop:
            mark = mark if mark > at else self.milestone(at)
            edges.append(min(stop, mark, at + self._at_once, (at // block + 1) * block))
        mark = self.milestone(self.samples)
        digest = partial(self._digest, watched=watch is not None)
        for piece in self._problem.stream(
            np.diff(edges).tolist(), lambda i: points(edges[i], edges[i + 1]), digest
        ):
            self._add(piece)
            if watch and piece.fails is not None:
                watch(piece.fails)
            if self.samples == mark:
                mark = self.milestone(mark)
                self._problem.report(*(self._estimate(i) for i in range(len(self.failures))))

    def estimates(self, method: str, gains: Array | None = None) -> list[Estimate]:
        """Return the full estimate for each event. `method` describes the samples."""
        return [
            replace(
                self._estimate(index, 1.0 if gains is None else float(gains[index])),
                summary=f"{failures:,} of {self.samples:,} {method} samples failed.",
                details={"samples": self.samples, "failures": failures},
                failures=equally_likely(np.vstack(kept)) if (kept := self._points[index]) else None,
                **self._scatter.describe(index),
            )
            for index, failures in enumerate(self.failures.tolist())
        ]

    def _digest(self, u: Array, values: Values, watched: bool) -> _Block:
        fails = values.margin.T <= 0
        unanswered = _count(values.failed.T) if values.any_failed else 0
        events, of = self._problem.events, partial(margins_of, values=values)
        parts = {i: _count(margins_for_shares(events[i], of).T <= 0) for i in self._parts}
        kept = fails if watched else None  # a block may have to travel between processes
        counts, wanted = _count(fails), np.flatnonzero(self.failures < self._room).tolist()
        points = {i: u[np.flatnonzero(fails[i])[: self._room]] for i in wanted if counts[i]}
        return _Block(
            len(u), kept, counts, unanswered, parts, self._scatter.extract(values), points
        )

    def _add(self, block: _Block) -> None:
        for index, u in block.points.items():
            if (room := self._room - self.failures[index]) > 0:
                self._points[index].append(u[:room])
        self.samples += block.size
        self.failures += block.failures
        self._unanswered += block.unanswered
        for index, counts in block.parts.items():
            self._parts[index] += counts
        self._scatter.add(block.extract)

    def _estimate(self, index: int, gain: float = 1.0) -> Estimate:
        failures = int(self.failures[index])
        estimate = counted(failures, self.samples, int(self._unanswered[index]), gain)
        history = self._history[index]
        if estimate.pf and estimate.pf_interval:
            calls = self._problem.calls  # more than the samples, if other methods ran before
            if history and history[-1][0] == calls:
                history.pop()
            history.append((calls, estimate.pf, *estimate.pf_interval))
        parts = self._parts.get(index, np.empty(0))
        shares = shares_from(self._problem.events[index], failures, parts)
        return replace(estimate, shares=shares, convergence=tuple(history))


def _count(masks: Mask) -> list[int]:
    # Row by row is several times faster than counting along an axis.
    return [int(np.count_nonzero(row)) for row in masks]

"""The failure probability from an expansion, tested by fresh runs where it is decided.

A small leave-one-out error says that a series is good near the means, and nothing about a far
tail. So each round runs the model on the boundary that the series predicts. The errors there give
the interval. If it is narrow, scouts look for failures that the series does not predict.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from backstay import Array, Estimate, Note, Problem
from backstay.numerics import Gaussian, ImportanceSampler, WeightedSample, binomial_interval
from backstay_plugins.estimators.pce import points
from backstay_plugins.estimators.pce.regression import Regression
from backstay_plugins.failures import of_surrogate, ties
from backstay_plugins.systems.shares import (
    margins_for_shares,
    margins_from,
    shares_from,
    shares_in_failures,
)

_ROUNDS = 8
_FIRST_SCOUTS = 24
_BOUND = 1e-9  # on pf, where neither the series nor scouts beyond that find a failure
_SMALLEST = 1e-16  # below this, beyond beta 8.2, the series is taken never to fail
_ROUGHEST = 0.2  # of pf: a sum with a larger error rests on a few heavy points, and understates it
_MOST_MEMBERS = 24  # a larger system is fitted as one function


@dataclass(frozen=True)
class Effort:
    """The runs on the boundary, the scouts, and the points of integration."""

    boundary: int
    scouts: int
    pool: int


class Tail:
    """Refines the series for one event, starting from the runs `u` with normal `weights`."""

    def __init__(
        self,
        problem: Problem,
        fit: Regression,
        runs: tuple[Array, Array, Array],
        effort: Effort,
        rng: np.random.Generator,
    ) -> None:
        self._problem, self._fit, self._effort, self._rng = problem, fit, effort, rng
        self._event = problem.event
        self._u, self._members, weights = runs
        margin = self._event.combine(self._members)
        known = np.isfinite(margin)
        self._sampled = float(weights @ (margin <= 0))
        self._lost = float(weights @ ~known)
        self._worth = 1 / float(weights @ weights)
        centre = np.average(margin[known], weights=weights[known])
        self._sd = math.sqrt(np.average((margin[known] - centre) ** 2, weights=weights[known]))
        # The rarer of failure and survival is the one to integrate.
        self._sign = 1.0 if self._sampled <= 0.5 else -1.0
        self._sampler = ImportanceSampler([Gaussian(np.zeros(problem.dimension))], rng, latin=False)
        self._suspects, self._ties = self._u[:0], np.zeros(self._members.shape[1])

    def estimate(self, precision: float) -> Estimate:
        """Go on until the interval is within `precision` of pf and no scout objects."""
        history = []
        for _ in range(_ROUNDS):
            before = self._problem.calls
            estimate = self._round(precision)
            if estimate.pf is not None:
                low, high = estimate.pf_interval or (None, None)
                history.append((self._problem.calls, estimate.pf, low, high))
            if estimate.status == "ok" or estimate.pf is None or self._problem.calls == before:
                break
            self._problem.report(estimate)
            if self._problem.affordable(self._effort.boundary) < self._effort.boundary:
                break
        if estimate.status != "ok" and self._worthless(estimate):
            counted = self._sampled if self._lost or self._sampled * self._worth >= 3 else None
            estimate = replace(estimate, pf=counted, beta=None, pf_interval=None, shares=None)
        return replace(estimate, convergence=history)

    def _worthless(self, estimate: Estimate) -> bool:
        """Whether the series says less about pf than a count of the first runs does."""
        low, high = estimate.pf_interval or (1.0, 1.0)
        return self._lost > (estimate.pf or 0) or (estimate.pf is not None and high > 1000 * low)

    def _round(self, precision: float) -> Estimate:
        members = self._series()

        def level(u: Array) -> Array:
            return self._sign * self._joined(members(u))

        for _ in range(2):  # the first pass widens the guard, whose failures the second follows up
            self._sampler.follow(lambda u: level(u) - self._sd / 50, self._u)
        pool = self._sampler.draw(self._effort.pool)
        levels = level(pool.u)
        rare = pool.probability(levels <= 0)
        if rare < _SMALLEST:
            return self._one_sided(level)
        estimate = self._estimate(rare, pool, members)
        fresh = points.on_boundary(pool, levels, rare, self._effort.boundary, self._rng)
        if not self._run(fresh):
            return _unchecked(estimate)
        if (found := ties(self._members)).any():
            self._members, self._ties = self._members - found, self._ties + found
            return _unsupported(estimate, "Runs lie exactly on the boundary. Allow more runs.")
        reach = self._reach(level, len(fresh))
        # Besides the error of integration, a part of the boundary may have had no run.
        noise = 2.5 / math.sqrt(pool.effective(levels <= 0))
        floor = max(noise, 1 / self._effort.boundary)
        inner, outer = (pool.probability(levels <= shift) for shift in (-reach, reach))
        low = rare - math.hypot(rare - inner, floor * rare)
        high = rare + math.hypot(outer - rare, floor * rare)
        estimate = replace(estimate, pf_interval=self._interval(low, high))
        if max(rare - low, high - rare) > max(precision, 1.1 * floor) * rare:
            message = (
                f"Where failure is decided, the expansion is off by {reach / self._sd:.1%} of the "
                "margin's sd, which is too much for this tail. Try active, or allow more runs."
            )
            return _unsupported(estimate, message)
        if noise > max(precision, _ROUGHEST):
            message = "The expansion fails in too many regions to be summed. Try auto or subset."
            return _unsupported(estimate, message)
        return self._scouted(estimate, level, rare)

    def _series(self) -> Callable[[Array], Array]:
        """Fit each member's margin, most closely where it is near zero."""
        columns = self._members.T if self._apart else [self._event.combine(self._members)]
        fitted = []
        for margin in columns:
            known = np.isfinite(margin)
            values = margin[known]
            scale = float(np.median(np.abs(values - np.median(values)))) or 1.0
            gaps = (np.abs(values) - np.abs(values).min()) / scale
            fitted.append(self._fit(self._u[known], values, 1 / (0.25 + gaps**2), moments=False))
        return lambda u: np.stack([series(u) for series in fitted]).T

    @property
    def _apart(self) -> bool:
        """Members are smooth where their system is not."""
        return len(self._event.members) <= _MOST_MEMBERS

    def _joined(self, members: Array) -> Array:
        return self._event.combine(members) if self._apart else members[:, 0]

    def _run(self, u: Array) -> bool:
        """Add runs at `u`, if the budget has room for them all."""
        if self._problem.affordable(len(u)) < len(u):
            return False
        if not len(u):
            return True
        members = self._problem.evaluate(u).of(self._event.members) - self._ties
        self._u, self._members = np.vstack([self._u, u]), np.vstack([self._members, members])
        return True

    def _errors(self, level: Callable[[Array], Array]) -> Array:
        """Return the series less the model at every run. A failed run's margin is at most zero."""
        margin, predicted = self._event.combine(self._members), self._sign * level(self._u)
        return np.where(np.isfinite(margin), predicted - margin, np.maximum(predicted, 0))

    def _reach(self, level: Callable[[Array], Array], fresh: int) -> float:
        """Return how far the true boundary may lie from the series' zero, by the last runs.

        An earlier run counts too if it is on the wrong side, and at least as likely as those.
        """
        errors, radii = self._errors(level), np.linalg.norm(self._u, axis=1)
        wrong = (self._sign * level(self._u) <= 0) != (self._event.combine(self._members) <= 0)
        wrong &= radii < radii[-fresh:].min()
        typical = abs(errors[-fresh:].mean()) + math.sqrt(np.mean(errors[-fresh:] ** 2))
        return float(np.abs(errors[wrong]).max(initial=typical))

    def _scouted(
        self, estimate: Estimate, level: Callable[[Array], Array], rare: float
    ) -> Estimate:
        """Pass an estimate only if no run, near or far, is much nearer to the other side."""
        dimension = self._problem.dimension
        far = points.scouts(rare, self._effort.scouts, self._u, self._rng)
        # The first few find most faults. The rest go only if those find none, as the budget allows.
        # A series can bend to fit a run that objected, so fresh ones go beside it.
        beside = np.resize(self._suspects, (12 if len(self._suspects) else 0, dimension))
        beside += self._rng.standard_normal(beside.shape) * 0.5 / math.sqrt(dimension)
        if not self._run(np.vstack([beside, far[:_FIRST_SCOUTS]])):
            return _unchecked(estimate)
        if self._excess(level, far).max() <= 0:
            self._run(far[_FIRST_SCOUTS:][: self._problem.affordable(len(far))])
        excess = self._excess(level, far)
        if excess.max() <= 0:
            return estimate
        # Runs further in show the next series how much of that direction fails.
        worst = self._u[np.argsort(-excess)[: min(int((excess > 0).sum()), 3)]]
        # A run on the slope of an island shows only a dip, which the next series would smooth over.
        self._suspects = np.vstack(
            [points.downhill(self._problem, worst[0]), worst, self._suspects]
        )
        self._run(np.vstack([0.85 * worst, 0.7 * worst]))
        message = (
            f"The expansion is far off at {(excess > 0).sum()} of the runs, so it may miss a way "
            "to fail. The margin may have a kink or a jump. Try active or subset."
        )
        return _unsupported(replace(estimate, pf_interval=None), message)

    def _excess(self, level: Callable[[Array], Array], far: Array) -> Array:
        """Return by how much each run, out to the scouts, is too near to the other side."""
        levels = level(self._u)
        errors = self._sign * self._errors(level) / (np.abs(levels) + self._sd / 2 + 1e-150)
        # Half the way is always too much. Where the series is otherwise exact, a tenth is a kink.
        allowed = np.clip(10 * np.quantile(np.abs(errors), 0.8), 0.1, 0.5)
        relevant = np.linalg.norm(self._u, axis=1) <= 1.001 * np.linalg.norm(far, axis=1).max()
        return np.where(relevant, np.sign(levels) * errors - allowed, 0)

    def _one_sided(self, level: Callable[[Array], Array]) -> Estimate:
        """The series never changes sign, so all that can be had is a bound."""
        far = points.scouts(_BOUND / 10, _FIRST_SCOUTS, self._u, self._rng)
        # The series is believed that far out only if it gives each run's offset to a tenth.
        confirmed = self._run(far) and self._sd > 0
        offsets = np.abs(level(self._u) - np.median(level(self._u)))
        confirmed &= bool((np.abs(self._errors(level)) <= (offsets + self._sd) / 10).all())
        failed = self._event.combine(self._members) <= 0
        bound = self._interval(0, _BOUND if confirmed else binomial_interval(0, self._worth)[1])
        if failed.all():
            return Estimate(1.0, bound)
        if failed.any():
            message = "Some runs fail and some do not, which the expansion does not reproduce."
            return _unsupported(Estimate(self._sampled), message)
        message = "Neither the runs nor the expansion show a failure, so there is only a bound."
        return Estimate(
            None, bound, status="not_converged", warnings=[Note("no_failures", message)]
        )

    def _interval(self, low: float, high: float) -> tuple[float, float]:
        low, high = max(low, 0.0), min(high, 1.0)
        return (low, high) if self._sign > 0 else (1 - high, 1 - low)

    def _estimate(
        self, rare: float, pool: WeightedSample, members: Callable[[Array], Array]
    ) -> Estimate:
        event, pf = self._event, rare if self._sign > 0 else 1 - rare
        shares, dimension = None, self._problem.dimension
        if shares_in_failures(event) and self._apart and self._sign > 0:
            parts = margins_for_shares(event, partial(margins_from, event, members(pool.u))).T
            shares = shares_from(
                event, pf, np.array([pool.probability(part <= 0) for part in parts])
            )
        failures = of_surrogate(self._sampler.draw, lambda u: self._joined(members(u)), dimension)
        return Estimate(pf, shares=shares, failures=failures if self._sign > 0 else None)


def _unsupported(estimate: Estimate, message: str) -> Estimate:
    return replace(estimate, status="not_converged", warnings=[Note("unsupported_tail", message)])


def _unchecked(estimate: Estimate) -> Estimate:
    message = "No runs were left to test the expansion where failure is decided. Raise max_calls."
    return replace(estimate, status="not_converged", warnings=[Note("budget", message)])

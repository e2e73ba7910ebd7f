"""Adaptive importance sampling (Kurtz and Song, 2013)."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
from pydantic import Field

from backstay import Array, Estimate, Estimator, Event, Note, Problem, Values
from backstay.numerics import ImportanceSampler, WeightedMean
from backstay_plugins.estimators.importance_sampling.lives import LIFE_PRECISION, sample_life
from backstay_plugins.estimators.importance_sampling.proposal import Proposal, find_proposal
from backstay_plugins.estimators.importance_sampling.records import (
    FEWEST_WITH_RECORDS,
    Records,
    has_records,
)
from backstay_plugins.estimators.importance_sampling.scores import (
    indicators,
    integrated,
    weighted_failures,
)
from backstay_plugins.estimators.mc import MonteCarlo
from backstay_plugins.estimators.mc.counting import over_budget, rough_for_budget
from backstay_plugins.lives import apart
from backstay_plugins.systems.shares import (
    shares_from,
    shares_in_failures,
)

_NUMBERS = 2 * 10**7  # the failing samples are kept, and copied as they grow: 160 MB at most
_WIDEST = 1.3  # the upper limit over pf. The interval is cautious, so 25% is some three errors


class ImportanceSampling(Estimator):
    """Adaptive importance sampling: samples where the failures are, and weights them back.

    It starts from the design point, or from subset simulation where there is none, and sends out
    wide samples to find other failure regions. Its cost hardly grows as pf falls.
    """

    knows_at_least = knows_life = knows_records = True

    samples: int | None = Field(default=None, ge=2, le=1_000_000)
    """The number of weighted samples, on top of the runs that find the failure regions. By default
    it samples until `precision` is reached, the budget is spent, or it has taken 200,000 samples
    of a cheap model or 5,000 of any other."""
    precision: float | None = Field(default=None, gt=0, lt=1)
    """Stop as soon as the standard error of every pf is this share of it. Without `samples` the
    default is 2% for a cheap model and 5% for any other, and 0.5% for a life."""
    draws: Literal["lhs", "random"] = "lhs"
    """How each round of samples is drawn."""
    adapt: bool = True
    """Refit the sampling density to the failures after each round, unless there is a seed."""
    explore: bool = True
    """Look for failure regions other than the design point's."""
    integrate_capacity: bool = False
    """Integrate a capacity that is one independent variable exactly, and sample the rest."""

    def estimate_all(self, problem: Problem, rng: np.random.Generator) -> list[Estimate]:
        return apart(problem, rng, self._states, self._lives)

    def _lives(self, problem: Problem, rng: np.random.Generator) -> list[Estimate]:
        of_state = ImportanceSampling(explore=self.explore)
        precision = self.precision or (0.0 if self.samples else LIFE_PRECISION)
        return [
            sample_life(problem.only(event), rng, of_state, precision, self.samples)
            for event in problem.events
        ]

    def _states(self, problem: Problem, rng: np.random.Generator) -> list[Estimate]:
        if self.integrate_capacity and len(problem.events) > 1:
            # Each event then has its own space to sample, so they are taken one by one.
            return list(super().estimate_all(problem, rng))
        done = self._common(problem, rng)
        seeded = {event: has_records(problem.only(event)) for event in problem.events}
        for kind in (False, True):
            if rare := tuple(e for e in problem.events if e not in done and seeded[e] == kind):
                done |= zip(rare, self._rare(replace(problem, events=rare), rng), strict=True)
        if problem.remaining is not None and not (self.samples or self.precision):
            return [rough_for_budget(done[event], _WIDEST) for event in problem.events]
        return [done[event] for event in problem.events]

    def _precision(self, problem: Problem) -> float:
        return self.precision or (0.0 if self.samples else 0.02 if problem.cheap else 0.05)

    def _common(self, problem: Problem, rng: np.random.Generator) -> dict[Event, Estimate]:
        """Estimate by plain sampling the events that are too likely to gain from weights."""
        origin = problem.evaluate(np.zeros(problem.dimension)).margin[0]
        pilot = min(50, problem.affordable(500) // 10)
        if np.all(origin > 0):
            return {}
        rates = np.ones(len(origin))
        if pilot:
            u = rng.standard_normal((pilot, problem.dimension))
            rates = np.mean(problem.evaluate(u).margin <= 0, axis=0)
        chosen = (origin <= 0) & (rates >= 0.1)
        events = tuple(event for event, take in zip(problem.events, chosen, strict=True) if take)
        if not events:
            return {}
        rate = float(rates[chosen].min())
        wanted = self.samples or math.ceil(
            max(1 - rate, 0.5) / rate / self._precision(problem) ** 2
        )
        parts = 1 if chosen.all() else 3
        plain = MonteCarlo(samples=max(problem.affordable(parts * wanted) // parts, 1))
        estimates = plain.estimate_all(replace(problem, events=events), rng)
        return dict(zip(events, estimates, strict=True))

    def _rare(self, problem: Problem, rng: np.random.Generator) -> list[Estimate]:
        events, records = problem.events, Records(problem)
        if not records.others:  # there is nothing to shift
            return self._plain(problem, rng)
        found = find_proposal(problem, rng, self.explore, self.samples)
        if records and not found.components and problem.remaining != 0:
            return self._plain(problem, rng)
        if not found.components:
            estimates = [found.nothing(event) for event in events]
            if problem.remaining and not all(each.pf_interval for each in estimates):
                return MonteCarlo().estimate_all(problem, rng)
            return estimates
        capacity = problem.free_capacity() if self.integrate_capacity else None
        if capacity:
            capacity = records.others.index(capacity[0]), capacity[1]
        components, shares, guard = found.densities(capacity[0] if capacity else None)
        sampler = ImportanceSampler(
            components,
            rng,
            shares=shares,
            guard=guard if self.explore or records else None,
            adapt=self.adapt and not records,
            latin=self.draws == "lhs",
        )

        def evaluate(u: Array) -> Values:
            return problem.evaluate(records.drawn(u, rng))

        score = integrated(evaluate, *capacity) if capacity else indicators(events, evaluate)
        weak = None  # the axis that was integrated, and the way in which the capacity falls
        if capacity:
            weak = capacity[0], max((each.mean[capacity[0]] for each in found.components), key=abs)
        estimates = [
            replace(each, failures=partial(weighted_failures, sampler, column, weak, records, rng))
            for column, each in enumerate(self._sample(problem, found, sampler, score))
        ]
        return [self._noted(each, sampler.samples, capacity is not None) for each in estimates]

    def _plain(self, problem: Problem, rng: np.random.Generator) -> list[Estimate]:
        return MonteCarlo(samples=self.samples, precision=self.precision).estimate_all(problem, rng)

    def _sample(
        self,
        problem: Problem,
        found: Proposal,
        sampler: ImportanceSampler,
        score: Callable[[Array], Array],
    ) -> list[Estimate]:
        """Sample in growing rounds until every event that can fail is precise enough."""
        usual = problem.remaining or (200_000 if problem.cheap else 5000)
        most = problem.affordable(self.samples or min(usual, 10**6, _NUMBERS // problem.dimension))
        precision, least = (
            self._precision(problem),
            max(min(500 if problem.cheap else 100, most // 6), 20),
        )
        if not (self.adapt or precision):
            least = most
        estimates = [found.nothing(event) for event in problem.events]
        left, fewest = min(least, most), FEWEST_WITH_RECORDS if found.records else 0
        while left > 0:
            taken = sampler.samples
            size = min(max(min(left, taken // 2), least), most - taken)
            sampler.sample(score, size, targets=len(problem.events))
            results = sampler.means()
            estimates = _estimates(problem, found, sampler.samples, results, estimates)
            problem.report(*estimates)
            needs = [
                _needs(result, sampler.samples, precision, fewest)
                for event, result in zip(problem.events, results, strict=False)
                if result.pf or found.has(event)
            ]
            left = math.ceil(min(max(*needs, found.fewest_samples), most)) - sampler.samples
            problem.expect(max(left, 0))
        return estimates

    def _noted(self, estimate: Estimate, samples: int, exact: bool) -> Estimate:
        """Add what the user asked for and did not get."""
        if self.integrate_capacity and not exact:
            message = (
                "The capacity was sampled, not integrated: that needs a capacity that depends on "
                "one independent variable, on which the demand does not depend."
            )
            estimate = replace(
                estimate, warnings=(*estimate.warnings, Note("not_integrated", message))
            )
        if self.precision is None:
            return over_budget(estimate, samples, self.samples or 0)
        if estimate.details.get("cov", 0) > self.precision:
            message = f"{samples:,} samples did not give a precision of {100 * self.precision:g}%."
            return estimate.unfinished(Note("imprecise", message))
        return estimate


def _needs(result: WeightedMean, samples: int, precision: float, fewest: int) -> float:
    """Return the samples that an event seems to need in all, with `fewest` effective ones."""
    if not precision:
        return math.inf
    sound = result.sound and result.effective >= fewest
    return max(samples * (result.cov / precision) ** 2, 0 if sound else 1.5 * samples)


def _estimates(
    problem: Problem,
    found: Proposal,
    samples: int,
    results: list[WeightedMean],
    before: list[Estimate],
) -> list[Estimate]:
    """Turn the sampler's columns into an estimate for each event."""
    count = len(problem.events)
    of_parts = iter(results[2 * count :])
    estimates = []
    for index, event in enumerate(problem.events):
        result, answered = results[index], results[count + index]
        parts = [next(of_parts).pf for _ in event.parts] if shares_in_failures(event) else []
        if result.pf == 0:
            estimates.append(found.nothing(event))
            continue
        low, high = result.interval
        estimate = Estimate(
            result.pf,
            (low, high),
            low_if_safe=min(answered.interval[0], low),
            summary=f"Weighted samples around {found.describe(event)}.",
            shares=shares_from(event, result.pf, np.array(parts)) if parts else None,
            convergence=[*before[index].convergence, (problem.calls, result.pf, low, high)],
            details={
                "samples": samples,
                "effective_sample_size": result.effective,
                "cov": result.cov,
            },
        )
        if not result.sound:
            message = (
                f"The weights are uneven: the effective sample size is {result.effective:.0f}, and "
                f"one sample makes {result.heaviest:.0%} of pf, so the interval cannot be trusted. "
                "Take more samples, or use subset."
            )
            estimate = estimate.unfinished(Note("degenerate_weights", message))
        estimates.append(found.qualify(event, estimate, samples))
    return estimates

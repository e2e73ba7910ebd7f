"""The default estimator: picks methods by the model's cost, and checks one against another."""

import math
from dataclasses import replace

import numpy as np

from backstay import Estimate, Estimator, Event, Problem
from backstay_plugins.estimators.active import Active
from backstay_plugins.estimators.active.plan import WIDEST
from backstay_plugins.estimators.auto.cross_check import CrossCheck
from backstay_plugins.estimators.importance_sampling import ImportanceSampling
from backstay_plugins.estimators.mc import MonteCarlo
from backstay_plugins.estimators.subset import Subset
from backstay_plugins.lives import bounded

_PRECISION = 0.007
"""The standard error that sampling a cheap model aims at, as a share of pf."""
_COUNTED = 5 * 10**7
"""Numbers in the lives that are counted as a check: a few seconds."""
_RECOUNT = 5
"""Times as many lives are counted if the answer is still rough."""
_ROUGH = 0.05
"""An interval that reaches further than this share of pf is worth more samples."""
_PILOT = 20_000
_FEWEST_SAMPLES = 100
"""With fewer runs left than this, sampling shows nothing."""
_FEWEST_WITH_RECORDS = 1000
"""The same where each run has a random record, so that no search can shorten the way."""
_GRADIENTS = 30
"""Importance sampling needs the runs of about this many gradients, to find where to sample."""


class Auto(Estimator):
    """The default: active learning where runs are dear, cross-checked sampling where they are not.

    A cheap model with no budget is sampled to about 1%. Any other model, and any budget, gets
    active learning, and then sampling if that did not converge and the budget allows it.
    """

    knows_at_least = knows_life = knows_records = True

    def estimate_all(self, problem: Problem, rng: np.random.Generator) -> list[Estimate]:
        if problem.cheap and problem.remaining is None:
            return _freely(problem, rng, problem)
        dear = tuple(each for each in problem.events if not problem.only(each).unmetered())
        found: dict[Event, Estimate] = {}
        if dear:
            check = CrossCheck(part := replace(problem, events=dear), rng)
            _spend_sparingly(part, check)
            found = {event: check.final(event, problem.calls) for event in dear}
        rest = tuple(each for each in problem.events if each not in found)
        if rest and (free := replace(problem, events=rest).unmetered()):
            found |= zip(rest, _freely(free, rng, problem), strict=True)
        return [found[event] for event in problem.events]


class _OneState(Estimator):
    """Bounds a life in which no failure was found, by all that can be found of one state."""

    def estimate(self, problem: Problem, rng: np.random.Generator) -> Estimate:
        return bounded(Auto().estimate(problem.only(problem.event.state), rng), problem)


def _freely(free: Problem, rng: np.random.Generator, counted: Problem) -> list[Estimate]:
    check = CrossCheck(free, rng)
    _sample_states(free, tuple(each for each in free.events if not each.during), check)
    _sample_lives(free, tuple(each for each in free.events if each.during), check)
    return [check.final(event, counted.calls) for event in free.events]


def _sample_lives(problem: Problem, events: tuple[Event, ...], check: CrossCheck) -> None:
    """Weight samples, and count whole lives too where enough of them would fail to check that."""
    if events:
        check.run("importance sampling", ImportanceSampling(), events)
        unseen = tuple(each for each in events if not check.verdict(each).pf)
        check.run("one load state", _OneState(), unseen)
        life = replace(problem, events=events).life()
        lives = _COUNTED // (life.years * life.per_year * (problem.dimension + 1)) + 1
        common = tuple(e for e in events if _samples_to_count(check.verdict(e), 0.1) < lives)
        check.run("Monte Carlo", MonteCarlo(samples=lives, precision=_PRECISION), common)
        # A rough count that overrules a fine sample may be chance, so it must hold when repeated.
        rough = tuple(e for e in check.unsettled(_ROUGH) if e in common)
        rough += tuple(e for e in unseen if (check.verdict(e).pf_interval or (0, 1))[1] * lives > 1)
        check.forget("Monte Carlo", rough)
        check.run("Monte Carlo", MonteCarlo(samples=_RECOUNT * lives, precision=_PRECISION), rough)


def _sample_states(problem: Problem, events: tuple[Event, ...], check: CrossCheck) -> None:
    """Count where failures are common; elsewhere weight samples, and check by subset simulation."""
    verdict = check.verdict
    check.run("Monte Carlo", MonteCarlo(samples=_PILOT), events)
    # Counting assumes least and serves all events at once, so more events justify more samples.
    most = min(400_000 * math.isqrt(len(events)), 2_000_000)
    needs = {event: _samples_to_count(verdict(event), _PRECISION) for event in events}
    if common := tuple(event for event in events if _PILOT < needs[event] <= most):
        check.run("Monte Carlo", MonteCarlo(samples=max(map(needs.__getitem__, common))), common)
    rare = tuple(event for event in events if needs[event] > most)
    check.run("importance sampling", ImportanceSampling(precision=_PRECISION), rare)
    worst = {e.name: e for e in sorted(rare, key=lambda event: verdict(event).pf or 0)}
    check.run("subset simulation", Subset(), tuple(worst.values()))
    rough = [event for event in check.unsettled(_ROUGH) if event in events and verdict(event).pf]
    most = 10**8 // (problem.dimension + len(rough) + 10)
    countable = tuple(event for event in rough if _samples_to_count(verdict(event), 0.04) < most)
    check.run("Monte Carlo", MonteCarlo(samples=most, precision=_PRECISION), countable)
    deep = tuple(event for event in rough if event not in countable and event in worst.values())
    check.run("subset simulation", Subset(samples=min(most // 20, 200_000)), deep)


def _spend_sparingly(problem: Problem, check: CrossCheck) -> None:
    """Learn a surrogate. Sample too if runs proved quick, or with the runs that it left unspent."""
    check.run("active learning", Active(), problem.events)
    left = problem.remaining
    fewest = _FEWEST_WITH_RECORDS if problem.record_axes else _FEWEST_SAMPLES
    if any(event.during for event in problem.events):
        return  # no sample of lives is within reach of these runs
    if left is None and problem.quick:
        fine = ImportanceSampling(precision=0.01)
        check.run("importance sampling", fine, problem.events, most=60_000)
    elif left is None or (left < fewest and problem.calls):
        return
    elif left >= _GRADIENTS * (problem.dimension + 1):
        coarse, half = ImportanceSampling(precision=0.03), min(left // 2 + 1, 50_000)
        check.run("importance sampling", coarse, check.worth_runs(WIDEST), most=half)
    check.run("subset simulation", Subset(), check.worth_runs(WIDEST), most=left and 400_000)


def _samples_to_count(estimate: Estimate, precision: float) -> int:
    pf = estimate.pf or 1e-30
    return math.ceil((1 - pf) / (pf * precision**2))

"""A life on a surrogate: runs are single load states, and the years are summed without any."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from backstay import Array, Estimate, Event, Mask, Problem
from backstay.numerics import LifeSampler, WeightedMean, WeightedSample
from backstay_plugins.estimators.active.bounds import FLOOR
from backstay_plugins.estimators.active.estimate import bound, judged, widened, with_design_point
from backstay_plugins.estimators.active.learner import Learner
from backstay_plugins.estimators.active.outputs import DOUBT
from backstay_plugins.estimators.active.plan import Plan
from backstay_plugins.estimators.active.runs import Runs
from backstay_plugins.lives import Readings, bounded, from_sums, sampler_of, steps_in, summed

_PRECISION = 0.012  # of the last sum: small beside the 5% that the surrogate aims at
_FINER = 8  # times: a rough surrogate gains nothing from a sum that is finer than this
_WORK = 6 * 10**10  # multiplications for it: some seconds
_PER_COVARIANCE = 400  # multiplications that take as long
_SUMMARY = "A surrogate of one load state was learnt from the runs, and the life summed on it."
_LOCATING = 4000  # states, among which the search for a design point starts
_READINGS = 4  # those of `_readings`


class LifeLearner(Learner):
    """Learns one load state, where it decides a life.

    Each state is weighted by its share in the life that it fails. So the `bounds` are the life's
    pf over its steps, and runs go to where they narrow that. `evidence` learns what is survived.
    """

    def __init__(
        self,
        lived: Event,
        runs: Runs,
        plan: Plan,
        rng: np.random.Generator,
        evidence: Learner | None,
    ) -> None:
        super().__init__(lived.state, runs, plan, rng)
        self.lived, self._evidence, self._problem = lived, evidence, runs.problem.only(lived)
        self._lives, self.steps = sampler_of(self._problem, rng), steps_in(self._problem)

    def sample(self, size: int) -> tuple[WeightedSample, Array]:
        near, score = DOUBT * self.validation.inflation, self.surrogate.score
        sample = self._lives.draw(size, score, self._survives, near)
        return sample, score(sample.u)

    def follow(self, sds: float) -> None:
        level = partial(self.surrogate.level, sds=sds)
        self._lives.follow(level, self._survives, self.runs.failed(self.event), self.sampler.basis)

    @property
    def _survives(self) -> Callable[[Array], Array] | None:
        known = self._evidence and hasattr(self._evidence, "surrogate")
        return self._evidence.surrogate.level if self._evidence and known else None

    def estimate(self) -> Estimate:
        """Sum the life with the boundary where it is predicted, and moved to either side."""
        problem, bounds = self._problem, self.bounds
        self.follow(self.validation.inflation * (bounds.width < 1))
        fails, lost = _readings(self, 1), _readings(self._evidence, -1) if self._evidence else None
        pieces = sum(group.pieces for group in self.surrogate.groups)
        cost = _PER_COVARIANCE * (pieces * len(self.runs) + len(self.event.members))
        cost += _PER_COVARIANCE * problem.dimension
        found = life_on_surrogate(problem, self._lives, fails, lost, cost, self.plan, bounds.width)
        if found is None:
            # Weights are shares of a life's failures, so the steps times these bound the life.
            share = self.steps / (problem.life().years * problem.life().per_year)
            found = bounded(bound(bounds.high * share), problem)
        else:
            found = located(found, problem, self.sample(_LOCATING)[0], self.surrogate.level)
        details = {"error_inflation": self.validation.inflation, "fitted_runs": len(self.runs)}
        return judged(replace(found, summary=_SUMMARY, details=details), self)


def life_on_surrogate(
    problem: Problem,
    sampler: LifeSampler,
    fails: Readings,
    lost: Readings | None,
    cost: int,
    plan: Plan,
    width: float = 0.0,
) -> Estimate | None:
    """Return a life's estimate from four readings (see `_readings`), or None if none fails.

    `cost` is that of one state, in multiplications. `width` is the surrogate's doubt so far.
    """
    precision = max(_PRECISION, min(width, 1) / _FINER)
    sums = summed(problem, sampler, fails, lost, precision, _WORK // cost)
    if sums.so_far()[-1].pf < FLOOR:
        return None

    def estimate(means: list[WeightedMean]) -> Estimate:
        best, *moved, answered = (each.pf for each in means)
        low, high = min(best, *moved), max(best, *moved)
        if 1 <= width < math.inf:  # its doubt reaches beyond the sample
            high = max(high, best * (1 + width))
        pf, low, high = widened(best, low, high, means[0].cov, plan)
        return Estimate(pf, (low, high), low_if_safe=low * min(answered / pf, 1))

    state = estimate([sums.state(reading) for reading in range(_READINGS)])
    return from_sums(sums, state, estimate, _READINGS)


def located(
    estimate: Estimate, problem: Problem, sample: WeightedSample, margin: Callable[[Array], Array]
) -> Estimate:
    """Give the estimate of one state its design point, so that the audit knows what it counts."""
    years, fails, axis = estimate.years, margin(sample.u) <= 0, problem.life().age_axis
    if not (years and years.state and fails.any()):
        return estimate
    u = sample.u[fails]
    nearest = u[np.linalg.norm(u, axis=1).argmin()]
    held = np.arange(problem.dimension) == axis  # a search would stumble on the steps of the years

    def at_its_age(points: Array) -> Array:
        return margin(np.where(held, nearest, points))

    state = with_design_point(years.state, at_its_age, np.where(held, 0, u), fails[fails])
    return replace(estimate, years=replace(years, state=state))


def with_evidence_first(events: Sequence[Event]) -> list[Event]:
    """Return the events, each after the one that it is given."""
    return list(dict.fromkeys(each for own in events for each in (own.given, own) if each))


def life_learners(
    events: list[Event], runs: Runs, plan: Plan, rng: np.random.Generator
) -> list[LifeLearner]:
    """Return a learner for each event in a life, and for the evidence that it is given."""
    learners: dict[Event | None, LifeLearner] = {}
    for event in with_evidence_first(events):
        learners[event] = LifeLearner(event, runs, plan, rng, learners.get(event.given))
    return list(learners.values())


def _readings(learner: Learner, side: int) -> Readings:
    """Return where it fails: as predicted, at its two bounds, and where runs have an answer."""
    surrogate, move = learner.surrogate, learner.bounds.move * learner.validation.inflation

    def fails(u: Array) -> Mask:
        score = surrogate.score(u)
        answered = surrogate.answered.score(u)[:, 0] > DOUBT if surrogate.answered else True
        limits = score[:, None] <= side * move * np.array([0, -1, 1, 0])
        limits[:, -1] &= answered
        return np.asarray(limits)

    return fails

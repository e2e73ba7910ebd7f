"""A life on a surrogate: runs are single load states, and the years are summed without any."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from backstay import Array, Estimate, Event, Mask
from backstay.numerics import WeightedMean, WeightedSample
from backstay_plugins.estimators.active.bounds import FLOOR
from backstay_plugins.estimators.active.estimate import bound, judged, widened
from backstay_plugins.estimators.active.learner import Learner
from backstay_plugins.estimators.active.outputs import DOUBT
from backstay_plugins.estimators.active.plan import Plan
from backstay_plugins.estimators.active.runs import Runs
from backstay_plugins.lives import Readings, bounded, from_sums, sampler_of, steps_in, summed

_PRECISION = 0.012  # of the last sum: small beside the 5% that the surrogate aims at
_FINER = 8  # times: a rough surrogate gains nothing from a sum that is finer than this
_WORK = 2 * 10**8  # covariances to compute for it: about ten seconds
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
        self._lives.follow(level, self._survives, self.runs.failed(self.event))

    @property
    def _survives(self) -> Callable[[Array], Array] | None:
        known = self._evidence and hasattr(self._evidence, "surrogate")
        return self._evidence.surrogate.level if self._evidence and known else None

    def estimate(self) -> Estimate:
        """Sum the life with the boundary where it is predicted, and moved to either side."""
        problem, evidence = self._problem, self._evidence
        self.follow(self.validation.inflation * (self.bounds.width < 1))
        work = _WORK // (len(self.runs) + problem.dimension + len(self.event.members))
        lost = _readings(evidence, -1) if evidence else None
        precision = max(_PRECISION, min(self.bounds.width, 1) / _FINER)
        sums = summed(problem, self._lives, _readings(self, 1), lost, precision, work)
        if sums.so_far()[-1].pf < FLOOR:
            # Weights are shares of a life's failures, so the steps times these bound the life.
            share = self.steps / (problem.life().years * problem.life().per_year)
            estimate = bounded(bound(self.bounds.high * share), problem)
        else:
            state = self._bounded([sums.state(reading) for reading in range(_READINGS)])
            estimate = from_sums(sums, state, self._bounded, _READINGS)
        summary = (
            "A surrogate of one load state was learnt from the runs, and the life summed on it."
        )
        details = {"error_inflation": self.validation.inflation, "fitted_runs": len(self.runs)}
        return judged(replace(estimate, summary=summary, details=details), self)

    def _bounded(self, means: list[WeightedMean]) -> Estimate:
        best, *moved, answered = (each.pf for each in means)
        low, high = min(best, *moved), max(best, *moved)
        if self.bounds.width >= 1 and self.bounds.pf:  # its doubt reaches beyond the sample
            high = max(high, best * self.bounds.high / self.bounds.pf)
        pf, low, high = widened(best, low, high, means[0].cov, self.plan)
        return Estimate(pf, (low, high), low_if_safe=low * min(answered / pf, 1))


def life_learners(
    events: list[Event], runs: Runs, plan: Plan, rng: np.random.Generator
) -> list[LifeLearner]:
    """Return a learner for each event in a life, after one for the evidence that it is given."""
    learners: dict[Event | None, LifeLearner] = {}
    for event in dict.fromkeys(each for own in events for each in (own.given, own) if each):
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

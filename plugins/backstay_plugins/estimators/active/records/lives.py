"""A life under random records: each load state has a new one, and the years take no run."""

from dataclasses import replace
from functools import partial

import numpy as np

from backstay import Array, Estimate, Event, Mask
from backstay.numerics import LifeSampler, WeightedMean, WeightedSample
from backstay_plugins.estimators.active.bounds import FLOOR
from backstay_plugins.estimators.active.records.learner import (
    STEERING,
    Learner,
    widened,
)
from backstay_plugins.estimators.active.records.runs import Runs
from backstay_plugins.estimators.active.records.surrogate import MOST_PROBABLE
from backstay_plugins.lives import from_sums, steps_in, summed

_PRECISION = 0.03  # of the sum: small beside the doubt that records leave
_READINGS = 4  # the median draw, the interval's two ends, and its lower end if lost runs are safe
_STATES = 600_000  # that it may take: a few seconds


def renewed_with_the_loads(event: Event, runs: Runs) -> bool:
    """Return whether each load state has new records, or the event needs none.

    A law does not tell how severe one record is under two different loads.
    """
    if not any(runs.reads(each.state) for each in (event, event.given) if each):
        return True
    renewals = runs.problem.only(event).life().renewals
    return bool(renewals) and {*runs.problem.record_axes} <= {*renewals[-1][1]}


class LifeLearner(Learner):
    """Weights each state by its share in the life that it fails, which ranks the draws well enough.

    The life is then summed without bias for three of them: the median and the interval's ends.
    """

    _lives: LifeSampler

    def _samples(self, size: int) -> list[WeightedSample]:
        event, problem = self.event, self.runs.problem.only(self.event)
        life, dimension, self.steps = problem.life(), self.surrogate.dimension, steps_in(problem)
        if life.renewals:
            *slower, (lasts, axes) = life.renewals
            fastest = lasts, (*axes, *range(problem.dimension, dimension))
            life = replace(life, renewals=(*slower, fastest))
        assert event.during is not None
        ages = event.given.during if event.given else None
        self._lives = LifeSampler(life, dimension, event.during, self.rng, ages)
        survives = self._survives if event.given else None
        self._lives.follow(partial(self.margin, draws=STEERING), survives, self.failed)
        return [self._lives.draw(size * (1 + self.runs.final), self.margin, survives, np.inf)]

    def _survives(self, v: Array) -> Array:
        assert self.event.given is not None
        return np.asarray(self.surrogate.margins(self.event.given.state, v, MOST_PROBABLE)[0])

    def estimate(self) -> Estimate:
        """Return the life's estimate, or the rough one if no life was found to fail."""
        low, median, high = (np.abs(self.pfs - end).argmin() for end in self.ends(self.pfs))

        def readings(event: Event, v: Array) -> Mask:
            fails = self.surrogate.fails(event.state, v, np.array([median, low, high]))
            answered = fails[1:2]
            if self.surrogate.unanswered and event is self.event:
                answered = self.surrogate.fails(event.state, v, np.array([low]), answered=True)
            return np.vstack([fails, answered]).T

        def estimate(means: list[WeightedMean]) -> Estimate:
            *pfs, answered = (each.pf for each in means)
            least, pf, most = widened(min(pfs), pfs[0], max(pfs), means[0].cov)
            share = min(answered / pfs[1], 1) if pfs[1] else 0.0
            return Estimate(pf, (least, most), low_if_safe=least * share)

        fails, given = partial(readings, self.event), self.event.given
        lost = partial(readings, given) if given else None
        problem = self.runs.problem.only(self.event)
        sums = summed(problem, self._lives, fails, lost, _PRECISION, _STATES)
        if sums.so_far()[-1].pf < FLOOR:
            return Estimate(0.0, (0.0, self.quantiles[-1]))
        state = estimate([sums.state(reading) for reading in range(_READINGS)])
        return from_sums(sums, state, estimate, _READINGS)

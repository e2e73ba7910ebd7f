"""Learning one event from tangents: walk to its boundary, check it there, and probe around."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from backstay import Array, Estimate, Event
from backstay.numerics import WeightedSample
from backstay_plugins.estimators.active.bounds import FLOOR
from backstay_plugins.estimators.active.plan import Plan
from backstay_plugins.estimators.active.tangents.checks import Correction
from backstay_plugins.estimators.active.tangents.choice import at_the_ends, representative
from backstay_plugins.estimators.active.tangents.probing import FEW_PROBES, Probing
from backstay_plugins.estimators.active.tangents.runs import TangentRuns, Unfit
from backstay_plugins.estimators.active.tangents.sums import Boundary, Sums

# Five give a scatter. A user's model names no rivals, and may be curved in any way.
_FEWEST_CHECKS, _UNTESTED_CHECKS = 5, 10
_MOST_RUNS = 40  # at one event's boundary: a model that needs more is better left to kriging
# Kriging learns a curved model of few variables in as few runs, and judges its errors better.
_FEW, _FIRST_CHECKS, _FLAT = 12, 3, 0.03  # variables, runs, and their scatter in pf
_GROWTH = 6  # a batch is this fraction of the checks so far
_CANDIDATES = 60  # points of the boundary: its ends then have a few per cent of pf beyond
_MOVED = 1.35  # a factor on pf beyond two samples' scatter: earlier runs were drawn elsewhere
_DRIFTED = 0.6  # of its effective failures: with fewer, the density has lost them
_LIKELY = 0.5  # from this pf the median point fails, and the boundary lies in no tail
_RESOLVED = 0.01  # of pf: the boundary of a lesser part lies a standard deviation further out
_STRIDE = 6.0  # sd: where to run, if the median's tangent shows no failure within reach


class NoBoundary(Unfit):
    """The tangents show no failure within reach."""


class TangentLearner:
    """Learns the `event` that any of the `wanted` ones occurs, which serves the likeliest of them.

    `probed` are those around which the probes have found nothing more.
    """

    def __init__(
        self, wanted: Sequence[Event], runs: TangentRuns, plan: Plan, rng: np.random.Generator
    ) -> None:
        self.wanted, self.runs, self.plan, self._rng = wanted, runs, plan, rng
        self.event = runs.any_of(wanted)
        self.sums = Sums(self.event, runs, rng)
        self.boundary = Boundary(0.0, 0.0, 0.0, np.empty(0))
        self.correction, self.probed = Correction(), set[Event]()
        self.history: list[tuple[int, float, float, float]] = []
        self._checks: list[int] = []
        self._spanned, self._candidates = False, runs.u[:0]
        self._effective = 0.0  # the failures in a round, when the density was last fitted
        self._sample, self._margins = WeightedSample(runs.u[:0], np.empty(0)), np.empty((0, 1))

    def learn(self, probing: Probing) -> None:
        """Make runs until the interval is narrow and probes find nothing, or raise `Unfit`."""
        runs, plan, problem, spent = self.runs, self.plan, self.runs.problem, 0
        fewest = _FEWEST_CHECKS if problem.tested else _UNTESTED_CHECKS
        self._start()
        while True:
            count, error = len(self._checks), self.correction.error
            kept = plan.kept if probing.thorough else FEW_PROBES
            last_call = problem.affordable(kept + 1) <= kept or spent >= _MOST_RUNS
            if count >= (_FEWEST_CHECKS if last_call else fewest) and error <= (
                plan.bearable if last_call else plan.checked(count)
            ):
                subjects = list(self._subjects())
                if not any(probing.finds_more(*each[1:]) for each in subjects):
                    self.probed = {event for events, *_ in subjects for event in events}
                    return
                self._sum(afresh=True)
                continue
            rivalled = not problem.tested and len(runs.axes) <= _FEW and count >= _FIRST_CHECKS
            if spent >= _MOST_RUNS or (rivalled and self.correction.scatter > _FLAT):
                raise Unfit("The runs at the boundary kept departing from the tangents.")
            problem.expect(max(fewest - count, 1) + kept)
            size = plan.batch or max(min(count, 2, fewest - count), count // _GROWTH, 1)
            spent += self._run(size)
            self._sum(afresh=False)

    def _run(self, count: int) -> int:
        """Make runs at the boundary: at its ends once it has been reached, and else as checks."""
        runs, u = self.runs, self._candidates
        if self._checks and not self._spanned:
            made, self._spanned = runs.add(u[at_the_ends(u[:, runs.axes])]), True
        else:
            made = runs.add(
                u[representative(u[:, runs.axes], runs.u[self._checks][:, runs.axes], count)]
            )
            self._checks += made
        runs.fit(made)
        return len(made)

    def _start(self) -> None:
        runs = self.runs
        try:
            self._sum(afresh=True)
        except NoBoundary:
            plane = runs.design_plane(self.event, runs.fitted[-1])
            if plane is None or len(runs.fitted) > 1:
                raise
            runs.fit(runs.add(_STRIDE * plane.alpha[None]))
            self._sum(afresh=True)

    def _sum(self, afresh: bool) -> None:
        """Bring pf and its correction up to date with the blend."""
        before, events = self.boundary.pf, [self.event, *(self.wanted if self.wanted[1:] else ())]
        for follow in (afresh, True):
            if follow:
                self.sums.follow()
            self._sample, self._margins = self.sums.rough(events)
            self.boundary = found = Boundary.of(self._sample, self._margins[:, 0])
            steady = before / _MOVED < found.pf < before * _MOVED
            self._effective = found.effective if follow else self._effective
            if follow or (steady and found.effective > _DRIFTED * self._effective):
                break
        self._checks, self.correction = self._checks if steady else [], Correction()
        if found.pf < FLOOR:
            raise NoBoundary("The tangents show no failure within reach.")
        if found.pf > _LIKELY:
            raise Unfit("The median point fails.")
        drawn = self._rng.permutation(self._sample.resample(found.shell, _CANDIDATES, self._rng))
        self._candidates = self._sample.u[list(dict.fromkeys(drawn.tolist()))]
        if self._checks[1:]:
            influences = self.runs.influences(self.event, self._sample.u[drawn])
            residuals = self.runs.residuals([self.event], self._checks)[:, 0]
            self.correction = Correction.sampled(
                residuals, influences, found.rate, self.runs.problem.tested
            )
        pf, low, high = self.correction.applied(found.pf, found.effective, self.plan)
        self.history.append((self.runs.problem.calls, pf, low, high))
        if not self.wanted[1:]:
            estimate = Estimate(pf, (low, high), convergence=list(self.history))
            self.runs.problem.only(self.event).report(estimate)

    def _subjects(self) -> Iterator[tuple[list[Event], Event, float, Array]]:
        """Yield what to probe around, for each limit state whose boundary the runs lie near.

        That is its likely events, any of them, their least pf, and the way to their failures.
        """
        sample, fails = self._sample, self._margins[:, -len(self.wanted) :] <= 0
        pfs = sample.weights @ fails
        likely = np.flatnonzero(pfs > _RESOLVED * self.boundary.pf).tolist()
        for _, group in groupby(likely, lambda column: self.wanted[column].name):
            columns = list(group)
            events = [self.wanted[column] for column in columns]
            away = (sample.weights * fails[:, columns].any(axis=1)) @ sample.u
            yield events, self.runs.any_of(events), float(pfs[columns].min()), away

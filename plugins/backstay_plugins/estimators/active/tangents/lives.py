"""A life on the blend of tangents: checked where states decide a life, and summed with no run."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from backstay import Array, Estimate, Event, Mask, Note
from backstay.numerics import WeightedSample
from backstay_plugins.estimators.active.lives import life_on_surrogate, located, with_evidence_first
from backstay_plugins.estimators.active.plan import Plan
from backstay_plugins.estimators.active.tangents.estimates import judged
from backstay_plugins.estimators.active.tangents.learner import TangentLearner
from backstay_plugins.estimators.active.tangents.probing import Probing
from backstay_plugins.estimators.active.tangents.runs import TangentRuns, Unfit
from backstay_plugins.estimators.active.tangents.sums import BLOCK, Sums
from backstay_plugins.lives import Readings, sampler_of

_SUMMARY = "The model's tangents were blended and checked by runs, and the life summed on them."


def lives_from_tangents(
    events: Sequence[Event],
    runs: TangentRuns,
    probing: Probing,
    plan: Plan,
    rng: np.random.Generator,
) -> dict[Event, Estimate]:
    """Return an estimate for each event. Those that are not ok are left to kriging."""
    learners: dict[Event | None, LifeLearner] = {}
    for event in with_evidence_first(events):
        learners[event] = LifeLearner(event, runs, plan, rng, learners.get(event.given))
        try:
            learners[event].learn(probing)
        except Unfit as why:
            return dict.fromkeys(events, Estimate().unfinished(Note("unconfirmed", str(why))))
    return {event: learners[event].estimate() for event in events}


class _Shares(Sums):
    """Samples states by their shares in a life, so that a pf is the life's over its steps."""

    def __init__(self, lived: Event, runs: TangentRuns, rng: np.random.Generator) -> None:
        super().__init__(lived.state, runs, rng)
        self.lives = sampler_of(runs.problem.only(lived), rng)
        self._evidence = _margin_of(lived.given, runs) if lived.given else None
        self.margin = _margin_of(lived, runs)

    def follow(self) -> None:
        known = self._design_points()
        self.lives.follow(self.margin, self._evidence, self._hints(), self._basis(known), known)

    def rough(self, events: Sequence[Event]) -> tuple[WeightedSample, Array]:
        sample = self.lives.draw(BLOCK, self.margin, self._evidence, 0.0)
        return sample, self._runs.margins(events, sample.u)


class LifeLearner(TangentLearner):
    """Learns one load state of the event `lived`. `evidence` has learnt what it is given."""

    def __init__(
        self,
        lived: Event,
        runs: TangentRuns,
        plan: Plan,
        rng: np.random.Generator,
        evidence: "LifeLearner | None",
    ) -> None:
        super().__init__([lived.state], runs, plan, rng)
        self._problem, self._evidence = runs.problem.only(lived), evidence
        self.sums = self._shares = _Shares(lived, runs, rng)

    def estimate(self) -> Estimate:
        """Sum the life with the boundary where the checks put it, and moved to either side."""
        self._shares.follow()
        lost = self._evidence.readings(-1) if self._evidence else None
        sampler, cost = self._shares.lives, self.runs.cost
        found = life_on_surrogate(self._problem, sampler, self.readings(1), lost, cost, self.plan)
        found = found and located(found, self._problem, self._sample, self._shares.margin)
        details = {"fitted_runs": len(self.runs.fitted), "correction": self.correction.factor}
        estimate = replace(found or Estimate(), summary=_SUMMARY, details=details)
        return judged(estimate, self.event, self, "")

    def readings(self, side: int) -> Readings:
        """Return where it fails. The boundary's rate turns a factor on pf into a shift of it."""
        rate, margin = self.boundary.rate, _margin_of(self.event, self.runs)
        reach = side * math.log(self.correction.reach) * np.array([0, -1, 1, 0])
        limits = (math.log(self.correction.factor) + reach) / rate

        def fails(u: Array) -> Mask:
            return np.asarray(margin(u)[:, None] <= limits)

        return fails


def _margin_of(event: Event, runs: TangentRuns) -> Callable[[Array], Array]:
    return lambda u: runs.margins([event.state], u)[:, 0]

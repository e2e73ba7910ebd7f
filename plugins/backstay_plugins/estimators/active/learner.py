"""Learning one event: the steps of a round."""

import math
from functools import partial

import numpy as np

from backstay import Array, Estimate, Event, Mask
from backstay.numerics import WeightedSample
from backstay_plugins.estimators.active.bounds import ROUGH, Bounds
from backstay_plugins.estimators.active.exploration import Exploration
from backstay_plugins.estimators.active.falls import Falls
from backstay_plugins.estimators.active.outputs import DOUBT, Margins, Responses
from backstay_plugins.estimators.active.plan import EASED_AIM, MOST_FITTED, WIDEST, Plan
from backstay_plugins.estimators.active.refinement import refining_points, unwitnessed
from backstay_plugins.estimators.active.runs import Observed, Runs
from backstay_plugins.estimators.active.sampler import Sampler
from backstay_plugins.estimators.active.subspace import Subspace
from backstay_plugins.estimators.active.surrogate import Surrogate
from backstay_plugins.estimators.active.validation import CONFIRMING, Validation

_SAMPLES = 4000  # give a round's pf to about 3%
_DRIFTED = _SAMPLES / 8  # with fewer effective failures, the sampler has lost them
_NEARLY_OK = 1.5 * WIDEST  # a width that a few more runs may bring within the limit
_NO_GUIDE = 0.9  # a width at which subset simulation makes better use of the runs
_SAMPLED = 1000  # runs that it needs for that; fewer are still best spent on learning
_TREND = 0.1  # of the median run's margin: a surrogate that misses runs by more shows no trend


class Learner:
    """Learns one event from runs that it shares with others."""

    surrogate: Surrogate
    bounds: Bounds
    steps = 1
    """The load states that an estimate is for, where `bounds` are for one."""

    def __init__(self, event: Event, runs: Runs, plan: Plan, rng: np.random.Generator) -> None:
        self.event, self.runs, self.plan, self.rng = event, runs, plan, rng
        formulas, origin = runs.problem.only(event).formulas(), np.zeros(runs.problem.dimension)
        outputs = Responses.of(formulas, event, runs.of(event), rng) if formulas else Margins(event)
        self._outputs, self.subspace = outputs, Subspace(event, runs, outputs)
        self.sampler = Sampler(len(origin), None, rng)
        self.validation, self.exploration = Validation(), Exploration(event, runs, rng)
        self.falls = Falls()
        self.history: list[tuple[int, float, float, float]] = []
        self.stalled = False  # it has had all the runs that a surrogate is given
        self._spent = self._measured = plan.first_runs  # runs made, in all and at the last gradient
        self._fitted: Mask = np.empty(0, dtype=bool)  # of the runs seen so far
        self._refining = 0  # the new runs at the boundary
        self._worst, self._astray = origin, False  # the new run predicted worst; was it far off?
        if plan.wide:
            self.subspace.extend(origin)

    def advance(self, leads: bool) -> bool:
        """Take one round, and return whether it made runs. An event that `leads` is the worst of
        its limit state's instants; the others may rest on the runs at its boundary."""
        if not len(self._fitted) and len(self.runs) > 3 * self._spent:
            self._learn(len(self.runs) * 3 // 4)  # a late starter holds runs back, to check itself
        if len(self._fitted) < len(self.runs):
            self._learn(len(self.runs))
        plan, problem, bounds, spent = self.plan, self.runs.problem, self.bounds, self._spent
        lost = bounds.negligible and self._astray  # failure may lie in a narrow valley
        waited = math.inf if lost else (spent - self._measured) * (bounds.width > ROUGH)
        if plan.gradient_due(waited, len(self.subspace), problem):
            self.subspace.extend(self._worst)
            self._measured, self._astray = spent, False
            self._fit(self.runs.of(self.event), None)
            bounds = self.bounds
        sharp = bounds.width <= plan.aim(spent) or bounds.negligible
        others_can = bounds.width < _NO_GUIDE or problem.affordable(_SAMPLED) == _SAMPLED
        self.stalled = spent >= plan.most_runs and not sharp and others_can
        self.stalled |= len(self.runs) >= MOST_FITTED
        tested = self.validation.at_boundary >= CONFIRMING or bounds.negligible or not leads
        problem.expect(4 * plan.refining(spent))

        # 5. Explore: once pf says how far out probes belong, or before the runs end.
        made = 0
        last_call = bounds.width <= _NEARLY_OK and problem.affordable(plan.kept) < plan.kept
        if sharp or self.correctable or last_call:
            made = self.falls.confirm(self.surrogate, bounds, self.runs)
            made = made or self.runs.add(self.unwitnessed)
            made = made or self.exploration.probe(self.surrogate, bounds, plan.probing(spent))
        # 6. Refine, until the interval is narrow and runs at the boundary have confirmed it.
        settled = sharp and tested and self.validation.confirmed >= CONFIRMING
        if not (made or settled or self.stalled):
            points = refining_points(self.surrogate, bounds, plan.refining(spent), self.rng)
            made = self._refining = self.runs.add(points)
        self._spent += made
        return made > 0

    @property
    def correctable(self) -> bool:
        """Whether it has stalled, yet knows pf well enough to guide a sample of the model."""
        return self.stalled and self.bounds.width < _NO_GUIDE

    @property
    def unwitnessed(self) -> Array:
        """Predicted failures of a kind that no run has shown yet."""
        return unwitnessed(self.surrogate, self.bounds, self.runs.failed(self.event))

    def _learn(self, count: int) -> None:
        runs, seen = self.runs.of(self.event).take(slice(count)), len(self._fitted)
        last, before = (self.surrogate, self.bounds) if seen else (None, None)
        fresh, fitted = runs.take(slice(seen, None)), ~self.runs.probes[seen:count]
        if last:  # 2. Check the new runs against what was predicted for them.
            telling = fitted | (not self.exploration.extreme)
            self.validation.check(last, fresh.take(telling), self._refining)
            misses = np.abs(self.event.combine(last.margins(fresh.u) - fresh.margins))
            misses = np.nan_to_num(misses, posinf=0)
            self._worst = fresh.u[misses.argmax()]
            self._astray = bool(misses.max() > _TREND * abs(self.runs.at_median(self.event)))
            fitted |= self.exploration.notice(last, fresh, seen, self.validation.inflation)
        self._fitted = np.r_[self._fitted, fitted]
        scatter = self._fit(runs, last) if fitted.any() else 0.0
        steady = before is not None and before.holds(self.bounds.pf, scatter)
        # A boundary is tested only where its place was roughly known, and by runs with an answer.
        tests = self.event.combine(fresh.margins[: self._refining]) > -np.inf
        tested = int(tests.sum()) if before and before.width <= ROUGH else 0
        self.validation.confirm(steady, count - seen, tested)
        self._refining, now = 0, self.bounds
        if count == len(self.runs) and now.pf:
            self.history.append((self.runs.problem.calls, now.pf, now.low, now.high))
            estimate = Estimate(now.pf, (now.low, now.high), convergence=list(self.history))
            self.runs.problem.only(self.event).report(estimate)

    def _fit(self, runs: Observed, last: Surrogate | None) -> float:
        """Bring the surrogate and its bounds up to date, and return the relative scatter of pf."""
        # 3. Fit. Looking for kinks is slow, so it waits until a smooth fit falls short.
        kinked = last is not None and (self.bounds.width > EASED_AIM or self.exploration.surprised)
        spaces = self.subspace.spaces + self.runs.spaces * (not self.plan.wide)
        self.surrogate = Surrogate.fit(
            self.event,
            self._outputs,
            runs.take(self._fitted),
            spaces or self.runs.spaces,
            last,
            self.rng,
            kinked,
        )
        # 4. Sum, by importance sampling on the surrogate (Echard et al., 2013).
        inflation = self.validation.inflation
        widest = max(group.dimension for group in self.surrogate.groups)
        basis = self.subspace.basis if widest < self.plan.dimension else None
        if basis is not self.sampler.basis:
            self.sampler = Sampler(runs.u.shape[1], basis, self.rng)
        sample, score = self.sample(_SAMPLES)
        if not last or sample.effective(score <= DOUBT * inflation) < _DRIFTED:
            self.follow(DOUBT * inflation)
            sample, score = self.sample(_SAMPLES)
        self.bounds = Bounds.of(self.surrogate, sample, score / inflation, self.rng)
        self.falls.note(self.bounds)
        return 4 / math.sqrt(sample.effective(score <= 0) + 16)  # 3 sd between two samples

    def contradicted(self) -> bool:
        """Return whether a run made for another event has a sign that seemed ruled out."""
        if not len(u := self.runs.u[len(self._fitted) :]):
            return False
        score, fails = self.surrogate.score(u), self.runs.fails(self.event)[-len(u) :]
        return bool(np.any(np.where(fails, score, -score) > DOUBT * self.validation.inflation))

    def sample(self, size: int) -> tuple[WeightedSample, Array]:
        """Return fresh weighted points and the surrogate's score there."""
        sample = self.sampler.draw(size)
        return sample, self.surrogate.score(sample.u)

    def follow(self, sds: float) -> None:
        """Move the sampler to where failure is within `sds` standard deviations."""
        self.sampler.follow(partial(self.surrogate.level, sds=sds), self.runs.failed(self.event))

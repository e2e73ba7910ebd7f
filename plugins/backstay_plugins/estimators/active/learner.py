"""The learning loop of one event: fit, judge, and choose the next runs."""

import math
from functools import partial

import numpy as np

from backstay import Array, Event
from backstay_plugins.estimators.active.belief import DOUBT, Belief
from backstay_plugins.estimators.active.design import Lookout, most_telling, probe_quota, reach
from backstay_plugins.estimators.active.runs import Runs
from backstay_plugins.estimators.active.sampler import FLOOR, Pool, Sampler
from backstay_plugins.estimators.active.surrogate import Surrogate

_POOL = 4000


class Learner:
    """Learns one event from runs that it shares with others."""

    surrogate: Surrogate
    belief: Belief

    def __init__(self, event: Event, runs: Runs, rng: np.random.Generator) -> None:
        self.event, self.runs, self.rng = event, runs, rng
        self.sampler = Sampler(runs.problem.dimension, rng)
        self._lookout = Lookout(runs.problem.dimension, rng)
        self.history: list[tuple[int, float, float, float]] = []
        self._fitted = 0
        self._errors: list[float] = []
        self.confirmed = 0
        """The runs made since the estimate last left its own interval."""
        self.tested = 0
        """Those of them that lay at the boundary of a surrogate that was already fairly sharp."""
        self._refining = 0

    @property
    def inflation(self) -> float:
        """How much worse recent predictions near the boundary were than the surrogate claimed."""
        recent = np.minimum(self._errors[-max(10, self._fitted // 5) :], 4.0)
        return max(1.0, math.sqrt((recent @ recent + 4) / (len(recent) + 1)))

    def update(self) -> None:
        """Score the last surrogate on the runs that it has not seen, then learn from them."""
        u, margins = self.runs.u, self.runs.margins(self.event)
        if not (fresh := len(u) - self._fitted):
            return
        last = self.surrogate if self._fitted else None
        shocks = self._check(u[-fresh:], margins[-fresh:]) if last else 0
        hard = last is not None and (shocks > 0 or self.belief.width > 0.1)
        hard = hard and len(u) >= 3 * u.shape[1] + 12 and margins.shape[1] <= 3
        self.surrogate = Surrogate.fit(
            self.event, u, margins, self.runs.spaces, last, self.rng, hard
        )
        self._fitted = len(u)
        pool, score = self.survey(_POOL)
        if pool.effective(score <= DOUBT * self.inflation) < _POOL / 8 or shocks:
            self.follow(DOUBT * self.inflation, pool, score)
            pool, score = self.survey(_POOL)
        belief = Belief.of(self.surrogate, pool, score, self.inflation, self.rng)
        slack = 1 + 4 / math.sqrt(pool.effective(score <= 0) + 16)
        if (
            last
            and not shocks
            and self.belief.low / slack <= belief.pf <= self.belief.high * slack + FLOOR
        ):
            self.confirmed += fresh
            self.tested += self._refining if self.belief.width < 0.3 else 0
        else:
            self.confirmed = self.tested = 0
        self.belief, self._refining = belief, 0
        self.history.append((self.runs.problem.calls, belief.pf, belief.low, belief.high))

    def survey(self, size: int) -> tuple[Pool, Array]:
        """Return fresh weighted points and the surrogate's score there."""
        pool = self.sampler.draw(size)
        return pool, self.surrogate.score(pool.u)

    def follow(self, doubt: float, pool: Pool, score: Array) -> None:
        """Move the sampler to where failure is within `doubt` standard deviations."""
        level = partial(self.surrogate.level, doubt=doubt)
        self.sampler.adapt(level, pool, score <= doubt, self.runs.fails(self.event))

    def refine(self, count: int) -> int:
        """Run the model where that does most for the interval; return the number of runs."""
        points = most_telling(self.belief.doubtful, self.belief.correlation, count)
        self._refining = self.runs.add(points)
        return self._refining

    def explore(self, count: int) -> int:
        """Run the model where a failure region could hide; return the number of runs."""
        distance = reach(self.belief.pf)
        spent = sum(past > distance - 0.3 for past in self.runs.probed)
        count = min(count, probe_quota(self.runs.problem.dimension) - spent)
        safe = self.runs.safe(self.event)
        spare = self.runs.problem.affordable(1000) - 4
        made = self.runs.add(self._lookout.probes(self.surrogate, safe, distance, count, spare))
        # A probe that finds a failure shows that there is more to find, and earns further ones.
        found = made - (len(self.runs.safe(self.event)) - len(safe))
        self.runs.probed += [distance] * max(made - 3 * found, 0)
        return made

    @property
    def explored(self) -> bool:
        """Whether runs rule out, along each axis, a hidden region with a quarter of pf."""
        distance = reach(min(5 * self.belief.pf, 1))
        spent = sum(past > distance for past in self.runs.probed)
        unseen = self._lookout.unseen_axes(self.surrogate, self.runs.safe(self.event), distance)
        return not unseen or spent >= probe_quota(self.runs.problem.dimension)

    def _check(self, u: Array, margins: Array) -> int:
        """Note the errors of predictions; return how many runs failed where that seemed ruled out."""
        score, doubt = self.surrogate.score(u), DOUBT * self.inflation
        fails = self.event.combine(margins) <= 0
        wrong = (score <= 0) != fails
        # Where only a sign is seen, a wrong one shows the least error that explains it.
        errors = np.nan_to_num(self.surrogate.errors(u, margins), nan=0.8)
        errors = np.maximum(errors, wrong * np.abs(score))
        near = wrong | (np.abs(score) < 2 * doubt) | (np.arange(len(u)) < self._refining)
        self._errors += errors[near].tolist()
        return int(np.count_nonzero(fails & (score > 2 * doubt)))

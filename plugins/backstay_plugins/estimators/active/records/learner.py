"""Learning one event under random records: its pf in every draw, and where to run next."""

import copy
import math
from functools import partial

import numpy as np
from scipy.special import ndtri

from backstay import Array, Estimate, Event, Mask
from backstay.numerics import WeightedSample
from backstay_plugins.estimators.active.bounds import FLOOR
from backstay_plugins.estimators.active.records.exploration import Exploration
from backstay_plugins.estimators.active.records.rivals import wilder_when_mild
from backstay_plugins.estimators.active.records.runs import Runs
from backstay_plugins.estimators.active.records.surrogate import MOST_PROBABLE, Draws, Surrogate
from backstay_plugins.estimators.active.sampler import Sampler
from backstay_plugins.failures import of_surrogate
from backstay_plugins.systems.shares import margins_for_shares, margins_from, shares_from

FAR = 6.0
"""A beta beyond which a few hundred records support only a bound."""
STEERING = np.arange(3)
"""The draws whose failures a rough sample follows."""
_QUANTILES = 0.0125, 0.5, 0.9875  # half of the interval's 5% is left for laws unlike any draw
_GLOOMY = np.arange(25)  # the worst of so many draws lies about at the interval's upper end
_ROUGH, _FINE = 3000, 5000  # points from one sampler: they give a draw's pf to about 3%
_REACH, _UNSEEN = 2.2, 0.04  # sd of the sample's error, and the share of pf in regions never met
_HEAVIER = 0.15  # in log pf, on the upper end: runs that show a light tail by chance hide that
_TRIALS, _SEVERE = 40, 2.5  # records that are tried at a run; so many times z, some reach z = 4
_MILD = 3  # one run in so many is a plain sample, where another mode may lie under mild loads
_FURTHEST = 7.0  # sd, beyond the usual distance: no run is made further out


class Learner:
    """Sums each draw's pf by importance sampling. That takes no run."""

    surrogate: Surrogate
    sample: WeightedSample
    fails: Mask
    """At which points of the `sample` each draw fails."""
    pfs: Array
    """Of the most probable draw, and then of the others."""
    steps = 1
    """The load states that a probability is for, where the `sample` is for one."""

    def __init__(self, event: Event, runs: Runs, rng: np.random.Generator) -> None:
        self.event, self.runs, self.rng = event, runs, rng
        self.history: list[tuple[int, float, float, float]] = []
        self.surprised = False
        """Whether a run of the last batch failed where the laws before it showed no chance."""
        self.exploration = Exploration(event, runs, rng)
        self._samplers: list[Sampler] = []
        self._seen = 0

    def update(self) -> None:
        """Fit the laws to the runs so far, and sum them."""
        self.surprised = bool(self._seen) and self._unforeseen()
        self._seen = len(self.runs)
        events = tuple(each.state for each in (self.event, self.event.given) if each)
        self.surrogate = Surrogate(events, self.runs, self.rng)
        samples = self._samples(_FINE if self.runs.final else _ROUGH)
        v, weights = np.vstack([s.u for s in samples]), np.hstack([s.weights for s in samples])
        self._apart = np.repeat(np.eye(len(samples)), [len(s.u) for s in samples], axis=0)
        self._weights = weights
        self.fails = self.surrogate.fails(events[0], v, np.arange(1 + self.runs.draws))
        self.pfs, self._effective = self._summed(self.fails)
        self.sample = WeightedSample(v, weights / len(samples))
        low, pf, high = self.quantiles
        self.history = [row for row in self.history if row[0] < self.runs.problem.calls]
        self.history += [(self.runs.problem.calls, pf, low, high)] * (pf > 0)

    def chances(self, u: Array, severity: float = 1.0) -> Array:
        """Return how likely runs are to fail, if the records' z were `severity` times as large."""
        trials = np.repeat(u, _TRIALS, axis=0)
        z = self.rng.standard_normal((len(trials), self.surrogate.dimension - u.shape[1]))
        fails = self.surrogate.fails(self.event.state, np.hstack([trials, severity * z]), _GLOOMY)
        return np.asarray(fails.reshape(-1, len(u), _TRIALS).mean(axis=(0, 2)))

    def _unforeseen(self) -> bool:
        """Look at the new runs, and have such a failure fitted, however remote it is."""
        if self._seen == len(self.runs):
            return self.surprised
        fresh = self.event.combine(self.runs.margins(self.event))[self._seen :]
        if self.surrogate.unanswered is None and np.isneginf(fresh).any():
            return True
        if len(rows := self._seen + np.flatnonzero(fresh <= 0)):
            rows = rows[self.chances(self.runs.u[rows], _SEVERE) == 0]
            self.runs.fitted[rows] = True
        return bool(len(rows))

    def release(self) -> None:
        """Give up the sample, which an estimate's `failures` would otherwise keep."""
        del self.sample, self.fails, self._apart, self._weights

    def _summed(self, fails: Mask) -> tuple[Array, Array]:
        """Return each draw's pf, and the effective number of failing points behind it.

        A draw leans on each sample as far as that has met its failures.
        """
        sums, squares = (fails @ (self._apart * self._weights[:, None] ** n) for n in (1, 2))
        met = sums**2 / (squares + 1e-300)
        pfs = (met**2 * sums).sum(axis=1) / ((met**2).sum(axis=1) + 1e-300)
        return np.minimum(self.steps * pfs, 1), met.max(axis=1)

    def _samples(self, size: int) -> list[WeightedSample]:
        """For an answer, one follows the most probable draw, and another the gloomy ones."""
        dimension = self.surrogate.dimension
        if not self._samplers or self.sample.u.shape[1] != dimension:
            self._samplers = [Sampler(dimension, None, self.rng)]
        followed = [STEERING]
        if self.runs.final:
            followed = [MOST_PROBABLE, _GLOOMY]
            self._samplers.append(copy.deepcopy(self._samplers[0], {id(self.rng): self.rng}))
        for sampler, draws in zip(self._samplers, followed, strict=True):
            sampler.follow(partial(self.margin, draws=draws), self.failed)
        return [sampler.draw(size) for sampler in self._samplers]

    def margin(self, v: Array, draws: Draws = MOST_PROBABLE) -> Array:
        """Return the least margin (n,) in some draws."""
        return np.asarray(self.surrogate.margins(self.event.state, v, draws).min(axis=0))

    def likely_safe(self, u: Array) -> Array:
        """Return the least margin (n,) under records whose z is 1 or -1."""
        z = np.ones((len(u), self.surrogate.dimension - u.shape[1]))
        return np.minimum(self.margin(np.hstack([u, z])), self.margin(np.hstack([u, -z])))

    @property
    def state_pf(self) -> float:
        """The probability of one load state, or 0 if that is too small to be given a value."""
        return 0.0 if self.betas[1] > FAR else self.quantiles[1] / self.steps

    @property
    def explored(self) -> bool:
        """Whether probes have ruled out other failure regions."""
        return self.exploration.done(self.likely_safe, self.state_pf)

    @property
    def failed(self) -> Array:
        """The runs that failed, each with a severe record in the place of its own."""
        u = self.runs.u[self.runs.fails(self.event)]
        z = self.rng.standard_normal((len(u), self.surrogate.dimension - u.shape[1]))
        return np.hstack([u, _SEVERE * z])

    @property
    def failure_conceivable(self) -> bool:
        """Whether the laws can show a failure at all. That of a steady response cannot."""
        return bool(len(self.failed)) or not any(law.two_valued for law in self.surrogate.laws)

    @property
    def quantiles(self) -> tuple[float, float, float]:
        """The lower end of the interval of pf, its median and its upper end."""
        return self._interval(self.pfs)

    def ends(self, pfs: Array) -> list[float]:
        """Return the draws' pf at the interval's lower end, in the middle and at the upper end."""
        cautious, likely = np.split(pfs[1:], [len(pfs) - 1 - self.runs.likely])
        low, middle, high = np.quantile(cautious, _QUANTILES).tolist()
        middle = float(np.median(likely)) if len(likely) else middle
        return [min(low, middle), middle, max(high, middle)]

    def _interval(self, pfs: Array) -> tuple[float, float, float]:
        low, pf, high = self.ends(pfs)
        effective = max(float(np.median(self._effective)), 1.0)
        return widened(low, pf, high, math.sqrt(max(1 / effective - 1 / len(self._weights), 0)))

    @property
    def betas(self) -> tuple[float, float, float]:
        """The `quantiles` as reliability indices, so the highest comes first."""
        return betas_of(*self.quantiles)

    def sites(self, count: int) -> Array:
        """Return points to run: failures of each draw alike, so of any law that the runs allow."""
        totals = self.fails @ self.sample.weights
        if not totals.any():
            return self.runs.around(count) * self.rng.uniform(1, 2, (count, 1))
        worth = np.where(totals > 0, 1 / (totals + 1e-300), 0) @ self.fails
        u = self.sample.u[self.sample.resample(worth, count, self.rng), : self.runs.u.shape[1]]
        own = self.runs.axes
        furthest = math.hypot(_FURTHEST, math.sqrt(len(own)))
        u[:, own] /= np.maximum(np.linalg.norm(u[:, own], axis=1, keepdims=True) / furthest, 1)
        if wilder_when_mild(self.event.state, self.runs, self.surrogate, u):
            mild = np.arange(count) % _MILD == 0
            u[mild] = self.rng.standard_normal(u[mild].shape)
        return u

    def estimate(self) -> Estimate:
        """Return the median of the draws' pf with its interval, whether or not it is sound."""
        (low, pf, high), own = self.quantiles, self.runs.problem.dimension
        if_safe, draws = low, np.arange(len(self.pfs))
        if self.surrogate.unanswered:
            answered = self.surrogate.fails(self.event, self.sample.u, draws, answered=True)
            if_safe = self._interval(self._summed(answered)[0])[0]
        extended = of_surrogate(self._samplers[0].draw, self.margin, self.surrogate.dimension)

        def failures() -> tuple[Array, Array]:
            v, weights = extended()
            return v[:, :own], weights

        return Estimate(
            pf, (low, high), low_if_safe=if_safe, shares=self._shares(), failures=failures
        )

    def _shares(self) -> dict[str, float] | None:
        """Only a system of limit states has them: its instants were not learnt one by one."""
        event = self.surrogate.quantities[self.event].event
        if not event.parts or event.parts[0].instant != event.instant:
            return None
        members = next(self.surrogate.members(self.event, self.sample.u, MOST_PROBABLE))
        parts = margins_for_shares(event, partial(margins_from, event, members)).T
        pf, *pfs = self._summed(np.vstack([event.combine(members), *parts]) <= 0)[0]
        return shares_from(event, pf, np.array(pfs))


def betas_of(low: float, pf: float, high: float) -> tuple[float, float, float]:
    """Return the finite reliability indices of a probability and its bounds."""
    highest, beta, lowest = (-ndtri(np.clip([low, pf, high], FLOOR, 1 - 1e-6))).tolist()
    return highest, beta, lowest


def widened(low: float, pf: float, high: float, cov: float) -> tuple[float, float, float]:
    """Return bounds that allow for a sum's `cov` too, and for regions too small to be met."""
    if not pf:
        return low, pf, high
    error = math.hypot(_REACH * cov, _UNSEEN * (1 - pf))
    below = math.hypot(math.log(pf / low), error) if low else math.inf
    above = math.log(high / pf)
    above = math.hypot(above + min(above, _HEAVIER), error)
    return pf * math.exp(-below), pf, min(pf * math.exp(above), 1.0)

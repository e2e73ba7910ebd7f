"""Correcting a surrogate that cannot be vouched for, with runs of the true model."""

import math

import numpy as np
from scipy.special import ndtr

from backstay import Estimate, Problem
from backstay_plugins.estimators.active.learner import Learner
from backstay_plugins.estimators.intervals import relative_interval

_POOL = 60_000
_FIRST = 60


def corrected(learner: Learner, problem: Problem, tolerance: float) -> Estimate | None:
    """Return the surrogate's pf plus a sampled mean of its error; None if that is not positive.

    The surrogate is only a control variate here, so the interval is that of plain sampling.
    Runs go where the sign is uncertain by half as much again as the surrogate admits.
    """
    inflation, rng = learner.inflation, learner.rng
    for _ in range(2):
        learner.follow(2.5 * inflation, *learner.survey())
    pool, score = learner.survey(_POOL)
    score /= inflation
    chance = ndtr(-score) * (score < 5)
    spread = np.sqrt(ndtr(-np.abs(score) / 1.5)) * (score < 5) + 0.05 * chance
    base, mass = float(pool.weights @ chance), float(pool.weights @ spread)
    if not mass > 0:
        return None
    noise = float(np.sum((pool.weights * chance) ** 2))
    errors, estimate, history = np.empty((0, 2)), None, list(learner.history)
    while count := problem.affordable(max(_FIRST, len(errors) // 3)):
        drawn = rng.choice(len(score), count, p=pool.weights * spread / mass)
        margin = problem.margin(pool.u[drawn])
        fails = np.c_[margin <= 0, (margin <= 0) & np.isfinite(margin)]
        errors = np.vstack([errors, mass * (fails - chance[drawn, None]) / spread[drawn, None]])
        n, (pf, if_safe) = len(errors), base + errors.mean(axis=0)
        # One wrong sign more than was seen, so that a lucky sample cannot look exact.
        sd, sd_if_safe = np.sqrt((errors.var(axis=0) + (4 * mass) ** 2 / n) / n + noise)
        if pf > 0:
            low, high = relative_interval(min(pf, 1), sd / pf, n / 4)
            history.append((problem.calls, min(pf, 1), low, high))
            if_safe = min(max(if_safe - 2 * sd_if_safe, 0), low)
            estimate = Estimate(min(pf, 1), (low, high), low_if_safe=if_safe, convergence=history)
            if high <= pf * (1 + tolerance):
                break
            problem.expect(math.ceil(n * min((2 * sd / (pf * tolerance)) ** 2 - 1, 1e3)))
        if n > 20 * _POOL:
            break
    return estimate

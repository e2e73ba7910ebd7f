"""Correcting a surrogate with sampled runs of the model, after Dubourg et al. (2013)."""

import math

import numpy as np
from scipy.special import ndtr

from backstay import Estimate, Problem
from backstay.numerics import relative_interval
from backstay_plugins.estimators.active.estimate import width
from backstay_plugins.estimators.active.learner import Learner
from backstay_plugins.estimators.active.outputs import DOUBT
from backstay_plugins.estimators.active.plan import EASED_AIM

MOST_RUNS = 1000  # for each of up to three events; `is` would do as well with more
_FEWEST, _FIRST = 30, 60  # runs: the least that give a variance, and a round
_CANDIDATES = 60_000  # so many that their own error is small beside that of the runs
_SURE = 5.0  # sd beyond which the surrogate's sign is taken as right
_DISTRUST = 1.5  # runs go where the sign would be in doubt with error bars this much wider
_FUTILE = 0.4  # a width in prospect, after all runs, at which they are better left to others
_DEFENSIVE = 0.05  # and some go where failure seems certain (Hesterberg, 1995)


def corrected(learner: Learner, problem: Problem, alone: Estimate) -> Estimate | None:
    """Return the surrogate's pf plus a sampled mean of its error; None if that is no better.

    The surrogate is only a control variate here, so the interval is that of plain sampling. It
    replaces a narrower one only if runs have contradicted the surrogate, and moved pf out of it.
    """
    tolerance, inflation = learner.plan.tolerance or EASED_AIM, learner.validation.inflation
    if learner.bounds.width <= tolerance / 2 or problem.affordable(_FEWEST) < _FEWEST:
        return None
    learner.follow(DOUBT * inflation)
    sample, score = learner.sample(_CANDIDATES)
    score, before = score / inflation, problem.calls
    chance = ndtr(-score) * (score < _SURE)
    spread = np.sqrt(ndtr(-np.abs(score) / _DISTRUST)) * (score < _SURE) + _DEFENSIVE * chance
    base, mass = float(sample.weights @ chance), float(sample.weights @ spread)
    terms, estimate, history, wrong = np.empty((0, 2)), None, list(learner.history), 0
    while mass > 0 and len(terms) < len(score):
        if not (count := problem.affordable(max(_FIRST, len(terms) // 3))):
            break
        drawn = learner.rng.choice(len(score), count, p=sample.weights * spread / mass)
        margin = problem.margin(sample.u[drawn])
        fails = np.c_[margin <= 0, (margin <= 0) & np.isfinite(margin)]
        wrong += int(np.sum(np.where(margin <= 0, 1, -1) * score[drawn] > learner.bounds.move))
        terms = np.vstack(
            [terms, base + mass * (fails - chance[drawn, None]) / spread[drawn, None]]
        )
        n, (pf, if_safe) = len(terms), terms.mean(axis=0)
        # One wrong sign more than was seen, so that a lucky sample cannot look exact.
        variance = terms.var(axis=0) + (4 * mass) ** 2 / n
        sd, sd_if_safe = np.sqrt(variance / n + np.sum((sample.weights * chance) ** 2))
        if pf > 0:
            low, high = relative_interval(pf := min(pf, 1), sd / pf, n / 4)
            history.append((problem.calls, pf, low, high))
            estimate = Estimate(
                pf,
                (low, high),
                convergence=history,
                shares=alone.shares,
                low_if_safe=min(max(if_safe - 2 * sd_if_safe, 0), low),
                design_point=alone.design_point,
                direction=alone.direction,
                failures=None if wrong else alone.failures,
                summary=f"{alone.summary[:-1]}, and corrected by sampling the model itself"
                + (f", which contradicted it in {wrong} of {n} runs." if wrong else "."),
                details={**alone.details, "correcting_runs": problem.calls - before},
            )
            at_best = 2 * sd / pf * math.sqrt(n / (n + problem.affordable(MOST_RUNS)))
            if high <= pf * (1 + tolerance) or at_best > _FUTILE:
                break
            problem.expect(math.ceil(n * min((2 * sd / (pf * tolerance)) ** 2 - 1, MOST_RUNS)))
    if estimate is None or width(estimate) <= width(alone):
        return estimate
    low, high = alone.pf_interval or (0, 1)
    return estimate if wrong and not low <= (estimate.pf or 0) <= high else None

"""Turning what was learnt of an event into an estimate, and deciding whether to vouch for it."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from backstay import Array, Estimate, Mask, Note
from backstay.numerics import DesignPointSearch, WeightedSample
from backstay_plugins.estimators.active.bounds import FLOOR, Bounds
from backstay_plugins.estimators.active.learner import Learner
from backstay_plugins.estimators.active.outputs import DOUBT
from backstay_plugins.estimators.active.plan import WIDEST, WIDEST_SAMPLED, Plan
from backstay_plugins.estimators.active.validation import CONFIRMING
from backstay_plugins.failures import of_surrogate
from backstay_plugins.systems.shares import margins_for_shares, margins_from, shares_from

_FEWEST, _MOST = 20_000, 200_000  # points of the last sum, which give pf to 1.5% and 0.5%
_WORK = 10**7  # the most covariances, or members' scores, to compute for it
_REACH = 2.2  # sd of the sample's error: 95%, and a tenth for weights that it has not met
_UNSEEN = 0.8  # of the share that may be overlooked; few missed regions are as large as that
LOWEST_BOUND = 1e-12  # a trend is not believed further, at beta 7


def width(estimate: Estimate) -> float:
    """Return the longer side of an estimate's interval, as a share of its pf."""
    if not estimate.pf or estimate.pf_interval is None:
        return math.inf
    low, high = estimate.pf_interval
    return max(high - estimate.pf, estimate.pf - low) / estimate.pf


def imprecise(estimate: Estimate, advice: str) -> Estimate:
    """Return the estimate as one whose interval is too wide."""
    low, high = estimate.pf_interval or (0, 1)
    message = f"The runs leave pf between {low:.3g} and {high:.3g}. {advice}"
    return estimate.unfinished(Note("imprecise", message))


def from_surrogate(learner: Learner) -> Estimate:
    """Sample the surrogate finely, and return its estimate."""
    runs, surrogate, inflation = learner.runs, learner.surrogate, learner.validation.inflation
    learner.follow(inflation * (learner.bounds.width < 1))
    each = len(runs) + runs.problem.dimension + len(learner.event.members)
    size = min(_MOST, _WORK // each) // len(runs.problem.events)
    sample, score = learner.sample(max(size, _FEWEST))
    bounds, fails = Bounds.of(surrogate, sample, score / inflation, learner.rng), score <= 0
    if bounds.pf < FLOOR:
        return bound(learner.bounds.high)
    # A rough surrogate's doubt reaches beyond this sample, which follows the failures alone.
    high = bounds.high if learner.bounds.width < 1 else max(bounds.high, learner.bounds.high)
    pf, low, high = summed(sample, fails, bounds.low, high, learner.plan)
    answered = surrogate.answered.score(sample.u)[:, 0] > DOUBT if surrogate.answered else fails
    pieces = max((group.pieces for group in surrogate.groups), default=1)
    estimate = Estimate(
        pf,
        (low, high),
        low_if_safe=low * sample.probability(fails & answered) / bounds.pf,
        summary=f"A surrogate{f' in {pieces} pieces' * (pieces > 1)} was learnt from the runs.",
        convergence=[*learner.history[:-1], (runs.problem.calls, pf, low, high)],
        shares=_shares(learner) if learner.event.parts else None,
        failures=of_surrogate(learner.sampler.draw, surrogate.score, runs.problem.dimension),
        details={"pieces": pieces, "error_inflation": inflation, "fitted_runs": len(runs)},
    )
    return with_design_point(estimate, surrogate.level, sample.u, fails)


def summed(
    sample: WeightedSample, fails: Mask, low: float, high: float, plan: Plan
) -> tuple[float, float, float]:
    """Return pf, and the bounds `widened`, from a sample of the surrogate."""
    pf, n = 1.0 if fails.all() else sample.probability(fails), len(fails)
    noise = math.sqrt(max(1 / sample.effective(fails) - 1 / n, 0)) + 3 / (_REACH * n)
    return widened(pf, low, high, noise, plan)


def widened(
    pf: float, low: float, high: float, cov: float, plan: Plan
) -> tuple[float, float, float]:
    """Return pf, and bounds that allow for a sample's `cov` and for regions too small to find."""
    noise = pf * _REACH * cov
    unseen = _UNSEEN * plan.overlooked * min(pf, 1 - pf)
    low = max(pf - math.hypot(pf - low, noise, unseen / 2), 0)
    return pf, low, min(pf + math.hypot(high - pf, noise, unseen), 1)


def judged(estimate: Estimate, learner: Learner, sampled: bool = False) -> Estimate:
    """Withhold the status ok from an estimate that is imprecise, unconfirmed or unexplored."""
    advice = "Raise max_calls." if learner.runs.problem.remaining == 0 else "Try is or subset."
    pf = (estimate.pf or 0) / learner.steps or learner.bounds.pf
    explored = learner.exploration.done(learner.surrogate, pf)
    explored = explored and not learner.falls.lost(learner.bounds)
    if learner.exploration.surprised and not explored:
        message = (
            "A run failed or jumped where the surrogate foresaw nothing of the kind, and the runs "
            f"have not mapped that region. pf may be far higher. {advice}"
        )
        known = estimate if estimate.pf else Estimate(summary=estimate.summary)
        return known.unfinished(Note("unexplored", message))
    if estimate.pf is None:  # A bound can pass a target, so it must be earned like a value.
        message = f"No run has failed, but some directions have had none far out. {advice}"
        unearned = Estimate(summary=estimate.summary).unfinished(Note("unexplored", message))
        return estimate if explored else unearned
    if width(estimate) > (learner.plan.tolerance or (WIDEST_SAMPLED if sampled else WIDEST)):
        return imprecise(estimate, advice)
    if not sampled and (learner.validation.confirmed < CONFIRMING or len(learner.unwitnessed)):
        message = f"Too few runs have confirmed the surrogate since it last changed. {advice}"
        return estimate.unfinished(Note("unconfirmed", message))
    message = f"In some directions no run has looked for other failure regions. {advice}"
    return estimate if explored else estimate.unfinished(Note("unexplored", message))


def bound(high: float) -> Estimate:
    """Return the estimate of a surrogate that fails nowhere."""
    high = max(high, LOWEST_BOUND)
    message = (
        f"The surrogate shows no failure within reach, and puts pf below {high:.2g}. "
        "That rests on the trend of the runs, not on a boundary that they found."
    )
    summary = "A surrogate was learnt from the runs."
    found = Estimate(pf_interval=(0.0, high), low_if_safe=0.0, summary=summary)
    return found.unfinished(Note("no_failures", message))


def _shares(learner: Learner) -> dict[str, float] | None:
    event = learner.event
    sample = learner.sampler.draw(min(2 * _FEWEST, _WORK // (2 * len(event.members))))
    scores = learner.surrogate.members(sample.u)
    parts = margins_for_shares(event, partial(margins_from, event, scores)).T
    pf, *pfs = (sample.probability(each <= 0) for each in (event.combine(scores), *parts))
    return shares_from(event, pf, np.array(pfs))


def with_design_point(
    estimate: Estimate, margin: Callable[[Array], Array], u: Array, fails: Mask
) -> Estimate:
    """Add a surrogate's design point, if a sample leads to one on the side that pf implies."""
    dimension = u.shape[1]
    origin_fails = margin(np.zeros((1, dimension)))[0] <= 0
    beyond = u[fails != origin_fails]
    if not len(beyond) or origin_fails != ((estimate.pf or 0) > 0.5):
        return estimate
    search = DesignPointSearch(margin, dimension)
    point = search.nearest(beyond[np.linalg.norm(beyond, axis=1).argmin()])
    if point is None or search.nearer_crossing(point) is not None:
        return estimate
    return replace(estimate, design_point=point.beta * point.alpha, direction=point.alpha)

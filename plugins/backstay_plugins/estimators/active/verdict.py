"""Turning what was learnt of an event into an estimate, and deciding whether to vouch for it."""

import math
from dataclasses import replace

import numpy as np

from backstay import Array, Estimate, Mask, Note
from backstay_plugins.estimators.active.belief import DOUBT, Belief
from backstay_plugins.estimators.active.learner import Learner
from backstay_plugins.estimators.active.sampler import FLOOR, Pool
from backstay_plugins.estimators.counting import unfinished
from backstay_plugins.estimators.shares import shares_from

WIDEST = 0.2
"""An interval that reaches further from pf than this share of it is not converged."""


def provisional(learner: Learner) -> Estimate:
    """Return the estimate of the last round, for a study that is cut short."""
    belief = learner.belief
    if not belief.pf:
        return Estimate(status="not_converged")
    interval, history = (belief.low, belief.high), tuple(learner.history)
    return Estimate(belief.pf, interval, convergence=history)


def from_surrogate(learner: Learner, samples: int) -> Estimate:
    """Sample the surrogate finely, and add the error of that sampling to its interval."""
    for _ in range(2):
        learner.follow(learner.inflation * (learner.belief.width < 1), *learner.survey(4000))
    pool, score = learner.survey(samples)
    belief = Belief.of(learner.surrogate, pool, score, learner.inflation, learner.rng)
    fails = score <= 0
    if belief.pf < FLOOR:
        return _bound(learner)
    pf = 1.0 if fails.all() else belief.pf
    spread = max(1 / pool.effective(fails) - 1 / len(fails), 0)
    noise = 2.2 * math.sqrt(spread) + 3 / len(fails)
    rare = min(pf, 1 - pf)
    high = belief.high if belief.width < 1 else max(belief.high, learner.belief.high)
    low = max(pf - math.hypot(pf - belief.low, noise * pf, 0.02 * rare), 0)
    high = min(pf + math.hypot(high - pf, noise * pf, 0.04 * rare), 1)
    history = [*learner.history[:-1], (learner.history[-1][0], pf, low, high)]
    return Estimate(
        pf,
        (low, high),
        low_if_safe=low * _answered(learner, pool, fails),
        convergence=[row for row in history if row[1] > 0],
        shares=_shares(learner, pool, belief.pf),
    )


def judged(estimate: Estimate, learner: Learner, tolerance: float, checked: bool) -> Estimate:
    """Withhold the status ok from an estimate that is imprecise, unchecked or unexplored."""
    if estimate.pf is None or estimate.pf_interval is None:
        return estimate
    low, high = estimate.pf_interval
    width = max(high - estimate.pf, estimate.pf - low) / estimate.pf
    advice = "Allow more runs" if learner.runs.problem.remaining == 0 else "Try subset"
    if width > tolerance:
        reason = Note("imprecise", f"The runs leave pf between {low:.2g} and {high:.2g}. {advice}.")
    elif not checked:
        message = f"Too few runs have confirmed the surrogate since it last changed. {advice}."
        reason = Note("unconfirmed", message)
    elif not learner.explored:
        message = f"No run has looked for other failure regions in some directions. {advice}."
        reason = Note("unexplored", message)
    else:
        return estimate
    return unfinished(estimate, reason)


def with_design_point(estimate: Estimate, learner: Learner) -> Estimate:
    """Add the point of the surrogate's boundary that is nearest to the median point."""
    if estimate.pf is None or learner.runs.safe(learner.event).size == 0:
        return estimate
    from scipy.optimize import minimize

    level, d = learner.surrogate.level, learner.runs.problem.dimension
    side = 1.0 if level(np.zeros((1, d)))[0] > 0 else -1.0
    u = learner.sampler.draw(2000).u
    u = u[side * level(u) <= 0]
    if not len(u) or (side < 0) != (estimate.pf > 0.5):
        return estimate
    start = u[np.linalg.norm(u, axis=1).argmin()]
    steps = 1e-3 * np.eye(d)

    def slope(point: Array) -> Array:
        return (level(point + steps) - level(point - steps)) / 2e-3

    size = float(np.linalg.norm(slope(start))) + 1e-100
    point = minimize(
        lambda point: (point @ point / 2, point),
        start,
        jac=True,
        method="SLSQP",
        constraints={
            "type": "eq",
            "fun": lambda point: level(point[None])[0] / size,
            "jac": lambda point: slope(point) / size,
        },
        options={"maxiter": 30, "ftol": 1e-5},
    ).x
    length = float(np.linalg.norm(point))
    if not (abs(level(point[None])[0]) < 0.01 * size and 0 < length < np.linalg.norm(start) + 0.01):
        return estimate
    return replace(estimate, design_point=point, direction=side * point / length)


def _bound(learner: Learner) -> Estimate:
    high = max(learner.belief.high, 1e-12)
    message = (
        f"The surrogate shows no failure region that matters, and puts pf below {high:.2g}. "
        "That rests on the trend of the runs, not on a boundary that they found."
    )
    notes = [Note("no_failures", message)]
    return Estimate(None, (0.0, high), status="not_converged", low_if_safe=0.0, warnings=notes)


def _answered(learner: Learner, pool: Pool, fails: Mask) -> float:
    """Return the share of the failures in which a run surely has an answer."""
    if (answered := learner.surrogate.answered) is None:
        return 1.0
    weights = pool.weights[fails]
    return float(weights @ (answered.score(pool.u[fails])[:, 0] > DOUBT) / weights.sum())


def _shares(learner: Learner, pool: Pool, pf: float) -> dict[str, float] | None:
    event = learner.event
    if event.logic != "series":
        return None
    size = min(len(pool.u), 2_000_000 // len(event.members))
    pool = learner.sampler.draw(size)
    mean = learner.surrogate.members(pool.u)
    places = {member.column: place for place, member in enumerate(event.members)}
    parts = [p.combine(mean[:, [places[m.column] for m in p.members]]) <= 0 for p in event.parts]
    return shares_from(event, pool.mass(event.combine(mean) <= 0), pool.weights @ np.array(parts).T)

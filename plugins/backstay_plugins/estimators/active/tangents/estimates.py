"""The estimates that a learner's runs and blend allow."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from backstay import Array, Estimate, Event, Note
from backstay_plugins.estimators.active.estimate import imprecise, width, with_design_point
from backstay_plugins.estimators.active.plan import WIDEST
from backstay_plugins.estimators.active.tangents.checks import Correction
from backstay_plugins.estimators.active.tangents.learner import TangentLearner
from backstay_plugins.estimators.active.tangents.runs import TangentRuns
from backstay_plugins.estimators.active.tangents.sums import Boundary
from backstay_plugins.systems.shares import events_for_shares, shares_from

_WHOLE = 0.97  # of the learnt event's pf: an event with so much has all but the same boundary
_NEAR = 5.0  # in ln pf, or about 1.3 sd: a run this near an event's boundary can speak for it
_SUMMARY = (
    "The model's tangents were blended into a surrogate, and checked by runs at its boundary."
)


def estimates_of(learner: TangentLearner, doubt: str = "") -> dict[Event, Estimate]:
    """Return an estimate for each wanted event. With a `doubt`, none is ok."""
    wanted, runs = learner.wanted, learner.runs
    parts = [part for event in wanted for part in events_for_shares(event)]
    pfs, effective = learner.sums.fine([learner.event, *wanted, *parts])
    sample, margins = learner.sums.rough(wanted)
    of_parts, estimates = iter(pfs[1 + len(wanted) :]), {}
    near = runs.fitted[1:]
    if near:
        observed, residuals = runs.observed(wanted, near), runs.residuals(wanted, near)
    ceiling = learner.correction.applied(pfs[0], effective[0], learner.plan)[2]
    more = cache(partial(learner.sums.several, wanted))

    def failures(column: int) -> tuple[Array, Array]:
        drawn, all_margins = more()
        return drawn.u, drawn.weights * (all_margins[:, column] <= 0)

    for column, event in enumerate(wanted):
        found, correction = float(pfs[column + 1]), Correction()
        shares = shares_from(event, found, np.array([next(of_parts) for _ in event.parts]))
        if found >= _WHOLE * pfs[0]:
            correction = learner.correction
        elif near and (rate := Boundary.of(sample, margins[:, column]).rate):
            close = np.abs(observed[:, column]) < _NEAR / rate
            correction = Correction.borrowed(residuals[close, column], rate)
        pf, low, high = correction.applied(found, effective[column + 1], learner.plan)
        history = learner.history[:-1] if correction is learner.correction else []
        estimate = Estimate(
            pf or None,
            (low, max(min(high, ceiling), pf)),
            low_if_safe=low,
            summary=_SUMMARY,
            shares=shares,
            convergence=[*history, (runs.problem.calls, pf, low, min(high, ceiling))] if pf else (),
            failures=partial(failures, column),
            details={"fitted_runs": len(runs.fitted), "correction": correction.factor},
        )
        estimates[event] = judged(estimate, event, learner, doubt)
    for name in dict.fromkeys(event.name for event in wanted):
        worst = max((e for e in wanted if e.name == name), key=lambda e: estimates[e].pf or 0)
        if estimates[worst].pf and (doubt or estimates[worst].status == "ok"):
            estimates[worst] = _with_design_point(estimates[worst], worst, runs, sample.u)
    return estimates


def _with_design_point(estimate: Estimate, event: Event, runs: TangentRuns, u: Array) -> Estimate:
    """That of a series is its likeliest part's: those of like members are all but as near."""
    if event.logic == "series" and (shares := estimate.shares):
        event = max(event.parts, key=lambda part: shares.get(part.label, 0))

    def margin(points: Array) -> Array:
        return runs.margins([event], points)[:, 0]

    return with_design_point(estimate, margin, u, margin(u) <= 0)


def judged(estimate: Estimate, event: Event, learner: TangentLearner, doubt: str) -> Estimate:
    """Withhold the status ok from an estimate that is in `doubt`, unprobed or imprecise."""
    advice = (
        "Raise max_calls." if learner.runs.problem.remaining is not None else "Try is or subset."
    )
    if doubt:
        # Its interval does not allow for whatever stood in the way.
        return replace(estimate, pf_interval=None).unfinished(
            Note("unconfirmed", f"{doubt} {advice}")
        )
    if event not in learner.probed or width(estimate) > (learner.plan.tolerance or WIDEST):
        return imprecise(estimate, advice)
    return estimate

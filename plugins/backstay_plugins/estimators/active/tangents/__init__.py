"""Active learning where the model gives derivatives. docs/theory/tangents.md has the steps."""

from dataclasses import dataclass, field

import numpy as np

from backstay import Array, Estimate, Event, Note, Problem
from backstay_plugins.estimators.active.estimate import bound, width
from backstay_plugins.estimators.active.plan import EASED_AIM, Plan
from backstay_plugins.estimators.active.tangents.estimates import estimates_of
from backstay_plugins.estimators.active.tangents.learner import NoBoundary, TangentLearner
from backstay_plugins.estimators.active.tangents.lives import lives_from_tangents
from backstay_plugins.estimators.active.tangents.probing import Probing
from backstay_plugins.estimators.active.tangents.runs import OutOfRuns, TangentRuns, Unfit

_PASSES = 4  # each settles two decades of pf; the safer points of a series then keep their bounds


@dataclass
class Learnt:
    """The `estimates` so far, the events `left` to kriging, and the runs that it starts from."""

    left: list[Event]
    points: Array
    estimates: dict[Event, Estimate] = field(default_factory=dict)


def from_tangents(problem: Problem, plan: Plan, rng: np.random.Generator) -> Learnt:
    """Settle the likeliest events from one set of runs, then those of the rest, and so on."""
    runs = TangentRuns(problem)
    probing, learnt = (
        Probing(runs, rng),
        Learnt([e for e in problem.events if not e.during], runs.u),
    )
    estimates, wanted, passes = learnt.estimates, learnt.left, 0
    while wanted:
        learner = TangentLearner(wanted, runs, plan, rng)
        try:
            learner.learn(probing)
        except Unfit as why:
            _give_up(learner, why, learnt)
            break
        found = estimates_of(learner)
        for event, estimate in found.items():
            if event not in estimates or _rank(estimate) < _rank(estimates[event]):
                estimates[event] = estimate
                problem.only(event).report(estimate)
        enough = plan.tolerance or (EASED_AIM if wanted[1:] else 1.0)
        done = {e for e in wanted if estimates[e].status == "ok" and width(estimates[e]) <= enough}
        learnt.left, passes = [event for event in learnt.left if event not in done], passes + 1
        if passes >= _PASSES:
            learnt.left = _unbounded(learnt)
        if not (done or wanted[1:]):
            break
        wanted = learnt.left if done else [max(wanted, key=lambda event: found[event].pf or 0)]
    learnt.left = [
        e for e in _unbounded(learnt) if e not in estimates or estimates[e].status != "ok"
    ]
    lives = [event for event in problem.events if event.during]
    estimates |= lives_from_tangents(lives, runs, probing, plan, rng)
    learnt.left += [event for event in lives if estimates[event].status != "ok"]
    learnt.points = np.delete(runs.u, probing.probes, axis=0)
    return learnt


def _rank(estimate: Estimate) -> tuple[bool, float]:
    return estimate.status != "ok", (estimate.pf_interval or (0, 1))[1] / (estimate.pf or 1)


def _give_up(learner: TangentLearner, why: Unfit, learnt: Learnt) -> None:
    """Keep what there is of the events that have no estimate yet."""
    estimates = learnt.estimates
    if isinstance(why, NoBoundary):
        estimates |= {event: bound(0.0) for event in learner.wanted if event in estimates}
        learnt.left = _unbounded(learnt)
        estimates |= {e: Estimate().unfinished(Note("unexplored", str(why))) for e in learnt.left}
    elif not estimates:
        estimates |= estimates_of(learner, str(why))
    elif not isinstance(why, OutOfRuns):
        doubt = Note("unconfirmed", str(why))
        estimates |= {
            event: Estimate(estimates[event].pf).unfinished(doubt) for event in learner.wanted
        }


def _unbounded(learnt: Learnt) -> list[Event]:
    """Return the events that are left, but for those below a settled point of their series."""
    highs = {e: (each.pf_interval or (0, 1))[1] for e, each in learnt.estimates.items()}
    ceilings: dict[str, float] = {}
    for event in highs.keys() - learnt.left:
        if learnt.estimates[event].status == "ok":
            ceilings[event.name] = max(highs[event], ceilings.get(event.name, 0.0))
    return [event for event in learnt.left if highs.get(event, 1.0) > ceilings.get(event.name, 0.0)]

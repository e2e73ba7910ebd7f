"""Active learning where each run has a random record. docs/theory/records.md describes it."""

from collections import Counter

import numpy as np

from backstay import Array, BudgetExhausted, Estimate, Event, Note, Problem
from backstay_plugins.estimators.active.estimate import width
from backstay_plugins.estimators.active.plan import MOST_FITTED
from backstay_plugins.estimators.active.records.estimate import concluded, so_far
from backstay_plugins.estimators.active.records.learner import FAR, Learner
from backstay_plugins.estimators.active.records.lives import LifeLearner, renewed_with_the_loads
from backstay_plugins.estimators.active.records.runs import Runs
from backstay_plugins.estimators.active.runs import FEWEST as FEWEST_ANSWERS

_AIM = 0.05  # in beta, to either side
_FEWEST = 60  # runs for a pass, beyond one for each variable
_FIRST = 16  # runs, beyond two for each variable
_USUAL = 200  # runs, likewise, where no budget is given: to halve an interval takes 800
_GROWTH = 0.4  # of the runs so far in each batch. They are random, so larger batches cost little
_PROBING = 1 / 3  # of a batch at most: the runs that look for other failure regions
_FAR_SHARE = 0.25  # of an event's runs, for one that will be given as a bound
_MOST_INSTANTS, _MOST_AXES = 100, 200  # each instant takes a second; each variable takes two runs


def under_records(
    problem: Problem, tolerance: float | None, batch: int | None, rng: np.random.Generator
) -> dict[Event, Estimate]:
    """Return an estimate for each event of a problem that has `record_axes`."""
    runs = Runs(problem, rng)
    found = _refusals(runs)
    learners = [
        (LifeLearner if event.during else Learner)(event, runs, rng)
        for event in problem.events
        if event not in found
    ]
    if not learners:
        return found
    extra, fewest = 2 * len(runs.axes), _FEWEST + len(runs.axes)
    if problem.affordable(first := _FIRST + extra) < first:
        raise BudgetExhausted(
            f"With a random record, active learning needs at least {first} runs, and usually "
            f"{_USUAL}. Raise max_calls."
        )
    most = problem.affordable(min(problem.remaining or _USUAL + extra, MOST_FITTED))
    problem.expect(most)
    runs.add(runs.around(first))  # 1. Start
    for learner in [each for each in learners if runs.answers(each.event) < FEWEST_ANSWERS]:
        learners.remove(learner)
        message = f"Only {runs.answers(learner.event)} of the first {first} runs had an answer."
        found[learner.event] = Estimate().unfinished(Note("unconfirmed", message))
    while learners and len(runs) < most:
        for each in (leading := _leading(learners)):
            each.update()  # 2. Fit, and 3. sum
            problem.only(each.event).report(so_far(each))
        early = len(runs) < fewest
        if not (rough := [each for each in leading if early or not _settled(each, tolerance)]):
            break
        step = batch or 1
        count = min(step * max(round(_GROWTH * len(runs) / step), 1), most - len(runs))
        end, probes = len(runs) + count, len(runs) + int(_PROBING * count)
        for each in rough:  # 4. Explore
            each.exploration.probe(each.likely_safe, each.state_pf, probes - len(runs))
        runs.add(_next_runs(rough, end - len(runs), rng))  # 5. Run where failure is likely
    runs.final = True
    while learners:  # one at a time, since each holds a large sample
        (learner := learners.pop(0)).update()
        found[learner.event] = concluded(learner, tolerance, fewest)  # 6. Check
        problem.only(learner.event).report(found[learner.event])
        learner.release()
    return found


def _leading(learners: list[Learner]) -> list[Learner]:
    """Return, of each limit state, the instant whose runs have come nearest to failing."""

    def safety(each: Learner) -> float:
        margins = each.event.combine(each.runs.margins(each.event))
        margins = margins[np.isfinite(margins)]
        return float(margins.mean() / margins.std()) if len(set(margins)) > 1 else np.inf

    safest_first = sorted(learners, key=safety, reverse=True)
    return list({(each.event.name, each.event.during): each for each in safest_first}.values())


def _settled(learner: Learner, tolerance: float | None) -> bool:
    high, beta, low = learner.betas
    if learner.surprised or not learner.explored:
        return False
    if low > FAR:
        return learner.failure_conceivable
    if tolerance:
        return width(so_far(learner)) <= tolerance
    return max(high - beta, beta - low) <= _AIM


def _next_runs(learners: list[Learner], count: int, rng: np.random.Generator) -> Array:
    claims = np.cumsum([_FAR_SHARE if each.betas[1] > FAR else 1.0 for each in learners])
    ends = np.floor(claims / claims[-1] * count + rng.random()).astype(int)
    sizes = zip(learners, np.diff(ends, prepend=0).tolist(), strict=True)
    return np.vstack([each.sites(size) for each, size in sizes if size])


def _refusals(runs: Runs) -> dict[Event, Estimate]:
    problem, reasons = runs.problem, {}
    instants = Counter(event.name for event in problem.events)
    for event in problem.events:
        if len(runs.axes) > _MOST_AXES:
            reasons[event] = (
                f"the response's law can be learnt in at most {_MOST_AXES} variables, and the "
                f"model has {len(runs.axes):,}. Use subset, or a field with fewer modes"
            )
        elif instants[event.name] > _MOST_INSTANTS:
            reasons[event] = (
                f"each of these {instants[event.name]:,} values needs a law of its own, and the "
                f'limit is {_MOST_INSTANTS}. Judge the peak, or give it over = "any"'
            )
        elif event.during and not renewed_with_the_loads(event, runs):
            reasons[event] = (
                "a life can be summed only if each load state has a new record. Give the seed the "
                "shortest interval of the study, or use mc"
            )
    return {
        event: Estimate(
            status="not_applicable", warnings=[Note("random_record", f"With a seed, {reason}.")]
        )
        for event, reason in reasons.items()
    }

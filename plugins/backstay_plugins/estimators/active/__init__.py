"""Active learning with a kriging surrogate, after AK-MCS (Echard, Gayton and Lemaire, 2011).

docs/theory/active.md describes the steps. Those of one round are `Learner.advance`.
"""

from dataclasses import replace

import numpy as np
from pydantic import Field

from backstay import Array, BudgetExhausted, Estimate, Estimator, Event, Problem
from backstay_plugins.estimators.active.correction import MOST_RUNS, corrected
from backstay_plugins.estimators.active.estimate import from_surrogate, judged
from backstay_plugins.estimators.active.instants import in_bands, of_band, rivals
from backstay_plugins.estimators.active.learner import Learner
from backstay_plugins.estimators.active.lives import life_learners
from backstay_plugins.estimators.active.plan import Plan
from backstay_plugins.estimators.active.records import under_records
from backstay_plugins.estimators.active.runs import Runs
from backstay_plugins.estimators.active.schedule import take_turns
from backstay_plugins.estimators.active.tangents import Learnt, from_tangents

_PASSES = 3  # each learns the instants that may be the worst, and that their band left unsettled


class Active(Estimator):
    """Active learning: a failure probability in tens of runs, from a surrogate that checks itself.

    A Gaussian process is refined where its sign is in doubt and probability is high, and tested
    by runs far out in other directions. If it does not settle, sampled runs correct it. Where
    the model gives derivatives, a blend of its tangents is tried first, in about a dozen runs.
    With a `seed` variable it learns the response's law over the records, in about 200 runs.
    """

    knows_at_least = knows_life = knows_records = True

    tolerance: float | None = Field(default=None, ge=0.02, le=0.5)
    """Go on until the 95% interval is within this share of pf. By default it aims at 5%, eases to
    10% for a model that is hard to learn, and accepts 20% if the runs end first. With a seed it
    aims at 0.05 in beta, and accepts 0.6."""
    batch: int | None = Field(default=None, ge=1, le=100)
    """The runs asked for at once: set it to the number of workers. By default 2, growing to an
    eighth of the runs so far. Larger batches save waiting and cost more runs. With a seed, batches
    are large anyway, and this makes each a multiple of it."""

    def estimate_all(self, problem: Problem, rng: np.random.Generator) -> list[Estimate]:
        if problem.record_axes:
            found = under_records(problem, self.tolerance, self.batch, rng)
            return [found[event] for event in problem.events]
        plan = Plan(len(problem.model_axes), self.tolerance, self.batch, problem.differentiable())
        learnt = Learnt(list(problem.events), np.empty((0, problem.dimension)))
        if plan.derivatives:
            learnt = from_tangents(problem, plan, rng)
        fewest = max(plan.fewest_runs, plan.first_runs * plan.derivatives)
        if learnt.left and problem.affordable(fewest) == fewest:
            rest = replace(problem, events=tuple(learnt.left))
            learnt.estimates |= _by_kriging(rest, plan, rng, learnt.points)
        elif not learnt.estimates:
            raise BudgetExhausted(f"Active learning needs at least {fewest} runs. Raise max_calls.")
        return [learnt.estimates[event] for event in problem.events]


def _by_kriging(
    problem: Problem, plan: Plan, rng: np.random.Generator, made: Array
) -> dict[Event, Estimate]:
    runs = Runs(problem, max(plan.first_runs, plan.batch or 0), rng, made)  # 1. Start
    estimates: dict[Event, Estimate] = {}
    learnt = events = in_bands(tuple(each for each in problem.events if not each.during), runs)
    lives = life_learners([each for each in problem.events if each.during], runs, plan, rng)
    for _ in range(_PASSES):
        learners = [Learner(event, runs, plan, rng) for event in events]
        take_turns([*learners, *lives])  # 2 to 6, round by round
        estimates |= _concluded(learners, problem)
        estimates |= {each.lived: each.estimate() for each in lives if each.lived in problem.events}
        if not (events := rivals(estimates, learnt)):
            break
        learnt, lives = learnt + events, []
    return estimates


def _concluded(learners: list[Learner], problem: Problem) -> dict[Event, Estimate]:
    alone = [learner for learner in learners if learner.event in problem.events]
    stalled = [learner for learner in alone if learner.correctable]
    allowance, estimates = problem.limited(MOST_RUNS * min(len(stalled), 3)), {}
    for learner in alone:
        event, estimate, correction = learner.event, from_surrogate(learner), None
        if learner in stalled:  # 7. Correct
            share = 1 / (len(stalled) - stalled.index(learner))
            correction = corrected(learner, allowance.only(event, share=share), estimate)
        estimates[event] = judged(correction or estimate, learner, sampled=bool(correction))
        problem.only(event).report(estimates[event])
    for learner in learners:
        estimates |= {} if learner in alone else of_band(learner)
    return estimates

"""Active learning with a Gaussian-process surrogate."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from backstay import BudgetExhausted, Estimate, Estimator, Event, Note, Problem
from backstay_plugins.estimators.active.correction import corrected
from backstay_plugins.estimators.active.design import first_points, probe_quota
from backstay_plugins.estimators.active.learner import Learner
from backstay_plugins.estimators.active.runs import Runs
from backstay_plugins.estimators.active.verdict import (
    WIDEST,
    from_surrogate,
    judged,
    provisional,
    with_design_point,
)

MOST_VARIABLES = 150
_CONFIRMING = 3
_MOST_LEARNT = 600
_MOST_CORRECTING = 1000


class Active(Estimator):
    """Active learning: a failure probability in tens of runs, from a surrogate that checks itself.

    A Gaussian process is refined where its sign is in doubt and probability is high, and tested
    by runs far out in other directions. If it does not settle, sampled runs correct it.
    """

    tolerance: float | None = Field(default=None, ge=0.01, le=0.5)
    """Stop when the 95% interval is within this share of pf. By default 5%, easing to 10% for a
    model that is hard to learn; if the budget ends first, up to 20% still counts as converged."""
    batch: int | None = Field(default=None, ge=1, le=100)
    """The runs asked for at once: set it to the number of workers. By default 2, growing to an
    eighth of the runs so far. Larger batches save waiting and cost somewhat more runs."""

    def estimate_all(self, problem: Problem, rng: np.random.Generator) -> list[Estimate]:
        d = problem.dimension
        if d > MOST_VARIABLES:
            message = f"Active learning takes up to {MOST_VARIABLES} random variables. Use subset."
            refusal = Estimate(status="not_applicable", warnings=[Note("dimension", message)])
            return [refusal] * len(problem.events)
        if problem.affordable(3) < 3:
            raise BudgetExhausted("Active learning needs at least 3 runs.")
        runs = Runs(problem)
        first = max(d + 4, self.batch or 0)
        problem.expect(first + 2 * probe_quota(d))
        runs.add(first_points(max(min(first, problem.affordable(2 * first) // 2), 3), d, rng))
        learners = [Learner(event, runs, rng) for event in problem.events]
        estimates = [Estimate(status="not_converged")] * len(learners)
        waiting, most = list(range(len(learners))), min(150 + 12 * d, 500)
        spent, stalled = [len(runs)] * len(learners), set()
        while waiting:
            for index in list(waiting):
                learner, before = learners[index], len(runs)
                if any(_within(problem.events[other], learner.event) for other in waiting):
                    continue  # The runs that settle a system's parts mostly settle it too.
                learner.update()
                estimates[index] = provisional(learner)
                problem.report(*estimates)
                if spent[index] >= most or len(runs) >= _MOST_LEARNT:
                    stalled.add(index)
                    waiting.remove(index)
                elif not self._advance(learner, spent[index]):
                    waiting.remove(index)
                spent[index] += len(runs) - before
        for index, learner in enumerate(learners):
            share = 1 / len(stalled) if index in stalled else 0
            estimates[index] = self._conclude(learner, share)
            stalled.discard(index)
            problem.report(*estimates)
        return estimates

    def _aim(self, spent: int, dimension: int) -> float:
        return self.tolerance or 0.05 * min(max(spent / (24 + 2 * dimension), 1), 2)

    def _advance(self, learner: Learner, spent: int) -> bool:
        """Make the runs that an event needs next; False if it needs none, or can have none."""
        problem, belief = learner.runs.problem, learner.belief
        d = problem.dimension
        count = self.batch or max(2, len(learner.runs) // 8)
        problem.expect(4 * count)
        sharp = belief.width <= self._aim(spent, d) or belief.negligible
        overdue = spent >= 30 + 3 * d and len(learner.history) % 2 == 0
        closing = (
            belief.width <= 1.5 * WIDEST
            and problem.affordable(d + 7) < d + 7
            and not learner.explored
        )
        if (sharp or overdue or closing) and learner.explore(self.batch or max(count, 4, d // 2)):
            return True
        if (
            sharp
            and learner.confirmed >= _CONFIRMING
            and (learner.tested >= _CONFIRMING or belief.negligible)
        ):
            return False
        return learner.refine(count) > 0

    def _conclude(self, learner: Learner, share: float) -> Estimate:
        problem = learner.runs.problem
        learner.update()
        estimate = from_surrogate(
            learner, max(min(300_000, 10**7 // len(learner.runs)) // len(problem.events), 20_000)
        )
        summary = f"Active learning from {len(learner.runs):,} runs."
        checked = learner.confirmed >= _CONFIRMING
        part = problem.only(learner.event, share=share).limited(_MOST_CORRECTING)
        if share and learner.belief.width > (self.tolerance or 0.1) and part.affordable(30) == 30:
            before = problem.calls
            if better := corrected(learner, part, self.tolerance or 0.1):
                estimate, checked = replace(better, shares=estimate.shares), True
                summary = f"{summary[:-1]}, corrected by {problem.calls - before:,} sampled runs."
        estimate = judged(
            estimate, learner, 1.2 * self.tolerance if self.tolerance else WIDEST, checked
        )
        return with_design_point(replace(estimate, summary=summary), learner)


def _within(part: Event, system: Event) -> bool:
    return {m.column for m in part.members} < {m.column for m in system.members}

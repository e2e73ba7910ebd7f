"""What an estimator is: probability, and no mechanics."""

import copy
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from backstay.api.errors import BudgetExhausted
from backstay.api.estimate import Estimate, Kind, Note
from backstay.api.options import Options
from backstay.api.problem import Problem


class Estimator(Options):
    """Turns model runs into an `Estimate`. Its fields are the keys of `[estimators.NAME]`.

    Implement `estimate` for one event at a time, or `estimate_all` to serve every limit state
    and instant from one set of runs. Each has a default that is built on the other.
    """

    kind: ClassVar[Kind] = "probability"
    knows_at_least: ClassVar[bool] = False
    """Whether it may be given systems with the logic "at_least". One that reads only margins, and
    never an event's `logic`, is right with them. If False, their results are `not_applicable`."""
    knows_life: ClassVar[bool] = False
    """Whether it may be given events with `during`, which need `Problem.life` and an estimate
    with `years`. If False, their results are `not_applicable`."""
    knows_records: ClassVar[bool] = False
    """Whether it may be given events that depend on a seed: see `Problem.record_axes`. One that
    only draws and counts is right with them. If False, their results are `not_applicable`."""

    def planned_runs(self, problem: Problem) -> int | None:
        """Return the number of runs, if no answer can change it. Only then is a time left shown."""
        return None

    def estimate(self, problem: Problem, rng: np.random.Generator) -> Estimate:
        """Estimate the probability of a problem's only event. All randomness comes from `rng`."""
        if type(self).estimate_all is Estimator.estimate_all:
            raise NotImplementedError("an estimator implements estimate or estimate_all")
        return self.estimate_all(problem, rng)[0]

    def estimate_all(self, problem: Problem, rng: np.random.Generator) -> Sequence[Estimate]:
        """Return an estimate for each of `problem.events`.

        By default each event gets its share of the budget and the same random numbers, so that
        events ask for the same points, and share those runs, wherever the method allows.
        """
        estimates: list[Estimate] = []
        for index, event in enumerate(problem.events):
            follows = index > 0 and problem.events[index - 1].name == event.name
            left = len(problem.events) - index
            part = problem.only(index, share=1 / left, neighbour=estimates[-1] if follows else None)
            try:
                estimate = self.estimate(part, copy.deepcopy(rng))
            except BudgetExhausted as error:
                estimate = (part.best[0] or Estimate()).unfinished(Note("budget", str(error)))
            part.report(estimate)
            estimates.append(estimate)
        return estimates

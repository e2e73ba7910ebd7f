"""Subset simulation."""

import copy
import math
from dataclasses import replace

import numpy as np
from pydantic import Field

from backstay import Array, BudgetExhausted, Estimate, Estimator, Event, Note, Problem
from backstay_plugins.estimators.counting import unfinished
from backstay_plugins.estimators.levels import Level, spread_of, subset_estimate, subset_levels
from backstay_plugins.estimators.shares import margins_of, shares_from

_FEWEST_CHAINS = 50
_WORST_COV = 0.5
_VALUES_PER_LEVEL = 2**22


class Subset(Estimator):
    """Subset simulation: reaches a rare failure through a ladder of ever rarer events.

    It needs no gradient and copes with many variables and several failure regions, for some
    thousands of runs per decade of pf. Its interval allows for correlation along the Markov
    chains and between levels.
    """

    samples: int | None = Field(default=None, ge=10)
    """Samples per level. By default an eighth of the budget; with no budget, 20,000 for a cheap
    model and 1,000 for any other."""
    level_probability: float = Field(default=0.1, ge=0.01, le=0.5)
    """The share of each level that seeds the next."""

    def estimate_all(self, problem: Problem, rng: np.random.Generator) -> list[Estimate]:
        events = problem.events
        done: dict[Event, Estimate] = {}
        # The first level is the same for every event, and is paid for once.
        samples = self._samples(problem, len({event.name for event in events}))
        while left := [event for event in events if event not in done]:
            instants = [event for event in left if event.name == left[0].name]
            instants = instants[: max(_VALUES_PER_LEVEL // samples, 1)]
            names = len({event.name for event in left})
            part = problem.only(left[0], share=min(2 / names, 1))
            done |= self._ladder(part, instants, samples, copy.deepcopy(rng))
            problem.only(left[0]).report(done[left[0]])
        return [done[event] for event in events]

    def _samples(self, problem: Problem, ladders: int) -> int:
        if self.samples or problem.remaining is None:
            return max(problem.affordable(self.samples or (20_000 if problem.cheap else 1000)), 1)
        levels = 8 * math.log(0.1) / math.log(self.level_probability)
        ladders *= 1 if len(problem.events) == ladders else 2
        most = min(200_000, 10**7 // max(problem.dimension, 1))
        return min(max(int(problem.remaining / (levels * ladders)), 10), most)

    def _ladder(
        self, problem: Problem, instants: list[Event], samples: int, rng: np.random.Generator
    ) -> dict[Event, Estimate]:
        """Estimate the first of `instants`, and those others that its samples serve as well."""
        event = problem.event
        carried = (*instants, *event.parts)
        if len(carried) * samples > 2 * _VALUES_PER_LEVEL:
            carried = tuple(instants)

        def margin(u: Array) -> Array:
            return margins_of(carried, problem.evaluate(u))

        levels: list[Level] = []
        try:
            problem.expect(4 * samples)
            for level in subset_levels(
                margin, problem.dimension, samples, rng, self.level_probability
            ):
                levels.append(replace(level, u=level.u[:0]))
                problem.report(subset_estimate(levels))
                problem.expect(max(5 - len(levels), 1) * samples)
        except BudgetExhausted as error:
            best = subset_estimate(levels) if levels else Estimate()
            return {event: unfinished(best, Note("budget", str(error)))}
        own = _judged(levels, 0)
        if event.logic == "series" and len(carried) > len(instants) and own.pf:
            columns = range(len(instants), len(carried))
            parts = [spread_of(levels, [e.margins[:, i] <= 0 for e in levels])[0] for i in columns]
            own = replace(own, shares=shares_from(event, own.pf, np.array(parts)))
        served = {e: _judged(levels, i) for i, e in enumerate(instants) if i and _serves(levels, i)}
        return {event: own, **served}


def _judged(levels: list[Level], column: int) -> Estimate:
    """Return the estimate, as not converged if its interval cannot be trusted."""
    estimate = subset_estimate(levels, column)
    samples, chains = len(levels[0].chain), min(len(level.seeds) for level in levels)
    thresholds = [level.threshold for level in levels[1:]] if column == 0 else []
    estimate = replace(
        estimate,
        summary=f"{len(levels)} level{'s' if levels[1:] else ''} of {samples:,} samples.",
        details={**estimate.details, "samples": samples, "thresholds": thresholds},
    )
    if (
        estimate.pf
        and levels[1:]
        and (chains < _FEWEST_CHAINS or estimate.details["cov"] > _WORST_COV)
    ):
        message = (
            f"With {chains} chains per level the estimate is too rough for its interval to be "
            "trusted. Take more samples."
        )
        return unfinished(estimate, Note("few_chains", message))
    return estimate


def _serves(levels: list[Level], column: int) -> bool:
    """Return whether levels built for one instant suit another about as well as its own would.

    The two margins must order the samples alike, and the failures must lie in the deep levels.
    """
    ranks = np.argsort(np.argsort(levels[0].margins[:, [0, column]], axis=0), axis=0)
    if np.corrcoef(ranks.T)[0, 1] < 0.9:
        return False
    fails = [level.margins[:, column] <= 0 for level in levels]
    pf, cov, _ = spread_of(levels, fails)
    heaviest = 0.0
    for level, failed, deeper in zip(levels, fails, [*levels[1:], None], strict=True):
        if np.any(failed & (level.margins[:, 0] > (deeper.threshold if deeper else -math.inf))):
            heaviest = max(heaviest, level.probability)
    own = spread_of(levels, [level.fails for level in levels])[1]
    return 0 < heaviest < 100 * pf and cov < 1.25 * own

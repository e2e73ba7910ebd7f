"""Subset simulation."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from pydantic import Field

from backstay import Array, BudgetExhausted, Estimate, Estimator, Event, Note, Problem
from backstay.numerics import (
    SubsetLevel,
    subset_levels,
    subset_probability,
)
from backstay_plugins.estimators.importance_sampling.records import has_records
from backstay_plugins.estimators.mc.counting import rough_for_budget
from backstay_plugins.estimators.subset.estimate import subset_estimate
from backstay_plugins.estimators.subset.missed_regions import (
    checked_for_missed_regions,
    room_to_check,
)
from backstay_plugins.failures import equally_likely
from backstay_plugins.systems.shares import (
    margins_for_shares,
    margins_of,
    shares_from,
    shares_in_failures,
)

_FEWEST_CHAINS = 50
_WORST_COV = 0.5
_WORST_WITH_RECORDS = 0.3  # chains that met no severe record are too low, and look the surer for it
_WIDEST = 1.5  # the upper limit over pf, which is as rough as a count of failures may be
_VALUES_PER_LEVEL = 2**22
_NUMBERS_PER_LEVEL = 5 * 10**6  # 40 MB of points, of which a step holds several copies
_USUAL = 1000
_CHECK_PARTS = 10  # the check for missed regions gets one, which widens the interval by only 5%


class Subset(Estimator):
    """Subset simulation: reaches a rare failure through a ladder of ever rarer events.

    It needs no gradient and copes with many variables and several failure regions, for some
    thousands of runs per decade of pf. Its interval allows for correlation along the Markov
    chains and between levels, and it checks that the chains have not been led past a region.
    """

    knows_at_least = knows_records = True

    samples: int | None = Field(default=None, ge=10, le=1_000_000)
    """Samples per level. By default as many as the budget allows; with no budget, 20,000 for a
    cheap model and 1,000 for any other."""
    level_probability: float = Field(default=0.1, ge=0.01, le=0.5)
    """The share of each level that seeds the next."""

    def estimate_all(self, problem: Problem, rng: np.random.Generator) -> list[Estimate]:
        done: dict[Event, Estimate] = {}
        while left := [event for event in problem.events if event not in done]:
            instants = [event for event in left if event.name == left[0].name]
            ladders = len({event.name for event in left}) + min(len(instants) - 1, 1)
            part = problem.only(left[0], share=1 / ladders)
            # With the same numbers for every event, the first level is paid for once.
            done |= self._ladder(part, instants, copy.deepcopy(rng))
            part.report(done[left[0]])
        if problem.remaining is not None and not self.samples:
            return [rough_for_budget(done[event], _WIDEST) for event in problem.events]
        return [done[event] for event in problem.events]

    def _plan(self, problem: Problem) -> tuple[int, int | None]:
        """Return the most samples of a level, and the runs of all levels if a budget sets them."""
        most = max(_NUMBERS_PER_LEVEL // problem.dimension, _USUAL)
        if self.samples or (budget := problem.remaining) is None:
            usual = min(20_000, most) if problem.cheap else _USUAL
            return max(problem.affordable(self.samples or usual), 1), None
        # With less, the levels are too rough to be ok anyway, and had better have every run.
        kept = budget // _CHECK_PARTS if budget >= _CHECK_PARTS * room_to_check(problem) else 0
        return min(200_000, most, max(budget, 1)), max(budget - kept, 1)

    def _ladder(
        self, problem: Problem, instants: list[Event], rng: np.random.Generator
    ) -> dict[Event, Estimate]:
        """Estimate the first of `instants`, and those others that its samples serve as well."""
        event, levels = problem.event, list[SubsetLevel]()
        try:
            samples, runs = self._plan(problem)
            room = max(_VALUES_PER_LEVEL // samples, 1)
            instants = instants[:room]
            parts = event.parts if shares_in_failures(event) and len(event.parts) <= room else ()
            margin = _carrying(problem, tuple(instants), bool(parts))
            problem.expect(runs or 5 * samples)
            for last in subset_levels(
                margin, problem.dimension, samples, rng, self.level_probability, runs=runs
            ):
                levels.append(replace(last, u=np.empty(0)))
                problem.report(subset_estimate(levels))
                problem.expect(runs or max(5 - len(levels), 1) * samples)
        except BudgetExhausted as error:
            best = subset_estimate(levels) if levels else Estimate()
            return {event: best.unfinished(Note("budget", str(error)))}
        worst = _WORST_WITH_RECORDS if has_records(problem) else _WORST_COV
        own = _judged(levels, 0, worst)
        if runs and not own.pf and problem.affordable(len(last.seeds)) < len(last.seeds):
            message = "The budget ran out before the levels reached a failure. Raise max_calls."
            own = own.unfinished(Note("budget", message))
        own = replace(own, failures=equally_likely(last.u[last.fails]))
        if parts and own.pf:
            columns = range(len(instants), len(instants) + len(parts))
            pfs = [
                subset_probability(levels, [e.margins[:, i] <= 0 for e in levels])[0]
                for i in columns
            ]
            own = replace(own, shares=shares_from(event, own.pf, np.array(pfs)))
        if levels[1:] and own.status == "ok":
            own = checked_for_missed_regions(problem, own, last.u[last.fails], rng)
        others = enumerate(instants[1:], 1) if own.status == "ok" else ()
        return {event: own} | {
            e: _judged(levels, i, worst) for i, e in others if _serves(levels, i)
        }


def _carrying(problem: Problem, events: tuple[Event, ...], parts: bool) -> Callable[[Array], Array]:
    """Return the margins of the events, and then if asked those for the first one's shares."""

    def margins(u: Array) -> Array:
        of = partial(margins_of, values=problem.evaluate(u))
        return np.hstack([of(events), margins_for_shares(events[0], of)]) if parts else of(events)

    return margins


def _judged(levels: list[SubsetLevel], column: int, worst_cov: float) -> Estimate:
    """Return the estimate, as not converged if its interval cannot be trusted."""
    estimate = subset_estimate(levels, column)
    samples, chains = len(levels[0].chain), min(len(level.seeds) for level in levels)
    thresholds = [level.threshold for level in levels[1:]] if column == 0 else []
    estimate = replace(
        estimate,
        summary=f"Sampled in {len(levels)} level{'s' if levels[1:] else ''}.",
        details={**estimate.details, "samples": samples, "thresholds": thresholds},
    )
    if (
        estimate.pf
        and levels[1:]
        and (chains < _FEWEST_CHAINS or estimate.details["cov"] > worst_cov)
    ):
        message = (
            f"With {chains} chains per level the estimate is too rough for its interval to be "
            "trusted. Take more samples."
        )
        return estimate.unfinished(Note("few_chains", message))
    return estimate


def _serves(levels: list[SubsetLevel], column: int) -> bool:
    """Return whether levels built for one instant suit another about as well as its own would.

    The two margins must order the samples alike, and the failures must lie in the deep levels.
    """
    ranks = np.argsort(np.argsort(levels[0].margins[:, [0, column]], axis=0), axis=0)
    if np.min(np.corrcoef(ranks.T)) < 0.9:
        return False
    fails = [level.margins[:, column] <= 0 for level in levels]
    pf, cov, _ = subset_probability(levels, fails)
    heaviest = 0.0
    for level, failed, deeper in zip(levels, fails, [*levels[1:], None], strict=True):
        if np.any(failed & (level.margins[:, 0] > (deeper.threshold if deeper else -math.inf))):
            heaviest = max(heaviest, level.probability)
    own = subset_probability(levels, [level.fails for level in levels])[1]
    return 0 < heaviest < 100 * pf and cov < 1.25 * own

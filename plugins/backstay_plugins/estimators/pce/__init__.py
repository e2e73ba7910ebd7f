"""Sparse polynomial chaos expansion (Blatman and Sudret, 2011)."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pydantic import Field

from backstay import Array, BudgetExhausted, Estimate, Estimator, Note, Problem, Values
from backstay.numerics import latin_hypercube
from backstay_plugins.estimators.cornell.margins import Margins, is_single
from backstay_plugins.estimators.pce.bulk import describe
from backstay_plugins.estimators.pce.families import HIGHEST_DEGREE, families
from backstay_plugins.estimators.pce.points import design
from backstay_plugins.estimators.pce.regression import Regression
from backstay_plugins.estimators.pce.tail import Effort, Tail

_FEWEST = 4
_MOST_VARIABLES = 300


class PolynomialChaos(Estimator):
    """Sparse polynomial chaos: moments, Sobol indices, and pf where the margin is smooth.

    Its pf is ok only after fresh runs have confirmed the expansion in the tail.
    """

    knows_at_least = True

    samples: int | None = Field(default=None, ge=_FEWEST, le=5000)
    """The runs that give the moments and Sobol indices; the tail takes more. Default: 10 and 8
    for each variable up to 100, at least 3 for each variable, and 300 more for a cheap model."""
    degree: int = Field(default=HIGHEST_DEGREE, ge=1, le=HIGHEST_DEGREE)
    """The highest degree to try. The leave-one-out error chooses the degree and the terms."""
    precision: float = Field(default=0.1, ge=0.05, lt=1)
    """The result is ok once its interval reaches no further than this share of pf."""

    def estimate_all(self, problem: Problem, rng: np.random.Generator) -> Sequence[Estimate]:
        dimension, events = problem.dimension, problem.events
        if dimension > _MOST_VARIABLES:
            reason = Note("too_many_variables", f"pce takes up to {_MOST_VARIABLES} variables.")
            return [Estimate(status="not_applicable", warnings=[reason])] * len(events)
        problem, size, effort = self._plan(problem)
        problem.expect(size + effort.boundary + effort.scouts)
        u, weights = design(size, dimension, rng)
        margins = Margins(problem)
        values = margins.problem.evaluate(u)
        sides = margins.read(values)
        fit = Regression(families(problem), self.degree)
        sample = latin_hypercube(min(20_000, 2**21 // (dimension + len(events))), dimension, rng)

        estimates = [Estimate()] * len(events)
        order = np.argsort(
            [_safety(values, problem, index, weights) for index in range(len(events))]
        )
        for done, index in enumerate(order.tolist(), start=1):
            event, part = (
                events[index],
                problem.only(index, share=1 if done == len(events) else 0.5),
            )
            members = values.of(event.members)
            if np.isfinite(members).all(axis=1).sum() < _FEWEST:
                reason = Note("partial_moments", "Too few runs had an answer to fit an expansion.")
                estimates[index] = Estimate(status="not_converged", warnings=[reason])
                continue
            bulk = Estimate(summary="From an expansion of each member, tested in the tail.")
            if is_single(event):
                own = sides[:, :, margins.index[event]]
                bulk = describe(fit, u, weights, own, sample, problem.correlated)
            part.report(bulk)
            tail = Tail(part, fit, (u, members, weights), effort, copy.deepcopy(rng))
            estimates[index] = _joined(tail.estimate(self.precision), bulk)
            part.report(estimates[index])
        return estimates

    def _plan(self, problem: Problem) -> tuple[Problem, int, Effort]:
        """Return the problem with a budget, the size of the design and the effort of a test."""
        dimension, budget = problem.dimension, problem.remaining
        size = max(min(10 + 8 * dimension, 100), 3 * dimension)
        scouts = min(16 + 8 * dimension, 160)
        pool = min(100_000, 2**23 // dimension)
        if problem.cheap and (budget is None or budget >= 2000 + 10 * dimension):
            size, effort = size + 300, Effort(60, 5 * scouts, pool)
        else:
            effort = Effort(16, scouts, pool // 2)
            if budget is None:
                tails = (120 + 2 * scouts) * min(len(problem.events), 4)
                problem = problem.limited((self.samples or size) + tails)
            elif budget >= 40:
                size = min(size, budget * 2 // 3)
        size = problem.affordable(self.samples or size)
        if size < _FEWEST:
            raise BudgetExhausted(f"An expansion needs at least {_FEWEST} model runs.")
        return problem, size, effort


def _safety(values: Values, problem: Problem, index: int, weights: Array) -> float:
    """Return an event's mean margin over its sd, so that the likeliest gets the runs first."""
    event = problem.events[index]
    margin = event.combine(values.of(event.members))
    margin = np.where(np.isfinite(margin), margin, 0)
    mean = float(weights @ margin)
    return mean / max(float(weights @ (margin - mean) ** 2) ** 0.5, 1e-150)


def _joined(tail: Estimate, bulk: Estimate) -> Estimate:
    """Return the tail's probability with what is known of the bulk."""
    return replace(
        tail,
        moments=bulk.moments,
        sobol=bulk.sobol,
        draws=bulk.draws,
        summary=bulk.summary,
        details=bulk.details,
        warnings=[*tail.warnings, *bulk.warnings],
    )

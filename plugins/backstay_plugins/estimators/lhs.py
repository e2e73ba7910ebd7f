"""Latin hypercube sampling (McKay, Beckman and Conover, 1979)."""

import math

import numpy as np
from pydantic import Field

from backstay import Array, BudgetExhausted, Estimate, Estimator, Mask, Problem
from backstay.numerics import latin_hypercube
from backstay_plugins.estimators.mc.counting import MOST_STRATIFIED, Tally, over_budget, too_many

_NUMBERS_AT_ONCE = 2**23  # a hypercube of 64 MB
_OUTCOMES_AT_ONCE = 2**26  # as much again for which samples fail, or the interval is not narrowed


class LatinHypercube(Estimator):
    """Latin hypercube sampling: Monte Carlo with every variable evenly covered.

    Its variance is at most that of Monte Carlo with one sample less, and is smaller by what each
    variable explains alone (Stein, 1987). The interval is the binomial one, narrowed by the part
    that the most telling variable is seen to explain.
    """

    knows_at_least = knows_records = True

    samples: int | None = Field(default=None, ge=1, le=MOST_STRATIFIED)
    """The number of samples; by default the whole budget. With no budget either, a million for a
    cheap model (fewer beyond 20 variables), and 1,000 for any other. At most 1e10."""

    def planned_runs(self, problem: Problem) -> int:
        usual = min(10**6, 2 * 10**7 // problem.dimension) if problem.cheap else 1000
        return problem.affordable(self.samples or problem.remaining or usual)

    def estimate_all(self, problem: Problem, rng: np.random.Generator) -> list[Estimate]:
        dimension, total = problem.dimension, self.planned_runs(problem)
        if total == 0:
            raise BudgetExhausted("The budget leaves no run to sample with.")
        if refusals := too_many(problem, total, MOST_STRATIFIED):
            return refusals
        problem.expect(total)
        tally = Tally(problem)
        variance = np.zeros(len(problem.events))
        # A study too large for memory is a row of independent hypercubes.
        cubes = math.ceil(total * dimension / _NUMBERS_AT_ONCE)
        for cube in range(cubes):
            size = (total - tally.samples) // (cubes - cube)
            variance += _count(tally, latin_hypercube(size, dimension, rng))
        binomial = tally.failures * (1 - tally.failures / total)
        estimates = tally.estimates("Latin hypercube", np.maximum(binomial / variance, 1.0))
        return [over_budget(each, total, self.samples or 0) for each in estimates]


def _count(tally: Tally, u: Array) -> Array:
    """Count the failures in one hypercube, and return a bound on the variance of each count.

    In the order of one variable, half the number of changes between failed and safe estimates
    the variance that is left when that variable's own effect is taken out.
    """
    first, pieces = tally.samples, list[Mask]()
    fits = len(u) * len(tally.failures) <= _OUTCOMES_AT_ONCE
    tally.take(
        first + len(u),
        lambda start, end: u[start - first : end - first],
        pieces.append if fits else None,
    )
    changes = np.full(len(tally.failures), float(len(u)))
    if fits:
        fails = np.concatenate(pieces, axis=1)
        for axis in u.T:
            ordered = fails[:, np.argsort(axis)]
            changes = np.minimum(changes, np.count_nonzero(np.diff(ordered), axis=1))
    # The allowance is for a small count of changes, and for having picked the least.
    return np.asarray(changes / 2 + np.sqrt(changes) + 1)

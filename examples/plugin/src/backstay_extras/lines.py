import numpy as np
from pydantic import Field
from scipy.special import ndtr

from backstay import Estimate, Estimator, Note
from backstay.numerics import DesignPointSearch, FailureRegions, latin_hypercube, relative_interval

GRID = np.linspace(-8, 8, 9)  # along each line; a failure between two safe points goes unseen
HALVINGS = 10  # place a root to 0.001, and so the probability beyond it to 1%


class LineSampling(Estimator):
    """Line sampling (Koutsourelakis, Pradlwarter and Schuëller, 2004)."""

    knows_at_least = True  # it reads margins alone, so any system will do

    lines: int = Field(90, ge=20)
    """For each failure region. Each takes about 19 model runs."""

    def estimate(self, problem, rng):
        search = DesignPointSearch(problem.margin, problem.dimension)
        if (point := search.nearest()) is None:
            return Estimate().unfinished(Note("no_direction", "No design point was found."))
        regions = FailureRegions(search, [point])
        regions.explore(60, rng)
        alphas = np.array([each.alpha for each in regions.points])  # the important directions
        p = sum(self.along(problem, alphas, k, rng) for k in range(len(alphas)))
        pf = min(p.mean(), 1)
        error = p.std(ddof=1) / self.lines**0.5 + pf * (regions.beta + 1) / 2**HALVINGS
        if regions.explored and error < 0.2 * pf:
            return Estimate(pf, relative_interval(pf, error / pf, self.lines - 1))
        return Estimate(pf or None).unfinished(Note("imprecise", "Use more lines, or `subset`."))

    def along(self, problem, alphas, k, rng):
        """Return the probability on lines parallel to alphas[k], where that direction leads."""

        def fails(u):
            return (problem.margin(u) <= 0) & ((u @ alphas.T).argmax(axis=1) == k)

        feet = latin_hypercube(self.lines, problem.dimension, rng)
        feet -= np.outer(feet @ alphas[k], alphas[k])
        failed = np.transpose([fails(feet + t * alphas[k]) for t in GRID])
        line, cell = np.nonzero(np.diff(failed))
        entering, root = ~failed[line, cell], GRID[cell] + 1
        for step in 0.5 ** np.arange(1, HALVINGS + 1 if len(line) else 0):  # bisection
            root += np.where(fails(feet[line] + np.outer(root, alphas[k])) == entering, -step, step)
        return failed[:, 0] + np.bincount(line, np.where(entering, 1, -1) * ndtr(-root), self.lines)

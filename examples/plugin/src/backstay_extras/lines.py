import numpy as np
from pydantic import Field
from scipy.special import expit, ndtr, stdtrit

from backstay import Estimate, Estimator, Note

GRID = np.linspace(-8, 8, 9)  # along each line; a failure between two safe points goes unseen
NEAR = ndtr(GRID + 2) - ndtr(GRID - 2)  # the most that a failed run there can stand for
HALVINGS, SPREAD = 8, 2.5


class LineSampling(Estimator):
    """Line sampling: the exact probability along random lines that run towards failure."""

    lines: int = Field(100, ge=20)
    """Each takes about 17 model runs. Fewer are drawn if the budget requires it."""

    def estimate(self, problem, rng):
        size = problem.dimension
        probes = problem.margin(np.vstack([np.zeros(size), np.eye(size)]))
        if not np.isfinite(probes).all() or not (probes[0] - probes[1:]).any():
            note = Note("no_direction", "The margin has no slope near the median point.")
            return Estimate(status="not_applicable", warnings=[note])
        direction = (probes[0] - probes[1:]) / np.linalg.norm(probes[0] - probes[1:])
        cost = len(GRID) + 2 * HALVINGS  # allows for two crossings on every line
        count = max(problem.affordable(self.lines * cost) // cost, 20)
        # Every other line lies far out, to meet failure regions at the side; weights undo that.
        feet = rng.standard_normal((count, size)) * np.resize([1, SPREAD], count)[:, None]
        feet -= np.outer(feet @ direction, direction)
        weights = expit((size - 1) * np.log(SPREAD) - (feet**2).sum(1) * (1 - SPREAD**-2) / 2)
        weights /= weights.sum()

        points = feet[:, None] + GRID[:, None] * direction
        g = problem.margin(points.reshape(-1, size)).reshape(count, -1)
        p, in_doubt = (g[:, 0] <= 0) * 1.0, weights @ np.isneginf(g) @ NEAR
        line, cell = np.nonzero(np.diff(g <= 0))
        entering, t, step = g[line, cell] > 0, GRID[cell] + 1, 1.0
        for _ in range(HALVINGS if len(line) else 0):
            step /= 2
            margin = problem.margin(feet[line] + np.outer(t, direction))
            t += np.where((margin <= 0) == entering, -step, step)
            in_doubt += weights[line] @ (np.isneginf(margin) * NEAR[cell])
        p[line] = 0  # these fail past each entry, up to the next exit
        leaving = ~entering & (np.diff(line, prepend=-1) > 0)
        np.add.at(p, line, np.where(leaving, ndtr(t), np.where(entering, 1, -1) * ndtr(-t)))

        pf = float(np.clip(weights @ p, 0, 1))
        sampling = stdtrit(1 / (weights**2).sum() - 1, 0.975) * np.linalg.norm(weights * (p - pf))
        roots = weights[line] @ (ndtr(step - abs(t)) - ndtr(-abs(t)))
        error = sampling + roots + 2 * ndtr(GRID[0])
        if error < 0.4 * pf:
            # A few lines carry much of pf, so a sample that lacks them understates the error too.
            interval = (pf - error, pf / (1 - error / pf) ** 1.5)
            return Estimate(pf, interval, low_if_safe=interval[0] - in_doubt)
        note = Note("imprecise", "The lines disagree or meet no failure. Use more, or `subset`.")
        return Estimate(pf or None, status="not_converged", warnings=[note])

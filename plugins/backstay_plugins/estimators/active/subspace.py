"""The few directions in which a margin of many variables varies (Constantine et al., 2014).

Every gradient of such a margin lies among them, so each one that is measured adds a direction.
"""

import math
from functools import partial

import numpy as np

from backstay import Array, Event, Tangent
from backstay_plugins.estimators.active.outputs import Margins, Responses
from backstay_plugins.estimators.active.runs import Observed, Runs
from backstay_plugins.estimators.active.spaces import Space

_MOST_DIRECTIONS = 12  # more would be no easier to learn than the variables themselves
_FAINT = 1e-3  # of a gradient: a new direction with less is an error of the differences
_STEPS = 1e-4, 0.5  # sd: the range of a difference's step
_CLEAN = 0.01  # the share of a gradient that noise may take
_RULER, _ORDER = 0.01 * np.arange(1, 7), 4  # sd along a line, and the differences that leave noise
_BLOCK = 100  # runs at once, so that a thousand variables take little memory


class Subspace:
    """The gradients of one event's outputs, in each of the runs' spaces."""

    def __init__(self, event: Event, runs: Runs, outputs: Margins | Responses) -> None:
        self._problem, self._runs, self._outputs = runs.problem.only(event), runs, outputs
        self._gradients: list[list[Array]] = []
        self.spaces: list[Space] = []
        """The projections onto the directions."""
        self.basis: Array | None = None
        """Columns of standard space: the directions, and the axes that do not feed the model."""

    def __len__(self) -> int:
        return len(self._gradients)

    def extend(self, u: Array) -> None:
        """Measure the gradients at a run: on its tangent, or by a run for each axis."""
        runs, problem = self._runs, self._problem
        tangent = problem.tangents(u)[0] if problem.differentiable() else None
        if tangent is None:
            if problem.affordable(len(runs.axes)) < len(runs.axes) and problem.differentiable():
                return
            runs.step = runs.step or self._step()
        step = _STEPS[0] if tangent else runs.step
        points = np.vstack([u, u + runs.placed(step * np.eye(len(runs.axes)))])
        rises = (table := self._table(points, tangent))[1:] - table[0]
        good = np.isfinite(rises).all(axis=1)
        moves = [((x := space(points))[1:] - x[0])[good] for space in runs.spaces]
        self._gradients.append([np.linalg.lstsq(each, rises[good])[0] for each in moves])
        bases = [
            span(np.hstack(each), _MOST_DIRECTIONS) for each in zip(*self._gradients, strict=True)
        ]
        pairs = zip(runs.spaces, bases, strict=True)
        self.spaces = [partial(_projected, space, basis) for space, basis in pairs if basis.size]
        others = np.delete(np.eye(len(u)), runs.axes, axis=1)
        self.basis = np.hstack([runs.placed(bases[0].T).T, others]) if bases[0].size else None

    def _step(self) -> float:
        """As short as the noise allows, which high differences show (Moré and Wild, 2011)."""
        runs, d = self._runs, len(self._runs.axes)
        line = self._table(runs.u[1] + runs.placed(np.outer(_RULER, np.full(d, d**-0.5))))
        noise = np.abs(np.diff(line, _ORDER, axis=0)).max(axis=0)
        noise /= math.sqrt(math.comb(2 * _ORDER, _ORDER))
        scatter = np.nanstd(self._table(runs.u[:_BLOCK]), axis=0)
        # Output that is rounded too coarsely to move at all shows no noise either.
        if not (moving := np.ptp(line, axis=0) > 0).any():
            return _STEPS[1]
        share = float(np.median(noise[moving] / scatter[moving]))
        return float(np.clip(share * math.sqrt(d) / _CLEAN, *_STEPS))

    def _table(self, u: Array, tangent: Tangent | None = None) -> Array:
        """Run the points, and return the outputs (n, outputs): NaN where there is no answer."""
        problem, formulas, blocks = self._problem, self._problem.formulas(), []
        for block in np.array_split(u, math.ceil(len(u) / _BLOCK)):
            values = problem.predicted(block, tangent) if tangent else problem.evaluate(block)
            margins = values.of(problem.event.members)
            seen = Observed(block, margins, formulas.responses(values) if formulas else {})
            table = np.hstack(self._outputs.tables(seen))
            blocks.append(np.where(seen.answered[:, None], table, np.nan))
        return np.vstack(blocks)


def span(gradients: Array, most: int) -> Array:
    """Return orthonormal columns that span the gradients, by Gram-Schmidt with pivoting."""
    sizes = np.linalg.norm(gradients, axis=0)
    left, basis = gradients[:, sizes > 0] / sizes[sizes > 0], list[Array]()
    while len(basis) < most and (sizes := np.linalg.norm(left, axis=0)).size:
        if sizes[best := int(sizes.round(6).argmax())] < _FAINT:
            break
        basis.append(direction := left[:, best] / sizes[best])
        left = left - np.outer(direction, direction @ left)
    return np.reshape(basis, (-1, len(gradients))).T


def _projected(space: Space, basis: Array, u: Array) -> Array:
    return space(u) @ basis

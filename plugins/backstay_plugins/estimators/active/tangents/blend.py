"""A surrogate of the responses from tangents, weighted by inverse distance (Shepard, 1968)."""

from collections.abc import Sequence

import numpy as np

from backstay import Array, Tangent

_AT_ONCE = 2**17  # values of tangents in one block, so that the work stays in the processor's cache
_FEWEST_ROWS = 64  # points, below which products of matrices are slow
_ELEMENTWISE = 150  # multiplications in such a product that take as long as one weight


class Blend:
    """Maps the model's inputs (n, inputs) to responses (n, outputs).

    A distance in hundreds of inputs says little. So each output measures it only in the directions
    in which its gradients differ, its active subspace (Constantine et al., 2014): those are the
    ones in which a tangent goes wrong. The coordinates there are the tangents' own disagreements.
    """

    def __init__(self, tangents: Sequence[Tangent]) -> None:
        self._origin = tangents[0].inputs
        self._slopes = np.stack([each.jacobian for each in tangents], axis=1)
        self._levels = np.stack([each(self._origin) for each in tangents], axis=1)[..., None]
        self._runs = self._centred(self._changes(np.array([each.inputs for each in tangents])))
        self._sizes = np.sum(self._runs**2, axis=1)[..., None]
        # Below this, a squared distance is rounding, as where all the gradients are the same.
        self._least = 1e-14 * self._sizes.max(axis=1, keepdims=True) + 1e-300

    @property
    def work(self) -> int:
        """About how many multiplications a point takes."""
        outputs, runs, inputs = self._slopes.shape
        return int(outputs * runs * (inputs + runs + _ELEMENTWISE))

    def __call__(self, inputs: Array) -> Array:
        rows = max(_AT_ONCE // self._levels.size, _FEWEST_ROWS)
        blocks = (inputs[row : row + rows] for row in range(0, len(inputs) or 1, rows))
        return np.vstack([self._block(block) for block in blocks])

    def _block(self, inputs: Array) -> Array:
        changes = self._changes(inputs)
        own = self._centred(changes)
        squares = self._sizes - 2 * self._runs.transpose(0, 2, 1) @ own
        squares += np.einsum("kln,kln->kn", own, own)[:, None]
        np.maximum(squares, self._least, out=squares)
        # A tangent errs by the square of its distance, so its weight must fall far faster.
        near = squares.min(axis=1, keepdims=True) / squares
        weights = near * near * near
        changes += self._levels
        return np.asarray(np.einsum("kln,kln->kn", weights, changes) / weights.sum(axis=1)).T

    def _changes(self, inputs: Array) -> Array:
        """Return (outputs, runs, n): by how much each tangent has changed since the first run."""
        outputs, runs, width = self._slopes.shape
        changes = self._slopes.reshape(-1, width) @ (inputs - self._origin).T
        return changes.reshape(outputs, runs, len(inputs))

    @staticmethod
    def _centred(changes: Array) -> Array:
        return np.asarray(changes - changes.mean(axis=1, keepdims=True))

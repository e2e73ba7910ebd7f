"""A run with derivatives, as an estimator sees it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from backstay.api.arrays import Array, Rows


@dataclass(frozen=True, eq=False)
class Tangent:
    """The responses that the limit states read, as linear functions of the model's inputs.

    inputs: (inputs,) of the run, as `Problem.inputs` gives them.
    responses: (outputs,) of the run, with a place for each value of a series.
    jacobian: (outputs, inputs).

    Where the provider has named `Rivals`, a call gives the largest or least of several planes.
    """

    inputs: Array
    responses: Array
    jacobian: Array
    _rivals: Array = field(default_factory=lambda: np.empty((0, 3)), repr=False)
    """A row for each: its output, 1 or for the least -1, its value, and its derivatives."""

    @property
    def size(self) -> int:
        """The number of derivatives that it holds."""
        return self.jacobian.size + self._rivals.size

    def __call__(self, inputs: Array) -> Array:
        """Return the responses (n, outputs) that it foretells for `inputs` (n, inputs)."""
        found = self._plane(self.responses, self.jacobian, inputs)
        for outputs, signs, rows in self._layers:
            rivals = self._plane(rows[:, 2], rows[:, 3:], inputs)
            found[outputs] = signs * np.maximum(signs * found[outputs], signs * rivals)
        return np.asarray(found.T)

    def _plane(self, values: Array, slopes: Array, inputs: Array) -> Array:
        return np.asarray(slopes @ inputs.T + (values - slopes @ self.inputs)[:, None])

    @cached_property
    def _layers(self) -> list[tuple[Rows, Array, Array]]:
        """The rivals in sets, none of which has two for one output."""
        layers, left = [], self._rivals
        while len(left):
            outputs, first = np.unique(left[:, 0].astype(np.intp), return_index=True)
            layers.append((outputs, left[first, 1:2], left[first]))
            left = np.delete(left, first, axis=0)
        return layers

"""Importance sampling on a surrogate (Echard et al., 2013), in the directions that it varies in."""

from collections.abc import Callable, Sequence

import numpy as np

from backstay import Array
from backstay.numerics import Gaussian, ImportanceSampler, WeightedSample

_HINTS, _WIDE = 1000, 2.5  # free points, and their sd, to find what no slope leads to
_NUMBERS = 10**7  # in one sample: 80 MB


class Sampler:
    """Draws points of standard space, from a density that follows a surrogate's failures.

    With a `basis` (dimension, k) it adapts along those columns only, and stays standard across
    them. A density that is fitted in hundreds of directions is mostly noise.
    """

    def __init__(self, dimension: int, basis: Array | None, rng: np.random.Generator) -> None:
        self.basis, self._dimension, self._rng = basis, dimension, rng
        self._adapted = dimension if basis is None else basis.shape[1]
        self._sampler = ImportanceSampler([Gaussian(np.zeros(self._adapted))], rng, latin=False)

    def draw(self, size: int) -> WeightedSample:
        """Return fresh weighted points: `size`, or as many as memory allows."""
        sample = self._sampler.draw(min(size, _NUMBERS // self._dimension))
        return WeightedSample(self._completed(sample.u), sample.weights)

    def follow(
        self,
        margin: Callable[[Array], Array],
        failed: Array,
        known: Sequence[tuple[Array, float]] = (),
    ) -> None:
        """Move to where the margin is at most zero, as it was in the runs that `failed`.

        `known` are design points with their shares, which add up to 1.
        """
        known = [(u if self.basis is None else u @ self.basis, share) for u, share in known]
        wide = _WIDE * self._rng.standard_normal((_HINTS, self._adapted))
        hints = np.vstack([failed if self.basis is None else failed @ self.basis, wide])
        self._sampler.follow(lambda z: margin(self._completed(z)), hints, known)

    def _completed(self, z: Array) -> Array:
        if self.basis is None:
            return z
        u = self._rng.standard_normal((len(z), self._dimension))
        u += (z - u @ self.basis) @ self.basis.T
        return u

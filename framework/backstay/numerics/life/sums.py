"""Running sums of weighted first failures, and the probabilities that they give."""

import math

import numpy as np

from backstay.api.arrays import Array, Mask
from backstay.numerics.sampling.weighted import WeightedMean


class _Moments:
    """Sums of the powers of terms (columns, n, readings), without keeping the terms."""

    def __init__(self) -> None:
        self._powers: Array | float = 0.0
        self._largest: Array | float = 0.0

    def add(self, terms: Array) -> None:
        squares = terms * terms
        sums = [terms.sum(axis=1), squares.sum(axis=1), (squares * squares).sum(axis=1)]
        self._powers = self._powers + np.array(sums)
        self._largest = np.maximum(self._largest, terms.max(axis=1, initial=0.0))

    def means(self, reading: int, n: int) -> list[WeightedMean]:
        powers, largest = np.asarray(self._powers), np.asarray(self._largest)
        return [
            WeightedMean(
                min(total / n, 1.0),
                math.sqrt(max(squares / total**2 - 1 / n, 1 / n**2)),
                total**2 / squares,
                most / total,
                min(squares**2 / fourths, n - 1),
            )
            if fourths > 0
            else WeightedMean(0.0)
            for total, squares, fourths, most in np.vstack(
                [powers[..., reading], largest[:, reading]]
            ).T.tolist()
        ]


class LifeSums:
    """What `LifeSampler.add` has found. The methods take the number of a reading."""

    def __init__(self) -> None:
        self.samples = 0
        self._first, self._so_far, self._state = _Moments(), _Moments(), _Moments()

    def _add(self, weights: Array, fails: Mask, first: Array, years: int) -> None:
        """Take states with their weights, and their failures and first failures at each age."""
        self.samples += len(weights)
        hits = np.flatnonzero(fails.any(axis=(0, 2)))
        terms = first[:, hits] * weights[hits, None]
        self._first.add(terms)
        self._so_far.add(np.cumsum(terms, axis=0))
        states = fails[:, hits].sum(axis=0, keepdims=True) / years
        self._state.add(states * weights[hits, None])

    def so_far(self, reading: int = 0) -> list[WeightedMean]:
        """Return the probability of failing by the end of each year."""
        return self._so_far.means(reading, self.samples)

    def first(self, reading: int = 0) -> list[WeightedMean]:
        """Return the probability of failing in each year for the first time."""
        return self._first.means(reading, self.samples)

    def state(self, reading: int = 0) -> WeightedMean:
        """Return the probability that one state fails, at any age of the whole life alike."""
        return self._state.means(reading, self.samples)[0]

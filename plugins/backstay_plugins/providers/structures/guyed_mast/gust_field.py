"""Gusts that differ from place to place, as sums of cosines (Shinozuka and Jan 1972)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from backstay import Array

_HELD = 200_000  # coherences that are held at once: few enough to stay in the processor's cache
_JITTER = 1e-9  # on the diagonal, so that two stations may coincide
_NONE = 40.0  # the exponent past which a coherence is below rounding


class Stations(NamedTuple):
    """Where the gusts are made.

    points: (stations, 3) in m.
    lengths: of shaft or guy that each stands for, m; 0 for the wind at a point.
    """

    points: Array
    lengths: Array


class Storm(NamedTuple):
    """The wind over its mean, (times, stations). One column stands for all stations."""

    times: Array
    ratios: Array

    def at(self, times: Array | Sequence[float]) -> Array:
        """Interpolate linearly, and hold the last value."""
        place = np.interp(times, self.times, np.arange(len(self.times)))
        before = np.minimum(place.astype(int), len(self.times) - 2)
        share = (place - before)[:, None]
        ratios: Array = (1 - share) * self.ratios[before] + share * self.ratios[before + 1]
        return ratios


def coherent_waves(
    stations: Stations, speeds: Array, decay: float, frequencies: Array, seed: int
) -> Array:
    """Return complex Gaussian amplitudes (stations, frequencies), of mean square 1 at a point.

    Their root-coherence is exp(-decay x frequency x distance / mean of the two `speeds`), after
    Davenport (1961). A station takes the same random numbers whatever follows it in the list.
    """
    points, count = stations.points, len(stations.points)
    distances = np.linalg.norm(points[:, None] - points, axis=-1)
    delays = decay * distances / ((speeds[:, None] + speeds) / 2)
    noise = np.random.default_rng(seed).standard_normal((count, len(frequencies), 2)) / np.sqrt(2)
    waves = np.empty_like(noise)
    block = max(_HELD // count**2, 1)
    for start in range(0, len(frequencies), block):
        some = slice(start, start + block)
        exponents = np.minimum(frequencies[some, None, None] * delays, _NONE)
        mixed = _factor(np.exp(-exponents)) @ noise[:, some].swapaxes(0, 1)
        waves[:, some] = mixed.swapaxes(0, 1)
    spans = decay * np.outer(stations.lengths / speeds, frequencies)
    amplitudes: Array = (waves[..., 0] + 1j * waves[..., 1]) * _admittance(spans)
    return amplitudes


def _factor(coherences: Array) -> Array:
    """Return Cholesky's factor of each matrix."""
    jitter = _JITTER * np.eye(coherences.shape[-1])
    try:
        factors = np.linalg.cholesky(coherences + jitter)
    except np.linalg.LinAlgError:
        # Where the mean speed varies, Davenport's formula can be slightly indefinite.
        values, vectors = np.linalg.eigh(coherences)
        roots = vectors * np.sqrt(np.maximum(values, 0))[:, None]
        roots /= np.linalg.norm(roots, axis=-1, keepdims=True)
        factors = np.linalg.cholesky(roots @ roots.swapaxes(1, 2) + jitter)
    return np.asarray(factors)


def _admittance(spans: Array) -> Array:
    """Weaken gusts that are smaller than a station's length, which they would strike as a whole.

    Along a row of stations the coherences sum to coth(span / 2), and their integral is 2 / span.
    With the root of that ratio, the force on a long member does not depend on its division.
    """
    half = np.maximum(spans / 2, _JITTER)
    factors: Array = np.sqrt(np.tanh(half) / half)
    return factors

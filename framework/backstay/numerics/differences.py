"""Differences of functions that cost no run, and a test of derivatives against a difference."""

from collections.abc import Callable

import numpy as np

from backstay.api.arrays import Array

_STEP = 1e-5  # sd: a central difference is then good to ten digits
_AT_ONCE = 2**20  # numbers of u


def central_gradients(margins: Callable[[Array], Array], u: Array) -> Array:
    """Return the gradients (k, dimension) at one point of k `margins` that cost no run.

    They are (n, k) at n points. This carries a model's derivatives through any law, copula, curve
    or formula alike.
    """
    parts = []
    for axes in np.array_split(np.arange(len(u)), len(u) ** 2 // _AT_ONCE + 1):
        moves = _STEP * (axes[:, None] == np.arange(len(u)))
        ahead, behind = np.split(margins(np.vstack([u + moves, u - moves])), 2)
        with np.errstate(invalid="ignore"):
            parts.append((ahead - behind) / (2 * _STEP))
    return np.vstack(parts).T


def secant_misfit(change: Array, start: Array, end: Array) -> Array:
    """Return by what share of its size each `change` over a step defies the slopes at its ends.

    `start` and `end` (changes, variables) are the slopes times the step. A true change lies between
    their sums, even across a kink. The terms' length is the size, as their sum may happen to be 0.
    """
    first, last = start.sum(axis=-1), end.sum(axis=-1)
    beyond = np.abs(change - (first + last) / 2) - np.abs(last - first) / 2
    size = np.maximum(np.linalg.norm(start + end, axis=-1) / 2, np.abs(change))
    return np.asarray(np.maximum(beyond, 0) / np.maximum(size, 1e-300))

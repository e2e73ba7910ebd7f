"""The modes of a random field, without the covariance matrix of all its points.

A low-rank factor comes from a few of the matrix's columns, by randomly pivoted Cholesky (Chen,
Epperly, Tropp and Webber, 2025). Its singular vectors are the modes (Harbrecht, Peters and
Schneider, 2012). What the factor leaves out is known exactly, so the variance kept is no estimate.
"""

from functools import lru_cache
from typing import Literal

import numpy as np

from backstay.api.arrays import Array
from backstay.api.errors import InputError

Kernel = Literal["gaussian", "exponential"]

KEPT = 0.999
"""The share of a field's variance that its modes hold."""
MOST_MODES = 3_000
_MOST_NUMBERS = 3 * 10**7  # in the factor: 240 MB
# A point far from all others holds little of the whole variance, and could lose all of its own.
_KEPT_EVERYWHERE = 0.9
_FINE, _COARSE = 1e-6, 3e-4  # of the variance, that the factor may leave out
_QUICK = 1_000  # columns: up to here the fine factor takes under a second
_BLOCK = 64  # columns at once, so that the work is in products of matrices
_DEPENDENT = 1e-10  # the variance of a column that adds nothing but rounding errors


def modes(points: Array, kernel: Kernel) -> Array:
    """Return the map (points, modes) from independent normal variables to a field of variance 1.

    `points` are in correlation lengths. Each row is scaled up for the modes that were cut, so that
    every point keeps its law.
    """
    return _modes(points.tobytes(), points.shape[1], kernel)


@lru_cache(4)
def _modes(points: bytes, width: int, kernel: Kernel) -> Array:
    from threadpoolctl import threadpool_limits

    # The last digits of a threaded BLAS depend on its threads, and a journal knows every digit.
    with threadpool_limits(1):
        factor = _factor(np.frombuffer(points).reshape(-1, width), kernel)
        variances, turns = (each[..., ::-1] for each in np.linalg.eigh(factor @ factor.T))
        count = int(np.searchsorted(np.cumsum(variances), KEPT * factor.shape[1])) + 1
        while (found := factor.T @ turns[:, :count]).shape[1] < len(factor):
            if np.einsum("ij,ij->i", found, found).min() >= _KEPT_EVERYWHERE:
                break
            count += count // 10 + 1
    signs = np.where(np.linspace(1, 2, len(found)) @ found < 0, -1.0, 1.0)
    return np.asarray(found * signs / np.linalg.norm(found, axis=1, keepdims=True))


def _factor(points: Array, kernel: Kernel) -> Array:
    """Return rows (rank, points) whose products are the covariances, but for a little variance."""
    size, rng = len(points), np.random.default_rng(0)
    most = min(MOST_MODES, _MOST_NUMBERS // size, size)
    factor, left, rank = np.empty((most + _BLOCK, size)), np.ones(size), 0
    while left.mean() > (_FINE if rank < _QUICK else _COARSE) or left.max() > 1 - _KEPT_EVERYWHERE:
        count = min(_BLOCK, int(np.count_nonzero(left)))
        pivots = rng.choice(size, count, replace=False, p=left / left.sum())
        rows = _covariances(points[pivots], points, kernel)
        rows -= factor[:rank, pivots].T @ factor[:rank]
        variances, turns = np.linalg.eigh(rows[:, pivots])
        new = variances > _DEPENDENT
        rows = (turns[:, new] / np.sqrt(variances[new])).T @ rows
        factor[rank : (rank := rank + len(rows))] = rows
        gains = np.einsum("ij,ij->j", rows, rows)
        left = np.maximum(left - gains, 0)
        left[pivots] = 0
        # Later columns gain less than these did, so this is the fewest that would do.
        fewest = rank + len(rows) * max(left.mean() - _COARSE, 0) / max(gains.mean(), _DEPENDENT)
        if size > most and fewest > most:
            advice = "the gaussian kernel, " if kernel == "exponential" else ""
            raise InputError(
                f"this field needs more than {most:,} modes to hold {KEPT:.1%} of its variance at "
                f"{size:,} points. Use {advice}a longer correlation_length, or fewer points"
            )
    return factor[:rank]


def _covariances(some: Array, points: Array, kernel: Kernel) -> Array:
    squares = sum((a[:, None] - b) ** 2 for a, b in zip(some.T, points.T, strict=True))
    return np.asarray(np.exp(-(squares if kernel == "gaussian" else np.sqrt(squares))))

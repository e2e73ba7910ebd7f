"""Signs of a jump in a response that also scatters from record to record."""

import math

import numpy as np

from backstay.api.arrays import Array, Mask

_NEIGHBOURS = 6  # of each run
_CLUSTERED = 3.5  # sd of Moran's I: chance gives that once in a few thousand studies
_NEAR = 2.5  # times the usual gap between neighbours: further apart, the trend adds too much
_APART = 1.5  # times the range of all other values: a gap that no tail leaves
_LEAP, _PAIRS = 10.0, 3  # times the usual difference, which is 9 sd, and between so many pairs


def jumps(x: Array, y: Array, z: Array, exact: Mask) -> bool:
    """Return whether neighbours in `x` differ vastly in `y`, or share large normal scores `z`.

    Runs that are not `exact` lie on a floor or a cap.
    """
    every, x, y, z = y, x[exact], y[exact], z[exact]
    if len(z) <= 2 * _NEIGHBOURS:
        return False
    gaps = np.diff(np.sort(every))
    if gaps.max() > _APART * (np.ptp(every) - gaps.max()):
        return True  # such as a huge number that stands for a collapse
    squares = np.einsum("ij,ij->i", x, x)
    gaps = np.maximum(squares[:, None] + squares - 2 * x @ x.T, 0)
    if not gaps.any():
        return False  # the record is the only input
    np.fill_diagonal(gaps, np.inf)
    near = np.zeros(gaps.shape, dtype=bool)
    np.put_along_axis(near, np.argsort(gaps, axis=1)[:, :_NEIGHBOURS], True, axis=1)
    near |= near.T
    close = near & (gaps <= _NEAR**2 * np.median(gaps[near]))
    return _leaps(y, close) or _clustered(np.abs(z), near)


def _leaps(y: Array, near: Mask) -> bool:
    """One severe record differs from all its neighbours, so runs on both sides are counted."""
    rises = y[:, None] - y
    leaps = near & (rises > _LEAP * np.median(np.abs(rises[near])))
    return bool(min(leaps.any(axis=0).sum(), leaps.any(axis=1).sum()) >= _PAIRS)


def _clustered(sizes: Array, near: Mask) -> bool:
    """Test Moran's I (1950) against its standard deviation where the places do not matter."""
    sizes = sizes - sizes.mean()
    return bool(sizes @ near @ sizes > _CLUSTERED * sizes.var() * math.sqrt(2 * near.sum()))

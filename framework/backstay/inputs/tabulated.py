"""Speeds up a quantile map with piecewise polynomials, wherever they are as good as exact."""

from collections.abc import Callable

import numpy as np

from backstay.api.arrays import Array

_REACH = 8
_CELLS_PER_UNIT = 32
_DEGREE = 5
_TOLERANCE = 2e-13


def tabulate(exact: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """Return a map that equals the rising map `exact` to about 1e-13 of its value.

    Each cell is fitted at Chebyshev nodes and checked where the error would peak. Points in a
    cell that fails the check (a kink, a steep tail) or beyond the table go to `exact`.
    """
    half = _REACH * _CELLS_PER_UNIT
    starts = np.arange(-half, half)
    nodes = (1 - np.cos(np.pi * (np.arange(_DEGREE + 1) + 0.5) / (_DEGREE + 1))) / 2
    checks = np.array([0.0, 0.25, 0.5, 0.75, 1.0])
    grid = (np.concatenate([nodes, checks])[:, None] + starts) / _CELLS_PER_UNIT
    values = exact(grid.ravel()).reshape(grid.shape)
    fitted, expected = values[: len(nodes)], values[len(nodes) :]

    base = expected[0]
    fit = np.linalg.inv(np.vander(nodes)) @ np.nan_to_num(fitted - base, posinf=0, neginf=0)
    fit[-1] += base
    error = np.abs(np.vander(checks, _DEGREE + 1) @ fit - expected).max(axis=0)
    good = (error <= _TOLERANCE * np.abs(values).max(axis=0)) & np.isfinite(values).all(axis=0)
    if good[np.abs(starts) < _CELLS_PER_UNIT].mean() < 0.6:
        return exact
    # NaN marks the cells that are left to `exact`, with one more at each end for all beyond.
    table = np.pad(np.where(good, fit, np.nan), ((0, 0), (1, 1)), constant_values=np.nan)
    lowest, highest = np.nanmin(expected), np.nanmax(expected)

    def interpolate(u: Array) -> Array:
        position = u * _CELLS_PER_UNIT
        start = np.floor(position)
        position -= start
        start += half + 1
        cells = start.astype(np.intp)
        x: Array = table[0].take(cells, mode="clip")
        for row in table[1:]:
            x *= position
            x += row.take(cells, mode="clip", out=start)
        np.clip(x, lowest, highest, out=x)
        if np.isnan(x.sum()):
            rest = np.flatnonzero(np.isnan(x))
            x[rest] = exact(u[rest])
        return x

    return interpolate

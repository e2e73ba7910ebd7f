"""The shape of a response's scatter: a rising function T of a standard normal z, with T(0) = 0.

Its unknown is the stretch, d ln T'/dz. That is 0 for a normal law and constant for a lognormal
one. For a Gumbel law it falls from 0.4 to 0.25, and for a Fréchet law it keeps rising. Its prior
is an Ornstein-Uhlenbeck process, so the runs fix it as far as they reach, and no further.
"""

import numpy as np
from scipy.special import log_ndtr

from backstay.api.arrays import Array, Rows

_STEP, _HALF = 0.125, 72  # the table reaches z = 9, and is continued in a straight line
_GRID = _STEP * np.arange(-_HALF, _HALF + 1)
_KNOTS = np.array([-8, -4.5, -3, -2, -1, 0, 1, 2, 3, 4.5, 8])
_STRETCH = 0.4  # its prior sd: that of a Gumbel law is one sd, and a Fréchet law's is two
_MEMORY = 4.0  # in z: over two units it may change by 0.35, as it does for Student's t with 8
_FADING = 3.0  # in z: beyond, its sd falls as 1 / z, as it does in the logarithm of any power law
_CLOSELY, _LEAST_SHARE = 1e-3, 0.2  # to match a named law: a ridge, and a floor before a logarithm
_APART = 1e6  # in T: further than any observation lies, so that all tables can be searched as one

SHAPES = len(_KNOTS)
"""The number of parameters, which are independent and standard normal before any run."""


def _from_the_middle(rates: Array) -> Array:
    """Return the integrals from z = 0 of rows that are given on the grid."""
    sums = np.zeros(rates.shape)
    np.cumsum((rates[:, 1:] + rates[:, :-1]) * (_STEP / 2), axis=1, out=sums[:, 1:])
    return np.asarray(sums - sums[:, _HALF, None])


def _basis() -> Array:
    prior = _STRETCH**2 * np.exp(-np.abs(_KNOTS[:, None] - _KNOTS) / _MEMORY)
    fading = np.minimum(_FADING / np.maximum(np.abs(_KNOTS), 1), 1)
    stretches = [np.interp(_GRID, _KNOTS, fading * each) for each in np.linalg.cholesky(prior).T]
    return _from_the_middle(np.array(stretches))


_BASIS = _basis()


def of_a_peak(side: float, bend: float) -> Array:
    """Return the parameters of Gumbel's law of largest values (`side` 1) or of least (-1).

    With a `bend`, they are those of the logarithm of a response that is 1 + bend T.
    """
    fitted = (side * _GRID > -3) & (side * _GRID < 5)
    gumbel = -side * np.log(-log_ndtr(side * _GRID))
    slope = np.gradient(gumbel, _STEP)
    straight = (gumbel - gumbel[_HALF]) / slope[_HALF]
    log_slope = np.log(slope / slope[_HALF] / np.maximum(1 + bend * straight, _LEAST_SHARE))
    basis = _BASIS[:, fitted]
    normal = basis @ basis.T + _CLOSELY * np.eye(SHAPES)
    return np.asarray(np.linalg.solve(normal, basis @ log_slope[fitted]))


class Tails:
    """One T for each row of parameters (draws, SHAPES). The methods take and give (draws, n)."""

    def __init__(self, parameters: Array) -> None:
        self._log_slopes = parameters @ _BASIS
        self._table = _from_the_middle(np.exp(self._log_slopes))
        self._starts = len(_GRID) * np.arange(len(parameters))[:, None]

    def at(self, z: Array) -> Array:
        """Return T(z)."""
        place = z / _STEP + _HALF
        cell = np.clip(place, 0, len(_GRID) - 2).astype(np.intp)
        return _between(self._table, cell + self._starts, place - cell)

    def inverse(self, residuals: Array) -> tuple[Array, Array]:
        """Return the z at which T has these values, and ln T' there."""
        reach, shifts = _APART / 3, _APART * np.arange(len(self._table))[:, None]
        joined = (np.clip(self._table, -reach, reach) + shifts).ravel()
        found = np.searchsorted(joined, np.clip(residuals, -reach, reach) + shifts) - 1
        cell = np.clip(found, self._starts, self._starts + len(_GRID) - 2)
        low, high = self._table.take(cell), self._table.take(cell + 1)
        part = (residuals - low) / np.maximum(high - low, 1e-300)
        z = _STEP * (cell - self._starts - _HALF + part)
        return z, _between(self._log_slopes, cell, np.clip(part, 0, 1))


def _between(table: Array, cell: Rows, part: Array) -> Array:
    low = table.take(cell)
    return np.asarray(low + part * (table.take(cell + 1) - low))

"""A sparse series of orthonormal polynomials."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from backstay import Array
from backstay_plugins.estimators.pce.families import Family

Powers = NDArray[np.int64]
"""(terms, dimension): each term's degree in each variable."""

_CHUNK = 2**17  # terms times points at once: they stay in the processor's cache


class Basis:
    """Products of polynomials of one variable, evaluated with no symbolic algebra.

    chaospy's own polynomials in many variables take minutes where this takes milliseconds.
    """

    def __init__(self, family: Family, powers: Powers) -> None:
        self._family = family
        self._degree = int(powers.max())
        self._axes = np.flatnonzero(powers.any(axis=0)) if self._degree else np.arange(1)
        powers = powers[:, self._axes]
        # Only a term's few factors of degree 1 or more are multiplied.
        factors = max(int(np.count_nonzero(powers, axis=1).max()), 1)
        axes = np.argsort(-powers, axis=1, kind="stable")[:, :factors]
        self._rows = (np.take_along_axis(powers, axes, axis=1) * len(self._axes) + axes).T

    def __call__(self, z: Array) -> Array:
        """Return every term (terms, points) at the family's variables `z`."""
        table = self._family.table(z, self._axes, self._degree).reshape(-1, len(z))
        terms: Array = table[self._rows[0]]
        for rows in self._rows[1:]:
            terms *= table[rows]
        return terms


@dataclass(frozen=True)
class Expansion:
    """A fitted series. Its first term is the constant.

    error: the mean square leave-one-out error, as a share of the variance of the runs.
    """

    family: Family
    powers: Powers
    coefficients: Array
    error: float

    @cached_property
    def _basis(self) -> Basis:
        return Basis(self.family, self.powers)

    def __call__(self, u: Array) -> Array:
        """Return the values (n,) at the points `u` (n, dimension)."""
        values, z = np.empty(len(u)), self.family.variables(u)
        step = max(_CHUNK // len(self.powers), 256)
        for start in range(0, len(u), step):
            values[start : start + step] = self.coefficients @ self._basis(z[start : start + step])
        return values

    @property
    def degree(self) -> int:
        """The highest total degree of a term."""
        return int(self.powers.sum(axis=1).max())

    @property
    def mean(self) -> float:
        return float(self.coefficients[0])

    @property
    def sd(self) -> float:
        return float(np.linalg.norm(self.coefficients[1:]))

    def sobol(self) -> dict[str, list[float]]:
        """Return first-order and total indices: each term's variance is its coefficient squared."""
        shares = (self.coefficients[1:] / self.sd) ** 2
        involves = self.powers[1:] > 0
        alone = involves.sum(axis=1) == 1
        return {
            "first": (shares * alone @ involves).tolist(),
            "total": (shares @ involves).tolist(),
        }

"""Orthonormal polynomials of one variable, for each axis of standard normal space."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from backstay import Array, Problem

HIGHEST_DEGREE = 14


@dataclass(frozen=True)
class Family:
    """Polynomials of the standardised `variables(u)`, by their three-term recurrence.

    centres, norms: (HIGHEST_DEGREE + 1, dimension). norms[k+1] p[k+1] = (z - centres[k]) p[k]
        - norms[k] p[k-1].
    """

    name: str
    variables: Callable[[Array], Array]
    centres: Array
    norms: Array

    def table(self, z: Array, axes: NDArray[np.intp], degree: int) -> Array:
        """Return the polynomials (degree + 1, axes, points) of some columns of `z`."""
        centres, norms, z = self.centres[:, axes, None], self.norms[:, axes, None], z.T[axes]
        table = np.ones((degree + 1, *z.shape))
        for k in range(degree):
            np.multiply(z - centres[k], table[k], out=table[k + 1])
            if k:
                table[k + 1] -= norms[k] * table[k - 1]
            table[k + 1] /= norms[k + 1]
        return table


def families(problem: Problem) -> list[Family]:
    """Return Hermite polynomials of u, and those of the variables' own laws if these differ.

    Products of lognormals suit the first, and sums or bounded variables the second. Both are
    standardised, so no result depends on units.
    """
    centres, squares = _hermite()
    each = np.ones(problem.dimension)
    hermite = Family("hermite", np.asarray, np.outer(centres, each), np.outer(squares**0.5, each))
    own = None if problem.correlated else _own(problem)
    return [hermite, own] if own else [hermite]


@cache
def _hermite() -> Array:
    with warnings.catch_warnings():
        # numpoly 1.2 passes where=True, which NumPy 2.4 warns of to no purpose.
        warnings.filterwarnings("ignore", "'where' used without 'out'")
        import chaospy

        normal = chaospy.Normal(0, 1)
        return np.asarray(chaospy.construct_recurrence_coefficients(HIGHEST_DEGREE, normal)[0])


def _own(problem: Problem) -> Family | None:
    """Find each law's recurrence by Stieltjes' procedure, on a fine grid of u."""
    grid = np.linspace(-8, 8, 801)
    weights = np.exp(-(grid**2) / 2)
    weights /= weights.sum()
    centres, norms = np.ones((2, HIGHEST_DEGREE + 1, problem.dimension))
    with np.errstate(all="ignore"):
        values = problem.physical(np.outer(grid, np.ones(problem.dimension)))
        mean = weights @ values
        sd = np.sqrt(weights @ (values - mean) ** 2)
        z = (values - mean) / sd
        before, now = np.zeros_like(z), np.ones_like(z)
        for k in range(HIGHEST_DEGREE):
            centres[k] = weights @ (z * now**2)
            after = (z - centres[k]) * now - norms[k] * before
            norms[k + 1] = np.sqrt(weights @ after**2)
            before, now = now, after / norms[k + 1]
    # A law of a few distinct values has no more polynomials than that.
    usable = np.isfinite(norms).all() and norms.min() > 1e-6
    if not usable or np.allclose(z, grid[:, None], atol=1e-6):
        return None
    return Family("own", lambda u: (problem.physical(u) - mean) / sd, centres, norms)

"""Correlations as a Gaussian copula, which is Nataf's model (Liu and Der Kiureghian, 1986)."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from backstay.api.arrays import Array
from backstay.api.errors import InputError, located, suggest
from backstay.inputs.correlations import Correlation
from backstay.inputs.distributions.law import Law

_GRID = np.linspace(-10, 10, 4001)
_TERMS = 200


class GaussianCopula:
    """A block of variables whose normal images are `factor @ u`."""

    correlated = True

    def __init__(self, laws: Mapping[str, Law], factor: Array) -> None:
        self.names, self.factor, self._laws = tuple(laws), factor, laws

    def values(self, u: Array) -> dict[str, Array]:
        pairs = zip(self._laws.items(), self.factor @ u.T, strict=True)
        return {name: law(normal) for (name, law), normal in pairs}

    def along(self, axis: int, grid: Array) -> dict[str, Array]:
        pairs = zip(self._laws.items(), self.factor[:, axis], strict=True)
        return {name: law(grid * weight) for (name, law), weight in pairs if weight}

    def axes(self, variables: Collection[str]) -> list[int]:
        rows = self.factor[[name in variables for name in self.names]]
        return [int(axis) for axis in np.flatnonzero(rows.any(axis=0))]

    def sensitivities(self, direction: Array) -> Array:
        """A part of u mixes variables and depends on their order.

        The gradient in the correlated normal variables does not (Der Kiureghian's gamma vector).
        """
        return np.asarray(np.linalg.solve(self.factor.T, direction))


def copula_factor(
    correlations: Sequence[Correlation], laws: Mapping[str, Law], fixed: Collection[str]
) -> Array | None:
    """Return the Cholesky factor of the normal variables' correlation; None if there is none.

    A correlation with one of the `fixed` variables, which have no scatter, has no effect.
    """
    axes = {name: axis for axis, name in enumerate(laws)}
    normal: dict[tuple[int, int], float] = {}
    series: dict[str, Array] = {}
    for number, correlation in enumerate(correlations, start=1):
        first, second = correlation.between
        with located(f"correlations[{number}].between"):
            for name in correlation.between:
                if name not in laws and name not in fixed:
                    raise InputError(f"'{name}' is no random variable. {suggest(name, laws)}")
            if first in fixed or second in fixed:
                continue
            pair = (max(axes[first], axes[second]), min(axes[first], axes[second]))
            if first == second or pair in normal:
                raise InputError(f"give '{first}' and '{second}' once, as two different variables")
        measure = "pearson" if correlation.spearman is None else "spearman"
        with located(f"correlations[{number}].{measure}"):
            if correlation.pearson:
                for name in {first, second} - series.keys():
                    series[name] = _hermite_series(name, laws[name])
                normal[pair] = _nataf(correlation, series[first] * series[second])
            else:
                normal[pair] = 2 * math.sin(math.pi * (correlation.spearman or 0) / 6)
            if abs(normal[pair]) > 1 - 1e-9:
                raise InputError(f"for full dependence, write '{second}' as a formula of '{first}'")
    if not any(normal.values()):
        return None
    matrix = np.eye(len(laws))
    for (row, column), value in normal.items():
        matrix[row, column] = matrix[column, row] = value
    try:
        return np.linalg.cholesky(matrix).astype(np.float64)
    except np.linalg.LinAlgError:
        weakest = np.abs(np.linalg.eigh(matrix).eigenvectors[:, 0])
        names = ", ".join(n for n, w in zip(laws, weakest, strict=True) if w > 0.1 * weakest.max())
        cause = f"those of {names} cannot all hold: their matrix is not positive definite"
        raise InputError(cause, place="correlations") from None


def _hermite_series(name: str, law: Law) -> Array:
    """Return the standardised variable's coefficients on orthonormal Hermite polynomials."""
    mean, sd = law.moments
    if not sd > 0:
        raise InputError(f"'{name}' has no finite variance; use spearman")
    density = np.exp(-(_GRID**2) / 2)
    weighted = (law(_GRID) - mean) / sd * density / density.sum()
    coefficients = np.zeros(_TERMS)
    previous, current = np.ones_like(_GRID), _GRID
    for order in range(1, _TERMS):
        coefficients[order] = weighted @ current
        previous, current = current, (_GRID * current - order**0.5 * previous) / (order + 1) ** 0.5
    return coefficients


def _nataf(correlation: Correlation, products: Array) -> float:
    """Invert Mehler's formula: Pearson's value is a power series in the normal variables' one."""
    from scipy.optimize import brentq

    def pearson(normal: float) -> float:
        return float(np.polynomial.polynomial.polyval(normal, products))

    wanted, lowest, highest = correlation.pearson or 0.0, pearson(-1), pearson(1)
    if abs(wanted) == 1 and abs(pearson(wanted) - wanted) < 1e-6:
        return wanted
    if not lowest < wanted < highest:
        first, second = correlation.between
        raise InputError(
            f"with their distributions, '{first}' and '{second}' cannot have a correlation of "
            f"{wanted:g}: the lowest possible value is {lowest:.3f} and the highest {highest:.3f}"
        )
    return float(brentq(lambda normal: pearson(normal) - wanted, -1, 1, xtol=1e-14))

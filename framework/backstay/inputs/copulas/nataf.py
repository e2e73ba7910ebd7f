"""Pearson's correlation in a Gaussian copula: Nataf's model (Liu and Der Kiureghian, 1986)."""

from collections.abc import Mapping, Sequence

import numpy as np

from backstay.api.arrays import Array
from backstay.api.errors import InputError
from backstay.inputs.law import Law

_GRID = np.linspace(-10, 10, 4001)
_TERMS = 200
_BISECTIONS, _AT_A_TIME = 46, 2_000  # for the pairs of a matrix: to 3e-14


class Nataf:
    """Inverts Mehler's formula: Pearson's value is a power series in the normal images' one."""

    def __init__(self, laws: Mapping[str, Law]) -> None:
        self._laws, self._series = laws, dict[str, Array]()

    def one(self, first: str, second: str, wanted: float) -> float:
        """Return the correlation of the normal images that gives the variables the `wanted` one."""
        from scipy.optimize import brentq

        products = self._products(first, second)

        def pearson(normal: float) -> float:
            return float(np.polynomial.polynomial.polyval(normal, products))

        lowest, highest = pearson(-1), pearson(1)
        if abs(wanted) == 1 and abs(pearson(wanted) - wanted) < 1e-6:
            return wanted
        if not lowest < wanted < highest:
            raise InputError(
                f"with their distributions, '{first}' and '{second}' cannot have a correlation of "
                f"{wanted:g}: the lowest possible value is {lowest:.3f} and the highest "
                f"{highest:.3f}"
            )
        return float(brentq(lambda normal: pearson(normal) - wanted, -1, 1, xtol=1e-14))

    def many(self, pairs: Sequence[tuple[str, str, float]]) -> list[float]:
        """Return `one` of each pair, for the thousands that a matrix has."""
        found: list[float] = []
        for start in range(0, len(pairs), _AT_A_TIME):
            some = pairs[start : start + _AT_A_TIME]
            products = np.column_stack([self._products(first, second) for first, second, _ in some])
            wanted, normal = np.array([pair[2] for pair in some]), np.zeros(len(some))
            for step in 0.5 ** np.arange(1, _BISECTIONS):
                pearson = np.polynomial.polynomial.polyval(normal, products, tensor=False)
                normal += step * np.sign(wanted - pearson)
            roots = zip(normal.tolist(), some, strict=True)
            found += [root if abs(root) < 1 - 1e-6 else self.one(*pair) for root, pair in roots]
        return found

    def _products(self, first: str, second: str) -> Array:
        for name in {first, second} - self._series.keys():
            self._series[name] = _hermite_series(name, self._laws[name])
        return self._series[first] * self._series[second]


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

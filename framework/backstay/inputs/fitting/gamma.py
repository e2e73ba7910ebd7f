"""Fitting the gamma law, whose prior is flat in the logarithms of its shape and its scale."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from backstay.api.arrays import Array
from backstay.api.errors import InputError
from backstay.inputs.fitting.kernel import (
    FINE,
    Kernel,
    Parameters,
    Posterior,
    gamma_variates,
    log_scales,
    quantile_map,
    scores,
    weighted,
)

_NARROWEST = 1e-4  # coefficient of variation: with less, the likelihood loses its digits
_TINY = 1e-250  # a variate of a very small shape underflows, and its law must keep its weight


@dataclass
class GammaKernel(Kernel):
    """The parameters are the shape, unless it is given, and the scale."""

    shape: float | None = None

    def __post_init__(self) -> None:
        self.size, self.least = 1 + (self.shape is None), 0.0

    def best(self, y: Array) -> Parameters:
        from scipy import stats

        if not self.shape and y.std() < _NARROWEST * y.mean():
            raise InputError("with so little scatter a gamma law is a normal one. Fit that")
        shape = self.shape or float(stats.gamma.fit(y / y.mean(), floc=0)[0])
        return shape, float(y.mean()) / shape

    def sizes(self, parameters: Parameters) -> Parameters:
        return parameters[0] * (self.shape is None), parameters[1]

    def log_likelihood(self, y: Array, parameters: Parameters) -> float:
        shape, scale = parameters
        terms = special.xlogy(shape - 1, y / scale) - y / scale
        return float(terms.sum() - len(y) * (special.gammaln(shape) + np.log(scale)))

    def tails(self, y: Any, parameters: Parameters) -> tuple[Array, Array]:
        shape, scale = parameters
        z = np.maximum(y, 0) / scale
        return special.gammainc(shape, z), special.gammaincc(shape, z)

    def quantile(self, u: Any, parameters: Parameters) -> Array:
        return np.asarray(parameters[1] * gamma_variates(parameters[0], u))

    def posterior(self, y: Array, count: float) -> Posterior:
        """Given the shape, the sum of the data over the scale has a gamma law itself."""
        size, z = len(y), scores(len(y), count)
        if self.shape:
            s = log_scales(size, count)
            density = -size * self.shape * (s + np.exp(-s))
            return weighted((self.shape, self.best(y)[1] * np.exp(s)), density)
        shape, density = (each[:, None] for each in self._shapes(y, count))
        return weighted((shape, _scales(y, shape, z)), density - z**2 / 2)

    def drawing(self, y: Array) -> Callable[[Array], Parameters]:
        shapes = quantile_map(*self._shapes(y, FINE))

        def draw(u: Array) -> Parameters:
            shape = self.shape or shapes(u[0])
            return shape, _scales(y, shape, u[-1])

        return draw

    def _shapes(self, y: Array, count: float) -> tuple[Array, Array]:
        """Return shapes, evenly spaced in their logarithms, and the logarithm of their density."""
        shape = self.best(y)[0] * np.exp(-2 * log_scales(len(y), count))
        density = special.gammaln(len(y) * shape) - len(y) * special.gammaln(shape)
        return shape, density + shape * np.log(y / y.sum()).sum()


def _scales(y: Array, shape: Any, u: Array) -> Array:
    return np.asarray(y.sum() / np.maximum(gamma_variates(len(y) * shape, u), _TINY))

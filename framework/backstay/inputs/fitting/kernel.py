"""What a family of laws must offer to be fitted, and the grids that integrate its parameters."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from backstay.api.arrays import Array
from backstay.inputs.law import Map, by_tails, from_tails

Parameters = Sequence[Any]
"""Those of one law as floats, or those of many laws as arrays."""

NEGLIGIBLE = 42.0
"""In the logarithm of a posterior density: what lies lower is worth less than u = 8.5 is."""
FINE = 1e4
"""A count that makes the nodes close enough to give quantiles, and not only means."""
_SCORES = 8.5  # standard deviations to each side of a location


class Posterior(NamedTuple):
    """Laws that the data allow, as the nodes of a quadrature. The weights sum to 1."""

    parameters: tuple[Array, ...]
    weights: Array


class Kernel(ABC):
    """A family of laws of y, which is the data after any logarithm or mirroring.

    size: how many parameters are fitted.
    """

    size = 2
    least = -math.inf
    """The lower end of y."""

    @abstractmethod
    def best(self, y: Array) -> Parameters:
        """Return the parameters of greatest likelihood."""

    @abstractmethod
    def sizes(self, parameters: Parameters) -> Parameters:
        """Return how far each parameter must move to change the law much: 0 if it is given."""

    @abstractmethod
    def log_likelihood(self, y: Array, parameters: Parameters) -> float: ...

    @abstractmethod
    def tails(self, y: Any, parameters: Parameters) -> tuple[Array, Array]:
        """Return the probabilities below and above y."""

    @abstractmethod
    def quantile(self, u: Any, parameters: Parameters) -> Array: ...

    @abstractmethod
    def posterior(self, y: Array, count: float) -> Posterior:
        """Return nodes that are close enough for the largest of `count` draws."""

    @abstractmethod
    def drawing(self, y: Array) -> Callable[[Array], Parameters]:
        """Return the map from standard normal points (size, n) to parameters of the posterior."""


def log_scales(size: int, count: float) -> Array:
    """Return a grid for the logarithm of a scale over its best value, from `size` measurements.

    Its density falls as a power for large scales, which make the far tail. The trapezoidal rule
    converges exponentially once a step is narrower than the posterior and the edge of F^count.
    """
    edge, body = 3 * (1 + math.log(max(count, 1))), 12 / math.sqrt(size)
    step = 0.7 / math.sqrt(2 * size + edge**2)
    return np.arange(-min(body, 4), body + NEGLIGIBLE / (size - 1), step, dtype=np.float64)


def scores(size: int, count: float) -> Array:
    """Return a grid for a location, in standard deviations of its posterior."""
    step = 0.8 / math.sqrt(1 + 2 * (1 + 2 * math.log(max(count, 1))) / size)
    return np.linspace(-_SCORES, _SCORES, 2 * math.ceil(_SCORES / step) + 1)


def gamma_variates(shape: Any, u: Array) -> Array:
    """Return the quantiles of the gamma law of unit scale."""
    return by_tails(
        lambda p: special.gammaincinv(shape, p), lambda q: special.gammainccinv(shape, q)
    )(u)


def quantile_map(grid: Array, log_density: Array) -> Map:
    """Return the map from a normal image to a variable whose density is known on an even grid."""
    density = np.exp(log_density - log_density.max())
    below, above = np.cumsum(density) - density / 2, np.cumsum(density[::-1])[::-1] - density / 2
    images = from_tails(below / density.sum(), above / density.sum())
    return lambda u: np.interp(u, images[density > 0], grid[density > 0])


def weighted(parameters: Parameters, log_weights: Array) -> Posterior:
    """Return the nodes of a grid that have any weight."""
    *parameters, log_weights = np.broadcast_arrays(*parameters, log_weights)
    kept = (log_weights > np.nanmax(log_weights) - NEGLIGIBLE) & np.isfinite(parameters).all(axis=0)
    weights = np.exp(log_weights[kept] - log_weights[kept].max())
    return Posterior(tuple(each[kept] for each in parameters), weights / weights.sum())

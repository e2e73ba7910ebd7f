"""Fitting the generalised extreme value law, to maxima or to peaks over a threshold.

Write F(y) = exp(-rate * t(y)), with t = (1 + shape * (y - c) / spread)^(-1 / shape) about a fixed
point c. Given shape and spread, the rate has a best value and a gamma posterior in closed form, so
only those two need a search or a grid. The prior is flat in the location, in the logarithm of the
scale, and in the shape from -1 to 1. For peaks, c is the threshold and the prior is flat in the
logarithms of spread and rate.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from backstay.api.arrays import Array
from backstay.api.errors import InputError
from backstay.inputs.fitting.kernel import (
    FINE,
    NEGLIGIBLE,
    Kernel,
    Parameters,
    Posterior,
    gamma_variates,
    log_scales,
    quantile_map,
    scores,
    weighted,
)

STEEPEST = 1.0
"""The limit of a shape. Below -1 the likelihood has no maximum, and above 1 the law no mean."""
_AT_LIMIT = 0.99
_COLLAPSED = -10.0  # a log spread: the search has closed in on values that tie, which has no end
_SHAPES = 64  # nodes of the posterior
_IMAGES = np.linspace(-8, 8, 641)  # at which the spread is tabulated, for each shape
_FLAT = 1e-9  # stands for a shape of 0, to which the formulas tend without cancelling
# The search for a shape starts from the best point of this grid.
_START_SHAPES, _START_SPREADS = np.linspace(-0.9, 0.9, 10), np.linspace(-3, 1.5, 19)


@dataclass
class ExtremeKernel(Kernel):
    """The parameters are location, scale and shape. A `shape` that is given is not fitted.

    With a `threshold`, y holds the peaks above it in some `years`. The law is that of one year.
    """

    shape: float | None = None
    threshold: float | None = None
    years: float = 0.0

    def __post_init__(self) -> None:
        self.size = 2 + (self.shape is None)

    def best(self, y: Array) -> Parameters:
        from scipy import optimize, stats

        if self.shape == 0 and self.threshold is None:
            location, scale = stats.gumbel_r.fit((y - y.mean()) / y.std())
            return float(y.mean() + y.std() * location), float(y.std() * scale), 0.0
        # SciPy's own fit of a GEV often stops far from the optimum.
        shapes = _START_SHAPES if self.shape is None else np.array([self.shape])
        grid = np.array([self._profile(y, shape, _START_SPREADS)[0] for shape in shapes])
        row, column = np.unravel_index(grid.argmax(), grid.shape)

        def loss(point: Array) -> float:
            shape = point[1] if self.shape is None else self.shape
            inside = (self.shape is not None or abs(shape) < STEEPEST) and point[0] > 2 * _COLLAPSED
            return -float(self._profile(y, shape, point[:1])[0][0]) if inside else math.inf

        start = np.array([_START_SPREADS[column], shapes[row]][: self.size - 1])
        simplex = np.vstack([start, start + 0.05 * np.eye(len(start))])
        options: Any = {"initial_simplex": simplex, "xatol": 1e-7, "fatol": 1e-10}
        with np.errstate(invalid="ignore"):
            found = optimize.minimize(loss, start, method="Nelder-Mead", options=options).x
        shape = float(found[1]) if self.shape is None else self.shape
        if (self.shape is None and abs(shape) > _AT_LIMIT) or found[0] < _COLLAPSED:
            raise InputError(
                "these values fix no GEV law: its likelihood has no maximum at a shape between "
                f"{-STEEPEST:g} and {STEEPEST:g}. Fit gumbel, or give the shape"
            )
        exposure = self._profile(y, shape, found[:1])[1]
        parameters = self._parameters(y, shape, found[0], math.log(len(y)) - exposure[0])
        return tuple(map(float, parameters))

    def _frame(self, y: Array) -> tuple[float, float]:
        """Return the fixed point, and the unit of the spread."""
        if self.threshold is None:
            return float(np.median(y)), float(y.std())
        return self.threshold, float(y.mean()) - self.threshold

    def _profile(self, y: Array, shape: float, spreads: Array) -> tuple[Array, Array]:
        """Return the log-likelihood at the best rate, less a constant, for some log `spreads`.

        Also return the logarithm of the exposure: the best rate is the count of y over that.
        """
        centre, unit = self._frame(y)
        reduced = _reduced((y - centre) / unit * np.exp(-spreads)[:, None], shape)
        inside = np.isfinite(reduced).all(axis=1)
        reduced[~inside] = 0
        if self.threshold is None:
            least = reduced.min(axis=1)
            exposure = np.log(np.exp(least[:, None] - reduced).sum(axis=1)) - least
        else:
            exposure = np.full(len(spreads), math.log(self.years))
        level = -len(y) * (spreads + exposure) - (1 + shape) * reduced.sum(axis=1)
        return np.where(inside, level, -np.inf), exposure

    def _parameters(self, y: Array, shape: Any, spread: Any, log_rate: Any) -> Parameters:
        centre, unit = self._frame(y)
        local = unit * np.exp(spread)
        return centre + local * _expanded(log_rate, shape), local * np.exp(shape * log_rate), shape

    def sizes(self, parameters: Parameters) -> Parameters:
        return parameters[1], parameters[1], float(self.shape is None)

    def log_likelihood(self, y: Array, parameters: Parameters) -> float:
        location, scale, shape = parameters
        reduced = _reduced((y - location) / scale, shape)
        if not np.isfinite(reduced).all():
            return -math.inf
        if self.threshold is None:
            expected = np.exp(-reduced).sum()
        else:
            expected = self.years * np.exp(-_reduced((self.threshold - location) / scale, shape))
        return float(-expected - (1 + shape) * reduced.sum() - len(y) * math.log(scale))

    def tails(self, y: Any, parameters: Parameters) -> tuple[Array, Array]:
        location, scale, shape = parameters
        with np.errstate(over="ignore"):
            expected = np.exp(-_reduced((y - location) / scale, shape))
        return np.exp(-expected), -np.expm1(-expected)

    def quantile(self, u: Any, parameters: Parameters) -> Array:
        location, scale, shape = parameters
        return np.asarray(location + scale * _expanded(-np.log(-special.log_ndtr(u)), shape))

    def _grid(self, y: Array, count: float) -> tuple[Array, Array, Array, Array]:
        """Return shapes and log spreads, with the log posterior and log exposure of each pair."""
        location, scale, shape = self.best(y)
        centre, unit = self._frame(y)
        spreads = log_scales(len(y), count) + math.log((scale + shape * (centre - location)) / unit)
        shapes = np.array([shape])
        if self.shape is None:
            reach = 16 / math.sqrt(len(y))  # nine standard errors of a shape of 0.8
            ends = max(shape - reach, -STEEPEST), min(shape + reach, STEEPEST)
            shapes = np.linspace(*ends, 2 * _SHAPES + 1)[1::2]
        level, exposure = np.stack([self._profile(y, each, spreads) for each in shapes], axis=1)
        level += spreads * (self.threshold is None)  # the prior of the location
        return shapes, spreads, level, exposure

    def drawing(self, y: Array) -> Callable[[Array], Parameters]:
        """The axes are those of the shape if it is fitted, the spread given that, and the rate."""
        from scipy.ndimage import map_coordinates

        shapes, spreads, level, exposure = self._grid(y, FINE)
        (rows,) = np.nonzero(level.max(axis=1) > level.max() - NEGLIGIBLE)
        row_of = quantile_map(np.arange(float(len(rows))), special.logsumexp(level[rows], axis=1))
        given = [quantile_map(spreads, level[row])(_IMAGES) for row in rows]
        exposed = [
            np.interp(each, spreads, exposure[row]) for each, row in zip(given, rows, strict=True)
        ]
        tables = np.array([np.broadcast_to(shapes[rows, None], np.shape(given)), given, exposed])

        def draw(u: Array) -> Parameters:
            at = [row_of(u[0]), np.interp(u[-2], _IMAGES, np.arange(len(_IMAGES)))]
            shape, spread, known = (map_coordinates(t, at, order=1, mode="nearest") for t in tables)
            return self._parameters(y, shape, spread, np.log(gamma_variates(len(y), u[-1])) - known)

        return draw

    def posterior(self, y: Array, count: float) -> Posterior:
        size, z = len(y), scores(len(y), count)
        shapes, spreads, level, exposure = self._grid(y, count)
        rows, columns = np.nonzero(level > level.max() - NEGLIGIBLE)
        log_rate = np.log(gamma_variates(size, z)) - exposure[rows, columns, None]
        with np.errstate(over="ignore", invalid="ignore"):
            parameters = self._parameters(y, shapes[rows, None], spreads[columns, None], log_rate)
        return weighted(parameters, level[rows, columns, None] - z**2 / 2)


def _reduced(z: Any, shape: Any) -> Array:
    """Return Gumbel's reduced variate, which is infinite beyond the law's end."""
    if not np.any(shape):
        return np.array(z, dtype=np.float64)
    shape = np.where(shape == 0, _FLAT, shape)
    with np.errstate(divide="ignore"):
        return np.asarray(np.log1p(np.maximum(shape * z, -1)) / shape)


def _expanded(reduced: Any, shape: Any) -> Any:
    """The inverse of `_reduced`."""
    return reduced * special.exprel(shape * reduced)

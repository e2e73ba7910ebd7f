"""Draws of location, scale and tail together, given the runs: y = location + scale T(z).

All parameters are standard normal before any run. The posterior's mode and curvature (Laplace's
approximation) give the first draws, and Markov chains mend them: preconditioned Crank-Nicolson
moves about that approximation (Pinski et al., 2015).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from backstay.api.arrays import Array
from backstay.numerics.kriging.gaussian_process import whitener_of
from backstay.numerics.records.tail import SHAPES, Tails

_NEWTON_STEPS, _SETTLED = 25, 0.02  # the most, and the gain in log density at which they end
_SHARES = 0.5 ** np.arange(10)  # of a step, which are tried at once
_DELTA = 0.02  # for differences: a few cells of the tail's table, which is only piecewise smooth
_ACCEPTANCE = 0.35  # that the chains' step is steered to
_FURTHEST = 30.0  # in log scale, to keep clear of overflow


@dataclass(frozen=True)
class Posterior:
    """The runs, with the functions that location and log scale are sums of.

    sides: 0 where `y` was observed, and 1 or -1 where the response lies above or below it.
    scale: the logarithm of the scale where the weights of its functions are 0.
    shape, latitude: the prior mean and sd of the tail's parameters.
    """

    y: Array
    sides: Array
    locations: Array
    scales: Array
    scale: float
    shape: Array | float = 0.0
    latitude: float = 1.0

    def split(self, parameters: Array) -> list[Array]:
        """Return the weights of the location, those of the log scale, and the tail's shape."""
        location, scale, shape = np.split(parameters, [self.locations.shape[1], -SHAPES], axis=1)
        return [location, scale, self.shape + self.latitude * shape]

    def evidence(self, mode: Array, root: Array) -> float:
        """Return the logarithm of the runs' probability, but for a constant, from a `mode`."""
        return float(self.log_density(mode[None])[0] + np.log(root.diagonal()).sum())

    def scores(self, parameters: Array) -> tuple[Array, Array]:
        """Return each run's z (draws, n), and the logarithm of dz/dy there."""
        location, scale, shape = self.split(parameters)
        return self._scores(location @ self.locations.T, scale @ self.scales.T, shape)

    def _scores(self, location: Array, scale: Array, shape: Array) -> tuple[Array, Array]:
        scale = np.clip(scale + self.scale, -_FURTHEST, _FURTHEST)
        z, log_slope = Tails(shape).inverse((self.y - location) * np.exp(-scale))
        return np.clip(z, -1e6, 1e6), -scale - log_slope

    def log_density(self, parameters: Array, spare: Array | float = 1.0) -> Array:
        """Return it, but for a constant. `spare` is the share of each run that tells of scatter."""
        z, log_jacobian = self.scores(parameters)
        each = spare * log_jacobian - z * z / 2
        censored = self.sides != 0
        each[:, censored] = log_ndtr(-self.sides[censored] * z[:, censored])
        return np.asarray(each.sum(axis=1) - np.einsum("ij,ij->i", parameters, parameters) / 2)

    def mode(self, location: Array) -> tuple[Array, Array]:
        """Return the most probable parameters, from these weights, and a root of their covariance.

        A fit follows a part of its runs' scatter, so each run's leverage is taken off what it
        tells of that, as in restricted maximum likelihood (Patterson and Thompson, 1971).
        """
        best = np.r_[location, np.zeros(self.scales.shape[1] + SHAPES)]
        exact, own = self.sides == 0, len(location)
        for _ in range(_NEWTON_STEPS):
            z, of_z, of_jacobian = self._slopes(best)
            beyond = self.sides * z
            hazard = np.exp(-beyond * beyond / 2 - log_ndtr(-beyond)) / math.sqrt(2 * math.pi)
            pull = np.where(exact, z, self.sides * hazard)
            firmness = np.where(exact, 1, np.clip(hazard * (hazard - beyond), 0, 1))
            rows = np.vstack([of_z * np.sqrt(firmness)[:, None], of_jacobian[exact]])
            whitener = whitener_of(rows.T @ rows + np.eye(len(best)))
            leverage = np.sum((rows[: len(z), :own] @ whitener[:own, :own].T) ** 2, axis=1)
            spare = np.clip(1 - leverage, 0, 1)
            gradient = (spare * exact) @ of_jacobian - pull @ of_z - best
            trials = best + np.r_[0, _SHARES][:, None] * (whitener.T @ (whitener @ gradient))
            gains = self.log_density(trials, spare)
            best = trials[gains.argmax()]
            if gains.max() - gains[0] < _SETTLED:
                break
        return best, whitener

    def _slopes(self, parameters: Array) -> tuple[Array, Array, Array]:
        """Return the runs' z, and the derivatives (n, parameters) of both `scores`."""
        location, scale, shape = self.split(parameters[None])
        location, scale = location @ self.locations.T, scale @ self.scales.T
        size = np.exp(np.clip(scale + self.scale, -_FURTHEST, _FURTHEST))
        moves = _DELTA * np.vstack([np.eye(2 + SHAPES), -np.eye(2 + SHAPES), np.zeros(2 + SHAPES)])
        z, log_jacobian = self._scores(
            location + size * moves[:, :1], scale + moves[:, 1:2], shape + moves[:, 2:]
        )

        def chained(values: Array) -> Array:
            slopes = np.subtract(*np.split(values[:-1], 2)).T / (2 * _DELTA)
            by_location = slopes[:, :1] / size.T * self.locations
            by_shape = slopes[:, 2:] * self.latitude
            return np.hstack([by_location, slopes[:, 1:2] * self.scales, by_shape])

        return z[-1], chained(z), chained(log_jacobian)

    def draws(
        self, mode: Array, root: Array, count: int, moves: int, rng: np.random.Generator
    ) -> Array:
        """Return the ends (count, parameters) of as many chains, after so many moves."""

        def excess(white: Array) -> Array:
            return np.asarray(self.log_density(mode + white @ root) + np.sum(white**2, axis=1) / 2)

        # The chains start from those draws of the approximation that the runs do not rule out.
        white = rng.standard_normal((2 * count, len(mode)))
        now, step = excess(white), 0.5
        kept = rng.permutation(np.argsort(-now)[: 3 * count // 2])[:count]
        white, now = white[kept], now[kept]
        for _ in range(moves):
            trial = math.sqrt(1 - step**2) * white + step * rng.standard_normal(white.shape)
            tried = excess(trial)
            taken = tried - now > -rng.exponential(size=count)
            white[taken], now[taken] = trial[taken], tried[taken]
            step = min(step * math.exp(taken.mean() - _ACCEPTANCE), 1.0)
        return np.asarray(mode + white @ root)

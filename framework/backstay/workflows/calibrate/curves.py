"""Beta over the logarithms of a situation's sizes, learnt from a few analyses.

It is a plane with a slight bend: a Gaussian process with a fixed prior, since two or three points
could fit none. It only steers the search. No beta that is reported comes from it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from backstay.api.arrays import Array
from backstay.workflows.calibrate.document import Design

_PLANE = 30.0  # the prior sd of beta and of its slopes, which lie between 2 and 15 as a rule
_BEND, _LENGTH = 2.0, 1.0  # the sd and the length of what departs from a plane: a curvature of 3
_LEAST_NOISE = 5e-4  # in beta, of an estimator that gives no interval
_UNSETTLED_NOISE = 0.1  # likewise, if it has not converged
_KNOWN_SLOPE = 0.5  # the sd of a slope that needs no further analysis
_PROBE, _FURTHEST_PROBE = 0.1, 0.4  # in the logarithm of a size
_CLEAR = 6.0  # a probe goes this many times the noise of beta, so that the slope shows
_SLIGHT_MOTION = 0.02  # of the largest: the factors hardly move the sizes that way
_NUDGE = 0.02


def _kernel(a: Array, b: Array) -> Array:
    """Return the prior covariances (..., p, q) of points (..., p, sizes) and (..., q, sizes)."""
    apart = ((a[..., :, None, :] - b[..., None, :, :]) ** 2).sum(axis=-1)
    plane = _PLANE**2 * (1 + a @ np.swapaxes(b, -1, -2))
    return np.asarray(plane + _BEND**2 * np.exp(-apart / (2 * _LENGTH**2)))


def half_width(design: Design) -> float | None:
    """Return how far the true beta may lie from the estimate, if the estimator says."""
    low, high = design.beta_interval or (None, None)
    if design.beta is None or low is None or high is None:
        return None
    return max(design.beta - low, high - design.beta)


@dataclass
class Curve:
    """One situation's analyses. Points are held from the first, which keeps their digits."""

    origin: Array
    points: list[Array] = field(default_factory=list)
    betas: list[float] = field(default_factory=list)
    noise: list[float] = field(default_factory=list)

    def add(self, design: Design) -> None:
        if design.beta is not None:
            least = _LEAST_NOISE if design.status == "ok" else _UNSETTLED_NOISE
            x = np.log(list(design.sizes.values()))
            self.add_point(x, design.beta, max((half_width(design) or 0) / 2, least))

    def add_point(self, x: Array, beta: float, noise: float = _LEAST_NOISE) -> None:
        self.points.append(x - self.origin)
        self.betas.append(beta)
        self.noise.append(noise)

    def solve(self, right: Array) -> Array:
        points = np.array(self.points)
        covariance = _kernel(points, points) + np.diag(np.square(self.noise))
        return np.asarray(np.linalg.solve(covariance, right))

    def probes(self, x: Array, motion: Array, larger: bool) -> list[Array]:
        """Return the steps from x that would show the slopes along which the factors move it."""
        directions, lengths, _ = np.linalg.svd(motion, full_matrices=False)
        noise = float(np.median(self.noise)) if self.noise else 0.0
        step = float(np.clip(_CLEAR * noise, _PROBE, _FURTHEST_PROBE))
        enough = max(_KNOWN_SLOPE, 2 * noise / step)
        return [
            step * direction * (1 if (direction.sum() > 0) == larger else -1)
            for direction in directions.T[lengths > _SLIGHT_MOTION * lengths.max()]
            if self._slope_sd(x - self.origin, direction) > enough
        ]

    def _slope_sd(self, x: Array, direction: Array) -> float:
        if not self.points:
            return _PLANE
        ends = np.array([x + _NUDGE * direction, x - _NUDGE * direction])
        difference = np.array([1, -1]) / (2 * _NUDGE)
        shared = difference @ _kernel(ends, np.array(self.points))
        variance = difference @ _kernel(ends, ends) @ difference - shared @ self.solve(shared)
        return float(np.sqrt(max(variance, 0)))


class Curves:
    """The betas of many situations at once. One with a single point gives no slope."""

    def __init__(self, curves: Sequence[Curve]) -> None:
        count, width = len(curves), max(len(each.origin) for each in curves)
        depth = max(len(each.points) for each in curves)
        self._origins, self._points = np.zeros((count, width)), np.zeros((count, depth, width))
        self._levels, self._weights = np.zeros(count), np.zeros((count, depth))
        for row, each in enumerate(curves):
            self._origins[row, : len(each.origin)] = each.origin
            if each.points:
                self._levels[row] = each.betas[0]
                self._points[row, : len(each.points), : len(each.origin)] = each.points
                rises = np.array(each.betas) - each.betas[0]
                self._weights[row, : len(each.points)] = each.solve(rises)

    def __call__(self, x: Array) -> Array:
        """Return beta at the logarithms of the sizes, (situations, sizes)."""
        shared = _kernel((x - self._origins)[:, None], self._points)[:, 0]
        return np.asarray(self._levels + (shared * self._weights).sum(axis=1))

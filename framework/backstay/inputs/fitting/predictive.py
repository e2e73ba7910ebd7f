"""The predictive law: the mean of all laws that the data allow, weighted by their posterior."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from backstay.api.arrays import Array
from backstay.api.errors import InputError
from backstay.inputs.fitting.kernel import Parameters, Posterior
from backstay.inputs.law import Law, Map, from_tails

Tails = Callable[[Any, Parameters], tuple[Array, Array]]

_REACH = 8.0  # in u. Beyond it the table goes on in a straight line
_STEP = 0.125  # in u, between the points of the table: its error is then below 1e-5
_HALVINGS = 40
_CHUNK = 1_000_000  # probabilities at a time
_SEEDS = np.array([-200.0, -30, -10, -3, 0, 3, 10, 30, 200])


def predictive(
    tails: Tails,
    posterior: Posterior,
    count: float,
    bounds: tuple[float, float],
    frame: tuple[float, float],
) -> Law:
    """Return the law of the largest of `count` draws that share their unknown parameters.

    Each law is truncated to `bounds`. `frame` is a typical value and the scatter about it.
    """
    from scipy.interpolate import CubicSpline, PchipInterpolator

    images, unfolded = _mixture(tails, posterior, count, bounds), _unfolding(*bounds, *frame)
    line, u = _SEEDS, images(unfolded(_SEEDS))
    for _ in range(_HALVINGS):
        if not (wide := np.flatnonzero(np.diff(u.clip(-_REACH, _REACH)) > _STEP)).size:
            break
        middles = (line[wide] + line[wide + 1]) / 2
        line = np.insert(line, wide + 1, middles)
        u = np.insert(u, wide + 1, images(unfolded(middles)))
    line, u = line[np.abs(u) < _REACH + 1], u[np.abs(u) < _REACH + 1]
    rising = np.diff(np.maximum.accumulate(u), prepend=-np.inf) > 1e-6
    line, u = line[rising], u[rising]
    if len(u) < len(_SEEDS):
        raise InputError("the fitted law has no probability within these bounds")
    curve: Any = CubicSpline(u, line)
    if len(curve.derivative().roots(extrapolate=False)):
        curve = PchipInterpolator(u, line)
    slopes = (np.diff(line) / np.diff(u))[[0, -1]]

    def exact(normal: Array) -> Array:
        inside = np.clip(normal, u[0], u[-1])
        beyond = (normal - inside) * np.where(normal < inside, *slopes)
        return unfolded(np.clip(curve(inside) + beyond, _SEEDS[0], _SEEDS[-1]))

    return Law(exact, lambda x: images(x.ravel()).reshape(x.shape), quick=True)


def _mixture(tails: Tails, posterior: Posterior, count: float, bounds: tuple[float, float]) -> Map:
    """Return the map from values to their normal images."""
    parameters, weights = posterior
    with np.errstate(all="ignore"):
        low, high = (tails(end, parameters) for end in bounds)

    def between(start: Any, end: Any) -> Any:
        return np.where(start[0] < 0.5, end[0] - start[0], start[1] - end[1]).clip(0)

    mass = between(low, high)
    weights, mass = np.where(mass > 0, weights, 0), np.where(mass > 0, mass, 1)

    def some(x: Array) -> Array:
        below, above = here = tails(x[:, None], parameters)
        if (mass < 1).any():
            below, above = between(low, here) / mass, between(here, high) / mass
        if count != 1:
            power = count * np.where(below < 0.5, np.log(below), np.log1p(-above))
            below, above = np.exp(power), -np.expm1(power)
        return from_tails(
            *((each * weights).sum(axis=1) / weights.sum() for each in (below, above))
        )

    def images(x: Array) -> Array:
        with np.errstate(all="ignore"):
            parts = np.array_split(x, 1 + len(x) * len(weights) // _CHUNK)
            return np.concatenate([some(part) for part in parts])

    return images


def _unfolding(lower: float, upper: float, centre: float, scatter: float) -> Map:
    """Return a map from the whole line onto the range of values, on which tails are tame."""
    if np.isfinite(lower) and np.isfinite(upper):
        return lambda line: lower + (upper - lower) * special.expit(line)
    if np.isfinite(lower):
        return lambda line: lower + scatter * np.exp(line)
    if np.isfinite(upper):
        return lambda line: upper - scatter * np.exp(-line)
    return lambda line: centre + scatter * np.sinh(line)

"""Coordinates in which a response may be simple. The runs choose among them."""

from collections.abc import Callable

import numpy as np

from backstay import Array, Mask, Problem

Space = Callable[[Array], Array]

_POINTS = 200  # give each input's scatter to 5%
_WIDE = 3.0  # times the usual scatter: far enough to turn on a switch of one in 100,000
_FARTHEST = 100.0  # sd: a heavy tail must not swamp the fit
_ALIKE = 0.05  # sd: spaces that differ by less in the bulk are one


def spaces(problem: Problem) -> list[Space]:
    """Return the model's axes of standard space and, where they differ from those, its inputs.

    Loads add up and stiffnesses multiply. So the inputs come as they are, with the lognormal ones
    as logarithms, and with all positive ones as logarithms. Seeds are left out.
    """
    axes = [axis for axis in problem.model_axes if axis not in problem.record_axes]
    if not axes:
        return [lambda u: np.zeros((len(u), 1))]
    u = np.random.default_rng(0).standard_normal((_POINTS, problem.dimension))
    inputs = _without_seeds(problem, u) if problem.record_axes else problem.inputs
    usual, wide = inputs(u), inputs(_WIDE * u)
    positive = np.asarray((wide > 0).all(axis=0))
    mirrored = np.add(_logarithms(usual, positive), _logarithms(inputs(-u), positive))
    lognormal = positive & (np.ptp(mirrored, axis=0) < 1e-9)

    def standard(u: Array) -> Array:
        return u if len(axes) == u.shape[1] else u[:, axes]

    def standardised(logged: Mask) -> Space:
        x = _logarithms(usual, logged)
        # An input that a rare switch turns on shows its size only far out.
        spread = np.where(
            np.ptp(x, axis=0) > 0, x.std(axis=0), _logarithms(wide, logged).std(axis=0)
        )
        # Scaled like this, a normal input is its own axis.
        like = standard(u) if x.shape[1] == len(axes) else u[:, :1]
        slope = like.std(axis=0) / np.where(spread > 0, spread, 1)
        shift = like.mean(axis=0) - slope * x.mean(axis=0)

        def space(u: Array) -> Array:
            x = np.nan_to_num(_logarithms(inputs(u), logged) * slope + shift)
            return np.asarray(np.clip(x, -_FARTHEST, _FARTHEST))

        return space

    found: list[Space] = [standard]
    for space in map(standardised, (positive & False, lognormal, positive)):
        x = space(u)
        if not any((y := f(u)).shape == x.shape and np.allclose(x, y, 0, _ALIKE) for f in found):
            found.append(space)
    return found


def _without_seeds(problem: Problem, u: Array) -> Space:
    """Return the inputs that stay as they are when only the records change."""
    records = np.isin(np.arange(problem.dimension), problem.record_axes)
    kept = (problem.inputs(u) == problem.inputs(np.where(records, -u, u))).all(axis=0)
    return lambda points: problem.inputs(points)[:, kept]


def _logarithms(x: Array, logged: Mask) -> Array:
    return np.where(logged, np.log(np.maximum(x, 1e-300)), x) if logged.any() else x

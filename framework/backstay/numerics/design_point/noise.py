"""Telling whether rounded or noisy output has spoilt a gradient."""

import math

import numpy as np

from backstay.numerics.design_point.surface import DesignPoint, LimitStateSurface, length
from backstay.numerics.differences import secant_misfit

WIDEST_STEP = 1.0  # sd: a wider difference no longer describes one point
_TOLERATED = 0.03  # an error of 3% in alpha changes beta by 0.05%
_BESIDE, _MOST_AXES = 0.05, 10.0  # sd in each variable, and less where that would add up to 0.5
_OFFSETS = np.array([-1.0, -0.67, -0.19, 0.23, 0.54, 1.0])  # uneven, to fall in with no period


def gradient_error(surface: LimitStateSurface, point: DesignPoint) -> float:
    """Return the gradient's relative error in predicting one more run, within a step of `point`.

    The run lies an irrational share of a step away, which no rounding divides. Rounded output can
    still match by luck, but then its changes are multiples of one last digit.
    """
    move = surface.generic_direction() / math.sqrt(5) + point.alpha / math.e
    change = (surface.at(point.u + surface.step * move) - point.g) / surface.step
    if not math.isfinite(change):
        return 0.0
    error = abs(change - float(point.gradient @ move)) / point.slope
    multiples = np.arange(1, 50) * change / np.abs(point.gradient).max()
    return max(error, _TOLERATED) if np.abs(multiples - multiples.round()).min() < 1e-7 else error


def derivative_error(surface: LimitStateSurface, point: DesignPoint) -> float:
    """Return the misfit of the model's own gradient, over one more run near `point`."""
    move = _BESIDE * min(math.sqrt(surface.dimension), _MOST_AXES) * surface.generic_direction()
    if not math.isfinite(g := surface.at(u := point.u + move)):
        return 0.0
    slopes = point.gradient * move, surface.linearise(u, g).gradient * move
    return float(secant_misfit(np.array(g - point.g), *slopes))


def rounding_hides_a_slope(surface: LimitStateSurface, point: DesignPoint) -> bool:
    """Return whether an axis only seems to have no effect.

    Further out, such an axis changes the margin on both sides; a nearby kink does so on one.
    """
    moves = WIDEST_STEP * np.eye(surface.dimension)[point.gradient == 0]
    if len(moves) == 0 or surface.step >= WIDEST_STEP:
        return False
    ahead = surface(point.u + moves) - point.g
    felt = np.isfinite(ahead) & (np.abs(ahead) > _TOLERATED * point.slope)
    if not felt.any():
        return False
    behind = surface(point.u - moves[felt]) - point.g
    return bool(np.any(np.isfinite(behind) & (np.sign(behind) == -np.sign(ahead[felt]))))


def noise_ratio(surface: LimitStateSurface, point: DesignPoint) -> float:
    """Return the error that noise gives alpha, over the error tolerated: below 1 if smooth.

    The noise is the scatter about a parabola of six runs on a line, after Moré and Wild (2011).
    The line is set off from `point`, because a search in trouble may be sitting on a kink.
    """
    along = surface.generic_direction() / 2 - point.alpha
    centre = point.u + surface.generic_direction() / 5
    g = surface(centre + surface.step * np.outer(_OFFSETS, along / length(along)))
    if (answered := np.isfinite(g)).sum() < len(g) - 1:
        return 0.0
    offsets, g = _OFFSETS[answered], g[answered] - g[answered][0]
    fit = np.polyfit(offsets, g, 2)
    noise = length(g - np.polyval(fit, offsets)) / math.sqrt(len(g) - len(fit))
    variance_per_axis = 0.5 if surface.step >= surface.CENTRAL_FROM else 2.0
    rise = max(abs(float(fit[1])), 0.3 * surface.step * point.slope)
    return noise * math.sqrt(variance_per_axis * surface.dimension) / (_TOLERATED * rise)

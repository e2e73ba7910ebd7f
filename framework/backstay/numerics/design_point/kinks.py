"""Design points on or beside a kink, as `min` and `max` of margins make."""

import math
from collections.abc import Sequence

import numpy as np

from backstay.api.arrays import Array
from backstay.numerics.design_point.halfspaces import MAX_BETA, Plane, nearest_point
from backstay.numerics.design_point.surface import (
    DesignPoint,
    Gradient,
    LimitStateSurface,
    Margin,
    length,
)

_SHARPEST_CURVATURE = 10.0  # a radius of a tenth of an sd is a corner, as far as pf can tell
_SLIGHT_TURN, _WIDE_TURN = 0.1, 0.3  # radians: more than noise gives, and than a gentle curve
_OFF_SYMMETRY = 0.3  # sd: far more than a difference step, so that one twin governs


def turns_a_corner(path: list[DesignPoint]) -> bool:
    """Return whether alpha has just turned sharply, or straight back to where it was before."""
    if len(path) < 2:
        return False
    turn = length(path[-1].alpha - path[-2].alpha)
    if path[2:] and length(path[-1].alpha - path[-3].alpha) < turn / 20:
        return turn > _WIDE_TURN
    return turn > max(_SLIGHT_TURN, _SHARPEST_CURVATURE * length(path[-1].u - path[-2].u))


def break_symmetry(
    surface: LimitStateSurface, point: DesignPoint, d: Array, u: Array, g: float
) -> tuple[Array, float]:
    """Move (u, g) off a plane of symmetry, if the first step `d` missed and two slopes are equal.

    On it, twin members tie for the largest force. Differences across that kink mislead, and the
    iteration would never leave it.
    """
    slopes = np.sort(np.abs(point.gradient[point.gradient != 0]))
    if point.u.any() or length(u - d) < 0.05 or not np.any(np.diff(slopes) < 1e-3 * slopes[1:]):
        return u, g
    aside = u + _OFF_SYMMETRY * surface.tangent(point.alpha)
    return (aside, g_aside) if math.isfinite(g_aside := surface.at(aside)) else (u, g)


def cutting_planes(
    surface: LimitStateSurface, point: DesignPoint, tolerance: float, max_iterations: int
) -> DesignPoint | None:
    """Find a corner, as the nearest point beyond all recent tangent planes (Kelley, 1960)."""
    planes, side = list[Plane](), surface.side
    step = surface.step / 100  # narrow, to keep to one face of the corner
    u, g = point.u, point.g
    for _ in range(max_iterations):
        if not (point := surface.linearise(u, g, step)).slope > 0:
            break
        planes = [*planes[-2 * surface.dimension :], Plane(side * point.alpha, side * point.beta)]
        if (nearest := nearest_point(planes)) is None:
            break
        if not math.isfinite(g := surface.at(u := nearest)):
            break
        if abs(g) < tolerance / 5 * point.slope:
            corner = _faces_at(u, planes, tolerance) > 1
            return DesignPoint(u, g, -side * point.slope * u / length(u), corner)
    return None


def joint_design_point(
    margins: Sequence[Margin],
    planes: Sequence[Plane],
    step: float = 0.01,
    gradients: Sequence[Gradient | None] = (),
) -> tuple[Array, list[Plane]] | None:
    """Return the nearest point at which all `margins` fail, and their tangent planes there.

    `planes` are those at the margins' own design points, and `step` is for finite differences,
    unless the model gives their `gradients`. This is the HL-RF step with a plane for each member of
    a parallel system. It gives None if one member governs alone, or if it does not converge.
    """
    surfaces = [
        LimitStateSurface(margin, len(planes[0].alpha), step, gradient)
        for margin, gradient in zip(margins, gradients or [None] * len(margins), strict=True)
    ]
    if (u := nearest_point(planes)) is None or _faces_at(u, planes, 1e-6) < 2:
        return None
    for _ in range(20):
        if not np.isfinite(values := [surface.at(u) for surface in surfaces]).all():
            break
        points = [surface.linearise(u, g) for surface, g in zip(surfaces, values, strict=True)]
        planes = [p.plane if p.slope > 0 else old for p, old in zip(points, planes, strict=True)]
        if (target := nearest_point(planes)) is None:
            break
        if length(target - u) < max(step, 0.01):
            return target, planes
        # Until it is close, half steps damp the cycling of this iteration on curved members.
        u = target if length(target - u) < 0.1 else (u + target) / 2
    return None


def approach_from_beyond(
    surface: LimitStateSurface, u: Array, tolerance: float
) -> tuple[DesignPoint | None, bool]:
    """Take a few HL-RF steps, halving any that comes back over the limit state; return as `hlrf`.

    The least of several margins in unlike units shows a steep one only where that has failed.
    """
    point, side = None, surface.side
    for _ in range(4):
        if math.isfinite(g := surface.at(u)) and side * g <= 0:
            point = surface.linearise(u, g)
            if not (point.slope > 0 and 0 < side * point.beta < MAX_BETA):
                break
            u = (point.beta + side * 2 * surface.step) * point.alpha
            if length(u - point.u) < tolerance:
                return point, True
        elif point:
            u = (u + point.u) / 2
        else:
            break
    return point, False


def _faces_at(u: Array, planes: Sequence[Plane], tolerance: float) -> int:
    return sum(bool(abs(alpha @ u - beta) < tolerance) for alpha, beta in planes)

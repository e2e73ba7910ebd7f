"""FORM's iteration towards the point of the limit state g(u) = 0 that is nearest to the origin.

At each iterate u, the tangent plane has the normal alpha = -grad g / |grad g| and the distance
beta = alpha . u + g / |grad g|. At the design point, u = beta alpha.
"""

import math
from collections.abc import Callable

import numpy as np

from backstay.api.arrays import Array
from backstay.numerics.design_point.halfspaces import MAX_BETA
from backstay.numerics.design_point.kinks import break_symmetry, turns_a_corner
from backstay.numerics.design_point.roots import LONGEST_STEP, root_on_line, second_order_correction
from backstay.numerics.design_point.surface import DesignPoint, LimitStateSurface, length

_STEP_SIZES = 0.4 ** np.arange(7)  # down to 0.004, below which a step is lost in the tolerance
_CORRECTED_TRIALS = 3  # shorter steps stay near enough to the limit state by themselves
_MOSTLY = 0.7  # a step is along a direction if it is within 45 degrees of it
_NEAR = 0.3  # sd from the limit state, within which the next tangent plane finds it well enough
_DAMPING = 0.2  # the least curvature that BFGS takes in, as a share of the HL-RF step's


def hlrf(
    surface: LimitStateSurface,
    point: DesignPoint,
    tolerance: float,
    max_iterations: int,
    callback: Callable[[DesignPoint], None],
) -> tuple[DesignPoint, bool]:
    """Iterate from `point`, and return the last iterate and whether it has converged."""
    inverse_hessian, path = np.eye(surface.dimension), [point]
    for _ in range(max_iterations):
        if not point.slope > 0 or turns_a_corner(path):
            break
        callback(point)
        if length(hlrf_step(point)) < tolerance:
            return point, True
        if abs(point.beta) > MAX_BETA and length(point.u) > LONGEST_STEP:
            break
        if path[1:]:
            inverse_hessian = bfgs_update(inverse_hessian, path[-2], point)
        d = trust_region(sqp_step(point, inverse_hessian), path)
        if (reached := line_search(surface, point, d)) is None:
            # The bias of a difference can leave a last small step that does not pay.
            return point, length(d) < min(10 * tolerance, 0.2)
        point = surface.linearise(*break_symmetry(surface, point, d, *reached))
        path.append(point)
    return point, False


def hlrf_step(point: DesignPoint) -> Array:
    """Step to the tangent plane (Hasofer and Lind, 1974; Rackwitz and Fiessler, 1978)."""
    return point.beta * point.alpha - point.u


def sqp_step(point: DesignPoint, inverse_hessian: Array) -> Array:
    """Return the step of sequential quadratic programming (see Liu and Der Kiureghian, 1991).

    With a unit Hessian it is the HL-RF step, which cycles or creeps on a curved limit state.
    """
    h_alpha, h_u = inverse_hessian @ point.alpha, inverse_hessian @ point.u
    multiplier = (point.g / point.slope + h_alpha @ point.u) / (h_alpha @ point.alpha)
    return np.asarray(multiplier * h_alpha - h_u)


def trust_region(d: Array, path: list[DesignPoint]) -> Array:
    """Cut `d` to three HL-RF steps or twice the last step, since the Hessian is only a guess."""
    last = length(path[-1].u - path[-2].u) if path[1:] else 0.0
    radius = min(max(3 * length(hlrf_step(path[-1])), 2 * last), LONGEST_STEP)
    return d * min(1, radius / length(d))


def line_search(
    surface: LimitStateSurface, point: DesignPoint, d: Array
) -> tuple[Array, float] | None:
    """Return (u, g) along `d` with a lower merit, or None (iHL-RF: Zhang and Der Kiureghian, 1995).

    A run costs less than a gradient, so each trial may be moved on to the limit state first.
    """
    c = 2 * max(length(point.u), length(point.u + d)) / point.slope  # must exceed |u| / |grad g|

    def merit(u: Array, g: float) -> float:
        return float(u @ u) / 2 + c * abs(g)

    approaching = abs(point.g) / point.slope > max(_MOSTLY * length(d), _NEAR)
    for trial, size in enumerate(_STEP_SIZES, 1):
        u = point.u + size * d
        if not math.isfinite(g := surface.at(u)):
            continue
        if approaching:
            u, g = root_on_line(surface, point, u, g)
            if abs(g) < abs(point.g) / 2:
                return u, g
        elif trial <= _CORRECTED_TRIALS and merit(u, g) >= merit(point.u, point.g):
            u, g = second_order_correction(surface, point, u, g)
        if merit(u, g) < merit(point.u, point.g):
            return u, g
        if approaching and trial >= _CORRECTED_TRIALS:
            break
    return None


def bfgs_update(inverse_hessian: Array, last: DesignPoint, point: DesignPoint) -> Array:
    """Learn the Lagrangian's curvature from how alpha turned over a step along the limit state."""
    step, turn, alpha = point.u - last.u, point.alpha - last.alpha, point.alpha
    s = step - alpha * (alpha @ step)
    if length(s) < _MOSTLY * length(step):
        return inverse_hessian
    y = s - point.beta * (turn - alpha * (alpha @ turn))
    y += s * max(_DAMPING - float(y @ s / (s @ s)), 0.0)
    turned, scaled = inverse_hessian @ y, s / (y @ s)
    cross = np.outer(scaled, turned - (y @ s + y @ turned) / 2 * scaled)
    return np.asarray(inverse_hessian - cross - cross.T)

"""Follows a failing point towards the origin, to where its region is likeliest.

A design-point search would take several gradients, and stop at a jump. Only the region's distance
matters here. One gradient mostly gives the way, and the margin's sign alone gives the distance,
however steep the margin is.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from backstay.api.arrays import Array
from backstay.audit.regions.claim import explained
from backstay.numerics.design_point.halfspaces import Plane
from backstay.numerics.design_point.surface import Gradient, Margin, length

Test = Callable[[Array], bool]

_STEP = 0.1  # sd for differences: wide enough for a noisy model
_INSIDE = 1.05  # times a point of the surface, so that those steps stay within its region
_PAST = 0.15  # sd beyond a tangent plane, where a margin that is nearly linear has failed
_GRADIENTS = 3  # each brings a curved surface most of the way to its nearest point
_HALVINGS = 6  # of a ray, which place the surface to a few per cent of its distance
_LEAP = 1.0  # sd: a tangent plane that lies so much nearer than the surface marks a jump
_FURTHER = 1.5  # times a safe point, if the way down from it leads back across the jump
_TRIALS = 6  # of sets of variables, for each halving of their number; one switch needs two
_SHORT = 0.92  # of the way to a switch, where other variables would throw it if they had a part
_SHAKES = 3  # pairs of opposite runs, in one of which their parts are unlikely to cancel
_FEW = 4  # variables, among which a random walk finds its way in a few dozen runs
_STRIDE = 0.25  # sd inwards at each step of the walk
_MISSES = 4  # steps in a row that end the walk, for each variable


@dataclass(frozen=True)
class Region:
    """A failure region, by its nearest known point. Unless `settled`, it may come much nearer."""

    centre: Array
    settled: bool = True


def trace(
    margin: Margin,
    lead: Array,
    known: Array,
    distance: float,
    rng: np.random.Generator,
    gradient: Gradient | None = None,
) -> Region:
    """Return the region of a point that fails.

    The tracing ends as soon as the region is seen to lie within `distance`, or outside it. At a
    jump it keeps out of the regions whose centres are `known`, which would lead it astray.
    """

    def fails(u: Array) -> bool:
        return bool(margin(u[None])[0] <= 0)

    def fails_anew(u: Array) -> bool:
        return not explained(u[None], known)[0] and fails(u)

    point = _crossing(fails, lead)
    for _ in range(_GRADIENTS):
        if (plane := _tangent(margin, _INSIDE * point, gradient)) is None:
            break
        along = float(plane.alpha @ point)
        if plane.beta < along - _LEAP:
            break
        if along <= 0 or not fails(ahead := (along + _PAST) * plane.alpha):
            if (least := min(plane.beta, along)) > distance:
                return Region(least * plane.alpha)  # a convex region lies beyond this plane
            break
        # A crossing that is nearer than the tangent plane lies on a concave surface.
        point = _crossing(fails, ahead)
        if (flat := length(point) > along - _PAST) or length(point) < distance:
            return Region(point, settled=flat)
    else:
        return Region(point)
    if not fails_anew(point):
        point = lead
    if len(point) <= _FEW:
        return Region(_walked_in(fails_anew, point, rng))
    return _behind_a_switch(fails_anew, point, plane, rng)


def trace_jump(
    margin: Margin,
    lead: Array,
    known: Array,
    distance: float,
    rng: np.random.Generator,
    gradient: Gradient | None = None,
) -> Region | None:
    """Return the region to which the margin falls from a safe point beyond a jump, if it falls."""
    if (plane := _tangent(margin, lead, gradient)) is None:
        return None
    deeper = Plane(plane.alpha, min(plane.beta + _LEAP, distance))
    tries = np.array([_beyond(deeper, share * lead) for share in (1, _FURTHER)])
    within = explained(tries, known)
    for row in np.argsort(within, kind="stable"):
        if margin(tries[[row]])[0] <= 0:
            region = trace(
                margin, tries[row], known[:0] if within[row] else known, distance, rng, gradient
            )
            # To come upon a known region says nothing of what else lies beyond the jump.
            astray = explained(region.centre[None], known)[0]
            return Region(lead, settled=False) if astray else region
    return (
        Region(plane.beta * plane.alpha) if plane.beta > distance else Region(lead, settled=False)
    )


def _behind_a_switch(
    fails: Test, point: Array, plane: Plane | None, rng: np.random.Generator
) -> Region:
    """Keep of a point only what failure needs, besides being beyond `plane`."""

    def still(u: Array) -> bool:
        return fails(_beyond(plane, u))

    if not still(point):
        return Region(point, settled=False)
    needed = _crossing(still, _thinned(still, point))
    # If one variable is the switch, the others cannot throw it, whichever way they go.
    sizes = np.where(needed == 0, np.abs(point).max() / 2, 0.0)
    shakes = np.copysign(sizes, rng.standard_normal((_SHAKES, len(point))))
    alone = np.count_nonzero(needed) == 1 and not any(
        still(_SHORT * needed + shake) for shake in (*shakes, *-shakes)
    )
    return Region(_beyond(plane, needed), settled=alone)


def _beyond(plane: Plane | None, u: Array) -> Array:
    """Return the nearest point to `u` that lies a little beyond a plane."""
    if plane is None:
        return u
    return np.asarray(u + max(plane.beta + _PAST - float(plane.alpha @ u), 0) * plane.alpha)


def _crossing(holds: Test, point: Array) -> Array:
    """Return the first point on the way to `point` at which `holds` is seen to be true."""
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle * point) else (middle, high)
    return high * point


def _tangent(margin: Margin, point: Array, given: Gradient | None) -> Plane | None:
    """Return where the margin's linear part is zero. The steps lead away from a jump behind."""
    if not np.isfinite(g := margin(point[None])[0]):
        return None
    if given is None or (gradient := given(point)) is None:
        steps = np.copysign(_STEP, point)
        gradient = (margin(point + np.diag(steps)) - g) / steps
    if not (np.isfinite(gradient).all() and (slope := length(gradient)) > 0):
        return None
    return Plane(-gradient / slope, float(g - gradient @ point) / slope)


def _thinned(holds: Test, point: Array) -> Array:
    """Return the point with as many variables at zero as leave `holds` true.

    Halves of them are tried in turn, as in delta debugging (Zeller and Hildebrandt, 2002).
    """
    axes = np.argsort(np.abs(point))[np.count_nonzero(point == 0) :]
    waiting = np.array_split(axes, 2)
    for _ in range(_TRIALS * len(axes).bit_length()):
        if not waiting:
            break
        trial, group = point.copy(), waiting.pop(0)
        trial[group] = 0
        if len(group) and trial.any() and holds(trial):
            point = trial
        elif len(group) > 1:
            waiting += np.array_split(group, 2)
    return point


def _walked_in(holds: Test, point: Array, rng: np.random.Generator) -> Array:
    """Step inwards at random while `holds` is true (Rechenberg, 1973), and then one step more."""
    misses, step = 0, np.zeros_like(point)
    while misses < _MISSES * len(point) and length(point) > _STRIDE:
        trial = (point + step) * (length(point) - _STRIDE) / length(point + step)
        if holds(trial):
            point, misses = trial, 0
        else:
            misses += 1
            step = rng.standard_normal(len(point)) if misses % 2 else -step
    return point * max(1 - _STRIDE / length(point), 0.5)

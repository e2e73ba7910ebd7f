"""Which points of the boundary to run, so that a few runs meet every part of it that matters."""

import numpy as np

from backstay import Array

_SIDE = 0.05  # of the points: a side with fewer needs no runs at its ends


def at_the_ends(points: Array) -> list[int]:
    """Return the points with the least and the most of the variable that leads to failure.

    That is mostly a load, and where it is least the others make up for it. Cables go slack, and
    steel yields, between the two. If failure lies on both sides of it, each has its own ends.
    """
    leading = points[:, np.argmax(np.mean(points**2, axis=0))]
    sides = (np.flatnonzero(side) for side in (leading > 0, leading < 0))
    large = [side for side in sides if len(side) >= _SIDE * len(points)]
    return [int(side[pick(leading[side])]) for side in large for pick in (np.argmin, np.argmax)]


def balancing(points: Array, made: Array, count: int) -> list[int]:
    """Return points that each lie on the other side of the centre from those `made` before.

    This is herding (Welling, 2009). Random points would now and then all lie on one side of a kink.
    """
    centre = points.mean(axis=0)
    offsets, lean = points - centre, (made - centre).sum(axis=0)
    sizes, chosen = np.linalg.norm(offsets, axis=1) + 1e-12, list[int]()
    for _ in range(min(count, len(points))):
        alike = offsets @ lean / sizes
        alike[chosen] = np.inf
        chosen.append(best := int(alike.argmin()))
        lean = lean + offsets[best]
    return chosen

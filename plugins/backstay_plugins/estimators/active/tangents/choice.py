"""Which points of the boundary to run, so that a few runs meet every part of it that matters."""

import numpy as np
from scipy.spatial.distance import cdist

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


def representative(points: Array, made: Array, count: int) -> list[int]:
    """Return the points that, with those `made` before, stand best for all of them.

    The first is as good as any. Each later one is further from the runs than from the points, which
    is kernel herding (Chen, Welling and Smola, 2010) by the energy distance. Random points would
    now and then all lie on one side of a kink.
    """
    between, chosen = cdist(points, points), list[int]()
    to_others, to_runs = between.mean(axis=1), cdist(points, made).sum(axis=1)
    for runs in range(len(made), len(made) + min(count, len(points))):
        cost = to_others - to_runs / runs if runs else np.zeros(len(points))
        cost[chosen] = np.inf
        chosen.append(best := int(cost.argmin()))
        to_runs = to_runs + between[best]
    return chosen

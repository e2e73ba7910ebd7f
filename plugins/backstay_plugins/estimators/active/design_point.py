"""The most probable failure point of a surrogate."""

from dataclasses import replace

import numpy as np

from backstay import Array, Estimate
from backstay_plugins.estimators.active.learner import Learner

_STEP = 1e-3


def with_design_point(estimate: Estimate, learner: Learner) -> Estimate:
    """Add the boundary's nearest point to the median point, if one is found and means something."""
    from scipy.optimize import NonlinearConstraint, minimize

    level, d = learner.surrogate.level, learner.runs.problem.dimension
    side = 1.0 if level(np.zeros((1, d)))[0] > 0 else -1.0
    u = learner.sampler.draw(2000).u
    u = u[side * level(u) <= 0]
    if estimate.pf is None or not len(u) or (side < 0) != (estimate.pf > 0.5):
        return estimate
    start, steps = u[np.linalg.norm(u, axis=1).argmin()], _STEP * np.eye(d)

    def slope(point: Array) -> Array:
        ahead, behind = level(np.vstack([point + steps, point - steps])).reshape(2, d)
        return np.asarray((ahead - behind) / (2 * _STEP))

    size = float(np.linalg.norm(slope(start))) + 1e-100
    boundary = NonlinearConstraint(
        lambda point: level(point[None]) / size, 0, 0, jac=lambda point: slope(point)[None] / size
    )
    point = minimize(
        _distance,
        start,
        jac=True,
        method="SLSQP",
        constraints=boundary,
        options={"maxiter": 30, "ftol": 1e-4},
    ).x
    length = float(np.linalg.norm(point))
    if 0 < length < np.linalg.norm(start) + 0.01 and abs(level(point[None])[0]) < 0.01 * size:
        return replace(estimate, design_point=point, direction=side * point / length)
    return estimate


def _distance(point: Array) -> tuple[float, Array]:
    return float(point @ point) / 2, point.copy()

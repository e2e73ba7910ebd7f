"""The second-order reliability method (Breitung, 1984; Hohenbichler and Rackwitz, 1988)."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field
from scipy.special import log_ndtr, ndtr, ndtri_exp

from backstay import Array, Estimate, Note, Problem
from backstay.numerics import DesignPoint, DesignPointSearch, Plane
from backstay_plugins.estimators.form import Form
from backstay_plugins.estimators.form.systems import from_planes
from backstay_plugins.systems.linear import Cuts

_BATCH = 10_000  # points at once, to bound the memory with hundreds of variables
_TANGENTS = 16  # runs with derivatives at once: work for the workers, and little memory
_AGREEMENT = 1.15  # two formulas that differ by more are both outside their asymptotic range
_LEAST_FACTOR = 0.05  # of 1 + beta kappa, at whose zero the formulas are singular


class Sorm(Form):
    """Second-order reliability method: FORM, corrected for the curvature at the design point.

    For n variables it takes about n(n + 1) / 2 runs more than FORM, or n if the model gives
    derivatives. It is an approximation that improves as beta grows, and needs a smooth limit state.
    """

    formula: Literal["breitung", "hohenbichler"] = "breitung"
    """Which correction gives the result. The details hold both."""
    curvature_step: float = Field(default=0.05, gt=0, le=2)
    """The step for second differences, in standard deviations; at least 4 times `step` is used."""

    def _approximate(
        self,
        problem: Problem,
        points: list[DesignPoint],
        curvature: float,
        search: DesignPointSearch,
    ) -> tuple[Estimate, Cuts]:
        step = max(self.curvature_step, min(4 * search.step, 1.5))
        exact = problem.differentiable() and not search.distrusted
        if any(point.corner for point in points):
            return self._first_order(points, "The limit state has no curvature at a corner")
        measured = [_curvatures(problem, point, step, exact) for point in points]
        curvatures = [each for each, _ in measured]
        if not all(np.isfinite(each).all() for each in curvatures):
            return self._first_order(points, "Runs beside the design point failed")
        results = {}
        for formula in ("breitung", "hohenbichler"):
            pairs = zip(points, curvatures, strict=True)
            planes = [plane for p, each in pairs if (plane := _corrected(p.plane, each, formula))]
            if len(planes) == len(points):
                results[formula] = from_planes(planes, points[0].plane)
        if self.formula not in results:
            cause = "The limit state bends round the origin too closely for a correction"
            return self._first_order(points, cause)
        estimate, cuts = results[self.formula]
        details = {
            "form_beta": points[0].beta,
            "curvatures": curvatures[0].tolist(),
            **{f"{name}_pf": result.pf for name, (result, _) in results.items()},
        }
        tails = [float(ndtr(-abs(result.beta or 0.0))) for result, _ in results.values()]
        message = ""
        if not all(smooth for _, smooth in measured):
            message = (
                "The limit state has a kink or a ripple near the design point, so its curvature "
                "was averaged over a standard deviation."
            )
        elif len(tails) < 2 or max(tails) > _AGREEMENT * min(tails):
            message = (
                "The limit state is so curved that Breitung's and Hohenbichler's corrections "
                "disagree, and neither is reliable."
            )
        notes = [Note("curved", f"{message} Check with is or auto.")] if message else []
        summary = f"Corrected FORM for curvature by {self.formula.capitalize()}'s formula."
        return replace(estimate, warnings=notes, summary=summary, details=details), cuts

    def _first_order(self, points: list[DesignPoint], cause: str) -> tuple[Estimate, Cuts]:
        estimate, cuts = from_planes([point.plane for point in points], points[0].plane)
        note = Note("no_curvature", f"{cause}, so this is FORM's result. Use is or auto.")
        return estimate.unfinished(note), cuts


def _curvatures(
    problem: Problem, point: DesignPoint, step: float, exact: bool
) -> tuple[Array, bool]:
    """Return the principal curvatures, and whether they hold over the distance that matters.

    They are positive where the failure region is convex. A kink within a step, as the largest of
    several forces has, passes for a sharp curve. Then wide differences are used instead.
    """
    if problem.dimension == 1:
        return np.empty(0), True

    def rises(moves: Array) -> Array:
        return (problem.margin(point.u + moves) - point.g) / point.slope

    def along(axes: Array, distance: float) -> Array:
        pairs = rises(distance * np.concatenate([axes, -axes])).reshape(2, -1)
        return np.asarray(pairs.sum(axis=0) / distance**2)

    axes = np.linalg.qr(point.alpha[:, None], mode="complete")[0].T[1:]
    hessian = _from_gradients(problem, point, axes, step) if exact else None
    hessian = _from_differences(rises, axes, step) if hessian is None else hessian
    if not np.isfinite(hessian).all():
        return np.full(len(axes), np.nan), True
    curvatures, turned = np.linalg.eigh(hessian)
    principal, sharpest = turned.T @ axes, int(np.argmax(np.abs(curvatures)))
    # Over half an sd, the sharpest must hold to 30%, or to what moves pf by 2.5%.
    allowed = 0.3 * abs(curvatures[sharpest]) + 0.05 / max(abs(point.beta), 1)
    if abs(along(principal[[sharpest]], 0.5)[0] - curvatures[sharpest]) < allowed:
        return curvatures, True
    return np.sort(along(principal, 1.0)), False


def _from_differences(rises: Callable[[Array], Array], axes: Array, step: float) -> Array:
    """Return the lower half of the Hessian along `axes`, from a run for each pair of them."""
    ahead, behind = np.split(rises(step * np.concatenate([axes, -axes])), 2)
    hessian = np.diag(ahead + behind)
    first, second = np.triu_indices(len(axes) if np.isfinite(hessian).all() else 0, 1)
    for start in range(0, len(first), _BATCH):
        i, j = first[start : start + _BATCH], second[start : start + _BATCH]
        hessian[j, i] = rises(step * (axes[i] + axes[j])) - ahead[i] - ahead[j]
    return hessian / step**2


def _from_gradients(problem: Problem, point: DesignPoint, axes: Array, step: float) -> Array | None:
    """Return the Hessian along `axes`, from a run for each variable that feeds the model."""
    turns = []
    for start in range(0, problem.dimension, _TANGENTS):
        points = point.u + step * np.eye(problem.dimension)[start : start + _TANGENTS]
        problem.tangents(points)
        for gradient in map(problem.gradient, points):
            if gradient is None:
                return None
            turns.append((gradient - point.gradient) / (step * point.slope))
    hessian = axes @ np.array(turns) @ axes.T
    return np.asarray((hessian + hessian.T) / 2)


def _corrected(plane: Plane, curvatures: Array, formula: str) -> Plane | None:
    """Return the plane with the paraboloid's probability, or None if the formula breaks down.

    Breitung's is Phi(-beta) / sqrt(prod(1 + beta kappa)). Hohenbichler and Rackwitz put
    phi(beta) / Phi(-beta) for beta in the product. If beta < 0, both are for the safe side.
    """
    side, distance = math.copysign(1, plane.beta), abs(plane.beta)
    log_tail = float(log_ndtr(-distance))
    if formula == "hohenbichler":
        distance = math.exp(-(distance**2) / 2 - log_tail) / math.sqrt(2 * math.pi)
    factors = 1 + side * distance * curvatures
    if np.any(factors < _LEAST_FACTOR):
        return None
    log_tail -= float(np.log(factors).sum()) / 2
    if log_tail > math.log(0.75):
        return None
    return Plane(plane.alpha, -side * float(ndtri_exp(log_tail)))

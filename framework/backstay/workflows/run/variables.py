"""What an estimate says of the variables, from the axes of u to their own names and units."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from backstay.api.arrays import Array
from backstay.api.estimate import Estimate
from backstay.inputs.formulas.members import labels_of
from backstay.inputs.points import at_row
from backstay.inputs.space import Space
from backstay.results.result import Samples
from backstay.workflows.run.densities import finite, rounded

_LEADING = 10  # members of a vector whose importance is kept
_PAST_A_STEP = 0.02  # in u: a search ends this near a discrete value that fails, on either side
_PLOTTED = 6  # variables whose samples are kept


def at_design_point(estimate: Estimate, space: Space, seeds: Collection[str]) -> dict[str, Any]:
    """Return the design point, the importance factors and the partial factors, as far as known.

    `seeds` are those that the estimate's event depends on.
    """
    share = estimate.record_share if seeds else None
    found: dict[str, Any] = {"record_share": share}
    direction = estimate.direction
    if estimate.design_point is not None:
        point = np.asarray(estimate.design_point, dtype=np.float64)
        beyond, stepping = point.copy(), space.random_axes(space.discrete)
        beyond[stepping] += _PAST_A_STEP * np.sign(point[stepping] * (estimate.beta or 1))
        values = at_row(space.values(beyond[None, :]), 0)
        found["design_point"] = {
            name: list(map(finite, values[name])) if name in space.vectors else finite(values[name])
            for name in space.all_names
            if name not in space.constants and name not in space.seeds
        }
        if direction is None:
            direction = point * math.copysign(1, estimate.beta or 1)
    at = np.zeros(space.dimension) if estimate.design_point is None else point
    if direction is None or not (parts := parts_of(direction, at, space)):
        return found
    if share is not None or not seeds:
        found |= importance(parts, space, seeds, share or 0.0)
    if estimate.design_point is not None:
        found["partial_factors"] = {
            name: None if name in space.vectors else _factor(space, name, values[name], part[0])
            for name, part in parts.items()
        }
    return found


def parts_of(direction: Array, at: Array, space: Space) -> dict[str, Array]:
    """Return each variable's part of a unit direction. A seed has none, and no direction any."""
    direction = np.array(direction, dtype=np.float64)
    direction[space.random_axes(space.records)] = 0
    if not np.linalg.norm(direction) > 0:
        return {}
    gradient = space.sensitivities(direction, at)
    parts = space.by_variable(gradient / np.linalg.norm(gradient))
    return {name: part for name, part in parts.items() if name not in space.records}


def importance(
    parts: Mapping[str, Array], space: Space, seeds: Collection[str], record_share: float
) -> dict[str, Any]:
    """Return the importance factors. Nothing tells several `seeds` apart, so they share one."""
    parts = {name: part * math.sqrt(1 - record_share) for name, part in parts.items()}
    factors = {name: float(part @ part) for name, part in parts.items()}
    factors |= {" + ".join(sorted(seeds)): record_share} if seeds else {}
    members = {n: _leading(space, n, parts[n]) for n in space.random_vectors if n in parts}
    return {"importance": factors, "member_importance": members or None}


def _leading(space: Space, name: str, direction: Array) -> dict[str, float]:
    shares, labels = space.random_vectors[name].shares(direction), labels_of(space.vectors[name])
    ranked = np.argsort(-shares, kind="stable")[:_LEADING]
    return {labels[member]: float(shares[member]) for member in ranked if shares[member] > 0}


def _factor(space: Space, name: str, design: float, towards_failure: float) -> float | None:
    """The factor that multiplies an action, or divides a resistance, to give its design value.

    A value within one standard deviation of zero, as an error's mean is, has no meaningful factor.
    """
    characteristic = space.characteristic[name]
    low, high = space.laws[name](np.array([-1.0, 1.0]))
    near_zero = low < 0 < high and abs(characteristic) < (high - low) / 2
    if near_zero or not design * characteristic > 0:
        return None
    action = towards_failure * characteristic >= 0
    return design / characteristic if action else characteristic / design


def sobol_indices(
    indices: Mapping[str, Sequence[float]], space: Space
) -> dict[str, dict[str, float | None]]:
    """Return the indices of each order by variable: a vector's are summed over its axes."""
    return {
        order: {
            name: finite(min(own.sum(), 1.0) if name in space.vectors else own[0])
            for name, own in space.by_variable(np.asarray(values, dtype=np.float64)).items()
        }
        for order, values in indices.items()
    }


def samples(
    kept: tuple[Array, Array] | None, space: Space, rank: Mapping[str, float | None]
) -> Samples | None:
    """Return the points that were kept, in the variables that matter most."""
    if kept is None:
        return None
    u, margin = kept
    reach = np.abs(u[margin <= 0]).mean(axis=0) if (margin <= 0).any() else np.zeros(u.shape[1])
    # One member stands for a vector: the one that lies furthest out in the failures.
    axes = [own[reach[own].argmax()] for own in space.by_variable(np.arange(len(reach))).values()]
    axes = [axis for axis in axes if space.owners[axis] not in space.records]
    if not axes:
        return None
    axes.sort(key=lambda axis: -(rank.get(space.owners[axis]) or 0) if rank else -reach[axis])
    values = space.values(u)
    named = (space.on_axis(values, axis) for axis in axes[:_PLOTTED])
    return Samples(variables={name: rounded(x) for name, x in named}, margin=rounded(margin))

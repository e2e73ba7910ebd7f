"""What the runs at hand show, at no cost, of the inputs that a model's responses depend on."""

from typing import Any

import numpy as np

from backstay.api.arrays import Array
from backstay.audit.bench import Bench
from backstay.audit.margins import SAME, constant

_SIGNIFICANT = 8.0  # standard errors of a slope; ample, as the runs are no random sample
_SPARE_RUNS = 5  # beyond a fit's coefficients, to judge its errors by


def varying_inputs(bench: Bench) -> tuple[list[str], Array]:
    """Return the model's inputs that are no constants, and a column (runs,) for each.

    A vector counts by a sum of its members, with weights that no exchange of two leaves as it was.
    """
    assert bench.model is not None
    names = [name for name in bench.model.binding.names if name not in bench.space.constants]
    values = (np.atleast_2d(bench.variables[name]) for name in names)
    sums = [(np.linspace(1, 2, len(x))[:, None] * x).sum(axis=0) for x in values]
    return names, np.array(sums).reshape(-1, len(bench)).T


def moving_responses(bench: Bench) -> Array:
    """Return a column (runs,) for each response that varies. A series counts by its sum."""
    sums = [values.reshape(-1, len(bench)).sum(axis=0) for values in bench.responses.values()]
    return np.array([each for each in sums if not constant(each)]).reshape(-1, len(bench)).T


def by_pairs(u: Array, x: Array, y: Array) -> tuple[Any, Any]:
    """Return the inputs that two runs differ in alone: with other responses, and with the same."""
    shown, unmoved = np.zeros((2, x.shape[1]), dtype=bool)
    for row in range(len(x) - 1):
        differs = x[row + 1 :] != x[row]
        alone = differs.sum(axis=1) == 1
        moved = (y[row + 1 :] != y[row]).any(axis=1)
        shown |= differs[alone & moved].any(axis=0)
        if (same := alone & ~moved).any():
            # Mirror images have the same responses where a sign does not matter.
            mirrored = np.isclose(np.abs(u[row + 1 :][same]), np.abs(u[row]), rtol=SAME, atol=0)
            unmoved |= differs[same][~mirrored.all(axis=1)].any(axis=0)
    return shown, unmoved


def by_regression(x: Array, y: Array) -> Any:
    """Return the inputs with a sure slope in a plane, or in a power law, as mechanics has."""
    shown = np.zeros(x.shape[1], dtype=bool)
    for inputs, responses in ((x, y), (_logarithms(x), _logarithms(y))):
        if len(x) <= x.shape[1] + _SPARE_RUNS or constant(inputs, axis=0).any():
            break
        plane = np.column_stack([np.ones(len(x)), (inputs - inputs.mean(0)) / inputs.std(0)])
        slopes, _, rank, _ = np.linalg.lstsq(plane, responses, rcond=1e-6)
        if rank == plane.shape[1]:
            # White's errors (HC3), since the runs furthest out stray most from the plane.
            influence = np.linalg.pinv(plane)
            leverage = np.minimum(np.einsum("ij,ji->i", plane, influence), 1 - 1e-9)
            misses = (responses - plane @ slopes) / (1 - leverage[:, None])
            errors = np.sqrt(influence**2 @ misses**2) + 1e-9 * np.abs(responses).max(axis=0)
            shown |= (np.abs(slopes) > _SIGNIFICANT * errors)[1:].any(axis=1)
    return shown


def _logarithms(table: Array) -> Array:
    one_signed = (table > 0).all(axis=0) | (table < 0).all(axis=0)
    return np.where(one_signed, np.log(np.abs(np.where(one_signed, table, 1))), table)

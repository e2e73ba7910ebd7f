"""The shape in which a net's potential energy is least.

A bar whose force is never negative and never falls as it lengthens has an energy that is convex
in the positions of its ends. Damped Newton steps with a line search therefore reach the minimum
from any start, however slack. Form-finding and the restart of a stalled analysis both use this.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from backstay import Array, Mask, RunError
from backstay_plugins.providers.cable_net.net import Index, pull, spans

_MOST_STEPS = 600
_DENSE = 200  # Unknowns up to which a dense solve is as quick, and spares a worker SciPy's import.


@dataclass(frozen=True)
class Law:
    """Each bar's force: constant + density·l + spring·max(l - unstressed, 0), in kN and m."""

    spring: Array
    unstressed: Array
    constant: Array | float = 0.0
    density: Array | float = 0.0

    def force(self, lengths: Array) -> Array:
        stretch = np.maximum(lengths - self.unstressed, 0)
        return self.constant + self.density * lengths + self.spring * stretch

    def tangent(self, lengths: Array) -> Array:
        return self.density + self.spring * (lengths >= self.unstressed)


class Unsettled(RunError):
    """No minimum was reached. `positions` is the last shape."""

    def __init__(self, positions: Array) -> None:
        super().__init__("the net has no equilibrium shape")
        self.positions = positions


def settle(start: Array, fixed: Mask, bars: Index, law: Law, loads: Array) -> Array:
    """Return the positions at which every node is in balance, or raise `Unsettled`."""
    free = ~fixed
    size = spans(start, bars)[1]
    # Below this, in kN, an out-of-balance force is the rounding of the coordinates.
    rounding = 1e-15 * np.abs(start).max() * np.max(law.spring + law.density)

    def imbalance(positions: Array) -> Array:
        vectors, lengths = spans(positions, bars)
        densities = law.force(lengths) / np.maximum(lengths, 1e-12 * size)
        return (loads + pull(bars, densities[:, None] * vectors, len(start))) * free

    positions, caution = start, 1.0
    for _ in range(_MOST_STEPS):
        vectors, lengths = spans(positions, bars)
        forces, residual = law.force(lengths), imbalance(positions)
        worst = np.abs(residual).max()
        if worst <= 1e-11 * max(forces.max(), np.abs(loads).max()) + 10 * rounding:
            return positions
        if (lengths < 1e-9 * size).any():
            break
        # The damping is a force density in every bar, and fades with the imbalance.
        damping = max(caution * worst / size.mean(), 1e-13 * np.max(law.spring))
        directions, densities = vectors / lengths[:, None], forces / lengths
        axial = (law.tangent(lengths) - densities)[:, None, None]
        blocks = axial * directions[:, :, None] * directions[:, None, :]
        blocks += (densities + damping)[:, None, None] * np.eye(3)
        step = _solve(blocks, bars, free, residual)
        share = _line_search(imbalance, positions, step, float(np.vdot(residual, step)))
        caution = max(caution / 4, 1e-6) if share == 1 else min(caution * 2, 10.0)
        positions = positions + share * step
    raise Unsettled(positions)


def _solve(blocks: Array, bars: Index, free: Mask, forces: Array) -> Array:
    """Return the displacements under `forces` of bars whose 3 x 3 stiffnesses are `blocks`."""
    count = int(free.sum())
    numbers = np.full(free.shape, -1)
    numbers[free] = np.arange(count)
    ends = numbers[bars].reshape(-1, 6)
    rows, columns = np.broadcast_arrays(ends[:, :, None], ends[:, None, :])
    entries = np.block([[blocks, -blocks], [-blocks, blocks]])
    kept = (rows >= 0) & (columns >= 0)
    step = np.zeros(free.shape)
    step[free] = _linear_solve(entries[kept], (rows[kept], columns[kept]), forces[free])
    return step


def _linear_solve(entries: Array, places: tuple[Index, Index], forces: Array) -> Array:
    """Solve with the symmetric matrix that is the sum of `entries` at their `places`."""
    shape = (len(forces), len(forces))
    if len(forces) <= _DENSE:
        dense = np.zeros(shape)
        np.add.at(dense, places, entries)
        return np.asarray(np.linalg.solve(dense, forces), dtype=float)
    from scipy.sparse import coo_array
    from scipy.sparse.linalg import splu

    matrix = coo_array((entries, places), shape=shape).tocsc()
    factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return np.asarray(factors.solve(forces))


def _line_search(
    imbalance: Callable[[Array], Array], positions: Array, step: Array, descent: float
) -> float:
    """Return a share of `step` near the least energy along it, where `descent` has died away."""
    short, long, share = 0.0, 1.0, 1.0
    for _ in range(50):
        left = np.vdot(imbalance(positions + share * step), step) / descent
        if left < -0.2:
            long = share
        elif left > 0.5 and share < 1:
            short = share
        else:
            break
        share = (short + long) / 2
    return share

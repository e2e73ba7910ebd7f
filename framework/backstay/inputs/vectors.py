"""Random vectors as blocks of the transform: independent, equally correlated, or a field."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from backstay.api.arrays import Array
from backstay.api.errors import InputError, located, suggest
from backstay.api.options import fold
from backstay.api.provider import Axis
from backstay.files.columns import Column
from backstay.files.table import Table, read_table
from backstay.inputs.distributions.extent import MOST_MEMBERS, Extent
from backstay.inputs.formulas.members import labels_of, numbered
from backstay.inputs.karhunen_loeve import modes
from backstay.inputs.law import Law
from backstay.inputs.transform import Image
from backstay.words import counted

# Binary places of a field's modes, and of the two parts of u. Each sum then fits in 53 bits.
_MODE_BITS, _COARSE_BITS, _FINE_BITS = 24, 20, 44
_SHORTEST = 1e-100  # of the coordinates: a shorter correlation length would overflow their squares


class Vector:
    """Members of one law, whose normal images have the same correlation in every pair.

    Each member has an axis. They are mixed by the symmetric root of the correlation matrix, which
    takes no matrix to apply and treats all members alike.
    """

    modes: int | None = None
    """How many a field has."""

    def __init__(self, name: str, law: Law, axis: Axis, correlation: float = 0.0) -> None:
        self.name, self._law, self.size = name, law, len(axis.values)
        self.names = tuple(f"{name}[{label}]" for label in labels_of(axis))
        self.correlated = correlation != 0
        self._own = math.sqrt(1 - correlation)
        self._shared = math.sqrt(max(1 + (self.size - 1) * correlation, 0)) - self._own

    def values(self, u: Array) -> dict[str, Array]:
        normal = self._normal(np.ascontiguousarray(u))
        return {self.name: self._law(normal.ravel()).reshape(normal.shape).T}

    def along(self, axis: int, grid: Array) -> dict[str, Array]:
        return self.values(np.outer(grid, np.arange(len(self.names)) == axis))

    def axes(self, variables: Collection[str]) -> list[int]:
        return list(range(len(self.names))) if self.name in variables else []

    def sensitivities(self, direction: Array, at: Array) -> Array:
        return direction

    def images(self, u: Array) -> dict[str, Image]:
        def log_ratio(shifts: Mapping[str, Array]) -> Array:
            step = self._standard(shifts[self.name].T)
            return np.asarray(-(step * (u + step / 2)).sum(axis=1))

        return {self.name: Image(self._normal(u).T, log_ratio, self._leverage)}

    def rise(self, direction: Array, shift: Array) -> float:
        """Return how far along a direction in its axes a shift of the members' images leads."""
        return float(self._standard(shift[None, :])[0] @ direction)

    def shares(self, direction: Array) -> Array:
        """Return each member's part of the squared length of a direction in its axes."""
        return direction**2

    def leading(self, axis: int) -> int:
        """Return the member that an axis moves most."""
        return axis

    def _normal(self, u: Array) -> Array:
        return self._own * u + self._shared * u.mean(axis=1)[:, None] if self.correlated else u

    def _standard(self, normal: Array) -> Array:
        """The inverse of `_normal`."""
        mean = normal.mean(axis=1)[:, None]
        return np.asarray((normal - mean) / self._own + mean / (self._own + self._shared))

    @property
    def _leverage(self) -> Any:
        return 1.0


class Field(Vector):
    """Members of one law, whose normal images are a sum of `modes` (members, axes)."""

    def __init__(self, name: str, law: Law, modes: Array) -> None:
        self.name, self._law, self.size = name, law, len(modes)
        self.names = tuple(f"{name}[mode {number + 1}]" for number in range(modes.shape[1]))
        self.modes = modes.shape[1]
        self.correlated, self._modes = True, _on_grid(modes, _MODE_BITS)

    def shares(self, direction: Array) -> Array:
        squares = (self._modes @ (direction / np.linalg.norm(self._modes, axis=0))) ** 2
        return np.asarray(squares * (direction @ direction) / (squares.sum() or 1.0))

    def leading(self, axis: int) -> int:
        return int(np.abs(self._modes[:, axis]).argmax())

    def _normal(self, u: Array) -> Array:
        """Both products are exact, so a point's digits do not depend on the others in its batch.

        A journal knows a run by every digit of its inputs.
        """
        coarse = _on_grid(u, _COARSE_BITS)
        return coarse @ self._modes.T + _on_grid(u - coarse, _FINE_BITS) @ self._modes.T

    def _standard(self, normal: Array) -> Array:
        """The point whose images are nearest."""
        return np.asarray(normal @ self._inverse.T)

    @cached_property
    def _inverse(self) -> Any:
        return np.linalg.pinv(self._modes)

    @property
    def _leverage(self) -> Any:
        return (self._modes * self._inverse.T).sum(axis=1)[:, None]


def _on_grid(values: Array, bits: int) -> Array:
    return np.asarray(np.round(values * 2.0**bits) / 2.0**bits)


def axis_of(extent: Extent, sets: Mapping[str, Axis], note_read: Callable[[Table], None]) -> Axis:
    """Return what a vector runs over, with its positions if they are known."""
    if extent.each is not None:
        if found := {fold(name): axis for name, axis in sets.items()}.get(fold(extent.each)):
            return sets.get(extent.each, found)
        hint = suggest(extent.each, sets) if sets else "It declares none: give size instead."
        raise InputError(f"the model has no set '{extent.each:.60}'. {hint}", place="each")
    if extent.positions is None:
        return numbered(extent.size or 1)
    if isinstance(extent.positions, Path):
        columns = [Column(name, "m", required=name == "x") for name in "xyz"]
        note_read(table := read_table(extent.positions, columns, extent.sheet))
        points = np.column_stack([table[name] for name in "xyz" if name in table])
    else:
        points = np.array(extent.positions)
    if len(points) != (extent.size or len(points)):
        cause = f"it has {counted(len(points), 'point')}, but size is {extent.size:,}"
        raise InputError(cause, place="positions")
    return replace(numbered(len(points)), positions=points)


def block_of(
    name: str, law: Law, extent: Extent, axis: Axis, numbers: Mapping[str, float]
) -> Vector:
    """Return a vector's block. `numbers` holds the values of its keys that may be formulas."""
    size, correlation = len(axis.values), numbers.get("correlation", 0.0)
    if size > MOST_MEMBERS:
        raise InputError(f"a vector may have at most {MOST_MEMBERS:,} members, not {size:,}")
    if (length := numbers.get("correlation_length")) is not None:
        with located("correlation_length"):
            if not length > 0:
                raise InputError(f"it must be greater than 0, not {length:g}")
            if axis.positions is None:
                raise InputError(f"the model gives no positions for the set '{extent.each}'")
            points = np.reshape(axis.positions, (size, -1))
            points = (points - points.mean(axis=0)) / max(length, _SHORTEST * np.abs(points).max())
            return Field(name, law, modes(points, extent.kernel or "gaussian"))
    if not (lowest := -1 / max(size - 1, 1)) <= correlation <= 1:
        cause = f"among {size:,} members it must be from {lowest:.3g} to 1, not {correlation:g}"
        raise InputError(cause, place="correlation")
    if correlation == 1:
        return Field(name, law, np.ones((size, 1)))
    return Vector(name, law, axis, correlation)

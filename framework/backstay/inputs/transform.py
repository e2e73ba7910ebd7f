"""The isoprobabilistic transform: from independent standard normal u to the random variables.

It is a list of blocks. Each has axes of u to itself, so that no block depends on another.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np

from backstay.api.arrays import Array
from backstay.inputs.law import Law


class Image(NamedTuple):
    """One variable's normal image at some points: (n,), or (members, n).

    log_ratio: by how much the logarithm of the joint density (n,) changes if images shift.
        The variables of a block share it, and it heeds only their shifts.
    leverage: each member's share of an axis, where there are fewer axes than members.
    """

    normal: Array
    log_ratio: Callable[[Mapping[str, Array]], Array]
    leverage: Any = 1.0


class Block(Protocol):
    """Random variables as functions of some axes of u, which it counts from 0.

    names: a label for each of those axes.
    correlated: whether an axis moves more than one variable.
    """

    names: tuple[str, ...]
    correlated: bool

    def values(self, u: Array) -> dict[str, Array]:
        """Return its variables at the points u (n, axes): each (n,), or (members, n)."""

    def along(self, axis: int, grid: Array) -> dict[str, Array]:
        """Return the variables that change along one axis, with the other axes at 0."""

    def axes(self, variables: Collection[str]) -> list[int]:
        """Return the axes along which any of these variables changes."""

    def sensitivities(self, direction: Array, at: Array) -> Array:
        """Return a direction at a point with a part for each name, whatever their order."""

    def images(self, u: Array) -> dict[str, Image]:
        """Return its variables' normal images at the points u (n, axes)."""


class Marginal:
    """One variable that is independent of all others."""

    correlated = False

    def __init__(self, name: str, law: Law) -> None:
        self.names: tuple[str, ...] = (name,)
        self._law = law

    def values(self, u: Array) -> dict[str, Array]:
        return self.along(0, np.ascontiguousarray(u[:, 0]))

    def along(self, axis: int, grid: Array) -> dict[str, Array]:
        return {self.names[0]: self._law(grid)}

    def axes(self, variables: Collection[str]) -> list[int]:
        return [0] if self.names[0] in variables else []

    def sensitivities(self, direction: Array, at: Array) -> Array:
        return direction

    def images(self, u: Array) -> dict[str, Image]:
        (name,), (normal,) = self.names, u.T
        return {name: Image(normal, lambda shifts: -shifts[name] * (normal + shifts[name] / 2))}


class Transform:
    """Blocks side by side, on consecutive axes."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.names = tuple(name for block in blocks for name in block.names)
        self.dimension = len(self.names)
        self.correlated = any(block.correlated for block in blocks)
        ends = pairwise(accumulate((len(block.names) for block in blocks), initial=0))
        self._blocks = [(block, slice(*own)) for block, own in zip(blocks, ends, strict=True)]

    def drawn(self, u: Array) -> dict[str, Array]:
        """Return the blocks' variables at the points u (n, dimension)."""
        return {n: x for block, own in self._blocks for n, x in block.values(u[:, own]).items()}

    def drawn_along(self, axis: int, grid: Array) -> dict[str, Array]:
        """Return the blocks' variables on one axis. Those that do not change have one value."""
        block, own = self.block_at(axis)
        return self.drawn(np.zeros((1, self.dimension))) | block.along(own, grid)

    def block_at(self, axis: int) -> tuple[Block, int]:
        """Return the block that an axis belongs to, and its number there."""
        return next((block, axis - own.start) for block, own in self._blocks if axis < own.stop)

    def random_axes(self, variables: Collection[str]) -> list[int]:
        """Return the axes along which any of these random variables changes."""
        return [own.start + axis for block, own in self._blocks for axis in block.axes(variables)]

    def sensitivities(self, direction: Array, at: Array) -> Array:
        """Return a direction at the point `at` with one part for each of `names`."""
        blocks = self._blocks
        return np.concatenate([each.sensitivities(direction[own], at[own]) for each, own in blocks])

    def images(self, u: Array) -> dict[str, Image]:
        """Return the random variables' normal images at the points u (n, dimension)."""
        return {n: z for block, own in self._blocks for n, z in block.images(u[:, own]).items()}

"""Dependent variables as blocks of the transform."""

from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np

from backstay.api.arrays import Array
from backstay.inputs.copulas.joint import Joint
from backstay.inputs.law import Law
from backstay.inputs.transform import Image

_STEP = 1e-5  # in u, for the derivatives of a joint law's images


class GaussianCopula:
    """A block of variables whose normal images are `factor @ u`."""

    correlated = True

    def __init__(self, laws: Mapping[str, Law], factor: Array) -> None:
        self.names, self.factor, self._laws = tuple(laws), factor, laws

    def values(self, u: Array) -> dict[str, Array]:
        pairs = zip(self._laws.items(), self.factor @ u.T, strict=True)
        return {name: law(normal) for (name, law), normal in pairs}

    def along(self, axis: int, grid: Array) -> dict[str, Array]:
        pairs = zip(self._laws.items(), self.factor[:, axis], strict=True)
        return {name: law(grid * weight) for (name, law), weight in pairs if weight}

    def axes(self, variables: Collection[str]) -> list[int]:
        return _moving(self.factor, self.names, variables)

    def sensitivities(self, direction: Array, at: Array) -> Array:
        """A part of u mixes variables and depends on their order.

        The gradient in the correlated normal variables does not (Der Kiureghian's gamma vector).
        """
        return np.asarray(np.linalg.solve(self.factor.T, direction))

    def images(self, u: Array) -> dict[str, Image]:
        def log_ratio(shifts: Mapping[str, Array]) -> Array:
            own = [name for name in shifts if name in self._laws]
            shift, inverse = np.array([shifts[name] for name in own]), self._inverse
            mixing = inverse[:, [self.names.index(name) for name in own]]
            pull = mixing.T @ u.T + (mixing.T @ mixing) @ shift / 2
            return np.asarray(-(shift * pull).sum(axis=0))

        pairs = zip(self.names, self.factor @ u.T, strict=True)
        return {name: Image(normal, log_ratio) for name, normal in pairs}

    @cached_property
    def _inverse(self) -> Array:
        return np.asarray(np.linalg.inv(self.factor), dtype=np.float64)


class Coupled:
    """A block of variables whose normal images have another joint law."""

    correlated = True

    def __init__(self, laws: Mapping[str, Law], joint: Joint) -> None:
        self.names, self._laws, self._joint = tuple(laws), laws, joint

    def values(self, u: Array) -> dict[str, Array]:
        pairs = zip(self._laws.items(), self._normal(u), strict=True)
        return {name: law(normal) for (name, law), normal in pairs}

    def along(self, axis: int, grid: Array) -> dict[str, Array]:
        values = self.values(np.outer(grid, np.arange(len(self.names)) == axis))
        moved = zip(self.names, self._joint.moves[:, axis], strict=True)
        return {name: values[name] for name, moves in moved if moves}

    def axes(self, variables: Collection[str]) -> list[int]:
        return _moving(self._joint.moves, self.names, variables)

    def sensitivities(self, direction: Array, at: Array) -> Array:
        steps = _STEP * np.eye(len(at))
        jacobian = (self._normal(at + steps) - self._normal(at - steps)) / (2 * _STEP)
        return np.asarray(np.linalg.lstsq(jacobian.T, direction)[0])

    def images(self, u: Array) -> dict[str, Image]:
        normal = self._normal(u)

        def log_density(images: Array) -> Array:
            return np.asarray(self._joint.log_copula(images) - (images**2).sum(axis=0) / 2)

        def log_ratio(shifts: Mapping[str, Array]) -> Array:
            moved = [z + shifts.get(name, 0.0) for name, z in zip(self.names, normal, strict=True)]
            return log_density(np.array(moved)) - here

        here = log_density(normal)
        return {name: Image(z, log_ratio) for name, z in zip(self.names, normal, strict=True)}

    def _normal(self, u: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._joint.images(np.ascontiguousarray(u.T))


def _moving(moves: Array, names: tuple[str, ...], variables: Collection[str]) -> list[int]:
    rows = moves[[name in variables for name in names]]
    return [int(axis) for axis in np.flatnonzero(rows.any(axis=0))]

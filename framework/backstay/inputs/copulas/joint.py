"""Joint laws of normal images that are not Gaussian: Student's copula, and trees of pairs."""

import math
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from backstay.api.arrays import Array
from backstay.inputs.copulas.pairs import Pair
from backstay.inputs.student import student_image, student_variate


class Joint(Protocol):
    """moves: (variables, axes), whether an axis changes a variable."""

    moves: Any

    def images(self, u: Array) -> Array:
        """Return the normal images (variables, n) at the points u (axes, n)."""

    def log_copula(self, images: Array) -> Array:
        """Return the logarithm of the copula's density (n,), less a constant."""


class Student:
    """The t copula whose matrix has the Cholesky factor `factor`."""

    def __init__(self, factor: Array, df: float) -> None:
        self._factor, self._inverse, self._df = factor, np.linalg.inv(factor), df
        self.moves = np.tri(len(factor), dtype=bool)

    def images(self, u: Array) -> Array:
        """Each spherical coordinate is a t variate itself, given those before it."""
        mixed, squares = np.zeros_like(u), np.full(u.shape[1], self._df)
        for axis, own in enumerate(u):
            spherical = student_variate(self._df + axis, own) * np.sqrt(squares / (self._df + axis))
            mixed[axis:] += self._factor[axis:, axis, None] * spherical
            squares += spherical**2
        return np.vstack([u[:1], student_image(self._df, mixed[1:])])

    def log_copula(self, images: Array) -> Array:
        df, t = self._df, student_variate(self._df, images)
        joint = (df + len(t)) * np.log1p(((self._inverse @ t) ** 2).sum(axis=0) / df)
        return np.asarray((df + 1) * np.log1p(t**2 / df).sum(axis=0) / 2 - joint / 2)


class Elliptical:
    """A Gaussian pair, or with `df` a t pair, as a branch of a tree."""

    def __init__(self, correlation: float, df: float | None) -> None:
        self._shared, self._own = correlation, math.sqrt(1 - correlation**2)
        self._t = Student(np.array([[1, 0], [self._shared, self._own]]), df) if df else None

    def second(self, first: Array, u: Array) -> Array:
        if self._t:
            return np.asarray(self._t.images(np.array([first, u]))[1])
        return self._shared * first + self._own * u

    def log_copula(self, first: Array, second: Array) -> Array:
        if self._t:
            return self._t.log_copula(np.array([first, second]))
        return (second**2 - ((second - self._shared * first) / self._own) ** 2) / 2


class Tree:
    """Pairs that form no loop. Two variables are independent given one that lies between them.

    `branches` gives each variable but the first its parent, which comes before it, and their pair.
    """

    def __init__(self, branches: Mapping[int, tuple[int, Pair]]) -> None:
        self._branches = branches
        self.moves = np.eye(len(branches) + 1, dtype=bool)
        for child, (parent, _) in branches.items():
            self.moves[child] |= self.moves[parent]

    def images(self, u: Array) -> Array:
        images = u.copy()
        for child, (parent, pair) in self._branches.items():
            images[child] = pair.second(images[parent], u[child])
        return images

    def log_copula(self, images: Array) -> Array:
        branches = self._branches.items()
        return np.asarray(sum(pair.log_copula(images[p], images[c]) for c, (p, pair) in branches))

"""The margin g(u) as a search sees it: its values, and its gradient."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from backstay.api.arrays import Array
from backstay.numerics.design_point.halfspaces import Plane

Margin = Callable[[Array], Array]
"""Points (n, dimension) to margins (n,), which are minus infinity where a run failed."""
Gradient = Callable[[Array], Array | None]
"""Runs the model at one point, and returns the margin's gradient there, or None if it has none."""


def length(vector: Array) -> float:
    """Return the Euclidean norm."""
    return math.hypot(*vector)


@dataclass(frozen=True)
class DesignPoint:
    """A design point, or an iterate on the way to one."""

    u: Array
    """Its place in standard normal space."""
    g: float
    """The margin there."""
    gradient: Array
    """The margin's gradient there."""
    corner: bool = False
    """Whether the limit state has a kink there, so that no plane fits it well."""

    @property
    def slope(self) -> float:
        """The length of the gradient."""
        return length(self.gradient)

    @property
    def alpha(self) -> Array:
        """The unit vector towards failure. Its squares are the importance factors."""
        return -self.gradient / self.slope + 0.0

    @property
    def beta(self) -> float:
        """The distance of the tangent plane from the origin; negative if the origin fails."""
        return float(self.alpha @ self.u) + self.g / self.slope

    @property
    def plane(self) -> Plane:
        """The tangent plane."""
        return Plane(self.alpha, self.beta)


class LimitStateSurface:
    """A margin, the step for its differences, and what its runs have shown so far."""

    CENTRAL_FROM = 0.04  # sd: with a wider step, the bias of a forward difference shows in beta

    def __init__(
        self, margin: Margin, dimension: int, step: float, gradient: Gradient | None = None
    ) -> None:
        self._margin, self.dimension, self.step = margin, dimension, step
        self.gradient = gradient
        """The model's own, which takes the place of differences for as long as it is trusted."""
        self._last: tuple[Array, Array | None] | None = None
        self.crossing: Array | None = None
        """The nearest point seen on the other side of the limit state from the origin."""
        self.nearest_failed_run = math.inf
        self.varies = False
        """Whether any point has given another margin than the origin."""
        # Generic directions are the same for every seed, so that a search is too.
        self._rng = np.random.default_rng(0)

    @cached_property
    def g_origin(self) -> float:
        """The margin at the median point."""
        return float(self._margin(np.zeros((1, self.dimension)))[0])

    @property
    def side(self) -> float:
        """The sign of beta: negative if the median point fails."""
        return 1.0 if self.g_origin > 0 else -1.0

    def __call__(self, u: Array) -> Array:
        """Return the margins at the points `u`."""
        g_origin, g = self.g_origin, self._margin(u)
        self.varies |= bool(np.any(g != g_origin))
        answered, radii = np.isfinite(g), np.linalg.norm(u, axis=1)
        self.nearest_failed_run = float(radii[~answered].min(initial=self.nearest_failed_run))
        across = np.where(answered & ((g > 0) != (g_origin > 0)), radii, np.inf)
        if across.min() < (math.inf if self.crossing is None else length(self.crossing)):
            self.crossing = u[np.argmin(across)].copy()
        return g

    def at(self, u: Array) -> float:
        """Return the margin at one point. Its gradient may be wanted next, and needs that run."""
        self._given(u)
        return float(self(u[None])[0]) if u.any() else self.g_origin

    def linearise(self, u: Array, g: float, step: float | None = None) -> DesignPoint:
        """Add the gradient: forward differences for a narrow step, central for a wide one.

        Where a run fails, the other side is used. An axis with no answer on either side gives NaN.
        """
        if (gradient := self._given(u)) is not None:
            return DesignPoint(u, g, gradient)
        step = step or self.step
        moves = step * np.eye(self.dimension)
        if step >= self.CENTRAL_FROM:
            ahead, behind = np.split(self(np.concatenate([u + moves, u - moves])), 2)
        else:
            ahead, behind = self(u + moves), np.full(self.dimension, -np.inf)
            if (lost := np.isneginf(ahead)).any():
                behind[lost] = self(u - moves[lost])
        slopes = np.stack([ahead - g, g - behind]) / step
        usable = np.isfinite(slopes)
        with np.errstate(invalid="ignore"):
            return DesignPoint(u, g, np.where(usable, slopes, 0).sum(axis=0) / usable.sum(axis=0))

    def _given(self, u: Array) -> Array | None:
        if self.gradient is None:
            return None
        if self._last is None or not np.array_equal(self._last[0], u):
            self._last = u, self.gradient(u)
        return self._last[1]

    def generic_direction(self) -> Array:
        """Return a new unit vector that lies along no axis or diagonal, and involves every axis."""
        signs = self._rng.choice([-1.0, 1.0], self.dimension)
        vector: Array = signs * self._rng.uniform(0.6, 1.4, self.dimension)
        return vector / length(vector)

    def tangent(self, alpha: Array) -> Array:
        """Return a new unit vector at right angles to `alpha`."""
        vector = self.generic_direction()
        vector = vector - alpha * float(alpha @ vector)
        return vector / length(vector) if length(vector) > 1e-6 else self.tangent(alpha)

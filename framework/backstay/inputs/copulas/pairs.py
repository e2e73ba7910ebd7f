"""Archimedean copulas of two variables (Nelsen, 2006), in terms that keep the digits of both tails.

Each is given by Kendall's tau. `second` is the inverse of the Rosenblatt transform: the normal
image of the second variable, from that of the first and an independent standard normal u.
"""

import math
from typing import Any, Protocol

import numpy as np
from scipy.special import exprel, log_ndtr, ndtr, ndtri_exp

from backstay.api.arrays import Array
from backstay.inputs.law import from_tails

_REACH = 30.0  # in u: further out the logarithm of a probability near 1 underflows in products
_NEWTON_STEPS = 12  # as many for every point, so that its digits do not depend on its batch


class Pair(Protocol):
    def second(self, first: Array, u: Array) -> Array: ...

    def log_copula(self, first: Array, second: Array) -> Array:
        """Return the logarithm of the copula's density at these normal images, less a constant."""


def _depth(normal: Array) -> Any:
    return -log_ndtr(np.clip(normal, -_REACH, _REACH))


class Clayton:
    def __init__(self, tau: float) -> None:
        self._theta = 2 * tau / (1 - tau)

    def second(self, first: Array, u: Array) -> Array:
        theta = self._theta
        excess = np.log(np.expm1(_depth(u) * theta / (1 + theta))) + theta * _depth(first)
        return np.asarray(ndtri_exp(-np.logaddexp(0, excess) / theta))

    def log_copula(self, first: Array, second: Array) -> Array:
        theta, a, b = self._theta, _depth(first), _depth(second)
        total = np.logaddexp(theta * a, theta * b)
        total += np.log1p(-np.exp(-total))
        return np.asarray((1 + theta) * (a + b) - (2 + 1 / theta) * total)


class Gumbel:
    def __init__(self, tau: float) -> None:
        self._theta = 1 / (1 - tau)

    def second(self, first: Array, u: Array) -> Array:
        """Solve a (e^d - 1) + (theta - 1) d = b. It is convex, so Newton descends to the root."""
        theta, a, b = self._theta, _depth(first), _depth(u)
        d = np.minimum(b / (a + theta - 1), np.log1p(b / a))
        for _ in range(_NEWTON_STEPS):
            grown = a * np.expm1(d)
            d -= (grown + (theta - 1) * d - b) / (grown + a + theta - 1)
        return np.asarray(ndtri_exp(-a * np.exp(d) * (-np.expm1(-theta * d)) ** (1 / theta)))

    def log_copula(self, first: Array, second: Array) -> Array:
        theta, a, b = self._theta, _depth(first), _depth(second)
        log_norm = np.logaddexp(theta * np.log(a), theta * np.log(b)) / theta
        norm, powers = np.exp(log_norm), (theta - 1) * (np.log(a) + np.log(b))
        return np.asarray(
            a + b - norm + powers + (1 - 2 * theta) * log_norm + np.log(norm + theta - 1)
        )


class Frank:
    """A negative tau is the positive one with the first variable turned round."""

    def __init__(self, tau: float) -> None:
        from scipy.integrate import quad
        from scipy.optimize import brentq

        def kendall(theta: float) -> float:
            if theta < 0.01:  # where the integral cancels
                return theta / 9 - theta**3 / 900
            debye = quad(lambda t: 1 / exprel(t), 0, min(theta, 50))[0] / theta
            return 1 + 4 * (debye - 1) / theta

        self._sign = math.copysign(1, tau)
        self._theta = float(brentq(lambda theta: kendall(theta) - abs(tau), 0, 500, xtol=1e-30))

    def second(self, first: Array, u: Array) -> Array:
        theta = self._theta

        def below(first: Array, u: Array) -> Any:
            rest = ndtr(u) * math.exp(-theta) + ndtr(-u) * np.exp(-theta * ndtr(first))
            return np.log1p(-ndtr(u) * math.expm1(-theta) / rest) / theta

        first, u = self._sign * first, np.clip(u, -_REACH, _REACH)
        return from_tails(below(first, u), below(-first, -u))

    def log_copula(self, first: Array, second: Array) -> Array:
        p, q, above = (self._theta * ndtr(z) for z in (self._sign * first, second, -second))
        return np.asarray(
            -p - q - 2 * np.log(-np.exp(-p) * np.expm1(-q) - np.exp(-q) * np.expm1(-above))
        )

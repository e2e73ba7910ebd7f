"""A distribution as a map from standard normal space that keeps its digits in both tails."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from backstay.api.arrays import Array
from backstay.api.errors import InputError
from backstay.files.table import Table
from backstay.inputs.tabulated import tabulate

Map = Callable[[Array], Array]

_LEAST_MASS = 1e-290  # between the bounds of a truncation: less loses its digits
_FURTHEST, _HALVINGS = 8.0, 16  # in u: where a law passes through 0 is sought, and how finely


class Movable(NamedTuple):
    """A law before truncation and `largest_of`, and the variable's law at other moments of it."""

    parent: "Law"
    at: Callable[[float, float], "Law"]


@dataclass(frozen=True)
class Law:
    """A random variable x = exact(u) of a standard normal u.

    inverse: u as a function of x, where the law can be truncated.
    quick: `exact` is so cheap that a table would not beat it.
    table: what it was read from, if other variables may read other columns of that.
    with_tails: of measured data, the same law with what may lie beyond the measurements.
    discrete: it takes separate values, so that `exact` is a staircase.
    record: it is the seed of a random record, and has no order in u.
    """

    exact: Map
    inverse: Map | None = None
    quick: bool = False
    exact_mean: float | None = None
    caveat: str = ""
    table: Table | None = None
    with_tails: "Law | None" = None
    exact_sd: float | None = None
    discrete: bool = False
    movable: Movable | None = None
    record: bool = False

    def __call__(self, u: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._map(u)

    @cached_property
    def _map(self) -> Map:
        return self.exact if self.quick or self.discrete else tabulate(self.exact)

    @cached_property
    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation; NaN where the tails are too heavy for them."""
        if self.exact_sd is not None:
            return self.mean, self.exact_sd
        u = np.linspace(-10, 10, 5121)
        weights = np.exp(-(u**2) / 2)
        weights /= weights.sum()
        x = self(u)
        centre = float(x[len(x) // 2])

        def expect(terms: Array) -> float:
            sizes = np.abs(terms) * weights
            settled = np.isfinite(sizes).all() and sizes[np.abs(u) > 9].sum() <= 1e-3 * sizes.sum()
            return float(terms @ weights) if settled else np.nan

        with np.errstate(all="ignore"):
            mean = centre + expect(x - centre) if self.exact_mean is None else self.exact_mean
            return mean, float(np.sqrt(expect((x - mean) ** 2)))

    @property
    def mean(self) -> float:
        """The mean, or the median of a law that has none."""
        if self.exact_mean is not None:
            return self.exact_mean
        mean = self.moments[0]
        return mean if np.isfinite(mean) else float(self(np.zeros(1))[0])

    def truncated(self, lower: Any, upper: Any) -> "Law":
        """Return the law of x given that it lies between `lower` and `upper`, or on either."""
        assert self.inverse is not None
        beneath = np.nextafter(lower, -np.inf) if self.discrete else lower
        with np.errstate(all="ignore"):
            a, b = (
                np.squeeze(self.inverse(np.atleast_1d(x))) if np.isfinite(x).any() else x
                for x in (beneath, upper)
            )
        below, above = ndtr(a), ndtr(-b)
        mass = np.where(a > 0, ndtr(-a) - above, ndtr(b) - below)
        if not mass.ndim and not mass > _LEAST_MASS:
            raise InputError(f"the distribution has no probability between {lower} and {upper}")
        mass = np.where(mass > _LEAST_MASS, mass, np.nan)

        def exact(u: Array) -> Array:
            parent = from_tails(below + mass * ndtr(u), above + mass * ndtr(-u))
            return np.asarray(np.clip(self.exact(parent), lower, upper))

        return self._following(exact, self.with_tails and self.with_tails.truncated(lower, upper))

    def largest_of(self, count: Any) -> "Law":
        """Return the law of the largest of `count` independent draws: F(x) ** count."""
        return self._following(
            lambda u: self.exact(ndtri_exp(log_ndtr(u) / count)),
            self.with_tails and self.with_tails.largest_of(count),
        )

    def occurring(self, chance: Any, draw: Map) -> "Law":
        """Return the law of a load that acts with this probability, and is 0 otherwise.

        `draw` is `exact`, or a table of it. Zero lies between the negative values and the
        positive ones, so that x still rises with u.
        """
        zero = np.zeros(1)
        for step in _FURTHEST / 2 ** np.arange(1, _HALVINGS):
            zero = zero + np.where(draw(zero) < 0, step, -step)
        falls, rises = ndtri(chance * ndtr(zero)), -ndtri(chance * ndtr(-zero))

        def exact(u: Array) -> Array:
            acts, parent = (u < falls) | (u > rises), np.zeros(np.shape(u))
            side = np.where(u > rises, -1.0, 1.0)[acts]
            tail = ndtr(side * u[acts]) / np.broadcast_to(chance, parent.shape)[acts]
            parent[acts] = side * ndtri(np.clip(tail, _LEAST_MASS, 1 - 1e-16))
            return np.where(acts, draw(parent), 0.0)

        tails = self.with_tails and self.with_tails.occurring(chance, self.with_tails)
        mean = None if np.ndim(chance) or self.exact_mean is None else chance * self.exact_mean
        return replace(self._following(exact, tails), quick=True, movable=None, exact_mean=mean)

    def stretched(self, mean: float, sd: float, like: "Law") -> "Law":
        """Return it shifted and scaled as `like` must be to get this mean and this sd."""
        centre, ratio, inverse = like.moments[0], sd / like.moments[1], self.inverse
        return Law(
            lambda u: (self.exact(u) - centre) * ratio + mean,
            inverse and (lambda x: inverse((x - mean) / ratio + centre)),
        )

    def _following(self, exact: Map, with_tails: "Law | None") -> "Law":
        unknown: dict[str, Any] = dict.fromkeys(("inverse", "exact_mean", "exact_sd"))
        return replace(self, exact=exact, quick=False, with_tails=with_tails, **unknown)


def unit_caveat(expected: str | None, found: str | None) -> str:
    if expected or not found:
        return ""
    return f"is read in {found}, as its table says. Give it a `unit` to confirm or convert that."


def from_tails(below: Array, above: Array) -> Array:
    """Return u from the probabilities below and above it, using whichever has more digits."""
    u: Array = np.copysign(ndtri(np.minimum(below, above)), below - above)
    return u


def by_tails(lower: Map, upper: Map) -> Map:
    """Return x(u) from the quantiles of the probability below x and of the probability above."""

    def exact(u: Array) -> Array:
        # NaN costs no time, and keeps each point in line with parameters that are arrays.
        low, tail = u < 0, ndtr(-np.abs(u))
        return np.where(low, lower(np.where(low, tail, np.nan)), upper(np.where(low, np.nan, tail)))

    return exact

"""How the density of points changes with one variable's law, which tells how pf would, unrun.

The derivative is the score function (Rubinstein, 1986), and a finite change a likelihood ratio.
Both are found from the law's quantiles alone, so they serve every law. The copula stays as it is.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr

from backstay.api.arrays import Array
from backstay.inputs.law import Law
from backstay.inputs.transform import Image

_GRID = np.linspace(-9, 9, 721)
_DISTINCT = 1e-10  # of their size: nearer values leave their difference too few digits
_NUDGE = 1e-4  # in standard deviations
_COVERED = 5.5  # in u: how much of another law must lie where this one has points
# A law's end moves with its moments. The failures there are counted in a window that holds this
# share of them, and at most this probability. The bias is then about 1%.
_WINDOW, _WIDEST = 0.3, 0.15


def _nodes(law: Law) -> tuple[Any, Array]:
    """Return which points of the grid have distinct values, and those."""
    with np.errstate(all="ignore"):
        x = law.exact(_GRID)
        kept = np.isfinite(x) & (np.diff(x, prepend=np.inf) > _DISTINCT * np.abs(x))
    return kept, x[kept]


def _masses(z: Array) -> Array:
    """Return the probability between each two neighbours."""
    return np.where(z[1:] > 0, -np.diff(ndtr(-z)), np.diff(ndtr(z)))


class Flow:
    """How a law moves with the `mean` or the `sd` of its parent, for each unit of that."""

    def __init__(self, law: Law, moment: str) -> None:
        assert law.movable is not None
        (mean, sd), (kept, x) = law.movable.parent.moments, _nodes(law)
        step = _NUDGE * sd * np.array([moment == "mean", moment == "sd"])
        with np.errstate(all="ignore"):
            z = _GRID[kept]
            ends = (law.movable.at(*map(float, (mean, sd) + way * step)) for way in (1, -1))
            speed = np.subtract(*(end.exact(z) for end in ends)) / (2 * _NUDGE * sd)
            mass = _masses(z)
            self._flux = mass / np.diff(x) * (speed[1:] + speed[:-1]) / 2
            self._own = -np.diff(self._flux) / ((mass[1:] + mass[:-1]) / 2)
            self._z, self._speed = z, speed / np.gradient(x, z)

    def shift(self, normal: Array) -> Array:
        """Return how fast the values with these normal images rise, in units of u."""
        return np.interp(normal, self._z, self._speed)

    def score(self, name: str, image: Image, weights: Array) -> Array:
        """Return a number (n,) for each failure, whose weighted mean is the derivative of ln pf."""
        z, shift = image.normal, self.shift(image.normal)
        small = _NUDGE / np.maximum(np.abs(np.atleast_2d(shift)).max(axis=0), _NUDGE)
        pull = image.log_ratio({name: -small * shift}) - image.log_ratio({name: small * shift})
        own = np.interp(z, self._z[1:-1], self._own) - z * shift
        own += self._flux[-1] * _at_end(ndtr(-z), weights) - self._flux[0] * _at_end(
            ndtr(z), weights
        )
        return np.asarray(pull / (2 * small) + np.atleast_2d(image.leverage * own).sum(axis=0))


def _at_end(beyond: Array, weights: Array) -> Array:
    """Return a local linear kernel, whose mean is the failures' density at the end of a law."""
    first = np.atleast_2d(beyond)[0]
    width = min(np.quantile(first, _WINDOW, weights=weights, method="inverted_cdf"), _WIDEST)
    return np.where(beyond < width, (4 - 6 * beyond / width) / width, 0.0)


class Change:
    """One law in the place of another.

    covered: whether the new law lies within the values of the old one, as reweighting needs.
    heaviest: the greatest ratio of their densities.
    """

    def __init__(self, old: Law, new: Law) -> None:
        (kept, x), (new_kept, new_x) = _nodes(old), _nodes(new)
        self._z, self._new = _GRID[kept], np.interp(x, new_x, _GRID[new_kept])
        self.covered = bool(self._new[0] <= -_COVERED and self._new[-1] >= _COVERED)
        self._ratios = np.maximum(_masses(self._new), 0) / _masses(self._z)
        self.heaviest = float(self._ratios.max())

    def shift(self, normal: Array) -> Array:
        """Return by how much the normal images of the same values differ under the new law."""
        return np.asarray(np.interp(normal, self._z, self._new - self._z))

    def log_slope(self, image: Image) -> Array:
        """Return the logarithm of the Jacobian, such that each cell keeps its probability."""
        z, shift = image.normal, self.shift(image.normal)
        with np.errstate(divide="ignore"):
            logs = np.log(self._ratios[np.searchsorted(self._z[1:-1], z)]) + shift * (z + shift / 2)
        return np.asarray(np.atleast_2d(image.leverage * logs).sum(axis=0))


def likelihood_ratio(changes: Mapping[str, Change], images: Mapping[str, Image]) -> Array:
    """Return by how much more likely each point (n,) is after the changes."""
    shifts = {name: change.shift(images[name].normal) for name, change in changes.items()}
    blocks = dict.fromkeys(images[name].log_ratio for name in changes)
    slopes = sum(change.log_slope(images[name]) for name, change in changes.items())
    return np.asarray(np.exp(sum(log_ratio(shifts) for log_ratio in blocks) + slopes))

"""An estimate's failing points, and what they say of beta under other laws."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from backstay.api.arrays import Array
from backstay.api.estimate import Estimate
from backstay.inputs.moving import Change, likelihood_ratio
from backstay.inputs.space import Space

_MOST_POINTS, _MOST_NUMBERS = 50_000, 3_000_000  # that are worked on: a tenth of a second or so
_FEWEST = 10  # effective failures: fewer do not show their own scatter
_FEWEST_REWEIGHTED = 40
_UNSEEN = 3.0  # over the effective failures: the share of pf that may have no point, at 95%
_SEEN = 5.0  # times that share must be left of pf, or another way to fail may have taken over
_ROUGHEST = 0.03  # the standard error of a beta that is given to one decimal


class Reweighted(NamedTuple):
    """`beta` is None where the points cannot tell. `at_least` allows for that."""

    beta: float | None
    at_least: float | None


class Failures:
    """Failing points `u`, with `weights` that sum to 1.

    effective: how many independent, equally weighted points they are worth. A chain or a
        surrogate gives many more points than that, which the width of pf's interval shows.
    """

    def __init__(self, estimate: Estimate, space: Space) -> None:
        assert estimate.failures is not None
        u, weights = map(np.asarray, estimate.failures())
        if u.shape != (len(weights), space.dimension) or not (weights >= 0).all():
            raise ValueError(f"failures must be points (n, {space.dimension}) and n weights")
        most = min(_MOST_POINTS, _MOST_NUMBERS // space.width)
        rows = np.flatnonzero(weights)
        rows = rows[:: len(rows) // most + 1]
        self.u, self.weights = u[rows], weights[rows] / (weights[rows].sum() or 1.0)
        self.pf, self.images = estimate.pf or 0.0, space.images(self.u)
        self._kish = self.effective = 1 / float(self.weights @ self.weights or math.inf)
        if estimate.pf_interval and self.pf:
            low, high = estimate.pf_interval
            if estimate.record_share is not None:  # the upper end allows for a tail that is unseen
                high = min(high, 2 * self.pf - low)
            cov = (high - low) / (2 * 1.96 * self.pf)
            self.effective = min(self._kish, 1 / cov**2 if cov else math.inf)
        self.enough = self._kish >= _FEWEST

    def mean(self, values: Array) -> tuple[float, float]:
        """Return the mean of a number over the failures, and its standard error."""
        mean = float(self.weights @ values)
        variance = float(self.weights**2 @ (values - mean) ** 2)
        return mean, math.sqrt(variance * self._kish / self.effective)

    def median(self, values: Array) -> float:
        return float(np.quantile(values, 0.5, weights=self.weights, method="inverted_cdf"))

    def reweighted(self, changes: Mapping[str, Change]) -> Reweighted:
        """Return beta with some variables' laws changed."""
        if not all(change.covered for change in changes.values()):
            return Reweighted(None, None)
        ratios = likelihood_ratio(changes, self.images)
        if not np.isfinite(ratios).all():
            return Reweighted(None, None)
        (share, error), weights = self.mean(ratios), self.weights * ratios
        heaviest = max(math.prod(change.heaviest for change in changes.values()), ratios.max())
        unseen = _UNSEEN / self.effective
        at_least = _beta(self.pf * (share + 2 * error + unseen * heaviest))
        beta = _beta(self.pf * share)
        if beta is None or share < _SEEN * unseen:
            return Reweighted(None, at_least)
        even = share**2 >= _FEWEST_REWEIGHTED * float(weights @ weights)
        precise = self.pf * error <= _ROUGHEST * density(beta)
        return Reweighted(beta if even and precise else None, at_least)


def density(beta: float) -> float:
    """Return how fast pf falls as beta rises."""
    return math.exp(-(beta**2) / 2) / math.sqrt(2 * math.pi)


def _beta(pf: float) -> float | None:
    return float(-ndtri(pf)) if 0 < pf < 1 else None

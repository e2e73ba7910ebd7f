"""Laws that take separate values: the user's own, and counts such as Poisson's."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from backstay.api.arrays import Array
from backstay.api.errors import InputError
from backstay.inputs.distributions.base import Distribution, Given
from backstay.inputs.law import Law, from_tails

_MOST_VALUES = 2**21
_NEGLIGIBLE = 1e-24  # of probability, beyond the counts that are listed: u = 10
_SCIPY_REACH = 7.9  # in u: beyond it SciPy's discrete quantiles round the probability to 1


class Discrete(Distribution):
    """One of a few `values`, each as likely as its weight."""

    values: tuple[float, ...]
    """The values that it can take, in any order."""
    weights: tuple[float, ...] | None = None
    """The count or the probability of each, in any scale. By default all are equally likely."""

    def _law(self, given: Given) -> Law:
        weights = np.ones(len(self.values)) if self.weights is None else np.array(self.weights)
        if len(weights) != len(self.values):
            cause = f"{len(self.values)} values need as many weights, not {len(weights)}"
            raise InputError(cause, place="weights")
        if (weights < 0).any():
            raise InputError("none may be negative", place="weights")
        values, places = np.unique(np.array(self.values)[weights > 0], return_inverse=True)
        if len(values) < 2:
            cause = "at least two different values need a weight; one alone is a constant"
            raise InputError(cause, place="values")
        return _staircase(values, np.bincount(places, weights[weights > 0] / weights.max()))


def _staircase(values: Array, weights: Any) -> Law:
    shares = weights / weights.sum()
    below, above = np.cumsum(shares)[:-1], np.cumsum(shares[::-1])[-2::-1]
    risers = np.maximum.accumulate(from_tails(below, above))
    ends = np.concatenate([[-np.inf], risers, [np.inf]])
    mean = float(shares @ values)
    return Law(
        lambda u: np.where(np.isnan(u), np.nan, values[np.searchsorted(risers, u)]),
        lambda x: ends[np.searchsorted(values, x, side="right")],
        exact_mean=mean,
        exact_sd=float(np.sqrt(shares @ (values - mean) ** 2)),
        discrete=True,
    )


def counted_by(frozen: Any, shift: Any) -> Law:
    """Return the law of a discrete distribution of SciPy's, plus `shift`."""
    if any(map(np.ndim, (shift, *frozen.kwds.values()))):
        return Law(
            lambda u: frozen.ppf(ndtr(np.clip(u, -_SCIPY_REACH, _SCIPY_REACH))) + shift,
            lambda x: from_tails(frozen.cdf(x - shift), frozen.sf(x - shift)),
            discrete=True,
        )
    (least, greatest), centre, reach = frozen.support(), frozen.mean(), 32
    while np.isfinite(centre) and 2 * reach <= _MOST_VALUES:
        ends = max(round(centre) - reach, least), min(round(centre) + reach, greatest)
        counts = np.arange(ends[0], ends[1] + 1, dtype=np.float64)
        weights = frozen.pmf(counts)
        open_ends = weights[[0, -1]][[ends[0] > least, ends[1] < greatest]]
        if weights.any() and (open_ends * reach < _NEGLIGIBLE).all():
            if np.count_nonzero(weights) < 2:
                raise InputError("with these parameters it has one value: give that as a constant")
            return _staircase(counts[weights > 0] + shift, weights[weights > 0])
        reach *= 4
    raise InputError(f"it takes more than {_MOST_VALUES:,} values: use a continuous law")

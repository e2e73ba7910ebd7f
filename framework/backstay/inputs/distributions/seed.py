"""The seed of a random record, such as a storm or an earthquake."""

import numpy as np

from backstay.api.arrays import Array
from backstay.inputs.distributions.base import Distribution, Given
from backstay.inputs.law import Law

_SEEDS = 2**31
_GRAIN = 2.0**32  # steps in a unit of u: finer ones would let its last digit choose the record
_STIRS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))  # SplitMix64 (Steele et al., 2014)
_OFFSET = 0x9E3779B97F4A7C15  # without it, u = 0 would be the seed 0, which some programs refuse


class Seed(Distribution):
    """A whole number below 2³¹, new in every run, that picks one record from a population."""

    def _law(self, given: Given) -> Law:
        spread = _SEEDS / 12**0.5
        return Law(_scrambled, exact_mean=_SEEDS / 2, exact_sd=spread, discrete=True, record=True)


def _scrambled(u: Array) -> Array:
    """Return seeds that have no order in u, so that all are equally likely however u is drawn."""
    bits = np.rint(np.nan_to_num(u) * _GRAIN).astype(np.int64).view(np.uint64) + np.uint64(_OFFSET)
    for shift, multiplier in _STIRS:
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(multiplier)
    return (bits >> np.uint64(33)).astype(np.float64)

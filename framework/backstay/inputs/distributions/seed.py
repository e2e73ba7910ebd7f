"""The seed of a random record, such as a storm or an earthquake."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import ConfigDict, Field

from backstay.api.arrays import Array
from backstay.api.errors import InputError
from backstay.inputs.distributions.base import Distribution, Given
from backstay.inputs.law import Law

SEEDS = 2**31
_GRAIN = 2.0**32  # steps in a unit of u: finer ones would let its last digit choose the record
_STIRS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))  # SplitMix64 (Steele et al., 2014)
_OFFSET = 0x9E3779B97F4A7C15  # without it, u = 0 would be the seed 0, which some programs refuse
_KEYS = ("value", "interval", "size", "each")


def _own_keys(schema: dict[str, Any]) -> None:
    schema["properties"] = {key: schema["properties"][key] for key in _KEYS}


class Seed(Distribution):
    """A whole number below 2³¹, new in every run, that picks one record from a population."""

    model_config = ConfigDict(json_schema_extra=_own_keys)

    value: int | None = Field(default=None, ge=0, lt=SEEDS)
    """Use this one record in every run, as `--set` does."""

    @classmethod
    def _tidy(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        for key, value in data.items():
            if str(key).lower() not in _KEYS and value is not None:
                cause = f"a seed only picks a record, so it has no '{key}'. Its keys are "
                raise InputError(cause + ", ".join(_KEYS), place=str(key))
        return super()._tidy(data)

    def _acting(self, given: Given) -> Law | float:
        return self._law(given) if self.value is None else float(self.value)

    def _law(self, given: Given) -> Law:
        spread = SEEDS / 12**0.5
        return Law(_scrambled, exact_mean=SEEDS / 2, exact_sd=spread, discrete=True, record=True)


def _scrambled(u: Array) -> Array:
    """Return seeds that have no order in u, so that all are equally likely however u is drawn."""
    bits = np.rint(np.nan_to_num(u) * _GRAIN).astype(np.int64).view(np.uint64) + np.uint64(_OFFSET)
    for shift, multiplier in _STIRS:
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(multiplier)
    return (bits >> np.uint64(33)).astype(np.float64)

"""The parameters of a distribution: numbers, or arrays where they depend on random variables."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from backstay.api.errors import InputError

Parameter = Any
"""A float, or an array with a value for each point."""


class Given(dict[str, Parameter]):
    """The numeric parameters of a distribution that the study gives.

    valid: the points at which random parameters make a law.
    """

    unit: str | None = None
    valid: Any = True

    def choose(self, *ways: str) -> str:
        """Return which of `ways`, such as "mean sd" or "scale [location]", is given."""
        keys = {key.strip("[]") for way in ways for key in way.split()} & self.keys()
        for way in ways:
            needed = {key for key in way.split() if key.isidentifier()}
            if needed <= keys <= {key.strip("[]") for key in way.split()}:
                return way
        spelt = [" and ".join(key for key in way.split() if key.isidentifier()) for way in ways]
        options = ", or ".join(spelt).replace("and sd", "and sd (or cov)")
        raise InputError(f"give {options}; found {', '.join(sorted(keys)) or 'none of them'}")

    def require(self, holds: Any, cause: str, *numbers: Parameter, place: str = "") -> None:
        """Refuse constants for which a condition fails, or mark the points at which it does.

        `cause` is formatted with `numbers`.
        """
        if np.ndim(holds):
            self.valid = self.valid & holds
        elif not holds:
            raise InputError(cause.format(*numbers), place=place)

    def positive(self, key: str) -> Parameter:
        return self.excess(key, 0.0)

    def excess(self, key: str, floor: Parameter) -> Parameter:
        """Return by how much a parameter exceeds the least value that the law can take."""
        cause = "it must be greater than {:g}, not {:g}"
        self.require(self[key] > floor, cause, floor, self[key], place=key)
        return self[key] - floor

    def changed(self, *dropped: str, **values: Parameter) -> "Given":
        """Return a copy without some parameters, and with others."""
        other = Given({key: self[key] for key in self if key not in dropped} | values)
        other.unit = self.unit
        return other


def _either(one: Callable[[float], float], many: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """NumPy may round otherwise than `math`, and a journal knows its runs by every digit."""
    return lambda x: many(x) if np.ndim(x) else one(x)


sqrt = _either(math.sqrt, np.sqrt)
exp, expm1 = _either(math.exp, np.exp), _either(math.expm1, np.expm1)
log, log1p = _either(math.log, np.log), _either(math.log1p, np.log1p)
gamma, log_gamma = _either(math.gamma, special.gamma), _either(math.lgamma, special.gammaln)

"""Whether a formula jumps where one of its switches is thrown.

`ceil(s)` does. `sign(v) * v**2` and `where(x > 0, x, 0)` do not, and neither does a switch that no
random value reaches.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from backstay.api.arrays import Array
from backstay.inputs.formulas.formula import Formula

_HALVINGS = 40  # leave 1e-12 of the way, over which even a square root changes by only 1e-6
_LEAST = 1e-4  # of the usual change between two points: far less than 0.01 in beta
_ROUNDING = 1e-9  # of the value: two branches that meet may differ by so much


def jumps(formula: Formula, values: Mapping[str, Any], size: int) -> bool:
    """Return whether a formula jumps between any two neighbours among `size` scattered points.

    The line between them is halved down to where a switch is thrown, and both sides are compared.
    """
    if not formula.switches:
        return False
    starts = {name: np.atleast_1d(values[name]) for name in formula.names}

    def at(shares: Array) -> tuple[Array, Array]:
        """Return the value (members, size), and the switches (any, size), so far along."""
        known = {n: x + shares * (np.roll(x, 1, axis=-1) - x) for n, x in starts.items()}
        switches: list[Any] = []
        value, *positions = (
            np.atleast_2d(each + np.zeros(size)) for each in (formula(known, switches), *switches)
        )
        return value, np.nan_to_num(np.vstack(positions))

    with np.errstate(all="ignore"):
        near, far = np.zeros(size), np.ones(size)
        (first, start), (last, end) = at(near), at(far)
        if not (thrown := (start != end).any(axis=0)).any():
            return False
        for _ in range(_HALVINGS):
            middle = (near + far) / 2
            passed = (at(middle)[1] != start).any(axis=0)
            near, far = np.where(passed, near, middle), np.where(passed, middle, far)
        before, after = at(near)[0], at(far)[0]
        usual = np.median(np.nan_to_num(np.abs(last - first), posinf=0), axis=1, keepdims=True)
        least = _LEAST * usual + _ROUNDING * np.abs(before)
        return bool((np.abs(after - before) > least)[:, thrown].any())

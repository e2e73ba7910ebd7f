"""Batches of variables, taken apart into points and columns."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from backstay.api.arrays import Array


def at_row(values: Mapping[str, Any], row: int) -> dict[str, Any]:
    """Return one point of a batch of variables: floats, and an array for each vector.

    A seed stays an integer.
    """

    def one(value: Any) -> Any:
        if np.ndim(value) == 2:
            return value[:, row if value.shape[1] > 1 else 0].copy()
        return np.asarray(value[row] if np.ndim(value) else value).item()

    return {name: one(value) for name, value in values.items()}


def plain(point: Mapping[str, Any]) -> dict[str, Any]:
    """Return one point with its vectors as lists."""
    return {name: np.asarray(value).tolist() for name, value in point.items()}


def columns(values: Iterable[Array]) -> Array:
    """Return variables that vary as one table (n, numbers), with a column for each member."""
    return np.vstack(list(values), dtype=np.float64).T

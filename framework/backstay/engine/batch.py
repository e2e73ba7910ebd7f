"""The responses of a batch of model runs, and the runs that failed."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from backstay.api.arrays import Array, Mask, Rows
from backstay.api.errors import AnalysisError
from backstay.execution.jacobian import Jacobian

_AT_ONCE = 2**22  # numbers in the variables of one batch: 32 MB


@dataclass(frozen=True)
class Failure:
    """Rows of a batch that have no answer, for one cause.

    `limit_state` is set where the model ran, and only that limit state is undefined.
    `collapse` says that the structure failed, so that these rows are in no doubt.
    """

    rows: Rows
    cause: str
    output: str = ""
    limit_state: str | None = None
    collapse: bool = False


@dataclass
class Batch:
    """Responses by name, each (n,) or, for a series, (instants, n)."""

    size: int
    responses: dict[str, Array] = field(default_factory=dict)
    failures: list[Failure] = field(default_factory=list)
    seconds: float = 0.0
    jacobians: dict[int, Jacobian] = field(default_factory=dict)

    def failed(self) -> Mask:
        """Return which rows have no answer."""
        mask = np.zeros(self.size, dtype=bool)
        for failure in self.failures:
            mask[failure.rows] = True
        return mask

    def fail(self, rows: Rows, cause: str, output: str = "", collapse: bool = False) -> None:
        """Record a cause for those of `rows` that have none yet."""
        fresh = rows[~self.failed()[rows]] if self.failures else rows
        if len(fresh):
            self.failures.append(Failure(fresh, cause, output, collapse=collapse))

    def place(self, rows: Rows, part: "Batch") -> None:
        """Put a smaller batch at `rows` of this one."""
        for name, values in part.responses.items():
            if name not in self.responses:
                self.responses[name] = np.full((*values.shape[:-1], self.size), np.nan)
            self.responses[name][..., rows] = values
        self.failures += [replace(f, rows=rows[f.rows]) for f in part.failures]
        self.seconds += part.seconds
        self.jacobians |= {int(rows[row]): each for row, each in part.jacobians.items()}


def take(values: dict[str, Array], rows: Rows) -> dict[str, Array]:
    """Return some rows of a batch of inputs or variables; constants stay as they are."""
    return {
        name: value if np.shape(value)[1:] == (1,) or not np.ndim(value) else value[..., rows]
        for name, value in values.items()
    }


def by_sample(values: dict[str, Any], size: int) -> dict[str, Any]:
    """Return a batch of inputs as a model takes it, with each vector as (size, members)."""
    return {
        name: np.broadcast_to(value.T, (size, len(value))) if np.ndim(value) == 2 else value
        for name, value in values.items()
    }


def arranged(
    name: str, value: Any, size: int, shape: tuple[int, ...] | None, first: Array | None
) -> Array:
    """Return a vectorised response as (n,) or (instants, n).

    `shape` is that of one sample's, and `first` its value in the first run, if they are known.
    """
    try:
        if np.iscomplexobj(value):
            value = np.where(np.imag(value) == 0, np.real(value), np.nan)
        values = np.asarray(value, dtype=np.float64)
        if shape is None:
            shape = values.shape[-1:] if values.ndim == 2 or values.size != size else ()
        full = (size, *shape)
        found = (values if values.shape == full else np.broadcast_to(values, full)).T
    except (TypeError, ValueError) as error:
        raise AnalysisError(f"the response '{name}' does not fit {size} samples: {error}") from None
    # One value for all samples is right only if the response does not vary.
    shared = size > 1 and values.size == found.size // size
    if shared and first is not None and not np.allclose(found[..., :1], first, rtol=1e-9, atol=0):
        raise AnalysisError(
            f"the model gave one value of '{name}' for {size} samples. A vectorised model "
            "must treat each sample apart: use numpy.maximum, say, not max or sum."
        )
    return found


def in_parts(u: Array, width: int) -> list[Array]:
    """Cut points into batches that fit in memory: a few modes may give a field of many values."""
    rows = max(_AT_ONCE // width, 1)
    return [u[start : start + rows] for start in range(0, len(u) or 1, rows)]

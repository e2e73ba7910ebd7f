"""The derivatives that a run is asked for, and a provider's answer as one checked matrix."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from backstay.api.arrays import Array
from backstay.api.errors import RunError, describe, suggest
from backstay.api.provider import Provider


@dataclass(frozen=True)
class Request:
    """The derivatives `of` responses, each whole or at some positions of a series, `by` inputs."""

    of: tuple[tuple[str, tuple[int, ...] | None], ...]
    by: tuple[str, ...]

    @cached_property
    def key(self) -> str:
        return hashlib.sha256(repr((self.of, self.by)).encode()).hexdigest()[:16]


class Asking(dict[str, Any]):
    """The inputs of a run that is to give derivatives too."""

    def __init__(self, inputs: Mapping[str, Any], request: Request) -> None:
        super().__init__(inputs)
        self.request = request


@dataclass(frozen=True)
class Jacobian:
    """The answer to the request with this `key`: the matrix row by row, or else a `fault`."""

    key: str
    values: Array | None
    fault: str = ""


def differentiated(
    provider: Provider, inputs: Mapping[str, Any], responses: Mapping[str, Any], request: Request
) -> Jacobian:
    """Ask for the derivatives of a run that was just made. A fault in them leaves the run good."""
    try:
        with np.errstate(all="ignore"):
            given = provider.differentiate(inputs)
            if not isinstance(given, Mapping):
                raise RunError(f"they must come as {_FORM}, not {given!r:.60}")
            rows = [
                _rows(given, name, positions, int(np.size(responses[name])), inputs, request.by)
                for name, positions in request.of
            ]
    except (Exception, SystemExit) as error:
        return Jacobian(request.key, None, describe(error))
    return Jacobian(request.key, np.vstack(rows).ravel())


_FORM = "{response: {input: derivative}}"


def _rows(
    given: Mapping[str, Any],
    name: str,
    positions: Sequence[int] | None,
    length: int,
    inputs: Mapping[str, Any],
    by: Sequence[str],
) -> Array:
    if name not in given:
        hint = suggest(name, map(str, given)) if given else ""
        raise RunError(f"there are none for the response '{name}'. {hint}".strip())
    if not isinstance(slopes := given[name], Mapping):
        raise RunError(f"they must come as {_FORM}, but '{name}' has {slopes!r:.60}")
    chosen, blocks = np.arange(length) if positions is None else np.array(positions), []
    for each in by:
        slope, width = slopes.get(each, 0.0), int(np.size(inputs[each]))
        about = f"that of '{name}' by '{each}'"
        if callable(slope):
            block = _shaped(slope(chosen), len(chosen), width, about)
        else:
            block = _shaped(slope, length, width, about)[chosen]
        if not np.isfinite(block).all():
            raise RunError(f"{about} is NaN or infinite")
        blocks.append(block)
    return np.hstack(blocks)


def _shaped(slope: Any, length: int, width: int, about: str) -> Array:
    """Return (length, width). One number serves all, and one for each member is a diagonal."""
    try:
        values = np.squeeze(np.asarray(slope, dtype=np.float64))
    except (TypeError, ValueError):
        raise RunError(f"{about} must be numbers, not {slope!r:.60}") from None
    due = tuple(size for size in (length, width) if size > 1)
    if values.shape == due:
        return values.reshape(length, width)
    if not values.ndim and (len(due) < 2 or values == 0):
        return np.broadcast_to(values, (length, width))
    if length == width and values.shape in ((), (length,)):
        return np.diag(np.broadcast_to(values, length))
    raise RunError(f"{about} has the shape {values.shape}, where {due} is due")

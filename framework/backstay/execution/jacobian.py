"""The derivatives that a run is asked for, and a provider's answer as one checked matrix."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from backstay.api.arrays import Array, Rows
from backstay.api.errors import RunError, describe, suggest
from backstay.api.provider import Provider, Rivals
from backstay.api.tangent import Tangent

_FORM = "{response: {input: derivative}}"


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
    """The answer to the request with this `key`, or else a `fault`.

    values: the matrix row by row, and then a row for each rival, as a `Tangent` holds them.
    """

    key: str
    values: Array | None
    fault: str = ""

    def tangent(self, inputs: Array, responses: Array) -> Tangent | None:
        """Return the tangent of the run that had these inputs and responses."""
        if self.values is None:
            return None
        own, rivals = np.split(self.values, [responses.size * inputs.size])
        return Tangent(
            inputs, responses, own.reshape(-1, inputs.size), rivals.reshape(-1, inputs.size + 3)
        )


def differentiated(
    provider: Provider, inputs: Mapping[str, Any], responses: Mapping[str, Any], request: Request
) -> Jacobian:
    """Ask for the derivatives of a run that was just made. A fault in them leaves the run good."""
    own, others, by = list[Array](), list[Array](), {name: inputs[name] for name in request.by}
    try:
        with np.errstate(all="ignore"):
            given, rivals = provider.differentiate(inputs), provider.rivals(inputs)
            for name, positions in request.of:
                length, first = int(np.size(responses[name])), sum(map(len, own))
                chosen = np.arange(length) if positions is None else np.array(positions)
                own.append(_rows(name, _slopes(given, name), chosen, length, by))
                if name in rivals:
                    others.append(_rival_rows(name, rivals[name], chosen, first, by))
    except (Exception, SystemExit) as error:
        return Jacobian(request.key, None, describe(error))
    return Jacobian(request.key, np.concatenate([block.ravel() for block in own + others]))


def _slopes(given: object, name: str) -> Mapping[str, Any]:
    if not isinstance(given, Mapping):
        raise RunError(f"they must come as {_FORM}, not {given!r:.60}")
    if name not in given:
        hint = suggest(name, map(str, given)) if given else ""
        raise RunError(f"there are none for the response '{name}'. {hint}".strip())
    if not isinstance(slopes := given[name], Mapping):
        raise RunError(f"they must come as {_FORM}, but '{name}' has {slopes!r:.60}")
    return slopes


def _rival_rows(
    name: str, rivals: Rivals, chosen: Rows, first: int, by: Mapping[str, Any]
) -> Array:
    """Return a row for each rival of the `chosen` positions, whose own rows begin at `first`."""
    positions = np.asarray(rivals.positions)
    kept = np.flatnonzero(np.isin(positions, chosen))
    outputs, signs = first + np.searchsorted(chosen, positions[kept]), np.ones(len(kept))
    slopes = _rows(name, rivals.derivatives, kept, len(positions), by)
    values = np.asarray(rivals.values, dtype=np.float64)[kept]
    return np.column_stack([outputs, -signs if rivals.least else signs, values, slopes])


def _rows(
    name: str, slopes: Mapping[str, Any], chosen: Rows, length: int, by: Mapping[str, Any]
) -> Array:
    blocks = []
    for each, value in by.items():
        slope, width = slopes.get(each, 0.0), int(np.size(value))
        about = f"that of '{name}' by '{each}'"
        if callable(slope):
            block = _shaped(slope(chosen) if len(chosen) else 0.0, len(chosen), width, about)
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
    if values.shape == due and length:
        return values.reshape(length, width)
    if not values.ndim and (len(due) < 2 or values == 0):
        return np.broadcast_to(values, (length, width))
    if length == width and values.shape in ((), (length,)):
        return np.diag(np.broadcast_to(values, length))
    raise RunError(f"{about} has the shape {values.shape}, where {due} is due")

"""Named numbers in the one form that they travel and are journaled in.

Pickling arrays and printing floats would cost a fifth of a millisecond a run, which is much
beside a small finite-element model.
"""

import json
import struct
from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np

from backstay.api.arrays import Array

_DOUBLE = struct.Struct("<d")


class Packed(Mapping[str, float | Array]):
    """Numbers and series, unpacked when they are asked for.

    layout: a JSON object of each name and its length, which is 0 for a single number. That of
        whole numbers, as seeds are, is written as -1 - length.
    data: all the values in that order, as little-endian doubles.
    """

    __slots__ = ("data", "layout")

    def __init__(self, layout: str, data: bytes) -> None:
        self.layout, self.data = layout, data

    @classmethod
    def of(cls, values: Mapping[str, float | Array], whole: bool = False) -> "Packed":
        """With `whole`, integers are unpacked as integers."""
        if isinstance(values, Packed):
            return values
        lengths, parts = [], []
        for value in values.values():
            if isinstance(value, np.ndarray) and value.ndim:
                lengths.append(len(value))
                parts.append(value.astype("<f8", copy=False).tobytes())
            else:
                lengths.append(0)
                parts.append(_DOUBLE.pack(value))
            if whole and not isinstance(value, float) and np.asarray(value).dtype.kind == "i":
                lengths[-1] = -1 - lengths[-1]
        return cls(_layout(tuple(values), tuple(lengths)), b"".join(parts))

    def __getitem__(self, name: str) -> float | Array:
        offset, length, whole = _places(self.layout)[name]
        if length:
            values = np.frombuffer(self.data, "<f8", length, offset)
            return values.astype(np.int64) if whole else values
        return (int if whole else float)(_DOUBLE.unpack_from(self.data, offset)[0])

    def __contains__(self, name: object) -> bool:
        return name in _places(self.layout)

    def __iter__(self) -> Iterator[str]:
        return iter(_places(self.layout))

    def __len__(self) -> int:
        return len(_places(self.layout))

    def __reduce__(self) -> tuple[type["Packed"], tuple[str, bytes]]:
        return Packed, (self.layout, self.data)

    def __repr__(self) -> str:
        return repr(dict(self))


@lru_cache(64)
def _layout(names: tuple[str, ...], lengths: tuple[int, ...]) -> str:
    return json.dumps(dict(zip(names, lengths, strict=True)), separators=(",", ":"))


@lru_cache(64)
def _places(layout: str) -> dict[str, tuple[int, int, bool]]:
    places, offset = {}, 0
    for name, written in json.loads(layout).items():
        length = max(written, -1 - written)
        places[name] = (offset, length, written < 0)
        offset += _DOUBLE.size * max(1, length)
    return places

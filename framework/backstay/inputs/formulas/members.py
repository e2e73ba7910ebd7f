"""The members of vectors: picking one, and pairing those of two vectors."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from backstay.api.errors import InputError, suggest
from backstay.api.provider import Axis
from backstay.words import counted


@dataclass(frozen=True)
class Member:
    """`x[2]` or `x['c3']` in a formula: a member by its position from 0, or by its label."""

    name: str
    key: int | str

    @property
    def label(self) -> str:
        return f"{self.name}[{self.key}]"

    def found(self, vectors: Mapping[str, Axis]) -> "Member":
        """Return the same member by its position, or raise `InputError` if there is none."""
        if (axis := vectors.get(self.name)) is None:
            raise InputError(f"'{self.name}' is one number, and has no member {self.key!r:.60}")
        size = len(axis.values)
        if isinstance(self.key, int):
            if not -size <= self.key < size:
                cause = f"'{self.name}' has {counted(size, 'member')}, from 0 to {size - 1}"
                raise InputError(f"there is no {self.label:.80}: {cause}")
            return Member(self.name, self.key % size)
        if self.key not in (labels := labels_of(axis)):
            hint = suggest(self.key, labels)
            raise InputError(f"'{self.name}' has no {axis.name} '{self.key:.60}'. {hint}")
        return Member(self.name, labels.index(self.key))

    def among(self, values: Mapping[str, Any]) -> Any:
        """Return its value. `values` may hold it under its `label`, without the whole vector."""
        return values[self.label] if self.label in values else values[self.name][self.key]


def numbered(size: int) -> Axis:
    """Return the axis of a vector whose members have no names."""
    return Axis("member", tuple(map(float, range(size))))


def labels_of(axis: Axis) -> list[str]:
    return [each if isinstance(each, str) else f"{each:g}" for each in axis.values]


def common_axis(operands: Iterable[tuple[str, Axis] | None]) -> tuple[str, Axis] | None:
    """Return the named axis of vectors that are combined member by member; None for numbers.

    Members that are only numbered pair with any others of the same count.
    """
    found: tuple[str, Axis] | None = None
    for name, axis in filter(None, operands):
        if found is not None and stands_for(found[1], axis):
            continue
        if found is not None and not stands_for(axis, found[1]):
            both = (f"'{each}' has {extent(over)}" for each, over in (found, (name, axis)))
            raise InputError(
                f"{found[0]} and {name} are series over different axes, and cannot be combined "
                f"member by member: {', and '.join(both)}"
            )
        found = name, axis
    return found


def stands_for(axis: Axis, other: Axis) -> bool:
    """Return whether what runs over `other` can be taken to run over `axis`."""
    unnamed = other.name in ("member", "step") and other.values[0] == 0
    return axis == other or (unnamed and len(axis.values) == len(other.values))


def extent(axis: Axis) -> str:
    """Return an axis in words, such as "15 cables (c1 to c15)"."""
    labels = labels_of(axis)
    return f"{counted(len(labels), axis.name)} ({labels[0]:.40} to {labels[-1]:.40})"

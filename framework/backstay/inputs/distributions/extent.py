"""The keys that make a random variable a vector, and say how its members depend on each other."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from backstay.api.errors import InputError
from backstay.api.options import File, Options

Number = float | str
"""A number, or a formula of the study's other variables."""

MOST_MEMBERS = 100_000


class Extent(Options):
    """What a distribution is spread over. With neither `size` nor `each` it is one number."""

    size: int | None = Field(default=None, ge=1, le=MOST_MEMBERS)
    """Make it a vector of this many members, each with this law."""
    each: str | None = None
    """Make it a vector over a set of the model, such as "node" or a group of cables."""
    correlation: Number | None = None
    """Between the normal images of any two members. The default is none."""
    correlation_length: Number | None = None
    """Make it a random field, whose correlation fades over this distance."""
    kernel: Literal["gaussian", "exponential"] | None = None
    """A field's correlation at the distance d: exp(-(d/L)²), the default, or exp(-d/L)."""
    positions: tuple[tuple[float, ...], ...] | File | None = None
    """With `size`, a field's points: numbers, lists [x, y, z], or a table with those columns."""
    sheet: str | None = None
    """The sheet to read, where the variable names a workbook with several."""
    missing: tuple[float | str, ...] | None = None
    """What stands for no measurement in its file, such as [-9999]. With [] no number does."""

    @field_validator("missing", mode="before")
    @classmethod
    def _as_markers(cls, markers: Any) -> Any:
        return [markers] if isinstance(markers, int | float | str) else markers

    @field_validator("positions", mode="before")
    @classmethod
    def _as_points(cls, positions: Any) -> Any:
        positions = positions.tolist() if hasattr(positions, "tolist") else positions
        if not isinstance(positions, list | tuple | range):
            return positions
        if not 0 < len(positions) <= MOST_MEMBERS:
            raise ValueError(f"give from 1 to {MOST_MEMBERS:,} points, not {len(positions):,}")
        points = [each if isinstance(each, list | tuple) else [each] for each in positions]
        for number, point in enumerate(points, start=1):
            if len(point) != len(points[0]) or not 1 <= len(point) <= 3:
                raise ValueError(
                    f"point {number} has {len(point)} coordinates: give 1, 2 or 3, alike for all"
                )
        return points

    @model_validator(mode="after")
    def _one_extent(self) -> Self:
        given = {key for key in Extent.model_fields if getattr(self, key) is not None}
        for first, second in (("size", "each"), ("positions", "each"), _CORRELATIONS):
            if {first, second} <= given:
                raise InputError(f"give {first} or {second}, not both", place=second)
        for key in given & {"kernel", "positions"} if "correlation_length" not in given else ():
            raise InputError("it is for a field: give correlation_length too", place=key)
        if "correlation_length" in given and given.isdisjoint({"each", "positions"}):
            cause = "a field needs points: give each, or size and positions"
            raise InputError(cause, place="correlation_length")
        if given - {"sheet", "missing"} == {"correlation"}:
            cause = "it is between a vector's members: give size or each, or use [[correlations]]"
            raise InputError(cause, place="correlation")
        return self

    @property
    def _is_vector(self) -> bool:
        return any(each is not None for each in (self.size, self.each, self.positions))


_CORRELATIONS = "correlation", "correlation_length"

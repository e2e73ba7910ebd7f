"""The instants of a study, and the chords' creep strain at each."""

from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from pydantic import Field, NonNegativeFloat, field_validator

from backstay import Array, Column, File, InputError, Options
from backstay_plugins.providers.structures.time_table import TimeTable, read_time_table

_LARGEST_STRAIN = 0.05  # beyond this a table is surely in % or mm/m
_ROUNDING = 1e-4  # of a time: the step of a derivative may lead so far past the end of a table


class Creep(Options):
    """Creep by a law with three constants, or from a measured table."""

    times: tuple[NonNegativeFloat, ...] | None = Field(default=None, min_length=1, max_length=2000)
    """Years since prestressing, in increasing order. Given, the responses are series."""
    creep_table: File | None = None
    """Table of `time` (years) and creep `strain`, interpolated linearly, in place of the law."""
    sheet: str | None = None
    """The sheet to read, if `creep_table` is a workbook in which several have its columns."""

    @field_validator("times", mode="before")
    @classmethod
    def _one_or_many(cls, times: Any) -> Any:
        return [times] if type(times) in (int, float) else times

    @field_validator("times")
    @classmethod
    def _in_order(cls, times: tuple[float, ...] | None) -> tuple[float, ...] | None:
        for earlier, later in pairwise(times or ()):
            if later <= earlier:
                raise ValueError(f"times must increase, but {later:g} follows {earlier:g}")
        return times

    @cached_property
    def measured(self) -> TimeTable | None:
        """The user's creep curve. It is read once, and then travels with the provider."""
        if self.creep_table is None:
            return None
        if self.times is None:
            raise InputError("a creep table needs `times`, in years", place="creep_table")
        time = Column("time", unit="years", aliases=("t", "age", "years"))
        strain = Column("strain", unit="", aliases=("creep", "creep_strain"))
        times, strains, notes = read_time_table(
            self.creep_table, self.sheet, time, strain, _LARGEST_STRAIN
        )
        if self.times[-1] > times[-1] * (1 + 1e-9):
            cause = f"{self.times[-1]:g} years is past the end of the creep table, at {times[-1]:g}"
            raise InputError(cause, place="times")
        start = (0.0,) if times[0] > 0 else ()
        return TimeTable(start + times, start + strains, notes)

    def creep(self, inputs: Mapping[str, Any]) -> Array:
        """Return the strain (instants, 1 or samples). With no `times` the one instant is 0."""
        years = np.array(self.times or (0.0,))[:, None]
        years = years + np.reshape(inputs.get("creep_time", 0.0), (1, -1))
        if self.measured:
            if years.max() > (end := self.measured.times[-1]) * (1 + _ROUNDING):
                raise InputError(f"creep_time leads past the end of the creep table, at {end:g}")
            strain = np.interp(years, self.measured.times, self.measured.values)
        else:
            a, b, c = (inputs.get(f"creep_{name}", 0.0) for name in "abc")
            strain = 1e-3 * (c * np.log1p(years) - a * np.expm1(-b * years))
        return np.asarray(strain * inputs.get("creep_factor", 1.0))

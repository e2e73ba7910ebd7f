"""Where the values of a fit come from, and which of them count."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from backstay.api.errors import InputError
from backstay.files.measurements import read_measurements
from backstay.inputs.fitting.maxima import Record
from backstay.inputs.fitting.sample import Sample
from backstay.words import counted

SEPARATION = 3.0
"""Days. A depression passes in about as long, so peaks further apart are of different storms."""


@dataclass(frozen=True)
class Source:
    """The keys of a fitted variable that say what its data are. See `Fittable` and `OfMaxima`."""

    fit: Path | Sequence[float]
    column: str | None = None
    sheet: str | None = None
    unit: str | None = None
    missing: Sequence[float | str] | None = None
    annual_maxima: bool | None = None
    year_starts: int | None = None
    threshold: float | None = None
    separation: float | None = None
    years: float | None = None

    def __post_init__(self) -> None:
        in_file, peaks = isinstance(self.fit, Path), self.threshold is not None
        for key, (fine, cause) in {
            "column": (in_file, "it is for a file, and fit gives the values"),
            "annual_maxima": (in_file and not peaks, "it needs a dated file, and no threshold"),
            "year_starts": (self.annual_maxima, "it is for annual_maxima"),
            "separation": (peaks and in_file, "it is for peaks over a threshold in a dated file"),
            "years": (peaks, "it is for peaks over a threshold"),
        }.items():
            if getattr(self, key) is not None and getattr(self, key) is not False and not fine:
                raise InputError(cause, place=key)
        if peaks and not in_file and self.years is None:
            raise InputError("give years too: how long the record is", place="threshold")

    @property
    def _dated(self) -> bool:
        by_dates = self.years is None or self.separation is not None
        return bool(self.annual_maxima) or (self.threshold is not None and by_dates)

    def sample(self) -> Sample:
        about: dict[str, Any] = {"unit": self.unit}
        notes, record, years = list[str](), None, self.years or 0.0
        if isinstance(self.fit, Path):
            given: dict[str, Any] = {
                "unit": self.unit,
                "sheet": self.sheet,
                "missing": self.missing,
            }
            read = read_measurements(self.fit, self.column, dates=self._dated, **given)
            values, notes = read.values.tolist(), list(read.notes)
            about = {"unit": read.unit, "name": read.name, "table": read.table}
            if read.dates is not None:
                record = Record(read.values, read.dates, self.year_starts or 1)
        else:
            values = [value for value in self.fit if value not in (self.missing or ())]
        if record and self.annual_maxima:
            values, incomplete, said = record.annual_maxima()
            about |= {"noun": "annual maximum", "incomplete": tuple(incomplete)}
            notes += said
        elif self.threshold is not None:
            about["noun"] = "peak"
            if record:
                apart = SEPARATION if self.separation is None else self.separation
                values, years = record.peaks(self.threshold, apart), years or record.length
                notes.append(
                    f"It has {counted(len(values), 'peak')} above {self.threshold:g}, more than "
                    f"{apart:g} days apart, in {years:.1f} years of record."
                )
            values = [value for value in values if value > self.threshold]
        ordered = tuple(np.sort(np.array(values, dtype=np.float64)).tolist())
        return Sample(ordered, self.threshold, years, notes=tuple(notes), **about)

"""Extremes of a dated series: the largest value of each year, or the peaks over a threshold."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from backstay.api.arrays import Array
from backstay.words import listed

_COMPLETE = 0.9  # of the readings that a full year of the same record has
_FULL = 0.75  # the quantile of the years' coverage that stands for a full year
_DAYS_A_YEAR, _DAYS_A_MONTH = 365.25, 31
_EVEN = 0.1  # of a step, by which regular readings may differ from it, as months do
_TELLING = 2  # years: a shorter record need not hold a full one
_NAMED = 12  # years, in one note


@dataclass
class Record:
    """Values with their dates. A year begins on the first of the month `start`."""

    values: Array
    dates: Any
    start: int = 1

    @cached_property
    def _years(self) -> Any:
        """The calendar year in which each value's year begins."""
        if np.datetime_data(self.dates.dtype)[0] == "Y":
            return self.dates.astype(int) + 1970
        return (self.dates.astype("datetime64[M]").astype(int) - self.start + 1) // 12 + 1970

    @cached_property
    def _days(self) -> Any:
        return self.dates.astype("datetime64[D]").astype(int)

    @cached_property
    def _step(self) -> tuple[float, bool]:
        """The usual days between two readings, and whether they are taken at regular times."""
        if not len(gaps := np.diff(np.unique(self._days))):
            return 1.0, True
        step = float(np.median(gaps))
        return step, bool(np.mean(np.abs(gaps - step) <= _EVEN * step) >= 1 / 2)

    @cached_property
    def coverage(self) -> dict[int, float]:
        """Each year's share of the readings of a full one.

        A full year is judged by the record itself, so one that is kept in winter only is complete.
        In a list of events, a year is known to be missing only if it has none.
        """
        step, regular = self._step
        slots = self._days if regular and step <= _DAYS_A_MONTH else self._years
        first = int(self._years.min())
        counts = np.bincount(self._years[np.unique(slots, return_index=True)[1]] - first)
        full = np.quantile(counts[counts > 0], _FULL, method="higher")
        return {first + year: min(float(count / full), 1.0) for year, count in enumerate(counts)}

    @property
    def length(self) -> float:
        """The years of record. Between the events of a list, the time counts as observed."""
        step, regular = self._step
        if regular and np.ptp(self._days) > _TELLING * _DAYS_A_YEAR:
            return sum(self.coverage.values())
        return float(np.ptp(self._days) + step) / _DAYS_A_YEAR

    def _label(self, year: int) -> str:
        return str(year) if self.start == 1 else f"{year}/{(year + 1) % 100:02}"

    def annual_maxima(self) -> tuple[list[float], list[str], list[str]]:
        """Return the maxima, the years that are incomplete, and what to say of them.

        An incomplete year's maximum is only a lower bound, and would pull the law down. It is kept
        if it is above the median even so: to drop a storm that was measured would do the same.
        """
        maxima = {
            int(y): float(self.values[self._years == y].max()) for y in np.unique(self._years)
        }
        short = [year for year, share in self.coverage.items() if share < _COMPLETE]
        median = np.median([value for year, value in maxima.items() if year not in short])
        kept = [year for year in short if maxima.get(year, -np.inf) > median]
        dropped = [year for year in short if year not in kept]
        notes = [
            f"Incomplete, and {fate}: {self._described(years)}."
            for fate, years in (("left out", dropped), ("kept for a high maximum", kept))
            if years
        ]
        values = [value for year, value in maxima.items() if year not in dropped]
        return values, [self._label(year) for year in short], notes

    def _described(self, years: list[int]) -> str:
        each = (f"{self._label(year)} ({self.coverage[year]:.0%} of a year)" for year in years)
        return listed(each, _NAMED, " and ")

    def peaks(self, threshold: float, separation: float) -> list[float]:
        """Return the peak of each storm, which ends after `separation` days below the threshold."""
        order = np.argsort(self.dates, kind="stable")
        above = order[self.values[order] > threshold]
        days = np.diff(self.dates[above].astype("datetime64[s]")) / np.timedelta64(1, "D")
        storms = np.split(self.values[above], np.flatnonzero(days > separation) + 1)
        return [float(storm.max()) for storm in storms if len(storm)]

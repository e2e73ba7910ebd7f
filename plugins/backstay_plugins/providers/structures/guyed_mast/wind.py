"""The wind at 10 m over time, as a multiple of its mean. It is the same gust at every height."""

import math
from functools import cached_property

import numpy as np
from pydantic import Field, PositiveFloat

from backstay import Array, Column, File, InputError, Options
from backstay_plugins.providers.structures.time_table import TimeTable, read_time_table

_PERIOD = 600.0  # s: the averaging time of the mean wind, and the shortest synthetic record
_CUT_OFF = 2.0  # Hz
_FASTEST = 150.0  # m/s: more is a logger's code for a gap, or another unit
_SAMPLING = 80  # Hz: fine enough to interpolate linearly up to the cut-off


class Wind(Options):
    """A seeded record with the spectrum of Kaimal et al. (1972), or the user's record."""

    wind_exponent: float = Field(default=0.16, ge=0, le=1)
    """Exponent of the mean wind's power law over height."""
    wind_record: File | None = None
    """Table of `time` (s) and `speed` (m/s at 10 m). It is scaled to a mean of `wind_speed`."""
    sheet: str | None = None
    """The sheet to read, if `wind_record` is a workbook in which several have its columns."""
    wind_seed: int = Field(default=1, ge=0)
    """Seed of the synthetic record that is used without a `wind_record`."""
    turbulence_intensity: float = Field(default=0.15, ge=0, le=0.5)
    """Standard deviation of the synthetic record over its mean."""
    turbulence_time_scale: PositiveFloat = 10.0
    """Kaimal's length scale over the mean speed, s."""

    @cached_property
    def measured(self) -> TimeTable | None:
        """The user's record. It is read once, and then travels with the provider."""
        if self.wind_record is None:
            return None
        time = Column("time", unit="s", aliases=("t",))
        speed = Column("speed", unit="m/s", aliases=("wind_speed", "wind", "velocity", "v", "u"))
        record = read_time_table(self.wind_record, self.sheet, time, speed, _FASTEST)
        if not any(record.values):
            raise InputError("every speed in this record is zero", file=self.wind_record)
        return record

    @property
    def record_length(self) -> float:
        """Seconds of wind at hand."""
        return self.measured.times[-1] - self.measured.times[0] if self.measured else _PERIOD

    @property
    def record_mean(self) -> float:
        """The time average of the user's record, or else the default mean speed, m/s."""
        if self.measured is None:
            return 22.0
        return float(np.trapezoid(self.measured.values, self.measured.times)) / self.record_length

    def gusts(self, duration: float) -> tuple[Array, Array]:
        """Return times from 0 to at least `duration`, and the speed over its mean at each."""
        if self.measured:
            times, speeds = np.array(self.measured.times), np.array(self.measured.values)
            times, ratios = times - times[0], speeds / self.record_mean
        else:
            times, ratios = self._synthetic(_PERIOD * math.ceil(duration / _PERIOD))
        needed = int(np.searchsorted(times, duration)) + 2
        return times[:needed], ratios[:needed]

    def _synthetic(self, period: float) -> tuple[Array, Array]:
        """Sum cosines with random phases (Shinozuka and Jan 1972).

        The phases depend on neither time step nor mean speed.
        """
        frequencies = np.arange(1, round(_CUT_OFF * period) + 1) / period
        amplitudes = (1 + 6 * frequencies * self.turbulence_time_scale) ** (-5 / 6)
        phases = 2 * np.pi * np.random.default_rng(self.wind_seed).random(len(frequencies))
        count = round(period * _SAMPLING)
        wave = np.fft.irfft(np.append(0, amplitudes * np.exp(1j * phases)), count)
        ratios = 1 + self.turbulence_intensity * wave / wave.std()
        return np.arange(count + 1) / _SAMPLING, np.append(ratios, ratios[0])

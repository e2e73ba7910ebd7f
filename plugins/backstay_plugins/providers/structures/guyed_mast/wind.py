"""The wind over time, as a multiple of its mean."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from backstay import Array, Column, File, InputError, Options
from backstay_plugins.providers.structures.guyed_mast.gust_field import (
    Stations,
    Storm,
    coherent_waves,
)
from backstay_plugins.providers.structures.time_table import TimeTable, read_time_table

_PERIOD = 600.0  # s: the averaging time of the mean wind, and the shortest synthetic record
_CUT_OFF = 2.0  # Hz
_FASTEST = 150.0  # m/s: more is a logger's code for a gap, or another unit
_SAMPLING = 80  # Hz: fine enough to interpolate linearly up to the cut-off
_FIELD_SAMPLING = 40  # Hz: within 1% at the cut-off, and a hundred records must fit in memory
_CALM = 1e-3  # m/s: the least mean speed in a coherence, which divides by it


class Wind(Options):
    """A seeded record with the spectrum of Kaimal et al. (1972), or the user's record."""

    wind_exponent: float = Field(default=0.16, ge=0, le=1)
    """Exponent of the mean wind's power law over height."""
    wind_record: File | None = None
    """Table of `time` (s) and `speed` (m/s at 10 m). It is scaled to a mean of `wind_speed`."""
    sheet: str | None = None
    """The sheet to read, if `wind_record` is a workbook in which several have its columns."""
    wind_seed: int = Field(default=1, ge=0)
    """Seed of the synthetic record that is used without a `wind_record`. The input wins."""
    turbulence_intensity: float = Field(default=0.15, ge=0, le=0.5)
    """Standard deviation of the synthetic record over its mean."""
    turbulence_time_scale: PositiveFloat = 10.0
    """Kaimal's length scale over the mean speed, s."""
    coherence_decay: float = Field(default=0.0, ge=0, le=100)
    """Davenport's C, often 10. With 0, one gust strikes the whole mast at once."""
    aerodynamic_damping: bool = False
    """Let the drag follow the wind less the mast's own velocity."""

    @model_validator(mode="after")
    def _check_coherence(self) -> Self:
        if self.coherence_decay and self.wind_record:
            cause = "a `wind_record` is one gust for the whole mast. Leave out one of the two."
            raise InputError(cause, place="coherence_decay")
        return self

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

    def seed_in(self, inputs: Mapping[str, float]) -> int:
        """Return the seed of a run's storm, or raise `InputError`."""
        if "wind_seed" not in inputs:
            return self.wind_seed
        if self.wind_record:
            cause = "it would change nothing, as the wind is that of `wind_record`. Leave one out."
            raise InputError(cause, place="wind_seed")
        seed = float(inputs["wind_seed"])
        if seed < 0 or not seed.is_integer():
            raise InputError(
                f"it must be a whole number of 0 or more, not {seed!r}. For a new storm in every "
                'run, write wind_seed = { distribution = "seed" }.',
                place="wind_seed",
            )
        return int(seed)

    def storm(self, duration: float, stations: Stations, inputs: Mapping[str, float]) -> Storm:
        """Return a run's gusts. Unless they are one and the same, they are a Gaussian process.

        Its amplitudes are random too, so that storms differ in their standard deviation as ten
        minutes of real wind do. Only on average is that the `turbulence_intensity`.
        """
        seed = self.seed_in(inputs)
        if not self.coherence_decay:
            times, ratios = self.gusts(duration, seed)
            return Storm(times, ratios[:, None])
        period = _PERIOD * math.ceil(duration / _PERIOD)
        frequencies, amplitudes = self._spectrum(period)
        profile = (stations.points[:, 2] / 10) ** self.wind_exponent
        speeds = max(inputs["wind_speed"], _CALM) * profile
        waves = coherent_waves(stations, speeds, self.coherence_decay, frequencies, seed)
        count = round(period * _FIELD_SAMPLING)
        waves *= amplitudes * self.turbulence_intensity * count / np.sqrt(2 * sum(amplitudes**2))
        samples = np.arange(math.ceil(duration * _FIELD_SAMPLING) + 2)
        gusts = np.fft.irfft(np.pad(waves, [(0, 0), (1, 0)]), count).T[samples % count]
        return Storm(samples / _FIELD_SAMPLING, 1 + gusts)

    def gusts(self, duration: float, seed: int | None = None) -> tuple[Array, Array]:
        """Return times from 0 to at least `duration`, and the one gust over its mean at each."""
        if self.measured:
            times, speeds = np.array(self.measured.times), np.array(self.measured.values)
            times, ratios = times - times[0], speeds / self.record_mean
        else:
            period = _PERIOD * math.ceil(duration / _PERIOD)
            times, ratios = self._synthetic(period, self.wind_seed if seed is None else seed)
        needed = int(np.searchsorted(times, duration)) + 2
        return times[:needed], ratios[:needed]

    def _spectrum(self, period: float) -> tuple[Array, Array]:
        """Return the frequencies of a record's cosines, and their amplitudes to some scale."""
        frequencies = np.arange(1, round(_CUT_OFF * period) + 1) / period
        return frequencies, (1 + 6 * frequencies * self.turbulence_time_scale) ** (-5 / 6)

    def _synthetic(self, period: float, seed: int) -> tuple[Array, Array]:
        """Sum cosines with random phases (Shinozuka and Jan 1972).

        The phases depend on neither time step nor mean speed.
        """
        frequencies, amplitudes = self._spectrum(period)
        phases = 2 * np.pi * np.random.default_rng(seed).random(len(frequencies))
        count = round(period * _SAMPLING)
        wave = np.fft.irfft(np.append(0, amplitudes * np.exp(1j * phases)), count)
        ratios = 1 + self.turbulence_intensity * wave / wave.std()
        return np.arange(count + 1) / _SAMPLING, np.append(ratios, ratios[0])

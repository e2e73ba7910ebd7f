"""The mast's analyses: under the mean wind, or through a record of gusts."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from backstay import Array, Collapse, InputError, RunError
from backstay_plugins.providers.structures.guyed_mast.gust_field import Storm
from backstay_plugins.providers.structures.guyed_mast.history import History, Stage, in_chunks
from backstay_plugins.providers.structures.guyed_mast.layout import build_mesh
from backstay_plugins.providers.structures.guyed_mast.mesh import Mesh
from backstay_plugins.providers.structures.guyed_mast.model import Model
from backstay_plugins.providers.structures.guyed_mast.responses import responses_of
from backstay_plugins.providers.structures.guyed_mast.stations import stations_of
from backstay_plugins.providers.structures.guyed_mast.stepping import Scheme
from backstay_plugins.providers.structures.guyed_mast.structure import Structure
from backstay_plugins.providers.structures.guyed_mast.wind import Wind

_LONGEST = 7200.0  # s
_MOST_STEPS = 2_000_000
_MOST_OUTPUTS = 100_000
_ROUNDING = 1e-9
_FALLEN = 0.1  # sway over height: far beyond yield, and beyond the small rotations of P-delta


class Analysis(Wind, Structure):
    """How the mast is solved."""

    analysis: Literal["static", "dynamic"] | None = None
    """The mean wind, or a time history. Default: dynamic if `duration` or `wind_record` is set."""
    duration: Annotated[float, Field(gt=0)] | None = None
    """Length of the time history, s. Default: 600, or the length of `wind_record`."""
    time_step: float = Field(default=0.025, ge=1e-6)
    """Integration step, s. It is shortened if need be, to divide `output_step`."""
    output_step: float = Field(default=1.0, ge=1e-6)
    """Time between the values of a series, s. Peaks are taken over every time step."""
    hht_alpha: float = Field(default=-0.1, ge=-0.3, le=0)
    """Numerical damping of the HHT method, from -0.3 (most) to 0 (none)."""
    damping: float = Field(default=0.02, ge=0, lt=1)
    """Rayleigh damping as a share of critical."""
    damping_frequencies: tuple[PositiveFloat, PositiveFloat] = (0.3, 3.0)
    """The two frequencies at which the damping is `damping`, Hz."""
    stepper: Literal["opensees", "arrays"] | None = None
    """What takes the time steps. Default: `arrays`, which is faster, if `coherence_decay`,
    `aerodynamic_damping` or `lost_guy` is set, and else `opensees`."""

    @property
    def in_opensees(self) -> bool:
        """Whether OpenSees takes the time steps. It always finds the state that they start from."""
        return self.stepper == "opensees" if self.stepper else not self._forces_at_each_step

    @property
    def plain(self) -> bool:
        """Whether it is an analysis that the first release had, whose studies must not change."""
        return not (self._forces_at_each_step or self.stepper)

    @property
    def _forces_at_each_step(self) -> bool:
        return bool(self.coherence_decay or self.aerodynamic_damping or self.lost_guy)

    @property
    def dynamic(self) -> bool:
        if self.analysis is None:
            return self.duration is not None or self.wind_record is not None
        return self.analysis == "dynamic"

    @property
    def length(self) -> float:
        """The duration, s."""
        return self.duration or self.record_length

    @property
    def steps_per_output(self) -> int:
        return max(math.ceil(self.output_step / self.time_step - _ROUNDING), 1)

    @property
    def step(self) -> float:
        """The time step that is used, s."""
        return self.output_step / self.steps_per_output

    @property
    def step_count(self) -> int:
        return math.floor(self.length / self.step + _ROUNDING)

    @property
    def _intact_steps(self) -> int | None:
        """How many time steps come before the guy breaks, if it does so in the history."""
        if self.lost_guy is None or self.lost_guy.time is None:
            return None
        return math.floor(min(self.lost_guy.time, self.length) / self.step + _ROUNDING)

    def output_times(self) -> tuple[float, ...]:
        """Return the instants of the series, or raise `InputError` if there can be none."""
        length = self.length
        if self.measured and length > self.record_length + _ROUNDING:
            cause = f"{length:g} s is longer than the wind record's {self.record_length:g} s"
            raise InputError(cause, place="duration")
        if length > _LONGEST:
            raise InputError(f"{length:g} s is over the limit of {_LONGEST:g} s", place="duration")
        outputs = self.step_count // self.steps_per_output
        if not 1 <= outputs <= _MOST_OUTPUTS:
            cause = f"it gives {outputs} values in {length:g} s; 1 to {_MOST_OUTPUTS} are allowed"
            raise InputError(cause, place="output_step")
        if self.step_count > _MOST_STEPS:
            cause = f"it takes {self.step_count} steps, and the limit is {_MOST_STEPS}"
            raise InputError(cause, place="time_step")
        if (self._intact_steps or 0) >= self.step_count:
            cause = f"the guy must break before the history ends, at {length:g} s"
            raise InputError(cause, place="lost_guy.time")
        return tuple(round(number * self.output_step, 9) for number in range(outputs + 1))

    def erect(self, inputs: Mapping[str, float]) -> Model:
        """Return the mast with all its guys, under its own weight and its ice, with no wind."""
        return Model(build_mesh(self, inputs, self.wind_exponent))

    def in_mean_wind(self, inputs: Mapping[str, float]) -> Model:
        """Return the mast in equilibrium with the mean wind, without any lost guy."""
        model = self.erect(inputs)
        with self._watching(model, inputs):
            if self.lost_guy:
                model.lose_guy(self._last_mesh(model, inputs))
            model.blow(inputs["wind_speed"])
        return model

    def solve(self, inputs: Mapping[str, float]) -> dict[str, Any]:
        """Return every response and its peak."""
        responses: dict[str, Any] = {}
        if self.dynamic:
            storm = self.storm(self.length, stations_of(self), inputs)
            if not self.plain or "wind_seed" in inputs:
                responses["gust_speed"] = inputs["wind_speed"] * storm.at(self.output_times())[:, 0]
            chunks = self._shake(storm, inputs)
        else:
            model = self.in_mean_wind(inputs)
            chunks = [responses_of(model.mesh, model.state()[None])]
        for name in chunks[0]:
            history = np.concatenate([readings[name] for readings in chunks])
            responses[name] = history[:: self.steps_per_output] if self.dynamic else history.item()
            responses[f"peak_{name}"] = float(history.max())
        return responses

    def _shake(self, storm: Storm, inputs: Mapping[str, float]) -> list[dict[str, Array]]:
        """Return the responses at each time step, some at a time."""
        model = self.erect(inputs)
        mesh = self._last_mesh(model, inputs)
        stages = [Stage(mesh, self.step_count)]
        if (intact := self._intact_steps) is not None:
            stages.insert(0, Stage(model.mesh, intact))
        elif self.lost_guy:
            with self._watching(model, inputs):
                model.lose_guy(mesh)
        scheme = Scheme(self.hht_alpha, self.step, self.damping, self.damping_frequencies)
        speed, moving = inputs["wind_speed"], self.aerodynamic_damping
        history = History(model, stages, scheme, storm, speed, moving)
        in_opensees = history.by_forces if self._forces_at_each_step else history.by_time_series
        chunks = []
        for states in in_chunks(in_opensees() if self.in_opensees else history.in_arrays()):
            chunks.append(responses_of(mesh, states))
            self._check_sway(chunks[-1], inputs)
        if self.lost_guy:
            self.in_mean_wind(inputs)  # A mast that cannot stand may not have fallen far yet.
        return chunks

    def _last_mesh(self, model: Model, inputs: Mapping[str, float]) -> Mesh:
        if self.lost_guy is None:
            return model.mesh
        return build_mesh(self, inputs, self.wind_exponent, self.lost_guy)

    @contextmanager
    def _watching(self, model: Model, inputs: Mapping[str, float]) -> Iterator[None]:
        """Check the last equilibrium that the block finds, even if it finds none beyond it."""
        try:
            yield
        except RunError as error:
            if self.lost_guy is None:
                raise
            raise RunError(f"without its guy the mast may not stand: {error}") from None
        finally:
            self._check_sway(responses_of(model.mesh, model.state()[None]), inputs)

    def _check_sway(self, readings: Mapping[str, Array], inputs: Mapping[str, float]) -> None:
        """Raise `Collapse` if the mast has fallen. Elastic bars would hang on, and give numbers."""
        if self.plain and "ice_thickness" not in inputs:
            return
        limit = _FALLEN * self.panel_count * self.panel_height
        if not readings["max_displacement"].max() <= limit:
            after = " after the loss of its guy" if self.lost_guy else ""
            raise Collapse(f"the mast falls{after}: the shaft sways by more than {limit:.3g} m")

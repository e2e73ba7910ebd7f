"""The mast's analyses: under the mean wind, or through a record of gusts."""

import math
from collections.abc import Iterator, Mapping
from itertools import chain, islice
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from backstay import Array, InputError
from backstay_plugins.providers.opensees_tools.analyses import add_damping, integrate, rayleigh
from backstay_plugins.providers.structures.guyed_mast.drag import Drag
from backstay_plugins.providers.structures.guyed_mast.gust_field import Storm
from backstay_plugins.providers.structures.guyed_mast.layout import build_mesh
from backstay_plugins.providers.structures.guyed_mast.model import Model
from backstay_plugins.providers.structures.guyed_mast.responses import responses_of
from backstay_plugins.providers.structures.guyed_mast.stations import stations_of
from backstay_plugins.providers.structures.guyed_mast.stepping import CHUNK, Scheme, Stepper
from backstay_plugins.providers.structures.guyed_mast.structure import Structure
from backstay_plugins.providers.structures.guyed_mast.wind import Wind

_LONGEST = 7200.0  # s
_MOST_STEPS = 2_000_000
_MOST_OUTPUTS = 100_000
_ROUNDING = 1e-9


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
    """What takes the time steps. Default: `arrays`, which is faster, if `coherence_decay` or
    `aerodynamic_damping` is set, and else `opensees`."""

    @property
    def in_opensees(self) -> bool:
        """Whether OpenSees takes the time steps. It always finds the state that they start from."""
        return self.stepper == "opensees" if self.stepper else not self._forces_at_each_step

    @property
    def _forces_at_each_step(self) -> bool:
        return bool(self.coherence_decay or self.aerodynamic_damping)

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
        return tuple(round(number * self.output_step, 9) for number in range(outputs + 1))

    def erect(self, inputs: Mapping[str, float]) -> Model:
        """Return the mast under its own weight, with no wind."""
        return Model(build_mesh(self, inputs, self.wind_exponent))

    def solve(self, inputs: Mapping[str, float]) -> dict[str, Any]:
        """Return every response and its peak."""
        model, speed = self.erect(inputs), inputs["wind_speed"]
        responses: dict[str, Any] = {}
        if self.dynamic:
            storm = self.storm(self.length, stations_of(self), inputs)
            responses["gust_speed"] = speed * storm.at(np.array(self.output_times()))[:, 0]
            states = self._shake(model, storm, speed)
        else:
            model.blow(speed)
            states = iter([model.state()[None]])
        chunks = [responses_of(model.mesh, chunk) for chunk in states]
        for name in chunks[0]:
            history = np.concatenate([readings[name] for readings in chunks])
            responses[name] = history[:: self.steps_per_output] if self.dynamic else history.item()
            responses[f"peak_{name}"] = float(history.max())
        return responses

    def _shake(self, model: Model, storm: Storm, speed: float) -> Iterator[Array]:
        """Yield states, some at a time: in equilibrium with the first gust, and after each step."""
        if not self.in_opensees:
            yield from self._in_arrays(model, storm, speed)
            return
        steps = self._pushed if self._forces_at_each_step else self._followed
        states = (model.state() for _ in steps(model, storm, speed))
        while chunk := list(islice(states, CHUNK)):
            yield np.array(chunk)

    def _followed(self, model: Model, storm: Storm, speed: float) -> Iterator[int]:
        """Step in OpenSees, with one gust as its time series."""
        model.follow(storm.times, speed * storm.ratios[:, 0])
        add_damping(model.ops, self.damping, self.damping_frequencies)
        yield 0
        yield from integrate(model.ops, self.hht_alpha, self.step, self.step_count)

    def _pushed(self, model: Model, storm: Storm, speed: float) -> Iterator[int]:
        """Step in OpenSees, and hand it the forces of each step."""
        drag, rows = self._start(model, storm, speed), (len(model.mesh.nodes), -1)
        add_damping(model.ops, self.damping, self.damping_frequencies)
        ahead = (1 + self.hht_alpha) * self.step
        steps = integrate(model.ops, self.hht_alpha, self.step, self.step_count, keep=False)
        for number in chain([0], steps):
            yield number
            (flow,) = drag.flows(np.array([number * self.step + ahead]))
            model.push(drag.forces(flow, model.velocities(ahead)).reshape(rows))

    def _in_arrays(self, model: Model, storm: Storm, speed: float) -> Iterator[Array]:
        self._start(model, storm, speed)
        motion = np.outer([1, 0, 0], model.state())
        yield motion[:1]
        damping = rayleigh(self.damping, self.damping_frequencies)
        stepper = Stepper(model.mesh, Scheme(self.hht_alpha, self.step, *damping), motion)
        drag = Drag(model.mesh, storm, speed, self.aerodynamic_damping, stepper.freedoms)
        yield from stepper.run(drag, 1, self.step_count)

    def _start(self, model: Model, storm: Storm, speed: float) -> Drag:
        """Stand the mast in the first gust, and return the drag on all its nodes."""
        drag = Drag.on_all(model.mesh, storm, speed, self.aerodynamic_damping)
        model.stand(drag.forces(drag.flows(np.zeros(1))[0]).reshape(len(model.mesh.nodes), -1))
        return drag

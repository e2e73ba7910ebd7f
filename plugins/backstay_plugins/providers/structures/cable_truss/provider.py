"""The `cable-truss` provider: what it takes and gives, and its warnings."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal

import numpy as np

from backstay import Array, Axis, Declaration, Drawing, Input, InputError, Provider, Response
from backstay_plugins.providers.structures.cable_truss.creep import Creep
from backstay_plugins.providers.structures.cable_truss.drawing import draw_truss
from backstay_plugins.providers.structures.cable_truss.mechanics import (
    Chord,
    LinearTruss,
    NonlinearTruss,
)
from backstay_plugins.providers.structures.flat_cable import slopes, steepness_warnings

_CHORDS = ("carrying", "stabilising")

_INPUTS = (
    Input("span", "m", "Distance between the supports", positive=True),
    Input("sag", "m", "Sag of the carrying chord", positive=True),
    Input("camber", "m", "Rise of the stabilising chord", lower=0),
    Input("load", "kN/m", "Load over the whole span, positive down"),
    *(
        each
        for chord in _CHORDS
        for each in (
            Input(f"{chord}_pretension", "kN", "Horizontal force before loading", lower=0),
            Input(f"{chord}_stiffness", "kN", "EA of the chord", positive=True),
            Input(f"{chord}_flexibility", "m/kN", "Both supports together", default=0.0, lower=0),
        )
    ),
    Input("temperature_change", "°C", "Of the top chord, since prestressing", default=0.0),
    Input("thermal_expansion", "1/°C", "Of the top chord", default=1.2e-5),
    Input("creep_a", "mm/m", "Creep law: a (1 - exp(-b t)) + c ln(1 + t)", default=0.0),
    Input("creep_b", "1/year", "Rate of the creep law's first term", default=0.0, lower=0),
    Input("creep_c", "mm/m", "Size of the creep law's second term", default=0.0),
    Input("creep_factor", "", "Multiplies the creep of the law or the table", default=1.0),
    Input("creep_time", "years", "Added to each of `times`, or to 0", lower=0, optional=True),
)

_STARTER = """\
title = "Cable truss that creeps"

[model]
provider = "cable-truss"
shape = "biconcave"       # the carrying chord is on top; or "biconvex"
times = [0, 1, 50]        # years: responses are series, and beta is given at each
# creep_table = "creep.csv"    # measured creep, in place of creep_a, creep_b and creep_c

[variables]
span = 80                 # m
sag = 5
camber = 4
stabilising_pretension = 600                                    # kN
carrying_pretension = "stabilising_pretension * camber / sag"   # the chords balance
carrying_stiffness = { distribution = "normal", mean = 420300, cov = 0.05 }     # EA, kN
stabilising_stiffness = 270300
load = { distribution = "gumbel", mean = 2, cov = 0.15 }        # kN/m
creep_a = 0.53            # mm/m: a (1 - exp(-b t)) + c ln(1 + t)
creep_b = 1065
creep_c = 0.027

[limit_states.deflection] # fails where the demand reaches the capacity
capacity = 0.22           # m
demand = "deflection"     # or carrying_tension, stabilising_tension
"""


class CableTruss(Creep, Provider):
    """A prestressed biconcave or biconvex cable truss with creep, in closed form."""

    starter: ClassVar[str] = _STARTER

    shape: Literal["biconcave", "biconvex"] = "biconcave"
    """The carrying chord is the top one of a biconcave truss, and the bottom one otherwise."""
    theory: Literal["nonlinear", "linear"] = "nonlinear"
    """Whether terms of second order in the deflection are kept."""

    def declare(self) -> Declaration:
        axis = Axis("time", self.times, "years") if self.times else None
        responses = [Response("deflection", "m", "At mid-span, positive down", axis)]
        responses += [
            Response(f"{chord}_tension", "kN", "Horizontal force; 0 when slack", axis)
            for chord in _CHORDS
        ]
        files = [self.creep_table] if self.measured and self.creep_table else []
        return Declaration(
            _INPUTS, responses, vectorised=True, files=files, audit=False, derivatives=True
        )

    def respond(self, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        truss, creep = self._truss(inputs), self.creep(inputs)
        samples = np.broadcast_shapes(*map(np.shape, inputs.values()))
        w = truss.deflection(creep, math.prod(samples))

        def shaped(values: Array) -> Array:
            return values.T.reshape(*samples, len(w)) if self.times else values.reshape(samples)

        return {
            "deflection": shaped(w),
            "carrying_tension": lambda: shaped(truss.tension(truss.carrying, w, creep)),
            "stabilising_tension": lambda: shaped(truss.tension(truss.stabilising, w, creep)),
        }

    def differentiate(self, inputs: Mapping[str, Any]) -> Mapping[str, Mapping[str, Any]]:
        settled = self._truss(inputs).deflection(self.creep(inputs), 1)

        def linearised(near: Mapping[str, Array]) -> dict[str, Array]:
            truss, creep = self._truss(near), self.creep(near)
            w = truss.corrected(settled, creep)
            pulls = {f"{c}_tension": truss.tension(getattr(truss, c), w, creep) for c in _CHORDS}
            return {"deflection": w, **pulls}

        return slopes(linearised, inputs)

    def review(self, inputs: Mapping[str, float]) -> Sequence[str]:
        span, sag, camber = inputs["span"], inputs["sag"], inputs["camber"]
        warnings = steepness_warnings(span, {"sag": sag, "camber": camber})
        warnings += self.measured.notes if self.measured else ()
        if inputs.get("creep_a") or inputs.get("creep_c"):
            if self.creep_table:
                raise InputError(
                    "give the creep law or a creep table, not both", place="creep_table"
                )
            if not self.times and "creep_time" not in inputs:
                warnings.append("Creep has no effect, because the model has no `times`.")
            elif inputs.get("creep_a") and not inputs.get("creep_b"):
                warnings.append("creep_a has no effect, because creep_b is 0.")
        up, down = inputs["carrying_pretension"] * sag, inputs["stabilising_pretension"] * camber
        if abs(up - down) > 0.1 * max(up, down):
            warnings.append(
                "The pretensions do not balance each other. The truss is taken to carry "
                f"{8 * (up - down) / span**2:.3g} kN/m already, on top of which `load` acts."
            )
        responses = self.respond(inputs)
        return warnings + [
            f"The {chord} chord goes slack at the median inputs."
            for chord in _CHORDS
            if np.any(responses[f"{chord}_tension"]() == 0)
        ]

    def draw(self, inputs: Mapping[str, float]) -> Drawing:
        truss, creep = self._truss(inputs), self.creep(inputs)[-1:]
        w = truss.deflection(creep, 1)
        top, bottom = (truss.carrying, truss.stabilising)[:: 1 if self.shape == "biconcave" else -1]
        return draw_truss(
            inputs["span"],
            (float(top.rise), float(bottom.rise)),
            (truss.tension(top, w, creep).item(), truss.tension(bottom, w, creep).item()),
            w.item(),
            "The loaded truss" + (f" after {self.times[-1]:g} years" if self.times else ""),
        )

    def _truss(self, inputs: Mapping[str, Any]) -> LinearTruss:
        span = inputs["span"]
        heat = inputs.get("thermal_expansion", 1.2e-5) * inputs.get("temperature_change", 0.0)
        top = "carrying" if self.shape == "biconcave" else "stabilising"
        carrying, stabilising = (
            Chord.of(
                span,
                rise,
                inputs[f"{chord}_pretension"],
                inputs[f"{chord}_stiffness"],
                inputs.get(f"{chord}_flexibility", 0.0),
                heat if chord == top else 0.0,
            )
            for chord, rise in zip(_CHORDS, (inputs["sag"], -inputs["camber"]), strict=True)
        )
        theory = NonlinearTruss if self.theory == "nonlinear" else LinearTruss
        return theory(carrying, stabilising, inputs["load"] * (span * span / 8))

"""A flat elastic cable between level supports, by the theory of Irvine (1981)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from backstay import Array, Declaration, Drawing, Input, InputError, Provider, Response
from backstay_plugins.providers.structures.flat_cable import (
    Number,
    cubic_root,
    slopes,
    steepness_warnings,
)

_GRAVITY = 9.81e-3  # kN/kg
_POSITIONS = ("load_start", "load_end", "point_position", "station")

_INPUTS = (
    Input("span", "m", "Distance between the supports", positive=True),
    Input("sag", "m", "Sag at mid-span under the cable's own weight", positive=True),
    Input("axial_stiffness", "kN", "EA of the cable", positive=True),
    Input("mass", "kg/m", "Mass of the cable per metre", positive=True),
    Input("load", "kN/m", "Distributed load, positive down", default=0.0),
    Input("load_start", "m", "Where the distributed load starts (default 0)", optional=True),
    Input("load_end", "m", "Where the distributed load ends (default: span)", optional=True),
    Input("point_load", "kN", "Point load, positive down (default none)", optional=True),
    Input("point_position", "m", "Where the point load acts (default mid-span)", optional=True),
    Input("station", "m", "Where the deflection is read (default mid-span)", optional=True),
)
_RESPONSES = (
    Response("tension", "kN", "Horizontal component of the cable force"),
    Response("max_tension", "kN", "Largest cable force: at a support, under downward loads"),
    Response("deflection", "m", "Deflection added by the loads at the station, positive down"),
)

_STARTER = """\
title = "Suspended cable under a uniform load"

[model]
provider = "cable"

[variables]
span = 100                # m
axial_stiffness = 75000   # kN
mass = 4                  # kg/m
sag = { distribution = "normal", mean = 2, cov = 0.05 }      # m, under its own weight
load = { distribution = "normal", mean = 0.5, cov = 0.10 }   # kN/m, positive down
# load_start = 40         # m: load part of the span only
# load_end = 60
# point_load = 10         # kN, at point_position (default mid-span)

[limit_states.strength]   # fails where the demand reaches the capacity
capacity = 220            # kN
demand = "tension"        # or max_tension, deflection
"""


class Cable(Provider):
    """A flat suspended cable under whole-span, patch and point loads, in closed form."""

    starter: ClassVar[str] = _STARTER

    def declare(self) -> Declaration:
        return Declaration(_INPUTS, _RESPONSES, vectorised=True, audit=False, derivatives=True)

    def respond(self, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        beam = _Beam.under(inputs)
        return _responses(inputs, beam, cubic_root(*_cubic(beam, inputs)))

    def differentiate(self, inputs: Mapping[str, Any]) -> Mapping[str, Mapping[str, Any]]:
        root = self.respond(inputs)["tension"]

        def linearised(near: Mapping[str, Array]) -> dict[str, Array]:
            b, c = _cubic(beam := _Beam.under(near), near)
            tension = root - (root * root * (root + 3 * b) - 4 * c) / (3 * root * (root + 2 * b))
            responses = _responses(near, beam, tension)
            return {name: each() if callable(each) else each for name, each in responses.items()}

        return slopes(linearised, inputs)

    def review(self, inputs: Mapping[str, float]) -> Sequence[str]:
        span = inputs["span"]
        for name in _POSITIONS:
            if not 0 <= inputs.get(name, 0) <= span:
                cause = f"{inputs[name]:g} m is off the cable, which runs from 0 to {span:g} m"
                raise InputError(cause, place=name)
        start, end = inputs.get("load_start", 0.0), inputs.get("load_end", span)
        if start >= end:
            cause = f"the load must start before its end at {end:g} m, not at {start:g} m"
            raise InputError(cause, place="load_start")
        loaded = float(np.abs(self.draw(inputs).nodes[:, 2]).max())
        name, depth = ("loaded sag", loaded) if loaded > inputs["sag"] else ("sag", inputs["sag"])
        return steepness_warnings(span, {name: depth})

    def draw(self, inputs: Mapping[str, float]) -> Drawing:
        beam, tension = _Beam.under(inputs), self.respond(inputs)["tension"]
        x = np.union1d(np.linspace(0, inputs["span"], 41), np.nan_to_num(beam.kinks()))
        depth = np.nan_to_num(beam.depth(x, tension))
        return Drawing(
            nodes=np.column_stack([x, np.zeros_like(x), -depth]),
            bars=[(node, node + 1) for node in range(len(x) - 1)],
            forces=np.hypot(tension, beam.shear((x[1:] + x[:-1]) / 2)),
            supports=(0, len(x) - 1),
            caption="The loaded cable",
        )


@dataclass(frozen=True)
class _Beam:
    """The simply supported beam under the cable's loads. The cable hangs like its moment."""

    span: Number
    weight: Number
    load: Number
    patch: tuple[Number, Number] | None  # start and end; None for the whole span
    point: tuple[Number, Number] | None  # force and position

    @classmethod
    def under(cls, inputs: Mapping[str, Any]) -> "_Beam":
        span, patch, point = inputs["span"], None, None
        # What a random position puts beyond a support does not load the cable.
        if "load_start" in inputs or "load_end" in inputs:
            start, end = inputs.get("load_start", 0.0), inputs.get("load_end", span)
            patch = np.clip(start, 0, span), np.where(end < start, np.nan, np.clip(end, 0, span))
        if "point_load" in inputs:
            point = inputs["point_load"], np.clip(inputs.get("point_position", span / 2), 0, span)
        return cls(span, _GRAVITY * inputs["mass"], inputs.get("load", 0.0), patch, point)

    def kinks(self) -> list[Number]:
        """Return the places where the load changes."""
        return [0.0, self.span, *(self.patch or ()), *(self.point or ())[1:]]

    def depth(self, x: Number, tension: Number) -> Number:
        """Return how far the cable hangs below its supports. A slack one has no shape: NaN."""
        moment = self._spread_moment(x)
        if self.point:
            force, at = self.point
            moment = moment + force * np.minimum(x, at) * (1 - np.maximum(x, at) / self.span)
        return moment / np.where(tension > 0, tension, np.nan)

    def shear(self, x: Number, *, after: bool = True) -> Number:
        """Return the cable's vertical force just after or just before x."""
        start, end = self.patch or (0.0, self.span)
        share = self._left_reaction() - (np.clip(x, start, end) - start)
        shear = self.weight * (self.span / 2 - x) + self.load * share
        if self.point:
            force, at = self.point
            shear = shear + force * (1 - at / self.span - (x >= at if after else x > at))
        return np.asarray(shear)

    def largest_shear(self) -> Number:
        """Return the largest vertical force, which uplift can move away from the supports."""
        largest: Number = 0.0
        for x in self.kinks():
            for after in (False, True) if self.point else (True,):
                on_cable = (x < self.span if after else x > 0) if self.point else True
                largest = np.maximum(largest, np.abs(self.shear(x, after=after)) * on_cable)
        return largest

    def shear_squared(self) -> Number:
        """Return the integral of the squared shear over the span."""
        span, weight, load = self.span, self.weight, self.load
        whole = span * span * span / 12
        if self.patch is None:
            total = weight + load
            integral = total * total * whole
        else:
            width, centre = self.patch[1] - self.patch[0], (self.patch[1] + self.patch[0]) / 2
            arms = centre * (span - centre)
            cross = weight * width * (arms - width * width / 12)
            own = width * width * (arms / span - width / 6)
            integral = weight * weight * whole + load * (cross + load * own)
        if self.point:
            force, at = self.point
            integral = integral + force * (
                2 * self._spread_moment(at) + force * at * (1 - at / span)
            )
        # Rounding can leave a trace below zero where uplift cancels the weight.
        return np.abs(integral) if self.patch or self.point else integral

    def _left_reaction(self) -> Number:
        start, end = self.patch or (0.0, self.span)
        return (end - start) * (1 - (start + end) / (2 * self.span))

    def _spread_moment(self, x: Number) -> Number:
        start, end = self.patch or (0.0, self.span)
        passed = np.clip(x, start, end) - start
        patch = self._left_reaction() * x - passed * (x - start - passed / 2)
        return np.asarray(self.weight * x * (self.span - x) / 2 + self.load * patch)


def _responses(inputs: Mapping[str, Any], beam: _Beam, tension: Array) -> dict[str, Any]:
    span, sag = inputs["span"], inputs["sag"]

    def deflection() -> Array:
        x = inputs.get("station", span / 2)
        added = beam.depth(x, tension) - 4 * sag * x * (span - x) / (span * span)
        return np.where((x >= 0) & (x <= span), added, np.nan)[()]

    return {
        "tension": tension,
        "max_tension": lambda: np.hypot(tension, beam.largest_shear()),
        "deflection": deflection,
    }


def _cubic(beam: _Beam, inputs: Mapping[str, Any]) -> tuple[Number, Number]:
    """Return b and c of T²(T + 3b) = 4c, where the stretch equals the length that the shape adds.

    (T - H) Le / EA = ∫Q² dx / 2T² - 8d² / 3l, with Q the beam's shear. For one patch or one
    point load this is Gosling's equation 12 or 9.
    """
    span, sag, stiffness = beam.span, inputs["sag"], inputs["axial_stiffness"]
    sag_squared = sag * sag
    spring = (stiffness * span / 2) / (sag_squared + span * span / 8)  # 4 EA / Le
    third = spring * sag_squared * (2 / (9 * span)) - (beam.weight * span * span / 24) / sag
    return third, spring * beam.shear_squared() / 32

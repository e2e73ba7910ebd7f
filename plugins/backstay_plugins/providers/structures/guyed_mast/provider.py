"""The `guyed-mast` provider: what it takes and gives, its warnings and its drawing."""

from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any, ClassVar

import numpy as np

from backstay import Axis, Declaration, Drawing, Input, Note, Provider, Response
from backstay_plugins.providers.opensees_tools.loading import load_opensees, openseespy
from backstay_plugins.providers.structures.guyed_mast.analysis import Analysis
from backstay_plugins.providers.structures.guyed_mast.checks import BARE_DRAGS, CHECKS
from backstay_plugins.providers.structures.guyed_mast.responses import (
    bar_forces,
    beam_forces,
    split_states,
)

_MODULUS: dict[str, Any] = {"lower": 1e6, "upper": 1e9}  # catches one given in GPa, MPa or Pa
_WARMING: dict[str, Any] = {"default": 0.0, "lower": -500, "upper": 500}
_DENSITY: dict[str, Any] = {"optional": True, "lower": 50, "upper": 2000}  # catches t/m³ and N/m³
_THICKNESS: dict[str, Any] = {"optional": True, "lower": 0, "upper": 0.5}  # catches mm and cm
_SHAFT_DRAG, _GUY_DRAG = BARE_DRAGS.values()
_INPUTS = (
    Input("wind_direction", "degrees", "0 blows from the mast towards an anchor", default=0.0),
    Input("guy_modulus", "kN/m²", "Young's modulus of the guys", default=1.5e8, **_MODULUS),
    Input("shaft_modulus", "kN/m²", "Young's modulus of the shaft", default=2.1e8, **_MODULUS),
    Input("temperature_change", "°C", "Of shaft and guys, since erection", **_WARMING),
    Input("shaft_drag_area", "m²/m", "Drag coefficient times area", default=_SHAFT_DRAG, lower=0),
    Input("guy_drag", "", "Drag coefficient on the wind across a guy", default=_GUY_DRAG, lower=0),
    # Optional: a default would enter every run's key, and cost older journals their runs.
    Input("wind_seed", "", "Picks the storm, in place of the setting", optional=True, lower=0),
    Input("ice_thickness", "m", "Radial, on every member; without it, no ice", **_THICKNESS),
    Input("ice_density", "kg/m³", "Without it, 900 for glaze", **_DENSITY),
)
_RESPONSES = (
    ("leg_stress", "MPa", "Largest axial stress in a leg, tension or compression"),
    ("top_displacement", "m", "Horizontal displacement of the top"),
    ("max_displacement", "m", "Largest horizontal displacement of the shaft"),
    ("guy_tension", "kN", "Largest force in a guy"),
)


class GuyedMast(Analysis, Provider):
    """A guyed lattice mast in OpenSees, under its mean wind or a nonlinear HHT time history."""

    starter: ClassVar[str] = (files(__package__) / "starter.toml").read_text("utf-8")

    def declare(self) -> Declaration:
        speed = Input("wind_speed", "m/s", "Mean at 10 m", default=self.record_mean, lower=0)
        axis = Axis("time", self.output_times(), "s") if self.dynamic else None
        responses = [Response(name, unit, about, axis) for name, unit, about in _RESPONSES]
        responses += [
            Response(f"peak_{name}", unit, f"Largest {name} at any time step")
            for name, unit, _ in _RESPONSES
        ]
        if axis and not self.plain:  # an earlier study may have a variable of this name
            responses.append(Response("gust_speed", "m/s", "The run's wind at 10 m", axis))
        records = [self.wind_record] if self.wind_record else []
        return Declaration((speed, *_INPUTS), responses, files=records, audit=False)

    def prepare(self) -> None:
        load_opensees()

    def respond(self, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        return self.solve(inputs)

    def review(self, inputs: Mapping[str, float]) -> Sequence[str | Note]:
        notes = self.measured.notes if self.measured else ()
        return [*notes, *(each for check in CHECKS for each in check(self, inputs))]

    def about(self) -> Mapping[str, str]:
        if self.dynamic and not self.in_opensees:
            return {"solver": f"{openseespy()['solver']}, with time steps by Backstay"}
        return openseespy()

    def draw(self, inputs: Mapping[str, float]) -> Drawing:
        model = self.in_mean_wind(inputs)
        mesh = model.mesh
        moves, _ = split_states(mesh, model.state()[None])
        forces = [bar_forces(mesh, mesh.bars, moves)[0]]
        if mesh.beams:
            forces.append(beam_forces(mesh, moves)[0])
        shown = np.setdiff1d(np.arange(len(mesh.nodes)), mesh.idle)
        ends = [bar.ends for bar in mesh.bars] + [beam.ends for beam in mesh.beams]
        mast = "iced mast" if mesh.ice.any() else "mast"
        loss = ", after the loss of its guy" if self.lost_guy else ""
        return Drawing(
            nodes=(mesh.nodes + moves[0])[shown],
            bars=[(first, second) for first, second in np.searchsorted(shown, ends).tolist()],
            forces=np.concatenate(forces),
            supports=np.searchsorted(shown, mesh.supports).tolist(),
            caption=f"The {mast} under the mean wind, without gusts{loss}",
        )

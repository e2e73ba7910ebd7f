"""Lays out the mesh of a mast for one set of inputs."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Literal

import numpy as np

from backstay import Array
from backstay_plugins.providers.structures.flat_cable import cubic_root
from backstay_plugins.providers.structures.guyed_mast.ice import Ice
from backstay_plugins.providers.structures.guyed_mast.mesh import (
    GRAVITY,
    RADIALS,
    Bar,
    Beam,
    Exposed,
    Mesh,
)
from backstay_plugins.providers.structures.guyed_mast.stations import on_guy, on_shaft
from backstay_plugins.providers.structures.guyed_mast.structure import (
    GuyLevel,
    Guys,
    Structure,
    tube_area,
)

_STEEL = 7.85  # t/m³
_AIR = 1.25e-3  # t/m³
_EXPANSION = 1.2e-5  # 1/°C, shaft and guys
_UP = np.array([0.0, 0.0, 1.0])


def build_mesh(
    structure: Structure, inputs: Mapping[str, float], exponent: float, lost: Guys | None = None
) -> Mesh:
    """Lay out the mast for one set of inputs and an exponent of the wind, without a `lost` guy."""
    return _Builder(structure, inputs, exponent, lost).build()


class _Builder:
    def __init__(
        self, structure: Structure, inputs: Mapping[str, float], exponent: float, lost: Guys | None
    ) -> None:
        self.structure, self.inputs, self.exponent, self.lost = structure, inputs, exponent, lost
        self.coat = Ice.of(inputs)
        # The shaft expands freely, so it is laid out at its size at this temperature.
        self.growth = 1 + _EXPANSION * inputs["temperature_change"]
        self.radius = structure.width / math.sqrt(3)
        heading = math.radians(inputs["wind_direction"])
        self.wind = np.array([math.cos(heading), math.sin(heading), 0.0])
        self.nodes: list[Array] = []
        self.masses: list[float] = []
        self.ice: list[float] = []
        self.idle: list[int] = []
        self.drag: list[Array] = []
        self.bars: list[Bar] = []
        self.beams: list[Beam] = []
        self.arms: list[tuple[int, int]] = []
        self.exposed: list[Exposed] = []

    def build(self) -> Mesh:
        structure, panels = self.structure, self.structure.panels()
        levels = self.lattice() if structure.shaft == "lattice" else self.beam()
        for (low, below), (high, above) in pairwise(levels.items()):
            station = on_shaft(structure, (low + high) / 2)
            widening = self.coat.widening(panels[low], structure.width, structure.panel_height)
            drag_area = widening * self.inputs["shaft_drag_area"] / len(below)
            for ends in zip(below, above, strict=True):
                self.blow(ends, drag_area, _UP, station)
        anchors = [
            self.guy(guy, levels[self.structure.level_of(guy)], number, leg)
            for number, guy in enumerate(self.structure.guys)
            for leg in range(3)
        ]
        return Mesh(
            nodes=np.array(self.nodes),
            masses=np.add(self.masses, self.ice),
            ice=np.array(self.ice),
            drag=np.array(self.drag),
            levels=list(levels.values()),
            supports=levels[0] + anchors,
            idle=self.idle,
            bars=self.bars,
            beams=self.beams,
            arms=self.arms,
            shaft_modulus=self.inputs["shaft_modulus"],
            width=self.structure.width * self.growth,
            panel_height=self.structure.panel_height * self.growth,
            wind=self.wind,
            exposed=self.exposed,
        )

    def lattice(self) -> dict[int, list[int]]:
        panels = self.structure.panels()
        levels = {
            level: [self.node(self.on_shaft(level, radial)) for radial in RADIALS]
            for level in range(len(panels) + 1)
        }
        for leg in range(3):
            self.member("bracing", (levels[0][leg - 1], levels[0][leg]), panels[0].bracing)
        for level, section in enumerate(panels):
            below, above = levels[level], levels[level + 1]
            for leg in range(3):
                foot, head = (leg, leg - 1) if level % 2 else (leg - 1, leg)  # zigzag
                self.member("leg", (below[leg], above[leg]), section.leg)
                self.member("bracing", (below[foot], above[head]), section.bracing)
                self.member("bracing", (above[leg - 1], above[leg]), section.bracing)
        return levels

    def beam(self) -> dict[int, list[int]]:
        structure, panels = self.structure, self.structure.panels()
        width, height = structure.width, structure.panel_height
        diagonal = math.hypot(width, height)
        joints = {*range(0, len(panels) + 1, structure.panels_per_segment)}
        joints |= {structure.level_of(guy) for guy in structure.guys}
        levels = {level: [self.node(self.on_shaft(level, 0 * _UP))] for level in sorted(joints)}
        self.masses[levels[0][0]] += 3 * _STEEL * tube_area(panels[0].bracing) * width
        self.ice[levels[0][0]] += 3 * self.coat.mass(panels[0].bracing[0]) * width
        for low, high in pairwise(levels):
            leg, brace = tube_area(panels[low].leg), tube_area(panels[low].bracing)
            ends = levels[low][0], levels[high][0]
            # A closed thin-walled triangle whose walls shear as the diagonals do; G = E / 2.6.
            wall = 2.6 * brace * width * height / diagonal**3
            self.beams.append(Beam(ends, 3 * leg, leg * width**2 / 2, width**3 * wall / 4))
            volume = 3 * (high - low) * (leg * height + brace * (diagonal + width))
            ice = self.coat.mass(panels[low].leg[0]) * height
            ice += self.coat.mass(panels[low].bracing[0]) * (diagonal + width)
            self.weigh(ends, volume, 3 * (high - low) * ice)
        return levels

    def guy(self, guy: GuyLevel, level: list[int], number: int, leg: int) -> int:
        """Hang one guy from a level of the shaft, and return its anchor."""
        radial, count = RADIALS[leg], self.structure.guy_bars
        top = self.on_shaft(self.structure.level_of(guy), radial)
        if len(level) == 1:
            self.arms.append((level[0], self.node(top)))
        angle = math.radians(guy.angle)
        anchor = (self.radius + guy.height * math.tan(angle)) * radial
        cut = guy.height / math.cos(angle) - guy.shortening
        stiffness = self.inputs["guy_modulus"] * guy.steel_area
        weight = _STEEL * GRAVITY * guy.steel_area * cut
        points = _hang(top, anchor, count, cut * self.growth, stiffness, weight)
        chain = [self.arms[-1][1] if len(level) == 1 else level[leg], *map(self.node, points[1:])]
        if self.lost and self.lost.include(number, leg):
            self.idle += chain[1:-1]
            return chain[-1]
        coat = self.coat if self.structure.is_iced(number, leg) else Ice()
        lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
        along = (anchor - top) / np.linalg.norm(anchor - top)
        drag_area = self.inputs["guy_drag"] * (guy.diameter + 2000 * coat.thickness) * 1e-3
        for bar, share in enumerate(lengths / lengths.sum()):
            ends = chain[bar], chain[bar + 1]
            self.bars.append(Bar("guy", ends, stiffness, share * cut * self.growth))
            self.weigh(ends, share * cut * guy.steel_area, share * cut * coat.mass(guy.diameter))
            self.blow(ends, drag_area, along, on_guy(self.structure, number, leg, bar))
        return chain[-1]

    def on_shaft(self, level: int, radial: Array) -> Array:
        cold: Array = self.radius * radial + level * self.structure.panel_height * _UP
        return self.growth * cold

    def node(self, position: Array) -> int:
        self.nodes.append(position)
        self.masses.append(0.0)
        self.ice.append(0.0)
        self.drag.append(np.zeros(3))
        return len(self.nodes) - 1

    def length(self, ends: tuple[int, int]) -> float:
        return math.dist(self.nodes[ends[0]], self.nodes[ends[1]])

    def member(
        self, kind: Literal["leg", "bracing"], ends: tuple[int, int], tube: tuple[float, float]
    ) -> None:
        area, length = tube_area(tube), self.length(ends)
        # Bracing carries too little force for its change of direction to matter, unless a lost guy
        # lets the shaft lean by metres. Linear bars would take that turn for a strain.
        turns = kind == "leg" or self.structure.lost_guy is not None
        self.bars.append(Bar(kind, ends, self.inputs["shaft_modulus"] * area, length, turns))
        ice = self.coat.mass(tube[0]) * length / self.growth
        self.weigh(ends, area * length / self.growth, ice)

    def weigh(self, ends: tuple[int, int], volume: float, ice: float) -> None:
        """Share a member's volume of steel and mass of ice between its ends."""
        for node in ends:
            self.masses[node] += _STEEL * volume / 2
            self.ice[node] += ice / 2

    def blow(self, ends: tuple[int, int], drag_area: float, axis: Array, station: int) -> None:
        """Share a member's drag between its ends, with the wind at its mid-height."""
        height = max((self.nodes[ends[0]][2] + self.nodes[ends[1]][2]) / 2, 0.0)
        pressure, length = _AIR / 2 * (height / 10) ** (2 * self.exponent), self.length(ends)
        across = self.wind - (self.wind @ axis) * axis
        size = 1.0 if axis is _UP else np.linalg.norm(across)
        for node in ends:
            self.drag[node] += pressure * (drag_area * size * across) * length / 2
        profile = (height / 10) ** self.exponent
        self.exposed.append(Exposed(ends, _AIR / 2 * drag_area * length, profile, axis, station))


def _hang(
    top: Array, anchor: Array, count: int, unstressed: float, stiffness: float, weight: float
) -> Array:
    """Return points on the parabola in which a guy hangs between rigid ends.

    Starting there, and not on the chord, keeps even a loosely cut guy in tension, so that the
    first stiffness matrix is not singular.
    """
    chord = float(np.linalg.norm(anchor - top))
    along = (anchor - top) / chord
    sideways = weight * (along[2] * along - _UP)  # the part of the weight across the chord
    # tension / EA = length / unstressed - 1, where a polygon is a little shorter than its curve.
    stretch = stiffness * chord / unstressed
    curve = stretch * (sideways @ sideways) / 24 * (1 - 1 / count**2)
    tension = cubic_root((stiffness - stretch) / 3, curve / 4)
    s = np.linspace(0, 1, count + 1)[:, None]
    points: Array = top + chord * s * (along + (1 - s) * sideways / (2 * tension))
    return points

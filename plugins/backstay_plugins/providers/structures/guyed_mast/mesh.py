"""The mast as nodes, members, masses and drag, in kN, m and tonnes. No OpenSees here."""

import math
from dataclasses import dataclass
from itertools import chain
from typing import Literal, NamedTuple

import numpy as np

from backstay import Array

GRAVITY = 9.81
RADIALS = np.array([[math.cos(a), math.sin(a), 0.0] for a in np.radians([0, 120, 240])])
"""Unit vectors from the shaft's axis to its legs, and on to the anchors."""


class Bar(NamedTuple):
    """A pin-ended member whose force is stiffness x (length / unstressed - 1).

    turns: its force follows its direction. If not, it is linear in the displacements.
    """

    kind: Literal["leg", "bracing", "guy"]
    ends: tuple[int, int]
    stiffness: float
    unstressed: float
    turns: bool = True


class Beam(NamedTuple):
    """A length of shaft as one member."""

    ends: tuple[int, int]
    area: float
    inertia: float
    torsion: float


class Exposed(NamedTuple):
    """A member in the wind. Its force is `factor` x the square of the flow across `axis`.

    profile: the mean wind there over that at 10 m.
    station: the column of a storm that has its gusts.
    """

    ends: tuple[int, int]
    factor: float
    profile: float
    axis: Array
    station: int


@dataclass(frozen=True)
class Mesh:
    """What a solver needs.

    masses: with the `ice`.
    idle: the nodes of a lost guy. They stay, and are held, so that all others keep their numbers.
    levels: the shaft's nodes at each height, from the ground up; three, or one on the axis.
    arms: pairs of a beam node and the place on a leg where a guy holds it.
    drag: (nodes, 3) wind force for a speed of 1 m/s at 10 m.
    wind: the unit vector along which it blows.
    """

    nodes: Array
    masses: Array
    ice: Array
    drag: Array
    levels: list[list[int]]
    supports: list[int]
    idle: list[int]
    bars: list[Bar]
    beams: list[Beam]
    arms: list[tuple[int, int]]
    shaft_modulus: float
    width: float
    panel_height: float
    wind: Array
    exposed: list[Exposed]

    @property
    def node_size(self) -> int:
        """How many numbers a node has in a state: translations, and with beams rotations."""
        return 6 if self.beams else 3

    @property
    def turning(self) -> set[int]:
        """The nodes on beams."""
        return {*chain(*self.levels, *self.arms)} if self.beams else set()

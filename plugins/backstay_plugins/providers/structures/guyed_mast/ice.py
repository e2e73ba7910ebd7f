"""Ice as an even coat on round members."""

import math
from collections.abc import Mapping
from typing import NamedTuple, Self

from backstay_plugins.providers.structures.guyed_mast.structure import Section

GLAZE = 900.0  # kg/m³


class Ice(NamedTuple):
    """A coat: its radial thickness in m, and its density in t/m³."""

    thickness: float = 0.0
    density: float = 0.0

    @classmethod
    def of(cls, inputs: Mapping[str, float]) -> Self:
        return cls(inputs.get("ice_thickness", 0.0), inputs.get("ice_density", GLAZE) / 1000)

    def mass(self, diameter: float) -> float:
        """Return the tonnes on a metre of a member whose diameter is given in mm."""
        return self.density * math.pi * self.thickness * (diameter / 1000 + self.thickness)

    def widening(self, section: Section, width: float, height: float) -> float:
        """Return the factor on the area that a panel's face shows, which can grow until solid."""

        def area(coat: float) -> float:
            leg, brace = section.leg[0] / 1000 + 2 * coat, section.bracing[0] / 1000 + 2 * coat
            members = 2 * leg * height + brace * (width + math.hypot(width, height))
            return min(members, (width + leg) * height)

        return area(self.thickness) / area(0.0)

"""Where on the mast the gusts are made: at 10 m, up the shaft, and down each guy.

They follow from the settings alone, so that lattice and beam meet the same storm, in any wind
direction and at any temperature.
"""

import math

import numpy as np

from backstay_plugins.providers.structures.guyed_mast.gust_field import Stations
from backstay_plugins.providers.structures.guyed_mast.mesh import RADIALS
from backstay_plugins.providers.structures.guyed_mast.structure import Structure

# The cost grows as the cube of their number, and these resolve the modes that gusts excite.
_MOST_ON_SHAFT = 60
_MOST_ON_GUY = 8


def stations_of(structure: Structure) -> Stations:
    """Return the stations. The first is the point at 10 m to which `wind_speed` refers."""
    up, count = np.array([0.0, 0.0, 1.0]), _on_shaft(structure)
    height = structure.panel_count * structure.panel_height
    lines = [(0 * up, height * up, count)]
    for guy in structure.guys:
        reach = guy.height * math.tan(math.radians(guy.angle))
        lines += [(guy.height * up, reach * radial, _on_guy(structure)) for radial in RADIALS]
    points, lengths = [10 * up], [0.0]
    for start, end, count in lines:
        points += [start + (end - start) * (each + 0.5) / count for each in range(count)]
        lengths += [math.dist(start, end) / count] * count
    return Stations(np.array(points), np.array(lengths))


def on_shaft(structure: Structure, level: float) -> int:
    """Return the station for the shaft, this many panels up."""
    return 1 + int(level * _on_shaft(structure) / structure.panel_count)


def on_guy(structure: Structure, level: int, leg: int, bar: int) -> int:
    """Return the station for a bar of a guy. All are counted from 0, and bars from the top."""
    count = _on_guy(structure)
    within = int((bar + 0.5) * count / structure.guy_bars)
    return 1 + _on_shaft(structure) + (3 * level + leg) * count + within


def _on_shaft(structure: Structure) -> int:
    return min(structure.panel_count // structure.panels_per_segment, _MOST_ON_SHAFT)


def _on_guy(structure: Structure) -> int:
    return min(structure.guy_bars, _MOST_ON_GUY)

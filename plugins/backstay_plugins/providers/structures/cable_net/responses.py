"""The responses of a net, and their values in one run."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np

from backstay import Array, Axis, Response
from backstay_plugins.providers.geometry.bars import Index
from backstay_plugins.providers.geometry.net import Net
from backstay_plugins.providers.structures.cable_net.sets import group_axes, node_axis
from backstay_plugins.providers.structures.cable_net.structure import Equilibrium, Structure

_MOVES = ("node_dx", "node_dy", "node_dz")


class Reading(NamedTuple):
    """A response near one state, as a weighted sum of bars' forces or of nodes' moves or loads.

    `places` and `weights` have a row for each value. A node has three places, for x, y and z.
    """

    of: Literal["force", "move", "load"]
    places: Index
    weights: Array


class Responses:
    """Forces by group, named so that none needs a convention of signs.

    A negative demand is below any capacity. So a force is a size, whether it pulls or pushes, and
    compression is positive. A group with struts has no `min_force`, which one user would take for
    the struts' push and another for the cables' least pull.
    """

    def __init__(self, net: Net) -> None:
        self._net = net
        strut = net.cables.any(net.is_strut)
        self._members: dict[str, Index] = {}
        self._struts: dict[str, Index] = {}
        self._least: dict[str, int] = {}
        for number, name in enumerate(net.groups.names):
            self._members[name] = members = net.members[number]
            if strut[members].any():
                self._struts[name] = members[strut[members]]
            if net.has_cables[number]:
                self._least[self._least_name(name)] = number

    def _least_name(self, group: str) -> str:
        return f"{group}_min_tension" if group in self._struts else f"{group}_min_force"

    def declared(self) -> Iterator[Response]:
        for group in self._members:
            struts = group in self._struts
            about = "Largest tension or compression" if struts else "Largest force"
            yield Response(f"{group}_max_force", "kN", f"{about} in the group")
            if (name := self._least_name(group)) in self._least:
                about = "Of any cable in the group" if struts else "Smallest force in the group"
                yield Response(name, "kN", about)
            if struts:
                yield Response(f"{group}_max_compression", "kN", "Of any strut in the group")
        yield Response("max_displacement", "m", "Of any node, from the prestressed form")
        yield Response("slack_count", "", "Bars that carry no force")
        yield Response("vertical_load", "kN", "Sum of all loads and weights, positive up")
        for group, axis in group_axes(self._net).items():
            yield Response(f"{group}_force", "kN", f"Largest force along each {axis.name}", axis)
        for group, members in self._struts.items():
            axis = Axis("strut", tuple(self._net.cables.names[member] for member in members))
            yield Response(
                f"{group}_compression", "kN", "Largest compression along each strut", axis
            )
        nodes = node_axis(self._net)
        for name in _MOVES:
            about = f"Displacement of each node in {name[-1]}, from the prestressed form"
            yield Response(name, "m", about, nodes)

    def measure(self, structure: Structure, result: Equilibrium) -> dict[str, Any]:
        net, moves = self._net, result.positions - structure.positions
        sizes = tensions = result.forces
        responses: dict[str, Any] = {}
        if net.struts is not None:
            sizes, tensions = np.abs(sizes), np.where(net.struts, np.inf, tensions)
            pushes = net.cables.reduce(np.maximum, np.where(net.struts, -result.forces, -np.inf))
            for group, struts in self._struts.items():
                responses[f"{group}_compression"] = pushes[struts]
                responses[f"{group}_max_compression"] = float(pushes[struts].max())
        along = net.cables.reduce(np.maximum, sizes)
        largest = net.groups.reduce(np.maximum, sizes).tolist()
        for (group, members), force in zip(self._members.items(), largest, strict=True):
            responses[f"{group}_max_force"], responses[f"{group}_force"] = force, along[members]
        least = net.groups.reduce(np.minimum, tensions).tolist()
        responses |= {name: least[number] for name, number in self._least.items()}
        responses["max_displacement"] = float(np.einsum("ij,ij->i", moves, moves).max()) ** 0.5
        responses["slack_count"] = float(np.count_nonzero(result.slack))
        responses["vertical_load"] = float(structure.loads[:, 2].sum())
        return responses | dict(zip(_MOVES, moves.T, strict=True))

    def readings(self, structure: Structure, result: Equilibrium) -> dict[str, Reading]:
        """Return what each response of `measure` reads in this state. A count reads nothing."""
        net, forces, moves = self._net, result.forces, result.positions - structure.positions
        signs = np.where(forces < 0, -1.0, 1.0)

        def of_bars(bars: Index, weights: Array = signs) -> Reading:
            return Reading("force", np.atleast_1d(bars), np.atleast_1d(weights[bars]))

        along, largest = (sets.largest(np.abs(forces)) for sets in (net.cables, net.groups))
        readings = {}
        for (group, members), bar in zip(self._members.items(), largest, strict=True):
            readings[f"{group}_max_force"] = of_bars(bar)
            readings[f"{group}_force"] = of_bars(along[members])
        least = net.groups.largest(np.where(net.is_strut, -np.inf, -forces))
        readings |= {name: of_bars(least[number]) for name, number in self._least.items()}
        pushed, down = net.cables.largest(np.where(net.is_strut, -forces, -np.inf)), -np.abs(signs)
        for group, struts in self._struts.items():
            bars = pushed[struts]
            readings[f"{group}_compression"] = of_bars(bars, down)
            readings[f"{group}_max_compression"] = of_bars(bars[forces[bars].argmin()], down)
        places, ones = np.arange(moves.size).reshape(-1, 3), np.ones(len(moves))
        node = int((sizes := np.linalg.norm(moves, axis=1)).argmax())
        readings["max_displacement"] = Reading(
            "move", places[[node]], moves[[node]] / (sizes[node] or 1)
        )
        readings["vertical_load"] = Reading("load", places[None, :, 2], ones[None])
        return readings | {n: Reading("move", places[:, i], ones) for i, n in enumerate(_MOVES)}

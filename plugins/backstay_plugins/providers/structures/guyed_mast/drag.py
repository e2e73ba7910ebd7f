"""The wind's force on members that each have their own gust, and may move."""

from typing import Self

import numpy as np
from scipy.sparse import csr_array

from backstay import Array
from backstay_plugins.providers.geometry.bars import Index
from backstay_plugins.providers.structures.guyed_mast.gust_field import Storm
from backstay_plugins.providers.structures.guyed_mast.mesh import Mesh


class Drag:
    """Forces on the degrees of freedom `freedoms`, which are places in a state of the mesh.

    A member feels the flow across its axis. That has two components, held as a complex number.
    With `moving`, the flow is the wind less the member's own velocity.
    """

    def __init__(
        self, mesh: Mesh, storm: Storm, speed: float, moving: bool, freedoms: Index
    ) -> None:
        self.storm, self.moving = storm, moving
        ends, factors, profiles, axes, stations = map(np.array, zip(*mesh.exposed, strict=True))
        first = np.cross(axes, [0.0, 1.0, 0.0])  # no guy is level, so none lies along y
        first /= np.linalg.norm(first, axis=1, keepdims=True)
        across = np.stack([first, np.cross(axes, first)], axis=1)
        self._factors = factors
        self._means = speed * profiles * (across @ mesh.wind @ [1, 1j])
        self._stations = stations if storm.ratios.shape[1] > 1 else 0 * stations
        rows, columns, halves = np.broadcast_arrays(
            np.arange(2 * len(ends)).reshape(-1, 2, 1, 1),
            (mesh.node_size * ends[..., None] + np.arange(3))[:, None],
            across[:, :, None] / 2,
        )
        shape = 2 * len(ends), mesh.node_size * len(mesh.nodes)
        whole = csr_array((halves.ravel(), (rows.ravel(), columns.ravel())), shape)
        whole.eliminate_zeros()
        self._gather = whole[:, freedoms]
        self._spread = self._gather.T.tocsr()

    @classmethod
    def on_all(cls, mesh: Mesh, storm: Storm, speed: float, moving: bool) -> Self:
        return cls(mesh, storm, speed, moving, np.arange(mesh.node_size * len(mesh.nodes)))

    def flows(self, times: Array) -> Array:
        """Return the wind across each member at rest, (times, members) in m/s."""
        flows: Array = self.storm.at(times).take(self._stations, axis=1) * self._means
        return flows

    def forces(self, flow: Array, velocities: Array | None = None) -> Array:
        """Return the forces in kN for one row of `flows`."""
        if self.moving and velocities is not None:
            flow = flow - (self._gather @ velocities).view(complex)
        forces: Array = self._spread @ (self._factors * np.abs(flow) * flow).view(float)
        return forces

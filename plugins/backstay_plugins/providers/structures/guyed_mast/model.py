"""The mesh in OpenSees: statics and natural modes. Tags are indices plus one."""

import math
from itertools import chain
from typing import Any

import numpy as np

from backstay import Array
from backstay_plugins.providers.opensees_tools import analyses
from backstay_plugins.providers.opensees_tools.loading import load_opensees
from backstay_plugins.providers.structures.guyed_mast.mesh import GRAVITY, Bar, Mesh

# Tags of load patterns and their time series.
_WEIGHT, _WIND, _GUSTS, _ICE, _RELIEF, _RELEASE = range(1, 7)
_SHAFT, _ARM = 1, 2  # tags of coordinate transformations
_MOST_MODES = 60
_DOWN = (0.0, 0.0, -GRAVITY)


class Model:
    """The mast standing under its own weight and its ice. Making one wipes OpenSees's model."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.ops: Any = load_opensees()
        self._rotations = [0.0] * 3 if mesh.beams else []
        self._tags = range(1, len(mesh.nodes) + 1)
        self.ops.wipe()
        self._add_nodes()
        for tag, bar in enumerate(mesh.bars, start=1):
            self._add_bar(tag, bar)
        if mesh.beams:
            self._add_beams()
        self.ops.timeSeries("Constant", _WEIGHT)
        self._add_loads(_WEIGHT, np.outer(mesh.masses - mesh.ice, _DOWN))
        self._solve(steps=1)
        if mesh.ice.any():
            self.ops.timeSeries("Linear", _ICE)
            self._add_loads(_ICE, np.outer(mesh.ice, _DOWN))
            self._solve(steps=4)

    def lose_guy(self, mesh: Mesh, suddenly: bool = False) -> None:
        """Become this mesh, which lacks a guy: at once, or through states of equilibrium."""
        ops, before, kept = self.ops, self.mesh, set(mesh.bars)
        tags = [tag for tag, bar in enumerate(before.bars, start=1) if bar not in kept]
        top = before.bars[tags[0] - 1].ends[0]
        pull = np.zeros_like(mesh.nodes)
        pull[top] = np.negative(ops.eleForce(tags[0])[:3])
        for tag in tags:
            ops.remove("element", tag)
        for node in mesh.idle:
            ops.fix(node + 1, 1, 1, 1, *[0] * len(self._rotations))
        ops.mass(top + 1, *[float(mesh.masses[top])] * 3, *self._rotations)
        self.mesh = mesh
        ops.timeSeries("Constant", _RELIEF)
        self._add_loads(_RELIEF, np.outer(mesh.masses - before.masses, _DOWN))
        if not suddenly:
            ops.timeSeries("Path", _RELEASE, "-time", 0.0, 1.0, "-values", 1.0, 0.0)
            self._add_loads(_RELEASE, pull)
            self._solve(steps=8)

    def blow(self, speed: float) -> None:
        """Find the equilibrium under a steady wind of this speed at 10 m."""
        self.stand(speed * abs(speed) * self.mesh.drag)

    def stand(self, forces: Array) -> None:
        """Find the equilibrium under these forces of the wind, a row for each node."""
        self.ops.timeSeries("Linear", _WIND)
        self._add_loads(_WIND, forces)
        self._solve(steps=4)

    def push(self, forces: Array) -> None:
        """Put these forces in place of the wind's, for the next time step."""
        self.ops.remove("loadPattern", _WIND)
        self.ops.remove("timeSeries", _WIND)
        self.ops.timeSeries("Constant", _WIND)
        self._add_loads(_WIND, forces)

    def velocities(self, ahead: float) -> Array:
        """Return those of `state` as they will be in this time, if the accelerations stay."""
        now = np.ravel([self.ops.nodeVel(tag) for tag in self._tags])
        return now + ahead * np.ravel([self.ops.nodeAccel(tag) for tag in self._tags])

    def follow(self, times: Array, speeds: Array) -> None:
        """Stand in the first of these wind speeds, and load the mast with the rest over time."""
        squares = speeds * np.abs(speeds)
        self.blow(float(speeds[0]))
        change = (squares - squares[0]).tolist()
        # Past its last time a path is zero, as OpenSees ignores `-useLast` beside `-time`. Rounding
        # can put the last step there, so the last speed is held for a further second.
        instants = [*times.tolist(), float(times[-1]) + 1]
        self.ops.timeSeries("Path", _GUSTS, "-time", *instants, "-values", *change, change[-1])
        self._add_loads(_GUSTS, self.mesh.drag)

    def state(self) -> Array:
        """Return every node's displacements in a row: six each with a beam shaft, else three."""
        return analyses.node_displacements(self.ops, len(self._tags))

    def modes(self) -> tuple[Array, Array]:
        """Return the lowest frequencies in Hz, and the shaft's share of each mode's energy."""
        mesh, ops = self.mesh, self.ops
        shaft = list(chain.from_iterable(mesh.levels))
        # The eigensolver needs several times as many moving masses as modes.
        count = min(len(mesh.nodes) - len(mesh.supports + mesh.idle), _MOST_MODES)
        frequencies = np.sqrt(np.abs(ops.eigen(count))) / (2 * math.pi)
        shares = np.empty(count)
        for mode in range(count):
            shape = np.array([ops.nodeEigenvector(tag, mode + 1)[:3] for tag in self._tags])
            energy = mesh.masses * (shape**2).sum(axis=1)
            shares[mode] = energy[shaft].sum() / energy.sum()
        return frequencies, shares

    def _solve(self, steps: int) -> None:
        ops = self.ops
        ops.constraints("Plain")
        ops.numberer("RCM")
        ops.system("BandSPD")  # Cholesky refuses the unstable equilibrium of a buckled mast
        analyses.solve_static(ops, steps=steps, tolerance=1e-8)
        ops.loadConst("-time", 0.0)
        ops.wipeAnalysis()

    def _add_nodes(self) -> None:
        mesh, ops = self.mesh, self.ops
        size = 3 + len(self._rotations)
        ops.model("basic", "-ndm", 3, "-ndf", size)
        turning = mesh.turning
        for node, (position, mass) in enumerate(zip(mesh.nodes, mesh.masses.tolist(), strict=True)):
            ops.node(node + 1, *position.tolist())
            ops.mass(node + 1, mass, mass, mass, *self._rotations)
            if node in mesh.supports:
                ops.fix(node + 1, *[1] * size)
            elif node not in turning and mesh.beams:
                ops.fix(node + 1, 0, 0, 0, 1, 1, 1)

    def _add_bar(self, tag: int, bar: Bar) -> None:
        ops, (first, second) = self.ops, bar.ends
        material = 2 * tag
        if bar.kind == "guy":
            # OpenSees measures strain on the modelled length, not on the unstressed one.
            ratio = math.dist(self.mesh.nodes[first], self.mesh.nodes[second]) / bar.unstressed
            ops.uniaxialMaterial("Elastic", material + 1, bar.stiffness * ratio, 0.0, 0.0)
            ops.uniaxialMaterial("InitStrainMaterial", material, material + 1, 1 - 1 / ratio)
        else:
            ops.uniaxialMaterial("Elastic", material, bar.stiffness)
        element = "corotTruss" if bar.turns else "Truss"
        ops.element(element, tag, first + 1, second + 1, 1.0, material, "-doRayleigh", 1)

    def _add_beams(self) -> None:
        mesh, ops = self.mesh, self.ops
        ops.geomTransf("PDelta", _SHAFT, 1.0, 0.0, 0.0)
        ops.geomTransf("Linear", _ARM, 0.0, 0.0, 1.0)
        members = [(beam, _SHAFT) for beam in mesh.beams]
        # An arm out to a leg is a stub of the shaft: 10,000 times as stiff as its guy.
        members += [(mesh.beams[0]._replace(ends=arm), _ARM) for arm in mesh.arms]
        moduli = mesh.shaft_modulus, mesh.shaft_modulus / 2.6
        for tag, (beam, frame) in enumerate(members, start=len(mesh.bars) + 1):
            section = beam.area, *moduli, beam.torsion, beam.inertia, beam.inertia
            ops.element("elasticBeamColumn", tag, *(end + 1 for end in beam.ends), *section, frame)

    def _add_loads(self, tag: int, forces: Array) -> None:
        missing = self.mesh.node_size - forces.shape[1]
        analyses.add_loads(self.ops, tag, np.pad(forces, [(0, 0), (0, missing)]))

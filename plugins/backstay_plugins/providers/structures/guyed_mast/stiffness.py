"""The internal forces of the mesh and their tangent: the elements of `model.py`, in arrays."""

from typing import Any

import numpy as np
from scipy.linalg.lapack import dpbtrf
from scipy.sparse import csr_array, diags_array, eye_array, hstack, vstack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from backstay import Array
from backstay_plugins.providers.geometry.bars import Index
from backstay_plugins.providers.structures.guyed_mast.mesh import Beam, Mesh

_PAIR = np.array([[1.0, -1.0], [-1.0, 1.0]])
_BENDING = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])


class Stiffness:
    """The mesh in a time step: its elastic, damping and inertial forces, from its displacements.

    Arms, the bending of beams and bars that do not turn are linear. The rest are chords, whose
    force follows the line between their ends: bars, and each beam's axial force, which is P-delta.

    spring: the inertial force of a unit mass for a unit displacement.
    rate: the velocity for a unit displacement.
    on_stiffness: Rayleigh's factor on the tangent at the start of the step.
    freedoms: places in a state of the mesh, in an order that keeps the tangent's band narrow.
    """

    def __init__(self, mesh: Mesh, spring: float, rate: float, on_stiffness: float) -> None:
        self._rate, self._on_stiffness = rate, on_stiffness
        ends, self._springs, self._unstressed, self._least, upright = _chords(mesh)
        self._spans = (mesh.nodes[ends[:, 1]] - mesh.nodes[ends[:, 0]]).T.copy()
        self._measured = np.ones_like(self._spans)
        self._measured[:2, upright] = 0  # with P-delta, a beam's sway does not stretch it
        places = mesh.node_size * ends[..., None] + np.arange(3)
        size, linear = mesh.node_size * len(mesh.nodes), _linear(mesh)
        coupled = abs(linear) + _assemble(places.reshape(-1, 6), np.ones((len(ends), 6, 6)), size)
        free = _free(mesh)
        self.freedoms: Index = free[
            reverse_cuthill_mckee(coupled[free][:, free], symmetric_mode=True)
        ]
        nodes, directions = np.divmod(self.freedoms, mesh.node_size)
        self.masses: Array = mesh.masses[nodes] * (directions < 3)
        self.upward: Array = directions == 2

        linear = linear[self.freedoms][:, self.freedoms]
        whole = (1 + on_stiffness * rate) * linear + diags_array(spring * self.masses)
        each = eye_array(size, format="csr")
        stretch = (each[places[:, 1].T.ravel()] - each[places[:, 0].T.ravel()])[:, self.freedoms]
        # One product each way: a call costs more than its arithmetic.
        self._stretch, self._gather = stretch, vstack([whole, stretch], format="csr")
        self._gather_rates = vstack([on_stiffness * linear, stretch], format="csr")
        self._spread = hstack([eye_array(len(free)), stretch.T], format="csr")
        self._lay_out_band(whole, places.reshape(-1, 6), size)

    def begin(self, moves: Array, velocities: Array) -> None:
        """Start a step from `moves`. Its velocities will be these, plus `rate` x its own moves."""
        spans = (self._stretch @ moves).reshape(3, -1)
        self._dampers = self._tangents(spans, self._on_stiffness)
        parts = self._gather_rates @ velocities
        self._held = parts[: len(moves)]
        self._rates_held = parts[len(moves) :].reshape(3, -1)

    def forces(self, moves: Array) -> Array:
        """Return the forces that hold these displacements at the end of the step."""
        parts = self._gather @ moves
        parts[: len(moves)] += self._held
        spans = parts[len(moves) :].reshape(3, -1)
        damped = np.einsum("ijk,jk->ik", self._dampers, self._rate * spans + self._rates_held)
        spans *= self._chords(spans)[2]
        spans += damped
        forces: Array = self._spread @ parts
        return forces

    def factor(self, moves: Array) -> Array | None:
        """Return Cholesky's factor of the tangent as a lower band, or None if it has none."""
        blocks = self._tangents((self._stretch @ moves).reshape(3, -1), 1.0)
        blocks += self._rate * self._dampers
        entries = np.append(self._linear, blocks.ravel()[self._sources] * self._signs)
        band = np.bincount(self._slots, entries, self._width * len(moves))
        factor, fault = dpbtrf(band.reshape(-1, self._width).T, lower=True, overwrite_ab=True)
        return None if fault else factor

    def _chords(self, spans: Array) -> tuple[Array, Array, Array]:
        """Turn the chords' changes (3, chords) into the chords themselves.

        Return the part of each that counts as its length, that length, and force over length.
        """
        spans += self._spans
        along = spans * self._measured
        squares = along * along
        lengths = np.sqrt(squares[0] + squares[1] + squares[2])
        forces = np.maximum(self._springs * (lengths - self._unstressed), self._least)
        return along, lengths, forces / lengths

    def _tangents(self, spans: Array, scale: float) -> Array:
        """Return `scale` x the stiffness (3, 3, chords) of each chord's end."""
        along, lengths, densities = self._chords(spans)
        axial = (self._springs * (densities > self._least) - densities) * (scale / lengths**2)
        blocks: Array = along[:, None] * (axial * along)
        blocks.reshape(9, -1)[::4] += scale * densities
        return blocks

    def _lay_out_band(self, linear: csr_array, places: Index, size: int) -> None:
        numbers = np.full(size, -1)
        numbers[self.freedoms] = np.arange(len(self.freedoms))
        rows, columns = np.broadcast_arrays(numbers[places][..., None], numbers[places][:, None])
        kept = (rows >= columns) & (columns >= 0)
        chord, row, column = np.nonzero(kept)
        self._sources = (3 * (row % 3) + column % 3) * len(places) + chord
        self._signs = _PAIR[row // 3, column // 3]
        entries = linear.tocoo()
        lower = entries.row >= entries.col
        self._linear = entries.data[lower]
        rows = np.append(entries.row[lower], rows[kept])
        columns = np.append(entries.col[lower], columns[kept])
        self._width = int((rows - columns).max()) + 1
        self._slots = columns * self._width + rows - columns


def _chords(mesh: Mesh) -> tuple[Any, ...]:
    """Return their ends, force per metre of stretch, unstressed length, least force, and kind."""
    rows = [
        (bar.ends, bar.stiffness / bar.unstressed, bar.unstressed, least, False)
        for bar in mesh.bars
        if bar.turns
        for least in [0.0 if bar.kind == "guy" else -np.inf]
    ]
    for beam in mesh.beams:
        length = float(np.ptp(mesh.nodes[list(beam.ends), 2]))
        rows.append((beam.ends, mesh.shaft_modulus * beam.area / length, length, -np.inf, True))
    return tuple(map(np.array, zip(*rows, strict=True)))


def _free(mesh: Mesh) -> Index:
    free = np.zeros((len(mesh.nodes), mesh.node_size), bool)
    free[:, :3] = True
    free[sorted(mesh.turning), 3:] = True
    free[mesh.supports + mesh.idle] = False
    return np.flatnonzero(free)


def _linear(mesh: Mesh) -> csr_array:
    if mesh.beams:
        arms = [mesh.beams[0]._replace(ends=arm) for arm in mesh.arms]
        ends = np.array([beam.ends for beam in mesh.beams + arms])
        matrices = np.array([_beam(mesh, beam, beam in arms) for beam in mesh.beams + arms])
    else:
        bracing = [bar for bar in mesh.bars if not bar.turns]
        ends = np.array([bar.ends for bar in bracing], int).reshape(-1, 2)
        spans = mesh.nodes[ends[:, 1]] - mesh.nodes[ends[:, 0]]
        rates = np.array([bar.stiffness / bar.unstressed**3 for bar in bracing])
        pulls = np.hstack([-spans, spans])
        matrices = rates[:, None, None] * pulls[:, :, None] * pulls[:, None]
    size = mesh.node_size
    places = size * ends[..., None] + np.arange(size)
    return _assemble(places.reshape(-1, 2 * size), matrices, size * len(mesh.nodes))


def _beam(mesh: Mesh, beam: Beam, stretches: bool) -> Array:
    """Return the stiffness (12, 12) of an Euler-Bernoulli beam that bends alike about any axis."""
    span = mesh.nodes[beam.ends[1]] - mesh.nodes[beam.ends[0]]
    length = float(np.linalg.norm(span))
    along = np.outer(span, span) / length**2
    # The deflection, and the slope times the length, that follow from an end's six freedoms.
    end = np.zeros((2, 3, 6))
    end[0, :, :3], end[1, :, 3:] = np.eye(3) - along, np.cross(np.eye(3), span).T
    shapes = np.zeros((4, 3, 12))
    shapes[:2, :, :6] = shapes[2:, :, 6:] = end
    bending = np.einsum("aki,ab,bkj->ij", shapes, _BENDING, shapes) * beam.inertia / length**3
    axial = np.zeros((6, 6))
    axial[:3, :3], axial[3:, 3:] = stretches * beam.area * along, beam.torsion / 2.6 * along
    matrix: Array = mesh.shaft_modulus * (bending + np.kron(_PAIR, axial) / length)
    return matrix


def _assemble(places: Index, matrices: Array, size: int) -> csr_array:
    rows, columns = np.broadcast_arrays(places[..., None], places[:, None])
    whole = csr_array((matrices.ravel(), (rows.ravel(), columns.ravel())), (size, size))
    whole.eliminate_zeros()
    return whole

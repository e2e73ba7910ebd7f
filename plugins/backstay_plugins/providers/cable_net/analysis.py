"""One geometrically nonlinear analysis of tension-only bars, in OpenSees."""

import math
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from backstay import Array, Mask, RunError
from backstay_plugins.providers.cable_net.net import Index, pull, spans
from backstay_plugins.providers.cable_net.settle import Law, settle
from backstay_plugins.providers.opensees_runtime import load_opensees, solve_static

# Up to this many nodes a skyline solver is the faster; its cost grows as their number squared.
_SKYLINE_NODES = 150
_SMALL_SLACK = 0.05  # Of a bar's length.


@dataclass(frozen=True, eq=False)
class Structure:
    """A net as built and loaded: force = stiffness·(l - unstressed)/unstressed, never negative.

    `positions`, `lengths` and `prestress` are those of the form that it was cut for.
    """

    positions: Array
    lengths: Array
    prestress: Array
    fixed: Mask
    bars: Index
    ties: Index
    stiffness: Array
    unstressed: Array
    loads: Array


@dataclass(frozen=True, eq=False)
class Equilibrium:
    positions: Array
    forces: Array

    @property
    def slack(self) -> Mask:
        slack: Mask = self.forces <= 1e-8 * self.forces.max() + 1e-9
        return slack


def analyse(structure: Structure) -> Equilibrium:
    """Return the loaded shape and forces, or raise `RunError`."""
    law = Law(structure.stiffness / structure.unstressed, structure.unstressed)
    with suppress(RunError):
        return _solve(structure, law, _taut_shape(structure, law))
    # Slack or unstressed bars make the stiffness singular, and then no load step is small enough.
    return _solve(structure, law, _restart_shape(structure, law), steadied=True)


def _taut_shape(structure: Structure, law: Law) -> Array:
    """Return the prestressed form, with nodes moved to suit the bars that tie them to supports.

    A stiff tie that is a millimetre too long is slack in that form, and would hold nothing. One
    that is stiffer than all the other bars at its node keeps its prestress: the net gives way.
    """
    form, (bars, supports, nodes) = structure.positions, structure.ties
    spring = law.spring[bars]
    stiff = 2 * spring > np.bincount(structure.bars.ravel(), law.spring.repeat(2))[nodes]
    wanted = law.unstressed[bars] + stiff * structure.prestress[bars] / spring
    excess = wanted / structure.lengths[bars] - 1
    moves = (excess + 1e-6) * ((stiff | (excess > 0)) & (np.abs(excess) < _SMALL_SLACK))
    positions = form.copy()
    np.add.at(positions, nodes, moves[:, None] * (form[nodes] - form[supports]))
    return positions


def _restart_shape(structure: Structure, law: Law) -> Array:
    """Return the shape of least energy, reached through nets that are ever less elastic."""
    positions, stiffest = structure.positions, float(structure.stiffness.max())
    total = float(np.abs(structure.loads * ~structure.fixed).sum())
    decades = int(np.clip(np.log10(stiffest / total), 0, 8)) if total else 0
    for decade in range(decades, -1, -1):
        loads = structure.loads * 10.0**decade
        positions = settle(positions, structure.fixed, structure.bars, law, loads)
    return positions


def _solve(structure: Structure, law: Law, start: Array, *, steadied: bool = False) -> Equilibrium:
    """Solve from the shape `start`, which must be in balance already if it is `steadied`."""
    ops, bars, loads = load_opensees(), structure.bars, structure.loads
    lengths = spans(start, bars)[1]
    _add_nodes(ops, start, structure.fixed)
    # OpenSees measures strain on the modelled length, not on the unstressed one.
    _add_bars(ops, 1, bars, law.spring * lengths, 1 - law.unstressed / lengths)
    if steadied:
        # A faint spring beside each bar holds slack nodes. Loads cancel its pull at the start.
        densities = 1e-8 * law.spring
        _add_bars(ops, len(bars) + 1, bars, densities * lengths, np.ones(len(bars)))
        loads = loads - pull(bars, densities[:, None] * spans(start, bars)[0], len(start))
    _add_loads(ops, loads)
    ops.constraints("Plain")
    small = len(start) <= _SKYLINE_NODES
    ops.numberer("RCM" if small else "Plain")
    ops.system("ProfileSPD" if small else "SparseSYM")
    # In kN. The first term is some tens of times what rounding leaves of the bars' forces.
    tolerance = 1e-14 * _norm(structure.stiffness) + 1e-9 * _norm(structure.loads.ravel())
    solve_static(ops, test="NormUnbalance", tolerance=tolerance, cuts=1)
    moves = chain.from_iterable(map(ops.nodeDisp, range(1, len(start) + 1)))
    positions = start + np.fromiter(moves, float, start.size).reshape(start.shape)
    stretch = spans(positions, bars)[1] - law.unstressed
    return Equilibrium(positions, law.spring * np.maximum(stretch, 0))


def _norm(values: Array) -> float:
    return math.sqrt(values.dot(values))


def _add_nodes(ops: Any, positions: Array, fixed: Mask) -> None:
    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 3)
    for tag, (x, y, z) in enumerate(positions.tolist(), 1):
        ops.node(tag, x, y, z)
    for tag, (x, y, z) in enumerate(fixed.tolist(), 1):
        if x or y or z:
            ops.fix(tag, int(x), int(y), int(z))
    ops.uniaxialMaterial("Elastic", 0, 1.0, 0.0, 0.0)  # Unit modulus, and none in compression.


def _add_bars(ops: Any, first: int, bars: Index, stiffness: Array, strains: Array) -> None:
    rows = zip((bars + 1).tolist(), stiffness.tolist(), strains.tolist(), strict=True)
    for tag, ((start, end), area, strain) in enumerate(rows, first):
        ops.uniaxialMaterial("InitStrainMaterial", tag, 0, strain)
        ops.element("corotTruss", tag, start, end, area, tag)


def _add_loads(ops: Any, loads: Array) -> None:
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    for tag, (x, y, z) in enumerate(loads.tolist(), 1):
        if x or y or z:
            ops.load(tag, x, y, z)

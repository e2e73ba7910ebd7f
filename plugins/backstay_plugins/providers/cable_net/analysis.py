"""One geometrically nonlinear analysis of tension-only bars, in OpenSees."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from backstay import Array, Mask, RunError
from backstay_plugins.providers.cable_net.net import Index, pull, spans
from backstay_plugins.providers.cable_net.settle import Law, settle
from backstay_plugins.providers.opensees_runtime import load_opensees, solve_static

# Up to this many nodes a skyline solver is the faster; its cost grows as their number squared.
_SKYLINE_NODES = 400


@dataclass(frozen=True, eq=False)
class Structure:
    """A net as built and loaded: force = stiffness·(l - unstressed)/unstressed, never negative."""

    positions: Array
    fixed: Mask
    bars: Index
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
        return _solve(structure, law, structure.positions, steady=False)
    # Slack or unstressed bars make the stiffness singular, and then no load step is small enough.
    return _solve(structure, law, _restart_shape(structure, law), steady=True)


def _restart_shape(structure: Structure, law: Law) -> Array:
    """Return the shape of least energy, reached through nets that are ever less elastic."""
    positions, stiffest = structure.positions, float(structure.stiffness.max())
    total = float(np.abs(structure.loads * ~structure.fixed).sum())
    decades = int(np.clip(np.log10(stiffest / total), 0, 8)) if total else 0
    for decade in range(decades, -1, -1):
        loads = structure.loads * 10.0**decade
        positions = settle(positions, structure.fixed, structure.bars, law, loads)
    return positions


def _solve(structure: Structure, law: Law, start: Array, *, steady: bool) -> Equilibrium:
    """Solve from the shape `start`, and check the answer's balance apart from OpenSees."""
    ops, bars = load_opensees(), structure.bars
    vectors, lengths = spans(start, bars)
    _add_nodes(ops, start, structure.fixed)
    # OpenSees measures strain on the modelled length, not on the unstressed one.
    _add_bars(ops, 1, bars, law.spring * lengths, 1 - law.unstressed / lengths)
    loads = structure.loads
    if steady:
        # A faint spring beside each bar holds slack nodes. Loads cancel its pull at the start.
        density = 1e-9 * law.spring.max()
        _add_bars(ops, len(bars) + 1, bars, density * lengths, np.ones(len(bars)))
        loads = loads - pull(bars, density * vectors, len(start))
    _add_loads(ops, loads)
    ops.constraints("Plain")
    if len(start) <= _SKYLINE_NODES:
        ops.numberer("RCM")
        ops.system("ProfileSPD")
    else:
        ops.numberer("Plain")
        ops.system("SparseSYM")
    solve_static(ops, tolerance=1e-8 * float(lengths.sum()) / len(bars) ** 0.5, cuts=1)

    positions = start + np.array([ops.nodeDisp(tag) for tag in range(1, len(start) + 1)])
    vectors, lengths = spans(positions, bars)
    forces = law.force(lengths)
    residual = structure.loads + pull(bars, (forces / lengths)[:, None] * vectors, len(start))
    worst = np.abs(residual[~structure.fixed]).max()
    if not worst <= 1e-7 * forces.max() + 1e-11 * structure.stiffness.max():
        raise RunError(f"OpenSees stopped with a node out of balance by {worst:.3g} kN")
    return Equilibrium(positions, forces)


def _add_nodes(ops: Any, positions: Array, fixed: Mask) -> None:
    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 3)
    for tag, (x, y, z) in enumerate(positions.tolist(), 1):
        ops.node(tag, x, y, z)
    for node in np.flatnonzero(fixed.any(axis=1)).tolist():
        ops.fix(node + 1, *map(int, fixed[node].tolist()))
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

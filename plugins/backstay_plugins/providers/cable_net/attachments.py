"""Tables of supports and of nodal loads, which find their nodes by name or by position."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from backstay import Array, Column, InputError, Mask, Table, read_table
from backstay_plugins.providers.cable_net.net import Index, Net, point_name
from backstay_plugins.providers.cable_net.tables import (
    FIXITY,
    NODE_NAMES,
    find_nodes,
    read_fixity,
    read_names,
)

_PLACE = (
    Column("node", text=True, required=False, aliases=NODE_NAMES),
    *(Column(axis, "m", required=False) for axis in "xyz"),
)
_LOADS = (
    *(Column(f"f{a}", "kN", required=False, gaps=True, aliases=(f"p{a}",)) for a in "xyz"),
    Column("case", text=True, required=False, gaps=True, aliases=("load case", "pattern")),
)


def add_supports(net: Net, path: Path, tolerance: float) -> Net:
    table = read_table(path, (*_PLACE, *FIXITY))
    held = read_fixity(table, blank=True)
    if "node" in table and net.named and any(axis in table for axis in "xyz"):
        nodes = find_nodes(table, "node", net.nodes)
        held &= _flags(net, table, nodes, tolerance)
    else:
        nodes = _locate(net, table, tolerance)
    fixed = net.fixed.copy()
    np.logical_or.at(fixed, nodes, held)
    return replace(net, fixed=fixed)


def add_loads(net: Net, path: Path, tolerance: float) -> Net:
    table = read_table(path, (*_PLACE, *_LOADS))
    if not any(f"f{axis}" in table for axis in "xyz"):
        raise InputError("the table needs a column of forces in kN: fx, fy or fz", path)
    nodes = _locate(net, table, tolerance)
    forces = _vectors(table, ("fx", "fy", "fz"), np.nan)
    for row in np.flatnonzero(np.isnan(forces).all(axis=1))[:1].tolist():
        raise table.error(row, "this row gives no force")
    cases = np.array(read_names(table, "case", "nodal"))
    loads = {case: np.zeros(net.positions.shape) for case in dict.fromkeys(cases.tolist())}
    for case, totals in loads.items():
        np.add.at(totals, nodes[cases == case], np.nan_to_num(forces[cases == case]))
    return replace(net, loads=loads)


def _vectors(table: Table, columns: Iterable[str], absent: float) -> Array:
    return np.column_stack(
        [table[name] if name in table else np.full(len(table), absent) for name in columns]
    )


def _flags(net: Net, table: Table, nodes: Index, tolerance: float) -> Mask:
    """Read x, y and z beside a node's name: they are its position, or 1 for held and 0 for free."""
    values = _vectors(table, "xyz", 0.0)
    elsewhere = np.linalg.norm(values - net.positions[nodes], axis=1) > tolerance
    if not elsewhere.any():
        return np.ones(values.shape, dtype=bool)
    if np.isin(values, (0, 1)).all():
        flags: Mask = values == 1
        return flags
    row = int(elsewhere.argmax())
    where = point_name(net.positions[nodes[row]])
    raise table.error(row, f"x, y and z are neither the node's position, {where}, nor 1 or 0")


def _locate(net: Net, table: Table, tolerance: float) -> Index:
    from scipy.spatial import KDTree

    named = find_nodes(table, "node", net.nodes) if "node" in table and net.named else None
    if not all(axis in table for axis in "xyz"):
        if named is not None:
            return named
        needed = "a column 'node', or columns" if net.named else "the columns"
        raise InputError(f"the table needs {needed} x, y and z to find its nodes", table.path)
    points = np.column_stack([table[axis] for axis in "xyz"])
    if named is not None:
        gaps = np.linalg.norm(points - net.positions[named], axis=1)
        for row in np.flatnonzero(gaps > tolerance)[:1].tolist():
            raise table.error(row, f"node '{net.nodes[named[row]]}' is not at this x, y and z")
        return named
    distances, nodes = map(np.asarray, KDTree(net.positions).query(points))
    for row in np.flatnonzero(distances > tolerance)[:1].tolist():
        raise table.error(
            row,
            f"there is no node at {point_name(points[row])} m; the nearest is at "
            f"{point_name(net.positions[nodes[row]])}. Check the unit, or raise `tolerance`",
        )
    return nodes.astype(np.intp)

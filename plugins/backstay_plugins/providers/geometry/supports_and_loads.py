"""Tables of supports and of nodal loads, which find their nodes by name or by position."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from backstay import Column, InputError, Mask, Table, read_table
from backstay_plugins.providers.geometry import columns
from backstay_plugins.providers.geometry.bars import Index
from backstay_plugins.providers.geometry.columns import NODAL
from backstay_plugins.providers.geometry.net import Net, point_name
from backstay_plugins.providers.geometry.unused_columns import unused_columns

_PLACE = (
    Column("node", text=True, required=False, aliases=columns.NODE_NAMES),
    *(Column(axis, "m", required=False) for axis in "xyz"),
)
_LOADS = (*columns.FORCES, columns.label("case", "load case", "pattern"))


def add_supports(net: Net, path: Path, sheet: str | None, tolerance: float) -> Net:
    table = read_table(path, (*_PLACE, *columns.FIXITY), sheet)
    held = columns.read_fixity(table, blank=True)
    if "node" in table and net.named and any(axis in table for axis in "xyz"):
        nodes = columns.find_nodes(table, "node", net.nodes)
        held &= _flags(net, table, nodes, tolerance)
    else:
        nodes = _locate(net, table, tolerance)
    fixed = net.fixed.copy()
    np.logical_or.at(fixed, nodes, held)
    return _noted(replace(net, fixed=fixed), table)


def add_loads(net: Net, path: Path, sheet: str | None, tolerance: float) -> Net:
    table = read_table(path, (*_PLACE, *_LOADS), sheet)
    if not any(column.name in table for column in columns.FORCES):
        raise InputError("the table needs a column of forces in kN: fx, fy or fz", path)
    nodes, forces = _locate(net, table, tolerance), columns.read_forces(table)
    for row in np.flatnonzero(np.isnan(forces).all(axis=1))[:1].tolist():
        raise table.error(row, "this row gives no force")
    cases = np.array(columns.read_names(table, "case", NODAL))
    loads = {case: np.zeros(net.positions.shape) for case in dict.fromkeys(cases.tolist())}
    for case, totals in loads.items():
        np.add.at(totals, nodes[cases == case], np.nan_to_num(forces[cases == case]))
    notes = list(net.notes)
    if (own := net.loads.get(NODAL)) is not None:
        if any(np.array_equal(own, totals) for totals in (*loads.values(), sum(loads.values()))):
            notes.append(f"{path.name} repeats the forces in the table of nodes. Both act.")
        loads[NODAL] = own + loads.get(NODAL, 0)
    partial = [axis for axis in "xyz" if axis in table]
    return _noted(replace(net, loads=loads, notes=notes), table, partial[: len(partial) % 3])


def _noted(net: Net, table: Table, passed_over: Sequence[str] = ()) -> Net:
    """Add what there is to say of a table. The nodes of a drawing have no names to go by."""
    also = [*passed_over, *(["node"] if "node" in table and not net.named else [])]
    notes = [*net.notes, *unused_columns(table, "nodes", also)]
    return replace(net, notes=notes, revised=net.revised or columns.revised(table))


def _flags(net: Net, table: Table, nodes: Index, tolerance: float) -> Mask:
    """Read x, y and z beside a node's name: they are its position, or 1 for held and 0 for free."""
    values = columns.vectors(table, "xyz", 0.0)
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

    named = columns.find_nodes(table, "node", net.nodes) if "node" in table and net.named else None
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

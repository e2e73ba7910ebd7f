"""A net from tables of nodes and cables."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from backstay import Array, Column, Table, read_table
from backstay_plugins.providers.geometry import columns
from backstay_plugins.providers.geometry.bars import Index, connected_parts
from backstay_plugins.providers.geometry.columns import label, quantity
from backstay_plugins.providers.geometry.net import DEFAULT_GROUP, KN_PER_KG, PRESTRESS, Net, Sets
from backstay_plugins.providers.geometry.struts import KINDS, read_struts
from backstay_plugins.providers.geometry.unused_columns import unused_columns


def _end(name: str, *aliases: str) -> Column:
    nodes = [form.format(word) for word in (name, *aliases) for form in ("node {}", "{} node")]
    return Column(name, text=True, aliases=[*(a for a in aliases if not a.isdigit()), *nodes])


_NODES = (
    Column("node", text=True, aliases=columns.NODE_NAMES),
    *(Column(axis, "m") for axis in "xyz"),
    quantity("area", "m2", "tributary area"),
    *columns.FIXITY,
    *columns.FORCES,
)
_QUANTITIES = (
    quantity("stiffness", "kN", "EA", "axial stiffness"),
    quantity("mass", "kg/m"),
    quantity("weight", "kN/m", "self weight"),
    quantity("pretension", "kN", "prestress", "tension", "force"),
    quantity("force_density", "kN/m", "q"),
    quantity("unstressed_length", "m", "L0", "rest length", "unstretched length"),
)
_SIGNED = ("pretension", "force_density")  # Negative in struts.
_CABLES = (
    _end("start", "from", "i", "1", "n1", "a", "u"),
    _end("end", "to", "j", "2", "n2", "b", "v"),
    label("name", "cable", "id", "cable id", "cable name", "label", "element"),
    label("group", "layer"),
    *KINDS,
    *_QUANTITIES,
)


def read_tables(nodes_file: Path, cables_file: Path, sheets: Mapping[str, str]) -> Net:
    nodes = read_table(nodes_file, _NODES, sheets.get("nodes"))
    cables = read_table(cables_file, _CABLES, sheets.get("cables"))
    names = nodes.text("node")
    seen: dict[str, int] = {}
    for row, name in enumerate(names):
        if (first := seen.setdefault(columns.folded(name), row)) != row:
            raise nodes.error(row, f"node '{name}' is already on line {nodes.lines[first]}")
    bars = np.column_stack([columns.find_nodes(cables, end, names) for end in ("start", "end")])
    groups = Sets(columns.read_names(cables, "group", DEFAULT_GROUP))
    areas = np.nan_to_num(_not_negative(nodes, "area")) if "area" in nodes else None
    forces, (struts, doubts) = np.nan_to_num(columns.read_forces(nodes)), read_struts(cables)
    outweighed = ["weight"] if "mass" in cables and "weight" in cables else []
    notes = [*unused_columns(nodes, "nodes"), *unused_columns(cables, "cables", outweighed)]
    loads = {columns.NODAL: forces} if forces.any() else {}
    net = Net(
        nodes=names,
        positions=np.column_stack([nodes[axis] for axis in "xyz"]),
        fixed=columns.read_fixity(nodes, blank=False),
        bars=bars,
        cables=Sets(_cable_names(cables, names, bars)),
        groups=groups,
        columns=_quantities(cables, groups),
        loads=loads,
        areas=areas,
        source=cables_file,
        places=[cables.error(row, "").place for row in range(len(cables))],
        notes=[*notes, *doubts, *_twins(cables, bars)],
        struts=struts if struts.any() else None,
        revised=bool(loads) or columns.revised(nodes) or columns.revised(cables),
    )
    _check_runs(net)
    return net


def _cable_names(cables: Table, nodes: Sequence[str], bars: Index) -> list[str]:
    """Return each row's name. A row that has none is a cable of its own, named by its ends."""
    names = cables.text("name") if "name" in cables else [""] * len(cables)
    taken = set(names)
    for row, (start, end) in enumerate(bars.tolist()):
        if not names[row]:
            name = f"{nodes[start]}-{nodes[end]}"
            names[row] = f"{name} (line {cables.lines[row]})" if name in taken else name
            taken.add(name)
    return names


def _not_negative(table: Table, name: str, *, zero: bool = True) -> Array:
    values = table[name]
    for row in np.flatnonzero(values < 0 if zero else values <= 0)[:1].tolist():
        needed = "0 or more" if zero else "above 0"
        raise table.error(row, f"'{name}' must be {needed}, not {table.text(name)[row]}")
    return values


def _quantities(cables: Table, groups: Sets) -> dict[str, Array]:
    found = {
        name: cables[name]
        if name in _SIGNED
        else _not_negative(cables, name, zero=name in ("mass", "weight"))
        for name in (str(column.name) for column in _QUANTITIES)
        if name in cables
    }
    if "weight" in found:
        found.setdefault("mass", found.pop("weight") / KN_PER_KG)
    for name in [name for name in ("stiffness", "mass") if name in found]:
        gaps = np.isnan(found[name])
        others = groups.any(~gaps)[groups.of_bar]
        for row in np.flatnonzero(gaps & others)[:1].tolist():
            cause = f"'{name}' is empty, but other rows of group '{groups.name_of(row)}' have it"
            raise cables.error(row, cause)
    given = [~np.isnan(found[name]) for name in PRESTRESS if name in found]
    for row in np.flatnonzero(np.sum(given, axis=0) > 1)[:1].tolist():
        raise cables.error(row, f"give only one of {', '.join(PRESTRESS)}; leave the others empty")
    return found


def _twins(cables: Table, bars: Index) -> list[str]:
    """Warn of rows that join the same two nodes, which is more often a slip than a twin cable."""
    seen: dict[frozenset[int], int] = {}
    for line, ends in zip(cables.lines, bars.tolist(), strict=True):
        if (first := seen.setdefault(frozenset(ends), line)) != line:
            where = f"Lines {first} and {line} of {cables.path.name}"
            return [f"{where} join the same two nodes. Both cables are in the model."]
    return []


def _check_runs(net: Net) -> None:
    """Rows that share a name are one cable: they must be in one group and join up."""
    cable, first = net.cables.of_bar, net.cables.first_bars[net.cables.of_bar]
    for bar in np.flatnonzero(net.groups.of_bar != net.groups.of_bar[first])[:1].tolist():
        raise net.error(bar, f"is in another group on {net.places[first[bar]]}")
    # Each cable gets its own copy of every node that it touches.
    copies, links = np.unique(cable[:, None] * len(net.nodes) + net.bars, return_inverse=True)
    links = links.reshape(-1, 2)
    piece = connected_parts(len(copies), links)[links[:, 0]]
    for bar in np.flatnonzero(piece != piece[first])[:1].tolist():
        raise net.error(bar, f"does not join the cable of that name on {net.places[first[bar]]}")

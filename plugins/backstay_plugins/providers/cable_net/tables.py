"""A net from tables of nodes and cables."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from backstay import Array, Column, Mask, Table, read_table, suggest
from backstay_plugins.providers.cable_net.inputs import PRESTRESS
from backstay_plugins.providers.cable_net.net import (
    DEFAULT_GROUP,
    KN_PER_KG,
    Index,
    Net,
    Sets,
    identifier,
    parts,
)

NODE_NAMES = ("id", "name", "node id", "node name", "label", "point", "joint", "no", "number")


def _label(name: str, *aliases: str) -> Column:
    return Column(name, text=True, required=False, gaps=True, aliases=aliases)


def _quantity(name: str, unit: str, *aliases: str) -> Column:
    return Column(name, unit, required=False, gaps=True, aliases=aliases)


def _end(name: str, *aliases: str) -> Column:
    nodes = [form.format(word) for word in (name, *aliases) for form in ("node {}", "{} node")]
    return Column(name, text=True, aliases=[*(a for a in aliases if not a.isdigit()), *nodes])


FIXITY = (
    _label("fixed", "support", "supported", "fix", "fixity", "restraint", "anchor"),
    *(_label(f"fix_{axis}", f"fixed_{axis}", f"u{axis}", f"t{axis}") for axis in "xyz"),
)
_NODES = (
    Column("node", text=True, aliases=NODE_NAMES),
    *(Column(axis, "m") for axis in "xyz"),
    _quantity("area", "m2", "tributary area"),
    *FIXITY,
)
_QUANTITIES = (
    _quantity("stiffness", "kN", "EA", "axial stiffness"),
    _quantity("mass", "kg/m"),
    _quantity("weight", "kN/m", "self weight"),
    _quantity("pretension", "kN", "prestress", "tension", "force"),
    _quantity("force_density", "kN/m", "q"),
    _quantity("unstressed_length", "m", "L0", "rest length", "unstretched length"),
)
_CABLES = (
    _end("start", "from", "i", "1", "n1", "a"),
    _end("end", "to", "j", "2", "n2", "b"),
    _label("name", "cable", "id", "cable id", "cable name", "label", "element"),
    _label("group", "layer"),
    *_QUANTITIES,
)
_YES = {"1", "yes", "y", "true", "fixed", "pinned", "pin", "all", "support", "anchor"}
_NO = {"", "0", "no", "n", "false", "free", "none", "-"}


def read_tables(nodes_file: Path, cables_file: Path) -> Net:
    nodes, cables = read_table(nodes_file, _NODES), read_table(cables_file, _CABLES)
    names = nodes.text("node")
    seen: dict[str, int] = {}
    for row, name in enumerate(names):
        if (first := seen.setdefault(_node_key(name), row)) != row:
            raise nodes.error(row, f"node '{name}' is already on line {nodes.lines[first]}")
    bars = np.column_stack([find_nodes(cables, end, names) for end in ("start", "end")])
    groups = Sets(read_names(cables, "group", DEFAULT_GROUP))
    areas = np.nan_to_num(_not_negative(nodes, "area")) if "area" in nodes else None
    net = Net(
        nodes=names,
        positions=np.column_stack([nodes[axis] for axis in "xyz"]),
        fixed=read_fixity(nodes, blank=False),
        bars=bars,
        cables=Sets(_cable_names(cables, names, bars)),
        groups=groups,
        columns=_quantities(cables, groups),
        areas=areas,
        source=cables_file,
        places=[f"line {line}" for line in cables.lines],
        notes=_twins(cables, bars),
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


def _node_key(name: str) -> str:
    """Spreadsheets turn the name 7 into 7.0, and people type N7 for n7."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", name).casefold()


def find_nodes(table: Table, column: str, names: Sequence[str]) -> Index:
    """Return the numbers of the nodes that a column names."""
    numbers = {_node_key(name): number for number, name in enumerate(names)}
    found = []
    for row, name in enumerate(table.text(column)):
        if (number := numbers.get(_node_key(name))) is None:
            raise table.error(row, f"there is no node '{name}'. {suggest(name, names[:5000])}")
        found.append(number)
    return np.array(found, dtype=np.intp)


def read_fixity(table: Table, *, blank: bool) -> Mask:
    """Return the directions that each row holds; `blank` where the table does not say."""
    fixed = np.full((len(table), 3), blank)
    if any(f"fix_{axis}" in table for axis in "xyz"):
        fixed[:] = False
        for number, axis in enumerate("xyz"):
            column = f"fix_{axis}"
            for row, cell in enumerate(table.text(column) if column in table else ()):
                if (word := _node_key(cell)) not in {*_YES, *_NO, "x"}:
                    raise table.error(row, f"'{cell}' under '{column}' is neither yes nor no")
                fixed[row, number] = word not in _NO
    elif "fixed" in table:
        words = [re.sub(r"[\s,+]", "", _node_key(cell)) for cell in table.text("fixed")]
        for row, word in enumerate(words):
            if word == "y" and "n" not in words:
                fixed[row] = False, True, False
            elif word in _YES or word in _NO:
                fixed[row] = word in _YES or (blank and not word)
            elif set(word) <= set("xyz"):
                fixed[row] = [axis in word for axis in "xyz"]
            else:
                cause = f"'{table.text('fixed')[row]}' under 'fixed' is not yes, no or directions"
                raise table.error(row, f"{cause} such as xyz or z")
    return fixed


def read_names(table: Table, column: str, default: str) -> list[str]:
    """Return a column of group or case names as formulas spell them."""
    if column not in table:
        return [default] * len(table)
    cells = table.text(column)
    spelt = {cell: identifier(cell) for cell in set(cells)}
    names = [spelt[cell] for cell in cells]
    if "" in names and any(names):
        raise table.error(names.index(""), f"this row has no {column}, but others have")
    return [name or default for name in names]


def _not_negative(table: Table, name: str, *, zero: bool = True) -> Array:
    values = table[name]
    for row in np.flatnonzero(values < 0 if zero else values <= 0)[:1].tolist():
        needed = "0 or more" if zero else "above 0"
        raise table.error(row, f"'{name}' must be {needed}, not {table.text(name)[row]}")
    return values


def _quantities(cables: Table, groups: Sets) -> dict[str, Array]:
    columns = {
        name: _not_negative(cables, name, zero=name not in ("stiffness", "unstressed_length"))
        for name in (str(column.name) for column in _QUANTITIES)
        if name in cables
    }
    if "weight" in columns:
        columns.setdefault("mass", columns.pop("weight") / KN_PER_KG)
    for name in [name for name in ("stiffness", "mass") if name in columns]:
        gaps = np.isnan(columns[name])
        others = groups.reduce(np.maximum, 1.0 - gaps)[groups.of_bar] > 0
        for row in np.flatnonzero(gaps & others)[:1].tolist():
            cause = f"'{name}' is empty, but other rows of group '{groups.name_of(row)}' have it"
            raise cables.error(row, cause)
    given = [~np.isnan(columns[name]) for name in PRESTRESS if name in columns]
    for row in np.flatnonzero(np.sum(given, axis=0) > 1)[:1].tolist():
        raise cables.error(row, f"give only one of {', '.join(PRESTRESS)}; leave the others empty")
    return columns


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
    piece = parts(len(copies), links)[links[:, 0]]
    for bar in np.flatnonzero(piece != piece[first])[:1].tolist():
        raise net.error(bar, f"does not join the cable of that name on {net.places[first[bar]]}")

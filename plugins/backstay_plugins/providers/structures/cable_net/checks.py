"""What makes a net no structure, named before any run."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from backstay import Collapse, InputError, Mask, Note, RunError
from backstay_plugins.providers.geometry.bars import Index, connected_parts, nodal_forces, spans
from backstay_plugins.providers.geometry.net import MOST_BARS, MOST_GROUPS, Net
from backstay_plugins.providers.structures.cable_net.analysis import analyse
from backstay_plugins.providers.structures.cable_net.inputs import Property, unprestressed
from backstay_plugins.providers.structures.cable_net.model import Model

_SHORTEST = 1e-6  # m
_ALIKE = 0.01  # Cables that differ by less are of one kind.
_LARGE_STRAIN = 0.05  # Steel wire breaks well before this.


def check_net(net: Net) -> None:
    """Raise an `InputError` for a zero-length cable, a loose node or a part that nothing holds."""
    for count, most, what, hint in (
        (len(net.bars), MOST_BARS, "bars", ""),
        (len(net.groups.names), MOST_GROUPS, "groups", ". `one_group = true` joins them"),
    ):
        if count > most:
            cause = f"the net has {count:,} {what}; the limit is {most:,}{hint}"
            raise InputError(cause, net.source)
    for bar in np.flatnonzero(net.lengths < _SHORTEST)[:1]:
        start, end = (net.nodes[node] for node in net.bars[bar])
        raise net.error(bar, f"has zero length: it runs from node {start} to node {end}")
    free = ~net.fixed.all(axis=1)
    degrees = np.bincount(net.bars.ravel(), minlength=len(net.nodes))
    if (loose := free & (degrees == 0)).any():
        raise InputError(f"no cable reaches the loose {net.list_nodes(loose)}", net.source)
    if not net.fixed.any():
        raise InputError(
            "the net is a mechanism: it has no supports. Mark them in a column 'fixed' of the "
            "nodes, list them in a table `supports`, or draw points on a layer named 'supports'",
            net.source,
        )
    if not free.any():
        raise InputError("every node is a support, so nothing can move", net.source)
    loaded = np.any([forces.any(axis=1) for forces in net.loads.values()], axis=0)
    if (loose := (degrees == 1) & ~net.fixed.any(axis=1) & ~loaded).any():
        raise net.error(
            int(loose[net.bars].any(axis=1).argmax()),
            f"ends at a loose node. Nothing else joins, supports or loads {net.list_nodes(loose)}",
        )
    adrift = _unheld(net.fixed, net.bars)
    if adrift.any():
        axes = ", ".join(axis for axis, moves in zip("xyz", adrift.T, strict=True) if moves.any())
        nodes = net.list_nodes(adrift.any(axis=1))
        raise InputError(f"the net is a mechanism: no support holds {nodes} in {axes}", net.source)


def _unheld(fixed: Mask, bars: Index) -> Mask:
    """Return the directions in which no chain of `bars` leads from a node to a support.

    A taut bar is stiff along its line and across it, so cables have no other mechanisms. Those
    of struts show in the analysis.
    """
    labels = connected_parts(len(fixed), bars)
    held = np.zeros(fixed.shape, dtype=bool)
    np.logical_or.at(held, labels, fixed)
    return ~held[labels]


def review(model: Model, inputs: Mapping[str, float]) -> Iterator[str | Note]:
    """Yield warnings about the net at these inputs, and raise if it is a mechanism."""
    net = model.net
    yield from net.notes
    try:
        structure = model.build(inputs)
    except RunError as error:
        raise InputError(str(error), net.source) from None
    if "pretension" in inputs and "force_density" in inputs:
        yield "'force_density' has no effect, because 'pretension' serves the same cables."
    yield from _levelled(net, inputs)
    try:
        loaded = at_rest = analyse(structure)
    except Collapse:
        return  # The first run reports it.
    with suppress(Collapse):  # A mast may need its load to stand.
        at_rest = analyse(replace(structure, loads=0 * structure.loads))
    limp, limp_at_rest = (
        _unheld(net.fixed, net.bars[~state.slack]).any(axis=1) for state in (loaded, at_rest)
    )
    if (mechanism := limp & limp_at_rest).any():
        raise InputError(
            f"the net is a mechanism: with or without its load, no taut cable holds "
            f"{net.list_nodes(mechanism)}. Give the cables there a prestress or a mass",
            net.source,
        )
    if limp.any():
        yield (
            f"Under the median load every cable at {net.list_nodes(limp)} is slack, so "
            "max_displacement is not well defined. The forces are."
        )
    if not model.form_finding:
        yield from _balance(model, inputs)
    elif (pulled := net.is_strut & (structure.prestress > 0) & unprestressed(net)).any():
        yield (
            f"In the form that was found, {net.member(int(pulled.argmax()))} is in tension. It may "
            "have swung away from where it is drawn: look at the net in the report."
        )
    strains = np.abs(loaded.forces) / structure.stiffness
    if strains.max() > _LARGE_STRAIN:
        bar = int(strains.argmax())
        noun, verb = ("Strut", "strained") if net.is_strut[bar] else ("Cable", "stretched")
        yield (
            f"{noun} '{net.cables.name_of(bar)}' is {verb} by "
            f"{strains.max():.0%} at the median inputs. Stiffness is EA in kN: check the units."
        )


def _levelled(net: Net, inputs: Mapping[str, float]) -> Iterator[str]:
    """Warn of a vector with one median for cables that differ in the table."""
    for column in ("stiffness", "pretension", "force_density", "mass"):
        table = Property(net, column)
        for number, name in enumerate(table.names):
            if np.ndim(inputs.get(name, 0)) and np.ptp(inputs[name]) == 0:
                means = table.cable_means[(net.groups.of_bar == number) & (table.cable_means != 0)]
                if len(means) and np.ptp(means) > _ALIKE * np.abs(means).max():
                    yield (
                        f"'{name}' gives every cable the same median, in place of the table's "
                        f"{means.min():.4g} to {means.max():.4g}. To keep those, write it as a "
                        "list of them times a random factor."
                    )


def _balance(model: Model, inputs: Mapping[str, float]) -> Iterator[str]:
    """Warn of pretensions that cannot be the forces in the net as it is drawn."""
    net = model.net
    causes = ("length_error", "temperature_change", "nominal_stiffness")
    built = model.build({name: x for name, x in inputs.items() if not name.endswith(causes)})
    stated = np.isnan(net.column("unstressed_length"))
    lengths = spans(built.positions, net.bars)[1]
    forces = built.law.force(lengths)
    if not forces[stated].any():
        return
    residual = nodal_forces(built.positions, net.bars, forces / lengths)
    # A prestress may have been worked out to balance the weight, or all the loads, as well.
    unloaded = {"load": 0, **{f"{case}_factor": 0 for case in net.loads}}
    weights = model.build({**inputs, **unloaded}).loads
    left = (residual + loads for loads in (0, weights, built.loads))
    sizes = min((np.linalg.norm(each * ~net.fixed, axis=1) for each in left), key=np.max)
    if sizes.max() > 0.05 * np.abs(forces[stated]).mean():
        yield (
            f"The prestress is not in balance in the shape given: node "
            f"{net.nodes[int(sizes.argmax())]} is out by {sizes.max():.3g} kN, so the net moves "
            "and its forces change before it is loaded. `form_finding = true` keeps the forces."
        )

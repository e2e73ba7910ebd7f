"""The prestressed form of a net, from which its cables are cut."""

from dataclasses import dataclass

import numpy as np

from backstay import Array, Mask, RunError
from backstay_plugins.providers.cable_net.net import Index, Net, listing, spans
from backstay_plugins.providers.cable_net.settle import Law, Unsettled, settle


@dataclass(frozen=True, eq=False)
class Form:
    """Node positions, and each bar's length and prestress there."""

    positions: Array
    lengths: Array
    forces: Array


def form_at(positions: Array, bars: Index, law: Law) -> Form:
    lengths = spans(positions, bars)[1]
    return Form(positions, lengths, law.force(lengths))


def find_form(net: Net, positions: Array, fixed: Mask, law: Law) -> Form:
    """Return the form in which the prestress alone is in balance.

    It is the form that the force-density method reaches when the densities of bars with a given
    force are iterated, found in far fewer steps.
    """
    bars = net.bars
    try:
        found, balanced = settle(positions, fixed, bars, law, np.zeros_like(positions)), True
    except Unsettled as error:
        found, balanced = error.positions, False
    form = form_at(found, bars, law)
    collapsed = np.flatnonzero(form.lengths < 1e-3 * net.lengths)
    if balanced and not len(collapsed):
        return form
    cables = dict.fromkeys(net.cables.name_of(bar) for bar in collapsed.tolist())
    symptom = f": a bar shrinks to nothing in {listing('cable', cables)}" if cables else ""
    raise RunError(
        f"form-finding finds no shape in which this prestress is in balance{symptom}. "
        "Nodes slide along a cable of constant force: give edge cables a force density instead of "
        "a pretension, or a larger one. Force densities alone always have a form"
    )

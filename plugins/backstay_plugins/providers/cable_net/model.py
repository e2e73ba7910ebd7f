"""From a run's inputs to a net that is cut, built and loaded, and on to its responses."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from backstay import Array, Axis, Input, Response, RunError
from backstay_plugins.providers.cable_net.analysis import Equilibrium, Structure
from backstay_plugins.providers.cable_net.cells import tributary_areas
from backstay_plugins.providers.cable_net.form import Form, find_form, form_at
from backstay_plugins.providers.cable_net.inputs import (
    STEEL_EXPANSION,
    Property,
    net_inputs,
    prestress,
)
from backstay_plugins.providers.cable_net.net import KN_PER_KG, Net
from backstay_plugins.providers.cable_net.settle import Law


class Model:
    """A net and what follows from it alone, with the last form that was found for it."""

    def __init__(self, net: Net, form_finding: bool) -> None:
        self.net, self.form_finding = net, form_finding
        # Survey coordinates would leave too few digits for the strains.
        self.origin = np.round(net.positions.mean(axis=0), -3)
        self._stiffness, self._mass = Property(net, "stiffness"), Property(net, "mass")
        self._errors = Property(net, "length_error")
        self._nominal_names = [f"{group}_nominal_stiffness" for group in net.groups.names]
        self._precut = ~np.isnan(net.column("unstressed_length"))
        self._precut_lengths = np.nan_to_num(net.column("unstressed_length"))
        self._prestress_names = ["pretension"] + [
            f"{group}_{name}"
            for group in net.groups.names
            for name in ("pretension", "force_density")
        ]
        of_cable = net.groups.of_bar[net.cables.first_bars]
        self._members = [np.flatnonzero(of_cable == each) for each in range(len(net.groups.names))]
        self._form: tuple[object, Form] | None = None
        self._shape: tuple[object, Array] | None = None
        self._areas: tuple[Array, Array] | None = None
        self._drawn = net.positions - self.origin

    def inputs(self, nominal: Mapping[str, float]) -> Iterator[Input]:
        return net_inputs(self.net, nominal)

    def responses(self) -> Iterator[Response]:
        cables = self.net.cables.names
        for group in self.net.groups.names:
            yield Response(f"{group}_max_force", "kN", "Largest force in the group")
            yield Response(f"{group}_min_force", "kN", "Smallest force in the group")
        yield Response("max_displacement", "m", "Of any node, from the prestressed form")
        yield Response("slack_count", "", "Bars that carry no force")
        yield Response("vertical_load", "kN", "Sum of all loads and weights, positive up")
        for group, members in zip(self.net.groups.names, self._members, strict=True):
            axis = Axis("cable", tuple(cables[member] for member in members))
            yield Response(f"{group}_force", "kN", "Largest force along each cable", axis)

    def measure(self, structure: Structure, result: Equilibrium) -> dict[str, Any]:
        groups, moves = self.net.groups, result.positions - structure.positions
        cables = self.net.cables.reduce(np.maximum, result.forces)
        responses: dict[str, Any] = {}
        largest = groups.reduce(np.maximum, result.forces).tolist()
        smallest = groups.reduce(np.minimum, result.forces).tolist()
        for number, group in enumerate(groups.names):
            responses[f"{group}_max_force"] = largest[number]
            responses[f"{group}_min_force"] = smallest[number]
            responses[f"{group}_force"] = cables[self._members[number]]
        responses["max_displacement"] = float(np.einsum("ij,ij->i", moves, moves).max()) ** 0.5
        responses["slack_count"] = float(np.count_nonzero(result.slack))
        responses["vertical_load"] = float(structure.loads[:, 2].sum())
        return responses

    def build(self, inputs: Mapping[str, float]) -> Structure:
        """Cut the cables for the prestressed form, then build and load the net."""
        net = self.net
        stiffness = nominal = self._stiffness.values(inputs)
        pairs = zip(self._stiffness.names, self._nominal_names, strict=True)
        if cut_for := {built: inputs[name] for built, name in pairs if name in inputs}:
            nominal = self._stiffness.values({**inputs, **cut_for})
        form = self._form_for(inputs, nominal)
        cut = form.lengths / (1 + form.forces / nominal)
        cut = np.where(self._precut, self._precut_lengths, cut)
        warming = inputs.get("thermal_expansion", STEEL_EXPANSION) * inputs.get(
            "temperature_change", 0
        )
        unstressed = (cut + self._length_errors(inputs, cut)) * (1 + warming)
        if not unstressed.min() > 0:
            cable = net.cables.name_of(int(unstressed.argmin()))
            raise RunError(f"cable '{cable}' is left with no unstressed length")
        loads = self._loads(inputs, form, cut)
        as_cut = form.positions, form.lengths, form.forces
        return Structure(*as_cut, net.fixed, net.bars, net.ties, stiffness, unstressed, loads)

    def _length_errors(self, inputs: Mapping[str, float], cut: Array) -> Array | float:
        """Spread each cable's error over its bars."""
        if inputs.keys().isdisjoint(self._errors.names):
            return 0.0
        cables = self.net.cables
        shares = cut / cables.reduce(np.add, cut)[cables.of_bar]
        return np.nan_to_num(self._errors.values(inputs)) * shares

    def _loads(self, inputs: Mapping[str, float], form: Form, cut: Array) -> Array:
        net = self.net
        loads = np.zeros(form.positions.shape)
        if load := inputs.get("load", 0):
            if self._areas is None or self._areas[0] is not form.positions:
                self._areas = form.positions, tributary_areas(net, form.positions)
            loads[:, 2] = load * self._areas[1]
        for case, forces in net.loads.items():
            loads += inputs.get(f"{case}_factor", 1) * forces
        if "mass" in net.columns or not inputs.keys().isdisjoint(self._mass.names):
            weights = np.nan_to_num(self._mass.values(inputs)) * cut * KN_PER_KG
            loads[:, 2] -= np.bincount(net.bars.ravel(), weights.repeat(2) / 2, len(loads))
        return loads

    def _form_for(self, inputs: Mapping[str, float], nominal: Array) -> Form:
        """Return the prestressed form, which is found again only if it can have changed."""
        stiffness = nominal[self._precut]
        key = [inputs.get(name) for name in self._prestress_names], stiffness.tobytes()
        if self._form is None or self._form[0] != key:
            spring = np.zeros(len(nominal))
            spring[self._precut] = stiffness / self._precut_lengths[self._precut]
            law = Law(spring, self._precut_lengths, *self._prestress(inputs))
            self._form = key, self._form_under(law)
        return self._form[1]

    def _prestress(self, inputs: Mapping[str, float]) -> tuple[Array, Array]:
        return prestress(self.net, inputs)

    def _form_under(self, law: Law) -> Form:
        if not self.form_finding:
            return form_at(self._drawn, self.net.bars, law)
        # A shape follows from the ratios of the prestresses, so scaling them all keeps it.
        terms = np.array([law.spring, law.constant, law.density])
        if not terms.any():
            raise RunError("form-finding needs a prestress above zero")
        mantissas, exponents = np.frexp(terms / terms.max())
        spring, constant, density = np.ldexp(mantissas.round(12), exponents)
        key = spring.tobytes(), constant.tobytes(), density.tobytes()
        if self._shape is None or self._shape[0] != key:
            self._shape = key, self._find_shape(Law(spring, law.unstressed, constant, density))
        return form_at(self._shape[1], self.net.bars, law)

    def _find_shape(self, law: Law) -> Array:
        return find_form(self.net, self._drawn, self.net.fixed, law).positions

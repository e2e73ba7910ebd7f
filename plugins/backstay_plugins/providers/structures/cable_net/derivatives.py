"""The derivatives of a net's responses, from its tangent stiffness at equilibrium.

This is the semi-analytic method (Haftka and Gürdal, 1992). How an input changes the bars and the
loads is plain arithmetic, and is taken by a difference. How the net answers that is one linear
solution, for each input or by the adjoint for each response, whichever are fewer.
"""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack

from backstay import Array, Rivals
from backstay_plugins.providers.geometry.bars import Index, spans
from backstay_plugins.providers.structures.cable_net.model import Model
from backstay_plugins.providers.structures.cable_net.readings import Reading, readings
from backstay_plugins.providers.structures.cable_net.stiffness import (
    assemble,
    bar_blocks,
    factorise,
)
from backstay_plugins.providers.structures.cable_net.structure import Equilibrium, Structure

_STEP = 1e-5  # of an input, or of its unit: far above the error of form finding, which is 1e-11
_FAINT = 1e-10  # of a bar's spring, beside it: holds a node at which all cables are slack


class _Change(NamedTuple):
    """What an input does while the free nodes are held: sparse, with a column for each member."""

    forces: Any  # (bars, members)
    loads: Any  # (coordinates, members)
    form: Any  # (coordinates, members): the shape for which the cables are cut, supports included


class Derivatives:
    """Those of one run. Each is worked out when it is asked for, and the solutions are shared."""

    def __init__(
        self, model: Model, inputs: Mapping[str, Any], structure: Structure, result: Equilibrium
    ) -> None:
        self._model, self._inputs, self._structure = model, inputs, structure
        moves = result.positions - structure.positions
        self._state = {"force": result.forces, "move": moves.ravel()}
        self._readings = list(readings(model.net, model.responses, result.forces, moves))
        self._free = ~structure.fixed.ravel()
        law, bars = structure.law, structure.bars
        vectors, lengths = spans(result.positions, bars)
        directions, self._springs = vectors / lengths[:, None], law.tangent(lengths)
        self._by_stiffness = result.forces / structure.stiffness
        self._by_length = -self._springs * lengths / structure.unstressed
        ends = (3 * bars[:, :, None] + np.arange(3)).ravel()
        places = np.arange(len(bars)).repeat(6), ends
        self._stretch = csr_array(
            (np.hstack([-directions, directions]).ravel(), places), (len(bars), len(self._free))
        )
        blocks = bar_blocks(directions, self._springs, result.forces / lengths, _FAINT * law.spring)
        self._stiffness = csr_array(assemble(blocks, bars, np.ones_like(structure.fixed)))
        self._changes: dict[str, _Change] = {}
        self._moves: dict[str, Array] = {}
        self._adjoints: dict[tuple[int, bytes], Array] = {}

    def table(self) -> dict[str, dict[str, Any]]:
        """Return them as `Provider.differentiate` does."""
        own = (pair for pair in enumerate(self._readings) if pair[1][1].positions is None)
        return {response: self._by_input(number) for number, (response, _) in own}

    def rivals(self) -> dict[str, Rivals]:
        """Return them as `Provider.rivals` does."""
        return {
            response: Rivals(
                each.positions.tolist(),
                (each.weights * self._state[each.of][each.places]).sum(axis=1).tolist(),
                self._by_input(number),
                each.least,
            )
            for number, (response, each) in enumerate(self._readings)
            if each.positions is not None
        }

    def _by_input(self, reading: int) -> dict[str, Any]:
        return {name: partial(self._of, reading, name) for name in self._inputs}

    def _of(self, number: int, name: str, rows: Index) -> Array:
        reading, change, free = self._readings[number][1], self._change(name), self._free
        forces, moves, loads = (
            self._weights(reading, rows, of) for of in ("force", "move", "load")
        )
        by_position = forces @ diags_array(self._springs) @ self._stretch + moves
        supports = diags_array(~free * 1.0) @ change.form
        held = forces @ change.forces + loads @ change.loads - moves @ change.form
        unbalanced = change.loads - self._stretch.T @ change.forces - self._stiffness @ supports
        by_free, unbalanced, key = (
            by_position[:, free],
            unbalanced[free],
            (number, rows.tobytes()),
        )
        if key not in self._adjoints and name not in self._moves:
            if len(rows) <= unbalanced.shape[1]:
                self._adjoints[key] = self._factors.solve(by_free.T.toarray())
            else:
                self._moves[name] = self._factors.solve(unbalanced.toarray())
        if name in self._moves:
            settling = by_free @ self._moves[name]
        else:
            settling = (unbalanced.T @ self._adjoints[key]).T
        return np.asarray((held + by_position @ supports).toarray() + settling)

    def _weights(self, reading: Reading, rows: Index, of: str) -> Any:
        """Return some rows of a response as a matrix on the forces, the moves or the loads."""
        shape = len(rows), len(self._springs if of == "force" else self._free)
        if reading.of != of:
            return csr_array(shape)
        places, weights = reading.places[rows], reading.weights[rows]
        own = np.arange(len(rows)).repeat(places.shape[1])
        return csr_array((weights.ravel(), (own, places.ravel())), shape)

    @cached_property
    def _factors(self) -> Any:
        return factorise(self._stiffness[self._free][:, self._free].tocsc())

    def _change(self, name: str) -> _Change:
        if name not in self._changes:
            self._changes[name] = self._differenced(name)
        return self._changes[name]

    def _differenced(self, name: str) -> _Change:
        value, net = self._inputs[name], self._model.net
        steps = _STEP * np.maximum(np.abs(value), 1)
        if np.ndim(value) == 0:
            return self._whole(name, steps)
        if self._model.reshapes(name):
            each = [self._whole(name, row) for row in np.diag(steps)]
            return _Change(*(hstack(parts, format="csr") for parts in zip(*each, strict=True)))
        # Each member changes only its own bars or its own node, so one step serves them all.
        stepped, count = self._stepped(name, steps), len(steps)
        none = csr_array((len(self._free), count))
        if name == "load":
            nodes, added = np.arange(count), (stepped.loads - self._structure.loads)[:, 2]
            loads = csr_array((added / steps, (3 * nodes + 2, nodes)), none.shape)
            return _Change(csr_array((len(net.bars), count)), loads, none)
        forces, weights = self._forces(stepped), stepped.weights - self._structure.weights
        bars = np.flatnonzero((forces != 0) | (weights != 0))
        owners = net.place_in_group[bars]
        halves = (-weights[bars] / steps[owners] / 2).repeat(2)
        return _Change(
            csr_array((forces[bars] / steps[owners], (bars, owners)), (len(net.bars), count)),
            csr_array((halves, (3 * net.bars[bars].ravel() + 2, owners.repeat(2))), none.shape),
            none,
        )

    def _whole(self, name: str, step: Any) -> _Change:
        """Return the change for one number, wherever in the net it shows."""
        stepped, now = self._stepped(name, step), self._structure
        parts = self._forces(stepped), stepped.loads - now.loads, stepped.positions - now.positions
        return _Change(*(csr_array(part.reshape(-1, 1) / np.max(step)) for part in parts))

    def _stepped(self, name: str, step: Any) -> Structure:
        inputs = {**self._inputs, name: self._inputs[name] + step}
        return self._model.near(self._structure).build(inputs)

    def _forces(self, stepped: Structure) -> Array:
        now = self._structure
        stiffer, longer = stepped.stiffness - now.stiffness, stepped.unstressed - now.unstressed
        return self._by_stiffness * stiffer + self._by_length * longer

"""The derivatives of a net's responses, from its tangent stiffness at equilibrium.

This is the semi-analytic method (Haftka and Gürdal, 1992). How an input changes the bars and the
loads is plain arithmetic, and is taken by a difference. How the net answers that is one linear
solution, for each input or by the adjoint for each response, whichever are fewer.
"""

from collections.abc import Mapping
from copy import copy
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack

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


class _Effect(NamedTuple):
    """A `_Change` once the supports have moved with the form, and before the free nodes settle."""

    held: Mapping[str, Any]  # on what a `Reading` may be of
    unbalanced: Any  # (members, free coordinates)


class Derivatives:
    """Those of one run. Each is worked out when it is asked for, and the solutions are shared."""

    def __init__(
        self, model: Model, inputs: Mapping[str, Any], structure: Structure, result: Equilibrium
    ) -> None:
        self._model, self._inputs, self._structure = model.near(structure), inputs, structure
        moves = result.positions - structure.positions
        self._state = {"force": result.forces, "move": moves.ravel()}
        self._readings = list(readings(model.net, model.responses, result.forces, moves))
        self._free = ~structure.fixed.ravel()
        law, bars = structure.law, structure.bars
        vectors, lengths = spans(result.positions, bars)
        directions, springs = vectors / lengths[:, None], law.tangent(lengths)
        self._by_stiffness = result.forces / structure.stiffness
        self._by_length = -springs * lengths / structure.unstressed
        ends = (3 * bars[:, :, None] + np.arange(3)).ravel()
        places = np.arange(len(bars)).repeat(6), ends
        self._stretch = csr_array(
            (np.hstack([-directions, directions]).ravel(), places), (len(bars), len(self._free))
        )
        blocks = bar_blocks(directions, springs, result.forces / lengths, _FAINT * law.spring)
        whole = csr_array(assemble(blocks, bars, np.ones_like(structure.fixed)))
        self._stiffness, self._pulls = whole[self._free], diags_array(springs) @ self._stretch
        moving = eye_array(len(self._free), format="csr")[:, self._free]
        self._by_move = {"force": self._pulls @ moving, "move": moving, "load": 0 * moving}
        self._effects: dict[str, _Effect] = {}
        self._weights: dict[tuple[int, bytes], Any] = {}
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
        reading, effect = self._readings[number][1], self._effect(name)
        if (key := (number, rows.tobytes())) not in self._weights:
            self._weights[key] = self._as_matrix(reading, rows)
        weights, by_move = self._weights[key], self._by_move[reading.of]
        if key not in self._adjoints and name not in self._moves:
            if len(rows) <= effect.unbalanced.shape[0]:
                self._adjoints[key] = self._factors.solve((weights @ by_move).toarray().T)
            else:
                self._moves[name] = self._factors.solve(effect.unbalanced.toarray().T)
        if name in self._moves:
            settling = weights @ by_move @ self._moves[name]
        else:
            settling = (effect.unbalanced @ self._adjoints[key]).T
        return np.asarray((weights @ effect.held[reading.of]).toarray() + settling)

    def _as_matrix(self, reading: Reading, rows: Index) -> Any:
        """Return some rows of a response as a matrix on the forces, the moves or the loads."""
        places, weights = reading.places[rows], reading.weights[rows]
        own = np.arange(len(rows)).repeat(places.shape[1])
        shape = len(rows), self._by_move[reading.of].shape[0]
        return csr_array((weights.ravel(), (own, places.ravel())), shape)

    @cached_property
    def _factors(self) -> Any:
        return factorise(self._stiffness[:, self._free])

    def _effect(self, name: str) -> _Effect:
        if name not in self._effects:
            forces, loads, form = self._differenced(name)
            unbalanced = (loads - self._stretch.T @ forces)[self._free]
            if form.nnz:
                supports = diags_array(~self._free * 1.0) @ form
                unbalanced = unbalanced - self._stiffness @ supports
                forces, form = forces + self._pulls @ supports, supports - form
            held = {"force": forces, "move": form, "load": loads}
            self._effects[name] = _Effect(held, csr_array(unbalanced.T))
        return self._effects[name]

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
        return copy(self._model).build(inputs)  # a copy, so that each step starts from this form

    def _forces(self, stepped: Structure) -> Array:
        now = self._structure
        stiffer, longer = stepped.stiffness - now.stiffness, stepped.unstressed - now.unstressed
        return self._by_stiffness * stiffer + self._by_length * longer

"""The mast's states through a storm, from OpenSees or from the same steps in arrays."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from backstay import Array, RunError
from backstay_plugins.providers.opensees_tools.analyses import add_damping, integrate
from backstay_plugins.providers.structures.guyed_mast.drag import Drag
from backstay_plugins.providers.structures.guyed_mast.gust_field import Storm
from backstay_plugins.providers.structures.guyed_mast.mesh import Mesh
from backstay_plugins.providers.structures.guyed_mast.model import Model
from backstay_plugins.providers.structures.guyed_mast.stepping import Scheme, Stepper

_CHUNK = 200  # time steps whose displacements are held at once


class Stage(NamedTuple):
    """The mast as it is up to the time step `last`."""

    mesh: Mesh
    last: int


@dataclass(frozen=True)
class History:
    """Each way yields its states: in equilibrium with the first gust, and after each step.

    stages: that of the `model`, and then the one after the loss of a guy, if any.
    moving: the drag follows the mast's own velocity too.
    """

    model: Model
    stages: list[Stage]
    scheme: Scheme
    storm: Storm
    speed: float
    moving: bool

    def in_arrays(self) -> Iterator[Array]:
        self._stand()
        motion, done = np.outer([1, 0, 0], self.model.state()), 0
        yield motion[0]
        for mesh, last in self.stages:
            stepper = Stepper(mesh, self.scheme, motion)
            drag = Drag(mesh, self.storm, self.speed, self.moving, stepper.freedoms)
            yield from stepper.run(drag, done + 1, last)
            motion, done = stepper.motion, last

    def by_time_series(self) -> Iterator[Array]:
        """Step in OpenSees, under one gust that takes no notice of the mast."""
        self.model.follow(self.storm.times, self.speed * self.storm.ratios[:, 0])
        for _ in self._steps(keep=True):
            yield self.model.state()

    def by_forces(self) -> Iterator[Array]:
        """Step in OpenSees, and hand it the forces of each step."""
        model, drag = self.model, self._stand()
        ahead = (1 + self.scheme.alpha) * self.scheme.step
        for number in self._steps(keep=False):
            yield model.state()
            if number == self.stages[0].last and len(self.stages) > 1:
                model.lose_guy(self.stages[1].mesh, suddenly=True)
                drag = Drag.on_all(model.mesh, self.storm, self.speed, self.moving)
            (flow,) = drag.flows(np.array([number * self.scheme.step + ahead]))
            forces = drag.forces(flow, model.velocities(ahead))
            model.push(forces.reshape(len(model.mesh.nodes), -1))

    def _stand(self) -> Drag:
        """Stand the mast in the first gust, and return the drag on all its nodes."""
        mesh = self.model.mesh
        drag = Drag.on_all(mesh, self.storm, self.speed, self.moving)
        self.model.stand(drag.forces(drag.flows(np.zeros(1))[0]).reshape(len(mesh.nodes), -1))
        return drag

    def _steps(self, keep: bool) -> Iterator[int]:
        ops, (alpha, step, ratio, frequencies) = self.model.ops, self.scheme
        add_damping(ops, ratio, frequencies)
        return chain([0], integrate(ops, alpha, step, self.stages[-1].last, keep=keep))


def in_chunks(states: Iterator[Array]) -> Iterator[Array]:
    """Yield states as rows, some at a time. Those before a failed step may show why it failed."""
    chunk: list[Array] = []
    try:
        for state in states:
            if len(chunk) == _CHUNK:
                yield np.array(chunk)
                chunk.clear()
            chunk.append(state)
    except RunError:
        if chunk:
            yield np.array(chunk)
        raise
    yield np.array(chunk)

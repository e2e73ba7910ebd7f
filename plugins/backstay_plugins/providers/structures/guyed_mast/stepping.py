"""Time steps by Hilber, Hughes and Taylor (1977), in arrays.

OpenSees takes new forces at each step only by setting up its equations anew, and spends most of
a step on its elements one by one. These are the same equations, and are tested against it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpbtrs

from backstay import Array, RunError
from backstay_plugins.providers.opensees_tools.analyses import rayleigh
from backstay_plugins.providers.structures.guyed_mast.drag import Drag
from backstay_plugins.providers.structures.guyed_mast.mesh import GRAVITY, Mesh
from backstay_plugins.providers.structures.guyed_mast.stiffness import Stiffness

_AHEAD = 200  # time steps whose gusts are worked out at once
# Norms of a correction over the mast's height. A first one that is small shows smooth motion, and
# leaves a hundredth of itself. A guy that snaps taut magnifies errors, so other steps go further.
_SMOOTH, _TOLERANCE = 2e-6, 5e-8
_SLOW = 0.2  # a correction over the last, beyond which the kept tangent is out of date
_ITERATIONS = 25  # after which a step starts again, from where the last one ended
_CAUTIOUS = 0.25  # the share of each correction that it then takes, lest guys flip to and fro


class Scheme(NamedTuple):
    """HHT's alpha, the time step, and Rayleigh's share of critical at two frequencies in Hz."""

    alpha: float
    step: float
    damping: float
    frequencies: tuple[float, float]


class Stepper:
    """Moves a mesh on from `motion`: rows of displacements, velocities and accelerations.

    The unknown of a step is the displacement at its instant of equilibrium.
    """

    def __init__(self, mesh: Mesh, scheme: Scheme, motion: Array) -> None:
        alpha, step, damping, frequencies = self._scheme = scheme
        on_mass, on_stiffness = rayleigh(damping, frequencies)
        beta, gamma = (1 - alpha) ** 2 / 4, 0.5 - alpha
        # Each row gives a quantity from the old d, v and a, and the new a.
        old = np.eye(4)
        new = old[:2] + step * np.array(
            [[0, 1, (0.5 - beta) * step, beta * step], [0, 0, 1 - gamma, gamma]]
        )
        unknown, velocity = (1 + alpha) * new - alpha * old[:2]
        # The same from the old d, v and a, and the unknown.
        change = np.linalg.inv([*old[:3], unknown])
        self._advance = np.array([*new, old[3]]) @ change
        *inertia, spring = (old[3] + on_mass * velocity) @ change
        *carried, rate = velocity @ change
        steady = np.array([*np.eye(3), [0, 0, 1]])  # the guess that the acceleration stays
        self._foresee = np.array([unknown @ steady, velocity @ steady, inertia, carried])
        self._stiffness = Stiffness(mesh, spring, rate, on_stiffness)
        self.freedoms = self._stiffness.freedoms
        self._whole = motion
        self._motion = np.vstack([motion[:, self.freedoms], np.zeros(len(self.freedoms))])
        height = float(mesh.nodes[:, 2].max())
        self._smooth, self._tolerance = (_SMOOTH * height) ** 2, (_TOLERANCE * height) ** 2
        self._factor: Array | None = None

    @property
    def motion(self) -> Array:
        """The displacements, velocities and accelerations that have been reached."""
        whole = self._whole.copy()
        whole[:, self.freedoms] = self._motion[:3]
        return whole

    def run(self, drag: Drag, first: int, last: int) -> Iterator[Array]:
        """Yield the state after each of the steps `first` to `last`."""
        masses, motion, scheme = self._stiffness.masses, self._motion, self._scheme
        weights, old = -GRAVITY * masses * self._stiffness.upward, self._motion[:3]
        for start in range(first, last + 1, _AHEAD):
            times = (np.arange(start, min(start + _AHEAD, last + 1)) + scheme.alpha) * scheme.step
            for time, flow in zip(times, drag.flows(times), strict=True):
                ahead = self._foresee @ old
                loads = drag.forces(flow, ahead[1])
                loads += weights - masses * ahead[2]
                self._stiffness.begin(motion[0], ahead[3])
                for guess, share in (ahead[0], 1.0), (motion[0], _CAUTIOUS):
                    motion[3] = guess
                    if self._balance(motion[3], loads, share):
                        break
                else:
                    raise RunError(f"the time history found no equilibrium at {time:.3f} s")
                old[:] = self._advance @ motion
                state = self._whole[0].copy()
                state[self.freedoms] = motion[0]
                yield state

    def _balance(self, guess: Array, loads: Array, share: float) -> bool:
        """Correct `guess` in place, by Newton's method with a tangent that is kept while good."""
        last, tolerance = np.inf, self._smooth if share == 1 else self._tolerance
        for _ in range(round(_ITERATIONS / share)):
            unbalanced = loads - self._stiffness.forces(guess)
            if self._factor is not None:
                correction = dpbtrs(self._factor, unbalanced, 1)[0]
                size = correction @ correction
            if self._factor is None or size > _SLOW**2 * last:
                self._factor = self._stiffness.factor(guess)
                if self._factor is None:
                    break
                correction = dpbtrs(self._factor, unbalanced, 1)[0]
                size = correction @ correction
            guess += share * correction
            if size < tolerance:
                return True
            last, tolerance = size, self._tolerance
        self._factor = None
        return False

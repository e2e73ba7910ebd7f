"""Loads, nonlinear statics and time stepping, for whatever model OpenSees holds."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from backstay import Array, RunError
from backstay_plugins.providers.opensees_tools.ladder import ALGORITHMS, CUTS, advance

_TOLERANCE = 1e-6  # m: norm of the last displacement increment in a time step
_ITERATIONS = 25  # after which an algorithm has failed, and the ladder takes over
_SLOW = 5  # iterations beyond which the kept stiffness matrix is out of date
_TRIED = f"even with smaller steps and other algorithms (Newton, {', '.join(ALGORITHMS)})"


def add_loads(ops: Any, tag: int, forces: Array) -> None:
    """Put a row of `forces` on each node from 1, in a pattern on the time series of this tag."""
    ops.pattern("Plain", tag, tag)
    for node, force in enumerate(forces.tolist(), 1):
        if any(force):
            ops.load(node, *force)


def node_displacements(ops: Any, count: int) -> Array:
    """Return those of the nodes from 1 to `count`, in one row."""
    return np.fromiter(chain.from_iterable(map(ops.nodeDisp, range(1, count + 1))), float)


def solve_static(
    ops: Any,
    *,
    steps: int = 1,
    test: str = "NormDispIncr",
    tolerance: float = 1e-10,
    iterations: int = _ITERATIONS,
    cuts: int = CUTS,
) -> None:
    """Raise the pseudo-time from 0 to 1 in `steps` load steps, or raise `RunError`.

    The caller has chosen `constraints`, `numberer` and `system`; this sets the rest of a static
    analysis. `test` names the OpenSees norm that `tolerance` bounds.
    """
    integrator = "LoadControl", 1 / steps
    ops.test(test, tolerance, iterations)
    ops.algorithm("Newton")
    ops.integrator(*integrator)
    ops.analysis("Static")
    if not all(advance(ops, ["Newton"], integrator, cuts=cuts) for _ in range(steps)):
        reached = f"{ops.getTime():.0%} of the load"
        raise RunError(f"OpenSees found no equilibrium beyond {reached}, {_TRIED}")


def rayleigh(ratio: float, frequencies: tuple[float, float]) -> tuple[float, float]:
    """Return the factors on mass and stiffness for this share of critical at both (Hz)."""
    low, high = (2 * math.pi * frequency for frequency in frequencies)
    return 2 * ratio * low * high / (low + high), 2 * ratio / (low + high)


def add_damping(ops: Any, ratio: float, frequencies: tuple[float, float]) -> None:
    """Add Rayleigh damping with this share of critical at both frequencies (Hz)."""
    on_mass, on_stiffness = rayleigh(ratio, frequencies)
    # On the last committed stiffness: the initial one would damp a guy that merely swings.
    ops.rayleigh(on_mass, 0.0, 0.0, on_stiffness)


def integrate(
    ops: Any, alpha: float, step: float, count: int, *, keep: bool = True
) -> Iterator[int]:
    """Yield the number, from 1, of each time step by Hilber, Hughes and Taylor (1977).

    `alpha` is theirs, from -0.3 to 0. A caller that changes loads or elements between the steps
    cannot `keep` the stiffness, since OpenSees then sets up its equations anew.
    """
    choose_algorithm = _keep_stiffness if keep else _renew_stiffness
    integrator = "HHT", 1 + alpha
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("ProfileSPD")
    ops.test("NormDispIncr", _TOLERANCE, _ITERATIONS)
    choose_algorithm(ops)
    ops.integrator(*integrator)
    ops.analysis("Transient")
    for number in range(1, count + 1):
        if ops.analyze(1, step) != 0:
            _renew_stiffness(ops)
            if not advance(ops, ["Newton"], integrator, [step]):
                reached = f"{ops.getTime():.3f} s"
                raise RunError(f"the time history found no equilibrium after {reached}, {_TRIED}")
            choose_algorithm(ops)
        elif ops.testIter() > _SLOW:
            choose_algorithm(ops)
        yield number


def _renew_stiffness(ops: Any) -> None:
    ops.algorithm("Newton")


def _keep_stiffness(ops: Any) -> None:
    """Factorise at the next step and reuse that: a third of the cost of Newton's method."""
    ops.algorithm("ModifiedNewton", "-factoronce")  # OpenSees ignores it with a capital O

"""Looks for failure regions where runs are dear: a few probes, and the leads that they give."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from backstay.api.arrays import Array
from backstay.api.events import Event
from backstay.audit.regions.claim import explained
from backstay.audit.regions.jumps import beyond_jumps
from backstay.audit.regions.runs import Runs
from backstay.audit.regions.tracing import Region, trace, trace_jump
from backstay.numerics.exploration.probes import HiddenPlanes
from backstay.numerics.sampling.importance_sampling import FEW_VARIABLES

_ROUND = 8  # probes at a time: work for several workers, and little waste if the first fails
_ROUNDS = 5  # three or four cover the planes, unless many probes fail
_OUTERMOST = 2000  # safe runs: those further in rule out no further plane
_PAIRED, _PAIRS = 60, 16  # runs, and the values of the other variables that each is tried with
_DEEPER = 2.0  # times the margin of a lead that was harmless: curvature may not explain that
_MOST_TRACED = 4  # each costs a gradient or more; any further region stays untraced
_OVERSHOT = 1.3  # distances, in every variable: a run further out may have passed a region by


class Probing:
    """The search within `distance` for one event. `known` are the centres of its regions so far."""

    def __init__(
        self, runs: Runs, planes: HiddenPlanes, event: Event, rng: np.random.Generator
    ) -> None:
        self._runs, self._planes, self._event, self._rng = runs, planes, event, rng
        self._margin = partial(runs.margin, event)
        self._gradient = partial(runs.gradient, event)
        self._depths: list[float] = []
        self._seen = 0

    def regions(self, known: Array, distance: float) -> Iterator[Region]:
        """Yield the regions that probes lead to. Runs are made only as they are asked for."""
        away = known[0] if len(known) else None

        def stand_in(u: Array) -> Array:
            return np.where(explained(u, known), -1.0, 1.0)

        for turn in range(_ROUNDS + 1):
            for lead, depth in self._failures():
                if not explained(lead[None], known)[0] and self._worth_tracing(depth):
                    yield (region := self._traced(lead, known, distance))
                    known = np.vstack([known, region.centre])
            count = _ROUND if turn < _ROUNDS else 0
            probes = self._planes.probes(stand_in, self.safe(distance), distance, count, away)
            if not len(probes):
                break
            self._margin(probes)
        u, g = self._runs.alike(self._event)
        for lead in beyond_jumps(self._margin, u, g, ~explained(u, known)):
            follow = trace_jump if self._margin(lead[None])[0] > 0 else trace
            if behind := follow(self._margin, lead, known, distance, self._rng, self._gradient):
                yield behind

    def safe(self, distance: float) -> Array:
        """Return safe points: the runs, and those that differ from one outside the model alone."""
        runs = self._runs
        u, g = runs.alike(self._event)
        near = np.linalg.norm(u, axis=1) < _OVERSHOT * distance * np.sqrt(runs.dimension)
        safe = outermost(u[near & (g > 0)])
        if len(runs.feeding) == runs.dimension:
            return safe
        made = np.vstack([safe, runs.bench.origin])
        pairs = paired(runs, made[runs.at_hand(made)], distance, self._rng)
        return np.vstack([safe, pairs[self._margin(pairs) > 0]]) if len(pairs) else safe

    def _failures(self) -> list[tuple[Array, float]]:
        """Return the failing runs since the last call, the deepest first."""
        u, g = (each[self._seen :] for each in self._runs.alike(self._event))
        self._seen += len(g)
        return [(u[row], -float(g[row])) for row in np.argsort(g) if g[row] <= 0]

    def _worth_tracing(self, depth: float) -> bool:
        """Far corners of a curved margin all fail. Once some proved harmless, only worse counts."""
        routine = _MOST_TRACED - 1 if len(self._runs.feeding) <= FEW_VARIABLES else 1
        alike = [each for each in self._depths if np.isfinite(each) == np.isfinite(depth)]
        if len(alike) >= routine and depth <= _DEEPER * max(alike):
            return False
        self._depths.append(depth)
        return True

    def _traced(self, lead: Array, known: Array, distance: float) -> Region:
        if len(self._depths) > _MOST_TRACED:
            return Region(lead, settled=False)
        region = trace(self._margin, lead, known, distance, self._rng, self._gradient)
        self._seen = len(self._runs.alike(self._event)[1])  # its own failures are no leads
        return region


def paired(runs: Runs, made: Array, distance: float, rng: np.random.Generator) -> Array:
    """Return the outermost runs, with the variables that do not feed the model far out too."""
    order = np.argsort(np.linalg.norm(made[:, runs.feeding], axis=1))
    fed = np.repeat(made[order[-_PAIRED:]], _PAIRS, axis=0)[:, runs.feeding]
    pairs = distance * np.clip(rng.standard_normal((len(fed), runs.dimension)), -1.5, 1.5)
    pairs[:, runs.feeding] = fed
    return pairs


def outermost(u: Array) -> Array:
    """Return the points that lie furthest out, if there are very many."""
    return u[np.argsort(np.linalg.norm(u, axis=1))[-_OUTERMOST:]]
